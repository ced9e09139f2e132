// SPDX-License-Identifier: GPL-2.0-only
/* Silence, timeouts and turnaround, as the simulated wire measures them. */

#include <sched.h>

#include "fixture.h"

WITH_PROTOCOL(modbus);
WITH_PROTOCOL(cpxb);

#define EXCHANGES 20

static long long silence_ns(const struct protocol *protocol, unsigned int bits, unsigned int baud)
{
	if (protocol == &modbus && baud > 19200)
		return 1750000;
	return wire_ns(protocol->silence_tenths, bits, baud) / 10;
}

/* The shortest silence before requests that follow each other as closely as they may. */
static long long measure_silence(struct __test_metadata *_metadata, int fd,
				 const struct protocol *protocol)
{
	struct urbus_request request = request_of(protocol->frame);

	respond(protocol);
	sim_wire_set(0, "reset", "1");
	for (int i = 0; i < EXCHANGES; i++)
		submit(fd, &request);
	for (int i = 0; i < EXCHANGES; i++)
		EXPECT_STREQ(protocol->result, next_result(fd));

	EXPECT_EQ(EXCHANGES, sim_statistic(BUS_PORT, "frames"));
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "collisions"));
	return sim_statistic(BUS_PORT, "min_silence_ns");
}

TEST_F(bus, silence_follows_the_line_settings)
{
	static const struct {
		unsigned int baud, bits;
		const char *format;
	} lines[] = {
		{ 19200, 10, "8N1" }, { 9600, 10, "8N1" }, { 4800, 10, "8N1" },
		{ 19200, 11, "8E1" }, { 9600, 12, "8O2" }, { 115200, 10, "8N1" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
		long long needed = silence_ns(variant->protocol, lines[i].bits, lines[i].baud);
		struct urbus_info info;

		port_configure(self->bus.tty, lines[i].baud, lines[i].format);
		EXPECT_BETWEEN(needed, measure_silence(_metadata, self->fd, variant->protocol),
			       needed + LATE_NS);
		ASSERT_EQ(0, ioctl(self->fd, URBUS_IOC_GET_INFO, &info));
		EXPECT_EQ(lines[i].baud, info.baud);
		EXPECT_BETWEEN(needed, info.silence_ns, needed + 5);
	}
}

TEST_F(bus, silence_holds_on_ports_that_deliver_late)
{
	long long needed = silence_ns(variant->protocol, 10, 19200);

	sim_port_set(BUS_PORT, "echo", 1);
	EXPECT_LE(needed, measure_silence(_metadata, self->fd, variant->protocol));
	sim_port_set(BUS_PORT, "rx_trigger", 8);
	EXPECT_LE(needed, measure_silence(_metadata, self->fd, variant->protocol));
	sim_port_set(BUS_PORT, "rx_batch_us", 16000);
	EXPECT_LE(needed, measure_silence(_metadata, self->fd, variant->protocol));
}

TEST_F(bus, a_slower_speed_lengthens_the_silence_under_way)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(protocol->frame);

	/* Slow enough for any kernel to change the speed within the silence. */
	port_configure(self->bus.tty, 2400, "8N1");
	sim_respond(0, protocol->request, protocol->reply, 30000);
	submit(self->fd, &request);
	submit(self->fd, &request);
	EXPECT_STREQ(protocol->result, next_result(self->fd));
	port_configure(self->bus.tty, 1200, "8N1");
	sim_wire_set(0, "reset", "1");
	EXPECT_STREQ(protocol->result, next_result(self->fd));
	EXPECT_LE(silence_ns(protocol, 10, 1200), sim_statistic(BUS_PORT, "min_silence_ns"));
}

TEST_F(bus, silence_is_kept_after_attaching)
{
	const struct protocol *protocol = variant->protocol;
	long long needed = silence_ns(protocol, 10, 19200);
	struct urbus_request request = request_of(protocol->frame);

	/* The bus comes in on the middle of a frame. */
	bus_detach(&self->bus);
	respond(protocol);
	sim_wire_set(0, "inject", counting_hex(0x40, 100));
	bus_attach(&self->bus, BUS_PORT, protocol->ldisc);
	EXPECT_EQ(URBUS_STATUS_OK, exchange(bus_open(&self->bus, O_RDWR), &request).status);
	EXPECT_LE(needed, sim_statistic(BUS_PORT, "min_silence_ns"));
}

TEST_F(bus, silence_is_kept_after_its_own_frame)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(protocol->broadcast);

	port_configure(self->bus.tty, 4800, "8N1");
	bus_set(&self->bus, "turnaround_us", "1");
	for (int i = 0; i < EXCHANGES; i++)
		submit(self->fd, &request);
	for (int i = 0; i < EXCHANGES; i++)
		EXPECT_EQ(URBUS_STATUS_SENT, next_record(self->fd).status);
	EXPECT_EQ(EXCHANGES, sim_statistic(BUS_PORT, "frames"));
	EXPECT_LE(silence_ns(protocol, 10, 4800), sim_statistic(BUS_PORT, "min_silence_ns"));
}

TEST_F(bus, the_silence_setting_lengthens_it)
{
	long long standard = silence_ns(variant->protocol, 10, 19200);

	bus_set(&self->bus, "silence_us", "7000");
	EXPECT_BETWEEN(7000000, measure_silence(_metadata, self->fd, variant->protocol),
		       7000000 + LATE_NS);
	bus_set(&self->bus, "silence_us", "0");
	EXPECT_BETWEEN(standard, measure_silence(_metadata, self->fd, variant->protocol),
		       standard + LATE_NS);
}

/* How long after the end of its transmission a request's result came. */
static long long result_delay_ns(struct __test_metadata *_metadata, int fd, const char *frame,
				 unsigned int timeout_us, int status)
{
	struct urbus_request request = request_of(frame);
	long long arrived;

	request.timeout_us = timeout_us;
	EXPECT_EQ(status, exchange(fd, &request).status);
	arrived = now_ns();
	return arrived - sim_statistic(BUS_PORT, "last_ns");
}

#define EXPECT_RESULT_AFTER(us, frame, timeout_us, status)				\
	EXPECT_BETWEEN(0, result_delay_ns(_metadata, self->fd, frame, timeout_us, status) - \
			  (us) * NS_PER_US, LATE_NS)

TEST_F(bus, a_timeout_counts_from_the_end_of_transmission)
{
	const struct protocol *protocol = variant->protocol;

	EXPECT_RESULT_AFTER(protocol->timeout_us, protocol->absent, 0, URBUS_STATUS_TIMEOUT);

	/* Here the request alone takes longer than the timeout. */
	port_configure(self->bus.tty, 600, "8N1");
	EXPECT_RESULT_AFTER(30000, protocol->absent, 30000, URBUS_STATUS_TIMEOUT);
	bus_set(&self->bus, "timeout_us", "45000");
	EXPECT_RESULT_AFTER(45000, protocol->absent, 0, URBUS_STATUS_TIMEOUT);
	EXPECT_EQ(3, bus_counter(&self->bus, "timeouts"));
}

TEST_F(bus, a_reply_may_begin_until_the_timeout)
{
	const struct protocol *protocol = variant->protocol;

	sim_respond(0, protocol->request, protocol->reply, protocol->timeout_us - 1000);
	EXPECT_STREQ(protocol->result, transfer(self->fd, protocol->frame));
	sim_respond(0, protocol->request, protocol->reply, protocol->timeout_us + 1000);
	EXPECT_STREQ(text("timeout %s", protocol->no_reply), transfer(self->fd, protocol->frame));
}

TEST_F(bus, a_broadcast_is_followed_by_the_turnaround)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(protocol->broadcast);
	int other = bus_open(&self->bus, O_RDWR);

	device_expect(self->device, protocol->broadcast_request);
	EXPECT_RESULT_AFTER(protocol->turnaround_us, protocol->broadcast, 0, URBUS_STATUS_SENT);
	EXPECT_STREQ("", device_check(self->device));

	/* It holds back other files too, and no retry repeats it. */
	bus_set(&self->bus, "turnaround_us", "33000");
	respond(protocol);
	sim_wire_set(0, "reset", "1");
	request.retries = 2;
	submit(self->fd, &request);
	EXPECT_STREQ(protocol->result, transfer(other, protocol->frame));
	EXPECT_EQ(URBUS_STATUS_SENT, next_record(self->fd).status);
	EXPECT_EQ(2, sim_statistic(BUS_PORT, "frames"));
	EXPECT_BETWEEN(33000000, sim_statistic(BUS_PORT, "total_silence_ns"), 33000000 + LATE_NS);
	EXPECT_EQ(2, bus_counter(&self->bus, "broadcasts"));
}

TEST_F(bus, a_stalled_request_fails_and_never_leaves)
{
	const struct protocol *protocol = variant->protocol;

	respond(protocol);
	sim_port_set(BUS_PORT, "tx_stall", 1);
	EXPECT_STREQ(text("stalled %s", protocol->no_reply), transfer(self->fd, protocol->frame));
	EXPECT_EQ(1, bus_counter(&self->bus, "stalls"));

	sleep_us(SETTLE_US);
	sim_port_set(BUS_PORT, "tx_stall", 0);
	EXPECT_STREQ(protocol->result, transfer(self->fd, protocol->frame));
	EXPECT_EQ(strlen(protocol->request) / 2, sim_statistic(BUS_PORT, "bytes"));
}

TEST_F(bus, a_slower_speed_in_mid_frame_does_not_pass_for_a_stall)
{
	struct urbus_request request = request_of(variant->protocol->frame);

	request.timeout_us = 5000;
	submit(self->fd, &request);
	port_configure(self->bus.tty, 600, "8N1");
	EXPECT_STREQ(text("timeout %s", variant->protocol->no_reply), next_result(self->fd));
	EXPECT_EQ(strlen(variant->protocol->request) / 2, sim_statistic(BUS_PORT, "bytes"));
}

/* A pty that nobody reads is the one port at hand that takes only part of a write. */
TEST_F_TIMEOUT(bus, a_frame_that_the_port_takes_in_part_is_finished, 600)
{
	const char *data = counting_hex(0, 241);
	struct urbus_request request = request_of(text("00:41%s", data));
	char port[URBUS_NAME_SIZE], wire[2 * URBUS_MAX_DATA];
	int master = pty_open(port), sent = 0, fd;
	struct test_bus bus;
	size_t length;

	snprintf(wire, sizeof(wire), "%s", variant->protocol == &cpxb ?
		 with_sum(text("0041%s", data)) : with_crc(text("0041%s", data)));
	length = strlen(wire) / 2;
	request.flags = URBUS_REQUEST_RAW;
	bus_attach(&bus, port, variant->protocol->ldisc);
	bus_set(&bus, "turnaround_us", "1000000");
	fd = bus_open(&bus, O_RDWR);

	for (;;) {
		submit(fd, &request);
		sleep_us(SETTLE_US);
		if (bus_counter(&bus, "tx_bytes") < ++sent * (long long)length)
			break;
		ASSERT_EQ(URBUS_STATUS_SENT, next_record(fd).status);
		ASSERT_GT(1000, sent);
	}

	while (sent--)
		ASSERT_STREQ(wire, port_read(master, length, 100));
	EXPECT_EQ(URBUS_STATUS_SENT, next_record(fd).status);
	EXPECT_EQ(0, bus_counter(&bus, "stalls"));
}

TEST_F_TIMEOUT(bus, a_pty_that_nobody_reads_stalls_and_recovers, 600)
{
	struct urbus_request request = request_of(text("00:41%s", counting_hex(0, 241)));
	char port[URBUS_NAME_SIZE];
	int master = pty_open(port), sent = 0, status, fd;
	struct test_bus bus;

	request.flags = URBUS_REQUEST_RAW;
	bus_attach(&bus, port, variant->protocol->ldisc);
	fd = bus_open(&bus, O_RDWR);
	while ((status = exchange(fd, &request).status) == URBUS_STATUS_SENT)
		ASSERT_GT(1000, ++sent);
	EXPECT_EQ(URBUS_STATUS_STALLED, status);

	while (*port_read(master, HEX_MAX_BYTES, 100))
		;
	transfer(fd, variant->protocol->broadcast);
	EXPECT_STREQ(variant->protocol->broadcast_request, port_read(master, HEX_MAX_BYTES, 100));
}

/* After the case above, lockdep has seen the worker both take a buffer's lock and be awaited. */
TEST_F(bus, the_last_close_waits_for_a_stalled_frame_to_be_discarded)
{
	struct urbus_request request = request_of(variant->protocol->frame);
	int fd = bus_open(&self->bus, O_RDWR | O_NONBLOCK);
	struct urbus_record record;

	request.timeout_us = 100;
	sim_port_set(BUS_PORT, "tx_stall", 1);
	starve_workers(true);
	submit(fd, &request);
	while (read(fd, &record, sizeof(record)) < 0)
		sched_yield();
	bus_detach(&self->bus);
	starve_workers(false);

	EXPECT_EQ(URBUS_STATUS_STALLED, record.status);
	sim_port_set(BUS_PORT, "tx_stall", 0);
	sleep_us(SETTLE_US);
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "bytes"));
}

TEST_HARNESS_MAIN
