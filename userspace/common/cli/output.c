// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>
#include <wctype.h>

#include "cli/output.h"
#include "system/log.h"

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

void *must_have(void *allocated)
{
	if (!allocated) {
		/* As text, since JSON would need memory. */
		log_collect(NULL);
		log_as_json = false;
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
	json_dumpf(value, stdout, json_flags_for(value) | JSON_ENSURE_ASCII);
	putchar('\n');
	json_decref(value);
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
