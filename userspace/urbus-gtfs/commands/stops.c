// SPDX-License-Identifier: GPL-2.0-only
/* urbus-gtfs stops: finds the ids of stops by their names. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "cli/table.h"
#include "commands/commands.h"
#include "panels/plan.h"

/* In a row of the table. JSON has them all. */
#define MAX_LINES_SHOWN	4

/* The stops on the two sides of a street often have one name, and differ by where buses go. */
static json_t *lines_at(const struct timetable *timetable, uint32_t stop)
{
	json_t *lines = json_array();
	struct pool seen = {};

	for (uint32_t i = 0; i < timetable->visits.count; i++) {
		struct departure visit = departure_of_visit(timetable, i);
		char text[2 * TEXT_SIZE];

		if (!stop_is_at(timetable, visit.stop, stop))
			continue;
		snprintf(text, sizeof(text), "%s %s", visit.line, visit.headsign);
		if (pool_add_text(&seen, text) == json_array_size(lines))
			json_array_append_new(lines, json_string(text));
	}
	pool_clear(&seen);
	return lines;
}

static json_t *describe(const struct timetable *timetable, uint32_t number)
{
	const struct stop *stop = stop_at(timetable, number);

	return json_pack("{s:o, s:s, s:s?, s:s?, s:o?, s:o}", "stop",
			 json_text(pool_key(&timetable->stops, number)), "name", stop->name, "code",
			 given(stop->code), "platform", given(stop->platform), "station",
			 stop->parent == NONE ?
				 NULL :
				 json_text(pool_key(&timetable->stops, stop->parent)),
			 "lines", lines_at(timetable, number));
}

static void add_row(struct table *table, json_t *stop)
{
	const char *platform = json_get_string(stop, "platform");
	json_t *lines = json_object_get(stop, "lines");
	char text[TEXT_SIZE], list[WORD_LIST_SIZE] = "";

	for (size_t i = 0; i < json_array_size(lines) && i <= MAX_LINES_SHOWN; i++)
		append_word(list, i < MAX_LINES_SHOWN ?
					  json_string_value(json_array_get(lines, i)) :
					  "...");
	clean_text(json_get_string(stop, "stop"), text);
	table_add(table, "%s", text);
	table_add(table, "%s%s%s", json_get_string(stop, "name"), platform ? ", platform " : "",
		  platform ?: "");
	table_add(table, "%s", json_get_string(stop, "code") ?: "-");
	clean_text(json_get_string(stop, "station") ?: "-", text);
	table_add(table, "%s", text);
	table_add(table, "%s", *list ? list : "-");
	json_decref(stop);
}

static void print_stops(const struct timetable *timetable, const struct pool *ids)
{
	static const char *const headings[] = { "STOP", "NAME", "CODE", "STATION", "DEPARTURES" };
	struct table table = { .columns = sizeof(headings) / sizeof(*headings) };

	for (size_t i = 0; i < table.columns && !common.json; i++)
		table_add(&table, "%s", headings[i]);
	for (uint32_t i = 0; i < ids->count; i++) {
		json_t *stop = describe(timetable,
					pool_find_text(&timetable->stops, pool_key(ids, i)));

		if (common.json)
			print_json(stop);
		else
			add_row(&table, stop);
	}
	table_finish(&table);
}

/* The first reading finds the stops, and the second what leaves from them. */
static bool search(int fd, const char *words, struct pool *ids)
{
	struct timetable *timetable = load_timetable(fd, ids);
	struct fault fault;

	for (uint32_t i = 0; timetable && i < timetable->stops.count; i++)
		if (stop_has_words(timetable, i, words))
			pool_add_text(ids, pool_key(&timetable->stops, i));
	if (timetable && !ids->count) {
		find_stop(timetable, words, &fault);
		report("no stop's name has '%s'%s", words,
		       strstr(fault.text, "; did you mean") ?: "");
	}
	timetable_free(timetable);
	if (!ids->count)
		return false;

	timetable = timetable_load(fd, ids, &fault);
	if (!timetable) {
		report("timetable: %s", fault.text);
		return false;
	}
	print_stops(timetable, ids);
	timetable_free(timetable);
	return true;
}

static int run(int count, char **operands)
{
	char words[TEXT_SIZE] = "";
	struct config *config;
	struct pool ids = {};
	bool good = false;
	int fd;

	for (int i = 0; i < count; i++)
		snprintf(words + strlen(words), sizeof(words) - strlen(words), "%s%s", i ? " " : "",
			 operands[i]);
	if (!*words)
		return usage_error(&stops_subcommand, "give some words of the stop's name");
	config = config_of_options();
	fd = config ? open_timetable(config) : -1;
	if (fd >= 0) {
		good = search(fd, words, &ids);
		close(fd);
	}
	pool_clear(&ids);
	config_free(config);
	return good ? EXIT_SUCCESS : EXIT_FAILURE;
}

const struct subcommand stops_subcommand = {
	.name = "stops",
	.summary = "Find the ids of stops by their names",
	.operands = "WORD...",
	.details = "It lists the stops whose names have all the words, whatever their case and\n"
		   "accents. A stop's id, or the code on its sign, finds it too.\n\n"
		   "Example:\n"
		   "  urbus-gtfs stops --timetable gtfs.zip plaza mayor\n",
	.options = (const struct cli_option[]){ TIMETABLE_OPTION, {} },
	.run = run,
};
