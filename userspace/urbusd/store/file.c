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

/* Until the process ends. */
static bool lock_folder(const char *folder)
{
	int folder_lock = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (folder_lock >= 0 && !flock(folder_lock, LOCK_EX | LOCK_NB))
		return true;

	if (errno == EWOULDBLOCK)
		report("another urbusd is using %s; stop it, or set another state folder", folder);
	else
		report("cannot open the state folder %s: %s", folder, strerror(errno));
	return false;
}

bool store_file_open(const char *folder, sqlite3 **opened)
{
	char path[PATH_MAX];
	sqlite3 *database;

	snprintf(path, sizeof(path), "%s/" STORE_FILE, folder);
	if (!lock_folder(folder) || schema_is_newer_on_disk(path))
		return false;

	if (sqlite3_open(path, opened) != SQLITE_OK || sqlite3_db_readonly(*opened, "main")) {
		report("cannot open %s for writing; give this user the folder and its files", path);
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

	if (sqlite3_exec(database, "PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 8388608",
			 NULL, NULL, NULL) ||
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
