/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The SQLite store. All the writes of one turn of the loop share a transaction,
 * and so one flush to the disk; they take effect together or not at all. With
 * commit_interval, the transaction stays open over many turns, until it is that
 * old or something waits for it.
 *
 * Statements are kept prepared, by the address of their text, which must
 * therefore be constant. Their parameters are bound by their C types; see data/sql.h.
 */
#ifndef URBUSD_STORE_H
#define URBUSD_STORE_H

#include <stdbool.h>
#include <stdint.h>

#include "data/sql.h"
#include "system/list.h"

#define STORE_FILE	"urbus.db"
/* A commit writes whole pages, so small ones spare the disk. Only a new store takes this size. */
#define STORE_PAGE_SIZE	1024
/* For the waits below: as long as commit_interval allows. */
#define STORE_NO_HURRY	INT64_MAX
#define SALVAGE_ADVICE	"stop the daemon, and run urbusd --salvage"
#define NEW_IDENTITY	"lower(hex(randomblob(8)))"

/* These report their failures. */
bool store_open(const char *directory);
void store_close(void);

/* Returns the number of rows changed, or -1 if the transaction is lost. */
#define store_write(sql, ...)	store_write_values(sql, SQL_VALUES(__VA_ARGS__))
int store_write_values(const char *sql, const struct sql_value *values);
/*
 * For purging: a transaction of its own, which may use the disk's reserve. Only while
 * store_is_idle(), as it usually is in a waiter.
 */
#define store_write_alone(sql, ...)	store_write_alone_values(sql, SQL_VALUES(__VA_ARGS__))
int store_write_alone_values(const char *sql, const struct sql_value *values);
bool store_is_idle(void);

/* Embed it in what waits, zeroed. */
struct commit_waiter {
	TAILQ_ENTRY(commit_waiter) entry;
	/* NULL unless it is waiting. */
	struct waiter_queue *queue;
	void (*done)(struct commit_waiter *waiter, bool durable);
	bool doomed;
};

/*
 * Calls @done later in this turn of the loop, when all that has been written in
 * it is on the disk, or lost. Does nothing if @waiter is waiting already.
 */
void store_wait(struct commit_waiter *waiter, void (*done)(struct commit_waiter *, bool durable));
/* Likewise, but commit_interval may put the commit off by up to @ms, which spares a flash disk. */
void store_wait_within(int64_t ms, struct commit_waiter *waiter,
		       void (*done)(struct commit_waiter *waiter, bool durable));
/* Likewise, ahead of the others. */
void store_wait_first(int64_t ms, struct commit_waiter *waiter,
		      void (*done)(struct commit_waiter *waiter, bool durable));
void store_cancel(struct commit_waiter *waiter);

static inline bool store_is_awaited(const struct commit_waiter *waiter)
{
	return waiter->queue;
}

/* Sees what is not yet committed. Loop on store_row(), which takes a failed query's NULL too. */
#define store_query(sql, ...)	store_query_values(sql, SQL_VALUES(__VA_ARGS__))
sqlite3_stmt *store_query_values(const char *sql, const struct sql_value *values);
bool store_row(sqlite3_stmt *query);
/* Needed only to leave before store_row() has returned false. */
void store_done(sqlite3_stmt *query);
/* Whether the latest query ended for an error, and not for want of rows. */
bool store_query_failed(void);

/*
 * Whether the latest failure, of a query or a write, was for damage. SQLite then fails the open
 * transaction too, so old rows are best read while store_is_idle().
 */
bool store_met_damage(void);
/* Damage has been found. It stays a problem until the daemon ends. */
void store_note_damage(void);
bool store_is_damaged(void);
/* See first_readable_row(). */
int64_t store_skip_damage(const char *table, int64_t rowid);

/* Why the latest transaction was lost, or NULL if it was not. */
const char *store_problem(void);
/* Made with the store, so that a client can tell that event numbers have begun again. */
const char *store_identity(void);
/* Takes up the [daemon] section's settings, and the disk's free space. */
void store_review(void);
/* Whether commit_interval is set, which stands for a flash disk. */
bool store_is_sparing(void);

/* file.c. The lock lasts until the process ends. */
bool store_lock_directory(const char *directory);
/* Even after a failure, @opened may be set, and is then to be closed. */
bool store_file_open(const char *directory, sqlite3 **opened);
/* Both return SQLite's verdict alone. The number is that of the first row, or 0. */
bool sql_run(sqlite3 *database, const char *sql);
bool sql_read_number(sqlite3 *database, const char *sql, int64_t *number);

/* schema.c */
bool schema_is_newer_on_disk(const char *path);
bool schema_prepare(sqlite3 *database, const char *path);

#endif /* URBUSD_STORE_H */
