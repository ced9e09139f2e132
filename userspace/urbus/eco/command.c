// SPDX-License-Identifier: GPL-2.0-only
/* urbus eco: Eco-SICDV vehicle detectors, through the daemon. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "confirm.h"
#include "daemon/connection.h"
#include "subcommands.h"
#include "text/values.h"

static const char *group, *from, *to;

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

static int send_command(const char *method, json_t *params)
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

static int show_units(const char *method, json_t *params)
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

static int show_gaps(const char *method, json_t *params)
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

/* Each word of the action's operands, in lower case, is also the method's parameter. */
static bool add_operands(const struct invocation *call, json_t *params)
{
	const char *word = call->action->operands;

	for (int i = 0; i < call->count; i++) {
		char name[32] = "";
		size_t length = 0;

		for (; *word && *word != ' '; word++)
			if (*word != '[' && *word != ']')
				name[length++] = (char)tolower(*word);
		word += *word == ' ';
		if (!add_param(params, name, call->operands[i], !strcmp(name, "name")))
			return false;
	}
	return true;
}

/* An action's data is its danger, if it has one. */
static bool is_confirmed(const char *danger, json_t *params)
{
	if (json_is_true(json_object_get(params, "silent")))
		return confirm("A silent detector reports no traffic");
	return !danger || confirm("%s", danger);
}

static int perform(const struct invocation *call, int (*send)(const char *method, json_t *params))
{
	int status = EXIT_USAGE;
	char method[32];
	json_t *params;

	if ((from || to) && send != show_gaps)
		return usage_error(&eco_subcommand, "--from and --to go only with missing");

	snprintf(method, sizeof(method), "eco.%s", call->action->name);
	params = json_object();
	if (add_operands(call, params) && add_param(params, "group", group, true) &&
	    add_time(&eco_subcommand, params, "from", from) &&
	    add_time(&eco_subcommand, params, "to", to))
		status = is_confirmed(call->action->data, params) ? send(method, params) :
								    EXIT_FAILURE;
	json_decref(params);
	return status;
}

static int list_units(const struct invocation *call)
{
	return perform(call, show_units);
}

static int list_missing(const struct invocation *call)
{
	return perform(call, show_gaps);
}

static int run_request(const struct invocation *call)
{
	return perform(call, send_command);
}

static const struct action actions[] = {
	{ "list", "", "the units, and their state", list_units, NULL },
	{ "missing", "[UNIT] [DETECTOR]", "intervals that were never reported", list_missing,
	  NULL },
	{ "ping", "UNIT", "see whether a unit answers", run_request, NULL },
	{ "wake", "UNIT DEVICE", "have detectors listen for a minute", run_request, NULL },
	{ "get-mode", "UNIT DEVICE", "what a detector reports", run_request, NULL },
	{ "set-mode", "UNIT DEVICE MODE", "choose that", run_request, NULL },
	{ "get-interval", "UNIT", "the length of an interval", run_request, NULL },
	{ "set-interval", "UNIT SECONDS", "set that, from 10 to 3600", run_request, NULL },
	{ "clear", "UNIT [DEVICE]", "erase the reports that are waiting", run_request,
	  "Reports that have not yet arrived will be lost for good" },
	{ "totals", "UNIT DEVICE", "traffic since installation", run_request, NULL },
	{ "set-clock", "UNIT", "send the time now", run_request, NULL },
	{ "get-name", "UNIT [DEVICE]", "a device's description", run_request, NULL },
	{ "set-name", "UNIT DEVICE NAME", "set that, in up to 22 characters", run_request, NULL },
	{ "reset-sensor", "UNIT DEVICE", "demagnetize a sensor", run_request, NULL },
	{ "get-baseline", "UNIT DEVICE", "a sensor's resting value", run_request, NULL },
	{ "adjust-baseline", "UNIT DEVICE", "bring that to zero", run_request,
	  "A vehicle over the detector now will be taken for the empty road" },
	{ "start-test", "UNIT DEVICE VEHICLES GAP_MS OCCUPIED_MS", "make up vehicles", run_request,
	  "Made-up vehicles will be counted and stored like real ones" },
	{ "stop-test", "UNIT DEVICE", "stop that", run_request, NULL },
	{ "health", "UNIT [DEVICE]", "temperature and battery", run_request, NULL },
	{ "version", "UNIT [DEVICE]", "a device's firmware", run_request, NULL },
	{ "forget", "UNIT", "stop listing a unit that is gone", run_request, NULL },
	{}
};

static int run(int count, char **operands)
{
	return run_action(&eco_subcommand, NULL, count, operands);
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
	.actions = &(const struct action_set){ .table = actions },
	.run = run,
};
