/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A TTIM. Times are in seconds since 1970. A "device time" is what the device's clock
 * shows, counted as if it were UTC; a date is the device time of its midnight.
 */
#ifndef URBUSD_TTIM_H
#define URBUSD_TTIM_H

#include <urbus/ttim.h>

#include "core/turn.h"
#include "devices/ttim_values.h"
#include "meters/meter.h"
#include "store/store.h"
#include "text/values.h"

#define QUARTER		URBUS_TTIM_QUARTER_SECONDS
#define DAY		((int64_t)URBUS_TTIM_QUARTERS * QUARTER)
/* Left to the device for recording a quarter that has ended. */
#define RECORDING_SECONDS	2

enum { SET_CLOCK_AUTO, SET_CLOCK_ALWAYS, SET_CLOCK_NEVER };

struct ttim_settings {
	struct meter_settings meter;
	const char *inputs[URBUS_TTIM_INPUTS];
	bool curve;
	int time_zone;
	int set_clock;
	int64_t zone;
	const char *order;
	bool function_4;
	bool binary_dates;
	bool count_255;
};

/* One of an input's two counters. */
struct counter {
	/* What the device showed, or -1 if it has never been read. */
	int64_t shown;
	int64_t total;
};

/* What is kept of an input in the store. */
struct stored_input {
	/* 0 for seconds and 1 for pulses, as in the device. It indexes @counters. */
	int mode;
	struct counter counters[2];
	/* When it was last read, or 0; and by the device's clock. */
	int64_t read_at, read_device_time;
	/* The unit and weight as last configured, and the mode that they are meant for. */
	char scaling[MAX_UNIT + 32];
	int scaled_mode;
	char serial[URBUS_TTIM_TEXT_SIZE];
	/* Every quarter that starts before this has been dealt with. */
	int64_t collected_to;
};

struct input {
	/* NULL if it is not in use. */
	struct point *point;
	char unit[MAX_UNIT + 1];
	double weight;
	struct stored_input stored;
};

/* The dates of the device's slots, as far as they have been looked at. */
struct day_index {
	int64_t dates[URBUS_TTIM_DAYS];
	unsigned int known;
	/* It has grown since the device's date and number of days were last read. */
	bool unconfirmed;
	/* The device's date, and how many days it holds, when they were last read. */
	int64_t today;
	unsigned int count;
	/* The date in the next slot, in case the count leaves out today; and when it was read. */
	int64_t uncounted, uncounted_at;
};

struct curve {
	struct day_index index;
	bool newest_first;
	/* The record being read; @date is 0 if only its date is wanted. */
	unsigned int input, slot;
	int64_t date;
	/* The last record that was not where the index had it. */
	unsigned int missed_input;
	int64_t missed_date;
	/* To go back to if the commit fails. */
	int64_t collected_before;
	bool is_behind;
	char problem[PROBLEM_SIZE];
};

struct device_clock {
	/* Both from the start of the round. @device_time is 0 if it was impossible. */
	int64_t device_time, now;
	/* How far ahead it is; and the same, less a change of season that it has yet to follow. */
	int64_t error, drift;
	int64_t not_before_ms;
	bool refused;
	/* It is right for the value of time_zone that it does not have. */
	bool fits_other_zone;
};

enum ttim_step {
	STEP_NONE,
	STEP_ORDER,
	STEP_SERIAL,
	STEP_MODES,
	STEP_CLOCK,
	STEP_TOTALS,
	STEP_ONE_TOTAL,
	STEP_MODES_AGAIN,
	STEP_DAY_COUNT,
	STEP_DAY,
	STEP_SET_CLOCK,
};

struct ttim {
	struct meter meter;
	/* A copy, whose pointers are not to be followed. */
	struct ttim_settings settings;
	struct urbus_ttim link;
	struct input inputs[URBUS_TTIM_INPUTS];
	bool loaded;

	uv_timer_t timer;
	struct commit_waiter waiter;
	enum ttim_step first_step;
	/* The request that is out. */
	enum ttim_step step;
	uint64_t cookie;
	bool committing;
	/* On the loop's clock. */
	int64_t round_due, totals_due;
	unsigned int failures;

	char serial[URBUS_TTIM_TEXT_SIZE];
	uint32_t modes;
	uint32_t totals[URBUS_TTIM_INPUTS];
	unsigned int total_input;
	bool separate_totals;
	struct device_clock clock;
	struct curve curve;
};

/* NOLINTBEGIN(bugprone-macro-parentheses): @input is being declared. */
#define for_each_input(input, ttim)							\
	for (struct input *input = (ttim)->inputs;					\
	     (input) < (ttim)->inputs + URBUS_TTIM_INPUTS; (input)++)			\
		if ((input)->point)
/* NOLINTEND(bugprone-macro-parentheses) */

static inline int64_t round_down(int64_t time, int64_t step)
{
	return time - time % step;
}

/* round.c */
extern const struct bus_port_ops ttim_port_ops;

/* Forgets the request that is out, and begins a round. */
void ttim_restart(struct ttim *ttim);

/* totals.c */
bool inputs_load(struct ttim *ttim);
void input_save(const struct ttim *ttim, const struct input *input);
void totals_take(struct ttim *ttim, bool scheduled);
/* NULL if the input's unit is not meant for its present mode. */
json_t *input_value(const struct input *input, int64_t count);

/* clock.c */
int64_t device_time_at(const struct ttim *ttim, int64_t time);
/* When the quarter of this device time began; -1 if never, or if it has not ended by @limit. */
int64_t quarter_start(const struct ttim *ttim, int64_t device_time, int64_t limit);
void clock_take(struct ttim *ttim, int64_t device_time);
/* Whether it is far off, and will be set once the curve has been collected. */
bool clock_will_leap(const struct ttim *ttim);
/* Whether its records would be misdated by a wrong time_zone, and so must wait. */
bool clock_awaits_zone(const struct ttim *ttim);
/* Returns whether to set it now, and to what. */
bool clock_plan(const struct ttim *ttim, struct urbus_ttim_value *value);
void clock_was_set(struct ttim *ttim, const struct urbus_record *result);
/* Seconds by which the quarters now in the device may be misdated; 0 if that is negligible. */
int64_t clock_doubt(const struct ttim *ttim);
json_t *clock_problem(const struct ttim *ttim);

/* curve.c */
enum curve_need { CURVE_DONE, CURVE_READ, CURVE_CONFIRM, CURVE_STUCK };

/* The time that the curve can have reached: that of the slower clock. */
int64_t curve_present(const struct ttim *ttim);
/* The end of the last quarter that can be collected. */
int64_t curve_horizon(const struct ttim *ttim);
void curve_forget_days(struct ttim *ttim);
void curve_take_count(struct ttim *ttim, unsigned int count);
/* With CURVE_READ, ttim->curve names the input and the slot. */
enum curve_need curve_plan(struct ttim *ttim);
/* Returns false if the record could not be had. Otherwise, curve_committed() must follow. */
bool curve_take_record(struct ttim *ttim, const struct urbus_record *result);
void curve_committed(struct ttim *ttim, bool durable);
/* Gives up on the input's quarters, up to the end of the one that holds @time. */
void curve_skip(const struct ttim *ttim, struct input *input, int64_t time);

#endif /* URBUSD_TTIM_H */
