// SPDX-License-Identifier: LGPL-2.1-or-later
/* Requests to a TTIM, and what their replies hold. */
#include <errno.h>

#include "calendar.h"
#include "internal.h"

#define KNOWN_FLAGS	(URBUS_TTIM_ZONE_2 | URBUS_TTIM_FUNCTION_4 | URBUS_TTIM_FUNCTION_6 | \
			 URBUS_TTIM_BINARY_DATES | URBUS_TTIM_COUNT_255)
#define INPUT_DISTANCE	0x100

/* A day record, in registers. */
enum { DAY_DATE = 0, DAY_START_VALUE = 2, DAY_QUARTERS = 4 };

static const unsigned int first_day[URBUS_TTIM_ZONES] = { 0x4000, 0x2000 };

static bool is_valid(const struct urbus_ttim *ttim)
{
	for (size_t i = 0; i < ARRAY_SIZE(ttim->reserved); i++)
		if (ttim->reserved[i])
			return false;
	return ttim->id && ttim->order <= URBUS_MODBUS_CDAB && !(ttim->flags & ~KNOWN_FLAGS);
}

static size_t zone_of(const struct urbus_ttim *ttim)
{
	return ttim->flags & URBUS_TTIM_ZONE_2 ? 1 : 0;
}

static int build_read(struct urbus_frame *frame, const struct urbus_ttim *ttim,
		      unsigned int address, size_t count)
{
	if (!is_valid(ttim))
		return -EINVAL;
	return urbus_modbus_build_read(frame, ttim->id, ttim->flags & URBUS_TTIM_FUNCTION_4 ?
				       URBUS_MODBUS_INPUT_REGISTERS :
				       URBUS_MODBUS_HOLDING_REGISTERS, address, count);
}

/* A reply does not name its address, so any read of the same size stands for the request. */
static int take_registers(const struct urbus_ttim *ttim, const struct urbus_record *result,
			  uint16_t *registers, size_t count)
{
	struct urbus_frame request;
	int taken;

	if (build_read(&request, ttim, 0, count))
		return -EINVAL;
	taken = urbus_modbus_decode_read(&request, result, registers, count);
	return taken < 0 ? taken : 0;
}

static uint32_t long_at(const struct urbus_ttim *ttim, const uint16_t *registers)
{
	union urbus_modbus_number number = {};

	urbus_modbus_get_number(registers, URBUS_MODBUS_U32, ttim->order, &number);
	return number.u;
}

int urbus_ttim_build_read(struct urbus_frame *frame, const struct urbus_ttim *ttim,
			  unsigned int variable)
{
	const struct urbus_ttim_info *info = urbus_ttim_describe(variable);

	if (!info)
		return -EINVAL;
	if (!(info->access & URBUS_TTIM_READABLE))
		return -EACCES;
	return build_read(frame, ttim, info->address[zone_of(ttim)], info->registers);
}

int urbus_ttim_decode_read(const struct urbus_ttim *ttim, unsigned int variable,
			   const struct urbus_record *result, struct urbus_ttim_value *value)
{
	const struct urbus_ttim_info *info = urbus_ttim_describe(variable);
	uint16_t registers[URBUS_TTIM_MAX_REGISTERS];
	int error = info ? take_registers(ttim, result, registers, info->registers) : -EINVAL;

	return error ? error : urbus_ttim_unpack(variable, ttim->order, registers, value);
}

int urbus_ttim_build_write(struct urbus_frame *frame, const struct urbus_ttim *ttim,
			   unsigned int variable, const struct urbus_ttim_value *value)
{
	const struct urbus_ttim_info *info = urbus_ttim_describe(variable);
	uint16_t registers[URBUS_TTIM_MAX_REGISTERS];
	bool single;
	int count;

	if (!info || !is_valid(ttim))
		return -EINVAL;
	if (!(info->access & URBUS_TTIM_WRITABLE))
		return -EACCES;
	count = urbus_ttim_pack(variable, ttim->order, value, registers);
	if (count < 0)
		return count;

	single = ttim->flags & URBUS_TTIM_FUNCTION_6 && info->access & URBUS_TTIM_SINGLE;
	return urbus_modbus_build_write(frame, ttim->id, URBUS_MODBUS_HOLDING_REGISTERS,
					info->address[zone_of(ttim)], registers, count,
					single ? 0 : URBUS_MODBUS_MULTIPLE);
}

int urbus_ttim_build_totals(struct urbus_frame *frame, const struct urbus_ttim *ttim)
{
	const struct urbus_ttim_info *first = urbus_ttim_describe(URBUS_TTIM_TOTAL);

	return build_read(frame, ttim, first->address[zone_of(ttim)],
			  first->registers * URBUS_TTIM_INPUTS);
}

int urbus_ttim_decode_totals(const struct urbus_ttim *ttim, const struct urbus_record *result,
			     uint32_t totals[URBUS_TTIM_INPUTS])
{
	uint16_t registers[2 * URBUS_TTIM_INPUTS];
	int error = take_registers(ttim, result, registers, ARRAY_SIZE(registers));

	for (size_t i = 0; !error && i < URBUS_TTIM_INPUTS; i++)
		totals[i] = long_at(ttim, registers + 2 * i);
	return error;
}

int urbus_ttim_build_day(struct urbus_frame *frame, const struct urbus_ttim *ttim,
			 unsigned int input, unsigned int slot)
{
	if (input >= URBUS_TTIM_INPUTS || slot >= URBUS_TTIM_DAYS)
		return -EINVAL;
	return build_read(frame, ttim, first_day[zone_of(ttim)] + input * INPUT_DISTANCE + slot,
			  URBUS_TTIM_DAY_REGISTERS);
}

int urbus_ttim_day_at(unsigned int address, unsigned int *input)
{
	for (size_t zone = 0; zone < URBUS_TTIM_ZONES; zone++) {
		unsigned int offset = address - first_day[zone];

		if (offset / INPUT_DISTANCE < URBUS_TTIM_INPUTS &&
		    offset % INPUT_DISTANCE < URBUS_TTIM_DAYS) {
			*input = offset / INPUT_DISTANCE;
			return (int)(offset % INPUT_DISTANCE);
		}
	}
	return -ENOENT;
}

static int16_t reading_of(const struct urbus_ttim *ttim, uint8_t byte, bool counts_pulses)
{
	int seconds = byte * URBUS_TTIM_STEP_SECONDS;

	if (byte == UINT8_MAX && !(ttim->flags & URBUS_TTIM_COUNT_255))
		return URBUS_TTIM_NO_READING;
	if (counts_pulses)
		return byte;
	return seconds > URBUS_TTIM_QUARTER_SECONDS ? URBUS_TTIM_IMPOSSIBLE : seconds;
}

int urbus_ttim_decode_day(const struct urbus_ttim *ttim, const struct urbus_record *result,
			  unsigned int counts_pulses, struct urbus_ttim_day *day)
{
	uint16_t registers[URBUS_TTIM_DAY_REGISTERS];
	struct urbus_ttim_time date = {};
	int error = take_registers(ttim, result, registers, ARRAY_SIZE(registers));
	uint32_t stamp;

	if (error)
		return error;
	stamp = long_at(ttim, registers + DAY_DATE);
	if (!stamp || stamp == UINT32_MAX)
		return -ENODATA;
	if (!ttim_unpack_date(registers + DAY_DATE, ttim->flags & URBUS_TTIM_BINARY_DATES, &date))
		return -ERANGE;

	*day = (struct urbus_ttim_day){
		.date = date,
		.start_value = long_at(ttim, registers + DAY_START_VALUE),
	};
	for (size_t i = 0; i < URBUS_TTIM_QUARTERS; i++) {
		uint16_t pair = registers[DAY_QUARTERS + i / 2];

		day->quarters[i] = reading_of(ttim, i % 2 ? pair : pair >> 8, counts_pulses);
	}
	return 0;
}
