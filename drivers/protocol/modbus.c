// SPDX-License-Identifier: GPL-2.0-only
/*
 * Modbus RTU framing: address, function, data, CRC.
 *
 * Adapters split frames, and a frame that ends in 00 passes the CRC a byte
 * early, so a frame's end comes from its function wherever that gives one.
 */
#include "modbus_crc.h"
#include "modbus_functions.h"
#include "protocol.h"
#include "ttim_registers.h"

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
#define MODBUS_EXCEPTION_BUSY	0x06
/* Possible ends of a frame without a length that are tried, from the last. */
#define MODBUS_OPEN_ENDS	4U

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
	u16 crc = MODBUS_CRC_INITIAL;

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
	unsigned int length, found = 0, tried;
	u16 crc = MODBUS_CRC_INITIAL;
	u16 ends[MODBUS_OPEN_ENDS];

	if (!ended)
		return urbus_fit(URBUS_FIT_OPEN, 0, 0);

	for (length = 1; length <= min(count, URBUS_WIRE_MAX); length++) {
		crc = modbus_crc_step(crc, bytes[length - 1]);
		if (!crc && length >= MODBUS_SHORTEST)
			ends[found++ % MODBUS_OPEN_ENDS] = length;
	}

	for (tried = 0; found && tried < MODBUS_OPEN_ENDS; tried++) {
		length = ends[--found % MODBUS_OPEN_ENDS];
		if (urbus_only_glitches(bytes + length, count - length) ||
		    modbus_begins_frame(bytes + length, min(count - length, URBUS_WIRE_MAX)))
			return urbus_fit(URBUS_FIT_WHOLE, length, MODBUS_CRC_SIZE);
	}
	return urbus_no_fit();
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

/* The byte count in the reply to a read of coils or registers; zero for other functions. */
static unsigned int modbus_byte_count(const struct urbus_wire *request)
{
	switch (request->function) {
	case MODBUS_READ_COILS:
	case MODBUS_READ_DISCRETE_INPUTS:
		return (urbus_be16(request->bytes + 4) + 7) / 8;
	case MODBUS_READ_HOLDING_REGISTERS:
	case MODBUS_READ_INPUT_REGISTERS:
	case MODBUS_READ_WRITE_REGISTERS:
		return urbus_be16(request->bytes + 4) * 2;
	default:
		return 0;
	}
}

/*
 * The TTIM may acknowledge function 6 with a count of registers, one, in place
 * of the value. A request does not say what device it is for, and programs rely
 * on this, so it is allowed for the TTIM's own registers and for no others.
 */
static bool modbus_may_answer_with_count(u16 address)
{
	if (address >= TTIM_ZONE_DISTANCE)
		address -= TTIM_ZONE_DISTANCE;
	return address == TTIM_REGISTER_TIME || address == TTIM_REGISTER_MODES ||
	       address == TTIM_REGISTER_SPEED || address == TTIM_REGISTER_WORD_ORDER ||
	       address == TTIM_REGISTER_ID;
}

static unsigned int modbus_repeated(const struct urbus_wire *request)
{
	unsigned int repeated = modbus_layouts[request->function].repeated;

	if (repeated == MODBUS_REPEATS_ALL || modbus_is_loopback(request))
		return request->length - MODBUS_SHORTEST;
	return repeated;
}

/* Whether as much of a normal reply as has come agrees with what was asked. */
static bool modbus_answers(const struct urbus_wire *request, const u8 *bytes, unsigned int count)
{
	const u8 *asked = request->bytes;

	if (memcmp(bytes + 2, asked + 2, min(modbus_repeated(request), count - 2)) != 0)
		return false;

	switch (request->function) {
	case MODBUS_READ_COILS:
	case MODBUS_READ_DISCRETE_INPUTS:
	case MODBUS_READ_HOLDING_REGISTERS:
	case MODBUS_READ_INPUT_REGISTERS:
	case MODBUS_READ_WRITE_REGISTERS:
		return count < 3 || bytes[2] == modbus_byte_count(request);
	case MODBUS_WRITE_REGISTER:
		return count < 6 || urbus_be16(bytes + 4) == urbus_be16(asked + 4) ||
		       (urbus_be16(bytes + 4) == 1 &&
			modbus_may_answer_with_count(urbus_be16(asked + 2)));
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

static struct urbus_reply_shape modbus_reply_shape(const struct urbus_wire *request)
{
	struct urbus_reply_shape shape = { .function = request->function & ~MODBUS_EXCEPTION_BIT };
	const struct modbus_layout *layout = &modbus_layouts[shape.function];
	unsigned int i, repeated, byte_count;

	if (request->raw || request->function == MODBUS_ENCAPSULATED)
		return shape;

	byte_count = modbus_byte_count(request);
	if (modbus_is_loopback(request) || layout->repeated == MODBUS_REPEATS_ALL)
		shape.length = request->length;
	else if (byte_count || !layout->reply.count_at)
		shape.length = min(layout->reply.fixed + byte_count, URBUS_WIRE_MAX);

	repeated = request->function == MODBUS_WRITE_REGISTER ? 4 : modbus_repeated(request);
	shape.is_ack = repeated && shape.length == repeated + MODBUS_SHORTEST;
	for (i = 0; i < repeated && i < sizeof(shape.repeated); i++)
		shape.repeated = shape.repeated << 8 | request->bytes[2 + i];
	return shape;
}

/* The acknowledgment of the same coil or register, with another value. */
static bool modbus_has_other_value(const struct urbus_wire *request, const u8 *bytes)
{
	return (bytes[1] == MODBUS_WRITE_COIL || bytes[1] == MODBUS_WRITE_REGISTER) &&
	       urbus_be16(bytes + 2) == urbus_be16(request->bytes + 2) &&
	       urbus_be16(bytes + 4) != urbus_be16(request->bytes + 4);
}

static struct urbus_diagnosis modbus_diagnose(const struct urbus_wire *request, const u8 *bytes,
					      unsigned int count)
{
	struct urbus_diagnosis found = {};
	bool same_address, fits;
	unsigned int length;
	u16 crc;

	found.responded = urbus_is_cut_short(request,
					     modbus_match_reply(request, bytes, count, false),
					     bytes, count);
	if (found.responded || count < MODBUS_SHORTEST || !bytes[0] ||
	    (bytes[1] & ~MODBUS_EXCEPTION_BIT) != request->function)
		return found;

	same_address = bytes[0] == request->bytes[0];
	length = request->raw ? MODBUS_LENGTH_OPEN : modbus_length(bytes, count, true);
	if (length < MODBUS_SHORTEST || length > count ||
	    !urbus_only_glitches(bytes + length, count - length)) {
		/* Only the CRC can tell whether such bytes are one frame. */
		if (length != MODBUS_LENGTH_OPEN && modbus_crc(bytes, count))
			return found;
		length = count;
	}

	fits = request->raw || bytes[1] != request->function ||
	       modbus_answers(request, bytes, length);
	crc = modbus_crc(bytes, length - MODBUS_CRC_SIZE);
	if (crc != (bytes[length - 2] | bytes[length - 1] << 8)) {
		found.responded = same_address && fits;
		if (found.responded && crc == urbus_be16(bytes + length - MODBUS_CRC_SIZE))
			found.detail = URBUS_DETAIL_SWAPPED_CRC;
	} else if (same_address) {
		found.responded = true;
		if (!fits && length == request->length && modbus_has_other_value(request, bytes)) {
			found.detail = URBUS_DETAIL_OTHER_VALUE;
			found.value = urbus_be16(bytes + 4);
		}
	} else if (fits && modbus_match_any_reply(bytes, length, true).fit >= URBUS_FIT_EXCEPTION) {
		found.detail = URBUS_DETAIL_OTHER_ADDRESS;
		found.value = bytes[0];
	}
	return found;
}

static bool modbus_is_busy(const struct urbus_frame *reply)
{
	return reply->function & MODBUS_EXCEPTION_BIT && reply->data[0] == MODBUS_EXCEPTION_BUSY;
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

	/* A slave may acknowledge function 6 with a count, for any register. */
	if (wire->function == MODBUS_WRITE_REGISTER && wire->length == request->length &&
	    !memcmp(wire->bytes, request->bytes, 4) && urbus_be16(wire->bytes + 4) == 1)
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
	.function_mask		= MODBUS_EXCEPTION_BIT - 1,
	.timeout_us		= 1000000,
	.turnaround_us		= 100000,
	/* The standard asks for t3.5 before a reply too, but many devices are quicker. */
	.reply_delay_ns		= 0,
	.silence_ns		= modbus_silence_ns,
	.encode_request		= modbus_encode_request,
	.encode_reply		= modbus_encode_reply,
	.match_request		= modbus_match_request,
	.match_reply		= modbus_match_reply,
	.reply_shape		= modbus_reply_shape,
	.diagnose		= modbus_diagnose,
	.is_busy		= modbus_is_busy,
	.expects_reply		= modbus_expects_reply,
	.resend			= modbus_resend,
};
