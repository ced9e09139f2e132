// SPDX-License-Identifier: GPL-2.0-only
/* urbus journal: the daemon's numbered events. */
#include <stdlib.h>
#include <string.h>

#include "daemon/connection.h"
#include "subcommands.h"

#define LAST_EVENT	999999999999999

static uint64_t after, most;
static bool follow, only_new;

/* Quoted if need be, so that no text passes for further fields. */
static void print_field(const char *name, const char *text)
{
	if (*text && !strpbrk(text, " \"")) {
		printf("%s=%s", name, text);
		return;
	}

	printf("%s=\"", name);
	for (; *text; text++) {
		if (*text == '"' || *text == '\\')
			putchar('\\');
		putchar(*text);
	}
	putchar('"');
}

static void print_event(json_t *event)
{
	const char *name;
	json_t *value;
	int shown = 0;

	if (common.json) {
		print_json(json_incref(event));
		return;
	}

	/* The number, time and type come first, and need no names. */
	json_object_foreach(event, name, value) {
		char *text = value_text(value);

		if (shown++)
			putchar(' ');
		if (shown > 3)
			print_field(name, text);
		else
			fputs(text, stdout);
		free(text);
	}
	putchar('\n');
}

static bool is_wanted(json_t *event, int count, char **types)
{
	const char *type = json_string_value(json_object_get(event, "type"));

	for (int i = 0; type && i < count; i++)
		if (!strncmp(type, types[i], strlen(types[i])))
			return true;
	return !count;
}

/* Filtered here, since only the last event itself shows that the past has been gone through. */
static int print_events(json_int_t position, json_int_t last, int count, char **types)
{
	uint64_t printed = 0;

	while ((follow || position < last) && (!most || printed < most) && flush_output()) {
		struct rpc_message message = {};
		json_t *params = rpc_receive(&daemon_rpc, -1, &message) ? message.body : NULL;
		json_int_t first;

		if (!daemon_rpc.connected) {
			report("%s; go on with --after %lld", daemon_rpc.failure, position);
			return EXIT_FAILURE;
		}

		if (!json_unpack(params, "{s:I}", "seq", &position)) {
			if (is_wanted(params, count, types)) {
				print_event(params);
				printed++;
			}
		} else if (!json_unpack(params, "{s:I, s:I}", "first", &first, "last", &position) &&
			   (after || first > 1 || json_get_string(params, "reason"))) {
			report("events %lld to %lld are %s", first, position,
			       json_get_string(params, "reason") ?: "past the retention limit");
		}
		json_decref(params);
	}
	return EXIT_SUCCESS;
}

static int run(int count, char **operands)
{
	json_t *params = json_object(), *result;
	json_int_t last;

	if (only_new)
		follow = true;
	else
		json_add_integer(params, "after", (json_int_t)after);

	result = call_daemon("events.subscribe", params);
	if (!result)
		return EXIT_FAILURE;
	last = json_integer_value(json_object_get(result, "last"));
	json_decref(result);
	return print_events(only_new ? last : (json_int_t)after, last, count, operands);
}

const struct subcommand journal_subcommand = {
	.name = "journal",
	.summary = "Print the daemon's numbered events",
	.operands = "[TYPE...]",
	.details = "Prints the stored events, or those whose type begins with a TYPE, such as\n"
		   "'eco.'. The kernel's own events are shown by 'urbus events'.\n",
	.options = (const struct cli_option[]){
		{ .name = "after", .value_name = "N", .number = &after, .max = LAST_EVENT,
		  .help = "begin after event N" },
		{ .name = "follow", .letter = 'f', .flag = &follow, .help = "then wait for more" },
		{ .name = "new", .letter = 'n', .flag = &only_new,
		  .help = "wait for new ones only" },
		{ .name = "count", .letter = 'c', .value_name = "N", .number = &most, .min = 1,
		  .max = UINT32_MAX, .help = "stop after N events" },
		{}
	},
	.run = run,
};
