// SPDX-License-Identifier: GPL-2.0-only
/*
 * Follows traffic that is not the answer to a request of ours: other masters,
 * their slaves, late replies and junk.
 *
 * Ports merge and split what they receive, so frames are found by their shape
 * and checksum, trying each byte in turn. A heard gap is only a hint.
 *
 * Trying every start with every end costs the square of the bytes, or more, and
 * the caller holds a spinlock. So each delivery, and each timeout, has a budget,
 * counted in bytes looked at. As it runs down, the search gives up frames without
 * a length, then long frames, and at last takes the rest for junk. Frames that
 * follow each other cost a small part of it; only long junk gets that far.
 */
#include "stream.h"

/* A port that delivers in lumps is silent for as long as the next one takes to fill. */
#define LONGEST_LUMP	128U
#define SHORTEST_LUMP	4U
/* A pause of this many characters, beyond the slack, divides junk into bursts. */
#define BURST_GAP_CHARS	32
/* Glitches to look past for the start of a corrupt frame. */
#define LEADING_GLITCHES	3U
/* Half of all shorter noise has the shape of somebody's reply. */
#define TELLING_LENGTH		6U

#define BUDGET			18000
#define BUDGET_FOR_OPEN_FRAMES	(BUDGET * 7 / 8)
#define BUDGET_FOR_LONG_FRAMES	(BUDGET / 2)
#define SHORT_FRAME		24U
/* What it costs to try one start, and to report one sighting, apart from their bytes. */
#define START_COST		56
#define SIGHTING_COST		192
/* Longer than any one call takes, so that no call gets two budgets. */
#define BUDGET_PERIOD_NS	1000000

/* The ways to read some bytes, most likely first. */
enum reading {
	READ_AWAITED_REPLY,
	READ_REQUEST,
	READ_LATEST_REPLY,
	READ_EARLIER_REPLY,
	READ_ANY_REPLY,
	READINGS
};

struct finding {
	enum reading reading;
	struct urbus_match match;
	bool wide;
	bool undecided;
};

/**
 * urbus_stream_append() - store as much of a chunk as one scan can take
 * @stream: the stream, which must have been scanned since the last call
 * @bytes: the chunk
 * @damaged: nonzero for each byte that the UART flagged, or NULL
 * @count: its length
 * @now: the time
 *
 * Return: how many bytes were stored.
 */
unsigned int urbus_stream_append(struct urbus_stream *stream, const u8 *bytes, const u8 *damaged,
				 unsigned int count, s64 now)
{
	unsigned int i;

	count = min(count, URBUS_STREAM_SLICE);
	count = min(count, URBUS_STREAM_SIZE - stream->length);
	for (i = 0; i < count; i++) {
		stream->bytes[stream->length] = bytes[i];
		stream->damaged[stream->length] = damaged && damaged[i];
		stream->times_ns[stream->length++] = now;
	}

	if (now != stream->last_byte_ns)
		stream->last_chunk = 0;
	stream->last_chunk = min(stream->last_chunk + count, LONGEST_LUMP);
	stream->in_lumps |= count >= SHORTEST_LUMP;
	stream->last_byte_ns = now;
	stream->budget = BUDGET;
	stream->budget_ns = now;
	return count;
}

void urbus_stream_renew_budget(struct urbus_stream *stream, s64 now)
{
	if (now - stream->budget_ns >= BUDGET_PERIOD_NS) {
		stream->budget = BUDGET;
		stream->budget_ns = now;
	}
}

/* When the wire is known to have fallen silent, if nothing more comes. */
s64 urbus_stream_quiet_at(const struct urbus_stream *stream)
{
	return stream->last_byte_ns + stream->timing.slack_ns +
	       stream->last_chunk * stream->timing.char_ns;
}

/* How many bytes from @at come before @end and before any damaged one. */
unsigned int urbus_stream_intact(const struct urbus_stream *stream, unsigned int at,
				 unsigned int end)
{
	const u8 *damaged = memchr(stream->damaged + at, true, end - at);

	return (damaged ? (unsigned int)(damaged - stream->damaged) : end) - at;
}

/*
 * How many bytes from @at, before @end, may be part of one frame. USB adapters flag
 * every byte of a packet for one error, so a strong checksum overrules the flags.
 */
unsigned int urbus_stream_usable(const struct urbus_stream *stream, unsigned int at,
				 unsigned int end)
{
	if (!stream->ops->weak_checksum)
		return end - at;
	/* A frame and the byte after it are all that the callers look at. */
	return urbus_stream_intact(stream, at, min(end, at + URBUS_WIRE_MAX + 1));
}

/* A flagged 00 at the end is the line dropping. It would pass for a part of the CRC before it. */
unsigned int urbus_stream_without_break(const struct urbus_stream *stream, unsigned int at,
					unsigned int count)
{
	unsigned int last = at + count - 1;

	return count - (count > 1 && stream->damaged[last] && !stream->bytes[last]);
}

static bool gap_before(const struct urbus_stream *stream, unsigned int at, s64 gap_ns)
{
	return stream->times_ns[at] - stream->times_ns[at - 1] >= gap_ns;
}

/* Whether more than glitches runs up to @at with no gap of @gap_ns between. */
bool urbus_stream_after_junk(const struct urbus_stream *stream, unsigned int at, s64 gap_ns)
{
	for (; at && !gap_before(stream, at, gap_ns); at--)
		if (!urbus_is_glitch(stream->bytes[at - 1]))
			return true;
	return false;
}

/* Two deliveries this far apart may have had a frame's silence between them. */
static s64 frame_gap_ns(const struct urbus_stream *stream)
{
	return stream->timing.char_ns + stream->timing.silence_ns * 3 / 4;
}

/*
 * Move the first bytes out of the stream into @sighting, as the reply to
 * @request or, given NULL, as something that the caller goes on to describe.
 */
void urbus_stream_take(struct urbus_stream *stream, const struct urbus_wire *request,
		       struct urbus_match match, struct urbus_sighting *sighting)
{
	unsigned int count = match.length, rest = stream->length - count;
	struct urbus_wire *wire = &sighting->wire;

	sighting->kind = URBUS_SAW_REPLY;
	sighting->time_ns = stream->times_ns[count - 1];
	if (match.fit == URBUS_FIT_EXCEPTION)
		sighting->status = URBUS_STATUS_EXCEPTION;
	else if (match.fit == URBUS_FIT_INVALID)
		sighting->status = URBUS_STATUS_INVALID;
	else
		sighting->status = URBUS_STATUS_OK;

	memset(wire, 0, offsetof(struct urbus_wire, bytes));
	memcpy(wire->bytes, stream->bytes, count);
	wire->length = count;
	wire->check_length = match.check_length;
	if (request) {
		wire->reply = true;
		wire->wide = request->wide;
		wire->function = request->function;
		if (stream->ops->reply_names_function)
			wire->function = wire->bytes[urbus_address_size(wire->wide)];
	}

	memmove(stream->bytes, stream->bytes + count, rest);
	memmove(stream->damaged, stream->damaged + count, rest);
	memmove(stream->times_ns, stream->times_ns + count, rest * sizeof(stream->times_ns[0]));
	stream->length = rest;
	stream->junk = 0;
	stream->open_searched = 0;
	stream->budget -= SIGHTING_COST + count + rest;
}

void urbus_stream_note_request(struct urbus_stream *stream, const struct urbus_wire *request)
{
	stream->requests[1] = stream->requests[0];
	stream->requests[0] = *request;
	stream->aliased = false;
	stream->awaiting = false;
	stream->echo_until_ns = 0;
}

/*
 * Some CPXB frames make sense to a sensor and to a sign, and real ones both obey.
 * If @request is one, change it to its other reading.
 */
bool urbus_stream_other_width(const struct urbus_stream *stream, struct urbus_wire *request)
{
	struct urbus_match match = urbus_no_fit();

	if (stream->ops->has_wide)
		match = stream->ops->match_request(!request->wide, request->bytes, request->length,
						   true);
	if (match.fit != URBUS_FIT_WHOLE || match.length != request->length)
		return false;

	request->wide = !request->wide;
	request->function = request->bytes[urbus_address_size(request->wide)];
	return true;
}

static bool reads_as_request(const struct urbus_stream *stream, const struct urbus_wire *wire)
{
	return stream->ops->match_request(wire->wide, wire->bytes, wire->length, true).fit ==
	       URBUS_FIT_WHOLE;
}

/*
 * Some replies equal their request. A slave must not take the echo of one for
 * a new request, nor a master's repeated request for that echo.
 */
void urbus_stream_expect_echo(struct urbus_stream *stream, const struct urbus_wire *sent,
			      s64 end_ns)
{
	enum urbus_echo echo = urbus_stream_echo(stream);

	if (echo == URBUS_ECHO_ABSENT && reads_as_request(stream, sent))
		return;

	stream->sent = *sent;
	stream->echo_until_ns = end_ns + stream->timing.slack_ns;
	if (echo == URBUS_ECHO_PRESENT && sent->reply)
		stream->echo_until_ns = URBUS_NEVER;
}

static const struct urbus_wire *request_of(const struct urbus_stream *stream, enum reading reading)
{
	return &stream->requests[reading == READ_EARLIER_REPLY];
}

/* The same bytes can be a request in both address widths. The longer one wins. */
static void read_request(const struct urbus_stream *stream, const u8 *bytes, unsigned int count,
			 bool ended, struct finding *found)
{
	struct urbus_match narrow = stream->ops->match_request(false, bytes, count, ended);
	struct urbus_match wide = urbus_no_fit();

	if (stream->ops->has_wide)
		wide = stream->ops->match_request(true, bytes, count, ended);

	if (urbus_fit_is_pending(narrow.fit) || urbus_fit_is_pending(wide.fit)) {
		found->wide = urbus_fit_is_pending(wide.fit);
		found->undecided = narrow.fit == URBUS_FIT_WHOLE || wide.fit == URBUS_FIT_WHOLE;
	} else {
		found->wide = wide.fit == narrow.fit ? wide.length && wide.length >= narrow.length :
						       wide.fit > narrow.fit;
	}
	found->match = found->wide ? wide : narrow;
}

/*
 * Whether the bytes come when a reply is due, or the echo of our own. A slave knows that
 * echo, and must not wait for the rest of it when the master has in fact asked again:
 *
 *   > 09 21 2a
 *   < 09 00 00 00 00 f6
 *   > 09 22 2b             has the address of that reply, and half its length
 */
static bool is_awaited(const struct urbus_stream *stream, unsigned int at, unsigned int count)
{
	const struct urbus_wire *sent = &stream->sent;

	if (stream->awaiting)
		return true;
	if (stream->times_ns[at] > stream->echo_until_ns)
		return false;
	if (count > sent->length)
		count = sent->length;
	return !sent->reply || !memcmp(stream->bytes + at, sent->bytes, count);
}

static struct finding read_as(struct urbus_stream *stream, enum reading reading, unsigned int at,
			      unsigned int count, bool ended)
{
	const struct urbus_wire *request = request_of(stream, reading);
	struct finding found = { .reading = reading };
	const u8 *bytes = stream->bytes + at;

	if (reading == READ_REQUEST) {
		read_request(stream, bytes, count, ended, &found);
	} else if (reading == READ_ANY_REPLY) {
		found.match = stream->ops->match_reply(NULL, bytes, count, ended);
	} else if (request->length && stream->ops->expects_reply(request) &&
		   (reading != READ_AWAITED_REPLY || is_awaited(stream, at, count))) {
		found.match = stream->ops->match_reply(request, bytes, count, ended);
		/* A bare address is also how a request begins, so that gets its turn first. */
		if (found.match.fit == URBUS_FIT_BARE && reading == READ_AWAITED_REPLY)
			found.match = urbus_no_fit();
	}
	stream->budget -= found.match.length;
	return found;
}

/* Read exactly these bytes as a frame without a length, which takes a pass over them all. */
static struct finding read_closed(struct urbus_stream *stream, enum reading reading,
				  unsigned int count)
{
	stream->budget -= START_COST / 4 + 2 * count;
	return read_as(stream, reading, stream->junk, count, true);
}

/* A frame without a length ends at a heard gap if its checksum says so too, else at silence. */
static struct finding read_open(struct urbus_stream *stream, struct finding open,
				unsigned int count, bool ended)
{
	unsigned int at = stream->junk, length;
	s64 gap_ns = frame_gap_ns(stream);

	if (stream->open_reading != open.reading)
		stream->open_searched = 0;
	stream->open_reading = open.reading;

	for (length = stream->open_searched + 1; length < count; length++) {
		const u8 *damaged = stream->damaged + at + length;
		struct finding found;

		if (stream->budget-- < BUDGET_FOR_OPEN_FRAMES)
			return (struct finding){ .reading = open.reading };
		stream->open_searched = length;

		/* A last byte of zero, delivered late, follows a good checksum as well. */
		if (!(damaged[0] && !damaged[-1]) &&
		    (!gap_before(stream, at + length, gap_ns) || !stream->bytes[at + length]))
			continue;
		found = read_closed(stream, open.reading, length);
		if (found.match.fit == URBUS_FIT_WHOLE)
			return found;
	}

	if (!ended)
		return open;
	return read_closed(stream, open.reading, urbus_stream_without_break(stream, at, count));
}

/* Some wrong replies to a write, with another value or address, read as a request too. */
static bool is_wrong_reply(const struct urbus_stream *stream, struct finding found)
{
	return found.reading == READ_REQUEST && found.match.fit == URBUS_FIT_WHOLE &&
	       stream->own_request && !stream->ops->weak_checksum &&
	       stream->ops->diagnose(stream->own_request, stream->bytes + stream->junk,
				     found.match.length).detail;
}

/* What starts at the first byte that is not yet junk: a frame, maybe one, or nothing. */
static struct finding identify(struct urbus_stream *stream, unsigned int count, bool ended)
{
	unsigned int at = stream->junk;
	bool after_junk = at && stream->solid_run && !gap_before(stream, at, frame_gap_ns(stream));
	enum reading reading;

	for (reading = 0; count && reading < READINGS; reading++) {
		struct finding found = read_as(stream, reading, at, count, false);
		bool last;

		/* Within noise, some start and some end would pass any checksum. */
		if (found.match.fit == URBUS_FIT_OPEN &&
		    (after_junk || stream->budget < BUDGET_FOR_OPEN_FRAMES))
			continue;
		if (found.match.fit == URBUS_FIT_OPEN)
			found = read_open(stream, found, count, ended);
		else if (found.match.fit == URBUS_FIT_PARTIAL && ended)
			found = read_as(stream, reading, at, count, true);

		if (is_wrong_reply(stream, found))
			found.reading = READ_ANY_REPLY;
		if (urbus_fit_is_pending(found.match.fit))
			return found;
		if (found.match.fit <= URBUS_FIT_CORRUPT)
			continue;

		last = found.match.length == count;
		if (after_junk && stream->ops->weak_checksum &&
		    (!last || found.match.fit != URBUS_FIT_WHOLE))
			continue;
		if (found.match.fit == URBUS_FIT_BARE && !stream->awaiting && !last &&
		    !gap_before(stream, at + found.match.length, frame_gap_ns(stream)) &&
		    !stream->echo_until_ns)
			continue;
		if (last && !ended &&
		    (found.match.fit == URBUS_FIT_BARE ||
		     (after_junk && stream->ops->weak_checksum)))
			found.match.fit = URBUS_FIT_PARTIAL;
		return found;
	}
	return (struct finding){ .reading = READINGS };
}

/* Junk that has the very length of a frame, glitches aside, was that frame. */
static bool junk_is_corrupt_frame(struct urbus_stream *stream)
{
	enum reading reading;
	unsigned int at;

	for (at = 0; at < stream->junk && at <= LEADING_GLITCHES; at++) {
		unsigned int count = stream->junk - at;

		stream->budget -= START_COST + count;
		for (reading = READ_REQUEST; reading < READINGS; reading++) {
			struct urbus_match match = read_as(stream, reading, at, count, true).match;
			unsigned int shortest = reading == READ_ANY_REPLY ? TELLING_LENGTH : 2;

			if (match.fit == URBUS_FIT_CORRUPT && match.length >= shortest &&
			    urbus_only_glitches(stream->bytes + at + match.length,
						count - match.length))
				return true;
		}
		if (!urbus_is_glitch(stream->bytes[at]))
			break;
	}
	return false;
}

/* Keep what a sighting says of our own request. The first that explains a failure stands. */
static void diagnose(struct urbus_stream *stream, const struct urbus_wire *wire)
{
	struct urbus_diagnosis *kept = &stream->diagnosis;
	unsigned int at;

	if (!stream->own_request)
		return;

	for (at = 0; at < wire->length && at <= LEADING_GLITCHES && !kept->detail; at++) {
		struct urbus_diagnosis found =
			stream->ops->diagnose(stream->own_request, wire->bytes + at,
					      wire->length - at);

		stream->budget -= wire->length;
		found.responded |= kept->responded;
		*kept = found;
		if (!urbus_is_glitch(wire->bytes[at]))
			break;
	}
}

static void report_junk(struct urbus_stream *stream)
{
	struct urbus_sighting *sighting = &stream->sighting;
	enum urbus_status status = URBUS_STATUS_NOISE;
	unsigned int i;

	if (!stream->junk)
		return;

	if (urbus_stream_intact(stream, 0, stream->junk) < stream->junk)
		status = URBUS_STATUS_FRAMING;
	else if (junk_is_corrupt_frame(stream))
		status = URBUS_STATUS_CHECKSUM;

	if (!urbus_only_glitches(stream->bytes, stream->junk))
		stream->frames_in_a_row = 0;
	stream->heard |= BIT(status);
	stream->junk_bytes += stream->junk;
	for (i = 0; i < stream->junk; i++)
		stream->solid_junk_bytes += !urbus_is_glitch(stream->bytes[i]);

	urbus_stream_take(stream, NULL, urbus_fit(URBUS_FIT_NONE, stream->junk, 0), sighting);
	sighting->kind = URBUS_SAW_JUNK;
	sighting->status = status;
	diagnose(stream, &sighting->wire);
	stream->report(stream, sighting);
}

static bool claim_echo(struct urbus_stream *stream, struct urbus_sighting *sighting, s64 first_ns)
{
	if (first_ns > stream->echo_until_ns || !urbus_wire_equal(&sighting->wire, &stream->sent))
		return false;

	if (stream->sent.reply && !reads_as_request(stream, &stream->sent))
		stream->echo_detected = URBUS_ECHO_PRESENT;
	stream->echo_until_ns = 0;
	sighting->kind = URBUS_SAW_ECHO;
	sighting->wire = stream->sent;
	return true;
}

static void describe_request(struct urbus_stream *stream, struct urbus_sighting *sighting,
			     bool wide, bool after_junk)
{
	struct urbus_wire *wire = &sighting->wire;

	/* Junk may have been the echo, mangled. */
	if (stream->echo_until_ns && stream->sent.reply && !after_junk &&
	    !urbus_wire_equal(wire, &stream->sent))
		stream->echo_detected = URBUS_ECHO_ABSENT;

	sighting->kind = URBUS_SAW_REQUEST;
	wire->reply = false;
	wire->wide = wide;
	wire->function = wire->bytes[urbus_address_size(wide)];

	urbus_stream_note_request(stream, wire);
	stream->aliased = urbus_stream_other_width(stream, &stream->requests[0]);
	if (stream->aliased) {
		stream->requests[1] = stream->requests[0];
		stream->requests[0] = *wire;
	}
	stream->awaiting = stream->ops->expects_reply(wire);
	stream->asked_ns = sighting->time_ns;
	stream->heard |= BIT(URBUS_STATUS_CONFLICT);
}

static void describe_reply(struct urbus_stream *stream, struct urbus_sighting *sighting,
			   enum reading reading)
{
	const struct urbus_wire *asked = request_of(stream, reading);
	bool current = reading != READ_EARLIER_REPLY || stream->aliased;
	bool from_asked = current && asked->length &&
			  urbus_device_key(asked) == urbus_device_key(&sighting->wire);

	if (from_asked && reading == READ_ANY_REPLY)
		sighting->status = URBUS_STATUS_INVALID;
	if (sighting->status == URBUS_STATUS_INVALID && current)
		stream->heard |= BIT(URBUS_STATUS_INVALID);

	if (from_asked && stream->awaiting)
		stream->awaiting = false;
	else
		sighting->kind = URBUS_SAW_STRAY;
}

static void report_frame(struct urbus_stream *stream, struct finding found)
{
	struct urbus_sighting *sighting = &stream->sighting;
	bool after_junk = stream->junk;
	s64 first_ns;

	report_junk(stream);
	stream->frames_in_a_row += stream->frames_in_a_row < 0xff;
	first_ns = stream->times_ns[0];
	urbus_stream_take(stream, found.reading == READ_REQUEST ? NULL :
			  request_of(stream, found.reading), found.match, sighting);

	if (!claim_echo(stream, sighting, first_ns)) {
		diagnose(stream, &sighting->wire);
		if (found.reading == READ_REQUEST)
			describe_request(stream, sighting, found.wide, after_junk);
		else
			describe_reply(stream, sighting, found.reading);
	}
	stream->report(stream, sighting);
}

static void skip_byte(struct urbus_stream *stream)
{
	unsigned int at = stream->junk++;

	if (!at || gap_before(stream, at, frame_gap_ns(stream)))
		stream->solid_run = false;
	stream->solid_run |= !urbus_is_glitch(stream->bytes[at]);
	stream->open_searched = 0;
}

/* Try the next start among the bytes before @end, as far as the budget allows. */
static struct finding try_start(struct urbus_stream *stream, unsigned int end, bool ended)
{
	unsigned int longest = stream->budget < BUDGET_FOR_LONG_FRAMES ? SHORT_FRAME :
									 URBUS_WIRE_MAX;
	unsigned int at = stream->junk, count;

	if (stream->budget <= 0)
		return (struct finding){ .reading = READINGS };

	count = urbus_stream_usable(stream, at, min(end, at + longest + 1));
	stream->budget -= START_COST + (stream->ops->weak_checksum ? count / 2 : 0);
	return identify(stream, count, ended || at + count < end || count > longest);
}

/* Report what is certain of all but the last @kept bytes. */
static void divide(struct urbus_stream *stream, unsigned int kept, bool ended)
{
	s64 burst_gap_ns = stream->timing.slack_ns + BURST_GAP_CHARS * stream->timing.char_ns;

	stream->undecided = false;
	while (stream->junk < stream->length - kept) {
		struct finding found;

		if (stream->junk == URBUS_WIRE_MAX ||
		    (stream->junk && stream->budget > 0 &&
		     gap_before(stream, stream->junk, burst_gap_ns))) {
			report_junk(stream);
			continue;
		}

		found = try_start(stream, stream->length - kept, ended);
		if (urbus_fit_is_pending(found.match.fit)) {
			stream->undecided = found.undecided;
			return;
		}

		if (found.match.fit == URBUS_FIT_NONE)
			skip_byte(stream);
		else
			report_frame(stream, found);
	}
	if (ended)
		report_junk(stream);
}

/* Report the frames that the latest bytes complete. */
void urbus_stream_scan(struct urbus_stream *stream)
{
	divide(stream, 0, false);
}

/* Report the first @count bytes, whatever they are. */
void urbus_stream_flush(struct urbus_stream *stream, unsigned int count)
{
	divide(stream, stream->length - count, true);
}

/* Report what silence has ended. Returns when to call again. */
s64 urbus_stream_expire(struct urbus_stream *stream, s64 now)
{
	s64 due = urbus_stream_quiet_at(stream);

	if (!stream->length)
		return URBUS_NEVER;

	/* A slave cannot afford the whole slack on a request that is very likely complete. */
	if (stream->undecided)
		due = stream->last_byte_ns + frame_gap_ns(stream);
	if (now < due)
		return due;

	urbus_stream_renew_budget(stream, now);
	urbus_stream_flush(stream, stream->length);
	return URBUS_NEVER;
}
