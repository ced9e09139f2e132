// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <float.h>
#include <locale.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>
#include <wctype.h>

#include "output.h"

void put_escaped(const char *text, FILE *stream)
{
	while (*text) {
		size_t left = strlen(text);
		mbstate_t state = {};
		wchar_t character;
		size_t length = mbrtowc(&character, text, left, &state);

		if (length <= left && iswprint(character)) {
			fwrite(text, 1, length, stream);
			text += length;
		} else {
			fprintf(stream, "\\x%02x", (unsigned char)*text++);
		}
	}
}

size_t text_width(const char *text)
{
	size_t width = 0;

	for (; *text; text++)
		width += (*text & 0xc0) != 0x80;
	return width;
}

void append_word(char list[WORD_LIST_SIZE], const char *word)
{
	size_t used = strlen(list);

	snprintf(list + used, WORD_LIST_SIZE - used, "%s%s", used ? ", " : "", word);
}

void report(const char *format, ...)
{
	char message[MESSAGE_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);

	fprintf(stderr, "%s: ", program_name);
	put_escaped(message, stderr);
	fputc('\n', stderr);
}

void *must_have(void *allocated)
{
	if (!allocated) {
		report("out of memory");
		exit(EXIT_FAILURE);
	}
	return allocated;
}

static void *must_allocate(size_t size)
{
	return must_have(malloc(size));
}

void output_init(void)
{
	setlocale(LC_CTYPE, "");
	/* One write for each message, so that those of several programs do not mix. */
	setvbuf(stderr, NULL, _IOLBF, 0);
	json_set_alloc_funcs(must_allocate, free);
}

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

void print_json(json_t *value)
{
	json_dumpf(value, stdout, json_flags_for(value) | JSON_ENSURE_ASCII);
	putchar('\n');
	json_decref(value);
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

bool flush_output(void)
{
	static bool failed;

	if (!failed && (fflush(stdout) || ferror(stdout))) {
		report("cannot write to standard output: %s", strerror(errno));
		failed = true;
	}
	return !failed;
}
