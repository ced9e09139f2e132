/* SPDX-License-Identifier: GPL-2.0-only */
/* Clocks, deadlines, and times as ISO 8601 in UTC. */
#ifndef COMMON_CLOCK_H
#define COMMON_CLOCK_H

#include <stdint.h>
#include <time.h>

#define NS_PER_US	1000LL
#define NS_PER_MS	1000000LL
#define NS_PER_SECOND	1000000000LL
#define MS_PER_SECOND	1000LL
#define MS_PER_MINUTE	(60 * MS_PER_SECOND)
#define MS_PER_HOUR	(60 * MS_PER_MINUTE)
#define MS_PER_DAY	(24 * MS_PER_HOUR)
/* The longest wait that poll() can be given. */
#define MAX_WAIT_US	(INT32_MAX * 1000ULL)

#define TIME_TEXT_SIZE	64
#define MS_DECIMALS	3
#define US_DECIMALS	6
#define NS_DECIMALS	9

int64_t now_ns(clockid_t clock);
/* Milliseconds since 1970. */
int64_t wall_ms(void);
/* What to add to a kernel timestamp to get the time since 1970. */
int64_t wall_offset_ns(void);

/* Each returns @text. The first has milliseconds if there are any, the second 1 to 9 @decimals. */
const char *format_time(int64_t ms, char text[TIME_TEXT_SIZE]);
const char *format_time_ns(int64_t ns, int decimals, char text[TIME_TEXT_SIZE]);

/* A timeout of zero gives a deadline that never comes. */
int64_t deadline_after(uint64_t timeout_us);
/* As poll() takes it: -1 for no limit. */
int milliseconds_until(int64_t deadline_ns);

#endif /* COMMON_CLOCK_H */
