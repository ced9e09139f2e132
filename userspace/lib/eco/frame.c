// SPDX-License-Identifier: LGPL-2.1-or-later
/* Eco-SICDV frames: start, count, source, destination, unit, code, body, CRC. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include <urbus/eco.h>

#define PREAMBLE	0x55
#define START		0x3c
#define POLYNOMIAL	0x1021
/* The count covers the body and this much before it. */
#define COUNTED_HEADER	5
#define BODY_OFFSET	7
#define CRC_SIZE	2
#define WHY_SIZE	128

/* The first @told bytes end with a frame that was given out from behind an unfinished start. */
struct window {
	uint8_t told;
	uint8_t bytes[2 * URBUS_ECO_MAX_FRAME];
};

_Static_assert(sizeof(struct window) <= sizeof(((struct urbus_eco_framer *)0)->opaque), "room");

enum verdict { NO_FRAME, UNFINISHED, GOOD_FRAME };

static uint16_t crc_of(uint16_t crc, const uint8_t *bytes, size_t length)
{
	while (length--) {
		crc ^= *bytes++ << 8;
		for (int bit = 0; bit < 8; bit++)
			crc = crc << 1 ^ (crc & 0x8000 ? POLYNOMIAL : 0);
	}
	return crc;
}

static size_t size_of(const struct urbus_eco_frame *frame)
{
	return BODY_OFFSET + frame->length + CRC_SIZE;
}

int urbus_eco_frame_write(const struct urbus_eco_frame *frame, uint8_t bytes[URBUS_ECO_MAX_FRAME])
{
	const uint8_t header[BODY_OFFSET] = {
		START, COUNTED_HEADER + frame->length, frame->source, frame->destination,
		frame->unit & 0xff, frame->unit >> 8, frame->id,
	};
	size_t end = BODY_OFFSET + frame->length;
	uint16_t crc;

	if (frame->length > URBUS_ECO_MAX_BODY)
		return -EMSGSIZE;
	memcpy(bytes, header, sizeof(header));
	memcpy(bytes + BODY_OFFSET, frame->body, frame->length);
	crc = crc_of(frame->seed, bytes + 1, end - 1);
	bytes[end] = crc >> 8;
	bytes[end + 1] = crc & 0xff;
	return size_of(frame);
}

static bool is_good_count(uint8_t count)
{
	return count >= COUNTED_HEADER && count <= COUNTED_HEADER + URBUS_ECO_MAX_BODY;
}

static enum verdict judge(const uint8_t *bytes, size_t held, struct urbus_eco_frame *frame)
{
	if (bytes[0] != START)
		return NO_FRAME;
	if (held < 2)
		return UNFINISHED;
	if (!is_good_count(bytes[1]))
		return NO_FRAME;

	*frame = (struct urbus_eco_frame){ .length = bytes[1] - COUNTED_HEADER };
	if (held < size_of(frame))
		return UNFINISHED;
	if (crc_of(URBUS_ECO_SEED_ZEROS, bytes + 1, size_of(frame) - 1))
		frame->seed = URBUS_ECO_SEED_ONES;
	if (frame->seed && crc_of(frame->seed, bytes + 1, size_of(frame) - 1))
		return NO_FRAME;

	frame->source = bytes[2];
	frame->destination = bytes[3];
	frame->unit = bytes[4] | bytes[5] << 8;
	frame->id = bytes[6];
	memcpy(frame->body, bytes + BODY_OFFSET, frame->length);
	return GOOD_FRAME;
}

static void drop(struct urbus_eco_framer *framer, struct window *window, size_t count)
{
	framer->held -= count;
	memmove(window->bytes, window->bytes + count, framer->held);
	window->told = window->told > count ? window->told - count : 0;
}

/* The start stays, in case it is true and this frame is only a likeness within its body. */
static bool look_behind_start(const struct urbus_eco_framer *framer, struct window *window,
			      struct urbus_eco_frame *frame)
{
	for (size_t at = window->told ? window->told : 1; at < framer->held; at++) {
		if (judge(window->bytes + at, framer->held - at, frame) == GOOD_FRAME) {
			window->told = at + size_of(frame);
			return true;
		}
	}
	return false;
}

/* Says why judge() found no frame at a start byte. Returns how many bytes it looked at. */
static size_t explain(const uint8_t *bytes, char why[WHY_SIZE])
{
	size_t size = bytes[1] - COUNTED_HEADER + BODY_OFFSET + CRC_SIZE;
	unsigned int given, zeros, ones, swapped;

	if (!is_good_count(bytes[1])) {
		snprintf(why, WHY_SIZE, "its count is %u, and must be from %d to %d", bytes[1],
			 COUNTED_HEADER, COUNTED_HEADER + URBUS_ECO_MAX_BODY);
		return 2;
	}

	given = bytes[size - 2] << 8 | bytes[size - 1];
	swapped = bytes[size - 1] << 8 | bytes[size - 2];
	zeros = crc_of(URBUS_ECO_SEED_ZEROS, bytes + 1, size - 1 - CRC_SIZE);
	ones = crc_of(URBUS_ECO_SEED_ONES, bytes + 1, size - 1 - CRC_SIZE);
	snprintf(why, WHY_SIZE, "bad CRC %04x; expected %04x, or %04x if it starts from 0xffff%s",
		 given, zeros, ones,
		 swapped == zeros || swapped == ones ? "; its two bytes are swapped" : "");
	return size;
}

bool urbus_eco_framer_explain(struct urbus_eco_framer *framer, const uint8_t **bytes,
			      size_t *length, struct urbus_eco_frame *frame,
			      void (*dropped)(void *context, const uint8_t *start, size_t count,
					      const char *why), void *context)
{
	struct window *window = (struct window *)framer->opaque;

	for (;;) {
		enum verdict verdict;
		bool is_new;

		for (; *length && framer->held < sizeof(window->bytes); --*length)
			window->bytes[framer->held++] = *(*bytes)++;
		if (!framer->held)
			return false;

		verdict = judge(window->bytes, framer->held, frame);
		if (verdict == UNFINISHED)
			return look_behind_start(framer, window, frame);
		if (verdict == NO_FRAME) {
			char why[WHY_SIZE];

			if (dropped && window->bytes[0] == START)
				dropped(context, window->bytes, explain(window->bytes, why), why);
			else if (dropped)
				dropped(context, window->bytes, window->bytes[0] != PREAMBLE, NULL);
			framer->discarded += window->bytes[0] != PREAMBLE;
			drop(framer, window, 1);
			continue;
		}

		is_new = size_of(frame) > window->told;
		drop(framer, window, size_of(frame));
		if (is_new)
			return true;
	}
}

bool urbus_eco_framer_next(struct urbus_eco_framer *framer, const uint8_t **bytes, size_t *length,
			   struct urbus_eco_frame *frame)
{
	return urbus_eco_framer_explain(framer, bytes, length, frame, NULL, NULL);
}
