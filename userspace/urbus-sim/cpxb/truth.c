// SPDX-License-Identifier: GPL-2.0-only
/* The whole state, as JSON. */
#include <string.h>

#include "devices.h"

static const char *const modes[] = {
	[RUNNING] = "running", [UNADDRESSED] = "unaddressed", [PROGRAMMING] = "programming",
	[XDP] = "xdp",
};

static json_t *reply_json(unsigned int code, const uint8_t *data)
{
	struct urbus_frame frame = {
		.function = code,
		.length = urbus_cpxb_function_length(code, true),
	};

	memcpy(frame.data, data, frame.length);
	return cpxb_values_json(&frame, true);
}

static void add_passages(json_t *object, const struct device *device)
{
	static const char *const keys[DIRECTIONS][2] = {
		{ "forward", "forward_unread" }, { "reverse", "reverse_unread" },
	};

	for (int direction = 0; direction < DIRECTIONS; direction++) {
		json_t *passed = json_array(), *unread = json_array();

		for (int i = 0; i < GROUPS; i++) {
			json_array_append_new(passed, json_integer(device->passed[direction][i]));
			json_array_append_new(unread, json_integer(device->unread[direction][i]));
		}
		json_object_set_new(object, keys[direction][0], passed);
		json_object_set_new(object, keys[direction][1], unread);
	}
}

/* What a driver would read: a number, a text, or null for a dark sign. */
static json_t *shown_json(struct device *device, const json_t *settings)
{
	json_t *digits = json_object_get(json_object_get(settings, "digits"), "number");
	const char *text = (const char *)device->texts[0] + 1;
	json_int_t room = 1;

	for (unsigned int i = 0; i < urbus_cpxb_model_digits(device->model); i++)
		room *= 10;

	if (*setting(device, CPXB_SET_FREE_TEXT_SHOWN))
		return json_stringn(text, strnlen(text, TEXT_BYTES - 1));
	if (device->shows == OWN_ADDRESS)
		return json_integer(device->address % room);
	return device->shows == NUMBER ? json_integer(json_integer_value(digits) % room) :
					json_null();
}

static json_t *device_json(struct device *device)
{
	json_t *object = cpxb_device_json(device->address), *settings;

	finish_tests(device);
	settings = settings_json(device);
	json_add_string(object, "model", urbus_cpxb_model_name(device->model));
	json_object_set_new(object, "firmware",
			    json_sprintf("%u.%u", device->firmware / 10, device->firmware % 10));
	json_add_integer(object, "baud", device->baud);
	json_add_boolean(object, "alive", !device->dead);
	json_add_string(object, "mode", modes[device->mode]);
	json_add_integer(object, "requests", device->requests);

	if (has_function(device, CPXB_GET_BAY_STATE)) {
		json_add_boolean(object, "occupied", device->occupied);
		json_add_string(object, "light",
				device->forced_light ? device->forced_light :
				device->occupied     ? "red" :
						       "green");
		json_add_boolean(object, "light_forced", device->forced_light);
	}
	if (has_function(device, CPXB_GET_INPUTS))
		add_passages(object, device);
	if (has_function(device, CPXB_SHOW_DIGITS)) {
		json_object_set_new(object, "shows", shown_json(device, settings));
		json_add_integer(object, "times_full", device->times_full);
	}
	if (has_function(device, CPXB_GET_TEXT)) {
		json_object_set_new(settings, "text-free",
				    reply_json(CPXB_GET_TEXT, device->texts[0]));
		json_object_set_new(settings, "text-zero",
				    reply_json(CPXB_GET_TEXT, device->texts[1]));
	}
	if (device->pictures)
		json_object_set_new(object, "picture", cpxb_picture_json(device->pictures));
	json_object_set_new(object, "settings", settings);
	return object;
}

json_t *truth_json(void)
{
	int vacant = 0, occupied = 0, unknown = 0;
	json_t *list = json_array();

	for (struct device *device = devices; device < devices + device_count; device++) {
		json_array_append_new(list, device_json(device));
		if (!has_function(device, CPXB_GET_BAY_STATE))
			continue;
		if (device->dead || device->mode != RUNNING)
			unknown++;
		else if (device->occupied)
			occupied++;
		else
			vacant++;
	}
	return json_pack("{s:i,s:i,s:i,s:o}", "free", vacant, "occupied", occupied, "unknown",
			 unknown, "devices", list);
}
