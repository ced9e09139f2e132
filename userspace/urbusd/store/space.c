// SPDX-License-Identifier: GPL-2.0-only
/*
 * Deleting rows takes disk space too: each change goes to the write-ahead log, and the log can be
 * used again only once its pages are in the main file. So the store stops growing while a reserve
 * is free. Other programs may take that as well, and so the blocks that the main file owes to the
 * log, and a short log, are claimed ahead.
 */
#include <fcntl.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "cli/output.h"
#include "core/daemon.h"
#include "store/retention.h"
#include "store/space.h"
#include "store/store.h"
#include "system/clock.h"
#include "system/log.h"

#define KIB		(1LL << 10)
#define MIB		(1LL << 20)
#define SHORTEST_LOG	(384 * KIB)
#define LONGEST_LOG	(4 * MIB)
/* Too little for one busy transaction. */
#define NO_ROOM		(32 * KIB)
#define WARNING_DAYS	14
#define MAX_DAYS_LEFT	36500

struct space space = { .days_left = -1 };
/* Never closed, since that would drop SQLite's locks on the file. */
static int main_fd = -1, log_fd = -1;

/* Where the file system cannot do this, the reserve alone must do. */
static void claim(int fd, int64_t size)
{
	struct stat file;

	if (!fstat(fd, &file) && file.st_size < size)
		fallocate(fd, FALLOC_FL_KEEP_SIZE, file.st_size, size - file.st_size);
}

void space_open(sqlite3 *database)
{
	const char *path = sqlite3_db_filename(database, "main");
	int64_t page;

	main_fd = open(path, O_WRONLY | O_CLOEXEC);
	log_fd = open(sqlite3_filename_wal(path), O_WRONLY | O_CLOEXEC);
	claim(log_fd, SHORTEST_LOG);

	if (daemon_settings && daemon_settings->commit_interval &&
	    sql_read_number(database, "PRAGMA page_size", &page) && page > STORE_PAGE_SIZE)
		log_at(LEVEL_NOTICE, "%s has large pages; urbusd --salvage rewrites it for flash",
		       path);
}

static int64_t reserve_of(int64_t disk)
{
	if (daemon_settings->disk_reserve_mib)
		return daemon_settings->disk_reserve_mib * MIB;
	return MIN(MAX(disk / 20, 8 * MIB), MIN(disk / 4, 256 * MIB));
}

/* Sets @log_room to the size at which the log is to be emptied. */
static int64_t size_limit(int64_t *log_room)
{
	int64_t limit = daemon_settings->max_store_mib * MIB, reserve, available;
	struct statvfs disk;
	struct stat log;

	*log_room = LONGEST_LOG;
	if (fstatvfs(main_fd, &disk) || !disk.f_blocks || fstat(log_fd, &log))
		return limit;

	/* The log is what the reserve is for, so it may have half. */
	reserve = reserve_of((int64_t)(disk.f_blocks * disk.f_frsize));
	available = (int64_t)(disk.f_bavail * disk.f_frsize) +
		    MIN(MAX(log.st_size, SHORTEST_LOG), reserve / 2);
	*log_room = MIN(MIN(available, reserve) / 2, LONGEST_LOG);
	return MIN(limit, space.size + available - reserve);
}

static int64_t days_left(void)
{
	const struct daemon_settings *settings = daemon_settings;
	/* At least an hour, so that a short burst does not pass for the rate. */
	int64_t elapsed = MAX(wall_ms() - space.sample_ms, MS_PER_HOUR);
	int64_t growth = space.used - space.sample_used;
	double ms;

	if (!space.sample_ms || growth <= 0)
		return -1;
	ms = (double)space.room / (double)growth * (double)elapsed;

	/* By then, purging takes away as much as comes. */
	if (settings->retention && settings->event_retention &&
	    ms > (double)MAX(settings->retention, settings->event_retention))
		return -1;
	return ms < MAX_DAYS_LEFT * MS_PER_DAY ? (int64_t)ms / MS_PER_DAY : -1;
}

static void judge(void)
{
	space.days_left = days_left();
	if (space.room < NO_ROOM)
		space.level = SPACE_FULL;
	else if (space.days_left >= 0 && space.days_left < WARNING_DAYS &&
		 daemon_settings->when_full == WHEN_FULL_STOP)
		space.level = SPACE_FILLING;
	else
		space.level = SPACE_ENOUGH;
	retention_review();
}

void space_measure(sqlite3 *database)
{
	int64_t page, pages, free_pages, limit, log_room;
	char sql[96];

	if (!daemon_settings || !sql_read_number(database, "PRAGMA page_size", &page) ||
	    !sql_read_number(database, "PRAGMA page_count", &pages) ||
	    !sql_read_number(database, "PRAGMA freelist_count", &free_pages))
		return;
	space.size = pages * page;
	space.used = (pages - free_pages) * page;
	claim(main_fd, space.size);

	limit = size_limit(&log_room);
	limit = MAX(limit, space.size);
	space.room = limit - space.used;
	space.margin = MIN(MAX(limit / 32, 4 * NO_ROOM), 32 * MIB);

	snprintf(sql, sizeof(sql), "PRAGMA max_page_count = %lld; PRAGMA journal_size_limit = %lld",
		 (long long)(limit / page), 2 * (long long)MAX(log_room, SHORTEST_LOG));
	sql_run(database, sql);
	sqlite3_wal_autocheckpoint(database, (int)(log_room / page));
	judge();
}

void space_open_reserve(sqlite3 *database)
{
	sql_run(database, "PRAGMA max_page_count = 4294967294");
}

const char *space_problem(void)
{
	static char text[MESSAGE_SIZE / 4];

	if (space.level == SPACE_FULL)
		return "the database is full, and acknowledges no reports; " SPACE_ADVICE;
	snprintf(text, sizeof(text), "the database will run out of space within %d day%s; %s",
		 (int)space.days_left + 1, space.days_left ? "s" : "", SPACE_ADVICE);
	return space.level == SPACE_FILLING ? text : NULL;
}
