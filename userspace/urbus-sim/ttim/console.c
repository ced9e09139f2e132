// SPDX-License-Identifier: GPL-2.0-only
/* What can be typed at the simulated meters. */
#include <string.h>

#include "meter.h"
#include "text/values.h"

#define NO_METER	"no meter has that ID"
#define NO_INPUT	"give a meter's ID, and an input from 0 to 7"
#define MOST_SECONDS	(1000 * DAY_SECONDS)
/* One each 60 ms, the fastest that the inputs take. */
#define MOST_FLOW	15000

static bool number_from(const char *text, uint32_t most, uint32_t *number)
{
	int64_t parsed;

	if (!parse_within(text, 0, most, &parsed))
		return false;
	*number = parsed;
	return true;
}

static struct meter *meter_from(const char *text)
{
	uint32_t id;

	fleet_catch_up();
	return number_from(text, UINT8_MAX, &id) ? meter_with_id(id) : NULL;
}

static struct meter *input_from(char **operands, uint32_t *input)
{
	return number_from(operands[1], URBUS_TTIM_INPUTS - 1, input) ? meter_from(operands[0]) :
									NULL;
}

static const char *add_counts(int count, char **operands)
{
	uint32_t input, amount = 1;
	struct meter *meter = input_from(operands, &input);

	if (!meter)
		return NO_INPUT;
	if (count > 2 && !number_from(operands[2], UINT32_MAX, &amount))
		return "the amount is a number from 0 to 4294967295";
	meter_count(meter, input, amount);
	return NULL;
}

static const char *set_flow(int count, char **operands)
{
	bool steady = strcmp(operands[2], "random") != 0;
	uint32_t input, flow = 0;
	struct meter *meter = input_from(operands, &input);

	(void)count;
	if (!meter)
		return NO_INPUT;
	if (steady && !number_from(operands[2], MOST_FLOW, &flow))
		return "the flow is random, or a number from 0 to 15000";
	meter->inputs[input].steady = steady;
	meter->inputs[input].flow = flow;
	return NULL;
}

static const char *set_total(char **operands, uint32_t total)
{
	uint32_t input;
	struct meter *meter = input_from(operands, &input);

	if (!meter)
		return NO_INPUT;
	*meter_total(meter, input) = total;
	return NULL;
}

static const char *reset_total(int count, char **operands)
{
	(void)count;
	return set_total(operands, 0);
}

static const char *wrap_total(int count, char **operands)
{
	(void)count;
	return set_total(operands, UINT32_MAX);
}

static const char *set_variable(int count, char **operands)
{
	struct meter *meter = meter_from(operands[0]);
	int variable = urbus_ttim_find(operands[1]);
	struct urbus_ttim_value value;

	(void)count;
	if (!meter)
		return NO_METER;
	if (variable < 0 || !(urbus_ttim_describe(variable)->access & URBUS_TTIM_WRITABLE))
		return "no such variable can be written; see 'urbus ttim variables'";
	if (urbus_ttim_parse(variable, operands[2], &value))
		return "the variable cannot take that value; see 'urbus ttim variables'";
	if (variable == URBUS_TTIM_ID && value.number != meter->id && meter_with_id(value.number))
		return "another meter has that ID";

	meter_set(meter, variable, &value);
	fleet_settle();
	return NULL;
}

static const char *move_clocks(char **operands, bool powered)
{
	struct meter *only = meter_from(operands[0]);
	uint32_t seconds;

	if (!only && strcmp(operands[0], "all") != 0)
		return NO_METER;
	if (!number_from(operands[1], MOST_SECONDS, &seconds))
		return "give seconds from 0 to 86400000";

	for (struct meter *meter = fleet; meter < fleet + fleet_size; meter++)
		if (!only || meter == only)
			meter_run(meter, seconds, powered);
	return NULL;
}

static const char *advance(int count, char **operands)
{
	(void)count;
	return move_clocks(operands, true);
}

static const char *cut_power(int count, char **operands)
{
	(void)count;
	return move_clocks(operands, false);
}

static const char *set_dead(const char *id, bool dead)
{
	struct meter *meter = meter_from(id);

	if (!meter)
		return NO_METER;
	meter->dead = dead;
	return NULL;
}

static const char *kill_meter(int count, char **operands)
{
	(void)count;
	return set_dead(operands[0], true);
}

static const char *revive_meter(int count, char **operands)
{
	(void)count;
	return set_dead(operands[0], false);
}

static json_t *truth_of_record(const struct meter *meter, const struct meter_day *day,
			       unsigned int input)
{
	unsigned int step = meter->modes >> input & 1 ? 1 : URBUS_TTIM_STEP_SECONDS;
	json_t *quarters = json_array();
	char date[URBUS_TTIM_TEXT_SIZE];
	struct tm parts;

	strftime(date, sizeof(date), "%F", gmtime_r(&day->midnight, &parts));
	for (size_t i = 0; i < URBUS_TTIM_QUARTERS; i++) {
		uint8_t byte = day->quarters[input][i];

		json_array_append_new(quarters,
				      byte == NO_READING ? json_null() : json_integer(byte * step));
	}
	return json_pack("{s:s, s:i, s:s, s:I, s:o}", "date", date, "input", input,
			 "unit", ttim_unit(meter->modes, input),
			 "start_value", (json_int_t)day->start_values[input], "quarters", quarters);
}

static json_t *truth_of_variables(struct meter *meter)
{
	const struct urbus_ttim_info *info;
	json_t *variables = json_object();

	for (unsigned int i = 0; (info = urbus_ttim_describe(i)); i++) {
		struct urbus_ttim_value value = meter_get(meter, i);
		char text[URBUS_TTIM_TEXT_SIZE] = "";

		if (!(info->access & URBUS_TTIM_READABLE))
			continue;
		urbus_ttim_format(i, &value, text, sizeof(text));
		if (info->kind == URBUS_TTIM_KIND_NUMBER || i == URBUS_TTIM_ID ||
		    i == URBUS_TTIM_SPEED)
			json_add_integer(variables, info->name, value.number);
		else
			json_add_string(variables, info->name, text);
	}
	return variables;
}

static const char *print_truth(int count, char **operands)
{
	uint32_t days = URBUS_TTIM_DAYS;
	json_t *all;

	if (count && !number_from(operands[0], URBUS_TTIM_DAYS, &days))
		return "give days from 0 to 90";

	fleet_catch_up();
	all = json_array();
	for (struct meter *meter = fleet; meter < fleet + fleet_size; meter++) {
		size_t first = meter->day_count > days ? meter->day_count - days : 0;
		json_t *curve = json_array();

		for (size_t day = first; day < meter->day_count; day++)
			for (unsigned int i = 0; i < URBUS_TTIM_INPUTS; i++)
				json_array_append_new(curve,
						      truth_of_record(meter, &meter->days[day], i));
		json_array_append_new(all, json_pack("{s:i, s:b, s:b, s:i, s:o, s:o}",
						     "id", meter->id, "alive", !meter->dead,
						     "recording", meter->recording,
						     "restarts", meter->restarts,
						     "variables", truth_of_variables(meter),
						     "curve", curve));
	}
	print_json(all);
	return NULL;
}

const struct sim_command meter_commands[] = {
	{ "pulse", "ID INPUT [N]", "count N pulses, or seconds if timed", 2, 3, add_counts },
	{ "flow", "ID INPUT N|random", "count N in each quarter hour", 3, 3, set_flow },
	{ "set", "ID VARIABLE VALUE", "change a variable, such as total0", 3, 3, set_variable },
	{ "reset", "ID INPUT", "zero the total", 2, 2, reset_total },
	{ "wrap", "ID INPUT", "set the total so that one more wraps it", 2, 2, wrap_total },
	{ "advance", "ID|all SECONDS", "move the clock on, counting and recording", 2, 2, advance },
	{ "outage", "ID|all SECONDS", "move the clock on, as without power", 2, 2, cut_power },
	{ "kill", "ID", "stop answering, but go on counting", 1, 1, kill_meter },
	{ "revive", "ID", "answer again", 1, 1, revive_meter },
	{ "truth", "[DAYS]", "print all state as one line of JSON", 0, 1, print_truth },
	{}
};
