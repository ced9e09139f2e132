// SPDX-License-Identifier: GPL-2.0-only
// selftest: host
/* The MBAP parser, against bytes written out. */
#include <kselftest_harness.h>

#include "../../userspace/urbus-mbtcp/mbap.h"
#include "testlib.h"

static struct mbap_message message;
static size_t used;

static int parse(const char *hex)
{
	uint8_t bytes[HEX_MAX_BYTES];

	return mbap_parse(bytes, from_hex(hex, bytes, sizeof(bytes)), &message, &used);
}

TEST(takes_the_first_of_two_requests)
{
	ASSERT_EQ(MBAP_WHOLE, parse("1234 0000 0006 11 03 006b 0003  1235 0000 0002 11 07"));
	EXPECT_EQ(12, used);
	EXPECT_EQ(0x1234, message.transaction);
	EXPECT_EQ(0x11, message.frame.address);
	EXPECT_EQ(3, message.frame.function);
	EXPECT_STREQ("006b0003", to_hex(message.frame.data, message.frame.length));
}

TEST(waits_at_every_cut)
{
	for (int digits = 0; digits < 24; digits += 2)
		EXPECT_EQ(MBAP_PARTIAL, parse(text("%.*s", digits, "1234000000061103006b0003")));
}

TEST(refuses_a_header_as_soon_as_it_is_wrong)
{
	EXPECT_EQ(MBAP_BAD_PROTOCOL, parse("0001 0001"));
	EXPECT_EQ(MBAP_BAD_PROTOCOL, parse("0001 0100"));
	EXPECT_EQ(MBAP_BAD_LENGTH, parse("0001 0000 0000"));
	EXPECT_EQ(MBAP_BAD_LENGTH, parse("0001 0000 0001"));
	EXPECT_EQ(MBAP_BAD_LENGTH, parse("0001 0000 00ff"));
	EXPECT_EQ(MBAP_BAD_LENGTH, parse("0001 0000 ffff"));
}

TEST(every_length_is_built_as_it_was_parsed)
{
	uint8_t bytes[MBAP_MAX_SIZE];

	for (int length = 0; length <= 252; length++) {
		const char *hex = text("fffe0000%04xf741%s", length + 2, counting_hex(1, length));

		ASSERT_EQ(MBAP_WHOLE, parse(hex));
		ASSERT_STREQ(hex, to_hex(bytes, mbap_build(0xfffe, &message.frame, bytes)));
	}
	message.frame.length = 253;
	EXPECT_EQ(0, mbap_build(1, &message.frame, bytes));
}

TEST_HARNESS_MAIN
