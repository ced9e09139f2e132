// SPDX-License-Identifier: GPL-2.0-only
/* What a port hears, and when its UART or USB adapter passes that on. */

#include <linux/math64.h>
#include <linux/tty.h>
#include <linux/tty_flip.h>

#include "sim.h"

/* A 16550A gives up on its trigger level after this many idle characters. */
#define SIM_IDLE_CHARS		4
/* An FTDI adapter sends a full packet without waiting for its latency timer. */
#define SIM_USB_PACKET		62

static unsigned int sim_receiver_threshold(const struct sim_receiver *rx)
{
	return rx->batch_us ? SIM_USB_PACKET : rx->trigger;
}

/* When a character that ended at @end is delivered, if no other follows. */
static ktime_t sim_receiver_timeout(const struct sim_port *port, ktime_t end)
{
	u32 period = port->rx.batch_us * NSEC_PER_USEC;

	if (period)
		return (div_u64(end, period) + 1) * period;
	return ktime_add_ns(end, (SIM_IDLE_CHARS * port->tx.line.char_time) >> SIM_FRACTION_BITS);
}

void sim_receiver_deliver(struct sim_port *port)
{
	struct sim_receiver *rx = &port->rx;
	unsigned int i;

	if (!rx->count)
		return;

	/* With the flip buffer full, characters are lost as in an overrun. */
	for (i = 0; i < rx->count; i++)
		tty_insert_flip_char(&port->tty_port, rx->fifo[i] & U8_MAX,
				     rx->fifo[i] & SIM_FRAMING_ERROR ? TTY_FRAME : TTY_NORMAL);
	rx->count = 0;
	tty_flip_buffer_push(&port->tty_port);
}

/* @character has just ended, at @sender->due. */
void sim_receiver_hear(struct sim_port *port, const struct sim_sender *sender, u16 character)
{
	struct sim_receiver *rx = &port->rx;

	if (port->tx.state == SIM_SENDING && !rx->echo)
		return;

	if (!sim_lines_agree(&port->tx.line, &sender->line))
		character = (sim_wire_garble(port->wire, character) & port->tx.line.data_mask) |
			    SIM_FRAMING_ERROR;

	/* As in the 8250 driver, errors go unreported without INPCK. */
	if (!(rx->input_flags & INPCK))
		character &= U8_MAX;
	else if (character & SIM_FRAMING_ERROR && rx->input_flags & IGNPAR)
		return;

	if (rx->count && rx->due < sender->due)
		sim_receiver_deliver(port);

	rx->fifo[rx->count++] = character;
	if (rx->count >= sim_receiver_threshold(rx))
		sim_receiver_deliver(port);
	else
		rx->due = sim_receiver_timeout(port, sender->due);
}

/* The port's next delivery, given that @sender, or nobody, has the wire to itself. */
ktime_t sim_receiver_deadline(const struct sim_port *port, struct sim_sender *sender)
{
	const struct sim_receiver *rx = &port->rx;
	ktime_t timeout = rx->count ? rx->due : KTIME_MAX;
	unsigned int missing, left;
	ktime_t first, full;

	if (!sender || (sender == &port->tx && !rx->echo))
		return timeout;

	first = sim_sender_end(sender, 1);
	missing = sim_receiver_threshold(rx) - rx->count;
	if (missing == 1 || timeout < first || !sim_lines_agree(&port->tx.line, &sender->line))
		return min(timeout, first);

	left = sim_sender_left(sender);
	full = missing <= left ? sim_sender_end(sender, missing) : KTIME_MAX;
	if (rx->batch_us)
		return min3(full, timeout, sim_receiver_timeout(port, first));
	return min(full, sim_receiver_timeout(port, sim_sender_end(sender, left)));
}
