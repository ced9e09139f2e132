// SPDX-License-Identifier: LGPL-2.1-or-later
/* Snapshots of a bus's counters. */
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include <urbus/counters.h>

#include "internal.h"

#define GOOD_FRAMES_PER_FAULT	20

static const char *const counter_names[] = {
	[URBUS_COUNTER_TX_BYTES] = "tx_bytes",
	[URBUS_COUNTER_RX_BYTES] = "rx_bytes",
	[URBUS_COUNTER_REQUESTS] = "requests",
	[URBUS_COUNTER_REPLIES] = "replies",
	[URBUS_COUNTER_EXCEPTIONS] = "exceptions",
	[URBUS_COUNTER_BROADCASTS] = "broadcasts",
	[URBUS_COUNTER_RETRIES] = "retries",
	[URBUS_COUNTER_TIMEOUTS] = "timeouts",
	[URBUS_COUNTER_NOISE_BYTES] = "noise_bytes",
	[URBUS_COUNTER_FRAMING_ERRORS] = "framing_errors",
	[URBUS_COUNTER_CHECKSUM_ERRORS] = "checksum_errors",
	[URBUS_COUNTER_INVALID_REPLIES] = "invalid_replies",
	[URBUS_COUNTER_STRAY_REPLIES] = "stray_replies",
	[URBUS_COUNTER_FOREIGN_REQUESTS] = "foreign_requests",
	[URBUS_COUNTER_ECHOES] = "echoes",
	[URBUS_COUNTER_BUSY_ERRORS] = "busy_errors",
	[URBUS_COUNTER_STALLS] = "stalls",
	[URBUS_COUNTER_SLAVE_REQUESTS] = "slave_requests",
	[URBUS_COUNTER_SLAVE_REPLIES] = "slave_replies",
	[URBUS_COUNTER_LOST_RECORDS] = "lost_records",
	[URBUS_COUNTER_LOST_EVENTS] = "lost_events",
	[URBUS_COUNTER_DOUBTFUL_REPLIES] = "doubtful_replies",
};

struct urbus_counters {
	uint64_t values[ARRAY_SIZE(counter_names)];
};

const char *urbus_counter_name(unsigned int counter)
{
	return name_in(counter_names, ARRAY_SIZE(counter_names), counter, NULL);
}

static int read_group(const char *bus, const char *group, struct urbus_counters **counters)
{
	struct urbus_counters *snapshot;
	int directory, error;

	*counters = NULL;
	directory = sysfs_open_bus(bus, group);
	if (directory < 0)
		return directory;

	snapshot = calloc(1, sizeof(*snapshot));
	error = snapshot ? 0 : -ENOMEM;
	for (size_t i = 0; !error && i < ARRAY_SIZE(counter_names); i++) {
		/* After an upgrade, the old driver runs until it is loaded again. */
		if (i > URBUS_COUNTER_LOST_EVENTS &&
		    faccessat(directory, counter_names[i], F_OK, 0))
			continue;
		error = sysfs_read_number(directory, counter_names[i], &snapshot->values[i]);
	}
	close(directory);

	if (error)
		free(snapshot);
	else
		*counters = snapshot;
	return error;
}

int urbus_counters_read(const char *bus, struct urbus_counters **counters)
{
	return read_group(bus, "statistics", counters);
}

int urbus_counters_read_recent(const char *bus, struct urbus_counters **counters)
{
	int error = read_group(bus, "recent", counters);

	return error == -ENODEV ? urbus_counters_read(bus, counters) : error;
}

void urbus_counters_free(struct urbus_counters *counters)
{
	free(counters);
}

uint64_t urbus_counters_get(const struct urbus_counters *counters, unsigned int counter)
{
	return counter < ARRAY_SIZE(counters->values) ? counters->values[counter] : 0;
}

enum urbus_health urbus_counters_health(const struct urbus_counters *counters)
{
	const uint64_t *count = counters->values;
	uint64_t timeouts = count[URBUS_COUNTER_TIMEOUTS];
	uint64_t good = count[URBUS_COUNTER_REPLIES] + count[URBUS_COUNTER_EXCEPTIONS] +
			count[URBUS_COUNTER_SLAVE_REQUESTS] + count[URBUS_COUNTER_FOREIGN_REQUESTS];
	uint64_t errors = count[URBUS_COUNTER_FRAMING_ERRORS] +
			  count[URBUS_COUNTER_CHECKSUM_ERRORS] +
			  count[URBUS_COUNTER_INVALID_REPLIES] +
			  count[URBUS_COUNTER_BUSY_ERRORS] + count[URBUS_COUNTER_STALLS];

	/* Noise beside good frames is no fault: unbiased lines add a byte to every reply. */
	if (good)
		return errors + timeouts <= good / GOOD_FRAMES_PER_FAULT ? URBUS_HEALTH_OK :
									   URBUS_HEALTH_DEGRADED;
	if (errors || count[URBUS_COUNTER_NOISE_BYTES])
		return URBUS_HEALTH_FAILING;
	return timeouts ? URBUS_HEALTH_SILENT : URBUS_HEALTH_IDLE;
}

const char *urbus_health_name(unsigned int health)
{
	static const char *const names[] = {
		[URBUS_HEALTH_IDLE] = "idle",
		[URBUS_HEALTH_OK] = "ok",
		[URBUS_HEALTH_DEGRADED] = "degraded",
		[URBUS_HEALTH_SILENT] = "silent",
		[URBUS_HEALTH_FAILING] = "failing",
	};

	return name_in(names, ARRAY_SIZE(names), health, "unknown");
}
