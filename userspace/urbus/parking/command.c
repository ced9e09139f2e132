// SPDX-License-Identifier: GPL-2.0-only
/* urbus parking: an operator's changes to bays and counts, through the daemon. */
#include <stdlib.h>
#include <string.h>

#include "daemon/connection.h"
#include "subcommands.h"
#include "text/values.h"

static const char *zone;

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

/* @outcome is what a hold makes of a place, or NULL for a correction. */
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
	json_decref(items);
}

static int perform(const struct action *action, json_t *params)
{
	char method[32];
	json_t *result;

	if (!params)
		return EXIT_USAGE;
	snprintf(method, sizeof(method), "parking.%s", action->name);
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

static const struct action actions[] = {
	{ "reserve", "[BAY...]", "keep bays out of the free count, with an orange light", hold,
	  "reserved" },
	{ "close", "[BAY...]", "likewise, with a red light", hold, "closed" },
	{ "open", "[BAY...]", "end either", hold, "open" },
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
	.summary = "Reserve and close bays, and correct counts, through the daemon",
	.operands = "ACTION [BAY... | ZONE CARS]",
	.details = "To see the car park, use urbus status with zones, bays, signs or counters.\n"
		   "\n"
		   "  urbus parking reserve A-12 A-13\n"
		   "  urbus parking close --zone level-2\n"
		   "  urbus parking correct roof 37\n",
	.actions = &(const struct action_set){ .table = actions },
	.options = (const struct cli_option[]){
		{ .name = "zone", .letter = 'z', .value_name = "ZONE", .text = &zone,
		  .help = "act on all of a zone, in place of bays" },
		{}
	},
	.run = run,
};
