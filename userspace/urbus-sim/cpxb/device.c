// SPDX-License-Identifier: GPL-2.0-only
/* What one device does with a request. */
#include <stdlib.h>
#include <string.h>

#include "devices.h"

#define SLOWEST_BAUD		4800
#define FLOOR_AT_230_CM		0x0d
#define HEALTHY_PULSES		24
#define CALIBRATED_GAIN		40
#define TEXT_SLOT_BIT		0x08
/* The first is followed by those with digits. */
#define DX_DISPLAY_TYPE		0x10
#define GS_DISPLAY_TYPE		0x44

/* The pictures of a sign. */
enum { SHOWN, NEXT, PICTURES };

static const unsigned int test_ms[TESTS] = {
	[FLOOR_TEST] = 5000, [GAIN_CALIBRATION] = 10000, [FLOOR_CALIBRATION] = 30000,
};

void init_device(struct device *device)
{
	reset_settings(device, true);
	if (has_function(device, CPXB_SET_DISPLAY_TYPE))
		*setting(device, CPXB_SET_DISPLAY_TYPE) = has_function(device, CPXB_SET_FONT) ?
			GS_DISPLAY_TYPE : DX_DISPLAY_TYPE + urbus_cpxb_model_digits(device->model);
	for (int i = 0; i < GROUPS; i++)
		device->groups[i][0] = i + 1;
	if (has_function(device, CPXB_SET_PIXEL))
		device->pictures = must_have(calloc(PICTURES, sizeof(*device->pictures)));
}

void cut_power(struct device *device)
{
	finish_tests(device);
	reset_settings(device, false);
	memset(device->test_ends_ms, 0, sizeof(device->test_ends_ms));
	memset(device->unread, 0, sizeof(device->unread));
	device->forced_light = NULL;
	device->shows = BLANK;
	device->is_full = false;
	if (device->mode != XDP)
		device->mode = RUNNING;
	if (device->pictures)
		device->pictures[NEXT] = device->pictures[SHOWN];
}

void finish_tests(struct device *device)
{
	/* No test ends while a car hides the floor. */
	for (int test = 0; test < TESTS && !device->occupied; test++) {
		uint64_t end = device->test_ends_ms[test];

		if (!end || end > uv_now(uv_default_loop()))
			continue;
		device->test_ends_ms[test] = 0;
		if (test == GAIN_CALIBRATION)
			*setting(device, CPXB_SET_POTENTIOMETER) = CALIBRATED_GAIN;
		if (test == FLOOR_CALIBRATION)
			*setting(device, CPXB_SET_DETECTION_DISTANCE) = FLOOR_AT_230_CM;
	}
}

static void run_test(struct device *device, enum test test, bool run)
{
	device->test_ends_ms[test] = run ? uv_now(uv_default_loop()) + test_ms[test] : 0;
}

static void obey_as_sensor(struct device *device, const struct urbus_frame *request, uint8_t *data)
{
	switch (request->function) {
	case CPXB_TOGGLE_FLOOR_TEST:
		run_test(device, FLOOR_TEST, !device->test_ends_ms[FLOOR_TEST]);
		break;
	case CPXB_TOGGLE_GAIN_CALIBRATION:
		run_test(device, GAIN_CALIBRATION, !device->test_ends_ms[GAIN_CALIBRATION]);
		break;
	case CPXB_SET_DETECTION_DISTANCE:
		run_test(device, FLOOR_CALIBRATION, !request->data[0]);
		break;
	case CPXB_GET_RUNNING_TESTS:
		for (int test = 0; test < TESTS; test++)
			data[0] |= !!device->test_ends_ms[test] << test;
		break;
	case CPXB_GET_BAY_STATE:
		data[0] = device->occupied;
		break;
	case CPXB_FORCE_GREEN:
		device->forced_light = "green";
		break;
	case CPXB_FORCE_RED:
		device->forced_light = "red";
		break;
	case CPXB_FORCE_ORANGE:
		device->forced_light = "orange";
		break;
	case CPXB_GET_PULSE_COUNTERS:
		memcpy(data, setting(device, CPXB_SET_PULSE_THRESHOLDS), 2);
		/* Echoes come from within the distance if there is a car, and else from beyond. */
		data[device->occupied] = 0;
		data[3] = device->disturbed ? 2 * HEALTHY_PULSES : HEALTHY_PULSES;
		break;
	}
}

static void obey_as_counter(struct device *device, const struct urbus_frame *request, uint8_t *data)
{
	uint8_t *unread = device->unread[request->function == CPXB_TAKE_REVERSE_PASSAGE_COUNTS];

	switch (request->function) {
	case CPXB_GET_INPUTS:
	case CPXB_GET_PASSAGE_SENSOR_STATES:
		data[0] = device->inputs;
		break;
	case CPXB_TAKE_FORWARD_PASSAGE_COUNTS:
	case CPXB_TAKE_REVERSE_PASSAGE_COUNTS:
		memcpy(data, unread, GROUPS);
		memset(unread, 0, GROUPS);
		break;
	case CPXB_SET_PASSAGE_SENSOR_GROUP:
		memcpy(device->groups[request->data[0] - 1], request->data, GROUP_BYTES);
		break;
	case CPXB_GET_PASSAGE_SENSOR_GROUP:
		memcpy(data, device->groups[request->data[0] - 1], GROUP_BYTES);
		break;
	}
}

static void obey_as_sign(struct device *device, const struct urbus_frame *request, uint8_t *data)
{
	const uint8_t *given = request->data;
	uint8_t *text = device->texts[!!(given[0] & TEXT_SLOT_BIT)];

	switch (request->function) {
	case CPXB_SHOW_DIGITS:
		device->shows = NUMBER;
		break;
	case CPXB_SHOW_ADDRESS:
		device->shows = OWN_ADDRESS;
		break;
	case CPXB_SET_TEXT:
		memcpy(text, given, TEXT_BYTES);
		text[0] &= ~TEXT_SLOT_BIT;
		break;
	case CPXB_GET_TEXT:
		memcpy(data, device->texts[given[0]], TEXT_BYTES);
		break;
	case CPXB_SET_PIXEL:
		memcpy(device->pictures[NEXT].pixels[given[1]][given[0]], given + 2, 3);
		break;
	case CPXB_APPLY_PIXELS:
		device->pictures[SHOWN] = device->pictures[NEXT];
		break;
	case CPXB_GET_PIXEL:
		memcpy(data, device->pictures[SHOWN].pixels[given[1]][given[0]], 3);
		break;
	}
}

static void note_if_full(struct device *device)
{
	unsigned int digits = urbus_cpxb_model_digits(device->model);
	const uint8_t *sent = setting(device, CPXB_SHOW_DIGITS);
	bool was_full = device->is_full;

	/* The first byte counts the characters, and the symbol's switch is 0 for on. */
	device->is_full = device->shows == NUMBER &&
			  !memcmp(sent + 1 + sent[0] - digits, "0000", digits) &&
			  !*setting(device, CPXB_SET_FREE_TEXT_SHOWN) &&
			  !*setting(device, CPXB_SET_ZERO_SYMBOL_SHOWN);
	device->times_full += device->is_full && !was_full;
}

static void obey_as_any(struct device *device, const struct urbus_frame *request, uint8_t *data)
{
	unsigned int code = request->function;

	switch (code) {
	case CPXB_GET_TYPE_AND_VERSION:
		data[0] = urbus_cpxb_model_type(device->model);
		data[1] = device->firmware;
		break;
	case CPXB_SWITCH_TO_4800_BAUD ... CPXB_SWITCH_TO_19200_BAUD:
		device->baud = SLOWEST_BAUD << (code - CPXB_SWITCH_TO_4800_BAUD);
		break;
	case CPXB_SWITCH_TO_XDP_PROTOCOL:
		device->mode = XDP;
		break;
	case CPXB_ENTER_FIRMWARE_PROGRAMMING:
		device->mode = PROGRAMMING;
		break;
	case CPXB_FORGET_ADDRESS:
		device->mode = UNADDRESSED;
		break;
	case CPXB_SET_DETECTION_DISTANCE:
		/* Zero is an order to measure, and no distance. */
		if (request->data[0])
			write_setting(device, request);
		break;
	default:
		write_setting(device, request);
		read_setting(device, code, data);
	}
}

static void acknowledge(unsigned int code, bool stored, uint8_t *data)
{
	switch (code) {
	case CPXB_SET_DETECTION_DISTANCE:
	case CPXB_SET_DETECTION_MODE:
		data[0] = stored ? 0x00 : 0xff;
		break;
	case CPXB_SET_PIXEL:
	case CPXB_SET_SEGMENT_LAYOUT:
		data[0] = code;
		data[1] = stored ? 0xff : 0x00;
		break;
	case CPXB_GET_SEGMENT_LAYOUT:
		data[0] = code;
		break;
	}
}

/* A sign takes a number or text that it has no room or colour for, and shows what it can. */
static bool takes_value(const struct device *device, const struct urbus_frame *request)
{
	if (urbus_cpxb_check_request(request, NULL))
		return false;
	return request->function == CPXB_SHOW_DIGITS || request->function == CPXB_SET_TEXT ||
	       !urbus_cpxb_model_check(device->model, device->firmware, request, NULL);
}

bool obey(struct device *device, const struct urbus_frame *request, uint8_t *data)
{
	bool good = takes_value(device, request);

	if (!has_function(device, request->function))
		return false;

	device->requests++;
	finish_tests(device);
	if (good) {
		obey_as_any(device, request, data);
		obey_as_sensor(device, request, data);
		obey_as_counter(device, request, data);
		obey_as_sign(device, request, data);
		note_if_full(device);
	}
	acknowledge(request->function, good, data);
	return good || !cpxb_is_reading(request->function);
}
