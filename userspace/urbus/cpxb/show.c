// SPDX-License-Identifier: GPL-2.0-only
/* Everything that a device can tell without being changed. */
#include <string.h>

#include "actions.h"
#include "cli/table.h"

/* Readings that take a value, and all the values that they are asked with. */
static const char *const groups[] = { "1", "2", "3", "4", NULL };
static const char *const slots[] = { "free", "zero", NULL };

struct sheet {
	struct table table;
	json_t *readings;
	bool complete;
};

static void add_reading(struct sheet *sheet, const struct device *device, unsigned int code,
			const char *value)
{
	struct urbus_frame request, reply;
	char label[URBUS_CPXB_TEXT_SIZE];
	bool good;
	char *text;

	if (urbus_cpxb_encode(code, device->address, &value, value ? 1 : 0, &request, NULL) ||
	    !cpxb_has(device, &request))
		return;

	snprintf(label, sizeof(label), "%s%s%s", urbus_cpxb_function_name(code) + strlen("get-"),
		 value ? "-" : "", value ? value : "");
	good = cpxb_send(&request, &reply);
	sheet->complete &= good;

	if (common.json) {
		json_object_set_new(sheet->readings, label,
				    good ? cpxb_values_json(&reply, true) : json_null());
		return;
	}
	text = good ? cpxb_values_text(&reply, true) : NULL;
	table_add(&sheet->table, "%s", label);
	table_add(&sheet->table, "%s", text ? text : "(unreadable)");
	free(text);
}

static void add_readings(struct sheet *sheet, const struct device *device)
{
	for (unsigned int code = 0; code <= UINT8_MAX; code++) {
		const char *const *values = code == CPXB_GET_TEXT ? slots :
					    code == CPXB_GET_PASSAGE_SENSOR_GROUP ? groups : NULL;

		if (!cpxb_is_reading(code) || urbus_cpxb_function_danger(code) ||
		    code == CPXB_GET_TYPE_AND_VERSION || code == CPXB_GET_PIXEL)
			continue;
		if (!values)
			add_reading(sheet, device, code, NULL);
		for (; values && *values; values++)
			add_reading(sheet, device, code, *values);
	}
}

static bool show(const struct call *call, unsigned int address, const void *context)
{
	struct sheet sheet = { .table.columns = 2, .complete = true };
	struct device device;
	json_t *object;

	(void)context;
	if (!cpxb_identify(address, &device))
		return false;

	if (common.json) {
		object = cpxb_identity_json(&device);
		sheet.readings = json_object();
		json_object_set_new(object, "readings", sheet.readings);
		add_readings(&sheet, &device);
		print_json(object);
	} else {
		printf("%s%s: %s, firmware %s\n", address == call->addresses[0] ? "" : "\n",
		       CPXB_ADDRESS(address), cpxb_model_text(&device, CPXB_TEXT),
		       cpxb_firmware_text(&device, CPXB_TEXT));
		add_readings(&sheet, &device);
		table_finish(&sheet.table);
	}

	if (!device.model)
		report("%s: type 0x%02x is no known model; give --model to see its settings",
		       CPXB_ADDRESS(address), device.type);
	return device.model && sheet.complete;
}

int cpxb_run_show(const struct call *call)
{
	return cpxb_for_each(call, NULL, show);
}
