// SPDX-License-Identifier: GPL-2.0-only
/* A device's registers, and how it answers reads of them. */
#include <math.h>
#include <string.h>

#include "protocol/modbus_functions.h"
#include "slaves.h"

enum { SILENCE = -1, ILLEGAL_FUNCTION = 1, ILLEGAL_ADDRESS, ILLEGAL_VALUE };

struct slave_quirks slave_quirks;

/* A value lies within @spread of @usual. A total instead grows by @spread in a second. */
static const struct quantity {
	const char *unit;
	double usual, spread;
} quantities[] = {
	{ "V", 230, 2 }, { "A", 5, 0.2 }, { "W", 1100, 40 }, { "VA", 1150, 40 }, { "var", 300, 20 },
	{ "Hz", 50, 0.05 }, { "%", 2, 0.3 }, { "°", 15, 1 }, { "°C", 21, 0.2 },
	{ "kWh", 1200, 0.001 }, { "kvarh", 300, 0.0003 }, { "kVAh", 1250, 0.001 },
	{ NULL, 0.95, 0.02 },
};

static const struct quantity *quantity_of(const struct modbus_point *point)
{
	const struct quantity *quantity = quantities;

	while (quantity->unit && strcmp(quantity->unit, point->unit) != 0)
		quantity++;
	return quantity;
}

bool slave_set(struct slave *slave, size_t point, double value)
{
	const struct urbus_modbus_field *field = &slave->profile.points[point].field;

	if ((point_is_bit(&slave->profile.points[point]) && value != field->offset &&
	     value != field->offset + field->scale) ||
	    urbus_modbus_field_put(field, 0, slave->items[field->table], TABLE_SIZE, value))
		return false;
	slave->values[point] = value;
	return true;
}

void slave_drift(struct slave *slave)
{
	for (size_t i = 0; i < slave->profile.count; i++) {
		const struct modbus_point *point = &slave->profile.points[i];
		const struct quantity *quantity = quantity_of(point);
		double share = (sim_random(2001) - 1000.0) / 1000;

		if (slave->is_fixed[i])
			continue;
		if (point->is_total)
			slave_set(slave, i, slave->values[i] + quantity->spread);
		else
			slave_set(slave, i,
				  round(100 * (quantity->usual + share * quantity->spread)) / 100);
	}
}

void slave_fill(struct slave *slave)
{
	for (size_t i = 0; i < slave->profile.count; i++) {
		const struct modbus_point *point = &slave->profile.points[i];
		unsigned int first, count = urbus_modbus_field_span(&point->field, &first);

		memset(slave->kinds[point->field.table] + first, ITEM_USED, count);
		slave_set(slave, i, quantity_of(point)->usual + sim_random(100));
	}
	slave_drift(slave);
}

/* It is no more generous than its profile says, so that a master's guesses show. */
static int refusal_of(const struct slave *slave, unsigned int table, unsigned int address,
		      unsigned int count)
{
	bool allows_gaps = slave->profile.max_gap && !slave_quirks.no_gaps;
	const uint8_t *kinds = slave->kinds[table] + address;

	if (!count ||
	    count > (slave_quirks.max_registers ?: (uint64_t)slave->profile.max_registers))
		return ILLEGAL_VALUE;
	if (address + count > TABLE_SIZE || memchr(kinds, ITEM_REFUSED, count) ||
	    !memchr(kinds, ITEM_USED, count) || (!allows_gaps && memchr(kinds, ITEM_GAP, count)))
		return ILLEGAL_ADDRESS;
	return 0;
}

static int table_of(unsigned int function)
{
	switch (function) {
	case MODBUS_READ_COILS:
		return URBUS_MODBUS_COILS;
	case MODBUS_READ_DISCRETE_INPUTS:
		return URBUS_MODBUS_DISCRETE_INPUTS;
	case MODBUS_READ_HOLDING_REGISTERS:
		return URBUS_MODBUS_HOLDING_REGISTERS;
	case MODBUS_READ_INPUT_REGISTERS:
		return URBUS_MODBUS_INPUT_REGISTERS;
	default:
		return -1;
	}
}

static void put_items(const uint16_t *items, unsigned int count, bool are_bits,
		      struct urbus_frame *reply)
{
	uint8_t *bytes = reply->data + 1;

	*reply = (struct urbus_frame){ .data = { are_bits ? (count + 7) / 8 : 2 * count } };
	reply->length = 1 + reply->data[0];
	for (size_t i = 0; i < count; i++) {
		if (are_bits) {
			bytes[i / 8] |= !!items[i] << i % 8;
		} else {
			bytes[2 * i] = items[i] >> 8;
			bytes[2 * i + 1] = items[i];
		}
	}
}

int slave_answer(struct slave *slave, const struct urbus_frame *request, struct urbus_frame *reply)
{
	int table = table_of(request->function), refusal;
	bool are_bits = table <= URBUS_MODBUS_DISCRETE_INPUTS;
	unsigned int address = 0, count = 0;

	slave->requests++;
	if (table < 0 || urbus_modbus_decode_request(request, &address, &count, NULL, 0))
		refusal = ILLEGAL_FUNCTION;
	else if (count == 1 && !are_bits && slave_quirks.no_single)
		refusal = SILENCE;
	else
		refusal = refusal_of(slave, table, address, count);

	if (refusal) {
		slave->refusals++;
		return slave_quirks.silent ? SILENCE : refusal;
	}
	put_items(slave->items[table] + address, count, are_bits, reply);
	return 0;
}
