// SPDX-License-Identifier: GPL-2.0-only
/* Reservations and closures. They go by name, and follow a bay that is plainly the same. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "parking/parking.h"
#include "store/journal.h"
#include "store/store.h"
#include "system/log.h"

static struct commit_waiter waiter;
/* The status of the holds whose bay or zone is not in the configuration, by lost_key(). */
static json_t *lost;

static const char *column_text(sqlite3_stmt *row, int column)
{
	return (const char *)sqlite3_column_text(row, column) ?: "";
}

static unsigned int address_of(const struct bay *bay)
{
	return bay ? bay->address : 0;
}

static void mark_driven(const struct bay *bay)
{
	store_write("INSERT OR IGNORE INTO forced_lights VALUES (?, ?)", bay->row->bus,
		    bay->address);
}

/* What the bay can be known by, should its name change. */
static void note_place(const struct bay *bay)
{
	store_write("REPLACE INTO held_bays VALUES (?, ?, ?, ?, ?, ?)", bay->name, bay->row->bus,
		    bay->address, bay->zone->name, address_of(bay->previous),
		    address_of(bay->next));
}

void hold_write(bool is_zone, const char *name, enum bay_state hold)
{
	if (hold == NO_HOLD)
		store_write("DELETE FROM holds WHERE is_zone = ? AND name = ?", is_zone, name);
	else
		store_write("REPLACE INTO holds VALUES (?, ?, ?)", is_zone, name, hold);
}

void hold_bay(const struct bay *bay, enum bay_state hold)
{
	hold_write(false, bay->name, hold);
	if (hold != NO_HOLD) {
		mark_driven(bay);
		note_place(bay);
	}
}

static void tell(const char *name, const char *outcome, const struct bay *other, const char *why)
{
	log_limited(LEVEL_WARNING, "the reservation or closure of %s %s%s", name, why,
		    other ? other->name : "");
	journal_add("parking.hold", json_pack("{s:o, s:s, s:s?}", "name", json_text(name),
					      "outcome", outcome, "bay",
					      other ? other->name : NULL));
}

/* The bay whose new sensor is listed just where that of the row of held_bays was. */
static struct bay *replacement(const struct row *row, sqlite3_stmt *place)
{
	unsigned int previous = sqlite3_column_int(place, 4), next = sqlite3_column_int(place, 5);
	const struct bay *before = row_find(row, previous);
	struct bay *bay = before ? before->next : previous ? NULL : row->first_listed;

	if (bay && !bay->is_named && address_of(bay->next) == next &&
	    !strcasecmp(bay->zone->name, column_text(place, 3)))
		return bay;
	return NULL;
}

static void follow_rename(const struct car_park *old, sqlite3_stmt *place)
{
	const struct row *row = find_row(park, column_text(place, 1));
	const struct bay *heir = row ? row_find(row, sqlite3_column_int(place, 2)) : NULL, *bay;
	char name[NAME_SIZE];

	snprintf(name, sizeof(name), "%s", column_text(place, 0));
	bay = find_bay(park, name);
	if (bay && heir && heir != bay)
		tell(name, "kept", heir, "stays with that name, though its sensor is now in bay ");
	if (row && !heir)
		heir = replacement(row, place);

	/* A bay that was there before is another bay, whichever sensor it has now. */
	if (bay || !heir || (old ? !!find_bay(old, heir->name) : !!heir->live.since_ms))
		return;
	if (store_write("UPDATE OR IGNORE holds SET name = ? WHERE NOT is_zone AND name = ?",
			heir->name, name) > 0) {
		store_write("DELETE FROM bays WHERE name = ?", name);
		tell(name, "moved", heir, "has moved to its new name, ");
	}
}

static bool has_same_sensors(const struct row *row, const struct row *other)
{
	for (size_t i = 0; i < row->count && row->count == other->count; i++)
		if (row->bays[i].address != other->bays[i].address)
			return false;
	return row->count == other->count;
}

static void follow_bus_rename(const struct car_park *old, const struct row *row)
{
	for (size_t i = 0; old && !find_row(old, row->bus) && i < old->row_count; i++) {
		const char *bus = old->rows[i].bus;

		if (find_row(park, bus) || !has_same_sensors(row, &old->rows[i]))
			continue;
		store_write("UPDATE OR IGNORE forced_lights SET bus = ? WHERE bus = ?", row->bus,
			    bus);
		store_write("UPDATE held_bays SET bus = ? WHERE bus = ?", row->bus, bus);
		return;
	}
}

void holds_follow_renames(const struct car_park *old)
{
	sqlite3_stmt *row;

	for (size_t i = 0; i < park->row_count; i++)
		follow_bus_rename(old, &park->rows[i]);

	row = store_query("SELECT held_bays.* FROM held_bays CROSS JOIN holds USING (name) "
			  "WHERE is_zone = 0");
	while (store_row(row))
		follow_rename(old, row);
	if (store_query_failed() || (!park->zone_count && !(old && old->zone_count)))
		return;

	store_write("DELETE FROM held_bays");
	row = store_query("SELECT name FROM holds WHERE NOT is_zone");
	while (store_row(row)) {
		const struct bay *bay = find_bay(park, column_text(row, 0));

		if (bay)
			note_place(bay);
	}
}

static const char *lost_key(bool is_zone, const char *name, char key[NAME_SIZE + 2])
{
	snprintf(key, NAME_SIZE + 2, "%c%s", is_zone ? 'z' : 'b', name);
	for (char *at = key; *at; at++)
		*at = (char)tolower((unsigned char)*at);
	return key;
}

bool hold_is_lost(bool is_zone, const char *name)
{
	char key[NAME_SIZE + 2];

	return json_object_get(lost, lost_key(is_zone, name, key));
}

size_t holds_forget_lost(void)
{
	for (void *at = json_object_iter(lost); at; at = json_object_iter_next(lost, at))
		hold_write(*json_object_iter_key(at) == 'z',
			   json_get_string(json_object_iter_value(at), "name"), NO_HOLD);
	holds_load_when_stored();
	return json_object_size(lost);
}

static void add_lost(json_t *items, bool is_zone, const char *name, enum bay_state hold)
{
	char key[NAME_SIZE + 2];

	if (!hold_is_lost(is_zone, name))
		tell(name, "lost", NULL, "has no effect, since the configuration lacks that name");
	json_object_set_new(items, lost_key(is_zone, name, key),
			    json_pack("{s:s, s:o, s:s, s:s}", "kind", is_zone ? "zone" : "bay",
				      "name", json_text(name), "hold", bay_state_names[hold],
				      "problem", "it is held, but no longer configured; hold its "
				      "successor, and then use urbus parking forget"));
}

/* @holds has a place for each bay, and then for each zone. */
static bool read_holds(enum bay_state *holds)
{
	sqlite3_stmt *query = store_query("SELECT is_zone, name, hold FROM holds");
	json_t *items = json_object();

	while (store_row(query)) {
		const char *name = column_text(query, 1);
		bool is_zone = sqlite3_column_int(query, 0);
		const struct zone *zone = is_zone ? find_zone(park, name) : NULL;
		const struct bay *bay = is_zone ? NULL : find_bay(park, name);
		enum bay_state hold = sqlite3_column_int(query, 2) == BAY_RESERVED ? BAY_RESERVED :
										     BAY_CLOSED;

		if (bay)
			holds[bay - park->bays] = hold;
		else if (zone && zone->is_counted)
			holds[park->bay_count + (zone - park->zones)] = hold;
		else
			add_lost(items, is_zone, name, hold);
	}
	if (json_object_size(items) < json_object_size(lost))
		journal_add("parking.holds-cleared", json_object());
	json_decref(lost);
	lost = items;
	return !store_query_failed();
}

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

static void on_stored(struct commit_waiter *unused, bool durable)
{
	(void)unused;
	(void)durable;
	holds_load();
}

void holds_load_when_stored(void)
{
	store_wait(&waiter, on_stored);
}

void fill_lost_holds(json_t *items)
{
	for (void *at = json_object_iter(lost); at; at = json_object_iter_next(lost, at))
		json_array_append(items, json_object_iter_value(at));
}
