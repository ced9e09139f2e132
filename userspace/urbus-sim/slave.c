// SPDX-License-Identifier: GPL-2.0-only
/* A bus in the slave role, on the event loop. */
#include <errno.h>
#include <stdlib.h>

#include "devices/buses.h"
#include "sim.h"

static struct urbus_bus *bus;
static sim_request_handler *handler;

static void on_readable(uv_poll_t *watcher, int status, int events)
{
	struct urbus_record request;
	int count = urbus_bus_read(bus, &request, 1);

	(void)status;
	(void)events;
	if (count > 0) {
		handler(bus, &request);
	} else if (count != -EAGAIN && count != -EINTR) {
		explain_bus_error(bus, count);
		uv_poll_stop(watcher);
		sim_stop(EXIT_FAILURE);
	}
}

struct urbus_bus *sim_open_slave(const char *node, enum urbus_protocol protocol,
				 sim_request_handler *handle)
{
	static uv_poll_t watcher;

	bus = open_bus_for(node, protocol, URBUS_OPEN_NONBLOCK);
	if (!bus)
		return NULL;

	handler = handle;
	uv_poll_init(uv_default_loop(), &watcher, urbus_bus_fd(bus));
	uv_poll_start(&watcher, UV_READABLE, on_readable);
	return bus;
}

bool sim_claim(struct urbus_bus *bus, unsigned int id, bool wanted)
{
	int error = wanted ? urbus_bus_add_slave(bus, id, id, 0) :
			     urbus_bus_remove_slave(bus, id, id, 0);

	if (error == -EADDRINUSE)
		report("another program answers as %u on this bus; choose another ID", id);
	else if (error)
		explain_bus_error(bus, error);
	return !error;
}
