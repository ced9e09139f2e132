/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Frames as text (ADDRESS:BYTES, in hex) and as bytes on the wire. */
#ifndef URBUS_FRAME_H
#define URBUS_FRAME_H

#include <stdbool.h>
#include <stddef.h>

#include <linux/urbus.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Room for any frame as text: address, colon, function, data and NUL. */
#define URBUS_FRAME_TEXT_SIZE	(4 + 1 + 2 + 2 * URBUS_MAX_DATA + 1)
/* Room for any frame on the wire: address, function, data and checksum. */
#define URBUS_WIRE_SIZE		(2 + 1 + URBUS_MAX_DATA + 2)

/**
 * struct urbus_parse_error - why a text is not a frame
 * @reason: a static phrase for the user
 * @offset: where in the text the fault lies, in bytes from 0
 */
struct urbus_parse_error {
	const char *reason;
	size_t offset;
};

/**
 * urbus_frame_parse() - read a request such as "01:0300000002" or "1c27:10"
 * @text: the address, a colon, the function and the data, without a checksum
 * @frame: receives the frame; untouched on failure
 * @error: if not NULL, receives the fault
 *
 * Four address digits mean a two-byte CPXB address. Digits may be in either
 * case, with blanks between bytes.
 *
 * Return: 0, -EINVAL, or -EMSGSIZE past %URBUS_MAX_DATA bytes of data.
 */
int urbus_frame_parse(const char *text, struct urbus_frame *frame,
		      struct urbus_parse_error *error);

/**
 * urbus_frame_format() - write a frame as ADDRESS:BYTES
 * @frame: the frame
 * @with_function: false for a CPXB reply, which has no function on the wire
 * @text: receives the text
 * @size: room in @text; %URBUS_FRAME_TEXT_SIZE is always enough
 *
 * Return: the text's length, -ENOSPC, or -EINVAL for an impossible frame.
 */
int urbus_frame_format(const struct urbus_frame *frame, bool with_function, char *text,
		       size_t size);

/**
 * urbus_hex_format() - write bytes as lower-case hex, without separators
 * @bytes: the bytes
 * @length: their number
 * @text: receives the text
 * @size: room in @text, at least 2 * @length + 1
 *
 * Return: the text's length, or -ENOSPC.
 */
int urbus_hex_format(const void *bytes, size_t length, char *text, size_t size);

/**
 * urbus_record_format() - write a record's frame as ADDRESS:BYTES
 * @record: the record
 * @protocol: that of its bus
 * @text: receives the text
 * @size: room in @text; %URBUS_FRAME_TEXT_SIZE is always enough
 *
 * Return: as urbus_frame_format(), or -ENODATA if the record holds no frame:
 * a failed exchange, a broadcast's result or undecoded traffic.
 */
int urbus_record_format(const struct urbus_record *record, enum urbus_protocol protocol,
			char *text, size_t size);

/**
 * urbus_record_wire() - a record's bytes as they were on the wire
 * @record: the record
 * @protocol: that of its bus
 * @bytes: receives them, checksum included
 * @size: room in @bytes; %URBUS_WIRE_SIZE is always enough
 *
 * Return: their number; -ENODATA for a result without a reply; -ENOSPC; or
 * -EINVAL for an impossible record.
 */
int urbus_record_wire(const struct urbus_record *record, enum urbus_protocol protocol,
		      void *bytes, size_t size);

#ifdef __cplusplus
}
#endif

#endif /* URBUS_FRAME_H */
