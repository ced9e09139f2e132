// SPDX-License-Identifier: LGPL-2.1-or-later
/* An open bus. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <urbus/bus.h>

#include "internal.h"

struct urbus_bus {
	int fd;
	struct urbus_info opened_as;

	/* What urbus_bus_exchange() needs to know that it takes nobody else's record. */
	unsigned int results_due;
	bool has_polls;
	bool is_master;
};

int urbus_node_path(const char *node, char *path, size_t size)
{
	int length = snprintf(path, size, "%s%s", !*node || strchr(node, '/') ? "" : "/dev/", node);

	return length < 0 || (size_t)length >= size ? -ENAMETOOLONG : 0;
}

static int control(const struct urbus_bus *bus, unsigned long command, void *argument)
{
	return ioctl(bus->fd, command, argument) ? -errno : 0;
}

static int open_node(struct urbus_bus *bus, const char *node, unsigned int flags)
{
	int mode = flags & URBUS_OPEN_READ_ONLY ? O_RDONLY : O_RDWR;
	char path[PATH_MAX];
	int error;

	error = urbus_node_path(node, path, sizeof(path));
	if (!error)
		error = sysfs_check_node(path);
	if (error)
		return error;

	/* Without sysfs this may yet be a tty, which would wait for its carrier. */
	bus->fd = open(path, mode | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
	if (bus->fd < 0)
		return -errno;

	error = urbus_bus_get_info(bus, &bus->opened_as);
	if (error)
		return error == -EINVAL ? -ENOTTY : error;

	if (!(flags & URBUS_OPEN_NONBLOCK) && fcntl(bus->fd, F_SETFL, 0))
		return -errno;
	return 0;
}

int urbus_bus_open(const char *node, unsigned int flags, struct urbus_bus **bus)
{
	struct urbus_bus *opened;
	int error;

	*bus = NULL;
	if (flags & ~(URBUS_OPEN_NONBLOCK | URBUS_OPEN_READ_ONLY))
		return -EINVAL;

	opened = malloc(sizeof(*opened));
	if (!opened)
		return -ENOMEM;
	*opened = (struct urbus_bus){ .fd = -1, .is_master = true };

	error = open_node(opened, node, flags);
	if (error)
		urbus_bus_close(opened);
	else
		*bus = opened;
	return error;
}

void urbus_bus_close(struct urbus_bus *bus)
{
	if (bus && bus->fd >= 0)
		close(bus->fd);
	free(bus);
}

int urbus_bus_fd(const struct urbus_bus *bus)
{
	return bus->fd;
}

const char *urbus_bus_name(const struct urbus_bus *bus)
{
	return bus->opened_as.name;
}

enum urbus_protocol urbus_bus_protocol(const struct urbus_bus *bus)
{
	return bus->opened_as.protocol;
}

int urbus_bus_get_info(const struct urbus_bus *bus, struct urbus_info *info)
{
	return control(bus, URBUS_IOC_GET_INFO, info);
}

int urbus_bus_submit(struct urbus_bus *bus, const struct urbus_request *request)
{
	if (write(bus->fd, request, sizeof(*request)) < 0)
		return -errno;

	if (bus->is_master)
		bus->results_due++;
	return 0;
}

int urbus_bus_read(struct urbus_bus *bus, struct urbus_record *records, size_t count)
{
	ssize_t length = read(bus->fd, records, count * sizeof(*records));
	int taken;

	if (length < 0)
		return -errno;

	taken = (int)(length / sizeof(*records));
	for (int i = 0; i < taken; i++)
		if (records[i].type == URBUS_RECORD_RESULT && bus->results_due)
			bus->results_due--;
	return taken;
}

static int await_result(struct urbus_bus *bus, struct urbus_record *result)
{
	struct pollfd readable = { .fd = bus->fd, .events = POLLIN };

	while (bus->results_due) {
		int taken = urbus_bus_read(bus, result, 1);

		if (taken == -EAGAIN)
			taken = poll(&readable, 1, -1) < 0 ? -errno : 0;
		if (taken < 0 && taken != -EINTR)
			return taken;
	}
	return 0;
}

int urbus_bus_exchange(struct urbus_bus *bus, const struct urbus_request *request,
		       struct urbus_record *result)
{
	int error;

	if (bus->results_due || bus->has_polls || !bus->is_master)
		return -EBUSY;

	do {
		error = urbus_bus_submit(bus, request);
	} while (error == -EINTR);
	if (error)
		return error;

	error = await_result(bus, result);
	if (error == -ENODEV)
		bus->results_due = 0;
	return error;
}

int urbus_bus_set_polls(struct urbus_bus *bus, const struct urbus_poll *polls, size_t count,
			size_t *error_index)
{
	struct urbus_poll_list list = { .entries = (uintptr_t)polls, .count = count };
	int error;

	error = count > URBUS_MAX_POLLS ? -ENOSPC : 0;
	list.error_index = list.count;
	if (!error)
		error = control(bus, URBUS_IOC_SET_POLLS, &list);

	if (!error)
		bus->has_polls = count > 0;
	else if (error_index)
		*error_index = list.error_index < list.count ? list.error_index : count;
	return error;
}

static int take_role(struct urbus_bus *bus, unsigned long command, void *argument)
{
	int error = control(bus, command, argument);

	if (!error)
		bus->is_master = false;
	return error;
}

int urbus_bus_monitor(struct urbus_bus *bus)
{
	return take_role(bus, URBUS_IOC_MONITOR, NULL);
}

static int change_addresses(struct urbus_bus *bus, unsigned long command, unsigned int first,
			    unsigned int last, unsigned int flags)
{
	struct urbus_address_range range = { .first = first, .last = last, .flags = flags };

	if (range.first != first || range.last != last)
		return -EINVAL;
	if (command == URBUS_IOC_ADD_SLAVE)
		return take_role(bus, command, &range);
	return control(bus, command, &range);
}

int urbus_bus_add_slave(struct urbus_bus *bus, unsigned int first, unsigned int last,
			unsigned int flags)
{
	return change_addresses(bus, URBUS_IOC_ADD_SLAVE, first, last, flags);
}

int urbus_bus_remove_slave(struct urbus_bus *bus, unsigned int first, unsigned int last,
			   unsigned int flags)
{
	return change_addresses(bus, URBUS_IOC_DEL_SLAVE, first, last, flags);
}

static int reply_as(struct urbus_bus *bus, const struct urbus_record *request, __u8 function,
		    const void *data, size_t length)
{
	struct urbus_request reply = {
		.cookie = request->cookie,
		.frame.address = request->frame.address,
		.frame.flags = request->frame.flags,
		.frame.function = function,
		.frame.length = length,
	};

	/* A master's handle would send the reply as a request. */
	if (bus->is_master || request->type != URBUS_RECORD_REQUEST)
		return -EINVAL;
	if (length > URBUS_MAX_DATA)
		return -EMSGSIZE;

	if (length)
		memcpy(reply.frame.data, data, length);
	return urbus_bus_submit(bus, &reply);
}

int urbus_bus_reply(struct urbus_bus *bus, const struct urbus_record *request, const void *data,
		    size_t length)
{
	return reply_as(bus, request, request->frame.function, data, length);
}

int urbus_bus_reply_exception(struct urbus_bus *bus, const struct urbus_record *request, __u8 code)
{
	if (urbus_bus_protocol(bus) != URBUS_PROTOCOL_MODBUS)
		return -EOPNOTSUPP;
	return reply_as(bus, request, request->frame.function | MODBUS_EXCEPTION_BIT, &code, 1);
}
