/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The counters of a bus, and the health that they show. Anyone may read them. */
#ifndef URBUS_COUNTERS_H
#define URBUS_COUNTERS_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The files of the bus's statistics directory in sysfs. They count from the attach. */
enum urbus_counter {
	URBUS_COUNTER_TX_BYTES,
	URBUS_COUNTER_RX_BYTES,
	URBUS_COUNTER_REQUESTS,
	URBUS_COUNTER_REPLIES,
	URBUS_COUNTER_EXCEPTIONS,
	URBUS_COUNTER_BROADCASTS,
	URBUS_COUNTER_RETRIES,
	URBUS_COUNTER_TIMEOUTS,
	URBUS_COUNTER_NOISE_BYTES,
	URBUS_COUNTER_FRAMING_ERRORS,
	URBUS_COUNTER_CHECKSUM_ERRORS,
	URBUS_COUNTER_INVALID_REPLIES,
	URBUS_COUNTER_STRAY_REPLIES,
	URBUS_COUNTER_FOREIGN_REQUESTS,
	URBUS_COUNTER_ECHOES,
	URBUS_COUNTER_BUSY_ERRORS,
	URBUS_COUNTER_STALLS,
	URBUS_COUNTER_SLAVE_REQUESTS,
	URBUS_COUNTER_SLAVE_REPLIES,
	URBUS_COUNTER_LOST_RECORDS,
	URBUS_COUNTER_LOST_EVENTS,
	URBUS_COUNTER_DOUBTFUL_REPLIES,
};

/**
 * enum urbus_health - a bus's counters in one word
 * @URBUS_HEALTH_IDLE: neither a good frame nor a fault
 * @URBUS_HEALTH_OK: at most one fault for every 20 good frames
 * @URBUS_HEALTH_DEGRADED: good frames, but more faults than that
 * @URBUS_HEALTH_SILENT: no good frame, and no fault but timeouts
 * @URBUS_HEALTH_FAILING: no good frame, and noise or other faults
 */
enum urbus_health {
	URBUS_HEALTH_IDLE,
	URBUS_HEALTH_OK,
	URBUS_HEALTH_DEGRADED,
	URBUS_HEALTH_SILENT,
	URBUS_HEALTH_FAILING,
};

struct urbus_counters;

/**
 * urbus_counters_read() - take a snapshot of a bus's counters
 * @bus: the name of the bus, such as "modbus0"
 * @counters: receives the snapshot, or NULL on failure
 *
 * The counters are read one after another while the bus runs on.
 *
 * Return: 0, -ENODEV if there is no such bus, or another negative errno value.
 */
int urbus_counters_read(const char *bus, struct urbus_counters **counters);

/**
 * urbus_counters_read_recent() - take a snapshot of what a bus has counted lately
 * @bus: the name of the bus
 * @counters: receives the snapshot, or NULL on failure
 *
 * It covers the last 75 to 90 seconds. With a driver that keeps no recent counts, it covers the
 * whole time since the attach.
 *
 * Return: as urbus_counters_read().
 */
int urbus_counters_read_recent(const char *bus, struct urbus_counters **counters);

/**
 * urbus_counters_free() - free a snapshot
 * @counters: the snapshot, or NULL
 */
void urbus_counters_free(struct urbus_counters *counters);

/**
 * urbus_counters_get() - one counter of a snapshot
 * @counters: the snapshot
 * @counter: &enum urbus_counter
 *
 * Return: its value; 0 past the last counter.
 */
uint64_t urbus_counters_get(const struct urbus_counters *counters, unsigned int counter);

/**
 * urbus_counters_health() - judge a bus by a snapshot
 * @counters: the snapshot
 *
 * Return: the bus's health over the time that the snapshot covers.
 */
enum urbus_health urbus_counters_health(const struct urbus_counters *counters);

/**
 * urbus_counter_name() - name a counter as sysfs does
 * @counter: &enum urbus_counter
 *
 * Return: a static string, or NULL past the last counter.
 */
const char *urbus_counter_name(unsigned int counter);

/**
 * urbus_health_name() - name a health
 * @health: &enum urbus_health
 *
 * Return: a static word such as "degraded", or "unknown".
 */
const char *urbus_health_name(unsigned int health);

#ifdef __cplusplus
}
#endif

#endif /* URBUS_COUNTERS_H */
