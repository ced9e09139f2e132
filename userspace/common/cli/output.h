/* SPDX-License-Identifier: GPL-2.0-only */
/* Results on standard output, and messages on standard error. */
#ifndef COMMON_OUTPUT_H
#define COMMON_OUTPUT_H

#include <stdbool.h>
#include <stdio.h>

#include "data/json.h"

#define PRINTF_LIKE(string, first)	__attribute__((__format__(printf, string, first)))

/* Longer messages are cut. */
#define MESSAGE_SIZE	1024
#define WORD_LIST_SIZE	(MESSAGE_SIZE / 2)

/* Each program defines it. */
extern const char program_name[];

/* Writes @text, escaping whatever a terminal would act on. */
void put_escaped(const char *text, FILE *stream);
/* The columns that UTF-8 takes, at one a character. */
size_t text_width(const char *text);
/* Builds "a, b, c" in a @list that starts as "". What does not fit is left out. */
void append_word(char list[WORD_LIST_SIZE], const char *word);

/* Prints an error, as one escaped line on standard error. system/log.h has the other levels. */
void report(const char *format, ...) PRINTF_LIKE(1, 2);

/* Makes allocations by must_have() and jansson end the program when they fail. */
void output_init(void);
void *must_have(void *allocated);

/* Prints @value on one line, and releases it. */
void print_json(json_t *value);

/* Returns false, having said why once, if any output was lost. */
bool flush_output(void);

#endif /* COMMON_OUTPUT_H */
