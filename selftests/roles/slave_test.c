// SPDX-License-Identifier: GPL-2.0-only
/* A slave's addresses, and which replies may leave. The scripted device plays the master. */
#include "fixture.h"

WITH_PROTOCOL(modbus);
WITH_PROTOCOL(cpxb);

static int serve(const struct protocol *protocol, int fd)
{
	return try_slave(fd, own_address(protocol), own_address(protocol));
}

static struct urbus_record ask(struct test_device *master, int slave, const char *request)
{
	device_send(master, DELAY_US, request);
	return next_record(slave);
}

TEST_F(bus, a_request_is_delivered_and_answered_once)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_record request;

	ASSERT_EQ(0, serve(protocol, self->fd));
	request = ask(self->device, self->fd, protocol->request);
	EXPECT_EQ(URBUS_RECORD_REQUEST, request.type);
	EXPECT_STREQ(is_modbus(protocol) ? "ok 01:0300000002" : "ok 1c27:10", describe(&request));

	EXPECT_EQ(0, try_reply(self->fd, &request, own_reply(protocol)));
	EXPECT_EQ(ETIME, try_reply(self->fd, &request, own_reply(protocol)));
	device_expect(self->device, protocol->reply);
	EXPECT_FALSE(has_record(self->fd, 100));
	EXPECT_STREQ("", device_check(self->device));
	EXPECT_EQ(1, bus_counter(&self->bus, "slave_requests"));
	EXPECT_EQ(1, bus_counter(&self->bus, "slave_replies"));
}

TEST_F(bus, files_share_a_port_by_address)
{
	const struct protocol *protocol = variant->protocol;
	int fds[] = { self->fd, bus_open(&self->bus, O_RDWR) };
	static const int owners[] = { 0, 0, 0, 1, -1, 0, 1 };

	for (unsigned int i = 0; i < ARRAY_SIZE(owners); i++) {
		const char *address = point_address(protocol, i + 1);

		if (owners[i] >= 0)
			ASSERT_EQ(0, try_slave(fds[owners[i]], address, address));
	}

	for (unsigned int i = 0; i < ARRAY_SIZE(owners); i++) {
		const char *reply = text("%s:%s%02x", point_address(protocol, i + 1),
					 is_modbus(protocol) ? "030200" : "06", i);
		struct urbus_record request;

		device_send(self->device, DELAY_US, point_request(protocol, i + 1, 0));
		if (owners[i] < 0) {
			sleep_us(SETTLE_US);
			continue;
		}
		request = next_record(fds[owners[i]]);
		EXPECT_EQ(EINVAL, try_reply(fds[!owners[i]], &request, reply));
		EXPECT_EQ(0, try_reply(fds[owners[i]], &request, reply));
		device_expect(self->device, point_reply(protocol, i + 1, i));
		EXPECT_STREQ("", device_check(self->device));
	}
	EXPECT_FALSE(has_record(fds[0], 100) || has_record(fds[1], 0));
}

TEST_F(bus, an_address_has_one_owner_until_it_is_given_up)
{
	int other = bus_open(&self->bus, O_RDWR), third = bus_open(&self->bus, O_RDWR);

	EXPECT_EQ(0, try_slave(self->fd, "10", "1f"));
	EXPECT_EQ(0, try_slave(self->fd, "18", "20"));
	EXPECT_EQ(EADDRINUSE, try_slave(other, "01", "10"));
	EXPECT_EQ(EADDRINUSE, try_slave(other, "20", "ff"));

	/* A refusal takes no part of the range, and leaves the file a master. */
	EXPECT_EQ(0, try_slave(third, "01", "0f"));
	EXPECT_EQ(0, try_monitor(other));

	EXPECT_EQ(0, try_addresses(third, URBUS_IOC_DEL_SLAVE, "10", "20"));
	EXPECT_EQ(EADDRINUSE, try_slave(third, "14", "14"));
	EXPECT_EQ(0, try_addresses(self->fd, URBUS_IOC_DEL_SLAVE, "14", "14"));
	EXPECT_EQ(0, try_slave(third, "14", "14"));
	close(third);
	EXPECT_EQ(0, try_slave(self->fd, "01", "ff"));
}

TEST_F(bus, impossible_ranges_are_refused)
{
	int other = bus_open(&self->bus, O_RDWR);

	EXPECT_EQ(EINVAL, try_slave(self->fd, "00", "05"));
	EXPECT_EQ(EINVAL, try_slave(self->fd, "06", "05"));
	EXPECT_EQ(EINVAL, try_slave(self->fd, "01", "100"));
	EXPECT_EQ(EOPNOTSUPP, try_addresses(self->fd, URBUS_IOC_DEL_SLAVE, "01", "01"));

	/* The two widths are separate sets of addresses. */
	EXPECT_EQ(0, try_slave(self->fd, "01", "ff"));
	EXPECT_EQ(is_modbus(variant->protocol) ? EINVAL : 0, try_slave(other, "0001", "ffff"));
}

TEST_F(bus, a_reply_that_does_not_fit_is_refused_and_can_be_mended)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_record request;

	ASSERT_EQ(0, serve(protocol, self->fd));
	request = ask(self->device, self->fd, protocol->request);
	EXPECT_EQ(EINVAL, try_reply(self->fd, &request, text("%s00", own_reply(protocol))));
	EXPECT_EQ(EINVAL, try_reply(self->fd, &request,
				    is_modbus(protocol) ? "01:04 04 00010002" : "1c27:06 01"));
	EXPECT_EQ(EINVAL, try_reply(self->fd, &request,
				    is_modbus(protocol) ? "02:03 04 00010002" : "1c28:10 01"));
	EXPECT_EQ(0, try_reply(self->fd, &request, own_reply(protocol)));
	device_expect(self->device, protocol->reply);
	EXPECT_STREQ("", device_check(self->device));
}

TEST_F(bus, a_slave_never_speaks_unasked)
{
	struct urbus_request request = request_of(variant->protocol->frame);
	struct urbus_poll entry = poll_of(variant->protocol->frame, 10, 0);

	ASSERT_EQ(0, serve(variant->protocol, self->fd));
	EXPECT_EQ(ETIME, try_submit(self->fd, &request));
	EXPECT_EQ(EOPNOTSUPP, try_polls(self->fd, &entry, 1, NULL));
	EXPECT_EQ(EBUSY, try_monitor(self->fd));
	sleep_us(SETTLE_US);
	EXPECT_EQ(0, frames_sent());
}

TEST_F(bus, a_reply_after_the_timeout_is_refused)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_record request;

	ASSERT_EQ(0, serve(protocol, self->fd));
	request = ask(self->device, self->fd, protocol->request);
	sleep_us(protocol->timeout_us);
	EXPECT_EQ(ETIME, try_reply(self->fd, &request, own_reply(protocol)));

	request = ask(self->device, self->fd, protocol->request);
	sleep_us(protocol->timeout_us - 1000);
	EXPECT_EQ(0, try_reply(self->fd, &request, own_reply(protocol)));
	device_expect(self->device, protocol->reply);
	EXPECT_STREQ("", device_check(self->device));
}

TEST_F(bus, a_reply_is_refused_once_the_master_has_moved_on)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_record first, second;

	ASSERT_EQ(0, serve(protocol, self->fd));
	first = ask(self->device, self->fd, protocol->request);
	device_send(self->device, DELAY_US, point_request(protocol, 9, 0));
	sleep_us(20000);
	EXPECT_EQ(ETIME, try_reply(self->fd, &first, own_reply(protocol)));

	first = ask(self->device, self->fd, protocol->request);
	second = ask(self->device, self->fd, protocol->request);
	EXPECT_EQ(ETIME, try_reply(self->fd, &first, own_reply(protocol)));
	EXPECT_EQ(0, try_reply(self->fd, &second, own_reply(protocol)));
	device_expect(self->device, protocol->reply);
	EXPECT_STREQ("", device_check(self->device));
}

/* The master would take the old request's reply for that of the new one. */
TEST_F(bus, a_damaged_request_also_shows_that_the_master_has_moved_on)
{
	const struct protocol *protocol = variant->protocol;
	const char *damaged = is_modbus(protocol) ? "010300020002c40b" : "1c270653";
	struct urbus_record request;

	ASSERT_EQ(0, serve(protocol, self->fd));
	request = ask(self->device, self->fd, protocol->request);
	sleep_us(10000);
	inject(damaged, 40000);
	EXPECT_EQ(ETIME, try_reply(self->fd, &request, own_reply(protocol)));

	/* Written while the damaged request is still undecided, the reply is dropped. */
	sleep_us(SETTLE_US);
	request = ask(self->device, self->fd, protocol->request);
	sleep_us(10000);
	inject(damaged, 100);
	try_reply(self->fd, &request, own_reply(protocol));
	sleep_us(SETTLE_US);
	EXPECT_EQ(0, frames_sent());
}

TEST_F(bus, glitches_around_a_request_do_not_cost_its_reply)
{
	const struct protocol *protocol = variant->protocol;
	static const char *const glitches[][2] = { { "00", "" }, { "", "ff" }, { "ff", "00" } };

	ASSERT_EQ(0, serve(protocol, self->fd));
	for (unsigned int i = 0; i < ARRAY_SIZE(glitches); i++) {
		const char *bytes = text("%s%s%s", glitches[i][0], protocol->request,
					 glitches[i][1]);
		struct urbus_record request = ask(self->device, self->fd, bytes);

		EXPECT_EQ(0, try_reply(self->fd, &request, own_reply(protocol)));
		device_expect(self->device, protocol->reply);
		ASSERT_STREQ("", device_check(self->device));
	}
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "collisions"));
}

TEST_F(bus, a_reply_does_not_cut_into_the_next_request)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_record request;

	ASSERT_EQ(0, serve(protocol, self->fd));
	request = ask(self->device, self->fd, protocol->request);
	device_send(self->device, DELAY_US, point_request(protocol, 9, 0));
	sleep_us(DELAY_US + 1200);
	try_reply(self->fd, &request, own_reply(protocol));
	sleep_us(SETTLE_US);
	EXPECT_EQ(0, frames_sent());
}

TEST_F(bus, a_broadcast_reaches_every_slave_and_has_no_reply)
{
	const struct protocol *protocol = variant->protocol;
	int fds[] = { self->fd, bus_open(&self->bus, O_RDWR) };

	ASSERT_EQ(0, serve(protocol, fds[0]));
	ASSERT_EQ(0, try_slave(fds[1], point_address(protocol, 5), point_address(protocol, 9)));
	device_send(self->device, 0, protocol->broadcast_request);

	for (int i = 0; i < 2; i++) {
		struct urbus_record request = next_record(fds[i]);

		EXPECT_STREQ(is_modbus(protocol) ? "ok 00:0600010005" : "ok 0000:19",
			     describe(&request));
		EXPECT_EQ(EINVAL, try_reply(fds[i], &request, protocol->broadcast));
		EXPECT_EQ(ETIME, try_reply(fds[i], &request, own_reply(protocol)));
		EXPECT_FALSE(has_record(fds[i], 50));
	}
	EXPECT_EQ(0, frames_sent());
}

TEST_F(bus, a_reply_can_ask_for_a_longer_gap)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request reply = request_of(own_reply(protocol));

	ASSERT_EQ(0, serve(protocol, self->fd));
	reply.cookie = ask(self->device, self->fd, protocol->request).cookie;
	reply.gap_us = 20000;
	submit(self->fd, &reply);
	device_expect(self->device, protocol->reply);
	EXPECT_STREQ("", device_check(self->device));
	EXPECT_BETWEEN(21800 * NS_PER_US, sim_statistic(BUS_PORT, "min_silence_ns"),
		       23000 * NS_PER_US + LATE_NS);
}

TEST_F(bus, a_waiting_reply_is_dropped_when_the_bus_becomes_listen_only)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request reply = request_of(own_reply(protocol));

	ASSERT_EQ(0, serve(protocol, self->fd));
	reply.cookie = ask(self->device, self->fd, protocol->request).cookie;
	reply.gap_us = 50000;
	submit(self->fd, &reply);
	bus_set(&self->bus, "listen_only", "1");
	bus_set(&self->bus, "listen_only", "0");
	sleep_us(2LL * SETTLE_US);
	EXPECT_EQ(0, frames_sent());
}

TEST_HARNESS_MAIN
