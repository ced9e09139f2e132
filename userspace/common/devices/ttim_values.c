// SPDX-License-Identifier: GPL-2.0-only
#include "devices/ttim_values.h"

#define TM_FIRST_YEAR	1900

struct urbus_ttim_value ttim_clock_value(time_t clock)
{
	struct tm parts = {};

	gmtime_r(&clock, &parts);
	return (struct urbus_ttim_value){ .time = {
		.year = parts.tm_year + TM_FIRST_YEAR, .month = parts.tm_mon + 1,
		.day = parts.tm_mday, .hour = parts.tm_hour, .minute = parts.tm_min,
		.second = parts.tm_sec,
	} };
}

time_t ttim_clock_seconds(const struct urbus_ttim_time *time)
{
	struct tm parts = {
		.tm_year = time->year - TM_FIRST_YEAR, .tm_mon = time->month - 1,
		.tm_mday = time->day, .tm_hour = time->hour, .tm_min = time->minute,
		.tm_sec = time->second,
	};

	return timegm(&parts);
}

const char *ttim_unit(uint32_t modes, unsigned int input)
{
	return modes >> input & 1 ? "pulses" : "seconds";
}
