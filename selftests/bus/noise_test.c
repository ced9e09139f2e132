// SPDX-License-Identifier: GPL-2.0-only
/* Any bytes at all are counted and dropped, and the next exchange works. */

#include "fixture.h"

WITH_PROTOCOL(modbus);
WITH_PROTOCOL(cpxb);

static void inject_and_wait(const char *hex)
{
	sim_wire_set(0, "inject", hex);
	sleep_us(wire_ns((long long)strlen(hex) / 2, 10, 19200) / NS_PER_US + SETTLE_US);
}

TEST_F(bus, noise_on_an_idle_bus_is_counted)
{
	inject_and_wait("f3e5d7");
	EXPECT_EQ(3, bus_counter(&self->bus, "rx_bytes"));
	EXPECT_EQ(3, bus_counter(&self->bus, "noise_bytes"));
	EXPECT_EQ(0, bus_counter(&self->bus, "framing_errors"));

	/* The port was attached without INPCK, as ldattach does it. */
	inject_and_wait("!f3");
	EXPECT_EQ(1, bus_counter(&self->bus, "framing_errors"));
	EXPECT_EQ(0, poll_one(self->fd, POLLIN, 0));
}

TEST_F(bus, random_bytes_between_exchanges)
{
	const struct protocol *protocol = variant->protocol;
	long long total = 0, noise = 0;
	unsigned int seed = 1;

	respond(protocol);
	for (int round = 0; round < 40; round++) {
		long long length = 1 + rand_r(&seed) % (round % 4 ? 12 : 512);

		/* The request is written while the bytes are still coming. */
		sim_wire_set(0, "inject", random_hex(&seed, length));
		sleep_us(1000);
		EXPECT_STREQ(protocol->result, transfer(self->fd, protocol->frame))
			TH_LOG("round %d", round);
		noise += length;
		total += length + (long long)strlen(protocol->reply) / 2;
	}

	EXPECT_EQ(total, bus_counter(&self->bus, "rx_bytes"));
	/* By chance, some of it forms frames, which have counters of their own. */
	EXPECT_BETWEEN(noise * 9 / 10, bus_counter(&self->bus, "noise_bytes"), noise);
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "collisions"));
	EXPECT_EQ(0, poll_one(self->fd, POLLIN, 0));
}

TEST_F(bus, random_bytes_in_place_of_a_reply)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(protocol->frame);
	unsigned int seed = 2;

	bus_set(&self->bus, "timeout_us", "50000");
	for (int round = 0; round < 30; round++) {
		size_t length = 1 + rand_r(&seed) % (round % 4 ? 12 : 300);
		struct urbus_record record;

		sim_respond(0, protocol->request, random_hex(&seed, length), DELAY_US);
		record = exchange(self->fd, &request);
		EXPECT_LE(URBUS_STATUS_NOISE, record.status);
		EXPECT_EQ(0, record.frame.length);

		respond(protocol);
		EXPECT_STREQ(protocol->result, transfer(self->fd, protocol->frame))
			TH_LOG("round %d", round);
	}
}

TEST_F(bus, no_flipped_bit_gives_a_value)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(protocol->frame);
	uint8_t reply[16];
	size_t length = from_hex(protocol->reply, reply, sizeof(reply));

	bus_set(&self->bus, "timeout_us", "30000");
	for (size_t bit = 0; bit < 8 * length; bit++) {
		reply[bit / 8] ^= 1 << bit % 8;
		sim_respond(0, protocol->request, to_hex(reply, length), DELAY_US);
		reply[bit / 8] ^= 1 << bit % 8;
		EXPECT_LE(URBUS_STATUS_NOISE, exchange(self->fd, &request).status)
			TH_LOG("bit %zu", bit);
	}
	EXPECT_EQ(0, bus_counter(&self->bus, "replies"));
	EXPECT_LE(16, bus_counter(&self->bus, "checksum_errors"));

	respond(protocol);
	EXPECT_STREQ(protocol->result, transfer(self->fd, protocol->frame));
}

TEST_F(bus, a_device_at_another_speed_shows_as_framing_errors)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(protocol->frame);
	int slow = port_open("ttyRS0c");

	port_configure(slow, 9600, "8N1");
	submit(self->fd, &request);
	sleep_us(15000);
	port_write(slow, protocol->reply);
	EXPECT_STREQ(text("framing %s", protocol->no_reply), next_result(self->fd));
}

TEST_F(bus, a_flood_on_a_pty)
{
	const struct protocol *protocol = variant->protocol;
	char port[URBUS_NAME_SIZE];
	int master = pty_open(port);
	struct test_device *device;
	unsigned int seed = 3;
	struct test_bus bus;

	bus_attach(&bus, port, protocol->ldisc);
	for (int i = 0; i < 64; i++)
		port_write(master, random_hex(&seed, HEX_MAX_BYTES));
	sleep_us(2000000);
	EXPECT_EQ(64 * HEX_MAX_BYTES, bus_counter(&bus, "rx_bytes"));

	device = device_start(master);
	device_answer(device, protocol->request, DELAY_US, protocol->reply);
	EXPECT_STREQ(protocol->result, transfer(bus_open(&bus, O_RDWR), protocol->frame));
	device_stop(device);
}

TEST_HARNESS_MAIN
