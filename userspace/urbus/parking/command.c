// SPDX-License-Identifier: GPL-2.0-only
/* urbus parking: an operator's changes to bays, counts and signs, through the daemon. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/connection.h"
#include "parking/stays.h"
#include "subcommands.h"
#include "text/values.h"

static const char *zone, *duration;

/* Both return NULL after reporting wrong usage. */
static json_t *hold_params(const struct action *action, int count, char **operands)
{
	json_t *bays;

	if (!count == !zone) {
		usage_error(&parking_subcommand, "%s takes either bays or --zone", action->name);
		return NULL;
	}
	if (zone)
		return json_pack("{s:o}", "zone", json_operand(zone));

	bays = json_array();
	for (int i = 0; i < count; i++) {
		if (json_array_append_new(bays, json_operand(operands[i]))) {
			json_decref(bays);
			return NULL;
		}
	}
	return json_pack("{s:o}", "bays", bays);
}

static json_t *correction_params(int count, char **operands)
{
	int64_t cars;

	if (count != (zone ? 1 : 2) || !parse_integer(operands[count - 1], &cars)) {
		usage_error(&parking_subcommand, "correct takes a zone and the number of its cars");
		return NULL;
	}
	return json_pack("{s:o, s:I}", "zone", json_operand(zone ?: operands[0]), "cars",
			 (json_int_t)cars);
}

/* @outcome is what a hold makes of a place, or NULL if the result is an item. */
static void show(const char *outcome, json_t *result)
{
	json_int_t places = json_integer_value(json_object_get(result, "places"));
	json_t *items = json_pack("[O]", result);

	if (common.json)
		print_json(json_incref(result));
	else if (outcome)
		printf("%lld %s %s\n", places, places == 1 ? "place is" : "places are",
		       outcome);
	else
		print_items(items);
	if (!common.json && json_get_integer(result, "driven"))
		puts("The daemon still drives the lights. Once their sensors have been switched\n"
		     "off and on, hand the lights back with urbus parking release.");
	json_decref(items);
}

static int perform(const struct action *action, json_t *params)
{
	bool is_override = !strcmp(action->name, "sign");
	char method[32];
	json_t *result;

	if (!params)
		return EXIT_USAGE;
	if (duration && !is_override) {
		json_decref(params);
		return usage_error(&parking_subcommand, "--for is only for sign");
	}
	snprintf(method, sizeof(method), "parking.%s", is_override ? "override" : action->name);
	result = call_daemon(method, params);
	if (!result)
		return failure_status();
	show(action->data, result);
	json_decref(result);
	return EXIT_SUCCESS;
}

static int hold(const struct invocation *call)
{
	return perform(call->action, hold_params(call->action, call->count, call->operands));
}

static int correct(const struct invocation *call)
{
	return perform(call->action, correction_params(call->count, call->operands));
}

static int override(const struct invocation *call)
{
	const char *show = call->operands[1], *value = call->count > 2 ? call->operands[2] : NULL;
	bool is_offset = !strcasecmp(show, "offset");
	int64_t offset = 0, ms = 0;

	if (zone)
		return usage_error(&parking_subcommand, "sign takes a name, not --zone");
	if (is_offset && (!value || !parse_integer(value + (*value == '+'), &offset)))
		return usage_error(&parking_subcommand,
				   "offset takes a whole number; write -5 as 'offset -- -5'");
	if (duration && (!parse_duration(duration, &ms) || ms < MS_PER_SECOND))
		return usage_error(&parking_subcommand, "--for takes a time such as 90s or 2h");
	for (const char *at = value ?: ""; *at; at++)
		if (!isascii(*at))
			return usage_error(&parking_subcommand, "a sign shows only ASCII");

	return perform(call->action,
		       json_pack("{s:o, s:o, s:s*, s:o*, s:o*}", "sign",
				 json_operand(call->operands[0]), "show", json_operand(show),
				 "text", is_offset ? NULL : value, "offset",
				 is_offset ? json_integer(offset) : NULL, "seconds",
				 ms ? json_integer(ms / MS_PER_SECOND) : NULL));
}

static int forget(const struct invocation *call)
{
	if (zone)
		return usage_error(&parking_subcommand, "%s takes no --zone", call->name);
	return perform(call->action, json_object());
}

static int stays(const struct invocation *call)
{
	(void)call;
	return list_stays(zone);
}

static const struct action actions[] = {
	{ "reserve", "[BAY...]", "keep bays out of the free count, with an orange light", hold,
	  "reserved" },
	{ "close", "[BAY...]", "likewise, with a red light", hold, "closed" },
	{ "open", "[BAY...]", "end either", hold, "open" },
	{ "release", "[BAY...]", "stop driving lights, after a power cycle", hold,
	  "released" },
	{ "forget", "", "clear the holds of all that is no longer configured", forget,
	  "forgotten" },
	{ "sign", "SIGN WHAT [VALUE]", "closed, full, text TEXT, offset N, or auto",
	  override, NULL },
	{ "stays", "", "list the parked cars, the longest stay first", stays, NULL },
	{ "correct", "[ZONE] CARS", "set the cars in a zone that is counted at its gates", correct,
	  NULL },
	{}
};

static int run(int count, char **operands)
{
	return run_action(&parking_subcommand, NULL, count, operands);
}

const struct subcommand parking_subcommand = {
	.name = "parking",
	.summary = "Reserve and close bays, override signs and correct counts",
	.operands = "ACTION [OPERAND...]",
	.details = "To see the car park, use urbus status with zones, bays, signs or counters.\n"
		   "\n"
		   "  urbus parking reserve A-12 A-13\n"
		   "  urbus parking close --zone level-2\n"
		   "  urbus parking correct roof 37\n"
		   "  urbus parking sign entrance closed --for 2h\n"
		   "  urbus parking sign entrance offset -- -5\n",
	.actions = &(const struct action_set){ .table = actions },
	.options = (const struct cli_option[]){
		{ .name = "zone", .letter = 'z', .value_name = "ZONE", .text = &zone,
		  .help = "act on all of a zone, in place of bays" },
		{ .name = "for", .value_name = "DURATION", .text = &duration,
		  .help = "end a sign's override after this long" },
		{}
	},
	.run = run,
};
