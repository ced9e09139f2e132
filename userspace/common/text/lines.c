// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <string.h>

#include "cli/output.h"
#include "text/lines.h"
#include "text/text_file.h"

/* The LF of a CRLF is dropped when it comes: waiting for it would hold up a live input. */
static int next_character(struct line_reader *reader)
{
	int character = getc(reader->stream);

	if (character == '\n' && reader->after_return)
		character = getc(reader->stream);
	reader->after_return = character == '\r';
	return character == '\r' ? '\n' : character;
}

static enum line_result read_whole_line(struct line_reader *reader)
{
	size_t length = 0;
	int character;

	reader->number++;
	while ((character = next_character(reader)) != '\n' && character != EOF) {
		if (!character) {
			report("%s, line %lu: a NUL byte, as in UTF-16 or a binary file; %s",
			       reader->name, reader->number, "save the text as UTF-8");
			return LINE_MALFORMED;
		}
		if (length == MAX_LINE_LENGTH) {
			report("%s, line %lu: longer than %d bytes; shorten it", reader->name,
			       reader->number, MAX_LINE_LENGTH);
			return LINE_MALFORMED;
		}
		reader->text[length++] = (char)character;
	}
	reader->text[length] = '\0';

	if (ferror(reader->stream)) {
		report("cannot read %s: %s", reader->name, strerror(errno));
		return LINE_UNREADABLE;
	}
	return character == EOF && !length ? LINE_END : LINE_READ;
}

enum line_result read_line(struct line_reader *reader)
{
	const size_t mark = strlen(UTF8_MARK);
	char *text = reader->text;

	do {
		enum line_result result = read_whole_line(reader);

		if (result != LINE_READ)
			return result;

		/* On any line, because files get concatenated. */
		if (!strncmp(text, UTF8_MARK, mark))
			memmove(text, text + mark, strlen(text + mark) + 1);
		text[strcspn(text, "#")] = '\0';
	} while (!text[strspn(text, " \t")]);
	return LINE_READ;
}
