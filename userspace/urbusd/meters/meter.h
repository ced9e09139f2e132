/* SPDX-License-Identifier: GPL-2.0-only */
/* What every metering device has: a place on a bus, a state, and named points with values. */
#ifndef URBUSD_METER_H
#define URBUSD_METER_H

#include <urbus/modbus.h>

#include "bus/bus.h"
#include "devices/modbus_point.h"

#define PROBLEM_SIZE	200

/* The keys that every kind of meter takes. It must be the first member of the section's values. */
struct meter_settings {
	const char *bus;
	int64_t id;
	int64_t period;
	int64_t timeout;
	int64_t gap;
};

#define METER_KEYS(usual_period) \
	{ KEY(meter_settings, bus, KEY_TEXT), .required = true, .max = INI_MAX_NAME }, \
	{ KEY(meter_settings, id, KEY_INTEGER), .required = true, .min = 1, .max = UINT8_MAX }, \
	DURATION_KEY(meter_settings, period, usual_period, MIN_PERIOD_MS, URBUS_MAX_PERIOD_MS), \
	{ KEY(meter_settings, timeout, KEY_DURATION), .max = URBUS_MAX_TIMEOUT_US / 1000 }, \
	{ KEY(meter_settings, gap, KEY_DURATION), .max = URBUS_MAX_GAP_US / 1000 }

struct point {
	char name[INI_MAX_NAME + 1];
	char unit[MAX_UNIT + 1];
	/* NULL while it is unknown. */
	json_t *value;
	int64_t time_ms;
	/* Why it is unknown although its device answers, or "". */
	char problem[PROBLEM_SIZE];
	enum { POINT_SAVED, POINT_SAVING, POINT_UNSAVED } saving;

	struct reading_filter filter;
	/* The last number that was stored, and when the next may be, on the loop's clock. */
	double stored;
	int64_t next_save_ms;
	/* The value waits for that time. */
	bool is_held;
	/* The device now shows something that is not believed, so the status has no value. */
	bool is_doubted;
	bool is_total;
};

struct meter {
	TAILQ_ENTRY(meter) entry;
	const char *kind;
	char name[INI_MAX_NAME + 1];
	char bus[INI_MAX_NAME + 1];
	unsigned int id;
	struct bus_port *port;
	enum { METER_UNHEARD, METER_UP, METER_DOWN } state;
	char problem[PROBLEM_SIZE];
	struct point *points;
	size_t point_count;
	/* May be NULL. Adds the kind's own members to its row of the status. */
	void (*describe)(const struct meter *meter, json_t *item);
};

extern TAILQ_HEAD(meter_list, meter) meters;

/* meter.c */
/* For a new meter and a changed one. The port's owner is @meter. */
void meter_start(struct meter *meter, const struct section *section,
		 const struct bus_port_ops *ops);
void meter_stop(struct meter *meter);
void meter_up(struct meter *meter);
/* Makes every point unknown. */
void meter_down(struct meter *meter, const char *problem);
void meter_bus_down(void *meter);
/* Takes over @fields, and adds the meter's name and, unless it is NULL, the point's. */
void meter_event(const struct meter *meter, const struct point *point, const char *type,
		 json_t *fields);
/* The request may have to be split, into as many as @parts. */
void meter_claim(const struct section *section, const struct urbus_frame *request,
		 unsigned int reply_data, uint32_t period_ms, unsigned int parts);
struct urbus_request meter_request(const struct meter_settings *settings);
/* Why an exchange gave no value. Returns @text. */
const char *explain_failure(const struct urbus_record *record, char text[PROBLEM_SIZE]);
bool meter_aim_trace(const struct section *section, struct trace_source *source);
void fill_meters(json_t *items);

/* point.c */
extern const char readings_schema[];
extern const struct record_cost reading_cost;

/*
 * Takes over @value, which may be NULL. A change that passes the filter is stored and told,
 * and with @always any value is stored.
 */
void point_set(const struct meter *meter, struct point *point, json_t *value, bool always);
/* Takes over @points. An old one whose value has not been moved to them becomes unknown. */
void meter_replace_points(struct meter *meter, struct point *points, size_t count);

static inline struct file_line config_place(struct config *config, int line)
{
	return (struct file_line){ config->path, &config->errors, line };
}

void fill_readings(json_t *items);

#endif /* URBUSD_METER_H */
