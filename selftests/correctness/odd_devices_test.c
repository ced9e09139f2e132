// SPDX-License-Identifier: GPL-2.0-only
/* Modbus devices that are odd but honest get the right outcome, and the right explanation. */

#include <urbus/ttim.h>

#include "../roles/fixture.h"

WITH_PROTOCOL(modbus);

#define READ_REQUEST	"010300000002c40b"
#define BUSY		"018306c132"

/* The status, and the detail and its value if there is one. */
static const char *outcome(FIXTURE_DATA(bus) * self, const char *frame, const char *reply)
{
	struct urbus_request request = request_of(frame);
	struct urbus_record record;

	device_answer(self->device, with_crc(text("%.2s%s", frame, frame + 3)), DELAY_US, reply);
	record = exchange(self->fd, &request);
	if (!record.detail)
		return describe(&record);
	return text("%s detail %u=%u", describe(&record), record.detail, record.detail_value);
}

TEST_F(bus, a_write_that_is_answered_with_another_value_fails_and_names_it)
{
	static const char *const echo_settings[] = { "auto", "off", "on" };

	for (unsigned int i = 0; i < ARRAY_SIZE(echo_settings); i++) {
		bus_set(&self->bus, "echo", echo_settings[i]);
		sim_port_set(BUS_PORT, "echo", i == 2);
		EXPECT_STREQ("invalid 01:06 detail 1=1",
			     outcome(self, "01:06 000a 0000", "0106000a00016808"));
		EXPECT_STREQ("invalid 01:06 detail 1=100",
			     outcome(self, "01:06 000a 006a", with_crc("01 06 000a 0064")));
		EXPECT_STREQ("invalid 01:06 detail 1=0",
			     outcome(self, "01:06 000a 006a",
				     text("00%sff", with_crc("01 06 000a 0000"))));
		EXPECT_STREQ("invalid 01:05 detail 1=0",
			     outcome(self, "01:05 0003 ff00", with_crc("01 05 0003 0000")));
	}
	EXPECT_EQ(0, bus_counter(&self->bus, "foreign_requests"));
	EXPECT_EQ(12, bus_counter(&self->bus, "invalid_replies"));
}

TEST_F(bus, the_late_acknowledgment_of_an_earlier_write_names_no_value)
{
	bus_set(&self->bus, "echo", "off");
	device_expect(self->device, with_crc("01 06 000a 0064"));
	EXPECT_STREQ("timeout 01:06", transfer(self->fd, "01:06 000a 0064"));
	EXPECT_STREQ("invalid 01:06",
		     outcome(self, "01:06 000a 006a", with_crc("01 06 000a 0064")));
}

/* As a program does it that knows nothing of this allowance, and sets no flag. */
TEST_F(bus, a_ttim_may_answer_with_a_count_for_its_own_registers)
{
	const struct urbus_ttim_info *info;
	int allowed = 0;

	bus_set(&self->bus, "echo", "off");
	bus_set(&self->bus, "timeout_us", "20000");
	for (unsigned int i = 0; (info = urbus_ttim_describe(i / 2)); i++) {
		unsigned int address = info->address[i % 2];
		bool single = info->access & URBUS_TTIM_SINGLE;

		EXPECT_STREQ(single ? text("ok 01:06%04x0001", address) :
				      "invalid 01:06 detail 1=1",
			     outcome(self, text("01:06 %04x 0005", address),
				     with_crc(text("01 06 %04x 0001", address))));
		allowed += single;
	}
	EXPECT_EQ(10, allowed);
	EXPECT_STREQ("invalid 01:06 detail 1=2",
		     outcome(self, "01:06 1063 0005", with_crc("01 06 1063 0002")));
}

TEST_F(bus, a_reply_from_another_address_is_named)
{
	bus_set(&self->bus, "echo", "off");
	EXPECT_STREQ("invalid ff:03 detail 2=5",
		     outcome(self, "ff:03 0000 0001", with_crc("05 03 02 0007")));
	EXPECT_STREQ("invalid 02:03 detail 2=5",
		     outcome(self, "02:03 0000 0001", with_crc("05 83 02")));
	/* A change of address, acknowledged from the new one. */
	EXPECT_STREQ("invalid 01:06 detail 2=7",
		     outcome(self, "01:06 0002 0007", with_crc("07 06 0002 0007")));
	EXPECT_STREQ("invalid 01:10 detail 2=7",
		     outcome(self, "01:10 0002 0001 02 0007", with_crc("07 10 0002 0001")));
	EXPECT_EQ(0, bus_counter(&self->bus, "foreign_requests"));
}

TEST_F(bus, the_late_reply_of_another_device_is_not_named)
{
	device_expect(self->device, with_crc("05 03 0000 0001"));
	EXPECT_STREQ("timeout 05:03", transfer(self->fd, "05:03 0000 0001"));
	EXPECT_STREQ("timeout 06:03", outcome(self, "06:03 0000 0001", with_crc("05 03 02 0007")));
}

TEST_F(bus, swapped_crc_bytes_are_refused_and_named)
{
	EXPECT_STREQ("checksum 01:03 detail 3=0",
		     outcome(self, modbus.frame, "010304000b0200918a"));
	EXPECT_STREQ("checksum 01:03 detail 3=0", outcome(self, modbus.frame, "00 018302f1c0 ff"));
	EXPECT_STREQ("checksum 01:03", outcome(self, modbus.frame, "010304000b0200918b"));
	EXPECT_STREQ("ok 01:0304000b0200", outcome(self, modbus.frame, "010304000b02008a91"));
}

TEST_F(bus, a_busy_device_is_asked_again_after_a_pause)
{
	struct urbus_request request = request_of(modbus.frame);
	long long start = now_ns();
	struct urbus_record record;

	request.retries = 2;
	device_answer(self->device, READ_REQUEST, DELAY_US, BUSY);
	device_answer(self->device, READ_REQUEST, DELAY_US, BUSY);
	device_answer(self->device, READ_REQUEST, DELAY_US, modbus.reply);
	record = exchange(self->fd, &request);
	EXPECT_STREQ(modbus.result, describe(&record));
	EXPECT_EQ(3, record.attempts);
	EXPECT_BETWEEN(1500 * NS_PER_MS, now_ns() - start, 1600 * NS_PER_MS);

	sim_respond(0, READ_REQUEST, BUSY, DELAY_US);
	record = exchange(self->fd, &request);
	EXPECT_STREQ("exception 01:8306", describe(&record));
	EXPECT_EQ(3, record.attempts);
}

TEST_F(bus, a_write_is_repeated_only_after_busy)
{
	struct urbus_request request = request_of("01:10 0008 0001 02 0002");
	struct urbus_record record;

	request.retries = 5;
	device_answer(self->device, with_crc("01 10 0008 0001 02 0002"), DELAY_US,
		      with_crc("01 90 06"));
	device_expect(self->device, with_crc("01 10 0008 0001 02 0002"));
	record = exchange(self->fd, &request);
	EXPECT_STREQ("timeout 01:10", describe(&record));
	EXPECT_EQ(2, record.attempts);
}

TEST_F(bus, a_busy_reply_to_a_poll_is_no_news)
{
	struct urbus_poll entry = poll_of(modbus.frame, 900000, 0);

	device_answer(self->device, READ_REQUEST, DELAY_US, BUSY);
	device_answer(self->device, READ_REQUEST, DELAY_US, modbus.reply);
	ASSERT_EQ(0, try_polls(self->fd, &entry, 1, NULL));
	ASSERT_TRUE(has_record(self->fd, 600));
	EXPECT_STREQ(modbus.result, next_result(self->fd));
	EXPECT_FALSE(has_record(self->fd, 20000));
	EXPECT_EQ(2, frames_sent());
}

TEST_F_TIMEOUT(bus, a_poll_that_stays_busy_is_reported_and_goes_on_asking, 200)
{
	struct urbus_poll entry = poll_of(modbus.frame, 900000, 0);

	sim_respond(0, READ_REQUEST, BUSY, DELAY_US);
	ASSERT_EQ(0, try_polls(self->fd, &entry, 1, NULL));
	EXPECT_STREQ("exception 01:8306", next_result(self->fd));
	EXPECT_EQ(3, frames_sent());

	EXPECT_FALSE(has_record(self->fd, 60000));
	EXPECT_EQ(8, frames_sent());
	respond(&modbus);
	ASSERT_TRUE(has_record(self->fd, 16100));
	EXPECT_STREQ(modbus.result, next_result(self->fd));
}

TEST(a_cpxb_reply_from_another_address_is_named)
{
	struct urbus_request request = request_of("1c27:10");
	struct urbus_record record;
	struct test_bus bus;

	sim_reset(1);
	bus_attach(&bus, "ttyRS1a", cpxb.ldisc);
	sim_respond(1, cpxb.request, "1c2801ba", DELAY_US);
	record = exchange(bus_open(&bus, O_RDWR), &request);
	EXPECT_STREQ("invalid 1c27:10", describe(&record));
	EXPECT_EQ(URBUS_DETAIL_OTHER_ADDRESS, record.detail);
	EXPECT_EQ(0x1c28, record.detail_value);
}

TEST_HARNESS_MAIN
