// SPDX-License-Identifier: GPL-2.0-only
/* urbus modbus NODE read */
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

#include "actions.h"

#define VALUE_SIZE	(2 * URBUS_MODBUS_MAX_READ_REGISTERS + 1)

/* In few digits, but enough to give the same number when read back. */
static void format_float(double value, bool single, char *text)
{
	for (int digits = single ? FLT_DIG : DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
		snprintf(text, VALUE_SIZE, "%.*g", digits, isnan(value) ? NAN : value);
		if ((single ? strtof(text, NULL) : strtod(text, NULL)) == value)
			break;
	}
}

/* Fills @text, and returns the value as JSON: a string, where a JSON number might be rounded. */
static json_t *render(const struct modbus_target *target, const uint16_t *items, size_t size,
		      char *text)
{
	union urbus_modbus_number number = {};

	if (target->type == URBUS_MODBUS_STRING) {
		urbus_modbus_get_string(items, size, target->order, text, VALUE_SIZE);
		/* Latin-1 loses no byte of what is not UTF-8. */
		return json_string(text) ?: json_latin1(text);
	}

	urbus_modbus_get_number(items, target->type, target->order, &number);
	switch (target->type) {
	case URBUS_MODBUS_F32:
	case URBUS_MODBUS_F64:
		format_float(number.f, target->type == URBUS_MODBUS_F32, text);
		return isfinite(number.f) ? json_real(strtod(text, NULL)) : json_string(text);
	case URBUS_MODBUS_S16:
	case URBUS_MODBUS_S32:
	case URBUS_MODBUS_S64:
		snprintf(text, VALUE_SIZE, "%" PRId64, number.s);
		break;
	default:
		if (modbus_given.hex && !common.json && !target->bits)
			snprintf(text, VALUE_SIZE, "0x%0*" PRIx64, (int)size * 4, number.u);
		else
			snprintf(text, VALUE_SIZE, "%" PRIu64, number.u);
	}
	return size * sizeof(*items) == sizeof(number) ? json_string(text) : json_integer(number.s);
}

static void print_value(const struct modbus_target *target, unsigned int address,
			const uint16_t *items, size_t size)
{
	char text[VALUE_SIZE];
	json_t *object = json_pack("{s:i, s:o}", "address", address, "value",
				   render(target, items, size, text));

	if (!target->bits) {
		json_t *registers = json_array();

		for (size_t i = 0; i < size; i++)
			json_array_append_new(registers, json_integer(items[i]));
		json_object_set_new(object, "registers", registers);
	}

	if (common.json) {
		print_json(object);
		return;
	}
	json_decref(object);
	printf(modbus_given.hex ? "0x%04x " : "%u ", address);
	put_escaped(text, stdout);
	putchar('\n');
}

/* Reads @total items, @chunk at a time, and prints them as values of @size. */
static bool read_all(const struct modbus_target *target, size_t total, size_t chunk, size_t size)
{
	for (size_t done = 0; done < total; done += chunk) {
		size_t count = MIN(chunk, total - done);
		uint16_t items[URBUS_MODBUS_MAX_READ_BITS];
		unsigned int address = target->address + done;
		struct urbus_record result;
		struct urbus_frame frame;

		if (urbus_modbus_build_read(&frame, target->slave, target->table, address, count) ||
		    !master_exchange(target->subject, &frame, &result) ||
		    urbus_modbus_decode_read(&frame, &result, items, count) < 0) {
			if (done)
				report("nothing was read from address %u on", address);
			return false;
		}
		for (size_t i = 0; i < count; i += size)
			print_value(target, address + i, items + i, size);
		if (!flush_output())
			return false;
	}
	return true;
}

int modbus_read(const struct invocation *call)
{
	struct modbus_target target;
	unsigned int values = 1;
	size_t size, chunk;

	if (!modbus_take_target(call->operands, 1, &target) ||
	    (call->count > 3 && !take_number(&modbus_subcommand, "COUNT", call->operands[3], 1,
					     UINT16_MAX + 1, &values)))
		return EXIT_USAGE;

	size = urbus_modbus_type_registers(target.type);
	if (!size) {
		size = values;
		values = 1;
	}
	chunk = target.bits ? URBUS_MODBUS_MAX_READ_BITS : URBUS_MODBUS_MAX_READ_REGISTERS;
	if (modbus_given.chunk)
		chunk = MIN(chunk, modbus_given.chunk);
	if (size > chunk)
		return usage_error(&modbus_subcommand,
				   "a value of %zu registers does not fit a request of %zu", size,
				   chunk);
	if (!modbus_target_holds(&target, values * size))
		return EXIT_USAGE;

	/* A value whose halves came from two requests might never have existed. */
	chunk -= chunk % size;
	if (!master_open(call->node))
		return EXIT_FAILURE;
	return read_all(&target, values * size, chunk, size) ? EXIT_SUCCESS : EXIT_FAILURE;
}
