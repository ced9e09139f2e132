// SPDX-License-Identifier: GPL-2.0-only
/* urbus status: the daemon, and all that it runs. */
#include <stdlib.h>

#include "daemon/connection.h"
#include "subcommands.h"

static bool all;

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

static int run(int count, char **operands)
{
	json_t *only = count == 1 ? json_operand(operands[0]) : NULL, *status;

	if (count && !only)
		return usage_error(&status_subcommand, "name one part, or none");

	status = call_daemon("status", json_pack("{s:o*, s:b}", "only", only, "all", all));
	if (!status)
		return failure_status();

	if (common.json)
		print_json(json_incref(status));
	else
		print_parts(status, !count);
	json_decref(status);
	return EXIT_SUCCESS;
}

const struct subcommand status_subcommand = {
	.name = "status",
	.summary = "Show the daemon and its devices",
	.operands = "[PART]",
	.details = "A PART is a heading of the full output. Long parts show only the items that\n"
		   "have a problem, unless they are named.\n",
	.options = (const struct cli_option[]){
		{ .name = "all", .letter = 'a', .flag = &all, .help = "show long parts in full" },
		{}
	},
	.run = run,
};
