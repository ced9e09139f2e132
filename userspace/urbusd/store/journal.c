// SPDX-License-Identifier: GPL-2.0-only
/* A subscriber is only a position in the table, so one that falls behind costs no memory. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "module.h"
#include "store/journal.h"
#include "store/store.h"
#include "text/values.h"

#define EVENTS_PER_TURN	256
#define MAX_TYPES	32

static int64_t last_stored;
static struct commit_waiter waiter;
/* Added in this turn; and lost in commits that failed, which no event has yet told of. */
static int64_t added, dropped;
static bool reporting_drop;

int64_t journal_last(void)
{
	return last_stored;
}

bool journal_open(void)
{
	sqlite3_stmt *query = store_query("SELECT seq FROM sqlite_sequence WHERE name = 'events'");

	if (store_row(query))
		last_stored = sqlite3_column_int64(query, 0);
	store_done(query);
	return !store_query_failed();
}

static bool is_wanted(const struct client *client, const char *type)
{
	for (size_t i = 0; i < json_array_size(client->event_types); i++) {
		const char *start = json_string_value(json_array_get(client->event_types, i));

		if (!strncmp(type, start, strlen(start)))
			return true;
	}
	return !client->event_types;
}

/* The fields are stored as JSON, and go out without being parsed. */
static void write_event(FILE *lines, sqlite3_stmt *row)
{
	const char *fields = (const char *)sqlite3_column_text(row, 3);
	char time[TIME_TEXT_SIZE];

	fprintf(lines, "{\"jsonrpc\":\"2.0\",\"method\":\"event\",\"params\":");
	fprintf(lines, "{\"seq\":%lld,\"time\":\"%s\",\"type\":\"%s\"%s%s}\n",
		sqlite3_column_int64(row, 0), format_time(sqlite3_column_int64(row, 1), time),
		sqlite3_column_text(row, 2), strcmp(fields, "{}") != 0 ? "," : "", fields + 1);
}

static void write_gap(FILE *lines, int64_t first, int64_t last)
{
	if (first > last)
		return;
	fprintf(lines, "{\"jsonrpc\":\"2.0\",\"method\":\"gap\",\"params\":");
	fprintf(lines, "{\"first\":%" PRId64 ",\"last\":%" PRId64 "}}\n", first, last);
}

static void feed(struct client *client)
{
	sqlite3_stmt *row = store_query("SELECT seq, time_ms, type, fields FROM events "
					"WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT ?",
					client->last_event, last_stored, EVENTS_PER_TURN);
	char *text = NULL;
	size_t length;
	FILE *lines = must_have(open_memstream(&text, &length));
	int count = 0;

	for (; store_row(row); count++) {
		write_gap(lines, client->last_event + 1, sqlite3_column_int64(row, 0) - 1);
		client->last_event = sqlite3_column_int64(row, 0);
		if (is_wanted(client, (const char *)sqlite3_column_text(row, 2)))
			write_event(lines, row);
	}
	if (count < EVENTS_PER_TURN && !store_query_failed()) {
		write_gap(lines, client->last_event + 1, last_stored);
		client->last_event = last_stored;
	}

	fclose(lines);
	if (length)
		link_send(client->link, text, length);
	free(text);

	if (store_query_failed())
		link_close(client->link, "its events cannot be read");
	else if (client->last_event < last_stored && !link_backlog(client->link))
		journal_feed();
}

static void on_commit(struct commit_waiter *unused, bool durable)
{
	struct client *client;

	(void)unused;
	if (!durable) {
		dropped += added - reporting_drop;
	} else if (added) {
		last_stored += added;
		if (reporting_drop)
			dropped = 0;
	}
	added = 0;
	reporting_drop = false;

	LIST_FOREACH(client, &control_clients, entry)
		if (client->following && client->link && client->last_event < last_stored &&
		    !link_backlog(client->link))
			feed(client);
}

/* Waiters may add events, so ours must be told first, while the count is that of the commit. */
void journal_feed(void)
{
	store_wait_first(&waiter, on_commit);
}

static void insert(const char *type, json_t *fields)
{
	char *text = json_dumps(fields, json_flags_for(fields));

	store_write("INSERT INTO events (time_ms, type, fields) VALUES (?, ?, ?)", wall_ms(),
		    type, text ? text : "{}");
	added++;
	free(text);
	json_decref(fields);
}

void journal_add(const char *type, json_t *fields)
{
	if (dropped && !reporting_drop) {
		reporting_drop = true;
		insert("daemon.events-dropped", json_pack("{s:I}", "count", (json_int_t)dropped));
	}
	insert(type, fields);
	journal_feed();
}

static bool are_types(json_t *types)
{
	for (size_t i = 0; i < json_array_size(types); i++)
		if (!json_is_string(json_array_get(types, i)))
			return false;
	return json_is_array(types) && json_array_size(types) <= MAX_TYPES;
}

static void subscribe(struct call *call, json_t *params)
{
	struct client *client = call_client(call);
	json_int_t after = last_stored;
	const char *store = NULL;
	json_t *types = NULL;

	(void)params;
	if (!call_unpack(call, "{s?I, s?s, s?o}", "after", &after, "store", &store, "types",
			 &types))
		return;
	if (types && !are_types(types)) {
		call_fail(call, RPC_INVALID_PARAMS, "types is a list of up to %d strings",
			  MAX_TYPES);
		return;
	}
	if ((store && strcmp(store, store_identity()) != 0) || after > last_stored) {
		call_fail(call, RPC_NOT_FOUND,
			  "event %lld is not of this store, whose last is %lld; %s", after,
			  (json_int_t)last_stored,
			  "it was replaced or restored, so start again from 0");
		return;
	}
	if (!call_check_range(call, "after", after, 0, last_stored))
		return;

	client->following = true;
	client->last_event = after;
	json_decref(client->event_types);
	client->event_types = json_incref(types);
	journal_feed();
	call_reply(call, json_pack("{s:s, s:I}", "store", store_identity(), "last",
				   (json_int_t)last_stored));
}

const struct module journal_module = {
	/* AUTOINCREMENT keeps the numbers going after every event has been purged. */
	.schema = "CREATE TABLE IF NOT EXISTS events (seq INTEGER PRIMARY KEY AUTOINCREMENT, "
		  "time_ms INTEGER NOT NULL, type TEXT NOT NULL, fields TEXT NOT NULL)",
	.methods = (const struct method[]){ { "events.subscribe", subscribe }, {} },
};
