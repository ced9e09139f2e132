// SPDX-License-Identifier: GPL-2.0-only
/* The status as the page wants it: like problems together, and a letter for each bay. */
#include <stdlib.h>
#include <string.h>

#include "web.h"

#define MAX_PROBLEMS_OF_PART	100
#define MAX_NAMES_OF_PROBLEM	12

/* With the members that name an item. Causes come before their effects. */
static const struct part {
	const char *name, *outer, *inner;
} parts[] = {
	{ "daemon", NULL, NULL },	{ "buses", NULL, "bus" },
	{ "counters", NULL, "counter" },	{ "zones", NULL, "zone" },
	{ "signs", NULL, "sign" },	{ "eco", NULL, "group" },
	{ "dialled", "group", "address" },	{ "units", "group", "unit" },
	{ "panels", "group", "panel" },	{ "meters", NULL, "meter" },
	{ "readings", "meter", "point" },	{ "bays", NULL, "bay" },
};

const char *problem_of(const char *part, json_t *item)
{
	static const char *const ills[][2] = {
		{ "degraded", "it has had more than one fault for 20 good frames" },
		{ "silent", "no device has answered; check the wiring and the speed" },
		{ "failing", "faults, and no good frame; check the wiring and the speed" },
	};
	const char *problem = text_of(item, "problem"), *health;

	if (problem || strcmp(part, "buses") != 0)
		return problem;
	health = text_of(item, "health") ?: "";
	for (size_t i = 0; i < COUNT_OF(ills); i++)
		if (!strcmp(health, ills[i][0]))
			return ills[i][1];
	return NULL;
}

static json_t *name_of(const struct part *part, json_t *item)
{
	const char *outer = part->outer ? text_of(item, part->outer) : NULL;
	json_t *inner = part->inner ? json_object_get(item, part->inner) : NULL;
	char number[sizeof("-9223372036854775808")];

	if (!inner)
		return json_string("urbusd");
	snprintf(number, sizeof(number), "%" JSON_INTEGER_FORMAT, json_integer_value(inner));
	return json_sprintf("%s%s%s", outer ?: "", outer ? "/" : "",
			    json_string_value(inner) ?: number);
}

static void add_problems(json_t *problems, const struct part *part, json_t *items)
{
	json_t *by_text = json_object();

	for (size_t i = 0; i < json_array_size(items); i++) {
		json_t *item = json_array_get(items, i), *group, *count, *names;
		const char *text = problem_of(part->name, item);

		if (!text)
			continue;
		if (!json_object_get(by_text, text) &&
		    json_object_size(by_text) >= MAX_PROBLEMS_OF_PART)
			text = "various problems; see urbus status";
		group = json_object_get(by_text, text);
		if (!group) {
			group = json_pack("{s:s, s:s, s:i, s:[]}", "part", part->name, "problem",
					  text, "count", 0, "names");
			json_object_set_new(by_text, text, group);
			json_array_append(problems, group);
		}

		count = json_object_get(group, "count");
		json_integer_set(count, json_integer_value(count) + 1);
		names = json_object_get(group, "names");
		if (json_array_size(names) < MAX_NAMES_OF_PROBLEM)
			json_array_append_new(names, name_of(part, item));
	}
	json_decref(by_text);
}

static json_t *map_of(json_t *bays)
{
	size_t count = json_array_size(bays);
	char *letters = must_have(calloc(count + 1, 1));
	json_t *names = json_array(), *map;

	for (size_t i = 0; i < count; i++) {
		json_t *bay = json_array_get(bays, i);
		const char *state = text_of(bay, "state") ?: "";

		json_array_append_new(names, json_string(text_of(bay, "bay") ?: ""));
		letters[i] = *state && strchr("forc", *state) ? *state : 'u';
	}
	map = json_pack("{s:s, s:o, s:s}", "zone", text_of(json_array_get(bays, 0), "zone") ?: "",
			"names", names, "states", letters);
	free(letters);
	return map;
}

static json_t *maps_of(json_t *bays)
{
	json_t *by_zone = json_object(), *maps = json_array();

	for (size_t i = 0; i < json_array_size(bays); i++) {
		json_t *bay = json_array_get(bays, i);
		const char *zone = text_of(bay, "zone") ?: "";

		if (!json_object_get(by_zone, zone))
			json_object_set_new(by_zone, zone, json_array());
		json_array_append(json_object_get(by_zone, zone), bay);
	}
	for (void *at = json_object_iter(by_zone); at; at = json_object_iter_next(by_zone, at))
		json_array_append_new(maps, map_of(json_object_iter_value(at)));
	json_decref(by_zone);
	return maps;
}

json_t *overview_of(json_t *status)
{
	json_t *overview = json_copy(status), *problems = json_array();

	for (size_t i = 0; i < COUNT_OF(parts); i++)
		add_problems(problems, &parts[i], json_object_get(status, parts[i].name));
	json_object_set_new(overview, "problems", problems);
	json_object_set_new(overview, "maps", maps_of(json_object_get(status, "bays")));
	json_object_del(overview, "bays");
	return overview;
}
