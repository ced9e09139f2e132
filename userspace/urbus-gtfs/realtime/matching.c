// SPDX-License-Identifier: GPL-2.0-only
/* Which trip, which day and which stop a trip update means. Feeds leave much of that out. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "realtime/update.h"

int64_t time_of_event(const StopEvent *event)
{
	return event && event->time > 0 && event->time < MAX_TIME ? event->time : 0;
}

int64_t time_of_stop_update(const StopUpdate *stop)
{
	return time_of_event(stop->departure) ?: time_of_event(stop->arrival);
}

const char *id_of_stop_update(const StopUpdate *stop)
{
	return given(stop->properties ? stop->properties->assigned_stop_id : NULL) ?:
	       given(stop->stop_id);
}

static size_t first_trip_from(const struct timetable *timetable, uint32_t route, int32_t start)
{
	size_t low = 0, high = timetable->kept_count;

	while (low < high) {
		size_t middle = (low + high) / 2;
		const struct trip *trip = trip_at(timetable, timetable->kept[middle]);

		if (trip->route < route || (trip->route == route && trip->start < start))
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* A trip may be named by its route, direction and start, if that leaves only one. */
static uint32_t match_by_start(const struct update *update, const TripRef *named)
{
	const struct timetable *timetable = update->timetable;
	uint32_t route = pool_find_text(&timetable->routes, named->route_id), found = NONE;
	int32_t start, day;

	if (route == NONE || !parse_day_time(named->start_time, &start))
		return NONE;
	if (!parse_day(named->start_date, &day))
		day = local_day(timetable->zone, update->date - start + 12 * HOUR);

	for (size_t i = first_trip_from(timetable, route, start); i < timetable->kept_count; i++) {
		const struct trip *trip = trip_at(timetable, timetable->kept[i]);

		if (trip->route != route || trip->start != start)
			break;
		if (!service_runs(timetable, trip->service, day) ||
		    (named->has_direction && trip->direction != NO_DIRECTION &&
		     named->direction != (uint32_t)trip->direction))
			continue;
		if (found != NONE)
			return NONE;
		found = timetable->kept[i];
	}
	return found;
}

uint32_t match_trip(const struct update *update)
{
	const TripRef *named = update->message->trip;

	return given(named->trip_id) ? pool_find_text(&update->timetable->trips, named->trip_id) :
				       match_by_start(update, named);
}

static bool are_platforms_of_a_station(const struct timetable *timetable, uint32_t a, uint32_t b)
{
	return stop_is_at(timetable, a, b) ||
	       stop_is_at(timetable, a, stop_at(timetable, b)->parent);
}

/*
 * How badly a call fits, for a trip that comes to one stop twice. The stop's sequence is the best
 * sign, then the stop that the next update names, and then the time.
 */
static int64_t misfit(const struct update *update, size_t index, size_t at)
{
	const TripUpdate *message = update->message;
	const StopUpdate *stop = message->stops[index];
	const StopEvent *event = stop->departure ?: stop->arrival;
	const char *next = index + 1 < message->n_stops ? message->stops[index + 1]->stop_id : NULL;
	int64_t scheduled = update->run.day_start + update->run.start + update->calls[at].departure;
	int64_t time = time_of_stop_update(stop), misfit = 0;

	if (stop->has_sequence)
		return llabs((int64_t)stop->sequence - update->calls[at].sequence);
	if (next && at + 1 == update->count)
		misfit = 2 * MAX_TIME;
	else if (next &&
		 strcmp(next, pool_key(&update->timetable->stops, update->calls[at + 1].stop)) != 0)
		misfit = MAX_TIME;
	if (!update->run.day_start)
		return misfit;
	if (time)
		return misfit + llabs(time - scheduled);
	/* A delay is for a call that is still to come, if any is; of those, the first. */
	time = scheduled + (event ? event->delay : 0);
	return misfit + (!index && time + MINUTE < update->date ? update->date - time : 0);
}

static size_t best_call(const struct update *update, size_t index, size_t from, uint32_t stop,
			bool by_station)
{
	int64_t least = INT64_MAX;
	size_t best = NO_CALL;

	for (size_t at = from; at < update->count && least; at++) {
		int64_t score;

		if (by_station ?
		    !are_platforms_of_a_station(update->timetable, update->calls[at].stop, stop) :
		    update->calls[at].stop != stop)
			continue;
		score = misfit(update, index, at);
		if (score < least) {
			least = score;
			best = at;
		}
	}
	return best;
}

size_t match_call(const struct update *update, size_t index, size_t from)
{
	const StopUpdate *message = update->message->stops[index];
	const char *id = id_of_stop_update(message);
	uint32_t stop = pool_find_text(&update->timetable->stops, id);
	size_t numbered = NO_CALL, found = NO_CALL;

	for (size_t at = 0; message->has_sequence && at < update->count && numbered == NO_CALL;
	     at++)
		if (update->calls[at].sequence == message->sequence)
			numbered = at;
	/* The stop_id wins, unless it is there to say that the call has moved. */
	if (!id || (numbered != NO_CALL &&
		    (update->calls[numbered].stop == stop || id != message->stop_id)))
		return numbered;

	for (int by_station = 0; stop != NONE && by_station < 2 && found == NO_CALL; by_station++) {
		found = best_call(update, index, from, stop, by_station);
		/* The updates should be in order, but need not be. */
		if (found == NO_CALL && from)
			found = best_call(update, index, 0, stop, by_station);
	}
	return found;
}

/* When the run set out, by the first absolute time that matches a call; 0 if there is none. */
static int64_t observed_start(const struct update *update)
{
	for (size_t i = 0; i < update->message->n_stops; i++) {
		int64_t time = time_of_stop_update(update->message->stops[i]);
		size_t at = time ? match_call(update, i, 0) : NO_CALL;

		if (at != NO_CALL && update->calls[at].departure != NO_TIME)
			return time - update->calls[at].departure;
	}
	return 0;
}

/* The day whose run is nearest to @time. One that the calendar has is preferred. */
static int32_t nearest_day(const struct update *update, int64_t time, int32_t duration)
{
	const struct timetable *timetable = update->timetable;
	int32_t guess = local_day(timetable->zone, time - update->run.start), best = guess;
	uint32_t service = trip_at(timetable, update->run.trip)->service;
	int64_t least = INT64_MAX;

	for (int32_t day = guess - 1 - duration / DAY; day <= guess + 1; day++) {
		int64_t start = service_day_start(timetable->zone, day) + update->run.start;
		int64_t distance = time < start ? start - time : MAX(time - start - duration, 0);

		if (!update->run.is_added && !service_runs(timetable, service, day))
			distance += 6 * HOUR;
		if (distance < least) {
			least = distance;
			best = day;
		}
	}
	return best;
}

static void match_day(struct update *update, const char *date, int64_t observed)
{
	const struct timetable *timetable = update->timetable;
	struct run *run = &update->run;

	/* Some date a night bus by the calendar, and not by its service day. */
	if (!parse_day(date, &run->day) ||
	    (observed && llabs(observed - service_day_start(timetable->zone, run->day) -
			       run->start) > MAX_DELAY))
		run->day = observed ? nearest_day(update, observed, 0) :
				      nearest_day(update, update->date,
						  trip_at(timetable, run->trip)->duration);
	run->day_start = service_day_start(timetable->zone, run->day);
}

/* Finds the run of a repeating trip that is nearest to @start. Returns how far off that is. */
static int64_t match_slot(struct update *update, int64_t start)
{
	const struct timetable *timetable = update->timetable;
	const struct frequency *each =
		frequency_at(timetable, trip_at(timetable, update->run.trip)->first_frequency);
	int64_t least = INT64_MAX;

	for (; each; each = frequency_at(timetable, each->next)) {
		int64_t last = MAX(each->end - 1 - each->start, 0) / each->headway;
		int64_t nth = (start - each->start + each->headway / 2) / each->headway;
		int64_t slot = each->start + MIN(MAX(nth, 0), last) * each->headway;

		if (llabs(slot - start) >= least)
			continue;
		least = llabs(slot - start);
		update->run.slot = (int32_t)slot;
		update->run.is_approximate = !each->is_exact;
	}
	return least;
}

/* Without a start_time, only an absolute time tells which run of a repeating trip it is. */
static bool infer_start(struct update *update, int64_t observed)
{
	const char *zone = update->timetable->zone;
	struct run *run = &update->run;
	int32_t day = local_day(zone, observed);
	int64_t today = observed - service_day_start(zone, day);
	int64_t yesterday = observed - service_day_start(zone, day - 1);

	run->start = (int32_t)(match_slot(update, yesterday) < match_slot(update, today) ?
			       yesterday : today);
	return observed;
}

static bool match_repeat(struct update *update, int64_t observed)
{
	const TripRef *named = update->message->trip;
	struct run *run = &update->run, by_start;

	if (!parse_day_time(named->start_time, &run->start) && !infer_start(update, observed))
		return false;
	match_slot(update, run->start);
	if (!run->is_approximate && !given(named->start_time))
		run->start = run->slot;
	match_day(update, named->start_date, observed);

	/* Vehicles that keep a headway may bunch, and only one of them can stand for a slot. */
	by_start = *run;
	by_start.slot = -1 - run->start;
	if (is_claimed(update->predictions, run))
		*run = by_start;
	else
		claim_run(update->predictions, &by_start);
	return true;
}

static bool match_copy(struct update *update, const char *id, const char *date, const char *start,
		       int64_t observed)
{
	struct run *run = &update->run;

	if (!parse_day_time(start, &run->start))
		return false;
	run->is_added = true;
	run->slot = run->start;
	run->trip_id = text_or(update, id, run->trip_id);
	match_day(update, date, observed);
	return true;
}

bool match_run(struct update *update)
{
	const struct trip *trip = trip_at(update->timetable, update->run.trip);
	const TripProperties *copy = update->message->properties;
	const TripRef *named = update->message->trip;
	int64_t observed = observed_start(update);
	int32_t start;

	if (named->kind == TRIP_REF__KIND__DUPLICATED)
		return copy && match_copy(update, copy->trip_id, copy->start_date, copy->start_time,
					  observed);
	/* Before DUPLICATED existed, a copy was ADDED under the id of its original. */
	if (named->kind == TRIP_REF__KIND__ADDED && parse_day_time(named->start_time, &start) &&
	    start != trip->start)
		return match_copy(update, NULL, named->start_date, named->start_time, observed);
	if (trip->first_frequency != NONE)
		return match_repeat(update, observed);

	update->run.start = trip->start;
	match_day(update, named->start_date, observed);
	return true;
}
