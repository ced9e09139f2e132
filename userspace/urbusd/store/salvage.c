// SPDX-License-Identifier: GPL-2.0-only
/* Copies every row that can be reached into a new store, whose indexes are thereby made afresh. */
#include <stdlib.h>
#include <string.h>

#include "cli/output.h"
#include "store/damage.h"
#include "store/store.h"

enum copied { COPIED_ALL, COPIED_SOME, COPY_FAILED };

struct copy {
	sqlite3 *source, *target;
	sqlite3_stmt *insert;
	int64_t rows;
};

/* Whatever the file holds: this build may lack the module that made a table. */
static const char tables_sql[] =
	"SELECT name, sql FROM sqlite_master WHERE type = 'table' AND name != 'store' AND "
	"(name = 'sqlite_sequence' OR name NOT LIKE 'sqlite%') ORDER BY name = 'sqlite_sequence'";

/* Each copied counter was inserted beside the one that copying its table has made. */
static const char finishing_sql[] =
	"DELETE FROM sqlite_sequence WHERE rowid NOT IN (SELECT id FROM (SELECT rowid AS id, "
	"max(seq) FROM sqlite_sequence GROUP BY name)); COMMIT; PRAGMA journal_mode = DELETE";

static sqlite3_stmt *prepare(sqlite3 *database, const char *format, const char *name,
			     const char *more)
{
	char *sql = must_have(sqlite3_mprintf(format, name, more));
	sqlite3_stmt *statement = NULL;

	sqlite3_prepare_v2(database, sql, -1, &statement, NULL);
	sqlite3_free(sql);
	return statement;
}

/* Leaves @rowid, if that is set, after the last row copied. */
static enum copied copy_rows(struct copy *copy, sqlite3_stmt *query, int64_t *rowid)
{
	int result, count = sqlite3_bind_parameter_count(copy->insert);
	bool is_sound = true;

	while (is_sound && (result = sqlite3_step(query)) == SQLITE_ROW) {
		if (rowid) {
			is_sound = sqlite3_column_int64(query, count) >= *rowid;
			*rowid = is_sound ? sqlite3_column_int64(query, count) + 1 : *rowid;
		}
		for (int i = 0; i < count; i++)
			sqlite3_bind_value(copy->insert, i + 1, sqlite3_column_value(query, i));
		if (sqlite3_step(copy->insert) != SQLITE_DONE)
			return COPY_FAILED;
		sqlite3_reset(copy->insert);
		copy->rows += sqlite3_changes(copy->target);
	}
	sqlite3_reset(query);
	return is_sound && result == SQLITE_DONE ? COPIED_ALL : COPIED_SOME;
}

static enum copied copy_by_rowid(struct copy *copy, const char *name, sqlite3_stmt *query)
{
	enum copied outcome = COPIED_ALL, part;
	int64_t rowid = INT64_MIN;

	do {
		int64_t from = rowid;

		sqlite3_bind_int64(query, 1, rowid);
		part = copy_rows(copy, query, &rowid);
		if (part != COPIED_SOME)
			return part == COPY_FAILED ? part : outcome;
		outcome = COPIED_SOME;
		rowid = first_readable_row(copy->source, name, rowid < 0 ? 1 :
					   rowid + (rowid == from));
	} while (rowid);
	return outcome;
}

/* A table without rowids is read from both of its ends. */
static enum copied copy_by_scanning(struct copy *copy, sqlite3_stmt *query)
{
	enum copied outcome = copy_rows(copy, query, NULL);

	if (outcome != COPIED_SOME)
		return outcome;
	sql_run(copy->source, "PRAGMA reverse_unordered_selects = ON");
	outcome = copy_rows(copy, query, NULL);
	sql_run(copy->source, "PRAGMA reverse_unordered_selects = OFF");
	return outcome == COPY_FAILED ? outcome : COPIED_SOME;
}

static enum copied copy_table(struct copy *copy, const char *name)
{
	sqlite3_stmt *scan = prepare(copy->source, "SELECT * FROM \"%w\" NOT INDEXED", name, NULL);
	sqlite3_stmt *walk = prepare(copy->source, "SELECT *, rowid FROM \"%w\" WHERE rowid >= ? "
				     "ORDER BY rowid", name, NULL);
	char marks[WORD_LIST_SIZE] = "";
	enum copied outcome = COPIED_SOME;

	for (int i = 0; i < sqlite3_column_count(scan); i++)
		append_word(marks, "?");
	copy->insert = prepare(copy->target, "INSERT OR IGNORE INTO \"%w\" VALUES (%s)", name,
			       marks);
	copy->rows = 0;
	if (copy->insert)
		outcome = walk ? copy_by_rowid(copy, name, walk) : copy_by_scanning(copy, scan);

	sqlite3_finalize(copy->insert);
	sqlite3_finalize(walk);
	sqlite3_finalize(scan);
	return outcome;
}

static void tell(json_t *result, const char *name, int64_t rows, bool is_whole)
{
	if (result)
		json_object_set_new(json_object_get(result, "tables"), name,
				    json_pack("{s:I, s:b}", "rows", (json_int_t)rows, "damaged",
					      !is_whole));
	else if (!is_whole)
		printf("%s is damaged; %lld rows were saved\n", name, (long long)rows);
}

/* If the counter of events is lost, their numbers may be used again: that needs a new identity. */
static bool copy_tables(struct copy *copy, sqlite3_stmt *table, bool keep_identity, json_t *result)
{
	enum copied outcome = COPIED_SOME;
	sqlite3_stmt *update;
	int64_t unused;

	json_object_set_new(result, "tables", json_object());
	do {
		const char *name = (const char *)sqlite3_column_text(table, 0) ?: "";

		/* This fails for those that the modules have made already. */
		sql_run(copy->target, (const char *)sqlite3_column_text(table, 1));
		outcome = copy_table(copy, name);
		if (outcome == COPY_FAILED)
			return false;
		tell(result, name, copy->rows, outcome == COPIED_ALL);
	} while (sqlite3_step(table) == SQLITE_ROW);

	if (keep_identity &&
	    sql_read_number(copy->source, "SELECT seq FROM sqlite_sequence", &unused)) {
		update = prepare(copy->source, "SELECT identity FROM store", NULL, NULL);
		copy->insert = prepare(copy->target, "UPDATE store SET identity = ?", NULL, NULL);
		outcome = copy_rows(copy, update, NULL);
		sqlite3_finalize(copy->insert);
		sqlite3_finalize(update);
	}
	return outcome != COPY_FAILED && sql_run(copy->target, finishing_sql);
}

bool salvage_rows(const char *from, const char *to, bool keep_identity, json_t *result)
{
	sqlite3_stmt *table = NULL;
	struct copy copy = {};
	bool good = false;

	/* writable_schema makes SQLite put up with a file that has been cut short. */
	if (!sqlite3_open_v2(from, &copy.source, SQLITE_OPEN_READONLY, NULL) &&
	    sql_run(copy.source, "PRAGMA writable_schema = ON; PRAGMA cell_size_check = ON; BEGIN"))
		table = prepare(copy.source, "%s", tables_sql, NULL);

	if (!table || sqlite3_step(table) != SQLITE_ROW) {
		report("cannot read the tables of %s: %s; restore a backup", from,
		       sqlite3_errmsg(copy.source));
	} else if (!sqlite3_open(to, &copy.target) && schema_prepare(copy.target, to)) {
		/* Without a log, it needs room for only one copy. */
		good = sql_run(copy.target, "PRAGMA journal_mode = OFF; BEGIN") &&
		       copy_tables(&copy, table, keep_identity, result);
		if (!good)
			report("cannot write %s; if its disk is full, add --backup with a file on "
			       "another", to);
	}
	sqlite3_finalize(table);
	sqlite3_close(copy.target);
	sqlite3_close(copy.source);
	return good;
}
