// SPDX-License-Identifier: GPL-2.0-only
/* What the bridge must know after a restart, in an SQLite file of its own. */
#include <stdlib.h>
#include <string.h>

#include <sqlite3.h>

#include "bridge.h"
#include "log.h"

/* "urbm", in SQLite's application_id. */
#define APPLICATION_ID	0x7572626d
#define SCHEMA_VERSION	1

static const char schema[] =
	"BEGIN; PRAGMA application_id = %d; PRAGMA user_version = %d;\n"
	"CREATE TABLE bridge (root TEXT, store TEXT, seq INTEGER, forgotten_ms INTEGER);\n"
	"CREATE TABLE retained (topic TEXT PRIMARY KEY, thing TEXT) WITHOUT ROWID;\n"
	"CREATE TABLE commands (id TEXT PRIMARY KEY, expires_ms INTEGER, answer TEXT,\n"
	"delivered INTEGER DEFAULT 0);\n"
	"CREATE INDEX commands_by_expiry ON commands (expires_ms);\n"
	"INSERT INTO bridge VALUES (%Q, '', 0, 0); COMMIT";

static sqlite3 *database;

/* Objects are stored as their JSON. */
static void bind_value(sqlite3_stmt *statement, int index, const json_t *value)
{
	if (json_is_integer(value))
		sqlite3_bind_int64(statement, index, json_integer_value(value));
	else if (json_is_string(value))
		sqlite3_bind_text(statement, index, json_string_value(value), -1, SQLITE_STATIC);
	else
		sqlite3_bind_text(statement, index, json_dumps(value, JSON_COMPACT), -1, free);
}

static json_t *row_of(sqlite3_stmt *statement)
{
	json_t *row = json_array();

	for (int i = 0; i < sqlite3_column_count(statement); i++) {
		json_t *value = sqlite3_column_type(statement, i) == SQLITE_INTEGER ?
				json_integer(sqlite3_column_int64(statement, i)) :
				json_string((const char *)sqlite3_column_text(statement, i));

		json_array_append_new(row, value ? value : json_null());
	}
	return row;
}

json_t *memory_read(const char *sql, json_t *values)
{
	sqlite3_stmt *statement = NULL;
	int result = sqlite3_prepare_v2(database, sql, -1, &statement, NULL);
	json_t *rows = json_array();

	for (size_t i = 0; statement && i < json_array_size(values); i++)
		bind_value(statement, (int)i + 1, json_array_get(values, i));
	while (result == SQLITE_OK || result == SQLITE_ROW) {
		result = sqlite3_step(statement);
		if (result == SQLITE_ROW)
			json_array_append_new(rows, row_of(statement));
	}
	if (result != SQLITE_DONE) {
		log_limited("cannot use %s: %s; %s", settings.state, sqlite3_errmsg(database),
			    result == SQLITE_BUSY ? "each urbus-mqtt needs its own --state" :
						    "check its disk and permissions");
		json_decref(rows);
		rows = NULL;
	}
	sqlite3_finalize(statement);
	json_decref(values);
	return rows;
}

bool memory_write(const char *sql, json_t *values)
{
	json_t *rows = memory_read(sql, values);
	bool good = rows;

	json_decref(rows);
	return good;
}

/* The rest is not flushed: losing it to a power cut only means publishing something again. */
bool memory_write_durably(const char *sql, json_t *values)
{
	bool good = memory_write("PRAGMA synchronous = FULL", NULL);

	good = memory_write(sql, values) && good;
	memory_write("PRAGMA synchronous = NORMAL", NULL);
	return good;
}

static bool create(void)
{
	char *sql = must_have(sqlite3_mprintf(schema, APPLICATION_ID, SCHEMA_VERSION,
					      settings.root));
	bool good = sqlite3_exec(database, sql, NULL, NULL, NULL) == SQLITE_OK;

	if (!good)
		report("cannot write %s: %s", settings.state, sqlite3_errmsg(database));
	sqlite3_free(sql);
	return good;
}

static bool is_of_this_site(void)
{
	json_t *rows = memory_read("SELECT root FROM bridge", NULL);
	const char *root = "";
	bool good = !json_unpack(rows, "[[s]]", &root) && !strcmp(root, settings.root);

	if (rows && !good)
		report("%s belongs to %s; name another --state for %s", settings.state, root,
		       settings.root);
	json_decref(rows);
	return good;
}

bool memory_open(void)
{
	int application, version, tables;
	json_t *rows;
	bool good;

	if (sqlite3_open(settings.state, &database) != SQLITE_OK) {
		report("cannot open %s; give this user its folder, or name another --state",
		       settings.state);
		return false;
	}
	if (!memory_write("PRAGMA locking_mode = EXCLUSIVE", NULL))
		return false;

	rows = memory_read("SELECT *, (SELECT count(*) FROM sqlite_master)\n"
			   "FROM pragma_application_id, pragma_user_version", NULL);
	good = !json_unpack(rows, "[[iii]]", &application, &version, &tables);
	json_decref(rows);
	if (!good)
		return false;
	if (tables && (application != APPLICATION_ID || version != SCHEMA_VERSION)) {
		report("%s is another program's, or a newer version's; name another --state",
		       settings.state);
		return false;
	}

	return memory_write("PRAGMA journal_mode = WAL", NULL) &&
	       memory_write("PRAGMA synchronous = NORMAL", NULL) &&
	       (tables || create()) && is_of_this_site();
}

void memory_close(void)
{
	sqlite3_close(database);
}
