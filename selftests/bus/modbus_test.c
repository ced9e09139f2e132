// SPDX-License-Identifier: GPL-2.0-only
/* The Modbus master, against frames with their CRCs written out. */

#include "fixture.h"

WITH_PROTOCOL(modbus);

static const struct {
	const char *frame, *request, *reply, *result;
} exchanges[] = {
	{ "11:01 0013 0025", "1101001300250e84", "110105cd6bb20e1b45e6", "ok 11:0105cd6bb20e1b" },
	{ "11:02 00c4 0016", "110200c40016baa9", "110203acdb352018", "ok 11:0203acdb35" },
	{ "11:03 006b 0003", "1103006b00037687", "110306ae415652434049ad",
	  "ok 11:0306ae4156524340" },
	{ "11:04 0008 0001", "110400080001b298", "110402000af8f4", "ok 11:0402000a" },
	{ "11:05 00ac ff00", "110500acff004e8b", "110500acff004e8b", "ok 11:0500acff00" },
	{ "11:06 0001 0003", "1106000100039a9b", "1106000100039a9b", "ok 11:0600010003" },
	{ "11:0f 0013 000a 02 cd01", "110f0013000a02cd01bf0b", "110f0013000a2699",
	  "ok 11:0f0013000a" },
	{ "11:10 0001 0002 04 000a 0102", "11100001000204000a0102c6f0", "1110000100021298",
	  "ok 11:1000010002" },
	{ "01:03 ffff 0001", "0103ffff0001842e", "018302c0f1", "exception 01:8302" },
};

static void run_exchanges(struct __test_metadata *_metadata, int fd,
			  struct test_device *device)
{
	for (size_t i = 0; i < ARRAY_SIZE(exchanges); i++) {
		device_answer(device, exchanges[i].request, DELAY_US, exchanges[i].reply);
		EXPECT_STREQ(exchanges[i].result, transfer(fd, exchanges[i].frame));
		ASSERT_STREQ("", device_check(device));
	}
}

TEST_F(bus, reads_writes_and_exceptions)
{
	run_exchanges(_metadata, self->fd, self->device);
	EXPECT_STREQ("no", sysfs_get(bus_path(&self->bus, "echo_detected")));
}

TEST_F(bus, the_same_on_a_port_that_echoes)
{
	sim_port_set(BUS_PORT, "echo", 1);
	run_exchanges(_metadata, self->fd, self->device);
	EXPECT_STREQ("yes", sysfs_get(bus_path(&self->bus, "echo_detected")));
	EXPECT_EQ(ARRAY_SIZE(exchanges), bus_counter(&self->bus, "echoes"));
}

TEST_F(bus, the_same_through_a_fifo)
{
	sim_port_set(BUS_PORT, "rx_trigger", 8);
	run_exchanges(_metadata, self->fd, self->device);
}

TEST_F(bus, the_same_through_a_usb_adapter)
{
	sim_port_set(BUS_PORT, "rx_batch_us", 16000);
	run_exchanges(_metadata, self->fd, self->device);
}

TEST_F(bus, the_longest_frames)
{
	const char *data = counting_hex(0, 250);

	device_answer(self->device, with_crc("f7 03 0000 007d"), DELAY_US,
		      with_crc(text("f7 03 fa %s", data)));
	EXPECT_STREQ(text("ok f7:03fa%s", data), transfer(self->fd, "f7:03 0000 007d"));

	data = counting_hex(5, 246);
	device_answer(self->device, with_crc(text("f7 10 0000 007b f6 %s", data)), DELAY_US,
		      with_crc("f7 10 0000 007b"));
	EXPECT_STREQ("ok f7:100000007b", transfer(self->fd, text("f7:10 0000 007b f6 %s", data)));

	data = counting_hex(9, 252);
	device_answer(self->device, with_crc(text("ff 41 %s", data)), DELAY_US,
		      with_crc("ff c1 01"));
	EXPECT_STREQ("exception ff:c101", transfer(self->fd, text("ff:41 %s", data)));
	EXPECT_STREQ("", device_check(self->device));
}

TEST_F(bus, refuses_frames_that_are_not_modbus)
{
	static const char *const bad[] = {
		"0001:03 0000 0001", "100:03 0000 0001", "01:00", "01:83 02", "01:03",
		"01:03 0000 00", "01:06 0000 0001 00", "01:10 0000 0001", "01:10 0000 0001 02 00",
	};
	struct urbus_request request;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		request = request_of(bad[i]);
		EXPECT_EQ(EINVAL, try_submit(self->fd, &request))
			TH_LOG("frame %s", bad[i]);
	}
	request = request_of(text("01:41 %s", counting_hex(0, 253)));
	EXPECT_EQ(EMSGSIZE, try_submit(self->fd, &request));
	EXPECT_EQ(0, bus_counter(&self->bus, "requests"));
}

TEST_F(bus, an_exception_comes_at_once_and_is_not_retried)
{
	struct urbus_request request = request_of("01:03 ffff 0001");
	long long start = now_ns();
	struct urbus_record record;

	request.retries = 2;
	device_answer(self->device, "0103ffff0001842e", DELAY_US, "018302c0f1");
	record = exchange(self->fd, &request);
	EXPECT_GT(20 * NS_PER_MS, now_ns() - start);
	EXPECT_STREQ("exception 01:8302", describe(&record));
	EXPECT_EQ(1, record.attempts);
	EXPECT_EQ(1, bus_counter(&self->bus, "exceptions"));
}

TEST_F(bus, a_reply_from_another_slave_leaves_the_timeout_running)
{
	device_answer(self->device, modbus.request, DELAY_US, with_crc("02 03 04 dead beef"));
	device_send(self->device, 500000, modbus.reply);
	EXPECT_STREQ(modbus.result, transfer(self->fd, modbus.frame));
}

TEST_F(bus, a_reply_that_does_not_fit_gives_no_value)
{
	static const char *const misfits[] = {
		"01 04 04 0001 0002", "01 03 02 0001", "01 03 06 0001 0002 0003", "01 84 02",
	};

	for (size_t i = 0; i < ARRAY_SIZE(misfits); i++) {
		device_answer(self->device, modbus.request, DELAY_US, with_crc(misfits[i]));
		EXPECT_STREQ("invalid 01:03", transfer(self->fd, modbus.frame));
	}
	EXPECT_EQ(ARRAY_SIZE(misfits), bus_counter(&self->bus, "invalid_replies"));
}

TEST_F(bus, a_write_is_unconfirmed_until_echo_is_known)
{
	struct urbus_request request = request_of("01:06 0001 0003");
	struct urbus_record record;

	sim_respond(0, "010600010003980b", "010600010003980b", DELAY_US);
	record = exchange(self->fd, &request);
	EXPECT_STREQ("ok 01:0600010003", describe(&record));
	EXPECT_TRUE(record.flags & URBUS_RECORD_F_UNCONFIRMED);

	respond(&modbus);
	EXPECT_STREQ(modbus.result, transfer(self->fd, modbus.frame));
	record = exchange(self->fd, &request);
	EXPECT_STREQ("ok 01:0600010003", describe(&record));
	EXPECT_FALSE(record.flags & URBUS_RECORD_F_UNCONFIRMED);
}

TEST_F(bus, a_known_echo_does_not_confirm_a_write)
{
	sim_port_set(BUS_PORT, "echo", 1);
	bus_set(&self->bus, "echo", "on");
	EXPECT_STREQ("timeout 01:06", transfer(self->fd, "01:06 0001 0003"));

	bus_set(&self->bus, "echo", "auto");
	EXPECT_STREQ("timeout 02:03", transfer(self->fd, "02:03 0000 0001"));
	EXPECT_STREQ("timeout 03:06", transfer(self->fd, "03:06 0001 0003"));
}

TEST_HARNESS_MAIN
