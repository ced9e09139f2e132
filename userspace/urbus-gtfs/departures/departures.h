/* SPDX-License-Identifier: GPL-2.0-only */
/* Departures from the watched stops, by the timetable and by the feeds. */
#ifndef GTFS_DEPARTURES_H
#define GTFS_DEPARTURES_H

#include "timetable/timetable.h"

/* In one list. */
#define MAX_DEPARTURES	200000

enum status {
	STATUS_SCHEDULED,	/* there is no prediction */
	STATUS_LIVE,
	STATUS_CANCELLED,	/* its whole trip */
	STATUS_SKIPPED,		/* the trip runs, but does not call here */
	/* These two are never shown. */
	STATUS_DELETED,
	STATUS_LEFT,
};

/* One vehicle's journey on one day. */
struct run {
	const char *trip_id;
	/* NONE for a run that the timetable does not describe. */
	uint32_t trip;
	int32_t day;
	/* When it really sets out, and the run of the timetable that it is: both within @day. */
	int32_t start, slot;
	int64_t day_start;
	/* It runs beside those of the timetable. */
	bool is_added;
	/* The timetable gives only the spacing of its trip's runs. */
	bool is_approximate;
};

/**
 * struct departure - a run's call at a watched stop
 * @key: is the same in every feed and timetable that has this call
 * @time: predicted if it is live, and else @scheduled
 * @scheduled: 0 if there is no such time
 * @told_at: the date of the feed that speaks of its run, or 0
 * @run: its strings, like the others, belong to the timetable or to the predictions
 * @route_id: may be unknown to the timetable, or empty
 * @line: what passengers call the route
 * @headsign: its destination
 * @stop: in the timetable
 * @route: in the timetable, or NONE
 * @direction: or NO_DIRECTION
 * @status: see &enum status
 * @is_behind: the feed's predictions for its run begin at a later stop
 */
struct departure {
	uint64_t key;
	int64_t time, scheduled, told_at;
	struct run run;
	const char *route_id, *line, *headsign;
	uint32_t stop, route;
	int direction;
	enum status status;
	bool is_behind;
};

/* Start with zeros. */
struct departures {
	struct departure *items;
	size_t count;
	bool is_cut_short;
};

/* What a feed says of the departures. Start with zeros. */
struct predictions {
	struct departures departures;
	/* The keys of the runs that it speaks of. */
	struct pool runs;
	struct pool texts;
	/* Its updates that should be of trips of the timetable, and those that are not. */
	unsigned int updates, unmatched;
	const char *unmatched_id;
};

/* What has been seen of departures, by their keys. Start with HISTORY_INIT. */
struct history {
	struct pool sightings;
	int64_t pruned_at;
	/* A bus has left ahead of its time since this was last cleared. */
	bool has_news;
};

struct sighting {
	int64_t time, scheduled, told_at;
	enum status status;
};

#define HISTORY_INIT	{ .sightings.value_size = sizeof(struct sighting) }

/**
 * struct board_query - what to list
 * @timetable: says which stops
 * @feeds: the predictions of the feeds that are live, ending in NULL
 * @is_feed_missing: another is not live
 * @history: is read and updated; may be NULL
 * @now: the time
 * @until: the latest time of a departure
 */
struct board_query {
	const struct timetable *timetable;
	const struct predictions *const *feeds;
	bool is_feed_missing;
	struct history *history;
	int64_t now, until;
};

/* departure.c */
extern const char *const status_names[];
/* Whether the feed speaks of @run. The second says so, and returns false if it did already. */
bool is_claimed(const struct predictions *predictions, const struct run *run);
bool claim_run(struct predictions *predictions, const struct run *run);
/* As the timetable has it, which @calls are from. */
struct departure departure_of_call(const struct timetable *timetable, const struct run *run,
				   const struct call *calls, size_t count, size_t index);
uint64_t departure_key(const struct run *run, const char *stop_id, uint32_t sequence);
void departures_add(struct departures *list, const struct departure *departure);
void departures_clear(struct departures *list);

/* board.c. Lists all that is to be shown, by stop and then by time. */
struct departures board_make(const struct board_query *query);
/* Returns how many are from @stop, and sets @first. */
size_t board_at_stop(const struct departures *board, uint32_t stop, const struct departure **first);

/* history.c. Corrects the status of @departure by what was seen before, and records it. */
void history_review(const struct board_query *query, struct departure *departure);
void history_prune(struct history *history, int64_t now);
/* With @only_early, just the buses that have left and that the timetable still promises. */
json_t *history_to_json(const struct history *history, bool only_early, int64_t now);
void history_from_json(struct history *history, json_t *list);

#endif /* GTFS_DEPARTURES_H */
