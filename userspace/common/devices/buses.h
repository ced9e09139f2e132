/* SPDX-License-Identifier: GPL-2.0-only */
/* Finding and opening buses. Each failure is reported with its cause and cure. */
#ifndef COMMON_BUSES_H
#define COMMON_BUSES_H

#include <stdbool.h>

#include <urbus/urbus.h>

/* These return NULL on failure. */
struct urbus_bus *open_bus(const char *node, unsigned int flags);
struct urbus_bus *open_bus_for(const char *node, enum urbus_protocol protocol, unsigned int flags);
struct urbus_list *list_buses(void);

/* The name of the bus that @node stands for, whether or not it is attached. Free it. */
char *bus_name_of(const char *node);

void explain_no_such_bus(const struct urbus_list *list, const char *node);
void explain_no_buses(void);
void explain_netlink_error(int error);
/* For the errors that any call on an open bus can return. */
void explain_bus_error(const struct urbus_bus *bus, int error);

#endif /* COMMON_BUSES_H */
