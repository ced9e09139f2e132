// SPDX-License-Identifier: GPL-2.0-only
/* The status as the page wants it: like problems together, and a letter for each bay. */
#include <stdlib.h>
#include <string.h>

#include "data/status.h"
#include "text/values.h"
#include "web.h"

#define MAX_PROBLEMS_OF_PART	100
#define MAX_NAMES_OF_PROBLEM	12

static void add_problems(json_t *problems, json_t *part, json_t *items)
{
	json_t *by_text = json_object();

	for (size_t i = 0; i < json_array_size(items); i++) {
		json_t *item = json_array_get(items, i), *group, *count, *names;
		const char *text = json_get_string(item, "problem");

		if (!text)
			continue;
		if (!json_object_get(by_text, text) &&
		    json_object_size(by_text) >= MAX_PROBLEMS_OF_PART)
			text = "various problems; see urbus status";
		group = json_object_get(by_text, text);
		if (!group) {
			group = json_pack("{s:s, s:s, s:i, s:[]}", "part",
					  json_get_string(part, "name"), "problem", text,
					  "count", 0, "names");
			json_object_set_new(by_text, text, group);
			json_array_append(problems, group);
		}

		count = json_object_get(group, "count");
		json_integer_set(count, json_integer_value(count) + 1);
		names = json_object_get(group, "names");
		if (json_array_size(names) < MAX_NAMES_OF_PROBLEM)
			json_array_append_new(names, status_item_name(part, item));
	}
	json_decref(by_text);
}

/* In seconds since 1970, which are shorter than the text; or null. */
static json_t *arrival_of(json_t *bay)
{
	int64_t ms;

	return parse_time(json_get_string(bay, "arrived") ?: "", &ms) ?
	       json_integer(ms / MS_PER_SECOND) : json_null();
}

static json_t *map_of(json_t *bays)
{
	size_t count = json_array_size(bays);
	char *letters = must_have(calloc(count + 1, 1));
	json_t *names = json_array(), *arrived = json_array(), *map;

	for (size_t i = 0; i < count; i++) {
		json_t *bay = json_array_get(bays, i);
		const char *state = json_get_string(bay, "state") ?: "";

		json_array_append_new(names, json_string(json_get_string(bay, "bay") ?: ""));
		json_array_append_new(arrived, arrival_of(bay));
		letters[i] = *state && strchr("forc", *state) ? *state : 'u';
	}
	map = json_pack("{s:s, s:o, s:s}", "zone",
			json_get_string(json_array_get(bays, 0), "zone") ?: "", "names", names,
			"states", letters);
	json_object_set_new(map, "arrived", arrived);
	free(letters);
	return map;
}

static json_t *maps_of(json_t *bays)
{
	json_t *by_zone = json_object(), *maps = json_array();

	for (size_t i = 0; i < json_array_size(bays); i++) {
		json_t *bay = json_array_get(bays, i);
		const char *zone = json_get_string(bay, "zone") ?: "";

		if (!json_object_get(by_zone, zone))
			json_object_set_new(by_zone, zone, json_array());
		json_array_append(json_object_get(by_zone, zone), bay);
	}
	for (void *at = json_object_iter(by_zone); at; at = json_object_iter_next(by_zone, at))
		json_array_append_new(maps, map_of(json_object_iter_value(at)));
	json_decref(by_zone);
	return maps;
}

json_t *overview_of(json_t *site)
{
	json_t *status = json_object_get(site, "status"), *parts = json_object_get(site, "parts");
	json_t *overview = json_copy(status), *problems = json_array();

	for (size_t i = 0; i < json_array_size(parts); i++) {
		json_t *part = json_array_get(parts, i);

		add_problems(problems, part,
			     json_object_get(status, json_get_string(part, "name")));
	}
	json_object_set_new(overview, "problems", problems);
	json_object_set_new(overview, "maps", maps_of(json_object_get(status, "bays")));
	json_object_del(overview, "bays");
	return overview;
}
