// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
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

void print_json(json_t *value)
{
	json_dumpf(value, stdout, JSON_COMPACT | JSON_ENSURE_ASCII);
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
