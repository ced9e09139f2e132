// SPDX-License-Identifier: GPL-2.0-only
/* The daemon's exports and status, narrowed to a group, a unit or a detector. */
#include <string.h>

#include "daemon/connection.h"
#include "eco/actions.h"
#include "text/values.h"

static json_t *filter_of(json_t *params)
{
	return json_pack("{s:O*, s:O*, s:O*}", "group", json_object_get(params, "group"), "unit",
			 json_object_get(params, "unit"), "detector",
			 json_object_get(params, "detector"));
}

static void take_page(json_t *page, void (*take)(json_t *row, void *context), void *context)
{
	json_t *columns = json_object_get(page, "columns"), *rows = json_object_get(page, "rows");
	json_t *row = json_object();

	for (size_t i = 0; i < json_array_size(rows); i++) {
		for (size_t j = 0; j < json_array_size(columns); j++)
			json_object_set_nocheck(row, json_string_value(json_array_get(columns, j)),
						json_array_get(json_array_get(rows, i), j));
		take(row, context);
	}
	json_decref(row);
}

bool read_rows(const char *export, json_t *params, void (*take)(json_t *row, void *context),
	       void *context)
{
	json_t *request = json_pack("{s:s, s:o, s:O*, s:O*}", "name", export, "where",
				    filter_of(params), "from", json_object_get(params, "from"),
				    "to", json_object_get(params, "to"));
	bool more = true;
	json_t *page;

	while (more && flush_output() && (page = call_daemon("export", json_incref(request)))) {
		take_page(page, take, context);
		json_object_set(request, "cursor", json_object_get(page, "cursor"));
		more = json_is_array(json_object_get(page, "cursor"));
		json_decref(page);
	}
	json_decref(request);
	return !more;
}

static bool passes(json_t *item, json_t *filter)
{
	const char *member;
	json_t *wanted;

	json_object_foreach(filter, member, wanted) {
		const char *text = json_get_string(item, member);

		if (text && json_is_string(wanted) ?
		    strcasecmp(text, json_string_value(wanted)) != 0 :
		    !json_equal(json_object_get(item, member), wanted))
			return false;
	}
	return true;
}

json_t *fetch_items(const char *part, json_t *params)
{
	json_t *status = call_daemon("status", json_pack("{s:s}", "only", part));
	json_t *items = json_object_get(status, part), *chosen, *filter;

	if (!status)
		return NULL;
	chosen = json_array();
	filter = filter_of(params);
	for (size_t i = 0; i < json_array_size(items); i++)
		if (passes(json_array_get(items, i), filter))
			json_array_append(chosen, json_array_get(items, i));
	json_decref(filter);
	json_decref(status);
	return chosen;
}

int64_t time_of(const json_t *object, const char *member)
{
	int64_t ms;

	return parse_time(json_get_string(object, member) ?: "", &ms) ? ms : 0;
}

void show_items(json_t *items)
{
	if (common.json)
		print_json(json_incref(items));
	else
		print_items(items);
}
