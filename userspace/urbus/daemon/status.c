// SPDX-License-Identifier: GPL-2.0-only
/* urbus status: the daemon, and all that it runs. */
#include <stdlib.h>

#include "daemon/connection.h"
#include "data/status.h"
#include "subcommands.h"

static bool all, only_problems;

static void print_parts(json_t *status, bool with_headings)
{
	const char *name, *between = "";
	json_t *items;

	json_object_foreach(status, name, items) {
		if (!json_array_size(items))
			continue;
		if (with_headings) {
			fputs(between, stdout);
			put_escaped(name, stdout);
			puts(":");
		}
		print_items(items);
		between = "\n";
	}
}

static void add_problems(json_t *rows, json_t *part, json_t *status)
{
	const char *name = json_get_string(part, "name");
	json_t *items = json_object_get(status, name);

	for (size_t i = 0; i < json_array_size(items); i++) {
		json_t *item = json_array_get(items, i);

		json_array_append_new(rows, json_pack("{s:s, s:o, s:O}", "part", name, "name",
						      status_item_name(part, item), "problem",
						      json_object_get(item, "problem")));
	}
}

/* Causes come before their effects, since the daemon describes its parts in that order. */
static int show_problems(json_t *status)
{
	json_t *description = call_daemon(STATUS_DESCRIBE, NULL);
	json_t *parts = json_object_get(description, "parts"), *rows = json_array();
	bool is_well;

	for (size_t i = 0; i < json_array_size(parts); i++)
		add_problems(rows, json_array_get(parts, i), status);
	is_well = description && !json_array_size(rows);

	if (description && common.json)
		print_json(json_incref(rows));
	else
		print_items(rows);
	json_decref(rows);
	json_decref(description);
	return is_well ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int run(int count, char **operands)
{
	json_t *only = count == 1 ? json_operand(operands[0]) : NULL, *status;
	int result = EXIT_SUCCESS;

	if (count && !only)
		return usage_error(&status_subcommand, "name one part, or none");

	status = call_daemon("status", json_pack("{s:o*, s:b, s:o*}", "only", only, "all", all,
						 "problems", only_problems ? json_true() : NULL));
	if (!status)
		return failure_status();

	if (only_problems)
		result = show_problems(status);
	else if (common.json)
		print_json(json_incref(status));
	else
		print_parts(status, !count);
	json_decref(status);
	return result;
}

const struct subcommand status_subcommand = {
	.name = "status",
	.summary = "Show the daemon and its devices",
	.operands = "[PART]",
	.details = "A PART is a heading of the full output. Long parts show only the items that\n"
		   "have a problem, unless they are named.\n",
	.options = (const struct cli_option[]){
		{ .name = "all", .letter = 'a', .flag = &all, .help = "show long parts in full" },
		{ .name = "problems", .letter = 'p', .flag = &only_problems,
		  .help = "list only the problems, and exit with 1 if there are any" },
		{}
	},
	.run = run,
};
