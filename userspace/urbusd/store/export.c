// SPDX-License-Identifier: GPL-2.0-only
/* The method export: the histories, a page at a time. */
#include <stdlib.h>
#include <string.h>

#include "module.h"
#include "store/store.h"
#include "text/values.h"

/* Rows looked at in one turn of the loop, whatever a filter makes of them. */
#define ROWS_PER_TURN	1000
/* The key comes first in a page's query, and is not shown. */
#define KEY_COLUMNS	2

struct table {
	STAILQ_ENTRY(table) entry;
	const char *name;
	char *page;
};

struct request {
	struct commit_waiter waiter;
	struct call *call;
	const struct table *table;
	json_t *where;
	int64_t time, id, to_ms;
};

static const char page_sql[] =
	"SELECT %s, rowid, %s FROM %s WHERE (%s, rowid) > (?, ?) AND %s < ? ORDER BY 1, 2 LIMIT ?";

static STAILQ_HEAD(, table) tables = STAILQ_HEAD_INITIALIZER(tables);

/* The store knows a statement by the address of its text, so that is made only once. */
static void add_tables(void)
{
	const struct history *history;

	for_each_entry_of(history, histories) {
		struct table *table = must_have(malloc(sizeof(*table)));
		const char *time = history->time;
		char *page = sqlite3_mprintf(page_sql, time, history->columns, history->table, time,
					     time);

		*table = (struct table){ .name = history->name, .page = must_have(page) };
		STAILQ_INSERT_TAIL(&tables, table, entry);
	}
}

static const struct table *find_table(struct call *call, const char *name)
{
	char known[WORD_LIST_SIZE] = "";
	const struct table *table;

	if (STAILQ_EMPTY(&tables))
		add_tables();
	STAILQ_FOREACH(table, &tables, entry) {
		if (!strcmp(table->name, name))
			return table;
		append_word(known, table->name);
	}
	call_fail(call, RPC_INVALID_PARAMS, "there is no export '%.100s'; there are: %s", name,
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
	const char *text = json_string_value(wanted);
	double number = json_number_value(wanted);
	int64_t whole = json_integer_value(wanted);

	if (json_is_string(value))
		return text && !strcasecmp(text, json_string_value(value));
	if (json_is_integer(value) &&
	    (text ? parse_integer(text, &whole) : json_is_integer(wanted)))
		return whole == json_integer_value(value);
	if (json_is_number(value) && (text ? parse_number(text, &number) : json_is_number(wanted)))
		return number == json_number_value(value);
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
	char known[WORD_LIST_SIZE] = "";
	size_t found = 0;

	for (int i = KEY_COLUMNS; i < sqlite3_column_count(query); i++) {
		found += !!json_object_get(where, sqlite3_column_name(query, i));
		append_word(known, sqlite3_column_name(query, i));
	}
	if (!where || (json_is_object(where) && found == json_object_size(where)))
		return true;
	call_fail(call, RPC_INVALID_PARAMS, "this export can be filtered only by: %s", known);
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
		call_fail(call, RPC_STORE_FAILED, "%s",
			  store_met_damage() ? "the database is damaged there; " SALVAGE_ADVICE :
					       "the database cannot be read; see the daemon's log");
		return;
	}
	call_reply(call, json_pack("{s:o, s:o, s:o?}", "columns", column_names(row), "rows", rows,
				   "cursor", count < ROWS_PER_TURN ? NULL :
				   json_pack("[I, I]", time, id)));
}

/* Straight after a commit, so that it shows only what is on the disk, and risks no writes. */
static void read_page(struct commit_waiter *waiter, bool durable)
{
	struct request *request = (struct request *)waiter;
	sqlite3_stmt *query = store_query(request->table->page, request->time, request->id,
					  request->to_ms, ROWS_PER_TURN);

	(void)durable;
	if (!query || check_filters(request->call, query, request->where))
		reply_with_page(request->call, query, request->where);
	free(request);
}

static void export(struct call *call, json_t *params)
{
	const char *name, *from = NULL, *to = NULL;
	int64_t from_ms = INT64_MIN, to_ms = INT64_MAX;
	json_t *where = NULL, *cursor = NULL;
	const struct table *table;
	json_int_t time, id = 0;
	struct request *request;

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

	request = must_have(malloc(sizeof(*request)));
	*request = (struct request){ {}, call, table, where, time, id, to_ms };
	store_wait_first(0, &request->waiter, read_page);
}

const struct module export_module = {
	.methods = (const struct method[]){ { "export", export }, {} },
};
