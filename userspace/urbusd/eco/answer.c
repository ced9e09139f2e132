// SPDX-License-Identifier: GPL-2.0-only
/* Which message answers which, and how answers and devices are shown. */
#include <string.h>

#include "eco/eco.h"

/* Zero if it is no single device. */
uint32_t eco_device_bit(unsigned int device)
{
	if (device >= 1 && device <= URBUS_ECO_MAX_DETECTOR)
		return 1U << (device - 1);
	if (device == URBUS_ECO_UNIT)
		return UNIT_BIT;
	return device == URBUS_ECO_UNIT2 ? UNIT2_BIT : 0;
}

json_t *eco_device_json(uint32_t bit)
{
	if (bit & DETECTOR_BITS)
		return json_integer(ffs((int)bit));
	return json_string(bit == UNIT_BIT ? "unit" : "unit2");
}

json_t *eco_detector_list(uint32_t set)
{
	char text[URBUS_ECO_MAX_DETECTOR * sizeof("16,")] = "";
	size_t used = 0;

	for (int detector = 1; detector <= URBUS_ECO_MAX_DETECTOR; detector++)
		if (set & eco_device_bit(detector))
			used += snprintf(text + used, sizeof(text) - used, "%s%d", used ? "," : "",
					 detector);
	return json_string(text);
}

bool eco_is_answer(const struct urbus_eco_message *request, const struct urbus_eco_message *heard)
{
	switch (request->kind) {
	case URBUS_ECO_GET_MODE:
		return heard->kind == URBUS_ECO_MODE;
	case URBUS_ECO_GET_INTERVAL:
		return heard->kind == URBUS_ECO_INTERVAL;
	case URBUS_ECO_GET_TOTALS:
		return heard->kind == URBUS_ECO_TOTALS;
	case URBUS_ECO_GET_NAME:
	case URBUS_ECO_SET_NAME:
		return heard->kind == URBUS_ECO_NAME;
	case URBUS_ECO_RESET_SENSOR:
		return heard->kind == URBUS_ECO_SENSOR_RESET;
	case URBUS_ECO_GET_BASELINE:
	case URBUS_ECO_ADJUST_BASELINE:
		return heard->kind == URBUS_ECO_BASELINE;
	case URBUS_ECO_GET_HEALTH:
		return heard->kind == URBUS_ECO_TEMPERATURE || heard->kind == URBUS_ECO_BATTERY;
	case URBUS_ECO_GET_VERSION:
		return heard->kind == URBUS_ECO_VERSION;
	default:
		return heard->kind == URBUS_ECO_ACK &&
		       heard->value == urbus_eco_code(request->kind);
	}
}

static void describe_version(const struct urbus_eco_version *version, json_t *answer)
{
	json_object_set_new(answer, "version",
			    json_sprintf("%d.%d", (int)version->major, (int)version->minor));
	json_object_set_new(answer, "built",
			    json_sprintf("%d-%02d-%02d %02d:%02d:%02d", 2000 + (int)version->year,
					 (int)version->month, (int)version->day, (int)version->hour,
					 (int)version->minute, (int)version->second));
}

void eco_describe(const struct urbus_eco_message *message, json_t *answer)
{
	switch (message->kind) {
	case URBUS_ECO_MODE:
		json_add_boolean(answer, "intervals", message->value & URBUS_ECO_MODE_INTERVALS);
		json_add_boolean(answer, "vehicles", message->value & URBUS_ECO_MODE_VEHICLES);
		json_add_boolean(answer, "silent", message->value & URBUS_ECO_MODE_SILENT);
		break;
	case URBUS_ECO_INTERVAL:
		json_add_integer(answer, "seconds", message->value);
		break;
	case URBUS_ECO_TOTALS:
		json_add_integer(answer, "count", message->traffic.count);
		json_add_integer(answer, "occupied_ms", message->traffic.occupied_ms);
		break;
	case URBUS_ECO_NAME:
		json_object_set_new(answer, "name", json_latin1(message->name));
		break;
	case URBUS_ECO_BASELINE:
		json_add_integer(answer, "baseline", message->value);
		break;
	case URBUS_ECO_TEMPERATURE:
		json_object_set_new(answer, "temperature_c", json_real(message->value / 10.0));
		break;
	case URBUS_ECO_BATTERY:
		json_object_set_new(answer, "battery_v", json_real(message->value / 100.0));
		break;
	case URBUS_ECO_VERSION:
		describe_version(&message->version, answer);
		break;
	default:
		json_add_string(answer, "result", "done");
	}
}
