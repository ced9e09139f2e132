// SPDX-License-Identifier: GPL-2.0-only
/* The [modbus NAME] sections: each point is an entry of the kernel's poll list. */
#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "modbus/modbus.h"
#include "system/clock.h"

struct device {
	struct meter meter;
	/* One of each for each point. */
	struct source *sources;
	bool *is_silent;
};

static const struct key keys[] = {
	METER_KEYS("10s"),
	{ KEY(modbus_settings, order, KEY_TEXT), .fallback = "abcd" },
	{ KEY(modbus_settings, point, KEY_LIST), .required = true },
	{}
};

/* The shortest decimal that gives the same float: 230.1, not 230.10000610351562. */
static double as_written(double number)
{
	char text[32];

	for (int digits = FLT_DIG; digits <= FLT_DECIMAL_DIG; digits++) {
		snprintf(text, sizeof(text), "%.*g", digits, number);
		if (strtof(text, NULL) == (float)number)
			break;
	}
	return strtod(text, NULL);
}

static json_t *value_of(const struct source *source, const uint16_t *items)
{
	bool plain = source->scale == 1 && !source->offset;
	union urbus_modbus_number number = {};

	urbus_modbus_get_number(items, source->type, source->order, &number);
	switch (source->type) {
	case URBUS_MODBUS_F32:
		return scaled_value(as_written(number.f), source->scale, source->offset);
	case URBUS_MODBUS_F64:
		return scaled_value(number.f, source->scale, source->offset);
	case URBUS_MODBUS_U64:
		if (number.u > INT64_MAX)
			return scaled_value((double)number.u, source->scale, source->offset);
		__attribute__((__fallthrough__));
	default:
		return plain ? json_integer(number.s) :
			       scaled_value((double)number.s, source->scale, source->offset);
	}
}

static void on_record(void *owner, const struct urbus_record *record)
{
	struct device *device = owner;
	struct meter *meter = &device->meter;
	size_t number = record->cookie, silent = 0;
	uint16_t items[sizeof(uint64_t) / sizeof(uint16_t)];
	char problem[PROBLEM_SIZE] = "";
	json_t *value = NULL;

	if (number >= meter->point_count)
		return;
	device->is_silent[number] = record->status != URBUS_STATUS_OK &&
				    record->status != URBUS_STATUS_EXCEPTION;

	if (urbus_modbus_decode_read(&device->sources[number].request, record, items,
				     sizeof(items) / sizeof(*items)) < 0) {
		explain_failure(record, problem);
	} else {
		value = value_of(&device->sources[number], items);
		if (!value)
			snprintf(problem, sizeof(problem), "not a finite number");
	}

	if (!device->is_silent[number])
		meter_up(meter);
	memcpy(meter->points[number].problem, problem, sizeof(problem));
	point_set(meter, &meter->points[number], value, false);

	for (size_t i = 0; i < meter->point_count; i++)
		silent += device->is_silent[i];
	if (silent == meter->point_count)
		meter_down(meter, problem);
}

static void on_bus_up(void *owner)
{
	struct device *device = owner;

	memset(device->is_silent, 0, device->meter.point_count * sizeof(*device->is_silent));
}

static const struct bus_port_ops port_ops = {
	.up = on_bus_up,
	.down = meter_bus_down,
	.record = on_record,
	.absent = meter_bus_down,
};

/* Moves the value over from the same point of the configuration before. */
static void inherit(struct device *device, const struct source *source, struct point *point)
{
	for (size_t i = 0; i < device->meter.point_count; i++) {
		if (is_same_source(&device->sources[i], source)) {
			*point = device->meter.points[i];
			device->meter.points[i].value = NULL;
		}
	}
}

static void start(struct section *section, struct section *previous)
{
	struct device *device = previous ? previous->state : must_have(calloc(1, sizeof(*device)));
	const struct modbus_settings *settings = section->values;
	size_t count = settings->point.count;
	struct urbus_poll *polls;
	struct source *sources;
	struct point *points;

	section->state = device;
	if (previous && config_same(section, previous))
		return;

	meter_start(&device->meter, section, &port_ops);
	sources = parse_sources(section);
	points = must_have(calloc(count, sizeof(*points)));
	polls = must_have(calloc(count, sizeof(*polls)));
	for (size_t i = 0; i < count; i++) {
		memcpy(points[i].name, sources[i].name, sizeof(points[i].name));
		memcpy(points[i].unit, sources[i].unit, sizeof(points[i].unit));
		inherit(device, &sources[i], &points[i]);

		polls[i].period_ms = sources[i].period;
		polls[i].request = meter_request(&settings->meter);
		polls[i].request.cookie = i;
		polls[i].request.frame = sources[i].request;
	}

	meter_replace_points(&device->meter, points, count);
	free(device->sources);
	free(device->is_silent);
	device->sources = sources;
	device->is_silent = must_have(calloc(count, sizeof(*device->is_silent)));
	bus_port_set_polls(device->meter.port, polls, count);
	free(polls);
}

static void stop(struct section *section)
{
	struct device *device = section->state;

	meter_stop(&device->meter);
	free(device->sources);
	free(device->is_silent);
	free(device);
}

static void check(struct config *config)
{
	for_each_section(section, config, "modbus") {
		const struct modbus_settings *settings = section->values;
		const struct section *twin = config_find(config, "ttim", section->name);
		struct source *sources = parse_sources(section);

		if (twin)
			config_error(config, section->line,
				     "the TTIM on line %d has this name; each meter needs its own",
				     twin->line);
		for (size_t i = 0; sources && i < settings->point.count; i++)
			meter_claim(section, &sources[i].request, sources[i].reply_data,
				    sources[i].period);
		free(sources);
	}
}

/* At worst, a point changes each time that it is read. */
static void estimate(const struct config *config, struct estimate *sum)
{
	int64_t points = 0, readings = 0;

	for_each_section(section, config, "modbus") {
		const struct modbus_settings *settings = section->values;
		struct source *sources = parse_sources(section);

		for (size_t i = 0; sources && i < settings->point.count; i++, points++)
			readings += MS_PER_DAY / (sources[i].period ?: 1);
		free(sources);
	}
	estimate_add(sum, &reading_cost, points, readings);
}

const struct module modbus_module = {
	.sections = (const struct section_kind[]){
		{ "modbus", false, keys, sizeof(struct modbus_settings), start, stop }, {}
	},
	.check = check,
	.estimate = estimate,
};
