// SPDX-License-Identifier: GPL-2.0-only
#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "cli/output.h"
#include "data/json.h"
#include "system/clock.h"

/* NOLINTNEXTLINE(misc-no-recursion): jansson bounds the depth. */
static bool needs_all_digits(json_t *value)
{
	char text[sizeof("-1.23456789012345e-308")];
	const char *key;
	json_t *member;

	for (size_t i = 0; i < json_array_size(value); i++)
		if (needs_all_digits(json_array_get(value, i)))
			return true;
	json_object_foreach(value, key, member)
		if (needs_all_digits(member))
			return true;
	if (!json_is_real(value))
		return false;
	snprintf(text, sizeof(text), "%.*g", DBL_DIG, json_real_value(value));
	return strtod(text, NULL) != json_real_value(value);
}

size_t json_flags_for(json_t *value)
{
	int digits = needs_all_digits(value) ? DBL_DECIMAL_DIG : DBL_DIG;

	return JSON_COMPACT | JSON_REAL_PRECISION(digits);
}

json_t *json_latin1(const char *text)
{
	char *utf8 = must_have(malloc(2 * strlen(text) + 1)), *end = utf8;
	json_t *string;

	for (const unsigned char *byte = (const unsigned char *)text; *byte; byte++) {
		if (*byte & 0x80)
			*end++ = (char)(0xc0 | *byte >> 6);
		*end++ = (char)(*byte & 0x80 ? *byte & 0xbf : *byte);
	}
	*end = '\0';
	string = json_string(utf8);
	free(utf8);
	return string;
}

void json_add_string(json_t *object, const char *key, const char *value)
{
	json_object_set_new(object, key, json_string(value));
}

void json_add_integer(json_t *object, const char *key, json_int_t value)
{
	json_object_set_new(object, key, json_integer(value));
}

void json_add_boolean(json_t *object, const char *key, bool value)
{
	json_object_set_new(object, key, json_boolean(value));
}

json_t *json_text(const char *text)
{
	size_t length = strlen(text);
	json_t *string;

	while (!(string = json_stringn(text, length)))
		length--;
	return string;
}

json_t *json_time(int64_t ms)
{
	char text[TIME_TEXT_SIZE];

	return ms ? json_string(format_time(ms, text)) : json_null();
}
