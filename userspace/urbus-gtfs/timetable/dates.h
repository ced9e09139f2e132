/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * GTFS's dates and times. A day is a count of days since 1970, and a time is seconds since 1970.
 * Only the main thread may call the functions that take a zone, since they set TZ.
 */
#ifndef GTFS_DATES_H
#define GTFS_DATES_H

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

#define MINUTE		60
#define HOUR		(60 * MINUTE)
#define DAY		(24 * HOUR)
/* A trip's times count from the start of its service day, and may go on for days. */
#define MAX_DAY_TIME	(7 * DAY)
/* The start of the year 3000. */
#define MAX_TIME	32503680000LL
#define DATE_TEXT_SIZE	32

/* YYYYMMDD, or YYYY-MM-DD as a spreadsheet rewrites it. Both parsers refuse NULL. */
bool parse_day(const char *text, int32_t *day);
/* H:MM:SS or H:MM, whose hours may be above 24. */
bool parse_day_time(const char *text, int32_t *seconds);
const char *format_day(int32_t day, char text[DATE_TEXT_SIZE]);
/* Monday is 0. */
int weekday_of(int32_t day);

/* Call it before any thread starts. */
void zones_init(void);
bool zone_exists(const char *zone);
/* A NULL @zone is this machine's. */
struct tm local_time(const char *zone, int64_t time);
int32_t local_day(const char *zone, int64_t time);
/* Twelve hours before noon, which is not midnight on a day when the clocks change. */
int64_t service_day_start(const char *zone, int32_t day);

#endif /* GTFS_DATES_H */
