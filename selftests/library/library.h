/* SPDX-License-Identifier: GPL-2.0-only */
/* A Modbus bus on simulated wire 0 and a CPXB bus on wire 1, each with a device and a handle. */
#ifndef SELFTESTS_LIBRARY_H
#define SELFTESTS_LIBRARY_H

#include <errno.h>
#include <poll.h>

#include <kselftest_harness.h>
#include <urbus/urbus.h>

#include "testlib.h"

#define READ_TWO	"01:0300000002"
#define BAY_STATE	"1c27:10"
#define ABSENT		"09:0300000001"
#define REPLY_DELAY_US	4000

FIXTURE(buses) {
	struct test_bus modbus_port;
	struct test_bus cpxb_port;
	struct urbus_bus *modbus;
	struct urbus_bus *cpxb;
};

FIXTURE_SETUP(buses)
{
	sim_reset(0);
	sim_reset(1);
	sim_respond(0, "010300000002c40b", "010304000000013bf3", REPLY_DELAY_US);
	sim_respond(1, "1c271053", "1c2701bb", REPLY_DELAY_US);
	bus_attach(&self->modbus_port, "ttyRS0a", URBUS_LDISC_MODBUS);
	bus_attach(&self->cpxb_port, "ttyRS1a", URBUS_LDISC_CPXB);
	ASSERT_EQ(0, urbus_bus_open("/dev/modbus0", 0, &self->modbus));
	ASSERT_EQ(0, urbus_bus_open("cpxb0", URBUS_OPEN_NONBLOCK, &self->cpxb));
}

FIXTURE_TEARDOWN(buses)
{
	urbus_bus_close(self->modbus);
	urbus_bus_close(self->cpxb);
	bus_detach(&self->modbus_port);
	bus_detach(&self->cpxb_port);
}

/* The result's status, or a negative errno value. */
static inline int status_of(struct urbus_bus *bus, const char *frame, unsigned int timeout_us)
{
	struct urbus_request request = request_of(frame);
	struct urbus_record result;
	int error;

	request.timeout_us = timeout_us;
	error = urbus_bus_exchange(bus, &request, &result);
	return error ? error : result.status;
}

#endif /* SELFTESTS_LIBRARY_H */
