// SPDX-License-Identifier: GPL-2.0-only
/*
 * A metering device's place on its bus, and whether it answers.
 *
 *   From           Event                                        To
 *   UNHEARD, DOWN  it answers                                   UP
 *   UNHEARD, UP    it falls silent, or its bus goes             DOWN
 *   UP             a reload gives it another bus or address     DOWN
 */
#include <string.h>

#include "meters/meter.h"
#include "store/journal.h"
#include "system/log.h"

#define BUS_IS_DOWN	"its bus is down"

struct meter_list meters = TAILQ_HEAD_INITIALIZER(meters);

void meter_start(struct meter *meter, const struct section *section,
		 const struct bus_port_ops *ops)
{
	const struct meter_settings *settings = section->values;
	bool same_bus = !strcasecmp(meter->bus, settings->bus);
	bool same = same_bus && meter->id == settings->id;

	if (!same && meter->state == METER_UP)
		meter_down(meter, "it was given another address");
	if (!same_bus) {
		bus_port_close(meter->port);
		meter->port = bus_port_open(settings->bus, ops, meter);
	}

	if (!meter->kind)
		TAILQ_INSERT_TAIL(&meters, meter, entry);
	meter->kind = section->kind->name;
	meter->id = settings->id;
	memcpy(meter->name, section->name, sizeof(meter->name));
	snprintf(meter->bus, sizeof(meter->bus), "%s", settings->bus);
}

void meter_stop(struct meter *meter)
{
	meter_replace_points(meter, NULL, 0);
	if (meter->state == METER_UP)
		meter_event(meter, NULL, "meter.down",
			    json_pack("{s:s}", "problem", "it is no longer read"));
	bus_port_close(meter->port);
	TAILQ_REMOVE(&meters, meter, entry);
}

void meter_event(const struct meter *meter, const struct point *point, const char *type,
		 json_t *fields)
{
	json_t *event = json_pack("{s:s, s:s?}", "meter", meter->name, "point",
				  point ? point->name : NULL);

	json_object_update_new(event, fields);
	journal_add(type, event);
}

void meter_up(struct meter *meter)
{
	if (meter->state == METER_UP)
		return;
	if (meter->state == METER_DOWN)
		log_limited(LEVEL_NOTICE, "meter %s answers again", meter->name);
	meter->state = METER_UP;
	meter_event(meter, NULL, "meter.up", json_object());
}

void meter_down(struct meter *meter, const char *problem)
{
	if (meter->state != METER_DOWN) {
		log_limited(LEVEL_WARNING, "meter %s: %s", meter->name, problem);
		meter_event(meter, NULL, "meter.down", json_pack("{s:s}", "problem", problem));
	}
	meter->state = METER_DOWN;
	snprintf(meter->problem, sizeof(meter->problem), "%s", problem);

	for (size_t i = 0; i < meter->point_count; i++) {
		*meter->points[i].problem = '\0';
		point_set(meter, &meter->points[i], NULL, false);
	}
}

void meter_bus_down(void *meter)
{
	meter_down(meter, BUS_IS_DOWN);
}

void meter_claim(const struct section *section, const struct urbus_frame *request,
		 unsigned int reply_data, uint32_t period_ms, unsigned int parts)
{
	const struct meter_settings *settings = section->values;

	bus_claim(&(struct bus_claim){
		.section = section,
		.bus = settings->bus,
		.bus_line = config_line(section, "bus"),
		.protocol = URBUS_PROTOCOL_MODBUS,
		.line = config_line(section, "id"),
		.request = request,
		.reply_data = reply_data,
		.is_polled = true,
		.period_ms = period_ms,
		.gap_ms = settings->gap,
		.spare_polls = parts - 1,
	});
}

struct urbus_request meter_request(const struct meter_settings *settings)
{
	return (struct urbus_request){
		.timeout_us = settings->timeout * 1000,
		.gap_us = settings->gap * 1000,
	};
}

const char *explain_failure(const struct urbus_record *record, char text[PROBLEM_SIZE])
{
	char cause[URBUS_CAUSE_SIZE];

	if (record->detail)
		snprintf(text, PROBLEM_SIZE, "%s", urbus_record_cause(record, cause));
	else if (record->status == URBUS_STATUS_EXCEPTION)
		snprintf(text, PROBLEM_SIZE, "exception %u, %s", record->frame.data[0],
			 urbus_exception_name(record->frame.data[0]));
	else if (record->status == URBUS_STATUS_OK)
		snprintf(text, PROBLEM_SIZE, "an impossible reply");
	else
		snprintf(text, PROBLEM_SIZE, "no answer (%s)",
			 urbus_status_name(record->status));
	return text;
}

bool meter_aim_trace(const struct section *section, struct trace_source *source)
{
	const struct meter *meter;

	TAILQ_FOREACH(meter, &meters, entry) {
		if (section->state == meter) {
			*source = (struct trace_source){ "bus", meter->bus, (int)meter->id, NULL };
			return true;
		}
	}
	return false;
}

/* @own is the problem that its kind found, or NULL. */
static json_t *problem_of(const struct meter *meter, const char *own)
{
	if (!bus_port_is_up(meter->port))
		return json_string(BUS_IS_DOWN);
	if (meter->state != METER_UP)
		return json_string(meter->state == METER_DOWN ? meter->problem : "not read yet");

	for (size_t i = 0; i < meter->point_count; i++)
		if (*meter->points[i].problem)
			return json_sprintf("%s: %s%s%s", meter->points[i].name,
					    meter->points[i].problem, own ? "; also, " : "",
					    own ?: "");
	return NULL;
}

void fill_meters(json_t *items)
{
	const struct meter *meter;

	TAILQ_FOREACH(meter, &meters, entry) {
		json_t *item = json_pack("{s:s, s:s, s:s, s:i, s:b, s:i}", "meter", meter->name,
					 "kind", meter->kind, "bus", meter->bus, "id", meter->id,
					 "up", meter->state == METER_UP, "points",
					 (int)meter->point_count);
		json_t *problem;

		if (meter->describe)
			meter->describe(meter, item);
		problem = problem_of(meter, json_get_string(item, "problem"));
		if (problem)
			json_object_set_new(item, "problem", problem);
		json_array_append_new(items, item);
	}
}
