// SPDX-License-Identifier: GPL-2.0-only
/* Attaching a discipline, and finding its bus. */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <libgen.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "testlib.h"

int try_set_ldisc(int tty, int ldisc)
{
	return ioctl(tty, TIOCSETD, &ldisc) ? errno : 0;
}

const char *bus_on(const char *port)
{
	char wanted[URBUS_NAME_SIZE];
	const char *name = NULL;
	glob_t files;

	/* Looking through many buses could outlive the caller's string. */
	snprintf(wanted, sizeof(wanted), "%s", port);
	if (glob("/sys/class/urbus/*/tty", 0, NULL, &files))
		return NULL;

	for (size_t i = 0; i < files.gl_pathc && !name; i++) {
		if (!strcmp(sysfs_get(files.gl_pathv[i]), wanted))
			name = text("%s", basename(dirname(files.gl_pathv[i])));
	}
	globfree(&files);
	return name;
}

static bool find_node(struct test_bus *bus, const char *port)
{
	const char *name = bus_on(port);

	if (!name)
		return false;
	snprintf(bus->name, sizeof(bus->name), "%s", name);
	snprintf(bus->node, sizeof(bus->node), "/dev/%s", name);
	return !access(bus->node, F_OK);
}

void bus_attach(struct test_bus *bus, const char *port, int ldisc)
{
	*bus = (struct test_bus){ .tty = port_open(port) };

	errno = try_set_ldisc(bus->tty, ldisc);
	if (errno)
		err(1, "attaching discipline %d to %s", ldisc, port);
	if (!find_node(bus, port))
		errx(1, "attaching discipline %d made no node", ldisc);
}

/* --debug keeps ldattach in the foreground, where its process ID is known. */
static void become_ldattach(const char *port, int ldisc)
{
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (freopen("/dev/null", "w", stderr))
		execlp("ldattach", "ldattach", "--debug", "--speed", "19200", "-8", "-n", "-1",
		       text("%d", ldisc), text("/dev/%s", port), NULL);
	_exit(127);
}

void bus_ldattach(struct test_bus *bus, const char *port, int ldisc)
{
	long long deadline = now_ns() + PATIENCE_MS * NS_PER_MS;
	char name[URBUS_NAME_SIZE];

	snprintf(name, sizeof(name), "%s", port);
	*bus = (struct test_bus){ .tty = -1, .ldattach = fork() };
	if (bus->ldattach < 0)
		err(1, "fork");
	if (!bus->ldattach)
		become_ldattach(name, ldisc);

	while (!find_node(bus, name)) {
		if (waitpid(bus->ldattach, NULL, WNOHANG) || now_ns() > deadline)
			errx(1, "ldattach %d /dev/%s made no node", ldisc, name);
		sleep_us(5000);
	}
}

void bus_detach(struct test_bus *bus)
{
	if (bus->tty >= 0)
		close(bus->tty);
	if (bus->ldattach) {
		kill(bus->ldattach, SIGTERM);
		reap(bus->ldattach);
	}
	bus->tty = -1;
	bus->ldattach = 0;
}

int bus_open(const struct test_bus *bus, int flags)
{
	int fd = open(bus->node, flags | O_CLOEXEC);

	if (fd < 0)
		err(1, "%s", bus->node);
	return fd;
}

const char *bus_path(const struct test_bus *bus, const char *file)
{
	return text("/sys/class/urbus/%s/%s", bus->name, file);
}

void bus_set(const struct test_bus *bus, const char *file, const char *value)
{
	sysfs_set(bus_path(bus, file), value);
}

long long bus_counter(const struct test_bus *bus, const char *counter)
{
	return sysfs_number(bus_path(bus, text("statistics/%s", counter)));
}
