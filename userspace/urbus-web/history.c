// SPDX-License-Identifier: GPL-2.0-only
/* The charts' data: the last day of an export by the quarter hour, and the car park's past. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "devices/traffic_flags.h"
#include "text/values.h"
#include "web.h"

#define QUARTER_MS	(15 * MS_PER_MINUTE)
#define QUARTERS	96
#define MAX_SERIES	5000
/* Past the first no further hour is begun; the second cuts even an hour short. */
#define ENOUGH_ROWS	200000
#define MAX_PAGES	1000
#define NAME_COLUMNS	3
#define PARKING_HOURS	48
#define PARKING_DAYS	31
#define MAX_PARKING_PAGES	25

struct series {
	json_t *names;
	/* A quarter's value is the ratio of the two, and unknown without weight. */
	double sum[QUARTERS], weight[QUARTERS];
};

struct chart {
	const char *export;
	const char *name_columns[NAME_COLUMNS];
	void (*add)(struct series *series, int64_t offset_ms, json_t *row);
	/* Values are rounded to its reciprocal, unless it is 0. */
	double resolution;
};

struct collection {
	const struct chart *chart;
	int64_t from_ms;
	/* From the JSON of a series' names to its place. */
	json_t *places;
	struct series *series[MAX_SERIES];
	size_t count, rows, pages;
	bool truncated;
};

/* An interval may be shorter or longer than a quarter, so each has its share of the time. */
static void add_interval(struct series *series, int64_t offset_ms, json_t *row)
{
	int64_t length_ms = json_integer_value(json_object_get(row, "seconds")) * MS_PER_SECOND;
	json_t *count = json_object_get(row, "count");
	int64_t end_ms = offset_ms + length_ms;

	if (flags_spoil_count(json_get_string(row, "flags")))
		return;
	while (json_is_number(count) && offset_ms < end_ms && offset_ms < QUARTERS * QUARTER_MS) {
		int64_t quarter = offset_ms / QUARTER_MS, next_ms = (quarter + 1) * QUARTER_MS;
		double share_ms = (next_ms < end_ms ? next_ms : end_ms) - offset_ms;

		series->sum[quarter] += json_number_value(count) * share_ms / length_ms;
		series->weight[quarter] += share_ms / MS_PER_HOUR;
		offset_ms = next_ms;
	}
}

static void add_quarter(struct series *series, int64_t offset_ms, json_t *row)
{
	json_t *value = json_object_get(row, "value");

	series->sum[offset_ms / QUARTER_MS] = json_number_value(value);
	series->weight[offset_ms / QUARTER_MS] = json_is_number(value);
}

/* A detector's, as far as it is known. */
static void add_place(json_t *names, json_t *row)
{
	static const char *const members[] = { "street", "lane", "direction", NULL };

	for (const char *const *member = members; *member; member++)
		if (json_get_string(row, *member))
			json_object_set(names, *member, json_object_get(row, *member));
}

/* NULL if there are too many. */
static struct series *series_of(struct collection *all, json_t *row)
{
	json_t *names = json_object(), *place;
	struct series *series = NULL;
	char *key;

	for (int i = 0; i < NAME_COLUMNS; i++)
		json_object_set(names, all->chart->name_columns[i],
				json_object_get(row, all->chart->name_columns[i]));
	key = must_have(json_dumps(names, JSON_COMPACT));
	place = json_object_get(all->places, key);

	if (place) {
		series = all->series[json_integer_value(place)];
	} else if (all->count < MAX_SERIES) {
		series = must_have(calloc(1, sizeof(*series)));
		series->names = json_incref(names);
		add_place(names, row);
		json_add_integer(all->places, key, all->count);
		all->series[all->count++] = series;
	} else {
		all->truncated = true;
	}
	free(key);
	json_decref(names);
	return series;
}

static void add_row(struct collection *all, json_t *columns, json_t *values)
{
	json_t *row = json_object();
	struct series *series = NULL;
	int64_t start_ms = 0;

	for (size_t i = 0; i < json_array_size(columns); i++)
		json_object_set(row, json_string_value(json_array_get(columns, i)),
				json_array_get(values, i));
	if (parse_time(json_get_string(row, "start") ?: "", &start_ms) &&
	    start_ms >= all->from_ms && start_ms < all->from_ms + QUARTERS * QUARTER_MS)
		series = series_of(all, row);
	if (series)
		all->chart->add(series, start_ms - all->from_ms, row);
	all->rows++;
	json_decref(row);
}

static bool collect_hour(struct collection *all, struct rpc *rpc, int64_t from_ms)
{
	char from[TIME_TEXT_SIZE], to[TIME_TEXT_SIZE];
	json_t *cursor = NULL;

	format_time(from_ms, from);
	format_time(from_ms + MS_PER_HOUR, to);
	do {
		json_t *params = json_pack("{s:s, s:s, s:s, s:o*}", "name", all->chart->export,
					   "from", from, "to", to, "cursor", cursor);
		json_t *page = rpc_call(rpc, "export", params);
		json_t *rows = json_object_get(page, "rows");

		if (!page)
			return false;
		for (size_t i = 0; i < json_array_size(rows); i++)
			add_row(all, json_object_get(page, "columns"), json_array_get(rows, i));
		cursor = json_object_get(page, "cursor");
		cursor = json_is_null(cursor) ? NULL : json_incref(cursor);
		json_decref(page);
	} while (++all->pages < MAX_PAGES && cursor);

	all->truncated |= !!cursor;
	json_decref(cursor);
	return true;
}

/* Frees @series. */
static json_t *finish_series(struct series *series, double resolution)
{
	json_t *item = series->names, *values = json_array();

	for (int i = 0; i < QUARTERS; i++) {
		double value = series->weight[i] > 0 ? series->sum[i] / series->weight[i] : NAN;

		if (resolution > 0)
			value = round(value * resolution) / resolution;
		json_array_append_new(values, isfinite(value) ? json_real(value) : json_null());
	}
	json_object_set_new(item, "values", values);
	free(series);
	return item;
}

static json_t *fetch_chart(struct rpc *rpc, const struct chart *chart)
{
	int64_t to_ms = (wall_ms() / QUARTER_MS + 1) * QUARTER_MS;
	struct collection all = {
		.chart = chart, .from_ms = to_ms - QUARTERS * QUARTER_MS, .places = json_object()
	};
	json_t *list = json_array();
	char from[TIME_TEXT_SIZE];
	bool good = true;

	/* Newest first, so that a limit costs the oldest hours. */
	for (; good && to_ms > all.from_ms; to_ms -= MS_PER_HOUR) {
		if (all.rows >= ENOUGH_ROWS || all.pages >= MAX_PAGES) {
			all.truncated = true;
			break;
		}
		good = collect_hour(&all, rpc, to_ms - MS_PER_HOUR);
	}

	for (size_t i = 0; i < all.count; i++)
		json_array_append_new(list, finish_series(all.series[i], chart->resolution));
	json_decref(all.places);
	if (good)
		return json_pack("{s:s, s:i, s:b, s:o}", "from", format_time(all.from_ms, from),
				 "step", (int)(QUARTER_MS / MS_PER_SECOND), "truncated",
				 all.truncated, "series", list);
	json_decref(list);
	return NULL;
}

json_t *fetch_traffic(struct rpc *rpc)
{
	static const struct chart traffic = {
		"traffic", { "group", "unit", "detector" }, add_interval, 10
	};

	return fetch_chart(rpc, &traffic);
}

json_t *fetch_curves(struct rpc *rpc)
{
	static const struct chart curve = { "curve", { "meter", "point", "unit" }, add_quarter, 0 };

	return fetch_chart(rpc, &curve);
}

/* The rows of the last @span_ms as {columns, rows, truncated}, or NULL. */
static json_t *fetch_recent(struct rpc *rpc, const char *name, int64_t span_ms)
{
	json_t *all = json_pack("{s:[]}", "rows"), *cursor = NULL;
	char from[TIME_TEXT_SIZE];
	int pages = 0;

	format_time(wall_ms() - span_ms, from);
	do {
		json_t *page = rpc_call(rpc, "export", json_pack("{s:s, s:s, s:o*}", "name", name,
								 "from", from, "cursor", cursor));

		if (!page) {
			json_decref(all);
			return NULL;
		}
		json_object_set(all, "columns", json_object_get(page, "columns"));
		json_array_extend(json_object_get(all, "rows"), json_object_get(page, "rows"));
		cursor = json_object_get(page, "cursor");
		cursor = json_is_null(cursor) ? NULL : json_incref(cursor);
		json_decref(page);
	} while (++pages < MAX_PARKING_PAGES && cursor);

	json_add_boolean(all, "truncated", cursor);
	json_decref(cursor);
	return all;
}

json_t *fetch_parking(struct rpc *rpc)
{
	json_t *hours = fetch_recent(rpc, "parking-hours", PARKING_HOURS * MS_PER_HOUR);

	return json_pack("{s:o, s:o}", "hours", hours, "days",
			 hours ? fetch_recent(rpc, "parking-days", PARKING_DAYS * MS_PER_DAY) :
				 NULL);
}
