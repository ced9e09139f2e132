// SPDX-License-Identifier: GPL-2.0-only
/* The daemon's own settings, and the status of the whole. */
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

#include "apply.h"
#include "daemon.h"
#include "journal.h"
#include "listener.h"
#include "module.h"
#include "store.h"
#include "values.h"

#define MAX_RETENTION_MS	(36500 * MS_PER_DAY)
/* Within the 2^30 pages that SQLite allows. */
#define MAX_STORE_MIB		4000000
/* Of a long listing, in the overview. */
#define MAX_PROBLEMS_SHOWN	100

const struct daemon_settings *daemon_settings;
const char *reload_problem;
static int64_t started_ms;

static const struct key keys[] = {
	{ KEY(daemon_settings, state, KEY_PATH), .fallback = "/var/lib/urbus", .max = 2048 },
	{ KEY(daemon_settings, socket, KEY_PATH), .fallback = DEFAULT_SOCKET,
	  .max = sizeof(((struct sockaddr_un *)0)->sun_path) - 1 },
	DURATION_KEY(daemon_settings, retention, "400d", 0, MAX_RETENTION_MS),
	DURATION_KEY(daemon_settings, event_retention, "30d", 0, MAX_RETENTION_MS),
	{ KEY(daemon_settings, max_store_mib, KEY_INTEGER), .fallback = "100000", .min = 1,
	  .max = MAX_STORE_MIB },
	{}
};

static void start(struct section *section, struct section *previous)
{
	daemon_settings = section->values;
	store_limit_size(daemon_settings->max_store_mib << 20);
	if (!previous)
		started_ms = wall_ms();
}

static void fill_daemon(json_t *items)
{
	char problem[MESSAGE_SIZE];

	snprintf(problem, sizeof(problem), "the store cannot be written: %s",
		 store_problem() ?: "");
	json_array_append_new(items, json_pack("{s:s, s:i, s:o, s:s, s:I, s:I, s:s*}", "version",
					       URBUS_VERSION, "pid", (int)getpid(), "started",
					       json_time(started_ms), "store", store_identity(),
					       "store_bytes", (json_int_t)store_size(),
					       "last_event", (json_int_t)journal_last(), "problem",
					       store_problem() ? problem : reload_problem));
}

static void add_listener(const struct address *address, const struct listener_counts *counts,
			 void *items)
{
	char text[ADDRESS_TEXT_SIZE];

	json_array_append_new(items, json_pack("{s:s, s:i, s:I, s:I}",
					       "address", format_address(address, text),
					       "connections", (int)counts->connections,
					       "not_allowed", (json_int_t)counts->not_allowed,
					       "over_limit", (json_int_t)counts->over_limit));
}

static void fill_listeners(json_t *items)
{
	listeners_visit(add_listener, items);
}

static json_t *only_problems(json_t *items)
{
	json_t *kept = json_array();

	for (size_t i = 0; i < json_array_size(items); i++)
		if (json_object_get(json_array_get(items, i), "problem") &&
		    json_array_size(kept) < MAX_PROBLEMS_SHOWN)
			json_array_append(kept, json_array_get(items, i));
	json_decref(items);
	return kept;
}

static void on_status(struct call *call, json_t *params)
{
	char known[WORD_LIST_SIZE] = "";
	const struct listing *listing;
	const char *only = NULL;
	json_t *result;
	int all = false;

	(void)params;
	if (!call_unpack(call, "{s?s, s?b}", "only", &only, "all", &all))
		return;

	result = json_object();
	for_each_entry_of(listing, listings) {
		json_t *items;

		append_word(known, listing->name);
		if (only && strcmp(only, listing->name) != 0)
			continue;

		items = json_array();
		listing->fill(items);
		if (listing->is_long && !only && !all)
			items = only_problems(items);
		json_object_set_new(result, listing->name, items);
	}

	if (json_object_size(result)) {
		call_reply(call, result);
		return;
	}
	json_decref(result);
	call_fail(call, RPC_INVALID_PARAMS, "the status has no part '%.100s'; there are: %s", only,
		  known);
}

static void on_ping(struct call *call, json_t *params)
{
	(void)params;
	call_reply(call, json_object());
}

const struct module daemon_module = {
	.sections = (const struct section_kind[]){
		{ "daemon", true, keys, sizeof(struct daemon_settings), start, NULL }, {}
	},
	.check = check_listeners,
	.methods = (const struct method[]){ { "status", on_status }, { "ping", on_ping }, {} },
	.listings = (const struct listing[]){
		{ "daemon", fill_daemon, false }, { "listeners", fill_listeners, false }, {}
	},
};
