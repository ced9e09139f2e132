/* SPDX-License-Identifier: GPL-2.0-only */
/* Numbers, durations and times as people write them. A parser takes the whole text, or fails. */
#ifndef COMMON_VALUES_H
#define COMMON_VALUES_H

#include <stdbool.h>
#include <stdint.h>

#include "cli/output.h"
#include "system/clock.h"

#define DURATION_TEXT_SIZE	32

/* Decimal, whatever its leading zeros, or hex after 0x. */
bool parse_integer(const char *text, int64_t *value);
bool parse_within(const char *text, int64_t least, int64_t most, int64_t *value);
bool parse_number(const char *text, double *value);
bool parse_boolean(const char *text, bool *value);

/* Gives the place of @text, in any case, among @choices. Lists them all in @known for a refusal. */
bool parse_choice(const char *text, const char *const *choices, int *place,
		  char known[WORD_LIST_SIZE]);

/*
 * A number and its unit, as in "1.5s" or "400 days". Zero needs no unit, and may be "off". A
 * month is 31 days and a year 366, so that neither is ever shorter than the calendar's.
 */
bool parse_duration(const char *text, int64_t *ms);
/* In the largest unit up to days that is exact. Returns @text. */
const char *format_duration(int64_t ms, char text[DURATION_TEXT_SIZE]);

/* ISO 8601: a date, then perhaps a time, then perhaps Z or an offset. Without those, local. */
bool parse_time(const char *text, int64_t *ms);

#endif /* COMMON_VALUES_H */
