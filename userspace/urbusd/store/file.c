// SPDX-License-Identifier: GPL-2.0-only
/* Opening the store's file, for this daemon alone. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/file.h>

#include "cli/output.h"
#include "core/supervisor.h"
#include "store/store.h"
#include "system/clock.h"

/* Only another writer, such as the sqlite3 shell, makes us wait, and it holds up the loop. */
#define BUSY_TIMEOUT_MS	100
/* Instructions of one statement between two signs of progress. */
#define PROGRESS_STEPS	100000

static void iso_time(sqlite3_context *context, int count, sqlite3_value **values)
{
	char text[TIME_TEXT_SIZE];

	(void)count;
	if (sqlite3_value_type(values[0]) != SQLITE_NULL)
		sqlite3_result_text(context, format_time(sqlite3_value_int64(values[0]), text), -1,
				    SQLITE_TRANSIENT);
}

static int on_progress(void *unused)
{
	(void)unused;
	supervisor_progress();
	return 0;
}

bool sql_run(sqlite3 *database, const char *sql)
{
	return sqlite3_exec(database, sql, NULL, NULL, NULL) == SQLITE_OK;
}

bool sql_read_number(sqlite3 *database, const char *sql, int64_t *number)
{
	sqlite3_stmt *query = NULL;
	bool good = sqlite3_prepare_v2(database, sql, -1, &query, NULL) == SQLITE_OK &&
		    sqlite3_step(query) == SQLITE_ROW;

	*number = good ? sqlite3_column_int64(query, 0) : 0;
	sqlite3_finalize(query);
	return good;
}

bool store_lock_directory(const char *directory)
{
	int directory_lock = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (directory_lock >= 0 && !flock(directory_lock, LOCK_EX | LOCK_NB))
		return true;

	if (errno == EWOULDBLOCK)
		report("another urbusd is using %s; stop it, or set another state directory",
		       directory);
	else
		report("cannot open the state directory %s: %s", directory, strerror(errno));
	return false;
}

bool store_file_open(const char *directory, sqlite3 **opened)
{
	char path[PATH_MAX];
	sqlite3 *database;

	snprintf(path, sizeof(path), "%s/" STORE_FILE, directory);
	if (schema_is_newer_on_disk(path))
		return false;

	if (sqlite3_open(path, opened) != SQLITE_OK || sqlite3_db_readonly(*opened, "main")) {
		report("cannot open %s for writing; give this user the directory and its files",
		       path);
		return false;
	}
	database = *opened;

	/* Until it is known to be ours, closing it must not change it. */
	sqlite3_db_config(database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true, NULL);
	sqlite3_busy_timeout(database, BUSY_TIMEOUT_MS);
	sqlite3_progress_handler(database, PROGRESS_STEPS, on_progress, NULL);
	if (!schema_prepare(database, path))
		return false;
	sqlite3_db_config(database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false, NULL);

	/* Debian's SQLite would write zeros over every page that a purge frees. */
	if (!sql_run(database, "PRAGMA synchronous = FULL; PRAGMA secure_delete = FAST") ||
	    sqlite3_create_function(database, "iso_time", 1, SQLITE_UTF8 | SQLITE_DETERMINISTIC,
				    NULL, iso_time, NULL, NULL)) {
		report("cannot use %s: %s", path, sqlite3_errmsg(database));
		return false;
	}

	/*
	 * A daemon that was killed may have left a commit in the log unflushed. A copy
	 * of its report would now be acknowledged with no write, so flush it first.
	 */
	sqlite3_wal_checkpoint_v2(database, NULL, SQLITE_CHECKPOINT_PASSIVE, NULL, NULL);
	return true;
}
