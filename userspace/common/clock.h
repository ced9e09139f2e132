/* SPDX-License-Identifier: GPL-2.0-only */
/* Deadlines and times of day, for subcommands that follow a bus. */
#ifndef COMMON_CLOCK_H
#define COMMON_CLOCK_H

#include <stdint.h>
#include <time.h>

#define NS_PER_US	1000LL
#define NS_PER_MS	1000000LL
#define NS_PER_SECOND	1000000000LL
/* The longest wait that poll() can be given. */
#define MAX_WAIT_US	(INT32_MAX * 1000ULL)
#define TIME_TEXT_SIZE	64

int64_t now_ns(clockid_t clock);
/* What to add to a kernel timestamp to get the time since 1970. */
int64_t wall_offset_ns(void);
/* As ISO 8601, in UTC, with 1 to 9 @decimals. */
void format_wall_time(int64_t wall_ns, int decimals, char text[TIME_TEXT_SIZE]);

/* A timeout of zero gives a deadline that never comes. */
int64_t deadline_after(uint64_t timeout_us);
/* As poll() takes it: -1 for no limit. */
int milliseconds_until(int64_t deadline_ns);

#endif /* COMMON_CLOCK_H */
