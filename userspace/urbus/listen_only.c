// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/output.h"
#include "devices/buses.h"
#include "listen_only.h"
#include "system/process.h"

/* Held open: a signal handler may write to it, and it cannot reach a later bus of the same name. */
static int setting = -1;

static bool write_setting(char digit)
{
	return write(setting, &digit, 1) == 1;
}

/* This fails only if the bus is gone, and its setting with it. */
static void restore(void)
{
	write_setting('0');
}

bool listen_only_until_exit(const struct urbus_bus *bus)
{
	struct urbus_info info;
	char path[PATH_MAX];
	int error = urbus_bus_get_info(bus, &info);

	if (error) {
		explain_bus_error(bus, error);
		return false;
	}
	if (info.flags & URBUS_INFO_LISTEN_ONLY)
		return true;

	snprintf(path, sizeof(path), URBUS_SYSFS_DIRECTORY "/%s/%s", urbus_bus_name(bus),
		 urbus_setting_name(URBUS_SETTING_LISTEN_ONLY));
	setting = open(path, O_WRONLY | O_CLOEXEC);
	if (setting >= 0 && !atexit(restore)) {
		undo_on_fatal_signals(restore);
		if (write_setting('1'))
			return true;
	}

	report("--listen-only cannot write to %.256s: %s; use sudo, or have root write 1 to it",
	       path, strerror(errno));
	return false;
}
