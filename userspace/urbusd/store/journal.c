// SPDX-License-Identifier: GPL-2.0-only
/* A subscriber is only a position in the table, so one that falls behind costs no memory. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "core/daemon.h"
#include "module.h"
#include "store/journal.h"
#include "store/shape.h"
#include "store/store.h"
#include "text/values.h"

#define EVENTS_PER_TURN	256
#define MAX_TYPES	32

static const char change_format[] =
	"{\"jsonrpc\":\"2.0\",\"method\":\"change\",\"params\":{\"type\":\"%s\"%s%s}\n";

static int64_t last_stored;
static struct commit_waiter waiter;
/* Added in this transaction; and lost in commits that failed, which no event has yet told of. */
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

/* Damage within a row escapes SQLite. Returns the members as JSON, to be freed, or NULL. */
static char *fields_of(const char *type, const char *stored)
{
	json_t *fields;
	char *text;

	for (const char *letter = type; letter && *letter; letter++)
		if (*letter < ' ' || *letter > '~' || *letter == '"' || *letter == '\\')
			return NULL;
	fields = shape_unpack(stored);
	text = type && fields ? json_dumps(fields, json_flags_for(fields)) : NULL;
	json_decref(fields);
	return text;
}

/* Moves the subscriber on to @last. */
static void write_gap(FILE *lines, struct client *client, int64_t last, bool is_damage)
{
	if (last <= client->last_event)
		return;
	fprintf(lines, "{\"jsonrpc\":\"2.0\",\"method\":\"gap\",\"params\":"
		"{\"first\":%" PRId64 ",\"last\":%" PRId64 "%s}}\n", client->last_event + 1, last,
		is_damage ? ",\"reason\":\"damaged\"" : "");
	client->last_event = last;
	if (is_damage)
		store_note_damage();
}

/* Returns false if the row is out of order, or its shape cannot be read for now. */
static bool write_event(FILE *lines, struct client *client, sqlite3_stmt *row)
{
	const char *type = (const char *)sqlite3_column_text(row, 2);
	int64_t seq = sqlite3_column_int64(row, 0);
	char time[TIME_TEXT_SIZE], *fields;

	if (seq <= client->last_event || seq > last_stored)
		return false;
	write_gap(lines, client, seq - 1, false);
	if (type && !is_wanted(client, type)) {
		client->last_event = seq;
		return true;
	}

	fields = fields_of(type, (const char *)sqlite3_column_text(row, 3));
	if (!fields && store_query_failed() && !store_met_damage())
		return false;
	if (fields) {
		fprintf(lines, "{\"jsonrpc\":\"2.0\",\"method\":\"event\",\"params\":"
			"{\"seq\":%" PRId64 ",\"time\":\"%s\",\"type\":\"%s\"%s%s}\n", seq,
			format_time(sqlite3_column_int64(row, 1), time), type,
			strcmp(fields, "{}") != 0 ? "," : "", fields + 1);
		client->last_event = seq;
	}
	write_gap(lines, client, seq, true);
	free(fields);
	return true;
}

/* Returns false if the store cannot be read for now. */
static bool write_events(FILE *lines, struct client *client)
{
	sqlite3_stmt *row = store_query("SELECT seq, time_ms, type, fields FROM events "
					"WHERE seq >= ? ORDER BY seq", client->last_event + 1);
	bool in_order = true;
	int64_t next;

	for (int count = 0; in_order && store_row(row); count++) {
		in_order = write_event(lines, client, row);
		if (client->last_event == last_stored || (in_order && count == EVENTS_PER_TURN)) {
			store_done(row);
			return true;
		}
	}
	store_done(row);

	if (in_order && !store_query_failed()) {
		write_gap(lines, client, last_stored, false);
		return true;
	}
	if (store_query_failed() && !store_met_damage())
		return false;
	next = store_skip_damage("events", client->last_event + 2);
	write_gap(lines, client, next && next <= last_stored ? next - 1 :
		  next ? client->last_event + 1 : last_stored, true);
	return true;
}

static bool is_ready_for_more(const struct client *client)
{
	return client->following && client->link && !client->link->closing &&
	       client->last_event < last_stored && !link_backlog(client->link);
}

static void feed(struct client *client)
{
	char *text = NULL;
	size_t length;
	FILE *lines = must_have(open_memstream(&text, &length));
	bool good = write_events(lines, client);

	fclose(lines);
	if (length)
		link_send(client->link, text, length);
	free(text);
	if (!good)
		link_close(client->link, "its events cannot be read");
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
		if (is_ready_for_more(client))
			feed(client);
	journal_feed();
}

/* Waiters may add events, so ours must be told first, while the count is that of the commit. */
void journal_feed(void)
{
	const struct client *client;

	LIST_FOREACH(client, &control_clients, entry)
		if (is_ready_for_more(client))
			store_wait_first(0, &waiter, on_commit);
}

/* These wait neither for the disk nor behind old events, and so have no number. */
static void tell_watchers(const char *type, const char *fields)
{
	struct client *client;
	char *line = NULL;

	LIST_FOREACH(client, &control_clients, entry) {
		if (!client->watching || !client->link)
			continue;
		if (!line)
			line = must_have(sqlite3_mprintf(change_format, type,
							 strcmp(fields, "{}") != 0 ? "," : "",
							 fields + 1));
		link_send(client->link, line, strlen(line));
	}
	sqlite3_free(line);
}

static void insert(const char *type, json_t *fields)
{
	char *text = json_dumps(fields, json_flags_for(fields));
	char *packed = text && store_is_sparing() ? shape_pack(fields) : NULL;

	store_write("INSERT INTO events (time_ms, type, fields) VALUES (?, ?, ?)", wall_ms(),
		    type, (const char *)(packed ?: text ?: "{}"));
	free(packed);
	added++;
	tell_watchers(type, text ? text : "{}");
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
	store_wait_first(STORE_NO_HURRY, &waiter, on_commit);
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
			  "event %lld is not of this database, whose last is %lld; %s", after,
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

static void watch(struct call *call, json_t *params)
{
	(void)params;
	if (!call_unpack(call, "{}"))
		return;
	call_client(call)->watching = true;
	call_reply(call, json_pack("{s:I}", "commit_interval_ms",
				   (json_int_t)daemon_settings->commit_interval));
}

const struct module journal_module = {
	/* AUTOINCREMENT keeps the numbers going after every event has been purged. */
	.schema = "CREATE TABLE IF NOT EXISTS events (seq INTEGER PRIMARY KEY AUTOINCREMENT, "
		  "time_ms INTEGER NOT NULL, type TEXT NOT NULL, fields TEXT NOT NULL);"
		  SHAPES_SCHEMA,
	.methods = (const struct method[]){
		{ "events.subscribe", subscribe }, { "changes.subscribe", watch }, {}
	},
};
