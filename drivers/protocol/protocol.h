/* SPDX-License-Identifier: GPL-2.0-only */
/* What the core needs to know of a protocol. Every operation is a pure function. */
#ifndef URBUS_PROTOCOL_H
#define URBUS_PROTOCOL_H

#include <linux/urbus.h>

#include "portable.h"

#define URBUS_WIRE_MAX	256U
/* Junk of this length may have been a frame. */
#define URBUS_SHORTEST_FRAME	3U

/**
 * struct urbus_wire - a frame as it is on the wire
 * @length: bytes used in @bytes
 * @check_length: how many of them are the checksum
 * @function: the function code; for a reply that has none, its request's
 * @wide: the address takes two bytes
 * @reply: a reply, not a request
 * @raw: a request whose reply may have any shape
 * @bytes: from the address to the checksum
 */
struct urbus_wire {
	u16 length;
	u8 check_length;
	u8 function;
	bool wide;
	bool reply;
	bool raw;
	u8 bytes[URBUS_WIRE_MAX];
};

/**
 * enum urbus_fit - whether some bytes begin with the frame that is looked for
 * @URBUS_FIT_NONE: they do not
 * @URBUS_FIT_PARTIAL: so far they do, and more are due
 * @URBUS_FIT_OPEN: so far they do, and only silence can tell the frame's end
 * @URBUS_FIT_CORRUPT: the shape fits, but it is cut short or its checksum fails
 * @URBUS_FIT_INVALID: intact, but its value is impossible
 * @URBUS_FIT_BARE: an acknowledgment, which no checksum vouches for
 * @URBUS_FIT_EXCEPTION: an intact refusal
 * @URBUS_FIT_WHOLE: an intact frame
 */
enum urbus_fit {
	URBUS_FIT_NONE,
	URBUS_FIT_PARTIAL,
	URBUS_FIT_OPEN,
	URBUS_FIT_CORRUPT,
	URBUS_FIT_INVALID,
	URBUS_FIT_BARE,
	URBUS_FIT_EXCEPTION,
	URBUS_FIT_WHOLE,
};

/* The lengths hold from URBUS_FIT_CORRUPT on, and never pass the bytes given. */
struct urbus_match {
	enum urbus_fit fit;
	u16 length;
	u8 check_length;
};

/**
 * struct urbus_reply_shape - what the normal reply to a request looks like
 * @length: its bytes on the wire, or zero if the request does not tell
 * @function: the function code that it carries, or zero if replies carry none
 * @is_ack: it carries no data but what it repeats of the request
 * @repeated: the first bytes of data that it repeats, up to four
 */
struct urbus_reply_shape {
	u16 length;
	u8 function;
	bool is_ack;
	u32 repeated;
};

/**
 * struct urbus_diagnosis - what some bytes are that did not pass for the reply
 * @responded: they came from the device that was asked, in place of the reply
 * @detail: &enum urbus_detail
 * @value: the number that @detail refers to
 */
struct urbus_diagnosis {
	bool responded;
	u8 detail;
	u16 value;
};

enum urbus_resend {
	URBUS_RESEND_NEVER,
	URBUS_RESEND_IF_TOLD,	/* only the caller knows the device */
	URBUS_RESEND_SAFE,
};

/**
 * struct urbus_protocol_ops - a protocol
 * @name: prefix of its buses' names
 * @id: its number in the uapi
 * @has_wide: some devices have two address bytes
 * @reply_names_function: replies carry a function code
 * @function_mask: the bits of that code which name the request's function
 * @weak_checksum: noise passes the checksum often enough to need more evidence
 * @timeout_us: default wait for a reply
 * @turnaround_us: default rest after a broadcast
 * @reply_delay_ns: no device answers sooner
 * @silence_ns: the silence due before a frame
 * @encode_request: check a frame and add its checksum; 0, -EINVAL or -EMSGSIZE
 * @encode_reply: likewise, for a slave's reply to a request
 * @match_request: look for any request with the given address width
 * @match_reply: look for a reply to a request or, given NULL, for any reply.
 *	Both matchers take one byte or more, and with "ended" (no more bytes
 *	will follow) never return %URBUS_FIT_PARTIAL or %URBUS_FIT_OPEN.
 * @reply_shape: describe the reply to a request
 * @diagnose: judge bytes that came in place of a reply; glitches may follow them
 * @is_busy: whether a reply says "not now, ask again"; may be NULL
 * @expects_reply: false for broadcasts and the like
 * @resend: whether a request may reach its device twice
 */
struct urbus_protocol_ops {
	const char *name;
	enum urbus_protocol id;
	bool has_wide;
	bool reply_names_function;
	u8 function_mask;
	bool weak_checksum;
	u32 timeout_us;
	u32 turnaround_us;
	u32 reply_delay_ns;

	u32 (*silence_ns)(u32 baud, u32 char_ns);
	int (*encode_request)(const struct urbus_frame *frame, bool raw, struct urbus_wire *wire);
	int (*encode_reply)(const struct urbus_wire *request, const struct urbus_frame *frame,
			    bool raw, struct urbus_wire *wire);
	struct urbus_match (*match_request)(bool wide, const u8 *bytes, unsigned int count,
					    bool ended);
	struct urbus_match (*match_reply)(const struct urbus_wire *request, const u8 *bytes,
					  unsigned int count, bool ended);
	struct urbus_reply_shape (*reply_shape)(const struct urbus_wire *request);
	struct urbus_diagnosis (*diagnose)(const struct urbus_wire *request, const u8 *bytes,
					   unsigned int count);
	bool (*is_busy)(const struct urbus_frame *reply);
	bool (*expects_reply)(const struct urbus_wire *request);
	enum urbus_resend (*resend)(const struct urbus_wire *request);
};

extern const struct urbus_protocol_ops urbus_cpxb_ops;
extern const struct urbus_protocol_ops urbus_modbus_ops;

static inline struct urbus_match urbus_fit(enum urbus_fit fit, unsigned int length,
					   unsigned int check_length)
{
	return (struct urbus_match){ .fit = fit, .length = length, .check_length = check_length };
}

static inline struct urbus_match urbus_no_fit(void)
{
	return urbus_fit(URBUS_FIT_NONE, 0, 0);
}

static inline struct urbus_match urbus_need_more(bool ended)
{
	return urbus_fit(ended ? URBUS_FIT_NONE : URBUS_FIT_PARTIAL, 0, 0);
}

static inline bool urbus_fit_is_pending(enum urbus_fit fit)
{
	return fit == URBUS_FIT_PARTIAL || fit == URBUS_FIT_OPEN;
}

/* What a UART makes of a driver switching on or off on a poorly biased pair. */
static inline bool urbus_is_glitch(u8 byte)
{
	return byte == 0x00 || byte == 0xff;
}

static inline bool urbus_only_glitches(const u8 *bytes, unsigned int count)
{
	while (count && urbus_is_glitch(bytes[count - 1]))
		count--;
	return !count;
}

static inline unsigned int urbus_address_size(bool wide)
{
	return wide ? 2 : 1;
}

static inline u16 urbus_be16(const u8 *bytes)
{
	return bytes[0] << 8 | bytes[1];
}

static inline u16 urbus_address_at(const u8 *bytes, bool wide)
{
	return wide ? urbus_be16(bytes) : bytes[0];
}

static inline u16 urbus_wire_address(const struct urbus_wire *wire)
{
	return urbus_address_at(wire->bytes, wire->wide);
}

static inline bool urbus_wire_equal(const struct urbus_wire *a, const struct urbus_wire *b)
{
	return a->length == b->length && !memcmp(a->bytes, b->bytes, a->length);
}

/* Whether a reply's first bytes, which are not just the start of an echo, came and no more. */
static inline bool urbus_is_cut_short(const struct urbus_wire *request, struct urbus_match match,
				      const u8 *bytes, unsigned int count)
{
	return match.fit == URBUS_FIT_PARTIAL && count >= URBUS_SHORTEST_FRAME &&
	       memcmp(bytes, request->bytes, min(count, (unsigned int)request->length)) != 0;
}

/* Lay out all of a frame but its checksum, for which room is left. */
static inline int urbus_wire_build(struct urbus_wire *wire, const struct urbus_frame *frame,
				   bool with_function, unsigned int check_length)
{
	bool wide = frame->flags & URBUS_FRAME_WIDE;
	unsigned int at = 0;

	if (!wide && frame->address > 0xff)
		return -EINVAL;
	if (urbus_address_size(wide) + with_function + frame->length + check_length >
	    URBUS_WIRE_MAX)
		return -EMSGSIZE;

	memset(wire, 0, offsetof(struct urbus_wire, bytes));
	if (wide)
		wire->bytes[at++] = frame->address >> 8;
	wire->bytes[at++] = frame->address & 0xff;
	if (with_function)
		wire->bytes[at++] = frame->function;
	memcpy(wire->bytes + at, frame->data, frame->length);
	wire->length = at + frame->length + check_length;
	wire->check_length = check_length;
	wire->function = frame->function;
	wire->wide = wide;
	return 0;
}

/* A device: its address, with this bit for a two-byte one. */
#define URBUS_DEVICE_WIDE	0x10000U
#define URBUS_DEVICE_KEYS	(2 * URBUS_DEVICE_WIDE)

static inline u32 urbus_device_key(const struct urbus_wire *wire)
{
	return urbus_wire_address(wire) | (wire->wide ? URBUS_DEVICE_WIDE : 0);
}

/*
 * Whether a reply from one device could pass for the other's. Across widths it
 * can: the first bytes may be equal, and a leading zero adds nothing to a sum.
 */
static inline bool urbus_may_confuse(u32 key, u32 other)
{
	u32 narrow = min(key, other);
	u32 wide = max(key, other) & ~URBUS_DEVICE_WIDE;

	if (!((key ^ other) & URBUS_DEVICE_WIDE))
		return key == other;
	return narrow == wide >> 8 || narrow == wide;
}

#endif /* URBUS_PROTOCOL_H */
