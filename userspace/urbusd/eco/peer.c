// SPDX-License-Identifier: GPL-2.0-only
/* A connection to a unit: greeting it, hearing it, and all that falls due on it. */
#include <errno.h>
#include <stdlib.h>

#include "eco.h"
#include "eco_link.h"
#include "log.h"

#define CLOCK_RETRY_TIMEOUTS	10

/* Known by its address. */
static const char turn_is_over[] = "its turn is over";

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

static int64_t settle_debts(struct eco_peer *peer)
{
	if (peer->owed && !peer->waiter.back && loop_ms() >= peer->owed_due)
		eco_pay_owed(peer);
	return peer->owed ? peer->owed_due : ECO_NEVER;
}

static int64_t end_poll(struct eco_peer *peer)
{
	const struct eco_settings *settings = &peer->group->settings;
	int64_t end = eco_min(peer->used + settings->poll_linger,
			      peer->opened + settings->poll_turn);

	if (!eco_dialer_polls(peer->dialer))
		return ECO_NEVER;
	if (peer->unit->jobs || eco_router_holds(peer->unit))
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
	if (peer->unit) {
		next = keep_alive(peer);
		next = eco_min(next, keep_clock(peer));
		next = eco_min(next, keep_health(peer));
		next = eco_min(next, settle_debts(peer));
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

	peer->next = group->peers;
	peer->back = &group->peers;
	if (peer->next)
		peer->next->back = &peer->next;
	group->peers = peer;
	return peer;
}

void eco_peer_free(struct eco_peer *peer, const char *reason)
{
	if (peer->unit)
		peer->unit->peer = NULL;
	*peer->back = peer->next;
	if (peer->next)
		peer->next->back = peer->back;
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

static bool is_from_a_unit(const struct eco_peer *peer, const struct urbus_eco_frame *frame)
{
	bool seed_is_known = peer->unit || peer->group->settings.crc != ECO_CRC_AUTO;

	return frame->unit != URBUS_ECO_ANY_UNIT && (!seed_is_known || frame->seed == peer->seed) &&
	       (frame->destination == URBUS_ECO_CENTRE ||
		frame->destination == URBUS_ECO_MAINTENANCE);
}

static void take_message(struct eco_peer *peer, const struct urbus_eco_frame *frame)
{
	struct urbus_eco_message message;
	int error = urbus_eco_decode(frame, &message);

	if (frame->id == urbus_eco_code(URBUS_ECO_REPORT) && error != -ENOMSG) {
		eco_take_report(peer, frame, error ? NULL : &message);
	} else if (error || !eco_device_bit(message.device)) {
		peer->group->unknown_frames++;
	} else if (message.kind == URBUS_ECO_VEHICLE) {
		eco_take_vehicle(peer->unit, &message);
	} else {
		if (message.kind == URBUS_ECO_ACK &&
		    message.value == urbus_eco_code(URBUS_ECO_SET_CLOCK) && peer->clock_due)
			peer->clock_due = peer->clock_good_until;
		eco_jobs_hear(peer->unit, &message);
	}
}

static void take_frame(struct eco_peer *peer, const struct urbus_eco_frame *frame)
{
	if (!is_from_a_unit(peer, frame)) {
		peer->group->unknown_frames++;
		return;
	}
	if (!peer->unit)
		identify(peer, frame);
	if (frame->unit != peer->unit->id) {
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

static void on_received(struct link *link, const uint8_t *bytes, size_t length)
{
	struct eco_peer *peer = link->data;
	uint64_t discarded = peer->framer.discarded;
	struct urbus_eco_frame frame;

	while (!link->closing && urbus_eco_framer_next(&peer->framer, &bytes, &length, &frame))
		take_frame(peer, &frame);
	peer->group->noise_bytes += peer->framer.discarded - discarded;
}

static void on_closed(struct link *link, const char *reason)
{
	struct eco_peer *peer = link->data;
	char address[ADDRESS_TEXT_SIZE];
	struct eco_dialer *dialer;
	struct eco_unit *unit;

	if (!peer)
		return;
	unit = peer->unit;
	dialer = peer->dialer;
	if (reason == turn_is_over)
		reason = NULL;
	else
		log_limited("eco %s: %s: %s", peer->group->name,
			    format_address(&link->peer, address), reason);

	eco_peer_free(peer, NULL);
	if (unit && reason)
		eco_unit_offline(unit, reason);
	if (dialer)
		eco_dialer_ended(dialer, reason);
	/* A command may have come while its turn was ending. */
	if (unit && unit->jobs)
		eco_jobs_resume(unit);
}

const struct link_ops eco_peer_ops = {
	.opened = on_opened,
	.received = on_received,
	.closed = on_closed,
};
