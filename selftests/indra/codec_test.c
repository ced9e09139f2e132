// SPDX-License-Identifier: GPL-2.0-only
/* selftest: host */
/* What the daemon's tests cannot reach: reading the server's frames, and the codec's refusals. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <kselftest_harness.h>
#include <urbus/indra.h>

/* Returns how many frames were found, and leaves the last in @message. */
static int feed(const void *stream, size_t length, size_t piece,
		struct urbus_indra_message *message)
{
	struct urbus_indra_framer framer = {};
	const uint8_t *bytes = stream;
	int found = 0;

	while (length) {
		size_t part = length < piece ? length : piece;

		length -= part;
		while (urbus_indra_next(&framer, URBUS_INDRA_TO_PANEL, &bytes, &part, message))
			found++;
	}
	return found;
}

TEST(start_and_end_bytes_in_a_payload_however_it_is_split)
{
	static const uint8_t stream[] = {
		2, 0x0e, 0x18, 2, 3, 1, 2, 3, 3, 2, 0, 3, 3, 3,
		2, 0x0e, 0x18, 2, 3, 1, 2, 3, 3, 2, 0, 3, 2, 3,
	};
	struct urbus_indra_message message;

	for (size_t piece = 1; piece <= sizeof(stream); piece++) {
		ASSERT_EQ(2, feed(stream, sizeof(stream), piece, &message));
		ASSERT_EQ(2, message.count);
		ASSERT_EQ(0x0203, message.estimates[0].itinerary);
		ASSERT_EQ(URBUS_INDRA_AT_TIME, message.estimates[0].format);
		ASSERT_EQ(0x0302, message.estimates[1].value);
	}
}

TEST(a_false_start_of_a_long_frame_holds_nothing_back)
{
	static const uint8_t starts[][3] = {
		{ 2, 0xff, 0x14 }, { 2, 0xff, 0x15 }, { 2, 0xff, 0x16 }, { 2, 0xff, 0x17 },
		{ 2, 0xfe, 0x18 }, { 2, 2, 2 },
	};
	uint8_t stream[] = { 0, 0, 0, 2, 7, 0x15, 9, 'H', 'i', 3 };
	struct urbus_indra_message message;

	for (size_t i = 0; i < sizeof(starts) / sizeof(starts[0]); i++) {
		memcpy(stream, starts[i], sizeof(starts[i]));
		ASSERT_EQ(1, feed(stream, sizeof(stream), sizeof(stream), &message));
		ASSERT_EQ(9, message.minutes);
		ASSERT_STREQ("Hi", message.text);
	}
}

TEST(whatever_is_found_in_noise_encodes_to_bytes_of_that_noise)
{
	static const uint8_t likely[] = { 0, 1, 2, 2, 2, 3, 3, 3, 4, 5, 6, 7, 9, 0x10, 0x11, 0x13,
					  0x14, 0x15, 0x16, 0x17, 0x18, 'a', 0xff };
	struct urbus_indra_message message;
	uint8_t noise[300], frame[URBUS_INDRA_MAX_FRAME];
	int found = 0, length;

	for (int round = 0; round < 5000; round++) {
		for (size_t i = 0; i < sizeof(noise); i++)
			noise[i] = likely[lrand48() % sizeof(likely)];
		if (!feed(noise, sizeof(noise), 1 + round % 40, &message))
			continue;
		found++;
		length = urbus_indra_encode(&message, frame);
		ASSERT_GT(length, 0);
		ASSERT_NE(NULL, memmem(noise, sizeof(noise), frame, length));
	}
	ASSERT_GT(found, 100);
}

TEST(what_the_protocol_lacks_is_refused)
{
	static const struct urbus_indra_message bad[] = {
		{ .type = 0x119 },
		{ .type = URBUS_INDRA_MODE, .mode = 4 },
		{ .type = URBUS_INDRA_CLOCK, .day = 1, .month = 13 },
		{ .type = URBUS_INDRA_STANDBY, .text = "a\003" },
		{ .type = URBUS_INDRA_ESTIMATES },
		{ .type = URBUS_INDRA_ESTIMATES, .count = 1, .estimates = { { 1, 1, 0x1800 } } },
	};
	struct urbus_indra_message large = { .type = URBUS_INDRA_ESTIMATES, .count = 51 };
	uint8_t frame[URBUS_INDRA_MAX_FRAME];

	for (size_t i = 0; i < sizeof(bad) / sizeof(bad[0]); i++)
		EXPECT_EQ(-EINVAL, urbus_indra_encode(&bad[i], frame));
	EXPECT_EQ(-EMSGSIZE, urbus_indra_encode(&large, frame));
	large.type = URBUS_INDRA_STANDBY;
	memset(large.text, 'x', sizeof(large.text));
	EXPECT_EQ(-EMSGSIZE, urbus_indra_encode(&large, frame));
	large.text[251] = '\0';
	EXPECT_EQ(255, urbus_indra_encode(&large, frame));
}

TEST(bad_utf8_is_refused)
{
	static const char *const bad[] = {
		"\xf1", "a\xc3", "\x80", "\xc1\xa1", "\xe2\x82", "\xff"
	};
	char text[URBUS_INDRA_TEXT_SIZE];

	for (size_t i = 0; i < sizeof(bad) / sizeof(bad[0]); i++) {
		uint32_t refused = 0;

		EXPECT_EQ(-EILSEQ, urbus_indra_text(bad[i], URBUS_INDRA_LATIN1, text, &refused));
		EXPECT_EQ(0xfffd, refused);
	}
}

TEST_HARNESS_MAIN
