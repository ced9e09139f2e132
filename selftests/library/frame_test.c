// SPDX-License-Identifier: GPL-2.0-only
/* Frames as text and on the wire, and the words for statuses. */
/* selftest: host */
#include <errno.h>

#include <kselftest_harness.h>
#include <urbus/urbus.h>

#include "testlib.h"

/* The text in its usual form, or the offset and reason of its fault. */
static const char *reparsed(const char *input)
{
	char output[URBUS_FRAME_TEXT_SIZE] = "";
	struct urbus_parse_error error;
	struct urbus_frame frame;

	if (urbus_frame_parse(input, &frame, &error))
		return text("%zu %s", error.offset, error.reason);
	urbus_frame_format(&frame, true, output, sizeof(output));
	return text("%s", output);
}

TEST(parse_fills_the_whole_frame)
{
	struct urbus_frame frame, expected = {
		.address = 0x1c27, .function = 0x11, .flags = URBUS_FRAME_WIDE,
		.length = 1, .data = { 0xaf },
	};

	memset(&frame, 0xff, sizeof(frame));
	ASSERT_EQ(0, urbus_frame_parse("1c27:11af", &frame, NULL));
	EXPECT_EQ(0, memcmp(&expected, &frame, sizeof(frame)));
	EXPECT_EQ(-EINVAL, urbus_frame_parse("01:03x", &frame, NULL));
	EXPECT_EQ(0, memcmp(&expected, &frame, sizeof(frame)));
}

TEST(spellings)
{
	EXPECT_STREQ("01:03ffff0001", reparsed(" 01 : 03 FFFF\t00 01 "));
	EXPECT_STREQ("1c27:10", reparsed("1C 27:10"));
	EXPECT_STREQ("0005:10", reparsed("0005:10"));
	EXPECT_STREQ("0a:11", reparsed("A:11"));
}

TEST(faults)
{
	EXPECT_STREQ("0 a colon must follow the address", reparsed(""));
	EXPECT_STREQ("3 a function code must follow the colon", reparsed("01:"));
	EXPECT_STREQ("3 a byte takes two hex digits", reparsed("01:3 0 0"));
	EXPECT_STREQ("2 a byte takes two hex digits", reparsed("247:03"));
	EXPECT_STREQ("0 write hex without 0x", reparsed("0x01:03"));
	EXPECT_STREQ("5 not a hex digit", reparsed("01:03:00"));
	EXPECT_STREQ("4 not a hex digit", reparsed("01:0g"));
	EXPECT_STREQ("0 not a hex digit", reparsed("-1:03"));
	EXPECT_STREQ("0 an address takes two hex digits, or four for a CPXB sensor",
		     reparsed(":03"));
	EXPECT_STREQ("4 an address takes two hex digits, or four for a CPXB sensor",
		     reparsed("010203:03"));
}

TEST(sizes)
{
	const char *longest = text("ffff:41%s", counting_hex(0, URBUS_MAX_DATA));
	char output[URBUS_FRAME_TEXT_SIZE];
	struct urbus_frame frame;

	EXPECT_STREQ(longest, reparsed(longest));
	EXPECT_EQ(-EMSGSIZE, urbus_frame_parse(text("%s00", longest), &frame, NULL));

	ASSERT_EQ(0, urbus_frame_parse(longest, &frame, NULL));
	EXPECT_EQ(-ENOSPC, urbus_frame_format(&frame, true, output, sizeof(output) - 1));
	frame.flags = 0;
	EXPECT_EQ(-EINVAL, urbus_frame_format(&frame, true, output, sizeof(output)));
	frame = (struct urbus_frame){ .length = URBUS_MAX_DATA + 1 };
	EXPECT_EQ(-EINVAL, urbus_frame_format(&frame, true, output, sizeof(output)));
}

TEST(records_without_a_frame)
{
	struct urbus_record record = { .type = URBUS_RECORD_POLL, .status = URBUS_STATUS_TIMEOUT };
	const enum urbus_protocol modbus = URBUS_PROTOCOL_MODBUS;
	char output[URBUS_FRAME_TEXT_SIZE];

	EXPECT_EQ(-ENODATA, urbus_record_format(&record, modbus, output, sizeof(output)));
	EXPECT_EQ(-ENODATA, urbus_record_wire(&record, modbus, output, sizeof(output)));

	record = (struct urbus_record){
		.type = URBUS_RECORD_TRAFFIC, .status = URBUS_STATUS_NOISE,
		.flags = URBUS_RECORD_F_UNDECODED, .frame = { .length = 2, .data = { 0xa5, 0x5a } },
	};
	EXPECT_EQ(-ENODATA, urbus_record_format(&record, modbus, output, sizeof(output)));
	EXPECT_EQ(-ENOSPC, urbus_record_wire(&record, modbus, output, 1));
	ASSERT_EQ(2, urbus_record_wire(&record, modbus, output, 2));
	EXPECT_STREQ("a55a", to_hex(output, 2));
}

TEST(impossible_records)
{
	struct urbus_record record = { .frame.length = URBUS_MAX_DATA + 1 };
	char output[URBUS_WIRE_SIZE];

	EXPECT_EQ(-EINVAL, urbus_record_wire(&record, URBUS_PROTOCOL_CPXB, output, sizeof(output)));
	record = (struct urbus_record){ .check_length = sizeof(record.check) + 1 };
	EXPECT_EQ(-EINVAL, urbus_record_wire(&record, URBUS_PROTOCOL_CPXB, output, sizeof(output)));
	record = (struct urbus_record){ .frame.address = 0x1c27 };
	EXPECT_EQ(-EINVAL, urbus_record_wire(&record, URBUS_PROTOCOL_CPXB, output, sizeof(output)));
}

TEST(status_words)
{
	static const char *const names[] = {
		"ok", "exception", "sent", "timeout", "noise", "framing", "checksum", "invalid",
		"conflict", "busy", "stalled", "listen-only", "doubtful", "unknown", NULL
	};

	for (unsigned int status = 0; names[status]; status++) {
		bool success = status == URBUS_STATUS_OK || status == URBUS_STATUS_SENT;

		EXPECT_STREQ(names[status], urbus_status_name(status));
		EXPECT_STRNE("", urbus_status_cause(status));
		EXPECT_EQ(success, !*urbus_status_cure(status));
	}
	EXPECT_STREQ("unknown", urbus_protocol_name(0));
	EXPECT_STREQ("not a standard code", urbus_exception_name(9));
	EXPECT_STREQ("not a standard code", urbus_exception_name(255));
}

TEST_HARNESS_MAIN
