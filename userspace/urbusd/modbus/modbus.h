/* SPDX-License-Identifier: GPL-2.0-only */
/* A Modbus device of any make. Times are on the loop's clock, and 0 stands for none. */
#ifndef URBUSD_MODBUS_H
#define URBUSD_MODBUS_H

#include "core/turn.h"
#include "devices/modbus_blocks.h"
#include "meters/meter.h"

struct modbus_settings {
	struct meter_settings meter;
	const char *profile;
	struct text_list pick;
	struct text_list point;
	const char *order;
	int64_t max_registers;
	int64_t max_gap;
	const char *deadband;
	const char *min_interval;

	/* Made by the check, since a profile's file may change before the start. */
	const struct modbus_profile *checked;
	/* Likewise, for the estimate of the store's growth. */
	int64_t point_count, daily_readings;
};

/* What is known of a lifetime counter. */
struct total {
	/* The last reading that was believed, if there is one. */
	bool is_known;
	double last;
	/* A lower reading, which will be believed at @confirm_at. */
	struct urbus_modbus_value fallen;
	int64_t confirm_at;
};

/* The timing of one whole round, when the period is in doubt. */
struct audit {
	unsigned int odd_intervals;
	int64_t due, began, last;
	/* How long it took, if that was longer than the period. */
	int64_t cycle_ms;
};

struct device {
	struct meter meter;
	/* A copy, whose pointer is not to be followed. */
	struct meter_settings settings;
	/* Its points are in the order of the meter's, and of @totals. */
	struct modbus_profile profile;
	struct total *totals;

	struct modbus_plan plan;
	/* Counts the poll lists, so that the records of an earlier one can be ignored. */
	uint32_t round;
	/* Nothing answered at some time in this round, so silence says nothing about a block. */
	bool was_down;
	int64_t review_at, replan_at;
	unsigned int replans;
	struct audit audit;

	uv_timer_t timer;
	int64_t timer_due;
};

/* section.c. Reports the faults, and returns whether there were none. Free the points anyway. */
bool read_section(const struct section *section, struct modbus_profile *profile);

/* blocks.c */
extern const struct bus_port_ops modbus_port_ops;
/* Forgets what was learned about the device, and starts polling. */
void device_plan(struct device *device);
/* Has the timer look at the device's deadlines no later than @due. */
void device_wake(struct device *device, int64_t due);

/* total.c. @number is that of the point. */
void total_load(struct device *device, size_t number);
void total_take(struct device *device, size_t number, const struct urbus_modbus_value *value);
void totals_confirm(struct device *device);

/* period.c */
/* The time between the readings of a point that asks for @period. */
int64_t achieved_period(const struct device *device, int64_t period);
/* Notes when a block was read, and may make an audit due. */
void period_note(struct device *device, struct modbus_block *block, int64_t read_ms);
/* For an audit that is due, once a new round has begun. */
void audit_begin(struct device *device);
void describe_period(const struct meter *meter, json_t *item);

#endif /* URBUSD_MODBUS_H */
