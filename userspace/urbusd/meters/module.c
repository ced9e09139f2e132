// SPDX-License-Identifier: GPL-2.0-only
/* What all kinds of meter add to the daemon together: their status, and their readings. */
#include "meters/meter.h"

static const struct metric meter_metrics[] = {
	{ "up", "meter_up", "Whether the meter answers.", 0 },
	{ "achieved_ms", "meter_period_seconds", "The time between its readings.", 1000 },
	{ "clock_error", "meter_clock_error_seconds", "How far its clock is ahead.", 0 },
	{ "curve_to", "meter_curve_time_seconds", "Up to when its load curve is collected.", 0 },
	{}
};

static const struct metric reading_metrics[] = {
	{ "value", "reading", "A point's value, in the unit of its label.", 0 },
	{}
};

static const struct listing listings[] = {
	{
		.name = "meters", .fill = fill_meters, .keys = "meter", .tier = TIER_DEVICE,
		.changed_by = "meter.", .metrics = meter_metrics,
	}, {
		.name = "readings", .fill = fill_readings, .keys = "meter point",
		.tier = TIER_VALUE, .is_long = true, .events = "meter.",
		.metrics = reading_metrics, .labels = "unit",
	},
	{}
};

const struct module meters_module = {
	.schema = readings_schema,
	.listings = listings,
	.histories = (const struct history[]){
		{ "readings", "meter_readings", "time_ms", NULL,
		  "iso_time(time_ms) AS time, meter, point, value, unit" },
		{}
	},
	.aim_trace = meter_aim_trace,
};
