// SPDX-License-Identifier: LGPL-2.1-or-later
/* Numbers and strings in registers. */
#include <byteswap.h>
#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <locale.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include <urbus/modbus.h>

#include "internal.h"

#define REGISTER_BITS	16

static const struct type {
	const char *name;
	unsigned int registers;
	bool is_signed;
} types[] = {
	[URBUS_MODBUS_U16] = { "u16", 1, false },
	[URBUS_MODBUS_S16] = { "s16", 1, true },
	[URBUS_MODBUS_U32] = { "u32", 2, false },
	[URBUS_MODBUS_S32] = { "s32", 2, true },
	[URBUS_MODBUS_U64] = { "u64", 4, false },
	[URBUS_MODBUS_S64] = { "s64", 4, true },
	[URBUS_MODBUS_F32] = { "f32", 2, false },
	[URBUS_MODBUS_F64] = { "f64", 4, false },
	[URBUS_MODBUS_STRING] = { "string", 0, false },
};

union single {
	uint32_t bits;
	float value;
};

const char *urbus_modbus_type_name(unsigned int type)
{
	return type < ARRAY_SIZE(types) ? types[type].name : NULL;
}

const char *urbus_modbus_order_name(unsigned int order)
{
	static const char *const names[] = {
		[URBUS_MODBUS_ABCD] = "abcd",
		[URBUS_MODBUS_CDAB] = "cdab",
		[URBUS_MODBUS_BADC] = "badc",
		[URBUS_MODBUS_DCBA] = "dcba",
	};

	return name_in(names, ARRAY_SIZE(names), order, NULL);
}

unsigned int urbus_modbus_type_registers(enum urbus_modbus_type type)
{
	return type < ARRAY_SIZE(types) ? types[type].registers : 0;
}

/* Where a value's register of this @rank, from the most significant, travels. */
static size_t place_of(size_t rank, size_t count, enum urbus_modbus_order order)
{
	return order == URBUS_MODBUS_CDAB || order == URBUS_MODBUS_DCBA ? count - 1 - rank : rank;
}

static uint16_t arranged(uint16_t word, enum urbus_modbus_order order)
{
	return order == URBUS_MODBUS_BADC || order == URBUS_MODBUS_DCBA ? bswap_16(word) : word;
}

/* Cuts @bits to the size of @type, and extends them again. */
static uint64_t as_type(uint64_t bits, enum urbus_modbus_type type)
{
	uint64_t sign = 1ULL << (types[type].registers * REGISTER_BITS - 1);

	bits &= sign | (sign - 1);
	return types[type].is_signed ? (bits ^ sign) - sign : bits;
}

int urbus_modbus_get_number(const uint16_t *registers, enum urbus_modbus_type type,
			    enum urbus_modbus_order order, union urbus_modbus_number *number)
{
	size_t count = urbus_modbus_type_registers(type);
	union single single;
	uint64_t bits = 0;

	if (!count || !urbus_modbus_order_name(order))
		return -EINVAL;

	for (size_t i = 0; i < count; i++)
		bits = bits << REGISTER_BITS |
		       arranged(registers[place_of(i, count, order)], order);
	single.bits = bits;
	if (type == URBUS_MODBUS_F32)
		number->f = single.value;
	else
		number->u = as_type(bits, type);
	return 0;
}

int urbus_modbus_put_number(uint16_t *registers, enum urbus_modbus_type type,
			    enum urbus_modbus_order order, const union urbus_modbus_number *number)
{
	size_t count = urbus_modbus_type_registers(type);
	uint64_t bits = number->u;

	if (!count || !urbus_modbus_order_name(order))
		return -EINVAL;

	if (type == URBUS_MODBUS_F32) {
		union single single = { .value = (float)number->f };

		if (isinf(single.value) && !isinf(number->f))
			return -ERANGE;
		bits = single.bits;
	} else if (as_type(bits, type) != bits) {
		return -ERANGE;
	}

	for (size_t i = count; i--; bits >>= REGISTER_BITS)
		registers[place_of(i, count, order)] = arranged(bits, order);
	return 0;
}

static int parse_float(const char *text, bool single, double *value)
{
	locale_t plain = newlocale(LC_ALL_MASK, "C", NULL);
	bool beyond;
	char *end;

	if (!plain)
		return -ENOMEM;
	errno = 0;
	*value = single ? strtof_l(text, &end, plain) : strtod_l(text, &end, plain);
	beyond = errno == ERANGE && (isinf(*value) || *value == 0);
	freelocale(plain);

	/* Whoever writes hex means a float's bits, not C's hexadecimal fraction. */
	if (end == text || *end || isspace((unsigned char)*text) || strpbrk(text, "xX"))
		return -EINVAL;
	return beyond ? -ERANGE : 0;
}

static int parse_integer(const char *text, enum urbus_modbus_type type, uint64_t *bits)
{
	bool negative = *text == '-', hex;

	text += negative;
	hex = text[0] == '0' && (text[1] == 'x' || text[1] == 'X');
	text += hex ? 2 : 0;
	if (!*text || text[strspn(text, hex ? "0123456789abcdefABCDEF" : "0123456789")])
		return -EINVAL;

	errno = 0;
	*bits = strtoull(text, NULL, hex ? 16 : 10);
	negative = negative && *bits;
	if (negative)
		*bits = -*bits;
	if (errno || as_type(*bits, type) != *bits ||
	    negative != (types[type].is_signed && *bits > INT64_MAX))
		return -ERANGE;
	return 0;
}

int urbus_modbus_parse_number(const char *text, enum urbus_modbus_type type,
			      union urbus_modbus_number *number)
{
	if (!urbus_modbus_type_registers(type))
		return -EINVAL;
	if (type == URBUS_MODBUS_F32 || type == URBUS_MODBUS_F64)
		return parse_float(text, type == URBUS_MODBUS_F32, &number->f);
	return parse_integer(text, type, &number->u);
}

int urbus_modbus_get_string(const uint16_t *registers, size_t count, enum urbus_modbus_order order,
			    char *text, size_t size)
{
	if (count > URBUS_MODBUS_MAX_READ_REGISTERS || !urbus_modbus_order_name(order))
		return -EINVAL;
	if (size <= 2 * count)
		return -ENOSPC;

	for (size_t i = 0; i < count; i++) {
		uint16_t word = arranged(registers[place_of(i, count, order)], order);

		text[2 * i] = (char)(word >> CHAR_BIT);
		text[2 * i + 1] = (char)word;
	}
	text[2 * count] = '\0';
	return (int)strlen(text);
}

int urbus_modbus_put_string(uint16_t *registers, size_t count, enum urbus_modbus_order order,
			    const char *text)
{
	if (!urbus_modbus_order_name(order))
		return -EINVAL;
	if (strlen(text) > 2 * count)
		return -ERANGE;

	for (size_t i = 0; i < count; i++) {
		uint8_t first = *text ? *text++ : 0;
		uint8_t second = *text ? *text++ : 0;

		registers[place_of(i, count, order)] = arranged(first << CHAR_BIT | second, order);
	}
	return 0;
}
