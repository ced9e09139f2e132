// SPDX-License-Identifier: GPL-2.0-only
/* urbus ttim: a TTIM totalizer, by name. */
#include <string.h>

#include "actions.h"
#include "cli/table.h"
#include "confirm.h"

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

static const struct action actions[] = {
	{ "show", "", "print everything that can be read", ttim_show, NULL },
	{ "totals", "", "print each input's total and unit", ttim_totals, NULL },
	{ "counters", "", "print each input's pulses and seconds", ttim_counters, NULL },
	{ "curve", "", "print the load curve as CSV or JSON", ttim_curve, NULL },
	{ "get", "VARIABLE...", "print variables", ttim_get, NULL },
	{ "set", "VARIABLE VALUE", "change one; the clock also takes utc or local", ttim_set,
	  NULL },
	{ "mode", "INPUTS pulses|time", "change what some inputs measure", ttim_mode, NULL },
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

static int run_command(const struct invocation *call)
{
	return ttim_change(urbus_ttim_find(call->name),
			   call->count ? call->operands[0] : COMMAND_VALUE);
}

static bool derive_command(unsigned int variable, struct action *action)
{
	const struct urbus_ttim_info *info = urbus_ttim_describe(variable);

	if (info && info->kind == URBUS_TTIM_KIND_COMMAND)
		*action = (struct action){ info->name, "[VALUE]", info->summary, run_command,
					   NULL };
	return info;
}

static void print_variables(void)
{
	struct table table = { .columns = 2 };
	const struct urbus_ttim_info *info;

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

static int run_ttim(int count, char **operands)
{
	struct action action;
	int status, variable;

	if (count == 1 && !strcmp(operands[0], "variables"))
		return ttim_list_variables();
	if (count < 3)
		return usage_error(&ttim_subcommand, "give a bus, an ID, and then an action");
	if (!take_device(operands[0], operands[1]))
		return EXIT_USAGE;

	/* A command may also be given by its name in the manual. */
	variable = urbus_ttim_find(operands[2]);
	if (variable >= 0 && urbus_ttim_describe(variable)->kind == URBUS_TTIM_KIND_COMMAND)
		operands[2] = (char *)urbus_ttim_describe(variable)->name;
	else if (variable >= 0 && !find_action(ttim_subcommand.actions, operands[2], &action))
		return usage_error(&ttim_subcommand, "%s is a variable; put get or set before it",
				   operands[2]);
	status = run_action(&ttim_subcommand, operands[0], count - 2, operands + 2);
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
		"  urbus ttim modbus0 1 set clock utc\n"
		"  urbus ttim modbus0 1 curve --inputs 0-3 --from 2026-03-01 >march.csv\n",
	.options = options,
	.actions = &(const struct action_set){ actions, derive_command },
	.more_help = print_variables,
	.run = run_ttim,
};
