// SPDX-License-Identifier: GPL-2.0-only
#include <stdio.h>

#include "system/clock.h"

#define NEVER		INT64_MAX

int64_t now_ns(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}

int64_t wall_ms(void)
{
	return now_ns(CLOCK_REALTIME) / NS_PER_MS;
}

int64_t wall_offset_ns(void)
{
	return now_ns(CLOCK_REALTIME) - now_ns(CLOCK_MONOTONIC);
}

/* Takes @ticks since 1970, which may be negative, at @per_second. */
static const char *format_ticks(int64_t ticks, int64_t per_second, int decimals, char *text)
{
	int64_t rest = (ticks % per_second + per_second) % per_second;
	time_t seconds = ticks / per_second - (ticks % per_second < 0);
	long long fraction = rest * (NS_PER_SECOND / per_second);
	struct tm fields = {};
	size_t used;

	for (int i = decimals; i < NS_DECIMALS; i++)
		fraction /= 10;
	gmtime_r(&seconds, &fields);
	used = strftime(text, TIME_TEXT_SIZE, "%FT%T", &fields);
	if (decimals)
		snprintf(text + used, TIME_TEXT_SIZE - used, ".%0*lldZ", decimals, fraction);
	else
		snprintf(text + used, TIME_TEXT_SIZE - used, "Z");
	return text;
}

const char *format_time(int64_t ms, char text[TIME_TEXT_SIZE])
{
	return format_ticks(ms, MS_PER_SECOND, ms % MS_PER_SECOND ? MS_DECIMALS : 0, text);
}

const char *format_time_ns(int64_t ns, int decimals, char text[TIME_TEXT_SIZE])
{
	return format_ticks(ns, NS_PER_SECOND, decimals, text);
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
