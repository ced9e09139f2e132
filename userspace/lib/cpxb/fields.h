/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The layout of every function's data. Only functions.c includes this. */
#ifndef LIBURBUS_CPXB_FIELDS_H
#define LIBURBUS_CPXB_FIELDS_H

#include "tables.h"

#define NUMBER(label, at, low, high) \
	{ .name = (label), .kind = KIND_NUMBER, .offset = (at), .min = (low), .max = (high) }
#define BYTE(label, at)		NUMBER(label, at, 0, 255)
#define BITS(label, at, bits, names, usual) \
	{ .name = (label), .kind = KIND_WORD, .offset = (at), .mask = (bits), .words = (names), \
	  .fallback = (usual) }
#define WORD(label, at, names)	BITS(label, at, 0, names, NULL)
#define DISTANCE(label, at, names) \
	{ .name = (label), .kind = KIND_DISTANCE, .offset = (at), .unit = "cm", .words = (names) }
#define OUTCOME(at, stored, refused) \
	{ .kind = KIND_OUTCOME, .offset = (at), .min = (stored), .max = (refused) }

static const struct cpxb_word one_is_yes[] = { { "no", 0 }, { "yes", 1 }, {} };
static const struct cpxb_word one_is_no[] = { { "no", 1 }, { "yes", 0 }, {} };
static const struct cpxb_word ff_is_yes[] = { { "no", 0 }, { "yes", 0xff }, {} };
static const struct cpxb_word zero_is_auto[] = { { "auto", 0 }, {} };
static const struct cpxb_word zero_is_none[] = { { "none", 0 }, {} };

static const struct cpxb_word bay_states[] = { { "free", 0 }, { "occupied", 1 }, {} };
static const struct cpxb_word floor_modes[] = { { "use-floor", 0 }, { "ignore-floor", 0xff }, {} };
static const struct cpxb_word ultrasound_modes[] = {
	{ "receive", 0 }, { "transmit-receive", 0xff }, {}
};

static const struct cpxb_word motions[] = { { "moving", 0 }, { "still", 1 }, {} };
static const struct cpxb_word directions[] = { { "left", 0 }, { "right", 1 }, {} };
static const struct cpxb_word sides[] = { { "right", 0 }, { "left", 1 }, {} };
static const struct cpxb_word orientations[] = { { "horizontal", 0 }, { "vertical", 1 }, {} };
static const struct cpxb_word fonts[] = { { "large", 0 }, { "small", 1 }, {} };
static const struct cpxb_word slots[] = { { "free", 0 }, { "zero", 1 }, {} };
static const struct cpxb_word zero_kinds[] = { { "arrow", 0 }, { "cross", 1 }, { "text", 2 }, {} };
static const struct cpxb_word effects[] = { { "none", 0 }, { "words", 1 }, { "scroll", 2 }, {} };
static const struct cpxb_word paces[] = { { "slow", 0 }, { "normal", 1 }, { "fast", 2 }, {} };

static const struct cpxb_word zero_symbols[] = {
	{ "cross", SYMBOL_CROSS }, { "arrow", SYMBOL_ARROW }, { "full", SYMBOL_FULL },
	{ "het", SYMBOL_HET }, {}
};

static const struct cpxb_word four_colours[] = {
	{ "red", 0 }, { "green", 1 }, { "blue", 2 }, { "orange", 3 }, {}
};

static const struct cpxb_word eight_colours[] = {
	{ "black", 0 }, { "blue", 1 }, { "green", 2 }, { "cyan", 3 }, { "red", 4 }, { "purple", 5 },
	{ "yellow", 6 }, { "white", 7 }, {}
};

static const struct cpxb_word arrows[] = {
	{ "right", 1 }, { "up", 2 }, { "left", 3 }, { "down", 4 }, { "turn-right", 5 },
	{ "turn-left", 6 }, { "up-right", 7 }, { "down-right", 8 }, { "down-left", 9 },
	{ "up-left", 10 }, {}
};

static const struct cpxb_word display_types[] = {
	{ "d1", 0x01 }, { "d2", 0x02 }, { "d3", 0x03 }, { "d4", 0x04 }, { "dx", 0x10 },
	{ "dx2", 0x12 }, { "dx3", 0x13 }, { "dx4", 0x14 }, { "d2c", 0x22 }, { "d3c", 0x23 },
	{ "d4c", 0x24 }, { "dxc", 0x30 }, { "dx2c", 0x32 }, { "dx3c", 0x33 }, { "dx4c", 0x34 },
	{ "dx-vms-7", 0x43 }, { "gs24x8rgb", 0x44 }, { "d3-vms-6", 0x4b }, { "d4-vms-8", 0x4c }, {}
};

static const struct cpxb_word segments[] = {
	{ "off", SEGMENT_OFF }, { "digit", SEGMENT_DIGIT }, { "arrow", SEGMENT_ARROW },
	{ "special", SEGMENT_SPECIAL }, {}
};

static const struct urbus_cpxb_field identity[] = {
	BYTE("type", 0), { .name = "firmware", .kind = KIND_VERSION, .offset = 1 }, {}
};

static const struct urbus_cpxb_field bay_state[] = { WORD("state", 0, bay_states), {} };
static const struct urbus_cpxb_field ultrasound[] = { WORD("mode", 0, ultrasound_modes), {} };
static const struct urbus_cpxb_field potentiometer[] = { NUMBER("step", 0, 1, 64), {} };
static const struct urbus_cpxb_field distance[] = { DISTANCE("distance", 0, NULL), {} };
static const struct urbus_cpxb_field new_distance[] = { DISTANCE("distance", 0, zero_is_auto), {} };
static const struct urbus_cpxb_field detection[] = { WORD("mode", 0, floor_modes), {} };
static const struct urbus_cpxb_field stored[] = { OUTCOME(0, 0x00, 0xff), {} };

static const struct urbus_cpxb_field tests[] = {
	BITS("floor-test", 0, 0x01, one_is_yes, NULL),
	BITS("gain-calibration", 0, 0x02, one_is_yes, NULL),
	BITS("floor-calibration", 0, 0x04, one_is_yes, NULL),
	{}
};

static const struct urbus_cpxb_field blink[] = {
	{ .name = "dark", .kind = KIND_NUMBER, .max = 255, .scale = 100, .unit = "ms" }, {}
};

static const struct urbus_cpxb_field thresholds[] = {
	BYTE("within", 0), BYTE("beyond", 1), BYTE("lost", 2), {}
};

static const struct urbus_cpxb_field pulses[] = {
	BYTE("within", 0), BYTE("beyond", 1), BYTE("lost", 2), BYTE("input", 3), {}
};

static const struct urbus_cpxb_field active[] = {
	{ .name = "active", .kind = KIND_LIST, .words = zero_is_none }, {}
};

static const struct urbus_cpxb_field passages[] = {
	BYTE("group1", 0), BYTE("group2", 1), BYTE("group3", 2), BYTE("group4", 3), {}
};

static const struct urbus_cpxb_field group_number[] = { NUMBER("group", 0, 1, 4), {} };
static const struct urbus_cpxb_field group[] = {
	NUMBER("group", 0, 1, 4),
	{ .name = "sensor1", .kind = KIND_SENSOR, .offset = 1, .words = zero_is_none },
	DISTANCE("height1", 3, zero_is_none),
	WORD("mode1", 4, floor_modes),
	{ .name = "sensor2", .kind = KIND_SENSOR, .offset = 5, .words = zero_is_none },
	DISTANCE("height2", 7, zero_is_none),
	WORD("mode2", 8, floor_modes),
	{}
};

static const struct urbus_cpxb_field enabled[] = { WORD("enabled", 0, one_is_yes), {} };
static const struct urbus_cpxb_field sensing[] = { WORD("enabled", 0, one_is_no), {} };

static const struct urbus_cpxb_field digits[] = {
	NUMBER(NULL, 0, CPXB_DIGITS, CPXB_DIGITS),
	{ .name = "number", .kind = KIND_DIGITS, .offset = 1 },
	{}
};

static const struct urbus_cpxb_field brightness[] = { NUMBER("level", 0, 10, 250), {} };
static const struct urbus_cpxb_field new_brightness[] = {
	NUMBER(NULL, 0, 1, 1), NUMBER("level", 1, 10, 250), {}
};

static const struct urbus_cpxb_field motion[] = { WORD("motion", 0, motions), {} };
static const struct urbus_cpxb_field symbol_shown[] = { WORD("shown", 0, one_is_no), {} };
static const struct urbus_cpxb_field direction[] = { WORD("direction", 0, directions), {} };
static const struct urbus_cpxb_field zero_symbol[] = { WORD("symbol", 0, zero_symbols), {} };
static const struct urbus_cpxb_field arrow[] = { WORD("shape", 0, arrows), {} };
static const struct urbus_cpxb_field display_type[] = { WORD("type", 0, display_types), {} };
static const struct urbus_cpxb_field text_shown[] = { WORD("shown", 0, ff_is_yes), {} };
static const struct urbus_cpxb_field slot[] = { BITS("slot", 0, 0, slots, "free"), {} };
static const struct urbus_cpxb_field orientation[] = { WORD("orientation", 0, orientations), {} };
static const struct urbus_cpxb_field colour[] = { WORD("colour", 0, eight_colours), {} };
static const struct urbus_cpxb_field font[] = { WORD("font", 0, fonts), {} };
static const struct urbus_cpxb_field xdp_key[] = { NUMBER(NULL, 0, 0x55, 0x55), {} };

static const struct urbus_cpxb_field configuration[] = {
	BITS("digit-colour", 0, 0xc0, four_colours, NULL),
	BITS("inverted", 0, 0x20, one_is_yes, NULL),
	BITS("symbol-side", 0, 0x10, sides, NULL),
	BITS("at-zero", 0, 0x0c, zero_kinds, NULL),
	BITS("zero-colour", 0, 0x03, four_colours, NULL),
	{}
};

static const struct urbus_cpxb_field new_text[] = {
	{ .name = "text", .kind = KIND_TEXT, .offset = 1 },
	BITS("colour", 0, 0x07, eight_colours, "green"),
	BITS("slot", 0, 0x08, slots, "free"),
	{}
};

static const struct urbus_cpxb_field stored_text[] = {
	{ .name = "text", .kind = KIND_TEXT, .offset = 1 },
	BITS("colour", 0, 0x07, eight_colours, NULL),
	/* A sign may give back the slot's bit, and bit 4, which is 1 after a reset. */
	{ .kind = KIND_NUMBER, .mask = 0x18, .max = 3 },
	{}
};

static const struct urbus_cpxb_field place[] = { NUMBER("x", 0, 0, 15), NUMBER("y", 1, 0, 11), {} };
static const struct urbus_cpxb_field pixel[] = {
	BYTE("red", 0), BYTE("green", 1), BYTE("blue", 2), {}
};

static const struct urbus_cpxb_field new_pixel[] = {
	NUMBER("x", 0, 0, 15), NUMBER("y", 1, 0, 11),
	BYTE("red", 2), BYTE("green", 3), BYTE("blue", 4),
	{}
};

static const struct urbus_cpxb_field pixel_stored[] = {
	NUMBER(NULL, 0, CPXB_SET_PIXEL, CPXB_SET_PIXEL), OUTCOME(1, 0xff, 0x00), {}
};

static const struct urbus_cpxb_field layout[] = {
	NUMBER(NULL, 0, CPXB_GET_SEGMENT_LAYOUT, CPXB_GET_SEGMENT_LAYOUT),
	WORD("segment1", 1, segments), WORD("segment2", 2, segments), WORD("segment3", 3, segments),
	WORD("segment4", 4, segments), WORD("segment5", 5, segments), WORD("segment6", 6, segments),
	WORD("segment7", 7, segments),
	{}
};

static const struct urbus_cpxb_field new_layout[] = {
	WORD("segment1", 0, segments), WORD("segment2", 1, segments), WORD("segment3", 2, segments),
	WORD("segment4", 3, segments), WORD("segment5", 4, segments), WORD("segment6", 5, segments),
	WORD("segment7", 6, segments),
	{}
};

static const struct urbus_cpxb_field layout_stored[] = {
	NUMBER(NULL, 0, CPXB_SET_SEGMENT_LAYOUT, CPXB_SET_SEGMENT_LAYOUT),
	OUTCOME(1, 0xff, 0x00),
	{}
};

static const struct urbus_cpxb_field effect[] = {
	BITS("effect", 0, 0x07, effects, NULL),
	BITS("speed", 0, 0x18, paces, "normal"),
	BITS("inverted", 0, 0x20, one_is_yes, "no"),
	BITS("backwards", 0, 0x40, one_is_yes, "no"),
	{ .name = "extra", .kind = KIND_NUMBER, .offset = 1, .max = 255, .fallback = "0" },
	{}
};

#endif /* LIBURBUS_CPXB_FIELDS_H */
