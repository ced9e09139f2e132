// SPDX-License-Identifier: GPL-2.0-only
/* The library's Eco-SICDV codec, in what the daemon's tests cannot reach. */
/* selftest: host */
#include <errno.h>
#include <string.h>

#include <kselftest_harness.h>
#include <urbus/eco.h>

static const uint8_t hello[] = { 0x3c, 0x06, 0xfc, 0x80, 0x01, 0x00, 0x2e, 0x00, 0x4a, 0xf7 };

/* Returns the number of frames, and leaves the last in @last. */
static int feed(const uint8_t *bytes, size_t length, size_t step, struct urbus_eco_frame *last)
{
	struct urbus_eco_framer framer = {};
	struct urbus_eco_frame frame;
	int count = 0;

	while (length) {
		size_t part = step < length ? step : length;

		length -= part;
		for (; urbus_eco_framer_next(&framer, &bytes, &part, &frame); count++)
			*last = frame;
	}
	return count;
}

TEST(any_start_before_a_frame_neither_delays_nor_doubles_it)
{
	uint8_t stream[2 + 4 * sizeof(hello)] = { 0x3c };
	struct urbus_eco_frame frame;

	for (size_t i = 0; i < 4; i++)
		memcpy(stream + 2 + i * sizeof(hello), hello, sizeof(hello));
	for (int count = 0; count <= UINT8_MAX; count++) {
		stream[1] = count;
		for (size_t step = 1; step <= sizeof(stream); step++)
			for (int frames = 1; frames <= 4; frames++)
				ASSERT_EQ(frames,
					  feed(stream, 2 + frames * sizeof(hello), step, &frame));
	}
}

TEST(a_frame_that_holds_the_likeness_of_another_is_found)
{
	struct urbus_eco_frame outer = { .id = 5, .length = sizeof(hello) }, found = {};
	uint8_t bytes[URBUS_ECO_MAX_FRAME];
	int length;

	memcpy(outer.body, hello, sizeof(hello));
	length = urbus_eco_frame_write(&outer, bytes);
	EXPECT_EQ(1, feed(bytes, length, length, &found));
	EXPECT_EQ(5, found.id);
	feed(bytes, length, 1, &found);
	EXPECT_EQ(5, found.id);
}

TEST(whatever_decodes_encodes_to_the_same_meaning)
{
	struct urbus_eco_message message, again;
	struct urbus_eco_frame made;
	bool seen[UINT8_MAX] = {};
	int kinds = 0;

	for (int i = 0; i < 2 * 256 * 26 * 4; i++) {
		static const uint8_t fills[] = { 0, 1, 9, 0xf3 };
		struct urbus_eco_frame frame = {
			.source = i % 2 ? URBUS_ECO_CENTRE : 3,
			.destination = i % 2 ? 3 : URBUS_ECO_CENTRE,
			.id = i / 2 % 256,
			.length = i / 512 % 26,
		};

		memset(frame.body, fills[i / 512 / 26], sizeof(frame.body));
		if (urbus_eco_decode(&frame, &message) || urbus_eco_encode(&message, 0, &made))
			continue;
		ASSERT_EQ(0, urbus_eco_decode(&made, &again));
		ASSERT_EQ(message.kind, again.kind);
		ASSERT_EQ(0, memcmp(message.values, again.values, sizeof(again.values)));
		kinds += !seen[message.kind];
		seen[message.kind] = true;
	}
	EXPECT_EQ(33, kinds);
}

TEST(what_does_not_fit_is_refused)
{
	static const struct urbus_eco_message bad[] = {
		{ .kind = URBUS_ECO_SET_INTERVAL, .value = 0 },
		{ .kind = URBUS_ECO_SET_MODE, .value = 256 },
		{ .kind = URBUS_ECO_SET_NAME, .count = 0 },
		{ .kind = URBUS_ECO_SET_NAME, .count = 23 },
		{ .kind = URBUS_ECO_REPORT, .count = 4 },
		{ .kind = URBUS_ECO_TEMPERATURE, .value = 32768 },
		{ .kind = URBUS_ECO_BATTERY, .value = -1 },
	};
	struct urbus_eco_frame frame;

	for (size_t i = 0; i < sizeof(bad) / sizeof(bad[0]); i++)
		EXPECT_EQ(-ERANGE, urbus_eco_encode(&bad[i], 0, &frame));
	EXPECT_EQ(-EINVAL, urbus_eco_code(63));
}

TEST_HARNESS_MAIN
