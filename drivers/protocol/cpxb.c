// SPDX-License-Identifier: GPL-2.0-only
/*
 * CPXB framing. A request is address, function, data and their 8-bit sum. A
 * reply is address, data and the inverted sum, or the address alone; only its
 * request gives it a length and a meaning.
 */
#include "cpxb_functions.h"
#include "protocol.h"

struct cpxb_function {
	u16 families;
	u8 request_data;
	u8 reply_data;
	u8 check;
	bool safe_to_resend;
};

#define CPXB_ENTRY(code, name, request, reply, check, safe, families) \
	[code] = { families, request, reply, CPXB_CHECK_##check, safe },

/* An unknown code has no family. */
static const struct cpxb_function cpxb_functions[256] = {
	CPXB_FUNCTIONS(CPXB_ENTRY)
};

static u8 cpxb_sum(const u8 *bytes, unsigned int count)
{
	u8 sum = 0;

	while (count--)
		sum += *bytes++;
	return sum;
}

static u8 cpxb_inverted_sum(const u8 *bytes, unsigned int count)
{
	return 0xff - cpxb_sum(bytes, count);
}

static u32 cpxb_silence_ns(u32 baud, u32 char_ns)
{
	(void)baud;
	return char_ns + (char_ns + 4) / 5;
}

static int cpxb_encode_request(const struct urbus_frame *frame, bool raw, struct urbus_wire *wire)
{
	const struct cpxb_function *function = &cpxb_functions[frame->function];
	int err;

	err = urbus_wire_build(wire, frame, true, 1);
	if (err)
		return err;
	if (!raw && (!function->families || frame->length != function->request_data))
		return -EINVAL;

	wire->bytes[wire->length - 1] = cpxb_sum(wire->bytes, wire->length - 1);
	wire->raw = raw;
	return 0;
}

static int cpxb_encode_reply(const struct urbus_wire *request, const struct urbus_frame *frame,
			     bool raw, struct urbus_wire *wire)
{
	const struct cpxb_function *function = &cpxb_functions[request->function];
	bool bare = !frame->length && function->check == CPXB_CHECK_BARE;
	int err;

	err = urbus_wire_build(wire, frame, false, !bare);
	if (err)
		return err;
	if (frame->function != request->function || (!raw && frame->length != function->reply_data))
		return -EINVAL;

	if (!bare)
		wire->bytes[wire->length - 1] = cpxb_inverted_sum(wire->bytes, wire->length - 1);
	wire->reply = true;
	return 0;
}

static struct urbus_match cpxb_match_request(bool wide, const u8 *bytes, unsigned int count,
					     bool ended)
{
	unsigned int width = urbus_address_size(wide);
	const struct cpxb_function *function;
	unsigned int families, length;

	if (count <= width)
		return urbus_need_more(ended);

	function = &cpxb_functions[bytes[width]];
	families = function->families;
	if (urbus_address_at(bytes, wide))
		families &= wide ? CPXB_SENSORS : ~CPXB_SENSORS;
	else if (bytes[width] == CPXB_STORE_ADDRESS)
		families = 0;	/* a run of zeros sums correctly */
	if (!families)
		return urbus_no_fit();

	length = width + 1 + function->request_data + 1;
	if (count < length)
		return urbus_need_more(ended);
	if (bytes[length - 1] != cpxb_sum(bytes, length - 1))
		return urbus_fit(URBUS_FIT_CORRUPT, length, 1);
	return urbus_fit(URBUS_FIT_WHOLE, length, 1);
}

/* The sum misses one corruption in 256; a value that cannot be gives some away. */
static bool cpxb_value_is_possible(u8 code, const u8 *data)
{
	switch (code) {
	case CPXB_GET_BAY_STATE:
		return data[0] <= 1;
	case CPXB_SET_PIXEL:
	case CPXB_GET_SEGMENT_LAYOUT:
	case CPXB_SET_SEGMENT_LAYOUT:
		return data[0] == code;
	default:
		return true;
	}
}

static struct urbus_match cpxb_match_raw(unsigned int width, const u8 *bytes, unsigned int count,
					 bool ended)
{
	if (!ended)
		return urbus_fit(URBUS_FIT_OPEN, 0, 0);
	if (count == width)
		return urbus_fit(URBUS_FIT_BARE, width, 0);
	if (count <= URBUS_WIRE_MAX && bytes[count - 1] == cpxb_inverted_sum(bytes, count - 1))
		return urbus_fit(URBUS_FIT_WHOLE, count, 1);
	return urbus_no_fit();
}

static struct urbus_match cpxb_match_reply(const struct urbus_wire *request, const u8 *bytes,
					   unsigned int count, bool ended)
{
	const struct cpxb_function *function;
	unsigned int width, length;
	u8 check;

	if (!request)
		return urbus_no_fit();

	width = urbus_address_size(request->wide);
	if (memcmp(bytes, request->bytes, min(count, width)) != 0)
		return urbus_no_fit();
	if (count < width)
		return urbus_need_more(ended);
	if (request->raw)
		return cpxb_match_raw(width, bytes, count, ended);

	function = &cpxb_functions[request->function];
	if (function->check == CPXB_CHECK_BARE) {
		bool summed = count > width && bytes[width] == cpxb_inverted_sum(bytes, width);

		return urbus_fit(URBUS_FIT_BARE, width + summed, summed);
	}

	length = width + function->reply_data + 1;
	if (count < length)
		return ended ? urbus_fit(URBUS_FIT_CORRUPT, count, 0) : urbus_need_more(false);

	check = bytes[length - 1];
	if (check != cpxb_inverted_sum(bytes, length - 1) &&
	    (function->check != CPXB_CHECK_EITHER || check != cpxb_sum(bytes, length - 1)))
		return urbus_fit(URBUS_FIT_CORRUPT, length, 1);
	if (!cpxb_value_is_possible(request->function, bytes + width))
		return urbus_fit(URBUS_FIT_INVALID, length, 1);
	return urbus_fit(URBUS_FIT_WHOLE, length, 1);
}

static struct urbus_reply_shape cpxb_reply_shape(const struct urbus_wire *request)
{
	const struct cpxb_function *function = &cpxb_functions[request->function];
	struct urbus_reply_shape shape = {};

	if (request->raw)
		return shape;

	shape.is_ack = !function->reply_data;
	shape.length = urbus_address_size(request->wide) + function->reply_data +
		       (function->check != CPXB_CHECK_BARE);
	return shape;
}

/* The sum proves little, so only bytes of exactly the reply's length tell anything. */
static struct urbus_diagnosis cpxb_diagnose(const struct urbus_wire *request, const u8 *bytes,
					    unsigned int count)
{
	unsigned int length = cpxb_reply_shape(request).length;
	unsigned int width = urbus_address_size(request->wide);
	struct urbus_diagnosis found = {};
	u16 address;

	found.responded = urbus_is_cut_short(request,
					     cpxb_match_reply(request, bytes, count, false), bytes,
					     count);
	if (length <= width || count < length ||
	    !urbus_only_glitches(bytes + length, count - length))
		return found;

	address = urbus_address_at(bytes, request->wide);
	if (address == urbus_wire_address(request)) {
		found.responded = true;
	} else if (address && !urbus_only_glitches(bytes, length) &&
		   bytes[length - 1] == cpxb_inverted_sum(bytes, length - 1) &&
		   cpxb_value_is_possible(request->function, bytes + width)) {
		found.detail = URBUS_DETAIL_OTHER_ADDRESS;
		found.value = address;
	}
	return found;
}

static bool cpxb_expects_reply(const struct urbus_wire *request)
{
	return urbus_wire_address(request);
}

static enum urbus_resend cpxb_resend(const struct urbus_wire *request)
{
	const struct cpxb_function *function = &cpxb_functions[request->function];

	if (!function->families)
		return URBUS_RESEND_IF_TOLD;
	return function->safe_to_resend ? URBUS_RESEND_SAFE : URBUS_RESEND_NEVER;
}

const struct urbus_protocol_ops urbus_cpxb_ops = {
	.name		= "cpxb",
	.id		= URBUS_PROTOCOL_CPXB,
	.has_wide	= true,
	.weak_checksum	= true,
	.timeout_us	= 100000,
	.turnaround_us	= 20000,
	.reply_delay_ns	= 3000000,
	.silence_ns	= cpxb_silence_ns,
	.encode_request	= cpxb_encode_request,
	.encode_reply	= cpxb_encode_reply,
	.match_request	= cpxb_match_request,
	.match_reply	= cpxb_match_reply,
	.reply_shape	= cpxb_reply_shape,
	.diagnose	= cpxb_diagnose,
	.expects_reply	= cpxb_expects_reply,
	.resend		= cpxb_resend,
};
