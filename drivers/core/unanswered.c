// SPDX-License-Identifier: GPL-2.0-only
/*
 * A reply does not say which request it answers. A device that stalls, or the
 * converter in front of it, may keep requests and answer them much later, in order:
 *
 *   0.0 s  > 01 03 0000 0002        timeout
 *   2.0 s  > 01 03 0002 0002
 *   2.5 s  < 01 03 04 [0000-0001]   fits, but answers the first request
 *          < 01 03 04 [0002-0003]
 *
 * So each device has a record of what it left unanswered, in one of four states:
 *
 *   CLEAR     Every answer stands.
 *   SILENT    An answer that could be for an earlier request only shows that the
 *             device is back.
 *   DRAINING  The device is not asked until its late replies have stopped.
 *   DRAINED   It may have dropped the other requests, or be very slow with them.
 *             Two answers in quick succession show that it is not slow.
 *
 *   From      Event                                      To
 *   any       a request gets no reply                    SILENT
 *   any       an answer that fits no earlier request     CLEAR
 *   any       two minutes without a failure              CLEAR
 *   SILENT    the late reply to its only request         CLEAR
 *   SILENT    any other late reply, or a doubtful one    DRAINING
 *   DRAINING  silence                                    DRAINED
 *   DRAINED   a late reply                               DRAINING, for longer
 *   DRAINED   a second answer, or one with nothing owed  CLEAR
 */
#include <linux/jhash.h>

#include "bus.h"

/* A stall of a minute, and as long again for a converter to work through its queue. */
#define URBUS_UNANSWERED_NS	(120LL * NSEC_PER_SEC)
/* Junk may be late replies in collision, but noise must not keep a device waiting for long. */
#define URBUS_JUNK_EXTENSIONS	4U
/* The silence grows when it proves too short, and for a request that cannot be asked twice. */
#define URBUS_MAX_DOUBLINGS	3U
#define URBUS_CAUTIOUS_DOUBLINGS	2U

enum urbus_unanswered_state {
	URBUS_CLEAR,
	URBUS_SILENT,
	URBUS_DRAINING,
	URBUS_DRAINED,
};

/* The unanswered requests that an answer could belong to. */
enum urbus_rivals {
	URBUS_RIVALS_NONE,
	URBUS_RIVALS_EQUIVALENT,	/* their reply serves as well */
	URBUS_RIVALS_DIFFERENT,
};

/**
 * struct urbus_answer - an answer that is being judged
 * @kind: of the request that it came after
 * @is_exception: so that it repeats nothing but the function code
 * @is_timeless: it tells nothing that could be out of date
 * @may_be_part: it may be a part of a longer reply, or of several short ones
 */
struct urbus_answer {
	struct urbus_request_kind kind;
	bool is_exception;
	bool is_timeless;
	bool may_be_part;
};

/* Under the bus's lock, a device that is found stays; see urbus_unanswered_forget(). */
static struct urbus_unanswered *urbus_unanswered_of(struct urbus_bus *bus, u32 key)
{
	struct urbus_device *device = xa_load(&bus->devices, key);

	lockdep_assert_held(&bus->lock);
	return device ? &device->unanswered : NULL;
}

static struct urbus_unanswered *urbus_unanswered_find(struct urbus_bus *bus, u32 key, s64 now)
{
	struct urbus_unanswered *owed = urbus_unanswered_of(bus, key);

	return owed && now < owed->expires_ns ? owed : NULL;
}

/* A converter has one queue for all its devices, so older replies of others come first. */
static s64 urbus_drained_at(const struct urbus_bus *bus, const struct urbus_unanswered *owed,
			    bool cautious)
{
	const struct urbus_late_replies *late = &bus->late;
	unsigned int doublings = owed->doublings;
	s64 last_ns = owed->heard_ns;

	if (!owed->count)
		return last_ns + owed->quiet_ns;

	if (!owed->answered_ns) {
		s64 extension_ns = min(owed->count - 1, URBUS_JUNK_EXTENSIONS) * owed->quiet_ns;

		if (late->asked_ns <= owed->last_ns)
			last_ns = max(last_ns, late->heard_ns);
		last_ns = clamp(late->junk_ns, last_ns, last_ns + extension_ns);
	}
	if (cautious)
		doublings = max(doublings, URBUS_CAUTIOUS_DOUBLINGS);
	return min(last_ns + (owed->quiet_ns << doublings), owed->expires_ns);
}

static enum urbus_unanswered_state urbus_unanswered_state(const struct urbus_bus *bus,
							  const struct urbus_unanswered *owed,
							  s64 now)
{
	if (now >= owed->expires_ns)
		return URBUS_CLEAR;
	if (!owed->heard_ns)
		return URBUS_SILENT;
	return now < urbus_drained_at(bus, owed, false) ? URBUS_DRAINING : URBUS_DRAINED;
}

static u64 urbus_function_bit(u8 function)
{
	return BIT_ULL(function % 64);
}

static bool urbus_unanswered_has_function(const struct urbus_unanswered *owed, u8 function)
{
	unsigned int i;

	for (i = 0; i < owed->kind_count; i++)
		if (owed->kinds[i].shape.function == function)
			return true;
	return owed->other_functions & urbus_function_bit(function);
}

static u32 urbus_hash(const struct urbus_wire *wire)
{
	return jhash(wire->bytes, wire->length, 0) ?: 1;
}

static struct urbus_request_kind urbus_kind_of(const struct urbus_bus *bus,
					       const struct urbus_wire *request, u32 ticket)
{
	return (struct urbus_request_kind){
		.shape = urbus_ops(bus)->reply_shape(request),
		.hash = urbus_hash(request),
		.ticket = ticket,
	};
}

static bool urbus_same_shape(const struct urbus_reply_shape *a, const struct urbus_reply_shape *b)
{
	return a->function == b->function && a->length == b->length && a->repeated == b->repeated;
}

static void urbus_unanswered_add_kind(struct urbus_unanswered *owed,
				      const struct urbus_request_kind *kind)
{
	struct urbus_request_kind *old;

	for (old = owed->kinds; old < owed->kinds + owed->kind_count; old++) {
		if (!urbus_same_shape(&old->shape, &kind->shape))
			continue;
		if (old->hash != kind->hash)
			old->hash = 0;
		if (old->ticket != kind->ticket)
			old->ticket = 0;
		return;
	}

	if (owed->kind_count < URBUS_UNANSWERED_KINDS)
		owed->kinds[owed->kind_count++] = *kind;
	else
		owed->other_functions |= urbus_function_bit(kind->shape.function);
}

/* Note a request that was sent at @sent_ns, and whose own reply may be still to come. */
static void urbus_unanswered_extend(struct urbus_bus *bus, struct urbus_unanswered *owed,
				    const struct urbus_request_kind *kind, s64 sent_ns,
				    s64 timeout_ns, s64 now)
{
	if (now >= owed->expires_ns)
		*owed = (struct urbus_unanswered){ .first_ns = sent_ns };

	urbus_unanswered_add_kind(owed, kind);
	owed->last_ns = sent_ns;
	owed->last_ticket = kind->ticket;
	owed->expires_ns = now + URBUS_UNANSWERED_NS;
	/* Longer than from one request to the next, since a slow link keeps their spacing. */
	owed->quiet_ns = max(owed->quiet_ns,
			     timeout_ns + timeout_ns / 2 + urbus_guard_ns(bus, timeout_ns));
	bus->late.expires_ns = owed->expires_ns;
}

static void urbus_unanswered_wait_longer(struct urbus_unanswered *owed)
{
	owed->doublings += owed->doublings < URBUS_MAX_DOUBLINGS;
	owed->failed_after_silence = false;
}

/* Note a request that has had no reply. */
void urbus_unanswered_add(struct urbus_bus *bus, const struct urbus_wire *request, u32 ticket,
			  s64 sent_ns, s64 timeout_ns, s64 now)
{
	struct urbus_unanswered *owed = urbus_unanswered_of(bus, urbus_device_key(request));
	struct urbus_request_kind kind = urbus_kind_of(bus, request, ticket);

	if (!owed) {
		bus->late.forgotten_ns = now + URBUS_UNANSWERED_NS;
		bus->late.expires_ns = bus->late.forgotten_ns;
		return;
	}

	urbus_unanswered_extend(bus, owed, &kind, sent_ns, timeout_ns, now);
	/* It answered once and not twice, so that may have been a late reply. */
	if (owed->answered_ns && sent_ns - owed->answered_ns < owed->quiet_ns)
		urbus_unanswered_wait_longer(owed);
	else if (owed->heard_ns)
		owed->failed_after_silence = true;
	owed->count += owed->count < UINT_MAX;
	owed->heard_ns = 0;
	owed->answered_ns = 0;
}

/* Start the record of a device that is new to the bus, or was forgotten. */
void urbus_unanswered_init(struct urbus_bus *bus, struct urbus_device *device)
{
	spin_lock_bh(&bus->lock);
	device->unanswered.expires_ns = bus->late.forgotten_ns;
	spin_unlock_bh(&bus->lock);
	device->unanswered.count = 2;
	device->unanswered.other_functions = U64_MAX;
}

/* Call when the device can no longer be found. On return, nothing refers to it. */
void urbus_unanswered_forget(struct urbus_bus *bus, const struct urbus_device *device)
{
	const struct urbus_unanswered *owed = &device->unanswered;

	spin_lock_bh(&bus->lock);
	bus->late.forgotten_ns = max(bus->late.forgotten_ns, owed->expires_ns);
	spin_unlock_bh(&bus->lock);
}

static void urbus_late_reply(struct urbus_bus *bus, const struct urbus_unanswered *owed, u32 key,
			     s64 now)
{
	bus->late.heard_ns = now;
	bus->late.key = key;
	bus->late.asked_ns = owed->first_ns;
}

static void urbus_unanswered_drain(struct urbus_unanswered *owed, s64 now)
{
	owed->heard_ns = now;
	owed->answered_ns = 0;
}

/* Whether a sighting is surely a reply to one of the requests. */
static bool urbus_is_late_reply(const struct urbus_bus *bus, const struct urbus_unanswered *owed,
				const struct urbus_sighting *sighting)
{
	const struct urbus_wire *wire = &sighting->wire;

	return sighting->kind == URBUS_SAW_STRAY && wire->check_length &&
	       urbus_unanswered_has_function(owed, wire->function & urbus_ops(bus)->function_mask);
}

/* The acknowledgment of a single write is a copy of it, and so reads as a request. */
static bool urbus_repeats_request(const struct urbus_unanswered *owed,
				  const struct urbus_sighting *sighting)
{
	u32 hash = urbus_hash(&sighting->wire);
	unsigned int i;

	for (i = 0; i < owed->kind_count; i++)
		if (owed->kinds[i].hash == hash && owed->kinds[i].shape.is_ack &&
		    owed->kinds[i].shape.length == sighting->wire.length)
			return true;
	return false;
}

static void urbus_unanswered_notice_device(struct urbus_bus *bus, u32 key,
					   const struct urbus_sighting *sighting)
{
	s64 now = sighting->time_ns;
	struct urbus_unanswered *owed = urbus_unanswered_find(bus, key, now);

	if (!owed)
		return;
	urbus_late_reply(bus, owed, key, now);
	if (owed->failed_after_silence)
		urbus_unanswered_wait_longer(owed);

	if (!urbus_is_late_reply(bus, owed, sighting)) {
		if (owed->heard_ns || urbus_repeats_request(owed, sighting))
			urbus_unanswered_drain(owed, now);
	} else if (owed->count == 1 && owed->first_ns == owed->last_ns) {
		owed->expires_ns = 0;
	} else {
		if (urbus_unanswered_state(bus, owed, now) == URBUS_DRAINED)
			urbus_unanswered_wait_longer(owed);
		owed->count -= owed->count > 0;
		urbus_unanswered_drain(owed, now);
	}
}

/*
 * Take note of something from the wire that is not the answer to our request. The
 * stream cannot name a reply to an old CPXB request, so junk counts by its first bytes.
 */
void urbus_unanswered_notice(struct urbus_bus *bus, const struct urbus_sighting *sighting)
{
	const u8 *bytes = sighting->wire.bytes, *end = bytes + sighting->wire.length;

	if (sighting->time_ns >= bus->late.expires_ns || sighting->kind == URBUS_SAW_ECHO)
		return;
	if (sighting->kind != URBUS_SAW_JUNK) {
		urbus_unanswered_notice_device(bus, urbus_device_key(&sighting->wire), sighting);
		return;
	}

	while (bytes < end && urbus_is_glitch(*bytes))
		bytes++;
	if (bytes == end)
		return;
	bus->late.junk_ns = sighting->time_ns;
	urbus_unanswered_notice_device(bus, *bytes, sighting);
	if (!urbus_ops(bus)->has_wide)
		return;
	if (bytes + 1 < end)
		urbus_unanswered_notice_device(bus, URBUS_DEVICE_WIDE | urbus_be16(bytes),
					       sighting);
	if (bytes > sighting->wire.bytes)
		urbus_unanswered_notice_device(bus, URBUS_DEVICE_WIDE | urbus_be16(bytes - 1),
					       sighting);
}

static bool urbus_may_answer(const struct urbus_answer *answer, const struct urbus_reply_shape *old)
{
	const struct urbus_reply_shape *shape = &answer->kind.shape;

	if (shape->function != old->function)
		return false;
	return answer->is_exception || answer->may_be_part || !shape->length || !old->length ||
	       urbus_same_shape(shape, old);
}

static bool urbus_same_ticket(const struct urbus_request_kind *kind, u32 ticket)
{
	return ticket && kind->ticket == ticket;
}

static enum urbus_rivals urbus_rivals_in(const struct urbus_unanswered *owed,
					 const struct urbus_answer *answer)
{
	const struct urbus_request_kind *kind = &answer->kind, *old;
	enum urbus_rivals rivals = URBUS_RIVALS_NONE;

	if (owed->other_functions & urbus_function_bit(kind->shape.function))
		return URBUS_RIVALS_DIFFERENT;

	for (old = owed->kinds; old < owed->kinds + owed->kind_count; old++) {
		if (!urbus_may_answer(answer, &old->shape))
			continue;
		if (old->hash != kind->hash ||
		    !(answer->is_timeless || urbus_same_ticket(kind, old->ticket)))
			return URBUS_RIVALS_DIFFERENT;
		rivals = URBUS_RIVALS_EQUIVALENT;
	}
	return rivals;
}

/* When the late replies of @job's device will have drained; zero if it has none. */
s64 urbus_unanswered_drained_at(const struct urbus_bus *bus, const struct urbus_job *job, s64 now)
{
	const struct urbus_unanswered *owed = &job->device->unanswered;
	struct urbus_answer expected = {};

	if (urbus_unanswered_state(bus, owed, now) < URBUS_DRAINING)
		return 0;
	if (job->repeatable)
		return urbus_drained_at(bus, owed, false);

	expected.kind = urbus_kind_of(bus, &job->wire, job->ticket);
	expected.is_timeless = expected.kind.shape.is_ack;
	return urbus_drained_at(bus, owed,
				urbus_rivals_in(owed, &expected) == URBUS_RIVALS_DIFFERENT);
}

/* Whether the device @key, whose address is @padding bytes longer, may have sent the answer. */
static bool urbus_may_have_sent(struct urbus_bus *bus, u32 key, int padding,
				const struct urbus_answer *answer, s64 now)
{
	const struct urbus_unanswered *owed = urbus_unanswered_find(bus, key, now);
	int length = answer->kind.shape.length + padding;
	unsigned int i;

	for (i = 0; owed && i < owed->kind_count; i++) {
		int other = owed->kinds[i].shape.length;

		if (!other || other == length || (answer->may_be_part && other > length))
			return true;
	}
	return owed && owed->other_functions;
}

/* A reply can be read in both address widths: see urbus_may_confuse(). */
static bool urbus_other_width_may_have_sent(struct urbus_bus *bus, const struct urbus_wire *reply,
					    const struct urbus_answer *answer, s64 now)
{
	const u8 *bytes = reply->bytes;

	if (!urbus_ops(bus)->has_wide)
		return false;
	if (reply->wide)
		return bytes[0] ? urbus_may_have_sent(bus, bytes[0], 0, answer, now) :
				  urbus_may_have_sent(bus, bytes[1], -1, answer, now);
	return urbus_may_have_sent(bus, URBUS_DEVICE_WIDE | bytes[0], 1, answer, now) ||
	       (reply->length > 1 &&
		urbus_may_have_sent(bus, URBUS_DEVICE_WIDE | urbus_be16(bytes), 0, answer, now));
}

/* What cannot be asked twice has waited longer, and stands on that silence alone. */
static bool urbus_judge_drained(struct urbus_unanswered *owed, const struct urbus_answer *answer,
				bool repeatable, s64 now)
{
	enum urbus_rivals rivals = urbus_rivals_in(owed, answer);

	if (!owed->count || rivals == URBUS_RIVALS_NONE ||
	    (owed->answered_ns && now - owed->answered_ns < owed->quiet_ns)) {
		owed->expires_ns = 0;
		return true;
	}

	/* Replies come in order, so a single one that is missing is that of the last request. */
	if (owed->count == 1 && urbus_same_ticket(&answer->kind, owed->last_ticket))
		rivals = URBUS_RIVALS_EQUIVALENT;

	owed->answered_ns = now;
	owed->last_ticket = answer->kind.ticket;
	urbus_unanswered_add_kind(owed, &answer->kind);
	return rivals != URBUS_RIVALS_DIFFERENT || !repeatable;
}

/**
 * urbus_unanswered_trust() - judge the answer that the exchange has found
 * @bus: the bus
 * @ticket: of the result that the request was sent for, or zero
 * @repeatable: the request can be sent again
 * @now: the time
 *
 * Return: true if the answer belongs to the request, or serves as well.
 */
bool urbus_unanswered_trust(struct urbus_bus *bus, u32 ticket, bool repeatable, s64 now)
{
	const struct urbus_exchange *exchange = &bus->master.exchange;
	u32 key = urbus_device_key(&exchange->request);
	enum urbus_rivals rivals = URBUS_RIVALS_NONE;
	struct urbus_unanswered *owed;
	struct urbus_answer answer;

	if (now >= bus->late.expires_ns)
		return true;
	owed = urbus_unanswered_of(bus, key);
	if (!owed)
		return true;

	answer.kind = urbus_kind_of(bus, &exchange->request, ticket);
	answer.is_exception = exchange->status == URBUS_STATUS_EXCEPTION;
	answer.is_timeless = answer.is_exception ? repeatable : answer.kind.shape.is_ack;
	answer.may_be_part = urbus_ops(bus)->weak_checksum &&
			     (!exchange->wary || bus->stream.solid_junk_bytes);

	if (now < owed->expires_ns) {
		if (urbus_unanswered_state(bus, owed, exchange->start_ns) == URBUS_DRAINED)
			return urbus_judge_drained(owed, &answer, repeatable, now);
		rivals = urbus_rivals_in(owed, &answer);
	}
	if (urbus_other_width_may_have_sent(bus, &exchange->answer.wire, &answer, now))
		rivals = URBUS_RIVALS_DIFFERENT;
	if (rivals == URBUS_RIVALS_NONE) {
		owed->expires_ns = 0;
		return true;
	}

	/* One more request and one more reply leave the count as it was. */
	urbus_unanswered_extend(bus, owed, &answer.kind, exchange->start_ns, exchange->timeout_ns,
				now);
	owed->count += owed->first_ns == owed->last_ns;
	urbus_unanswered_drain(owed, now);
	urbus_late_reply(bus, owed, key, now);
	return rivals == URBUS_RIVALS_EQUIVALENT;
}

/* Whether the diagnosis of the failed exchange may be of a late reply, and so mislead. */
bool urbus_unanswered_explains(struct urbus_bus *bus, const struct urbus_diagnosis *diagnosis)
{
	const struct urbus_exchange *exchange = &bus->master.exchange;
	u32 key = urbus_device_key(&exchange->request);

	if (diagnosis->detail == URBUS_DETAIL_OTHER_ADDRESS)
		return bus->late.heard_ns >= exchange->start_ns && bus->late.key != key;
	if (diagnosis->detail == URBUS_DETAIL_OTHER_VALUE) {
		struct urbus_reply_shape shape = urbus_ops(bus)->reply_shape(&exchange->request);
		const struct urbus_unanswered *owed = urbus_unanswered_of(bus, key);
		unsigned int i;

		shape.repeated = (shape.repeated & ~U16_MAX) | diagnosis->value;
		for (i = 0; bus->master.was_owed && owed && i < owed->kind_count; i++)
			if (urbus_same_shape(&shape, &owed->kinds[i].shape))
				return true;
	}
	return false;
}
