// SPDX-License-Identifier: GPL-2.0-only
/* The [eco NAME] sections, and all that they add to the daemon. */
#include <stdlib.h>
#include <string.h>

#include "core/daemon.h"
#include "eco/eco.h"
#include "eco/tables.h"

#define TRAFFIC_EVENTS	"eco.interval eco.vehicle"
#define LANE_CAPACITY	1800
#define WATCH_MS	MS_PER_SECOND
#define LONGEST_RULE_MS	(7 * MS_PER_DAY)

struct eco_group_list eco_groups = TAILQ_HEAD_INITIALIZER(eco_groups);

static const struct key keys[] = {
	LISTEN_KEYS(false, 16384),
	{ KEY(eco_settings, dial, KEY_LIST) },
	{ KEY(eco_settings, poll, KEY_LIST) },
	DURATION_KEY(eco_settings, redial_min, "1s", 10, MS_PER_HOUR),
	DURATION_KEY(eco_settings, redial_max, "1min", 10, MS_PER_DAY),
	DURATION_KEY(eco_settings, poll_period, "5min", 10, MS_PER_DAY),
	DURATION_KEY(eco_settings, poll_linger, "2s", 10, MS_PER_HOUR),
	DURATION_KEY(eco_settings, poll_turn, "5min", 10, MS_PER_DAY),
	{ KEY(eco_settings, poll_at_once, KEY_INTEGER), .fallback = "1", .min = 1, .max = 1000 },
	{ KEY(eco_settings, maintenance, KEY_LISTEN) },
	{ KEY(eco_settings, maintenance_allow, KEY_ALLOW) },
	{ KEY(eco_settings, crc, KEY_CHOICE), .fallback = "auto",
	  .choices = (const char *const[]){ "auto", "0", "0xffff", NULL } },
	{ KEY(eco_settings, time_zone, KEY_CHOICE), .alias = "time", .fallback = "utc",
	  .choices = time_zone_names },
	{ KEY(eco_settings, epoch, KEY_TEXT), .fallback = "2000-01-01" },
	DURATION_KEY(eco_settings, probe_interval, "1s", 10, MS_PER_MINUTE),
	DURATION_KEY(eco_settings, keepalive, "1min", 10, MS_PER_DAY),
	DURATION_KEY(eco_settings, reply_timeout, "6s", 10, MS_PER_HOUR),
	DURATION_KEY(eco_settings, copy_window, "1s", 0, MS_PER_MINUTE),
	DURATION_KEY(eco_settings, wake_timeout, "75s", 10, MS_PER_HOUR),
	DURATION_KEY(eco_settings, attentive_time, "1min", 100, MS_PER_HOUR),
	DURATION_KEY(eco_settings, clock_period, "1h", 0, MS_PER_DAY),
	DURATION_KEY(eco_settings, health_period, "1d", 0, 365 * MS_PER_DAY),
	{ KEY(eco_settings, low_battery, KEY_NUMBER) },
	{ KEY(eco_settings, detectors, KEY_PATH) },
	DURATION_KEY(eco_settings, clock_tolerance, "1min", 1000, MS_PER_DAY),
	DURATION_KEY(eco_settings, max_report_age, "3y", 0, 36600 * MS_PER_DAY),
	DURATION_KEY(eco_settings, report_timeout, "1h", 0, 365 * MS_PER_DAY),
	DURATION_KEY(eco_settings, conflict_hold, "10min", 1000, 365 * MS_PER_DAY),
	DURATION_KEY(eco_settings, no_hits, "24h", 0, LONGEST_RULE_MS),
	DURATION_KEY(eco_settings, locked_on, "30min", 0, LONGEST_RULE_MS),
	DURATION_KEY(eco_settings, no_change, "24h", 0, LONGEST_RULE_MS),
	{ KEY(eco_settings, chatter, KEY_INTEGER), .fallback = "4560", .max = 1000000 },
	DURATION_KEY(eco_settings, occupancy_margin, "1s", 0, MS_PER_HOUR),
	{}
};

/* Today must have a day number of 16 bits, for as long as anyone cares. */
static bool parse_epoch(const char *date, int64_t *epoch_s)
{
	char text[sizeof("2000-01-01T00:00Z")];
	int64_t ms = 0;
	bool good;

	snprintf(text, sizeof(text), "%.10sT00:00Z", date);
	good = strlen(date) == 10 && parse_time(text, &ms);
	*epoch_s = ms / MS_PER_SECOND;
	return good && strcmp(date, "1970") > 0 && strcmp(date, "2021") < 0;
}

static void check(struct config *config)
{
	for_each_section(section, config, "eco") {
		const struct eco_settings *settings = section->values;
		int64_t epoch_s;

		if (!config_has(section, "listen") && !settings->dial.count &&
		    !settings->poll.count)
			config_error(config, section->line,
				     "[eco %s] needs the key 'listen', 'dial' or 'poll'",
				     section->name);
		if (!parse_epoch(settings->epoch, &epoch_s))
			config_error(config, config_line(section, "epoch"),
				     "epoch takes a date from 1970 to 2020, such as 2000-01-01");
		if (settings->redial_min > settings->redial_max)
			config_error(config, config_line(section, "redial_min"),
				     "redial_min is longer than redial_max");
		if (settings->chatter && settings->chatter < LANE_CAPACITY)
			config_warning(config, config_line(section, "chatter"),
				       "chatter is in vehicles an hour, and a lane can carry %d",
				       LANE_CAPACITY);
		eco_dialers_check(section);
		json_decref(eco_read_places(section, true));
	}
}

static struct eco_group *group_new(void)
{
	struct eco_group *group = must_have(calloc(1, sizeof(*group)));

	uv_timer_init(uv_default_loop(), &group->watch);
	uv_timer_start(&group->watch, eco_watch, 0, WATCH_MS);
	TAILQ_INIT(&group->dialers);
	STAILQ_INIT(&group->waiting);
	TAILQ_INSERT_TAIL(&eco_groups, group, entry);
	return group;
}

static void start(struct section *section, struct section *previous)
{
	struct eco_group *group = previous ? previous->state : group_new();
	const struct eco_settings *settings = section->values;
	const struct eco_settings before = group->settings;
	int64_t epoch_before = group->epoch_s;
	struct eco_peer *peer;

	tzset();
	section->state = group;
	snprintf(group->name, sizeof(group->name), "%s", section->name);
	group->settings = *settings;
	parse_epoch(settings->epoch, &group->epoch_s);
	if (!previous)
		eco_units_load(group);
	eco_places_configure(group, section);

	serve(&settings->listening, &eco_peer_ops, group);
	eco_router_serve(group, settings);
	eco_dialers_configure(group, settings);

	LIST_FOREACH(peer, &group->peers, entry) {
		if (before.time_zone != settings->time_zone || epoch_before != group->epoch_s ||
		    before.clock_period != settings->clock_period)
			peer->clock_due = 0;
		eco_peer_review(peer);
	}
}

/* Its links report their closing later, by when nothing of theirs points here. */
static void stop(struct section *section)
{
	static const char reason[] = "its section was stopped";
	struct eco_group *group = section->state;
	struct eco_unit *unit, *next;

	eco_router_stop(group);
	for (unit = eco_unit_first(group); unit; unit = eco_unit_next(unit))
		eco_unit_offline(unit, reason);
	eco_dialers_configure(group, NULL);
	while (!LIST_EMPTY(&group->peers))
		eco_peer_free(LIST_FIRST(&group->peers), reason);
	for (unit = eco_unit_first(group); unit; unit = next) {
		next = eco_unit_next(unit);
		eco_unit_free(unit);
	}
	for (size_t i = 0; i < sizeof(group->pages) / sizeof(group->pages[0]); i++)
		free(group->pages[i]);

	TAILQ_REMOVE(&eco_groups, group, entry);
	uv_close((uv_handle_t *)&group->watch, free_handle);
}

/*
 * An interval's start and length stand for its day and number, and tell a repeated
 * hour apart. Its key begins with the time, so that a commit touches few pages and
 * not one for each detector. Gaps are sought in eco_runs, of unbroken reports.
 */
static const char schema[] =
	"CREATE TABLE IF NOT EXISTS eco_units (section TEXT NOT NULL COLLATE NOCASE,\n"
	"unit INTEGER NOT NULL, health_ms INTEGER NOT NULL, PRIMARY KEY (section, unit));"

	"CREATE TABLE IF NOT EXISTS eco_intervals (section TEXT NOT NULL COLLATE NOCASE,\n"
	"unit INTEGER NOT NULL, detector INTEGER NOT NULL, start_ms INTEGER NOT NULL,\n"
	"length INTEGER NOT NULL, seconds INTEGER NOT NULL, count INTEGER NOT NULL,\n"
	"occupied_ms INTEGER NOT NULL, may_overflow INTEGER NOT NULL,\n"
	"clock_changed INTEGER NOT NULL, day INTEGER NOT NULL, interval INTEGER NOT NULL,\n"
	"stored_ms INTEGER NOT NULL, UNIQUE (start_ms, section, unit, detector, length));"
	"CREATE INDEX IF NOT EXISTS eco_intervals_by_start ON eco_intervals (start_ms);"

	"CREATE TABLE IF NOT EXISTS eco_runs (section TEXT NOT NULL COLLATE NOCASE,\n"
	"unit INTEGER NOT NULL, detector INTEGER NOT NULL, start_ms INTEGER NOT NULL,\n"
	"length INTEGER NOT NULL, end_ms INTEGER NOT NULL, stored_ms INTEGER NOT NULL);"
	"CREATE INDEX IF NOT EXISTS eco_runs_of ON eco_runs (section, unit, detector, start_ms);"
	"CREATE INDEX IF NOT EXISTS eco_runs_by_start ON eco_runs (start_ms);"

	"CREATE TABLE IF NOT EXISTS eco_set_aside (time_ms INTEGER NOT NULL,\n"
	"section TEXT NOT NULL COLLATE NOCASE, unit INTEGER NOT NULL, reason TEXT NOT NULL,\n"
	"body BLOB NOT NULL, UNIQUE (section, unit, body));"
	"CREATE INDEX IF NOT EXISTS eco_set_aside_by_time ON eco_set_aside (time_ms);"

	"CREATE TABLE IF NOT EXISTS eco_health (time_ms INTEGER NOT NULL, section TEXT NOT NULL,\n"
	"unit INTEGER NOT NULL, detector INTEGER, temperature_c REAL, battery_v REAL);"
	"CREATE INDEX IF NOT EXISTS eco_health_by_time ON eco_health (time_ms);"
	ECO_FAULTS_SCHEMA ECO_HELD_SCHEMA;

static const struct history histories[] = {
	{
		"traffic", "eco_intervals", "start_ms", "stored_ms",
		"section AS \"group\", unit, detector, iso_time(start_ms) AS start, seconds,\n"
		"count, occupied_ms, may_overflow, clock_changed,\n"
		"eco_flags(section, unit, detector, start_ms, seconds) AS flags, " ECO_PLACE_COLUMNS
	}, {
		"traffic-coverage", "eco_runs", "start_ms", "stored_ms",
		"section AS \"group\", unit, detector, iso_time(start_ms) AS start,\n"
		"iso_time(end_ms) AS \"end\""
	}, {
		"traffic-set-aside", "eco_set_aside", "time_ms", NULL,
		"iso_time(time_ms) AS time, section AS \"group\", unit, reason, hex(body) AS body"
	}, {
		"detector-health", "eco_health", "time_ms", NULL,
		"iso_time(time_ms) AS time, section AS \"group\", unit, detector, temperature_c,\n"
		"battery_v, " ECO_PLACE_COLUMNS
	}, {
		"traffic-held", "eco_held", "time_ms", NULL,
		"iso_time(time_ms) AS time, section AS \"group\", unit, batch, reason, detector,\n"
		"iso_time(start_ms) AS start, seconds, count, occupied_ms"
	}, {
		"detector-faults", "eco_faults", "start_ms", "end_ms",
		"section AS \"group\", unit, nullif(detector, 0) AS detector, fault,\n"
		"iso_time(start_ms) AS start, iso_time(nullif(end_ms, ~(1 << 63))) AS \"end\",\n"
		"detail, " ECO_PLACE_COLUMNS
	},
	{}
};

static const struct metric eco_metrics[] = {
	{ "reports", "eco_reports_total", "Traffic reports stored.", 0 },
	{ "copies", "eco_copies_total", "Reports that came again.", 0 },
	{ "set_aside", "eco_set_aside_total", "Impossible or conflicting reports.", 0 },
	{ "noise_bytes", "eco_noise_bytes_total", "Bytes outside any frame.", 0 },
	{ "vehicles_dropped", "eco_vehicles_dropped_total", "Vehicle events over the limit.", 0 },
	{}
};

static const struct metric unit_metrics[] = {
	{ "online", "unit_online", "Whether the traffic unit is online.", 0 },
	{ "reported", "unit_report_time_seconds", "When it last reported.", 0 },
	{}
};

static const struct listing listings[] = {
	{
		.name = "eco", .fill = eco_list_groups, .keys = "group", .tier = TIER_LINK,
		.changed_by = "eco.", .routine_events = TRAFFIC_EVENTS, .metrics = eco_metrics,
	}, {
		.name = "units", .fill = eco_list_units, .keys = "group unit", .tier = TIER_DEVICE,
		.is_long = true, .events = "eco.", .routine_events = TRAFFIC_EVENTS,
		.metrics = unit_metrics,
	}, {
		.name = "detectors", .fill = eco_list_detectors, .keys = "group unit detector",
		.tier = TIER_VALUE, .is_long = true, .changed_by = "eco.",
		.routine_events = TRAFFIC_EVENTS,
	}, {
		.name = "dialled", .fill = eco_list_dialers, .keys = "group address",
		.tier = TIER_LINK, .is_long = true, .changed_by = "eco.",
		.routine_events = TRAFFIC_EVENTS,
	},
	{}
};

static bool aim_trace(const struct section *section, struct trace_source *source)
{
	(void)source;
	return !strcmp(section->kind->name, "eco");
}

/* Units of three detectors that report every five minutes. Only the user knows how many. */
static void estimate(const struct config *config, struct estimate *sum)
{
	static const struct record_cost cost = { "detectors",	 110, 340, 135, 11500, 2700, 3,
						 ECO_COMMIT_WAIT_MS };
	int64_t detectors = daemon_settings_of(config)->expected_detectors;

	if (config_next(config, NULL, "eco"))
		estimate_add(sum, &cost, detectors, detectors * 288);
}

const struct module eco_module = {
	.sections = (const struct section_kind[]){
		{ "eco", false, keys, sizeof(struct eco_settings), start, stop }, {}
	},
	.schema = schema,
	.methods = eco_methods,
	.listings = listings,
	.aim_trace = aim_trace,
	.histories = histories,
	.check = check,
	.configured = eco_add_sql_functions,
	.estimate = estimate,
};
