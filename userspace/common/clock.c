// SPDX-License-Identifier: GPL-2.0-only
#include <stdio.h>

#include "clock.h"

#define NEVER		INT64_MAX
#define NS_DECIMALS	9

int64_t now_ns(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}

int64_t wall_offset_ns(void)
{
	return now_ns(CLOCK_REALTIME) - now_ns(CLOCK_MONOTONIC);
}

void format_wall_time(int64_t wall_ns, int decimals, char text[TIME_TEXT_SIZE])
{
	long long fraction = wall_ns % NS_PER_SECOND;
	time_t seconds = wall_ns / NS_PER_SECOND;
	struct tm fields;
	size_t used;

	for (int i = decimals; i < NS_DECIMALS; i++)
		fraction /= 10;
	used = strftime(text, TIME_TEXT_SIZE, "%FT%T", gmtime_r(&seconds, &fields));
	snprintf(text + used, TIME_TEXT_SIZE - used, ".%0*lldZ", decimals, fraction);
}

int64_t deadline_after(uint64_t timeout_us)
{
	return timeout_us ? now_ns(CLOCK_MONOTONIC) + (int64_t)timeout_us * NS_PER_US : NEVER;
}

int milliseconds_until(int64_t deadline_ns)
{
	int64_t left_ns = deadline_ns - now_ns(CLOCK_MONOTONIC);

	if (deadline_ns == NEVER)
		return -1;
	return left_ns > 0 ? (int)((left_ns + NS_PER_MS - 1) / NS_PER_MS) : 0;
}
