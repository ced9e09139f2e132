// SPDX-License-Identifier: GPL-2.0-only
/* What an operator can do. A hold is written first, and takes effect when it is read back. */
#include <stdlib.h>
#include <string.h>

#include "parking/parking.h"
#include "store/store.h"

static struct commit_waiter holds_waiter;

static void load_driven_lights(struct row *row)
{
	sqlite3_stmt *query = store_query("SELECT address FROM forced_lights WHERE bus = ?",
					  row->bus);

	while (store_row(query)) {
		struct bay *bay = row_find(row, sqlite3_column_int(query, 0));

		if (bay)
			bay->live.is_driven = true;
	}
}

static void mark_driven(const struct bay *bay)
{
	store_write("INSERT OR IGNORE INTO forced_lights VALUES (?, ?)", bay->row->bus,
		    bay->address);
}

/* @holds has a place for each bay, and then for each zone. */
static bool read_holds(enum bay_state *holds)
{
	sqlite3_stmt *query = store_query("SELECT is_zone, name, hold FROM holds");

	while (store_row(query)) {
		const char *name = (const char *)sqlite3_column_text(query, 1);
		bool is_zone = sqlite3_column_int(query, 0);
		const struct zone *zone = is_zone ? find_zone(park, name) : NULL;
		const struct bay *bay = is_zone ? NULL : find_bay(park, name);
		enum bay_state hold = sqlite3_column_int(query, 2) == BAY_RESERVED ? BAY_RESERVED :
										     BAY_CLOSED;

		if (bay)
			holds[bay - park->bays] = hold;
		if (zone)
			holds[park->bay_count + (zone - park->zones)] = hold;
	}
	return !store_query_failed();
}

static void apply_holds(const enum bay_state *holds)
{
	for (size_t i = 0; i < park->bay_count; i++) {
		struct bay *bay = &park->bays[i];

		/* A held bay may have been given another sensor. */
		if (holds[i] != NO_HOLD && !bay->live.is_driven) {
			mark_driven(bay);
			bay->live.is_driven = true;
		}
		bay_set_hold(bay, holds[i]);
	}
	for (size_t i = 0; i < park->zone_count; i++) {
		if (park->zones[i].is_counted) {
			park->zones[i].hold = holds[park->bay_count + i];
			count_retally(&park->zones[i]);
		}
	}
}

void holds_load(void)
{
	enum bay_state *holds = must_have(calloc(park->bay_count + park->zone_count + 1,
						 sizeof(*holds)));

	for (size_t i = 0; i < park->row_count; i++)
		load_driven_lights(&park->rows[i]);
	if (read_holds(holds))
		apply_holds(holds);
	for (size_t i = 0; i < park->row_count; i++)
		lights_update(&park->rows[i]);
	free(holds);
}

static void on_holds_stored(struct commit_waiter *waiter, bool durable)
{
	(void)waiter;
	(void)durable;
	holds_load();
}

static void write_hold(bool is_zone, const char *name, enum bay_state hold)
{
	if (hold == NO_HOLD)
		store_write("DELETE FROM holds WHERE is_zone = ? AND name = ?", is_zone,
			    name);
	else
		store_write("REPLACE INTO holds VALUES (?, ?, ?)", is_zone, name, hold);
}

static void hold_bay(const struct bay *bay, enum bay_state hold)
{
	write_hold(false, bay->name, hold);
	if (hold != NO_HOLD)
		mark_driven(bay);
}

static void hold_zone(const struct zone *outer, enum bay_state hold)
{
	for (size_t i = 0; i < park->bay_count; i++)
		if (zone_is_within(park->bays[i].zone, outer))
			hold_bay(&park->bays[i], hold);
	for (const struct zone *zone = park->zones; zone->name; zone++)
		if (zone->is_counted && zone_is_within(zone, outer))
			write_hold(true, zone->name, hold);
}

static struct zone *called_zone(struct call *call, const char *name)
{
	struct zone *zone = find_zone(park, name);

	if (!zone)
		call_fail(call, RPC_NOT_FOUND, "there is no zone '%s'; see urbus status zones",
			  name);
	return zone;
}

static bool are_bays(struct call *call, json_t *names)
{
	size_t count = json_array_size(names);

	for (size_t i = 0; i < count; i++) {
		const char *name = json_string_value(json_array_get(names, i));

		if (!name) {
			count = 0;
		} else if (!find_bay(park, name)) {
			call_fail(call, RPC_NOT_FOUND,
				  "there is no bay '%s'; see urbus status bays", name);
			return false;
		}
	}
	if (!count)
		call_fail(call, RPC_INVALID_PARAMS, "bays is a list of one or more names");
	return count;
}

static void set_holds(struct call *call, enum bay_state hold)
{
	const struct zone *zone = NULL;
	const char *zone_name = NULL;
	json_t *bays = NULL;

	if (!call_unpack(call, "{s?o, s?s}", "bays", &bays, "zone", &zone_name))
		return;
	if (!bays == !zone_name) {
		call_fail(call, RPC_INVALID_PARAMS, "name either some bays or a zone");
		return;
	}

	if (zone_name) {
		zone = called_zone(call, zone_name);
		if (!zone)
			return;
		hold_zone(zone, hold);
	} else if (!are_bays(call, bays)) {
		return;
	}
	for (size_t i = 0; i < json_array_size(bays); i++)
		hold_bay(find_bay(park, json_string_value(json_array_get(bays, i))), hold);

	store_wait(&holds_waiter, on_holds_stored);
	call_reply_when_stored(call, json_pack("{s:I}", "places",
					       zone ? (json_int_t)zone->capacity :
						      (json_int_t)json_array_size(bays)));
}

static void reserve(struct call *call, json_t *params)
{
	(void)params;
	set_holds(call, BAY_RESERVED);
}

static void close_bays(struct call *call, json_t *params)
{
	(void)params;
	set_holds(call, BAY_CLOSED);
}

static void open_bays(struct call *call, json_t *params)
{
	(void)params;
	set_holds(call, NO_HOLD);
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

const struct method parking_methods[] = {
	{ "parking.reserve", reserve },
	{ "parking.close", close_bays },
	{ "parking.open", open_bays },
	{ "parking.correct", correct_count },
	{}
};
