// SPDX-License-Identifier: GPL-2.0-only
/* The life of a bus: attaching, ending ldattach, hangups, and the files that outlive them. */

#include <linux/tty.h>
#include <signal.h>
#include <sys/stat.h>

#include "fixture.h"

WITH_PROTOCOL(modbus);
WITH_PROTOCOL(cpxb);

/* Hangups of a pty, and the release of a tty, finish in a worker. */
static bool vanishes(const struct test_bus *bus)
{
	for (int waited_ms = 0; waited_ms < 1000; waited_ms++) {
		if (access(bus->node, F_OK) && access(bus_path(bus, ""), F_OK))
			return true;
		sleep_us(1000);
	}
	return false;
}

/* Callers that are stuck in each way that there is, and an idle file. */
struct waiters {
	int idle, empty, full;
	pthread_t reader, writer, poller;
	struct urbus_request request;
	int read_error, write_error, events;
};

static void *wait_to_read(void *argument)
{
	struct waiters *waiters = argument;
	struct urbus_record record;

	waiters->read_error = error_of(read(waiters->empty, &record, sizeof(record)));
	return NULL;
}

static void *wait_to_write(void *argument)
{
	struct waiters *waiters = argument;

	waiters->write_error = try_submit(waiters->full, &waiters->request);
	return NULL;
}

static void *wait_in_poll(void *argument)
{
	struct waiters *waiters = argument;

	waiters->events = poll_one(waiters->empty, POLLIN, PATIENCE_MS);
	return NULL;
}

static void start_waiting(struct waiters *waiters, const struct test_bus *bus, const char *frame)
{
	*waiters = (struct waiters){
		.idle = bus_open(bus, O_RDWR),
		.empty = bus_open(bus, O_RDWR),
		.full = bus_open(bus, O_RDWR),
		.request = request_of(frame),
	};
	waiters->request.timeout_us = URBUS_MAX_TIMEOUT_US;
	for (int i = 0; i < URBUS_MAX_PENDING; i++)
		submit(waiters->full, &waiters->request);

	pthread_create(&waiters->reader, NULL, wait_to_read, waiters);
	pthread_create(&waiters->writer, NULL, wait_to_write, waiters);
	pthread_create(&waiters->poller, NULL, wait_in_poll, waiters);
	sleep_us(SETTLE_US);
}

static void expect_all_failed(struct __test_metadata *_metadata, struct waiters *waiters,
			      const struct test_bus *bus)
{
	struct urbus_record record;
	struct urbus_info info;

	ASSERT_TRUE(vanishes(bus));
	pthread_join(waiters->reader, NULL);
	pthread_join(waiters->writer, NULL);
	pthread_join(waiters->poller, NULL);
	EXPECT_EQ(ENODEV, waiters->read_error);
	EXPECT_EQ(ENODEV, waiters->write_error);
	EXPECT_EQ(POLLHUP, waiters->events);

	EXPECT_EQ(ENODEV, error_of(read(waiters->full, &record, sizeof(record))));
	EXPECT_EQ(ENODEV, try_submit(waiters->idle, &waiters->request));
	EXPECT_EQ(ENODEV, error_of(ioctl(waiters->idle, URBUS_IOC_GET_INFO, &info)));
	EXPECT_EQ(POLLHUP, poll_one(waiters->idle, POLLIN | POLLOUT, 0));
}

TEST_F(bus, ldattach_makes_a_working_node)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_info info;
	struct stat node;
	int fd;

	bus_detach(&self->bus);
	bus_ldattach(&self->bus, BUS_PORT, protocol->ldisc);
	EXPECT_STREQ(text("/dev/%s0", protocol->name), self->bus.node);
	ASSERT_EQ(0, stat(self->bus.node, &node));
	EXPECT_EQ(S_IFCHR | 0600, node.st_mode);

	fd = bus_open(&self->bus, O_RDWR);
	ASSERT_EQ(0, ioctl(fd, URBUS_IOC_GET_INFO, &info));
	EXPECT_STREQ(self->bus.name, info.name);
	EXPECT_STREQ(BUS_PORT, info.tty);
	EXPECT_EQ(protocol->id, info.protocol);
	EXPECT_EQ(19200, info.baud);
	EXPECT_BETWEEN(520833, info.char_ns, 520834);
	EXPECT_EQ(protocol->timeout_us, info.timeout_us);

	respond(protocol);
	EXPECT_STREQ(protocol->result, transfer(fd, protocol->frame));
}

TEST_F(bus, takes_the_lowest_free_number_of_its_protocol)
{
	const struct protocol *protocol = variant->protocol;
	const struct protocol *other = protocol == &cpxb ? &modbus : &cpxb;
	struct test_bus second, third, foreign;

	bus_attach(&foreign, "ttyRS1a", other->ldisc);
	bus_attach(&second, "ttyRS2a", protocol->ldisc);
	bus_attach(&third, "ttyRS3a", protocol->ldisc);
	EXPECT_STREQ(text("%s0", other->name), foreign.name);
	EXPECT_STREQ(text("%s1", protocol->name), second.name);
	EXPECT_STREQ(text("%s2", protocol->name), third.name);

	/* A file left open holds neither the name nor the new bus. */
	bus_detach(&self->bus);
	bus_detach(&second);
	bus_attach(&second, "ttyRS2a", protocol->ldisc);
	EXPECT_STREQ(text("%s0", protocol->name), second.name);
	EXPECT_EQ(POLLHUP, poll_one(self->fd, POLLIN, 0));
}

TEST_F(bus, ending_ldattach_fails_all_callers)
{
	struct waiters waiters;

	bus_detach(&self->bus);
	bus_ldattach(&self->bus, BUS_PORT, variant->protocol->ldisc);
	start_waiting(&waiters, &self->bus, variant->protocol->frame);
	bus_detach(&self->bus);
	expect_all_failed(_metadata, &waiters, &self->bus);
}

TEST_F(bus, a_hangup_fails_all_callers)
{
	struct waiters waiters;

	bus_detach(&self->bus);
	bus_ldattach(&self->bus, BUS_PORT, variant->protocol->ldisc);
	start_waiting(&waiters, &self->bus, variant->protocol->frame);
	sim_port_set(BUS_PORT, "hangup", 1);
	expect_all_failed(_metadata, &waiters, &self->bus);
}

TEST_F(bus, another_discipline_fails_all_callers)
{
	struct waiters waiters;

	start_waiting(&waiters, &self->bus, variant->protocol->frame);
	ASSERT_EQ(0, try_set_ldisc(self->bus.tty, N_TTY));
	expect_all_failed(_metadata, &waiters, &self->bus);

	sim_wire_set(0, "inject", "4142");
	EXPECT_STREQ("4142", port_read(self->bus.tty, 2, PATIENCE_MS));
}

TEST_F(bus, ending_ldattach_on_a_pty_whose_master_stays_open)
{
	const struct protocol *protocol = variant->protocol;
	char port[URBUS_NAME_SIZE];
	int master = pty_open(port);
	struct urbus_request request = request_of(protocol->frame);
	struct waiters waiters;
	struct test_bus bus;
	int fd;

	bus_ldattach(&bus, port, protocol->ldisc);
	start_waiting(&waiters, &bus, protocol->frame);
	EXPECT_STREQ(protocol->request, port_read(master, HEX_MAX_BYTES, 10));
	bus_detach(&bus);
	expect_all_failed(_metadata, &waiters, &bus);

	/* The same pty serves again. */
	bus_ldattach(&bus, port, protocol->ldisc);
	fd = bus_open(&bus, O_RDWR);
	submit(fd, &request);
	EXPECT_STREQ(protocol->request, port_read(master, strlen(protocol->request) / 2, 1000));
	port_write(master, protocol->reply);
	EXPECT_STREQ(protocol->result, next_result(fd));
	bus_detach(&bus);
	EXPECT_TRUE(vanishes(&bus));
}

TEST_F(bus, closing_the_master_of_a_pty_fails_all_callers)
{
	char port[URBUS_NAME_SIZE];
	int master = pty_open(port);
	struct waiters waiters;
	struct test_bus bus;

	bus_attach(&bus, port, variant->protocol->ldisc);
	start_waiting(&waiters, &bus, variant->protocol->frame);
	close(master);
	expect_all_failed(_metadata, &waiters, &bus);
}

TEST_F(bus, the_master_of_a_pty_can_carry_a_bus)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(protocol->frame);
	char port[URBUS_NAME_SIZE];
	int master = pty_open(port), device = port_open(port), fd;

	ASSERT_EQ(0, try_set_ldisc(master, protocol->ldisc));
	fd = open(text("/dev/%s1", protocol->name), O_RDWR);
	submit(fd, &request);
	EXPECT_STREQ(protocol->request, port_read(device, strlen(protocol->request) / 2, 1000));
	port_write(device, protocol->reply);
	EXPECT_STREQ(protocol->result, next_result(fd));
	EXPECT_EQ(0, try_set_ldisc(master, N_TTY));
}

TEST_F(bus, opening_and_closing_the_port_leaves_it_attached)
{
	char port[URBUS_NAME_SIZE];
	struct test_bus on_pty;

	pty_open(port);
	bus_attach(&on_pty, port, variant->protocol->ldisc);
	ASSERT_EQ(0, shell(text("stty -F /dev/%s 9600 && stty -F /dev/" BUS_PORT " 4800", port)));
	sleep_us(SETTLE_US);
	EXPECT_STREQ("9600", sysfs_get(bus_path(&on_pty, "baud")));
	EXPECT_STREQ("4800", sysfs_get(bus_path(&self->bus, "baud")));
}

TEST_F(bus, finished_records_outlive_the_bus)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(protocol->frame);
	struct urbus_record record;

	respond(protocol);
	submit(self->fd, &request);
	submit(self->fd, &request);
	sleep_us(SETTLE_US);
	bus_detach(&self->bus);

	EXPECT_EQ(POLLIN | POLLHUP, poll_one(self->fd, POLLIN, 0));
	EXPECT_STREQ(protocol->result, next_result(self->fd));
	EXPECT_STREQ(protocol->result, next_result(self->fd));
	EXPECT_EQ(ENODEV, error_of(read(self->fd, &record, sizeof(record))));
}

TEST_F(bus, reopening_a_hung_up_port_attaches_nothing)
{
	const struct protocol *protocol = variant->protocol;
	struct test_bus again;
	int tty, ldisc = -1;

	/* The first descriptor stays open, as it does in ldattach. */
	sim_port_set(BUS_PORT, "hangup", 1);
	ASSERT_TRUE(vanishes(&self->bus));
	tty = port_open(BUS_PORT);
	ASSERT_EQ(0, ioctl(tty, TIOCGETD, &ldisc));
	EXPECT_EQ(N_TTY, ldisc);
	EXPECT_EQ(NULL, bus_on(BUS_PORT));
	close(tty);

	bus_attach(&again, BUS_PORT, protocol->ldisc);
	respond(protocol);
	EXPECT_STREQ(protocol->result, transfer(bus_open(&again, O_RDWR), protocol->frame));
}

TEST_F(bus, a_hangup_is_safe_at_any_point_of_an_exchange)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(protocol->frame);
	int finished = 0, cut_short = 0;

	respond(protocol);
	for (int us = 0; us < 17000; us += 370) {
		struct urbus_record record;

		submit(self->fd, &request);
		sleep_us(us);
		sim_port_set(BUS_PORT, "hangup", 1);
		if (read(self->fd, &record, sizeof(record)) > 0) {
			EXPECT_STREQ(protocol->result, describe(&record));
			finished++;
		} else {
			EXPECT_EQ(ENODEV, errno);
			cut_short++;
		}

		close(self->fd);
		bus_detach(&self->bus);
		bus_attach(&self->bus, BUS_PORT, protocol->ldisc);
		self->fd = bus_open(&self->bus, O_RDWR);
		sleep_us(SETTLE_US);
	}
	EXPECT_LT(0, finished);
	EXPECT_LT(0, cut_short);
}

TEST_F(bus, only_attaching_needs_privilege)
{
	const struct protocol *protocol = variant->protocol;
	int tty = port_open("ttyRS1a"), ldisc = -1, fd;

	respond(protocol);
	ASSERT_EQ(0, seteuid(NOBODY));
	EXPECT_EQ(EPERM, try_set_ldisc(tty, protocol->ldisc));
	EXPECT_EQ(0, ioctl(tty, TIOCGETD, &ldisc));
	EXPECT_EQ(N_TTY, ldisc);
	EXPECT_EQ(NULL, bus_on("ttyRS1a"));
	EXPECT_EQ(EACCES, error_of(open(self->bus.node, O_RDWR)));
	EXPECT_EQ(EACCES, try_sysfs_set(bus_path(&self->bus, "listen_only"), "1"));

	ASSERT_EQ(0, seteuid(0));
	ASSERT_EQ(0, chown(self->bus.node, NOBODY, 0));
	ASSERT_EQ(0, seteuid(NOBODY));
	fd = bus_open(&self->bus, O_RDWR);
	EXPECT_STREQ(protocol->result, transfer(fd, protocol->frame));
}

TEST_F(bus, the_port_itself_carries_no_data)
{
	char byte = 0;

	EXPECT_EQ(EIO, error_of(write(self->bus.tty, &byte, 1)));
	EXPECT_EQ(EIO, error_of(read(self->bus.tty, &byte, 1)));
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "frames"));
}

TEST_HARNESS_MAIN
