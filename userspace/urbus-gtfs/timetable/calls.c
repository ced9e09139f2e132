// SPDX-License-Identifier: GPL-2.0-only
/*
 * A trip's calls, packed as numbers of 7 bits to a byte. Its pattern has the sequence, stop,
 * headsign and pickup of each call, and its timing has the time to each call and the wait there.
 */
#include "timetable/timetable.h"

#define MAX_NUMBER_BYTES	5
#define MORE			0x80

static uint8_t *put(uint8_t *at, uint32_t number)
{
	for (; number >= MORE; number >>= 7)
		*at++ = number | MORE;
	*at = number;
	return at + 1;
}

static uint32_t take(const uint8_t **at)
{
	uint32_t number = 0;

	for (int shift = 0;; shift += 7) {
		uint8_t byte = *(*at)++;

		number |= (uint32_t)(byte & ~MORE) << shift;
		if (!(byte & MORE))
			return number;
	}
}

/* A step back in time is odd, one forward is even, and 0 stands for a call with no time. */
static uint32_t from_step(int32_t step)
{
	return step < 0 ? -2 * step - 1 : 2 * step + 2;
}

static int32_t to_step(uint32_t number)
{
	return number & 1 ? -(int32_t)(number / 2) - 1 : (int32_t)(number / 2) - 1;
}

void calls_pack(struct timetable *timetable, struct trip *trip, const struct call *calls,
		size_t count)
{
	uint8_t pattern[MAX_CALLS * 3 * MAX_NUMBER_BYTES], *where = pattern;
	uint8_t timing[MAX_CALLS * 2 * MAX_NUMBER_BYTES], *when = timing;
	uint32_t sequence = 0;
	int32_t time = 0;

	*pattern = 0;
	*timing = 0;
	for (const struct call *call = calls; call < calls + count; call++) {
		where = put(where, call->sequence - sequence);
		where = put(where, call->stop);
		where = put(where, call->headsign << 1 | call->has_pickup);
		sequence = call->sequence;
		if (call->departure == NO_TIME) {
			when = put(when, 0);
			continue;
		}
		when = put(when, from_step(call->arrival - time));
		when = put(when, call->departure - call->arrival);
		time = call->departure;
	}
	trip->pattern = pool_add(&timetable->patterns, pattern, where - pattern);
	trip->timing = pool_add(&timetable->timings, timing, when - timing);
}

size_t calls_unpack(const struct timetable *timetable, const struct trip *trip,
		    struct call calls[MAX_CALLS])
{
	const uint8_t *where = (const uint8_t *)pool_key(&timetable->patterns, trip->pattern);
	const uint8_t *when = (const uint8_t *)pool_key(&timetable->timings, trip->timing);
	const uint8_t *end = where + pool_key_length(&timetable->patterns, trip->pattern);
	struct call *call = calls;
	uint32_t sequence = 0;
	int32_t time = 0;

	for (; where < end; call++) {
		uint32_t step = take(&when);

		sequence += take(&where);
		*call = (struct call){ take(&where), sequence, 0, NO_TIME, NO_TIME, false };
		call->headsign = take(&where);
		call->has_pickup = call->headsign & 1;
		call->headsign >>= 1;
		if (!step)
			continue;
		call->arrival = time + to_step(step);
		call->departure = call->arrival + (int32_t)take(&when);
		time = call->departure;
	}
	return call - calls;
}

bool call_is_departure(const struct call *calls, size_t count, size_t index)
{
	return index + 1 < count && calls[index].has_pickup;
}

const char *call_headsign(const struct timetable *timetable, const struct trip *trip,
			  const struct call *calls, size_t count, size_t index)
{
	uint32_t headsign = calls[index].headsign ?: trip->headsign;

	return headsign ? pool_key(&timetable->texts, headsign) :
			  stop_at(timetable, calls[count - 1].stop)->name;
}
