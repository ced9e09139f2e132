/* SPDX-License-Identifier: GPL-2.0-only */
/* The received bytes, and their division into requests, replies and junk. */
#ifndef URBUS_STREAM_H
#define URBUS_STREAM_H

#include "protocol.h"

#define URBUS_NEVER		S64_MAX

/* Up to a frame of junk and one undecided frame stay behind after each scan. */
#define URBUS_STREAM_SIZE	(3 * URBUS_WIRE_MAX)
/* The most bytes that one append stores, and so that one scan has to take on. */
#define URBUS_STREAM_SLICE	64U

/**
 * struct urbus_timing - the line's times
 * @char_ns: one character
 * @silence_ns: due before each frame
 * @slack_ns: the longest that the port may sit on a received byte
 */
struct urbus_timing {
	s64 char_ns;
	s64 silence_ns;
	s64 slack_ns;
};

/* Whether the port hears its own transmissions. */
enum urbus_echo {
	URBUS_ECHO_UNKNOWN,
	URBUS_ECHO_PRESENT,
	URBUS_ECHO_ABSENT,
};

enum urbus_sighting_kind {
	URBUS_SAW_REQUEST,	/* from another master */
	URBUS_SAW_REPLY,
	URBUS_SAW_STRAY,	/* a reply that nobody was waiting for */
	URBUS_SAW_ECHO,
	URBUS_SAW_JUNK,
};

/* Every received byte ends up in exactly one sighting. */
struct urbus_sighting {
	enum urbus_sighting_kind kind;
	enum urbus_status status;
	s64 time_ns;
	struct urbus_wire wire;
};

/**
 * struct urbus_stream - the receiving side of a port
 * @ops: the protocol
 * @report: takes each sighting
 * @timing: the line's times
 * @echo_setting: what the user says of the port, or unknown
 * @echo_detected: what the traffic says
 * @length: bytes not yet reported
 * @junk: how many of them, from the first, are known to start no frame
 * @solid_run: the last of those, back to a heard gap, are more than glitches
 * @last_byte_ns: when the latest byte was delivered
 * @last_chunk: how many came together with it
 * @in_lumps: the port has been seen to deliver several bytes at once
 * @budget: the work that scans may still do; see stream.c
 * @budget_ns: when that was last renewed
 * @open_reading: how the bytes from @junk on were last read as a frame without a length
 * @open_searched: how many of them are known to hold no end of that frame
 * @undecided: the bytes are a whole request, and also the start of a longer one
 * @requests: the latest two on the wire, ours or not, newest first
 * @aliased: they are one frame, read in both address widths
 * @awaiting: the newest was another master's, and has had no reply
 * @asked_ns: when another master's latest request came
 * @frames_in_a_row: since the last junk that was more than glitches; stops at 255
 * @sent: our latest frame, if its echo may come outside an exchange
 * @echo_until_ns: until when; zero if it may not
 * @own_request: our request that is waiting for its reply, or NULL
 * @diagnosis: what came in place of that reply
 * @heard: a bit for each &enum urbus_status of trouble, since the owner cleared it
 * @junk_bytes: junk since the owner cleared it
 * @solid_junk_bytes: those of them that were no glitches
 * @sighting: scratch space
 * @bytes: the bytes
 * @damaged: nonzero where the UART flagged the byte
 * @times_ns: when each was delivered, which is some time after it arrived
 */
struct urbus_stream {
	const struct urbus_protocol_ops *ops;
	void (*report)(struct urbus_stream *stream, const struct urbus_sighting *sighting);
	struct urbus_timing timing;
	enum urbus_echo echo_setting;
	enum urbus_echo echo_detected;

	unsigned int length;
	unsigned int junk;
	bool solid_run;
	s64 last_byte_ns;
	unsigned int last_chunk;
	bool in_lumps;
	int budget;
	s64 budget_ns;
	unsigned int open_reading;
	unsigned int open_searched;
	bool undecided;

	struct urbus_wire requests[2];
	bool aliased;
	bool awaiting;
	s64 asked_ns;
	u8 frames_in_a_row;
	struct urbus_wire sent;
	s64 echo_until_ns;

	const struct urbus_wire *own_request;
	struct urbus_diagnosis diagnosis;
	u32 heard;
	unsigned int junk_bytes;
	unsigned int solid_junk_bytes;

	struct urbus_sighting sighting;
	u8 bytes[URBUS_STREAM_SIZE];
	u8 damaged[URBUS_STREAM_SIZE];
	s64 times_ns[URBUS_STREAM_SIZE];
};

static inline enum urbus_echo urbus_stream_echo(const struct urbus_stream *stream)
{
	if (stream->echo_setting != URBUS_ECHO_UNKNOWN)
		return stream->echo_setting;
	return stream->echo_detected;
}

unsigned int urbus_stream_append(struct urbus_stream *stream, const u8 *bytes, const u8 *damaged,
				 unsigned int count, s64 now);
void urbus_stream_scan(struct urbus_stream *stream);
s64 urbus_stream_expire(struct urbus_stream *stream, s64 now);
void urbus_stream_flush(struct urbus_stream *stream, unsigned int count);
void urbus_stream_renew_budget(struct urbus_stream *stream, s64 now);
s64 urbus_stream_quiet_at(const struct urbus_stream *stream);

void urbus_stream_note_request(struct urbus_stream *stream, const struct urbus_wire *request);
bool urbus_stream_other_width(const struct urbus_stream *stream, struct urbus_wire *request);
void urbus_stream_expect_echo(struct urbus_stream *stream, const struct urbus_wire *sent,
			      s64 end_ns);

unsigned int urbus_stream_intact(const struct urbus_stream *stream, unsigned int at,
				 unsigned int end);
unsigned int urbus_stream_usable(const struct urbus_stream *stream, unsigned int at,
				 unsigned int end);
unsigned int urbus_stream_without_break(const struct urbus_stream *stream, unsigned int at,
					unsigned int count);
bool urbus_stream_after_junk(const struct urbus_stream *stream, unsigned int at, s64 gap_ns);
void urbus_stream_take(struct urbus_stream *stream, const struct urbus_wire *request,
		       struct urbus_match match, struct urbus_sighting *sighting);

#endif /* URBUS_STREAM_H */
