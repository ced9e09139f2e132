// SPDX-License-Identifier: LGPL-2.1-or-later
/* Values in registers, with the impossible ones refused in both directions. */
#include <errno.h>
#include <string.h>

#include "calendar.h"
#include "internal.h"

#define FIRST_YEAR	1970
#define LAST_YEAR	2199

/* By their code. */
static const uint32_t speeds[] = { 9600, 300, 600, 1200, 2400, 4800, 19200 };

static uint16_t bcd_pair(unsigned int high, unsigned int low)
{
	return high / 10 << 12 | high % 10 << 8 | low / 10 << 4 | low % 10;
}

/* What is not BCD gives a number that fits no field. */
static uint8_t from_bcd(uint8_t byte)
{
	return (byte & 0xf) > 9 ? UINT8_MAX : (byte >> 4) * 10 + (byte & 0xf);
}

static bool date_exists(const struct urbus_ttim_time *time)
{
	static const uint8_t lengths[] = { 0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31 };
	bool leap = time->year % 4 == 0 && (time->year % 100 || time->year % 400 == 0);

	return time->year >= FIRST_YEAR && time->year <= LAST_YEAR &&
	       time->month < ARRAY_SIZE(lengths) && time->day &&
	       time->day <= lengths[time->month] + (leap && time->month == 2);
}

static bool time_exists(const struct urbus_ttim_time *time)
{
	return time->hour < 24 && time->minute < 60 && time->second < 60;
}

bool ttim_unpack_date(const uint16_t *registers, bool binary, struct urbus_ttim_time *time)
{
	uint8_t day = registers[0] >> 8, month = registers[0];

	time->day = binary ? day : from_bcd(day);
	time->month = binary ? month : from_bcd(month);
	time->year = registers[1];
	return date_exists(time);
}

static bool pack_time(const struct urbus_ttim_info *info, const struct urbus_ttim_time *time,
		      uint16_t *registers)
{
	registers[0] = bcd_pair(time->hour, time->minute);
	if (info->kind == URBUS_TTIM_KIND_TIME)
		return time_exists(time);

	registers[1] = bcd_pair(time->second, 0);
	registers[2] = bcd_pair(time->day, time->month);
	registers[3] = time->year;
	return time_exists(time) && date_exists(time);
}

static bool unpack_time(const struct urbus_ttim_info *info, const uint16_t *registers,
			struct urbus_ttim_time *time)
{
	time->hour = from_bcd(registers[0] >> 8);
	time->minute = from_bcd(registers[0]);
	if (info->kind == URBUS_TTIM_KIND_TIME)
		return time_exists(time);

	time->second = from_bcd(registers[1] >> 8);
	return time_exists(time) && ttim_unpack_date(registers + 2, false, time);
}

static bool is_printable(const char *text)
{
	while (*text >= ' ' && *text <= '~')
		text++;
	return !*text;
}

static bool pack_text(const struct urbus_ttim_info *info, const struct urbus_ttim_value *value,
		      uint16_t *registers)
{
	return memchr(value->text, 0, sizeof(value->text)) && is_printable(value->text) &&
	       !urbus_modbus_put_string(registers, info->registers, URBUS_MODBUS_ABCD, value->text);
}

static bool unpack_text(const struct urbus_ttim_info *info, const uint16_t *registers,
			struct urbus_ttim_value *value)
{
	int length = urbus_modbus_get_string(registers, info->registers, URBUS_MODBUS_ABCD,
					     value->text, sizeof(value->text));

	while (length > 0 && value->text[length - 1] == ' ')
		value->text[--length] = '\0';
	return is_printable(value->text);
}

static enum urbus_modbus_type type_of(const struct urbus_ttim_info *info)
{
	return info->registers == 1 ? URBUS_MODBUS_U16 : URBUS_MODBUS_U32;
}

/* Some devices take these as addresses for all. */
static bool is_generic_id(uint32_t id)
{
	return id == 0 || id == 199 || id == 205 || id == 255;
}

static bool pack_number(const struct urbus_ttim_info *info, enum urbus_modbus_order order,
			uint32_t value, uint16_t *registers)
{
	union urbus_modbus_number number = { .u = value };

	if (info->kind == URBUS_TTIM_KIND_ID && is_generic_id(value))
		return false;
	if (info->kind == URBUS_TTIM_KIND_SPEED) {
		number.u = 0;
		while (number.u < ARRAY_SIZE(speeds) && speeds[number.u] != value)
			number.u++;
	}
	return number.u <= info->max &&
	       !urbus_modbus_put_number(registers, type_of(info), order, &number);
}

static bool unpack_number(const struct urbus_ttim_info *info, enum urbus_modbus_order order,
			  const uint16_t *registers, uint32_t *value)
{
	union urbus_modbus_number number;

	if (urbus_modbus_get_number(registers, type_of(info), order, &number))
		return false;
	/* Annex 3 of the manual calls it a byte, and does not say in which half that travels. */
	if (info->kind == URBUS_TTIM_KIND_ORDER && !(number.u & UINT8_MAX))
		number.u >>= 8;
	if (number.u > info->max || (info->kind == URBUS_TTIM_KIND_ID && !number.u))
		return false;
	*value = info->kind == URBUS_TTIM_KIND_SPEED ? speeds[number.u] : number.u;
	return true;
}

static bool is_time(const struct urbus_ttim_info *info)
{
	return info->kind == URBUS_TTIM_KIND_CLOCK || info->kind == URBUS_TTIM_KIND_TIME;
}

int urbus_ttim_pack(unsigned int variable, enum urbus_modbus_order order,
		    const struct urbus_ttim_value *value, uint16_t *registers)
{
	const struct urbus_ttim_info *info = urbus_ttim_describe(variable);
	bool possible;

	if (!info || order > URBUS_MODBUS_CDAB)
		return -EINVAL;

	if (is_time(info))
		possible = pack_time(info, &value->time, registers);
	else if (info->kind == URBUS_TTIM_KIND_TEXT)
		possible = pack_text(info, value, registers);
	else
		possible = pack_number(info, order, value->number, registers);
	return possible ? info->registers : -ERANGE;
}

int urbus_ttim_unpack(unsigned int variable, enum urbus_modbus_order order,
		      const uint16_t *registers, struct urbus_ttim_value *value)
{
	const struct urbus_ttim_info *info = urbus_ttim_describe(variable);
	struct urbus_ttim_value taken = {};
	bool possible;

	if (!info || order > URBUS_MODBUS_CDAB)
		return -EINVAL;

	if (is_time(info))
		possible = unpack_time(info, registers, &taken.time);
	else if (info->kind == URBUS_TTIM_KIND_TEXT)
		possible = unpack_text(info, registers, &taken);
	else
		possible = unpack_number(info, order, registers, &taken.number);

	if (!possible)
		return -ERANGE;
	*value = taken;
	return 0;
}
