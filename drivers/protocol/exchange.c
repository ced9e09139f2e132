// SPDX-License-Identifier: GPL-2.0-only
/*
 * Finds the reply to our request among echo, noise and other frames.
 *
 * Neither protocol numbers its frames, so a frame that fits may still not be
 * the reply. One that nothing speaks against ends the exchange at once. A
 * doubtful one is held, and stands only if nothing better follows it.
 */
#include "exchange.h"

/* Timely replies in a row which show that the port's bytes keep to its baud rate. */
#define PACED_AFTER		8
/* As many more are needed after a reply that did not. */
#define UNPACED_PENALTY		256
/* In more junk than this, a weak checksum proves too little. */
#define WEAK_JUNK_LIMIT		32U
/* One scan's work, in bytes. A reply amid any likely noise takes a few hundred. */
#define SCAN_BUDGET		4000
#define START_COST		24
/* A UART delivers what is below its trigger level after this many idle characters. */
#define IDLE_CHARS		4
/* Up to this length, a reply is not waited for past the timeout unless the port holds bytes. */
#define SHORT_REPLY		16U

/* What is known of the bytes to come. */
enum horizon {
	MORE_MAY_COME,
	WIRE_IS_QUIET,
	TIME_IS_UP,
};

enum step {
	STEP_WAIT,
	STEP_SKIP_BYTE,
	STEP_TAKEN,
};

/* Start on a request whose first byte leaves now. */
void urbus_exchange_begin(struct urbus_exchange *exchange, const struct urbus_wire *request,
			  s64 now, s64 timeout_ns)
{
	struct urbus_stream *stream = exchange->stream;

	urbus_stream_flush(stream, stream->length);
	urbus_stream_note_request(stream, request);
	stream->own_request = stream->ops->expects_reply(request) ? &exchange->request : NULL;
	stream->diagnosis = (struct urbus_diagnosis){};
	stream->heard = 0;
	stream->junk_bytes = 0;
	stream->solid_junk_bytes = 0;

	exchange->request = *request;
	exchange->start_ns = now;
	exchange->end_ns = now + request->length * stream->timing.char_ns;
	exchange->timeout_ns = timeout_ns;
	exchange->reply_length = stream->ops->reply_shape(request).length ?: URBUS_WIRE_MAX;
	exchange->wary = false;
	exchange->done = false;
	exchange->unconfirmed = false;
	exchange->held = false;
	exchange->scan = 0;
	exchange->corrupt_end = 0;
	exchange->wants_quiet = false;
	exchange->echo_seen = false;
	exchange->refused_early = false;
}

/*
 * A reply may begin until the timeout. A deep FIFO or DMA shows nothing of it until
 * it is whole, and a request sent in the meantime would collide with it.
 */
static s64 timeout_at(const struct urbus_exchange *exchange)
{
	const struct urbus_stream *stream = exchange->stream;
	s64 due = exchange->end_ns + exchange->timeout_ns;

	if (stream->own_request && (exchange->reply_length > SHORT_REPLY ||
				    (stream->in_lumps && !exchange->software_peer)))
		due += (exchange->reply_length + IDLE_CHARS + 1) * stream->timing.char_ns;
	return due;
}

static void report_as(struct urbus_stream *stream, struct urbus_sighting *sighting,
		      enum urbus_sighting_kind kind)
{
	sighting->kind = kind;
	stream->report(stream, sighting);
}

/* Hand the bytes that were passed over to the stream, which names and counts them. */
static void flush_scanned(struct urbus_exchange *exchange)
{
	urbus_stream_flush(exchange->stream, exchange->scan);
	exchange->corrupt_end -= min(exchange->corrupt_end, exchange->scan);
	exchange->scan = 0;
}

static void drop_held(struct urbus_exchange *exchange)
{
	if (exchange->held) {
		exchange->answer.wire.reply = !exchange->unconfirmed;
		report_as(exchange->stream, &exchange->answer,
			  exchange->unconfirmed ? URBUS_SAW_ECHO : URBUS_SAW_STRAY);
	}
	exchange->held = false;
	exchange->unconfirmed = false;
}

static void learn_from_answer(struct urbus_exchange *exchange)
{
	struct urbus_stream *stream = exchange->stream;

	if (exchange->echo_seen)
		stream->echo_detected = URBUS_ECHO_PRESENT;
	else if (stream->junk_bytes < URBUS_SHORTEST_FRAME)
		stream->echo_detected = URBUS_ECHO_ABSENT;

	if (exchange->early)
		exchange->timely_replies = -UNPACED_PENALTY;
	else if (exchange->timely_replies < PACED_AFTER)
		exchange->timely_replies++;
}

static void accept_answer(struct urbus_exchange *exchange)
{
	if (!exchange->unconfirmed)
		learn_from_answer(exchange);

	exchange->previous.request = exchange->request;
	exchange->previous.reply = exchange->answer.wire;
	exchange->previous.time_ns = exchange->answer.time_ns;
	exchange->previous.latency_ns = exchange->answer.time_ns - exchange->end_ns;

	exchange->status = exchange->answer.status;
	exchange->done = true;
	exchange->stream->own_request = NULL;
	report_as(exchange->stream, &exchange->answer, URBUS_SAW_REPLY);
}

static void hold_answer(struct urbus_exchange *exchange, s64 until_ns)
{
	exchange->held = true;
	exchange->hold_until_ns = min(until_ns, timeout_at(exchange));
	exchange->junk_before_answer = exchange->stream->solid_junk_bytes;
}

/*
 * Bytes are delivered late, never early: one that came before the request and
 * the reply up to it had crossed the wire belongs to something older. An eighth
 * is allowed for clock error and for devices that send fewer stop bits.
 */
static bool came_early(const struct urbus_exchange *exchange, unsigned int length)
{
	const struct urbus_stream *stream = exchange->stream;
	s64 char_ns = stream->timing.char_ns * 7 / 8;
	s64 earliest = exchange->start_ns + exchange->request.length * char_ns +
		       stream->ops->reply_delay_ns / 8 * 7;
	unsigned int i;

	for (i = 0; i < length; i++, earliest += char_ns)
		if (stream->times_ns[i] < earliest)
			return true;
	return false;
}

/* Whether the first bytes may be a device, or a repeater, saying its last reply again. */
static bool may_be_repeat(const struct urbus_exchange *exchange, unsigned int length, bool early)
{
	const struct urbus_wire *previous = &exchange->previous.reply;
	const struct urbus_stream *stream = exchange->stream;

	if (length != previous->length || memcmp(stream->bytes, previous->bytes, length) != 0 ||
	    exchange->start_ns - exchange->previous.time_ns >= stream->timing.slack_ns)
		return false;
	if (early)
		return true;

	/* A port that delivers in lumps can make it look timely. */
	return length > 1 && stream->times_ns[length - 1] == stream->times_ns[length - 2] &&
	       !urbus_wire_equal(&exchange->request, &exchange->previous.request);
}

/* Another master has asked the same device since we did: the reply may be for them. */
static bool has_rival(const struct urbus_exchange *exchange)
{
	const struct urbus_stream *stream = exchange->stream;

	return stream->heard & BIT(URBUS_STATUS_CONFLICT) &&
	       urbus_may_confuse(urbus_device_key(&stream->requests[0]),
				 urbus_device_key(&exchange->request));
}

static enum step take_reply(struct urbus_exchange *exchange, struct urbus_match match)
{
	struct urbus_stream *stream = exchange->stream;
	const struct urbus_timing *timing = &stream->timing;
	bool amid_junk = stream->ops->weak_checksum &&
			 urbus_stream_after_junk(stream, exchange->scan, timing->slack_ns);
	bool early, repeat, stale;

	flush_scanned(exchange);
	exchange->corrupt_end = 0;
	early = came_early(exchange, match.length);
	repeat = may_be_repeat(exchange, match.length, early);
	stale = early && exchange->timely_replies >= PACED_AFTER &&
		(repeat || !exchange->software_peer);

	if (stale || has_rival(exchange)) {
		exchange->refused_early |= stale;
		urbus_stream_take(stream, &exchange->request, match, &stream->sighting);
		report_as(stream, &stream->sighting, stale ? URBUS_SAW_STRAY : URBUS_SAW_REPLY);
		stream->awaiting &= stale;
		return STEP_TAKEN;
	}

	drop_held(exchange);
	urbus_stream_take(stream, &exchange->request, match, &exchange->answer);
	exchange->early = early;
	exchange->repeat = repeat;

	if (repeat || (early && exchange->timely_replies >= 0) ||
	    (urbus_stream_echo(stream) == URBUS_ECHO_PRESENT && !exchange->echo_seen)) {
		s64 fastest = stream->ops->reply_delay_ns + match.length * timing->char_ns;

		hold_answer(exchange, exchange->end_ns + timing->slack_ns +
				      max(fastest, exchange->previous.latency_ns));
	} else if (amid_junk || exchange->wary) {
		hold_answer(exchange, 0);
	} else {
		accept_answer(exchange);
	}
	return STEP_TAKEN;
}

static enum step take_echo(struct urbus_exchange *exchange)
{
	const struct urbus_wire *request = &exchange->request;
	struct urbus_stream *stream = exchange->stream;
	struct urbus_match as_reply = urbus_no_fit();

	if (stream->ops->expects_reply(request))
		as_reply = stream->ops->match_reply(request, request->bytes, request->length,
						    false);

	flush_scanned(exchange);
	drop_held(exchange);
	exchange->corrupt_end = 0;
	exchange->echo_seen = true;

	/* Only a second copy, or none in all the timeout, can tell what this one is. */
	if (as_reply.fit == URBUS_FIT_WHOLE && as_reply.length == request->length &&
	    urbus_stream_echo(stream) == URBUS_ECHO_UNKNOWN) {
		urbus_stream_take(stream, request, as_reply, &exchange->answer);
		exchange->unconfirmed = true;
		exchange->repeat = false;
		hold_answer(exchange, URBUS_NEVER);
		return STEP_TAKEN;
	}

	if (as_reply.fit != URBUS_FIT_WHOLE && as_reply.fit != URBUS_FIT_OPEN)
		stream->echo_detected = URBUS_ECHO_PRESENT;
	urbus_stream_take(stream, NULL, urbus_fit(URBUS_FIT_WHOLE, request->length, 0),
			  &stream->sighting);
	stream->sighting.wire = *request;
	report_as(stream, &stream->sighting, URBUS_SAW_ECHO);
	return STEP_TAKEN;
}

/* With no checksum, an acknowledgment must stand alone: but for glitches and its own copies. */
static enum step take_bare(struct urbus_exchange *exchange, struct urbus_match match,
			   enum horizon horizon)
{
	const struct urbus_stream *stream = exchange->stream;
	const u8 *bytes = stream->bytes + exchange->scan;
	unsigned int i, count = stream->length - exchange->scan;

	if ((urbus_stream_echo(stream) == URBUS_ECHO_PRESENT && !exchange->echo_seen) ||
	    count > WEAK_JUNK_LIMIT ||
	    urbus_stream_after_junk(stream, exchange->scan, stream->timing.slack_ns))
		return STEP_SKIP_BYTE;

	for (i = match.length; i < count; i++)
		if (!urbus_is_glitch(bytes[i]) && !memchr(bytes, bytes[i], match.length))
			return STEP_SKIP_BYTE;

	if (horizon != MORE_MAY_COME)
		return take_reply(exchange, match);
	exchange->wants_quiet = true;
	return STEP_WAIT;
}

/* Whether the bytes, as far as they go, are our request and must be treated as its echo. */
static bool looks_like_echo(const struct urbus_exchange *exchange, unsigned int count,
			    struct urbus_match match)
{
	const struct urbus_stream *stream = exchange->stream;
	unsigned int length = exchange->request.length;

	if (exchange->echo_seen || memcmp(stream->bytes + exchange->scan, exchange->request.bytes,
					  min(count, length)) != 0)
		return false;
	if (urbus_stream_echo(stream) != URBUS_ECHO_ABSENT)
		return true;

	/* Even then, for as long as they cannot be the reply. */
	if (match.fit == URBUS_FIT_BARE)
		return match.length < count;
	return !urbus_fit_is_pending(match.fit) && match.fit != URBUS_FIT_WHOLE;
}

static struct urbus_match match_bytes(struct urbus_exchange *exchange, unsigned int count,
				      bool ended)
{
	const struct urbus_stream *stream = exchange->stream;

	return stream->ops->match_reply(&exchange->request, stream->bytes + exchange->scan, count,
					ended);
}

/* Look for the reply in the @count bytes at the scan position. */
static struct urbus_match match_reply(struct urbus_exchange *exchange, unsigned int count,
				      bool ended)
{
	struct urbus_match match = match_bytes(exchange, count, false);
	const struct urbus_stream *stream = exchange->stream;
	unsigned int at = exchange->scan, intact;

	exchange->budget -= match.length;
	if (match.fit == URBUS_FIT_PARTIAL && ended)
		return match_bytes(exchange, count, true);
	if (match.fit != URBUS_FIT_OPEN)
		return match;

	/* A reply without a length may end where the port's errors begin. */
	exchange->budget -= 3 * count;
	intact = urbus_stream_intact(stream, at, at + count);
	if (intact && intact < count) {
		struct urbus_match shorter = match_bytes(exchange, intact, true);

		if (shorter.fit >= URBUS_FIT_BARE)
			return shorter;
	}
	return ended ? match_bytes(exchange, urbus_stream_without_break(stream, at, count), true) :
		       match;
}

/* Decide on the @count usable bytes at the scan position. */
static enum step examine(struct urbus_exchange *exchange, unsigned int count, enum horizon horizon)
{
	const struct urbus_wire *request = &exchange->request;
	const struct urbus_stream *stream = exchange->stream;
	bool ended = horizon == TIME_IS_UP || exchange->scan + count < stream->length ||
		     count > URBUS_WIRE_MAX;
	struct urbus_match match = urbus_no_fit();

	if (stream->own_request)
		match = match_reply(exchange, count, ended);

	if (looks_like_echo(exchange, count, match)) {
		if (count >= request->length)
			return take_echo(exchange);
		if (!ended)
			return STEP_WAIT;
		if (urbus_stream_echo(stream) == URBUS_ECHO_PRESENT)
			return STEP_SKIP_BYTE;
	}

	if (match.fit == URBUS_FIT_OPEN && horizon == WIRE_IS_QUIET) {
		match = match_reply(exchange, count, true);
		/* The port may only be pausing. */
		if (match.fit < URBUS_FIT_BARE)
			return STEP_WAIT;
	}

	switch (match.fit) {
	case URBUS_FIT_OPEN:
		exchange->wants_quiet = true;
		return STEP_WAIT;
	case URBUS_FIT_PARTIAL:
		return STEP_WAIT;
	case URBUS_FIT_CORRUPT:
	case URBUS_FIT_INVALID:
		exchange->corrupt_end = max(exchange->corrupt_end, exchange->scan + match.length);
		return STEP_SKIP_BYTE;
	case URBUS_FIT_BARE:
		return take_bare(exchange, match, horizon);
	case URBUS_FIT_EXCEPTION:
	case URBUS_FIT_WHOLE:
		/* The data of a damaged reply may spell out a frame. */
		if (exchange->scan + match.length <= exchange->corrupt_end)
			return STEP_SKIP_BYTE;
		return take_reply(exchange, match);
	default:
		return STEP_SKIP_BYTE;
	}
}

static void scan(struct urbus_exchange *exchange, enum horizon horizon)
{
	struct urbus_stream *stream = exchange->stream;

	exchange->wants_quiet = false;
	exchange->budget = SCAN_BUDGET;
	while (!exchange->done && exchange->scan < stream->length) {
		enum step step = STEP_SKIP_BYTE;

		if (exchange->budget <= 0) {
			/* Bytes that are passed over may begin a frame with another inside. */
			exchange->corrupt_end = stream->length;
		} else if (stream->bytes[exchange->scan] == exchange->request.bytes[0]) {
			unsigned int count = urbus_stream_usable(stream, exchange->scan,
								 stream->length);

			exchange->budget -= START_COST + (stream->ops->weak_checksum ? count : 0);
			if (count)
				step = examine(exchange, count, horizon);
		}

		if (step == STEP_WAIT)
			break;
		if (step == STEP_SKIP_BYTE && ++exchange->scan >= URBUS_WIRE_MAX)
			flush_scanned(exchange);
	}
}

/* Look at the latest bytes. Any that follow the reply are left in the stream. */
void urbus_exchange_scan(struct urbus_exchange *exchange)
{
	scan(exchange, MORE_MAY_COME);
}

static bool held_answer_stands(const struct urbus_exchange *exchange)
{
	const struct urbus_stream *stream = exchange->stream;

	if (has_rival(exchange) ||
	    (stream->ops->weak_checksum && stream->solid_junk_bytes > WEAK_JUNK_LIMIT))
		return false;

	/* What came after a suspected copy or echo may have been the real reply, mangled. */
	return !(exchange->repeat || exchange->unconfirmed) ||
	       (stream->solid_junk_bytes - exchange->junk_before_answer < URBUS_SHORTEST_FRAME &&
		!(stream->heard & BIT(URBUS_STATUS_INVALID)));
}

/* The trouble that best explains a missing reply. */
static enum urbus_status failure(u32 heard)
{
	static const u8 by_rank[] = {
		URBUS_STATUS_CONFLICT, URBUS_STATUS_INVALID, URBUS_STATUS_CHECKSUM,
		URBUS_STATUS_FRAMING, URBUS_STATUS_NOISE,
	};
	unsigned int i;

	for (i = 0; i < sizeof(by_rank); i++)
		if (heard & BIT(by_rank[i]))
			return by_rank[i];
	return URBUS_STATUS_TIMEOUT;
}

static s64 deadline(const struct urbus_exchange *exchange)
{
	const struct urbus_stream *stream = exchange->stream;
	s64 quiet = urbus_stream_quiet_at(stream), due = timeout_at(exchange);
	/* A reply that began in time may finish, but a babble cannot keep us for ever. */
	s64 limit = exchange->end_ns + exchange->timeout_ns +
		    URBUS_WIRE_MAX * stream->timing.char_ns + stream->timing.slack_ns;

	if (exchange->wants_quiet)
		due = quiet;
	else if (exchange->held)
		due = max(exchange->hold_until_ns, quiet);
	else if (exchange->scan < stream->length)
		due = max(due, quiet);
	return min(due, max(limit, timeout_at(exchange)));
}

static void give_up(struct urbus_exchange *exchange)
{
	struct urbus_stream *stream = exchange->stream;

	drop_held(exchange);
	exchange->done = true;
	exchange->status = stream->own_request ? failure(stream->heard) : URBUS_STATUS_SENT;
	stream->own_request = NULL;

	/* Perhaps that was the reply after all, and the port is not what it seemed. */
	if (exchange->refused_early && exchange->status == URBUS_STATUS_TIMEOUT)
		exchange->timely_replies = 0;
	if (!exchange->echo_seen)
		urbus_stream_expect_echo(stream, &exchange->request, exchange->end_ns);
}

/* Act on the passing of time. Unless the exchange is then done, returns when to call again. */
s64 urbus_exchange_expire(struct urbus_exchange *exchange, s64 now)
{
	urbus_stream_renew_budget(exchange->stream, now);
	if (!exchange->done && exchange->wants_quiet &&
	    now >= urbus_stream_quiet_at(exchange->stream))
		scan(exchange, WIRE_IS_QUIET);
	if (exchange->done)
		return now;
	if (now < deadline(exchange))
		return deadline(exchange);

	scan(exchange, TIME_IS_UP);
	if (exchange->done)
		return now;

	flush_scanned(exchange);
	if (exchange->held && held_answer_stands(exchange)) {
		accept_answer(exchange);
		return now;
	}

	drop_held(exchange);
	if (now < timeout_at(exchange))
		return timeout_at(exchange);
	give_up(exchange);
	return now;
}
