/* SPDX-License-Identifier: GPL-2.0-only */
/* Numbers, durations and times as people write them. A parser takes the whole text, or fails. */
#ifndef COMMON_VALUES_H
#define COMMON_VALUES_H

#include <stdbool.h>
#include <stdint.h>

#include "clock.h"

#define MS_PER_SECOND	1000LL
#define MS_PER_MINUTE	(60 * MS_PER_SECOND)
#define MS_PER_HOUR	(60 * MS_PER_MINUTE)
#define MS_PER_DAY	(24 * MS_PER_HOUR)

#define DURATION_TEXT_SIZE	32

/* Decimal, whatever its leading zeros, or hex after 0x. */
bool parse_integer(const char *text, int64_t *value);
bool parse_number(const char *text, double *value);
bool parse_boolean(const char *text, bool *value);

/* A number and its unit, as in "1.5s" or "400 days". Zero needs no unit, and may be "off". */
bool parse_duration(const char *text, int64_t *ms);
/* In the largest unit that is exact. Returns @text. */
const char *format_duration(int64_t ms, char text[DURATION_TEXT_SIZE]);

/* ISO 8601: a date, then perhaps a time, then perhaps Z or an offset. Without those, local. */
bool parse_time(const char *text, int64_t *ms);
/* ISO 8601 in UTC, with milliseconds if there are any. Returns @text. */
const char *format_time(int64_t ms, char text[TIME_TEXT_SIZE]);
/* Milliseconds since 1970. */
int64_t wall_ms(void);

#endif /* COMMON_VALUES_H */
