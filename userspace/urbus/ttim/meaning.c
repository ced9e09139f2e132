// SPDX-License-Identifier: GPL-2.0-only
#include "device.h"
#include "meaning.h"
#include "protocol/modbus_functions.h"

/* Each device's word order, once a reply has shown it. */
static struct word_order {
	bool known;
	uint32_t value;
} orders[UINT8_MAX + 1];

static json_t *value_in(unsigned int variable, uint32_t order, const uint16_t *registers)
{
	struct urbus_ttim_value value;

	return urbus_ttim_unpack(variable, order, registers, &value) ? NULL :
								       ttim_json(variable, &value);
}

static json_t *value_of(unsigned int variable, const struct word_order *order,
			const uint16_t *registers)
{
	json_t *value = value_in(variable, order->value, registers);

	if (!order->known) {
		json_t *other = value_in(variable, !order->value, registers);
		bool agree = value ? json_equal(value, other) : !other;

		json_decref(other);
		if (!agree) {
			json_decref(value);
			return json_string("(word order unknown)");
		}
	}
	return value ? value : json_string("(impossible)");
}

static json_t *describe_day(const struct urbus_record *record, unsigned int input, int slot)
{
	json_t *members = json_pack("{s:i, s:i}", "input", input, "day", slot + 1);
	struct urbus_ttim ttim = { .id = record->frame.address };
	char date[TTIM_DATE_SIZE];
	struct urbus_ttim_day day;

	if (record->frame.function == MODBUS_READ_INPUT_REGISTERS)
		ttim.flags = URBUS_TTIM_FUNCTION_4;
	if (!urbus_ttim_decode_day(&ttim, record, true, &day)) {
		ttim_format_date(&day.date, date);
		json_add_string(members, "date", date);
	}
	return members;
}

static void learn_order(const struct urbus_record *record, const uint16_t *registers,
			struct word_order *order)
{
	struct urbus_ttim_value value;

	/* A write may or may not take effect. */
	if (!(record->flags & URBUS_RECORD_F_REPLY) ||
	    urbus_ttim_unpack(URBUS_TTIM_WORD_ORDER, URBUS_MODBUS_ABCD, registers, &value))
		order->known = false;
	else
		*order = (struct word_order){ true, value.number };
}

static bool concerns_registers(unsigned int function)
{
	function &= ~MODBUS_EXCEPTION_BIT;
	return function == MODBUS_READ_HOLDING_REGISTERS || function == MODBUS_WRITE_REGISTER ||
	       function == MODBUS_READ_INPUT_REGISTERS || function == MODBUS_WRITE_REGISTERS;
}

json_t *ttim_meaning(const struct urbus_record *record, unsigned int address, unsigned int count,
		     const uint16_t *registers)
{
	struct word_order *order = &orders[(uint8_t)record->frame.address];
	int first = urbus_ttim_variable_at(address), slot;
	unsigned int input, size, most;
	json_t *members;

	if (!concerns_registers(record->frame.function))
		return NULL;
	slot = urbus_ttim_day_at(address, &input);
	if (slot >= 0 && count == URBUS_TTIM_DAY_REGISTERS)
		return describe_day(record, input, slot);
	if (first < 0)
		return NULL;

	size = urbus_ttim_describe(first)->registers;
	most = first < URBUS_TTIM_MODES ? URBUS_TTIM_INPUTS - first % URBUS_TTIM_INPUTS : 1;
	if (!count || count % size || count / size > most)
		return NULL;
	if (first == URBUS_TTIM_WORD_ORDER && registers)
		learn_order(record, registers, order);

	members = json_object();
	for (unsigned int i = 0; i < count / size; i++)
		json_object_set_new(members, urbus_ttim_describe(first + i)->name,
				    registers ? value_of(first + i, order, registers + i * size) :
						json_null());
	return members;
}
