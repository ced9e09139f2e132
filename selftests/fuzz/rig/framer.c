// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fuzzing of either protocol's framing. The input is a script of
 * requests, replies to send, received bytes and pauses, run as the core runs them.
 * What the core does under its lock in one go must keep within a budget of work.
 */
#include <assert.h>

#include "rig/fuzz.h"
#include "protocol/exchange.h"

#define CHAR_NS		520834
#define TIMEOUT_NS	100000000
/* In basic blocks. A sighting also costs the core a record for each monitor. */
#define WORK_BUDGET	90000
#define SIGHTING_WORK	200

static struct urbus_stream stream;
static struct urbus_exchange exchange;
static size_t unreported;
static s64 now;

static unsigned long work;
static const u8 *script;
static size_t script_size;

/* The compiler has each basic block of the protocol code call this. */
__attribute__((no_sanitize_address)) void __wrap___sanitizer_cov_trace_pc(void)
{
	work++;
}

static void check_work(void)
{
	assert(work <= WORK_BUDGET);
	work = 0;
}

static u8 next_byte(void)
{
	if (!script_size)
		return 0;
	script_size--;
	return *script++;
}

static void check_sighting(struct urbus_stream *unused, const struct urbus_sighting *sighting)
{
	const struct urbus_wire *wire = &sighting->wire;

	(void)unused;
	assert(wire->length && wire->length <= URBUS_WIRE_MAX && wire->length <= unreported);
	assert(wire->check_length <= 2 && wire->check_length < wire->length);
	unreported -= wire->length;
	work += SIGHTING_WORK;
}

static void check_outcome(void)
{
	const struct urbus_wire *answer = &exchange.answer.wire;
	struct urbus_match match;

	if (!urbus_status_is_answer(exchange.status))
		return;
	match = stream.ops->match_reply(&exchange.request, answer->bytes, answer->length, true);
	assert(match.fit >= URBUS_FIT_BARE && match.length == answer->length);
	assert(urbus_device_key(answer) == urbus_device_key(&exchange.request));
}

static void pass_time(s64 ns)
{
	s64 due = now;

	now += ns;
	while (!exchange.done && due <= now) {
		s64 next = urbus_exchange_expire(&exchange, due);

		/* Or the timer would fire for ever. */
		assert(exchange.done || next > due);
		due = next;
		check_work();
		if (exchange.done)
			check_outcome();
	}
	if (exchange.done)
		assert(urbus_stream_expire(&stream, now) > now);
	check_work();
}

static void receive(const u8 *bytes, const u8 *damaged, unsigned int count)
{
	unreported += count;
	while (count) {
		unsigned int stored = urbus_stream_append(&stream, bytes, damaged, count, now);

		assert(stored);
		bytes += stored;
		count -= stored;
		damaged = damaged ? damaged + stored : NULL;

		if (!exchange.done) {
			urbus_exchange_scan(&exchange);
			if (exchange.done)
				check_outcome();
		}
		if (exchange.done)
			urbus_stream_scan(&stream);
		check_work();
	}
}

/* A frame with a good checksum, which chance alone would seldom find. */
static bool next_frame(bool reply, struct urbus_wire *wire)
{
	struct urbus_frame frame = {};
	u8 options = next_byte();

	frame.flags = options & URBUS_FRAME_WIDE;
	frame.address = next_byte();
	if (frame.flags)
		frame.address = frame.address << 8 | next_byte();
	frame.function = next_byte();
	frame.length = next_byte();
	for (unsigned int i = 0; i < frame.length; i++)
		frame.data[i] = next_byte();

	if (reply)
		return stream.requests[0].length && !(stream.requests[0].raw && !(options & 2)) &&
		       !stream.ops->encode_reply(&stream.requests[0], &frame, options & 2, wire);
	return !stream.ops->encode_request(&frame, options & 2, wire);
}

/* Costly input is long and regular, which a script would otherwise take long to become. */
static void repeat_pattern(void)
{
	unsigned int times = 2 * next_byte(), gap = next_byte() % 16, length = 1 + next_byte() % 8;
	u8 bytes[8], damaged[8], flags = next_byte();

	for (unsigned int i = 0; i < length; i++) {
		bytes[i] = next_byte();
		damaged[i] = flags >> i & 1;
	}
	while (times--) {
		receive(bytes, damaged, length);
		pass_time((s64)gap * CHAR_NS);
	}
}

static void step(void)
{
	static const u8 damaged[1] = { true };
	u8 choice = next_byte(), bytes[4 * URBUS_WIRE_MAX];
	unsigned int count;
	struct urbus_wire wire;

	switch (choice % 8) {
	case 0:
		if (next_frame(false, &wire) && exchange.done) {
			stream.ops->resend(&wire);
			urbus_exchange_begin(&exchange, &wire, now, TIMEOUT_NS);
			exchange.wary = choice & 8;
			check_work();
		}
		break;
	case 1:
	case 2:
		if (next_frame(choice % 8 == 2, &wire))
			receive(wire.bytes, NULL, wire.length);
		break;
	case 3:
		receive(exchange.request.bytes, NULL, min(exchange.request.length, next_byte()));
		break;
	case 4:
		count = min((size_t)next_byte() << (choice >> 3) % 3, script_size);
		for (unsigned int i = 0; i < count; i++)
			bytes[i] = next_byte();
		receive(bytes, NULL, count);
		break;
	case 5:
		if (choice & 8)
			repeat_pattern();
		else
			receive(&choice, damaged, 1);
		break;
	case 6:
		if (next_frame(true, &wire) && exchange.done)
			urbus_stream_expect_echo(&stream, &wire, now);
		break;
	default:
		pass_time((s64)next_byte() * CHAR_NS);
	}
	pass_time(choice >> 5 ? 0 : CHAR_NS);
}

void fuzz_framer(const struct urbus_protocol_ops *ops, const u8 *data, size_t size)
{
	u8 setup;

	script = data;
	script_size = size;
	setup = next_byte();

	stream = (struct urbus_stream){
		.ops = ops,
		.report = check_sighting,
		.timing = { CHAR_NS, 2LL * CHAR_NS, 40LL * CHAR_NS },
		.echo_setting = setup / 2 % 3,
	};
	exchange = (struct urbus_exchange){
		.stream = &stream,
		.done = true,
		.timely_replies = setup & 0x80 ? 8 : 0,
	};
	now = TIMEOUT_NS;

	while (script_size)
		step();

	/* Every exchange ends, and every byte is accounted for. */
	pass_time(10LL * TIMEOUT_NS);
	assert(exchange.done && !unreported);
}
