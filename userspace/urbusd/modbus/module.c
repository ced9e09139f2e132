// SPDX-License-Identifier: GPL-2.0-only
/* The [modbus NAME] sections. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "modbus/modbus.h"
#include "system/clock.h"

struct checked {
	SLIST_ENTRY(checked) entry;
	struct modbus_profile profile;
};

/* The sections of the configuration that was checked last, until it is in effect. */
static SLIST_HEAD(, checked) checked_sections;

static const struct key keys[] = {
	METER_KEYS("10s"),
	{ KEY(modbus_settings, profile, KEY_TEXT) },
	{ KEY(modbus_settings, pick, KEY_LIST) },
	{ KEY(modbus_settings, point, KEY_LIST) },
	{ KEY(modbus_settings, order, KEY_TEXT) },
	{ KEY(modbus_settings, max_registers, KEY_INTEGER), .min = 1,
	  .max = URBUS_MODBUS_MAX_READ_REGISTERS },
	{ KEY(modbus_settings, max_gap, KEY_INTEGER), .max = URBUS_MODBUS_MAX_READ_REGISTERS },
	{ KEY(modbus_settings, deadband, KEY_TEXT) },
	{ KEY(modbus_settings, min_interval, KEY_TEXT) },
	{}
};

/* Whether both give the same value under the same name, however often. */
static bool is_same_source(const struct modbus_point *one, const struct modbus_point *other)
{
	/* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison, cert-*): no NaN, no padding. */
	return !memcmp(&one->field, &other->field, sizeof(one->field)) &&
	       !strcmp(one->name, other->name) && !strcmp(one->unit, other->unit) &&
	       one->is_total == other->is_total;
}

static bool is_same_profile(const struct modbus_profile *one, const struct modbus_profile *other)
{
	if (one->count != other->count || one->max_registers != other->max_registers ||
	    one->max_gap != other->max_gap)
		return false;
	for (size_t i = 0; i < one->count; i++) {
		const struct modbus_point *a = &one->points[i], *b = &other->points[i];

		if (!is_same_source(a, b) || a->period != b->period ||
		    a->filter.deadband != b->filter.deadband ||
		    a->filter.is_percent != b->filter.is_percent ||
		    a->filter.min_interval != b->filter.min_interval)
			return false;
	}
	return true;
}

/* Moves the value over from the same point of the configuration before. */
static void inherit(struct device *device, const struct modbus_point *source, struct point *point)
{
	for (size_t i = 0; i < device->meter.point_count; i++) {
		if (is_same_source(&device->profile.points[i], source)) {
			*point = device->meter.points[i];
			device->meter.points[i].value = NULL;
		}
	}
}

static void set_points(struct device *device, const struct modbus_profile *profile,
		       bool is_same_slave)
{
	struct point *points = must_have(calloc(profile->count, sizeof(*points)));
	size_t size = profile->count * sizeof(*profile->points);

	for (size_t i = 0; i < profile->count; i++) {
		const struct modbus_point *source = &profile->points[i];

		memcpy(points[i].name, source->name, sizeof(points[i].name));
		memcpy(points[i].unit, source->unit, sizeof(points[i].unit));
		if (is_same_slave)
			inherit(device, source, &points[i]);
		if (points[i].filter.min_interval != source->filter.min_interval)
			points[i].next_save_ms = 0;
		points[i].filter = source->filter;
		points[i].is_total = source->is_total;
	}
	meter_replace_points(&device->meter, points, profile->count);

	free(device->profile.points);
	free(device->totals);
	device->profile = *profile;
	device->profile.points = memcpy(must_have(malloc(size)), profile->points, size);
	device->totals = must_have(calloc(profile->count, sizeof(*device->totals)));
	for (size_t i = 0; i < profile->count; i++)
		if (points[i].is_total)
			total_load(device, i);
}

static void start(struct section *section, struct section *previous)
{
	struct device *device = previous ? previous->state : must_have(calloc(1, sizeof(*device)));
	const struct modbus_settings *settings = section->values;
	bool is_same_slave = device->meter.id == settings->meter.id;

	section->state = device;
	if (previous && config_same(section, previous) &&
	    is_same_profile(&device->profile, settings->checked))
		return;
	if (!previous) {
		uv_timer_init(uv_default_loop(), &device->timer);
		device->timer.data = device;
		device->meter.describe = describe_period;
	}

	device->settings = settings->meter;
	device->replans = 0;
	device->audit = (struct audit){};
	meter_start(&device->meter, section, &modbus_port_ops);
	set_points(device, settings->checked, is_same_slave);
	device_plan(device);
}

static void on_closed(uv_handle_t *timer)
{
	free(timer->data);
}

static void stop(struct section *section)
{
	struct device *device = section->state;

	meter_stop(&device->meter);
	plan_free(&device->plan);
	free(device->profile.points);
	free(device->totals);
	uv_close((uv_handle_t *)&device->timer, on_closed);
}

static void forget_checked(const struct config *config)
{
	struct checked *checked;

	(void)config;
	while ((checked = SLIST_FIRST(&checked_sections))) {
		SLIST_REMOVE_HEAD(&checked_sections, entry);
		free(checked->profile.points);
		free(checked);
	}
}

static void claim(const struct section *section, const struct modbus_profile *profile)
{
	struct modbus_settings *settings = section->values;
	struct modbus_plan plan = {};
	struct urbus_frame request;

	/* At worst, a point changes each time that it is read. */
	for (size_t i = 0; i < profile->count; i++, settings->point_count++)
		settings->daily_readings +=
			MS_PER_DAY / MAX(profile->points[i].period,
					 profile->points[i].filter.min_interval);

	plan_make(&plan, profile);
	for_each_block(block, &plan) {
		unsigned int bytes = point_is_bit(*block->points) ?
				     (block->count + CHAR_BIT - 1) / CHAR_BIT : 2 * block->count;

		block_request(block, settings->meter.id, &request);
		meter_claim(section, &request, 1 + bytes, (*block->points)->period,
			    block->point_count);
	}
	plan_free(&plan);
}

static void check(struct config *config)
{
	forget_checked(config);
	for_each_section(section, config, "modbus") {
		const struct section *twin = config_find(config, "ttim", section->name);
		struct checked *checked = must_have(malloc(sizeof(*checked)));
		struct modbus_settings *settings = section->values;

		if (twin)
			config_error(config, section->line,
				     "the TTIM on line %d has this name; each meter needs its own",
				     twin->line);
		SLIST_INSERT_HEAD(&checked_sections, checked, entry);
		settings->checked = &checked->profile;
		if (read_section(section, &checked->profile))
			claim(section, &checked->profile);
	}
}

static void estimate(const struct config *config, struct estimate *sum)
{
	int64_t points = 0, readings = 0;

	for_each_section(section, config, "modbus") {
		const struct modbus_settings *settings = section->values;

		points += settings->point_count;
		readings += settings->daily_readings;
	}
	estimate_add(sum, &reading_cost, points, readings);
}

const struct module modbus_module = {
	.sections = (const struct section_kind[]){
		{ "modbus", false, keys, sizeof(struct modbus_settings), start, stop }, {}
	},
	.check = check,
	.estimate = estimate,
	.configured = forget_checked,
};
