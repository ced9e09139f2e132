// SPDX-License-Identifier: GPL-2.0-only
/* urbus panel: each action is one call to the daemon, which judges the values. */
#include <stdlib.h>
#include <string.h>

#include "confirm.h"
#include "daemon/connection.h"
#include "subcommands.h"
#include "table.h"
#include "values.h"

#define MAX_OPERANDS	2

static uint64_t minutes, ttl;
static bool permanent, force;

/**
 * struct action - what can be done to a panel
 * @name: as it is typed
 * @operands: those after the panel, for help
 * @help: one short line
 * @method: the daemon's, if it is not named after the action
 * @members: the parameter of each operand; '#' before its name makes it a number
 * @fixed: other parameters, as JSON
 * @danger: what to ask about first
 */
static const struct action {
	const char *name;
	const char *operands;
	const char *help;
	const char *method;
	const char *members[MAX_OPERANDS + 1];
	const char *fixed;
	const char *danger;
} actions[] = {
	{ "list", "[GROUP]", .help = "list the panels" },
	{ "show", "", .help = "show all that is known and wanted" },
	{ "standby", "TEXT", "set the standby text; '' erases it", .members = { "text" } },
	{ "message", "TEXT", "show a free message", .members = { "text" } },
	{ "end-message", "", .help = "go back to the mode before it" },
	{ "mode", "MODE", "change the mode", .members = { "mode" } },
	{ "predefined", "INDEX TEXT", "set a message of the presentation",
	  .members = { "#index", "text" } },
	{ "enable", "INDEX", "put one into the presentation", "predefined", { "#index" },
	  .fixed = "{\"visible\": true}" },
	{ "disable", "INDEX", "take one out of it", "predefined", { "#index" },
	  .fixed = "{\"visible\": false}" },
	{ "clear-predefined", "", "erase them all",
	  .danger = "this erases all of the panel's predefined messages" },
	{ "itinerary", "CODE TEXT", "add or rename an itinerary",
	  .members = { "#itinerary", "text" } },
	{ "hide", "CODE", "hide one", "itinerary", { "#itinerary" },
	  .fixed = "{\"hidden\": true}" },
	{ "unhide", "CODE", "let it be shown again", "itinerary", { "#itinerary" },
	  .fixed = "{\"hidden\": false}" },
	{ "incident", "CODE TEXT", "show a text in place of its estimate", "itinerary",
	  .members = { "#itinerary", "incident" } },
	{ "end-incident", "CODE", "stop that", "itinerary", { "#itinerary" },
	  .fixed = "{\"incident\": \"\"}" },
	{ "remove-itinerary", "CODE", "remove one", .members = { "#itinerary" } },
	{ "clear-itineraries", "", "erase them all",
	  .danger = "this erases all of the panel's itineraries" },
	{ "estimates", "CODE=WHEN...", .help = "give arrival estimates" },
	{ "parameter", "NAME VALUE", "set brightness, heartbeat or climate",
	  .members = { "name", "#value" } },
	{ "code", "NEW", "give the panel another code", .members = { "#code" },
	  .danger = "the panel will answer only to its new code" },
	{ "reset", "TARGET", "restart display, controller or modem", .members = { "target" },
	  .danger = "the panel may go dark or offline while it restarts" },
	{ "clock", "", .help = "set its clock now" },
	{ "restore", "", .help = "send it everything again" },
	{ "clear-incidents", "", .help = "drop the faults that it has reported" },
	{ "forget", "", "drop all that the daemon keeps of it",
	  .danger = "the daemon will lose this panel's messages and itineraries" },
	{}
};

static bool is(const struct action *action, const char *name)
{
	return !strcasecmp(action->name, name);
}

static void print_actions(void)
{
	struct table table = { .columns = 2 };

	puts("\nActions:");
	for (const struct action *action = actions; action->name; action++) {
		table_add(&table, "  %s %s%s", action->name, is(action, "list") ? "" : "PANEL ",
			  action->operands);
		table_add(&table, "%s", action->help);
	}
	table_finish(&table);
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
	int wanted = 1;
	bool good;

	while (action->members[wanted - 1])
		wanted++;
	if (is(action, "list") ? count > 1 :
	    is(action, "estimates") ? count < 2 : count != wanted) {
		usage_error(&panel_subcommand, "%s takes %s%s%s", action->name,
			    is(action, "list") ? "" : "PANEL", *action->operands ? " " : "",
			    action->operands);
		return false;
	}
	if (is(action, "list"))
		return !count || add_operand(params, "group", operands[0]);

	if (is(action, "estimates"))
		json_object_set_new(params, "estimates", json_array());
	good = add_panel(params, operands[0]);
	for (int i = 1; good && i < count; i++)
		good = is(action, "estimates") ?
		       add_estimate(json_object_get(params, "estimates"), operands[i]) :
		       add_operand(params, action->members[i - 1], operands[i]);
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
	char method[MESSAGE_SIZE];
	json_t *result;

	if (action->danger && !confirm("%s", action->danger))
		return EXIT_FAILURE;
	snprintf(method, sizeof(method), "panel.%s", action->method ?: action->name);
	result = call_daemon(method, json_incref(params));
	if (!result)
		return failure_status();
	print_result(action, result);
	json_decref(result);
	return EXIT_SUCCESS;
}

static int run_panel(int count, char **operands)
{
	const struct action *action = actions;
	int status = EXIT_USAGE;
	json_t *params;

	if (!count)
		return usage_error(&panel_subcommand, "an action is needed, such as list");
	while (action->name && !is(action, operands[0]))
		action++;
	if (!action->name)
		return usage_error(&panel_subcommand, "unknown action '%s'", operands[0]);

	params = json_loads(action->fixed ?: "{}", 0, NULL);
	if (add_operands(params, action, count - 1, operands + 1) && add_options(params, action))
		status = perform(action, params);
	json_decref(params);
	return status;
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
	.more_help = print_actions,
	.run = run_panel,
};
