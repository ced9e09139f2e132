// SPDX-License-Identifier: GPL-2.0-only
/* The port's timing, and sending on it. */
#include <linux/math64.h>
#include <linux/tty_driver.h>

#include "bus.h"

#define URBUS_SLOWEST_BAUD	50U
/* An FTDI adapter delivers every 16 ms; a 16550A after four idle characters. */
#define URBUS_SLACK_NS		(20 * NSEC_PER_MSEC)
#define URBUS_SLACK_CHARS	6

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

/* When the protocol's silence will have followed all that was sent or heard. */
s64 urbus_line_silent_at(const struct urbus_bus *bus)
{
	return max(bus->line.end_ns, bus->stream.last_byte_ns) + bus->stream.timing.silence_ns;
}

/* On a busy machine, received bytes can wait for their worker for longer than the silence. */
bool urbus_line_has_undelivered(const struct urbus_bus *bus)
{
	return work_pending(&bus->tty->port->buf.work);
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
	flush_work(&bus->line.work);
}

static bool urbus_line_is_open(struct urbus_bus *bus)
{
	struct tty_struct *tty = bus->tty;

	if (bus->line.closed && !READ_ONCE(tty->closing)) {
		/* tty_port_close() shuts the port down before it clears tty->closing. */
		smp_rmb();
		bus->line.closed = !tty_port_initialized(tty->port);
	}
	return !bus->line.closed;
}

/*
 * Call once the last frame should have left. If it has not, it must not leave
 * later, when it would pass for a newer one.
 */
bool urbus_line_check_stall(struct urbus_bus *bus)
{
	struct urbus_line *line = &bus->line;

	lockdep_assert_held(&bus->lock);

	if (line->written == line->wire.length && urbus_line_is_open(bus) &&
	    !tty_chars_in_buffer(bus->tty))
		return false;

	bus->counters.stalls++;
	line->written = line->wire.length;
	line->flushing = true;
	clear_bit(TTY_DO_WRITE_WAKEUP, &bus->tty->flags);
	schedule_work(&line->work);
	return true;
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
	lockdep_assert_held(&bus->lock);

	bus->line.wire = *wire;
	bus->line.written = 0;
	urbus_line_write(bus);
	urbus_traffic_sent(bus, wire, now);
}

static void urbus_line_work(struct work_struct *work)
{
	struct urbus_bus *bus = container_of(work, struct urbus_bus, line.work);
	struct urbus_line *line = &bus->line;
	struct tty_struct *tty;

	spin_lock_bh(&bus->lock);
	tty = bus->tty;
	if (tty && line->flushing) {
		bool open = urbus_line_is_open(bus);

		/* This may sleep. The tty stays, since detaching waits for this work. */
		spin_unlock_bh(&bus->lock);
		if (open)
			tty_driver_flush_buffer(tty);
		spin_lock_bh(&bus->lock);
		line->flushing = false;
		line->end_ns = max_t(s64, line->end_ns, ktime_get_ns());
	} else if (tty && line->written < line->wire.length) {
		urbus_line_write(bus);
	}
	urbus_bus_run(bus);
	spin_unlock_bh(&bus->lock);
}

void urbus_line_init(struct urbus_bus *bus, const struct tty_struct *tty)
{
	/*
	 * Each INIT_WORK() is a lock class, and two are needed. Flushing a pty takes a
	 * flip buffer's lock. Only a serial port has a last close, which waits for the
	 * work under such a lock.
	 */
	if (tty->driver->type == TTY_DRIVER_TYPE_PTY)
		INIT_WORK(&bus->line.work, urbus_line_work);
	else
		INIT_WORK(&bus->line.work, urbus_line_work);
}
