// SPDX-License-Identifier: GPL-2.0-only
/* The zones' running totals. What changes in one turn of the loop is published once. */
#include <inttypes.h>
#include <stdlib.h>

#include "parking/parking.h"
#include "store/store.h"
#include "text/values.h"

const char *const bay_state_names[BAY_STATES] = {
	"free", "occupied", "reserved", "closed", "unknown",
};

static SLIST_HEAD(, zone) changed_zones;
static struct turn_end publishing = { .run = zones_publish };

static void mark_changed(struct zone *zone)
{
	if (zone->is_changed)
		return;
	zone->is_changed = true;
	SLIST_INSERT_HEAD(&changed_zones, zone, in_changed);
	at_turn_end(&publishing);
}

void zone_add(struct zone *zone, unsigned int type, enum bay_state state, int64_t places,
	      int64_t awaited)
{
	for (; zone; zone = zone->parent) {
		zone->tally[state] += places;
		zone->by_type[type].tally[state] += places;
		zone->awaited += awaited;
		mark_changed(zone);
	}
}

void zone_add_overstays(struct zone *zone, int64_t bays)
{
	for (; zone && bays; zone = zone->parent) {
		zone->overstays += bays;
		mark_changed(zone);
	}
}

void zone_watch(struct zone *zone, void (*changed)(void *owner), void *owner)
{
	struct watcher *watcher = must_have(malloc(sizeof(*watcher)));

	*watcher = (struct watcher){ .changed = changed, .owner = owner };
	SLIST_INSERT_HEAD(&zone->watchers, watcher, entry);
}

struct places zone_places(const struct zone *zone, uint64_t types)
{
	struct places sum = {};

	for (unsigned int type = 0; type < park->type_count; type++) {
		if (types && !(types >> type & 1))
			continue;
		sum.capacity += zone->by_type[type].capacity;
		for (int state = 0; state < BAY_STATES; state++)
			sum.tally[state] += zone->by_type[type].tally[state];
	}
	return sum;
}

bool places_are_trusted(const struct zone *zone, const struct places *places)
{
	int64_t unknown = places->tally[BAY_UNKNOWN], most = zone->max_unknown;

	/* Rounded up, or a small aisle could not bear one dead sensor. */
	if (zone->max_is_percent)
		most = (places->capacity * most + 99) / 100;
	return !park->is_stopped && !zone->awaited && unknown <= most && unknown < places->capacity;
}

bool zone_is_trusted(const struct zone *zone)
{
	struct places all = zone_places(zone, 0);

	return places_are_trusted(zone, &all);
}

static void add_places(json_t *item, const struct zone *zone, uint64_t types)
{
	struct places places = zone_places(zone, types);

	json_add_integer(item, "capacity", places.capacity);
	for (int state = 0; state < BAY_STATES; state++)
		json_add_integer(item, bay_state_names[state], places.tally[state]);
	json_add_boolean(item, "trusted", places_are_trusted(zone, &places));
}

static json_t *problem_of(const struct zone *zone)
{
	if (park->is_stopped)
		return json_string("the daemon has stopped");
	if (zone->awaited)
		return json_string("some of its devices have yet to be read");
	if (zone->failed_counter)
		return json_sprintf("counter %s %s", zone->failed_counter->name,
				    zone->failed_counter->live.wrong_setting ?
				    "has a wrong setting" : "cannot be read");
	if (zone->is_counted && !zone->count.is_known)
		return json_sprintf("its count was %s; use urbus parking correct",
				    zone->count.miscounts ? "lost" : "never set");
	if (!zone->capacity)
		return json_string("it has no bays");
	if (!zone_is_trusted(zone))
		return json_sprintf("%" PRId64 " of its %" PRId64 " places are unknown",
				    zone->tally[BAY_UNKNOWN], zone->capacity);
	if (zone->count.miscounts)
		return json_string("it may be miscounted; check it, and use urbus parking correct");
	return NULL;
}

json_t *zone_json(const struct zone *zone)
{
	json_t *item = json_pack("{s:s, s:s?}", "zone", zone->name, "parent",
				 zone->parent ? zone->parent->name : NULL);
	json_t *problem = problem_of(zone);

	add_places(item, zone, 0);
	if (zone->limits_stays)
		json_add_integer(item, "overstays", zone->overstays);
	if (zone->is_counted) {
		json_object_set_new(item, "cars",
				    json_count(zone->count.is_known,
					       zone->count.cars < 0 ? 0 : zone->count.cars));
		json_add_integer(item, "miscounts", zone->count.miscounts);
	}
	if (problem)
		json_object_set_new(item, "problem", problem);
	return item;
}

static void publish(struct zone *zone)
{
	const int64_t *tally = zone->tally;
	const struct watcher *watcher;

	SLIST_FOREACH(watcher, &zone->watchers, entry)
		watcher->changed(watcher->owner);
	usage_save(zone);

	if (!zone->awaited && announce("parking.zone", &zone->announced, zone_json(zone)))
		store_write("INSERT INTO zone_history VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
			    wall_ms(), zone->name, zone->capacity, tally[BAY_FREE],
			    tally[BAY_OCCUPIED], tally[BAY_RESERVED], tally[BAY_CLOSED],
			    tally[BAY_UNKNOWN], zone_is_trusted(zone));
}

void zones_publish(void)
{
	while (!SLIST_EMPTY(&changed_zones)) {
		struct zone *zone = SLIST_FIRST(&changed_zones);

		SLIST_REMOVE_HEAD(&changed_zones, in_changed);
		zone->is_changed = false;
		publish(zone);
	}
}

void zones_start(struct car_park *old)
{
	for (struct zone *zone = park->zones; zone->name; zone++) {
		const struct zone *before = find_zone(old, zone->name);

		zone->announced = before ? json_incref(before->announced) : NULL;
		mark_changed(zone);
	}
}

/* Marks in the history where knowledge ends. */
void zones_stop(void)
{
	park->is_stopped = true;
	for (struct zone *zone = park->zones; zone->name; zone++)
		mark_changed(zone);
	zones_publish();
}

void fill_zones(json_t *items)
{
	for (const struct zone *zone = park->zones; zone->name; zone++)
		json_array_append_new(items, zone_json(zone));
}

/* A site that has only standard places is told of by its zones. */
void fill_bay_types(json_t *items)
{
	for (const struct zone *zone = park->zones; zone->name && park->type_count > 1; zone++) {
		for (unsigned int type = 0; type < park->type_count; type++) {
			json_t *item;

			if (!zone->by_type[type].capacity)
				continue;
			item = json_pack("{s:s, s:s}", "zone", zone->name, "bay_type",
					 park->types[type]);
			add_places(item, zone, 1ULL << type);
			json_array_append_new(items, item);
		}
	}
}
