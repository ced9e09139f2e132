// SPDX-License-Identifier: GPL-2.0-only
/* Commands and polls share the wire, and neither can starve the other. */

#include "fixture.h"

WITH_PROTOCOL(modbus);
WITH_PROTOCOL(cpxb);

#define POLLED	20

static void poll_devices(const struct protocol *protocol, int fd, unsigned int count,
			 unsigned int period_ms)
{
	struct urbus_poll entries[POLLED];

	sim_port_set(DEVICE_PORT, "rx_trigger", 64);
	for (unsigned int i = 0; i < count; i++) {
		entries[i] = poll_of(point_frame(protocol, 101 + i, 0), period_ms, i);
		point_set(protocol, 101 + i, 0, 1);
	}
	if (try_polls(fd, entries, count, NULL))
		abort();
	for (unsigned int i = 0; i < count; i++)
		next_record(fd);
}

/* How long the change of the last polled value takes to be reported, with @files full queues. */
static long long delay_beside_callers(FIXTURE_DATA(bus) * self, const struct protocol *protocol,
				      unsigned int polled, int files, bool answered)
{
	static uint8_t value = 1;
	long long start;
	int fds[8];

	for (int file = 0; file < files; file++) {
		fds[file] = bus_open(&self->bus, O_RDWR);
		for (int i = 0; i < URBUS_MAX_PENDING; i++) {
			struct urbus_request request =
				request_of(answered ? protocol->frame :
						      point_frame(protocol, 2 + i, 0));

			submit(fds[file], &request);
		}
	}
	sleep_us(SETTLE_US);

	start = now_ns();
	point_set(protocol, 100 + polled, 0, ++value);
	if (next_value(self->fd) != value)
		abort();
	start = now_ns() - start;
	while (files--)
		close(fds[files]);
	return start;
}

TEST_F(bus, a_poll_keeps_its_period_beside_busy_callers)
{
	respond(variant->protocol);
	poll_devices(variant->protocol, self->fd, 1, 100);
	EXPECT_GT(150 * NS_PER_MS, delay_beside_callers(self, variant->protocol, 1, 1, true));
	EXPECT_GT(150 * NS_PER_MS, delay_beside_callers(self, variant->protocol, 1, 8, true));
}

TEST_F(bus, commands_that_time_out_leave_the_polls_as_much_time)
{
	const struct protocol *protocol = variant->protocol;

	poll_devices(protocol, self->fd, POLLED, 0);
	EXPECT_GT(2 * NS_PER_US * protocol->timeout_us + 500 * NS_PER_MS,
		  delay_beside_callers(self, protocol, POLLED, 1, false));
}

/* The share of the wire, in percent, that a caller in a read loop gets. */
static long long share_of_a_read_loop(FIXTURE_DATA(bus) * self, const struct protocol *protocol)
{
	int fd = bus_open(&self->bus, O_RDWR);
	long long start = now_ns(), spent_ns = 0;
	size_t bytes = (strlen(protocol->request) + strlen(protocol->reply)) / 2;

	respond(protocol);
	while (now_ns() - start < 3 * NS_PER_S) {
		if (strcmp(protocol->result, transfer(fd, protocol->frame)) != 0)
			abort();
		spent_ns += wire_ns((long long)bytes, 10, 19200) + DELAY_US * NS_PER_US +
			    wire_ns(protocol->silence_tenths, 1, 19200);
	}
	return 100 * spent_ns / (now_ns() - start);
}

TEST_F(bus, a_read_loop_and_endless_polls_get_half_each)
{
	poll_devices(variant->protocol, self->fd, POLLED, 0);
	EXPECT_BETWEEN(45, share_of_a_read_loop(self, variant->protocol), 55);
}

TEST_F(bus, probes_of_dead_devices_give_way_to_commands)
{
	poll_devices(variant->protocol, self->fd, POLLED, 0);
	sim_wire_set(0, "responder/clear", "1");
	for (int i = 0; i < POLLED; i++)
		next_record(self->fd);
	sleep_us(US_PER_S);
	EXPECT_LE(90, share_of_a_read_loop(self, variant->protocol));
}

TEST_F(bus, a_lone_command_does_not_pay_for_an_earlier_one)
{
	const struct protocol *protocol = variant->protocol;
	int fd = bus_open(&self->bus, O_RDWR);
	struct urbus_request absent = request_of(protocol->absent);
	long long start;

	respond(protocol);
	poll_devices(protocol, self->fd, POLLED, 0);
	absent.timeout_us = 1000000;
	EXPECT_EQ(URBUS_STATUS_TIMEOUT, exchange(fd, &absent).status);
	sleep_us(150 * US_PER_MS);

	start = now_ns();
	EXPECT_STREQ(protocol->result, transfer(fd, protocol->frame));
	EXPECT_GT(30 * NS_PER_MS, now_ns() - start);
}

TEST_HARNESS_MAIN
