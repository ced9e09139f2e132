// SPDX-License-Identifier: GPL-2.0-only
/* Batteries and temperatures: their schedule, and their record. */
#include <string.h>

#include "eco/eco.h"

/* A new unit is left to hand over its backlog first. */
#define FIRST_READING_MS	(10 * MS_PER_MINUTE)

int64_t eco_ms_until_health(const struct eco_unit *unit)
{
	int64_t period = unit->group->settings.health_period;

	if (!unit->health_ms)
		return 0;
	return eco_min(unit->health_ms + period - wall_ms(), period);
}

static void ask(struct eco_unit *unit, uint8_t device)
{
	struct urbus_eco_message request = { .kind = URBUS_ECO_GET_HEALTH, .device = device };
	struct eco_command *command = eco_command_new(NULL, &request);

	eco_command_add(command, unit);
	eco_command_release(command);
}

/* The time is stored, so that a restart of the daemon does not wake every detector. */
void eco_read_health(struct eco_unit *unit)
{
	int64_t period = unit->group->settings.health_period;
	bool is_new = !unit->health_ms;

	unit->health_ms = wall_ms() - (is_new ? eco_max(period - FIRST_READING_MS, 0) : 0);
	store_write("INSERT OR REPLACE INTO eco_units VALUES (?, ?, ?)", unit->group->name,
		    unit->id, unit->health_ms);
	if (is_new || eco_jobs_include_health(unit))
		return;
	ask(unit, URBUS_ECO_UNIT);
	ask(unit, URBUS_ECO_ALL);
}

void eco_record_health(struct eco_unit *unit, uint32_t bit, json_t *answer)
{
	json_t *temperature = json_object_get(answer, "temperature_c");
	json_t *battery = json_object_get(answer, "battery_v");
	int number = bit & DETECTOR_BITS ? ffs((int)bit) : 0;

	eco_fault_set(unit, number, FAULT_NO_ANSWER, false, wall_ms());
	if (number && battery)
		eco_fault_set(unit, number, FAULT_LOW_BATTERY,
			      json_real_value(battery) < unit->group->settings.low_battery,
			      wall_ms());

	store_write("INSERT INTO eco_health VALUES (?, ?, ?, ?, ?, ?)", wall_ms(),
		    unit->group->name, unit->id, sql_integer_or_null(number, number), temperature,
		    battery);
	eco_detector_event(unit, number, "eco.health",
			   json_pack("{s:O?, s:O?}", "temperature_c", temperature, "battery_v",
				     battery));
}
