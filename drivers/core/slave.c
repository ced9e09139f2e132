// SPDX-License-Identifier: GPL-2.0-only
/*
 * The slave role. Only the latest request on the wire can be answered, and only
 * once: a reply that came after the master had moved on would collide with its
 * next exchange, or pass for the answer to it.
 */
#include <linux/bitmap.h>
#include <linux/mm.h>
#include <linux/slab.h>

#include "bus.h"

static bool urbus_slave_range_is_taken(struct urbus_file *file, u32 first, u32 last)
{
	struct urbus_file *other;

	list_for_each_entry(other, &file->bus->slave.files, role_node)
		if (other != file && find_next_bit(other->addresses, last + 1, first) <= last)
			return true;
	return false;
}

int urbus_slave_set(struct urbus_file *file, const struct urbus_address_range *range, bool add)
{
	bool wide = range->flags & URBUS_FRAME_WIDE;
	u32 first = range->first | (wide ? URBUS_DEVICE_WIDE : 0);
	u32 last = range->last | (wide ? URBUS_DEVICE_WIDE : 0);
	struct urbus_bus *bus = file->bus;
	int err;

	lockdep_assert_held(&file->mutex);

	if (range->flags & ~URBUS_FRAME_WIDE || !URBUS_RESERVED_IS_ZERO(range) || !range->first ||
	    first > last || (wide ? !urbus_ops(bus)->has_wide : last > U8_MAX))
		return -EINVAL;
	if (!add && file->role != URBUS_ROLE_SLAVE)
		return -EOPNOTSUPP;

	if (!file->addresses)
		file->addresses = kvcalloc(BITS_TO_LONGS(URBUS_DEVICE_KEYS), sizeof(long),
					   GFP_KERNEL_ACCOUNT);
	if (!file->addresses)
		return -ENOMEM;

	/* Refuse before changing the file's role, and again in case another file got in between. */
	spin_lock_bh(&bus->lock);
	err = add && urbus_slave_range_is_taken(file, first, last) ? -EADDRINUSE : 0;
	spin_unlock_bh(&bus->lock);
	if (!err)
		err = urbus_queue_set_role(file, URBUS_ROLE_SLAVE, &bus->slave.files);
	if (err)
		return err;

	spin_lock_bh(&bus->lock);
	if (!add)
		bitmap_clear(file->addresses, first, last - first + 1);
	else if (urbus_slave_range_is_taken(file, first, last))
		err = -EADDRINUSE;
	else
		bitmap_set(file->addresses, first, last - first + 1);
	spin_unlock_bh(&bus->lock);
	return err;
}

/* The latest request as a device with the given address width reads it. */
static bool urbus_slave_read_request(const struct urbus_bus *bus, bool wide,
				     struct urbus_wire *request)
{
	*request = bus->stream.requests[0];
	return wide == request->wide || urbus_stream_other_width(&bus->stream, request);
}

static void urbus_slave_deliver(struct urbus_bus *bus, bool wide, s64 time_ns)
{
	struct urbus_record *record;
	struct urbus_wire request;
	struct urbus_file *file;
	bool broadcast;

	if (!urbus_slave_read_request(bus, wide, &request))
		return;

	broadcast = !urbus_wire_address(&request);
	record = urbus_record_wire(bus, &request, URBUS_STATUS_OK, time_ns);
	record->type = URBUS_RECORD_REQUEST;
	record->cookie = bus->slave.cookie;

	list_for_each_entry(file, &bus->slave.files, role_node) {
		if (!broadcast && !test_bit(urbus_device_key(&request), file->addresses))
			continue;
		urbus_queue_record(file, record);
		bus->counters.slave_requests++;
		if (!broadcast) {
			bus->slave.answerable = true;
			/* So that the master's retry of a write does not read as its reply. */
			bus->stream.awaiting = false;
		}
	}
}

/* Take note of something from the wire. */
void urbus_slave_notice(struct urbus_bus *bus, const struct urbus_sighting *sighting)
{
	lockdep_assert_held(&bus->lock);

	if (sighting->kind == URBUS_SAW_ECHO)
		return;
	/* Any other junk may have been the master's next request, damaged. */
	if (sighting->kind == URBUS_SAW_JUNK &&
	    urbus_only_glitches(sighting->wire.bytes, sighting->wire.length))
		return;
	bus->slave.answerable = false;
	bus->slave.replying = false;

	if (sighting->kind != URBUS_SAW_REQUEST || list_empty(&bus->slave.files))
		return;
	bus->slave.cookie++;
	urbus_slave_deliver(bus, false, sighting->time_ns);
	urbus_slave_deliver(bus, true, sighting->time_ns);
}

/* When the master must be taken to have given up. */
static s64 urbus_slave_too_late_at(const struct urbus_bus *bus)
{
	return bus->stream.asked_ns + urbus_us_to_ns(urbus_timeout_us(bus));
}

static int urbus_slave_accept(struct urbus_file *file, const struct urbus_request *reply)
{
	struct urbus_bus *bus = file->bus;
	struct urbus_slave *slave = &bus->slave;
	struct urbus_wire request;
	int err;

	if (!bus->tty)
		return -ENODEV;
	if (bus->settings.listen_only)
		return -EPERM;
	if (reply->timeout_us || reply->retries || !reply->frame.address)
		return -EINVAL;
	if (reply->cookie != slave->cookie || !slave->answerable ||
	    ktime_get_ns() >= urbus_slave_too_late_at(bus))
		return -ETIME;

	if (!urbus_slave_read_request(bus, reply->frame.flags & URBUS_FRAME_WIDE, &request) ||
	    urbus_wire_address(&request) != reply->frame.address ||
	    !test_bit(urbus_device_key(&request), file->addresses))
		return -EINVAL;

	err = urbus_ops(bus)->encode_reply(&request, &reply->frame,
					   reply->flags & URBUS_REQUEST_RAW, &slave->reply);
	if (err)
		return err;

	/* Its echo is to be read in the width that was answered. */
	bus->stream.requests[0] = request;
	slave->gap_us = reply->gap_us;
	slave->answerable = false;
	slave->replying = true;
	urbus_bus_run(bus);
	return 0;
}

int urbus_slave_reply(struct urbus_file *file, const struct urbus_request *reply)
{
	int err;

	spin_lock_bh(&file->bus->lock);
	err = urbus_slave_accept(file, reply);
	spin_unlock_bh(&file->bus->lock);
	return err;
}

/* Send the waiting reply if its time has come. Returns when to call again. */
s64 urbus_slave_run(struct urbus_bus *bus, s64 now)
{
	struct urbus_stream *stream = &bus->stream;
	struct urbus_slave *slave = &bus->slave;
	s64 gap_ns, due_ns, too_late_ns;

	if (!slave->replying)
		return URBUS_NEVER;

	gap_ns = urbus_us_to_ns(slave->gap_us);
	too_late_ns = urbus_slave_too_late_at(bus) + gap_ns;
	if (now >= too_late_ns || bus->settings.listen_only) {
		slave->replying = false;
		return URBUS_NEVER;
	}

	/* Bytes that followed the request may be the start of the master's next one. */
	if (stream->length || bus->line.state == URBUS_LINE_FLUSHING)
		return too_late_ns;

	due_ns = max(urbus_line_silent_at(bus), stream->asked_ns + urbus_ops(bus)->reply_delay_ns) +
		 gap_ns;
	if (now < due_ns)
		return due_ns;
	if (urbus_line_has_undelivered(bus))
		return now + stream->timing.char_ns;

	slave->replying = false;
	if (bus->line.state == URBUS_LINE_STUCK)
		urbus_line_nudge(bus, now);
	if (!urbus_line_check_stall(bus)) {
		bus->counters.slave_replies++;
		urbus_line_send(bus, &slave->reply, now);
		urbus_stream_expect_echo(stream, &slave->reply, bus->line.end_ns);
	}
	return URBUS_NEVER;
}
