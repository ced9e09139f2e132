// SPDX-License-Identifier: GPL-2.0-only
/* What each kind of trip update does. */
#include <stdlib.h>
#include <string.h>

#include "realtime/update.h"

/* The copies come first, since a feed may also give each of them as ADDED, for older readers. */
struct reading {
	struct update update;
	bool takes_added;
	bool has_added;
	/* The ids of the copies, and of their originals with the copy's start. */
	struct pool copies;
};

static bool is_new(const TripRef *named)
{
	return named->kind == TRIP_REF__KIND__ADDED || named->kind == TRIP_REF__KIND__NEW ||
	       named->kind == TRIP_REF__KIND__UNSCHEDULED;
}

/* A run that has no stops but those of its update. @original may be NULL. */
static void add_own_stops(struct update *update, const struct trip *original)
{
	const struct timetable *timetable = update->timetable;
	const TripUpdate *message = update->message;
	const StopUpdate *last = message->stops[message->n_stops - 1];
	uint32_t end = pool_find_text(&timetable->stops, id_of_stop_update(last));
	/* Nobody boards at the end of the trip, which a list that ends in a departure is not. */
	bool goes_on = last->departure && !last->arrival && message->n_stops == 1;
	struct departure departure = {
		.run = update->run,
		.route = original ? original->route :
				    pool_find_text(&timetable->routes, message->trip->route_id),
		.direction = message->trip->has_direction ? !!message->trip->direction :
							    NO_DIRECTION,
		.headsign = end == NONE || goes_on ? "" : stop_at(timetable, end)->name,
	};

	if (departure.route == NONE) {
		departure.route_id = text_or(update, message->trip->route_id, "");
		departure.line = departure.route_id;
	} else {
		departure.route_id = pool_key(&timetable->routes, departure.route);
		departure.line = route_at(timetable, departure.route)->name;
	}
	if (original && original->headsign &&
	    (!replaces_stops(message) ||
	     (update->count && update->calls[update->count - 1].stop == end)))
		departure.headsign = pool_key(&timetable->texts, original->headsign);

	for (size_t i = 0; i < message->n_stops - !goes_on; i++)
		add_extra_departure(update, i, departure);
}

static void add_new_run(struct update *update, const struct trip *original)
{
	const TripRef *named = update->message->trip;
	struct run *run = &update->run;

	*run = (struct run){ .trip = NONE, .is_added = true };
	run->trip_id = text_or(update, named->trip_id, text_or(update, named->route_id, ""));
	if (!parse_day(named->start_date, &run->day))
		run->day = 0;
	if (!parse_day_time(named->start_time, &run->start))
		run->start = 0;
	/* Runs that have no id differ at least by their place in the feed. */
	run->slot = run->start			  ?:
			    given(named->trip_id) ? 0 :
						    (int32_t)update->predictions->runs.count;
	if (update->message->n_stops && claim_run(update->predictions, &update->run))
		add_own_stops(update, original);
}

static void update_known_trip(struct update *update, uint32_t number)
{
	const struct trip *trip = trip_at(update->timetable, number);
	const TripRef *named = update->message->trip;

	/* By the timetable it comes to no watched stop, but a detour may bring it to one. */
	if (trip->pattern == NONE) {
		if (named->kind != TRIP_REF__KIND__CANCELLED &&
		    named->kind != TRIP_REF__KIND__DELETED)
			add_new_run(update, trip);
		return;
	}
	update->count = calls_unpack(update->timetable, trip, update->calls);
	update->run = (struct run){
		.trip_id = pool_key(&update->timetable->trips, number), .trip = number,
	};
	if (!match_run(update) || !claim_run(update->predictions, &update->run))
		return;
	apply_delays(update);
	if (replaces_stops(update->message))
		add_own_stops(update, trip);
}

static void count_match(struct update *update, uint32_t trip)
{
	struct predictions *predictions = update->predictions;
	const TripRef *named = update->message->trip;

	/* An added trip that is then cancelled was never in the timetable. */
	if (is_new(named) || !given(named->trip_id) ||
	    (trip == NONE && (named->kind == TRIP_REF__KIND__DELETED ||
			      named->kind == TRIP_REF__KIND__CANCELLED)))
		return;
	predictions->updates++;
	if (trip == NONE && !predictions->unmatched++)
		predictions->unmatched_id = text_or(update, named->trip_id, "");
}

static uint64_t copy_key(const char *id, const char *start)
{
	return hash_text(hash_text(0, id ?: ""), start ?: "");
}

static void note_copy(struct reading *reading, const TripUpdate *message)
{
	const TripProperties *copy = message->properties;
	uint64_t keys[] = {
		copy_key(copy->trip_id, NULL), copy_key(message->trip->trip_id, copy->start_time)
	};

	pool_add(&reading->copies, &keys[0], sizeof(*keys));
	pool_add(&reading->copies, &keys[1], sizeof(*keys));
}

static bool repeats_copy(const struct reading *reading, const TripRef *named)
{
	uint64_t keys[] = {
		copy_key(named->trip_id, NULL), copy_key(named->trip_id, named->start_time)
	};

	return pool_find(&reading->copies, &keys[0], sizeof(*keys)) != NONE ||
	       pool_find(&reading->copies, &keys[1], sizeof(*keys)) != NONE;
}

static void take_entity(const Entity *entity, void *context)
{
	struct reading *reading = context;
	struct update *update = &reading->update;
	const TripUpdate *message = entity->trip_update;
	uint32_t trip;

	/* One with a modified_trip repeats another update, for readers that follow detours. */
	if (!message || !message->trip || message->n_stops > MAX_CALLS ||
	    message->trip->has_modified_trip || message->trip->kind > TRIP_REF__KIND__NEW)
		return;
	reading->has_added |= is_new(message->trip);
	if (is_new(message->trip) != reading->takes_added ||
	    (reading->takes_added && repeats_copy(reading, message->trip)))
		return;
	if (message->trip->kind == TRIP_REF__KIND__DUPLICATED && message->properties)
		note_copy(reading, message);

	update->message = message;
	update->count = 0;
	trip = message->trip->kind == TRIP_REF__KIND__NEW ||
			       (is_new(message->trip) && !given(message->trip->trip_id)) ?
		       NONE :
		       match_trip(update);
	count_match(update, trip);
	if (trip != NONE)
		update_known_trip(update, trip);
	else if (is_new(message->trip))
		add_new_run(update, NULL);
}

void predict(const struct timetable *timetable, const struct feed *feed,
	     struct predictions *predictions)
{
	struct reading *reading = must_have(calloc(1, sizeof(*reading)));

	reading->update.timetable = timetable;
	reading->update.predictions = predictions;
	reading->update.date = feed->date;
	feed_visit(feed, take_entity, reading);
	reading->takes_added = true;
	if (reading->has_added)
		feed_visit(feed, take_entity, reading);
	pool_clear(&reading->copies);
	free(reading);
}

void predictions_clear(struct predictions *predictions)
{
	departures_clear(&predictions->departures);
	pool_clear(&predictions->runs);
	pool_clear(&predictions->texts);
	*predictions = (struct predictions){};
}

bool predictions_match(const struct predictions *predictions, int64_t percent, struct fault *fault)
{
	if (predictions->unmatched * 100LL <= predictions->updates * percent)
		return true;
	return fail(fault,
		    "the feed's trips do not match the timetable: over %d%% are not in it; %s",
		    (int)percent, "is it out of date, or another operator's?");
}
