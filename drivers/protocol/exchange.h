/* SPDX-License-Identifier: GPL-2.0-only */
/* One request of ours, from its transmission to its outcome. */
#ifndef URBUS_EXCHANGE_H
#define URBUS_EXCHANGE_H

#include "stream.h"

/**
 * struct urbus_exchange - the search for a reply in a stream
 * @stream: where the bytes are; the exchange scans it while it is active
 * @software_peer: the far end may be a program, which no baud rate slows
 * @request: what was sent
 * @start_ns: when its transmission began
 * @end_ns: when it ends; the sender keeps this up to date
 * @timeout_ns: the wait from then
 * @reply_length: the bytes that a normal reply has, at most
 * @wary: the sender wants an answer only once the wire is quiet after it
 * @done: the outcome is known
 * @status: the outcome
 * @answer: the reply; while not @done, the best candidate if @held
 * @unconfirmed: @answer is a copy of the request, and may be its echo
 * @held: @answer stands unless something better comes
 * @early: @answer came sooner than the wire could have carried it
 * @repeat: @answer may be a second copy of the previous reply
 * @hold_until_ns: when to give up on something better
 * @junk_before_answer: the stream's solid junk when @answer came
 * @scan: bytes at the start of the stream that begin no reply
 * @corrupt_end: end of the last corrupt reply among them
 * @budget: bytes that the scan in progress may still look at; see stream.c
 * @wants_quiet: silence will decide on the bytes at @scan
 * @echo_seen: the request has come back
 * @refused_early: a candidate was dropped for coming too soon
 * @previous: the last exchange that was answered
 * @previous.request: its request
 * @previous.reply: its reply
 * @previous.time_ns: when that came
 * @previous.latency_ns: how long it took
 * @timely_replies: in a row; negative for a while after an early one
 */
struct urbus_exchange {
	struct urbus_stream *stream;
	bool software_peer;

	struct urbus_wire request;
	s64 start_ns;
	s64 end_ns;
	s64 timeout_ns;
	unsigned int reply_length;
	bool wary;

	bool done;
	enum urbus_status status;
	struct urbus_sighting answer;
	bool unconfirmed;

	bool held;
	bool early;
	bool repeat;
	s64 hold_until_ns;
	unsigned int junk_before_answer;

	unsigned int scan;
	unsigned int corrupt_end;
	int budget;
	bool wants_quiet;
	bool echo_seen;
	bool refused_early;

	struct {
		struct urbus_wire request;
		struct urbus_wire reply;
		s64 time_ns;
		s64 latency_ns;
	} previous;
	int timely_replies;
};

static inline bool urbus_status_is_answer(enum urbus_status status)
{
	return status == URBUS_STATUS_OK || status == URBUS_STATUS_EXCEPTION;
}

void urbus_exchange_begin(struct urbus_exchange *exchange, const struct urbus_wire *request,
			  s64 now, s64 timeout_ns);
void urbus_exchange_scan(struct urbus_exchange *exchange);
s64 urbus_exchange_expire(struct urbus_exchange *exchange, s64 now);

#endif /* URBUS_EXCHANGE_H */
