// SPDX-License-Identifier: LGPL-2.1-or-later
/* The models, and what each of their firmware versions takes. Versions are in tenths. */
#include <errno.h>
#include <strings.h>

#include "tables.h"

#define NEVER			UINT8_MAX
#define SPEEDS			3
#define SLOWEST_BAUD		4800U
#define FASTEST_BAUD		19200U
#define SP2_MAX_CM		300
#define VMS_TEXT_LENGTH		8
#define DX3_TYPE		0x1e

struct urbus_cpxb_model {
	const char *name;
	uint16_t family;
	uint8_t type;
	uint8_t digits;
	uint8_t speed_since[SPEEDS];	/* 4800, 9600 and 19200 baud */
};

static const struct urbus_cpxb_model models[] = {
	{ "SP1",	CPXB_SP1,	0x02, 0, { 0, NEVER, NEVER } },
	{ "SP2",	CPXB_SP2,	0x1d, 0, { 0, NEVER, NEVER } },
	{ "SP3",	CPXB_SP3,	0x2b, 0, { 0, 13, 13 } },
	{ "MR4",	CPXB_MR4,	0x23, 0, { 0, 13, 13 } },
	{ "D3",		CPXB_D3,	0x02, 3, { 0, 0, 0 } },
	{ "D4",		CPXB_D4,	0x2e, 4, { 0, 14, 14 } },
	{ "DX2",	CPXB_DX,	0x2d, 2, { 0, 14, 14 } },
	{ "DX3",	CPXB_DX,	DX3_TYPE, 3, { 0, 14, 14 } },
	{ "DX-CA",	CPXB_DX,	0x44, 4, { 0, 0, 0 } },
	{ "DX2-F",	CPXB_DX_F,	0x00, 2, { 0, 0, 0 } },
	{ "DX3-F",	CPXB_DX_F,	0x00, 3, { 0, 0, 0 } },
	{ "D-OD",	CPXB_OD,	0x00, 4, { NEVER, NEVER, 0 } },
	{ "GS24x8RGB",	CPXB_GS,	0x3f, 3, { NEVER, NEVER, 0 } },
	{ "DX4-BMP",	CPXB_BMP,	0x00, 4, { 0, 0, 0 } },
	{ "DX2-VMS",	CPXB_VMS,	0x3b, 2, { 0, 0, 0 } },
	{ "DX3-VMS",	CPXB_VMS,	0x3c, 3, { 0, 0, 0 } },
	{ "DX4-VMS",	CPXB_VMS,	0x3d, 4, { 0, 0, 0 } },
	{ "DX-VMS-F",	CPXB_VMS_F,	0x3e, 4, { 0, 0, 0 } },
};

/* The functions from first to last came with this firmware. */
static const struct {
	uint8_t first;
	uint8_t last;
	uint16_t families;
	uint8_t since;
} additions[] = {
	{ CPXB_SET_BLINK_WHEN_FREE, CPXB_SET_BLINK_WHEN_FREE, CPXB_SP3, 17 },
	{ CPXB_SET_PASSAGE_SENSOR_GROUP, CPXB_GET_PASSAGE_SENSOR_STATES, CPXB_MR4, 36 },
	{ CPXB_SET_BRIGHTNESS, CPXB_SHOW_ADDRESS, CPXB_DX, 14 },
	{ CPXB_SET_ARROW_MOTION, CPXB_GET_ARROW_MOTION, CPXB_DX | CPXB_DX_F, 20 },
	{ CPXB_SET_ARROW_MOTION, CPXB_GET_ARROW_MOTION, CPXB_VMS, 13 },
	{ CPXB_SET_ARROW_MOTION, CPXB_GET_ARROW_MOTION, CPXB_VMS_F, 11 },
	{ CPXB_SET_ZERO_SYMBOL_SHOWN, CPXB_GET_ZERO_SYMBOL_SHOWN, CPXB_SYMBOL_SIGNS, 20 },
	{ CPXB_GET_DIGIT_DIRECTION, CPXB_SET_ZERO_SYMBOL, CPXB_D4 | CPXB_DX | CPXB_DX_F, 18 },
	{ CPXB_SWITCH_TO_4800_BAUD, CPXB_SWITCH_TO_19200_BAUD, CPXB_DX, 14 },
	{ CPXB_SWITCH_TO_4800_BAUD, CPXB_SWITCH_TO_19200_BAUD, CPXB_MR4, 13 },
	{ CPXB_FORGET_ADDRESS, CPXB_FORGET_ADDRESS, CPXB_DX, 14 },
	{ CPXB_FORGET_ADDRESS, CPXB_FORGET_ADDRESS, CPXB_MR4, 13 },
};

const struct urbus_cpxb_model *urbus_cpxb_model_get(size_t index)
{
	return index < ARRAY_SIZE(models) ? &models[index] : NULL;
}

const struct urbus_cpxb_model *urbus_cpxb_model_find(const char *name)
{
	if (!strcasecmp(name, "MR4/dp"))
		name = "MR4";
	for (size_t i = 0; i < ARRAY_SIZE(models); i++)
		if (!strcasecmp(name, models[i].name))
			return &models[i];
	return NULL;
}

static bool has_width_of(const struct urbus_cpxb_model *model, const struct urbus_frame *frame)
{
	return !(model->family & CPXB_SENSORS) == !(frame->flags & URBUS_FRAME_WIDE);
}

const struct urbus_cpxb_model *urbus_cpxb_identify(const struct urbus_frame *reply,
						   unsigned int *firmware)
{
	*firmware = 0;
	if (reply->function != CPXB_GET_TYPE_AND_VERSION ||
	    urbus_cpxb_check_reply(NULL, reply, NULL))
		return NULL;

	*firmware = reply->data[1];
	for (size_t i = 0; reply->data[0] && i < ARRAY_SIZE(models); i++)
		if (models[i].type == reply->data[0] && has_width_of(&models[i], reply))
			return &models[i];
	return NULL;
}

const char *urbus_cpxb_model_name(const struct urbus_cpxb_model *model)
{
	return model->name;
}

unsigned int urbus_cpxb_model_type(const struct urbus_cpxb_model *model)
{
	return model->type;
}

unsigned int urbus_cpxb_model_digits(const struct urbus_cpxb_model *model)
{
	return model->digits;
}

static bool is_older(unsigned int firmware, unsigned int version)
{
	return firmware && firmware < version;
}

bool urbus_cpxb_model_has_speed(const struct urbus_cpxb_model *model, unsigned int firmware,
				unsigned int baud)
{
	/* The SP3 lost its top speed after 1.4, and has it again from 2.2. */
	if (model->family == CPXB_SP3 && baud == FASTEST_BAUD && firmware > 14 && firmware < 22)
		return false;

	for (unsigned int i = 0; i < SPEEDS; i++)
		if (baud == SLOWEST_BAUD << i)
			return model->speed_since[i] != NEVER &&
			       !is_older(firmware, model->speed_since[i]);
	return false;
}

int urbus_cpxb_model_since(const struct urbus_cpxb_model *model, unsigned int code)
{
	if (!(cpxb_families_of(code) & model->family))
		return -EOPNOTSUPP;

	for (size_t i = 0; i < ARRAY_SIZE(additions); i++)
		if (code >= additions[i].first && code <= additions[i].last &&
		    (additions[i].families & model->family))
			return additions[i].since;
	return 0;
}

static int value_in(const struct urbus_frame *request, size_t index)
{
	const struct urbus_cpxb_field *field;

	field = urbus_cpxb_field_get(request->function, false, index);
	return field ? urbus_cpxb_field_number(field, request) : 0;
}

/* What the request asks for and the device lacks, or NULL. */
static const char *lacking_value(const struct urbus_cpxb_model *model, unsigned int firmware,
				 const struct urbus_frame *request)
{
	unsigned int code = request->function;
	int value = value_in(request, 0);

	switch (code) {
	case CPXB_SET_DETECTION_DISTANCE:
		return model->family == CPXB_SP2 && value > SP2_MAX_CM ? "reach past 300 cm" : NULL;
	case CPXB_SHOW_DIGITS:
		for (unsigned int i = 0; i < model->digits; i++)
			value /= 10;
		return value ? "show so many digits" : NULL;
	case CPXB_SET_ZERO_SYMBOL:
		if (value == SYMBOL_FULL && (model->type != DX3_TYPE || is_older(firmware, 19)))
			return "show 'full', which needs a DX3 with firmware 1.9";
		if (value == SYMBOL_HET && (model->type != DX3_TYPE || is_older(firmware, 20)))
			return "show 'het', which needs a DX3 with firmware 2.0";
		return NULL;
	case CPXB_SET_TEXT:
		if (model->family == CPXB_VMS && value > VMS_TEXT_LENGTH)
			return "show more than 8 characters";
		if (model->family != CPXB_GS && __builtin_popcount(value_in(request, 1)) > 1)
			return "mix colours, and has only red, green and blue";
		return NULL;
	case CPXB_SWITCH_TO_4800_BAUD ... CPXB_SWITCH_TO_19200_BAUD:
		value = SLOWEST_BAUD << (code - CPXB_SWITCH_TO_4800_BAUD);
		return urbus_cpxb_model_has_speed(model, firmware, value) ? NULL :
		       "talk at that speed";
	default:
		return NULL;
	}
}

int urbus_cpxb_model_check(const struct urbus_cpxb_model *model, unsigned int firmware,
			   const struct urbus_frame *request, char *why)
{
	int since = urbus_cpxb_model_since(model, request->function);
	const char *lack;

	if (!has_width_of(model, request))
		return cpxb_refuse(-EOPNOTSUPP, why, "the %s has a %s address", model->name,
				   model->family & CPXB_SENSORS ? "sensor's" : "one-byte");
	if (since < 0)
		return cpxb_refuse(-EOPNOTSUPP, why, "the %s lacks this function", model->name);
	if (is_older(firmware, since))
		return cpxb_refuse(-EOPNOTSUPP, why,
				   "the %s needs firmware %d.%d for this, and has %u.%u",
				   model->name, since / 10, since % 10, firmware / 10,
				   firmware % 10);

	lack = lacking_value(model, firmware, request);
	return lack ? cpxb_refuse(-ERANGE, why, "this %s cannot %s", model->name, lack) : 0;
}
