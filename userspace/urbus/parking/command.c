// SPDX-License-Identifier: GPL-2.0-only
/* urbus parking: an operator's changes to bays and counts, through the daemon. */
#include <stdlib.h>
#include <string.h>

#include "daemon/connection.h"
#include "subcommands.h"
#include "values.h"

static const char *zone;

static const struct action {
	const char *name;
	const char *method;
	/* What a hold makes of a place; NULL for a correction. */
	const char *outcome;
} actions[] = {
	{ "reserve", "parking.reserve", "reserved" },
	{ "close", "parking.close", "closed" },
	{ "open", "parking.open", "open" },
	{ "correct", "parking.correct", NULL },
	{}
};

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

static void show(const struct action *action, json_t *result)
{
	json_int_t places = json_integer_value(json_object_get(result, "places"));
	json_t *items = json_pack("[O]", result);

	if (common.json)
		print_json(json_incref(result));
	else if (action->outcome)
		printf("%lld %s %s\n", places, places == 1 ? "place is" : "places are",
		       action->outcome);
	else
		print_items(items);
	json_decref(items);
}

static int run(int count, char **operands)
{
	const struct action *action = actions;
	json_t *params, *result;

	if (!count)
		return usage_error(&parking_subcommand, "an action is needed, such as reserve");
	while (action->name && strcasecmp(action->name, operands[0]) != 0)
		action++;
	if (!action->name)
		return usage_error(&parking_subcommand, "unknown action '%s'", operands[0]);

	params = action->outcome ? hold_params(action, count - 1, operands + 1) :
				   correction_params(count - 1, operands + 1);
	if (!params)
		return EXIT_USAGE;
	result = call_daemon(action->method, params);
	if (!result)
		return failure_status();
	show(action, result);
	json_decref(result);
	return EXIT_SUCCESS;
}

const struct subcommand parking_subcommand = {
	.name = "parking",
	.summary = "Reserve and close bays, and correct counts, through the daemon",
	.operands = "ACTION [BAY... | ZONE CARS]",
	.details = "To see the car park, use urbus status with zones, bays, signs or counters.\n"
		   "\n"
		   "  urbus parking reserve A-12 A-13\n"
		   "  urbus parking close --zone level-2\n"
		   "  urbus parking correct roof 37\n"
		   "\n"
		   "Actions:\n"
		   "  reserve BAY...     keep bays out of the free count, with an orange light\n"
		   "  close BAY...       likewise, with a red light\n"
		   "  open BAY...        end either\n"
		   "  correct ZONE CARS  set the cars in a zone that is counted at its gates\n",
	.options = (const struct cli_option[]){
		{ .name = "zone", .letter = 'z', .value_name = "ZONE", .text = &zone,
		  .help = "act on all of a zone, in place of bays" },
		{}
	},
	.run = run,
};
