// SPDX-License-Identifier: GPL-2.0-only
/* urbus export: the daemon's histories, a page at a time. */
#include <stdlib.h>
#include <string.h>

#include "daemon/connection.h"
#include "subcommands.h"
#include "values.h"

static const char *from, *to, *unit, *detector, *panel;

/* A spreadsheet would run a text that begins like a formula. */
static void print_csv_text(const char *text)
{
	bool formula = *text && strchr("=+-@\t\r", *text);

	if (!formula && !strpbrk(text, ",;\"\r\n")) {
		fputs(text, stdout);
		return;
	}
	fputs(formula ? "\"'" : "\"", stdout);
	for (; *text; text++) {
		if (*text == '"')
			putchar('"');
		putchar(*text);
	}
	putchar('"');
}

static void print_csv_row(json_t *values)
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
			return daemon_rpc.code == RPC_INVALID_PARAMS ? EXIT_USAGE : EXIT_FAILURE;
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

/* Resolved here, so that a time without a zone is the user's and not the daemon's. */
static bool add_time(json_t *params, const char *name, const char *text)
{
	char utc[TIME_TEXT_SIZE];
	int64_t ms;

	if (!text)
		return true;
	if (*text == '-' && parse_duration(text + 1, &ms)) {
		ms = wall_ms() - ms;
	} else if (!parse_time(text, &ms)) {
		usage_error(&export_subcommand, "--%s takes a time such as %s, not '%s'", name,
			    "2026-03-29, 2026-03-29T14:30Z or -2h", text);
		return false;
	}
	json_add_string(params, name, format_time(ms, utc));
	return true;
}

static bool add_filter(json_t *where, char *filter)
{
	char *value = strchr(filter, '=');

	if (value) {
		*value++ = '\0';
		return !json_object_set_new(where, filter, json_operand(value));
	}
	usage_error(&export_subcommand, "a filter is COLUMN=VALUE, not '%s'", filter);
	return false;
}

static int run(int count, char **operands)
{
	json_t *where = json_pack("{s:s*, s:s*, s:s*}", "unit", unit, "detector", detector,
				  "panel", panel);
	json_t *params = json_pack("{s:s, s:o}", "name", count ? operands[0] : NULL, "where",
				   where);
	bool good = params && add_time(params, "from", from) && add_time(params, "to", to);
	int status = EXIT_USAGE;

	if (!params)
		return usage_error(&export_subcommand, "name what to export, such as 'traffic'");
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
	.options =
		(const struct cli_option[]){
			{ .name = "from",
			  .value_name = "TIME",
			  .text = &from,
			  .help = "begin at this time" },
			{ .name = "to",
			  .value_name = "TIME",
			  .text = &to,
			  .help = "end before this time" },
			{ .name = "unit", .value_name = "N", .text = &unit, .help = "as unit=N" },
			{ .name = "detector",
			  .value_name = "N",
			  .text = &detector,
			  .help = "as detector=N" },
			{ .name = "panel",
			  .value_name = "N",
			  .text = &panel,
			  .help = "as panel=N" },
			{} },
	.run = run,
};
