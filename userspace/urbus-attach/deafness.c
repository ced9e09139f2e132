// SPDX-License-Identifier: GPL-2.0-only
/*
 * A USB adapter can stop receiving without a hangup, and recover only when it is opened
 * again. From here that looks like all devices being off, so each try waits twice as long.
 */
#include <sys/param.h>

#include "attach.h"
#include "system/backoff.h"
#include "system/clock.h"

#define USB_REOPEN_AFTER_S	120
#define LONGEST_WAIT_MS		MS_PER_HOUR
#define LOOKS_IN_A_WAIT		8

static int64_t wait_ms(const struct deafness *deafness)
{
	int64_t first_ms = deafness->after_s * MS_PER_SECOND;

	return backoff(deafness->reopenings, first_ms, MAX(first_ms, LONGEST_WAIT_MS));
}

int deafness_start(struct deafness *deafness, const struct port *port, const char *tty)
{
	deafness->after_s = port->values[KEY_REOPEN_AFTER_S];
	if (!port->lines[KEY_REOPEN_AFTER_S] && uart_is_usb(tty))
		deafness->after_s = USB_REOPEN_AFTER_S;
	deafness->requests = 0;
	deafness->received = 0;
	deafness->unanswered_since_ms = 0;
	return deafness->after_s ? (int)(deafness->after_s * MS_PER_SECOND / LOOKS_IN_A_WAIT) : -1;
}

int64_t deafness_look(struct deafness *deafness, const char *bus)
{
	int64_t now_ms = now_ns(CLOCK_MONOTONIC) / NS_PER_MS, deaf_ms;
	struct urbus_counters *counters;
	uint64_t requests, received;
	bool has_asked;

	if (urbus_counters_read(bus, &counters))
		return 0;
	requests = urbus_counters_get(counters, URBUS_COUNTER_REQUESTS) -
		   urbus_counters_get(counters, URBUS_COUNTER_BROADCASTS);
	received = urbus_counters_get(counters, URBUS_COUNTER_RX_BYTES);
	if (urbus_counters_get(counters, URBUS_COUNTER_REPLIES) ||
	    urbus_counters_get(counters, URBUS_COUNTER_EXCEPTIONS)) {
		deafness->used_to_answer = true;
		deafness->reopenings = 0;
	}
	urbus_counters_free(counters);

	has_asked = requests > deafness->requests;
	if (received != deafness->received)
		deafness->unanswered_since_ms = 0;
	else if (has_asked && !deafness->unanswered_since_ms)
		deafness->unanswered_since_ms = now_ms;
	deafness->requests = requests;
	deafness->received = received;

	deaf_ms = now_ms - deafness->unanswered_since_ms;
	if (!deafness->used_to_answer || !has_asked || !deafness->unanswered_since_ms ||
	    deaf_ms < wait_ms(deafness))
		return 0;
	deafness->reopenings++;
	return deaf_ms;
}
