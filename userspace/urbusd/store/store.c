// SPDX-License-Identifier: GPL-2.0-only
/* Statements, and the transaction that they share. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "core/daemon.h"
#include "core/turn.h"
#include "store/damage.h"
#include "store/space.h"
#include "store/store.h"
#include "system/log.h"

/* A transaction that has been put off ends at this size, so that it fits in the reserve. */
#define MAX_DEFERRED_WRITES	4000

struct statement {
	SLIST_ENTRY(statement) entry;
	const char *sql;
	sqlite3_stmt *prepared;
};

static sqlite3 *database;
static SLIST_HEAD(, statement) statements;
static char identity[32];
static bool query_failed, met_damage, is_damaged;

static bool in_transaction, transaction_lost, last_was_durable;
static unsigned int writes;
static int64_t commit_interval;
static uv_timer_t commit_timer;
static char problem[200];

/* Those that wait for this turn's commit, and those that have yet to be told of the last. */
static TAILQ_HEAD(waiter_queue, commit_waiter) waiting = TAILQ_HEAD_INITIALIZER(waiting);
static struct waiter_queue untold = TAILQ_HEAD_INITIALIZER(untold);

void store_note_damage(void)
{
	if (!is_damaged)
		report("the database is damaged; " SALVAGE_ADVICE);
	is_damaged = true;
}

static void look_for_damage(void)
{
	met_damage = is_damage(database);
	if (met_damage)
		store_note_damage();
}

static void lose_transaction(void)
{
	int code = sqlite3_errcode(database), error = sqlite3_system_errno(database);
	const char *detail = NULL;

	if (code == SQLITE_IOERR && error)
		detail = strerror(error);
	else if (code == SQLITE_FULL)
		detail = SPACE_ADVICE;
	look_for_damage();
	snprintf(problem, sizeof(problem), "%s%s%s", sqlite3_errmsg(database), detail ? ": " : "",
		 detail ?: "");
	log_limited(LEVEL_ERROR,
		    "cannot write to the database: %s; nothing is acknowledged until it can",
		    problem);
	transaction_lost = true;
}

static bool commit(void)
{
	bool durable;

	if (in_transaction && !transaction_lost && !sql_run(database, "COMMIT"))
		lose_transaction();
	durable = !transaction_lost;

	if (!durable) {
		if (!sqlite3_get_autocommit(database))
			sql_run(database, "ROLLBACK");
		/* On a full disk, this lets the log's own room be used again. */
		sqlite3_wal_checkpoint_v2(database, NULL, SQLITE_CHECKPOINT_PASSIVE, NULL, NULL);
	}
	if (in_transaction)
		space_measure(database);
	if (in_transaction && durable && *problem && space.level != SPACE_FULL) {
		log_limited(LEVEL_NOTICE, "the database can be written again");
		*problem = '\0';
	}
	writes = 0;
	in_transaction = false;
	transaction_lost = false;
	return durable;
}

void store_cancel(struct commit_waiter *waiter)
{
	if (waiter->queue)
		TAILQ_REMOVE(waiter->queue, waiter, entry);
	waiter->queue = NULL;
}

static void end_turn(void)
{
	struct commit_waiter *waiter;

	if (commit_timer.loop)
		uv_timer_stop(&commit_timer);
	last_was_durable = commit();

	/* Whatever these write or wait for belongs to the next turn. */
	TAILQ_CONCAT(&untold, &waiting, entry);
	TAILQ_FOREACH(waiter, &untold, entry)
		waiter->queue = &untold;
	while ((waiter = TAILQ_FIRST(&untold))) {
		store_cancel(waiter);
		waiter->done(waiter, last_was_durable && !waiter->doomed);
	}
}

static struct turn_end committing = { .run = end_turn };

static void on_commit_due(uv_timer_t *unused)
{
	(void)unused;
	at_turn_end(&committing);
}

static void commit_within(int64_t ms)
{
	ms = MIN(ms, commit_interval);
	if (!ms) {
		at_turn_end(&committing);
		return;
	}
	if (!commit_timer.loop)
		uv_timer_init(uv_default_loop(), &commit_timer);
	if (!uv_is_active((uv_handle_t *)&commit_timer) ||
	    (int64_t)uv_timer_get_due_in(&commit_timer) > ms)
		uv_timer_start(&commit_timer, on_commit_due, ms, 0);
}

static void enqueue(bool is_first, int64_t ms, struct commit_waiter *waiter,
		    void (*done)(struct commit_waiter *, bool durable))
{
	commit_within(ms);
	if (waiter->queue == &waiting)
		return;

	/* One that has yet to hear of the last commit now depends on the next as well. */
	waiter->doomed = waiter->queue && (waiter->doomed || !last_was_durable);
	store_cancel(waiter);
	waiter->queue = &waiting;
	waiter->done = done;
	if (is_first)
		TAILQ_INSERT_HEAD(&waiting, waiter, entry);
	else
		TAILQ_INSERT_TAIL(&waiting, waiter, entry);
}

void store_wait(struct commit_waiter *waiter, void (*done)(struct commit_waiter *, bool durable))
{
	enqueue(false, 0, waiter, done);
}

void store_wait_within(int64_t ms, struct commit_waiter *waiter,
		       void (*done)(struct commit_waiter *, bool durable))
{
	enqueue(false, ms, waiter, done);
}

void store_wait_first(int64_t ms, struct commit_waiter *waiter,
		      void (*done)(struct commit_waiter *, bool durable))
{
	enqueue(true, ms, waiter, done);
}

static sqlite3_stmt *prepared(const char *sql)
{
	struct statement *statement;
	sqlite3_stmt *compiled;

	SLIST_FOREACH(statement, &statements, entry)
		if (statement->sql == sql)
			return statement->prepared;

	if (sqlite3_prepare_v3(database, sql, -1, SQLITE_PREPARE_PERSISTENT, &compiled, NULL))
		return NULL;
	statement = must_have(malloc(sizeof(*statement)));
	*statement = (struct statement){ .sql = sql, .prepared = compiled };
	SLIST_INSERT_HEAD(&statements, statement, entry);
	return compiled;
}

static sqlite3_stmt *bound(const char *sql, const struct sql_value *values)
{
	sqlite3_stmt *statement = prepared(sql);

	if (!statement)
		return NULL;
	sqlite3_reset(statement);
	return sql_bind(statement, values) == SQLITE_OK ? statement : NULL;
}

static int write_row(const char *sql, const struct sql_value *values)
{
	sqlite3_stmt *statement = NULL;

	if (transaction_lost)
		return -1;

	if (in_transaction || sql_run(database, "BEGIN IMMEDIATE")) {
		in_transaction = true;
		statement = bound(sql, values);
	}
	if (!statement || sqlite3_step(statement) != SQLITE_DONE)
		lose_transaction();
	sqlite3_reset(statement);
	return transaction_lost ? -1 : sqlite3_changes(database);
}

bool store_is_idle(void)
{
	return !in_transaction && !transaction_lost;
}

int store_write_values(const char *sql, const struct sql_value *values)
{
	int changes;

	/* Someone may have freed the disk since the last commit. */
	if (store_is_idle() && space.level == SPACE_FULL)
		space_measure(database);
	changes = write_row(sql, values);
	commit_within(changes < 0 || ++writes >= MAX_DEFERRED_WRITES ? 0 : STORE_NO_HURRY);
	return changes;
}

int store_write_alone_values(const char *sql, const struct sql_value *values)
{
	int changes;

	space_open_reserve(database);
	changes = write_row(sql, values);
	/* Even if it never began, so that the reserve is closed again. */
	in_transaction = true;
	return commit() ? changes : -1;
}

static void fail_query(void)
{
	query_failed = true;
	log_limited(LEVEL_ERROR, "cannot read the database: %s", sqlite3_errmsg(database));
	look_for_damage();
	/* Some errors roll back by themselves, and later writes must not pass for the whole. */
	if (in_transaction && sqlite3_get_autocommit(database)) {
		lose_transaction();
		commit_within(0);
	}
}

sqlite3_stmt *store_query_values(const char *sql, const struct sql_value *values)
{
	sqlite3_stmt *query = bound(sql, values);

	query_failed = false;
	if (!query)
		fail_query();
	return query;
}

bool store_row(sqlite3_stmt *query)
{
	int result = query ? sqlite3_step(query) : SQLITE_DONE;

	if (result == SQLITE_ROW)
		return true;
	if (result != SQLITE_DONE)
		fail_query();
	store_done(query);
	return false;
}

void store_done(sqlite3_stmt *query)
{
	sqlite3_reset(query);
}

bool store_query_failed(void)
{
	return query_failed;
}

bool store_met_damage(void)
{
	return met_damage;
}

bool store_is_damaged(void)
{
	return is_damaged;
}

int64_t store_skip_damage(const char *table, int64_t rowid)
{
	return first_readable_row(database, table, rowid);
}

const char *store_problem(void)
{
	return *problem ? problem : NULL;
}

const char *store_identity(void)
{
	return identity;
}

bool store_is_sparing(void)
{
	return commit_interval;
}

void store_review(void)
{
	commit_interval = daemon_settings->commit_interval;
	if (store_is_idle())
		space_measure(database);
}

bool store_open(const char *directory)
{
	sqlite3_stmt *query;

	if (!store_lock_directory(directory) || !store_file_open(directory, &database))
		return false;
	space_open(database);
	query = store_query("SELECT identity FROM store");
	if (store_row(query))
		snprintf(identity, sizeof(identity), "%s", sqlite3_column_text(query, 0));
	store_done(query);
	return true;
}

void store_close(void)
{
	if (in_transaction)
		commit();
	while (!SLIST_EMPTY(&statements)) {
		struct statement *statement = SLIST_FIRST(&statements);

		SLIST_REMOVE_HEAD(&statements, entry);
		sqlite3_finalize(statement->prepared);
		free(statement);
	}
	sqlite3_close(database);
}
