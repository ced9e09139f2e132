// SPDX-License-Identifier: GPL-2.0-only
/* Statements, and the one transaction of each turn. */
#include <stdlib.h>
#include <string.h>

#include "core/turn.h"
#include "store/store.h"
#include "system/log.h"

struct statement {
	SLIST_ENTRY(statement) entry;
	const char *sql;
	sqlite3_stmt *prepared;
};

static sqlite3 *database;
static SLIST_HEAD(, statement) statements;
static char identity[32];
static bool query_failed;

static bool in_transaction, transaction_lost, last_was_durable;
static char problem[200];

/* Those that wait for this turn's commit, and those that have yet to be told of the last. */
static TAILQ_HEAD(waiter_queue, commit_waiter) waiting = TAILQ_HEAD_INITIALIZER(waiting);
static struct waiter_queue untold = TAILQ_HEAD_INITIALIZER(untold);

static void lose_transaction(void)
{
	int code = sqlite3_errcode(database), error = sqlite3_system_errno(database);
	const char *detail = NULL;

	if (code == SQLITE_IOERR && error)
		detail = strerror(error);
	else if (code == SQLITE_FULL)
		detail = "free the disk, raise max_store_mib or shorten the retention";
	snprintf(problem, sizeof(problem), "%s%s%s", sqlite3_errmsg(database), detail ? ": " : "",
		 detail ?: "");
	log_limited(LEVEL_ERROR,
		    "cannot write to the store: %s; nothing is acknowledged until it can", problem);
	transaction_lost = true;
}

static bool run(const char *sql)
{
	return sqlite3_exec(database, sql, NULL, NULL, NULL) == SQLITE_OK;
}

static bool commit(void)
{
	bool durable;

	if (in_transaction && !transaction_lost && !run("COMMIT"))
		lose_transaction();
	durable = !transaction_lost;

	if (!durable) {
		if (!sqlite3_get_autocommit(database))
			run("ROLLBACK");
		/* On a full disk, this lets the log's own room be used again. */
		sqlite3_wal_checkpoint_v2(database, NULL, SQLITE_CHECKPOINT_PASSIVE, NULL, NULL);
	} else if (in_transaction && *problem) {
		log_limited(LEVEL_NOTICE, "the store can be written again");
		*problem = '\0';
	}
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

static void enqueue(bool is_first, struct commit_waiter *waiter,
		    void (*done)(struct commit_waiter *, bool durable))
{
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
	at_turn_end(&committing);
}

void store_wait(struct commit_waiter *waiter, void (*done)(struct commit_waiter *, bool durable))
{
	enqueue(false, waiter, done);
}

void store_wait_first(struct commit_waiter *waiter, void (*done)(struct commit_waiter *, bool))
{
	enqueue(true, waiter, done);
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

int store_write_values(const char *sql, const struct sql_value *values)
{
	sqlite3_stmt *statement = NULL;

	at_turn_end(&committing);
	if (transaction_lost)
		return -1;

	if (in_transaction || run("BEGIN IMMEDIATE")) {
		in_transaction = true;
		statement = bound(sql, values);
	}
	if (!statement || sqlite3_step(statement) != SQLITE_DONE)
		lose_transaction();
	sqlite3_reset(statement);
	return transaction_lost ? -1 : sqlite3_changes(database);
}

static void fail_query(void)
{
	query_failed = true;
	log_limited(LEVEL_ERROR, "cannot read the store: %s", sqlite3_errmsg(database));
	/* Some errors roll back by themselves, and later writes must not pass for the whole. */
	if (in_transaction && sqlite3_get_autocommit(database))
		lose_transaction();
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

const char *store_problem(void)
{
	return *problem ? problem : NULL;
}

const char *store_identity(void)
{
	return identity;
}

static int64_t number_from(const char *sql)
{
	sqlite3_stmt *query = store_query(sql);
	int64_t number = store_row(query) ? sqlite3_column_int64(query, 0) : 0;

	store_done(query);
	return number;
}

int64_t store_size(void)
{
	return number_from("SELECT page_count * page_size "
			   "FROM pragma_page_count, pragma_page_size");
}

void store_limit_size(int64_t bytes)
{
	int64_t page_size = number_from("SELECT * FROM pragma_page_size");
	char sql[64];

	if (!page_size)
		return;
	snprintf(sql, sizeof(sql), "PRAGMA max_page_count = %lld", (long long)(bytes / page_size));
	if (!run(sql))
		fail_query();
}

bool store_open(const char *folder)
{
	sqlite3_stmt *query;

	if (!store_file_open(folder, &database))
		return false;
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
