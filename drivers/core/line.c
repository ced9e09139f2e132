// SPDX-License-Identifier: GPL-2.0-only
/* The port's timing, and sending on it. */
#include <linux/math64.h>
#include <linux/tty_driver.h>

#include "bus.h"

#define URBUS_SLOWEST_BAUD	50U
/* An FTDI adapter delivers every 16 ms; a 16550A after four idle characters. */
#define URBUS_SLACK_NS		(20 * NSEC_PER_MSEC)
#define URBUS_SLACK_CHARS	6
/* The serial core lets RTS lead a frame by 100 ms at most. The rest is for late timers. */
#define URBUS_LONGEST_LEAD_NS	(120 * NSEC_PER_MSEC)
/* How often a stuck queue is looked at. */
#define URBUS_QUEUE_WATCH_NS	(20 * NSEC_PER_MSEC)

void urbus_line_update_timing(struct urbus_bus *bus)
{
	struct urbus_timing *timing = &bus->stream.timing;

	lockdep_assert_held(&bus->lock);

	timing->silence_ns = max_t(s64, urbus_ops(bus)->silence_ns(bus->line.baud, timing->char_ns),
				   urbus_us_to_ns(bus->settings.silence_us));
	timing->slack_ns = urbus_us_to_ns(bus->settings.slack_us) ?:
			   max_t(s64, URBUS_SLACK_NS, URBUS_SLACK_CHARS * timing->char_ns);
}

/* A request's timeout counts from when its last bit leaves. */
static void urbus_line_set_end(struct urbus_bus *bus, s64 end_ns)
{
	bus->line.end_ns = end_ns;
	if (bus->master.active)
		bus->master.exchange.end_ns = end_ns;
}

void urbus_line_set_termios(struct urbus_bus *bus, struct tty_struct *tty)
{
	u32 baud = max(tty_get_baud_rate(tty), URBUS_SLOWEST_BAUD);
	s64 char_ns = DIV_ROUND_UP_ULL((u64)tty_get_frame_size(tty->termios.c_cflag) * NSEC_PER_SEC,
				       baud);
	struct urbus_line *line = &bus->line;

	spin_lock_bh(&bus->lock);
	if (baud != line->baud || char_ns != bus->stream.timing.char_ns) {
		s64 now = ktime_get_ns();

		/* What is still in the driver may leave at the new speed. Silence starts afresh. */
		if (line->end_ns > now)
			urbus_line_set_end(bus, max(line->end_ns, now + line->written * char_ns));
		else
			line->end_ns = now;

		line->baud = baud;
		bus->stream.timing.char_ns = char_ns;
		bus->master.exchange.timely_replies = 0;
		urbus_line_update_timing(bus);
		urbus_bus_run(bus);
	}
	spin_unlock_bh(&bus->lock);
}

void urbus_line_note_delivery(struct urbus_bus *bus, const u8 *flags, size_t count, s64 now)
{
	struct urbus_line *line = &bus->line;

	/* The tty layer divides a delivery where one of its buffers ends. */
	if (now - line->delivery_ns >= bus->stream.timing.char_ns ||
	    line->delivery_ns != bus->stream.last_byte_ns)
		line->delivery = 0;
	if (flags && memchr_inv(flags, TTY_NORMAL, count))
		count = UINT_MAX;
	line->delivery = min_t(u64, (u64)line->delivery + count, UINT_MAX);
	line->delivery_ns = now;
}

/*
 * By when the last byte that was heard had ended. A UART delivers fewer bytes than its
 * trigger level only after an error, or once the wire has been idle for a fixed time:
 *
 *   wire       01 03 04 00 00 00 01 3b f3 ...........
 *   delivered                         ^ 8 bytes      ^ 1 byte, 4 characters late
 */
static s64 urbus_line_heard_at(const struct urbus_bus *bus)
{
	const struct urbus_line *line = &bus->line;
	s64 last_ns = bus->stream.last_byte_ns;

	if (line->delivery >= bus->settings.rx_trigger || line->delivery_ns != last_ns ||
	    bus->receiving)
		return last_ns;
	return last_ns - (s64)bus->settings.rx_idle_bits * (u32)(NSEC_PER_SEC / line->baud);
}

/* When the protocol's silence will have followed all that was sent or heard. */
s64 urbus_line_silent_at(const struct urbus_bus *bus)
{
	return max(bus->line.end_ns, urbus_line_heard_at(bus)) + bus->stream.timing.silence_ns;
}

/*
 * On a busy machine, received bytes can wait for their worker for longer than the
 * silence, and a frame sent then would collide with the rest of them. The tty layer
 * has no call that tells; looking at its work item changes nothing in it.
 */
bool urbus_line_has_undelivered(const struct urbus_bus *bus)
{
	return bus->receiving || work_pending(&bus->tty->port->buf.work);
}

void urbus_line_wait_for_flush(struct urbus_bus *bus)
{
	flush_work(&bus->line.flush_work);
}

/*
 * The port's last close comes before the discipline's, and long before if a file
 * that was hung up holds the tty. A closed port gets no hangup when its device
 * goes, so from here on its driver must not be called.
 */
void urbus_line_close(struct urbus_bus *bus)
{
	spin_lock_bh(&bus->lock);
	bus->line.closed = true;
	spin_unlock_bh(&bus->lock);
	urbus_line_wait_for_flush(bus);
}

static bool urbus_line_is_open(struct urbus_bus *bus)
{
	struct tty_struct *tty = bus->tty;

	if (bus->line.closed && !READ_ONCE(tty->closing)) {
		/* tty_port_close() shuts the port down before it clears tty->closing. */
		smp_rmb();
		bus->line.closed = !tty_port_initialized(tty->port);
	}
	return !bus->line.closed && !tty_port_suspended(tty->port);
}

/*
 * In RS-485 mode a driver holds a frame back while RTS leads it. No call tells a
 * discipline for how long, and rts_delay_us may not have been set. So a frame that is
 * still queued when its timeout has passed gets that time, and its timeout starts anew.
 */
void urbus_line_allow_for_delay(struct urbus_bus *bus, s64 now)
{
	struct urbus_line *line = &bus->line;
	s64 frame_ns = line->wire.length * bus->stream.timing.char_ns;
	s64 limit_ns = bus->master.exchange.start_ns + URBUS_LONGEST_LEAD_NS + frame_ns;
	bool was_delayed = line->was_delayed;

	line->was_delayed = now < limit_ns && urbus_line_is_open(bus) &&
			    tty_chars_in_buffer(bus->tty);
	if (line->was_delayed || was_delayed)
		urbus_line_set_end(bus, now + frame_ns);
}

static void urbus_line_set_stuck(struct urbus_line *line)
{
	line->state = URBUS_LINE_STUCK;
	line->queued = 0;
}

/*
 * Call once the last frame should have left. If it has not, it must not leave
 * later, when it would pass for a newer one. Not every driver can see to that:
 * usb-serial has no flush_buffer.
 */
bool urbus_line_check_stall(struct urbus_bus *bus)
{
	struct urbus_line *line = &bus->line;
	struct tty_struct *tty = bus->tty;
	bool open = urbus_line_is_open(bus);
	bool queued = open && tty_chars_in_buffer(tty);

	lockdep_assert_held(&bus->lock);

	if (line->written == line->wire.length && line->state == URBUS_LINE_READY && open &&
	    !queued)
		return false;

	bus->counters.stalls++;
	line->written = line->wire.length;
	clear_bit(TTY_DO_WRITE_WAKEUP, &tty->flags);

	/* A pty has no queue, and a frame that was cut short there is harmless. */
	if (!queued || line->state != URBUS_LINE_READY)
		return true;
	if (tty->ops->flush_buffer) {
		line->state = URBUS_LINE_FLUSHING;
		schedule_work(&line->flush_work);
	} else {
		urbus_line_set_stuck(line);
	}
	return true;
}

/*
 * After a failed transfer, usb-serial moves what is left in its queue only at the
 * next write. So write a byte that starts no frame, and spoils the CRC of one that
 * it joins. Returns until when the queue is worth waiting for.
 */
s64 urbus_line_nudge(struct urbus_bus *bus, s64 now)
{
	static const u8 filler = 0xff;
	struct urbus_line *line = &bus->line;
	struct tty_struct *tty = bus->tty;

	lockdep_assert_held(&bus->lock);

	/* One is enough for as long as nothing moves. */
	if (!line->nudged && now >= line->moved_ns + URBUS_QUEUE_WATCH_NS &&
	    urbus_line_is_open(bus) && tty->ops->write(tty, &filler, 1) > 0) {
		bus->counters.tx_bytes++;
		line->queued = tty_chars_in_buffer(tty);
		line->moved_ns = now;
		line->nudged = true;
	}
	return line->moved_ns + line->wire.length * bus->stream.timing.char_ns +
	       bus->stream.timing.slack_ns + 2 * URBUS_QUEUE_WATCH_NS;
}

/* See whether a stuck frame has left. If not, returns when to look again. */
s64 urbus_line_watch_queue(struct urbus_bus *bus, s64 now)
{
	unsigned int queued = urbus_line_is_open(bus) ? tty_chars_in_buffer(bus->tty) : 0;
	struct urbus_line *line = &bus->line;

	if (queued != line->queued) {
		line->queued = queued;
		line->moved_ns = now;
		line->nudged = false;
	}
	if (queued)
		return now + URBUS_QUEUE_WATCH_NS;

	/* The adapter may have only just begun to send it, and its device will answer. */
	line->state = URBUS_LINE_READY;
	line->end_ns = now + (line->wire.length + 1) * bus->stream.timing.char_ns +
		       urbus_us_to_ns(urbus_turnaround_us(bus));
	urbus_master_sent_late(bus, &line->wire, line->end_ns, now);
	return URBUS_NEVER;
}

static void urbus_line_write(struct urbus_bus *bus)
{
	struct urbus_line *line = &bus->line;
	struct tty_struct *tty = bus->tty;
	int taken;

	if (!urbus_line_is_open(bus))
		return;

	set_bit(TTY_DO_WRITE_WAKEUP, &tty->flags);
	taken = tty->ops->write(tty, line->wire.bytes + line->written,
				line->wire.length - line->written);
	if (taken <= 0)
		return;

	line->written = min_t(unsigned int, line->written + taken, line->wire.length);
	if (line->written == line->wire.length)
		clear_bit(TTY_DO_WRITE_WAKEUP, &tty->flags);

	/* No driver says when its last bit leaves, so work it out. */
	urbus_line_set_end(bus, max_t(s64, line->end_ns, ktime_get_ns()) +
				taken * bus->stream.timing.char_ns);
	bus->counters.tx_bytes += taken;
}

void urbus_line_send(struct urbus_bus *bus, const struct urbus_wire *wire, s64 now)
{
	s64 rts_delay_ns = urbus_us_to_ns(bus->settings.rts_delay_us);

	lockdep_assert_held(&bus->lock);

	bus->line.wire = *wire;
	bus->line.written = 0;
	bus->line.was_delayed = false;
	urbus_line_write(bus);
	if (rts_delay_ns)
		urbus_line_set_end(bus, max(bus->line.end_ns, now) + rts_delay_ns);
	urbus_traffic_sent(bus, wire, now);
}

static void urbus_line_write_work(struct work_struct *work)
{
	struct urbus_bus *bus = container_of(work, struct urbus_bus, line.write_work);

	spin_lock_bh(&bus->lock);
	if (bus->tty && !READ_ONCE(urbus_is_asleep) && bus->line.written < bus->line.wire.length)
		urbus_line_write(bus);
	urbus_bus_run(bus);
	spin_unlock_bh(&bus->lock);
}

static void urbus_line_flush_work(struct work_struct *work)
{
	struct urbus_bus *bus = container_of(work, struct urbus_bus, line.flush_work);
	struct urbus_line *line = &bus->line;
	struct tty_struct *tty;
	bool emptied = true;

	spin_lock_bh(&bus->lock);
	tty = bus->tty && urbus_line_is_open(bus) ? bus->tty : NULL;
	spin_unlock_bh(&bus->lock);

	/* The port stays usable, since detaching, its last close and system sleep wait for this. */
	if (tty) {
		tty_driver_flush_buffer(tty);
		emptied = !tty_chars_in_buffer(tty);
	}

	spin_lock_bh(&bus->lock);
	if (emptied)
		line->state = URBUS_LINE_READY;
	else
		urbus_line_set_stuck(line);
	line->end_ns = max_t(s64, line->end_ns, ktime_get_ns());
	urbus_bus_run(bus);
	spin_unlock_bh(&bus->lock);
}

void urbus_line_init(struct urbus_bus *bus)
{
	INIT_WORK(&bus->line.write_work, urbus_line_write_work);
	INIT_WORK(&bus->line.flush_work, urbus_line_flush_work);
}
