// SPDX-License-Identifier: GPL-2.0-only
/* The days on which each service runs, and for which the timetable is valid. */
#include <string.h>

#include "timetable/loader.h"

enum { SERVICE_ADDED = 1, SERVICE_REMOVED };

struct exception {
	uint32_t service;
	int32_t day;
};

static struct service *service_at(const struct timetable *timetable, uint32_t number)
{
	return pool_value(&timetable->services, number);
}

/* A bad row refuses the timetable: without it, a holiday would have a weekday's buses. */
static bool read_day(struct loader *loader, const char *text, int32_t *day)
{
	return parse_day(text, day) ||
	       fail_row(loader, "'%.40s' is not a date such as 20260329", text);
}

static bool take_week(struct loader *loader, char **cells)
{
	enum { ID, FIRST_DAY, LAST_DAY, MONDAY };
	struct timetable *timetable = loader->timetable;
	struct service service = {};

	if (!read_day(loader, cells[FIRST_DAY], &service.first_day) ||
	    !read_day(loader, cells[LAST_DAY], &service.last_day))
		return false;
	for (int weekday = 0; weekday < 7; weekday++) {
		const char *text = cells[MONDAY + weekday];
		uint32_t runs = 0;

		if (*text && (!parse_count(text, &runs) || runs > 1))
			return fail_row(loader, "a weekday is 0 or 1, not '%.40s'", text);
		service.weekdays |= runs << weekday;
	}
	*service_at(timetable, pool_add_text(&timetable->services, cells[ID])) = service;
	return true;
}

static const struct csv_file calendar_file = {
	"calendar.txt", true,
	{ "service_id", "start_date", "end_date", "monday", "tuesday", "wednesday", "thursday",
	  "friday", "saturday", "sunday" },
	10, take_week
};

static bool take_exception(struct loader *loader, char **cells)
{
	enum { ID, DATE, TYPE };
	struct timetable *timetable = loader->timetable;
	struct exception key = { .service = pool_add_text(&timetable->services, cells[ID]) };
	uint32_t type, number;

	if (!read_day(loader, cells[DATE], &key.day))
		return false;
	if (!parse_count(cells[TYPE], &type) || (type != SERVICE_ADDED && type != SERVICE_REMOVED))
		return fail_row(loader, "exception_type is 1 or 2, not '%.40s'", cells[TYPE]);
	number = pool_add(&timetable->exceptions, &key, sizeof(key));
	*(bool *)pool_value(&timetable->exceptions, number) = type == SERVICE_ADDED;
	return true;
}

static const struct csv_file exceptions_file = {
	"calendar_dates.txt", true, { "service_id", "date", "exception_type" }, 3, take_exception
};

bool load_calendars(struct loader *loader)
{
	return archive_read(loader, &calendar_file) && archive_read(loader, &exceptions_file);
}

static bool take_feed_info(struct loader *loader, char **cells)
{
	int32_t day;

	if (parse_day(cells[0], &day) && day < loader->timetable->last_day)
		loader->timetable->last_day = day;
	return true;
}

static const struct csv_file feed_info_file = {
	"feed_info.txt", true, { "feed_end_date" }, 0, take_feed_info
};

static void include_days(struct timetable *timetable, int32_t first, int32_t last)
{
	if (first < timetable->first_day)
		timetable->first_day = first;
	if (last > timetable->last_day)
		timetable->last_day = last;
}

bool load_validity(struct loader *loader)
{
	struct timetable *timetable = loader->timetable;

	timetable->first_day = INT32_MAX;
	timetable->last_day = INT32_MIN;
	for (uint32_t i = 0; i < timetable->services.count; i++) {
		const struct service *service = service_at(timetable, i);

		if (service->has_trips && service->weekdays)
			include_days(timetable, service->first_day, service->last_day);
	}
	for (uint32_t i = 0; i < timetable->exceptions.count; i++) {
		struct exception key;

		memcpy(&key, pool_key(&timetable->exceptions, i), sizeof(key));
		if (service_at(timetable, key.service)->has_trips &&
		    *(bool *)pool_value(&timetable->exceptions, i))
			include_days(timetable, key.day, key.day);
	}
	if (timetable->first_day > timetable->last_day)
		return fail(loader->fault, "no trip runs on any day, by %s and %s",
			    calendar_file.name, exceptions_file.name);
	return archive_read(loader, &feed_info_file);
}

bool service_runs(const struct timetable *timetable, uint32_t number, int32_t day)
{
	const struct service *service = service_at(timetable, number);
	struct exception key = { number, day };
	uint32_t exception = pool_find(&timetable->exceptions, &key, sizeof(key));

	if (exception != NONE)
		return *(bool *)pool_value(&timetable->exceptions, exception);
	return day >= service->first_day && day <= service->last_day &&
	       (service->weekdays >> weekday_of(day) & 1);
}

bool timetable_is_current(const struct timetable *timetable, int64_t now, struct fault *fault)
{
	int32_t today = local_day(timetable->zone, now);
	char date[DATE_TEXT_SIZE];

	/* The night buses of its last day still run after midnight. */
	if (today > timetable->last_day &&
	    now > service_day_start(timetable->zone, timetable->last_day) + timetable->latest_time)
		return fail(fault, "the timetable expired on %s; get the operator's new one",
			    format_day(timetable->last_day, date));
	if (today < timetable->first_day)
		return fail(fault, "the timetable does not begin until %s",
			    format_day(timetable->first_day, date));
	return true;
}

int64_t zone_lead(const struct timetable *timetable, int64_t now, struct fault *fault)
{
	int64_t lead = local_time(NULL, now).tm_gmtoff - local_time(timetable->zone, now).tm_gmtoff;

	fail(fault, "the timetable's time zone is %s, and this machine's is not; %s",
	     timetable->zone, "set the machine's, since the panels' clocks follow it");
	return lead;
}
