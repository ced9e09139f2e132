// SPDX-License-Identifier: GPL-2.0-only
/*
 * Which gates have been read for their zones. An MR4 keeps its passages until it is read, so a
 * zone's first reading of a gate has those of an unknown time before its count began.
 */
#include <string.h>

#include "parking/parking.h"
#include "store/store.h"

struct zone *zone_at(const struct counter *counter, int direction, int side)
{
	const struct gate *gate = &counter->gates[direction][side / 2];

	return side % 2 ? gate->out_of : gate->into;
}

struct counter *same_counter(const struct car_park *other, const struct counter *counter)
{
	for (size_t i = 0; other && i < other->counter_count; i++)
		if (other->counters[i].address == counter->address &&
		    !strcasecmp(other->counters[i].settings->bus, counter->settings->bus))
			return &other->counters[i];
	return NULL;
}

/* One side of a gate, and the zone there. Start with it zeroed. */
struct place {
	size_t passed;
	struct counter *counter;
	int direction, side;
	struct zone *zone;
};

/* Goes on to the next side that has a zone, over all counters. */
static bool next_place(struct place *at)
{
	while (at->passed / GATE_SIDES / DIRECTIONS < park->counter_count) {
		at->counter = &park->counters[at->passed / GATE_SIDES / DIRECTIONS];
		at->direction = (int)(at->passed / GATE_SIDES % DIRECTIONS);
		at->side = (int)(at->passed++ % GATE_SIDES);
		at->zone = zone_at(at->counter, at->direction, at->side);
		if (at->zone)
			return true;
	}
	return false;
}

static bool *staleness(const struct place *at)
{
	return &at->counter->gates[at->direction][at->side / 2].is_stale[at->side % 2];
}

struct zone *renamed_zone(const struct car_park *old, const struct zone *zone)
{
	for (struct place at = {}; next_place(&at);) {
		struct counter *before = at.zone == zone ? same_counter(old, at.counter) : NULL;
		struct zone *former = before ? zone_at(before, at.direction, at.side) : NULL;

		if (former && !find_zone(park, former->name))
			return former;
	}
	return NULL;
}

/* A count that was stored with no gates at all has been kept with those that it has now. */
static bool is_stale(const struct counter *counter, int direction, const struct zone *zone)
{
	sqlite3_stmt *row = store_query("SELECT count(*) AND NOT total(NOT stale AND address = ? "
					"AND direction = ? AND (bus = ? OR counter = ?)) "
					"FROM zone_gates WHERE zone = ?", counter->address,
					direction, counter->settings->bus, counter->name,
					zone->name);
	bool is_new = store_row(row) && sqlite3_column_int(row, 0);

	store_done(row);
	return is_new || zone->is_initial || !zone->count.is_known;
}

void gates_load(void)
{
	for (struct place at = {}; next_place(&at);)
		*staleness(&at) = is_stale(at.counter, at.direction, at.zone);
}

void gates_save(void)
{
	if (park->counter_count)
		store_write("DELETE FROM zone_gates");
	for (struct place at = {}; next_place(&at);)
		store_write("INSERT INTO zone_gates VALUES (?, ?, ?, ?, ?, ?)", at.zone->name,
			    at.counter->name, at.counter->settings->bus, at.counter->address,
			    at.direction, *staleness(&at));
}
