// SPDX-License-Identifier: GPL-2.0-only
/* The daemon's own settings, and its own parts of the status. */
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

#include "cli/subcommand.h"
#include "config/apply.h"
#include "core/daemon.h"
#include "module.h"
#include "net/listener.h"
#include "store/journal.h"
#include "store/space.h"
#include "store/store.h"
#include "system/log.h"
#include "text/values.h"

#define MAX_RETENTION_MS	(36600 * MS_PER_DAY)
/* Within the 2^32 pages that SQLite allows. */
#define MAX_STORE_MIB		4000000

const struct daemon_settings *daemon_settings;
const char *reload_problem;
static int64_t started_ms;

static const struct key keys[] = {
	{ KEY(daemon_settings, state, KEY_PATH), .fallback = "/var/lib/urbus", .max = 2048 },
	{ KEY(daemon_settings, socket, KEY_PATH), .fallback = DEFAULT_SOCKET,
	  .max = sizeof(((struct sockaddr_un *)0)->sun_path) - 1 },
	{ KEY(daemon_settings, retention, KEY_RETENTION), .fallback = "400d",
	  .max = MAX_RETENTION_MS },
	{ KEY(daemon_settings, event_retention, KEY_RETENTION), .fallback = "30d",
	  .max = MAX_RETENTION_MS },
	{ KEY(daemon_settings, max_store_mib, KEY_INTEGER), .fallback = "100000", .min = 1,
	  .max = MAX_STORE_MIB },
	{ KEY(daemon_settings, disk_reserve_mib, KEY_INTEGER), .min = 1, .max = MAX_STORE_MIB },
	{ KEY(daemon_settings, when_full, KEY_CHOICE), .fallback = "stop",
	  .choices = (const char *const[]){ "stop", "drop-oldest", NULL } },
	DURATION_KEY(daemon_settings, commit_interval, "off", 0, 10 * MS_PER_MINUTE),
	{ KEY(daemon_settings, expected_detectors, KEY_INTEGER), .fallback = "100", .min = 1,
	  .max = 1000000 },
	{ KEY(daemon_settings, log_level, KEY_CHOICE), .fallback = "info",
	  .choices = log_level_names },
	{}
};

const struct daemon_settings *daemon_settings_of(const struct config *config)
{
	return config_find(config, "daemon", "")->values;
}

static void start(struct section *section, struct section *previous)
{
	daemon_settings = section->values;
	store_review();
	if (!common.has_log_level)
		log_level = daemon_settings->log_level;
	if (!previous)
		started_ms = wall_ms();
}

static json_t *worst_problem(void)
{
	const char *problem = reload_problem ?: space_problem();

	if (store_is_damaged())
		problem = "the database is damaged; " SALVAGE_ADVICE;
	else if (store_problem())
		return json_sprintf("the database cannot be written: %s", store_problem());
	else if (space.level == SPACE_FULL)
		problem = space_problem();
	return json_string(problem);
}

static void fill_daemon(json_t *items)
{
	store_review();
	json_array_append_new(items,
			      json_pack("{s:s, s:i, s:o, s:s, s:I, s:I, s:o?, s:I, s:o*}",
					"version", URBUS_VERSION, "pid", (int)getpid(),
					"started", json_time(started_ms), "store", store_identity(),
					"store_bytes", (json_int_t)space.size,
					"store_room", (json_int_t)space.room, "days_left",
					space.days_left < 0 ? NULL : json_integer(space.days_left),
					"last_event", (json_int_t)journal_last(),
					"problem", worst_problem()));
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

static void on_ping(struct call *call, json_t *params)
{
	(void)params;
	call_reply(call, json_object());
}

static const struct metric daemon_metrics[] = {
	{ "started", "daemon_start_time_seconds", "When the daemon started.", 0 },
	{ "store_bytes", "store_bytes", "The size of the database.", 0 },
	{ "store_room", "store_room_bytes", "How much more the database can take.", 0 },
	{ "days_left", "store_days_left", "Days until the database is full, at its recent rate.",
	  0 },
	{ "last_event", "events_total", "Events that were ever stored.", 0 },
	{}
};

static const struct metric listener_metrics[] = {
	{ "connections", "listener_connections", "Open connections.", 0 },
	{ "not_allowed", "listener_not_allowed_total", "Peers refused by the allowlist.", 0 },
	{ "over_limit", "listener_over_limit_total", "Peers refused for their number.", 0 },
	{}
};

static const struct listing listings[] = {
	{
		.name = "daemon", .fill = fill_daemon, .tier = TIER_DAEMON,
		.events = "daemon.", .metrics = daemon_metrics,
	}, {
		.name = "listeners", .fill = fill_listeners, .keys = "address", .tier = TIER_LINK,
		.metrics = listener_metrics,
	},
	{}
};

const struct module daemon_module = {
	.sections = (const struct section_kind[]){
		{ "daemon", true, keys, sizeof(struct daemon_settings), start, NULL }, {}
	},
	.check = check_listeners,
	.describe = estimate_describe,
	.methods = (const struct method[]){ { "ping", on_ping }, {} },
	.listings = listings,
};
