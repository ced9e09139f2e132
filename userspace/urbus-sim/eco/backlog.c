// SPDX-License-Identifier: GPL-2.0-only
/* A unit's intervals, and the list in which their reports wait for the centre. */
#include <stdlib.h>
#include <string.h>

#include "units.h"

#define REPEAT_MS	6000
#define ATTEMPTS	10
#define OCCUPIED_CS	35

int64_t eco_unit_clock(const struct eco_installation *unit)
{
	return wall_ms() / MS_PER_SECOND - ECO_EPOCH_S + unit->clock_error_s;
}

static int64_t start_of(const struct eco_installation *unit, int64_t time)
{
	return time - time % DAY_S % unit->interval;
}

/* The day's last interval ends at midnight. */
static int64_t end_of(const struct eco_installation *unit, int64_t start)
{
	return eco_sooner(start + unit->interval, start - start % DAY_S + DAY_S);
}

void eco_restart_interval(struct eco_installation *unit)
{
	unit->interval_start = start_of(unit, eco_unit_clock(unit));
}

static void remove_records(struct eco_installation *unit, unsigned int count)
{
	unit->first += count;
	eco_truth.outstanding -= count;
	if (unit->first < unit->end)
		return;
	free(unit->records);
	unit->records = NULL;
	unit->first = 0;
	unit->end = 0;
	unit->room = 0;
}

void eco_clear_backlog(struct eco_installation *unit)
{
	remove_records(unit, unit->end - unit->first);
	unit->sent = 0;
}

static void make_room(struct eco_installation *unit)
{
	if (unit->end - unit->first == ECO_BACKLOG) {
		remove_records(unit, 1);
		eco_truth.overwritten++;
		unit->sent -= unit->sent > 0;
	}
	if (unit->end < unit->room)
		return;
	if (unit->first) {
		unit->end -= unit->first;
		memmove(unit->records, unit->records + unit->first,
			unit->end * sizeof(*unit->records));
		unit->first = 0;
	} else {
		unit->room = 2 * unit->room + URBUS_ECO_MAX_ENTRIES;
		unit->records = must_have(reallocarray(unit->records, unit->room,
						       sizeof(*unit->records)));
	}
}

static void add_record(struct eco_installation *unit, int64_t start, unsigned int index,
		       const struct urbus_eco_traffic *traffic)
{
	make_room(unit);
	unit->records[unit->end++] = (struct eco_record){
		start, unit->interval, traffic->count, traffic->occupied_ms / 10, index + 1
	};
	eco_truth.outstanding++;
}

static struct urbus_eco_traffic usual_traffic(const struct eco_installation *unit, int64_t start)
{
	int64_t count = sim_random(eco_options.rate * (end_of(unit, start) - start) / 30 + 1);

	return (struct urbus_eco_traffic){ count, count * OCCUPIED_CS * 10 };
}

/* They go before all that it has made so far, so none repeats an interval. */
void eco_add_old_reports(struct eco_installation *unit, unsigned int count)
{
	int64_t start;

	for (unsigned int i = 0; i < count && unit->oldest_start > 0; i += eco_options.detectors)
		unit->oldest_start = start_of(unit, unit->oldest_start - 1);

	for (start = unit->oldest_start; count; start = end_of(unit, start)) {
		for (unsigned int i = 0; i < eco_options.detectors && count; i++, count--) {
			struct urbus_eco_traffic traffic = usual_traffic(unit, start);

			add_record(unit, start, i, &traffic);
		}
	}
}

static void misread(enum eco_sensor sensor, int64_t seconds, struct urbus_eco_traffic *counted)
{
	if (sensor == NO_HITS || sensor == LOCKED_ON)
		*counted = (struct urbus_eco_traffic){
			0, sensor == NO_HITS ? 0 : seconds * MS_PER_SECOND
		};
	else if (sensor == CHATTER)
		counted->count = 3 * seconds;
	else if (sensor == NO_CHANGE)
		*counted = (struct urbus_eco_traffic){ counted->count + 1, MS_PER_SECOND };
	else if (sensor == BAD_OCCUPANCY)
		counted->occupied_ms = UINT16_MAX * 10LL;
}

static void close_interval(struct eco_installation *unit)
{
	for (unsigned int i = 0; i < eco_options.detectors; i++) {
		struct eco_detector *detector = &unit->detectors[i];
		struct urbus_eco_traffic *counted = &detector->counted;

		/* Vehicles are made one by one only when they can be seen that way. */
		if (!(detector->mode & URBUS_ECO_MODE_VEHICLES) && !counted->count) {
			*counted = usual_traffic(unit, unit->interval_start);
			detector->totals.count += counted->count;
			detector->totals.occupied_ms += counted->occupied_ms;
		}
		misread(detector->sensor, unit->interval, counted);
		if (!detector->dead && !(detector->mode & URBUS_ECO_MODE_SILENT) &&
		    detector->mode & URBUS_ECO_MODE_INTERVALS)
			add_record(unit, unit->interval_start, i, counted);
		*counted = (struct urbus_eco_traffic){};
	}
	eco_restart_interval(unit);
}

/* A repeat is made afresh, and so may hold more detectors. */
static void send_report(struct eco_installation *unit)
{
	const struct eco_record *first = &unit->records[unit->first], *record = first;
	struct urbus_eco_message message = {
		.kind = URBUS_ECO_REPORT,
		.device = URBUS_ECO_UNIT,
		.report = { first->start / DAY_S, first->start % DAY_S / first->length,
			    first->length, {} },
	};

	for (; message.count < eco_options.per_message && record < unit->records + unit->end &&
	     record->start == first->start && record->length == first->length; record++)
		message.report.entries[message.count++] = (struct urbus_eco_entry){
			record->detector, record->count, record->occupied_cs
		};

	if (unit->attempts++)
		eco_truth.repeats++;
	else
		unit->sent_ns = now_ns(CLOCK_MONOTONIC);
	if (!eco_truth.drain_began_ns)
		eco_truth.drain_began_ns = unit->sent_ns;
	unit->sent = message.count;
	unit->repeat = eco_after(REPEAT_MS);
	eco_unit_say(unit, &message);
}

void eco_take_acknowledgment(struct eco_installation *unit)
{
	int64_t now = now_ns(CLOCK_MONOTONIC);

	if (!unit->sent)
		return;
	for (unsigned int i = 0; i < unit->sent; i++)
		eco_truth.vehicles += unit->records[unit->first + i].count;
	unit->acknowledged += unit->sent;
	eco_truth.acknowledged += unit->sent;
	eco_truth.messages++;
	eco_note_latency(now - unit->sent_ns);

	remove_records(unit, unit->sent);
	unit->sent = 0;
	unit->attempts = 0;
	if (!eco_truth.outstanding && !eco_truth.drain_ended_ns)
		eco_truth.drain_ended_ns = now;
}

int64_t eco_run_reports(struct eco_installation *unit)
{
	int64_t interval_end;

	if (eco_unit_clock(unit) >= end_of(unit, unit->interval_start))
		close_interval(unit);
	interval_end = loop_ms() - wall_ms() % MS_PER_SECOND +
		       (end_of(unit, unit->interval_start) - eco_unit_clock(unit)) * MS_PER_SECOND;

	if (unit->attempts >= ATTEMPTS && eco_is_due(unit->repeat))
		unit->connected = false;
	if (!unit->connected || unit->first == unit->end)
		return interval_end;
	if (!unit->sent || eco_is_due(unit->repeat))
		send_report(unit);
	return eco_sooner(interval_end, unit->repeat);
}
