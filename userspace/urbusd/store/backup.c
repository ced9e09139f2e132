// SPDX-License-Identifier: GPL-2.0-only
/* A copy of the store as of one moment. It runs in its own process, so the daemon never waits. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/output.h"
#include "store/store.h"

#define BUSY_TIMEOUT_MS	10000

/*
 * The copy is one file, which opens in a read-only folder too. Once restored it
 * will use event numbers again, so subscribers must not take it for the original.
 */
static const char finishing_sql[] =
	"PRAGMA journal_mode = DELETE; UPDATE store SET identity = " NEW_IDENTITY;

static bool copy(const char *from, const char *to)
{
	sqlite3 *source = NULL, *target = NULL, *culprit;
	sqlite3_backup *backup = NULL;
	int result;

	result = sqlite3_open_v2(from, &source, SQLITE_OPEN_READONLY, NULL);
	culprit = source;
	if (result == SQLITE_OK) {
		sqlite3_busy_timeout(source, BUSY_TIMEOUT_MS);
		sqlite3_open(to, &target);
		culprit = target;
		backup = sqlite3_backup_init(target, "main", source, "main");
		result = backup ? sqlite3_backup_step(backup, -1) : SQLITE_ERROR;
		sqlite3_backup_finish(backup);
	}
	if (result == SQLITE_DONE)
		result = sqlite3_exec(target, finishing_sql, NULL, NULL, NULL);

	if (result != SQLITE_OK)
		report("cannot back up %s: %s", from,
		       sqlite3_errcode(culprit) ? sqlite3_errmsg(culprit) : sqlite3_errstr(result));
	sqlite3_close(target);
	sqlite3_close(source);
	return result == SQLITE_OK;
}

bool store_backup(const char *folder, const char *destination)
{
	char source[PATH_MAX], partial[PATH_MAX];
	bool good;
	int fd;

	snprintf(source, sizeof(source), "%s/" STORE_FILE, folder);
	snprintf(partial, sizeof(partial), "%s.XXXXXX", destination);
	if (!access(destination, F_OK)) {
		report("%s exists; remove it, or choose another name", destination);
		return false;
	}

	fd = mkostemp(partial, O_CLOEXEC);
	if (fd < 0) {
		report("cannot write %s: %s", destination, strerror(errno));
		return false;
	}

	good = copy(source, partial);
	if (good && (fsync(fd) || rename(partial, destination))) {
		report("cannot write %s: %s", destination, strerror(errno));
		good = false;
	}
	if (!good)
		unlink(partial);
	close(fd);
	return good;
}
