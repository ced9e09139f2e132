/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Modbus reads and writes, and the values that registers hold. No call here waits or does I/O. */
#ifndef URBUS_MODBUS_H
#define URBUS_MODBUS_H

#include <stddef.h>
#include <stdint.h>

#include <linux/urbus.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The most that one request can carry. */
#define URBUS_MODBUS_MAX_READ_BITS		2000
#define URBUS_MODBUS_MAX_WRITE_BITS		1968
#define URBUS_MODBUS_MAX_READ_REGISTERS		125
#define URBUS_MODBUS_MAX_WRITE_REGISTERS	123

/* Write even one item with function 15 or 16, for devices that lack 5 and 6. */
#define URBUS_MODBUS_MULTIPLE	(1U << 0)

enum urbus_modbus_table {
	URBUS_MODBUS_COILS,
	URBUS_MODBUS_DISCRETE_INPUTS,
	URBUS_MODBUS_HOLDING_REGISTERS,
	URBUS_MODBUS_INPUT_REGISTERS,
};

enum urbus_modbus_type {
	URBUS_MODBUS_U16,
	URBUS_MODBUS_S16,
	URBUS_MODBUS_U32,
	URBUS_MODBUS_S32,
	URBUS_MODBUS_U64,
	URBUS_MODBUS_S64,
	URBUS_MODBUS_F32,
	URBUS_MODBUS_F64,
	URBUS_MODBUS_STRING,
	URBUS_MODBUS_U48,
	URBUS_MODBUS_S48,
	/* Binary-coded decimal: a digit in each four bits. */
	URBUS_MODBUS_BCD16,
	URBUS_MODBUS_BCD32,
	/* Sign and magnitude: the top bit is set for a negative number. */
	URBUS_MODBUS_SM16,
	URBUS_MODBUS_SM32,
};

/*
 * Bytes as they travel, A being the most significant or a string's first. At any
 * size, CDAB reverses the registers, BADC swaps the bytes of each, and DCBA does both.
 */
enum urbus_modbus_order {
	URBUS_MODBUS_ABCD,
	URBUS_MODBUS_CDAB,
	URBUS_MODBUS_BADC,
	URBUS_MODBUS_DCBA,
};

/* The first letter of a number's type names its member; BCD is in u. */
union urbus_modbus_number {
	uint64_t u;
	int64_t s;
	double f;
};

#define URBUS_MODBUS_MAX_MARKERS	8
/* A power of ten beyond this, in either direction, is taken for a fault. */
#define URBUS_MODBUS_MAX_EXPONENT	30

/**
 * struct urbus_modbus_field - where a device keeps a quantity, and in what form
 * @table: &enum urbus_modbus_table. A bit is read as a u16.
 * @address: of its first register
 * @type: &enum urbus_modbus_type; any but a string
 * @order: &enum urbus_modbus_order
 * @exponent: the address of a signed register that holds its power of ten
 * @has_exponent: 1 if there is such a register, else 0
 * @first_bit: the lowest bit of the number, from 0 at the least significant
 * @bit_count: how many bits it has; 0 for all those of @type
 * @marker_count: entries used in @markers
 * @marker_digits: how many hex digits each marker was written with. A marker that has fewer
 *	than @type, and fits in @bit_count bits, is compared with only those bits.
 * @markers: raw bits, most significant first, that mean "no value"
 * @scale: multiplies the number; 1 for none
 * @offset: is added after that
 * @reserved: zero
 */
struct urbus_modbus_field {
	uint32_t table;
	uint32_t address;
	uint32_t type;
	uint32_t order;
	uint32_t exponent;
	uint8_t has_exponent;
	uint8_t first_bit;
	uint8_t bit_count;
	uint8_t marker_count;
	uint8_t marker_digits[URBUS_MODBUS_MAX_MARKERS];
	uint64_t markers[URBUS_MODBUS_MAX_MARKERS];
	double scale;
	double offset;
	uint64_t reserved[2];
};

/**
 * struct urbus_modbus_value - the quantity in a field
 * @real: its value, to 15 digits if it was scaled
 * @range: by how much a counter of this form falls when it wraps; 0 for a float
 * @integer: the same value exactly, if @is_integer is set
 * @is_integer: it is an unscaled integer that fits in @integer
 * @reserved: zero
 */
struct urbus_modbus_value {
	double real;
	double range;
	int64_t integer;
	uint32_t is_integer;
	uint32_t reserved[3];
};

/**
 * urbus_modbus_build_read() - make the frame of a read
 * @frame: receives it
 * @slave: 1 to 255
 * @table: what to read
 * @address: the first item, as on the wire: from 0
 * @count: how many bits or registers
 *
 * Return: 0; -EMSGSIZE if one request cannot carry @count; -EINVAL.
 */
int urbus_modbus_build_read(struct urbus_frame *frame, unsigned int slave,
			    enum urbus_modbus_table table, unsigned int address, size_t count);

/**
 * urbus_modbus_build_write() - make the frame of a write
 * @frame: receives it
 * @slave: 1 to 255, or 0 for all
 * @table: coils or holding registers
 * @address: the first item
 * @items: a register each, or a coil each, which is on unless 0
 * @count: their number
 * @flags: %URBUS_MODBUS_MULTIPLE or 0
 *
 * Return: as urbus_modbus_build_read(), or -EACCES for a table of inputs.
 */
int urbus_modbus_build_write(struct urbus_frame *frame, unsigned int slave,
			     enum urbus_modbus_table table, unsigned int address,
			     const uint16_t *items, size_t count, unsigned int flags);

/**
 * urbus_modbus_decode_read() - take the items from the reply to a read
 * @request: the read
 * @result: its result, poll record or monitored reply
 * @items: receives a register each, or a bit each as 0 or 1
 * @room: room in @items
 *
 * Return: their number; -EREMOTEIO for an exception; -EIO for another failed
 * exchange; -EBADMSG if it is not the reply to @request; -ENOSPC; -EINVAL.
 */
int urbus_modbus_decode_read(const struct urbus_frame *request, const struct urbus_record *result,
			     uint16_t *items, size_t room);

/**
 * urbus_modbus_decode_request() - take a read or write apart, for a slave or a monitor
 * @request: the frame
 * @address: receives its first item
 * @count: receives how many it concerns
 * @items: receives those of a write
 * @room: room in @items
 *
 * Return: the number stored in @items, which is 0 for a read; -EOPNOTSUPP for
 * another function; -EBADMSG if it is malformed; -ENOSPC.
 */
int urbus_modbus_decode_request(const struct urbus_frame *request, unsigned int *address,
				unsigned int *count, uint16_t *items, size_t room);

/**
 * urbus_modbus_type_registers() - the size of a number
 * @type: its type
 *
 * Return: 1 to 4 registers; 0 if @type is not a number.
 */
unsigned int urbus_modbus_type_registers(enum urbus_modbus_type type);

/**
 * urbus_modbus_get_number() - take a number from registers
 * @registers: as many as @type has
 * @type: its type
 * @order: its byte order
 * @number: receives it
 *
 * Return: 0; -EILSEQ for BCD with a digit above 9; -EINVAL.
 */
int urbus_modbus_get_number(const uint16_t *registers, enum urbus_modbus_type type,
			    enum urbus_modbus_order order, union urbus_modbus_number *number);

/**
 * urbus_modbus_put_number() - store a number in registers
 * @registers: as many as @type has
 * @type: its type
 * @order: its byte order
 * @number: the number
 *
 * Return: 0; -ERANGE if @type cannot hold it; -EINVAL.
 */
int urbus_modbus_put_number(uint16_t *registers, enum urbus_modbus_type type,
			    enum urbus_modbus_order order, const union urbus_modbus_number *number);

/**
 * urbus_modbus_parse_number() - read a number, whatever the locale
 * @text: decimal, or hex after 0x; for a float, also "nan", "inf" or "-inf"
 * @type: its type
 * @number: receives it
 *
 * Return: as urbus_modbus_put_number().
 */
int urbus_modbus_parse_number(const char *text, enum urbus_modbus_type type,
			      union urbus_modbus_number *number);

/**
 * urbus_modbus_get_string() - take a string from registers
 * @registers: the registers
 * @count: their number, at most %URBUS_MODBUS_MAX_READ_REGISTERS
 * @order: their byte order
 * @text: receives the device's bytes, unchecked, and a NUL
 * @size: room in @text, at least 2 * @count + 1
 *
 * Return: the length up to the first NUL, -ENOSPC or -EINVAL.
 */
int urbus_modbus_get_string(const uint16_t *registers, size_t count, enum urbus_modbus_order order,
			    char *text, size_t size);

/**
 * urbus_modbus_put_string() - store a string in registers, padded with NULs
 * @registers: the registers
 * @count: their number
 * @order: their byte order
 * @text: the string
 *
 * Return: 0; -ERANGE if it is too long; -EINVAL.
 */
int urbus_modbus_put_string(uint16_t *registers, size_t count, enum urbus_modbus_order order,
			    const char *text);

/**
 * urbus_modbus_parse_bits() - give a field its bits
 * @text: "N" or "FIRST-LAST", from 0 at the least significant
 * @field: receives them
 *
 * Return: 0 or -EINVAL.
 */
int urbus_modbus_parse_bits(const char *text, struct urbus_modbus_field *field);

/**
 * urbus_modbus_parse_markers() - give a field its markers for "no value"
 * @text: up to %URBUS_MODBUS_MAX_MARKERS hex numbers, with or without 0x, between commas
 * @field: receives them
 *
 * Return: 0 or -EINVAL.
 */
int urbus_modbus_parse_markers(const char *text, struct urbus_modbus_field *field);

/**
 * urbus_modbus_field_fault() - check that a field's members agree
 * @field: the field
 *
 * Return: NULL, or what is wrong, as a phrase for the user.
 */
const char *urbus_modbus_field_fault(const struct urbus_modbus_field *field);

/**
 * urbus_modbus_field_span() - the registers that one request must read for a field
 * @field: the field
 * @address: receives the first of them
 *
 * Return: their number, which includes the exponent and all that lies between.
 */
unsigned int urbus_modbus_field_span(const struct urbus_modbus_field *field, unsigned int *address);

/**
 * urbus_modbus_field_get() - take a field's value from the items of one reply
 * @field: the field
 * @address: that of the first item
 * @items: the items
 * @count: their number
 * @value: receives the value
 *
 * Return: 0; -ENODATA for a marker, or an exponent of 0x8000; -EILSEQ for BCD with a digit
 * above 9; -ERANGE for an impossible exponent; -EDOM if it is not finite; -EINVAL for a faulty
 * field, or one that is not among the items.
 */
int urbus_modbus_field_get(const struct urbus_modbus_field *field, unsigned int address,
			   const uint16_t *items, size_t count, struct urbus_modbus_value *value);

/**
 * urbus_modbus_field_put() - store a value in a field, as a slave does
 * @field: the field
 * @address: that of the first item
 * @items: the items. Any exponent, and the bits outside the field, stay as they are.
 * @count: their number
 * @value: it is rounded to what the field can hold. A NaN stores the first marker.
 *
 * Return: 0; -ERANGE if the field cannot hold it; -EINVAL.
 */
int urbus_modbus_field_put(const struct urbus_modbus_field *field, unsigned int address,
			   uint16_t *items, size_t count, double value);

/**
 * urbus_modbus_scale() - scale a number without showing binary rounding
 * @number: the number
 * @scale: multiplies it
 * @offset: is added after that
 *
 * Return: the result to 15 digits, so that 3 times 0.1 is 0.3.
 */
double urbus_modbus_scale(double number, double scale, double offset);

/**
 * urbus_modbus_table_name() - name a table
 * @table: &enum urbus_modbus_table
 *
 * Return: "coil", "discrete", "holding" or "input"; NULL past the last.
 */
const char *urbus_modbus_table_name(unsigned int table);

/**
 * urbus_modbus_type_name() - name a type
 * @type: &enum urbus_modbus_type
 *
 * Return: a word such as "s32"; NULL past the last.
 */
const char *urbus_modbus_type_name(unsigned int type);

/**
 * urbus_modbus_order_name() - name a byte order
 * @order: &enum urbus_modbus_order
 *
 * Return: a word such as "cdab"; NULL past the last.
 */
const char *urbus_modbus_order_name(unsigned int order);

/**
 * urbus_modbus_function_name() - name a function
 * @function: its code, with or without the exception bit
 *
 * Return: a word such as "read-coils"; NULL if the code is not a standard one.
 */
const char *urbus_modbus_function_name(unsigned int function);

#ifdef __cplusplus
}
#endif

#endif /* URBUS_MODBUS_H */
