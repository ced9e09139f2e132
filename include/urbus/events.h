/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Events of all buses, from generic netlink. */
#ifndef URBUS_EVENTS_H
#define URBUS_EVENTS_H

#include <stdint.h>

#include <urbus/list.h>

#ifdef __cplusplus
extern "C" {
#endif

struct urbus_listener;
struct urbus_event;

/**
 * urbus_listener_open() - start receiving every event but changes of value
 * @listener: receives the listener, or NULL on failure
 *
 * To track the buses without a gap, open the listener and then read the list.
 *
 * Return: 0, -ENOPKG if the urbus module is not loaded, or another negative
 * errno value.
 */
int urbus_listener_open(struct urbus_listener **listener);

/**
 * urbus_listener_add_values() - receive changes of value too, with their payloads
 * @listener: the listener
 *
 * Return: 0, or -EPERM without CAP_NET_ADMIN; the listener works on either way.
 */
int urbus_listener_add_values(struct urbus_listener *listener);

/**
 * urbus_listener_only_buses() - be woken only when a bus is added or removed
 * @listener: the listener
 *
 * Return: 0 or a negative errno value.
 */
int urbus_listener_only_buses(struct urbus_listener *listener);

/**
 * urbus_listener_close() - stop listening, and free the listener and its event
 * @listener: the listener, or NULL
 */
void urbus_listener_close(struct urbus_listener *listener);

/**
 * urbus_listener_fd() - the descriptor for an event loop to watch for POLLIN
 * @listener: the listener
 *
 * On any readiness, POLLERR included, call urbus_listener_read() until -EAGAIN.
 *
 * Return: a descriptor that stays the library's to read and close.
 */
int urbus_listener_fd(const struct urbus_listener *listener);

/**
 * urbus_listener_read() - take the next event, without waiting
 * @listener: the listener
 * @event: receives the event, valid until the next call; NULL on failure
 *
 * Return: 0; -EAGAIN if there is none; -ENOBUFS, once, when events were lost
 * because the caller fell behind (reading may go on); -ENOPKG when the module
 * was unloaded (only a new listener hears its next load).
 */
int urbus_listener_read(struct urbus_listener *listener, const struct urbus_event **event);

/**
 * urbus_event_type() - what happened
 * @event: the event
 *
 * Return: %URBUS_CMD_BUS_ADDED or a later command. Pass over unknown ones.
 */
enum urbus_genl_command urbus_event_type(const struct urbus_event *event);

/**
 * urbus_event_type_name() - name a type of event
 * @type: &enum urbus_genl_command
 *
 * Return: a static word such as "device-down", or "unknown".
 */
const char *urbus_event_type_name(unsigned int type);

/**
 * urbus_event_bus() - where it happened
 * @event: the event
 *
 * Return: the bus.
 */
const struct urbus_summary *urbus_event_bus(const struct urbus_event *event);

/**
 * urbus_event_timestamp_ns() - when it happened
 * @event: the event
 *
 * Return: the time on CLOCK_MONOTONIC, as in records.
 */
uint64_t urbus_event_timestamp_ns(const struct urbus_event *event);

/**
 * urbus_event_status() - the outcome that caused the event
 * @event: the event
 *
 * Return: an &enum urbus_status, or -ENODATA for a bus added or removed.
 */
int urbus_event_status(const struct urbus_event *event);

/**
 * urbus_event_request() - the request that the event is about
 * @event: the event
 *
 * Return: its address and function and, in a change of value only, its data;
 * NULL if no request is concerned.
 */
const struct urbus_frame *urbus_event_request(const struct urbus_event *event);

/**
 * urbus_event_reply() - the new answer in a change of value
 * @event: the event
 *
 * Return: the reply, as a record would hold it; NULL if there is none.
 */
const struct urbus_frame *urbus_event_reply(const struct urbus_event *event);

/**
 * urbus_event_suppressed() - errors that the rate limit withheld before this one
 * @event: the event
 *
 * Return: their number.
 */
unsigned int urbus_event_suppressed(const struct urbus_event *event);

/**
 * urbus_event_lost() - events of this bus that the kernel's queue had no room for
 * @event: the event
 *
 * Return: their number.
 */
unsigned int urbus_event_lost(const struct urbus_event *event);

#ifdef __cplusplus
}
#endif

#endif /* URBUS_EVENTS_H */
