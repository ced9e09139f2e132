// SPDX-License-Identifier: GPL-2.0-only
/* Late replies, babble and second masters: each is told apart, and none gives a value. */

#include "../bus/fixture.h"

WITH_PROTOCOL(modbus);
WITH_PROTOCOL(cpxb);

/* The counters of trouble that are not zero. */
static const char *troubles(const struct test_bus *bus)
{
	static const char *const counters[] = {
		"timeouts", "noise_bytes", "framing_errors", "checksum_errors", "invalid_replies",
		"stray_replies", "foreign_requests", "busy_errors", "stalls",
	};
	const char *all = "";

	for (unsigned int i = 0; i < ARRAY_SIZE(counters); i++) {
		long long count = bus_counter(bus, counters[i]);

		if (count)
			all = text("%s %s=%lld", all, counters[i], count);
	}
	return all;
}

/* The status and the counters, when the wire carries @injected in place of the reply. */
static const char *outcome_with(FIXTURE_DATA(bus) * self, const struct protocol *protocol,
				const char *injected)
{
	struct urbus_request request = request_of(protocol->frame);
	const char *result;

	submit(self->fd, &request);
	device_expect(self->device, protocol->request);
	device_check(self->device);
	sleep_us(DELAY_US);
	if (injected)
		sim_wire_set(0, "inject", injected);
	result = next_result(self->fd);
	return text("%.*s%s", (int)strcspn(result, " "), result, troubles(&self->bus));
}

TEST_F(bus, silence)
{
	EXPECT_STREQ("timeout timeouts=1", outcome_with(self, variant->protocol, NULL));
}

TEST_F(bus, noise)
{
	EXPECT_STREQ("noise noise_bytes=5", outcome_with(self, variant->protocol, "a5f3e5d7c9"));
}

/* A CRC vouches for a flagged byte. An 8-bit sum does not. */
TEST_F(bus, a_framing_error_in_an_otherwise_good_reply)
{
	const char *reply = variant->protocol->reply;

	EXPECT_STREQ(variant->protocol == &cpxb ? "framing framing_errors=1" : "ok",
		     outcome_with(self, variant->protocol, text("%.4s !%s", reply, reply + 4)));
}

TEST_F(bus, a_framing_error_beside_a_good_reply)
{
	EXPECT_STREQ("ok framing_errors=1", outcome_with(self, variant->protocol,
							 text("!00 %s", variant->protocol->reply)));
}

TEST_F(bus, a_bad_checksum)
{
	const char *reply = variant->protocol->reply;

	EXPECT_STREQ("checksum checksum_errors=1",
		     outcome_with(self, variant->protocol,
				  text("%.*s55", (int)strlen(reply) - 2, reply)));
}

TEST_F(bus, a_reply_cut_short)
{
	EXPECT_STREQ("checksum checksum_errors=1",
		     outcome_with(self, variant->protocol, text("%.6s", variant->protocol->reply)));
}

TEST_F(bus, an_intact_reply_that_cannot_be)
{
	const char *reply = variant->protocol == &cpxb ? "1c2702ba" : "01030200123849";

	EXPECT_STREQ("invalid invalid_replies=1", outcome_with(self, variant->protocol, reply));
}

/* The same device is asked something else whose reply has the same shape. */
static const char *rival_request(const struct protocol *protocol)
{
	return protocol == &cpxb ? with_sum("1c27 09") : with_crc("01 03 0010 0002");
}

TEST_F(bus, the_reply_to_a_second_master_is_not_ours)
{
	const struct protocol *protocol = variant->protocol;

	EXPECT_STREQ("conflict foreign_requests=1",
		     outcome_with(self, protocol,
				  text("%s%s", rival_request(protocol), protocol->reply)));
}

TEST_F(bus, nor_is_a_late_reply_to_a_second_master)
{
	const struct protocol *protocol = variant->protocol;

	device_send(self->device, 0, rival_request(protocol));
	device_send(self->device, protocol->timeout_us * 8 / 10, protocol->reply);
	sleep_us(10000);
	EXPECT_STREQ(text("timeout %s", protocol->no_reply), transfer(self->fd, protocol->frame));
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "collisions"));
}

TEST_F(bus, a_second_master_that_never_pauses)
{
	const struct protocol *protocol = variant->protocol;

	for (int i = 0; i < 150; i++) {
		device_send(self->device, 4000, rival_request(protocol));
		device_send(self->device, DELAY_US, protocol->reply);
	}
	sleep_us(10000);
	EXPECT_STREQ(text("conflict %s", protocol->no_reply), transfer(self->fd, protocol->frame));
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "frames"));
}

TEST_F(bus, an_endless_babble_fails_all_requests_in_bounded_time)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(protocol->frame);
	long long start;

	sim_wire_set(0, "noise_interval_us", "1");
	sleep_us(5000);
	start = now_ns();
	for (int i = 0; i < 20; i++)
		submit(self->fd, &request);
	for (int i = 0; i < 20; i++)
		EXPECT_STREQ(text("busy %s", protocol->no_reply), next_result(self->fd));
	EXPECT_GT(protocol->timeout_us * NS_PER_US + 300 * NS_PER_MS, now_ns() - start);
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "frames"));
	EXPECT_EQ(20, bus_counter(&self->bus, "busy_errors"));

	sim_wire_set(0, "noise_interval_us", "0");
	respond(protocol);
	EXPECT_STREQ(protocol->result, transfer(self->fd, protocol->frame));
}

TEST_F(bus, a_babble_that_begins_after_the_request)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(protocol->frame);
	struct urbus_record record;
	long long start;

	submit(self->fd, &request);
	device_expect(self->device, protocol->request);
	device_check(self->device);
	start = now_ns();
	sim_wire_set(0, "noise_interval_us", "1");
	record = next_record(self->fd);
	sim_wire_set(0, "noise_interval_us", "0");

	EXPECT_EQ(URBUS_STATUS_FRAMING, record.status);
	EXPECT_GT(protocol->timeout_us * NS_PER_US + 200 * NS_PER_MS, now_ns() - start);
}

TEST_F(bus, nothing_is_sent_into_bytes_that_the_port_holds_back)
{
	static const struct { const char *file; int value; } ports[] = {
		{ "rx_trigger", 8 }, { "rx_batch_us", 16000 },
	};
	unsigned int seed = 7;

	respond(variant->protocol);
	for (unsigned int i = 0; i < ARRAY_SIZE(ports); i++) {
		sim_port_set(BUS_PORT, ports[i].file, ports[i].value);
		sim_wire_set(0, "inject", random_hex(&seed, 200));
		sleep_us(17000);
		EXPECT_STREQ(variant->protocol->result,
			     transfer(self->fd, variant->protocol->frame));
	}
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "collisions"));
}

TEST_F(bus, a_guarded_address_waits_while_others_go_on)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request absent = request_of(protocol->absent);
	struct urbus_request present = request_of(protocol->frame);
	long long timed_out;

	respond(protocol);
	absent.timeout_us = 200000;
	timed_out = (long long)exchange(self->fd, &absent).timestamp_ns;

	submit(self->fd, &absent);
	for (int i = 0; i < 5; i++) {
		submit(self->fd, &present);
		EXPECT_STREQ(protocol->result, next_result(self->fd));
	}
	EXPECT_GT(100 * NS_PER_MS, now_ns() - timed_out);
	EXPECT_BETWEEN(400 * NS_PER_MS, (long long)next_record(self->fd).timestamp_ns - timed_out,
		       410 * NS_PER_MS);
}

TEST_F(bus, the_guard_outlives_the_file_that_asked)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(protocol->frame);
	int other = bus_open(&self->bus, O_RDWR);

	device_answer(self->device, protocol->request, protocol->timeout_us * 3 / 2,
		      protocol->reply);
	submit(other, &request);
	sleep_us(50000);
	close(other);
	EXPECT_STREQ(text("timeout %s", protocol->no_reply), transfer(self->fd, protocol->frame));
	EXPECT_EQ(1, bus_counter(&self->bus, "stray_replies"));
}

TEST_F(bus, more_guards_than_there_is_room_for)
{
	struct urbus_request request = request_of(variant->protocol->frame);
	int first = request.frame.address;
	long long timed_out;

	bus_set(&self->bus, "guard_us", "3000000");
	request.timeout_us = 1000;
	timed_out = (long long)exchange(self->fd, &request).timestamp_ns;
	for (int i = 1; i <= 64; i++) {
		request.frame.address = first + i;
		EXPECT_EQ(URBUS_STATUS_TIMEOUT, exchange(self->fd, &request).status);
	}

	request.frame.address = first;
	EXPECT_LE(3 * NS_PER_S, (long long)exchange(self->fd, &request).timestamp_ns - timed_out);
}

/* Sensor 0005 says "00 05 01 F9", which is also a glitch and the reply of device 05. */
TEST(a_late_cpxb_reply_does_not_cross_address_widths)
{
	struct test_device *device;
	struct test_bus bus;
	int fd;

	sim_reset(1);
	bus_attach(&bus, "ttyRS1a", cpxb.ldisc);
	fd = bus_open(&bus, O_RDWR);
	device = device_start(port_open("ttyRS1b"));

	device_answer(device, "00051015", 120000, "000501f9");
	EXPECT_STREQ("timeout 0005:10", transfer(fd, "0005:10"));
	EXPECT_STREQ("timeout 05:31", transfer(fd, "05:31"));

	device_stop(device);
	close(fd);
	bus_detach(&bus);
}

/* After a batch, the copy of one reply is in time to pass for the next. */
TEST_F_TIMEOUT(bus, a_second_copy_through_a_usb_adapter, 120)
{
	const struct protocol *protocol = variant->protocol;
	bool is_cpxb = protocol == &cpxb;
	const char *other = is_cpxb ? "ok 1c27:0900" : "ok 01:030400070008";

	sim_port_set(BUS_PORT, "rx_batch_us", 16000);
	for (int phase_us = 0; phase_us < 16000; phase_us += 1000) {
		const char *result;

		sleep_us(2 * protocol->timeout_us + phase_us);
		sim_respond(0, rival_request(protocol), is_cpxb ? with_inverted_sum("1c27 00") :
			    with_crc("01 03 04 0007 0008"), 12000);
		device_check(self->device);
		device_answer(self->device, protocol->request, 12000, protocol->reply);
		device_send(self->device, 3000, protocol->reply);

		EXPECT_STREQ(protocol->result, transfer(self->fd, protocol->frame));
		result = transfer(self->fd, is_cpxb ? "1c27:09" : "01:03 0010 0002");
		/* The copy may also collide with the request, which is then lost. */
		if (strncmp(result, "ok", 2) != 0)
			result = transfer(self->fd, is_cpxb ? "1c27:09" : "01:03 0010 0002");
		EXPECT_STREQ(other, result) TH_LOG("at phase %d", phase_us);
	}
}

TEST_HARNESS_MAIN
