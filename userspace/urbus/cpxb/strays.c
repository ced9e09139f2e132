// SPDX-License-Identifier: GPL-2.0-only
/*
 * Two devices at one address answer at once, which garbles both replies, or one after the
 * other. The other causes of bad bytes look different:
 *
 *   A device at another speed   cannot read the request, and so stays silent.
 *   Missing bias                adds a byte or two, to any request.
 *   Noise, or another master    also comes while nothing is asked.
 *   A faulty port               spoils the requests to every address.
 */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "devices/cpxb_text.h"
#include "protocol/cpxb_functions.h"
#include "protocol/protocol.h"
#include "strays.h"
#include "system/clock.h"

/* The bytes that two replies can make together. */
#define SHORTEST_COLLISION	3
#define LONGEST_COLLISION	40
/* Once this many addresses are garbled and none is not, the port is the likelier cause. */
#define FAULTY_PORT_ADDRESSES	3
/* How long to listen to an idle wire, and for how long noise on it counts. */
#define IDLE_US			250000
#define NOISE_MEMORY_NS		(2 * NS_PER_SECOND)

static struct urbus_bus *monitor;
static int64_t timeout_ns;

/* The latest request from this port, and what has followed it. */
static struct {
	unsigned int address;
	int64_t sent_ns;
	unsigned int junk;
	bool is_answered;
	bool is_garbled;
} latest;

/* By address: how many of its requests in a row were garbled. */
static uint8_t garbled[CPXB_ADDRESSES];
static unsigned int garbled_addresses;
static bool has_seen_clean;
static int64_t noise_ns, listened_ns;

void strays_watch(const struct urbus_bus *bus)
{
	struct urbus_info info;

	if (monitor || urbus_bus_get_info(bus, &info) ||
	    urbus_bus_open(info.name, URBUS_OPEN_READ_ONLY | URBUS_OPEN_NONBLOCK, &monitor))
		return;
	timeout_ns = info.timeout_us * NS_PER_US;
	if (urbus_bus_monitor(monitor)) {
		urbus_bus_close(monitor);
		monitor = NULL;
	}
}

bool strays_are_watched(void)
{
	return monitor;
}

static void end_request(void)
{
	if (latest.sent_ns && !latest.is_garbled) {
		garbled[latest.address] = 0;
		has_seen_clean = true;
	}
	memset(&latest, 0, sizeof(latest));
}

static void note_garbled(void)
{
	uint8_t *count = &garbled[latest.address];

	if (latest.is_garbled)
		return;
	latest.is_garbled = true;
	garbled_addresses += !*count;
	*count += *count < UINT8_MAX;
}

/* The bus can name only the replies to its last two requests. Older ones come as junk. */
static bool read_identity(const struct urbus_frame *junk, struct urbus_frame *identity)
{
	int data = urbus_cpxb_function_length(CPXB_GET_TYPE_AND_VERSION, true);
	int width = junk->length - data - 1;
	struct urbus_wire request;

	if (width != 1 && width != 2)
		return false;
	*identity = (struct urbus_frame){
		.address = urbus_address_at(junk->data, width == 2),
		.function = CPXB_GET_TYPE_AND_VERSION,
		.flags = width == 2 ? URBUS_FRAME_WIDE : 0,
	};
	if (urbus_cpxb_ops.encode_request(identity, false, &request) ||
	    urbus_cpxb_ops.match_reply(&request, junk->data, junk->length, true).fit !=
	    URBUS_FIT_WHOLE)
		return false;
	identity->length = data;
	memcpy(identity->data, junk->data + width, data);
	return true;
}

static void take_junk(const struct urbus_record *record, struct stray *stray)
{
	stray->is_identity = record->status != URBUS_STATUS_FRAMING &&
			     read_identity(&record->frame, &stray->identity);
	if (stray->is_identity)
		return;

	latest.junk += record->frame.length;
	if (latest.junk > LONGEST_COLLISION || stray->time_ns > latest.sent_ns + timeout_ns)
		noise_ns = stray->time_ns;
	else if (latest.junk >= SHORTEST_COLLISION)
		note_garbled();
}

static void take_frame(const struct urbus_record *record, struct stray *stray)
{
	const struct urbus_frame *frame = &record->frame;
	bool is_reply = record->flags & URBUS_RECORD_F_REPLY;

	stray->identity = *frame;
	stray->is_identity = is_reply && record->status == URBUS_STATUS_OK &&
			     frame->function == CPXB_GET_TYPE_AND_VERSION;
	if (is_reply && latest.is_answered && urbus_cpxb_address_of(frame) == latest.address)
		note_garbled();
}

/* Returns whether the record is of a stray. */
static bool take(const struct urbus_record *record, struct stray *stray)
{
	*stray = (struct stray){ .time_ns = (int64_t)record->timestamp_ns };
	if (record->lost)
		memset(&latest, 0, sizeof(latest));

	if (record->flags & URBUS_RECORD_F_TX) {
		end_request();
		latest.address = urbus_cpxb_address_of(&record->frame);
		latest.sent_ns = stray->time_ns;
	} else if (record->flags & URBUS_RECORD_F_UNDECODED) {
		if (!urbus_only_glitches(record->frame.data, record->frame.length)) {
			take_junk(record, stray);
			return true;
		}
	} else if (record->flags == URBUS_RECORD_F_REPLY) {
		latest.is_answered = true;
	} else if (!(record->flags & URBUS_RECORD_F_ECHO)) {
		take_frame(record, stray);
		return true;
	}
	/* What was lost may have been one. */
	return record->lost;
}

bool strays_next(struct stray *stray)
{
	struct urbus_record record;

	while (monitor && urbus_bus_read(monitor, &record, 1) == 1)
		if (take(&record, stray))
			return true;
	return false;
}

void strays_drain(void)
{
	struct stray stray;

	while (strays_next(&stray))
		;
}

bool strays_show_duplicate(unsigned int address, unsigned int requests)
{
	if (garbled[address] < requests)
		return false;
	if (now_ns(CLOCK_MONOTONIC) - listened_ns > NOISE_MEMORY_NS) {
		usleep(IDLE_US);
		strays_drain();
		listened_ns = now_ns(CLOCK_MONOTONIC);
	}
	if (noise_ns && listened_ns - noise_ns < NOISE_MEMORY_NS)
		return false;
	if (latest.address == address && !latest.is_garbled && latest.is_answered)
		return false;
	return garbled[address] >= requests &&
	       (has_seen_clean || garbled_addresses < FAULTY_PORT_ADDRESSES);
}
