// SPDX-License-Identifier: GPL-2.0-only
/*
 * Purges what is old. Rows age only while the daemon sees the clock go by, so that one which
 * leaps years ahead does not erase the history. The table clock_spans holds what it has seen.
 */
#include <stdlib.h>

#include "core/daemon.h"
#include "module.h"
#include "store/store.h"
#include "system/log.h"
#include "text/values.h"

#define ROWS_PER_TURN	1000
#define PERIOD_MS	MS_PER_HOUR
#define PAUSE_MS	20
/* A step of the clock, or an absence of the daemon, counts as time if it is no longer than this. */
#define LONGEST_STEP_MS	MS_PER_DAY

struct table {
	SLIST_ENTRY(table) entry;
	const int64_t *retention;
	char *survey, *purge;
};

static const char survey_sql[] =
	"SELECT max(id), total(at < ?2), min(iif(at BETWEEN ?2 AND ?3, id, NULL)) FROM "
	"(SELECT rowid AS id, %s AS at FROM %s WHERE rowid > ?1 ORDER BY rowid LIMIT ?4)";
/* The + keeps SQLite from going by the index of times. */
static const char purge_sql[] = "DELETE FROM %s WHERE rowid > ? AND rowid <= ? AND +%s < ?";
static const char spans_sql[] =
	"SELECT from_ms, to_ms FROM clock_spans WHERE from_ms <= ? ORDER BY from_ms DESC";

static int64_t history_retention, event_retention;
static SLIST_HEAD(, table) tables;

static uv_timer_t timer;
static struct table *purging;
static int64_t purged_to;

static void add_table(const char *name, const char *stored, const int64_t *retention)
{
	struct table *table = must_have(malloc(sizeof(*table)));

	*table = (struct table){
		.retention = retention,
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
	store_write("REPLACE INTO clock_spans VALUES (?, ?)", from, now);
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
	survey = store_query(table->survey, from, limit, now, ROWS_PER_TURN);
	if (!store_row(survey))
		return false;
	old = sqlite3_column_int(survey, 1);
	kept = sqlite3_column_type(survey, 2) != SQLITE_NULL;
	purged_to = sqlite3_column_int64(survey, kept ? 2 : 0);
	store_done(survey);

	if (old && store_write(table->purge, from, purged_to, limit) < 0)
		return false;
	return purged_to > from && !kept;
}

/* The clock is noted in a turn of its own, so that a full disk does not undo a purge with it. */
static void on_timer(uv_timer_t *unused)
{
	(void)unused;
	if (!purging) {
		note_clock();
		purging = SLIST_FIRST(&tables);
	} else if (!purge_some(purging)) {
		purging = SLIST_NEXT(purging, entry);
		purged_to = 0;
	}
	uv_timer_start(&timer, on_timer, purging ? PAUSE_MS : PERIOD_MS, 0);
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
	purged_to = 0;
	uv_timer_start(&timer, on_timer, 0, 0);
}

const struct module retention_module = {
	.schema = "CREATE TABLE IF NOT EXISTS clock_spans (from_ms INTEGER PRIMARY KEY, "
		  "to_ms INTEGER NOT NULL)",
	.configured = configured,
};
