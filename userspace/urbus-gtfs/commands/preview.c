// SPDX-License-Identifier: GPL-2.0-only
/* urbus-gtfs preview: the coming departures, without a daemon. */
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "cli/table.h"
#include "commands/commands.h"
#include "system/log.h"
#include "text/values.h"

static const char *trip_updates_option, *alerts_option, *at_option, *language_option;

struct preview {
	struct config *config;
	struct timetable *timetable;
	int64_t now;
	struct predictions feeds[MAX_FEEDS];
	size_t feed_count;
	struct notices notices;
};

static bool take_feed(struct preview *preview, const char *location, bool has_alerts)
{
	const struct config *config = preview->config;
	const char *name = has_alerts ? "alerts" : "trip_updates";
	int64_t max_age = (has_alerts ? config->alerts_max_age : config->max_age) / MS_PER_SECOND;
	struct predictions *predictions = &preview->feeds[preview->feed_count];
	struct fault fault;
	struct feed *feed = get_feed(config, location, &fault);
	char date[TIME_TEXT_SIZE];

	if (!feed) {
		report("%s: %s", name, fault.text);
		return false;
	}
	if (!feed_is_live(feed, preview->now, max_age, &fault)) {
		log_at(LEVEL_WARNING, "%s: %s; its date is %s (--at %lld)", name, fault.text,
		       format_time(feed->date * MS_PER_SECOND, date), (long long)feed->date);
	} else if (has_alerts) {
		notices_add(&preview->notices, feed, &(struct alert_query){
			preview->timetable, language_option ?: config->language,
			config->ignored_effects, preview->now
		});
	} else {
		predict(preview->timetable, feed, predictions);
		preview->feed_count++;
		if (!predictions_match(predictions, config->max_unmatched, &fault) ||
		    !feed_has_trip_updates(feed, &fault))
			log_at(LEVEL_WARNING, "%s: %s", name, fault.text);
	}
	feed_free(feed);
	return true;
}

static bool take_feeds(struct preview *preview, const char *option, const struct list *configured,
		       bool has_alerts)
{
	if (option)
		return take_feed(preview, option, has_alerts);
	for (size_t i = 0; i < configured->count; i++)
		if (!take_feed(preview, configured->items[i].text, has_alerts))
			return false;
	return true;
}

static const char *alert_of(const struct preview *preview, const struct departure *departure)
{
	for (size_t i = 0; i < preview->notices.count; i++)
		if (notice_concerns(preview->timetable, &preview->notices.items[i], departure))
			return preview->notices.items[i].text;
	return NULL;
}

static json_t *text_or_null(const char *text)
{
	return given(text) ? json_text(text) : json_null();
}

static void print_object(const struct preview *preview, const struct departure *departure)
{
	const struct timetable *timetable = preview->timetable;
	uint32_t station = stop_at(timetable, departure->stop)->parent;

	print_json(json_pack("{s:o, s:s, s:s, s:I, s:s, s:o?, s:o, s:o, s:o, s:b, s:b, s:s?}",
			     "stop", json_text(pool_key(&timetable->stops, departure->stop)),
			     "route", departure->line, "headsign", departure->headsign, "time",
			     (json_int_t)departure->time, "status", status_names[departure->status],
			     "scheduled",
			     departure->scheduled ? json_integer(departure->scheduled) : NULL,
			     "station",
			     text_or_null(station == NONE ? NULL :
							    pool_key(&timetable->stops, station)),
			     "route_id", text_or_null(departure->route_id), "trip_id",
			     text_or_null(departure->run.trip_id), "added", departure->run.is_added,
			     "approximate",
			     departure->run.is_approximate && departure->status != STATUS_LIVE,
			     "alert", alert_of(preview, departure)));
}

static void add_row(const struct preview *preview, struct table *table,
		    const struct departure *departure)
{
	const struct timetable *timetable = preview->timetable;
	struct tm time = local_time(zone_of_stop(timetable, departure->stop), departure->time);
	bool is_live = departure->status == STATUS_LIVE;
	const char *alert = alert_of(preview, departure);
	char stop[TEXT_SIZE], note[DURATION_TEXT_SIZE] = "";

	if (departure->run.is_added)
		snprintf(note, sizeof(note), ", added");
	else if (departure->run.is_approximate)
		snprintf(note, sizeof(note), "%s", is_live ? "" : ", approximate");
	else if (is_live && departure->scheduled &&
		 llabs(departure->time - departure->scheduled) >= MINUTE)
		snprintf(note, sizeof(note), ", %d min %s",
			 (int)(llabs(departure->time - departure->scheduled) / MINUTE),
			 departure->time > departure->scheduled ? "late" : "early");

	clean_text(pool_key(&timetable->stops, departure->stop), stop);
	table_add(table, "%02d:%02d:%02d", time.tm_hour, time.tm_min, time.tm_sec);
	table_add(table, "%d min", (int)((departure->time - preview->now) / MINUTE));
	table_add(table, "%s", stop);
	table_add(table, "%s", departure->line);
	table_add(table, "%s", departure->headsign);
	table_add(table, "%s%s%s%s", status_names[departure->status], note, alert ? "; " : "",
		  alert ?: "");
}

static int compare_times(const void *left, const void *right)
{
	const struct departure *a = left, *b = right;

	if (a->time != b->time)
		return a->time > b->time ? 1 : -1;
	return a->stop != b->stop ? (a->stop > b->stop ? 1 : -1) :
				    strcmp(a->run.trip_id, b->run.trip_id);
}

static void print_table(const struct preview *preview, const struct departures *board)
{
	static const char *const headings[] = { "TIME", "IN",	       "STOP",
						"LINE", "DESTINATION", "STATUS" };
	struct table table = { .columns = sizeof(headings) / sizeof(*headings) };
	char horizon[DURATION_TEXT_SIZE];

	if (!board->count) {
		printf("There is no departure within %s.\n",
		       format_duration(preview->config->horizon, horizon));
		return;
	}
	for (size_t i = 0; i < table.columns; i++)
		table_add(&table, "%s", headings[i]);
	for (size_t i = 0; i < board->count; i++)
		add_row(preview, &table, &board->items[i]);
	table_finish(&table);
}

static void print_board(const struct preview *preview)
{
	const struct predictions *feeds[MAX_FEEDS + 1] = {};
	struct departures board;

	for (size_t i = 0; i < preview->feed_count; i++)
		feeds[i] = &preview->feeds[i];
	board = board_make(&(struct board_query){
		.timetable = preview->timetable, .feeds = feeds, .now = preview->now,
		.until = preview->now + preview->config->horizon / MS_PER_SECOND,
	});
	if (board.is_cut_short)
		log_at(LEVEL_WARNING, "only %d departures are listed", MAX_DEPARTURES);
	if (board.count)
		qsort(board.items, board.count, sizeof(*board.items), compare_times);

	for (size_t i = 0; i < board.count && common.json; i++)
		print_object(preview, &board.items[i]);
	if (!common.json)
		print_table(preview, &board);
	departures_clear(&board);
}

static bool show(struct preview *preview, const struct pool *stops)
{
	const struct config *config = preview->config;
	struct fault fault;
	bool good = true;

	for (uint32_t i = 0; i < stops->count; i++) {
		if (find_stop(preview->timetable, pool_key(stops, i), &fault) != NONE)
			continue;
		report("%s", fault.text);
		good = false;
	}
	if (!at_option)
		preview->now = wall_ms() / MS_PER_SECOND;
	if (!good || !take_feeds(preview, trip_updates_option, &config->trip_updates, false) ||
	    !take_feeds(preview, alerts_option, &config->alerts, true))
		return false;
	if (!timetable_is_current(preview->timetable, preview->now, &fault))
		log_at(LEVEL_WARNING, "%s", fault.text);
	print_board(preview);
	return true;
}

static bool parse_at(const char *text, int64_t *time)
{
	if (parse_integer(text, time))
		return *time >= 0 && *time < MAX_TIME;
	if (!parse_time(text, time))
		return false;
	*time /= MS_PER_SECOND;
	return *time >= 0 && *time < MAX_TIME;
}

static int run(int count, char **operands)
{
	struct preview preview = {};
	struct pool stops = {};
	bool good;

	if (!count)
		return usage_error(&preview_subcommand, "name at least one stop");
	if (at_option && !parse_at(at_option, &preview.now))
		return usage_error(&preview_subcommand,
				   "--at takes seconds since 1970, %s, not '%s'",
				   "or a time such as 2026-03-29T14:30Z", at_option);
	for (int i = 0; i < count; i++)
		pool_add_text(&stops, operands[i]);

	preview.config = config_of_options();
	preview.timetable = preview.config ? get_timetable(preview.config, &stops) : NULL;
	good = preview.timetable && show(&preview, &stops);

	for (size_t i = 0; i < preview.feed_count; i++)
		predictions_clear(&preview.feeds[i]);
	notices_clear(&preview.notices);
	timetable_free(preview.timetable);
	config_free(preview.config);
	pool_clear(&stops);
	return good ? EXIT_SUCCESS : EXIT_FAILURE;
}

const struct subcommand preview_subcommand = {
	.name = "preview",
	.summary = "List the departures from some stops in the next hour",
	.operands = "STOP...",
	.details = "A STOP is the id of a stop or of a station. It needs no daemon.\n\n"
		   "Example:\n"
		   "  urbus-gtfs preview --timetable gtfs.zip --trip-updates trips.pb 1001 1002\n",
	.options = (const struct cli_option[]){
		TIMETABLE_OPTION,
		{ .name = "trip-updates", .value_name = "FILE", .text = &trip_updates_option,
		  .help = "a feed of predictions: a path or an address" },
		{ .name = "alerts", .value_name = "FILE", .text = &alerts_option,
		  .help = "a feed of alerts, likewise" },
		{ .name = "language", .value_name = "TAG", .text = &language_option,
		  .help = "the language of the alerts, such as es" },
		{ .name = "at", .value_name = "SECONDS", .text = &at_option,
		  .help = "the time, in seconds since 1970 or in ISO 8601 (default now)" },
		{}
	},
	.run = run,
};
