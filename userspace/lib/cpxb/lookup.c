// SPDX-License-Identifier: LGPL-2.1-or-later
/* Questions to the tables of functions. */
#include <errno.h>
#include <strings.h>

#include "tables.h"

#define SHAPE(code, name, request, reply, check, safe, families) \
	[code] = { families, request, reply },

static const struct {
	uint16_t families;
	uint8_t request;
	uint8_t reply;
} shapes[CPXB_CODES] = {
	CPXB_FUNCTIONS(SHAPE)
};

unsigned int cpxb_families_of(unsigned int code)
{
	return code < CPXB_CODES ? shapes[code].families : 0;
}

const struct urbus_cpxb_field *cpxb_fields_of(unsigned int code, bool reply)
{
	const struct cpxb_meaning *meaning = cpxb_meaning_of(code);
	const struct urbus_cpxb_field *fields = NULL;
	static const struct urbus_cpxb_field none;

	if (meaning)
		fields = reply ? meaning->reply : meaning->request;
	return fields ? fields : &none;
}

int urbus_cpxb_function_find(const char *name)
{
	for (int code = 0; code < CPXB_CODES; code++)
		if (cpxb_meaning_of(code) && !strcasecmp(name, cpxb_meaning_of(code)->name))
			return code;
	return -ENOENT;
}

const char *urbus_cpxb_function_name(unsigned int code)
{
	return cpxb_meaning_of(code) ? cpxb_meaning_of(code)->name : NULL;
}

const char *urbus_cpxb_function_summary(unsigned int code)
{
	return cpxb_meaning_of(code) ? cpxb_meaning_of(code)->summary : NULL;
}

const char *urbus_cpxb_function_danger(unsigned int code)
{
	return cpxb_meaning_of(code) ? cpxb_meaning_of(code)->danger : NULL;
}

int urbus_cpxb_function_length(unsigned int code, bool reply)
{
	if (!cpxb_families_of(code))
		return -ENOENT;
	return reply ? shapes[code].reply : shapes[code].request;
}

const struct urbus_cpxb_field *urbus_cpxb_field_get(unsigned int code, bool reply, size_t index)
{
	const struct urbus_cpxb_field *field;

	for (field = cpxb_fields_of(code, reply); field->kind; field++)
		if (field->name && !index--)
			return field;
	return NULL;
}

const char *urbus_cpxb_field_name(const struct urbus_cpxb_field *field)
{
	return field->name;
}

const char *urbus_cpxb_field_unit(const struct urbus_cpxb_field *field)
{
	return field->unit;
}

enum urbus_cpxb_type urbus_cpxb_field_type(const struct urbus_cpxb_field *field)
{
	switch (field->kind) {
	case KIND_NUMBER:
	case KIND_DISTANCE:
	case KIND_DIGITS:
		return URBUS_CPXB_NUMBER;
	case KIND_WORD:
		return URBUS_CPXB_WORD;
	case KIND_LIST:
		return URBUS_CPXB_LIST;
	default:
		return URBUS_CPXB_TEXT;
	}
}
