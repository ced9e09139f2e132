/* SPDX-License-Identifier: GPL-2.0-only */
/* Lines of text as people and other systems write them. */
#ifndef COMMON_LINES_H
#define COMMON_LINES_H

#include <stdbool.h>
#include <stdio.h>

#define MAX_LINE_LENGTH	4096

/* Start with only @stream and @name set. */
struct line_reader {
	FILE *stream;
	const char *name;
	unsigned long number;
	bool after_return;
	char text[MAX_LINE_LENGTH + 1];
};

enum line_result {
	LINE_READ,
	LINE_END,
	LINE_MALFORMED,		/* reported */
	LINE_UNREADABLE,	/* reported */
};

/*
 * Reads the next line that holds anything into @reader->text, without its
 * byte-order mark, its # comment and its end (LF, CRLF or CR).
 */
enum line_result read_line(struct line_reader *reader);

#endif /* COMMON_LINES_H */
