// SPDX-License-Identifier: GPL-2.0-only
/*
 * The points' values: in the status, the events and the store.
 *
 *   From     Event                        To
 *   any      a value is written           SAVING
 *   SAVING   the commit succeeds          SAVED
 *   SAVING   the commit fails             UNSAVED, and written again 2 s later
 *
 * A change within the deadband is not written. One that comes too soon is held until its time.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/turn.h"
#include "meters/meter.h"
#include "store/store.h"
#include "system/clock.h"

#define SAVE_AGAIN_MS	2000
/* So that 230.6 - 230.1 does not exceed a deadband of 0.5. */
#define ROUNDING	0.000000001

const char readings_schema[] =
	"CREATE TABLE IF NOT EXISTS meter_readings (time_ms INTEGER NOT NULL, meter TEXT NOT NULL, "
	"point TEXT NOT NULL, unit TEXT, value);"
	"CREATE INDEX IF NOT EXISTS meter_readings_time ON meter_readings (time_ms);"
	"CREATE TABLE IF NOT EXISTS meter_totals (meter TEXT NOT NULL COLLATE NOCASE, "
	"point TEXT NOT NULL COLLATE NOCASE, unit TEXT NOT NULL, value NOT NULL, "
	"PRIMARY KEY (meter, point)) WITHOUT ROWID";

const struct record_cost reading_cost = { "meter points", 45, 95, 60, 4500, 250, 1, 0 };

static struct commit_waiter waiter;
/* For the values that wait to be stored. */
static uv_timer_t timer;
static int64_t timer_due;

static const char *unit_of(const struct point *point)
{
	return *point->unit ? point->unit : NULL;
}

static void on_commit(struct commit_waiter *unused, bool durable);

static void save(const struct meter *meter, struct point *point, bool tell)
{
	store_write("INSERT INTO meter_readings VALUES (?, ?, ?, ?, ?)", point->time_ms,
		    meter->name, point->name, unit_of(point), point->value);
	if (tell || point->saving == POINT_UNSAVED)
		meter_event(meter, point, "meter.reading",
			    json_pack("{s:O?, s:s?}", "value", point->value, "unit",
				      unit_of(point)));
	if (point->is_total && point->value)
		store_write("REPLACE INTO meter_totals VALUES (?, ?, ?, ?)", meter->name,
			    point->name, point->unit, point->value);
	point->stored = json_number_value(point->value);
	point->next_save_ms = loop_ms() + point->filter.min_interval;
	point->is_held = false;
	point->saving = POINT_SAVING;
	store_wait_within(STORE_NO_HURRY, &waiter, on_commit);
}

static void save_waiting(uv_timer_t *unused);

static void save_at(struct point *point, int64_t due)
{
	point->next_save_ms = due;
	if (!timer.loop)
		uv_timer_init(uv_default_loop(), &timer);
	if (timer_due && timer_due <= due)
		return;
	timer_due = due;
	uv_timer_start(&timer, save_waiting, due - loop_ms(), 0);
}

/* The kernel does not report an unchanged value twice. */
static void save_waiting(uv_timer_t *unused)
{
	const struct meter *meter;

	(void)unused;
	timer_due = 0;
	TAILQ_FOREACH(meter, &meters, entry) {
		for (size_t i = 0; i < meter->point_count; i++) {
			struct point *point = &meter->points[i];

			if (!point->is_held && point->saving != POINT_UNSAVED)
				continue;
			if (point->next_save_ms <= loop_ms())
				save(meter, point, true);
			else
				save_at(point, point->next_save_ms);
		}
	}
}

static void on_commit(struct commit_waiter *unused, bool durable)
{
	const struct meter *meter;

	(void)unused;
	TAILQ_FOREACH(meter, &meters, entry) {
		for (size_t i = 0; i < meter->point_count; i++) {
			struct point *point = &meter->points[i];

			if (point->saving != POINT_SAVING)
				continue;
			point->saving = durable ? POINT_SAVED : POINT_UNSAVED;
			if (!durable)
				save_at(point, loop_ms() + SAVE_AGAIN_MS);
		}
	}
}

/* For a number that follows a number. */
static bool passes_filter(struct point *point)
{
	const struct reading_filter *filter = &point->filter;
	double band = filter->deadband * (filter->is_percent ? fabs(point->stored) / 100 : 1);

	if (!filter->deadband && !filter->min_interval)
		return true;
	point->is_held = fabs(json_number_value(point->value) - point->stored) >
			 band * (1 + ROUNDING);
	if (!point->is_held || point->next_save_ms <= loop_ms())
		return point->is_held;
	save_at(point, point->next_save_ms);
	return false;
}

void point_set(const struct meter *meter, struct point *point, json_t *value, bool always)
{
	bool changed = value ? !json_equal(value, point->value) : !!point->value;
	bool is_filtered = value && point->value;

	/* Even a first null is news: after a crash, the last word may have been a value. */
	changed = changed || !point->time_ms;
	if (point->is_held && !value)
		save(meter, point, true);
	json_decref(point->value);
	point->value = value;
	point->is_doubted = false;
	if (changed || (value && always))
		point->time_ms = wall_ms();
	if (changed ? !is_filtered || passes_filter(point) : value && always)
		save(meter, point, changed);
}

void meter_replace_points(struct meter *meter, struct point *points, size_t count)
{
	for (size_t i = 0; i < meter->point_count; i++)
		if (meter->points[i].value)
			point_set(meter, &meter->points[i], NULL, false);
	free(meter->points);
	meter->points = points;
	meter->point_count = count;
}

void fill_readings(json_t *items)
{
	const struct meter *meter;

	TAILQ_FOREACH(meter, &meters, entry) {
		for (size_t i = 0; i < meter->point_count; i++) {
			const struct point *point = &meter->points[i];
			json_t *item = json_pack("{s:s, s:s, s:O?, s:s?, s:o}", "meter",
						 meter->name, "point", point->name, "value",
						 point->is_doubted ? NULL : point->value, "unit",
						 unit_of(point), "time", json_time(point->time_ms));

			if (*point->problem)
				json_add_string(item, "problem", point->problem);
			json_array_append_new(items, item);
		}
	}
}
