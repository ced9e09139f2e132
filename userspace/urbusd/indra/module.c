// SPDX-License-Identifier: GPL-2.0-only
/* The [indra NAME] sections. */
#include <stdlib.h>
#include <string.h>

#include "indra/panel.h"

#define CLOCK_WATCH_MS	1000
#define CLOCK_JUMP_MS	5000

struct group_list groups = TAILQ_HEAD_INITIALIZER(groups);

static const char *from_utc_clock(const char *text)
{
	bool is_utc;

	if (!parse_boolean(text, &is_utc))
		return NULL;
	return time_zone_names[is_utc ? ZONE_UTC : ZONE_LOCAL];
}

static const struct key keys[] = {
	LISTEN_KEYS(true, 512),
	{ KEY(indra_settings, charset, KEY_CHOICE), .fallback = "ascii",
	  .choices = (const char *const[]){ "ascii", "latin1", NULL } },
	{ KEY(indra_settings, time_zone, KEY_CHOICE), .alias = "utc_clock",
	  .from_alias = from_utc_clock, .fallback = "local", .choices = time_zone_names },
	{ KEY(indra_settings, signed_temperature, KEY_BOOLEAN), .fallback = "yes" },
	{ KEY(indra_settings, year_base, KEY_INTEGER), .fallback = "2000", .min = 1900,
	  .max = 2000 },
	{ KEY(indra_settings, reply_timeout, KEY_DURATION), .alias = "ack_timeout",
	  .fallback = "10s", .min = 10, .max = 10 * MS_PER_MINUTE },
	{ KEY(indra_settings, retries, KEY_INTEGER), .fallback = "2", .max = 10 },
	DURATION_KEY(indra_settings, retry_interval, "1min", 100, MS_PER_DAY),
	DURATION_KEY(indra_settings, reset_delay, "5s", 0, 10 * MS_PER_MINUTE),
	DURATION_KEY(indra_settings, heartbeat, "2min", 0, MS_PER_DAY),
	{ KEY(indra_settings, clock_period, KEY_DURATION), .alias = "clock_interval",
	  .fallback = "1d", .min = 100, .max = 30 * MS_PER_DAY },
	DURATION_KEY(indra_settings, estimate_ttl, "2min", 100, MS_PER_DAY),
	DURATION_KEY(indra_settings, incident_hold, "1d", 0, 365 * MS_PER_DAY),
	{ KEY(indra_settings, hold_mode, KEY_BOOLEAN), .fallback = "yes" },
	{ KEY(indra_settings, countdown_events, KEY_BOOLEAN), .fallback = "yes" },
	{ KEY(indra_settings, max_reports, KEY_INTEGER), .fallback = "120", .min = 1,
	  .max = 1000000 },
	{}
};

static const char schema[] =
	"CREATE TABLE IF NOT EXISTS panel_items (section TEXT NOT NULL COLLATE NOCASE,\n"
	"panel INTEGER NOT NULL, kind TEXT NOT NULL, key INTEGER NOT NULL,\n"
	"value INTEGER NOT NULL, extra INTEGER NOT NULL, time_ms INTEGER NOT NULL,\n"
	"text TEXT, incident TEXT, PRIMARY KEY (section, panel, kind, key)) WITHOUT ROWID;\n"
	"CREATE TABLE IF NOT EXISTS panel_climate (time_ms INTEGER NOT NULL,\n"
	"section TEXT NOT NULL, panel INTEGER NOT NULL, temperature INTEGER NOT NULL,\n"
	"humidity INTEGER NOT NULL);\n"
	"CREATE INDEX IF NOT EXISTS panel_climate_time ON panel_climate (time_ms)";

struct tm panel_time(const struct group *group, int64_t ms)
{
	time_t seconds = ms / MS_PER_SECOND;
	struct tm fields = {};

	if (group->settings.time_zone == ZONE_UTC)
		gmtime_r(&seconds, &fields);
	else
		localtime_r(&seconds, &fields);
	return fields;
}

void group_clock(const struct group *group, struct urbus_indra_message *message)
{
	struct tm now = panel_time(group, wall_ms());

	*message = (struct urbus_indra_message){
		.type = URBUS_INDRA_CLOCK,
		.day = now.tm_mday,
		.month = now.tm_mon + 1,
		.year = now.tm_year + 1900 - group->settings.year_base,
		.hour = now.tm_hour,
		.minute = now.tm_min,
		.second = now.tm_sec < 60 ? now.tm_sec : 59,
	};
}

/* The panels' time jumps with daylight saving, a new time zone, or a step of the system's clock. */
static void watch_clock(uv_timer_t *timer)
{
	struct group *group = timer->data;
	int64_t now = wall_ms(), offset = now - now_ns(CLOCK_MONOTONIC) / NS_PER_MS;

	tzset();
	offset += panel_time(group, now).tm_gmtoff * MS_PER_SECOND;
	if (llabs(offset - group->clock_offset) > CLOCK_JUMP_MS)
		for (int code = 0; code < PANEL_CODES; code++)
			if (group->panels[code] && group->panels[code]->link)
				panel_set_clock(group->panels[code]);
	group->clock_offset = offset;
}

static struct group *group_new(void)
{
	struct group *group = must_have(calloc(1, sizeof(*group)));

	TAILQ_INSERT_TAIL(&groups, group, entry);
	uv_timer_init(uv_default_loop(), &group->clock_watch);
	group->clock_watch.data = group;
	uv_timer_start(&group->clock_watch, watch_clock, CLOCK_WATCH_MS, CLOCK_WATCH_MS);
	return group;
}

static void start(struct section *section, struct section *previous)
{
	struct group *group = previous ? previous->state : group_new();
	const struct indra_settings *settings = section->values, old = group->settings;

	section->state = group;
	group->settings = *settings;
	memcpy(group->name, section->name, sizeof(group->name));
	watch_clock(&group->clock_watch);
	if (!previous)
		group_load(group);

	for (int code = 0; code < PANEL_CODES; code++) {
		struct panel *panel = group->panels[code];

		if (!panel || !panel->link)
			continue;
		if (settings->charset != old.charset)
			panel_restore(panel);
		if (settings->year_base != old.year_base ||
		    settings->clock_period != old.clock_period)
			panel_set_clock(panel);
		if (settings->heartbeat != old.heartbeat)
			panel_supervise(panel);
	}
	serve(&settings->listener, &panel_link_ops, group);
}

static void stop(struct section *section)
{
	struct group *group = section->state;

	for (int code = 0; code < PANEL_CODES; code++) {
		if (!group->panels[code])
			continue;
		withdraw_estimates(group->panels[code]);
		panel_free(group->panels[code], false, "its section was stopped");
	}
	TAILQ_REMOVE(&groups, group, entry);
	uv_close((uv_handle_t *)&group->clock_watch, free_handle);
}

static void fill_panels(json_t *items)
{
	const struct group *group;

	TAILQ_FOREACH(group, &groups, entry)
		list_group(group, items);
}

static const struct metric panel_metrics[] = {
	{ "online", "panel_online", "Whether the panel is connected.", 0 },
	{ "temperature", "panel_temperature_celsius", "Its temperature.", 0 },
	{ "humidity", "panel_humidity_ratio", "Its relative humidity.", 100 },
	{ "pending", "panel_pending_items", "Items that it has yet to take.", 0 },
	{}
};

static const struct listing listings[] = {
	{
		.name = "panels", .fill = fill_panels, .keys = "group panel", .tier = TIER_DEVICE,
		.is_long = true, .events = "panel.", .metrics = panel_metrics,
	},
	{}
};

static bool aim_trace(const struct section *section, struct trace_source *source)
{
	(void)source;
	return !strcmp(section->kind->name, "indra");
}

const struct module indra_module = {
	.sections = (const struct section_kind[]){
		{ "indra", false, keys, sizeof(struct indra_settings), start, stop }, {}
	},
	.schema = schema,
	.methods = panel_methods,
	.listings = listings,
	.aim_trace = aim_trace,
	.histories = (const struct history[]){
		{ "climate", "panel_climate", "time_ms", NULL,
		  "iso_time(time_ms) AS time, section AS \"group\", panel, temperature, humidity" },
		{}
	},
};
