/* SPDX-License-Identifier: GPL-2.0-only */
/* Simulated Eco-SICDV installations. Times are in ms of the loop, and zero is never. */
#ifndef SIM_ECO_UNITS_H
#define SIM_ECO_UNITS_H

#include "net/eco_link.h"
#include "sim.h"
#include "text/values.h"

#define ECO_BACKLOG	3700
#define DAY_S		86400
/* 1 January 2000. */
#define ECO_EPOCH_S	946684800

struct eco_options {
	uint64_t detectors, interval, backlog, per_message, time_scale, rate;
	uint16_t seed;
	bool vehicles, silent;
};

struct eco_name {
	uint8_t length;
	char text[URBUS_ECO_MAX_NAME];
};

enum eco_sensor { SOUND, NO_HITS, LOCKED_ON, CHATTER, NO_CHANGE, BAD_OCCUPANCY };

struct eco_detector {
	enum eco_sensor sensor;
	uint8_t mode;
	bool dead;
	int16_t baseline;
	uint16_t battery;
	struct eco_name name;
	int64_t wakes, next_vehicle;
	struct urbus_eco_test test;
	struct urbus_eco_traffic counted, totals;
};

/* One detector's interval. @start is by the unit's clock. */
struct eco_record {
	uint32_t start;
	uint16_t length, count, occupied_cs;
	uint8_t detector;
};

struct eco_installation {
	uv_timer_t timer;
	uint16_t id;
	struct link *link;
	struct urbus_eco_framer framer;
	bool open, unplugged;
	/* It has heard from the centre, and has not given up since. */
	bool connected;
	int64_t redial, attentive_until, next_roll_call;
	struct eco_name name;
	struct eco_detector *detectors;

	/* Its clock counts seconds since ECO_EPOCH_S. */
	int64_t clock_error_s, interval_start, oldest_start;
	uint16_t interval;

	/* The backlog is @records[@first] to @records[@end - 1]; @sent of them await an answer. */
	struct eco_record *records;
	unsigned int first, end, room, sent, attempts;
	int64_t repeat, sent_ns;
	uint64_t acknowledged;
};

extern struct eco_options eco_options;
extern struct eco_installation *eco_units;
extern size_t eco_unit_count;

static inline int64_t loop_ms(void)
{
	return (int64_t)uv_now(uv_default_loop());
}

/* The moment that is @ms of the devices' time away. */
static inline int64_t eco_after(int64_t ms)
{
	return loop_ms() + (ms + (int64_t)eco_options.time_scale - 1) /
			   (int64_t)eco_options.time_scale;
}

static inline bool eco_is_due(int64_t moment)
{
	return moment && moment <= loop_ms();
}

static inline int64_t eco_sooner(int64_t one, int64_t other)
{
	return one && (!other || one < other) ? one : other;
}

/* unit.c; without an address to dial, it waits for a connection. */
extern const struct link_ops eco_unit_ops;
void eco_unit_start(struct eco_installation *unit, uint16_t id, const struct address *dial);
/* Does what is due, and sets its timer. */
void eco_unit_run(struct eco_installation *unit);
void eco_unit_say(struct eco_installation *unit, struct urbus_eco_message *message);

/* device.c; the second returns when to call it again. */
void eco_obey(struct eco_installation *unit, const struct urbus_eco_message *request);
int64_t eco_run_detectors(struct eco_installation *unit);

/* backlog.c */
int64_t eco_unit_clock(const struct eco_installation *unit);
void eco_restart_interval(struct eco_installation *unit);
void eco_add_old_reports(struct eco_installation *unit, unsigned int count);
void eco_take_acknowledgment(struct eco_installation *unit);
void eco_clear_backlog(struct eco_installation *unit);
int64_t eco_run_reports(struct eco_installation *unit);

/* truth.c */
struct eco_truth {
	uint64_t acknowledged, vehicles, messages, repeats, overwritten, outstanding;
	int64_t drain_began_ns, drain_ended_ns;
};

extern struct eco_truth eco_truth;
extern const struct sim_command eco_commands[];
void eco_note_latency(int64_t ns);

#endif /* SIM_ECO_UNITS_H */
