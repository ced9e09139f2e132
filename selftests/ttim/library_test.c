// SPDX-License-Identifier: GPL-2.0-only
/* The TTIM's variables and day records, against bytes worked out from its manual. */
/* selftest: host */
#include <errno.h>

#include <kselftest_harness.h>
#include <urbus/urbus.h>

#include "testlib.h"

static const struct urbus_ttim first = { .id = 7 };
static const struct urbus_ttim second = {
	.id = 7,
	.order = URBUS_MODBUS_CDAB,
	.flags = URBUS_TTIM_ZONE_2 | URBUS_TTIM_FUNCTION_4 | URBUS_TTIM_FUNCTION_6,
};

/* @functions: r for 3 and 4, w for 16, s for 6. @swapped is NULL if the order changes nothing. */
static const struct row {
	const char *name;
	const char *addresses;
	const char *functions;
	const char *value;
	const char *bytes;
	const char *swapped;
} rows[] = {
	{ "TOT_0", "1011 3011", "rw", "305419896", "12345678", "56781234" },
	{ "TOT_1", "1015 3015", "rw", "1", "00000001", "00010000" },
	{ "TOT_2", "1019 3019", "rw", "2", "00000002", "00020000" },
	{ "TOT_3", "101d 301d", "rw", "3", "00000003", "00030000" },
	{ "TOT_4", "1021 3021", "rw", "4", "00000004", "00040000" },
	{ "TOT_5", "1025 3025", "rw", "5", "00000005", "00050000" },
	{ "TOT_6", "1029 3029", "rw", "6", "00000006", "00060000" },
	{ "TOT_7", "102d 302d", "rw", "4294967295", "ffffffff", NULL },
	{ "IMP_COUNT0", "1065 3065", "rw", "65536", "00010000", "00000001" },
	{ "IMP_COUNT1", "1069 3069", "rw", "1", "00000001", "00010000" },
	{ "IMP_COUNT2", "106d 306d", "rw", "2", "00000002", "00020000" },
	{ "IMP_COUNT3", "1071 3071", "rw", "3", "00000003", "00030000" },
	{ "IMP_COUNT4", "1075 3075", "rw", "4", "00000004", "00040000" },
	{ "IMP_COUNT5", "1079 3079", "rw", "5", "00000005", "00050000" },
	{ "IMP_COUNT6", "107d 307d", "rw", "6", "00000006", "00060000" },
	{ "IMP_COUNT7", "1081 3081", "rw", "7", "00000007", "00070000" },
	{ "SEC_COUNT0", "1085 3085", "rw", "86400", "00015180", "51800001" },
	{ "SEC_COUNT1", "1089 3089", "rw", "1", "00000001", "00010000" },
	{ "SEC_COUNT2", "108d 308d", "rw", "2", "00000002", "00020000" },
	{ "SEC_COUNT3", "1091 3091", "rw", "3", "00000003", "00030000" },
	{ "SEC_COUNT4", "1095 3095", "rw", "4", "00000004", "00040000" },
	{ "SEC_COUNT5", "1099 3099", "rw", "5", "00000005", "00050000" },
	{ "SEC_COUNT6", "109d 309d", "rw", "6", "00000006", "00060000" },
	{ "SEC_COUNT7", "10a1 30a1", "rw", "7", "00000007", "00070000" },
	{ "HORA", "105d 305d", "rws", "23:59", "2359", NULL },
	{ "CONF_INP", "1063 3063", "rws", "PPTTTTPT", "0043", NULL },
	{ "PROG_VEL", "1064 3064", "rws", "9600", "0000", NULL },
	{ "PROG_VEL", "1064 3064", "rws", "300", "0001", NULL },
	{ "PROG_VEL", "1064 3064", "rws", "600", "0002", NULL },
	{ "PROG_VEL", "1064 3064", "rws", "1200", "0003", NULL },
	{ "PROG_VEL", "1064 3064", "rws", "2400", "0004", NULL },
	{ "PROG_VEL", "1064 3064", "rws", "4800", "0005", NULL },
	{ "PROG_VEL", "1064 3064", "rws", "19200", "0006", NULL },
	{ "CODE_ACC", "10a2 30a2", "w", "4660", "1234", NULL },
	{ "SER_NUMB", "12da 32da", "rw", "AB1234567", "41423132333435363700", NULL },
	{ "ID", "12e4 32e4", "rws", "254", "00fe", NULL },
	{ "TIPO", "12e5 32e5", "r", "1.02", "312e30322020", NULL },
	{ "CLAVE", "10f0 30f0", "rw", "0010", "0000000a", "000a0000" },
	{ "TIPO_PROT", "10f4 30f4", "rws", "abcd", "0000", NULL },
	{ "TIPO_PROT", "10f4 30f4", "rws", "cdab", "0001", NULL },
	{ "HORA_FECHA", "1600 3600", "rw", "2024-02-29T13:45:59", "13455900290207e8", NULL },
	{ "NUM_DIAS", "1604 3604", "r", "90", "005a", NULL },
	{ "HORA_REG", "1605 3605", "r", "10:15", "1015", NULL },
	{ "RESET_SW", "1930 3930", "w", "1", "0001", NULL },
	{ "BORRAR_REG", "1938 3938", "w", "1", "0001", NULL },
	{ "INIC_REG", "1939 393a", "w", "1", "0001", NULL },
	{ "BOR_PAR", "193c 393c", "w", "1", "0001", NULL },
};

static struct urbus_frame frame;

static const char *sent(int error)
{
	if (error)
		return strerrorname_np(-error);
	return text("%u %02x%s", frame.address, frame.function, to_hex(frame.data, frame.length));
}

static struct urbus_record reply_of(const struct urbus_ttim *ttim, const char *bytes)
{
	const char *reply = text("07:%s %02zx %s", ttim == &second ? "04" : "03", strlen(bytes) / 2,
				 bytes);

	return (struct urbus_record){ .frame = request_of(reply).frame };
}

static const char *read_as(const struct urbus_ttim *ttim, const char *name, const char *bytes)
{
	struct urbus_record result = reply_of(ttim, bytes);
	char line[URBUS_TTIM_TEXT_SIZE] = "";
	struct urbus_ttim_value value;
	int error = urbus_ttim_decode_read(ttim, urbus_ttim_find(name), &result, &value);

	if (error)
		return strerrorname_np(-error);
	urbus_ttim_format(urbus_ttim_find(name), &value, line, sizeof(line));
	return text("%s", line);
}

static const char *write_of(const struct urbus_ttim *ttim, const char *name, const char *input)
{
	struct urbus_ttim_value value;
	int variable = urbus_ttim_find(name), error = urbus_ttim_parse(variable, input, &value);

	return sent(error ? error : urbus_ttim_build_write(&frame, ttim, variable, &value));
}

static void check_row(struct __test_metadata *_metadata, const struct row *row, bool other)
{
	const char *bytes = other && row->swapped ? row->swapped : row->bytes;
	const char *address = text("%.4s", row->addresses + (other ? 5 : 0));
	const struct urbus_ttim *ttim = other ? &second : &first;
	const char *read = "EACCES", *write = "EACCES";
	size_t size = strlen(bytes) / 2;

	if (strchr(row->functions, 'r')) {
		read = text("7 %s%s%04zx", other ? "04" : "03", address, size / 2);
		EXPECT_STREQ(row->value, read_as(ttim, row->name, bytes));
	}
	if (other && strchr(row->functions, 's'))
		write = text("7 06%s%s", address, bytes);
	else if (strchr(row->functions, 'w'))
		write = text("7 10%s%04zx%02zx%s", address, size / 2, size, bytes);

	EXPECT_STREQ(read, sent(urbus_ttim_build_read(&frame, ttim, urbus_ttim_find(row->name))));
	EXPECT_STREQ(write, write_of(ttim, row->name, row->value));
	EXPECT_EQ(urbus_ttim_find(row->name), urbus_ttim_variable_at(strtoul(address, NULL, 16)));
}

TEST(every_variable)
{
	for (unsigned int variable = 0; urbus_ttim_describe(variable); variable++) {
		int found = 0;

		for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
			found += urbus_ttim_find(rows[i].name) == (int)variable;
		EXPECT_LT(0, found);
	}
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		check_row(_metadata, &rows[i], false);
		check_row(_metadata, &rows[i], true);
	}
}

TEST(impossible_replies)
{
	static const char *const cases[][2] = {
		{ "time", "2400" }, { "time", "1260" }, { "time", "0a00" }, { "time", "00a0" },
		{ "clock", "00006000010107e8" }, { "clock", "00000000290207e9" },
		{ "clock", "0000000029020834" }, { "clock", "00000000310407e8" },
		{ "clock", "00000000000107e8" }, { "clock", "00000000011307e8" },
		{ "clock", "00000000010007e8" }, { "clock", "0000000001012024" },
		{ "speed", "0007" }, { "word-order", "0002" }, { "modes", "0100" },
		{ "id", "0000" }, { "id", "0100" }, { "password", "00002710" },
		{ "recorded-days", "005b" }, { "version", "1b5b324a0000" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		EXPECT_STREQ("ERANGE", read_as(&first, cases[i][0], cases[i][1]));
	EXPECT_STREQ("EBADMSG", read_as(&first, "total0", "0001"));
	EXPECT_STREQ("199", read_as(&first, "id", "00c7"));
}

TEST(the_word_order_is_in_either_byte)
{
	EXPECT_STREQ("cdab", read_as(&first, "word-order", "0001"));
	EXPECT_STREQ("cdab", read_as(&first, "word-order", "0100"));
	EXPECT_STREQ("ERANGE", read_as(&first, "word-order", "0200"));
}

TEST(totals)
{
	struct urbus_record result = reply_of(&second, counting_hex(0, 32));
	const struct urbus_ttim unclean = { .id = 7, .reserved = { 0, 1 } };
	uint32_t totals[URBUS_TTIM_INPUTS] = {};

	EXPECT_STREQ("7 0310110010", sent(urbus_ttim_build_totals(&frame, &first)));
	EXPECT_STREQ("7 0430110010", sent(urbus_ttim_build_totals(&frame, &second)));
	EXPECT_STREQ("EINVAL", sent(urbus_ttim_build_totals(&frame, &unclean)));
	EXPECT_EQ(0, urbus_ttim_decode_totals(&second, &result, totals));
	EXPECT_EQ(0x02030001, totals[0]);
	EXPECT_EQ(0x1e1f1c1d, totals[7]);
}

TEST(day_addresses)
{
	const struct urbus_ttim as_printed = { .id = 7, .flags = URBUS_TTIM_FUNCTION_4 };
	unsigned int input = 0;

	/* The manual's own example: input 1, day 33. */
	EXPECT_STREQ("7 0441200034", sent(urbus_ttim_build_day(&frame, &as_printed, 1, 32)));
	EXPECT_STREQ("7 0427590034", sent(urbus_ttim_build_day(&frame, &second, 7, 89)));
	EXPECT_STREQ("EINVAL", sent(urbus_ttim_build_day(&frame, &first, 8, 0)));
	EXPECT_STREQ("EINVAL", sent(urbus_ttim_build_day(&frame, &first, 0, 90)));
	EXPECT_EQ(89, urbus_ttim_day_at(0x2759, &input));
	EXPECT_EQ(7, input);
	EXPECT_EQ(-ENOENT, urbus_ttim_day_at(0x405a, &input));
	EXPECT_EQ(-ENOENT, urbus_ttim_day_at(0x4800, &input));
}

static const char *day_of(const struct urbus_ttim *ttim, const char *date, bool pulses)
{
	const char *bytes = text("%s0001000204b4b5feff%s", date, counting_hex(1, 91));
	struct urbus_record result = reply_of(ttim, bytes);
	struct urbus_ttim_day day;
	int error = urbus_ttim_decode_day(ttim, &result, pulses, &day);

	if (error)
		return strerrorname_np(-error);
	return text("%u-%u-%u %u: %d %d %d %d %d %d", day.date.year, day.date.month, day.date.day,
		    day.start_value, day.quarters[0], day.quarters[1], day.quarters[2],
		    day.quarters[3], day.quarters[4], day.quarters[95]);
}

TEST(day_records)
{
	const struct urbus_ttim odd = {
		.id = 7, .flags = URBUS_TTIM_BINARY_DATES | URBUS_TTIM_COUNT_255,
	};

	EXPECT_STREQ("2025-12-31 65538: 4 180 181 254 -1 91", day_of(&first, "311207e9", true));
	EXPECT_STREQ("2025-12-31 131073: 20 900 -2 -2 -1 455", day_of(&second, "311207e9", false));
	EXPECT_STREQ("2025-12-31 65538: 4 180 181 254 255 91", day_of(&odd, "1f0c07e9", true));
	EXPECT_STREQ("ERANGE", day_of(&first, "1f0c07e9", true));
	EXPECT_STREQ("ERANGE", day_of(&first, "300207e8", true));
	EXPECT_STREQ("ENODATA", day_of(&first, "00000000", true));
	EXPECT_STREQ("ENODATA", day_of(&first, "ffffffff", true));
}

TEST(wrong_texts_and_arguments)
{
	static const char *const clocks[] = {
		"2024-02-29", "2024-02-29T23:5", "2024/02/29 23:59", "2024-02-29T23:59:59Z",
	};
	struct urbus_ttim_value value = {};
	struct urbus_frame frame;
	char output[sizeof("2024-02-29T23:59:00")];

	for (size_t i = 0; i < ARRAY_SIZE(clocks); i++)
		EXPECT_EQ(-EINVAL, urbus_ttim_parse(URBUS_TTIM_CLOCK, clocks[i], &value));
	EXPECT_EQ(-EINVAL, urbus_ttim_parse(URBUS_TTIM_MODES, "PPTTTTP", &value));
	EXPECT_EQ(-EINVAL, urbus_ttim_parse(URBUS_TTIM_MODES, "PPTTTTPX", &value));

	ASSERT_EQ(0, urbus_ttim_parse(URBUS_TTIM_CLOCK, "2024-02-29 23:59", &value));
	EXPECT_EQ(19, urbus_ttim_format(URBUS_TTIM_CLOCK, &value, output, sizeof(output)));
	EXPECT_STREQ("2024-02-29T23:59:00", output);
	EXPECT_EQ(-ENOSPC, urbus_ttim_format(URBUS_TTIM_CLOCK, &value, output, sizeof(output) - 1));
	EXPECT_EQ(-EINVAL, urbus_ttim_format(1000, &value, output, sizeof(output)));

	/* A meter left at ID 0 must not make a broadcast of a write. */
	EXPECT_EQ(-EINVAL, urbus_ttim_build_write(&frame, &(struct urbus_ttim){}, URBUS_TTIM_CLOCK,
						  &value));
	EXPECT_EQ(-EINVAL, urbus_ttim_build_write(&frame, &first, 1000, &value));
}

TEST_HARNESS_MAIN
