// SPDX-License-Identifier: GPL-2.0-only
/*
 * Turns the stop updates of a run into departures. A delay holds for the later stops, through any
 * that are SKIPPED, until another replaces it or NO_DATA ends it.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/text.h"
#include "realtime/update.h"

#define UNKNOWN_DELAY	INT64_MIN

const char *text_or(struct update *update, const char *text, const char *fallback)
{
	char clean[TEXT_SIZE];

	if (!given(text))
		return fallback;
	clean_text(text, clean);
	return pool_keep(&update->predictions->texts, clean);
}

static bool has_pickup(const StopUpdate *stop, bool usually)
{
	const StopProperties *properties = stop ? stop->properties : NULL;

	return properties && properties->has_pickup_type ? properties->pickup_type != NO_PICKUP :
							   usually;
}

static void add_departure(struct update *update, const StopUpdate *stop, struct departure departure)
{
	const TripProperties *properties = update->message->properties;

	if (properties)
		departure.headsign = text_or(update, properties->headsign, departure.headsign);
	if (stop && stop->properties)
		departure.headsign = text_or(update, stop->properties->headsign,
					     departure.headsign);
	departure.told_at = update->date;
	if (departure.time)
		departures_add(&update->predictions->departures, &departure);
}

void add_extra_departure(struct update *update, size_t index, struct departure departure)
{
	const TripUpdate *message = update->message;
	const StopUpdate *stop = message->stops[index];
	const StopEvent *event = stop->departure ?: stop->arrival;
	const char *id = id_of_stop_update(stop);
	uint32_t later_visits = 0;

	departure.stop = pool_find_text(&update->timetable->stops, id);
	if (departure.stop == NONE || !stop_at(update->timetable, departure.stop)->is_watched ||
	    !has_pickup(stop, true))
		return;
	/* Counted from the end, since a feed drops the stops that have been passed. */
	for (size_t i = index + 1; i < message->n_stops; i++)
		later_visits += !strcmp(id, id_of_stop_update(message->stops[i]) ?: "");
	departure.key = departure_key(&update->run, id, UINT32_MAX - later_visits);

	departure.scheduled = event && event->scheduled_time > 0 &&
					      event->scheduled_time < MAX_TIME ?
				      event->scheduled_time :
				      0;
	departure.time = stop->kind == STOP_UPDATE__KIND__NO_DATA ? 0 : time_of_stop_update(stop);
	if (!departure.time && departure.scheduled && event->has_delay &&
	    llabs(event->delay) <= MAX_DELAY)
		departure.time = departure.scheduled + event->delay;
	if (stop->kind == STOP_UPDATE__KIND__SKIPPED)
		departure.status = STATUS_SKIPPED;
	else
		departure.status = departure.time ? STATUS_LIVE : STATUS_SCHEDULED;
	departure.time = departure.time ?: departure.scheduled;
	add_departure(update, stop, departure);
}

static void match_stop_updates(struct update *update)
{
	const TripUpdate *message = update->message;
	size_t from = 0;

	for (size_t i = 0; i < message->n_stops; i++) {
		const StopUpdate *stop = message->stops[i];
		size_t at = match_call(update, i, from);
		uint32_t named = pool_find_text(&update->timetable->stops, id_of_stop_update(stop));
		struct outcome *outcome;

		/* A stop off its usual way. The last may be where the trip now ends. */
		if (at == NO_CALL && i + 1 < message->n_stops)
			add_extra_departure(update, i,
					    departure_of_call(update->timetable, &update->run,
							      update->calls, update->count,
							      MIN(from, update->count - 1)));
		if (at == NO_CALL)
			continue;
		outcome = &update->outcomes[at];
		outcome->update = stop;
		if (named != NONE && !stop_is_at(update->timetable, outcome->stop, named))
			outcome->stop = named;
		from = at + 1;
	}
}

static int64_t scheduled_time(const struct update *update, int32_t time)
{
	return time == NO_TIME ? 0 : update->run.day_start + update->run.start + time;
}

/* An absolute time wins over a delay. */
static int64_t delay_of_event(const StopEvent *event, int64_t scheduled)
{
	int64_t time = time_of_event(event), delay;

	if (!scheduled || !event || (!time && !event->has_delay))
		return UNKNOWN_DELAY;
	delay = time ? time - scheduled : event->delay;
	return llabs(delay) <= MAX_DELAY ? delay : UNKNOWN_DELAY;
}

static bool has_prediction(const StopEvent *event)
{
	return event && (event->has_delay || time_of_event(event));
}

static int64_t delay_at(const struct update *update, size_t at, int64_t before)
{
	const StopUpdate *stop = update->outcomes[at].update;
	const struct call *call = &update->calls[at];

	if (!stop || stop->kind == STOP_UPDATE__KIND__SKIPPED)
		return before;
	if (stop->kind > STOP_UPDATE__KIND__UNSCHEDULED || stop->kind == STOP_UPDATE__KIND__NO_DATA)
		return UNKNOWN_DELAY;
	if (has_prediction(stop->departure))
		return delay_of_event(stop->departure, scheduled_time(update, call->departure));
	if (has_prediction(stop->arrival))
		return delay_of_event(stop->arrival, scheduled_time(update, call->arrival));
	return before;
}

static void carry_delays(struct update *update)
{
	const TripUpdate *message = update->message;
	int64_t delay = message->has_delay && llabs(message->delay) <= MAX_DELAY ? message->delay :
										   UNKNOWN_DELAY;

	for (size_t at = 0; at < update->count; at++) {
		struct outcome *outcome = &update->outcomes[at];
		const StopUpdate *stop = outcome->update;

		delay = delay_at(update, at, delay);
		if (stop && stop->kind == STOP_UPDATE__KIND__SKIPPED) {
			outcome->status = STATUS_SKIPPED;
		} else if (outcome->time && delay != UNKNOWN_DELAY) {
			outcome->status = STATUS_LIVE;
			outcome->time += delay;
		} else if (!outcome->time && stop && stop->kind != STOP_UPDATE__KIND__NO_DATA) {
			outcome->status = STATUS_LIVE;
			outcome->time = time_of_stop_update(stop);
		}
	}
}

/* The feed drops the stops that a bus has passed, though an early bus is not yet due there. */
static void mark_passed(struct update *update)
{
	const struct outcome *next = NULL;
	int64_t delay = 0;
	size_t first = 0;

	while (first < update->count && !update->outcomes[first].update)
		first++;
	for (size_t at = update->count; at--;) {
		struct outcome *outcome = &update->outcomes[at];

		if (outcome->update && outcome->status == STATUS_LIVE && outcome->time) {
			next = outcome;
			delay = next->time - scheduled_time(update, update->calls[at].departure);
		} else if (next && outcome->status <= STATUS_LIVE) {
			outcome->is_behind = at < first;
			if (next->time < update->date ||
			    (outcome->status == STATUS_SCHEDULED && outcome->time >= update->date &&
			     outcome->time + delay < update->date))
				outcome->status = STATUS_LEFT;
		}
	}
}

static void add_departures(struct update *update)
{
	const struct timetable *timetable = update->timetable;
	const struct run *run = &update->run;
	bool is_due = run->is_added ||
		      service_runs(timetable, trip_at(timetable, run->trip)->service, run->day);

	for (size_t at = 0; at + 1 < update->count; at++) {
		const struct outcome *outcome = &update->outcomes[at];
		struct departure departure;

		if (!stop_at(timetable, outcome->stop)->is_watched ||
		    !has_pickup(outcome->update, update->calls[at].has_pickup) ||
		    (!is_due && outcome->status != STATUS_LIVE))
			continue;
		departure = departure_of_call(timetable, run, update->calls, update->count, at);
		departure.stop = outcome->stop;
		departure.time = outcome->time;
		departure.status = outcome->status;
		departure.is_behind = outcome->is_behind;
		add_departure(update, outcome->update, departure);
	}
}

/* A REPLACEMENT that gives only delays can mean nothing but the stops of the timetable. */
bool replaces_stops(const TripUpdate *message)
{
	return message->trip->kind == TRIP_REF__KIND__REPLACEMENT && message->n_stops &&
	       time_of_stop_update(message->stops[message->n_stops - 1]);
}

void apply_delays(struct update *update)
{
	TripRef__Kind kind = update->message->trip->kind;
	enum status status = STATUS_SCHEDULED;

	if (kind == TRIP_REF__KIND__CANCELLED)
		status = STATUS_CANCELLED;
	else if (kind == TRIP_REF__KIND__DELETED || replaces_stops(update->message))
		status = STATUS_DELETED;
	for (size_t at = 0; at < update->count; at++)
		update->outcomes[at] = (struct outcome){
			.time = scheduled_time(update, update->calls[at].departure),
			.stop = update->calls[at].stop, .status = status,
		};
	if (status == STATUS_SCHEDULED) {
		match_stop_updates(update);
		carry_delays(update);
		mark_passed(update);
	}
	add_departures(update);
}
