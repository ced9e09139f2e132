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

/* The first letter of a number's type names its member. */
union urbus_modbus_number {
	uint64_t u;
	int64_t s;
	double f;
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
 * Return: 1, 2 or 4 registers; 0 if @type is not a number.
 */
unsigned int urbus_modbus_type_registers(enum urbus_modbus_type type);

/**
 * urbus_modbus_get_number() - take a number from registers
 * @registers: as many as @type has
 * @type: its type
 * @order: its byte order
 * @number: receives it
 *
 * Return: 0 or -EINVAL.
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
