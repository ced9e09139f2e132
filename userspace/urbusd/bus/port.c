// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>

#include "bus/internal.h"
#include "core/supervisor.h"
#include "core/turn.h"
#include "system/clock.h"

#define RECORDS_PER_READ	32

/* An open node. libuv lets go of it only later, so it cannot be part of the port. */
struct opening {
	uv_poll_t watcher;
	struct urbus_bus *file;
	struct bus_port *port;
};

struct bus_port {
	LIST_ENTRY(bus_port) entry;
	char bus[INI_MAX_NAME + 1];
	const struct bus_port_ops *ops;
	void *owner;
	struct urbus_poll *polls;
	size_t poll_count;
	uint32_t timeout_us;
	struct opening *opening;
	unsigned int results_due;
	bool failed;
	/* Its owner knows that the bus is not there. */
	bool is_told;
};

static LIST_HEAD(, bus_port) ports;
/* Where a walk that calls users goes on, since they may close any port. */
static struct bus_port *walk;

struct bus_port *bus_port_open(const char *bus, const struct bus_port_ops *ops, void *owner)
{
	struct bus_port *port = must_have(calloc(1, sizeof(*port)));

	snprintf(port->bus, sizeof(port->bus), "%s", bus);
	port->ops = ops;
	port->owner = owner;
	LIST_INSERT_HEAD(&ports, port, entry);
	follow_soon();
	return port;
}

void bus_port_set_owner(struct bus_port *port, void *owner)
{
	port->owner = owner;
	port->is_told = false;
	follow_soon();
}

bool bus_port_is_up(const struct bus_port *port)
{
	return port->opening;
}

bool bus_port_get_info(const struct bus_port *port, struct urbus_info *info)
{
	return port->opening && !urbus_bus_get_info(port->opening->file, info);
}

static void close_opening(struct bus_port *port)
{
	struct opening *opening = port->opening;

	if (opening) {
		opening->port = NULL;
		uv_close((uv_handle_t *)&opening->watcher, free_handle);
		urbus_bus_close(opening->file);
	}
	port->opening = NULL;
	port->results_due = 0;
	port->failed = false;
}

void bus_port_close(struct bus_port *port)
{
	if (!port)
		return;
	if (walk == port)
		walk = LIST_NEXT(port, entry);
	LIST_REMOVE(port, entry);

	close_opening(port);
	free(port->polls);
	free(port);
}

static void fail(struct bus_port *port)
{
	uv_poll_stop(&port->opening->watcher);
	port->failed = true;
	follow_soon();
}

static int start_polls(const struct bus_port *port, struct urbus_bus *file)
{
	struct urbus_poll *polls = must_have(calloc(port->poll_count + 1, sizeof(*polls)));
	int error;

	for (size_t i = 0; i < port->poll_count; i++) {
		polls[i] = port->polls[i];
		if (!polls[i].request.timeout_us)
			polls[i].request.timeout_us = port->timeout_us;
	}
	error = urbus_bus_set_polls(file, polls, port->poll_count, NULL);
	free(polls);
	return error;
}

void bus_port_set_polls(struct bus_port *port, const struct urbus_poll *polls, size_t count)
{
	free(port->polls);
	port->polls = count ? memcpy(must_have(calloc(count, sizeof(*polls))), polls,
				     count * sizeof(*polls)) : NULL;
	port->poll_count = count;

	/* A list that is not running would leave old values standing. */
	if (port->opening && start_polls(port, port->opening->file))
		fail(port);
}

int bus_port_submit(struct bus_port *port, const struct urbus_request *request)
{
	struct urbus_request timed = *request;
	int error;

	if (!port->opening)
		return -ENODEV;
	if (!timed.timeout_us)
		timed.timeout_us = port->timeout_us;
	error = urbus_bus_submit(port->opening->file, &timed);
	port->results_due += !error;
	return error;
}

static void deliver(struct opening *opening)
{
	struct urbus_record records[RECORDS_PER_READ];
	int count = urbus_bus_read(opening->file, records, RECORDS_PER_READ);

	if (count < 0 && count != -EAGAIN && count != -EINTR)
		fail(opening->port);

	for (int i = 0; i < count && opening->port; i++) {
		struct bus_port *port = opening->port;

		port->results_due -= records[i].type == URBUS_RECORD_RESULT;
		port->ops->record(port->owner, &records[i]);
	}
}

static void on_readable(uv_poll_t *watcher, int status, int events)
{
	(void)status;
	(void)events;
	deliver((struct opening *)watcher);
}

void bus_port_drain(struct bus_port *port, int timeout_ms)
{
	int64_t deadline = deadline_after(timeout_ms * 1000ULL + 1);
	struct opening *opening = port->opening;

	while (opening && opening->port && port->results_due && !port->failed) {
		struct pollfd readable = { .fd = urbus_bus_fd(opening->file), .events = POLLIN };

		supervisor_progress();
		if (poll(&readable, 1, milliseconds_until(deadline)) <= 0)
			return;
		deliver(opening);
	}
}

static int attach(struct bus_port *port, const char *node)
{
	struct urbus_bus *file;
	int error = urbus_bus_open(node, URBUS_OPEN_NONBLOCK, &file);

	if (!error)
		error = start_polls(port, file);
	if (error) {
		urbus_bus_close(file);
		return error;
	}

	port->opening = must_have(calloc(1, sizeof(*port->opening)));
	port->opening->file = file;
	port->opening->port = port;
	uv_poll_init(uv_default_loop(), &port->opening->watcher, urbus_bus_fd(file));
	uv_poll_start(&port->opening->watcher, UV_READABLE, on_readable);
	if (port->ops->up)
		port->ops->up(port->owner);
	return 0;
}

static struct bus_port *walk_on(const char *bus)
{
	struct bus_port *port;

	do {
		port = walk;
		walk = port ? LIST_NEXT(port, entry) : NULL;
	} while (port && strcasecmp(port->bus, bus) != 0);
	return port;
}

int ports_attach(const char *bus, const char *node, uint32_t timeout_us)
{
	struct bus_port *port;
	int error = 0;

	for (walk = LIST_FIRST(&ports); !error && (port = walk_on(bus));) {
		bool retimed = port->timeout_us != timeout_us;

		port->timeout_us = timeout_us;
		if (!port->opening)
			error = attach(port, node);
		else if (retimed && start_polls(port, port->opening->file))
			fail(port);
	}
	return error;
}

void ports_detach(const char *bus)
{
	struct bus_port *port;

	for (walk = LIST_FIRST(&ports); (port = walk_on(bus));) {
		bool was_told = port->is_told;

		port->is_told = true;
		if (port->opening) {
			close_opening(port);
			port->ops->down(port->owner);
		} else if (!was_told && port->ops->absent) {
			port->ops->absent(port->owner);
		}
	}
}

bool ports_have_failed(const char *bus)
{
	const struct bus_port *port;

	LIST_FOREACH(port, &ports, entry)
		if (port->failed && !strcasecmp(port->bus, bus))
			return true;
	return false;
}
