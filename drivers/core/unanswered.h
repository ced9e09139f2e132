/* SPDX-License-Identifier: GPL-2.0-only */
/* Requests that got no reply, and may still get one. See unanswered.c. */
#ifndef URBUS_UNANSWERED_H
#define URBUS_UNANSWERED_H

#include "protocol/protocol.h"

#define URBUS_UNANSWERED_KINDS	4

/**
 * struct urbus_request_kind - requests whose replies look alike
 * @shape: of those replies
 * @hash: of the requests' bytes, or zero if they differed
 * @ticket: of the result that they were sent for, or zero if there were several
 */
struct urbus_request_kind {
	struct urbus_reply_shape shape;
	u32 hash;
	u32 ticket;
};

/**
 * struct urbus_unanswered - the requests that one device may still answer
 * @expires_ns: from then on there are none, and the rest means nothing
 * @first_ns: when the oldest was sent
 * @last_ns: when the newest was
 * @last_ticket: of the result that it was sent for
 * @quiet_ns: the silence which shows that the device has no more replies queued
 * @heard_ns: its latest late reply, or zero if none came since it last failed
 * @answered_ns: its latest answer after that silence, or zero
 * @failed_after_silence: it was asked after that silence, and did not answer
 * @doublings: of that silence, because the device was slower than it allowed for
 * @count: requests less replies
 * @kind_count: entries used in @kinds
 * @kinds: the requests
 * @other_functions: a bit for the function code, modulo 64, of those that did not fit there
 */
struct urbus_unanswered {
	s64 expires_ns;
	s64 first_ns;
	s64 last_ns;
	u32 last_ticket;
	s64 quiet_ns;
	s64 heard_ns;
	s64 answered_ns;
	bool failed_after_silence;
	unsigned int doublings;
	unsigned int count;
	unsigned int kind_count;
	struct urbus_request_kind kinds[URBUS_UNANSWERED_KINDS];
	u64 other_functions;
};

/**
 * struct urbus_late_replies - what a whole bus knows of late replies
 * @expires_ns: from then on no device has unanswered requests
 * @forgotten_ns: until then, a device that is new to the bus may have some
 * @heard_ns: when the latest late reply came
 * @key: its device
 * @asked_ns: when that device's oldest unanswered request was sent
 * @junk_ns: when the latest junk came, which may have been one that collided
 */
struct urbus_late_replies {
	s64 expires_ns;
	s64 forgotten_ns;
	s64 heard_ns;
	u32 key;
	s64 asked_ns;
	s64 junk_ns;
};

#endif /* URBUS_UNANSWERED_H */
