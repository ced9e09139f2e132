// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>
#include <string.h>

#include "cli/output.h"
#include "store/damage.h"
#include "store/store.h"

#define BUSY_TIMEOUT_MS	10000
/* Far beyond any row that is ever stored. */
#define LAST_ROWID	(1LL << 48)
/* Each stride is this fraction of the way gone, so that good rows between two faults are found. */
#define STRIDE_DIVISOR	64

bool is_damage(sqlite3 *database)
{
	int code = sqlite3_errcode(database);

	/* SQLite counts a sector that cannot be read as the first. */
	return code == SQLITE_CORRUPT || code == SQLITE_NOTADB ||
	       sqlite3_extended_errcode(database) == SQLITE_IOERR_CORRUPTFS;
}

/* The first row from @rowid on: 0 if there is none, and -1 if the way to it is damaged. */
static int64_t probe(sqlite3_stmt *query, int64_t rowid)
{
	int64_t found;
	int result;

	sqlite3_bind_int64(query, 1, rowid);
	result = sqlite3_step(query);
	found = sqlite3_column_int64(query, 0);
	sqlite3_reset(query);
	if (result == SQLITE_DONE)
		return 0;
	return result == SQLITE_ROW && found >= rowid && found < LAST_ROWID ? found : -1;
}

/* Strides over the damage, and then bisects the last stride. */
int64_t first_readable_row(sqlite3 *database, const char *table, int64_t rowid)
{
	char *sql = sqlite3_mprintf("SELECT rowid, * FROM \"%w\" WHERE rowid >= ? ORDER BY 1",
				    table);
	int64_t bad = rowid - 1, good = rowid, found;
	sqlite3_stmt *query = NULL;

	sqlite3_prepare_v2(database, sql, -1, &query, NULL);
	while (good < LAST_ROWID && probe(query, good) < 0) {
		bad = good;
		good += 1 + (good - rowid) / STRIDE_DIVISOR;
	}
	while (good - bad > 1) {
		int64_t middle = bad + (good - bad) / 2;

		if (probe(query, middle) < 0)
			bad = middle;
		else
			good = middle;
	}
	found = probe(query, good);
	sqlite3_finalize(query);
	sqlite3_free(sql);
	return found > 0 ? found : 0;
}

int verify_database(const char *path, const char *name, bool thorough)
{
	const char *sql = thorough ? "PRAGMA integrity_check(1)" : "PRAGMA quick_check(1)";
	const char *finding = NULL;
	sqlite3_stmt *query = NULL;
	int status = EXIT_DAMAGED;
	sqlite3 *database;

	if (!sqlite3_open_v2(path, &database, SQLITE_OPEN_READONLY, NULL) &&
	    !sqlite3_busy_timeout(database, BUSY_TIMEOUT_MS) &&
	    !sqlite3_prepare_v2(database, sql, -1, &query, NULL) &&
	    sqlite3_step(query) == SQLITE_ROW)
		finding = (const char *)sqlite3_column_text(query, 0);

	if (!finding && !is_damage(database)) {
		report("cannot read %s: %s", name, sqlite3_errmsg(database));
		status = EXIT_FAILURE;
	} else if (!finding || strcmp(finding, "ok") != 0) {
		/* A finding may begin with a line that names the database. */
		finding = finding ?: sqlite3_errmsg(database);
		report("%s is damaged (%s); urbusd --salvage saves what can be read", name,
		       strchr(finding, '\n') ? strchr(finding, '\n') + 1 : finding);
	} else {
		status = EXIT_SUCCESS;
	}
	sqlite3_finalize(query);
	sqlite3_close(database);
	return status;
}
