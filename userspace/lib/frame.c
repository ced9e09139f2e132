// SPDX-License-Identifier: LGPL-2.1-or-later
/* Frames as text and as bytes on the wire. */
#include <errno.h>
#include <limits.h>
#include <string.h>

#include <urbus/frame.h>

#include "internal.h"

#define BLANKS		" \t"
#define HEX_DIGITS	"0123456789abcdefABCDEF"
#define MAX_ADDRESS_SIZE	2

struct parser {
	const char *next;
	const char *reason;
};

static int fail(struct parser *parser, const char *reason)
{
	parser->reason = reason;
	return -EINVAL;
}

static unsigned int hex_value(char digit)
{
	return digit <= '9' ? digit - '0' : (digit | ('a' - 'A')) - 'a' + 10;
}

/* Reads bytes up to the character @end, and returns how many. */
static int parse_bytes(struct parser *parser, char end, __u8 *bytes, int room)
{
	for (int count = 0;; count++) {
		const char *pair = parser->next + strspn(parser->next, BLANKS);
		size_t digits = strspn(pair, HEX_DIGITS);

		parser->next = pair;
		if (*pair == end)
			return count;
		if (pair[0] == '0' && (pair[1] == 'x' || pair[1] == 'X'))
			return fail(parser, "write hex without 0x");
		if (digits == 1 && (!pair[1] || pair[1] == end || strchr(BLANKS, pair[1])))
			return fail(parser, "a byte takes two hex digits");
		if (digits < 2) {
			parser->next += digits;
			return fail(parser, "not a hex digit");
		}
		if (count == room)
			return -EMSGSIZE;

		bytes[count] = hex_value(pair[0]) << 4 | hex_value(pair[1]);
		parser->next += 2;
	}
}

static int parse_address(struct parser *parser, struct urbus_frame *frame)
{
	const char *start = parser->next + strspn(parser->next, BLANKS);
	__u8 bytes[MAX_ADDRESS_SIZE];
	int count;

	if (strspn(start, HEX_DIGITS) == 1 && start[1] == ':') {
		frame->address = hex_value(start[0]);
		parser->next = start + 1;
		return 0;
	}

	count = parse_bytes(parser, ':', bytes, sizeof(bytes));
	if (count == -EINVAL)
		return count;
	if (count <= 0)
		return fail(parser, "an address takes two hex digits, or four for a CPXB sensor");

	frame->address = count == 1 ? bytes[0] : bytes[0] << 8 | bytes[1];
	frame->flags = count == 1 ? 0 : URBUS_FRAME_WIDE;
	return 0;
}

static int parse_frame(struct parser *parser, struct urbus_frame *frame)
{
	__u8 bytes[1 + URBUS_MAX_DATA];
	int error, count;

	if (!strchr(parser->next, ':'))
		return fail(parser, "a colon must follow the address");

	error = parse_address(parser, frame);
	if (error)
		return error;

	parser->next++;
	count = parse_bytes(parser, '\0', bytes, sizeof(bytes));
	if (count == -EMSGSIZE)
		parser->reason = "more data than a frame can hold";
	if (count < 0)
		return count;
	if (!count)
		return fail(parser, "a function code must follow the colon");

	frame->function = bytes[0];
	frame->length = count - 1;
	memcpy(frame->data, bytes + 1, frame->length);
	return 0;
}

int urbus_frame_parse(const char *text, struct urbus_frame *frame, struct urbus_parse_error *error)
{
	struct parser parser = { .next = text };
	struct urbus_frame parsed = {};
	int result = parse_frame(&parser, &parsed);

	if (!result)
		*frame = parsed;
	else if (error)
		*error = (struct urbus_parse_error){ parser.reason, parser.next - text };
	return result;
}

int urbus_hex_format(const void *bytes, size_t length, char *text, size_t size)
{
	const __u8 *byte = bytes;

	if (length > INT_MAX / 2 || size <= 2 * length)
		return -ENOSPC;

	for (size_t i = 0; i < length; i++) {
		*text++ = HEX_DIGITS[byte[i] >> 4];
		*text++ = HEX_DIGITS[byte[i] & 0xf];
	}
	*text = '\0';
	return (int)(2 * length);
}

static int address_size(const struct urbus_frame *frame)
{
	return frame->flags & URBUS_FRAME_WIDE ? MAX_ADDRESS_SIZE : 1;
}

/* Lays a frame out in wire order, without its checksum, and returns the length. */
static int serialize(const struct urbus_frame *frame, bool with_function,
		     __u8 wire[URBUS_WIRE_SIZE])
{
	int length = 0;

	if (frame->length > URBUS_MAX_DATA || frame->address >> (8 * address_size(frame)))
		return -EINVAL;

	if (frame->flags & URBUS_FRAME_WIDE)
		wire[length++] = frame->address >> 8;
	wire[length++] = frame->address & 0xff;
	if (with_function)
		wire[length++] = frame->function;
	memcpy(wire + length, frame->data, frame->length);
	return length + frame->length;
}

int urbus_frame_format(const struct urbus_frame *frame, bool with_function, char *text, size_t size)
{
	int address = address_size(frame);
	__u8 wire[URBUS_WIRE_SIZE];
	int length, used;

	length = serialize(frame, with_function, wire);
	if (length < 0)
		return length;
	if (size < 2 * (size_t)length + sizeof(":"))
		return -ENOSPC;

	used = urbus_hex_format(wire, address, text, size);
	text[used++] = ':';
	return used + urbus_hex_format(wire + address, length - address, text + used, size - used);
}

static bool is_outcome(const struct urbus_record *record)
{
	return record->type == URBUS_RECORD_RESULT || record->type == URBUS_RECORD_POLL;
}

static bool holds_frame(const struct urbus_record *record)
{
	if (!is_outcome(record))
		return !(record->flags & URBUS_RECORD_F_UNDECODED);
	return record->status == URBUS_STATUS_OK || record->status == URBUS_STATUS_EXCEPTION;
}

static bool function_is_on_wire(const struct urbus_record *record, enum urbus_protocol protocol)
{
	return protocol != URBUS_PROTOCOL_CPXB ||
	       !(is_outcome(record) || (record->flags & URBUS_RECORD_F_REPLY));
}

int urbus_record_format(const struct urbus_record *record, enum urbus_protocol protocol,
			char *text, size_t size)
{
	if (!holds_frame(record))
		return -ENODATA;
	return urbus_frame_format(&record->frame, function_is_on_wire(record, protocol), text,
				  size);
}

static int copy_out(const __u8 *wire, int length, void *bytes, size_t size)
{
	if (size < (size_t)length)
		return -ENOSPC;
	memcpy(bytes, wire, length);
	return length;
}

int urbus_record_wire(const struct urbus_record *record, enum urbus_protocol protocol,
		      void *bytes, size_t size)
{
	const struct urbus_frame *frame = &record->frame;
	__u8 wire[URBUS_WIRE_SIZE];
	int length;

	if (frame->length > URBUS_MAX_DATA || record->check_length > sizeof(record->check))
		return -EINVAL;
	if (record->flags & URBUS_RECORD_F_UNDECODED)
		return copy_out(frame->data, frame->length, bytes, size);
	if (!holds_frame(record))
		return -ENODATA;

	length = serialize(frame, function_is_on_wire(record, protocol), wire);
	if (length < 0)
		return length;

	memcpy(wire + length, record->check, record->check_length);
	return copy_out(wire, length + record->check_length, bytes, size);
}
