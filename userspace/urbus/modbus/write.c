// SPDX-License-Identifier: GPL-2.0-only
/* urbus modbus NODE write */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <urbus/ttim.h>

#include "actions.h"

/* These return 0, or EXIT_USAGE after reporting why. */
static int take_bit(const char *text, uint16_t *item)
{
	*item = !strcmp(text, "1") || !strcasecmp(text, "on");
	if (*item || !strcmp(text, "0") || !strcasecmp(text, "off"))
		return 0;
	return usage_error(&modbus_subcommand, "a coil takes 0, 1, off or on, not '%s'", text);
}

static int take_value(const struct modbus_target *target, const char *text, uint16_t *items,
		      size_t size)
{
	const char *type = urbus_modbus_type_name(target->type);
	union urbus_modbus_number number;
	int error;

	if (target->bits)
		return take_bit(text, items);
	if (target->type == URBUS_MODBUS_STRING) {
		if (urbus_modbus_put_string(items, size, target->order, text))
			return usage_error(&modbus_subcommand, "'%s' is longer than --length",
					   text);
		return 0;
	}

	error = urbus_modbus_parse_number(text, target->type, &number);
	if (!error)
		error = urbus_modbus_put_number(items, target->type, target->order, &number);
	if (error)
		return usage_error(&modbus_subcommand, "'%s' %s %s; correct it, or give --type",
				   text,
				   error == -ERANGE ? "is out of range for" :
						      "is not a number of type",
				   type);
	return 0;
}

static bool holds(const struct modbus_target *target, uint16_t value)
{
	int variable = urbus_ttim_variable_at(target->address);
	struct urbus_record result;
	struct urbus_frame frame;
	uint16_t held;

	return !urbus_modbus_build_read(&frame, variable == URBUS_TTIM_ID ? value : target->slave,
					target->table, target->address, 1) &&
	       master_try(&frame, &result) &&
	       urbus_modbus_decode_read(&frame, &result, &held, 1) == 1 && held == value;
}

/*
 * The driver lets a count pass for the value at the addresses of a TTIM's settings. Another
 * device may mean that it holds 1, so only a read can tell.
 */
static bool was_taken(const struct modbus_target *target, const struct urbus_frame *frame,
		      uint16_t value, struct urbus_record *result)
{
	char cause[URBUS_CAUSE_SIZE];

	if (result->status != URBUS_STATUS_OK || !memcmp(result->frame.data, frame->data, 4) ||
	    holds(target, value))
		return true;
	result->detail = URBUS_DETAIL_OTHER_VALUE;
	result->detail_value = result->frame.data[2] << 8 | result->frame.data[3];
	report("%s: %s, and a read did not confirm the write; %s", target->subject,
	       urbus_record_cause(result, cause),
	       "a TTIM answers so after a change of speed: for one, use 'urbus ttim'");
	return false;
}

static int send_write(const char *node, const struct modbus_target *target, const uint16_t *items,
		      size_t count)
{
	struct urbus_record result = {};
	struct urbus_frame frame;

	if (urbus_modbus_build_write(&frame, target->slave, target->table, target->address, items,
				     count, modbus_given.multiple ? URBUS_MODBUS_MULTIPLE : 0))
		return usage_error(&modbus_subcommand, "only coil and holding can be written");
	if (!master_open(node) || !master_exchange(target->subject, &frame, &result) ||
	    !was_taken(target, &frame, *items, &result)) {
		modbus_hint(&result, target->address);
		return EXIT_FAILURE;
	}

	if (common.json)
		print_json(json_pack("{s:s, s:i, s:i, s:b}",
				     "status", urbus_status_name(result.status),
				     "address", target->address, "count", (int)count,
				     "unconfirmed", result.flags & URBUS_RECORD_F_UNCONFIRMED));
	return EXIT_SUCCESS;
}

int modbus_write(const struct invocation *call)
{
	uint16_t items[URBUS_MODBUS_MAX_WRITE_BITS] = {};
	size_t values = call->count - 3, size, most;
	struct modbus_target target;

	if (!modbus_take_target(call->operands, 0, &target))
		return EXIT_USAGE;

	if (target.has_form)
		return usage_error(&modbus_subcommand, "%s; give the whole register's number",
				   "--bits, --invalid, --exponent, --scale and --offset only read");

	size = urbus_modbus_type_registers(target.type);
	if (size && modbus_given.length)
		return usage_error(&modbus_subcommand, "--length needs --type string");
	if (!size)
		size = modbus_given.length ? modbus_given.length :
					     (strlen(call->operands[3]) + 1) / 2;
	if (target.type == URBUS_MODBUS_STRING && (values > 1 || !size))
		return usage_error(&modbus_subcommand,
				   "give one string, in quotes; an empty one needs --length");

	most = target.bits ? URBUS_MODBUS_MAX_WRITE_BITS : URBUS_MODBUS_MAX_WRITE_REGISTERS;
	if (values * size > most)
		return usage_error(&modbus_subcommand, "one write takes %zu %s, not %zu; split it",
				   most, target.bits ? "coils" : "registers", values * size);
	if (!modbus_target_holds(&target, values * size))
		return EXIT_USAGE;

	for (size_t i = 0; i < values; i++)
		if (take_value(&target, call->operands[3 + i], items + i * size, size))
			return EXIT_USAGE;
	return send_write(call->node, &target, items, values * size);
}
