// SPDX-License-Identifier: GPL-2.0-only
/* A wire's timeline: who drives it when, what that damages, and when to look next. */

#include <linux/bitops.h>
#include <linux/math64.h>

#include "../compat.h"
#include "sim.h"

/* A writer is woken with this much still queued, so that it can leave no gap. */
#define SIM_WAKEUP_CHARS	256

void sim_line_set(struct sim_line *line, unsigned int baud, tcflag_t cflag)
{
	u64 bits = tty_get_frame_size(cflag);

	line->baud = baud;
	line->char_time = DIV_ROUND_UP_ULL((bits * NSEC_PER_SEC) << SIM_FRACTION_BITS, baud);
	line->data_mask = GENMASK(tty_get_char_size(cflag) - 1, 0);
	/* A UART checks only the first stop bit, so the ends may differ in CSTOPB. */
	line->format = cflag & (cflag & PARENB ? CSIZE | PARENB | PARODD | CMSPAR : CSIZE);
}

void sim_sender_init(struct sim_sender *sender)
{
	INIT_KFIFO(sender->queue);
	sim_line_set(&sender->line, SIM_DEFAULT_BAUD, CS8);
}

static u32 sim_wire_random(struct sim_wire *wire, u32 limit)
{
	return reciprocal_scale(prandom_u32_state(&wire->random), limit);
}

/* Always other data, and half of the time a wrong stop bit. */
u16 sim_wire_garble(struct sim_wire *wire, u16 character)
{
	character ^= 1 + sim_wire_random(wire, U8_MAX);
	return sim_wire_random(wire, 2) ? character | SIM_FRAMING_ERROR : character;
}

/* Have an idle sender send its queue from @when on. An active one just carries on. */
void sim_wire_start(struct sim_wire *wire, struct sim_sender *sender, ktime_t when)
{
	lockdep_assert_held(&wire->lock);

	if (sender->state != SIM_IDLE || sender->paused || kfifo_is_empty(&sender->queue))
		return;

	sender->state = SIM_WAITING;
	sender->due = when;
	sender->due_fraction = 0;
	list_add_tail(&sender->node, &wire->senders);
}

static void sim_sender_stop(struct sim_sender *sender)
{
	sender->state = SIM_IDLE;
	list_del(&sender->node);
}

/* Injections and noise have no speed of their own: they take that of the oldest open port. */
static void sim_wire_lend_line(struct sim_wire *wire, struct sim_sender *sender)
{
	struct sim_port *port = list_first_entry_or_null(&wire->open_ports, struct sim_port, node);

	if (port)
		sender->line = port->tx.line;
}

int sim_wire_inject(struct sim_wire *wire, const u16 *characters, unsigned int count)
{
	struct sim_sender *injector = &wire->injector;

	if (kfifo_avail(&injector->queue) < count)
		return -ENOSPC;

	sim_wire_lend_line(wire, injector);
	kfifo_in(&injector->queue, characters, count);
	sim_wire_start(wire, injector, wire->now);
	return 0;
}

/* Plan the next random character afresh. A wire that nobody hears needs none. */
void sim_wire_restart_noise(struct sim_wire *wire)
{
	struct sim_sender *noise = &wire->noise;
	u32 pause_us;

	if (noise->state == SIM_SENDING)
		return;
	if (noise->state == SIM_WAITING)
		sim_sender_stop(noise);
	kfifo_reset(&noise->queue);

	if (!wire->noise_interval_us || list_empty(&wire->open_ports))
		return;

	pause_us = sim_wire_random(wire, 2 * wire->noise_interval_us + 1);
	sim_wire_lend_line(wire, noise);
	kfifo_put(&noise->queue, sim_wire_random(wire, 2 * SIM_FRAMING_ERROR));
	sim_wire_start(wire, noise, ktime_add_us(wire->now, pause_us));
}

static void sim_sender_collide(struct sim_sender *sender)
{
	sender->garbled = true;
	if (!sender->collided && sender->statistics.frames)
		sender->statistics.collisions++;
	sender->collided = true;
}

/* Put the sender's next character on the wire, at its @due. False if it has none. */
static bool sim_wire_begin_character(struct sim_wire *wire, struct sim_sender *sender)
{
	u64 length = sender->due_fraction + sender->line.char_time;
	ktime_t start = sender->due;
	struct sim_sender *other;

	if (sender->paused || !kfifo_get(&sender->queue, &sender->character))
		return false;
	if (kfifo_len(&sender->queue) == SIM_WAKEUP_CHARS)
		wire->wakeups |= sender->port_bit;

	sender->garbled = false;
	if (start < wire->busy_until) {
		list_for_each_entry(other, &wire->senders, node) {
			if (other->state == SIM_SENDING && other->due > start)
				sim_sender_collide(other);
		}
		sim_sender_collide(sender);
	}

	sender->state = SIM_SENDING;
	sender->due = ktime_add_ns(start, length >> SIM_FRACTION_BITS);
	sender->due_fraction = length & (BIT(SIM_FRACTION_BITS) - 1);
	wire->busy_until = max(wire->busy_until, sender->due);

	sender->masked = start < wire->masked_until;
	if (!sender->masked)
		wire->masked_until = sender->due;
	return true;
}

static void sim_wire_begin_frame(struct sim_wire *wire, struct sim_sender *sender)
{
	struct sim_statistics *statistics = &sender->statistics;
	u64 silence = max_t(s64, ktime_sub(sender->due, wire->busy_until), 0);

	if (statistics->frames++) {
		statistics->min_silence_ns = min(statistics->min_silence_ns, silence);
		statistics->total_silence_ns += silence;
	} else {
		statistics->min_silence_ns = silence;
		statistics->first_ns = sender->due;
	}

	wire->responder.heard_count = 0;
	sender->collided = false;
	if (!sim_wire_begin_character(wire, sender))
		sim_sender_stop(sender);
}

static void sim_wire_end_frame(struct sim_wire *wire, struct sim_sender *sender)
{
	sim_sender_stop(sender);
	wire->wakeups |= sender->port_bit;

	if (sender == &wire->noise)
		sim_wire_restart_noise(wire);
	else if (sender != &wire->responder.tx && wire->responder.row_count)
		sim_responder_answer(wire, sender);
}

static void sim_wire_end_character(struct sim_wire *wire, struct sim_sender *sender)
{
	u16 character = sender->character;
	struct sim_port *port;

	sender->statistics.bytes++;
	sender->statistics.last_ns = sender->due;

	if (!sender->masked) {
		if (sender->garbled)
			character = sim_wire_garble(wire, character);
		else if (wire->error_ppm && sim_wire_random(wire, SIM_PPM) < wire->error_ppm)
			character ^= BIT(sim_wire_random(wire, fls(sender->line.data_mask)));
		character &= sender->line.data_mask | SIM_FRAMING_ERROR;

		list_for_each_entry(port, &wire->open_ports, node)
			sim_receiver_hear(port, sender, character);
		sim_responder_hear(&wire->responder, character);
	}

	if (!sim_wire_begin_character(wire, sender))
		sim_wire_end_frame(wire, sender);
}

/* Play every event up to @wire->now, in the order of their times. */
static void sim_wire_replay(struct sim_wire *wire)
{
	for (;;) {
		struct sim_sender *sender, *next = NULL;

		list_for_each_entry(sender, &wire->senders, node) {
			if (!next || sender->due < next->due)
				next = sender;
		}
		if (!next || next->due > wire->now)
			return;

		if (next->state == SIM_SENDING)
			sim_wire_end_character(wire, next);
		else
			sim_wire_begin_frame(wire, next);
	}
}

/* When a lone sender needs attention for its own sake: to wake its writer, or be answered. */
static ktime_t sim_sender_deadline(struct sim_wire *wire, struct sim_sender *sender)
{
	unsigned int left = sim_sender_left(sender);

	if (sender == &wire->responder.tx)
		return KTIME_MAX;

	/* Of the characters left at the wake-up, one is on the wire and not queued. */
	if (left > SIM_WAKEUP_CHARS + 1)
		left -= SIM_WAKEUP_CHARS + 1;
	return sim_sender_end(sender, left);
}

static ktime_t sim_wire_deadline(struct sim_wire *wire)
{
	struct sim_sender *sender, *lone = NULL;
	ktime_t deadline = KTIME_MAX;
	struct sim_port *port;

	if (wire->wakeups)
		return wire->now;

	/* Only a lone sender's future is plain. Otherwise, step from character to character. */
	list_for_each_entry(sender, &wire->senders, node) {
		if (list_is_singular(&wire->senders) && !sender->masked) {
			lone = sender;
			deadline = sim_sender_deadline(wire, sender);
		} else {
			deadline = min(deadline, sim_sender_end(sender, 1));
		}
	}

	list_for_each_entry(port, &wire->open_ports, node)
		deadline = min(deadline, sim_receiver_deadline(port, lone));
	return deadline;
}

/* Lock the wire and bring it up to the present. Callable from any context. */
void sim_wire_enter(struct sim_wire *wire) __acquires(&wire->lock)
{
	struct sim_port *port;
	unsigned long flags;

	spin_lock_irqsave(&wire->lock, flags);
	wire->irq_flags = flags;
	wire->now = ktime_get();

	sim_wire_replay(wire);
	list_for_each_entry(port, &wire->open_ports, node) {
		if (port->rx.count && port->rx.due <= wire->now)
			sim_receiver_deliver(port);
	}
}

/* Set the timer for whatever was changed, and unlock. */
void sim_wire_leave(struct sim_wire *wire) __releases(&wire->lock)
{
	ktime_t deadline = sim_wire_deadline(wire);

	if (deadline != wire->expiry) {
		wire->expiry = deadline;
		if (deadline == KTIME_MAX)
			hrtimer_try_to_cancel(&wire->timer);
		else
			hrtimer_start(&wire->timer, deadline, HRTIMER_MODE_ABS);
	}
	spin_unlock_irqrestore(&wire->lock, wire->irq_flags);
}

/*
 * Writers are woken only from here: a discipline may hold its own lock in any
 * tty operation, and take it again in write_wakeup().
 */
static enum hrtimer_restart sim_wire_expire(struct hrtimer *timer)
{
	struct sim_wire *wire = container_of(timer, struct sim_wire, timer);
	unsigned long wakeups;
	unsigned int index;

	sim_wire_enter(wire);
	wire->expiry = KTIME_MAX;
	wakeups = wire->wakeups;
	wire->wakeups = 0;
	sim_wire_leave(wire);

	for_each_set_bit(index, &wakeups, SIM_MAX_PORTS)
		tty_port_tty_wakeup(&wire->ports[index].tty_port);
	return HRTIMER_NORESTART;
}

void sim_wire_init(struct sim_wire *wire)
{
	spin_lock_init(&wire->lock);
	urbus_hrtimer_setup(&wire->timer, sim_wire_expire, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	wire->expiry = KTIME_MAX;
	INIT_LIST_HEAD(&wire->senders);
	INIT_LIST_HEAD(&wire->open_ports);
	wire->busy_until = ktime_get();
	prandom_seed_state(&wire->random, wire->seed);
	hash_init(wire->responder.rows);
	sim_sender_init(&wire->responder.tx);
	sim_sender_init(&wire->injector);
	sim_sender_init(&wire->noise);
}
