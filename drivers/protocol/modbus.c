// SPDX-License-Identifier: GPL-2.0-only
/*
 * Modbus RTU framing: address, function, data, CRC.
 *
 * Adapters split frames, and a frame that ends in 00 passes the CRC a byte
 * early, so a frame's end comes from its function wherever that gives one.
 */
#include "modbus_functions.h"
#include "protocol.h"

enum modbus_diagnostic {
	MODBUS_DIAG_LOOPBACK		= 0x00,
	MODBUS_DIAG_REGISTER		= 0x02,
	MODBUS_DIAG_LISTEN_ONLY		= 0x04,
	MODBUS_DIAG_FIRST_COUNTER	= 0x0b,
	MODBUS_DIAG_LAST_COUNTER	= 0x12,
};

#define MODBUS_MEI_DEVICE_ID	0x0e
#define MODBUS_CRC_SIZE		2
#define MODBUS_SHORTEST		4U
#define MODBUS_EXCEPTION_SIZE	5

/* In place of a length: the header is still incomplete; the function gives none. */
#define MODBUS_LENGTH_LATER	0U
#define MODBUS_LENGTH_OPEN	1U

/* A frame has @fixed bytes, CRC included, plus the byte count at @count_at if it has one. */
struct modbus_shape {
	u8 fixed;
	u8 count_at;
};

struct modbus_layout {
	struct modbus_shape request;
	struct modbus_shape reply;
	u8 repeated;	/* leading data bytes that the reply copies from the request */
	bool reads;	/* changes nothing in the device */
};

#define MODBUS_REPEATS_ALL	0xff

static const struct modbus_layout modbus_layouts[MODBUS_EXCEPTION_BIT] = {
	[MODBUS_READ_COILS]		= { { 8, 0 }, { 5, 2 }, 0, true },
	[MODBUS_READ_DISCRETE_INPUTS]	= { { 8, 0 }, { 5, 2 }, 0, true },
	[MODBUS_READ_HOLDING_REGISTERS]	= { { 8, 0 }, { 5, 2 }, 0, true },
	[MODBUS_READ_INPUT_REGISTERS]	= { { 8, 0 }, { 5, 2 }, 0, true },
	[MODBUS_WRITE_COIL]		= { { 8, 0 }, { 8, 0 }, MODBUS_REPEATS_ALL, false },
	[MODBUS_WRITE_REGISTER]		= { { 8, 0 }, { 8, 0 }, 2, false },
	[MODBUS_READ_EXCEPTION_STATUS]	= { { 4, 0 }, { 5, 0 }, 0, true },
	[MODBUS_DIAGNOSTICS]		= { { 8, 0 }, { 8, 0 }, 2, false },
	[MODBUS_GET_EVENT_COUNTER]	= { { 4, 0 }, { 8, 0 }, 0, true },
	[MODBUS_GET_EVENT_LOG]		= { { 4, 0 }, { 5, 2 }, 0, true },
	[MODBUS_WRITE_COILS]		= { { 9, 6 }, { 8, 0 }, 4, false },
	[MODBUS_WRITE_REGISTERS]	= { { 9, 6 }, { 8, 0 }, 4, false },
	[MODBUS_REPORT_SERVER_ID]	= { { 4, 0 }, { 5, 2 }, 0, true },
	[MODBUS_READ_FILE_RECORD]	= { { 5, 2 }, { 5, 2 }, 0, true },
	[MODBUS_WRITE_FILE_RECORD]	= { { 5, 2 }, { 5, 2 }, MODBUS_REPEATS_ALL, false },
	[MODBUS_MASK_WRITE_REGISTER]	= { { 10, 0 }, { 10, 0 }, MODBUS_REPEATS_ALL, false },
	[MODBUS_READ_WRITE_REGISTERS]	= { { 13, 10 }, { 5, 2 }, 0, false },
	/* Its count has two bytes, of which the first is zero in any frame that fits. */
	[MODBUS_READ_FIFO]		= { { 6, 0 }, { 6, 3 }, 0, false },
	[MODBUS_ENCAPSULATED]		= { { 7, 0 }, { 10, 0 }, 1, false },
};

static u16 modbus_crc_step(u16 crc, u8 byte)
{
	int bit;

	crc ^= byte;
	for (bit = 0; bit < 8; bit++)
		crc = crc >> 1 ^ (crc & 1 ? 0xa001 : 0);
	return crc;
}

/* Zero over a whole, intact frame. */
static u16 modbus_crc(const u8 *bytes, unsigned int count)
{
	u16 crc = 0xffff;

	while (count--)
		crc = modbus_crc_step(crc, *bytes++);
	return crc;
}

static u32 modbus_silence_ns(u32 baud, u32 char_ns)
{
	return baud > 19200 ? 1750000 : char_ns * 3 + (char_ns + 1) / 2;
}

/* The device identification reply is a list of (id, length, value) objects. */
static unsigned int modbus_device_id_length(const u8 *bytes, unsigned int count)
{
	unsigned int at = 8, objects;

	if (count < at)
		return MODBUS_LENGTH_LATER;

	for (objects = bytes[7]; objects && at < URBUS_WIRE_MAX; objects--) {
		if (count < at + 2)
			return MODBUS_LENGTH_LATER;
		at += 2 + bytes[at + 1];
	}
	return at + MODBUS_CRC_SIZE;
}

/* The length that a frame's own first bytes, two or more, announce. */
static unsigned int modbus_length(const u8 *bytes, unsigned int count, bool reply)
{
	const struct modbus_layout *layout;
	struct modbus_shape shape;

	if (bytes[1] & MODBUS_EXCEPTION_BIT)
		return reply ? MODBUS_EXCEPTION_SIZE : MODBUS_LENGTH_OPEN;

	layout = &modbus_layouts[bytes[1]];
	shape = reply ? layout->reply : layout->request;
	if (!shape.fixed)
		return MODBUS_LENGTH_OPEN;

	if (bytes[1] == MODBUS_DIAGNOSTICS) {
		if (count < 4)
			return MODBUS_LENGTH_LATER;
		if (urbus_be16(bytes + 2) == MODBUS_DIAG_LOOPBACK)
			return MODBUS_LENGTH_OPEN;
	} else if (bytes[1] == MODBUS_ENCAPSULATED) {
		if (count < 3)
			return MODBUS_LENGTH_LATER;
		if (bytes[2] != MODBUS_MEI_DEVICE_ID)
			return MODBUS_LENGTH_OPEN;
		if (reply)
			return modbus_device_id_length(bytes, count);
	}

	if (!shape.count_at)
		return shape.fixed;
	return count > shape.count_at ? shape.fixed + bytes[shape.count_at] : MODBUS_LENGTH_LATER;
}

static bool modbus_begins_frame(const u8 *bytes, unsigned int count)
{
	unsigned int length;
	u16 crc = 0xffff;

	for (length = 1; length <= count; length++) {
		crc = modbus_crc_step(crc, bytes[length - 1]);
		if (!crc && length >= MODBUS_SHORTEST)
			return true;
	}
	return false;
}

/*
 * With no length to go by, take the longest start that passes the CRC. Any
 * start has its chance of passing, so what follows it must make sense too:
 * nothing, glitches, or another frame.
 */
static struct urbus_match modbus_match_open(const u8 *bytes, unsigned int count, bool ended)
{
	struct urbus_match match = urbus_no_fit();
	unsigned int length;
	u16 crc = 0xffff;

	if (!ended)
		return urbus_fit(URBUS_FIT_OPEN, 0, 0);

	for (length = 1; length <= min(count, URBUS_WIRE_MAX); length++) {
		const u8 *rest = bytes + length;

		crc = modbus_crc_step(crc, bytes[length - 1]);
		if (crc || length < MODBUS_SHORTEST)
			continue;
		if (urbus_only_glitches(rest, count - length) ||
		    modbus_begins_frame(rest, count - length))
			match = urbus_fit(URBUS_FIT_WHOLE, length, MODBUS_CRC_SIZE);
	}
	return match;
}

static struct urbus_match modbus_match(unsigned int length, const u8 *bytes, unsigned int count,
				       bool ended)
{
	if (length == MODBUS_LENGTH_OPEN)
		return modbus_match_open(bytes, count, ended);
	if (length > URBUS_WIRE_MAX)
		return urbus_no_fit();
	if (length == MODBUS_LENGTH_LATER || count < length)
		return urbus_need_more(ended);
	if (modbus_crc(bytes, length))
		return urbus_fit(URBUS_FIT_CORRUPT, length, MODBUS_CRC_SIZE);
	return urbus_fit(bytes[1] & MODBUS_EXCEPTION_BIT ? URBUS_FIT_EXCEPTION : URBUS_FIT_WHOLE,
			 length, MODBUS_CRC_SIZE);
}

static struct urbus_match modbus_match_request(bool wide, const u8 *bytes, unsigned int count,
					       bool ended)
{
	(void)wide;
	if (count < 2)
		return urbus_need_more(ended);
	if (!bytes[1] || bytes[1] & MODBUS_EXCEPTION_BIT)
		return urbus_no_fit();
	return modbus_match(modbus_length(bytes, count, false), bytes, count, ended);
}

static bool modbus_is_diagnostic(const struct urbus_wire *request, u16 first, u16 last)
{
	return request->function == MODBUS_DIAGNOSTICS && request->length >= 6 &&
	       urbus_be16(request->bytes + 2) >= first && urbus_be16(request->bytes + 2) <= last;
}

static bool modbus_is_loopback(const struct urbus_wire *request)
{
	return modbus_is_diagnostic(request, MODBUS_DIAG_LOOPBACK, MODBUS_DIAG_LOOPBACK);
}

/* Whether as much of a normal reply as has come agrees with what was asked. */
static bool modbus_answers(const struct urbus_wire *request, const u8 *bytes, unsigned int count)
{
	unsigned int repeated = modbus_layouts[request->function].repeated;
	const u8 *asked = request->bytes;

	if (repeated == MODBUS_REPEATS_ALL || modbus_is_loopback(request))
		repeated = request->length - MODBUS_SHORTEST;
	if (memcmp(bytes + 2, asked + 2, min(repeated, count - 2)) != 0)
		return false;

	switch (request->function) {
	case MODBUS_READ_COILS:
	case MODBUS_READ_DISCRETE_INPUTS:
		return count < 3 || bytes[2] == (urbus_be16(asked + 4) + 7) / 8;
	case MODBUS_READ_HOLDING_REGISTERS:
	case MODBUS_READ_INPUT_REGISTERS:
	case MODBUS_READ_WRITE_REGISTERS:
		return count < 3 || bytes[2] == urbus_be16(asked + 4) * 2;
	case MODBUS_WRITE_REGISTER:
		/* The TTIM may answer with the count of registers, one, in place of the value. */
		return count < 6 || urbus_be16(bytes + 4) == urbus_be16(asked + 4) ||
		       urbus_be16(bytes + 4) == 1;
	case MODBUS_READ_FIFO:
		return count < 3 || !bytes[2];
	default:
		return true;
	}
}

static struct urbus_match modbus_match_any_reply(const u8 *bytes, unsigned int count, bool ended)
{
	unsigned int length = modbus_length(bytes, count, true);

	/* Out of context, a frame without a length is taken for a request. */
	if (!bytes[0] || length == MODBUS_LENGTH_OPEN)
		return urbus_no_fit();
	return modbus_match(length, bytes, count, ended);
}

static struct urbus_match modbus_match_reply(const struct urbus_wire *request, const u8 *bytes,
					     unsigned int count, bool ended)
{
	unsigned int length;

	if (request && bytes[0] != request->bytes[0])
		return urbus_no_fit();
	if (count < 2)
		return urbus_need_more(ended);
	if (!request)
		return modbus_match_any_reply(bytes, count, ended);

	length = modbus_length(bytes, count, true);
	if (bytes[1] != request->function) {
		if (bytes[1] != (request->function | MODBUS_EXCEPTION_BIT))
			return urbus_no_fit();
	} else if (request->raw) {
		length = MODBUS_LENGTH_OPEN;
	} else if (!modbus_answers(request, bytes, count)) {
		return urbus_no_fit();
	} else if (modbus_is_loopback(request)) {
		length = request->length;
	}

	if (ended && length != MODBUS_LENGTH_OPEN && length <= URBUS_WIRE_MAX &&
	    (length == MODBUS_LENGTH_LATER || count < length))
		return urbus_fit(URBUS_FIT_CORRUPT, count, 0);
	return modbus_match(length, bytes, count, ended);
}

static int modbus_encode(const struct urbus_frame *frame, struct urbus_wire *wire)
{
	u16 crc;
	int err;

	if (frame->flags & URBUS_FRAME_WIDE)
		return -EINVAL;
	err = urbus_wire_build(wire, frame, true, MODBUS_CRC_SIZE);
	if (err)
		return err;

	crc = modbus_crc(wire->bytes, wire->length - MODBUS_CRC_SIZE);
	wire->bytes[wire->length - 2] = crc & 0xff;
	wire->bytes[wire->length - 1] = crc >> 8;
	return 0;
}

static int modbus_encode_request(const struct urbus_frame *frame, bool raw, struct urbus_wire *wire)
{
	unsigned int length;
	int err;

	err = modbus_encode(frame, wire);
	if (err)
		return err;

	wire->raw = raw;
	if (raw)
		return 0;
	if (!frame->function || frame->function & MODBUS_EXCEPTION_BIT)
		return -EINVAL;

	length = modbus_length(wire->bytes, wire->length - MODBUS_CRC_SIZE, false);
	return length == wire->length || length == MODBUS_LENGTH_OPEN ? 0 : -EINVAL;
}

static int modbus_encode_reply(const struct urbus_wire *request, const struct urbus_frame *frame,
			       bool raw, struct urbus_wire *wire)
{
	struct urbus_match match;
	int err;

	err = modbus_encode(frame, wire);
	if (err)
		return err;

	wire->reply = true;
	if (raw)
		return 0;

	match = modbus_match_reply(request, wire->bytes, wire->length, true);
	return match.fit >= URBUS_FIT_EXCEPTION && match.length == wire->length ? 0 : -EINVAL;
}

static bool modbus_expects_reply(const struct urbus_wire *request)
{
	return request->bytes[0] &&
	       !modbus_is_diagnostic(request, MODBUS_DIAG_LISTEN_ONLY, MODBUS_DIAG_LISTEN_ONLY);
}

/* A write looks harmless to repeat, but its register may be a command: erase, reset, dose. */
static enum urbus_resend modbus_resend(const struct urbus_wire *request)
{
	if (request->function & MODBUS_EXCEPTION_BIT)
		return URBUS_RESEND_IF_TOLD;

	if (modbus_layouts[request->function].reads || modbus_is_loopback(request) ||
	    modbus_is_diagnostic(request, MODBUS_DIAG_REGISTER, MODBUS_DIAG_REGISTER) ||
	    modbus_is_diagnostic(request, MODBUS_DIAG_FIRST_COUNTER, MODBUS_DIAG_LAST_COUNTER) ||
	    (request->function == MODBUS_ENCAPSULATED && request->length > MODBUS_SHORTEST &&
	     request->bytes[2] == MODBUS_MEI_DEVICE_ID))
		return URBUS_RESEND_SAFE;
	return URBUS_RESEND_IF_TOLD;
}

const struct urbus_protocol_ops urbus_modbus_ops = {
	.name			= "modbus",
	.id			= URBUS_PROTOCOL_MODBUS,
	.reply_names_function	= true,
	.timeout_us		= 1000000,
	.turnaround_us		= 100000,
	/* The standard asks for t3.5 before a reply too, but many devices are quicker. */
	.reply_delay_ns		= 0,
	.silence_ns		= modbus_silence_ns,
	.encode_request		= modbus_encode_request,
	.encode_reply		= modbus_encode_reply,
	.match_request		= modbus_match_request,
	.match_reply		= modbus_match_reply,
	.expects_reply		= modbus_expects_reply,
	.resend			= modbus_resend,
};
