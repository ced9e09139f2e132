/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An open bus: exchanges, poll lists, and the monitor and slave roles. */
#ifndef URBUS_BUS_H
#define URBUS_BUS_H

#include <stddef.h>

#include <linux/urbus.h>

#ifdef __cplusplus
extern "C" {
#endif

struct urbus_bus;

/* urbus_bus_submit() and urbus_bus_read() return -EAGAIN instead of waiting. */
#define URBUS_OPEN_NONBLOCK	(1U << 0)
/* Enough for a monitor; whatever would transmit returns -EBADF. */
#define URBUS_OPEN_READ_ONLY	(1U << 1)

/**
 * urbus_node_path() - the path that urbus_bus_open() uses for a node
 * @node: a path, or a name without a slash, which is taken to be in /dev
 * @path: receives the path
 * @size: room in @path
 *
 * Return: 0 or -ENAMETOOLONG.
 */
int urbus_node_path(const char *node, char *path, size_t size);

/**
 * urbus_bus_open() - open a bus, as a master
 * @node: a path such as "/dev/modbus0", or a bare name such as "modbus0"
 * @flags: URBUS_OPEN_*
 * @bus: receives the handle, or NULL on failure
 *
 * A file that sysfs shows not to be a bus is refused unopened, because merely
 * opening a serial port changes its modem lines.
 *
 * Return: 0, -ENOTTY if @node is not a bus, or an error of open(2).
 */
int urbus_bus_open(const char *node, unsigned int flags, struct urbus_bus **bus);

/**
 * urbus_bus_close() - close a bus, cancelling its unsent requests
 * @bus: the handle, or NULL
 */
void urbus_bus_close(struct urbus_bus *bus);

/**
 * urbus_bus_fd() - the descriptor for an event loop to watch
 * @bus: the handle
 *
 * POLLIN means a record, POLLOUT room for a request, and POLLHUP a detached bus.
 *
 * Return: a descriptor that stays the library's to read, write and close.
 */
int urbus_bus_fd(const struct urbus_bus *bus);

/**
 * urbus_bus_name() - the kernel's name for the bus, whichever path opened it
 * @bus: the handle
 *
 * Return: a name such as "modbus0", valid until the handle is closed.
 */
const char *urbus_bus_name(const struct urbus_bus *bus);

/**
 * urbus_bus_protocol() - the protocol that the bus speaks
 * @bus: the handle
 *
 * Return: the protocol.
 */
enum urbus_protocol urbus_bus_protocol(const struct urbus_bus *bus);

/**
 * urbus_bus_get_info() - the bus's port, speed and timing as they are now
 * @bus: the handle
 * @info: receives them
 *
 * Return: 0, or -ENODEV after a detach.
 */
int urbus_bus_get_info(const struct urbus_bus *bus, struct urbus_info *info);

/**
 * urbus_bus_submit() - queue a request, whose result urbus_bus_read() brings
 * @bus: the handle
 * @request: the request, with unused fields zero
 *
 * Return: 0; -EINVAL or -EMSGSIZE if the protocol does not allow the request;
 * -EAGAIN while %URBUS_MAX_PENDING results are due; -EPERM on a listen-only
 * bus; -EOPNOTSUPP for a monitor; -ENODEV after a detach; -EINTR.
 */
int urbus_bus_submit(struct urbus_bus *bus, const struct urbus_request *request);

/**
 * urbus_bus_read() - take the records that are ready
 * @bus: the handle
 * @records: receives them
 * @count: room in @records, 1 or more
 *
 * Return: how many were taken; -EAGAIN if a non-blocking handle has none;
 * -ENODEV after the last record of a detached bus; -EINTR.
 */
int urbus_bus_read(struct urbus_bus *bus, struct urbus_record *records, size_t count);

/**
 * urbus_bus_exchange() - send one request and wait for its result
 * @bus: the handle
 * @request: the request
 * @result: receives the result
 *
 * It waits on a non-blocking handle too, and through signals.
 *
 * Return: 0 when there is a result, whose status may still be a failure;
 * -EBUSY if the handle has other records to deliver (results due, a poll list
 * or another role); or an error of urbus_bus_submit().
 */
int urbus_bus_exchange(struct urbus_bus *bus, const struct urbus_request *request,
		       struct urbus_record *result);

/**
 * urbus_bus_set_polls() - replace the handle's poll list, wholly or not at all
 * @bus: the handle
 * @polls: the entries
 * @count: their number; 0 stops polling
 * @error_index: if not NULL, receives on failure the entry at fault, or @count
 *
 * Return: 0; -EINVAL for a bad entry; -ENOSPC past %URBUS_MAX_POLLS on the bus.
 */
int urbus_bus_set_polls(struct urbus_bus *bus, const struct urbus_poll *polls, size_t count,
			size_t *error_index);

/**
 * urbus_bus_monitor() - turn the handle into a monitor of all traffic, for good
 * @bus: the handle
 *
 * Return: 0, or -EBUSY if it has results due or a poll list.
 */
int urbus_bus_monitor(struct urbus_bus *bus);

/**
 * urbus_bus_add_slave() - answer for a range of addresses; the role is for good
 * @bus: the handle
 * @first: lowest address, 1 or more
 * @last: highest address
 * @flags: %URBUS_FRAME_WIDE for two-byte CPXB addresses, else 0
 *
 * Return: 0; -EADDRINUSE if another handle answers for one of them; -EBUSY if
 * this one has results due or a poll list; -EINVAL.
 */
int urbus_bus_add_slave(struct urbus_bus *bus, unsigned int first, unsigned int last,
			unsigned int flags);

/**
 * urbus_bus_remove_slave() - stop answering for a range of addresses
 * @bus: the handle
 * @first: lowest address
 * @last: highest address
 * @flags: as for urbus_bus_add_slave()
 *
 * Return: 0 or a negative errno value.
 */
int urbus_bus_remove_slave(struct urbus_bus *bus, unsigned int first, unsigned int last,
			   unsigned int flags);

/**
 * urbus_bus_reply() - answer a request, as a slave
 * @bus: the handle
 * @request: a record of type %URBUS_RECORD_REQUEST
 * @data: the reply's data
 * @length: its length
 *
 * For a delay or a raw reply, pass the request's cookie to urbus_bus_submit().
 *
 * Return: 0; -ETIME if the master no longer waits; -EINVAL or -EMSGSIZE.
 */
int urbus_bus_reply(struct urbus_bus *bus, const struct urbus_record *request, const void *data,
		    size_t length);

/**
 * urbus_bus_reply_exception() - refuse a Modbus request, as a slave
 * @bus: the handle
 * @request: a record of type %URBUS_RECORD_REQUEST
 * @code: the exception code
 *
 * Return: as urbus_bus_reply(), or -EOPNOTSUPP on a CPXB bus.
 */
int urbus_bus_reply_exception(struct urbus_bus *bus, const struct urbus_record *request,
			      __u8 code);

#ifdef __cplusplus
}
#endif

#endif /* URBUS_BUS_H */
