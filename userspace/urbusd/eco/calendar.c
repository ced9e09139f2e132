// SPDX-License-Identifier: GPL-2.0-only
/* Between the units' days and minutes, and real time. */
#include "eco/eco.h"

int64_t eco_utc_offset(const struct eco_group *group, int64_t time_s)
{
	time_t time = time_s;
	struct tm fields;

	if (group->settings.time_zone == ZONE_UTC || !localtime_r(&time, &fields))
		return 0;
	return fields.tm_gmtoff;
}

void eco_clock_message(const struct eco_group *group, struct urbus_eco_message *message)
{
	int64_t now = (wall_ms() + MS_PER_SECOND / 2) / MS_PER_SECOND;
	int64_t shown = now + eco_utc_offset(group, now) - group->epoch_s;

	message->device = URBUS_ECO_UNIT2;
	/* A host that has yet to learn the date must not pass its own on: this is not encoded. */
	message->clock.day = shown < 0 ? -1 : shown / SECONDS_PER_DAY;
	message->clock.minute_of_day = shown % SECONDS_PER_DAY / 60;
	message->clock.second = shown % 60;
}

/* A unit knows nothing of daylight saving, so it is also told at the moment of a change. */
int64_t eco_ms_until_clock(const struct eco_group *group)
{
	int64_t now_ms = wall_ms(), period = group->settings.clock_period;
	int64_t before = now_ms / MS_PER_SECOND, after = (now_ms + period) / MS_PER_SECOND;
	int64_t offset = eco_utc_offset(group, before);

	if (eco_utc_offset(group, after) == offset)
		return period;
	while (after - before > 1) {
		int64_t middle = before + (after - before) / 2;

		if (eco_utc_offset(group, middle) == offset)
			before = middle;
		else
			after = middle;
	}
	return after * MS_PER_SECOND - now_ms;
}

bool eco_locate(const struct eco_group *group, const struct urbus_eco_report *report,
		struct eco_span *span)
{
	int64_t of_day = report->interval * report->length;
	int64_t shown = group->epoch_s + report->day * SECONDS_PER_DAY + of_day;
	int64_t earlier = eco_utc_offset(group, shown - SECONDS_PER_DAY);
	int64_t later = eco_utc_offset(group, shown + SECONDS_PER_DAY);
	bool fits_earlier = eco_utc_offset(group, shown - earlier) == earlier;
	bool fits_later = eco_utc_offset(group, shown - later) == later;
	/* A time that was skipped comes from a clock that has yet to be put forward. */
	int64_t offset = fits_later && !fits_earlier ? later : earlier;

	if (report->length < URBUS_ECO_MIN_INTERVAL || report->length > URBUS_ECO_MAX_INTERVAL ||
	    of_day >= SECONDS_PER_DAY)
		return false;

	span->start_s = shown - offset;
	span->second_start_s = fits_earlier && fits_later && earlier != later ? shown - later : 0;
	span->seconds = eco_min(report->length, SECONDS_PER_DAY - of_day);
	span->clock_changed = span->second_start_s ||
			      eco_utc_offset(group, span->start_s + span->seconds - 1) != offset;
	return true;
}
