// SPDX-License-Identifier: GPL-2.0-only
/* The pure framing code, through far more seeded cases than a VM has time for. */

#include <kselftest_harness.h>

#include "protocol/exchange.h"
#include "samples.h"
#include "testlib.h"

#define ROUNDS		20000
#define CHAR_NS		520834
#define TIMEOUT_NS	(3 * NS_PER_S)

FIXTURE(port) {
	struct urbus_stream stream;
	struct urbus_exchange exchange;
	unsigned int seed;
	s64 now;
	size_t received;
	size_t reported;
	unsigned int sightings[URBUS_SAW_JUNK + 1];
};

FIXTURE_VARIANT(port) {
	const struct urbus_protocol_ops *ops;
};

FIXTURE_VARIANT_ADD(port, modbus) { .ops = &urbus_modbus_ops };
FIXTURE_VARIANT_ADD(port, cpxb) { .ops = &urbus_cpxb_ops };

static void count_sighting(struct urbus_stream *stream, const struct urbus_sighting *sighting)
{
	FIXTURE_DATA(port) * self = (void *)stream;

	self->reported += sighting->wire.length;
	self->sightings[sighting->kind]++;
}

FIXTURE_SETUP(port)
{
	self->stream.ops = variant->ops;
	self->stream.report = count_sighting;
	self->stream.timing = (struct urbus_timing){
		CHAR_NS, variant->ops->silence_ns(19200, CHAR_NS), 20 * NS_PER_MS
	};
	self->exchange.stream = &self->stream;
	self->exchange.done = true;
	self->seed = 1;
	self->now = NS_PER_S;
}

FIXTURE_TEARDOWN(port)
{
	urbus_stream_flush(&self->stream, self->stream.length);
	EXPECT_EQ(self->received, self->reported);
}

static void pass_time(FIXTURE_DATA(port) * self, s64 ns)
{
	s64 due = self->now;

	self->now += ns;
	while (!self->exchange.done && due <= self->now)
		due = urbus_exchange_expire(&self->exchange, due);
	if (self->exchange.done)
		urbus_stream_expire(&self->stream, self->now);
}

/* Deliver the bytes in random chunks, no faster than the wire, with pauses under the slack. */
static void receive(FIXTURE_DATA(port) * self, const char *hex)
{
	u8 bytes[HEX_MAX_BYTES];
	unsigned int length = from_hex(hex, bytes, sizeof(bytes)), at = 0;

	while (at < length) {
		unsigned int chunk = min(1U + rand_r(&self->seed) % 16, length - at);

		pass_time(self, (s64)chunk * CHAR_NS + rand_r(&self->seed) % (10 * NS_PER_MS));
		at += urbus_stream_append(&self->stream, bytes + at, NULL, chunk, self->now);
		if (!self->exchange.done)
			urbus_exchange_scan(&self->exchange);
		if (self->exchange.done)
			urbus_stream_scan(&self->stream);
	}
	self->received += length;
}

/* Whether the exchange gave the sample's reply, none, or a wrong one. */
enum verdict { RIGHT, MISSING, WRONG, VERDICTS };

static enum verdict run(FIXTURE_DATA(port) * self, const struct sample *sample, const char *heard)
{
	struct urbus_request request = request_of(sample->frame);
	const struct urbus_wire *answer = &self->exchange.answer.wire;
	struct urbus_wire wire;
	size_t length = strlen(sample->reply) / 2;

	if (self->stream.ops->encode_request(&request.frame, false, &wire) ||
	    strcmp(to_hex(wire.bytes, wire.length), sample->request) != 0)
		return WRONG;

	urbus_exchange_begin(&self->exchange, &wire, self->now, TIMEOUT_NS);
	pass_time(self, (s64)wire.length * CHAR_NS + 3 * NS_PER_MS);
	receive(self, heard);
	pass_time(self, 2 * TIMEOUT_NS);

	if (!urbus_status_is_answer(self->exchange.status) || self->exchange.unconfirmed)
		return MISSING;
	/* A glitch after an acknowledgment may happen to be its optional sum. */
	if (answer->length >= length && !strcmp(to_hex(answer->bytes, length), sample->reply) &&
	    (answer->length == length || length <= 2))
		return RIGHT;
	printf("# %s: took %s from %s\n", sample->frame, to_hex(answer->bytes, answer->length),
	       heard);
	return WRONG;
}

static struct sample next_sample(FIXTURE_DATA(port) * self, bool echo)
{
	self->stream.echo_detected = echo ? URBUS_ECHO_PRESENT : URBUS_ECHO_ABSENT;
	return random_sample(&self->seed, self->stream.ops == &urbus_cpxb_ops);
}

TEST_F(port, any_chunking_gives_the_reply)
{
	for (int round = 0; round < ROUNDS; round++) {
		struct sample sample = next_sample(self, round % 2);
		const char *heard = text("%s%s", round % 2 ? sample.request : "", sample.reply);

		ASSERT_EQ(RIGHT, run(self, &sample, heard)) TH_LOG("%s: %s", sample.frame, heard);
	}
}

TEST_F(port, noise_around_the_reply)
{
	int verdicts[VERDICTS] = {};

	for (int round = 0; round < ROUNDS; round++) {
		struct sample sample = next_sample(self, round % 2);
		const char *before = random_noise(&self->seed, &sample, 16);
		const char *after = random_noise(&self->seed, &sample, 16);

		verdicts[run(self, &sample,
			     text("%s%s%s%s", round % 2 ? sample.request : "", before, sample.reply,
				  after))]++;
	}
	TH_LOG("%d right, %d missing, %d wrong", verdicts[RIGHT], verdicts[MISSING],
	       verdicts[WRONG]);
	EXPECT_EQ(0, verdicts[WRONG]);
	EXPECT_GE(ROUNDS / 1000, verdicts[MISSING]);
}

TEST_F(port, one_flipped_bit_gives_nothing)
{
	for (int round = 0; round < ROUNDS; round++) {
		struct sample sample = next_sample(self, false);
		u8 bytes[URBUS_WIRE_MAX];
		size_t length = from_hex(sample.reply, bytes, sizeof(bytes));

		bytes[rand_r(&self->seed) % length] ^= 1 << rand_r(&self->seed) % 8;
		ASSERT_EQ(MISSING, run(self, &sample, to_hex(bytes, length)))
			TH_LOG("%s: %s", sample.frame, to_hex(bytes, length));
	}
}

TEST_F(port, an_echo_whole_or_in_part_gives_nothing)
{
	for (int round = 0; round < ROUNDS; round++) {
		struct sample sample = next_sample(self, true);
		int digits = (int)strlen(sample.request);

		if (round % 2)
			digits = 2 + rand_r(&self->seed) % digits / 2 * 2;
		ASSERT_EQ(MISSING, run(self, &sample, text("%.*s", digits, sample.request)))
			TH_LOG("%s: %d digits", sample.frame, digits);
	}
}

/* On an emulated CPU, this outlasts the usual limit. */
TEST_F_TIMEOUT(port, long_noise_gives_nothing, 300)
{
	for (int round = 0; round < ROUNDS / 10; round++) {
		struct sample sample = next_sample(self, false);

		ASSERT_EQ(MISSING, run(self, &sample,
				       random_hex(&self->seed, 40 + rand_r(&self->seed) % 1000)));
	}
}

TEST_F(port, a_listener_keeps_in_step_with_another_master)
{
	for (int round = 0; round < ROUNDS; round++) {
		struct sample sample = next_sample(self, false);

		receive(self, sample.request);
		pass_time(self, 3 * NS_PER_MS);
		receive(self, sample.reply);
		pass_time(self, 3 * NS_PER_MS);
	}
	pass_time(self, NS_PER_S);

	TH_LOG("%u requests, %u replies, %u strays, %u junk", self->sightings[URBUS_SAW_REQUEST],
	       self->sightings[URBUS_SAW_REPLY], self->sightings[URBUS_SAW_STRAY],
	       self->sightings[URBUS_SAW_JUNK]);
	/* Now and then, frames that run together have a second reading. */
	EXPECT_LE(ROUNDS * 995 / 1000, self->sightings[URBUS_SAW_REPLY]);
}

TEST(a_frame_inside_the_data_of_a_reply_is_not_the_reply)
{
	FIXTURE_DATA(port) self = { .seed = 1, .now = NS_PER_S };
	const char *reply = with_crc("01 03 06 018302c0f1 00");
	struct sample sample = { "01:03 0000 0003", with_crc("01 03 0000 0003"), reply, "", false };

	self.stream.ops = &urbus_modbus_ops;
	self.stream.report = count_sighting;
	self.stream.timing = (struct urbus_timing){ CHAR_NS, 4LL * CHAR_NS, 20 * NS_PER_MS };
	self.exchange.stream = &self.stream;

	EXPECT_EQ(RIGHT, run(&self, &sample, reply));
	EXPECT_EQ(MISSING, run(&self, &sample, "01 03 06 018302c0f1 00 1234"));
	EXPECT_EQ(MISSING, run(&self, &sample, "01 03 06 018302c0f1"));

	/* The echo of this request and one 00 make a reply with a good CRC. */
	sample = (struct sample){ "01:03 0400 0002", with_crc("01 03 0400 0002"), "", "", false };
	self.stream.echo_detected = URBUS_ECHO_UNKNOWN;
	EXPECT_EQ(MISSING, run(&self, &sample, text("%s00", sample.request)));
}

TEST_HARNESS_MAIN
