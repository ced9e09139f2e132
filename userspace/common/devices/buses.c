// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <grp.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/output.h"
#include "devices/buses.h"

#define DEV	"/dev/"

void explain_netlink_error(int error)
{
	if (error != -ENOPKG)
		report("cannot ask the kernel about buses over netlink: %s", strerror(-error));
	else if (!access(URBUS_SYSFS_DIRECTORY, F_OK))
		report("buses cannot be seen from this network namespace; run in the host's");
	else
		report("the urbus module is not loaded; as root, run %s",
		       "'modprobe n_modbus' or 'modprobe n_cpxb'");
}

struct urbus_list *list_buses(void)
{
	struct urbus_list *list;
	int error = urbus_list_read(&list);

	if (error)
		explain_netlink_error(error);
	return list;
}

char *bus_name_of(const char *node)
{
	char *resolved = NULL, *name;
	char path[PATH_MAX];

	/* Follows the links that udev rules make. */
	if (!urbus_node_path(node, path, sizeof(path)))
		resolved = realpath(path, NULL);
	name = must_have(strdup(basename(resolved ? resolved : node)));
	free(resolved);
	return name;
}

static void explain_attaching(const char *problem, const char *tty)
{
	report("%s; as root, run 'ldattach %d %s' for Modbus or 'ldattach %d %s' for CPXB", problem,
	       URBUS_LDISC_MODBUS, tty, URBUS_LDISC_CPXB, tty);
}

void explain_no_buses(void)
{
	explain_attaching("no bus is attached", "TTY");
}

static void name_buses(const struct urbus_list *list)
{
	char names[WORD_LIST_SIZE] = "";

	if (!urbus_list_count(list)) {
		explain_no_buses();
		return;
	}

	for (size_t i = 0; i < urbus_list_count(list); i++)
		append_word(names, urbus_summary_name(urbus_list_get(list, i)));
	report("the buses are: %s", names);
}

void explain_no_such_bus(const struct urbus_list *list, const char *node)
{
	report("%s: no such bus", node);
	name_buses(list);
}

static void explain_absence(const char *path)
{
	struct urbus_list *list;
	int error = urbus_list_read(&list);

	if (error) {
		report("%s: no such bus", path);
		explain_netlink_error(error);
	} else if (urbus_list_find(list, basename(path))) {
		report("%s: the bus is attached, but its node is not there; use " DEV "%s, %s",
		       path, basename(path), "which a container must be given");
	} else {
		explain_no_such_bus(list, path);
	}
	urbus_list_free(list);
}

static const char *bus_on_port(const struct urbus_list *list, const char *port)
{
	for (size_t i = 0; list && i < urbus_list_count(list); i++) {
		const struct urbus_summary *bus = urbus_list_get(list, i);

		if (urbus_summary_tty(bus) && !strcmp(urbus_summary_tty(bus), port))
			return urbus_summary_name(bus);
	}
	return NULL;
}

/* By name, because opening a port to ask would change its modem lines. */
static bool is_tty(const char *resolved)
{
	return !strncmp(resolved, DEV "tty", strlen(DEV "tty")) ||
	       !strncmp(resolved, DEV "pts/", strlen(DEV "pts/"));
}

static void explain_not_a_bus(const char *path)
{
	char *resolved = realpath(path, NULL);
	char problem[MESSAGE_SIZE];
	struct urbus_list *list;
	const char *bus = NULL;

	urbus_list_read(&list);
	if (resolved && !strncmp(resolved, DEV, strlen(DEV)))
		bus = bus_on_port(list, resolved + strlen(DEV));

	if (bus) {
		report("%s is a serial port, not a bus; use " DEV "%s, the bus on it", path, bus);
	} else if (resolved && is_tty(resolved)) {
		snprintf(problem, sizeof(problem), "%.256s is a serial port, not a bus", path);
		explain_attaching(problem, path);
	} else {
		report("%s is not a bus; give a node such as /dev/modbus0 or /dev/cpxb0", path);
		if (list)
			name_buses(list);
	}
	urbus_list_free(list);
	free(resolved);
}

static void explain_permission(const char *path)
{
	const struct group *group = NULL;
	struct stat node;

	if (!stat(path, &node) && node.st_gid && (node.st_mode & S_IWGRP))
		group = getgrgid(node.st_gid);

	if (group)
		report("%s: permission denied; join the group '%s' and log in again, or use sudo",
		       path, group->gr_name);
	else
		report("%s: permission denied; use sudo, or install %s", path,
		       "urbus's udev rule, which admits the group 'urbus'");
}

struct urbus_bus *open_bus(const char *node, unsigned int flags)
{
	struct urbus_bus *bus;
	char path[PATH_MAX];
	int error;

	error = urbus_bus_open(node, flags, &bus);
	if (!error)
		return bus;

	urbus_node_path(node, path, sizeof(path));
	switch (-error) {
	case ENOENT:
	case ENODEV:
	case ENXIO:
		explain_absence(path);
		break;
	case ENOTTY:
		explain_not_a_bus(path);
		break;
	case EACCES:
	case EPERM:
		explain_permission(path);
		break;
	case EMFILE:
		report("%s: too many open files (a bus takes %d); end a program that holds it",
		       path, URBUS_MAX_FILES);
		break;
	default:
		report("%.256s: %s", path, strerror(-error));
	}
	return NULL;
}

struct urbus_bus *open_bus_for(const char *node, enum urbus_protocol protocol, unsigned int flags)
{
	struct urbus_bus *bus = open_bus(node, flags);

	if (!bus || urbus_bus_protocol(bus) == protocol)
		return bus;

	report("%s speaks %s; give a /dev/%sN, as 'urbus list' shows them", urbus_bus_name(bus),
	       urbus_protocol_name(urbus_bus_protocol(bus)), urbus_protocol_name(protocol));
	urbus_bus_close(bus);
	return NULL;
}

void explain_bus_error(const struct urbus_bus *bus, int error)
{
	if (error == -ENODEV)
		report("%s was detached: its ldattach ended, or its adapter was unplugged; %s",
		       urbus_bus_name(bus), "attach it again with ldattach");
	else if (error == -EPERM)
		report("%s: %s; %s, " URBUS_SYSFS_DIRECTORY "/%s/listen_only", urbus_bus_name(bus),
		       urbus_status_cause(URBUS_STATUS_LISTEN_ONLY),
		       urbus_status_cure(URBUS_STATUS_LISTEN_ONLY), urbus_bus_name(bus));
	else
		report("%s: %s", urbus_bus_name(bus), strerror(-error));
}
