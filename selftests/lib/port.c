// SPDX-License-Identifier: GPL-2.0-only
/* Serial ports and ptys. */

#include <asm/termbits.h>
#include <err.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "testlib.h"

static void set_termios(int fd, const struct termios2 *settings)
{
	if (ioctl(fd, TCSETS2, settings))
		err(1, "TCSETS2");
}

static void make_raw(int fd)
{
	struct termios2 raw = { .c_cflag = B19200 | CS8 | CREAD | CLOCAL, .c_cc[VMIN] = 1 };

	set_termios(fd, &raw);
}

int port_open(const char *port)
{
	int fd = open(text("/dev/%s", port), O_RDWR | O_NOCTTY | O_CLOEXEC);

	if (fd < 0)
		err(1, "/dev/%s", port);
	make_raw(fd);
	return fd;
}

void port_configure(int fd, unsigned int baud, const char *format)
{
	static const tcflag_t sizes[] = { CS5, CS6, CS7, CS8 };
	struct termios2 settings;

	if (strlen(format) != 3 || !strchr("5678", format[0]) || !strchr("NEO", format[1]))
		errx(1, "bad format: %s", format);
	if (ioctl(fd, TCGETS2, &settings))
		err(1, "TCGETS2");

	settings.c_cflag &= ~(CBAUD | CIBAUD | CSIZE | PARENB | PARODD | CSTOPB);
	settings.c_cflag |= BOTHER | sizes[format[0] - '5'] | (format[1] != 'N' ? PARENB : 0) |
			    (format[1] == 'O' ? PARODD : 0) | (format[2] == '2' ? CSTOPB : 0);
	settings.c_ispeed = baud;
	settings.c_ospeed = baud;
	set_termios(fd, &settings);
}

int pty_open(char port[URBUS_NAME_SIZE])
{
	int master = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
	unsigned int number;

	if (master < 0 || unlockpt(master) || ioctl(master, TIOCGPTN, &number))
		err(1, "opening a pty");
	snprintf(port, URBUS_NAME_SIZE, "pts/%u", number);
	make_raw(master);
	return master;
}

void port_write(int fd, const char *hex)
{
	uint8_t bytes[HEX_MAX_BYTES];
	size_t length = from_hex(hex, bytes, sizeof(bytes));

	if (write(fd, bytes, length) != (ssize_t)length)
		err(1, "writing %s", hex);
}

int poll_one(int fd, short events, int timeout_ms)
{
	struct pollfd waited = { .fd = fd, .events = events };

	if (poll(&waited, 1, timeout_ms) < 0)
		err(1, "poll");
	return waited.revents;
}

const char *port_read(int fd, size_t length, int timeout_ms)
{
	uint8_t bytes[HEX_MAX_BYTES] = {};
	size_t done = 0;

	if (length > sizeof(bytes))
		errx(1, "cannot read %zu bytes at once", length);

	while (done < length && poll_one(fd, POLLIN, timeout_ms) & POLLIN) {
		ssize_t got = read(fd, bytes + done, length - done);

		if (got <= 0)
			break;
		done += got;
	}
	return to_hex(bytes, done);
}
