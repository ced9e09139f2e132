// SPDX-License-Identifier: GPL-2.0-only
/*
 * Makes each allocation of each operation fail in turn. The operation must fail
 * cleanly or succeed, and then work as if nothing had happened. This needs the
 * debug kernel, which also finds whatever such a failure leaks.
 */
// selftest-allow-log: Falling back ldisc for|kobject_add.*error: -12
// selftest-allow-log: rs485_sim: some ports are missing|kobject: can not set name properly
// selftest-allow-log: execmem: unable to allocate|callbacks suppressed|Cannot allocate a scan area
// selftest-allow-log: gcov: could not (add|remove)

#include <linux/tty.h>
#include <sys/syscall.h>
#include <sys/utsname.h>

#include "../roles/fixture.h"
#include "stress.h"

WITH_PROTOCOL(modbus);

#define MOST_ALLOCATIONS	5000

#define EXPECT_SWEPT(nth, refusals)			\
	do {						\
		EXPECT_GT(MOST_ALLOCATIONS, (nth));	\
		EXPECT_LT(0, (refusals));		\
	} while (0)

TEST_F(bus, attaching)
{
	int tty = port_open("ttyRS1a"), nth, refusals = 0;
	bool reached = true;

	for (nth = 1; reached && nth < MOST_ALLOCATIONS; nth++) {
		int error;

		fail_allocation(nth);
		error = try_set_ldisc(tty, modbus.ldisc);
		reached = stop_failing();

		refusals += error != 0;
		ASSERT_STREQ(error ? "none" : "modbus1", bus_on("ttyRS1a") ?: "none");
		ASSERT_EQ(0, try_set_ldisc(tty, 0));
	}
	EXPECT_SWEPT(nth, refusals);
}

TEST_F(bus, detaching_cannot_fail)
{
	int tty = port_open("ttyRS1a"), nth;
	bool reached = true;

	for (nth = 1; reached && nth < MOST_ALLOCATIONS; nth++) {
		int error;

		ASSERT_EQ(0, try_set_ldisc(tty, modbus.ldisc));
		fail_allocation(nth);
		/* Not to N_TTY, whose own failure fills the log. */
		error = try_set_ldisc(tty, N_NULL);
		reached = stop_failing();

		ASSERT_EQ(0, error);
		ASSERT_EQ(NULL, bus_on("ttyRS1a"));
	}
	EXPECT_BETWEEN(3, nth, MOST_ALLOCATIONS - 1);
}

static int send_one(int fd, unsigned int device)
{
	struct urbus_request request = request_of(point_frame(&modbus, device, 0));

	request.timeout_us = POLL_TIMEOUT_US;
	return try_submit(fd, &request);
}

static int poll_three(int fd, unsigned int device)
{
	struct urbus_poll entries[3];

	for (unsigned int i = 0; i < 3; i++)
		entries[i] = poll_of(point_frame(&modbus, device + 70 * i, 0), 1000, i);
	return try_polls(fd, entries, 3, NULL);
}

static int be_monitor(int fd, __attribute__((unused)) unsigned int device)
{
	return try_monitor(fd);
}

static int be_slave(int fd, unsigned int device)
{
	return try_slave(fd, point_address(&modbus, device), point_address(&modbus, device));
}

TEST_F(bus, using_the_node)
{
	int (*const operations[])(int, unsigned int) = {
		send_one, poll_three, be_monitor, be_slave,
	};
	unsigned int device = 1;
	int nth, refusals = 0;

	for (size_t i = 0; i < ARRAY_SIZE(operations); i++) {
		bool reached = true;

		for (nth = 1; reached && nth < MOST_ALLOCATIONS; nth++) {
			int fd, error;

			fail_allocation(nth);
			fd = open(self->bus.node, O_RDWR);
			error = fd < 0 ? errno : operations[i](fd, ++device);
			reached = stop_failing();

			ASSERT_TRUE(!error || error == ENOMEM);
			if (error && fd >= 0) {
				refusals++;
				ASSERT_EQ(0, operations[i](fd, device));
			}
			close(fd);
		}
		EXPECT_SWEPT(nth, refusals);
	}

	respond(&modbus);
	EXPECT_STREQ(modbus.result, transfer(self->fd, modbus.frame));
}

/* kmod is no use here: it would meet the failure itself. */
static void sweep_loading(struct __test_metadata *_metadata, const char *name, const char *options)
{
	static char image[4 << 20];
	struct utsname system;
	long size;
	int fd, nth, refusals = 0;
	bool reached = true;

	uname(&system);
	fd = open(text("/lib/modules/%s/updates/%s.ko", system.release, name), O_RDONLY);
	size = read(fd, image, sizeof(image));
	ASSERT_LT(0, size);

	for (nth = 1; reached && nth < MOST_ALLOCATIONS; nth++) {
		long failed;

		fail_allocation(nth);
		failed = syscall(SYS_init_module, image, size, options);
		reached = stop_failing();

		refusals += failed != 0;
		if (!failed)
			ASSERT_EQ(0, syscall(SYS_delete_module, name, O_NONBLOCK));
	}
	EXPECT_SWEPT(nth, refusals);
}

FIXTURE(unloaded) {
};

FIXTURE_SETUP(unloaded)
{
	ASSERT_EQ(0, shell("until rmmod n_cpxb n_modbus urbus rs485_sim; do sleep 0.1; done"));
}

FIXTURE_TEARDOWN(unloaded)
{
	EXPECT_EQ(0, shell("modprobe -a n_cpxb n_modbus rs485_sim"));
}

TEST_F_TIMEOUT(unloaded, loading, 1800)
{
	sweep_loading(_metadata, "rs485_sim", "wires=1 ports=2");
	sweep_loading(_metadata, "urbus", "");
}

TEST_HARNESS_MAIN
