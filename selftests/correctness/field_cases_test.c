// SPDX-License-Identifier: GPL-2.0-only
/* Exchanges from public bug reports against other Modbus stacks, byte for byte. */

#include "../bus/fixture.h"

WITH_PROTOCOL(modbus);

#define SILENCE_US	1823

/* The device sees @sent and says @received. Gives the result, or what the device found wrong. */
static const char *play(FIXTURE_DATA(bus) * self, const char *frame, const char *sent,
			const char *received)
{
	const char *result, *fault;

	device_answer(self->device, sent, DELAY_US, received);
	result = transfer(self->fd, frame);
	fault = device_check(self->device);
	return *fault ? fault : result;
}

static long long settled_counter(FIXTURE_DATA(bus) * self, const char *counter)
{
	sleep_us(SETTLE_US);
	return bus_counter(&self->bus, counter);
}

TEST_F(bus, echo_then_nothing)
{
	EXPECT_STREQ("timeout 7e:03",
		     play(self, "7e:03 0000 0001", "7e03000000018fc5", "7e03000000018fc5"));
}

TEST_F(bus, echo_and_reply_in_one_chunk)
{
	sim_port_set(BUS_PORT, "rx_trigger", 64);
	EXPECT_STREQ("ok 04:030400010002", play(self, "04:03 2002 0002", "0403200200026e5e",
						"0403200200026e5e 040304000100027f32"));
}

TEST_F(bus, only_the_echo_of_a_write)
{
	static const char write[] = "01060f9f0000baf0";

	bus_set(&self->bus, "echo", "on");
	EXPECT_STREQ("timeout 01:06", play(self, "01:06 0f9f 0000", write, write));
	bus_set(&self->bus, "echo", "off");
	EXPECT_STREQ("ok 01:060f9f0000", play(self, "01:06 0f9f 0000", write, write));
}

TEST_F(bus, zero_before_the_reply)
{
	EXPECT_STREQ("ok 01:03026d60",
		     play(self, "01:03 0100 0001", "01030100000185f6", "00 0103026d6094fc"));
	EXPECT_EQ(1, settled_counter(self, "noise_bytes"));
}

TEST_F(bus, ff_before_the_reply_joined_or_alone)
{
	static const char write[] = "01060f9f0000baf0";

	EXPECT_STREQ("ok 01:060f9f0000",
		     play(self, "01:06 0f9f 0000", write, "ff01060f9f0000baf0"));

	device_answer(self->device, write, DELAY_US, "ff");
	device_send(self->device, 30000, write);
	EXPECT_STREQ("ok 01:060f9f0000", transfer(self->fd, "01:06 0f9f 0000"));
}

TEST_F(bus, zeros_around_an_exception)
{
	EXPECT_STREQ("exception 04:8302",
		     play(self, "04:03 0121 0001", "040301210001d5a9", "00 048302d0f0 00"));
}

TEST_F(bus, zeros_after_the_reply)
{
	device_answer(self->device, "0a030259000154da", DELAY_US, "0a030200d75ddb 000000");
	EXPECT_STREQ("ok 0a:030200d7", transfer(self->fd, "0a:03 0259 0001"));
	EXPECT_STREQ(modbus.result, play(self, modbus.frame, modbus.request, modbus.reply));
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "collisions"));
}

TEST_F(bus, a_reply_that_came_before_the_request)
{
	/* The request is written while those bytes are on the wire, and after they have passed. */
	for (int wait_us = 1000; wait_us < 100000; wait_us *= 3) {
		sim_wire_set(0, "inject", "0103020065786f");
		sleep_us(wait_us);
		EXPECT_STREQ("timeout 01:03", transfer(self->fd, "01:03 0002 0001"));
		sleep_us(modbus.timeout_us);
	}
}

TEST_F(bus, a_reply_that_came_before_the_request_and_waited_in_the_port)
{
	sim_port_set(BUS_PORT, "rx_trigger", 8);
	sim_respond(0, "01030002000125ca", "01030200123849", DELAY_US);
	sleep_us(SETTLE_US);

	sim_wire_set(0, "inject", "0103020065786f");
	sleep_us(wire_ns(8, 10, 19200) / NS_PER_US);
	EXPECT_STREQ("ok 01:03020012", transfer(self->fd, "01:03 0002 0001"));
	EXPECT_EQ(1, bus_counter(&self->bus, "stray_replies"));
}

TEST_F(bus, another_slave_speaks_first)
{
	EXPECT_STREQ("ok 01:03020012", play(self, "01:03 0000 0001", "010300000001840a",
					    "0203020007bd86 01030200123849"));
}

TEST_F(bus, chunks_of_32_32_and_5)
{
	static const char first[] =
		"0b0340 45ce0bd7 000000000000000000000000 45ce0bd7 45ce6ab8 0000000000";
	static const char second[] =
		"00000000000000 45ce6ab8 413dc28f 000000000000000000000000 413dc28f 00";
	struct urbus_request request = request_of("0b:03 4000 0020");
	char port[URBUS_NAME_SIZE];
	struct test_device *device = device_start(pty_open(port));
	struct test_bus bus;
	uint8_t reply[69];
	int fd;

	bus_attach(&bus, port, modbus.ldisc);
	port_configure(bus.tty, 9600, "8N1");
	fd = bus_open(&bus, O_RDWR);

	device_answer(device, "0b03400000205178", 44000, first);
	device_send(device, 33000, second);
	device_send(device, 7000, "000000f219");
	submit(fd, &request);

	ASSERT_EQ(sizeof(reply), from_hex(text("%s%s000000f219", first, second), reply, 69));
	EXPECT_STREQ(text("ok 0b:03%s", to_hex(reply + 2, 65)), next_result(fd));
	close(fd);
	bus_detach(&bus);
	device_stop(device);
}

TEST_F(bus, the_first_six_bytes_pass_the_crc_too)
{
	device_answer(self->device, "01040000000131ca", DELAY_US, "010402030178");
	device_send(self->device, 30000, "00");
	EXPECT_STREQ("ok 01:04020301", transfer(self->fd, "01:04 0000 0001"));
}

TEST_F(bus, broadcast)
{
	struct urbus_request request = request_of("00:06 4000 0002");

	request.retries = 2;
	request.flags = URBUS_REQUEST_REPEATABLE;
	device_expect(self->device, "0006400000021c1a");
	submit(self->fd, &request);
	EXPECT_STREQ("sent 00:06", next_result(self->fd));

	sim_port_set(BUS_PORT, "reset", 1);
	EXPECT_STREQ(modbus.result, play(self, modbus.frame, modbus.request, modbus.reply));
	EXPECT_LE(100 * NS_PER_MS, sim_statistic(BUS_PORT, "min_silence_ns"));
}

static void become_slave(FIXTURE_DATA(bus) * self, int address)
{
	struct urbus_address_range range = { .first = address, .last = address };

	if (ioctl(self->fd, URBUS_IOC_ADD_SLAVE, &range))
		abort();
}

/* Each request that was delivered, once the device's script has run. */
static const char *delivered(FIXTURE_DATA(bus) * self)
{
	const char *all = device_check(self->device);

	while (poll_one(self->fd, POLLIN, SETTLE_US / 1000))
		all = text("%s[%s]", all, next_result(self->fd));
	return all;
}

TEST_F(bus, slave_hears_three_frames_apart_or_in_one_chunk)
{
	become_slave(self, 2);
	device_send(self->device, 0, "010300000001840a");
	device_send(self->device, SILENCE_US, "01030200123849");
	device_send(self->device, SILENCE_US, "0203000000018439");
	EXPECT_STREQ("[ok 02:0300000001]", delivered(self));

	sim_port_set(BUS_PORT, "rx_trigger", 64);
	device_send(self->device, 0, "010300000001840a 01030200123849 0203000000018439");
	EXPECT_STREQ("[ok 02:0300000001]", delivered(self));
	EXPECT_EQ(0, bus_counter(&self->bus, "noise_bytes"));
}

TEST_F(bus, slave_follows_a_request_for_an_absent_one)
{
	become_slave(self, 1);
	device_send(self->device, 0, "0203000000018439");
	device_send(self->device, SILENCE_US, "010300000001840a");
	EXPECT_STREQ("[ok 01:0300000001]", delivered(self));
}

TEST_F(bus, slave_ignores_requests_for_another)
{
	become_slave(self, 10);
	device_send(self->device, 0, "0104754a00010a10 0104754b00015bd0");
	EXPECT_STREQ("", delivered(self));
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "frames"));
}

TEST_F(bus, slave_counts_a_mangled_request)
{
	become_slave(self, 1);
	device_send(self->device, 0, "01030000000a051e");
	EXPECT_STREQ("", delivered(self));
	EXPECT_EQ(1, bus_counter(&self->bus, "checksum_errors"));
}

TEST_F(bus, function_43)
{
	EXPECT_STREQ("ok 01:2b0e01810000010003574547", play(self, "01:2b 0e0100", "012b0e01007077",
							    "012b0e01810000010003574547ae92"));
}

TEST_F(bus, address_255)
{
	EXPECT_STREQ("ok ff:040400010002",
		     play(self, "ff:04 0000 0002", "ff04000000026415", "ff040400010002344a"));
}

TEST_F(bus, a_device_that_is_deaf_for_100_ms_after_any_traffic)
{
	struct urbus_request request = request_of("0a:03 106a 0002");

	respond(&modbus);
	sim_respond(0, "0a03106a0002e1ac", "0a03040000000040f3", DELAY_US);
	EXPECT_STREQ(modbus.result, transfer(self->fd, modbus.frame));

	sim_port_set(BUS_PORT, "reset", 1);
	request.gap_us = 100000;
	submit(self->fd, &request);
	/* Traffic during the gap starts it again. */
	sleep_us(50000);
	sim_wire_set(0, "inject", "55");
	EXPECT_STREQ("ok 0a:030400000000", next_result(self->fd));
	EXPECT_BETWEEN(100 * NS_PER_MS, sim_statistic(BUS_PORT, "min_silence_ns"), 103 * NS_PER_MS);
}

TEST_F(bus, a_float_in_cdab_order)
{
	struct urbus_request request = request_of("01:03 0000 0002");
	struct urbus_record record;
	const uint8_t *cdab = record.frame.data + 1;
	uint32_t bits;
	float value;

	device_answer(self->device, "010300000002c40b", DELAY_US, "010304077a429bab95");
	record = exchange(self->fd, &request);
	ASSERT_STREQ("ok 01:0304077a429b", describe(&record));

	bits = (uint32_t)cdab[2] << 24 | cdab[3] << 16 | cdab[0] << 8 | cdab[1];
	memcpy(&value, &bits, sizeof(value));
	EXPECT_STREQ("77.5146", text("%.4f", value));
}

TEST_F(bus, a_device_with_a_two_byte_count)
{
	struct urbus_request request = request_of("01:03 7002 0001");
	struct urbus_record record;

	device_answer(self->device, "0103700200013f0a", DELAY_US, "0103000217812b9a");
	record = exchange(self->fd, &request);
	EXPECT_LT(URBUS_STATUS_SENT, record.status);
	EXPECT_EQ(0, record.frame.length);

	request.flags = URBUS_REQUEST_RAW;
	device_answer(self->device, "0103700200013f0a", DELAY_US, "0103000217812b9a");
	submit(self->fd, &request);
	EXPECT_STREQ("ok 01:0300021781", next_result(self->fd));
}

TEST_HARNESS_MAIN
