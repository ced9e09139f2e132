// SPDX-License-Identifier: GPL-2.0-only
/* urbus panel: each action is one call to the daemon, which judges the values. */
#include <stdlib.h>
#include <string.h>

#include "cli/table.h"
#include "confirm.h"
#include "daemon/connection.h"
#include "subcommands.h"
#include "text/values.h"

#define MAX_OPERANDS	2

static uint64_t minutes, ttl;
static bool permanent, force;

/**
 * struct request - how an action becomes a call
 * @method: the daemon's, if it is not named after the action
 * @members: the parameter of each operand after the panel; '#' before its name makes it a number
 * @fixed: other parameters, as JSON
 * @danger: what to ask about first
 */
struct request {
	const char *method;
	const char *members[MAX_OPERANDS];
	const char *fixed;
	const char *danger;
};

#define REQUEST(...)	run_request, &(const struct request){ __VA_ARGS__ }

static bool is(const struct action *action, const char *name)
{
	return !strcasecmp(action->name, name);
}

static bool add_operand(json_t *params, const char *member, const char *text)
{
	int64_t number;

	if (*member != '#')
		return !json_object_set_new(params, member, json_operand(text));
	if (!parse_integer(text, &number)) {
		usage_error(&panel_subcommand, "the %s is a whole number, not '%s'", member + 1,
			    text);
		return false;
	}
	json_add_integer(params, member + 1, number);
	return true;
}

static bool add_panel(json_t *params, char *text)
{
	char *slash = strchr(text, '/');

	if (!slash)
		return add_operand(params, "#panel", text);
	*slash = '\0';
	return add_operand(params, "group", text) && add_operand(params, "#panel", slash + 1);
}

static bool add_estimate(json_t *estimates, char *text)
{
	const char *code = strsep(&text, "=");
	json_t *estimate = json_object();
	int64_t number;

	json_array_append_new(estimates, estimate);
	if (text && (!strcmp(text, "cancelled") || !strcmp(text, "diverted"))) {
		json_add_boolean(estimate, text, true);
	} else if (text && strchr(text, ':')) {
		json_add_string(estimate, "time", text);
	} else if (text && parse_integer(text, &number)) {
		json_add_integer(estimate, "seconds", number);
	} else if (text && parse_duration(text, &number) && strcasecmp(text, "off") != 0) {
		json_add_integer(estimate, "seconds", number / MS_PER_SECOND);
	} else {
		usage_error(&panel_subcommand, "write an estimate as %s",
			    "27=90, 27=4min, 27=14:35, 27=cancelled or 27=diverted");
		return false;
	}
	return add_operand(estimate, "#itinerary", code);
}

static bool add_operands(json_t *params, const struct action *action, int count, char **operands)
{
	const struct request *request = action->data;
	bool good;

	if (is(action, "list"))
		return !count || add_operand(params, "group", operands[0]);
	if (is(action, "estimates"))
		json_object_set_new(params, "estimates", json_array());

	good = add_panel(params, operands[0]);
	for (int i = 1; good && i < count; i++)
		good = is(action, "estimates") ?
		       add_estimate(json_object_get(params, "estimates"), operands[i]) :
		       add_operand(params, request->members[i - 1], operands[i]);
	return good;
}

static bool add_options(json_t *params, const struct action *action)
{
	if ((minutes && !is(action, "message") && !is(action, "mode")) ||
	    (permanent && !is(action, "mode")) || (ttl && !is(action, "estimates")) ||
	    (force && !is(action, "parameter"))) {
		usage_error(&panel_subcommand, "that option does not go with %s", action->name);
		return false;
	}
	if (minutes)
		json_add_integer(params, "minutes", (json_int_t)minutes);
	if (ttl)
		json_add_integer(params, "ttl", (json_int_t)ttl);
	if (permanent)
		json_add_boolean(params, "permanent", true);
	if (force)
		json_add_boolean(params, "force", true);
	return true;
}

static void print_details(json_t *details)
{
	struct table table = { .columns = 2 };
	const char *name;
	json_t *value;

	json_object_foreach(details, name, value) {
		char *text = value_text(value);

		if (!json_is_array(value)) {
			table_add(&table, "%s", name);
			table_add(&table, "%s", text);
		}
		free(text);
	}
	table_finish(&table);

	json_object_foreach(details, name, value) {
		if (!json_array_size(value))
			continue;
		printf("\n%s:\n", name);
		print_items(value);
	}
}

static void print_result(const struct action *action, json_t *result)
{
	const char *state = json_string_value(json_object_get(result, "state"));

	if (common.json)
		print_json(json_incref(result));
	else if (is(action, "list") && !json_array_size(json_object_get(result, "panels")))
		report("no panel has connected yet");
	else if (is(action, "list"))
		print_items(json_object_get(result, "panels"));
	else if (!state)
		print_details(result);
	else if (!strcmp(state, "pending"))
		puts("pending: the panel is offline, and gets this when it connects");
	else
		puts(state);
}

static int perform(const struct action *action, json_t *params)
{
	const struct request *request = action->data;
	char method[MESSAGE_SIZE];
	json_t *result;

	if (request->danger && !confirm("%s", request->danger))
		return EXIT_FAILURE;
	snprintf(method, sizeof(method), "panel.%s", request->method ?: action->name);
	result = call_daemon(method, json_incref(params));
	if (!result)
		return failure_status();
	print_result(action, result);
	json_decref(result);
	return EXIT_SUCCESS;
}

static int run_request(const struct invocation *call)
{
	const struct request *request = call->action->data;
	json_t *params = json_loads(request->fixed ?: "{}", 0, NULL);
	int status = EXIT_USAGE;

	if (add_operands(params, call->action, call->count, call->operands) &&
	    add_options(params, call->action))
		status = perform(call->action, params);
	json_decref(params);
	return status;
}

static const struct action actions[] = {
	{ "list", "[GROUP]", "list the panels", REQUEST() },
	{ "show", "PANEL", "show all that is known and wanted", REQUEST() },
	{ "standby", "PANEL TEXT", "set the standby text; '' erases it",
	  REQUEST(.members = { "text" }) },
	{ "message", "PANEL TEXT", "show a free message",
	  REQUEST(.members = { "text" }) },
	{ "end-message", "PANEL", "go back to the mode before it", REQUEST() },
	{ "mode", "PANEL MODE", "change the mode",
	  REQUEST(.members = { "mode" }) },
	{ "predefined", "PANEL INDEX TEXT", "set a message of the presentation",
	  REQUEST(.members = { "#index", "text" }) },
	{ "enable", "PANEL INDEX", "put one into the presentation",
	  REQUEST(.method = "predefined", .members = { "#index" },
		  .fixed = "{\"visible\": true}") },
	{ "disable", "PANEL INDEX", "take one out of it",
	  REQUEST(.method = "predefined", .members = { "#index" },
		  .fixed = "{\"visible\": false}") },
	{ "clear-predefined", "PANEL", "erase them all",
	  REQUEST(.danger = "this erases all of the panel's predefined messages") },
	{ "itinerary", "PANEL CODE TEXT", "add or rename an itinerary",
	  REQUEST(.members = { "#itinerary", "text" }) },
	{ "hide", "PANEL CODE", "hide one",
	  REQUEST(.method = "itinerary", .members = { "#itinerary" },
		  .fixed = "{\"hidden\": true}") },
	{ "unhide", "PANEL CODE", "let it be shown again",
	  REQUEST(.method = "itinerary", .members = { "#itinerary" },
		  .fixed = "{\"hidden\": false}") },
	{ "incident", "PANEL CODE TEXT", "show a text in place of its estimate",
	  REQUEST(.method = "itinerary", .members = { "#itinerary", "incident" }) },
	{ "end-incident", "PANEL CODE", "stop that",
	  REQUEST(.method = "itinerary", .members = { "#itinerary" },
		  .fixed = "{\"incident\": \"\"}") },
	{ "remove-itinerary", "PANEL CODE", "remove one",
	  REQUEST(.members = { "#itinerary" }) },
	{ "clear-itineraries", "PANEL", "erase them all",
	  REQUEST(.danger = "this erases all of the panel's itineraries") },
	{ "estimates", "PANEL CODE=WHEN...", "give arrival estimates", REQUEST() },
	{ "parameter", "PANEL NAME VALUE", "set brightness, heartbeat or climate",
	  REQUEST(.members = { "name", "#value" }) },
	{ "code", "PANEL NEW", "give the panel another code",
	  REQUEST(.members = { "#code" },
		  .danger = "the panel will answer only to its new code") },
	{ "reset", "PANEL TARGET", "restart display, controller or modem",
	  REQUEST(.members = { "target" },
		  .danger = "the panel may go dark or offline while it restarts") },
	{ "clock", "PANEL", "set its clock now", REQUEST() },
	{ "restore", "PANEL", "send it everything again", REQUEST() },
	{ "clear-incidents", "PANEL", "drop the faults that it has reported", REQUEST() },
	{ "forget", "PANEL", "drop all that the daemon keeps of it",
	  REQUEST(.danger = "the daemon will lose this panel's messages and itineraries") },
	{}
};

static int run_panel(int count, char **operands)
{
	return run_action(&panel_subcommand, NULL, count, operands);
}

const struct subcommand panel_subcommand = {
	.name = "panel",
	.summary = "Use Indra bus-stop panels, through the daemon",
	.operands = "ACTION [PANEL] [VALUE...]",
	.details =
		"A PANEL is GROUP/CODE, or its code alone if there is one [indra] section.\n"
		"A MODE is standby, presentation, information or message. WHEN is seconds, a\n"
		"time such as 4min or 14:35, cancelled or diverted.\n"
		"\n"
		"  urbus panel itinerary 7 27 '27 Plaza Mayor'\n"
		"  urbus panel estimates 7 27=4min\n"
		"  urbus panel message city/7 'Stop closed' --minutes 30\n",
	.options = (const struct cli_option[]){
		{ .name = "minutes", .letter = 'm', .value_name = "N", .number = &minutes,
		  .max = UINT8_MAX, .help = "message, mode message: end it after this long" },
		{ .name = "permanent", .flag = &permanent,
		  .help = "mode presentation: stay in it" },
		{ .name = "ttl", .value_name = "SECONDS", .number = &ttl, .min = 1,
		  .max = MS_PER_DAY / MS_PER_SECOND, .help = "estimates: how long they hold" },
		{ .name = "force", .letter = 'f', .flag = &force,
		  .help = "parameter: write it even if it has not changed" },
		YES_OPTION,
		{}
	},
	.actions = &(const struct action_set){ .table = actions },
	.run = run_panel,
};
