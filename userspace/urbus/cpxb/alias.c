// SPDX-License-Identifier: GPL-2.0-only
/*
 * Requests to a sensor that a sign or an MR4 could obey. It reads one address byte, so it
 * takes the sensor's second for a function, and may act before the frame has ended:
 *
 *   09 30 05 3e   to sensor 0x0930, get-type-and-version; to device 9, set-relays
 *   2a db 05 0a   to sensor 0x2adb, the same; its first three bytes are forget-address to 42
 *
 * The other way round there is no safe test: asking the sensor is itself such a command.
 */
#include <string.h>

#include "actions.h"
#include "progress.h"
#include "protocol/protocol.h"
#include "system/clock.h"

/* A device may get its power back, so its absence is believed only for this long. */
#define ABSENCE_NS	(30 * NS_PER_SECOND)
/* Each is a share of the timeout. A prompt device must miss them all, and a slow one two. */
static const unsigned int probe_divisors[] = { 1, 5, 5, 5, 1 };
#define PROBES		(sizeof(probe_divisors) / sizeof(*probe_divisors))
/* Bad bytes in place of a reply start the probes afresh, this many times. */
#define RESTARTS	2

/* What is known of a one-byte address. Once something was heard, it is never absent again. */
static struct neighbour {
	bool was_heard;
	const struct urbus_cpxb_model *model;
	int64_t absent_until_ns;
} neighbours[UINT8_MAX + 1];

void cpxb_note_device(const struct device *device)
{
	if (device->address <= UINT8_MAX)
		neighbours[device->address] =
			(struct neighbour){ .was_heard = true, .model = device->model };
}

void cpxb_doubt_absences(void)
{
	for (size_t i = 0; i <= UINT8_MAX; i++)
		neighbours[i].absent_until_ns = 0;
}

void cpxb_note_outcome(const struct urbus_frame *frame, unsigned int status)
{
	if (status != URBUS_STATUS_OK && status != URBUS_STATUS_TIMEOUT)
		neighbours[frame->address >> 8].was_heard = true;
}

/* The command that a one-byte device could read in @frame, or -1. */
static int command_in(const struct urbus_frame *frame)
{
	struct urbus_wire wire;
	unsigned int code = frame->address & UINT8_MAX;

	if (!(frame->flags & URBUS_FRAME_WIDE) || !frame->address ||
	    urbus_cpxb_ops.encode_request(frame, false, &wire) ||
	    urbus_cpxb_ops.match_request(false, wire.bytes, wire.length, true).fit !=
	    URBUS_FIT_WHOLE || !cpxb_suits_width(code, 0))
		return -1;
	return cpxb_is_reading(code) && !urbus_cpxb_function_danger(code) ? -1 : (int)code;
}

static void look_for(unsigned int address)
{
	struct neighbour *neighbour = &neighbours[address];
	unsigned int silences = 0, restarts = 0;
	struct device device;

	while (silences < PROBES && !neighbour->was_heard) {
		uint32_t timeout_us = cpxb_full_timeout_us() / probe_divisors[silences];
		int status = cpxb_probe_once(address, timeout_us, &device);

		silences = status == URBUS_STATUS_TIMEOUT ? silences + 1 : 0;
		if (!silences && (status < 0 || restarts++ == RESTARTS))
			neighbour->was_heard = true;
	}
	neighbour->absent_until_ns = now_ns(CLOCK_MONOTONIC) + ABSENCE_NS;
}

static enum cpxb_risk refuse(const struct urbus_frame *frame, int code, const char *victim)
{
	progress_clear();
	if (cpxb_is_usable())
		report("%s: not sent: the same bytes are %s to %s; --force sends them anyway",
		       cpxb_subject(frame, CPXB_TEXT), urbus_cpxb_function_name(code), victim);
	return CPXB_REFUSED;
}

enum cpxb_risk cpxb_assess(const struct urbus_frame *frame, bool is_search)
{
	unsigned int address = frame->address >> 8;
	const struct neighbour *neighbour = &neighbours[address];
	int code = cpxb_given.force ? -1 : command_in(frame);
	char victim[sizeof("device 255, which may be there")];

	if (code < 0)
		return CPXB_HARMLESS;
	if (!address)
		return refuse(frame, code, CPXB_ADDRESS(address));
	/* No probe can find such a device. It exists only while someone is changing addresses. */
	if (code == CPXB_STORE_ADDRESS)
		return is_search ? refuse(frame, code, "any device that has no address") :
				   CPXB_HARMLESS;

	if (now_ns(CLOCK_MONOTONIC) >= neighbour->absent_until_ns)
		look_for(address);
	if (!neighbour->was_heard)
		return CPXB_SEND_ONCE;
	if (neighbour->model && urbus_cpxb_model_since(neighbour->model, code) < 0)
		return CPXB_HARMLESS;

	snprintf(victim, sizeof(victim), "device %u%s", (uint8_t)address,
		 neighbour->model ? "" : ", which may be there");
	return refuse(frame, code, victim);
}
