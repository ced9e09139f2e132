// SPDX-License-Identifier: GPL-2.0-only
/* Values that one function writes and, mostly, another reads back. */
#include <string.h>

#include "devices.h"

#define NO_READER	(-1)

static const struct {
	uint8_t writer;
	int16_t reader;
	bool lost_with_power;
	const char *initial[SETTING_BYTES];
} settings[] = {
	{ CPXB_SET_DETECTION_DISTANCE, CPXB_GET_DETECTION_DISTANCE, false, { "280" } },
	{ CPXB_SET_DETECTION_MODE, CPXB_GET_DETECTION_MODE, false, { "use-floor" } },
	{ CPXB_SET_ULTRASOUND_MODE, CPXB_GET_ULTRASOUND_MODE, false, { "transmit-receive" } },
	{ CPXB_SET_POTENTIOMETER, CPXB_GET_POTENTIOMETER, false, { "32" } },
	{ CPXB_SET_BLINK_WHEN_FREE, NO_READER, false, { "0" } },
	{ CPXB_SET_PULSE_THRESHOLDS, CPXB_GET_PULSE_THRESHOLDS, false, { "10", "10", "10" } },
	{ CPXB_SET_RELAYS, CPXB_GET_RELAYS, true, { "none" } },
	{ CPXB_SET_TRANSPARENT_MODE, NO_READER, true, { "no" } },
	{ CPXB_SET_REVERSE_DETECTION, CPXB_GET_REVERSE_DETECTION, false, { "yes" } },
	{ CPXB_SET_DIRECTION_SENSING, CPXB_GET_DIRECTION_SENSING, false, { "yes" } },
	{ CPXB_SHOW_DIGITS, NO_READER, true, { "0" } },
	{ CPXB_SET_BRIGHTNESS, CPXB_GET_BRIGHTNESS, false, { "200" } },
	{ CPXB_SET_ARROW_MOTION, CPXB_GET_ARROW_MOTION, false, { "moving" } },
	{ CPXB_SET_ZERO_SYMBOL_SHOWN, CPXB_GET_ZERO_SYMBOL_SHOWN, false, { "yes" } },
	{ CPXB_SET_DIGIT_DIRECTION, CPXB_GET_DIGIT_DIRECTION, false, { "left" } },
	{ CPXB_SET_ZERO_SYMBOL, CPXB_GET_ZERO_SYMBOL, false, { "cross" } },
	{ CPXB_SET_CONFIGURATION_BYTE, CPXB_GET_CONFIGURATION_BYTE, false,
	  { "red", "no", "right", "text", "green" } },
	{ CPXB_SET_ARROW_SHAPE, CPXB_GET_ARROW_SHAPE, false, { "right" } },
	{ CPXB_SET_DISPLAY_TYPE, CPXB_GET_DISPLAY_TYPE, false, { "dx3" } },
	{ CPXB_SET_FREE_TEXT_SHOWN, CPXB_GET_FREE_TEXT_SHOWN, true, { "no" } },
	{ CPXB_SET_SEGMENT_LAYOUT, CPXB_GET_SEGMENT_LAYOUT, false,
	  { "arrow", "arrow", "digit", "digit", "digit", "digit", "special" } },
	{ CPXB_SET_ARROW_ORIENTATION, CPXB_GET_ARROW_ORIENTATION, false, { "horizontal" } },
	{ CPXB_SET_DIGIT_COLOUR, CPXB_GET_DIGIT_COLOUR, false, { "green" } },
	{ CPXB_SET_FONT, NO_READER, false, { "large" } },
	{ CPXB_SET_TEXT_EFFECT, NO_READER, false, { "none" } },
};

#define SETTINGS	(sizeof(settings) / sizeof(*settings))

_Static_assert(SETTINGS <= MAX_SETTINGS, "a device has room for every setting");

bool has_function(const struct device *device, unsigned int code)
{
	int since = urbus_cpxb_model_since(device->model, code);

	return since >= 0 && device->firmware >= (unsigned int)since;
}

void reset_settings(struct device *device, bool all)
{
	for (size_t i = 0; i < SETTINGS; i++) {
		/* The GS signs alone keep showing their text. */
		bool kept = !settings[i].lost_with_power ||
			    (settings[i].writer == CPXB_SET_FREE_TEXT_SHOWN &&
			     has_function(device, CPXB_SET_FONT));
		struct urbus_frame frame;
		size_t count = 0;

		if ((kept && !all) || !has_function(device, settings[i].writer))
			continue;
		while (count < SETTING_BYTES && settings[i].initial[count])
			count++;
		if (!urbus_cpxb_encode(settings[i].writer, device->address, settings[i].initial,
				       count, &frame, NULL))
			write_setting(device, &frame);
	}
}

uint8_t *setting(struct device *device, unsigned int code)
{
	for (size_t i = 0; i < SETTINGS; i++)
		if (settings[i].writer == code)
			return device->settings[i];
	return NULL;
}

void write_setting(struct device *device, const struct urbus_frame *request)
{
	uint8_t *stored = setting(device, request->function);

	if (stored)
		memcpy(stored, request->data, request->length);
}

/* Either frame may start with a constant byte, so it is their ends that match. */
void read_setting(const struct device *device, unsigned int code, uint8_t *data)
{
	for (size_t i = 0; i < SETTINGS; i++) {
		int written, read, shared;

		if (settings[i].reader != (int)code)
			continue;
		written = urbus_cpxb_function_length(settings[i].writer, false);
		read = urbus_cpxb_function_length(code, true);
		shared = written < read ? written : read;
		memcpy(data + read - shared, device->settings[i] + written - shared, shared);
	}
}

json_t *settings_json(const struct device *device)
{
	json_t *object = json_object();

	for (size_t i = 0; i < SETTINGS; i++) {
		struct urbus_frame frame = { .function = settings[i].writer };
		const char *name = urbus_cpxb_function_name(frame.function);

		if (!has_function(device, frame.function))
			continue;
		frame.length = urbus_cpxb_function_length(frame.function, false);
		memcpy(frame.data, device->settings[i], frame.length);
		json_object_set_new(object, strchr(name, '-') + 1, cpxb_values_json(&frame, false));
	}
	return object;
}
