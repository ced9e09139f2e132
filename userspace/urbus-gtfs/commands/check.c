// SPDX-License-Identifier: GPL-2.0-only
/* urbus-gtfs --check: the configuration, against the timetable and the feeds that it names. */
#include <stdlib.h>
#include <string.h>

#include "commands/commands.h"
#include "panels/plan.h"
#include "service/inputs.h"
#include "system/clock.h"
#include "system/log.h"
#include "text/ini_file.h"
#include "text/text_file.h"

static bool has_line(const struct timetable *timetable, const char *name)
{
	for (uint32_t i = 0; i < timetable->routes.count; i++)
		if (is_same_name(route_at(timetable, i)->name, name))
			return true;
	return pool_find_text(&timetable->routes, name) != NONE;
}

static bool has_destination(const struct timetable *timetable, const char *words, bool is_whole)
{
	for (uint32_t i = 0; i < timetable->visits.count; i++) {
		const char *headsign = departure_of_visit(timetable, i).headsign;

		if (is_whole ? is_same_name(headsign, words) : name_contains(headsign, words))
			return true;
	}
	return false;
}

static void check_names(const struct config *config, const struct timetable *timetable,
			const struct display *display)
{
	const struct list *lines[] = {
		&display->lines, &display->exclude_lines, &display->rename_line, NULL
	};
	const struct list *destinations[] = {
		&display->destinations, &display->exclude_destinations, &display->rename_destination
	};

	for (size_t i = 0; lines[i]; i++) {
		for (size_t j = 0; j < lines[i]->count; j++)
			if (!has_line(timetable, lines[i]->items[j].text))
				file_warning(config->path, lines[i]->items[j].line,
					     "the timetable has no line '%s'",
					     lines[i]->items[j].text);
		for (size_t j = 0; j < destinations[i]->count; j++) {
			const struct list_item *item = &destinations[i]->items[j];

			if (!has_destination(timetable, item->text, item->replacement))
				file_warning(config->path, item->line,
					     "nothing goes from the panels' stops to '%s'",
					     item->text);
		}
	}
}

/* Returns the texts that the panel can show. */
static json_t *check_rows(struct layout *layout)
{
	const char *path = layout->config->path, *name = layout->panel->name;
	struct pool labels = { .value_size = sizeof(const char *) };
	json_t *rows = json_array();

	for (size_t i = 0; i < layout->visit_count; i++) {
		struct departure visit = departure_of_visit(layout->timetable, layout->visits[i]);
		const char *label = layout_label(layout, &visit);
		const char **headsign = pool_value(&labels, pool_add_text(&labels, label));
		bool is_cut = (int64_t)shown_length(label) + 1 >= layout->panel->display.max_length;
		char text[TEXT_SIZE];

		if (*headsign && *headsign != visit.headsign && is_cut)
			file_warning(path, layout->panel->line,
				     "on panel %s, both '%s' and '%s' are cut to '%s'; rename one",
				     name, *headsign, visit.headsign, label);
		if (*headsign)
			continue;
		*headsign = visit.headsign;
		json_array_append_new(rows, json_string(label));
		clean_text(visit.headsign, text);
		if (!keep_showable(text) && !layout->panel->display.rename_destination.count &&
		    !layout->config->display.rename_destination.count)
			file_warning(path, layout->panel->line,
				     "a panel lacks the letters of '%s'; use rename_destination",
				     visit.headsign);
	}
	if (layout->stop_count && !layout->visit_count)
		file_warning(path, layout->panel->line, "panel %s has nothing to show: %s", name,
			     "trips only end at its stops, or none comes, or it leaves all out");
	pool_clear(&labels);
	return rows;
}

static json_t *check_panel(struct config *config, const struct timetable *timetable,
			   const struct panel_config *panel)
{
	struct layout layout = { .config = config, .panel = panel };
	struct fault fault;
	json_t *rows;

	for (size_t i = 0; i < panel->stops.count && config->errors <= MAX_INI_ERRORS; i++)
		if (find_stop(timetable, panel->stops.items[i].text, &fault) == NONE)
			config_error(config, panel->stops.items[i].line, "%s", fault.text);
	check_names(config, timetable, &panel->display);
	layout_use(&layout, timetable);
	rows = check_rows(&layout);
	layout_use(&layout, NULL);
	return json_pack("{s:s, s:o}", "panel", panel->name, "rows", rows);
}

/* A feed that is down just now is no fault of the file, so these are warnings. */
static json_t *check_feed(const struct config *config, const struct timetable *timetable,
			  const struct input *input, int64_t now)
{
	int64_t max_age_ms = input->has_alerts ? config->alerts_max_age : config->max_age;
	struct predictions predictions = {};
	struct fault fault = {};
	struct feed *feed = get_feed(config, input->source.fetcher.location, &fault);
	json_t *result = NULL;

	if (feed && !input->has_alerts)
		predict(timetable, feed, &predictions);
	if (feed && feed_is_live(feed, now, max_age_ms / MS_PER_SECOND, &fault) &&
	    predictions_match(&predictions, config->max_unmatched, &fault) && !input->has_alerts)
		feed_has_trip_updates(feed, &fault);
	if (*fault.text)
		log_at(LEVEL_WARNING, "%s: %s", input->name, fault.text);
	if (feed)
		result = json_pack("{s:s, s:o, s:i, s:i, s:i}", "feed", input->name, "date",
				   json_time(feed->date * MS_PER_SECOND), "trip_updates",
				   feed->trip_updates, "unmatched", predictions.unmatched, "alerts",
				   feed->alerts);
	predictions_clear(&predictions);
	feed_free(feed);
	return result;
}

static void check_against(struct config *config, const struct timetable *timetable, json_t *result)
{
	struct inputs *inputs = must_have(calloc(1, sizeof(*inputs)));
	char first[DATE_TEXT_SIZE], last[DATE_TEXT_SIZE];
	json_t *feeds = json_array(), *panels = json_array();
	int64_t now = wall_ms() / MS_PER_SECOND;
	struct fault fault;

	if (!timetable_is_current(timetable, now, &fault))
		log_at(LEVEL_WARNING, "%s", fault.text);
	if (zone_lead(timetable, now, &fault))
		log_at(LEVEL_WARNING, "%s", fault.text);
	if (!config->panel_count)
		file_warning(config->path, 0,
			     "there is no [panel CODE] section, so nothing is shown");
	check_names(config, timetable, &config->display);
	for (size_t i = 0; i < config->panel_count; i++)
		json_array_append_new(panels, check_panel(config, timetable, &config->panels[i]));
	inputs_init(inputs, config);
	for (size_t i = 1; i < inputs->count; i++)
		json_array_append_new(feeds, check_feed(config, timetable, &inputs->all[i], now));
	free(inputs);

	json_object_update_new(result,
			       json_pack("{s:{s:s, s:s, s:s, s:i}, s:o, s:o}", "timetable",
					 "time_zone", timetable->zone, "first_day",
					 format_day(timetable->first_day, first), "last_day",
					 format_day(timetable->last_day, last), "stop_times",
					 timetable->stop_times, "feeds", feeds, "panels", panels));
}

static void print_findings(json_t *result)
{
	json_t *timetable = json_object_get(result, "timetable"), *each, *row;
	size_t i, j;

	printf("timetable: %lld stop times, from %s to %s, in %s\n",
	       json_get_integer(timetable, "stop_times"), json_get_string(timetable, "first_day"),
	       json_get_string(timetable, "last_day"), json_get_string(timetable, "time_zone"));
	json_array_foreach(json_object_get(result, "feeds"), i, each)
		printf("%s: %lld trip updates (%lld unmatched) and %lld alerts, dated %s\n",
		       json_get_string(each, "feed"), json_get_integer(each, "trip_updates"),
		       json_get_integer(each, "unmatched"), json_get_integer(each, "alerts"),
		       json_get_string(each, "date") ?: "never");
	json_array_foreach(json_object_get(result, "panels"), i, each) {
		printf("panel %s:\n", json_get_string(each, "panel"));
		json_array_foreach(json_object_get(each, "rows"), j, row)
			printf("  %s\n", json_string_value(row));
	}
	printf("%s is good\n", json_get_string(result, "file"));
}

int check_config(void)
{
	json_t *result = json_pack("{s:o}", "file", json_text(config_option ?: DEFAULT_CONFIG));
	struct timetable *timetable;
	struct config *config;
	bool good;

	log_collect(result);
	config = config_of_options();
	timetable = config ? get_timetable(config, &config->stop_ids) : NULL;
	if (timetable) {
		check_against(config, timetable, result);
		ini_sum_up(config->path, config->errors);
	}
	log_collect(NULL);

	good = timetable && !config->errors;
	json_add_boolean(result, "good", good);
	if (common.json)
		print_json(json_incref(result));
	else if (good)
		print_findings(result);
	json_decref(result);
	timetable_free(timetable);
	config_free(config);
	return good ? EXIT_SUCCESS : EXIT_FAILURE;
}
