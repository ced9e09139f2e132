// SPDX-License-Identifier: GPL-2.0-only
/*
 * The points' values: in the status, the events and the store.
 *
 *   From     Event                        To
 *   any      a value is written           SAVING
 *   SAVING   the commit succeeds          SAVED
 *   SAVING   the commit fails             UNSAVED, and written again 2 s later
 */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "meters/meter.h"
#include "store/store.h"
#include "text/values.h"

#define SAVE_AGAIN_MS	2000
#define EXACT_INTEGERS	0x1p53

const char readings_schema[] =
	"CREATE TABLE IF NOT EXISTS meter_readings (time_ms INTEGER NOT NULL, meter TEXT NOT NULL, "
	"point TEXT NOT NULL, unit TEXT, value);"
	"CREATE INDEX IF NOT EXISTS meter_readings_time ON meter_readings (time_ms)";

const struct record_cost reading_cost = { "meter points", 45, 95, 60, 4500, 250, 1, 0 };

static struct commit_waiter waiter;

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
	point->saving = POINT_SAVING;
	store_wait_within(STORE_NO_HURRY, &waiter, on_commit);
}

/* The kernel does not report an unchanged value twice. */
static void save_again(uv_timer_t *unused)
{
	const struct meter *meter;

	(void)unused;
	TAILQ_FOREACH(meter, &meters, entry)
		for (size_t i = 0; i < meter->point_count; i++)
			if (meter->points[i].saving == POINT_UNSAVED)
				save(meter, &meter->points[i], true);
}

static void on_commit(struct commit_waiter *unused, bool durable)
{
	static uv_timer_t timer;
	const struct meter *meter;

	(void)unused;
	TAILQ_FOREACH(meter, &meters, entry)
		for (size_t i = 0; i < meter->point_count; i++)
			if (meter->points[i].saving == POINT_SAVING)
				meter->points[i].saving = durable ? POINT_SAVED : POINT_UNSAVED;

	if (!timer.loop)
		uv_timer_init(uv_default_loop(), &timer);
	if (!durable && !uv_is_active((uv_handle_t *)&timer))
		uv_timer_start(&timer, save_again, SAVE_AGAIN_MS, 0);
}

void point_set(const struct meter *meter, struct point *point, json_t *value, bool always)
{
	bool changed = value ? !json_equal(value, point->value) : !!point->value;

	/* Even a first null is news: after a crash, the last word may have been a value. */
	changed = changed || !point->time_ms;
	json_decref(point->value);
	point->value = value;
	if (changed || value)
		point->time_ms = wall_ms();
	if (changed || (value && always))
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

json_t *scaled_value(double number, double scale, double offset)
{
	double product = number * scale, value = product + offset;
	char text[32];

	/* Or else 3 times 0.1 would be 0.30000000000000004, and 2732 * 0.1 - 273.15 worse. */
	if ((scale != 1 || offset) && isnormal(value)) {
		int cancelled = (int)ceil(log10(fmax(fabs(product / value), 1)));

		snprintf(text, sizeof(text), "%.*g", DBL_DIG - cancelled, value);
		value = cancelled < DBL_DIG ? strtod(text, NULL) : 0;
	}
	if (fabs(value) <= EXACT_INTEGERS && value == trunc(value))
		return json_integer((json_int_t)value);
	return json_real(value);
}

bool take_point_name(struct config *config, int line, const char *text, char *name)
{
	if (!config_is_good_name(text)) {
		config_error(config, line,
			     "a point needs a name of up to %d letters, digits and '%s', not "
			     "'%.80s'",
			     CONFIG_MAX_NAME, CONFIG_NAME_PUNCTUATION, text);
		return false;
	}
	snprintf(name, CONFIG_MAX_NAME + 1, "%s", text);
	return true;
}

bool take_unit(struct config *config, int line, const char *text, char *unit)
{
	double number;

	if (strlen(text) > MAX_UNIT || parse_number(text, &number)) {
		config_error(config, line,
			     "a unit is a word of up to %d bytes, such as kWh, not '%.80s'",
			     MAX_UNIT, text);
		return false;
	}
	snprintf(unit, MAX_UNIT + 1, "%s", text);
	return true;
}

void fill_readings(json_t *items)
{
	const struct meter *meter;

	TAILQ_FOREACH(meter, &meters, entry) {
		for (size_t i = 0; i < meter->point_count; i++) {
			const struct point *point = &meter->points[i];
			json_t *item = json_pack("{s:s, s:s, s:O?, s:s?, s:o}", "meter",
						 meter->name, "point", point->name, "value",
						 point->value, "unit", unit_of(point), "time",
						 json_time(point->time_ms));

			if (*point->problem)
				json_add_string(item, "problem", point->problem);
			json_array_append_new(items, item);
		}
	}
}
