// SPDX-License-Identifier: GPL-2.0-only
/* What becomes of an answer that may belong to an earlier request, case by case. */

#include "../roles/fixture.h"

WITH_PROTOCOL(modbus);
WITH_PROTOCOL(cpxb);

#define VALUE(protocol, value)	point_reply(protocol, 1, value)

static int read_point(int fd, const struct protocol *protocol, unsigned int device,
		      unsigned int point)
{
	struct urbus_request request = request_of(point_frame(protocol, device, point));
	struct urbus_record record = exchange(fd, &request);

	return point_value(&record);
}

static void lose_request(FIXTURE_DATA(bus) * self, const struct protocol *protocol,
			 unsigned int point)
{
	device_expect(self->device, point_request(protocol, 1, point));
	if (read_point(self->fd, protocol, 1, point) != -URBUS_STATUS_TIMEOUT)
		abort();
}

TEST_F(bus, queued_requests_do_not_shift_the_values)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(point_frame(protocol, 1, 1));
	struct urbus_record record;

	lose_request(self, protocol, 0);
	device_answer(self->device, point_request(protocol, 1, 1), protocol->timeout_us / 2,
		      VALUE(protocol, 10));
	device_send(self->device, 30000, VALUE(protocol, 11));
	device_answer(self->device, point_request(protocol, 1, 1), DELAY_US, VALUE(protocol, 11));

	record = exchange(self->fd, &request);
	EXPECT_EQ(11, point_value(&record));
	EXPECT_EQ(2, record.attempts);
	EXPECT_EQ(1, bus_counter(&self->bus, "doubtful_replies"));
}

TEST_F(bus, a_device_that_kept_only_the_first_request)
{
	const struct protocol *protocol = variant->protocol;

	lose_request(self, protocol, 0);
	device_answer(self->device, point_request(protocol, 1, 1), DELAY_US, VALUE(protocol, 10));
	device_answer(self->device, point_request(protocol, 1, 1), DELAY_US, VALUE(protocol, 11));
	device_answer(self->device, point_request(protocol, 1, 2), DELAY_US, VALUE(protocol, 12));

	EXPECT_EQ(11, read_point(self->fd, protocol, 1, 1));
	EXPECT_EQ(12, read_point(self->fd, protocol, 1, 2));
	EXPECT_STREQ("", device_check(self->device));
}

TEST_F(bus, the_old_answer_to_the_same_request_is_not_the_new_value)
{
	const struct protocol *protocol = variant->protocol;

	lose_request(self, protocol, 0);
	device_answer(self->device, point_request(protocol, 1, 0), DELAY_US, VALUE(protocol, 10));
	device_answer(self->device, point_request(protocol, 1, 0), DELAY_US, VALUE(protocol, 20));
	EXPECT_EQ(20, read_point(self->fd, protocol, 1, 0));
}

TEST_F(bus, other_devices_go_on_while_one_drains)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(point_frame(protocol, 1, 1));
	int other = bus_open(&self->bus, O_RDWR);
	long long start;

	lose_request(self, protocol, 0);
	point_set(protocol, 1, 1, 11);
	point_set(protocol, 2, 0, 20);
	submit(self->fd, &request);
	while (!bus_counter(&self->bus, "doubtful_replies"))
		sleep_us(5000);

	start = now_ns();
	EXPECT_EQ(20, read_point(other, protocol, 2, 0));
	EXPECT_GT(40 * NS_PER_MS, now_ns() - start);
	EXPECT_EQ(11, next_value(self->fd));
}

TEST_F(bus, what_cannot_be_asked_twice_fails_as_doubtful)
{
	const struct protocol *protocol = variant->protocol;
	bool is_cpxb = protocol == &cpxb;
	const char *first = is_cpxb ? "09:21" : "01:10 0008 0001 02 0001";
	const char *second = is_cpxb ? "09:22" : "01:10 0008 0001 02 0002";
	const char *request = is_cpxb ? "09222b" : with_crc("01 10 0008 0001 02 0002");
	const char *reply = is_cpxb ? "0900000300f3" : with_crc("01 10 0008 0001");

	EXPECT_STREQ(is_cpxb ? "timeout 09:21" : "timeout 01:10", transfer(self->fd, first));
	sim_respond(0, request, reply, DELAY_US);
	EXPECT_STREQ(is_cpxb ? "doubtful 09:22" : "doubtful 01:10", transfer(self->fd, second));
	EXPECT_EQ(2, frames_sent());

	/* This waits for the silence, which is long. */
	sleep_us(10LL * protocol->timeout_us);
	EXPECT_STREQ(is_cpxb ? "ok 09:2200000300" : "ok 01:1000080001", transfer(self->fd, second));
}

TEST_F(bus, an_answer_of_another_shape_stands_at_once)
{
	bool is_cpxb = variant->protocol == &cpxb;

	sim_respond(0, "09212a", "0900000300f3", DELAY_US);
	sim_respond(0, with_crc("01 03 0000 0001"), with_crc("01 03 02 0007"), DELAY_US);
	transfer(self->fd, is_cpxb ? "09:20" : "01:03 0000 0002");
	EXPECT_STREQ(is_cpxb ? "ok 09:2100000300" : "ok 01:03020007",
		     transfer(self->fd, is_cpxb ? "09:21" : "01:03 0000 0001"));
	EXPECT_EQ(2, frames_sent());
}

TEST_F(bus, a_late_reply_that_came_settles_its_request)
{
	const struct protocol *protocol = variant->protocol;

	device_answer(self->device, point_request(protocol, 1, 0), protocol->timeout_us * 3 / 2,
		      VALUE(protocol, 10));
	point_set(protocol, 1, 1, 11);
	EXPECT_EQ(-URBUS_STATUS_TIMEOUT, read_point(self->fd, protocol, 1, 0));
	EXPECT_EQ(11, read_point(self->fd, protocol, 1, 1));
	EXPECT_EQ(2, frames_sent());
}

TEST_F_TIMEOUT(bus, a_lost_request_is_forgotten_after_two_minutes, 200)
{
	lose_request(self, variant->protocol, 0);
	point_set(variant->protocol, 1, 1, 11);
	sleep_us(121 * US_PER_S);
	EXPECT_EQ(11, read_point(self->fd, variant->protocol, 1, 1));
	EXPECT_EQ(2, frames_sent());
}

/* The second answer must follow the first, however long the sweep is. */
TEST_F(bus, an_entry_recovers_amid_a_long_sweep)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_poll entries[60];
	struct urbus_record record;

	sim_port_set(DEVICE_PORT, "rx_trigger", 64);
	lose_request(self, protocol, 1);
	lose_request(self, protocol, 2);
	for (unsigned int i = 0; i < ARRAY_SIZE(entries); i++) {
		entries[i] = poll_of(point_frame(protocol, i + 1, 0), 0, i);
		point_set(protocol, i + 1, 0, 7);
	}
	ASSERT_EQ(0, try_polls(self->fd, entries, ARRAY_SIZE(entries), NULL));
	do {
		record = next_record(self->fd);
	} while (record.cookie);
	EXPECT_EQ(7, point_value(&record));
}

TEST_F(bus, noise_does_not_keep_a_device_waiting)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(point_frame(protocol, 1, 1));
	long long start;

	lose_request(self, protocol, 0);
	point_set(protocol, 1, 1, 11);
	start = now_ns();
	submit(self->fd, &request);
	while (!has_record(self->fd, (int)(protocol->timeout_us * 7 / 10 / US_PER_MS)))
		sim_wire_set(0, "inject", "f3e5");
	EXPECT_EQ(11, next_value(self->fd));
	EXPECT_GT(5 * NS_PER_US * protocol->timeout_us, now_ns() - start);
}

/* Sensor 0530's "05 30 01 C9" is also the type and version of device 05, long after the guard. */
TEST(a_very_late_cpxb_reply_does_not_cross_address_widths)
{
	struct test_device *device;
	struct test_bus bus;
	int fd;

	sim_reset(1);
	bus_attach(&bus, "ttyRS1a", cpxb.ldisc);
	fd = bus_open(&bus, O_RDWR);
	device = device_start(port_open("ttyRS1b"));

	device_expect(device, "0530063b");
	EXPECT_STREQ("timeout 0530:06", transfer(fd, "0530:06"));
	sleep_us(5 * US_PER_S);
	device_answer(device, "05050a", DELAY_US, "053001c9");
	device_answer(device, "05050a", DELAY_US, "050b0ae5");
	EXPECT_STREQ("ok 05:050b0a", transfer(fd, "05:05"));

	device_stop(device);
	close(fd);
	bus_detach(&bus);
}

TEST_HARNESS_MAIN
