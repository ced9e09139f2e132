// SPDX-License-Identifier: GPL-2.0-only
/*
 * Purges what is old. Rows age only while the daemon sees the clock go by, so that one which
 * leaps years ahead does not erase the history. The table clock_spans holds what it has seen.
 *
 * Each step is a transaction of its own, so that writes which fail for lack of space cannot
 * undo it. An hourly pass goes through the tables; between passes, when_full may drop rows early.
 */
#include <stdlib.h>
#include <sys/param.h>

#include "core/daemon.h"
#include "core/turn.h"
#include "module.h"
#include "store/journal.h"
#include "store/retention.h"
#include "store/space.h"
#include "store/store.h"
#include "system/log.h"
#include "text/values.h"

#define ROWS_PER_TURN	1000
#define FEWEST_ROWS	16
#define DROPPED_AT_ONCE	250
#define GROWTH_WINDOW_MS	(3 * MS_PER_DAY)
#define PERIOD_MS	MS_PER_HOUR
#define PERIOD_WHEN_FULL_MS	(20 * MS_PER_SECOND)
#define PAUSE_MS	20
/* A step of the clock, or an absence of the daemon, counts as time if it is no longer than this. */
#define LONGEST_STEP_MS	MS_PER_DAY

struct table {
	SLIST_ENTRY(table) entry;
	const int64_t *retention;
	const char *name;
	char *survey, *purge;
	/* For dropping: the rows up to this one are damaged, and those up to @drop_to are next. */
	int64_t damaged_to, drop_to;
};

static const char survey_sql[] =
	"SELECT max(id), total(at < ?2), min(iif(at BETWEEN ?2 AND ?3, id, NULL)), max(at), "
	"count(*) FROM "
	"(SELECT rowid AS id, %s AS at FROM %s WHERE rowid >= ?1 + 1 ORDER BY rowid LIMIT ?4)";
/* The + keeps SQLite from going by the index of times. */
static const char purge_sql[] = "DELETE FROM %s WHERE rowid >= ? + 1 AND rowid <= ? AND +%s < ?";
static const char spans_sql[] =
	"SELECT from_ms, to_ms FROM clock_spans WHERE from_ms <= ? ORDER BY from_ms DESC";

static int64_t history_retention, event_retention;
static SLIST_HEAD(, table) tables;

static uv_timer_t timer;
static struct commit_waiter waiter;
static struct table *purging;
static int64_t purged_to, next_pass_ms, next_drop_ms;
/* Halved whenever the disk cannot take that many. */
static int batch = ROWS_PER_TURN;
/* Since the last event about it. */
static int64_t dropped_rows, dropped_to_ms;
static enum space_level announced;

static void add_table(const char *name, const char *stored, const int64_t *retention)
{
	struct table *table = must_have(malloc(sizeof(*table)));

	*table = (struct table){
		.retention = retention,
		.name = name,
		.survey = must_have(sqlite3_mprintf(survey_sql, stored, name)),
		.purge = must_have(sqlite3_mprintf(purge_sql, name, stored)),
	};
	SLIST_INSERT_HEAD(&tables, table, entry);
}

static void note_clock(void)
{
	int64_t now = wall_ms(), from = now, to = now;
	sqlite3_stmt *span = store_query(spans_sql, now);
	char text[TIME_TEXT_SIZE];

	if (store_row(span)) {
		from = sqlite3_column_int64(span, 0);
		to = sqlite3_column_int64(span, 1);
	}
	store_done(span);
	if (store_query_failed() || to > now)
		return;

	if (to < now - LONGEST_STEP_MS) {
		log_limited(LEVEL_WARNING,
			    "the clock was last seen at %s; retention leaves out the time since",
			    format_time(to, text));
		from = now;
	}
	store_write_alone("REPLACE INTO clock_spans VALUES (?, ?)", from, now);
}

/* Goes back from @time by @age, over the spans alone. All before the first one counts. */
static int64_t time_before(int64_t time, int64_t age)
{
	sqlite3_stmt *span = store_query(spans_sql, time);
	bool has_any = false;

	while (store_row(span)) {
		int64_t from = sqlite3_column_int64(span, 0), to = sqlite3_column_int64(span, 1);

		has_any = true;
		time = to < time ? to : time;
		if (time - age >= from)
			break;
		age -= time - from;
		time = from;
	}
	store_done(span);
	return has_any && !store_query_failed() ? time - age : INT64_MIN;
}

/* Returns the number deleted, or -1. */
static int delete_rows(const struct table *table, int64_t from, int64_t to, int64_t before_ms)
{
	int count = store_write_alone(table->purge, from, to, before_ms);

	if (count < 0 && !store_met_damage())
		batch /= 2;
	return count;
}

/* What lies near damage stays until the store is salvaged. Returns the rowid to go on after. */
static int64_t pass_damage(const struct table *table, int64_t from)
{
	return store_skip_damage(table->name, from + batch) - 1;
}

/*
 * Rows are in the order of their writing, so the walk ends at the first that is
 * to be kept: any later one that looks old was written while the clock was behind.
 * It goes on past rows from the future, written while the clock was ahead.
 */
static bool purge_some(const struct table *table)
{
	int64_t now = wall_ms(), from = purged_to, limit;
	sqlite3_stmt *survey;
	bool old, kept;

	if (!*table->retention)
		return false;
	limit = time_before(now, *table->retention);
	survey = store_query(table->survey, from, limit, now, batch);
	if (!store_row(survey)) {
		purged_to = store_met_damage() ? pass_damage(table, from) : from;
		return purged_to > from;
	}
	old = sqlite3_column_int(survey, 1);
	kept = sqlite3_column_type(survey, 2) != SQLITE_NULL;
	purged_to = sqlite3_column_int64(survey, kept ? 2 : 0);
	store_done(survey);

	if (old && delete_rows(table, from, purged_to, limit) < 0 && !store_met_damage()) {
		purged_to = from;
		return batch >= FEWEST_ROWS;
	}
	return purged_to > from && !kept;
}

/* The time up to which all the tables may be cut, so that one of them loses @rows. */
static int64_t choose_cut(int rows)
{
	int64_t cut = INT64_MAX;
	struct table *table;

	SLIST_FOREACH(table, &tables, entry) {
		sqlite3_stmt *survey = store_query(table->survey, table->damaged_to, 0, 0, rows);

		table->drop_to = 0;
		if (store_row(survey)) {
			table->drop_to = sqlite3_column_int64(survey, 0);
			if (sqlite3_column_int(survey, 4) == rows)
				cut = MIN(cut, sqlite3_column_int64(survey, 3));
		} else if (store_met_damage()) {
			table->damaged_to = pass_damage(table, table->damaged_to);
		}
		store_done(survey);
	}
	return cut;
}

/* Returns whether it is worth going on. */
static bool drop_oldest(void)
{
	int64_t cut = choose_cut(MIN(batch, DROPPED_AT_ONCE));
	struct table *table;

	if (cut == INT64_MAX)
		return false;
	SLIST_FOREACH(table, &tables, entry) {
		int count = delete_rows(table, table->damaged_to, table->drop_to, cut + 1);

		if (count < 0 && !store_met_damage())
			return batch >= FEWEST_ROWS;
		if (count < 0)
			table->damaged_to = table->drop_to;
		else
			dropped_rows += count;
	}
	dropped_to_ms = MAX(dropped_to_ms, cut);
	return true;
}

/* Once begun, it goes on to twice the margin. */
static bool must_drop(void)
{
	return daemon_settings->when_full == WHEN_FULL_DROP_OLDEST && loop_ms() >= next_drop_ms &&
	       space.room < (dropped_rows ? 2 : 1) * space.margin;
}

static bool is_full(void)
{
	return space.level == SPACE_FULL || store_problem();
}

static int64_t ms_until_pass(void)
{
	return next_pass_ms - (is_full() ? PERIOD_MS - PERIOD_WHEN_FULL_MS : 0) - loop_ms();
}

/* After each pass, when the store is at its smallest. One that has shrunk starts afresh. */
static void note_growth(void)
{
	int64_t now = wall_ms();
	sqlite3_stmt *oldest;

	store_write_alone("DELETE FROM store_growth WHERE time_ms NOT BETWEEN ? AND ? OR "
			  "used_bytes > ?", now - GROWTH_WINDOW_MS, now, space.used);
	if (!is_full())
		store_write_alone("REPLACE INTO store_growth VALUES (?, ?)", now, space.used);
	oldest = store_query("SELECT * FROM store_growth ORDER BY time_ms");
	if (store_row(oldest)) {
		space.sample_ms = sqlite3_column_int64(oldest, 0);
		space.sample_used = sqlite3_column_int64(oldest, 1);
	}
	store_done(oldest);
	store_review();
	announced = MIN(announced, space.level);
}

static void continue_pass(void)
{
	if (!purging) {
		next_pass_ms = loop_ms() + PERIOD_MS;
		note_clock();
		purging = SLIST_FIRST(&tables);
	} else {
		if (purge_some(purging))
			return;
		purging = SLIST_NEXT(purging, entry);
	}
	purged_to = 0;
	batch = ROWS_PER_TURN;
	if (!purging)
		note_growth();
}

static void announce(void)
{
	char time[TIME_TEXT_SIZE];

	if (dropped_rows) {
		log_limited(LEVEL_WARNING, "to make room, the history up to %s was dropped",
			    format_time(dropped_to_ms, time));
		journal_add("daemon.history-dropped",
			    json_pack("{s:I, s:s}", "rows", (json_int_t)dropped_rows, "to", time));
	}
	dropped_rows = 0;
	dropped_to_ms = 0;

	if (space.level <= announced)
		return;
	announced = space.level;
	log_at(LEVEL_WARNING, "%s", space_problem());
	if (space.level == SPACE_FILLING)
		journal_add("daemon.store-filling", json_pack("{s:s}", "problem", space_problem()));
}

static void on_timer(uv_timer_t *unused);

static void step(struct commit_waiter *unused, bool durable)
{
	int64_t pause = PAUSE_MS;

	(void)unused;
	(void)durable;
	if (!store_is_idle()) {
		store_wait(&waiter, step);
		return;
	}
	if (purging || ms_until_pass() <= 0) {
		continue_pass();
	} else if (must_drop() && drop_oldest()) {
		uv_timer_start(&timer, on_timer, 1, 0);
		return;
	} else if (must_drop()) {
		batch = ROWS_PER_TURN;
		next_drop_ms = loop_ms() + MS_PER_SECOND;
	}

	/* At once, since a further step would force another commit. */
	if (!purging && !must_drop()) {
		announce();
		pause = MAX(ms_until_pass(), 1);
	}
	uv_timer_start(&timer, on_timer, pause, 0);
}

static void on_timer(uv_timer_t *unused)
{
	(void)unused;
	store_wait(&waiter, step);
}

void retention_review(void)
{
	if (timer.loop && uv_timer_get_due_in(&timer) > PAUSE_MS &&
	    (must_drop() || space.level > announced ||
	     (is_full() && uv_timer_get_due_in(&timer) > PERIOD_WHEN_FULL_MS)))
		uv_timer_start(&timer, on_timer, 0, 0);
}

static void configured(const struct config *config)
{
	const struct history *history;

	(void)config;
	if (SLIST_EMPTY(&tables)) {
		add_table("events", "time_ms", &event_retention);
		for_each_entry_of(history, histories)
			add_table(history->table, history->stored ?: history->time,
				  &history_retention);
		uv_timer_init(uv_default_loop(), &timer);
	}
	history_retention = daemon_settings->retention;
	event_retention = daemon_settings->event_retention;

	/* A pass under way has judged some tables by the old retention. */
	purging = NULL;
	next_pass_ms = 0;
	uv_timer_start(&timer, on_timer, 0, 0);
}

const struct module retention_module = {
	.schema = "CREATE TABLE IF NOT EXISTS clock_spans (from_ms INTEGER PRIMARY KEY, "
		  "to_ms INTEGER NOT NULL)",
	.configured = configured,
};
