// SPDX-License-Identifier: GPL-2.0-only
/*
 * stop_times.txt, which is most of a timetable and may be in any order.
 *
 * A first pass counts each trip's rows, and finds the trips that matter. The next holds a trip's
 * rows until it has them all, and then packs them. In a sorted file that is one trip at a time. In
 * a shuffled one it would be all of them, so a pass begins no more trips once it holds a third of
 * the rows, and leaves the others to a later pass.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "timetable/loader.h"

#define MAX_STOP_TIMES	50000000
#define MOST_PASSES	3
/* So many may be held in any case. */
#define FEW_ROWS	100000
#define BLANK		0xfffff

enum { TRIP, STOP, SEQUENCE, DEPARTURE, ARRIVAL, HEADSIGN, PICKUP, DISTANCE };

/* There may be a million of these at once. */
struct row {
	uint32_t sequence;
	uint32_t stop : 31, has_pickup : 1;
	float distance;
	uint64_t arrival : 20, departure : 20, headsign : 24;
} __attribute__((__packed__, __aligned__(4)));

struct progress {
	struct row *rows;
	uint16_t count, held;
	bool is_wanted, is_put_off;
};

struct passes {
	/* For each trip. */
	struct progress *trips;
	size_t wanted_rows, held_rows, most_held;
	uint32_t last_trip;
	struct call calls[MAX_CALLS];
};

static uint32_t trip_of_row(struct loader *loader, const char *id)
{
	const struct pool *trips = &loader->timetable->trips;
	struct passes *passes = loader->state;

	if (passes->last_trip == NONE || strcmp(pool_key(trips, passes->last_trip), id) != 0)
		passes->last_trip = pool_find_text(trips, id);
	return passes->last_trip;
}

/* Returns the text that is bad, or NULL. One of the two times stands for both. */
static const char *parse_row(char **cells, struct row *row)
{
	int32_t arrival = BLANK, departure = BLANK;
	uint32_t sequence;

	if (!parse_count(cells[SEQUENCE], &sequence))
		return cells[SEQUENCE];
	if (*cells[ARRIVAL] && !parse_day_time(cells[ARRIVAL], &arrival))
		return cells[ARRIVAL];
	if (*cells[DEPARTURE] && !parse_day_time(cells[DEPARTURE], &departure))
		return cells[DEPARTURE];
	*row = (struct row){
		.sequence = sequence,
		.arrival = arrival == BLANK ? departure : arrival,
		.departure = departure == BLANK ? arrival : departure,
	};
	return NULL;
}

static bool count_row(struct loader *loader, char **cells)
{
	struct timetable *timetable = loader->timetable;
	uint32_t trip = trip_of_row(loader, cells[TRIP]), stop;
	struct passes *passes = loader->state;
	struct progress *progress;
	const char *bad;
	struct row row;

	/* A row without a stop is of a service on demand, within an area. */
	if (trip == NONE || !*cells[STOP])
		return true;
	bad = parse_row(cells, &row);
	if (bad)
		return skip_row(loader, "'%.40s' is not %s", bad, bad == cells[SEQUENCE] ?
				"a stop_sequence" : "a time such as 25:10:00");

	progress = &passes->trips[trip];
	if (++progress->count > MAX_CALLS)
		return fail_row(loader, "trip %.60s has more than %d stops", cells[TRIP],
				MAX_CALLS);
	if (++timetable->stop_times > MAX_STOP_TIMES)
		return fail_row(loader, "there are more than %d stop times", MAX_STOP_TIMES);
	if (!progress->is_wanted) {
		stop = pool_find_text(&timetable->stops, cells[STOP]);
		progress->is_wanted = stop != NONE && stop_at(timetable, stop)->is_near;
	}
	return true;
}

static int compare_rows(const void *left, const void *right)
{
	const struct row *a = left, *b = right;

	if (a->sequence != b->sequence)
		return a->sequence > b->sequence ? 1 : -1;
	return (int)a->departure - (int)b->departure;
}

/* Returns how many are left without those that repeat the one before. */
static size_t sort_rows(struct row *rows, size_t count)
{
	size_t kept = 1;

	qsort(rows, count, sizeof(*rows), compare_rows);
	for (size_t i = 1; i < count; i++)
		if (rows[i].sequence != rows[kept - 1].sequence ||
		    rows[i].stop != rows[kept - 1].stop)
			rows[kept++] = rows[i];
	return kept;
}

/* Some write 00:10:00 after 23:50:00, where the specification wants 24:10:00. */
static int32_t not_a_day_before(int32_t time, int32_t before)
{
	return time < before - 12 * HOUR ? time + DAY : time;
}

/* Fills in the calls between two that have times: by distance if that is known, else evenly. */
static void interpolate(struct call *calls, const struct row *rows, size_t from, size_t to)
{
	double span = calls[to].arrival - calls[from].departure;
	double length = (double)rows[to].distance - rows[from].distance;
	bool by_distance = length > 0 && isfinite(length);

	for (size_t i = from + 1; i <= to; i++)
		by_distance &= rows[i].distance >= rows[i - 1].distance;
	for (size_t i = from + 1; i < to; i++) {
		double part = by_distance ?
				      ((double)rows[i].distance - rows[from].distance) / length :
				      (double)(i - from) / (double)(to - from);

		calls[i].arrival = calls[from].departure + (int32_t)lround(span * part);
		calls[i].departure = calls[i].arrival;
	}
}

static void make_calls(struct trip *trip, const struct row *rows, size_t count, struct call *calls)
{
	size_t last_timed = SIZE_MAX;
	int32_t time = 0;

	for (size_t i = 0; i < count; i++) {
		int32_t arrival = not_a_day_before(rows[i].arrival, time);

		calls[i] = (struct call){
			rows[i].stop, rows[i].sequence, rows[i].headsign, NO_TIME, NO_TIME,
			rows[i].has_pickup
		};
		if (rows[i].departure == BLANK)
			continue;
		time = not_a_day_before(rows[i].departure, arrival);
		if (last_timed == SIZE_MAX)
			trip->start = time;
		calls[i].departure = time - trip->start;
		calls[i].arrival = (arrival < time ? arrival : time) - trip->start;
		if (calls[i].departure > trip->duration)
			trip->duration = calls[i].departure;
		if (last_timed != SIZE_MAX)
			interpolate(calls, rows, last_timed, i);
		last_timed = i;
	}
}

static void add_visits(struct timetable *timetable, const struct trip *trip,
		       const struct call *calls, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		struct visit visit = { calls[i].stop, trip->route, 0, trip->direction };

		if (!stop_at(timetable, visit.stop)->is_watched ||
		    !call_is_departure(calls, count, i))
			continue;
		visit.headsign = pool_find_text(&timetable->texts,
						call_headsign(timetable, trip, calls, count, i));
		pool_add(&timetable->visits, &visit, sizeof(visit));
	}
}

static void finish_trip(struct loader *loader, struct trip *trip, struct progress *progress)
{
	struct timetable *timetable = loader->timetable;
	size_t count = sort_rows(progress->rows, progress->count);
	struct passes *passes = loader->state;

	make_calls(trip, progress->rows, count, passes->calls);
	calls_pack(timetable, trip, passes->calls, count);
	add_visits(timetable, trip, passes->calls, count);
	if (trip->start + trip->duration > timetable->latest_time)
		timetable->latest_time = trip->start + trip->duration;

	passes->held_rows -= progress->count;
	passes->wanted_rows -= progress->count;
	free(progress->rows);
	*progress = (struct progress){};
}

static bool may_hold(struct passes *passes, struct progress *progress)
{
	if (!progress->is_wanted || progress->is_put_off)
		return false;
	if (progress->rows)
		return true;
	progress->is_put_off = passes->held_rows >= passes->most_held;
	if (progress->is_put_off)
		return false;
	progress->rows = must_have(calloc(progress->count, sizeof(*progress->rows)));
	passes->held_rows += progress->count;
	return true;
}

static bool hold_row(struct loader *loader, char **cells)
{
	struct timetable *timetable = loader->timetable;
	uint32_t trip = trip_of_row(loader, cells[TRIP]), pickup;
	struct passes *passes = loader->state;
	struct progress *progress;
	struct row row;

	if (trip == NONE || !*cells[STOP])
		return true;
	progress = &passes->trips[trip];
	if (!may_hold(passes, progress) || parse_row(cells, &row))
		return true;

	row.stop = add_stop(timetable, cells[STOP]);
	row.has_pickup = !parse_count(cells[PICKUP], &pickup) || pickup != NO_PICKUP;
	row.headsign = *cells[HEADSIGN] ? add_name(timetable, cells[HEADSIGN]) : 0;
	row.distance = *cells[DISTANCE] ? strtof(cells[DISTANCE], NULL) : NAN;
	progress->rows[progress->held++] = row;
	if (progress->held == progress->count)
		finish_trip(loader, trip_at(timetable, trip), progress);
	return true;
}

static bool run_passes(struct loader *loader, struct passes *passes)
{
	uint32_t trips = loader->timetable->trips.count;
	struct csv_file file = {
		"stop_times.txt", false,
		{ "trip_id", "stop_id", "stop_sequence", "departure_time", "arrival_time",
		  "stop_headsign", "pickup_type", "shape_dist_traveled" },
		4, count_row
	};

	if (!archive_read(loader, &file))
		return false;
	if (!loader->timetable->stop_times)
		return fail(loader->fault, "%s has no row for any trip of trips.txt", file.name);
	for (uint32_t i = 0; i < trips; i++)
		passes->wanted_rows += passes->trips[i].is_wanted ? passes->trips[i].count : 0;
	passes->most_held = passes->wanted_rows / MOST_PASSES + FEW_ROWS;

	file.take = hold_row;
	for (int pass = 0; passes->wanted_rows && pass < MOST_PASSES; pass++) {
		for (uint32_t i = 0; i < trips; i++)
			passes->trips[i].is_put_off = false;
		if (!archive_read(loader, &file))
			return false;
	}
	return !passes->wanted_rows || fail(loader->fault, "it changed while it was being read");
}

bool load_stop_times(struct loader *loader)
{
	struct passes *passes = must_have(calloc(1, sizeof(*passes)));
	uint32_t trips = loader->timetable->trips.count;
	bool good;

	passes->trips = must_have(calloc(trips, sizeof(*passes->trips)));
	passes->last_trip = NONE;
	loader->state = passes;
	good = run_passes(loader, passes);

	for (uint32_t i = 0; i < trips; i++)
		free(passes->trips[i].rows);
	free(passes->trips);
	free(passes);
	return good;
}
