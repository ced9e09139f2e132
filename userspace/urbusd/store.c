// SPDX-License-Identifier: GPL-2.0-only
/* Statements, and the one transaction of each turn. */
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "log.h"
#include "store.h"
#include "turn.h"

struct statement {
	struct statement *next;
	const char *sql;
	sqlite3_stmt *prepared;
};

static sqlite3 *database;
static struct statement *statements;
static char identity[32];
static bool query_failed;

static bool in_transaction, transaction_lost, last_was_durable;
static unsigned int turn;
static char problem[200];
static struct commit_waiter *waiters, **last_waiter = &waiters;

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
	log_limited("cannot write to the store: %s; nothing is acknowledged until it can", problem);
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
		log_limited("the store can be written again");
		*problem = '\0';
	}
	in_transaction = false;
	transaction_lost = false;
	return durable;
}

static void unlink_waiter(struct commit_waiter *waiter)
{
	if (last_waiter == &waiter->next)
		last_waiter = waiter->back;
	*waiter->back = waiter->next;
	if (waiter->next)
		waiter->next->back = waiter->back;
	waiter->back = NULL;
}

static void end_turn(void)
{
	struct commit_waiter *told = waiters;

	last_was_durable = commit();
	turn++;

	/* Whatever these write or wait for belongs to the next turn. */
	waiters = NULL;
	last_waiter = &waiters;
	if (told)
		told->back = &told;
	while (told) {
		struct commit_waiter *waiter = told;

		unlink_waiter(waiter);
		waiter->done(waiter, last_was_durable && !waiter->doomed);
	}
}

static struct turn_end committing = { .run = end_turn };

static void wait_at(struct commit_waiter **place, struct commit_waiter *waiter,
		    void (*done)(struct commit_waiter *, bool durable))
{
	if (waiter->back && waiter->turn == turn)
		return;
	/* One that has yet to hear of the last commit now depends on the next as well. */
	waiter->doomed = waiter->back && (waiter->doomed || !last_was_durable);
	store_cancel(waiter);

	waiter->next = *place;
	waiter->back = place;
	waiter->done = done;
	waiter->turn = turn;
	*place = waiter;
	if (waiter->next)
		waiter->next->back = &waiter->next;
	else
		last_waiter = &waiter->next;
	at_turn_end(&committing);
}

void store_wait(struct commit_waiter *waiter, void (*done)(struct commit_waiter *, bool durable))
{
	wait_at(last_waiter, waiter, done);
}

void store_wait_first(struct commit_waiter *waiter, void (*done)(struct commit_waiter *, bool))
{
	wait_at(&waiters, waiter, done);
}

void store_cancel(struct commit_waiter *waiter)
{
	if (waiter->back)
		unlink_waiter(waiter);
}

static sqlite3_stmt *prepared(const char *sql)
{
	struct statement *statement;
	sqlite3_stmt *compiled;

	for (statement = statements; statement; statement = statement->next)
		if (statement->sql == sql)
			return statement->prepared;

	if (sqlite3_prepare_v3(database, sql, -1, SQLITE_PREPARE_PERSISTENT, &compiled, NULL))
		return NULL;
	statement = must_have(malloc(sizeof(*statement)));
	*statement = (struct statement){ statements, sql, compiled };
	statements = statement;
	return compiled;
}

static int bind_one(sqlite3_stmt *statement, int place, char type, va_list *arguments)
{
	const void *bytes;

	switch (type) {
	case 'i':
		return sqlite3_bind_int(statement, place, va_arg(*arguments, int));
	case 'l':
		return sqlite3_bind_int64(statement, place, va_arg(*arguments, int64_t));
	case 'd':
		return sqlite3_bind_double(statement, place, va_arg(*arguments, double));
	case 't':
		return sqlite3_bind_text(statement, place, va_arg(*arguments, const char *), -1,
					 SQLITE_TRANSIENT);
	case 'b':
		bytes = va_arg(*arguments, const void *);
		return sqlite3_bind_blob(statement, place, bytes, va_arg(*arguments, int),
					 SQLITE_TRANSIENT);
	default:
		return sqlite3_bind_null(statement, place);
	}
}

static sqlite3_stmt *bound(const char *sql, const char *types, va_list *arguments)
{
	sqlite3_stmt *statement = prepared(sql);

	if (!statement)
		return NULL;
	sqlite3_reset(statement);
	for (int i = 0; types[i]; i++)
		if (bind_one(statement, i + 1, types[i], arguments) != SQLITE_OK)
			return NULL;
	return statement;
}

int store_write(const char *sql, const char *types, ...)
{
	sqlite3_stmt *statement = NULL;
	va_list arguments;

	at_turn_end(&committing);
	if (transaction_lost)
		return -1;

	if (in_transaction || run("BEGIN IMMEDIATE")) {
		in_transaction = true;
		va_start(arguments, types);
		statement = bound(sql, types, &arguments);
		va_end(arguments);
	}
	if (!statement || sqlite3_step(statement) != SQLITE_DONE)
		lose_transaction();
	sqlite3_reset(statement);
	return transaction_lost ? -1 : sqlite3_changes(database);
}

static void fail_query(void)
{
	query_failed = true;
	log_limited("cannot read the store: %s", sqlite3_errmsg(database));
	/* Some errors roll back by themselves, and later writes must not pass for the whole. */
	if (in_transaction && sqlite3_get_autocommit(database))
		lose_transaction();
}

sqlite3_stmt *store_query(const char *sql, const char *types, ...)
{
	sqlite3_stmt *query;
	va_list arguments;

	va_start(arguments, types);
	query = bound(sql, types, &arguments);
	va_end(arguments);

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
	sqlite3_stmt *query = store_query(sql, "");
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
	query = store_query("SELECT identity FROM store", "");
	if (store_row(query))
		snprintf(identity, sizeof(identity), "%s", sqlite3_column_text(query, 0));
	store_done(query);
	return true;
}

void store_close(void)
{
	if (in_transaction)
		commit();
	while (statements) {
		struct statement *statement = statements;

		statements = statement->next;
		sqlite3_finalize(statement->prepared);
		free(statement);
	}
	sqlite3_close(database);
}
