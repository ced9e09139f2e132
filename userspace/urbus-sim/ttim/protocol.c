// SPDX-License-Identifier: GPL-2.0-only
/* How a meter answers Modbus. It is strict, so that a master's guesses show. */
#include <errno.h>
#include <string.h>

#include "meter.h"
#include "protocol/modbus_functions.h"

enum { ILLEGAL_FUNCTION = 1, ILLEGAL_ADDRESS, ILLEGAL_VALUE, DEVICE_FAILURE };

struct access {
	unsigned int address;
	unsigned int count;
	uint16_t registers[URBUS_MODBUS_MAX_READ_REGISTERS];
};

/* A slot beyond the last day stays blank. */
static void read_day(const struct meter *meter, unsigned int input, size_t slot,
		     uint16_t *registers)
{
	size_t count = quirks.hidden_today ? meter_ended_days(meter) : meter->day_count;
	uint16_t clock[URBUS_TTIM_MAX_REGISTERS] = {};
	const struct meter_day *day;
	struct urbus_ttim_value value;

	if (slot >= count)
		return;
	day = &meter->days[quirks.newest_first ? count - 1 - slot : slot];

	value = ttim_clock_value(day->midnight);
	urbus_ttim_pack(URBUS_TTIM_CLOCK, meter->order, &value, clock);
	*registers++ = quirks.binary_dates ? value.time.day << 8 | value.time.month : clock[2];
	*registers++ = clock[3];

	value.number = day->start_values[input];
	registers += urbus_ttim_pack(URBUS_TTIM_TOTAL, meter->order, &value, registers);
	for (size_t i = 0; i < URBUS_TTIM_QUARTERS; i += 2)
		*registers++ = day->quarters[input][i] << 8 | day->quarters[input][i + 1];
}

static bool is_in_high_byte(unsigned int address)
{
	int variable = urbus_ttim_variable_at(address);

	return quirks.high_byte && (variable == URBUS_TTIM_ID || variable == URBUS_TTIM_WORD_ORDER);
}

/* How many variables an access covers: one, or several counters of a run. 0 if it tears one. */
static unsigned int span_of(unsigned int first, unsigned int count)
{
	unsigned int size = urbus_ttim_describe(first)->registers, most = 1;

	if (first < URBUS_TTIM_MODES && !quirks.no_block_read)
		most = URBUS_TTIM_INPUTS - first % URBUS_TTIM_INPUTS;
	return count % size || count / size > most ? 0 : count / size;
}

static uint8_t read_registers(struct meter *meter, struct access *access)
{
	int first = urbus_ttim_variable_at(access->address);
	unsigned int input, span;
	int slot = urbus_ttim_day_at(access->address, &input);

	if (slot >= 0 && access->count == URBUS_TTIM_DAY_REGISTERS) {
		read_day(meter, input, slot, access->registers);
		return 0;
	}
	if (first < 0 || !(urbus_ttim_describe(first)->access & URBUS_TTIM_READABLE))
		return ILLEGAL_ADDRESS;

	span = span_of(first, access->count);
	for (unsigned int i = 0; i < span; i++) {
		struct urbus_ttim_value value = meter_get(meter, first + i);

		if (urbus_ttim_pack(first + i, meter->order, &value,
				    access->registers + i * access->count / span) < 0)
			return DEVICE_FAILURE;
	}
	return span ? 0 : ILLEGAL_ADDRESS;
}

static bool may_take_id(const struct meter *meter, const struct urbus_ttim_value *value)
{
	const struct meter *holder = meter_with_id(value->number);
	uint16_t scratch;

	return (!holder || holder == meter) &&
	       urbus_ttim_pack(URBUS_TTIM_ID, meter->order, value, &scratch) > 0;
}

static uint8_t write_registers(struct meter *meter, const struct access *access, bool single)
{
	int first = urbus_ttim_variable_at(access->address);
	const struct urbus_ttim_info *info;
	unsigned int span;

	if (first < 0)
		return ILLEGAL_ADDRESS;
	info = urbus_ttim_describe(first);
	if (!(info->access & URBUS_TTIM_WRITABLE) ||
	    (info->access & URBUS_TTIM_LOCKED && !meter->unlocked))
		return ILLEGAL_ADDRESS;
	if (single && !(info->access & URBUS_TTIM_SINGLE))
		return ILLEGAL_FUNCTION;

	span = span_of(first, access->count);
	for (unsigned int i = 0; i < span; i++) {
		struct urbus_ttim_value value;

		if (urbus_ttim_unpack(first + i, meter->order,
				      access->registers + i * info->registers, &value) ||
		    (first == URBUS_TTIM_ID && !may_take_id(meter, &value)))
			return ILLEGAL_VALUE;
		meter_set(meter, first + i, &value);
	}
	return span ? 0 : ILLEGAL_ADDRESS;
}

static void add_word(struct urbus_frame *reply, unsigned int word)
{
	reply->data[reply->length++] = word >> 8;
	reply->data[reply->length++] = word;
}

uint8_t meter_answer(struct meter *meter, const struct urbus_frame *request,
		     struct urbus_frame *reply)
{
	bool single = request->function == MODBUS_WRITE_REGISTER;
	bool writes = single || request->function == MODBUS_WRITE_REGISTERS;
	struct access access = {};
	uint8_t exception;

	*reply = (struct urbus_frame){};
	if (!writes && request->function != MODBUS_READ_HOLDING_REGISTERS &&
	    request->function != MODBUS_READ_INPUT_REGISTERS)
		return ILLEGAL_FUNCTION;
	if (urbus_modbus_decode_request(request, &access.address, &access.count, access.registers,
					URBUS_MODBUS_MAX_WRITE_REGISTERS) < 0)
		return ILLEGAL_VALUE;

	if (writes) {
		add_word(reply, access.address);
		add_word(reply,
			 single && !quirks.count_in_reply ? access.registers[0] : access.count);
		if (is_in_high_byte(access.address))
			access.registers[0] >>= 8;
		return write_registers(meter, &access, single);
	}

	exception = read_registers(meter, &access);
	if (is_in_high_byte(access.address))
		access.registers[0] <<= 8;
	reply->data[reply->length++] = 2 * access.count;
	for (unsigned int i = 0; !exception && i < access.count; i++)
		add_word(reply, access.registers[i]);
	return exception;
}
