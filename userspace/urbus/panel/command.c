// SPDX-License-Identifier: GPL-2.0-only
/* urbus panel: each action is one call to the daemon, which judges the values. */
#include <stdlib.h>
#include <string.h>

#include "cli/table.h"
#include "confirm.h"
#include "daemon/connection.h"
#include "subcommands.h"
#include "system/log.h"
#include "text/values.h"

#define MAX_OPERANDS	2

static const char *minutes, *ttl, *line;
static bool permanent, force, until_cleared;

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

static bool is_about_messages(const struct action *action)
{
	return is(action, "message") || is(action, "end-message");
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

/* A bare number counts in @unit_ms, and any other time must be a whole number of those. */
static bool add_time_span(json_t *params, const char *member, const char *text, int64_t unit_ms)
{
	int64_t number;

	if (parse_integer(text, &number))
		return !json_object_set_new(params, member, json_integer(number));
	if (parse_duration(text, &number) && !(number % unit_ms))
		return !json_object_set_new(params, member, json_integer(number / unit_ms));
	usage_error(&panel_subcommand, "'%s' is not a time in whole %s, such as 5min or 2h", text,
		    unit_ms == MS_PER_MINUTE ? "minutes" : "seconds");
	return false;
}

static bool add_panel(json_t *params, const char *member, char *text, bool may_be_all)
{
	char *code = strchr(text, '/');
	const char *group = json_get_string(params, "group");

	if (code) {
		*code++ = '\0';
		if (group && strcasecmp(group, text) != 0) {
			usage_error(&panel_subcommand, "both panels must be of one group");
			return false;
		}
		if (!add_operand(params, "group", text))
			return false;
	}
	if (may_be_all && !strcasecmp(code ?: text, "all"))
		return add_operand(params, "panel", "all");
	return add_operand(params, member, code ?: text);
}

static bool add_estimate(json_t *estimates, char *text)
{
	const char *code = strsep(&text, "=");
	json_t *estimate = json_object();
	int64_t number;

	json_array_append_new(estimates, estimate);
	if (text && (!strcmp(text, "cancelled") || !strcmp(text, "diverted") ||
		     !strcmp(text, "clear"))) {
		json_add_boolean(estimate, text, true);
	} else if (text && strchr(text, ':')) {
		json_add_string(estimate, "time", text);
	} else if (text && parse_integer(text, &number)) {
		if (number > 0 && number < 60)
			log_at(LEVEL_WARNING, "%s=%s means %s seconds; for minutes, write %s=%smin",
			       code, text, text, code, text);
		json_add_integer(estimate, "seconds", number);
	} else if (text && parse_duration(text, &number) && strcasecmp(text, "off") != 0) {
		json_add_integer(estimate, "seconds", number / MS_PER_SECOND);
	} else {
		usage_error(&panel_subcommand, "write an estimate as %s",
			    "27=90s, 27=4min, 27=14:35, 27=cancelled, 27=diverted or 27=clear");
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

	good = add_panel(params, "#panel", operands[0], is_about_messages(action));
	if (good && is(action, "replace"))
		return add_panel(params, "#spare", operands[1], false);
	if (good && is(action, "parameter") && strcasecmp(operands[1], "brightness") != 0)
		return add_operand(params, "name", operands[1]) &&
		       add_time_span(params, "value", operands[2], MS_PER_MINUTE);
	for (int i = 1; good && i < count; i++)
		good = is(action, "estimates") ?
		       add_estimate(json_object_get(params, "estimates"), operands[i]) :
		       add_operand(params, request->members[i - 1], operands[i]);
	return good;
}

static bool add_options(json_t *params, const struct action *action)
{
	if ((minutes && !is(action, "message") && !is(action, "mode") && !is(action, "incident")) ||
	    (permanent && !is(action, "mode")) || (line && !is_about_messages(action)) ||
	    ((ttl || until_cleared) && !is(action, "estimates")) ||
	    (force && !is(action, "parameter"))) {
		usage_error(&panel_subcommand, "that option does not go with %s", action->name);
		return false;
	}
	if (line && !json_get_string(params, "panel")) {
		usage_error(&panel_subcommand,
			    "--line picks among panels; give 'all' as the panel");
		return false;
	}
	if ((minutes && !add_time_span(params, "minutes", minutes, MS_PER_MINUTE)) ||
	    (ttl && !add_time_span(params, "ttl", ttl, MS_PER_SECOND)) ||
	    (line && !add_operand(params, "line", line)))
		return false;
	if (ttl && !json_get_integer(params, "ttl")) {
		usage_error(&panel_subcommand, "--ttl is at least 1s; see also --until-cleared");
		return false;
	}

	if (until_cleared)
		json_add_boolean(params, "until_cleared", true);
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
	else if (json_object_get(result, "panels"))
		print_items(json_object_get(result, "panels"));
	else if (!state)
		print_details(result);
	else if (!strcmp(state, "pending"))
		puts("pending: the panel is offline, and gets this when it connects");
	else
		puts(state);
}

static void warn_if_never_seen(json_t *result)
{
	json_t *details;

	if (strcmp(json_get_string(result, "state") ?: "", "pending") != 0)
		return;
	details = rpc_call(&daemon_rpc, "panel.show",
			   json_pack("{s:O, s:O}", "group", json_object_get(result, "group"),
				     "panel", json_object_get(result, "panel")));
	if (json_is_false(json_object_get(details, "seen")))
		log_at(LEVEL_WARNING,
		       "the code %lld has never been seen; if it is a slip, forget it",
		       json_get_integer(result, "panel"));
	json_decref(details);
}

static void print_notes(json_t *result)
{
	if (!common.json && json_get_string(result, "sent")) {
		fputs("sent as: ", stdout);
		put_escaped(json_get_string(result, "sent"), stdout);
		putchar('\n');
	}
	flush_output();
	if (json_get_string(result, "warning"))
		log_at(LEVEL_WARNING, "%s", json_get_string(result, "warning"));
	warn_if_never_seen(result);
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
	print_notes(result);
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
	{ "predefined", "PANEL INDEX TEXT", "set a presentation message; '' erases it",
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
	{ "replace", "OLD SPARE", "give a spare a dead one's code and content",
	  REQUEST(.danger = "the spare will lose its own code and content") },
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
		"message and end-message also take all, or GROUP/all. A MODE is standby,\n"
		"presentation, information or message. WHEN is a time such as 90s, 4min or\n"
		"14:35, or cancelled, diverted or clear.\n"
		"\n"
		"  urbus panel itinerary 7 27 '27 Plaza Mayor'\n"
		"  urbus panel estimates 7 27=4min\n"
		"  urbus panel message all 'Line 27 is diverted' --line 27 --for 2d\n",
	.options = (const struct cli_option[]){
		{ .name = "for", .alias = "minutes", .letter = 'm', .value_name = "TIME",
		  .text = &minutes, .help = "message, mode, incident: end it after this long" },
		{ .name = "line", .value_name = "NAME", .text = &line,
		  .help = "message all, end-message all: only this line's panels" },
		{ .name = "permanent", .flag = &permanent,
		  .help = "mode presentation: stay in it" },
		{ .name = "ttl", .value_name = "TIME", .text = &ttl,
		  .help = "estimates: how long they hold" },
		{ .name = "until-cleared", .flag = &until_cleared,
		  .help = "estimates: cancelled and diverted do not expire" },
		{ .name = "force", .letter = 'f', .flag = &force,
		  .help = "parameter: write it even if it has not changed" },
		YES_OPTION,
		{}
	},
	.actions = &(const struct action_set){ .table = actions },
	.run = run_panel,
};
