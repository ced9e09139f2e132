// SPDX-License-Identifier: GPL-2.0-only
/* A connection to a unit: greeting it, hearing it, and all that falls due on it. */
#include <errno.h>
#include <stdlib.h>

#include "eco/eco.h"
#include "net/eco_link.h"
#include "system/log.h"

#define CLOCK_RETRY_TIMEOUTS	10

/* The reason for closing a polled link in good order. It is compared by address. */
static const char turn_is_over[] = "its turn is over";

static void grant_claim(struct eco_peer *peer);

static struct trace_source source_of(const struct eco_peer *peer)
{
	return (struct trace_source){
		"eco", peer->group->name, peer->unit ? peer->unit->id : TRACE_NO_DEVICE,
		&peer->link->peer
	};
}

static void trace_link(const struct link *link, const char *what, const uint8_t *bytes,
		       size_t length, const char *note)
{
	struct trace_source source = source_of(link->data);

	trace_frame(&source, what, bytes, length, note);
}

void eco_trace_refusal(const struct eco_peer *peer, const struct urbus_eco_frame *frame,
		       const char *why)
{
	uint8_t bytes[URBUS_ECO_MAX_FRAME];

	if (trace_is_on("eco", peer->group->name))
		trace_link(peer->link, "refused", bytes, urbus_eco_frame_write(frame, bytes), why);
}

static void refuse(struct eco_peer *peer, const struct urbus_eco_frame *frame, const char *why)
{
	peer->group->unknown_frames++;
	eco_trace_refusal(peer, frame, why);
}

void eco_send(struct eco_peer *peer, const struct urbus_eco_message *message)
{
	struct urbus_eco_message addressed = *message;

	addressed.unit = peer->unit ? peer->unit->id : URBUS_ECO_ANY_UNIT;
	if (addressed.kind == URBUS_ECO_SET_CLOCK)
		eco_clock_message(peer->group, &addressed);
	link_send_eco(peer->link, &addressed, peer->seed);
}

void eco_send_to_unit(struct eco_peer *peer, enum urbus_eco_kind kind)
{
	eco_send(peer, &(struct urbus_eco_message){ .kind = kind, .device = URBUS_ECO_UNIT });
}

static void say_hello(struct eco_peer *peer)
{
	eco_send_to_unit(peer, URBUS_ECO_HELLO);
	peer->hello_sent = loop_ms();
	peer->unanswered_hellos++;
}

/* Each of these does what is due, and returns when it will next be. */

static int64_t probe(struct eco_peer *peer)
{
	const struct eco_settings *settings = &peer->group->settings;

	if (!peer->unanswered_hellos || loop_ms() >= peer->hello_sent + settings->probe_interval) {
		if (settings->crc != ECO_CRC_AUTO)
			peer->seed = settings->crc == ECO_CRC_ONES ? URBUS_ECO_SEED_ONES : 0;
		else if (peer->unanswered_hellos)
			peer->seed ^= URBUS_ECO_SEED_ONES;
		say_hello(peer);
	}
	return peer->hello_sent + settings->probe_interval;
}

static int64_t hello_due(const struct eco_peer *peer)
{
	const struct eco_settings *settings = &peer->group->settings;

	return peer->unanswered_hellos ? peer->hello_sent + settings->reply_timeout :
					 peer->heard + settings->keepalive;
}

/* A greeting also restarts a unit that has given up on its reports. */
static int64_t keep_alive(struct eco_peer *peer)
{
	if (loop_ms() < hello_due(peer))
		return hello_due(peer);
	if (peer->unanswered_hellos == ECO_ATTEMPTS) {
		link_close(peer->link, "it stopped answering");
		return ECO_NEVER;
	}
	say_hello(peer);
	return hello_due(peer);
}

/* Not a job, which could wait a minute behind sleeping detectors. Its answer puts it off. */
static int64_t keep_clock(struct eco_peer *peer)
{
	const struct eco_settings *settings = &peer->group->settings;
	int64_t retry = loop_ms() + CLOCK_RETRY_TIMEOUTS * settings->reply_timeout;

	if (!settings->clock_period)
		return ECO_NEVER;
	if (loop_ms() >= peer->clock_due) {
		eco_send_to_unit(peer, URBUS_ECO_SET_CLOCK);
		peer->clock_good_until = loop_ms() + eco_ms_until_clock(peer->group);
		peer->clock_due = eco_min(retry, peer->clock_good_until);
	}
	return peer->clock_due;
}

static int64_t keep_health(struct eco_peer *peer)
{
	if (!peer->group->settings.health_period)
		return ECO_NEVER;
	if (eco_ms_until_health(peer->unit) <= 0)
		eco_read_health(peer->unit);
	return loop_ms() + eco_ms_until_health(peer->unit);
}

void eco_doubt_clock(struct eco_peer *peer)
{
	if (peer->clock_doubted &&
	    loop_ms() < peer->clock_doubted + peer->group->settings.reply_timeout)
		return;
	peer->clock_doubted = loop_ms();
	peer->clock_due = 0;
	eco_peer_review(peer);
}

static int64_t end_poll(struct eco_peer *peer)
{
	const struct eco_settings *settings = &peer->group->settings;
	int64_t end = eco_min(peer->used + settings->poll_linger,
			      peer->opened + settings->poll_turn);

	if (!eco_dialer_polls(peer->dialer))
		return ECO_NEVER;
	if (!STAILQ_EMPTY(&peer->unit->jobs) || eco_router_holds(peer->unit))
		return loop_ms() + settings->poll_linger;
	if (loop_ms() >= end)
		link_close(peer->link, turn_is_over);
	return end;
}

static void on_timer(uv_timer_t *timer)
{
	struct eco_peer *peer = (struct eco_peer *)timer;
	int64_t next;

	if (peer->link->closing || !peer->opened)
		return;
	if (peer->claimed && loop_ms() >= peer->claim_due)
		grant_claim(peer);

	if (peer->claimed) {
		next = peer->claim_due;
	} else if (peer->unit) {
		next = keep_alive(peer);
		next = eco_min(next, keep_clock(peer));
		next = eco_min(next, keep_health(peer));
		next = eco_min(next, eco_check_acknowledgment(peer));
		next = eco_min(next, end_poll(peer));
	} else {
		next = probe(peer);
	}
	uv_timer_start(timer, on_timer, eco_max(next - loop_ms(), 1), 0);
}

void eco_peer_review(struct eco_peer *peer)
{
	uv_timer_start(&peer->timer, on_timer, 1, 0);
}

struct eco_peer *eco_peer_new(struct eco_group *group, struct link *link)
{
	struct eco_peer *peer = must_have(calloc(1, sizeof(*peer)));

	uv_timer_init(uv_default_loop(), &peer->timer);
	peer->group = group;
	peer->link = link;
	link->data = peer;

	LIST_INSERT_HEAD(&group->peers, peer, entry);
	return peer;
}

void eco_peer_free(struct eco_peer *peer, const char *reason)
{
	if (peer->claimed)
		peer->claimed->claimant = NULL;
	if (peer->unit)
		peer->unit->peer = NULL;
	if (peer->unit && peer->unit->claimant) {
		peer->unit->claimant->claim_due = 0;
		eco_peer_review(peer->unit->claimant);
	}
	LIST_REMOVE(peer, entry);
	store_cancel(&peer->waiter);
	peer->link->data = NULL;
	link_close(peer->link, reason);
	uv_close((uv_handle_t *)&peer->timer, free_handle);
}

static void on_opened(struct link *link)
{
	struct eco_peer *peer = link->data ? link->data : eco_peer_new(link->owner, link);

	if (peer->dialer)
		link_set_deadline(link, peer->group->settings.listening.identify_timeout,
				  "no unit answered there");
	trace_link(link, "link", NULL, 0, "connected");
	peer->opened = loop_ms();
	on_timer(&peer->timer);
}

static void identify(struct eco_peer *peer, const struct urbus_eco_frame *frame)
{
	bool greeted = frame->seed == peer->seed;

	link_set_deadline(peer->link, 0, NULL);
	peer->seed = frame->seed;
	peer->used = loop_ms();
	eco_unit_attach(peer, frame->unit);
	/* What it said may be left over in its adapter, while it still waits to hear from us. */
	if (!greeted)
		eco_send_to_unit(peer, URBUS_ECO_HELLO);
	keep_clock(peer);
	eco_jobs_resume(peer->unit);
	eco_peer_review(peer);
}

/* NULL for a frame from a unit to us. */
static const char *fault_of(const struct eco_peer *peer, const struct urbus_eco_frame *frame)
{
	bool seed_is_known = peer->unit || peer->group->settings.crc != ECO_CRC_AUTO;

	if (frame->unit == URBUS_ECO_ANY_UNIT)
		return "it names no unit; is the link echoing?";
	if (seed_is_known && frame->seed != peer->seed)
		return frame->seed ?
			       "its CRC starts from 0xffff, and this link's from 0; see 'crc'" :
			       "its CRC starts from 0, and this link's from 0xffff; see 'crc'";
	if (frame->destination != URBUS_ECO_CENTRE && frame->destination != URBUS_ECO_MAINTENANCE)
		return "it is addressed to neither the centre nor maintenance";
	return NULL;
}

void eco_peer_refuse_claim(struct eco_peer *peer, const char *reason)
{
	peer->claimed->claimant = NULL;
	peer->claimed = NULL;
	link_close(peer->link, reason);
}

static void refuse_duplicate(struct eco_unit *unit)
{
	eco_unit_duplicate(unit, &unit->peer->link->peer, &unit->claimant->link->peer);
	eco_peer_refuse_claim(unit->claimant, "a connected unit has the same number");
}

static void take_message(struct eco_peer *peer, const struct urbus_eco_frame *frame)
{
	struct urbus_eco_message message;
	int error = urbus_eco_decode(frame, &message);

	if (frame->id == urbus_eco_code(URBUS_ECO_REPORT) && error != -ENOMSG) {
		eco_take_report(peer, frame, error ? NULL : &message);
	} else if (error) {
		refuse(peer, frame,
		       error == -ENOMSG ? "an unknown code, or one not from a unit" :
					  "its body does not fit its code");
	} else if (!eco_device_bit(message.device)) {
		refuse(peer, frame, "its source is neither a detector nor the unit");
	} else if (message.kind == URBUS_ECO_VEHICLE && message.device > URBUS_ECO_MAX_DETECTOR) {
		refuse(peer, frame, "its source is no detector");
	} else if (message.kind == URBUS_ECO_VEHICLE) {
		eco_take_vehicle(peer->unit, &message);
	} else {
		if (message.kind == URBUS_ECO_ACK &&
		    message.value == urbus_eco_code(URBUS_ECO_SET_CLOCK) && peer->clock_due)
			peer->clock_due = peer->clock_good_until;
		if (message.kind == URBUS_ECO_ACK &&
		    message.value == urbus_eco_code(URBUS_ECO_HELLO) && peer->unit->claimant)
			refuse_duplicate(peer->unit);
		if (message.kind == URBUS_ECO_INTERVAL && peer->unanswered_checks)
			peer->ack_state = ACK_CONFIRMED;
		eco_jobs_hear(peer->unit, &message);
	}
}

/* Takes a frame from a link whose unit is known. */
static void take_own_frame(struct eco_peer *peer, const struct urbus_eco_frame *frame)
{
	if (frame->unit != peer->unit->id) {
		eco_unit_fault(peer->unit, FAULT_SHARED_LINK,
			       "several units speak on its link: %u and %u; each needs an adapter",
			       peer->unit->id, frame->unit);
		eco_trace_refusal(peer, frame, "it names another unit than this link's");
		link_close(peer->link, "another unit spoke on its link");
		return;
	}

	if (peer->unanswered_hellos)
		eco_peer_review(peer);
	peer->unanswered_hellos = 0;
	peer->heard = loop_ms();
	peer->unit->heard_ms = wall_ms();

	if (frame->destination == URBUS_ECO_MAINTENANCE)
		eco_router_deliver(peer->unit, frame);
	else
		take_message(peer, frame);
}

/*
 * A unit that connects again may leave its old link looking open, and so may be taken for a
 * second unit with the same number. A greeting on the old link tells them apart. Until then,
 * nothing on the new one is acknowledged.
 */
static void claim(struct eco_peer *peer, struct eco_unit *unit, const struct urbus_eco_frame *frame)
{
	peer->claim = *frame;
	if (peer->claimed)
		return;
	if (unit->claimant)
		eco_peer_refuse_claim(unit->claimant, "its unit has connected again");
	unit->claimant = peer;
	peer->claimed = unit;
	peer->claim_due = loop_ms() + peer->group->settings.reply_timeout / 2;

	link_set_deadline(peer->link, 0, NULL);
	eco_send_to_unit(unit->peer, URBUS_ECO_HELLO);
	eco_peer_review(peer);
}

static void grant_claim(struct eco_peer *peer)
{
	peer->claimed->claimant = NULL;
	peer->claimed = NULL;
	identify(peer, &peer->claim);
	take_own_frame(peer, &peer->claim);
}

static void take_frame(struct eco_peer *peer, const struct urbus_eco_frame *frame)
{
	struct eco_unit *unit = eco_unit_find(peer->group, frame->unit);

	if (fault_of(peer, frame)) {
		refuse(peer, frame, fault_of(peer, frame));
	} else if (peer->claimed && peer->claimed != unit) {
		eco_peer_refuse_claim(peer, "another unit spoke on its link");
	} else if (peer->claimed || (!peer->unit && unit && unit->peer)) {
		claim(peer, unit, frame);
	} else {
		if (!peer->unit)
			identify(peer, frame);
		take_own_frame(peer, frame);
	}
}

static void on_received(struct link *link, const uint8_t *bytes, size_t length)
{
	struct eco_peer *peer = link->data;
	struct refusals refusals = { source_of(peer), .is_logged = &peer->refusal_is_logged };
	uint64_t discarded = peer->framer.discarded;
	struct urbus_eco_frame frame;

	trace_link(link, "in", bytes, length, NULL);
	while (!link->closing && urbus_eco_framer_explain(&peer->framer, &bytes, &length, &frame,
							  trace_refusal, &refusals)) {
		trace_flush_noise(&refusals);
		refusals.explained = 0;
		take_frame(peer, &frame);
	}
	trace_flush_noise(&refusals);
	peer->group->noise_bytes += peer->framer.discarded - discarded;
}

static void on_sent(struct link *link, const uint8_t *bytes, size_t length)
{
	trace_link(link, "out", bytes, length, NULL);
}

static void on_closed(struct link *link, const char *reason)
{
	struct eco_peer *peer = link->data;
	char address[ADDRESS_TEXT_SIZE];
	struct eco_dialer *dialer;
	struct eco_unit *unit;

	if (!peer)
		return;
	trace_link(link, "link", NULL, 0, reason);
	unit = peer->unit;
	dialer = peer->dialer;
	if (reason == turn_is_over)
		reason = NULL;
	else
		log_limited(LEVEL_INFO, "eco %s: %s: %s", peer->group->name,
			    format_address(&link->peer, address), reason);

	eco_peer_free(peer, NULL);
	if (unit && reason)
		eco_unit_offline(unit, reason);
	if (dialer)
		eco_dialer_ended(dialer, reason);
	/* A command may have come while its turn was ending. */
	if (unit)
		eco_jobs_resume(unit);
}

const struct link_ops eco_peer_ops = {
	.opened = on_opened,
	.received = on_received,
	.sent = on_sent,
	.closed = on_closed,
};
