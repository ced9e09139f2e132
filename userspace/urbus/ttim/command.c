// SPDX-License-Identifier: GPL-2.0-only
/* urbus ttim: a TTIM totalizer, by name. */
#include <limits.h>
#include <string.h>

#include "actions.h"
#include "confirm.h"
#include "table.h"

/* The manual does not say what to write to a command. */
#define COMMAND_VALUE	"1"

struct ttim_options ttim_given;

static struct {
	uint64_t zone;
	const char *order;
	bool function_4;
	bool function_6;
	bool binary_dates;
	bool count_255;
} given;

static const struct cli_option options[] = {
	{
		.name = "inputs", .letter = 'i', .value_name = "LIST", .text = &ttim_given.inputs,
		.help = "curve: only these inputs, such as 0,2-4",
	}, {
		.name = "from", .value_name = "DATE", .text = &ttim_given.from,
		.help = "curve: from this day, as YYYY-MM-DD",
	}, {
		.name = "to", .value_name = "DATE", .text = &ttim_given.to,
		.help = "curve: up to and including this day",
	}, {
		.name = "unit", .value_name = "UNIT", .text = &ttim_given.unit,
		.help = "curve: pulses or seconds, whatever the modes are now",
	}, {
		.name = "slots", .value_name = "N", .number = &ttim_given.slots,
		.min = 1, .max = URBUS_TTIM_DAYS,
		.help = "curve: read N days, whatever recorded-days says",
	}, {
		.name = "binary-dates", .flag = &given.binary_dates,
		.help = "curve: the days' dates are binary, not BCD",
	}, {
		.name = "count-255", .flag = &given.count_255,
		.help = "curve: 255 is a count, not a missing reading",
	}, {
		.name = "zone", .letter = 'z', .value_name = "N", .number = &given.zone,
		.min = 1, .max = URBUS_TTIM_ZONES, .help = "address zone 1 (default) or 2",
	}, {
		.name = "order", .letter = 'o', .value_name = "ORDER", .text = &given.order,
		.help = "word order abcd or cdab, instead of asking the device",
	}, {
		.name = "separate", .flag = &ttim.separate_totals,
		.help = "read the totals one by one",
	}, {
		.name = "function-4", .flag = &given.function_4,
		.help = "read with function 4, not 3",
	}, {
		.name = "function-6", .flag = &given.function_6,
		.help = "write with function 6 where it is taken, not 16",
	}, {
		.name = "access-code", .value_name = "N", .text = &ttim_given.access_code,
		.help = "send the maker's code before a write",
	},
	YES_OPTION,
	MASTER_TIMEOUT_OPTION,
	MASTER_RETRIES_OPTION,
	MASTER_GAP_OPTION,
	{}
};

static const struct action {
	const char *name;
	const char *operands;
	const char *help;
	int least;
	int most;
	int (*run)(int count, char **operands);
} actions[] = {
	{ "show", "", "print everything that can be read", 0, 0, ttim_show },
	{ "totals", "", "print each input's total and unit", 0, 0, ttim_totals },
	{ "counters", "", "print each input's pulses and seconds", 0, 0, ttim_counters },
	{ "curve", "", "print the load curve as CSV or JSON", 0, 0, ttim_curve },
	{ "get", "VARIABLE...", "print variables", 1, INT_MAX, ttim_get },
	{ "set", "VARIABLE VALUE", "change one; clock and time also take now", 2, 2, ttim_set },
	{ "mode", "INPUTS pulses|time", "change what some inputs measure", 2, 2, ttim_mode },
	{}
};

int ttim_take_variable(const char *name, unsigned int access)
{
	int variable = urbus_ttim_find(name);

	if (variable < 0) {
		report("unknown variable '%s'; see 'urbus ttim variables'", name);
		return -1;
	}
	if (!(urbus_ttim_describe(variable)->access & access)) {
		report("%s can only be %s", name,
		       access & URBUS_TTIM_READABLE ? "written" : "read");
		return -1;
	}
	return variable;
}

static void print_tables(void)
{
	struct table table = { .columns = 2 };
	const struct urbus_ttim_info *info;

	puts("\nActions:");
	for (const struct action *action = actions; action->name; action++) {
		table_add(&table, "  %s %s", action->name, action->operands);
		table_add(&table, "%s", action->help);
	}
	for (unsigned int i = 0; (info = urbus_ttim_describe(i)); i++) {
		if (info->kind != URBUS_TTIM_KIND_COMMAND)
			continue;
		table_add(&table, "  %s [VALUE]", info->name);
		table_add(&table, "%s", info->summary);
	}
	table_finish(&table);

	puts("\nVariables:");
	for (unsigned int i = 0; (info = urbus_ttim_describe(i)); i++) {
		if (info->kind == URBUS_TTIM_KIND_COMMAND)
			continue;
		table_add(&table, "  %s", info->name);
		table_add(&table, "%s", info->summary);
	}
	table_finish(&table);
}

static bool take_device(const char *node, const char *id)
{
	struct urbus_ttim_value order = {};

	if (given.order && urbus_ttim_parse(URBUS_TTIM_WORD_ORDER, given.order, &order)) {
		usage_error(&ttim_subcommand, "--order takes %s, not '%s'",
			    urbus_ttim_describe(URBUS_TTIM_WORD_ORDER)->values, given.order);
		return false;
	}

	ttim.node = node;
	ttim.order_given = given.order;
	ttim.link.order = order.number;
	ttim.link.flags = (given.zone == 2 ? URBUS_TTIM_ZONE_2 : 0) |
			  (given.function_4 ? URBUS_TTIM_FUNCTION_4 : 0) |
			  (given.function_6 ? URBUS_TTIM_FUNCTION_6 : 0) |
			  (given.binary_dates ? URBUS_TTIM_BINARY_DATES : 0) |
			  (given.count_255 ? URBUS_TTIM_COUNT_255 : 0);
	return take_number(&ttim_subcommand, "ID", id, 1, UINT8_MAX, &ttim.link.id);
}

static int run_action(const char *name, int count, char **operands)
{
	int variable = urbus_ttim_find(name);

	for (const struct action *action = actions; action->name; action++) {
		if (strcmp(action->name, name) != 0)
			continue;
		if (count < action->least || count > action->most)
			return usage_error(&ttim_subcommand, "%s takes %s", name,
					   action->most ? action->operands : "no operands");
		return action->run(count, operands);
	}

	if (variable < 0)
		return usage_error(&ttim_subcommand, "unknown action '%s'", name);
	if (urbus_ttim_describe(variable)->kind != URBUS_TTIM_KIND_COMMAND)
		return usage_error(&ttim_subcommand, "%s is a variable; put get or set before it",
				   name);
	if (count > 1)
		return usage_error(&ttim_subcommand, "%s takes at most one VALUE", name);
	return ttim_change(variable, count ? operands[0] : COMMAND_VALUE);
}

static int run_ttim(int count, char **operands)
{
	int status;

	if (count == 1 && !strcmp(operands[0], "variables"))
		return ttim_list_variables();
	if (count < 3)
		return usage_error(&ttim_subcommand, "give a bus, an ID, and then an action");
	if (!take_device(operands[0], operands[1]))
		return EXIT_USAGE;

	status = run_action(operands[2], count - 3, operands + 3);
	master_close();
	return status;
}

const struct subcommand ttim_subcommand = {
	.name = "ttim",
	.summary = "Read and set up a TTIM totalizer",
	.operands = "NODE ID ACTION [ARGUMENT...]",
	.details =
		"'urbus ttim variables' lists each variable's addresses and values.\n"
		"\n"
		"  urbus ttim modbus0 1 totals\n"
		"  urbus ttim modbus0 1 set clock now\n"
		"  urbus ttim modbus0 1 curve --inputs 0-3 --from 2026-03-01 >march.csv\n",
	.options = options,
	.more_help = print_tables,
	.run = run_ttim,
};
