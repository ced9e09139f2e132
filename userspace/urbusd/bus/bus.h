/* SPDX-License-Identifier: GPL-2.0-only */
/* The site's buses, named by their tty, for the modules that have devices on them. */
#ifndef URBUSD_BUS_H
#define URBUSD_BUS_H

#include <urbus/urbus.h>

#include "module.h"

/**
 * struct bus_claim - a request that a module will send, for --check to judge
 * @section: whose it is
 * @bus: the name of a [bus] section
 * @bus_line: where that was written
 * @protocol: what the bus must speak
 * @device: tells apart the devices of one section, such as the rows of a file
 * @line: where its address was written
 * @origin: if that was in another file, which one and where; it is copied
 * @request: the frame
 * @reply_data: bytes in its reply, between the address (for Modbus, the function) and the checksum
 * @is_polled: it is in a poll list, and so counts towards the sweep and its limit
 * @period_ms: if so, its period; 0 for every sweep
 * @gap_ms: the extra silence before it
 * @spare_polls: the further entries that it may become, if its device refuses it
 */
struct bus_claim {
	const struct section *section;
	const char *bus;
	int bus_line;
	enum urbus_protocol protocol;
	size_t device;
	int line;
	const char *origin;
	const struct urbus_frame *request;
	unsigned int reply_data;
	bool is_polled;
	uint32_t period_ms;
	uint32_t gap_ms;
	unsigned int spare_polls;
};

/*
 * Call from a module's check. The bus module then reports unknown buses, mixed
 * protocols, addresses that two devices have, requests that another device
 * would obey, and lists that are too long.
 */
void bus_claim(const struct bus_claim *claim);

/* One user's file on a bus, which is opened again whenever the bus returns. */
struct bus_port;

/**
 * struct bus_port_ops - always called from the loop, and never after bus_port_close()
 * @up: may be NULL. The bus is there, and the poll list is running
 * @down: it has gone. Nothing is known any more, and no result will come.
 * @record: a result or a poll record, with the cookie of its request
 * @absent: may be NULL. The bus was looked for, after an open or a new owner, and is not there.
 */
struct bus_port_ops {
	void (*up)(void *owner);
	void (*down)(void *owner);
	void (*record)(void *owner, const struct urbus_record *record);
	void (*absent)(void *owner);
};

/* It starts down. It outlasts reloads, and follows its [bus] section to another tty. */
struct bus_port *bus_port_open(const char *bus, const struct bus_port_ops *ops, void *owner);
/* Cancels what is unsent. Takes NULL, and may be called from the port's own callbacks. */
void bus_port_close(struct bus_port *port);
void bus_port_set_owner(struct bus_port *port, void *owner);
bool bus_port_is_up(const struct bus_port *port);
/* Returns false while it is down. */
bool bus_port_get_info(const struct bus_port *port, struct urbus_info *info);

/* Replaces the list with a copy of @polls. Each entry then reports its first outcome anew. */
void bus_port_set_polls(struct bus_port *port, const struct urbus_poll *polls, size_t count);
/* Returns 0 if a record or ->down will follow, else an error as urbus_bus_submit(). */
int bus_port_submit(struct bus_port *port, const struct urbus_request *request);
/* Before a port is closed: waits for its results, and holds up the loop meanwhile. */
void bus_port_drain(struct bus_port *port, int timeout_ms);

#endif /* URBUSD_BUS_H */
