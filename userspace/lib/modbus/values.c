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
#include "numbers.h"

static const struct type {
	const char *name;
	unsigned int registers;
	enum coding coding;
} types[] = {
	[URBUS_MODBUS_U16] = { "u16", 1, CODING_UNSIGNED },
	[URBUS_MODBUS_S16] = { "s16", 1, CODING_SIGNED },
	[URBUS_MODBUS_U32] = { "u32", 2, CODING_UNSIGNED },
	[URBUS_MODBUS_S32] = { "s32", 2, CODING_SIGNED },
	[URBUS_MODBUS_U64] = { "u64", 4, CODING_UNSIGNED },
	[URBUS_MODBUS_S64] = { "s64", 4, CODING_SIGNED },
	[URBUS_MODBUS_F32] = { "f32", 2, CODING_FLOAT },
	[URBUS_MODBUS_F64] = { "f64", 4, CODING_FLOAT },
	[URBUS_MODBUS_STRING] = { "string", 0, CODING_UNSIGNED },
	[URBUS_MODBUS_U48] = { "u48", 3, CODING_UNSIGNED },
	[URBUS_MODBUS_S48] = { "s48", 3, CODING_SIGNED },
	[URBUS_MODBUS_BCD16] = { "bcd16", 1, CODING_BCD },
	[URBUS_MODBUS_BCD32] = { "bcd32", 2, CODING_BCD },
	[URBUS_MODBUS_SM16] = { "sm16", 1, CODING_MAGNITUDE },
	[URBUS_MODBUS_SM32] = { "sm32", 2, CODING_MAGNITUDE },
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

enum coding modbus_coding(enum urbus_modbus_type type)
{
	return types[type].coding;
}

static unsigned int width_of(enum urbus_modbus_type type)
{
	return types[type].registers * REGISTER_BITS;
}

uint64_t modbus_get_bits(const uint16_t *registers, enum urbus_modbus_type type,
			 enum urbus_modbus_order order)
{
	size_t count = types[type].registers;
	uint64_t bits = 0;

	for (size_t i = 0; i < count; i++)
		bits = bits << REGISTER_BITS |
		       arranged(registers[place_of(i, count, order)], order);
	return bits;
}

void modbus_put_bits(uint16_t *registers, enum urbus_modbus_type type,
		     enum urbus_modbus_order order, uint64_t bits)
{
	size_t count = types[type].registers;

	for (size_t i = count; i--; bits >>= REGISTER_BITS)
		registers[place_of(i, count, order)] = arranged(bits, order);
}

static int from_bcd(uint64_t bits, uint64_t *number)
{
	*number = 0;
	for (uint64_t weight = 1; bits; bits >>= DIGIT_BITS, weight *= 10) {
		if ((bits & 0xf) > 9)
			return -EILSEQ;
		*number += (bits & 0xf) * weight;
	}
	return 0;
}

static uint64_t to_bcd(uint64_t number)
{
	uint64_t bits = 0;

	for (unsigned int shift = 0; shift < 64; shift += DIGIT_BITS, number /= 10)
		bits |= number % 10 << shift;
	return bits;
}

int modbus_decode(uint64_t bits, unsigned int width, enum urbus_modbus_type type,
		  union urbus_modbus_number *number)
{
	uint64_t sign = low_bits(width) / 2 + 1;
	union single single = { .bits = bits };

	if (type == URBUS_MODBUS_F32)
		number->f = single.value;
	else if (types[type].coding == CODING_BCD)
		return from_bcd(bits, &number->u);
	else if (types[type].coding == CODING_SIGNED)
		number->u = (bits ^ sign) - sign;
	else if (types[type].coding == CODING_MAGNITUDE)
		number->u = bits & sign ? sign - bits : bits;
	else
		number->u = bits;
	return 0;
}

int modbus_encode(const union urbus_modbus_number *number, unsigned int width,
		  enum urbus_modbus_type type, uint64_t *bits)
{
	union urbus_modbus_number again;

	if (type == URBUS_MODBUS_F32) {
		union single single = { .value = (float)number->f };

		*bits = single.bits;
		return isinf(single.value) && !isinf(number->f) ? -ERANGE : 0;
	}

	*bits = number->u;
	if (types[type].coding == CODING_BCD)
		*bits = to_bcd(number->u);
	else if (types[type].coding == CODING_MAGNITUDE && number->s < 0)
		*bits = low_bits(width) / 2 + 1 - number->u;
	*bits &= low_bits(width);
	return modbus_decode(*bits, width, type, &again) || again.u != number->u ? -ERANGE : 0;
}

int urbus_modbus_get_number(const uint16_t *registers, enum urbus_modbus_type type,
			    enum urbus_modbus_order order, union urbus_modbus_number *number)
{
	if (!urbus_modbus_type_registers(type) || !urbus_modbus_order_name(order))
		return -EINVAL;
	return modbus_decode(modbus_get_bits(registers, type, order), width_of(type), type, number);
}

int urbus_modbus_put_number(uint16_t *registers, enum urbus_modbus_type type,
			    enum urbus_modbus_order order, const union urbus_modbus_number *number)
{
	uint64_t bits;

	if (!urbus_modbus_type_registers(type) || !urbus_modbus_order_name(order))
		return -EINVAL;
	if (modbus_encode(number, width_of(type), type, &bits))
		return -ERANGE;
	modbus_put_bits(registers, type, order, bits);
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

static int parse_integer(const char *text, enum urbus_modbus_type type,
			 union urbus_modbus_number *number)
{
	enum coding coding = types[type].coding;
	bool has_sign = coding == CODING_SIGNED || coding == CODING_MAGNITUDE;
	bool negative = *text == '-', hex;
	uint64_t bits;

	text += negative;
	hex = text[0] == '0' && (text[1] == 'x' || text[1] == 'X');
	text += hex ? 2 : 0;
	if (!*text || text[strspn(text, hex ? "0123456789abcdefABCDEF" : "0123456789")])
		return -EINVAL;

	errno = 0;
	number->u = strtoull(text, NULL, hex ? 16 : 10);
	negative = negative && number->u;
	if (negative)
		number->u = -number->u;
	if (errno || negative != (has_sign && number->s < 0))
		return -ERANGE;
	return modbus_encode(number, width_of(type), type, &bits);
}

int urbus_modbus_parse_number(const char *text, enum urbus_modbus_type type,
			      union urbus_modbus_number *number)
{
	if (!urbus_modbus_type_registers(type))
		return -EINVAL;
	if (type == URBUS_MODBUS_F32 || type == URBUS_MODBUS_F64)
		return parse_float(text, type == URBUS_MODBUS_F32, &number->f);
	return parse_integer(text, type, number);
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
