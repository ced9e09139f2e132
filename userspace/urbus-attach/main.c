// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>
#include <unistd.h>

#include "attach.h"
#include "cli/subcommand.h"

const char program_name[] = "urbus-attach";

static const struct subcommand check, load, run, dial, udev_tty, udev_bus;

static int run_check(int count, char **operands)
{
	if (count > 1)
		return usage_error(&check, "name one port or file, or none");
	return check_ports(count ? operands[0] : NULL) ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int run_load(int count, char **operands)
{
	struct port port;

	if (count != 1)
		return usage_error(&load, "name one port");
	return port_read_named(&port, operands[0]) && discipline_load(port.values[KEY_PROTOCOL]) ?
	       EXIT_SUCCESS : EXIT_REFUSED;
}

static int run_run(int count, char **operands)
{
	struct port port;

	if (count != 1)
		return usage_error(&run, "name one port");
	if (!port_read_named(&port, operands[0]))
		return EXIT_REFUSED;
	port_warn_of_slips(&port);
	return keep_attached(&port);
}

static int run_dial(int count, char **operands)
{
	(void)operands;
	if (count)
		return usage_error(&dial, "it takes no operand");
	return dial_serve(STDIN_FILENO) ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int run_udev_tty(int count, char **operands)
{
	const char *links = getenv("DEVLINKS");

	if (count != 1)
		return usage_error(&udev_tty, "name one tty");
	return udev_print_units(operands[0], links ? links : "") ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int run_udev_bus(int count, char **operands)
{
	if (count != 1)
		return usage_error(&udev_bus, "name one bus");
	return udev_set_up_bus(operands[0]) ? EXIT_SUCCESS : EXIT_FAILURE;
}

static const struct subcommand check = {
	.name = "check",
	.summary = "Check every port's file, or show the settings of one",
	.operands = "[NAME | PATH]",
	.run = run_check,
};

static const struct subcommand load = {
	.name = "load",
	.summary = "Load a port's module, unless its discipline number is taken",
	.operands = "NAME",
	.without_json = true,
	.run = run_load,
};

static const struct subcommand run = {
	.name = "run",
	.summary = "Keep a port attached, until SIGTERM or SIGINT",
	.operands = "NAME",
	.is_service = true,
	.run = run_run,
};

static const struct subcommand dial = {
	.name = "dial",
	.summary = "For systemd: connect to a port's converter, and hand the socket over",
	.operands = "",
	.without_json = true,
	.run = run_dial,
};

static const struct subcommand udev_tty = {
	.name = "udev-tty",
	.summary = "For udev: name the units that wait for a tty",
	.operands = "TTY",
	.without_json = true,
	.run = run_udev_tty,
};

static const struct subcommand udev_bus = {
	.name = "udev-bus",
	.summary = "For udev: give a new bus its settings, and name its links",
	.operands = "BUS",
	.without_json = true,
	.run = run_udev_bus,
};

static const struct subcommand program = {
	.summary = "Attach serial ports as buses, from their settings files",
	.operands = "SUBCOMMAND [NAME]",
	.details = "A port's file is " PORTS_DIRECTORY "/NAME" PORT_SUFFIX ", with at least:\n"
		   "  tty = /dev/ttyUSB0\n"
		   "  protocol = modbus\n"
		   "'systemctl start urbus-attach@NAME' then makes " DEV LINKS_DIRECTORY "NAME.\n",
	.children = (const struct subcommand *const[]){
		&check, &load, &run, &dial, &udev_tty, &udev_bus, NULL
	},
};

int main(int argc, char **argv)
{
	return run_program(&program, argc, argv);
}
