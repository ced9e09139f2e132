// SPDX-License-Identifier: GPL-2.0-only
/*
 * When to acknowledge a report. An acknowledgment names no report, and erases whichever the
 * unit sent last, so a spare one can erase a report that has not reached us:
 *
 *   unit: report A      centre: ack 1, which the network holds up
 *   unit: report A      centre: ack 2
 *   The unit reads ack 1 and sends B, reads ack 2 and erases B, and the link dies.
 *
 * A copy is therefore answered with a check, which is a request for the unit's interval. The
 * link keeps order, so a unit that answers it has read ack 1, or never will.
 *
 *   From       Event                              To
 *   IN_DOUBT   a copy                             CHECK_DUE
 *   CHECK_DUE  copy_window passes                 CHECKING; the check is sent
 *   CHECKING   a copy, after reply_timeout        CHECK_DUE; after three, the link is closed
 *   CHECKING   the answer                         CONFIRMED
 *   CONFIRMED  a copy                             IN_DOUBT; it is acknowledged
 *   any        a new report                       IN_DOUBT; it is acknowledged
 */
#include "eco/eco.h"

/* A unit that sends its next interval this soon after an acknowledgment has more waiting. */
#define BACKLOG_GAP_MS	(3 * MS_PER_SECOND)

/* One for all that shares a commit, since the unit awaits only one. */
static void on_commit(struct commit_waiter *waiter, bool durable)
{
	struct eco_peer *peer = container_of(waiter, struct eco_peer, waiter);
	bool owes_ack = peer->owes_ack;

	peer->owes_ack = false;
	if (!durable) {
		/* If none was sent, the report's next copy needs no check. */
		if (owes_ack)
			peer->last_detectors = 0;
		return;
	}
	peer->used = loop_ms();
	peer->acknowledged = loop_ms();
	if (owes_ack)
		eco_send_to_unit(peer, URBUS_ECO_REPORT_ACK);
}

void eco_acknowledge_when_stored(struct eco_peer *peer, const struct urbus_eco_report *report,
				 uint32_t detectors)
{
	int64_t key = report ? report->day << 32 | report->interval << 16 | report->length : -1;
	int64_t window = peer->group->settings.copy_window;
	bool is_copy = key == peer->last_report && detectors & peer->last_detectors;

	peer->has_backlog = (peer->has_backlog || key != peer->last_report) &&
			    loop_ms() - peer->acknowledged < BACKLOG_GAP_MS;
	peer->last_report = key;
	peer->last_detectors = detectors;
	store_wait_within(is_copy || peer->has_backlog || eco_dialer_polls(peer->dialer) ?
			  0 : ECO_COMMIT_WAIT_MS, &peer->waiter, on_commit);

	if (!is_copy || !window || peer->ack_state == ACK_CONFIRMED) {
		peer->owes_ack = true;
		peer->ack_state = ACK_IN_DOUBT;
		peer->unanswered_checks = 0;
	} else if (!peer->owes_ack &&
		   (peer->ack_state == ACK_IN_DOUBT ||
		    (peer->ack_state == ACK_CHECKING && loop_ms() >= peer->check_due))) {
		peer->ack_state = ACK_CHECK_DUE;
		peer->check_due = loop_ms() + window;
		eco_peer_review(peer);
	}
}

int64_t eco_check_acknowledgment(struct eco_peer *peer)
{
	if (peer->ack_state != ACK_CHECK_DUE)
		return ECO_NEVER;
	if (loop_ms() < peer->check_due)
		return peer->check_due;

	if (peer->unanswered_checks++ == ECO_ATTEMPTS)
		link_close(peer->link, "it repeats a report, and does not hear us");
	eco_send_to_unit(peer, URBUS_ECO_GET_INTERVAL);
	peer->ack_state = ACK_CHECKING;
	peer->check_due = loop_ms() + peer->group->settings.reply_timeout;
	return ECO_NEVER;
}
