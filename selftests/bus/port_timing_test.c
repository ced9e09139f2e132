// SPDX-License-Identifier: GPL-2.0-only
/* The port's own times: its RTS delays, and the idle time after which its FIFO delivers. */

#include <linux/serial.h>

#include "fixture.h"

WITH_PROTOCOL(modbus);
WITH_PROTOCOL(cpxb);

#define LEAD_MS	30

static void set_rts_lead(FIXTURE_DATA(bus) * self, unsigned int ms)
{
	struct serial_rs485 mode = {
		.flags = ms ? SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND : 0,
		.delay_rts_before_send = ms,
	};

	if (ioctl(self->bus.tty, TIOCSRS485, &mode))
		abort();
}

/* Two broadcasts, and the silence between them. */
static long long broadcast_twice(struct __test_metadata *_metadata, int fd,
				 const struct protocol *protocol)
{
	sim_wire_set(0, "reset", "1");
	for (int i = 0; i < 2; i++)
		EXPECT_EQ(0, strncmp("sent", transfer(fd, protocol->broadcast), 4));
	EXPECT_EQ(strlen(protocol->broadcast_request), sim_statistic(BUS_PORT, "bytes"));
	return sim_statistic(BUS_PORT, "total_silence_ns");
}

TEST_F(bus, times_count_from_the_end_of_a_frame_that_rts_leads)
{
	const struct protocol *protocol = variant->protocol;
	long long rest_ns = protocol->turnaround_us * NS_PER_US + LEAD_MS * NS_PER_MS;

	set_rts_lead(self, LEAD_MS);
	bus_set(&self->bus, "rts_delay_us", text("%d", LEAD_MS * 1000));
	EXPECT_BETWEEN(rest_ns, broadcast_twice(_metadata, self->fd, protocol),
		       rest_ns + 2 * LATE_NS);

	sim_respond(0, protocol->request, protocol->reply, protocol->timeout_us - 1000);
	EXPECT_STREQ(protocol->result, transfer(self->fd, protocol->frame));
	set_rts_lead(self, 0);
}

TEST_F(bus, a_lead_that_the_bus_was_not_told_of_is_no_stall)
{
	static const unsigned int leads_ms[] = { LEAD_MS, 100 };
	const struct protocol *protocol = variant->protocol;

	respond(protocol);
	bus_set(&self->bus, "turnaround_us", "20000");
	bus_set(&self->bus, "timeout_us", "20000");
	for (unsigned int i = 0; i < ARRAY_SIZE(leads_ms); i++) {
		set_rts_lead(self, leads_ms[i]);
		EXPECT_LE(20 * NS_PER_MS, broadcast_twice(_metadata, self->fd, protocol));
		EXPECT_STREQ(protocol->result, transfer(self->fd, protocol->frame));
	}
	EXPECT_EQ(0, bus_counter(&self->bus, "stalls"));
	set_rts_lead(self, 0);
}

/* The shortest silence before requests whose replies have @length bytes. */
static long long silence_after(FIXTURE_DATA(bus) * self, const struct protocol *protocol,
			       unsigned int length, int exchanges)
{
	bool is_cpxb = protocol == &cpxb;
	const char *frame = is_cpxb ? length == 4 ? "1c27:06" : "1c27:85" :
				      text("01:01 0000 %04x", 8 * (length - 5));
	struct urbus_request request = request_of(frame);

	if (is_cpxb)
		sim_respond(0, with_sum(text("1c27%s", frame + 5)),
			    with_inverted_sum(text("1c27%s", counting_hex(1, length - 3))),
			    DELAY_US);
	else
		sim_respond(0, with_crc(text("01%s", frame + 3)),
			    with_crc(text("0101%02x%s", length - 5, counting_hex(1, length - 5))),
			    DELAY_US);

	sim_wire_set(0, "reset", "1");
	for (int i = 0; i < exchanges; i++)
		submit(self->fd, &request);
	for (int i = 0; i < exchanges; i++)
		if (next_record(self->fd).status != URBUS_STATUS_OK)
			abort();
	sleep_us(SETTLE_US);
	return sim_statistic(BUS_PORT, "min_silence_ns");
}

static void declare_fifo(FIXTURE_DATA(bus) * self, int trigger)
{
	sim_port_set(BUS_PORT, "rx_trigger", trigger);
	bus_set(&self->bus, "rx_trigger", text("%d", trigger));
	bus_set(&self->bus, "rx_idle_bits", "39");
}

TEST_F(bus, the_idle_time_of_a_known_fifo_counts_as_silence)
{
	long long idle_ns = wire_ns(4, 10, 19200);
	unsigned int length = variant->protocol == &cpxb ? 4 : 9;

	sim_port_set(BUS_PORT, "rx_trigger", 8);
	EXPECT_LE(idle_ns + wire_ns(variant->protocol->silence_tenths, 1, 19200),
		  silence_after(self, variant->protocol, length, 5));
	declare_fifo(self, 8);
	EXPECT_BETWEEN(idle_ns, silence_after(self, variant->protocol, length, 5),
		       idle_ns + LATE_NS);
}

/* Enough exchanges for deliveries to straddle the ends of the tty layer's buffers. */
TEST_F_TIMEOUT(bus, no_length_of_reply_makes_that_silence_short, 120)
{
	const struct protocol *protocol = variant->protocol;
	long long needed_ns = wire_ns(protocol->silence_tenths, 1, 19200);

	sim_port_set(DEVICE_PORT, "rx_trigger", 64);
	for (int echo = 0; echo < 2; echo++) {
		sim_port_set(BUS_PORT, "echo", echo);
		bus_set(&self->bus, "echo", "auto");
		declare_fifo(self, 7);
		if (protocol == &cpxb) {
			EXPECT_LE(needed_ns, silence_after(self, protocol, 7, 64));
			continue;
		}
		for (unsigned int length = 6; length <= 15; length++) {
			EXPECT_LE(needed_ns, silence_after(self, protocol, length, 64))
				TH_LOG("%u bytes, echo %d", length, echo);
		}
	}
}

TEST_HARNESS_MAIN
