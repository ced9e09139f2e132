// SPDX-License-Identifier: GPL-2.0-only
/* urbus parking stays: how long each parked car has been there. */
#include <stdlib.h>
#include <string.h>

#include "daemon/connection.h"
#include "parking/stays.h"
#include "subcommands.h"
#include "text/values.h"

static json_t *find_zone(json_t *zones, const char *name)
{
	for (size_t i = 0; name && i < json_array_size(zones); i++)
		if (!strcasecmp(json_get_string(json_array_get(zones, i), "zone") ?: "", name))
			return json_array_get(zones, i);
	return NULL;
}

static bool is_within(json_t *zones, const char *name, const json_t *outer)
{
	json_t *zone = find_zone(zones, name);

	while (zone && zone != outer)
		zone = find_zone(zones, json_get_string(zone, "parent"));
	return zone;
}

static int longest_first(const void *one, const void *other)
{
	json_t *a = *(json_t *const *)one, *b = *(json_t *const *)other;
	json_int_t more = json_get_integer(b, "seconds") - json_get_integer(a, "seconds");

	return (more > 0) - (more < 0) ?: strcmp(json_get_string(a, "bay"),
						 json_get_string(b, "bay"));
}

/* NULL for a bay with no car. */
static json_t *stay_of(json_t *bay, int64_t now_ms)
{
	const char *arrived = json_get_string(bay, "arrived");
	int64_t ms;

	if (!arrived || !parse_time(arrived, &ms))
		return NULL;
	return json_pack("{s:s, s:s, s:s, s:s, s:I, s:s*}", "bay", json_get_string(bay, "bay"),
			 "zone", json_get_string(bay, "zone"), "bay_type",
			 json_get_string(bay, "bay_type"), "arrived", arrived, "seconds",
			 (json_int_t)(now_ms > ms ? (now_ms - ms) / MS_PER_SECOND : 0), "problem",
			 json_get_string(bay, "problem"));
}

/* People get hours, minutes and seconds. */
static void make_readable(json_t *stay)
{
	json_int_t seconds = json_get_integer(stay, "seconds");

	json_object_del(stay, "seconds");
	json_object_set_new(stay, "stay", json_sprintf("%lld:%02lld:%02lld", seconds / 3600,
						       seconds / 60 % 60, seconds % 60));
}

static void print_stays(json_t *bays, json_t *zones, const json_t *outer)
{
	json_t **stays = must_have(calloc(json_array_size(bays) + 1, sizeof(json_t *)));
	json_t *items = json_array();
	int64_t now_ms = wall_ms();
	size_t count = 0;

	for (size_t i = 0; i < json_array_size(bays); i++) {
		json_t *bay = json_array_get(bays, i);

		if (outer && !is_within(zones, json_get_string(bay, "zone"), outer))
			continue;
		stays[count] = stay_of(bay, now_ms);
		count += !!stays[count];
	}
	qsort(stays, count, sizeof(json_t *), longest_first);

	for (size_t i = 0; i < count; i++) {
		if (!common.json)
			make_readable(stays[i]);
		json_array_append_new(items, stays[i]);
	}
	if (common.json)
		print_json(json_incref(items));
	else
		print_items(items);
	json_decref(items);
	free(stays);
}

int list_stays(const char *zone)
{
	json_t *status = call_daemon("status", json_pack("{s:b}", "all", true));
	json_t *zones = json_object_get(status, "zones"), *outer = find_zone(zones, zone);
	bool good = !zone || outer;

	if (!status)
		return failure_status();
	if (good)
		print_stays(json_object_get(status, "bays"), zones, outer);
	else
		report("there is no zone '%s'; see urbus status zones", zone);
	json_decref(status);
	return good ? EXIT_SUCCESS : EXIT_FAILURE;
}
