// SPDX-License-Identifier: GPL-2.0-only
/* The status of all modules, and the description of its parts. */
#include <string.h>

#include "data/status.h"
#include "module.h"

/* Of a long listing, in the overview. */
#define MAX_PROBLEMS_SHOWN	100

/* Takes over @items. */
static json_t *only_problems(json_t *items, size_t most)
{
	json_t *kept = json_array();

	for (size_t i = 0; i < json_array_size(items) && json_array_size(kept) < most; i++)
		if (json_get_string(json_array_get(items, i), "problem"))
			json_array_append(kept, json_array_get(items, i));
	json_decref(items);
	return kept;
}

static void on_status(struct call *call, json_t *params)
{
	char known[WORD_LIST_SIZE] = "";
	int all = false, problems = false;
	const struct listing *listing;
	const char *only = NULL;
	json_t *result;

	(void)params;
	if (!call_unpack(call, "{s?s, s?b, s?b}", "only", &only, "all", &all, "problems",
			 &problems))
		return;

	result = json_object();
	for_each_entry_of(listing, listings) {
		json_t *items;

		append_word(known, listing->name);
		if (only && strcmp(only, listing->name) != 0)
			continue;
		items = json_array();
		listing->fill(items);
		if (problems)
			items = only_problems(items, SIZE_MAX);
		else if (listing->is_long && !only && !all)
			items = only_problems(items, MAX_PROBLEMS_SHOWN);
		json_object_set_new(result, listing->name, items);
	}

	if (json_object_size(result)) {
		call_reply(call, result);
		return;
	}
	json_decref(result);
	call_fail(call, RPC_INVALID_PARAMS, "the status has no part '%.100s'; there are: %s", only,
		  known);
}

static json_t *words_of(const char *text)
{
	json_t *words = json_array();

	while (text && *text) {
		size_t length = strcspn(text, " ");

		json_array_append_new(words, json_stringn(text, length));
		text += length + !!text[length];
	}
	return words;
}

static json_t *describe_metrics(const struct metric *metric)
{
	json_t *list = json_array();

	for (; metric && metric->member; metric++)
		json_array_append_new(list,
				      json_pack("{s:s, s:s, s:s, s:i}", "member", metric->member,
						"name", metric->name, "help", metric->help,
						"divisor", metric->divisor ?: 1));
	return list;
}

static json_t *describe_part(const struct listing *part)
{
	return json_pack("{s:s, s:o, s:b, s:s?, s:b, s:s?, s:o, s:o?, s:o, s:o}",
			 "name", part->name, "keys", words_of(part->keys), "long", part->is_long,
			 "events", part->events, "event_has_item", part->event_has_item,
			 "changed_by", part->changed_by ?: part->events,
			 "routine_events", words_of(part->routine_events),
			 "follows", part->follows ? words_of(part->follows) : NULL,
			 "labels", words_of(part->labels),
			 "metrics", describe_metrics(part->metrics));
}

static void on_describe(struct call *call, json_t *params)
{
	const struct listing *listing;
	json_t *parts;

	(void)params;
	if (!call_unpack(call, "{}"))
		return;
	parts = json_array();
	for (enum tier tier = 0; tier < TIERS; tier++)
		for_each_entry_of(listing, listings)
			if (listing->tier == tier)
				json_array_append_new(parts, describe_part(listing));
	call_reply(call, json_pack("{s:o}", "parts", parts));
}

const struct module status_module = {
	.methods = (const struct method[]){
		{ "status", on_status }, { STATUS_DESCRIBE, on_describe }, {}
	},
};
