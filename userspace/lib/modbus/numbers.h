/* SPDX-License-Identifier: GPL-2.0-only */
/* Numbers as raw bits, most significant first, for whole registers and for parts of them. */
#ifndef LIBURBUS_MODBUS_NUMBERS_H
#define LIBURBUS_MODBUS_NUMBERS_H

#include <urbus/modbus.h>

#define REGISTER_BITS	16
#define DIGIT_BITS	4

enum coding { CODING_UNSIGNED, CODING_SIGNED, CODING_MAGNITUDE, CODING_BCD, CODING_FLOAT };

/* @width is from 1 to 64. */
static inline uint64_t low_bits(unsigned int width)
{
	return width < 64 ? (1ULL << width) - 1 : UINT64_MAX;
}

/* All of these take only the type of a number. */
enum coding modbus_coding(enum urbus_modbus_type type);
uint64_t modbus_get_bits(const uint16_t *registers, enum urbus_modbus_type type,
			 enum urbus_modbus_order order);
void modbus_put_bits(uint16_t *registers, enum urbus_modbus_type type,
		     enum urbus_modbus_order order, uint64_t bits);
/* Returns 0 or -EILSEQ. */
int modbus_decode(uint64_t bits, unsigned int width, enum urbus_modbus_type type,
		  union urbus_modbus_number *number);
/* Returns 0 or -ERANGE. */
int modbus_encode(const union urbus_modbus_number *number, unsigned int width,
		  enum urbus_modbus_type type, uint64_t *bits);

#endif /* LIBURBUS_MODBUS_NUMBERS_H */
