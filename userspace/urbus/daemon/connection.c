// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "cli/table.h"
#include "daemon/connection.h"
#include "progress.h"
#include "text/values.h"

static void show_progress(const char *method, json_t *params)
{
	const char *message = json_string_value(json_object_get(params, "message"));

	if (message && !strcmp(method, "progress"))
		progress(0, 0, "%s", message);
}

struct rpc daemon_rpc = { .path = DEFAULT_SOCKET, .quiet = true, .notified = show_progress };

json_t *call_daemon(const char *method, json_t *params)
{
	json_t *result = rpc_call(&daemon_rpc, method, params);

	progress_clear();
	if (!result)
		report("%s", daemon_rpc.failure);
	return result;
}

int failure_status(void)
{
	return daemon_rpc.code == RPC_INVALID_PARAMS ? EXIT_USAGE : EXIT_FAILURE;
}

json_t *json_operand(const char *text)
{
	json_t *string = json_string(text);

	if (!string)
		report("'%s' is not UTF-8; set the terminal to that", text);
	return string;
}

bool add_time(const struct subcommand *subcommand, json_t *params, const char *name,
	      const char *text)
{
	char utc[TIME_TEXT_SIZE];
	int64_t ms;

	if (!text)
		return true;
	if (*text == '-' && parse_duration(text + 1, &ms)) {
		ms = wall_ms() - ms;
	} else if (!parse_time(text, &ms)) {
		usage_error(subcommand, "--%s takes a time such as %s, not '%s'", name,
			    "2026-03-29, 2026-03-29T14:30Z or -2h", text);
		return false;
	}
	json_add_string(params, name, format_time(ms, utc));
	return true;
}

char *value_text(json_t *value)
{
	char *text = NULL, *dumped = NULL;
	size_t length;
	FILE *stream = must_have(open_memstream(&text, &length));

	if (!value || json_is_null(value)) {
		fputs("-", stream);
	} else if (json_is_boolean(value)) {
		fputs(json_is_true(value) ? "yes" : "no", stream);
	} else if (json_is_real(value)) {
		fprintf(stream, "%.15g", json_real_value(value));
	} else {
		if (!json_is_string(value))
			dumped = must_have(json_dumps(value, JSON_COMPACT | JSON_ENCODE_ANY));
		put_escaped(dumped ? dumped : json_string_value(value), stream);
	}
	fclose(stream);
	free(dumped);
	return text;
}

/* In order of first appearance, but with the long text of a problem last. */
static json_t *columns_of(json_t *items)
{
	json_t *columns = json_object(), *value;
	const char *name;

	for (size_t i = 0; i < json_array_size(items); i++)
		json_object_foreach(json_array_get(items, i), name, value)
			json_object_set_new(columns, name, json_null());
	if (!json_object_del(columns, "problem"))
		json_object_set_new(columns, "problem", json_null());
	return columns;
}

void print_items(json_t *items)
{
	json_t *columns = columns_of(items), *unused;
	struct table table = { .columns = json_object_size(columns) };
	const char *name;

	json_object_foreach(columns, name, unused) {
		char *heading = must_have(strdup(name));

		for (char *at = heading; *at; at++)
			*at = isalnum((unsigned char)*at) ? (char)toupper(*at) : '_';
		table_add(&table, "%s", heading);
		free(heading);
	}

	for (size_t i = 0; i < json_array_size(items); i++) {
		json_object_foreach(columns, name, unused) {
			char *text = value_text(json_object_get(json_array_get(items, i), name));

			table_add(&table, "%s", text);
			free(text);
		}
	}
	if (table.columns)
		table_finish(&table);
	json_decref(columns);
}
