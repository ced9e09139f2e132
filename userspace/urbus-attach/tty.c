// SPDX-License-Identifier: GPL-2.0-only
/* What ldattach does not set on a port: direction control, and latency. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/serial.h>

#include "attach.h"

#define DIRECTION_FLAGS	(SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND | SER_RS485_RTS_AFTER_SEND)

bool tty_of_port(const struct port *port, char tty[PATH_MAX])
{
	char path[PATH_MAX];

	if (!realpath(port->tty, path))
		return false;
	if (strncmp(path, DEV, strlen(DEV)) != 0) {
		errno = ENOTTY;
		return false;
	}
	snprintf(tty, PATH_MAX, "%s", path + strlen(DEV));
	return true;
}

static bool set_direction(const struct port *port, int fd)
{
	static const uint32_t flags[] = {
		[DIRECTION_RTS]		 = SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND,
		[DIRECTION_RTS_INVERTED] = SER_RS485_ENABLED | SER_RS485_RTS_AFTER_SEND,
	};
	uint32_t wanted = flags[port->values[KEY_DIRECTION]];
	struct serial_rs485 rs485 = {};

	/* The firmware's other flags, such as bus termination, stay. */
	ioctl(fd, TIOCGRS485, &rs485);
	if (!wanted && !(rs485.flags & SER_RS485_ENABLED))
		return true;

	rs485.flags = (rs485.flags & ~DIRECTION_FLAGS) | wanted;
	rs485.delay_rts_before_send = port->values[KEY_RTS_BEFORE_MS];
	rs485.delay_rts_after_send = port->values[KEY_RTS_AFTER_MS];
	if (ioctl(fd, TIOCSRS485, &rs485)) {
		port_report(port, KEY_DIRECTION, "the driver of %s has no RS-485 direction control "
			    "(%m); remove this line if the port switches by itself, as USB "
			    "adapters do", port->tty);
		return false;
	}

	/* A driver drops what it cannot do, and tells only by what it hands back. */
	if (!wanted || ((rs485.flags & DIRECTION_FLAGS) == wanted &&
			rs485.delay_rts_before_send == port->values[KEY_RTS_BEFORE_MS] &&
			rs485.delay_rts_after_send == port->values[KEY_RTS_AFTER_MS]))
		return true;
	port_report(port, KEY_DIRECTION, "the driver of %s does not offer this level of RTS, or "
		    "these delays; try without the delays", port->tty);
	return false;
}

bool tty_prepare(const struct port *port, int fd)
{
	struct serial_struct serial;

	if (port->values[KEY_LOW_LATENCY] && !ioctl(fd, TIOCGSERIAL, &serial)) {
		serial.flags |= ASYNC_LOW_LATENCY;
		if (ioctl(fd, TIOCSSERIAL, &serial) && errno != ENOTTY)
			port_report(port, KEY_LOW_LATENCY, "warning: %s refuses low latency: %m",
				    port->tty);
	}
	return port->values[KEY_DIRECTION] == DIRECTION_KEEP || set_direction(port, fd);
}

/* An FTDI adapter's milliseconds, and a 16550's bytes, before it hands over what it has. */
void tty_hasten(const char *tty)
{
	static const char *const files[] = { "device/latency_timer", "rx_trig_bytes" };

	for (size_t i = 0; i < sizeof(files) / sizeof(*files); i++) {
		char path[PATH_MAX];
		int fd;

		snprintf(path, sizeof(path), "/sys/class/tty/%s/%s", tty, files[i]);
		fd = open(path, O_WRONLY | O_CLOEXEC);
		if (fd < 0)
			continue;
		if (write(fd, "1", 1) < 0)
			report("warning: cannot set %s: %m", path);
		close(fd);
	}
}
