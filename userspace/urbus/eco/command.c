// SPDX-License-Identifier: GPL-2.0-only
/* urbus eco: Eco-SICDV vehicle detectors, through the daemon. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "confirm.h"
#include "daemon/connection.h"
#include "subcommands.h"
#include "values.h"

static const char *group, *from, *to;

struct action {
	const char *name;
	/* In help. Each word, in lower case, is also the method's parameter. */
	const char *operands;
	const char *help;
	const char *danger;
	int (*run)(const char *method, json_t *params);
};

static void show(json_t *items)
{
	if (common.json)
		print_json(json_incref(items));
	else
		print_items(items);
}

static void report_failure(json_t *failure)
{
	json_t *device = json_object_get(failure, "device");
	char *name = value_text(device);

	report("unit %lld%s%s: %s", json_integer_value(json_object_get(failure, "unit")),
	       json_is_null(device) ? "" : ", device ", json_is_null(device) ? "" : name,
	       json_string_value(json_object_get(failure, "problem")));
	free(name);
}

static int run_command(const char *method, json_t *params)
{
	json_t *result = call_daemon(method, json_incref(params));
	json_t *failures = json_object_get(result, "failures");
	size_t failed = json_array_size(failures);

	if (!result)
		return failure_status();
	show(common.json || !failures ? result : json_object_get(result, "answers"));
	for (size_t i = 0; i < failed; i++)
		report_failure(json_array_get(failures, i));
	json_decref(result);
	return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int run_list(const char *method, json_t *params)
{
	json_t *status = call_daemon("status", json_pack("{s:s}", "only", "units"));
	json_t *units = json_object_get(status, "units"), *chosen;

	(void)method;
	(void)params;
	if (!status)
		return failure_status();
	chosen = json_array();
	for (size_t i = 0; i < json_array_size(units); i++) {
		json_t *unit = json_array_get(units, i);

		if (!group || !strcasecmp(group, json_string_value(json_object_get(unit, "group"))))
			json_array_append(chosen, unit);
	}
	show(chosen);
	json_decref(chosen);
	json_decref(status);
	return EXIT_SUCCESS;
}

static int run_missing(const char *method, json_t *params)
{
	json_t *gaps = json_array(), *page;
	bool more = true;

	while (more && (page = call_daemon(method, json_incref(params)))) {
		json_array_extend(gaps, json_object_get(page, "gaps"));
		json_object_set(params, "cursor", json_object_get(page, "cursor"));
		more = json_is_array(json_object_get(page, "cursor"));
		json_decref(page);
	}
	if (!more)
		show(gaps);
	json_decref(gaps);
	return more ? failure_status() : EXIT_SUCCESS;
}

static const struct action actions[] = {
	{ "list", "", "the units, and their state", NULL, run_list },
	{ "missing", "[UNIT] [DETECTOR]", "intervals that were never reported", NULL, run_missing },
	{ "ping", "UNIT", "see whether a unit answers", NULL, run_command },
	{ "wake", "UNIT DEVICE", "have detectors listen for a minute", NULL, run_command },
	{ "get-mode", "UNIT DEVICE", "what a detector reports", NULL, run_command },
	{ "set-mode", "UNIT DEVICE MODE", "choose that", NULL, run_command },
	{ "get-interval", "UNIT", "the length of an interval", NULL, run_command },
	{ "set-interval", "UNIT SECONDS", "set that, from 10 to 3600", NULL, run_command },
	{ "clear", "UNIT [DEVICE]", "erase the reports that are waiting",
	  "Reports that have not yet arrived will be lost for good", run_command },
	{ "totals", "UNIT DEVICE", "traffic since installation", NULL, run_command },
	{ "set-clock", "UNIT", "send the time now", NULL, run_command },
	{ "get-name", "UNIT [DEVICE]", "a device's description", NULL, run_command },
	{ "set-name", "UNIT DEVICE NAME", "set that, in up to 22 characters", NULL, run_command },
	{ "reset-sensor", "UNIT DEVICE", "demagnetize a sensor", NULL, run_command },
	{ "get-baseline", "UNIT DEVICE", "a sensor's resting value", NULL, run_command },
	{ "adjust-baseline", "UNIT DEVICE", "bring that to zero",
	  "A vehicle over the detector now will be taken for the empty road", run_command },
	{ "start-test", "UNIT DEVICE VEHICLES GAP_MS OCCUPIED_MS", "make up vehicles",
	  "Made-up vehicles will be counted and stored like real ones", run_command },
	{ "stop-test", "UNIT DEVICE", "stop that", NULL, run_command },
	{ "health", "UNIT [DEVICE]", "temperature and battery", NULL, run_command },
	{ "version", "UNIT [DEVICE]", "a device's firmware", NULL, run_command },
	{ "forget", "UNIT", "stop listing a unit that is gone", NULL, run_command },
	{}
};

static void print_actions(void)
{
	enum { HELP_COLUMN = 32 };

	puts("\nActions:");
	for (const struct action *action = actions; action->name; action++) {
		int width = printf("  %s %s", action->name, action->operands);

		if (width >= HELP_COLUMN) {
			putchar('\n');
			width = 0;
		}
		printf("%*s%s\n", HELP_COLUMN - width, "", action->help);
	}
}

static bool add_mode(json_t *params, const char *text)
{
	static const char *const words[] = { "intervals", "vehicles", "silent", NULL };
	char *copy = must_have(strdup(text)), *rest = copy;
	bool good = true;

	for (const char *const *word = words; *word; word++)
		json_add_boolean(params, *word, false);
	while (rest && good) {
		const char *given = strsep(&rest, ",");
		const char *const *word = words;

		while (*word && strcasecmp(*word, given) != 0)
			word++;
		good = *word;
		if (good)
			json_add_boolean(params, *word, true);
	}
	free(copy);
	if (!good)
		usage_error(&eco_subcommand, "MODE is intervals, vehicles or silent, or several");
	return good;
}

/* The daemon judges the values. */
static bool add_param(json_t *params, const char *name, const char *text, bool is_text)
{
	int64_t number;

	if (!text)
		return true;
	if (!strcmp(name, "mode"))
		return add_mode(params, text);
	if (!is_text && parse_integer(text, &number))
		return !json_object_set_new(params, name, json_integer(number));
	return !json_object_set_new(params, name, json_operand(text));
}

static bool add_operands(const struct action *action, int count, char **operands, json_t *params)
{
	const char *word = action->operands;

	for (; count && *word; count--) {
		char name[sizeof("occupied_ms")] = "";
		size_t length = 0;

		for (; *word && *word != ' '; word++)
			if (*word != '[' && *word != ']')
				name[length++] = (char)tolower(*word);
		word += *word == ' ';
		if (!add_param(params, name, *operands++, !strcmp(name, "name")))
			return false;
	}
	if (!count && (!*word || *word == '['))
		return true;
	usage_error(&eco_subcommand, "%s takes %s", action->name,
		    *action->operands ? action->operands : "nothing more");
	return false;
}

static bool is_confirmed(const struct action *action, json_t *params)
{
	if (json_is_true(json_object_get(params, "silent")))
		return confirm("A silent detector reports no traffic");
	return !action->danger || confirm("%s", action->danger);
}

static int run(int count, char **operands)
{
	const struct action *action = actions;
	int status = EXIT_USAGE;
	char method[32];
	json_t *params;

	if (!count)
		return usage_error(&eco_subcommand, "an action is needed, such as list");
	while (action->name && strcasecmp(action->name, operands[0]) != 0)
		action++;
	if (!action->name)
		return usage_error(&eco_subcommand, "unknown action '%s'", operands[0]);
	if ((from || to) && action->run != run_missing)
		return usage_error(&eco_subcommand, "--from and --to go only with missing");

	snprintf(method, sizeof(method), "eco.%s", action->name);
	params = json_object();
	if (add_operands(action, count - 1, operands + 1, params) &&
	    add_param(params, "group", group, true) &&
	    add_time(&eco_subcommand, params, "from", from) &&
	    add_time(&eco_subcommand, params, "to", to))
		status = is_confirmed(action, params) ? action->run(method, params) : EXIT_FAILURE;
	json_decref(params);
	return status;
}

const struct subcommand eco_subcommand = {
	.name = "eco",
	.summary = "Use Eco-SICDV vehicle detectors, through the daemon",
	.operands = "ACTION [UNIT] [DEVICE] [VALUE...]",
	.details = "UNIT is an installation's number, or all. DEVICE is a detector from 1 to 16,\n"
		   "all, unit (the default) or unit2, its other processor. Detectors sleep, and\n"
		   "take about 30 s to wake. MODE is intervals, vehicles or silent, or several\n"
		   "with commas.\n"
		   "\n"
		   "  urbus eco health 12 all\n"
		   "  urbus eco set-mode 12 3 intervals,vehicles\n"
		   "  urbus eco missing --from 2026-03-01\n",
	.options = (const struct cli_option[]){
		{ .name = "group", .letter = 'g', .value_name = "NAME", .text = &group,
		  .help = "the daemon's section, if it has several" },
		{ .name = "from", .value_name = "TIME", .text = &from,
		  .help = "missing: begin here (ISO 8601, or such as -2h)" },
		{ .name = "to", .value_name = "TIME", .text = &to,
		  .help = "missing: end before this" },
		{ .name = "yes", .letter = 'y', .flag = &assume_yes,
		  .help = "do not ask before losing or falsifying traffic" },
		{}
	},
	.more_help = print_actions,
	.run = run,
};
