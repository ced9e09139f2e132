// SPDX-License-Identifier: GPL-2.0-only
/*
 * The counts of zones without bay sensors. Memory holds the truth, and writing it is repeated
 * until it succeeds. The store's row says "counting" from before the first reading until a clean
 * stop, so that a crash is noticed without a write for every reading.
 */
#include "parking/parking.h"
#include "store/journal.h"
#include "store/store.h"
#include "text/values.h"

#define RETRY_MS	1000
/* An entry has had this many periods to be read before its exit is called a miscount. */
#define PERIODS_OF_GRACE	3

static struct commit_waiter waiter;
static uv_timer_t *retry;
static bool is_guarded, is_behind;

static void write_count(const struct zone *zone, bool counting)
{
	store_write("REPLACE INTO zone_counts VALUES (?, ?, ?, ?, ?)", zone->name,
		    zone->count.cars, zone->count.is_known, zone->count.miscounts, counting);
}

static void on_commit(struct commit_waiter *unused, bool durable);

static void save(const struct zone *zone)
{
	write_count(zone, true);
	store_wait(&waiter, on_commit);
}

void counts_save(void)
{
	alarm_clear(&retry);
	is_behind = false;
	gates_save();
	for (const struct zone *zone = park->zones; zone->name; zone++)
		if (zone->is_counted)
			save(zone);
}

static void on_retry(uv_timer_t *unused)
{
	(void)unused;
	counts_save();
}

static void on_commit(struct commit_waiter *unused, bool durable)
{
	(void)unused;
	is_behind |= !durable;
	is_guarded |= !is_behind;
	if (is_behind && !retry)
		alarm_set(&retry, on_retry, NULL, RETRY_MS);
}

bool counts_are_guarded(void)
{
	return is_guarded;
}

void count_retally(struct zone *zone)
{
	int64_t tally[BAY_STATES] = {}, cars = zone->count.cars;

	if (zone->hold != NO_HOLD) {
		tally[zone->hold] = zone->capacity;
	} else if (!zone->count.is_known || zone->awaited_counter || zone->failed_counter) {
		tally[BAY_UNKNOWN] = zone->capacity;
	} else {
		tally[BAY_OCCUPIED] = cars < 0 ? 0 : cars < zone->capacity ? cars : zone->capacity;
		tally[BAY_FREE] = zone->capacity - tally[BAY_OCCUPIED];
	}

	for (int state = 0; state < BAY_STATES; state++)
		zone_add(zone, STANDARD_TYPE, state, tally[state] - zone->tally[state],
			 !!zone->awaited_counter - zone->awaited);
}

static void note(const struct zone *zone, const char *what, const char *counter,
		 const char *reason)
{
	store_write("INSERT INTO count_history VALUES (?, ?, ?, ?, ?, ?)",
		    wall_ms(), zone->name, what, counter, reason,
		    sql_integer_or_null(zone->count.is_known, zone->count.cars));
	save(zone);
}

void count_doubt(struct zone *zone, const char *counter, const char *reason)
{
	zone->count.miscounts++;
	note(zone, "miscount", counter, reason);
	journal_add("parking.miscount",
		    json_pack("{s:s, s:s?, s:s, s:o, s:I}", "zone", zone->name, "counter", counter,
			      "reason", reason, "cars",
			      json_count(zone->count.is_known, zone->count.cars), "miscounts",
			      (json_int_t)zone->count.miscounts));
	count_retally(zone);
}

void count_lose(struct zone *zone, const char *counter, const char *reason)
{
	if (!zone->count.is_known)
		return;
	zone->count.is_known = false;
	count_doubt(zone, counter, reason);
}

void count_add(struct zone *zone, int cars)
{
	struct count *count = &zone->count;
	int64_t now = loop_ms();

	/* The passages still belong in its statistics. */
	if (!count->is_known && cars)
		count_retally(zone);
	if (!count->is_known)
		return;
	if (count->cars >= 0 || zone->awaited_counter || zone->failed_counter)
		count->negative_since = now;

	count->cars += cars;
	if (count->cars < 0 &&
	    now - count->negative_since > zone->longest_period_ms * PERIODS_OF_GRACE) {
		count->cars = 0;
		count_doubt(zone, NULL, "more cars left than were in");
	} else if (cars) {
		save(zone);
		count_retally(zone);
	}
}

void count_correct(struct zone *zone, int64_t cars)
{
	journal_add("parking.correction",
		    json_pack("{s:s, s:I, s:o}", "zone", zone->name, "cars", (json_int_t)cars,
			      "was", json_count(zone->count.is_known, zone->count.cars)));
	zone->count = (struct count){ .cars = cars, .is_known = true };
	note(zone, "correction", NULL, NULL);
	count_retally(zone);
}

static void load_count(struct zone *zone)
{
	const struct zone_settings *settings = zone->section->values;
	sqlite3_stmt *row = store_query("SELECT cars, known, miscounts, counting FROM zone_counts "
					"WHERE zone = ?", zone->name);
	bool was_counting = false;

	if (store_row(row)) {
		zone->count.cars = sqlite3_column_int64(row, 0);
		zone->count.is_known = sqlite3_column_int(row, 1);
		zone->count.miscounts = sqlite3_column_int64(row, 2);
		was_counting = sqlite3_column_int(row, 3);
	}
	store_done(row);

	/* A count that was lost has a miscount, and is not what it was at the beginning. */
	zone->is_initial = !zone->count.is_known && !zone->count.miscounts &&
			   !store_query_failed() && config_has(zone->section, "initial");
	if (zone->count.is_known && was_counting)
		count_doubt(zone, NULL, "counting was cut off, perhaps during a reading");
	else if (zone->is_initial)
		zone->count = (struct count){ .cars = settings->initial, .is_known = true };
}

/* Returns the zone as it was under another name, or NULL. */
static const struct zone *follow_rename(const struct car_park *old, const struct zone *zone)
{
	static const char *const renames[] = {
		"UPDATE OR REPLACE zone_counts SET zone = ? WHERE zone = ?",
		"UPDATE OR REPLACE holds SET name = ? WHERE is_zone AND name = ?",
		"UPDATE zone_gates SET zone = ? WHERE zone = ?",
	};
	const struct zone *before = renamed_zone(old, zone);

	for (size_t i = 0; before && i < sizeof(renames) / sizeof(*renames); i++)
		store_write(renames[i], zone->name, before->name);
	return before;
}

void counts_start(struct car_park *old)
{
	for (struct zone *zone = park->zones; zone->name; zone++) {
		const struct zone *before = find_zone(old, zone->name);

		if (!zone->is_counted)
			continue;
		if (!before)
			before = follow_rename(old, zone);
		if (before && before->is_counted) {
			zone->count = before->count;
			zone->hold = before->hold;
		} else {
			is_guarded = false;
		}
		if (!zone->count.is_known && !zone->count.miscounts)
			load_count(zone);
	}
	gates_load();
	counts_save();
}

void counts_stop(void)
{
	for (const struct zone *zone = park->zones; zone->name; zone++)
		if (zone->is_counted)
			write_count(zone, false);
}
