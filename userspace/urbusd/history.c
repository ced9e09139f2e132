// SPDX-License-Identifier: GPL-2.0-only
/* The tables that grow with time: exporting them a page at a time, and purging what is old. */
#include <stdlib.h>
#include <string.h>

#include "daemon.h"
#include "module.h"
#include "store.h"
#include "values.h"

/* Rows looked at in one turn of the loop, whatever a filter makes of them. */
#define ROWS_PER_TURN	1000
#define PURGE_PERIOD_MS	MS_PER_HOUR
#define PURGE_PAUSE_MS	20
/* The key comes first in a page's query, and is not shown. */
#define KEY_COLUMNS	2

struct table {
	struct table *next;
	const struct history *history;
	char *page, *survey, *purge;
};

static const char page_sql[] =
	"SELECT %s, rowid, %s FROM %s WHERE (%s, rowid) > (?, ?) AND %s < ? ORDER BY 1, 2 LIMIT ?";
static const char survey_sql[] =
	"SELECT max(id), total(at < ?2), total(at BETWEEN ?2 AND ?3) FROM "
	"(SELECT rowid AS id, %s AS at FROM %s WHERE rowid > ?1 ORDER BY rowid LIMIT ?4)";
/* The + keeps SQLite from going by the index of times. */
static const char purge_sql[] = "DELETE FROM %s WHERE rowid > ? AND rowid <= ? AND +%s < ?";

static const struct history events = { .table = "events", .time = "time_ms" };
static struct table *tables;

static uv_timer_t purge_timer;
static struct table *purging;
static int64_t purged_to;

static void add_table(const struct history *history)
{
	const char *name = history->table, *time = history->time;
	const char *stored = history->stored ? history->stored : time;
	struct table *table = must_have(calloc(1, sizeof(*table)));

	table->history = history;
	if (history->name)
		table->page = must_have(sqlite3_mprintf(page_sql, time, history->columns, name,
							time, time));
	table->survey = must_have(sqlite3_mprintf(survey_sql, stored, name));
	table->purge = must_have(sqlite3_mprintf(purge_sql, name, stored));
	table->next = tables;
	tables = table;
}

/*
 * Rows are in the order of their writing, so the walk ends at the first that is
 * to be kept. It goes on past rows from the future, written while the clock was wrong.
 */
static bool purge_some(const struct table *table)
{
	int64_t keep_ms = table->history == &events ? daemon_settings->event_retention :
						      daemon_settings->retention;
	int64_t now = wall_ms(), from = purged_to;
	sqlite3_stmt *survey;
	bool old, kept;

	if (!keep_ms)
		return false;
	survey = store_query(table->survey, "llli", from, now - keep_ms, now, ROWS_PER_TURN);
	if (!store_row(survey))
		return false;
	purged_to = sqlite3_column_int64(survey, 0);
	old = sqlite3_column_int(survey, 1);
	kept = sqlite3_column_int(survey, 2);
	store_done(survey);

	if (old && store_write(table->purge, "lll", from, purged_to, now - keep_ms) < 0)
		return false;
	return purged_to > from && !kept;
}

static void on_purge_timer(uv_timer_t *timer)
{
	if (!purging)
		purging = tables;
	if (!purge_some(purging)) {
		purging = purging->next;
		purged_to = 0;
	}
	uv_timer_start(timer, on_purge_timer, purging ? PURGE_PAUSE_MS : PURGE_PERIOD_MS, 0);
}

static void configured(const struct config *config)
{
	const struct history *history;

	(void)config;
	if (!tables) {
		add_table(&events);
		for_each_entry_of(history, histories)
			add_table(history);
		uv_timer_init(uv_default_loop(), &purge_timer);
	}
	/* A pass under way has judged some tables by the old retention. */
	purging = NULL;
	purged_to = 0;
	uv_timer_start(&purge_timer, on_purge_timer, 0, 0);
}

static const struct table *find_table(struct call *call, const char *name)
{
	char known[MESSAGE_SIZE / 2] = "";
	size_t used = 0;

	for (const struct table *table = tables; table; table = table->next) {
		if (table->page && !strcmp(table->history->name, name))
			return table;
		if (table->page && used < sizeof(known))
			used += snprintf(known + used, sizeof(known) - used, " %s",
					 table->history->name);
	}
	call_fail(call, RPC_INVALID_PARAMS, "there is no export '%.100s'; there are:%s", name,
		  known);
	return NULL;
}

static json_t *column_names(sqlite3_stmt *query)
{
	json_t *names = json_array();

	for (int i = KEY_COLUMNS; i < sqlite3_column_count(query); i++)
		json_array_append_new(names, json_string(sqlite3_column_name(query, i)));
	return names;
}

static json_t *column_value(sqlite3_stmt *row, int column)
{
	json_t *value = NULL;

	if (sqlite3_column_type(row, column) == SQLITE_INTEGER)
		value = json_integer(sqlite3_column_int64(row, column));
	else if (sqlite3_column_type(row, column) == SQLITE_FLOAT)
		value = json_real(sqlite3_column_double(row, column));
	else if (sqlite3_column_type(row, column) == SQLITE_TEXT)
		value = json_string((const char *)sqlite3_column_text(row, column));
	return value ? value : json_null();
}

/* A wanted value may be a string or a number, whichever the column holds. */
static bool matches(json_t *value, json_t *wanted)
{
	int64_t number;

	if (json_is_string(wanted) && json_is_integer(value))
		return parse_integer(json_string_value(wanted), &number) &&
		       number == json_integer_value(value);
	if (json_is_string(wanted) && json_is_string(value))
		return !strcasecmp(json_string_value(wanted), json_string_value(value));
	return json_equal(value, wanted);
}

/* Returns NULL if the row does not pass. */
static json_t *filtered_row(sqlite3_stmt *row, json_t *where)
{
	json_t *values = json_array();

	for (int i = KEY_COLUMNS; i < sqlite3_column_count(row); i++) {
		json_t *wanted = json_object_get(where, sqlite3_column_name(row, i));
		json_t *value = column_value(row, i);

		json_array_append_new(values, value);
		if (wanted && !matches(value, wanted)) {
			json_decref(values);
			return NULL;
		}
	}
	return values;
}

static bool check_filters(struct call *call, sqlite3_stmt *query, json_t *where)
{
	char known[MESSAGE_SIZE / 2] = "";
	size_t found = 0, used = 0;

	for (int i = KEY_COLUMNS; i < sqlite3_column_count(query); i++) {
		found += !!json_object_get(where, sqlite3_column_name(query, i));
		if (used < sizeof(known))
			used += snprintf(known + used, sizeof(known) - used, " %s",
					 sqlite3_column_name(query, i));
	}
	if (!where || (json_is_object(where) && found == json_object_size(where)))
		return true;
	call_fail(call, RPC_INVALID_PARAMS, "this export can be filtered only by:%s", known);
	return false;
}

static void reply_with_page(struct call *call, sqlite3_stmt *row, json_t *where)
{
	json_t *rows = json_array();
	json_int_t time = 0, id = 0;
	int count = 0;

	for (; store_row(row); count++) {
		json_t *values = filtered_row(row, where);

		if (values)
			json_array_append_new(rows, values);
		time = sqlite3_column_int64(row, 0);
		id = sqlite3_column_int64(row, 1);
	}

	if (store_query_failed()) {
		json_decref(rows);
		call_fail(call, RPC_STORE_FAILED, "the store cannot be read; see the daemon's log");
		return;
	}
	/* The page may hold rows that this turn has yet to commit. */
	call_reply_when_stored(call, json_pack("{s:o, s:o, s:o?}", "columns", column_names(row),
					       "rows", rows, "cursor", count < ROWS_PER_TURN ?
					       NULL : json_pack("[I, I]", time, id)));
}

static void export(struct call *call, json_t *params)
{
	const char *name, *from = NULL, *to = NULL;
	int64_t from_ms = INT64_MIN, to_ms = INT64_MAX;
	json_t *where = NULL, *cursor = NULL;
	const struct table *table;
	json_int_t time, id = 0;
	sqlite3_stmt *query;

	(void)params;
	if (!call_unpack(call, "{s:s, s?s, s?s, s?o, s?o}", "name", &name, "from", &from, "to", &to,
			 "where", &where, "cursor", &cursor) ||
	    !call_time(call, "from", from, &from_ms) || !call_time(call, "to", to, &to_ms))
		return;

	time = from_ms;
	if (cursor && !json_is_null(cursor) && json_unpack(cursor, "[I, I!]", &time, &id)) {
		call_fail(call, RPC_INVALID_PARAMS, "cursor must be that of the page before");
		return;
	}
	table = find_table(call, name);
	if (!table)
		return;

	query = store_query(table->page, "llli", (int64_t)time, (int64_t)id, to_ms, ROWS_PER_TURN);
	if (!query || check_filters(call, query, where))
		reply_with_page(call, query, where);
}

const struct module history_module = {
	.methods = (const struct method[]){ { "export", export }, {} },
	.configured = configured,
};
