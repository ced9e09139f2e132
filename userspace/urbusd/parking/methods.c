// SPDX-License-Identifier: GPL-2.0-only
/* What an operator can do. */
#include <stdlib.h>
#include <string.h>

#include "parking/parking.h"
#include "store/store.h"

/* In place of a hold: the bays get their own lights back. */
#define RELEASE	BAY_STATES

static struct zone *called_zone(struct call *call, const char *name)
{
	struct zone *zone = find_zone(park, name);

	if (!zone)
		call_fail(call, RPC_NOT_FOUND, "there is no zone '%s'; see urbus status zones",
			  name);
	return zone;
}

/* With @may_be_lost, a name may also be that of a hold whose bay has gone. */
static bool are_bays(struct call *call, json_t *names, bool may_be_lost)
{
	size_t count = json_array_size(names);

	for (size_t i = 0; i < count; i++) {
		const char *name = json_string_value(json_array_get(names, i));

		if (!name) {
			count = 0;
		} else if (!find_bay(park, name) && !(may_be_lost && hold_is_lost(false, name))) {
			call_fail(call, RPC_NOT_FOUND,
				  "there is no bay '%s'; see urbus status bays", name);
			return false;
		}
	}
	if (!count)
		call_fail(call, RPC_INVALID_PARAMS, "bays is a list of one or more names");
	return count;
}

/* Returns whether the bay's light is, or was, the daemon's to drive. */
static bool act_on_bay(struct bay *bay, enum bay_state hold)
{
	bool is_driven = bay->live.is_driven;

	if (hold != RELEASE) {
		hold_bay(bay, hold);
		return is_driven;
	}
	light_release(bay);
	return is_driven && !bay->live.is_driven;
}

static json_int_t act_on_zone(const struct zone *outer, enum bay_state hold)
{
	json_int_t lights = 0;

	for (size_t i = 0; i < park->bay_count; i++)
		if (zone_is_within(park->bays[i].zone, outer))
			lights += act_on_bay(&park->bays[i], hold);
	for (const struct zone *zone = park->zones; zone->name && hold != RELEASE; zone++)
		if ((zone->is_counted || hold == NO_HOLD) && zone_is_within(zone, outer))
			hold_write(true, zone->name, hold);
	return lights;
}

static json_int_t act_on_bays(json_t *names, enum bay_state hold)
{
	json_int_t lights = 0;

	for (size_t i = 0; i < json_array_size(names); i++) {
		const char *name = json_string_value(json_array_get(names, i));
		struct bay *bay = find_bay(park, name);

		if (bay)
			lights += act_on_bay(bay, hold);
		else
			hold_write(false, name, NO_HOLD);
	}
	return lights;
}

static void act(struct call *call, enum bay_state hold)
{
	json_int_t places = 0, lights = 0;
	const char *zone_name = NULL;
	json_t *bays = NULL;

	if (!call_unpack(call, "{s?o, s?s}", "bays", &bays, "zone", &zone_name))
		return;
	if (!bays == !zone_name) {
		call_fail(call, RPC_INVALID_PARAMS, "name either some bays or a zone");
		return;
	}

	if (bays) {
		if (!are_bays(call, bays, hold == NO_HOLD))
			return;
		places = (json_int_t)json_array_size(bays);
		lights = act_on_bays(bays, hold);
	} else if (hold == NO_HOLD && !find_zone(park, zone_name) &&
		   hold_is_lost(true, zone_name)) {
		hold_write(true, zone_name, NO_HOLD);
	} else {
		const struct zone *zone = called_zone(call, zone_name);

		if (!zone)
			return;
		places = zone->capacity;
		lights = act_on_zone(zone, hold);
	}

	holds_load_when_stored();
	call_reply_when_stored(call, json_pack("{s:I, s:o*}", "places",
					       hold == RELEASE ? lights : places, "driven",
					       hold == NO_HOLD ? json_integer(lights) : NULL));
}

static void reserve(struct call *call, json_t *params)
{
	(void)params;
	act(call, BAY_RESERVED);
}

static void close_bays(struct call *call, json_t *params)
{
	(void)params;
	act(call, BAY_CLOSED);
}

static void open_bays(struct call *call, json_t *params)
{
	(void)params;
	act(call, NO_HOLD);
}

static void release(struct call *call, json_t *params)
{
	(void)params;
	act(call, RELEASE);
}

static void forget(struct call *call, json_t *params)
{
	(void)params;
	if (call_unpack(call, "{}"))
		call_reply_when_stored(call,
				       json_pack("{s:i}", "places", (int)holds_forget_lost()));
}

struct correction {
	struct commit_waiter waiter;
	struct call *call;
	json_t *result;
};

static void on_correction_stored(struct commit_waiter *waiter, bool durable)
{
	struct correction *correction = (struct correction *)waiter;

	if (durable)
		call_reply(correction->call, json_incref(correction->result));
	else
		call_fail(correction->call, RPC_STORE_FAILED,
			  "the count is in force, but will be stored only when the disk works "
			  "again");
	json_decref(correction->result);
	free(correction);
}

static void correct_count(struct call *call, json_t *params)
{
	struct correction *correction;
	struct zone *zone;
	const char *name;
	json_int_t cars;

	(void)params;
	if (!call_unpack(call, "{s:s, s:I}", "zone", &name, "cars", &cars) ||
	    !call_check_range(call, "cars", cars, 0, MAX_CARS))
		return;
	zone = called_zone(call, name);
	if (!zone)
		return;
	if (!zone->is_counted) {
		call_fail(call, RPC_FAILED, "zone %s is not counted at its gates", zone->name);
		return;
	}
	/* The cars that it holds unread would be added to a count that includes them. */
	if (zone->awaited_counter || zone->failed_counter) {
		call_fail(call, RPC_NO_ANSWER,
			  "counter %s is not being read; correct %s once it is",
			  (zone->failed_counter ?: zone->awaited_counter)->name, zone->name);
		return;
	}

	count_correct(zone, cars);
	correction = must_have(calloc(1, sizeof(*correction)));
	correction->call = call;
	correction->result = zone_json(zone);
	store_wait(&correction->waiter, on_correction_stored);
}

static const char *image_of(const struct zone *zone)
{
	return ((const struct zone_settings *)zone->section->values)->floor_plan;
}

/* A bay is on the nearest floor plan around it, or else on one of its own zone with no image. */
static void floor_plans(struct call *call, json_t *params)
{
	json_t *plans;

	(void)params;
	if (!call_unpack(call, "{}"))
		return;
	plans = json_object();
	for (size_t i = 0; i < park->bay_count; i++) {
		const struct bay *bay = &park->bays[i];
		const struct zone *zone = bay->zone;

		if (!bay->is_on_plan)
			continue;
		while (zone->parent && !image_of(zone))
			zone = zone->parent;
		zone = image_of(zone) ? zone : bay->zone;
		if (!json_object_get(plans, zone->name))
			json_object_set_new(plans, zone->name,
					    json_pack("{s:o?, s:[]}", "image",
						      json_string(image_of(zone)), "bays"));
		json_array_append_new(json_object_get(json_object_get(plans, zone->name), "bays"),
				      json_pack("[s, f, f]", bay->name, bay->x, bay->y));
	}
	call_reply(call, json_pack("{s:o}", "plans", plans));
}

const struct method parking_methods[] = {
	{ "parking.reserve", reserve },
	{ "parking.close", close_bays },
	{ "parking.open", open_bays },
	{ "parking.release", release },
	{ "parking.forget", forget },
	{ "parking.correct", correct_count },
	{ "parking.override", override_sign },
	{ "parking.plans", floor_plans },
	{}
};
