// SPDX-License-Identifier: GPL-2.0-only
/*
 * Lifetime counters, which fall only when they wrap or are reset.
 *
 *   Reading                      What follows
 *   not below the last           it is believed
 *   zero                         it is doubted for as long as it lasts: the device may be asleep
 *   otherwise below the last     it is doubted, until it rises or has been read again
 */
#include "modbus/modbus.h"
#include "store/store.h"
#include "system/log.h"

/* A wrap falls by at least this share of the counter's range. */
#define WRAP_SHARE	0.75

void total_load(struct device *device, size_t number)
{
	const struct point *point = &device->meter.points[number];
	struct total *total = &device->totals[number];
	sqlite3_stmt *row;

	if (point->value) {
		*total = (struct total){ .is_known = true,
					 .last = json_number_value(point->value) };
		return;
	}
	row = store_query("SELECT value FROM meter_totals WHERE meter = ? AND point = ? "
			  "AND unit = ?", device->meter.name, point->name, point->unit);
	while (store_row(row))
		*total = (struct total){ .is_known = true, .last = sqlite3_column_double(row, 0) };
}

static void believe(struct device *device, size_t number, const struct urbus_modbus_value *value)
{
	struct point *point = &device->meter.points[number];

	*point->problem = '\0';
	point_set(&device->meter, point, json_field_value(value), false);
	device->totals[number] = (struct total){ .is_known = true, .last = value->real };
}

static void believe_fall(struct device *device, size_t number)
{
	struct point *point = &device->meter.points[number];
	const struct total total = device->totals[number];
	bool wrapped = total.fallen.range &&
		       total.last - total.fallen.real >= WRAP_SHARE * total.fallen.range;

	log_limited(LEVEL_WARNING, "meter %s: the counter of %s went from %.15g to %.15g (%s)",
		    device->meter.name, point->name, total.last, total.fallen.real,
		    wrapped ? "wrapped" : "fell");
	meter_event(&device->meter, point, wrapped ? "meter.wrap" : "meter.reset",
		    json_pack("{s:o, s:o, s:s*}", "from", json_quantity(total.last), "to",
			      json_field_value(&total.fallen), "cause", wrapped ? NULL : "fell"));
	/* Stored at once, or a restart would tell of it again. */
	point->next_save_ms = 0;
	believe(device, number, &total.fallen);
}

void total_take(struct device *device, size_t number, const struct urbus_modbus_value *value)
{
	const struct modbus_point *source = &device->profile.points[number];
	struct point *point = &device->meter.points[number];
	struct total *total = &device->totals[number];

	if (!point->is_doubted)
		total->confirm_at = 0;
	if (total->confirm_at && value->real > total->fallen.real && value->real < total->last)
		believe_fall(device, number);
	if (!total->is_known || value->real >= total->last) {
		believe(device, number, value);
		return;
	}

	point->is_doubted = true;
	snprintf(point->problem, sizeof(point->problem),
		 "it shows %.15g after %.15g; it is waking up, or was reset", value->real,
		 total->last);
	if (value->real == source->field.offset)
		total->confirm_at = 0;
	else if (!total->confirm_at || value->real != total->fallen.real)
		/* The kernel says nothing of a reading that is repeated. */
		total->confirm_at = loop_ms() + achieved_period(device, source->period) * 5 / 2;
	total->fallen = *value;
	device_wake(device, total->confirm_at);
}

void totals_confirm(struct device *device)
{
	for (size_t i = 0; i < device->profile.count; i++) {
		int64_t due = device->meter.points[i].is_doubted ? device->totals[i].confirm_at : 0;

		if (due && due <= loop_ms())
			believe_fall(device, i);
		else
			device_wake(device, due);
	}
}
