// SPDX-License-Identifier: GPL-2.0-only
/* The coming departures: those that the feeds speak of, and the rest of the timetable's. */
#include <stdlib.h>
#include <string.h>

#include "departures/departures.h"

struct board {
	const struct board_query *query;
	struct departures list;
	struct call calls[MAX_CALLS];
};

/* Whether any of the feeds before @end speaks of the run. */
static bool is_in_feeds(const struct board_query *query, const struct predictions *end,
			const struct run *run)
{
	for (const struct predictions *const *feed = query->feeds; *feed != end; feed++)
		if (is_claimed(*feed, run))
			return true;
	return false;
}

static void consider(struct board *board, struct departure departure)
{
	const struct board_query *query = board->query;

	if (departure.time > query->until &&
	    (!departure.scheduled || departure.scheduled > query->until))
		return;
	if (query->history)
		history_review(query, &departure);
	if (departure.status >= STATUS_DELETED || departure.time > query->until)
		return;
	/* The history says how long a bus that is due stays. */
	if (departure.time >= query->now || (query->history && departure.status == STATUS_LIVE))
		departures_add(&board->list, &departure);
}

static void add_run(struct board *board, const struct run *run)
{
	const struct timetable *timetable = board->query->timetable;
	size_t count;

	if (board->list.is_cut_short || is_in_feeds(board->query, NULL, run))
		return;
	count = calls_unpack(timetable, trip_at(timetable, run->trip), board->calls);
	for (size_t i = 0; i < count; i++)
		if (stop_at(timetable, board->calls[i].stop)->is_watched &&
		    call_is_departure(board->calls, count, i))
			consider(board, departure_of_call(timetable, run, board->calls, count, i));
}

/* Those of its runs that set out from @earliest to @latest. */
static void add_repeats(struct board *board, struct run *run, const struct frequency *frequency,
			int64_t earliest, int64_t latest)
{
	int64_t start = frequency->start;

	if (earliest > start)
		start += (earliest - start) / frequency->headway * frequency->headway;
	run->is_approximate = !frequency->is_exact;
	for (; start < frequency->end && start <= latest; start += frequency->headway) {
		run->start = (int32_t)start;
		run->slot = run->start;
		add_run(board, run);
	}
}

static void add_day(struct board *board, int32_t day)
{
	const struct timetable *timetable = board->query->timetable;
	int64_t day_start = service_day_start(timetable->zone, day);
	int64_t now = board->query->now - day_start, until = board->query->until - day_start;

	if (until < 0 || now > timetable->latest_time)
		return;
	for (uint32_t i = 0; i < timetable->kept_count; i++) {
		const struct trip *trip = trip_at(timetable, timetable->kept[i]);
		const struct frequency *frequency = frequency_at(timetable, trip->first_frequency);
		struct run run = {
			.trip_id = pool_key(&timetable->trips, timetable->kept[i]),
			.trip = timetable->kept[i], .day = day, .start = trip->start,
			.day_start = day_start,
		};

		if ((!frequency && (trip->start > until || trip->start + trip->duration < now)) ||
		    !service_runs(timetable, trip->service, day))
			continue;
		if (!frequency)
			add_run(board, &run);
		for (; frequency; frequency = frequency_at(timetable, frequency->next))
			add_repeats(board, &run, frequency, now - trip->duration, until);
	}
}

static void add_feed(struct board *board, const struct predictions *feed)
{
	for (size_t i = 0; i < feed->departures.count; i++)
		if (feed == *board->query->feeds ||
		    !is_in_feeds(board->query, feed, &feed->departures.items[i].run))
			consider(board, feed->departures.items[i]);
}

static int compare_departures(const void *left, const void *right)
{
	const struct departure *a = left, *b = right;

	if (a->stop != b->stop)
		return a->stop > b->stop ? 1 : -1;
	if (a->time != b->time)
		return a->time > b->time ? 1 : -1;
	return strcmp(a->run.trip_id, b->run.trip_id);
}

struct departures board_make(const struct board_query *query)
{
	const struct timetable *timetable = query->timetable;
	int32_t last_day = local_day(timetable->zone, query->until) + 1;
	struct board board = { .query = query };

	for (const struct predictions *const *feed = query->feeds; *feed; feed++)
		add_feed(&board, *feed);
	for (int32_t day = local_day(timetable->zone, query->now - timetable->latest_time) - 1;
	     day <= last_day; day++)
		add_day(&board, day);

	if (board.list.count)
		qsort(board.list.items, board.list.count, sizeof(*board.list.items),
		      compare_departures);
	return board.list;
}

size_t board_at_stop(const struct departures *board, uint32_t stop, const struct departure **first)
{
	size_t low = 0, high = board->count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (board->items[middle].stop < stop)
			low = middle + 1;
		else
			high = middle;
	}
	while (high < board->count && board->items[high].stop == stop)
		high++;
	*first = high > low ? &board->items[low] : NULL;
	return high - low;
}
