// SPDX-License-Identifier: GPL-2.0-only
/* Copies of the store as of one moment. Another process makes them. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/output.h"
#include "store/damage.h"
#include "store/store.h"
#include "system/clock.h"

#define BUSY_TIMEOUT_MS	10000

/*
 * The copy is one file, which opens in a read-only directory too. Once restored it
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
		report("cannot back up %s: %s%s", from,
		       sqlite3_errcode(culprit) ? sqlite3_errmsg(culprit) : sqlite3_errstr(result),
		       result == SQLITE_CORRUPT ? "; --salvage saves what can be read" : "");
	sqlite3_close(target);
	sqlite3_close(source);
	/* The copy has the source's pages, damaged or not. */
	return result == SQLITE_OK && verify_database(to, from, true) == EXIT_SUCCESS;
}

static bool failed_on(const char *path)
{
	report("cannot write %s: %s", path, strerror(errno));
	return false;
}

/* Flushes the new name too. */
static bool put_in_place(int fd, const char *partial, const char *path)
{
	return (!fsync(fd) && !rename(partial, path) && !syncfs(fd)) || failed_on(path);
}

/* Returns its descriptor, or -1 after a report. */
static int make_partial(const char *path, char partial[PATH_MAX])
{
	int fd;

	snprintf(partial, PATH_MAX, "%.*s.XXXXXX", PATH_MAX - 8, path);
	fd = mkostemp(partial, O_CLOEXEC);
	if (fd < 0)
		failed_on(path);
	return fd;
}

static bool end_partial(int fd, const char *partial, bool good)
{
	if (!good)
		unlink(partial);
	close(fd);
	return good;
}

bool store_backup(const char *directory, const char *destination, bool salvage, json_t *result)
{
	char source[PATH_MAX], partial[PATH_MAX];
	bool good;
	int fd;

	snprintf(source, sizeof(source), "%s/" STORE_FILE, directory);
	if (!access(destination, F_OK)) {
		report("%s exists; remove it, or choose another name", destination);
		return false;
	}
	if (salvage && schema_is_newer_on_disk(source))
		return false;
	fd = make_partial(destination, partial);
	if (fd < 0)
		return false;

	good = salvage ? salvage_rows(source, partial, false, result) : copy(source, partial);
	json_object_set_new(result, "backup", json_text(destination));
	return end_partial(fd, partial, good && put_in_place(fd, partial, destination));
}

/*
 * The store's name always leads to a whole store, and the old log is gone from beside it before
 * the new one takes that name. The log goes with the old file, as it may hold its last commits.
 */
static bool set_aside(const char *path, const char *kept)
{
	char log[PATH_MAX + 4], kept_log[PATH_MAX + 40];

	snprintf(log, sizeof(log), "%s-wal", path);
	snprintf(kept_log, sizeof(kept_log), "%s-wal", kept);
	return (!link(path, kept) && (!rename(log, kept_log) || errno == ENOENT)) ||
	       failed_on(kept);
}

bool store_salvage(const char *directory, json_t *result)
{
	char path[PATH_MAX], partial[PATH_MAX], kept[PATH_MAX + 32];
	struct stat old;
	bool good;
	int fd;

	snprintf(path, sizeof(path), "%s/" STORE_FILE, directory);
	snprintf(kept, sizeof(kept), "%s.old-%lld", path, wall_ms() / MS_PER_SECOND);
	if (!store_lock_directory(directory) || schema_is_newer_on_disk(path))
		return false;
	fd = make_partial(path, partial);
	if (fd < 0)
		return false;

	/* Root may be doing this for the daemon's user. */
	good = salvage_rows(path, partial, true, result) &&
	       ((!stat(path, &old) && !fchown(fd, old.st_uid, old.st_gid) &&
		 !fchmod(fd, old.st_mode)) || failed_on(partial)) &&
	       set_aside(path, kept) && put_in_place(fd, partial, path);
	json_object_set_new(result, "old", json_text(kept));
	if (good && !result)
		printf("%s is new; the old one is %s\n", path, kept);
	return end_partial(fd, partial, good);
}
