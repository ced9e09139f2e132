// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "cli/output.h"
#include "system/log.h"
#include "text/text_file.h"

#define DOS_END_OF_FILE	0x1a

void file_warning(const char *path, int line, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	log_about_file(LEVEL_WARNING, path, line, format, arguments);
	va_end(arguments);
}

char *trim(char *text)
{
	size_t length = strlen(text);

	while (length && strchr(" \t", text[length - 1]))
		text[--length] = '\0';
	return text + strspn(text, " \t");
}

static char *read_bytes(const char *path, size_t max_size, size_t *size)
{
	FILE *file = fopen(path, "re");
	char *bytes;

	if (!file) {
		report("cannot open %s: %s", path, strerror(errno));
		return NULL;
	}

	bytes = must_have(malloc(max_size + 1));
	*size = fread(bytes, 1, max_size + 1, file);
	if (ferror(file) || *size > max_size) {
		if (*size > max_size)
			report("%s: larger than %zu KiB", path, max_size / 1024);
		else
			report("cannot read %s: %s", path, strerror(errno));
		free(bytes);
		bytes = NULL;
	}
	fclose(file);
	return bytes;
}

/* Our files begin with ASCII, so even without a mark the zeros show a wide encoding. */
static const char *encoding_of(const char *bytes, size_t size)
{
	if (size >= 4 && !bytes[2] && !bytes[3] && bytes[0])
		return "UTF-32LE";
	if (size >= 4 && !bytes[0] && !bytes[1] && bytes[3])
		return "UTF-32BE";
	if (size >= 2 && (!memcmp(bytes, "\xff\xfe", 2) || (bytes[0] && !bytes[1])))
		return "UTF-16LE";
	if (size >= 2 && (!memcmp(bytes, "\xfe\xff", 2) || (!bytes[0] && bytes[1])))
		return "UTF-16BE";
	return "UTF-8";
}

/* iconv() lets characters above U+10FFFF through, which JSON could not carry. */
static bool is_unicode(const char *text)
{
	json_t *string = json_string(text);
	bool good = string;

	json_decref(string);
	return good;
}

/* Returns NULL if the bytes are not text in @encoding. */
static char *convert(char *bytes, size_t size, const char *encoding)
{
	iconv_t converter = iconv_open("UTF-8", encoding);
	size_t room = 3 * size;
	char *text, *end;
	bool good;

	if ((intptr_t)converter == -1)
		return NULL;
	text = must_have(calloc(1, room + 1));
	end = text;
	good = iconv(converter, &bytes, &size, &end, &room) != (size_t)-1 &&
	       strlen(text) == (size_t)(end - text) && is_unicode(text);
	iconv_close(converter);

	if (good)
		return text;
	free(text);
	return NULL;
}

static void normalise(char *text)
{
	for (const char *from = text; *from;) {
		if (!strncmp(from, UTF8_MARK, strlen(UTF8_MARK))) {
			from += strlen(UTF8_MARK);
		} else if (!strncmp(from, NO_BREAK_SPACE, strlen(NO_BREAK_SPACE))) {
			from += strlen(NO_BREAK_SPACE);
			*text++ = ' ';
		} else if (*from == '\r') {
			from += from[1] == '\n' ? 2 : 1;
			*text++ = '\n';
		} else if (*from == DOS_END_OF_FILE && !from[1]) {
			from++;
		} else {
			*text++ = *from++;
		}
	}
	*text = '\0';
}

char *read_text_file(const char *path, size_t max_size)
{
	size_t size;
	char *bytes = read_bytes(path, max_size, &size), *text;

	if (!bytes)
		return NULL;

	text = convert(bytes, size, encoding_of(bytes, size));
	if (!text && !strcmp(encoding_of(bytes, size), "UTF-8")) {
		text = convert(bytes, size, "CP1252");
		if (text)
			file_warning(path, 0, "not UTF-8, so read as Windows-1252; %s",
				     "if its letters come out wrong, save it as UTF-8");
	}
	free(bytes);

	if (text)
		normalise(text);
	else
		report("%s: not a text file; save it as plain text or CSV, in UTF-8", path);
	return text;
}
