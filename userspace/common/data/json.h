/* SPDX-License-Identifier: GPL-2.0-only */
/* Making and reading JSON values. */
#ifndef COMMON_JSON_H
#define COMMON_JSON_H

#include <stdbool.h>
#include <stdint.h>

#include <jansson.h>

/* For json_dumps(): compact, and with 0.1 as 0.1 unless some number needs all its digits. */
size_t json_flags_for(json_t *value);

/* As much of @text as is UTF-8: one that was cut to size may end within a character. */
json_t *json_text(const char *text);
/* Each byte of @text is a character. */
json_t *json_latin1(const char *text);
/* ISO 8601 in UTC, or null for zero. */
json_t *json_time(int64_t ms);

void json_add_string(json_t *object, const char *key, const char *value);
void json_add_integer(json_t *object, const char *key, json_int_t value);
void json_add_boolean(json_t *object, const char *key, bool value);

/* NULL unless the member is a string. */
static inline const char *json_get_string(const json_t *object, const char *key)
{
	return json_string_value(json_object_get(object, key));
}

/* Zero unless the member is an integer. */
static inline json_int_t json_get_integer(const json_t *object, const char *key)
{
	return json_integer_value(json_object_get(object, key));
}

#endif /* COMMON_JSON_H */
