// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* Unlike <termios.h>, this can put back a speed that is not a standard one. */
#include <asm/termbits.h>

#include "cli/output.h"
#include "devices/buses.h"
#include "speed.h"
#include "system/process.h"

static char path[sizeof("/dev/") + URBUS_NAME_SIZE];
static struct termios2 original;
static int port = -1;

bool cpxb_is_speed(unsigned int baud)
{
	return baud == CPXB_SLOWEST || baud == 2 * CPXB_SLOWEST || baud == CPXB_FASTEST;
}

static void restore(void)
{
	ioctl(port, TCSETS2, &original);
}

static bool open_port(const char *tty)
{
	snprintf(path, sizeof(path), "/dev/%s", tty);
	port = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	if (port >= 0 && !ioctl(port, TCGETS2, &original)) {
		undo_on_fatal_signals(restore);
		return true;
	}

	report("cannot open %s to change its speed: %s; that needs access to the port itself", path,
	       strerror(errno));
	if (port >= 0)
		close(port);
	port = -1;
	return false;
}

bool cpxb_set_speed(const struct urbus_bus *bus, unsigned int baud)
{
	struct termios2 wanted;
	struct urbus_info info;
	int error = urbus_bus_get_info(bus, &info);

	if (error) {
		explain_bus_error(bus, error);
		return false;
	}
	if (info.baud == baud)
		return true;
	if (port < 0 && !open_port(info.tty))
		return false;

	wanted = original;
	wanted.c_cflag &= ~(CBAUD | CIBAUD);
	wanted.c_cflag |= baud == CPXB_SLOWEST ? B4800 : baud == CPXB_FASTEST ? B19200 : B9600;
	if (!ioctl(port, TCSETS2, &wanted) && !urbus_bus_get_info(bus, &info) && info.baud == baud)
		return true;
	report("%s does not take %u baud", path, baud);
	return false;
}

bool cpxb_restore_speed(void)
{
	if (port < 0 || !ioctl(port, TCSETS2, &original))
		return true;
	report("cannot set %s back to %u baud: %s; use stty", path, original.c_ospeed,
	       strerror(errno));
	return false;
}
