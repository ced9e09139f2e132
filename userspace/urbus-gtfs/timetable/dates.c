// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "timetable/dates.h"

#define ZONE_DIRECTORY	"/usr/share/zoneinfo"
#define ZONE_MAGIC	"TZif"
#define THURSDAY	3

static const char *own_zone = ":/etc/localtime";

/* Returns -1 unless there are from @least to @most digits. */
static int take_digits(const char **text, int least, int most)
{
	int value = 0, count = 0;

	for (; count < most && isdigit((unsigned char)**text); count++)
		value = 10 * value + *(*text)++ - '0';
	return count < least ? -1 : value;
}

static bool take_sign(const char **text, char sign)
{
	bool is_there = **text == sign;

	*text += is_there;
	return is_there;
}

bool parse_day(const char *text, int32_t *day)
{
	struct tm date = {};
	int year, month;

	if (!text)
		return false;
	year = take_digits(&text, 4, 4);
	take_sign(&text, '-');
	month = take_digits(&text, 2, 2);
	take_sign(&text, '-');
	date.tm_mday = take_digits(&text, 2, 2);
	date.tm_mon = month - 1;
	date.tm_year = year - 1900;
	*day = (int32_t)(timegm(&date) / DAY);
	/* timegm() carries a day that the month lacks into another month. */
	return !*text && year >= 1900 && date.tm_mon == month - 1;
}

bool parse_day_time(const char *text, int32_t *seconds)
{
	int hour, minute, second;

	if (!text)
		return false;
	hour = take_digits(&text, 1, 3);
	minute = take_sign(&text, ':') ? take_digits(&text, 1, 2) : -1;
	second = take_sign(&text, ':') ? take_digits(&text, 1, 2) : 0;
	*seconds = hour * HOUR + minute * MINUTE + second;
	return !*text && hour >= 0 && minute >= 0 && minute < 60 && second >= 0 && second < 60 &&
	       *seconds <= MAX_DAY_TIME;
}

const char *format_day(int32_t day, char text[DATE_TEXT_SIZE])
{
	time_t time = (time_t)day * DAY;
	struct tm date;

	strftime(text, DATE_TEXT_SIZE, "%F", gmtime_r(&time, &date));
	return text;
}

int weekday_of(int32_t day)
{
	return (day % 7 + 7 + THURSDAY) % 7;
}

/* Once the variable exists, setting it moves nothing that another thread's getenv() reads. */
void zones_init(void)
{
	own_zone = getenv("TZ") ?: own_zone;
	setenv("TZ", own_zone, 1);
}

/* The C library would take an unknown zone for UTC, without a word. */
bool zone_exists(const char *zone)
{
	char path[PATH_MAX], magic[sizeof(ZONE_MAGIC)] = "";
	FILE *file;

	if (!isalpha((unsigned char)*zone) || strchr(zone, '.'))
		return false;
	snprintf(path, sizeof(path), "%s/%s", getenv("TZDIR") ?: ZONE_DIRECTORY, zone);
	file = fopen(path, "re");
	if (!file)
		return false;
	if (!fgets(magic, sizeof(magic), file))
		*magic = '\0';
	fclose(file);
	return !strcmp(magic, ZONE_MAGIC);
}

struct tm local_time(const char *zone, int64_t time)
{
	time_t seconds = time;
	struct tm fields = {};

	setenv("TZ", zone ?: own_zone, 1);
	tzset();
	localtime_r(&seconds, &fields);
	return fields;
}

int32_t local_day(const char *zone, int64_t time)
{
	return (int32_t)((time + local_time(zone, time).tm_gmtoff) / DAY);
}

int64_t service_day_start(const char *zone, int32_t day)
{
	int64_t noon = (int64_t)day * DAY + 12 * HOUR;
	int64_t near_local_noon = noon - local_time(zone, noon).tm_gmtoff;

	return noon - local_time(zone, near_local_noon).tm_gmtoff - 12 * HOUR;
}
