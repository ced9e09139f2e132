// SPDX-License-Identifier: GPL-2.0-only
/* A 32-bit program on the 64-bit kernel: every structure that crosses between them. */

#include "../roles/fixture.h"

WITH_PROTOCOL(modbus);

#define COOKIE	0xfedcba9876543210ULL

TEST(this_program_has_32_bits)
{
	EXPECT_EQ(4, sizeof(void *));
}

TEST_F(bus, attaches_and_follows_termios)
{
	struct urbus_info info;

	port_configure(self->bus.tty, 9600, "8E1");
	ASSERT_EQ(0, ioctl(self->fd, URBUS_IOC_GET_INFO, &info));
	EXPECT_STREQ("modbus0", info.name);
	EXPECT_STREQ(BUS_PORT, info.tty);
	EXPECT_EQ(9600, info.baud);
	EXPECT_EQ(1145834, info.char_ns);
	EXPECT_EQ(1000000, info.timeout_us);
}

TEST_F(bus, exchanges_a_frame)
{
	struct urbus_request request = request_of(modbus.frame);
	long long start = now_ns();
	struct urbus_record record;

	respond(&modbus);
	request.cookie = COOKIE;
	record = exchange(self->fd, &request);
	EXPECT_STREQ("ok 01:030400010002", describe(&record));
	EXPECT_EQ(COOKIE, record.cookie);
	EXPECT_BETWEEN(start, record.timestamp_ns, now_ns());
}

TEST_F(bus, passes_a_pointer_to_its_poll_list)
{
	struct urbus_poll entries[] = {
		poll_of(modbus.frame, 1000, COOKIE), poll_of(modbus.broadcast, 1000, 2),
	};
	struct urbus_record record;
	unsigned int error_index;

	respond(&modbus);
	EXPECT_EQ(EINVAL, try_polls(self->fd, entries, 2, &error_index));
	EXPECT_EQ(1, error_index);
	ASSERT_EQ(0, try_polls(self->fd, entries, 1, NULL));
	record = next_record(self->fd);
	EXPECT_STREQ("ok 01:030400010002", describe(&record));
	EXPECT_EQ(COOKIE, record.cookie);
}

TEST_F(bus, monitors_and_answers_as_a_slave)
{
	int monitor = bus_open(&self->bus, O_RDONLY);
	struct urbus_record request;

	ASSERT_EQ(0, try_monitor(monitor));
	ASSERT_EQ(0, try_slave(self->fd, "01", "01"));
	device_send(self->device, 0, "010300000002c40b");
	device_expect(self->device, "010304000100022a32");

	request = next_record(self->fd);
	EXPECT_EQ(0, try_reply(self->fd, &request, "01:030400010002"));
	EXPECT_STREQ("", device_check(self->device));
	EXPECT_STREQ("ok 01:0300000002", next_result(monitor));
	EXPECT_EQ(0, try_addresses(self->fd, URBUS_IOC_DEL_SLAVE, "01", "01"));
}

TEST_HARNESS_MAIN
