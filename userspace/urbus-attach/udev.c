// SPDX-License-Identifier: GPL-2.0-only
/* What 70-urbus.rules asks, and what is asked of udev. */
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <systemd/sd-device.h>

#include "attach.h"

#define SERIAL_LINKS	DEV "serial/"

struct arrival {
	const char *tty;
	const char *links;
	const char *bus;
	bool printed;
};

bool udev_is_running(void)
{
	return !access("/run/udev/control", F_OK);
}

bool udev_is_busy(void)
{
	return !access("/run/udev/queue", F_OK);
}

/* NULL for a tty that sysfs does not show, such as a pty. */
static sd_device *device_of(const char *tty)
{
	sd_device *device = NULL;

	sd_device_new_from_subsystem_sysname(&device, "tty", tty);
	return device;
}

bool udev_has_finished(const char *tty)
{
	sd_device *device = udev_is_running() ? device_of(tty) : NULL;
	bool finished = !device || sd_device_get_is_initialized(device) > 0;

	sd_device_unref(device);
	return finished;
}

static bool is_on(const struct port *port, const char *tty)
{
	char its_tty[PATH_MAX];

	return tty_of_port(port, its_tty) && !strcmp(its_tty, tty);
}

static bool has_word(const char *words, const char *word)
{
	while (*words) {
		size_t length = strcspn(words, " ");

		if (length == strlen(word) && !strncmp(words, word, length))
			return true;
		words += length + strspn(words + length, " ");
	}
	return false;
}

/* Even for a bad file, whose unit then fails where people look. */
static void print_unit(const struct port *port, void *context)
{
	struct arrival *arrival = context;

	/* A converter has no device. What makes its pty stands in, and appears at every boot. */
	if (port->transport ? !strcmp(arrival->tty, "ptmx") :
			      is_on(port, arrival->tty) || has_word(arrival->links, port->tty)) {
		printf("urbus-attach@%s.service ", port->name);
		arrival->printed = true;
	}
}

/* While the rules run, the @links to the tty are not made yet. */
bool udev_print_units(const char *tty, const char *links)
{
	struct arrival arrival = { .tty = tty, .links = links };

	visit_ports(print_unit, &arrival);
	return arrival.printed;
}

static void set_up_port(const struct port *port, void *context)
{
	const struct arrival *arrival = context;

	/* A slip elsewhere in the file must not let a listen-only bus send. */
	if (is_on(port, arrival->tty) && bus_apply_settings(port, arrival->bus, arrival->tty))
		printf(" " LINKS_DIRECTORY "%s", port->name);
}

/* A bus has no parent from which the rules could take its adapter's identity. */
bool udev_set_up_bus(const char *bus)
{
	char tty[PATH_MAX];
	struct arrival arrival = { .tty = tty, .bus = bus };
	sd_device *device;

	if (!tty_of_bus(bus, tty))
		return false;

	printf(LINKS_DIRECTORY "by-tty/%s", tty);
	device = device_of(tty);
	for (const char *link = device ? sd_device_get_devlink_first(device) : NULL; link;
	     link = sd_device_get_devlink_next(device))
		if (!strncmp(link, SERIAL_LINKS, strlen(SERIAL_LINKS)))
			printf(" " LINKS_DIRECTORY "%s", link + strlen(SERIAL_LINKS));
	sd_device_unref(device);

	bus_describe_port(bus, tty, false);
	visit_ports(set_up_port, &arrival);
	return true;
}
