// SPDX-License-Identifier: GPL-2.0-only
/* Every Modbus function, and which of them are sent again after a failure. */

#include "../bus/fixture.h"
#include "modbus_examples.h"

WITH_PROTOCOL(modbus);

TEST_F(bus, every_function_and_its_exception_on_every_kind_of_port)
{
	for (unsigned int port = 0; port < 4; port++) {
		sim_port_set(BUS_PORT, "echo", port & 1);
		sim_port_set(BUS_PORT, "rx_batch_us", port & 2 ? 16000 : 0);
		bus_set(&self->bus, "echo", "auto");

		for (unsigned int i = 0; i < MODBUS_EXAMPLES; i++) {
			const struct modbus_example *example = &modbus_examples[i];
			unsigned int address = 255 - i * 10;
			const char *frame = text("%02x:%s", address, example->request);
			const char *sent = with_crc(text("%02x%s", address, example->request));
			unsigned int refusal = request_of(frame).frame.function | 0x80;

			sim_respond(0, sent, with_crc(text("%02x%s", address, example->reply)),
				    DELAY_US);
			EXPECT_STREQ(text("ok %02x:%s", address, example->reply),
				     transfer(self->fd, frame));
			sim_respond(0, sent, with_crc(text("%02x%02x01", address, refusal)),
				    DELAY_US);
			EXPECT_STREQ(text("exception %02x:%02x01", address, refusal),
				     transfer(self->fd, frame));
		}
	}
	EXPECT_EQ(0, bus_counter(&self->bus, "noise_bytes"));
}

TEST_F(bus, force_listen_only_expects_no_reply)
{
	EXPECT_STREQ("sent 01:08", transfer(self->fd, "01:08 0004 0000"));
}

/* How often a request for an absent device reaches the wire, given two retries. */
static long long times_sent(int fd, const char *port, const char *frame, unsigned int flags)
{
	struct urbus_request request = request_of(frame);
	long long before = sim_statistic(port, "frames"), sent;
	struct urbus_record record;

	request.timeout_us = 10000;
	request.retries = 2;
	request.flags = flags;
	record = exchange(fd, &request);
	sent = sim_statistic(port, "frames") - before;
	return record.status == URBUS_STATUS_TIMEOUT && record.attempts == sent ? sent : -1;
}

TEST_F(bus, only_reads_are_retried_unless_the_caller_says_so)
{
	for (unsigned int i = 0; i < MODBUS_EXAMPLES; i++) {
		const char *frame = text("09:%s", modbus_examples[i].request);

		EXPECT_EQ(modbus_examples[i].retried ? 3 : 1,
			  times_sent(self->fd, BUS_PORT, frame, 0))
		TH_LOG("%s", frame);
		EXPECT_EQ(3, times_sent(self->fd, BUS_PORT, frame, URBUS_REQUEST_REPEATABLE));
	}
}

TEST_F(bus, unsafe_cpxb_functions_are_never_retried)
{
	static const char *const unsafe[] = {
		"05:00", "1c27:01", "1c27:02", "05:21", "05:22", "05:50", "05:51", "05:52",
		"05:92 55", "05:da", "05:db",
	};
	struct test_bus bus;
	int fd;

	sim_reset(1);
	bus_attach(&bus, "ttyRS1a", cpxb.ldisc);
	fd = bus_open(&bus, O_RDWR);

	for (unsigned int i = 0; i < ARRAY_SIZE(unsafe); i++) {
		for (unsigned int flags = 0; flags < 4; flags++) {
			EXPECT_EQ(1, times_sent(fd, "ttyRS1a", unsafe[i], flags))
				TH_LOG("%s with flags %u", unsafe[i], flags);
		}
	}
	EXPECT_EQ(3, times_sent(fd, "ttyRS1a", "1c27:10", 0));
	EXPECT_EQ(3, times_sent(fd, "ttyRS1a", "05:30 01", 0));

	close(fd);
	bus_detach(&bus);
}

TEST_HARNESS_MAIN
