/* SPDX-License-Identifier: GPL-2.0-only */
/* A GTFS-Realtime feed, and what it means for a timetable's watched stops. */
#ifndef GTFS_FEED_H
#define GTFS_FEED_H

#include <messages.pb-c.h>

#include "departures/departures.h"

#define MAX_FEED_BYTES	(32LL << 20)
/* How far the operator's clock may be ahead of ours. */
#define CLOCK_SKEW	15

struct feed {
	struct Envelope *envelope;
	/* Its header's time, or else that of its newest trip; 0 if it has neither. */
	int64_t date;
	unsigned int trip_updates, alerts, vehicles;
};

typedef void (*entity_fn)(const Entity *entity, void *context);

/* feed.c. Reads the file @fd, and fails unless every entity can be unpacked. */
struct feed *feed_read(int fd, struct fault *fault);
void feed_free(struct feed *feed);
void feed_visit(const struct feed *feed, entity_fn visit, void *context);
/* Fails if it is undated, over @max_age seconds old, or from the future. */
bool feed_is_live(const struct feed *feed, int64_t now, int64_t max_age, struct fault *fault);
/* Fails if it is plainly of another kind. */
bool feed_has_trip_updates(const struct feed *feed, struct fault *fault);

/* Producers write empty strings for those that they lack. */
static inline const char *given(const char *text)
{
	return text && *text ? text : NULL;
}

/* trip_updates.c. @predictions must be empty, and last only as long as @timetable. */
void predict(const struct timetable *timetable, const struct feed *feed,
	     struct predictions *predictions);
void predictions_clear(struct predictions *predictions);
/* Fails if more than @percent of its trips are unknown to the timetable. */
bool predictions_match(const struct predictions *predictions, int64_t percent, struct fault *fault);

/* alerts.c */
#define ANY	(-1)

/* An alert, for one of the things that it names. Members that it does not name are NONE or ANY. */
struct notice {
	const char *text;
	/* The end of its period, or 0. */
	int64_t until;
	unsigned int severity;
	const char *agency_id, *trip_id;
	uint32_t route, stop;
	int route_type, direction;
	int32_t day, start;
};

/* The alerts that are in force, the most severe first. Start with zeros. */
struct notices {
	struct notice *items;
	size_t count;
	struct pool texts;
	/* When a period next begins or ends. */
	int64_t valid_until;
};

/**
 * struct alert_query - which alerts to take
 * @timetable: says which stops
 * @language: a tag such as "es", or NULL
 * @ignored_effects: a bit for each, by its place in effect_names
 * @now: the time
 */
struct alert_query {
	const struct timetable *timetable;
	const char *language;
	uint32_t ignored_effects;
	int64_t now;
};

/* Ends in NULL. */
extern const char *const effect_names[];

void notices_add(struct notices *notices, const struct feed *feed, const struct alert_query *query);
void notices_clear(struct notices *notices);
/* Whether it is about some lines or trips, rather than a stop, an agency or a kind of vehicle. */
bool notice_is_for_lines(const struct notice *notice);
/* A @departure with no run stands for a whole line, and with no route either for the stop. */
bool notice_concerns(const struct timetable *timetable, const struct notice *notice,
		     const struct departure *departure);

#endif /* GTFS_FEED_H */
