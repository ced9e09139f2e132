/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The buses that are attached, from generic netlink. Anyone may ask. */
#ifndef URBUS_LIST_H
#define URBUS_LIST_H

#include <stddef.h>

#include <linux/urbus.h>

#ifdef __cplusplus
extern "C" {
#endif

struct urbus_list;
/* A bus as a list or an event describes it. It lives as long as they do. */
struct urbus_summary;

/**
 * urbus_list_read() - list the buses, sorted by name
 * @list: receives the list, or NULL on failure
 *
 * Return: 0, -ENOPKG if the urbus module is not loaded, or another negative
 * errno value.
 */
int urbus_list_read(struct urbus_list **list);

/**
 * urbus_list_free() - free a list and its summaries
 * @list: the list, or NULL
 */
void urbus_list_free(struct urbus_list *list);

/**
 * urbus_list_count() - the length of a list
 * @list: the list
 *
 * Return: the number of buses.
 */
size_t urbus_list_count(const struct urbus_list *list);

/**
 * urbus_list_get() - a bus by position
 * @list: the list
 * @index: from 0
 *
 * Return: its summary, or NULL past the end.
 */
const struct urbus_summary *urbus_list_get(const struct urbus_list *list, size_t index);

/**
 * urbus_list_find() - a bus by name
 * @list: the list
 * @name: such as "modbus0"
 *
 * Return: its summary, or NULL.
 */
const struct urbus_summary *urbus_list_find(const struct urbus_list *list, const char *name);

/**
 * urbus_summary_name() - the name of a bus
 * @summary: the bus
 *
 * Return: a name such as "modbus0".
 */
const char *urbus_summary_name(const struct urbus_summary *summary);

/**
 * urbus_summary_protocol() - the protocol of a bus
 * @summary: the bus
 *
 * Return: the protocol.
 */
enum urbus_protocol urbus_summary_protocol(const struct urbus_summary *summary);

/**
 * urbus_summary_tty() - the port of a bus
 * @summary: the bus
 *
 * Return: its name under /dev; NULL in an event about a device or an error.
 */
const char *urbus_summary_tty(const struct urbus_summary *summary);

/**
 * urbus_summary_baud() - the speed of a bus
 * @summary: the bus
 *
 * Return: the speed; 0 in an event about a device or an error.
 */
unsigned int urbus_summary_baud(const struct urbus_summary *summary);

#ifdef __cplusplus
}
#endif

#endif /* URBUS_LIST_H */
