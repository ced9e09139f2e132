// SPDX-License-Identifier: LGPL-2.1-or-later
/* The name and the data of each function. */
#include "fields.h"

static const char erases[] = "erases the counts, which another program may be collecting";
static const char changes_speed[] = "leaves the device deaf to any other speed";

static const struct cpxb_meaning meanings[CPXB_CODES] = {
	[CPXB_STORE_ADDRESS] = {
		.name = "store-address", .summary = "give this address to the device that has none",
		.danger = "gives this address to every device that has none",
	},
	[CPXB_TOGGLE_FLOOR_TEST] = {
		.name = "toggle-floor-test",
		.summary = "start or stop the test of the floor's echo",
	},
	[CPXB_TOGGLE_GAIN_CALIBRATION] = {
		.name = "toggle-gain-calibration",
		.summary = "start or cancel the calibration of the gain",
		.danger = "replaces the stored gain, or cancels a running calibration",
	},
	[CPXB_GET_ULTRASOUND_MODE] = {
		.name = "get-ultrasound-mode",
		.summary = "whether the sensor transmits, or only listens", .reply = ultrasound,
	},
	[CPXB_GET_POTENTIOMETER] = {
		.name = "get-potentiometer", .summary = "the gain", .reply = potentiometer,
	},
	[CPXB_GET_TYPE_AND_VERSION] = {
		.name = "get-type-and-version", .summary = "the model and its firmware",
		.reply = identity,
	},
	[CPXB_GET_DETECTION_DISTANCE] = {
		.name = "get-detection-distance", .summary = "the distance to the floor",
		.reply = distance,
	},
	[CPXB_GET_DETECTION_MODE] = {
		.name = "get-detection-mode", .summary = "whether the floor's echo counts",
		.reply = detection,
	},
	[CPXB_GET_RUNNING_TESTS] = {
		.name = "get-running-tests", .summary = "the tests and calibrations under way",
		.reply = tests,
	},
	[CPXB_GET_BAY_STATE] = {
		.name = "get-bay-state", .summary = "whether the bay is free", .reply = bay_state,
	},
	[CPXB_SET_DETECTION_DISTANCE] = {
		.name = "set-detection-distance",
		.summary = "set or measure the distance to the floor",
		.request = new_distance, .reply = stored,
	},
	[CPXB_SET_DETECTION_MODE] = {
		.name = "set-detection-mode", .summary = "set whether the floor's echo counts",
		.request = detection, .reply = stored,
	},
	[CPXB_SET_ULTRASOUND_MODE] = {
		.name = "set-ultrasound-mode",
		.summary = "make the sensor transmit, or only listen", .request = ultrasound,
	},
	[CPXB_SET_POTENTIOMETER] = {
		.name = "set-potentiometer", .summary = "set the gain", .request = potentiometer,
	},
	[CPXB_SET_BLINK_WHEN_FREE] = {
		.name = "set-blink-when-free", .summary = "make a free bay's light blink",
		.request = blink,
	},
	[CPXB_FORCE_GREEN] = {
		.name = "force-green", .summary = "turn the light green",
	},
	[CPXB_FORCE_RED] = {
		.name = "force-red", .summary = "turn the light red",
	},
	[CPXB_FORCE_ORANGE] = {
		.name = "force-orange", .summary = "turn the light orange",
	},
	[CPXB_GET_INPUTS] = {
		.name = "get-inputs", .summary = "the inputs that are active", .reply = active,
	},
	[CPXB_TAKE_FORWARD_PASSAGE_COUNTS] = {
		.name = "take-forward-passage-counts",
		.summary = "read and clear the forward passages", .reply = passages,
		.danger = erases,
	},
	[CPXB_TAKE_REVERSE_PASSAGE_COUNTS] = {
		.name = "take-reverse-passage-counts",
		.summary = "read and clear the reverse passages", .reply = passages,
		.danger = erases,
	},
	[CPXB_SET_PASSAGE_SENSOR_GROUP] = {
		.name = "set-passage-sensor-group", .summary = "set up a pair of passage sensors",
		.request = group,
	},
	[CPXB_GET_PASSAGE_SENSOR_GROUP] = {
		.name = "get-passage-sensor-group",
		.summary = "the setup of a pair of passage sensors", .request = group_number,
		.reply = group,
	},
	[CPXB_GET_PASSAGE_SENSOR_STATES] = {
		.name = "get-passage-sensor-states",
		.summary = "the passage sensors that see a car", .reply = active,
	},
	[CPXB_SET_RELAYS] = {
		.name = "set-relays", .summary = "close these relays, and open the rest",
		.request = active,
	},
	[CPXB_GET_RELAYS] = {
		.name = "get-relays", .summary = "the relays that are closed", .reply = active,
	},
	[CPXB_SHOW_DIGITS] = {
		.name = "show-digits", .summary = "send the number to show", .request = digits,
	},
	[CPXB_SET_BRIGHTNESS] = {
		.name = "set-brightness", .summary = "set the brightness",
		.request = new_brightness,
	},
	[CPXB_GET_BRIGHTNESS] = {
		.name = "get-brightness", .summary = "the brightness", .reply = brightness,
	},
	[CPXB_SHOW_ADDRESS] = {
		.name = "show-address", .summary = "make the sign show its address",
	},
	[CPXB_SET_ARROW_MOTION] = {
		.name = "set-arrow-motion", .summary = "set whether the green arrow moves",
		.request = motion,
	},
	[CPXB_GET_ARROW_MOTION] = {
		.name = "get-arrow-motion", .summary = "whether the green arrow moves",
		.reply = motion,
	},
	[CPXB_SET_ZERO_SYMBOL_SHOWN] = {
		.name = "set-zero-symbol-shown", .summary = "set whether the symbol lights at zero",
		.request = symbol_shown,
	},
	[CPXB_GET_ZERO_SYMBOL_SHOWN] = {
		.name = "get-zero-symbol-shown", .summary = "whether the symbol lights at zero",
		.reply = symbol_shown,
	},
	[CPXB_GET_DIGIT_DIRECTION] = {
		.name = "get-digit-direction", .summary = "where the arrow points",
		.reply = direction,
	},
	[CPXB_SET_DIGIT_DIRECTION] = {
		.name = "set-digit-direction", .summary = "set where the arrow points",
		.request = direction,
	},
	[CPXB_GET_ZERO_SYMBOL] = {
		.name = "get-zero-symbol", .summary = "the symbol for zero", .reply = zero_symbol,
	},
	[CPXB_SET_ZERO_SYMBOL] = {
		.name = "set-zero-symbol", .summary = "set the symbol for zero",
		.request = zero_symbol,
	},
	[CPXB_GET_CONFIGURATION_BYTE] = {
		.name = "get-configuration-byte",
		.summary = "the colours, and what is shown at zero", .reply = configuration,
	},
	[CPXB_SET_CONFIGURATION_BYTE] = {
		.name = "set-configuration-byte",
		.summary = "set the colours, and what is shown at zero", .request = configuration,
	},
	[CPXB_GET_ARROW_SHAPE] = {
		.name = "get-arrow-shape", .summary = "the arrow's shape", .reply = arrow,
	},
	[CPXB_SET_ARROW_SHAPE] = {
		.name = "set-arrow-shape", .summary = "set the arrow's shape", .request = arrow,
	},
	[CPXB_SWITCH_TO_4800_BAUD] = {
		.name = "switch-to-4800-baud", .summary = "change the device's speed to 4800 baud",
		.danger = changes_speed,
	},
	[CPXB_SWITCH_TO_9600_BAUD] = {
		.name = "switch-to-9600-baud", .summary = "change the device's speed to 9600 baud",
		.danger = changes_speed,
	},
	[CPXB_SWITCH_TO_19200_BAUD] = {
		.name = "switch-to-19200-baud",
		.summary = "change the device's speed to 19200 baud", .danger = changes_speed,
	},
	[CPXB_SET_DISPLAY_TYPE] = {
		.name = "set-display-type", .summary = "set the kind of sign to act as",
		.request = display_type,
	},
	[CPXB_GET_DISPLAY_TYPE] = {
		.name = "get-display-type", .summary = "the kind of sign that it acts as",
		.reply = display_type,
	},
	[CPXB_SET_FREE_TEXT_SHOWN] = {
		.name = "set-free-text-shown", .summary = "show the free text, or else the number",
		.request = text_shown,
	},
	[CPXB_GET_FREE_TEXT_SHOWN] = {
		.name = "get-free-text-shown", .summary = "whether the free text is shown",
		.reply = text_shown,
	},
	[CPXB_SET_TEXT] = {
		.name = "set-text", .summary = "store the free text, or the text for zero",
		.request = new_text,
	},
	[CPXB_GET_TEXT] = {
		.name = "get-text", .summary = "the free text, or the text for zero",
		.request = slot, .reply = stored_text,
	},
	[CPXB_SET_PIXEL] = {
		.name = "set-pixel", .summary = "set one LED of the next picture",
		.request = new_pixel, .reply = pixel_stored,
	},
	[CPXB_APPLY_PIXELS] = {
		.name = "apply-pixels", .summary = "show the LEDs that were set",
	},
	[CPXB_GET_SEGMENT_LAYOUT] = {
		.name = "get-segment-layout", .summary = "what each of the seven matrices shows",
		.reply = layout,
	},
	[CPXB_SET_SEGMENT_LAYOUT] = {
		.name = "set-segment-layout",
		.summary = "set what each of the seven matrices shows", .request = new_layout,
		.reply = layout_stored,
	},
	[CPXB_GET_PIXEL] = {
		.name = "get-pixel", .summary = "one LED of the stored picture", .request = place,
		.reply = pixel,
	},
	[CPXB_SET_ARROW_ORIENTATION] = {
		.name = "set-arrow-orientation", .summary = "set how the green arrow lies",
		.request = orientation,
	},
	[CPXB_GET_ARROW_ORIENTATION] = {
		.name = "get-arrow-orientation", .summary = "how the green arrow lies",
		.reply = orientation,
	},
	[CPXB_SET_TRANSPARENT_MODE] = {
		.name = "set-transparent-mode", .summary = "pass the bus on to the readers' port",
		.request = enabled,
	},
	[CPXB_SET_REVERSE_DETECTION] = {
		.name = "set-reverse-detection",
		.summary = "set whether reverse passages are counted", .request = enabled,
	},
	[CPXB_GET_REVERSE_DETECTION] = {
		.name = "get-reverse-detection", .summary = "whether reverse passages are counted",
		.reply = enabled,
	},
	[CPXB_SET_DIRECTION_SENSING] = {
		.name = "set-direction-sensing",
		.summary = "set whether the photocells tell direction", .request = sensing,
	},
	[CPXB_GET_DIRECTION_SENSING] = {
		.name = "get-direction-sensing", .summary = "whether the photocells tell direction",
		.reply = sensing,
	},
	[CPXB_GET_PULSE_THRESHOLDS] = {
		.name = "get-pulse-thresholds", .summary = "the echo counts that decide the state",
		.reply = thresholds,
	},
	[CPXB_SET_PULSE_THRESHOLDS] = {
		.name = "set-pulse-thresholds",
		.summary = "set the echo counts that decide the state", .request = thresholds,
	},
	[CPXB_GET_PULSE_COUNTERS] = {
		.name = "get-pulse-counters",
		.summary = "the echoes within and beyond the distance", .reply = pulses,
	},
	[CPXB_GET_DIGIT_COLOUR] = {
		.name = "get-digit-colour", .summary = "the digits' colour", .reply = colour,
	},
	[CPXB_SET_DIGIT_COLOUR] = {
		.name = "set-digit-colour", .summary = "set the digits' colour", .request = colour,
	},
	[CPXB_SWITCH_TO_XDP_PROTOCOL] = {
		.name = "switch-to-xdp-protocol", .summary = "make the sign speak XDP",
		.request = xdp_key,
		.danger = "makes the sign leave CPXB, which has no way to bring it back",
	},
	[CPXB_SET_FONT] = {
		.name = "set-font", .summary = "set the font", .request = font,
	},
	[CPXB_SET_TEXT_EFFECT] = {
		.name = "set-text-effect", .summary = "set how the free text appears",
		.request = effect,
	},
	[CPXB_ENTER_FIRMWARE_PROGRAMMING] = {
		.name = "enter-firmware-programming", .summary = "wait for new firmware",
		.danger = "stops the device until it is given new firmware",
	},
	[CPXB_FORGET_ADDRESS] = {
		.name = "forget-address", .summary = "drop the address, to be given a new one",
		.danger = "silences the device until store-address or a power cut",
	},
};

const struct cpxb_meaning *cpxb_meaning_of(unsigned int code)
{
	return code < CPXB_CODES && meanings[code].name ? &meanings[code] : NULL;
}
