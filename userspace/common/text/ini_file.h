/* SPDX-License-Identifier: GPL-2.0-only */
/* The syntax of every configuration file: sections, "key = value" lines and comments. */
#ifndef COMMON_INI_FILE_H
#define COMMON_INI_FILE_H

#include <stdarg.h>
#include <stdbool.h>

#include "cli/output.h"

#define MAX_INI_LINE	4094
/* Of one file. Further errors are only counted. */
#define MAX_INI_ERRORS	50

/**
 * struct ini_setting - a line that sets a key
 * @key: as it was written; see ini_is_key()
 * @value: without its quotes and its comment
 * @comment: what follows a ";", or NULL. People use that sign between values too.
 * @line: from 1
 */
struct ini_setting {
	const char *key;
	const char *value;
	const char *comment;
	int line;
};

/**
 * struct ini_reader - who takes a file's lines
 * @path: of the file, for messages
 * @errors: counts them
 * @section: takes the text between the brackets, or NULL after a bad header has been reported.
 *	Without this function, the file may have no sections.
 * @setting: takes each setting
 * @context: for both
 */
struct ini_reader {
	const char *path;
	unsigned int *errors;
	void (*section)(void *context, char *header, int line);
	void (*setting)(void *context, const struct ini_setting *setting);
	void *context;
};

/* @text is from read_text_file(), and is cut up. */
void ini_read(const struct ini_reader *reader, char *text);

#define INI_MAX_NAME		63
#define INI_NAME_PUNCTUATION	"-_."

/* Names go into topics, labels and command lines. Letters beyond ASCII are welcome. */
bool ini_is_good_name(const char *name);

/* Whether @written is the key @name: in any case, and with "-" or a blank for "_". */
bool ini_is_key(const char *name, const char *written);

/* Counts an error in @errors, and reports it. A @line of 0 stands for the whole file. */
void ini_error(const char *path, unsigned int *errors, int line, const char *format,
	       va_list arguments) PRINTF_LIKE(4, 0);
/* Says how many errors were not reported, if any. */
void ini_sum_up(const char *path, unsigned int errors);

/* A line of a file, and the count of that file's errors. The command line has no @path. */
struct file_line {
	const char *path;
	unsigned int *errors;
	int line;
};

/* All that take a file_line return false after reporting a fault there. This one always does. */
bool line_error(const struct file_line *at, const char *format, ...) PRINTF_LIKE(2, 3);

#endif /* COMMON_INI_FILE_H */
