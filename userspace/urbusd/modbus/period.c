// SPDX-License-Identifier: GPL-2.0-only
/*
 * The period that a device really gets. The kernel tells of a poll only if its reply has changed,
 * so the period is worked out from how long each exchange on the bus was measured to take.
 *
 * That leaves out the time lost to retries, to other programs and to the kernel's guards against
 * late replies. So if the bus is more than half full, or changes stop coming at multiples of the
 * period, an audit times one round. On a full bus, that waits for one turn of every other entry.
 */
#include <strings.h>
#include <sys/param.h>

#include "modbus/modbus.h"
#include "system/clock.h"

#define REQUEST_BYTES		8
/* A period counts as kept when it is no more than this fraction too long. */
#define TOLERANCE		20
#define MAX_ESTIMATES		50
#define ODD_INTERVALS		3
#define AUDITED_LOAD		0.5
#define MIN_AUDIT_PAUSE_MS	(30 * MS_PER_SECOND)

static int64_t shortest_period(const struct device *device)
{
	return (*device->plan.points)->period;
}

/* @meter as a device, if it is one that is polled on the same bus. */
static const struct device *neighbour(const struct device *device, const struct meter *meter)
{
	return meter->kind == device->meter.kind && meter->state == METER_UP &&
	       !strcasecmp(meter->bus, device->meter.bus) ? (const struct device *)meter : NULL;
}

/* The share of the wire that the bus's polls would need, if none came more often than @cycle_ms. */
static double load_of(const struct device *device, double cycle_ms)
{
	const struct meter *meter;
	struct urbus_info info;
	double load = 0, request_ms;

	if (!bus_port_get_info(device->meter.port, &info))
		return 0;
	request_ms = (REQUEST_BYTES * (double)info.char_ns + info.silence_ns) / NS_PER_MS;

	TAILQ_FOREACH(meter, &meters, entry) {
		const struct device *other = neighbour(device, meter);

		if (!other)
			continue;
		for_each_block(block, &other->plan)
			if (block->point_count && block->latency_us &&
			    block->outcome < BLOCK_SILENT)
				load += (request_ms + (double)other->settings.gap +
					 block->latency_us / 1e3) /
					MAX((double)(*block->points)->period, cycle_ms);
	}
	return load;
}

static int64_t audit_pause(const struct device *device)
{
	return MAX(MIN_AUDIT_PAUSE_MS, 10 * MAX(shortest_period(device), device->audit.cycle_ms));
}

/* On a full bus, the entries that are late take turns, and the others keep their periods. */
int64_t achieved_period(const struct device *device, int64_t period)
{
	double cycle_ms = (double)period;
	const struct meter *meter;

	for (int i = 0; i < MAX_ESTIMATES; i++) {
		double load = load_of(device, cycle_ms);

		if (load <= 1.001)
			break;
		cycle_ms = MIN(cycle_ms * load, URBUS_MAX_PERIOD_MS);
	}
	TAILQ_FOREACH(meter, &meters, entry) {
		const struct device *other = neighbour(device, meter);

		if (other && loop_ms() < other->audit.last + 2 * audit_pause(other))
			cycle_ms = MAX(cycle_ms, (double)other->audit.cycle_ms);
	}
	return (int64_t)cycle_ms;
}

/* At a multiple of the period after the last audit, when the polls are due anyway. */
static void plan_audit(struct device *device)
{
	struct audit *audit = &device->audit;
	int64_t period = shortest_period(device);

	if (audit->due)
		return;
	audit->due = audit->last ? audit->last + audit_pause(device) / period * period :
				   loop_ms() + period;
	device_wake(device, audit->due);
}

void audit_begin(struct device *device)
{
	device->audit.began = loop_ms();
	device->audit.last = loop_ms();
}

static void note_first_outcome(struct device *device, int64_t read_ms)
{
	struct audit *audit = &device->audit;
	int64_t period = shortest_period(device);

	for_each_block(block, &device->plan)
		if (block->outcome == BLOCK_PENDING && (*block->points)->period == period)
			return;
	if (audit->began)
		audit->cycle_ms = read_ms - audit->began > period ? read_ms - audit->began : 0;
	audit->began = 0;
	if (audit->cycle_ms || load_of(device, 0) > AUDITED_LOAD)
		plan_audit(device);
}

void period_note(struct device *device, struct modbus_block *block, int64_t read_ms)
{
	int64_t period = shortest_period(device), slack = period / TOLERANCE;
	int64_t interval = block->read_ms ? read_ms - block->read_ms : 0;
	struct audit *audit = &device->audit;

	block->read_ms = read_ms;
	if (!interval)
		note_first_outcome(device, read_ms);
	if (!interval || (*block->points)->period != period)
		return;

	if (interval <= period || (interval + slack) % period <= 2 * slack) {
		audit->odd_intervals = 0;
	} else if (++audit->odd_intervals == ODD_INTERVALS) {
		audit->odd_intervals = 0;
		plan_audit(device);
	}
}

void describe_period(const struct meter *meter, json_t *item)
{
	const struct device *device = (const struct device *)meter;
	int64_t period = shortest_period(device), achieved = achieved_period(device, period);
	json_t *problem;

	json_add_integer(item, "requests", (json_int_t)(device->plan.count - device->plan.probes));
	json_add_integer(item, "period_ms", period);
	json_object_set_new(item, "achieved_ms",
			    meter->state == METER_UP ? json_integer(achieved) : json_null());
	if (achieved <= period + period / TOLERANCE)
		return;
	problem = json_sprintf("its bus is too full: it is read every %.2f s, and misses its "
			       "period of %g s",
			       (double)achieved / MS_PER_SECOND, (double)period / MS_PER_SECOND);
	json_object_set_new(item, "problem", problem);
}
