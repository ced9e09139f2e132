/* SPDX-License-Identifier: GPL-2.0-only */
/* Text files as editors and spreadsheets save them. */
#ifndef COMMON_TEXT_FILE_H
#define COMMON_TEXT_FILE_H

#include <stddef.h>

#include "cli/output.h"

#define UTF8_MARK	"\xef\xbb\xbf"
#define NO_BREAK_SPACE	"\xc2\xa0"

/*
 * Reads UTF-8, UTF-16, UTF-32 or, with a warning, Windows-1252. Gives UTF-8 with
 * no byte-order marks, LF line ends and plain blanks, to be freed. Returns NULL
 * after reporting a failure.
 */
char *read_text_file(const char *path, size_t max_size);

/* Warns of something in a file. A @line of 0 stands for the whole of it. */
void file_warning(const char *path, int line, const char *format, ...) PRINTF_LIKE(3, 4);

/* Cuts the blanks at the end of @text, and returns it from its first other character. */
char *trim(char *text);

#endif /* COMMON_TEXT_FILE_H */
