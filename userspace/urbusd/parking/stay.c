// SPDX-License-Identifier: GPL-2.0-only
/* How long each bay has been occupied or free, and the alerts for when that is too long. */
#include <stdlib.h>

#include "parking/parking.h"
#include "store/journal.h"
#include "store/store.h"
#include "text/values.h"

/* A change that a longer outage hid has no exact time. */
#define MAX_EXACT_GAP_MS	MS_PER_MINUTE
/* After a longer outage, a car in the bay is not taken to be the same one. */
#define MAX_GAP_MS		(2 * MS_PER_HOUR)
#define MIN_CLOCK_STEP_MS	MS_PER_MINUTE
#define MIN_REVIEW_PAUSE_MS	200

static uv_timer_t *review;
/* By the loop's clock. */
static int64_t review_due_ms;
/* The time of day less the loop's time, when last seen. */
static int64_t clock_offset_ms;

void stay_save(const struct bay *bay)
{
	store_write("REPLACE INTO bay_stays VALUES (?, ?, ?, ?)", bay->name, bay->live.seen,
		    bay->live.seen_since_ms, bay->live.is_exact);
}

/* When the daemon is last known to have run. */
static int64_t last_running_ms(void)
{
	sqlite3_stmt *row = store_query("SELECT max(ifnull(max(time_ms), 0), (SELECT "
					"ifnull(max(start_ms), 0) FROM zone_hours)) "
					"FROM zone_history");
	int64_t ms = store_row(row) ? sqlite3_column_int64(row, 0) : 0;

	store_done(row);
	return ms;
}

void stay_load(struct bay *bay, bool is_first_start)
{
	struct bay_live *live = &bay->live;
	bool was_known = live->since_ms && live->announced_sensor != BAY_UNKNOWN;
	sqlite3_stmt *row;

	live->blind_since_ms = was_known && is_first_start ? last_running_ms() : live->since_ms;
	live->seen = was_known ? live->announced_sensor : BAY_UNKNOWN;
	live->seen_since_ms = live->since_ms;

	row = store_query("SELECT sensor, since_ms, exact FROM bay_stays WHERE name = ?",
			  bay->name);
	if (store_row(row)) {
		live->seen = sqlite3_column_int(row, 0);
		live->seen_since_ms = sqlite3_column_int64(row, 1);
		live->is_exact = sqlite3_column_int(row, 2);
	}
	store_done(row);
}

static void on_review(uv_timer_t *unused);

static void review_within(int64_t ms)
{
	ms = ms < MIN_REVIEW_PAUSE_MS ? MIN_REVIEW_PAUSE_MS : ms;
	if (review && review_due_ms <= loop_ms() + ms)
		return;
	review_due_ms = loop_ms() + ms;
	alarm_set(&review, on_review, NULL, ms);
}

/* The time of day. If it has been stepped, the stays move with it and so keep their lengths. */
static int64_t steady_now_ms(void)
{
	int64_t now = wall_ms(), step = now - loop_ms() - clock_offset_ms;
	bool is_stepped = review && llabs(step) >= MIN_CLOCK_STEP_MS;

	clock_offset_ms += step;
	for (size_t i = 0; is_stepped && i < park->bay_count; i++) {
		struct bay_live *live = &park->bays[i].live;

		live->seen_since_ms += step;
		live->blind_since_ms += step;
		live->is_exact = false;
		stay_save(&park->bays[i]);
	}
	if (is_stepped)
		review_within(0);
	return now;
}

static void end_stay(const struct bay *bay, int64_t now, bool is_exact)
{
	int64_t arrived = bay->live.seen_since_ms;

	store_write("INSERT INTO stay_history VALUES (?, ?, ?, ?, ?, ?)", now, bay->name,
		    bay->zone->name, park->types[bay->type], arrived, is_exact);
	usage_leave(bay->zone, NULL, 1, is_exact ? now - arrived : -1);
}

void stay_note(struct bay *bay, enum bay_state sensor)
{
	struct bay_live *live = &bay->live;
	int64_t now = steady_now_ms();
	int64_t gap = live->sensor == BAY_UNKNOWN ? now - live->blind_since_ms : 0;
	bool is_followed = live->seen != BAY_UNKNOWN && gap <= MAX_GAP_MS &&
			   live->seen_since_ms <= now;
	bool is_exact = is_followed && gap <= MAX_EXACT_GAP_MS;

	if (sensor == BAY_UNKNOWN || (is_followed && sensor == live->seen))
		return;
	if (is_followed && sensor == BAY_FREE)
		end_stay(bay, now, is_exact && live->is_exact);
	else if (is_followed)
		usage_arrive(bay->zone, NULL, 1);

	live->seen = sensor;
	live->seen_since_ms = now;
	live->is_exact = is_exact;
	stay_save(bay);
}

/* A @limit_ms of 0 is none. One that is not yet passed will be looked at again. */
static bool is_past(const struct bay *bay, int64_t limit_ms)
{
	int64_t left = bay->live.seen_since_ms + limit_ms - wall_ms();

	if (limit_ms && left > 0)
		review_within(left);
	return limit_ms && left <= 0;
}

static enum alert alert_of(const struct bay *bay)
{
	if (bay->live.sensor == BAY_UNKNOWN || bay->live.hold != NO_HOLD)
		return NO_ALERT;
	if (is_past(bay, bay->zone->max_unchanged_ms))
		return ALERT_STUCK;
	return bay->live.sensor == BAY_OCCUPIED && is_past(bay, bay->max_stay_ms) ? ALERT_OVERSTAY :
										    NO_ALERT;
}

bool stay_judge(struct bay *bay)
{
	enum alert before = bay->live.alert, alert;

	steady_now_ms();
	alert = alert_of(bay);
	if (alert == before)
		return false;
	bay->live.alert = alert;
	zone_add_overstays(bay->zone, (alert == ALERT_OVERSTAY) - (before == ALERT_OVERSTAY));
	if (alert != NO_ALERT)
		journal_add(alert == ALERT_OVERSTAY ? "parking.overstay" : "parking.stuck",
			    bay_json(bay));
	return true;
}

/* It also runs on the hour, when the statistics turn a page. */
static void on_review(uv_timer_t *unused)
{
	static int64_t hour_ends_ms;
	int64_t now = steady_now_ms(), rest = ms_to_next_hour();

	(void)unused;
	alarm_clear(&review);
	if (llabs(now + rest - hour_ends_ms) > MS_PER_MINUTE)
		usage_save_all(park);
	hour_ends_ms = now + rest;
	if (park->zone_count)
		review_within(rest);
	for (size_t i = 0; i < park->bay_count; i++)
		if (stay_judge(&park->bays[i]))
			bay_tell(&park->bays[i]);
}

void stays_start(void)
{
	on_review(NULL);
}

void stays_stop(void)
{
	alarm_clear(&review);
}
