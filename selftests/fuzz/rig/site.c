// SPDX-License-Identifier: GPL-2.0-only
/*
 * The steps that a daemon adds:
 *
 *   c   the control client sends a line	t   it sends text, and no end of line
 *   m   it calls a method, whose name is followed by a blank and its parameters
 *   hN  it is read N bytes at a time		z   it stops reading, or goes on
 *   q   it leaves, answered or not		!   commits fail, or work again
 *   rN  configuration N is loaded; 3 is bare	jN  the date is N - 1000 days from the truth
 */
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "config/apply.h"
#include "module.h"
#include "rig/site.h"
#include "store/journal.h"
#include "store/store.h"
#include "text/values.h"

#define MAX_DAYS_OFF	40000

unsigned int good_commits;
static sqlite3 *database;
static bool commits_fail;
static struct config *config;
static char config_paths[CONFIGS + 1][PATH_MAX];
static char *erase_sql;

static int on_commit(void *unused)
{
	(void)unused;
	good_commits += !commits_fail;
	return commits_fail;
}

static int on_database(sqlite3 *opened)
{
	database = opened;
	return SQLITE_OK;
}

static void run_sql(const char *sql)
{
	CHECK(sqlite3_exec(database, sql, NULL, NULL, NULL) == SQLITE_OK);
}

int64_t query_number(const char *sql)
{
	sqlite3_stmt *row = store_query(sql);
	int64_t number;

	CHECK(store_row(row));
	number = sqlite3_column_int64(row, 0);
	store_done(row);
	return number;
}

static void load(unsigned int number)
{
	struct config *next = config_load(config_paths[number]);

	CHECK(next && bind_listeners(next));
	apply_config(next, config);
	if (config)
		config_free(config);
	config = next;
}

static void open_store(void)
{
	sqlite3_stmt *row;

	sqlite3_auto_extension((void (*)(void))on_database);
	CHECK(store_open(folder()) && journal_open());
	/* Nothing here cuts the power, so the disk need not be waited for. */
	run_sql("PRAGMA synchronous = OFF; PRAGMA journal_mode = MEMORY; "
		"PRAGMA locking_mode = EXCLUSIVE");
	sqlite3_commit_hook(database, on_commit, NULL);

	row = store_query("SELECT 'BEGIN;' || group_concat('DELETE FROM ' || name, ';') || "
			  "'; UPDATE sqlite_sequence SET seq = 0; COMMIT' FROM sqlite_master WHERE "
			  "type = 'table' AND name NOT IN ('store', 'sqlite_sequence')");
	CHECK(store_row(row));
	erase_sql = must_have(strdup((const char *)sqlite3_column_text(row, 0)));
	store_done(row);
}

static void start_once(const struct site *site)
{
	char name[PATH_MAX];

	if (database)
		return;
	capture_output();
	setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", true);
	unsetenv("NOTIFY_SOCKET");
	for (int i = 0; i <= CONFIGS; i++) {
		const char *text = i < CONFIGS ? site->configs[i] : KEEP_ALL;

		snprintf(name, sizeof(name), "%d.conf", i);
		snprintf(config_paths[i], PATH_MAX, "%s", write_file(name, text, strlen(text)));
	}
	open_store();
	snprintf(name, sizeof(name), "%s/control", folder());
	CHECK(control_open(name));
}

void site_act(char letter, struct bytes step)
{
	switch (letter) {
	case 'c':
		client_write(step);
		client_write(bytes_of("\n"));
		break;
	case 'm':
		client_call(step);
		break;
	case 't':
		client_write(step);
		break;
	case 'h':
		control_peer.chunk = take_decimal(&step);
		break;
	case 'z':
		control_peer.is_stalled = !control_peer.is_stalled;
		break;
	case 'q':
		client_leave();
		break;
	case '!':
		commits_fail = !commits_fail;
		break;
	case 'r':
		load(take_byte(&step) % (CONFIGS + 1));
		break;
	case 'j':
		step_wall_clock((take_decimal(&step) % MAX_DAYS_OFF - 1000LL) * MS_PER_DAY);
		break;
	default:
		break;
	}
}

/* An event that could not be put into JSON is stored without its members. One type has none. */
static void check_store(void)
{
	CHECK(!query_number("SELECT count(*) FROM events WHERE NOT json_valid(fields) OR "
			    "(fields = '{}' AND type != 'parking.holds-cleared')"));
	CHECK(query_number("SELECT ifnull(max(seq), 0) FROM events") <= journal_last());
	CHECK(query_number("SELECT ifnull(max(seq), 0) FROM sqlite_sequence") == journal_last());
}

void fuzz_site(struct site *site, const uint8_t *data, size_t size)
{
	start_once(site);
	reset_clocks();
	srandom(0);
	load(0);
	run_loop();
	good_commits = 0;

	play(&site->scene, data, size);
	commits_fail = false;
	client_write(bytes_of("\n"));
	client_call(bytes_of("status {\"all\":true}"));
	client_await_answers();
	check_store();
	if (site->check)
		site->check();

	/* With the peers still connected, as when the daemon stops. */
	load(CONFIGS);
	/* This also reports any dropped events, whose count would else outlast the input. */
	journal_add("fuzz.ended", json_object());
	client_leave();
	control_peer.chunk = 0;
	dismiss_peers(&site->scene);
	/* A client is kept until its last call has ended. */
	CHECK(LIST_EMPTY(&control_clients));
	run_sql(erase_sql);
	CHECK(journal_open());
}
