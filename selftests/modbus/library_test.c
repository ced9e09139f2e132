// SPDX-License-Identifier: GPL-2.0-only
/* Modbus frames and values, against literal bytes. */
/* selftest: host */
#include <errno.h>

#include <kselftest_harness.h>
#include <urbus/urbus.h>

#include "testlib.h"

static struct urbus_frame frame;

static const char *built(int error)
{
	char line[URBUS_FRAME_TEXT_SIZE] = "";

	urbus_frame_format(&frame, true, line, sizeof(line));
	return text("%s", error ? strerrorname_np(-error) : line);
}

static const char *read_of(unsigned int slave, int table, unsigned int address, size_t count)
{
	return built(urbus_modbus_build_read(&frame, slave, table, address, count));
}

static const char *write_of(int table, const uint16_t *items, size_t count, unsigned int flags)
{
	return built(urbus_modbus_build_write(&frame, 17, table, 0x13, items, count, flags));
}

static int decoded(const char *request, const char *reply, int status, uint16_t *items, size_t room)
{
	struct urbus_record result = { .status = status, .frame = request_of(reply).frame };

	frame = request_of(request).frame;
	return urbus_modbus_decode_read(&frame, &result, items, room);
}

/* The registers of a number, provided that they give the same number back. */
static const char *stored(const char *input, int type, int order)
{
	union urbus_modbus_number number, back = {};
	const char *hex = "";
	uint16_t registers[4];
	int error = urbus_modbus_parse_number(input, type, &number);

	if (!error)
		error = urbus_modbus_put_number(registers, type, order, &number);
	if (error)
		return strerrorname_np(-error);

	urbus_modbus_get_number(registers, type, order, &back);
	for (unsigned int i = 0; i < urbus_modbus_type_registers(type); i++)
		hex = text("%s%04x", hex, registers[i]);
	return back.u == number.u ? hex : "changed";
}

TEST(reads)
{
	EXPECT_STREQ("11:01001307d0", read_of(17, URBUS_MODBUS_COILS, 0x13, 2000));
	EXPECT_STREQ("11:0200c40016", read_of(17, URBUS_MODBUS_DISCRETE_INPUTS, 0xc4, 22));
	EXPECT_STREQ("11:03006b007d", read_of(17, URBUS_MODBUS_HOLDING_REGISTERS, 0x6b, 125));
	EXPECT_STREQ("ff:04ffff0001", read_of(255, URBUS_MODBUS_INPUT_REGISTERS, 0xffff, 1));
	EXPECT_STREQ("EMSGSIZE", read_of(1, URBUS_MODBUS_COILS, 0, 2001));
	EXPECT_STREQ("EMSGSIZE", read_of(1, URBUS_MODBUS_INPUT_REGISTERS, 0, 126));
	EXPECT_STREQ("EINVAL", read_of(1, URBUS_MODBUS_COILS, 0xffff, 2));
	EXPECT_STREQ("EINVAL", read_of(1, URBUS_MODBUS_COILS, 0, 0));
	EXPECT_STREQ("EINVAL", read_of(0, URBUS_MODBUS_COILS, 0, 1));
	EXPECT_STREQ("EINVAL", read_of(256, URBUS_MODBUS_COILS, 0, 1));
	EXPECT_STREQ("EINVAL", read_of(1, 4, 0, 1));
}

TEST(writes)
{
	static const uint16_t bits[1969] = { 1, 0, 1, 1, 0, 0, 1, 1, 7, 0 },
			      words[124] = { 10, 258 };
	const int holding = URBUS_MODBUS_HOLDING_REGISTERS;

	EXPECT_STREQ("11:050013ff00", write_of(URBUS_MODBUS_COILS, bits, 1, 0));
	EXPECT_STREQ("11:0500130000", write_of(URBUS_MODBUS_COILS, bits + 1, 1, 0));
	EXPECT_STREQ("11:0f0013000a02cd01", write_of(URBUS_MODBUS_COILS, bits, 10, 0));
	EXPECT_STREQ("11:060013000a", write_of(holding, words, 1, 0));
	EXPECT_STREQ("11:100013000102000a", write_of(holding, words, 1, URBUS_MODBUS_MULTIPLE));
	EXPECT_STREQ("11:100013000204000a0102", write_of(holding, words, 2, 0));
	EXPECT_STREQ("EMSGSIZE", write_of(holding, words, 124, 0));
	EXPECT_STREQ("EMSGSIZE", write_of(URBUS_MODBUS_COILS, bits, 1969, 0));
	EXPECT_STREQ("EACCES", write_of(URBUS_MODBUS_INPUT_REGISTERS, words, 1, 0));
	EXPECT_STREQ("EINVAL", write_of(holding, words, 1, 2));
}

TEST(replies)
{
	static const uint16_t bits[] = { 1, 0, 1, 1, 0, 0, 1, 1, 0, 1 };
	const char *request = "01:03 0000 0002";
	uint16_t items[10] = {};

	EXPECT_EQ(10, decoded("01:01 0000 000a", "01:01 02 cd02", URBUS_STATUS_OK, items, 10));
	EXPECT_EQ(0, memcmp(bits, items, sizeof(bits)));
	EXPECT_EQ(2, decoded(request, "01:03 04 077a 429b", URBUS_STATUS_OK, items, 2));
	EXPECT_EQ(0x429b, items[1]);
	EXPECT_EQ(-ENOSPC, decoded(request, "01:03 04 077a 429b", URBUS_STATUS_OK, items, 1));
	EXPECT_EQ(-EBADMSG, decoded(request, "02:03 04 077a 429b", URBUS_STATUS_OK, items, 2));
	EXPECT_EQ(-EBADMSG, decoded(request, "01:04 04 077a 429b", URBUS_STATUS_OK, items, 2));
	EXPECT_EQ(-EBADMSG, decoded(request, "01:03 04 077a", URBUS_STATUS_OK, items, 2));
	EXPECT_EQ(-EREMOTEIO, decoded(request, "01:83 02", URBUS_STATUS_EXCEPTION, items, 2));
	EXPECT_EQ(-EIO, decoded(request, "01:03", URBUS_STATUS_TIMEOUT, items, 2));
}

/* "FIRST COUNT ITEM...", as a slave would see it. */
static const char *taken_apart(const char *request, size_t room)
{
	unsigned int address, count;
	uint16_t items[16];
	const char *line;
	int stored;

	frame = request_of(request).frame;
	stored = urbus_modbus_decode_request(&frame, &address, &count, items, room);
	if (stored < 0)
		return strerrorname_np(-stored);
	line = text("%u %u", address, count);
	for (int i = 0; i < stored; i++)
		line = text("%s %u", line, items[i]);
	return line;
}

/* The good ones are the examples of the application protocol's specification. */
TEST(requests)
{
	static const char *const malformed[] = {
		"11:03", "11:03 006b 00", "11:03 006b 0003 00", "11:05 00ac 0001", "11:06 0001",
		"11:0f 0013 000a 01 cd", "11:0f 0013 000a 02 cd", "11:10 0001 0000 00",
		"11:10 0001 0002 04 000a 0102 00", "11:10 0001 8002 04 000a 0102",
	};
	uint16_t items[2];

	EXPECT_STREQ("19 19", taken_apart("11:01 0013 0013", 0));
	EXPECT_STREQ("107 3", taken_apart("11:03 006b 0003", 0));
	EXPECT_STREQ("172 1 1", taken_apart("11:05 00ac ff00", 1));
	EXPECT_STREQ("172 1 0", taken_apart("11:05 00ac 0000", 1));
	EXPECT_STREQ("1 1 3", taken_apart("11:06 0001 0003", 1));
	EXPECT_STREQ("19 10 1 0 1 1 0 0 1 1 1 0", taken_apart("11:0f 0013 000a 02 cd01", 10));
	EXPECT_STREQ("1 2 10 258", taken_apart("11:10 0001 0002 04 000a 0102", 2));

	EXPECT_STREQ("ENOSPC", taken_apart("11:06 0001 0003", 0));
	EXPECT_STREQ("ENOSPC", taken_apart("11:0f 0013 000a 02 cd01", 9));
	EXPECT_STREQ("EOPNOTSUPP", taken_apart("11:07", 1));
	EXPECT_STREQ("EOPNOTSUPP", taken_apart("11:00 0001 0003", 1));
	for (size_t i = 0; i < ARRAY_SIZE(malformed); i++)
		EXPECT_STREQ("EBADMSG", taken_apart(malformed[i], 16));
	EXPECT_EQ(-EINVAL,
		  decoded("11:06 0001 0003", "11:06 0001 0003", URBUS_STATUS_OK, items, 2));
}

TEST(strings_and_wrong_arguments)
{
	const union urbus_modbus_number huge = { .f = 1e39 }, wide = { .u = 0x10000 };
	const enum urbus_modbus_order abcd = URBUS_MODBUS_ABCD, dcba = URBUS_MODBUS_DCBA;
	union urbus_modbus_number number;
	uint16_t registers[3];
	char string[7];

	ASSERT_EQ(0, urbus_modbus_put_string(registers, 3, dcba, "Hello"));
	EXPECT_STREQ("006f6c6c6548",
		     text("%04x%04x%04x", registers[0], registers[1], registers[2]));
	EXPECT_EQ(5, urbus_modbus_get_string(registers, 3, dcba, string, sizeof(string)));
	EXPECT_STREQ("Hello", string);

	EXPECT_EQ(-ENOSPC, urbus_modbus_get_string(registers, 3, abcd, string, 6));
	EXPECT_EQ(-EINVAL, urbus_modbus_get_string(registers, 126, abcd, string, SIZE_MAX));
	EXPECT_EQ(-ERANGE, urbus_modbus_put_string(registers, 2, abcd, "Hello"));
	EXPECT_EQ(-EINVAL, urbus_modbus_put_string(registers, 3, dcba + 1, "Hello"));
	EXPECT_EQ(-EINVAL, urbus_modbus_get_number(registers, URBUS_MODBUS_STRING, abcd, &number));
	EXPECT_EQ(-ERANGE, urbus_modbus_put_number(registers, URBUS_MODBUS_F32, abcd, &huge));
	EXPECT_EQ(-ERANGE, urbus_modbus_put_number(registers, URBUS_MODBUS_U16, abcd, &wide));
	EXPECT_EQ(0x006f, registers[0]);
}

TEST(orders)
{
	const char *number = "0x0102030405060708";

	EXPECT_STREQ("0102030405060708", stored(number, URBUS_MODBUS_U64, URBUS_MODBUS_ABCD));
	EXPECT_STREQ("0708050603040102", stored(number, URBUS_MODBUS_U64, URBUS_MODBUS_CDAB));
	EXPECT_STREQ("0201040306050807", stored(number, URBUS_MODBUS_U64, URBUS_MODBUS_BADC));
	EXPECT_STREQ("0807060504030201", stored(number, URBUS_MODBUS_U64, URBUS_MODBUS_DCBA));
	EXPECT_STREQ("077a429b", stored("77.5146", URBUS_MODBUS_F32, URBUS_MODBUS_CDAB));
	EXPECT_STREQ("EINVAL", stored("1", URBUS_MODBUS_U16, 4));
}

TEST(limits)
{
	static const struct {
		int type;
		const char *input;
		const char *outcome;
	} cases[] = {
		{ URBUS_MODBUS_U16, "65535", "ffff" }, { URBUS_MODBUS_U16, "65536", "ERANGE" },
		{ URBUS_MODBUS_U16, "-1", "ERANGE" }, { URBUS_MODBUS_U16, "010", "000a" },
		{ URBUS_MODBUS_U16, "", "EINVAL" }, { URBUS_MODBUS_U16, "0x", "EINVAL" },
		{ URBUS_MODBUS_U16, " 1", "EINVAL" }, { URBUS_MODBUS_U16, "1.5", "EINVAL" },
		{ URBUS_MODBUS_S16, "-32768", "8000" }, { URBUS_MODBUS_S16, "-32769", "ERANGE" },
		{ URBUS_MODBUS_S16, "32768", "ERANGE" }, { URBUS_MODBUS_S16, "-0", "0000" },
		{ URBUS_MODBUS_S16, "18446744073709551615", "ERANGE" },
		{ URBUS_MODBUS_U32, "4294967296", "ERANGE" },
		{ URBUS_MODBUS_S32, "-2", "fffffffe" },
		{ URBUS_MODBUS_U64, "18446744073709551615", "ffffffffffffffff" },
		{ URBUS_MODBUS_U64, "18446744073709551616", "ERANGE" },
		{ URBUS_MODBUS_U64, "-1", "ERANGE" },
		{ URBUS_MODBUS_S64, "-9223372036854775808", "8000000000000000" },
		{ URBUS_MODBUS_S64, "-9223372036854775809", "ERANGE" },
		{ URBUS_MODBUS_S64, "9223372036854775808", "ERANGE" },
		{ URBUS_MODBUS_F32, "1e39", "ERANGE" }, { URBUS_MODBUS_F32, "1e-50", "ERANGE" },
		{ URBUS_MODBUS_F32, "-inf", "ff800000" }, { URBUS_MODBUS_F32, "1,5", "EINVAL" },
		{ URBUS_MODBUS_F32, "0x429b077a", "EINVAL" },
		{ URBUS_MODBUS_F64, "-2.5", "c004000000000000" },
		{ URBUS_MODBUS_STRING, "1", "EINVAL" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		EXPECT_STREQ(cases[i].outcome,
			     stored(cases[i].input, cases[i].type, URBUS_MODBUS_ABCD));
}

TEST_HARNESS_MAIN
