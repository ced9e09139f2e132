// SPDX-License-Identifier: GPL-2.0-only
// selftest: host
/* Quantities in registers, against bytes that were worked out apart from the code. */
#include <errno.h>
#include <kselftest_harness.h>

#include <urbus/modbus.h>

#define T(name)		.type = URBUS_MODBUS_##name
#define EXPONENT(at)	.has_exponent = 1, .exponent = (at)

struct example {
	struct urbus_modbus_field field;
	const char *bits, *markers;
	uint16_t items[5];
	int error;
	double value;
};

static struct urbus_modbus_field field_of(const struct example *example)
{
	struct urbus_modbus_field field = example->field;

	field.table = URBUS_MODBUS_HOLDING_REGISTERS;
	field.scale = field.scale ?: 1;
	if ((example->bits && urbus_modbus_parse_bits(example->bits, &field)) ||
	    (example->markers && urbus_modbus_parse_markers(example->markers, &field)))
		field.type = URBUS_MODBUS_STRING;
	return field;
}

/* Returns the index of the first that reads wrongly, or is changed by storing its value; or -1. */
static int first_wrong(const struct example *examples, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		struct urbus_modbus_field field = field_of(&examples[i]);
		struct example copy = examples[i];
		struct urbus_modbus_value value;
		int error = urbus_modbus_field_get(&field, 0, copy.items, 5, &value);

		if (error != copy.error)
			return (int)i;
		if (!error && (value.real != copy.value ||
			       urbus_modbus_field_put(&field, 0, copy.items, 5, value.real) ||
			       memcmp(copy.items, examples[i].items, sizeof(copy.items)) != 0))
			return (int)i;
	}
	return -1;
}

TEST(types)
{
	static const struct example examples[] = {
		{ { T(U48) }, .items = { 0x8000, 0x0001, 0x0002 }, .value = 140737488420866 },
		{ { T(S48) }, .items = { 0xffff, 0xffff, 0xfffe }, .value = -2 },
		{ { T(U48), .order = URBUS_MODBUS_CDAB },
		  .items = { 3, 0, 1 },
		  .value = 4294967299 },
		{ { T(BCD16) }, .items = { 0x9876 }, .value = 9876 },
		{ { T(BCD32) }, .items = { 0x1234, 0x5678 }, .value = 12345678 },
		{ { T(BCD32), .order = URBUS_MODBUS_DCBA },
		  .items = { 0x7856, 0x3412 },
		  .value = 12345678 },
		{ { T(BCD16) }, .items = { 0x12a4 }, .error = -EILSEQ },
		{ { T(SM16) }, .items = { 0x8020 }, .value = -32 },
		{ { T(SM16) }, .items = { 0x7fff }, .value = 32767 },
		{ { T(SM32), .scale = 0.001 }, .items = { 0x8001, 0x0000 }, .value = -65.536 },
		{ { T(F32) }, .items = { 0x4366, 0x199a }, .value = 230.1 },
		{ { T(F32) }, .items = { 0x7fc0 }, .error = -EDOM },
		{ { T(U16), .scale = 0.1, .offset = -273.15 }, .items = { 2732 }, .value = 0.05 },
	};

	EXPECT_EQ(-1, first_wrong(examples, ARRAY_SIZE(examples)));
}

TEST(bits)
{
	static const struct example examples[] = {
		{ { T(SM16) }, "0-7", .items = { 0x0586 }, .value = -6 },
		{ { T(S16) }, "0-7", .items = { 0x0586 }, .value = -122 },
		{ { T(U16) }, "15-8", .items = { 0x0586 }, .value = 5 },
		{ { T(U16) }, "7", .items = { 0x0586 }, .value = 1 },
		{ { T(U32) }, "12-19", .items = { 0x000a, 0xb000 }, .value = 0xab },
		{ { T(U64) }, "63", .items = { 0x8000 }, .value = 1 },
		{ { T(BCD16) }, "8-15", .items = { 0x59ff }, .value = 59 },
		{ { T(U16) }, "16", .error = -EINVAL },
		{ { T(U16) }, "1-", .error = -EINVAL },
		{ { T(F32) }, "1", .error = -EINVAL },
	};

	EXPECT_EQ(-1, first_wrong(examples, ARRAY_SIZE(examples)));
}

TEST(markers)
{
	static const struct example examples[] = {
		{ { T(S16) }, NULL, "7fff", { 0x7fff }, -ENODATA, 0 },
		{ { T(S16) }, NULL, "0x7FFF,0X8000", { 0x8000 }, -ENODATA, 0 },
		{ { T(S16) }, NULL, "7fff", { 0x7ffe }, 0, 32766 },
		{ { T(S32), .order = URBUS_MODBUS_CDAB }, NULL, "7fffffff", { 0xffff, 0x7fff },
		  -ENODATA, 0 },
		{ { T(U64) }, NULL, "ffffffffffffffff", { 0xffff, 0xffff, 0xffff, 0xffff },
		  -ENODATA, 0 },
		{ { T(F32) }, NULL, "ffc00000", { 0xffc0 }, -ENODATA, 0 },
		{ { T(BCD16) }, NULL, "ffff", { 0xffff }, -ENODATA, 0 },
		{ { T(U16) }, "8-15", "ff", { 0xff12 }, -ENODATA, 0 },
		{ { T(U16) }, "8-15", "ff", { 0x00ff }, 0, 0 },
		{ { T(U16) }, "0-7", "ffff", { 0xffff }, -ENODATA, 0 },
		{ { T(U16) }, "0-7", "ffff", { 0x00ff }, 0, 255 },
		{ { T(U16) }, NULL, "10000", {}, -EINVAL, 0 },
		{ { T(U16) }, NULL, "1,", {}, -EINVAL, 0 },
		{ { T(U16) }, NULL, "1,2,3,4,5,6,7,8,9", {}, -EINVAL, 0 },
	};

	EXPECT_EQ(-1, first_wrong(examples, ARRAY_SIZE(examples)));
}

TEST(exponents)
{
	static const struct example examples[] = {
		{ { T(S16), EXPONENT(1) }, .items = { 25000, 0xffff }, .value = 2500 },
		{ { T(S16), EXPONENT(1) }, .items = { 25000, 0xfffd }, .value = 25 },
		{ { T(U16), .address = 4, EXPONENT(0), .scale = 0.001 },
		  .items = { 2, 0, 0, 0, 123 },
		  .value = 12.3 },
		{ { T(S16), EXPONENT(1) }, .items = { 1, 0x8000 }, .error = -ENODATA },
		{ { T(S16), EXPONENT(1) }, .items = { 1, 300 }, .error = -ERANGE },
		{ { T(S16), EXPONENT(5) }, .error = -EINVAL },
	};

	EXPECT_EQ(-1, first_wrong(examples, ARRAY_SIZE(examples)));
}

TEST(numbers_beyond_their_type_are_refused)
{
	union urbus_modbus_number number;

	EXPECT_EQ(0, urbus_modbus_parse_number("-32767", URBUS_MODBUS_SM16, &number));
	EXPECT_EQ(-ERANGE, urbus_modbus_parse_number("-32768", URBUS_MODBUS_SM16, &number));
	EXPECT_EQ(-ERANGE, urbus_modbus_parse_number("32768", URBUS_MODBUS_SM16, &number));
	EXPECT_EQ(-ERANGE, urbus_modbus_parse_number("100000000", URBUS_MODBUS_BCD32, &number));
	EXPECT_EQ(-ERANGE, urbus_modbus_parse_number("0x1000000000000", URBUS_MODBUS_U48, &number));
}

TEST(a_large_integer_stays_exact)
{
	struct urbus_modbus_field field = field_of(&(struct example){ .field = { T(U64) } });
	static const uint16_t items[] = { 0x1010, 0x1011, 0x1012, 0x1013 };
	struct urbus_modbus_value value;

	ASSERT_EQ(0, urbus_modbus_field_get(&field, 0, items, 4, &value));
	EXPECT_TRUE(value.is_integer);
	EXPECT_EQ(0x1010101110121013, value.integer);
}

TEST_HARNESS_MAIN
