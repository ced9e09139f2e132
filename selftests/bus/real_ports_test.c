// SPDX-License-Identifier: GPL-2.0-only
/* Replies as real ports deliver them, and requests that real ports cannot take back. */

#include "../roles/fixture.h"

WITH_PROTOCOL(modbus);

static const char *with_injected(FIXTURE_DATA(bus) * self, const char *frame, const char *injected)
{
	struct urbus_request request = request_of(frame);

	sleep_us(SETTLE_US);
	submit(self->fd, &request);
	sleep_us(10000);
	sim_wire_set(0, "inject", injected);
	return next_result(self->fd);
}

static const char *flagged(const char *hex)
{
	const char *all = "";

	for (; *hex; hex += 2)
		all = text("%s!%.2s", all, hex);
	return all;
}

TEST_F(bus, a_good_crc_overrules_the_flags_of_a_usb_packet)
{
	EXPECT_STREQ("ok 01:030400000001",
		     with_injected(self, modbus.frame, "01 03 04 00 00 00 01 3b !f3 !00"));
	EXPECT_STREQ("ok 01:030400000001",
		     with_injected(self, modbus.frame, flagged("00010304000000013bf3")));
	EXPECT_STREQ("exception 01:8302",
		     with_injected(self, modbus.frame, flagged("018302c0f100")));
	EXPECT_STREQ("framing 01:03",
		     with_injected(self, modbus.frame, "01 03 04 00 00 00 01 3b !f2 !00"));
}

TEST_F(bus, so_it_does_for_a_reply_without_a_length)
{
	const char *reply = with_crc("01 41 0a0b0c");

	EXPECT_STREQ("ok 01:410a0b0c", with_injected(self, "01:41 01", text("%s!00", reply)));
	EXPECT_STREQ("ok 01:410a0b0c", with_injected(self, "01:41 01", text("%s!5a", reply)));
	EXPECT_STREQ("ok 01:410a0b0c",
		     with_injected(self, "01:41 01", flagged(text("%s00", reply))));
}

TEST_F(bus, and_for_a_request_to_a_slave)
{
	ASSERT_EQ(0, try_slave(self->fd, "01", "01"));
	sim_wire_set(0, "inject", flagged(text("%s00", modbus.request)));
	sleep_us(SETTLE_US);
	EXPECT_STREQ("ok 01:0300000002", next_result(self->fd));
}

static const char *longest_reply(void)
{
	return with_crc(text("01 03 fa %s", counting_hex(0, 250)));
}

TEST_F(bus, a_long_reply_may_begin_until_the_timeout_behind_a_deep_fifo)
{
	static const int delays_ms[] = { 70, 99 };

	port_configure(self->bus.tty, 9600, "8N1");
	bus_set(&self->bus, "timeout_us", "100000");
	sim_port_set(BUS_PORT, "rx_trigger", 48);
	respond(&modbus);
	for (unsigned int i = 0; i < ARRAY_SIZE(delays_ms); i++) {
		sim_respond(0, with_crc("01 03 0000 007d"), longest_reply(), delays_ms[i] * 1000);
		EXPECT_STREQ(text("ok 01:03fa%s", counting_hex(0, 250)),
			     transfer(self->fd, "01:03 0000 007d"));
		EXPECT_STREQ(modbus.result, transfer(self->fd, modbus.frame));
	}

	/* By now the port has shown that it holds bytes, so a short reply is waited for too. */
	sim_respond(0, modbus.request, modbus.reply, 99000);
	EXPECT_STREQ(modbus.result, transfer(self->fd, modbus.frame));
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "collisions"));
}

/* A pty delivers what it is given: here as a FIFO of 128 bytes does, and then as DMA does. */
TEST(a_long_reply_may_come_in_one_or_two_deliveries)
{
	char port[URBUS_NAME_SIZE];
	struct test_device *device = device_start(pty_open(port));
	const char *request = with_crc("01 03 0000 007d"), *reply = longest_reply();
	const char *result = text("ok 01:03fa%s", counting_hex(0, 250));
	long long start_us = wire_ns(8, 10, 9600) / NS_PER_US + 95000;
	struct test_bus bus;
	int fd;

	device_answer(device, request, start_us + wire_ns(128, 10, 9600) / NS_PER_US,
		      text("%.256s", reply));
	device_send(device, wire_ns(127 + 4, 10, 9600) / NS_PER_US, reply + 256);
	device_answer(device, request, start_us + wire_ns(255 + 4, 10, 9600) / NS_PER_US, reply);

	bus_attach(&bus, port, modbus.ldisc);
	port_configure(bus.tty, 9600, "8N1");
	bus_set(&bus, "timeout_us", "100000");
	fd = bus_open(&bus, O_RDWR);
	EXPECT_STREQ(result, transfer(fd, "01:03 0000 007d"));
	EXPECT_STREQ(result, transfer(fd, "01:03 0000 007d"));
}

/* Attach anew, as to a usb-serial port, and have a request get stuck there. */
static struct urbus_record stall_usb_port(FIXTURE_DATA(bus) * self, int mode, const char *frame)
{
	struct urbus_request request = request_of(frame);

	close(self->fd);
	bus_detach(&self->bus);
	sim_port_set(BUS_PORT, "usb_serial", mode);
	bus_attach(&self->bus, BUS_PORT, modbus.ldisc);
	self->fd = bus_open(&self->bus, O_RDWR);
	sim_port_set(BUS_PORT, "tx_stall", 1);
	return exchange(self->fd, &request);
}

TEST_F(bus, a_request_that_the_port_discards_will_not_be_sent)
{
	struct urbus_record record = stall_usb_port(self, 0, "01:06 0001 0005");

	EXPECT_STREQ("stalled 01:06", describe(&record));
	EXPECT_EQ(0, record.flags);
}

TEST_F(bus, a_request_that_it_cannot_discard_may_still_be_sent)
{
	struct urbus_record record = stall_usb_port(self, 1, "01:06 0001 0005");
	struct urbus_request next = request_of("02:06 0001 0005");

	EXPECT_STREQ("stalled 01:06", describe(&record));
	EXPECT_EQ(URBUS_RECORD_F_MAY_BE_SENT, record.flags);

	/* Nothing queues up behind it, but for one byte to get it moving. */
	for (int i = 0; i < 3; i++) {
		record = exchange(self->fd, &next);
		EXPECT_STREQ("stalled 02:06", describe(&record));
		EXPECT_EQ(0, record.flags | record.attempts);
	}
	device_expect(self->device, "0106000100051809 ff");
	sim_port_set(BUS_PORT, "tx_stall", 0);
	EXPECT_STREQ("", device_check(self->device));
}

TEST_F(bus, its_address_is_guarded_from_when_it_leaves)
{
	struct urbus_record record = stall_usb_port(self, 1, "01:03 0010 0002");

	EXPECT_STREQ("stalled 01:03", describe(&record));
	sleep_us(3 * US_PER_S);
	device_answer(self->device, with_crc("01 03 0010 0002"), 900000,
		      with_crc("01 03 04 dead beef"));
	device_answer(self->device, modbus.request, DELAY_US, modbus.reply);
	sim_port_set(BUS_PORT, "tx_stall", 0);
	EXPECT_STREQ(modbus.result, transfer(self->fd, modbus.frame));
	EXPECT_STREQ("", device_check(self->device));
}

TEST_F(bus, a_queue_that_moves_only_at_the_next_write_recovers)
{
	struct urbus_record record = stall_usb_port(self, 2, "02:03 0010 0002");

	EXPECT_STREQ("stalled 02:03", describe(&record));
	sim_port_set(BUS_PORT, "tx_stall", 0);
	sleep_us(US_PER_S);
	ASSERT_EQ(0, sim_statistic(BUS_PORT, "bytes"));

	respond(&modbus);
	EXPECT_STREQ(modbus.result, transfer(self->fd, modbus.frame));
	EXPECT_EQ(2, frames_sent());
}

TEST_HARNESS_MAIN
