// SPDX-License-Identifier: GPL-2.0-only
/* Monitors, and what keeps a file or a bus from transmitting. */
#include <err.h>
#include <sys/mman.h>
#include <sys/uio.h>

#include "fixture.h"

WITH_PROTOCOL(modbus);
WITH_PROTOCOL(cpxb);

static int open_monitor(const struct test_bus *bus)
{
	int fd = bus_open(bus, O_RDONLY);

	if (try_monitor(fd))
		err(1, "becoming a monitor");
	return fd;
}

/* The record's marks, its status if that is not ok, and its bytes as they were on the wire. */
static const char *traffic_of(const struct protocol *protocol, const struct urbus_record *record)
{
	const struct urbus_frame *frame = &record->frame;
	const char *status = describe(record), *head = "";
	uint32_t flags = record->flags;

	if (record->type != URBUS_RECORD_TRAFFIC)
		errx(1, "a monitor read a record of type %u", record->type);
	if (!(flags & URBUS_RECORD_F_UNDECODED)) {
		head = text("%0*x", frame->flags & URBUS_FRAME_WIDE ? 4 : 2, frame->address);
		if (is_modbus(protocol) || !(flags & URBUS_RECORD_F_REPLY))
			head = text("%s%02x", head, frame->function);
	}
	return text("%s %s%s%s%.*s%s%s%s", flags & URBUS_RECORD_F_TX ? "tx" : "rx",
		    flags & URBUS_RECORD_F_ECHO ? "echo " : "",
		    flags & URBUS_RECORD_F_STRAY ? "stray " : "",
		    flags & URBUS_RECORD_F_REPLY ? "reply " : "",
		    record->status ? (int)strcspn(status, " ") + 1 : 0, status, head,
		    to_hex(frame->data, frame->length),
		    to_hex(record->check, record->check_length));
}

/* All that the monitor sees until the wire is quiet, each followed by a semicolon. */
static const char *traffic(const struct protocol *protocol, int monitor)
{
	const char *seen = "";

	while (has_record(monitor, SETTLE_US / US_PER_MS)) {
		struct urbus_record record = next_record(monitor);

		seen = text("%s%s;", seen, traffic_of(protocol, &record));
	}
	return seen;
}

TEST_F(bus, both_directions_reach_every_monitor_with_their_times)
{
	const struct protocol *protocol = variant->protocol;
	int monitor = open_monitor(&self->bus), second = open_monitor(&self->bus);
	struct urbus_record request, reply;

	respond(protocol);
	EXPECT_STREQ(protocol->result, transfer(self->fd, protocol->frame));
	EXPECT_STREQ(text("tx %s;rx reply %s;", protocol->request, protocol->reply),
		     traffic(protocol, second));

	request = next_record(monitor);
	reply = next_record(monitor);
	EXPECT_EQ(1, request.sequence);
	EXPECT_EQ(2, reply.sequence);
	EXPECT_BETWEEN(-LATE_NS, request.timestamp_ns - sim_statistic(BUS_PORT, "first_ns"), 0);
	EXPECT_BETWEEN(0, reply.timestamp_ns -
			  sysfs_number(sim_wire_path(0, "responder_statistics/last_ns")), LATE_NS);
}

TEST_F(bus, an_echo_is_marked)
{
	const struct protocol *protocol = variant->protocol;
	int monitor = open_monitor(&self->bus);

	sim_port_set(BUS_PORT, "echo", 1);
	respond(protocol);
	EXPECT_STREQ(protocol->result, transfer(self->fd, protocol->frame));
	EXPECT_STREQ(text("tx %s;rx echo %s;rx reply %s;", protocol->request, protocol->request,
			  protocol->reply), traffic(protocol, monitor));
}

TEST_F(bus, a_late_reply_is_a_stray)
{
	const struct protocol *protocol = variant->protocol;
	int monitor = open_monitor(&self->bus);

	sim_respond(0, protocol->request, protocol->reply, protocol->timeout_us + 50000);
	EXPECT_STREQ(text("timeout %s", protocol->no_reply), transfer(self->fd, protocol->frame));
	EXPECT_STREQ(text("tx %s;rx stray reply %s;", protocol->request, protocol->reply),
		     traffic(protocol, monitor));
}

TEST_F(bus, bad_bytes_are_shown_as_they_came)
{
	const struct protocol *protocol = variant->protocol;
	const char *damaged = is_modbus(protocol) ? "010304000100032a32" : "1c2700bb";
	int monitor = open_monitor(&self->bus);

	inject("a5c3e7", 0);
	EXPECT_STREQ("rx noise a5c3e7;", traffic(protocol, monitor));
	sim_wire_set(0, "inject", "a5 !c3");
	EXPECT_STREQ("rx framing a5c3;", traffic(protocol, monitor));

	sim_respond(0, protocol->request, damaged, DELAY_US);
	EXPECT_STREQ(text("checksum %s", protocol->no_reply), transfer(self->fd, protocol->frame));
	EXPECT_STREQ(text("tx %s;rx checksum %s;", protocol->request, damaged),
		     traffic(protocol, monitor));
}

TEST_F(bus, every_byte_of_a_long_babble_is_shown_once)
{
	const struct protocol *protocol = variant->protocol;
	int monitor = open_monitor(&self->bus);
	char sent[1025], shown[2048] = "";
	unsigned int seed = 1;

	snprintf(sent, sizeof(sent), "%s", random_hex(&seed, 512));
	inject(sent, SETTLE_US);
	while (has_record(monitor, 0)) {
		struct urbus_record record = next_record(monitor);
		size_t used = strlen(shown);

		snprintf(shown + used, sizeof(shown) - used, "%s",
			 strrchr(traffic_of(protocol, &record), ' ') + 1);
	}
	EXPECT_STREQ(sent, shown);
}

TEST_F(bus, a_slow_monitor_keeps_the_newest_and_learns_its_loss)
{
	const unsigned int exchanges = 150, lost = 2 * exchanges - URBUS_MAX_BACKLOG;
	int monitor = open_monitor(&self->bus);
	static struct urbus_record records[300];

	respond(variant->protocol);
	for (unsigned int i = 0; i < exchanges; i++)
		ASSERT_STREQ(variant->protocol->result,
			     transfer(self->fd, variant->protocol->frame));

	ASSERT_EQ(URBUS_MAX_BACKLOG * sizeof(records[0]), read(monitor, records, sizeof(records)));
	for (unsigned int i = 0; i < URBUS_MAX_BACKLOG; i++) {
		EXPECT_EQ(i ? 0 : lost, records[i].lost);
		EXPECT_EQ(lost + i + 1, records[i].sequence);
	}
	EXPECT_LT(sim_statistic(BUS_PORT, "last_ns"), records[URBUS_MAX_BACKLOG - 1].timestamp_ns);
	EXPECT_EQ(lost, bus_counter(&self->bus, "lost_records"));
}

TEST_F(bus, listen_only_follows_another_master_and_sends_nothing)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(protocol->frame);
	struct urbus_poll entry = poll_of(protocol->frame, 10, 0);
	int monitor = open_monitor(&self->bus);
	int slave = bus_open(&self->bus, O_RDWR);
	struct urbus_record asked;
	struct test_bus other;
	int master;

	bus_set(&self->bus, "listen_only", "1");
	bus_attach(&other, MASTER_PORT, protocol->ldisc);
	master = bus_open(&other, O_RDWR);
	respond(protocol);

	for (int batch_us = 0; batch_us <= 16000; batch_us += 16000) {
		const char *one = text("rx %s;rx reply %s;", protocol->request, protocol->reply);
		char expected[256];

		snprintf(expected, sizeof(expected), "%s%s%srx %s;", one, one, one,
			 protocol->broadcast_request);
		sim_port_set(BUS_PORT, "rx_batch_us", batch_us);
		for (int i = 0; i < 3; i++)
			EXPECT_STREQ(protocol->result, transfer(master, protocol->frame));
		transfer(master, protocol->broadcast);
		EXPECT_STREQ(expected, traffic(protocol, monitor));
	}

	EXPECT_EQ(EPERM, try_submit(self->fd, &request));
	EXPECT_EQ(EPERM, try_polls(self->fd, &entry, 1, NULL));
	ASSERT_EQ(0, try_slave(slave, own_address(protocol), own_address(protocol)));
	submit(master, &request);
	asked = next_record(slave);
	EXPECT_EQ(EPERM, try_reply(slave, &asked, own_reply(protocol)));
	sleep_us(SETTLE_US);
	EXPECT_EQ(0, frames_sent());
	bus_detach(&other);
}

TEST_F(bus, a_role_is_for_good_and_a_monitor_cannot_send)
{
	struct urbus_request request = request_of(variant->protocol->frame);
	struct urbus_poll entry = poll_of(variant->protocol->frame, 1000, 0);

	respond(variant->protocol);
	submit(self->fd, &request);
	EXPECT_EQ(EBUSY, try_monitor(self->fd));
	next_record(self->fd);
	ASSERT_EQ(0, try_polls(self->fd, &entry, 1, NULL));
	EXPECT_EQ(EBUSY, try_monitor(self->fd));
	EXPECT_EQ(EBUSY, try_slave(self->fd, "01", "01"));
	next_record(self->fd);
	ASSERT_EQ(0, try_polls(self->fd, NULL, 0, NULL));

	EXPECT_EQ(0, try_monitor(self->fd));
	EXPECT_EQ(0, try_monitor(self->fd));
	EXPECT_EQ(EOPNOTSUPP, try_submit(self->fd, &request));
	EXPECT_EQ(EOPNOTSUPP, try_polls(self->fd, &entry, 1, NULL));
	EXPECT_EQ(EBUSY, try_slave(self->fd, "01", "01"));
	EXPECT_EQ(0, poll_one(self->fd, POLLIN | POLLOUT, 100));
	EXPECT_EQ(2, frames_sent());
}

TEST_F(bus, a_read_only_file_cannot_transmit)
{
	struct urbus_request request = request_of(variant->protocol->frame);
	struct urbus_poll entry = poll_of(variant->protocol->frame, 10, 0);
	struct iovec vector = { .iov_base = &request, .iov_len = sizeof(request) };
	/* The last mode allows ioctls, and neither reading nor writing. */
	static const int modes[] = { O_RDONLY, O_RDONLY | O_APPEND, O_ACCMODE };
	int pipes[2];

	ASSERT_EQ(0, pipe(pipes));
	ASSERT_EQ(sizeof(request), write(pipes[1], &request, sizeof(request)));

	for (unsigned int i = 0; i < ARRAY_SIZE(modes); i++) {
		int fd = bus_open(&self->bus, modes[i]);

		/* This call succeeds, and must change nothing. */
		fcntl(fd, F_SETFL, O_RDWR);
		EXPECT_EQ(EBADF, try_submit(fd, &request));
		EXPECT_EQ(EBADF, error_of(writev(fd, &vector, 1)));
		EXPECT_EQ(EBADF, error_of(splice(pipes[0], NULL, fd, NULL, sizeof(request), 0)));
		EXPECT_EQ(MAP_FAILED, mmap(NULL, 4096, PROT_WRITE, MAP_SHARED, fd, 0));
		EXPECT_EQ(EBADF, try_polls(fd, &entry, 1, NULL));
		EXPECT_EQ(EBADF, try_slave(fd, "01", "ff"));
		EXPECT_EQ(EBADF, try_addresses(fd, URBUS_IOC_DEL_SLAVE, "01", "ff"));
		EXPECT_EQ(ENOTTY, error_of(ioctl(fd, TCSBRK, 0)));
		EXPECT_EQ(modes[i] == O_ACCMODE ? EBADF : 0, try_monitor(fd));
		EXPECT_EQ(EBADF, try_submit(fd, &request));
	}
	inject(variant->protocol->request, SETTLE_US);
	EXPECT_EQ(1, bus_counter(&self->bus, "foreign_requests"));
	EXPECT_EQ(0, frames_sent());
}

TEST_HARNESS_MAIN
