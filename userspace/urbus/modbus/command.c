// SPDX-License-Identifier: GPL-2.0-only
/* urbus modbus: any Modbus device, by address and type. */
#include <stdlib.h>
#include <string.h>

#include "actions.h"

struct modbus_options modbus_given;

static const struct cli_option options[] = {
	{
		.name = "type", .letter = 'T', .value_name = "TYPE", .text = &modbus_given.type,
		.help = "u16 (default), s32, f32 or another type; see below",
	}, {
		.name = "order", .letter = 'o', .value_name = "ORDER", .text = &modbus_given.order,
		.help = "byte order: abcd (default) cdab badc dcba",
	}, {
		.name = "bits", .value_name = "N[-M]", .text = &modbus_given.form[OPTION_BITS],
		.help = "read: only these bits, from 0 at the least significant",
	}, {
		.name = "invalid", .value_name = "HEX,...",
		.text = &modbus_given.form[OPTION_INVALID],
		.help = "read: raw bits that mean \"no value\", such as 7fff",
	}, {
		.name = "exponent", .value_name = "ADDRESS",
		.text = &modbus_given.form[OPTION_EXPONENT],
		.help = "read: the register that holds the power of ten",
	}, {
		.name = "scale", .value_name = "X", .text = &modbus_given.form[OPTION_SCALE],
		.help = "read: multiply by X",
	}, {
		.name = "offset", .value_name = "X", .text = &modbus_given.form[OPTION_OFFSET],
		.help = "read: then add X",
	}, {
		.name = "hex", .letter = 'x', .flag = &modbus_given.hex,
		.help = "read: print addresses and unsigned values in hex",
	}, {
		.name = "chunk", .value_name = "N", .number = &modbus_given.chunk,
		.min = 1, .max = URBUS_MODBUS_MAX_READ_BITS,
		.help = "ask for at most N registers or bits at once",
	}, {
		.name = "length", .value_name = "N", .number = &modbus_given.length,
		.min = 1, .max = URBUS_MODBUS_MAX_WRITE_REGISTERS,
		.help = "write: pad a string to N registers",
	}, {
		.name = "multiple", .flag = &modbus_given.multiple,
		.help = "write: use function 15 or 16 even for one item",
	},
	MASTER_TIMEOUT_OPTION,
	MASTER_RETRIES_OPTION,
	MASTER_GAP_OPTION,
	{}
};

static const struct action actions[] = {
	{ "read", "ID TABLE ADDRESS [COUNT]", "print COUNT values", modbus_read, NULL },
	{ "show", "ID PROFILE [POINT...]", "print a device's points", modbus_show, NULL },
	{ "write", "ID TABLE ADDRESS VALUE...", "write in one request", modbus_write, NULL },
	{ "scan", "[IDS]", "list the slaves that answer (default 1-247)", modbus_scan, NULL },
	{}
};

static bool take_form(struct modbus_target *target)
{
	struct modbus_point point = { .field = {
		.table = target->table, .address = target->address, .type = target->type,
		.order = target->order, .scale = 1,
	} };
	const char *fault;

	for (unsigned int option = 0; option < POINT_OPTIONS; option++) {
		const char *text = modbus_given.form[option];

		fault = text ? point_set_option(&point, option, text) : NULL;
		if (fault) {
			usage_error(&modbus_subcommand, "--%s takes %s, not '%s'",
				    point_option_name(option), fault, text);
			return false;
		}
	}
	target->has_form = point.given;
	target->field = point.field;
	if (target->type == URBUS_MODBUS_STRING)
		fault = "--bits, --invalid, --exponent, --scale and --offset are for numbers";
	else
		fault = urbus_modbus_field_fault(&point.field);
	if (target->has_form && fault)
		usage_error(&modbus_subcommand, "%s", fault);
	return !target->has_form || !fault;
}

/* Such as 400001, which is beyond the last address. */
static void hint_at_six_digits(const char *text)
{
	unsigned long number;

	if (strlen(text) != 6 || strspn(text, "0123456789") != 6 || !strchr("34", *text))
		return;
	number = strtoul(text + 1, NULL, 10);
	if (number && number <= UINT16_MAX + 1)
		report("if %s is the number in a manual, try '%s %lu'", text,
		       *text == '3' ? "input" : "holding", number - 1);
}

void modbus_hint(const struct urbus_record *result, unsigned int address)
{
	char hint[HINT_SIZE];

	if (*hint_at_base(result, address, hint))
		report("addresses count from 0; %s", hint);
}

bool modbus_take_target(char **operands, unsigned int least_slave, struct modbus_target *target)
{
	const struct subcommand *self = &modbus_subcommand;
	const char *type = modbus_given.type, *order = modbus_given.order;

	*target = (struct modbus_target){};
	hint_at_six_digits(operands[2]);
	if (!take_number(self, "ID", operands[0], least_slave, UINT8_MAX, &target->slave) ||
	    !take_name(self, "TABLE", operands[1], urbus_modbus_table_name, &target->table) ||
	    !take_number(self, "ADDRESS", operands[2], 0, UINT16_MAX, &target->address) ||
	    (type && !take_name(self, "--type", type, urbus_modbus_type_name, &target->type)) ||
	    (order && !take_name(self, "--order", order, urbus_modbus_order_name, &target->order)))
		return false;

	target->bits = target->table == URBUS_MODBUS_COILS ||
		       target->table == URBUS_MODBUS_DISCRETE_INPUTS;
	if (target->bits && (type || order)) {
		usage_error(self, "--type and --order are for registers, not for bits");
		return false;
	}
	snprintf(target->subject, sizeof(target->subject), "slave %u, %s %u", target->slave,
		 urbus_modbus_table_name(target->table), target->address);
	return take_form(target);
}

bool modbus_target_holds(const struct modbus_target *target, size_t items)
{
	if (target->address + items - 1 <= UINT16_MAX)
		return true;
	usage_error(&modbus_subcommand, "that would end at address %zu, past the last, %u",
		    target->address + items - 1, UINT16_MAX);
	return false;
}

static int run_modbus(int count, char **operands)
{
	int status;

	if (count && count <= 2 && !strcmp(operands[0], "profiles"))
		return modbus_profiles(count == 2 ? operands[1] : NULL);
	if (count < 2)
		return usage_error(&modbus_subcommand, "give a bus, and then an action");
	status = run_action(&modbus_subcommand, operands[0], count - 1, operands + 1);
	master_close();
	return status;
}

const struct subcommand modbus_subcommand = {
	.name = "modbus",
	.summary = "Read, write and find any Modbus device",
	.operands = "NODE ACTION [ARGUMENT...]",
	.details =
		"TABLE is coil, discrete, holding or input. ADDRESS counts from 0, as on the\n"
		"wire. Numbers are decimal, or hex after 0x. A string's COUNT is in registers.\n"
		"Writing to ID 0 is a broadcast. TYPE is u16, s16, u32, s32, u48, s48, u64, s64,\n"
		"f32, f64, bcd16, bcd32, sm16, sm32 (sign and magnitude) or string.\n"
		"'urbus modbus profiles [PROFILE]' lists the profiles, or the points of one.\n"
		"\n"
		"  urbus modbus modbus0 show 2 eastron-sdm630\n"
		"  urbus modbus modbus0 read 1 input 0 3 --type f32 --order cdab\n"
		"  urbus modbus modbus0 write 1 holding 0x10 -40 --type s16\n"
		"  urbus modbus modbus0 scan 1-32 --timeout 100\n",
	.options = options,
	.actions = &(const struct action_set){ .table = actions },
	.run = run_modbus,
};
