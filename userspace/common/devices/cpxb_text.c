// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <limits.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "devices/cpxb_text.h"

bool cpxb_is_broadcast(unsigned int address)
{
	return !(address & UINT16_MAX);
}

bool cpxb_is_sensor(const struct urbus_cpxb_model *model)
{
	return urbus_cpxb_model_since(model, urbus_cpxb_function_find("get-bay-state")) >= 0;
}

bool cpxb_is_reading(unsigned int code)
{
	return urbus_cpxb_field_get(code, true, 0);
}

json_t *cpxb_device_json(unsigned int address)
{
	return json_pack("{s:s,s:i,s:b}", "device", CPXB_ADDRESS(address), "address",
			 address & UINT16_MAX, "wide", address & URBUS_CPXB_SENSOR);
}

static json_t *field_json(const struct urbus_cpxb_field *field, const struct urbus_frame *frame)
{
	const char *text = urbus_cpxb_field_format(field, frame, CPXB_TEXT);
	int number = urbus_cpxb_field_number(field, frame);
	json_t *list;

	if (!text)
		return json_null();

	switch (urbus_cpxb_field_type(field)) {
	case URBUS_CPXB_NUMBER:
		return isdigit((unsigned char)*text) ? json_integer(number) : json_string(text);
	case URBUS_CPXB_WORD:
		if (!strcmp(text, "yes") || !strcmp(text, "no"))
			return json_boolean(*text == 'y');
		return json_string(text);
	case URBUS_CPXB_LIST:
		list = json_array();
		for (int i = 0; i < CHAR_BIT; i++)
			if (number >> i & 1)
				json_array_append_new(list, json_integer(i + 1));
		return list;
	default:
		return json_string(text);
	}
}

static const char *model_in(const struct urbus_frame *reply)
{
	unsigned int firmware;
	const struct urbus_cpxb_model *model = urbus_cpxb_identify(reply, &firmware);

	return model ? urbus_cpxb_model_name(model) : NULL;
}

json_t *cpxb_values_json(const struct urbus_frame *frame, bool reply)
{
	const struct urbus_cpxb_field *field;
	json_t *object = json_object();

	if (reply && model_in(frame))
		json_add_string(object, "model", model_in(frame));

	for (size_t i = 0; (field = urbus_cpxb_field_get(frame->function, reply, i)); i++) {
		const char *unit = urbus_cpxb_field_unit(field);
		char key[URBUS_CPXB_TEXT_SIZE];

		snprintf(key, sizeof(key), "%s%s%s", urbus_cpxb_field_name(field), unit ? "_" : "",
			 unit ? unit : "");
		for (char *dash = key; (dash = strchr(dash, '-'));)
			*dash = '_';
		json_object_set_new(object, key, field_json(field, frame));
	}
	return object;
}

static void put_value(const struct urbus_cpxb_field *field, const struct urbus_frame *frame,
		      FILE *stream)
{
	const char *text = urbus_cpxb_field_format(field, frame, CPXB_TEXT);
	json_t *quoted;

	if (text && *text && !strpbrk(text, " \"\\=")) {
		fputs(text, stream);
		return;
	}
	quoted = field_json(field, frame);
	json_dumpf(quoted, stream, JSON_ENCODE_ANY);
	json_decref(quoted);
}

char *cpxb_values_text(const struct urbus_frame *frame, bool reply)
{
	const struct urbus_cpxb_field *field;
	char *text = NULL;
	size_t length;
	FILE *stream = must_have(open_memstream(&text, &length));

	if (reply && model_in(frame))
		fprintf(stream, "model=%s ", model_in(frame));
	for (size_t i = 0; (field = urbus_cpxb_field_get(frame->function, reply, i)); i++) {
		fprintf(stream, "%s%s=", i ? " " : "", urbus_cpxb_field_name(field));
		put_value(field, frame, stream);
	}
	fclose(stream);
	return must_have(text);
}

json_t *cpxb_picture_json(const struct picture *picture)
{
	json_t *rows = json_array();

	for (int y = 0; y < CPXB_PICTURE_HEIGHT; y++) {
		char row[CPXB_PICTURE_WIDTH * sizeof(" RRGGBB")], *end = row;

		for (int x = 0; x < CPXB_PICTURE_WIDTH; x++) {
			const uint8_t *colour = picture->pixels[y][x];

			end += sprintf(end, " %02x%02x%02x", colour[0], colour[1], colour[2]);
		}
		json_array_append_new(rows, json_string(row + 1));
	}
	return rows;
}
