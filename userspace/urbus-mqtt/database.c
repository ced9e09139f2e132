// SPDX-License-Identifier: GPL-2.0-only
/* What the bridge must know after a restart, in an SQLite file of its own. */
#include <string.h>

#include <sqlite3.h>

#include "bridge.h"
#include "system/log.h"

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

json_t *database_query(const char *sql, const struct sql_value *values)
{
	sqlite3_stmt *statement = NULL;
	int result = sqlite3_prepare_v2(database, sql, -1, &statement, NULL);
	json_t *rows = json_array();

	if (result == SQLITE_OK)
		result = sql_bind(statement, values);
	while (result == SQLITE_OK || result == SQLITE_ROW) {
		result = sqlite3_step(statement);
		if (result == SQLITE_ROW)
			json_array_append_new(rows, row_of(statement));
	}
	if (result != SQLITE_DONE) {
		log_limited(LEVEL_ERROR, "cannot use %s: %s; %s", settings.state,
			    sqlite3_errmsg(database),
			    result == SQLITE_BUSY ? "each urbus-mqtt needs its own --state" :
						    "check its disk and permissions");
		json_decref(rows);
		rows = NULL;
	}
	sqlite3_finalize(statement);
	return rows;
}

bool database_run(const char *sql, const struct sql_value *values)
{
	json_t *rows = database_query(sql, values);
	bool good = rows;

	json_decref(rows);
	return good;
}

/* The rest is not flushed: losing it to a power cut only means publishing something again. */
bool database_run_durably(const char *sql, const struct sql_value *values)
{
	bool good = database_write("PRAGMA synchronous = FULL");

	good = database_run(sql, values) && good;
	database_write("PRAGMA synchronous = NORMAL");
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
	json_t *rows = database_read("SELECT root FROM bridge");
	const char *root = "";
	bool good = !json_unpack(rows, "[[s]]", &root) && !strcmp(root, settings.root);

	if (rows && !good)
		report("%s belongs to %s; name another --state for %s", settings.state, root,
		       settings.root);
	json_decref(rows);
	return good;
}

bool database_open(void)
{
	int application, version, tables;
	json_t *rows;
	bool good;

	if (sqlite3_open(settings.state, &database) != SQLITE_OK) {
		report("cannot open %s; give this user its directory, or name another --state",
		       settings.state);
		return false;
	}
	if (!database_write("PRAGMA locking_mode = EXCLUSIVE"))
		return false;

	rows = database_read("SELECT *, (SELECT count(*) FROM sqlite_master)\n"
			     "FROM pragma_application_id, pragma_user_version");
	good = !json_unpack(rows, "[[iii]]", &application, &version, &tables);
	json_decref(rows);
	if (!good)
		return false;
	if (tables && (application != APPLICATION_ID || version != SCHEMA_VERSION)) {
		report("%s is another program's, or a newer version's; name another --state",
		       settings.state);
		return false;
	}

	return database_write("PRAGMA journal_mode = WAL") &&
	       database_write("PRAGMA synchronous = NORMAL") &&
	       (tables || create()) && is_of_this_site();
}

void database_close(void)
{
	sqlite3_close(database);
}
