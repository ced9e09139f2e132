// SPDX-License-Identifier: GPL-2.0-only
/* The library's CPXB calls, against bytes worked out from the manual. */
// selftest: host
#include <kselftest_harness.h>

#include <urbus/urbus.h>

#define TEXT		((char[URBUS_FRAME_TEXT_SIZE]) {})

static struct urbus_frame frame_of(const char *text)
{
	struct urbus_frame frame;

	if (urbus_frame_parse(text, &frame, NULL))
		abort();
	return frame;
}

/* Turns "FUNCTION ADDRESS VALUE..." into a frame's text, or the reason for refusing. */
static const char *encode(const char *command, char *text)
{
	char line[256], *rest = line;
	unsigned int address, last;
	struct urbus_frame frame;
	const char *values[16];
	size_t count = 0;
	int code;

	snprintf(line, sizeof(line), "%s", command);
	code = urbus_cpxb_function_find(strsep(&rest, " "));
	if (urbus_cpxb_address_parse(strsep(&rest, " "), &address, &last, text))
		return text;
	while (rest)
		values[count++] = strsep(&rest, " ");
	if (!urbus_cpxb_encode(code, address, values, count, &frame, text))
		urbus_frame_format(&frame, true, text, URBUS_FRAME_TEXT_SIZE);
	return text;
}

static const char *decode(const struct urbus_frame *reply, char *text)
{
	const struct urbus_cpxb_model *model;
	const struct urbus_cpxb_field *field;
	unsigned int firmware;
	char *end = text;

	model = urbus_cpxb_identify(reply, &firmware);
	if (model)
		end += sprintf(end, "model=%s ", urbus_cpxb_model_name(model));
	for (size_t i = 0; (field = urbus_cpxb_field_get(reply->function, true, i)); i++)
		end += sprintf(end, "%s%s=%s", i ? " " : "", urbus_cpxb_field_name(field),
			       urbus_cpxb_field_format(field, reply, TEXT));
	return text;
}

TEST(every_function_has_its_bytes)
{
	FILE *examples = fopen("selftests/cpxb/examples.txt", "r");
	bool seen[256] = {};
	int functions = 0;
	char line[512];

	ASSERT_NE(NULL, examples);
	while (fgets(line, sizeof(line), examples)) {
		char *rest = line, *command = strsep(&rest, "|"), *bytes = strsep(&rest, "|");
		char *data = strsep(&rest, "|"), *values = strsep(&rest, "\n"), text[128];
		struct urbus_frame request, reply;

		if (*line == '#')
			continue;
		EXPECT_STREQ(bytes, encode(command, TEXT));

		request = frame_of(bytes);
		snprintf(text, sizeof(text), "%.*s%s", (int)strcspn(bytes, ":") + 3, bytes, data);
		reply = frame_of(text);
		EXPECT_EQ(0, urbus_cpxb_check_reply(&request, &reply, NULL)) {
			TH_LOG("%s", command);
		}
		EXPECT_STREQ(values, decode(&reply, TEXT));
		functions += !seen[request.function];
		seen[request.function] = true;
	}
	fclose(examples);

	EXPECT_EQ(73, functions);
	for (int code = 0; code < 256; code++)
		EXPECT_EQ(seen[code], !!urbus_cpxb_function_name(code));
}

/* The words stand in the order of their codes. */
TEST(every_word_has_its_code)
{
	static const char *const cases[][3] = {
		{ "set-arrow-shape 1", "01 02 03 04 05 06 07 08 09 0a",
		  "right up left down turn-right turn-left up-right down-right down-left up-left" },
		{ "set-digit-colour 1", "00 01 02 03 04 05 06 07",
		  "black blue green cyan red purple yellow white" },
		{ "set-zero-symbol 1", "41 43 80 81", "cross arrow full het" },
		{ "set-display-type 1", "01 02 03 04 10 12 13 14 22 23 24",
		  "d1 d2 d3 d4 dx dx2 dx3 dx4 d2c d3c d4c" },
		{ "set-display-type 1", "30 32 33 34 43 4b 4c 44",
		  "dxc dx2c dx3c dx4c dx-vms-7 d3-vms-6 d4-vms-8 gs24x8rgb" },
		{ "set-detection-distance 1", "08 09 0a 0b 0c 0d 0e 0f 10 11 12 13 14 15 16",
		  "150 160 180 190 210 230 250 270 280 300 320 340 360 380 400" },
		{ "set-detection-distance 1", "08 09 0a 0b 0c 0d 0e 0f 10 11 12 13 14 15",
		  "159 179 189 209 229 249 269 279 299 319 339 359 379 399" },
		{ "set-configuration-byte 1 red yes right arrow", "20 21 22 23",
		  "red green blue orange" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		const char *code = cases[i][1];
		char words[128], command[128];

		snprintf(words, sizeof(words), "%s", cases[i][2]);
		for (char *rest = words; rest; code += 3) {
			snprintf(command, sizeof(command), "%s %s", cases[i][0],
				 strsep(&rest, " "));
			EXPECT_EQ(0, strncmp(encode(command, TEXT) + strlen("01:00"), code, 2)) {
				TH_LOG("%s", command);
			}
		}
	}
}

TEST(addresses_and_values_are_read_or_refused)
{
	static const char *const cases[][2] = {
		{ "force-red 255", "ff:1a" },
		{ "force-red 256", "0100:1a" },
		{ "force-red 0x05", "05:1a" },
		{ "force-red 0X0005", "0005:1a" },
		{ "FORCE-RED Sensor:5", "0005:1a" },
		{ "force-red device:0x0005", "05:1a" },
		{ "force-red all-sensors", "0000:1a" },
		{ "show-address all-devices", "00:43" },
		{ "force-red 0", "is no address" },
		{ "force-red 0x0", "is no address" },
		{ "force-red 0x", "is no address" },
		{ "force-red 0530", "is no address" },
		{ "force-red 1c27", "is no address" },
		{ "force-red 65536", "is no address" },
		{ "force-red 4294967301", "is no address" },
		{ "force-red 9-5", "backwards" },
		{ "force-red device:256", "only sensors" },
		{ "get-bay-state all-sensors", "cannot be broadcast" },
		{ "store-address all-devices", "cannot be broadcast" },
		{ "fly 5", "no function" },
		{ "set-potentiometer 5 0", "step takes 1 to 64, not '0'" },
		{ "set-potentiometer 5 65", "1 to 64" },
		{ "set-potentiometer 5 -1", "1 to 64" },
		{ "set-potentiometer 5 5cm", "1 to 64" },
		{ "set-potentiometer 5", "step is needed" },
		{ "set-potentiometer 5 1 2", "too many" },
		{ "set-potentiometer 5 step=1 step=2", "twice" },
		{ "set-brightness 5 9", "10 to 250" },
		{ "set-brightness 5 251", "10 to 250" },
		{ "set-detection-distance 5 149", "150 to 400 cm or auto" },
		{ "set-detection-distance 5 401", "150 to 400 cm" },
		{ "set-detection-distance 5 0", "150 to 400 cm" },
		{ "set-blink-when-free 5 150", "steps of 100" },
		{ "set-blink-when-free 5 25500", "05:15ff" },
		{ "set-relays 5 none", "05:3000" },
		{ "set-relays 5 9", "1 to 8" },
		{ "set-relays 5 1,", "1 to 8" },
		{ "set-relays 5 12", "1 to 8" },
		{ "show-digits 5 0010", "05:400430303130" },
		{ "show-digits 5 10000", "0 to 9999" },
		{ "set-text 5 ABCDEFGHIJKLMNO", "05:57024142434445464748494a4b4c4d4e4f" },
		{ "set-text 5 ABCDEFGHIJKLMNOP", "up to 15" },
		{ "set-text 5 Espa\303\261a", "ASCII" },
		{ "set-pixel 5 16 0 0 0 0", "0 to 15" },
		{ "set-pixel 5 0 12 0 0 0", "0 to 11" },
		{ "set-segment-layout 5 arrow off digit off digit off arrow", "two segments" },
		{ "set-text-effect 5 words slow yes extra=7", "05:942107" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char text[URBUS_FRAME_TEXT_SIZE];
		bool good = strstr(encode(cases[i][0], text), cases[i][1]);

		if (strchr(cases[i][1], ':'))
			good = !strcmp(text, cases[i][1]);
		EXPECT_TRUE(good) {
			TH_LOG("%s: %s", cases[i][0], text);
		}
	}
}

static int check_reply(const char *text)
{
	struct urbus_frame reply = frame_of(text);

	return urbus_cpxb_check_reply(NULL, &reply, NULL);
}

TEST(bad_replies_are_errors)
{
	static const char *const impossible[] = {
		"1c27:1002", "1c27:10", "1c27:100000", "1c27:0400", "1c27:0441", "1c27:0607",
		"1c27:0617", "1c27:0600", "1c27:0701", "1c27:0908", "1c27:1101", "05:4209",
		"05:42fb", "05:4a42", "05:4c0c", "05:4e00", "05:4e0b", "05:5405", "05:5601",
		"05:9008", "05:5958ff", "05:5b5b04000000000000",
		"05:58021b5b324a0000000000000000000000", "09:24051c0108001d0216ff",
	};
	static const char *const refused[] = { "1c27:11ff", "1c27:12ff", "07:595900", "07:5c5c00" };
	struct urbus_frame request = frame_of("09:2401");
	struct urbus_frame reply = frame_of("09:24021c0108001d0216ff");

	for (size_t i = 0; i < ARRAY_SIZE(impossible); i++) {
		EXPECT_EQ(-EBADMSG, check_reply(impossible[i])) {
			TH_LOG("%s", impossible[i]);
		}
	}
	for (size_t i = 0; i < ARRAY_SIZE(refused); i++)
		EXPECT_EQ(-EREMOTEIO, check_reply(refused[i]));
	EXPECT_EQ(-EBADMSG, urbus_cpxb_check_reply(&request, &reply, NULL));
	EXPECT_EQ(-ENOENT, check_reply("05:77"));
}

TEST(a_reply_must_be_to_its_request)
{
	struct urbus_frame request = frame_of("0005:10"), reply = frame_of("0005:1001");
	static const char *const others[] = { "0006:1001", "05:1001", "0005:0700" };

	EXPECT_EQ(0, urbus_cpxb_check_reply(&request, &reply, NULL));
	for (size_t i = 0; i < ARRAY_SIZE(others); i++) {
		char why[URBUS_CPXB_TEXT_SIZE] = "";

		reply = frame_of(others[i]);
		EXPECT_EQ(-EBADMSG, urbus_cpxb_check_reply(&request, &reply, why));
		EXPECT_STREQ("the reply is to another request", why);
	}
}

/* Cut to its width, such an address would be another device's, or everybody's. */
TEST(an_address_must_fit_its_width)
{
	int code = urbus_cpxb_function_find("force-red");
	struct urbus_frame frame;

	EXPECT_EQ(0, urbus_cpxb_encode(code, URBUS_CPXB_SENSOR | 0x1c27, NULL, 0, &frame, NULL));
	EXPECT_EQ(-EINVAL, urbus_cpxb_encode(code, 0x1c27, NULL, 0, &frame, NULL));
	EXPECT_EQ(-EINVAL, urbus_cpxb_encode(code, 2 * URBUS_CPXB_SENSOR, NULL, 0, &frame, NULL));
}

TEST(types_name_models)
{
	static const char *const cases[][2] = {
		{ "0001:05020a", "SP1" }, { "01:05020a", "D3" }, { "0001:051d0a", "SP2" },
		{ "01:051e0a", "DX3" }, { "01:052d0a", "DX2" }, { "01:052e0a", "D4" },
		{ "01:053b0a", "DX2-VMS" }, { "01:053c0a", "DX3-VMS" }, { "01:053d0a", "DX4-VMS" },
		{ "01:053e0a", "DX-VMS-F" }, { "01:05440a", "DX-CA" }, { "01:053f0a", "GS24x8RGB" },
		{ "01:052b0a", "none" }, { "01:05000a", "none" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct urbus_frame reply = frame_of(cases[i][0]);
		unsigned int firmware;
		const struct urbus_cpxb_model *model = urbus_cpxb_identify(&reply, &firmware);
		const char *name = model ? urbus_cpxb_model_name(model) : "none";

		EXPECT_STREQ(cases[i][1], name);
		EXPECT_EQ(10U, firmware);
	}
}

static int check_model(const char *name, unsigned int firmware, const char *text)
{
	struct urbus_frame request = frame_of(text);

	return urbus_cpxb_model_check(urbus_cpxb_model_find(name), firmware, &request, NULL);
}

TEST(functions_begin_with_their_firmware)
{
	static const struct {
		const char *model;
		unsigned int since;
		const char *request;
	} cases[] = {
		{ "sp3", 17, "1c27:1501" }, { "mr4/dp", 36, "09:2401" }, { "mr4", 36, "09:25" },
		{ "dx2", 14, "05:41010a" }, { "dx3", 14, "05:43" }, { "dx3", 20, "05:45" },
		{ "dx3-vms", 13, "05:4400" }, { "dx-vms-f", 11, "05:45" }, { "dx2", 20, "05:47" },
		{ "d4", 18, "05:48" }, { "dx2-f", 18, "05:4b41" }, { "dx3", 19, "05:4b80" },
		{ "dx3", 20, "05:4b81" }, { "dx3", 14, "05:50" }, { "mr4", 13, "09:52" },
		{ "dx2", 14, "05:db" }, { "mr4", 13, "09:db" }, { "sp3", 22, "1c27:52" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_EQ(0, check_model(cases[i].model, cases[i].since, cases[i].request));
		EXPECT_GT(0, check_model(cases[i].model, cases[i].since - 1, cases[i].request)) {
			TH_LOG("%s", cases[i].request);
		}
	}
}

TEST(models_have_limits)
{
	EXPECT_EQ(-EOPNOTSUPP, check_model("sp1", 0, "1c27:06"));
	EXPECT_EQ(-EOPNOTSUPP, check_model("sp3", 0, "05:42"));
	EXPECT_EQ(0, check_model("sp3", 14, "1c27:52"));
	EXPECT_EQ(0, check_model("sp2", 0, "1c27:1111"));
	EXPECT_EQ(-ERANGE, check_model("sp2", 0, "1c27:1112"));
	EXPECT_EQ(0, check_model("dx2", 0, "05:400430303939"));
	EXPECT_EQ(-ERANGE, check_model("dx2", 0, "05:400430313030"));
	EXPECT_EQ(-ERANGE, check_model("dx2", 0, "05:4b80"));
	EXPECT_EQ(-ERANGE, check_model("gs24x8rgb", 0, "05:50"));
	EXPECT_EQ(0, check_model("gs24x8rgb", 0, "05:5706414141414141414141000000000000"));
	EXPECT_EQ(-ERANGE, check_model("dx3-vms", 0, "05:5702414141414141414141000000000000"));
	EXPECT_EQ(-ERANGE, check_model("dx-vms-f", 0, "05:5706410000000000000000000000000000"));
}

TEST(some_requests_read_in_both_widths)
{
	struct urbus_frame poll = frame_of("0530:10"), relays = frame_of("05:3010");
	struct urbus_frame plain = frame_of("1c27:10"), alias;

	ASSERT_TRUE(urbus_cpxb_alias(&poll, &alias));
	EXPECT_EQ(0, memcmp(&relays, &alias, sizeof(alias)));
	ASSERT_TRUE(urbus_cpxb_alias(&relays, &alias));
	EXPECT_EQ(0, memcmp(&poll, &alias, sizeof(alias)));
	EXPECT_FALSE(urbus_cpxb_alias(&plain, &alias));
}

/* On the wire the poll is 35 db 10 20, and 0x35 + 0xdb is 0x110. */
TEST(the_first_bytes_of_a_request_can_be_another)
{
	struct urbus_frame poll = frame_of("35db:10"), forget = frame_of("35:db");
	struct urbus_frame neighbour = frame_of("36db:10"), alias;

	ASSERT_TRUE(urbus_cpxb_alias(&poll, &alias));
	EXPECT_EQ(0, memcmp(&forget, &alias, sizeof(alias)));
	EXPECT_FALSE(urbus_cpxb_alias(&neighbour, &alias));
}

TEST_HARNESS_MAIN
