// SPDX-License-Identifier: GPL-2.0-only
/*
 * urbus eco traffic: totals by quarter hour, hour or day. The daemon only hands out its rows,
 * a page at a time and oldest first, so that a long report does not hold it up.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "daemon/connection.h"
#include "devices/traffic_flags.h"
#include "eco/actions.h"
#include "text/values.h"

#define QUARTER_MS		(15 * MS_PER_MINUTE)
#define LONGEST_INTERVAL_MS	MS_PER_HOUR
#define KEY_SIZE		128
#define FLAGS_SIZE		160

/* One detector, and its sums for the period in hand. */
struct series {
	/* Its names, from the status or its first row. */
	json_t *item;
	double vehicles, occupied_ms;
	/* The time with a usable count, and with a usable occupancy. */
	int64_t counted_ms, measured_ms;
	/* Intervals overlap where their length was changed, and no time may count twice. */
	int64_t covered_to;
	char flags[FLAGS_SIZE];
};

struct totals {
	enum period period;
	/* The period in hand; both are 0 before the first. */
	int64_t start_ms, end_ms;
	/* From a detector's key to its place in @series. */
	json_t *places;
	struct series *series;
	size_t count;
	/* The rows that reach into the next period. */
	json_t *carried;
	json_t *columns;
};

/* Periods follow the local clock, so a day may have 23 or 25 hours. */
static int64_t period_start(enum period period, int64_t ms)
{
	int64_t length = period == PER_QUARTER ? QUARTER_MS : MS_PER_HOUR;
	time_t time = ms / MS_PER_SECOND;
	struct tm day;

	localtime_r(&time, &day);
	if (period != PER_DAY)
		return ms - (ms + day.tm_gmtoff * MS_PER_SECOND) % length;
	day = (struct tm){
		.tm_year = day.tm_year, .tm_mon = day.tm_mon, .tm_mday = day.tm_mday,
		.tm_isdst = -1,
	};
	return mktime(&day) * MS_PER_SECOND;
}

static void enter_period(struct totals *totals, int64_t start_ms)
{
	/* Each leads into the next period, whatever daylight saving does. */
	static const int64_t steps[] = { QUARTER_MS, MS_PER_HOUR, 30 * MS_PER_HOUR };

	totals->start_ms = start_ms;
	totals->end_ms = period_start(totals->period, start_ms + steps[totals->period]);
	if (totals->end_ms <= start_ms)
		totals->end_ms = start_ms + steps[totals->period];
}

static struct series *series_of(struct totals *totals, json_t *item)
{
	char key[KEY_SIZE];
	json_t *place;

	snprintf(key, sizeof(key), "%s/%lld/%lld", json_get_string(item, "group"),
		 json_get_integer(item, "unit"), json_get_integer(item, "detector"));
	place = json_object_get(totals->places, key);
	if (place)
		return &totals->series[json_integer_value(place)];

	json_add_integer(totals->places, key, (json_int_t)totals->count);
	totals->series = must_have(reallocarray(totals->series, totals->count + 1,
						sizeof(*totals->series)));
	totals->series[totals->count] = (struct series){ .item = json_copy(item) };
	return &totals->series[totals->count++];
}

static void add_flags(struct series *series, const char *flags)
{
	while (flags && *flags) {
		size_t length = strcspn(flags, " "), used = strlen(series->flags);

		if (!memmem(series->flags, used, flags, length))
			snprintf(series->flags + used, FLAGS_SIZE - used, "%s%.*s", used ? " " : "",
				 (int)length, flags);
		flags += length + !!flags[length];
	}
}

/* An interval that straddles two periods gives each its share. */
static void add_row(struct totals *totals, json_t *row, int64_t start_ms)
{
	int64_t length_ms = json_get_integer(row, "seconds") * MS_PER_SECOND;
	int64_t from = MAX(start_ms, totals->start_ms);
	int64_t to = MIN(start_ms + length_ms, totals->end_ms), fresh_ms;
	const char *flags = json_get_string(row, "flags");
	struct series *series;
	double share;

	if (to <= from)
		return;
	if (start_ms + length_ms > totals->end_ms)
		json_array_append_new(totals->carried, json_copy(row));
	series = series_of(totals, row);
	add_flags(series, flags);
	if (json_get_integer(row, "may_overflow"))
		add_flags(series, "may-overflow");
	if (flags_spoil_count(flags))
		return;

	share = (double)(to - from) / (double)length_ms;
	fresh_ms = MAX(to - MAX(from, series->covered_to), 0);
	series->covered_to = MAX(to, series->covered_to);
	series->vehicles += share * (double)json_get_integer(row, "count");
	series->counted_ms += fresh_ms;
	if (flags_spoil_occupancy(flags))
		return;
	series->occupied_ms += share * (double)json_get_integer(row, "occupied_ms");
	series->measured_ms += fresh_ms;
}

/* To a tenth, or null if there is nothing to divide by. */
static json_t *ratio(double amount, int64_t divisor)
{
	return divisor ? json_real(round(amount * 10 / (double)divisor) / 10) : json_null();
}

static void print_series(const struct totals *totals, struct series *series)
{
	int64_t length_ms = totals->end_ms - totals->start_ms;
	json_t *values = json_array(), *sums, *row = json_object();

	/* Completeness is rounded down, so that 100 means all. */
	sums = json_pack("{s:o, s:I, s:o, s:o, s:o, s:f, s:s?}",
			 "start", json_time(totals->start_ms),
			 "seconds", (json_int_t)(length_ms / MS_PER_SECOND),
			 "vehicles", ratio(series->vehicles, !!series->counted_ms),
			 "vehicles_per_hour",
			 ratio(series->vehicles * MS_PER_HOUR, series->counted_ms),
			 "occupancy_percent", ratio(series->occupied_ms * 100, series->measured_ms),
			 "completeness_percent",
			 floor((double)series->counted_ms * 1000 / (double)length_ms) / 10,
			 "flags", *series->flags ? series->flags : NULL);
	for (size_t i = 0; i < json_array_size(totals->columns); i++) {
		const char *name = json_string_value(json_array_get(totals->columns, i));
		json_t *value = json_object_get(sums, name) ?: json_object_get(series->item, name);

		json_array_append(values, value ?: json_null());
		json_object_set(row, name, value ?: json_null());
	}

	if (common.json)
		print_json(json_incref(row));
	else
		print_csv_row(values);
	json_decref(row);
	json_decref(values);
	json_decref(sums);
	*series = (struct series){ .item = series->item };
}

static void end_period(struct totals *totals)
{
	json_t *carried = totals->carried;

	for (size_t i = 0; i < totals->count; i++)
		print_series(totals, &totals->series[i]);
	enter_period(totals, totals->end_ms);

	totals->carried = json_array();
	for (size_t i = 0; i < json_array_size(carried); i++)
		add_row(totals, json_array_get(carried, i),
			time_of(json_array_get(carried, i), "start"));
	json_decref(carried);
}

static void take_row(json_t *row, void *context)
{
	int64_t start_ms = time_of(row, "start");
	struct totals *totals = context;

	if (!totals->end_ms)
		enter_period(totals, period_start(totals->period, start_ms));
	while (start_ms >= totals->end_ms && flush_output())
		end_period(totals);
	add_row(totals, row, start_ms);
}

/* Periods are whole, so the rows that are fetched reach from before --from to after --to. */
static int64_t widen(struct totals *totals, json_t *params)
{
	int64_t to_ms = time_of(params, "to");

	if (to_ms) {
		enter_period(totals, period_start(totals->period, to_ms - 1));
		to_ms = totals->end_ms;
		totals->end_ms = 0;
		json_object_set_new(params, "to", json_time(to_ms));
	}
	if (json_object_get(params, "from")) {
		enter_period(totals, period_start(totals->period, time_of(params, "from")));
		json_object_set_new(params, "from",
				    json_time(totals->start_ms - LONGEST_INTERVAL_MS));
		to_ms = to_ms ?: wall_ms();
	}
	return to_ms;
}

static bool print_periods(struct totals *totals, json_t *params)
{
	int64_t to_ms = widen(totals, params);

	if (!common.json)
		print_csv_row(totals->columns);
	if (!read_rows("traffic", params, take_row, totals))
		return false;

	/* Without a range, it ends with the last period that has a row. */
	for (bool more = totals->end_ms; more && flush_output();) {
		if (to_ms && totals->start_ms >= to_ms)
			break;
		more = to_ms || json_array_size(totals->carried);
		end_period(totals);
	}
	return true;
}

int print_totals(json_t *params, enum period period)
{
	json_t *detectors = fetch_items("detectors", params);
	struct totals totals = { .period = period };
	bool good;

	if (!detectors)
		return failure_status();
	tzset();
	totals.places = json_object();
	totals.carried = json_array();
	totals.columns = json_pack("[sssss sssss sssss]", "group", "unit", "detector", "start",
				   "seconds", "vehicles", "vehicles_per_hour", "occupancy_percent",
				   "completeness_percent", "flags", "street", "lane", "direction",
				   "latitude", "longitude");
	/* A detector without any report gets its rows too. */
	for (size_t i = 0; i < json_array_size(detectors); i++)
		series_of(&totals, json_array_get(detectors, i));
	good = print_periods(&totals, params);

	for (size_t i = 0; i < totals.count; i++)
		json_decref(totals.series[i].item);
	free(totals.series);
	json_decref(totals.columns);
	json_decref(totals.carried);
	json_decref(totals.places);
	json_decref(detectors);
	return good ? EXIT_SUCCESS : failure_status();
}
