// SPDX-License-Identifier: GPL-2.0-only
/* A slave stays in step with a busy wire, behind each kind of port. */
#include "fixture.h"

/* An exchange on the wire, without checksums. One that is ours has the frames of the uapi too. */
struct step {
	const char *request;
	const char *reply;	/* NULL if there is none */
	const char *delivered;
	const char *answer;
};

static const struct step modbus_ours[] = {
	{ "01 03 0000 0002", "01 03 04 00010002", "ok 01:0300000002", "01:03 04 00010002" },
	/* The reply equals the request, and so does the next request. */
	{ "01 06 0001 0005", "01 06 0001 0005", "ok 01:0600010005", "01:06 0001 0005" },
	{ "01 06 0001 0005", "01 06 0001 0005", "ok 01:0600010005", "01:06 0001 0005" },
	{ "f8 10 0001 0001 02 1234", "f8 10 0001 0001", "ok f8:1000010001021234", "f8:1000010001" },
	{ "01 03 ffff 0001", "01 83 02", "ok 01:03ffff0001", "01:83 02" },
	{ "01 41 aabb", "01 41 ccddee", "ok 01:41aabb", "01:41 ccddee" },
	{}
};

static const struct step modbus_theirs[] = {
	{ .request = "02 03 0000 0002", .reply = "02 03 04 01030000" },
	/* Its data is a whole request for us. */
	{ .request = "02 03 0000 0004", .reply = "02 03 08 010300000002c40b" },
	{ .request = "02 06 0001 0005", .reply = "02 06 0001 0005" },
	{ .request = "02 10 0000 0004 08 010300000002c40b", .reply = "02 10 0000 0004" },
	{ .request = "02 01 0000 0018", .reply = "02 01 03 010203" },
	{ .request = "02 04 0000 0001", .reply = "02 84 02" },
	{ .request = "03 64 0102030405", .reply = "03 64 99" },
	{ .request = "09 03 0000 0001" },
	{ .request = "09 65 01" },
	{}
};

static const struct step cpxb_ours[] = {
	{ "1c27 10", "1c27 01", "ok 1c27:10", "1c27:10 01" },
	{ "1c27 19", "1c27", "ok 1c27:19", "1c27:19" },
	{ "1c27 19", "1c27", "ok 1c27:19", "1c27:19" },
	{ "05 40 0430343537", "05", "ok 05:400430343537", "05:40" },
	{ "05 40 0430343537", "05", "ok 05:400430343537", "05:40" },
	{ "05 42", "05 07", "ok 05:42", "05:42 07" },
	{}
};

static const struct step cpxb_theirs[] = {
	{ .request = "1c28 10", .reply = "1c28 00" },
	{ .request = "1c28 1a", .reply = "1c28" },
	{ .request = "06 40 0430343537", .reply = "06" },
	/* Its bare reply is how a request for our sensor begins. */
	{ .request = "1c 30 01", .reply = "1c" },
	/* Its data is a whole request for us. */
	{ .request = "07 21", .reply = "07 1c271053" },
	{ .request = "06 42", .reply = "06 05" },
	{ .request = "0909 10" },
	{}
};

/* How long the master waits for a device that is absent. */
#define GIVE_UP_US	60000

FIXTURE(wire) {
	struct test_bus bus;
	int slave;
	int master;
};

FIXTURE_VARIANT(wire) {
	const struct protocol *protocol;
	int echo;
	int rx_trigger;
	int rx_batch_us;
};

FIXTURE_VARIANT_ADD(wire, modbus_plain) { &modbus, 0, 1, 0 };
FIXTURE_VARIANT_ADD(wire, modbus_echo) { &modbus, 1, 1, 0 };
FIXTURE_VARIANT_ADD(wire, modbus_fifo) { &modbus, 0, 8, 0 };
FIXTURE_VARIANT_ADD(wire, modbus_fifo_echo) { &modbus, 1, 8, 0 };
FIXTURE_VARIANT_ADD(wire, modbus_usb) { &modbus, 0, 1, 16000 };
FIXTURE_VARIANT_ADD(wire, modbus_usb_echo) { &modbus, 1, 1, 16000 };
FIXTURE_VARIANT_ADD(wire, cpxb_plain) { &cpxb, 0, 1, 0 };
FIXTURE_VARIANT_ADD(wire, cpxb_echo) { &cpxb, 1, 1, 0 };
FIXTURE_VARIANT_ADD(wire, cpxb_fifo) { &cpxb, 0, 8, 0 };
FIXTURE_VARIANT_ADD(wire, cpxb_fifo_echo) { &cpxb, 1, 8, 0 };
FIXTURE_VARIANT_ADD(wire, cpxb_usb) { &cpxb, 0, 1, 16000 };
FIXTURE_VARIANT_ADD(wire, cpxb_usb_echo) { &cpxb, 1, 1, 16000 };

FIXTURE_SETUP(wire)
{
	bool modbus_bus = is_modbus(variant->protocol);

	sim_reset(0);
	sim_port_set(BUS_PORT, "echo", variant->echo);
	sim_port_set(BUS_PORT, "rx_trigger", variant->rx_trigger);
	sim_port_set(BUS_PORT, "rx_batch_us", variant->rx_batch_us);
	bus_attach(&self->bus, BUS_PORT, variant->protocol->ldisc);
	self->master = port_open(MASTER_PORT);
	self->slave = bus_open(&self->bus, O_RDWR);
	ASSERT_EQ(0, try_slave(self->slave, own_address(variant->protocol),
			       own_address(variant->protocol)));
	ASSERT_EQ(0, try_slave(self->slave, modbus_bus ? "f8" : "05", modbus_bus ? "ff" : "05"));
}

FIXTURE_TEARDOWN(wire)
{
	close(self->slave);
	close(self->master);
	bus_detach(&self->bus);
}

static long long silence_ns(const struct protocol *protocol)
{
	return wire_ns(protocol->silence_tenths, 1, 19200);
}

static const char *request_bytes(const struct protocol *protocol, const struct step *step)
{
	return is_modbus(protocol) ? with_crc(step->request) : with_sum(step->request);
}

static const char *reply_bytes(const struct protocol *protocol, const struct step *step)
{
	if (is_modbus(protocol))
		return with_crc(step->reply);
	return strchr(step->reply, ' ') ? with_inverted_sum(step->reply) : step->reply;
}

/* Play an exchange, after no more than the protocol's silence. Returns "" or what went wrong. */
static const char *play(const struct protocol *protocol, FIXTURE_DATA(wire) * self,
			const struct step *step)
{
	const char *request = request_bytes(protocol, step), *reply, *heard;
	struct urbus_record record;
	int error;

	sleep_us(silence_ns(protocol) / NS_PER_US + 1);
	if (!step->reply) {
		port_write(self->master, request);
		sleep_us(GIVE_UP_US);
		return "";
	}

	reply = reply_bytes(protocol, step);
	if (!step->delivered)
		sim_respond(0, request, reply, DELAY_US);
	port_write(self->master, request);

	if (step->delivered) {
		if (!has_record(self->slave, 100))
			return text("'%s' was not delivered", step->request);
		record = next_record(self->slave);
		if (strcmp(step->delivered, describe(&record)) != 0)
			return text("'%s' came as '%s'", step->request, describe(&record));
		error = try_reply(self->slave, &record, step->answer);
		if (error)
			return text("answering '%s': %s", step->request, strerror(error));
	}

	heard = port_read(self->master, strlen(reply) / 2, 100);
	return strcmp(heard, reply) ? text("'%s' was answered by '%s'", step->request, heard) : "";
}

TEST_F_TIMEOUT(wire, each_request_is_found_after_each_foreign_exchange, 120)
{
	const struct protocol *protocol = variant->protocol;
	const struct step *ours = is_modbus(protocol) ? modbus_ours : cpxb_ours;
	const struct step *theirs = is_modbus(protocol) ? modbus_theirs : cpxb_theirs;
	long long asked = 0;

	for (const struct step *own = ours; own->request; own++) {
		for (const struct step *other = theirs; other->request; other++) {
			const char *fault;

			ASSERT_STREQ("", play(protocol, self, other));
			fault = play(protocol, self, own);
			ASSERT_STREQ("", fault)
				TH_LOG("after '%s'", other->request);
			asked++;
		}
	}

	EXPECT_FALSE(has_record(self->slave, 100));
	EXPECT_EQ(asked, frames_sent());
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "collisions"));
	EXPECT_EQ(0, bus_counter(&self->bus, "noise_bytes"));
}

TEST_F(wire, requests_in_a_row_are_each_answered_once_and_never_early)
{
	const struct protocol *protocol = variant->protocol;
	const struct step *ours = is_modbus(protocol) ? modbus_ours : cpxb_ours;
	long long least_ns = is_modbus(protocol) ? silence_ns(protocol) : 3 * NS_PER_MS;
	long long asked = 0;

	for (int round = 0; round < 3; round++)
		for (const struct step *own = ours; own->request; own++, asked++)
			ASSERT_STREQ("", play(protocol, self, own));

	EXPECT_FALSE(has_record(self->slave, 100));
	EXPECT_EQ(asked, frames_sent());
	EXPECT_EQ(variant->echo ? asked : 0, bus_counter(&self->bus, "echoes"));
	EXPECT_LE(least_ns, sim_statistic(BUS_PORT, "min_silence_ns"));
	if (variant->rx_trigger == 1 && !variant->rx_batch_us)
		EXPECT_GE(least_ns + LATE_NS, sim_statistic(BUS_PORT, "min_silence_ns"));
}

/* Nothing has shown yet whether the port echoes, and only time tells the copies apart. */
TEST_F(wire, a_repeated_write_comes_once_for_each_time_that_it_was_sent)
{
	const struct step *write = is_modbus(variant->protocol) ? &modbus_ours[1] : &cpxb_ours[1];

	for (int i = 0; i < 5; i++) {
		ASSERT_STREQ("", play(variant->protocol, self, write));
		EXPECT_FALSE(has_record(self->slave, 25));
	}
	EXPECT_EQ(5, frames_sent());
}

TEST_F(wire, one_read_teaches_that_a_write_repeated_at_once_is_no_echo)
{
	const struct step *ours = is_modbus(variant->protocol) ? modbus_ours : cpxb_ours;
	const struct step *write = &ours[1];

	ASSERT_STREQ("", play(variant->protocol, self, &ours[0]));
	for (int i = 0; i < 5; i++)
		ASSERT_STREQ("", play(variant->protocol, self, write));
	EXPECT_FALSE(has_record(self->slave, 100));
	EXPECT_EQ(6, frames_sent());
}

/* The second request has the address of the first one's reply, and is shorter than it. */
TEST_F(wire, a_request_is_not_taken_for_the_start_of_a_longer_echo)
{
	static const struct step steps[][2] = { {
		{ "05 21", "05 00000000", "ok 05:21", "05:21 00000000" },
		{ "05 22", "05 00000000", "ok 05:22", "05:22 00000000" },
	}, {
		{ "01 03 0000 0002", "01 03 04 00010002", "ok 01:0300000002", "01:03 04 00010002" },
		{ "01 03 0400 0002", "01 03 04 00010002", "ok 01:0304000002", "01:03 04 00010002" },
	} };
	const struct step *pair = steps[is_modbus(variant->protocol)];
	long long took_ns[2];

	for (int i = 0; i < 2; i++) {
		long long start = now_ns();

		ASSERT_STREQ("", play(variant->protocol, self, &pair[i]));
		took_ns[i] = now_ns() - start;
	}
	EXPECT_GT(took_ns[0] + (variant->rx_batch_us + 5000) * NS_PER_US, took_ns[1]);
}

TEST_HARNESS_MAIN
