// SPDX-License-Identifier: GPL-2.0-only
/* urbus export: the daemon's histories, a page at a time. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/connection.h"
#include "subcommands.h"

static const char *from, *to, *unit, *detector, *panel;

/* A file gets a text as it is, and a terminal nothing that it would act on. */
static void print_part(const char *text)
{
	static int to_terminal = -1;

	if (to_terminal < 0)
		to_terminal = isatty(STDOUT_FILENO);
	if (to_terminal)
		put_escaped(text, stdout);
	else
		fputs(text, stdout);
}

/* A spreadsheet would run a text that begins like a formula. */
static void print_csv_text(const char *text)
{
	bool formula = *text && strchr("=+-@\t\r", *text);
	char *copy, *rest;

	if (!formula && !strpbrk(text, ",;\"\r\n")) {
		print_part(text);
		return;
	}

	copy = must_have(strdup(text));
	fputs(formula ? "\"'" : "\"", stdout);
	for (rest = copy; rest;) {
		print_part(strsep(&rest, "\""));
		fputs(rest ? "\"\"" : "\"", stdout);
	}
	free(copy);
}

void print_csv_row(json_t *values)
{
	for (size_t i = 0; i < json_array_size(values); i++) {
		json_t *value = json_array_get(values, i);

		if (i)
			putchar(',');
		if (json_is_string(value))
			print_csv_text(json_string_value(value));
		else if (json_is_integer(value))
			printf("%lld", json_integer_value(value));
		else if (json_is_real(value))
			printf("%.15g", json_real_value(value));
	}
	putchar('\n');
}

static void print_json_row(json_t *columns, json_t *values)
{
	json_t *object = json_object();

	for (size_t i = 0; i < json_array_size(columns); i++)
		json_object_set(object, json_string_value(json_array_get(columns, i)),
				json_array_get(values, i));
	print_json(object);
}

static int print_pages(json_t *params)
{
	bool first = true, more = true;

	while (more && flush_output()) {
		json_t *page = call_daemon("export", json_incref(params));
		json_t *columns = json_object_get(page, "columns");
		json_t *rows = json_object_get(page, "rows");

		if (!page)
			return failure_status();
		if (first && !common.json)
			print_csv_row(columns);
		for (size_t i = 0; i < json_array_size(rows); i++) {
			if (common.json)
				print_json_row(columns, json_array_get(rows, i));
			else
				print_csv_row(json_array_get(rows, i));
		}

		first = false;
		more = json_is_array(json_object_get(page, "cursor"));
		json_object_set(params, "cursor", json_object_get(page, "cursor"));
		json_decref(page);
	}
	return EXIT_SUCCESS;
}

static bool add_value(json_t *where, const char *column, const char *value)
{
	return !value || !json_object_set_new(where, column, json_operand(value));
}

static bool add_filter(json_t *where, char *filter)
{
	const char *column = strsep(&filter, "=");

	if (!filter)
		usage_error(&export_subcommand, "a filter is COLUMN=VALUE, not '%s'", column);
	return filter && add_value(where, column, filter);
}

static int run(int count, char **operands)
{
	json_t *where = json_object();
	json_t *params = json_pack("{s:o, s:s}", "where", where, "name", count ? *operands : NULL);
	int status = EXIT_USAGE;
	bool good;

	if (!params)
		return usage_error(&export_subcommand, "name what to export, such as 'traffic'");
	good = add_value(where, "unit", unit) && add_value(where, "detector", detector) &&
	       add_value(where, "panel", panel) &&
	       add_time(&export_subcommand, params, "from", from) &&
	       add_time(&export_subcommand, params, "to", to);
	for (int i = 1; good && i < count; i++)
		good = add_filter(where, operands[i]);

	if (good)
		status = print_pages(params);
	json_decref(params);
	return status;
}

const struct subcommand export_subcommand = {
	.name = "export",
	.summary = "Print what the daemon has stored, as CSV or JSON",
	.operands = "WHAT [COLUMN=VALUE...]",
	.details = "WHAT is 'traffic' or another export; a wrong one lists them all. Rows come\n"
		   "oldest first, with times in UTC. A TIME is ISO 8601, local unless it has a\n"
		   "zone, or a span back from now such as -2h.\n",
	.options = (const struct cli_option[]){
		{ .name = "from", .value_name = "TIME", .text = &from,
		  .help = "begin at this time" },
		{ .name = "to", .value_name = "TIME", .text = &to, .help = "end before this time" },
		{ .name = "unit", .value_name = "N", .text = &unit, .help = "as unit=N" },
		{ .name = "detector", .value_name = "N", .text = &detector,
		  .help = "as detector=N" },
		{ .name = "panel", .value_name = "N", .text = &panel, .help = "as panel=N" },
		{}
	},
	.run = run,
};
