/* SPDX-License-Identifier: GPL-2.0-only */
/* Three open ports on a fresh wire 0. */
#ifndef RS485_SIM_FIXTURE_H
#define RS485_SIM_FIXTURE_H

#include <termios.h>
#include <kselftest_harness.h>

#include "testlib.h"

#define PORT_A		"ttyRS0a"
#define PORT_B		"ttyRS0b"
#define PORT_C		"ttyRS0c"
#define QUIET_MS	50
/* From a delivery until the reader runs: a fifth of a character, after slow_down(). */
#define WAKE_NS		(100 * NS_PER_US * kernel_slowness())

static unsigned int wire_baud = 19200;

FIXTURE(wire) {
	int a, b, c;
};

FIXTURE_SETUP(wire)
{
	sim_reset(0);
	self->a = port_open(PORT_A);
	self->b = port_open(PORT_B);
	self->c = port_open(PORT_C);
}

FIXTURE_TEARDOWN(wire)
{
	close(self->a);
	close(self->b);
	close(self->c);
}

/* All that comes until the wire is quiet. */
static inline const char *heard(int fd)
{
	return port_read(fd, HEX_MAX_BYTES, QUIET_MS);
}

/* For a case that must act, or be woken, within a character. */
static inline void slow_down(const struct _test_data_wire *wire)
{
	wire_baud = 19200 / kernel_slowness();
	port_configure(wire->a, wire_baud, "8N1");
	port_configure(wire->b, wire_baud, "8N1");
	port_configure(wire->c, wire_baud, "8N1");
}

/* The time of @count characters. */
static inline long long characters(long long count)
{
	return wire_ns(count, 10, wire_baud);
}

/* With INPCK | PARMRK, a framing error reads as ff 00 and the byte, and a true ff as ff ff. */
static inline void set_input_flags(int fd, tcflag_t flags)
{
	struct termios settings;

	tcgetattr(fd, &settings);
	settings.c_iflag = flags;
	tcsetattr(fd, TCSANOW, &settings);
}

#endif /* RS485_SIM_FIXTURE_H */
