// SPDX-License-Identifier: LGPL-2.1-or-later
/* Reads and writes of coils and registers, as frames. */
#include <errno.h>
#include <limits.h>
#include <stdbool.h>

#include <urbus/modbus.h>

#include "internal.h"

#define COIL_ON		0xff00
/* An address, and a count or one value. */
#define HEAD_SIZE	4

static const struct table {
	const char *name;
	bool bits;
	uint8_t read;
	uint8_t write_one;
	uint8_t write_many;
} tables[] = {
	[URBUS_MODBUS_COILS] = {
		"coil", true, MODBUS_READ_COILS, MODBUS_WRITE_COIL, MODBUS_WRITE_COILS,
	},
	[URBUS_MODBUS_DISCRETE_INPUTS] = { "discrete", true, MODBUS_READ_DISCRETE_INPUTS, 0, 0 },
	[URBUS_MODBUS_HOLDING_REGISTERS] = {
		"holding", false, MODBUS_READ_HOLDING_REGISTERS, MODBUS_WRITE_REGISTER,
		MODBUS_WRITE_REGISTERS,
	},
	[URBUS_MODBUS_INPUT_REGISTERS] = { "input", false, MODBUS_READ_INPUT_REGISTERS, 0, 0 },
};

static const struct table *table_of(unsigned int function)
{
	for (size_t i = 0; function && i < ARRAY_SIZE(tables); i++)
		if (function == tables[i].read || function == tables[i].write_one ||
		    function == tables[i].write_many)
			return &tables[i];
	return NULL;
}

static size_t bytes_for(const struct table *table, size_t count)
{
	return table->bits ? (count + CHAR_BIT - 1) / CHAR_BIT : 2 * count;
}

static uint16_t word_at(const uint8_t *bytes)
{
	return bytes[0] << CHAR_BIT | bytes[1];
}

static void add_word(struct urbus_frame *frame, unsigned int word)
{
	frame->data[frame->length++] = word >> CHAR_BIT;
	frame->data[frame->length++] = word;
}

static int start_frame(struct urbus_frame *frame, unsigned int slave, unsigned int address,
		       size_t count, size_t most)
{
	if (count > most)
		return -EMSGSIZE;
	if (slave > UINT8_MAX || !count || address > UINT16_MAX + 1 - count)
		return -EINVAL;

	*frame = (struct urbus_frame){ .address = slave };
	add_word(frame, address);
	return 0;
}

int urbus_modbus_build_read(struct urbus_frame *frame, unsigned int slave,
			    enum urbus_modbus_table table, unsigned int address, size_t count)
{
	int error;

	if (!slave || table >= ARRAY_SIZE(tables))
		return -EINVAL;
	error = start_frame(frame, slave, address, count, tables[table].bits ?
			    URBUS_MODBUS_MAX_READ_BITS : URBUS_MODBUS_MAX_READ_REGISTERS);
	if (error)
		return error;

	frame->function = tables[table].read;
	add_word(frame, count);
	return 0;
}

static void add_items(struct urbus_frame *frame, const struct table *table, const uint16_t *items,
		      size_t count)
{
	add_word(frame, count);
	frame->data[frame->length++] = bytes_for(table, count);
	for (size_t i = 0; i < count; i++) {
		if (!table->bits) {
			add_word(frame, items[i]);
			continue;
		}
		if (i % CHAR_BIT == 0)
			frame->length++;
		frame->data[frame->length - 1] |= !!items[i] << i % CHAR_BIT;
	}
}

int urbus_modbus_build_write(struct urbus_frame *frame, unsigned int slave,
			     enum urbus_modbus_table table, unsigned int address,
			     const uint16_t *items, size_t count, unsigned int flags)
{
	int error;

	if (table >= ARRAY_SIZE(tables) || flags & ~URBUS_MODBUS_MULTIPLE)
		return -EINVAL;
	if (!tables[table].write_one)
		return -EACCES;
	error = start_frame(frame, slave, address, count, tables[table].bits ?
			    URBUS_MODBUS_MAX_WRITE_BITS : URBUS_MODBUS_MAX_WRITE_REGISTERS);
	if (error)
		return error;

	if (count == 1 && !(flags & URBUS_MODBUS_MULTIPLE)) {
		frame->function = tables[table].write_one;
		add_word(frame, tables[table].bits && items[0] ? COIL_ON : items[0]);
	} else {
		frame->function = tables[table].write_many;
		add_items(frame, &tables[table], items, count);
	}
	return 0;
}

/* The frame's data must end in a byte count, at @at, and exactly @count items. */
static int take_items(const struct urbus_frame *frame, size_t at, size_t count, uint16_t *items,
		      size_t room)
{
	const struct table *table = table_of(frame->function);
	const uint8_t *bytes = frame->data + at + 1;
	size_t size = bytes_for(table, count);

	if (!count || frame->data[at] != size || frame->length != at + 1 + size ||
	    frame->length > URBUS_MAX_DATA)
		return -EBADMSG;
	if (count > room)
		return -ENOSPC;

	for (size_t i = 0; i < count; i++)
		items[i] = table->bits ? bytes[i / CHAR_BIT] >> i % CHAR_BIT & 1 :
					 word_at(bytes + 2 * i);
	return (int)count;
}

int urbus_modbus_decode_read(const struct urbus_frame *request, const struct urbus_record *result,
			     uint16_t *items, size_t room)
{
	const struct table *table = table_of(request->function);

	if (!table || request->function != table->read || request->length != HEAD_SIZE)
		return -EINVAL;
	if (result->status != URBUS_STATUS_OK)
		return result->status == URBUS_STATUS_EXCEPTION ? -EREMOTEIO : -EIO;
	if (result->frame.address != request->address ||
	    result->frame.function != request->function)
		return -EBADMSG;
	return take_items(&result->frame, 0, word_at(request->data + 2), items, room);
}

int urbus_modbus_decode_request(const struct urbus_frame *request, unsigned int *address,
				unsigned int *count, uint16_t *items, size_t room)
{
	const struct table *table = table_of(request->function);
	uint16_t second = word_at(request->data + 2);

	if (!table)
		return -EOPNOTSUPP;

	*address = word_at(request->data);
	*count = request->function == table->write_one ? 1 : second;
	if (request->function == table->write_many)
		return take_items(request, HEAD_SIZE, second, items, room);
	if (request->length != HEAD_SIZE)
		return -EBADMSG;
	if (request->function == table->read)
		return 0;

	if (table->bits && second && second != COIL_ON)
		return -EBADMSG;
	if (!room)
		return -ENOSPC;
	items[0] = table->bits ? !!second : second;
	return 1;
}

const char *urbus_modbus_table_name(unsigned int table)
{
	return table < ARRAY_SIZE(tables) ? tables[table].name : NULL;
}

const char *urbus_modbus_function_name(unsigned int function)
{
	static const char *const names[] = {
		[MODBUS_READ_COILS] = "read-coils",
		[MODBUS_READ_DISCRETE_INPUTS] = "read-discrete-inputs",
		[MODBUS_READ_HOLDING_REGISTERS] = "read-holding-registers",
		[MODBUS_READ_INPUT_REGISTERS] = "read-input-registers",
		[MODBUS_WRITE_COIL] = "write-coil",
		[MODBUS_WRITE_REGISTER] = "write-register",
		[MODBUS_READ_EXCEPTION_STATUS] = "read-exception-status",
		[MODBUS_DIAGNOSTICS] = "diagnostics",
		[MODBUS_GET_EVENT_COUNTER] = "get-event-counter",
		[MODBUS_GET_EVENT_LOG] = "get-event-log",
		[MODBUS_WRITE_COILS] = "write-coils",
		[MODBUS_WRITE_REGISTERS] = "write-registers",
		[MODBUS_REPORT_SERVER_ID] = "report-server-id",
		[MODBUS_READ_FILE_RECORD] = "read-file-record",
		[MODBUS_WRITE_FILE_RECORD] = "write-file-record",
		[MODBUS_MASK_WRITE_REGISTER] = "mask-write-register",
		[MODBUS_READ_WRITE_REGISTERS] = "read-write-registers",
		[MODBUS_READ_FIFO] = "read-fifo",
		[MODBUS_ENCAPSULATED] = "encapsulated-interface",
	};

	return name_in(names, ARRAY_SIZE(names), function & ~MODBUS_EXCEPTION_BIT, NULL);
}
