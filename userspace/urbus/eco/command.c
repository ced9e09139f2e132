// SPDX-License-Identifier: GPL-2.0-only
/* urbus eco: Eco-SICDV vehicle detectors, through the daemon. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "confirm.h"
#include "daemon/connection.h"
#include "eco/actions.h"
#include "subcommands.h"
#include "text/values.h"

#define NO_PERIOD	(-1)

static const char *group, *from, *to, *shift;
static int period = NO_PERIOD;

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
	show_items(common.json || !failures ? result : json_object_get(result, "answers"));
	for (size_t i = 0; i < failed; i++)
		report_failure(json_array_get(failures, i));
	json_decref(result);
	return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int show_part(const char *method, json_t *params)
{
	json_t *items = fetch_items(!strcmp(method, "eco.list") ? "units" : "detectors", params);

	if (!items)
		return failure_status();
	show_items(items);
	json_decref(items);
	return EXIT_SUCCESS;
}

static int show_traffic(const char *method, json_t *params)
{
	(void)method;
	return print_totals(params, period == NO_PERIOD ? PER_HOUR : period);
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
		show_items(gaps);
	json_decref(gaps);
	return more ? failure_status() : EXIT_SUCCESS;
}

/* Intervals stay on unless they are turned off in so many words. */
static bool add_mode(json_t *params, const char *text)
{
	enum { INTERVALS, VEHICLES, SILENT, NO_INTERVALS };
	static const char *const words[] = {
		"intervals", "vehicles", "silent", "no-intervals", NULL
	};
	char *copy = must_have(strdup(text)), *rest = copy, known[WORD_LIST_SIZE];
	bool good = true;
	int word = 0;

	json_add_boolean(params, words[INTERVALS], true);
	while (rest && good) {
		good = parse_choice(strsep(&rest, ","), words, &word, known);
		json_add_boolean(params, words[word % NO_INTERVALS], word != NO_INTERVALS);
	}
	free(copy);
	if (!good)
		usage_error(&eco_subcommand, "MODE is one or more of: %s", known);
	return good;
}

/* A time with its unit and perhaps a sign, as a whole number of @unit_ms. */
static bool add_duration(json_t *params, const char *name, const char *text, int64_t unit_ms)
{
	int64_t ms;

	if (!parse_duration(text + (*text == '-' || *text == '+'), &ms) || ms % unit_ms) {
		usage_error(&eco_subcommand, "'%s' is not a time such as 90s or 5min%s", text,
			    unit_ms > 1 ? ", in whole seconds" : "");
		return false;
	}
	json_add_integer(params, name, (*text == '-' ? -ms : ms) / unit_ms);
	return true;
}

static bool add_start(json_t *params, const char *text)
{
	int64_t ms;

	if (parse_time(text, &ms))
		return !json_object_set_new(params, "start", json_time(ms));
	usage_error(&eco_subcommand, "START is a time such as 2026-03-29T14:30Z, not '%s'", text);
	return false;
}

/* The daemon judges the values. */
static bool add_param(json_t *params, const char *name, const char *text, bool is_text)
{
	int64_t number;

	if (!text)
		return true;
	if (!strcmp(name, "mode"))
		return add_mode(params, text);
	if (!strcmp(name, "start"))
		return add_start(params, text);
	if (!is_text && parse_integer(text, &number))
		return !json_object_set_new(params, name, json_integer(number));
	if (!strcmp(name, "seconds") || strstr(name, "_ms"))
		return add_duration(params, name, text, strstr(name, "_ms") ? 1 : MS_PER_SECOND);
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

/* For the actions on what is stored, where "all" is the same as leaving it out. */
static bool narrow_by_numbers(json_t *params)
{
	static const char *const members[] = { "unit", "detector", "batch", NULL };

	for (const char *const *member = members; *member; member++) {
		const char *text = json_get_string(params, *member);

		if (text && strcasecmp(text, "all") != 0) {
			usage_error(&eco_subcommand, "a %s is a number, not '%s'", *member, text);
			return false;
		}
		if (text)
			json_object_del(params, *member);
	}
	return true;
}

/* An action's data is its danger, if it has one. */
static bool is_confirmed(const char *danger, json_t *params)
{
	if (json_is_true(json_object_get(params, "silent")))
		return confirm("A silent detector reports no traffic");
	if (json_is_false(json_object_get(params, "intervals")))
		return confirm("The detector's traffic will no longer be recorded");
	return !danger || confirm("%s", danger);
}

static int perform(const struct invocation *call, int (*send)(const char *method, json_t *params))
{
	int status = EXIT_USAGE;
	char method[32];
	json_t *params;

	if (((from || to) && send != show_gaps && send != show_traffic) ||
	    (period != NO_PERIOD && send != show_traffic) || (shift && send != redate))
		return usage_error(&eco_subcommand, "that option does not go with %s",
				   call->action->name);

	snprintf(method, sizeof(method), "eco.%s", call->action->name);
	params = json_object();
	if (add_operands(call, params) && add_param(params, "group", group, true) &&
	    (!shift || add_duration(params, "shift", shift, MS_PER_SECOND)) &&
	    (send == send_command || narrow_by_numbers(params)) &&
	    add_time(&eco_subcommand, params, "from", from) &&
	    add_time(&eco_subcommand, params, "to", to))
		status = is_confirmed(call->action->data, params) ? send(method, params) :
								    EXIT_FAILURE;
	json_decref(params);
	return status;
}

static int list_part(const struct invocation *call)
{
	return perform(call, show_part);
}

static int list_traffic(const struct invocation *call)
{
	return perform(call, show_traffic);
}

static int list_held(const struct invocation *call)
{
	return perform(call, show_held);
}

static int run_redate(const struct invocation *call)
{
	return perform(call, redate);
}

static int run_discard(const struct invocation *call)
{
	return perform(call, discard);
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
	{ "list", "", "the units, and their state", list_part, NULL },
	{ "detectors", "[UNIT]", "their detectors, places and faults", list_part, NULL },
	{ "traffic", "[UNIT] [DETECTOR]", "totals for each period, as CSV", list_traffic, NULL },
	{ "missing", "[UNIT] [DETECTOR]", "intervals that were never reported", list_missing,
	  NULL },
	{ "held", "[UNIT]", "batches of reports with wrong dates", list_held, NULL },
	{ "redate", "UNIT BATCH [START]", "store a batch at its true time", run_redate, NULL },
	{ "discard", "UNIT [BATCH]", "delete held reports", run_discard,
	  "These reports can then no longer be re-dated" },
	{ "ping", "UNIT", "see whether a unit answers", run_request, NULL },
	{ "wake", "UNIT DEVICE", "have detectors listen for a minute", run_request, NULL },
	{ "get-mode", "UNIT DEVICE", "what a detector reports", run_request, NULL },
	{ "set-mode", "UNIT DEVICE MODE", "set what it reports", run_request, NULL },
	{ "get-interval", "UNIT", "the length of an interval", run_request, NULL },
	{ "set-interval", "UNIT SECONDS", "set that, from 10s to 1h", run_request, NULL },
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
	  "Its intervals will be flagged, and left out of the totals, while the test lasts" },
	{ "stop-test", "UNIT DEVICE", "stop that", run_request, NULL },
	{ "health", "UNIT [DEVICE]", "temperature and battery", run_request, NULL },
	{ "version", "UNIT [DEVICE]", "a device's firmware", run_request, NULL },
	{ "forget", "UNIT [DETECTOR]", "stop listing one that is gone", run_request, NULL },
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
		   "take about 30 s to wake. MODE is intervals, vehicles, silent or no-intervals,\n"
		   "or several with commas. A time may have a unit, as in 5min.\n"
		   "\n"
		   "  urbus eco health 12 all\n"
		   "  urbus eco set-interval 12 5min\n"
		   "  urbus eco traffic 12 --per day --from 2026-03-01\n"
		   "  urbus eco redate 12 1 --by -1h\n",
	.options = (const struct cli_option[]){
		{ .name = "group", .letter = 'g', .value_name = "NAME", .text = &group,
		  .help = "the daemon's section, if it has several" },
		{ .name = "from", .value_name = "TIME", .text = &from,
		  .help = "missing, traffic: begin here (ISO 8601, or -2h)" },
		{ .name = "to", .value_name = "TIME", .text = &to,
		  .help = "missing, traffic: end before this" },
		{ .name = "per", .value_name = "PERIOD", .choice = &period,
		  .choices = (const char *const[]){ "15min", "hour", "day", NULL },
		  .help = "traffic: 15min, hour (the default) or day" },
		{ .name = "by", .value_name = "TIME", .text = &shift,
		  .help = "redate: move the batch by this much, such as -1h" },
		{ .name = "yes", .letter = 'y', .flag = &assume_yes,
		  .help = "do not ask before losing or falsifying traffic" },
		{}
	},
	.actions = &(const struct action_set){ .table = actions },
	.run = run,
};
