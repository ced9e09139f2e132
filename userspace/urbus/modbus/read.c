// SPDX-License-Identifier: GPL-2.0-only
/* urbus modbus NODE read */
#include <errno.h>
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

static bool is_bcd(const struct modbus_target *target)
{
	return target->type == URBUS_MODBUS_BCD16 || target->type == URBUS_MODBUS_BCD32;
}

const char *format_quantity(const json_t *value, char text[QUANTITY_SIZE])
{
	if (json_is_integer(value))
		snprintf(text, QUANTITY_SIZE, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
	else if (value)
		snprintf(text, QUANTITY_SIZE, "%.*g", DBL_DIG, json_real_value(value));
	else
		snprintf(text, QUANTITY_SIZE, "-");
	return text;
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
	case URBUS_MODBUS_S48:
	case URBUS_MODBUS_S64:
	case URBUS_MODBUS_SM16:
	case URBUS_MODBUS_SM32:
		snprintf(text, VALUE_SIZE, "%" PRId64, number.s);
		break;
	default:
		if (modbus_given.hex && !common.json && !target->bits && !is_bcd(target))
			snprintf(text, VALUE_SIZE, "0x%0*" PRIx64, (int)size * 4, number.u);
		else
			snprintf(text, VALUE_SIZE, "%" PRIu64, number.u);
	}
	return size * sizeof(*items) == sizeof(number) ? json_string(text) : json_integer(number.s);
}

/* The items of one request. */
struct reply {
	unsigned int address;
	size_t count;
	uint16_t items[URBUS_MODBUS_MAX_READ_BITS];
};

/* As render(), for a value with options. Returns NULL, and says why, if it is impossible. */
static json_t *render_field(const struct modbus_target *target, const struct reply *reply,
			    unsigned int address, char *text)
{
	struct urbus_modbus_field field = target->field;
	struct urbus_modbus_value value;
	json_t *json;
	int error;

	field.address = address;
	error = urbus_modbus_field_get(&field, reply->address, reply->items, reply->count, &value);
	json = error ? NULL : json_field_value(&value);
	format_quantity(json, text);
	if (error && error != -ENODATA)
		report("slave %u, %s %u: %s", target->slave, urbus_modbus_table_name(target->table),
		       address, explain_field_error(error));
	if (error)
		return error == -ENODATA ? json_null() : NULL;

	/* Without a scale, a number is shown as it would be without the other options. */
	if (field.bit_count || field.has_exponent || field.scale != 1 || field.offset)
		return json;
	json_decref(json);
	return render(target, reply->items + (address - reply->address),
		      urbus_modbus_type_registers(target->type), text);
}

/* Returns false if the value is impossible. */
static bool print_value(const struct modbus_target *target, const struct reply *reply,
			unsigned int address, size_t size)
{
	const uint16_t *items = reply->items + (address - reply->address);
	char text[VALUE_SIZE];
	json_t *value = target->has_form || is_bcd(target) ?
			render_field(target, reply, address, text) :
			render(target, items, size, text);
	json_t *object = json_pack("{s:i, s:o?}", "address", address, "value", value);
	bool is_possible = value;

	if (!target->bits) {
		json_t *registers = json_array();

		for (size_t i = 0; i < size; i++)
			json_array_append_new(registers, json_integer(items[i]));
		json_object_set_new(object, "registers", registers);
	}

	if (common.json) {
		print_json(object);
		return is_possible;
	}
	json_decref(object);
	printf(modbus_given.hex ? "0x%04x " : "%u ", address);
	put_escaped(text, stdout);
	putchar('\n');
	return is_possible;
}

/* Chooses the request for @count items: with any exponent, which may change at any moment. */
static void place_reply(const struct modbus_target *target, unsigned int address, size_t count,
			struct reply *reply)
{
	unsigned int exponent = target->field.has_exponent ? target->field.exponent : address;

	reply->address = MIN(address, exponent);
	reply->count = MAX(address + count, exponent + 1) - reply->address;
}

static bool fetch(const struct modbus_target *target, struct reply *reply)
{
	struct urbus_record result = {};
	struct urbus_frame frame;

	if (urbus_modbus_build_read(&frame, target->slave, target->table, reply->address,
				    reply->count))
		return false;
	if (master_exchange(target->subject, &frame, &result))
		return urbus_modbus_decode_read(&frame, &result, reply->items, reply->count) >= 0;
	if (reply->address <= target->address)
		modbus_hint(&result, target->address);
	return false;
}

/* Reads @total items, @chunk at a time, and prints them as values of @size. */
static bool read_all(const struct modbus_target *target, size_t total, size_t chunk, size_t size)
{
	bool good = true;

	for (size_t done = 0; done < total; done += chunk) {
		size_t count = MIN(chunk, total - done);
		unsigned int address = target->address + done;
		struct reply reply;

		place_reply(target, address, count, &reply);
		if (!fetch(target, &reply)) {
			if (done)
				report("nothing was read from address %u on", address);
			return false;
		}

		for (size_t i = 0; i < count; i += size)
			good &= print_value(target, &reply, address + i, size);
		if (!flush_output())
			return false;
	}
	return good;
}

static bool exponent_fits(const struct modbus_target *target, size_t total, size_t chunk)
{
	struct reply reply;

	if (!target->field.has_exponent)
		return true;
	place_reply(target, target->address, total, &reply);
	if (target->field.exponent - target->address < total)
		usage_error(&modbus_subcommand, "--exponent names a register of the values");
	else if (reply.count > chunk)
		usage_error(&modbus_subcommand,
			    "the values and their exponent do not fit a request of %zu", chunk);
	else
		return true;
	return false;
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
	if (!modbus_target_holds(&target, values * size) ||
	    !exponent_fits(&target, values * size, chunk))
		return EXIT_USAGE;

	/* A value whose halves came from two requests might never have existed. */
	chunk -= chunk % size;
	if (!master_open(call->node))
		return EXIT_FAILURE;
	return read_all(&target, values * size, chunk, size) ? EXIT_SUCCESS : EXIT_FAILURE;
}
