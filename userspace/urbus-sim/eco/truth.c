// SPDX-License-Identifier: GPL-2.0-only
/* The commands on standard input, and what really happened. */
#include <math.h>
#include <string.h>

#include "units.h"

/* Latencies are counted in steps of 0.1 ms, and those of a minute or more together. */
#define STEP_NS	(100 * NS_PER_US)
#define STEPS	600000

struct eco_truth eco_truth;
static uint32_t latencies[STEPS + 1];
static uint64_t latency_count;

static const char no_unit[] = "no such unit; give a number or all";

void eco_note_latency(int64_t ns)
{
	int64_t step = (ns + STEP_NS - 1) / STEP_NS;

	latencies[step < STEPS ? step : STEPS]++;
	latency_count++;
}

static json_t *percentile_ms(unsigned int percent)
{
	uint64_t seen = 0;

	for (int step = 0; step <= STEPS && latency_count; step++) {
		seen += latencies[step];
		if (seen * 100 >= latency_count * percent)
			return json_real(step / 10.0);
	}
	return json_null();
}

static const char *summary(int count, char **operands)
{
	int64_t drain_ns = eco_truth.drain_ended_ns - eco_truth.drain_began_ns;
	json_t *truth = json_object();
	int connected = 0, attentive = 0;

	(void)count;
	(void)operands;
	for (size_t i = 0; i < eco_unit_count; i++) {
		connected += eco_units[i].connected;
		attentive += loop_ms() < eco_units[i].attentive_until;
	}
	json_add_integer(truth, "units", eco_unit_count);
	json_add_integer(truth, "connected", connected);
	json_add_integer(truth, "attentive", attentive);
	json_add_integer(truth, "acknowledged", eco_truth.acknowledged);
	json_add_integer(truth, "outstanding", eco_truth.outstanding);
	json_add_integer(truth, "overwritten", eco_truth.overwritten);
	json_add_integer(truth, "messages", eco_truth.messages);
	json_add_integer(truth, "repeats", eco_truth.repeats);
	json_add_integer(truth, "vehicles", eco_truth.vehicles);
	json_object_set_new(truth, "ack_p50_ms", percentile_ms(50));
	json_object_set_new(truth, "ack_p99_ms", percentile_ms(99));
	json_object_set_new(truth, "ack_max_ms", percentile_ms(100));
	json_object_set_new(truth, "drain_seconds", eco_truth.drain_ended_ns ?
			    json_real((double)drain_ns / NS_PER_SECOND) : json_null());
	print_json(truth);
	return NULL;
}

typedef void unit_change(struct eco_installation *unit, int64_t value);

static const char *change_units(const char *which, unit_change *change, int64_t value)
{
	int64_t first = eco_units[0].id, last = first + (int64_t)eco_unit_count - 1;

	if (strcmp(which, "all") != 0) {
		if (!parse_within(which, first, last, &first))
			return no_unit;
		last = first;
	}
	for (int64_t id = first; id <= last; id++) {
		change(&eco_units[id - eco_units[0].id], value);
		eco_unit_run(&eco_units[id - eco_units[0].id]);
	}
	return NULL;
}

static void print_unit(struct eco_installation *unit, int64_t unused)
{
	(void)unused;
	print_json(json_pack("{s:i, s:b, s:I, s:i, s:I}", "unit", unit->id, "connected",
			     unit->connected, "acknowledged", (json_int_t)unit->acknowledged,
			     "outstanding", (int)(unit->end - unit->first), "clock_error_s",
			     (json_int_t)unit->clock_error_s));
}

static const char *show(int count, char **operands)
{
	(void)count;
	return change_units(operands[0], print_unit, 0);
}

static void add_reports(struct eco_installation *unit, int64_t count)
{
	eco_add_old_reports(unit, count);
}

static const char *run_backlog(int count, char **operands)
{
	int64_t reports;

	(void)count;
	if (!parse_within(operands[1], 1, ECO_BACKLOG, &reports))
		return "a backlog has 1 to 3700 reports";
	if (!eco_truth.outstanding) {
		eco_truth.drain_began_ns = 0;
		eco_truth.drain_ended_ns = 0;
		memset(latencies, 0, sizeof(latencies));
		latency_count = 0;
	}
	return change_units(operands[0], add_reports, reports);
}

static void set_unplugged(struct eco_installation *unit, int64_t unplugged)
{
	unit->unplugged = unplugged;
	if (unplugged && unit->link)
		link_close(unit->link, "unplugged");
}

static const char *unplug(int count, char **operands)
{
	(void)count;
	return change_units(operands[0], set_unplugged, true);
}

static const char *plug(int count, char **operands)
{
	(void)count;
	return change_units(operands[0], set_unplugged, false);
}

/* The detector's index is in the low byte, and the voltage above it. */
static void set_battery(struct eco_installation *unit, int64_t packed)
{
	struct eco_detector *detector = &unit->detectors[packed & 0xff];

	detector->battery = packed >> 8;
	detector->dead = !detector->battery;
}

static const char *run_battery(int count, char **operands)
{
	int64_t detector;
	double volts;

	(void)count;
	if (!parse_within(operands[1], 1, (int64_t)eco_options.detectors, &detector))
		return "no such detector";
	if (!parse_number(operands[2], &volts) || volts < 0 || volts > 99)
		return "a battery has 0 to 99 volts";
	return change_units(operands[0], set_battery, llround(volts * 100) << 8 | (detector - 1));
}

static void step_clock(struct eco_installation *unit, int64_t seconds)
{
	unit->clock_error_s += seconds < -eco_unit_clock(unit) ? -eco_unit_clock(unit) : seconds;
	eco_restart_interval(unit);
}

/* Its adapter keeps the link, and its flash the reports. */
static const char *restart(int count, char **operands)
{
	(void)count;
	return change_units(operands[0], step_clock, INT64_MIN);
}

static const char *run_clock(int count, char **operands)
{
	int64_t seconds;

	(void)count;
	if (!parse_within(operands[1], -INT32_MAX, INT32_MAX, &seconds))
		return "give the step in seconds, such as 3600 or -3600";
	return change_units(operands[0], step_clock, seconds);
}

/* Packed like a battery. */
static void set_sensor(struct eco_installation *unit, int64_t packed)
{
	unit->detectors[packed & 0xff].sensor = packed >> 8;
}

static const char *run_sensor(int count, char **operands)
{
	static const char *const faults[] = {
		"none", "no-hits", "locked-on", "chatter", "no-change", "bad-occupancy", NULL
	};
	char known[WORD_LIST_SIZE];
	int64_t detector;
	int fault;

	(void)count;
	if (!parse_within(operands[1], 1, (int64_t)eco_options.detectors, &detector))
		return "no such detector";
	if (!parse_choice(operands[2], faults, &fault, known))
		return "a fault is none, no-hits, locked-on, chatter, no-change or bad-occupancy";
	return change_units(operands[0], set_sensor, fault << 8 | (detector - 1));
}

static void set_stalled(struct eco_installation *unit, int64_t stalled)
{
	if (unit->open)
		link_pause(unit->link, stalled);
}

static const char *stall(int count, char **operands)
{
	(void)count;
	return change_units(operands[0], set_stalled, true);
}

static const char *resume(int count, char **operands)
{
	(void)count;
	return change_units(operands[0], set_stalled, false);
}

const struct sim_command eco_commands[] = {
	{ "summary", "", "print the totals and timings as JSON", 0, 0, summary },
	{ "show", "UNIT", "print a unit, or all, as JSON", 1, 1, show },
	{ "backlog", "UNIT N", "add N reports from the past", 2, 2, run_backlog },
	{ "unplug", "UNIT", "cut a unit's network", 1, 1, unplug },
	{ "plug", "UNIT", "restore it", 1, 1, plug },
	{ "battery", "UNIT DETECTOR VOLTS", "set a battery; 0 is dead", 3, 3, run_battery },
	{ "fault", "UNIT DETECTOR FAULT", "such as no-hits, locked-on or none", 3, 3, run_sensor },
	{ "restart", "UNIT", "restart at day 0, keeping the link", 1, 1, restart },
	{ "clock", "UNIT SECONDS", "step a unit's clock", 2, 2, run_clock },
	{ "stall", "UNIT", "hold back what the centre sends", 1, 1, stall },
	{ "resume", "UNIT", "deliver it all at once", 1, 1, resume },
	{}
};
