// SPDX-License-Identifier: GPL-2.0-only
/* The store's format: its version, and how a store of any earlier one is brought up to it. */
#include <arpa/inet.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "module.h"
#include "store/store.h"

/* "urbs", in SQLite's application_id. */
#define APPLICATION_ID		0x75726273
#define SCHEMA_VERSION		2
/* Of user_version, in an SQLite file's header. */
#define VERSION_OFFSET		60

#define STRING(x)		#x
#define VALUE_STRING(x)		STRING(x)

/*
 * Entry N takes a store from version N to N + 1. The modules' own statements
 * follow, so a new table needs no entry; a changed one does.
 */
static const char *const migrations[SCHEMA_VERSION] = {
	"PRAGMA application_id = " VALUE_STRING(APPLICATION_ID) ";"
	"CREATE TABLE store (identity TEXT NOT NULL);"
	"INSERT INTO store VALUES (" NEW_IDENTITY ");",
	"CREATE TABLE store_growth (time_ms INTEGER PRIMARY KEY, used_bytes INTEGER NOT NULL);",
};

static bool refuse_if_newer(const char *path, int version)
{
	if (version > SCHEMA_VERSION)
		report("%s has schema version %d, and this urbusd knows only %d; %s", path, version,
		       SCHEMA_VERSION, "it was left untouched: run the newer urbusd again");
	return version > SCHEMA_VERSION;
}

/* Without SQLite, for which even reading means making files and replaying a log. */
bool schema_is_newer_on_disk(const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	char magic[sizeof("SQLite format 3")] = "";
	uint32_t version = 0;

	if (fd < 0)
		return false;
	if (read(fd, magic, sizeof(magic) - 1) < 0 || strcmp(magic, "SQLite format 3") != 0 ||
	    pread(fd, &version, sizeof(version), VERSION_OFFSET) != sizeof(version))
		version = 0;
	close(fd);
	return refuse_if_newer(path, (int)ntohl(version));
}

/* Writes nothing to a store that is up to date, so that a full disk does not stop a start. */
static bool upgrade(sqlite3 *database, int version)
{
	bool good = sql_run(database, "PRAGMA page_size = " VALUE_STRING(STORE_PAGE_SIZE) ";"
			    "PRAGMA journal_mode = WAL; BEGIN");

	for (int step = version; good && step < SCHEMA_VERSION; step++)
		good = sql_run(database, migrations[step]) &&
		       sql_run(database, "PRAGMA user_version = " VALUE_STRING(SCHEMA_VERSION));
	for (const struct module *const *module = modules; good && *module; module++)
		good = !(*module)->schema || sql_run(database, (*module)->schema);
	return good && sql_run(database, "COMMIT");
}

bool schema_prepare(sqlite3 *database, const char *path)
{
	const char *cure = "check its disk and permissions, or restore a backup";
	int64_t application, version, tables;

	if (sql_read_number(database, "PRAGMA application_id", &application) &&
	    sql_read_number(database, "PRAGMA user_version", &version) &&
	    sql_read_number(database, "SELECT count(*) FROM sqlite_master", &tables)) {
		if (refuse_if_newer(path, (int)version))
			return false;
		if (version < 0 || ((tables || version) && application != APPLICATION_ID)) {
			report("%s is some other program's database; move it away", path);
			return false;
		}
		if (upgrade(database, (int)version))
			return true;
	}

	if (sqlite3_errcode(database) == SQLITE_FULL ||
	    sqlite3_extended_errcode(database) == SQLITE_IOERR_SHMSIZE)
		cure = "it is unchanged: free 5 MB of its disk, and start again";
	else if (sqlite3_errcode(database) == SQLITE_CORRUPT)
		cure = "run urbusd --salvage, or restore a backup";
	report("cannot use %s: %s; %s", path, sqlite3_errmsg(database), cure);
	return false;
}
