/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A GTFS timetable in memory. It has every stop, route and trip, but the calls (the rows of
 * stop_times.txt) only of the trips that come to a watched stop or to its station.
 */
#ifndef GTFS_TIMETABLE_H
#define GTFS_TIMETABLE_H

#include "base/fault.h"
#include "base/pool.h"
#include "timetable/dates.h"

#define MAX_TIMETABLE_BYTES	(512LL << 20)
#define MAX_CALLS		2000
#define NO_TIME			INT32_MIN
#define NO_DIRECTION		(-1)
/* In pickup_type, of both the timetable and the feeds. */
#define NO_PICKUP		1

struct stop {
	const char *name, *code, *platform;
	/* NULL for the agency's. */
	const char *zone;
	uint32_t parent;
	/* The stop is watched, or is in the station of one that is: a train may change platform. */
	bool is_watched, is_near;
	/* An entrance or a passage, where no vehicle calls. */
	bool is_passage;
};

struct route {
	/* What passengers call it. */
	const char *name;
	const char *agency_id;
	int type;
};

struct service {
	/* Bit 0 is Monday. */
	uint8_t weekdays;
	int32_t first_day, last_day;
	bool has_trips;
};

/* The runs of a trip that repeats. Unless @is_exact, only their spacing is promised. */
struct frequency {
	int32_t start, end, headway;
	bool is_exact;
	uint32_t next;
};

struct trip {
	uint32_t route, service, headsign, first_frequency;
	/* In @patterns and @timings, or NONE if its calls are not kept. */
	uint32_t pattern, timing;
	/* Its first departure, from the start of its service day. */
	int32_t start;
	int32_t duration : 30, direction : 2;
};

/* Its times count from the trip's start, and may be NO_TIME. A @headsign of 0 is none. */
struct call {
	uint32_t stop, sequence, headsign;
	int32_t arrival, departure;
	bool has_pickup;
};

/* A line that leaves from a watched stop, at some time, for a destination. */
struct visit {
	uint32_t stop, route, headsign;
	int32_t direction;
};

struct timetable {
	/* By their ids, with the structures above as values. */
	struct pool stops, routes, services, trips;
	/* Names and headsigns; number 0 is "". */
	struct pool texts;
	/* By service and day: whether it runs, whatever its weekdays. */
	struct pool exceptions;
	/* By trip and start. */
	struct pool frequencies;
	/* Where and when trips call, packed. Most trips share both with others. */
	struct pool patterns, timings;
	struct pool visits;
	/* The trips whose calls are kept, ordered by route and start. */
	uint32_t *kept, kept_count;

	const char *zone, *language, *first_agency_id;
	int32_t first_day, last_day;
	/* The latest time of any kept trip, from the start of its service day. */
	int32_t latest_time;
	uint32_t stop_times;
	/* Of the rows that were left out. */
	struct fault warning;
};

static inline struct stop *stop_at(const struct timetable *timetable, uint32_t number)
{
	return pool_value(&timetable->stops, number);
}

static inline struct route *route_at(const struct timetable *timetable, uint32_t number)
{
	return pool_value(&timetable->routes, number);
}

static inline struct trip *trip_at(const struct timetable *timetable, uint32_t number)
{
	return pool_value(&timetable->trips, number);
}

static inline struct frequency *frequency_at(const struct timetable *timetable, uint32_t number)
{
	return number == NONE ? NULL : pool_value(&timetable->frequencies, number);
}

/* Whether @stop is @place, or one of its platforms. */
static inline bool stop_is_at(const struct timetable *timetable, uint32_t stop, uint32_t place)
{
	return place != NONE && (stop == place || stop_at(timetable, stop)->parent == place);
}

static inline const char *zone_of_stop(const struct timetable *timetable, uint32_t stop)
{
	return stop_at(timetable, stop)->zone ?: timetable->zone;
}

/* load.c. Reads the ZIP archive @fd. @watched has the ids of stops and stations. */
struct timetable *timetable_load(int fd, const struct pool *watched, struct fault *fault);
void timetable_free(struct timetable *timetable);

/* calendar.c */
bool service_runs(const struct timetable *timetable, uint32_t service, int32_t day);
/* Fails if the timetable has expired, or has not begun. */
bool timetable_is_current(const struct timetable *timetable, int64_t now, struct fault *fault);
/* How far this machine's time of day is ahead of the timetable's. Unless 0, @fault applies. */
int64_t zone_lead(const struct timetable *timetable, int64_t now, struct fault *fault);

/* calls.c */
void calls_pack(struct timetable *timetable, struct trip *trip, const struct call *calls,
		size_t count);
size_t calls_unpack(const struct timetable *timetable, const struct trip *trip,
		    struct call calls[MAX_CALLS]);
/* Nobody boards at a trip's last stop. */
bool call_is_departure(const struct call *calls, size_t count, size_t index);
const char *call_headsign(const struct timetable *timetable, const struct trip *trip,
			  const struct call *calls, size_t count, size_t index);

/* search.c */
bool stop_has_words(const struct timetable *timetable, uint32_t stop, const char *words);
/* Returns the stop of that @id, or NONE with a @fault that names the likeliest one. */
uint32_t find_stop(const struct timetable *timetable, const char *id, struct fault *fault);

#endif /* GTFS_TIMETABLE_H */
