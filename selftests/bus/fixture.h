/* SPDX-License-Identifier: GPL-2.0-only */
/* A bus on a fresh simulated wire, with one open file and a scripted device. */
#ifndef BUS_FIXTURE_H
#define BUS_FIXTURE_H

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <kselftest_harness.h>

#include "testlib.h"

#define BUS_PORT	"ttyRS0a"
#define DEVICE_PORT	"ttyRS0b"
/* Devices answer this long after a request: legal in both protocols at 19200 baud. */
#define DELAY_US	3000
/* Longer than the driver waits for the rest of a frame. */
#define SETTLE_US	100000
/* From a timer until the test runs. */
#define LATE_NS		(200 * NS_PER_US * kernel_slowness())

/* A protocol's documented defaults, and one exchange with its bytes written out. */
struct protocol {
	const char *name;
	int ldisc;
	int id;
	unsigned int silence_tenths;	/* of a character */
	unsigned int timeout_us;
	unsigned int turnaround_us;
	const char *frame;
	const char *request;
	const char *reply;
	const char *result;
	const char *no_reply;		/* the result, after its status, of a failure */
	const char *absent;		/* a frame for another address */
	const char *broadcast;
	const char *broadcast_request;
};

static const struct protocol modbus __attribute__((unused)) = {
	.name			= "modbus",
	.ldisc			= 12,
	.id			= URBUS_PROTOCOL_MODBUS,
	.silence_tenths		= 35,
	.timeout_us		= 1000000,
	.turnaround_us		= 100000,
	.frame			= "01:03 0000 0002",
	.request		= "010300000002c40b",
	.reply			= "010304000100022a32",
	.result			= "ok 01:030400010002",
	.no_reply		= "01:03",
	.absent			= "09:03 0000 0001",
	.broadcast		= "00:06 0001 0005",
	.broadcast_request	= "00060001000519d8",
};

static const struct protocol cpxb __attribute__((unused)) = {
	.name			= "cpxb",
	.ldisc			= 8,
	.id			= URBUS_PROTOCOL_CPXB,
	.silence_tenths		= 12,
	.timeout_us		= 100000,
	.turnaround_us		= 20000,
	.frame			= "1c27:10",
	.request		= "1c271053",
	.reply			= "1c2701bb",
	.result			= "ok 1c27:1001",
	.no_reply		= "1c27:10",
	.absent			= "0909:10",
	.broadcast		= "0000:19",
	.broadcast_request	= "00001919",
};

FIXTURE(bus) {
	struct test_bus bus;
	struct test_device *device;
	int fd;
};

FIXTURE_VARIANT(bus) {
	const struct protocol *protocol;
};

/* Run the file's tests for this protocol. */
#define WITH_PROTOCOL(which)	FIXTURE_VARIANT_ADD(bus, which) { .protocol = &(which) }

FIXTURE_SETUP(bus)
{
	sim_reset(0);
	bus_attach(&self->bus, BUS_PORT, variant->protocol->ldisc);
	self->fd = bus_open(&self->bus, O_RDWR);
	self->device = device_start(port_open(DEVICE_PORT));
	/* A new bus listens for a while before it first sends. */
	sleep_us(SETTLE_US);
}

FIXTURE_TEARDOWN(bus)
{
	device_stop(self->device);
	close(self->fd);
	bus_detach(&self->bus);
	/* A late reply must not run into the next case. */
	sleep_us(SETTLE_US);
}

/* Have the wire's responder, in place of the scripted device, answer the protocol's exchange. */
static inline void respond(const struct protocol *protocol)
{
	sim_respond(0, protocol->request, protocol->reply, DELAY_US);
}

static inline const char *next_result(int fd)
{
	struct urbus_record record = next_record(fd);

	return describe(&record);
}

/* The errno of a call that returned @result, or 0. */
static inline int error_of(long result)
{
	return result < 0 ? errno : 0;
}

#endif /* BUS_FIXTURE_H */
