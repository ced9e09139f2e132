// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each zone's occupancy, arrivals and stays, by the local hour and day. They are added to the
 * store's sums at each change, so a crash loses no more than the quiet time before it.
 */
#include "parking/parking.h"
#include "store/store.h"
#include "text/values.h"

#define ADD_TO(table)									\
	"INSERT INTO " table " VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11) "	\
	"ON CONFLICT (start_ms, zone) DO UPDATE SET capacity = ?3, "			\
	"trusted_ms = trusted_ms + ?4, occupied_ms = occupied_ms + ?5, "		\
	"free_ms = free_ms + ?6, peak = max(peak, ?7), arrivals = arrivals + ?8, "	\
	"departures = departures + ?9, stays = stays + ?10, stay_ms = stay_ms + ?11"

enum period { HOUR, DAY, PERIODS };

static int64_t start_of(enum period period, int64_t ms)
{
	time_t seconds = ms / MS_PER_SECOND;
	struct tm local = {};

	localtime_r(&seconds, &local);
	/* mktime() could not tell apart the two hours that have one name each autumn. */
	if (period == HOUR)
		return (seconds - local.tm_min * 60L - local.tm_sec) * MS_PER_SECOND;
	return mktime(&(struct tm){ .tm_year = local.tm_year, .tm_mon = local.tm_mon,
				    .tm_mday = local.tm_mday, .tm_isdst = -1 }) * MS_PER_SECOND;
}

int64_t ms_to_next_hour(void)
{
	int64_t now = wall_ms();

	return start_of(HOUR, now) + MS_PER_HOUR - now;
}

/* A car that drives from one part of a zone to another has neither come to it nor left it. */
void usage_arrive(struct zone *zone, const struct zone *from, int cars)
{
	for (; zone && !zone_is_within(from, zone); zone = zone->parent)
		zone->usage.arrivals += cars;
}

void usage_leave(struct zone *zone, const struct zone *to, int cars, int64_t stay_ms)
{
	for (; zone && !zone_is_within(to, zone); zone = zone->parent) {
		zone->usage.departures += cars;
		zone->usage.timed_stays += stay_ms >= 0;
		zone->usage.stay_ms += stay_ms >= 0 ? stay_ms : 0;
	}
}

/* Adds @usage, which lasted for @length_ms, to the hour and the day of its beginning. */
static void add(const struct zone *zone, const struct usage *usage, int64_t length_ms)
{
	static const char *const sql[PERIODS] = { ADD_TO("zone_hours"), ADD_TO("zone_days") };

	for (enum period period = 0; period < PERIODS; period++)
		store_write(sql[period], start_of(period, usage->since_ms), zone->name,
			    zone->capacity, length_ms, usage->occupied * length_ms,
			    usage->vacant * length_ms, usage->occupied, usage->arrivals,
			    usage->departures, usage->timed_stays, usage->stay_ms);
}

void usage_save(struct zone *zone)
{
	struct usage past = zone->usage, *usage = &zone->usage;
	/* The cars came and went just now, which may be in the next hour. */
	struct usage quiet = {
		.since_ms = past.since_ms, .occupied = past.occupied, .vacant = past.vacant,
	};
	bool is_trusted = zone_is_trusted(zone);

	if (past.is_trusted)
		add(zone, &quiet, loop_ms() - past.since_loop_ms);

	usage->since_loop_ms = loop_ms();
	usage->since_ms = wall_ms();
	usage->is_trusted = is_trusted;
	usage->occupied = is_trusted ? zone->tally[BAY_OCCUPIED] : 0;
	usage->vacant = is_trusted ? zone->tally[BAY_FREE] : 0;
	if (is_trusted || past.arrivals || past.departures)
		add(zone, usage, 0);
	usage->arrivals = 0;
	usage->departures = 0;
	usage->timed_stays = 0;
	usage->stay_ms = 0;
}

void usage_save_all(const struct car_park *some)
{
	for (struct zone *zone = some->zones; zone->name; zone++)
		usage_save(zone);
}
