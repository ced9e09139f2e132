// SPDX-License-Identifier: GPL-2.0-only
/* Loads a timetable: its agencies, stops, routes, trips and frequencies. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "timetable/loader.h"

#define MIN_HEADWAY	10
#define STATION		1

uint32_t add_name(struct timetable *timetable, const char *raw)
{
	uint32_t known = pool_find_text(&timetable->texts, raw);
	char text[TEXT_SIZE];

	if (known != NONE)
		return known;
	clean_text(raw, text);
	return pool_add_text(&timetable->texts, text);
}

static const char *keep_name(struct timetable *timetable, const char *raw)
{
	return pool_key(&timetable->texts, add_name(timetable, raw));
}

bool parse_count(const char *text, uint32_t *value)
{
	const char *at = text;
	uint64_t number = 0;

	for (; isdigit((unsigned char)*at) && number <= UINT32_MAX; at++)
		number = 10 * number + *at - '0';
	*value = number;
	/* A column with blanks comes out of some tools as decimals. */
	return at > text && number <= UINT32_MAX && (!*at || !strcmp(at, ".0"));
}

static int count_or(const char *text, int fallback)
{
	uint32_t value;

	return parse_count(text, &value) && value <= INT32_MAX ? (int)value : fallback;
}

static bool take_agency(struct loader *loader, char **cells)
{
	enum { ZONE, ID, LANGUAGE };
	struct timetable *timetable = loader->timetable;

	/* The specification gives all agencies of a timetable the same zone. */
	if (timetable->zone)
		return true;
	if (!zone_exists(cells[ZONE]))
		return fail_row(loader, "the time zone '%.60s' is unknown; is tzdata installed?",
				cells[ZONE]);
	timetable->zone = keep_name(timetable, cells[ZONE]);
	timetable->first_agency_id = keep_name(timetable, cells[ID]);
	timetable->language = keep_name(timetable, cells[LANGUAGE]);
	return true;
}

static const struct csv_file agency_file = {
	"agency.txt", false, { "agency_timezone", "agency_id", "agency_lang" }, 1, take_agency
};

uint32_t add_stop(struct timetable *timetable, const char *id)
{
	uint32_t number = pool_add_text(&timetable->stops, id);
	struct stop *stop = stop_at(timetable, number);

	if (!stop->name) {
		stop->name = pool_key(&timetable->texts, 0);
		stop->code = stop->name;
		stop->platform = stop->name;
		stop->parent = NONE;
	}
	return number;
}

static bool take_stop(struct loader *loader, char **cells)
{
	enum { ID, NAME, CODE, PLATFORM, PARENT, TYPE, ZONE };
	struct timetable *timetable = loader->timetable;
	uint32_t parent, number;
	struct stop *stop;

	if (!*cells[ID])
		return skip_row(loader, "it has no stop_id");
	parent = *cells[PARENT] ? add_stop(timetable, cells[PARENT]) : NONE;
	number = add_stop(timetable, cells[ID]);
	stop = stop_at(timetable, number);
	stop->name = keep_name(timetable, cells[NAME]);
	stop->code = keep_name(timetable, cells[CODE]);
	stop->platform = keep_name(timetable, cells[PLATFORM]);
	stop->zone = *cells[ZONE] ? keep_name(timetable, cells[ZONE]) : NULL;
	stop->parent = parent;
	stop->is_passage = count_or(cells[TYPE], 0) > STATION;
	return true;
}

static const struct csv_file stops_file = {
	"stops.txt", false,
	{ "stop_id", "stop_name", "stop_code", "platform_code", "parent_station", "location_type",
	  "stop_timezone" },
	1, take_stop
};

static void mark_watched(struct timetable *timetable, const struct pool *ids)
{
	const struct pool *stops = &timetable->stops;

	for (uint32_t i = 0; i < stops->count; i++) {
		struct stop *stop = stop_at(timetable, i);
		struct stop *station = stop->parent == NONE ? stop :
							      stop_at(timetable, stop->parent);

		stop->is_watched = pool_find_text(ids, pool_key(stops, i)) != NONE ||
				   (station != stop &&
				    pool_find_text(ids, pool_key(stops, stop->parent)) != NONE);
		station->is_near |= stop->is_watched;
		/* A platform keeps its station's time. */
		if (stop->is_watched)
			stop->zone = station->zone && zone_exists(station->zone) ? station->zone :
										   NULL;
	}
	for (uint32_t i = 0; i < stops->count; i++) {
		struct stop *stop = stop_at(timetable, i);

		if (stop->parent != NONE)
			stop->is_near |= stop_at(timetable, stop->parent)->is_near;
	}
}

static uint32_t add_route(struct timetable *timetable, const char *id)
{
	uint32_t number = pool_add_text(&timetable->routes, id);
	struct route *route = route_at(timetable, number);

	if (!route->name)
		*route = (struct route){ keep_name(timetable, id), timetable->first_agency_id, -1 };
	return number;
}

static bool take_route(struct loader *loader, char **cells)
{
	enum { ID, SHORT_NAME, LONG_NAME, AGENCY, TYPE };
	struct timetable *timetable = loader->timetable;
	const char *name = *cells[SHORT_NAME] ? cells[SHORT_NAME] : cells[LONG_NAME];
	struct route *route;

	if (!*cells[ID])
		return skip_row(loader, "it has no route_id");
	route = route_at(timetable, add_route(timetable, cells[ID]));
	if (*name)
		route->name = keep_name(timetable, name);
	if (*cells[AGENCY])
		route->agency_id = keep_name(timetable, cells[AGENCY]);
	route->type = count_or(cells[TYPE], -1);
	return true;
}

static const struct csv_file routes_file = {
	"routes.txt", false,
	{ "route_id", "route_short_name", "route_long_name", "agency_id", "route_type" },
	1, take_route
};

static bool take_trip(struct loader *loader, char **cells)
{
	enum { ID, ROUTE, SERVICE, HEADSIGN, DIRECTION };
	struct timetable *timetable = loader->timetable;
	int direction = count_or(cells[DIRECTION], NO_DIRECTION);
	uint32_t service, number;

	if (!*cells[ID] || !*cells[ROUTE] || !*cells[SERVICE])
		return skip_row(loader, "it lacks its trip_id, route_id or service_id");
	service = pool_add_text(&timetable->services, cells[SERVICE]);
	((struct service *)pool_value(&timetable->services, service))->has_trips = true;
	number = pool_add_text(&timetable->trips, cells[ID]);
	*trip_at(timetable, number) = (struct trip){
		.route = add_route(timetable, cells[ROUTE]),
		.service = service,
		.headsign = add_name(timetable, cells[HEADSIGN]),
		.first_frequency = NONE,
		.pattern = NONE,
		.direction = direction > 1 ? NO_DIRECTION : direction,
	};
	return true;
}

static const struct csv_file trips_file = {
	"trips.txt", false,
	{ "trip_id", "route_id", "service_id", "trip_headsign", "direction_id" }, 3, take_trip
};

static bool take_frequency(struct loader *loader, char **cells)
{
	enum { TRIP, START, END, HEADWAY, IS_EXACT };
	struct timetable *timetable = loader->timetable;
	uint32_t key[] = { pool_find_text(&timetable->trips, cells[TRIP]), 0 }, number;
	struct frequency frequency = {
		.headway = count_or(cells[HEADWAY], 0), .is_exact = count_or(cells[IS_EXACT], 0),
	};
	struct trip *trip;

	if (key[0] == NONE || trip_at(timetable, key[0])->pattern == NONE)
		return true;
	/* Without its row, the trip would be shown at the times that are only its pattern. */
	if (!parse_day_time(cells[START], &frequency.start) ||
	    !parse_day_time(cells[END], &frequency.end) || frequency.headway < MIN_HEADWAY)
		return fail_row(loader, "it needs two times, and a headway of at least %d s",
				MIN_HEADWAY);
	if (frequency.headway > MAX_DAY_TIME)
		frequency.headway = MAX_DAY_TIME;

	key[1] = frequency.start;
	number = pool_add(&timetable->frequencies, key, sizeof(key));
	if (frequency_at(timetable, number)->headway)
		return true;
	trip = trip_at(timetable, key[0]);
	frequency.next = trip->first_frequency;
	trip->first_frequency = number;
	*frequency_at(timetable, number) = frequency;
	if (frequency.end + trip->duration > timetable->latest_time)
		timetable->latest_time = frequency.end + trip->duration;
	return true;
}

static const struct csv_file frequencies_file = {
	"frequencies.txt", true,
	{ "trip_id", "start_time", "end_time", "headway_secs", "exact_times" }, 4, take_frequency
};

static int compare_trips(const void *left, const void *right, void *timetable)
{
	const struct trip *a = trip_at(timetable, *(const uint32_t *)left);
	const struct trip *b = trip_at(timetable, *(const uint32_t *)right);

	return a->route != b->route ? (a->route > b->route ? 1 : -1) : a->start - b->start;
}

static void list_kept_trips(struct timetable *timetable)
{
	timetable->kept = must_have(calloc(timetable->trips.count + 1, sizeof(*timetable->kept)));
	for (uint32_t i = 0; i < timetable->trips.count; i++)
		if (trip_at(timetable, i)->pattern != NONE)
			timetable->kept[timetable->kept_count++] = i;
	qsort_r(timetable->kept, timetable->kept_count, sizeof(*timetable->kept), compare_trips,
		timetable);
}

static bool read_files(struct loader *loader, const struct pool *watched)
{
	if (!archive_read(loader, &agency_file))
		return false;
	if (!loader->timetable->zone)
		return fail(loader->fault,
			    "agency.txt names no agency, so the time zone is unknown");
	if (!archive_read(loader, &stops_file))
		return false;
	mark_watched(loader->timetable, watched);
	return archive_read(loader, &routes_file) && load_calendars(loader) &&
	       archive_read(loader, &trips_file) && load_validity(loader) &&
	       load_stop_times(loader) && archive_read(loader, &frequencies_file);
}

struct timetable *timetable_load(int fd, const struct pool *watched, struct fault *fault)
{
	struct timetable *timetable = must_have(malloc(sizeof(*timetable)));
	struct loader loader = { .timetable = timetable, .fault = fault };
	bool good;

	*timetable = (struct timetable){
		.stops.value_size = sizeof(struct stop),
		.routes.value_size = sizeof(struct route),
		.services.value_size = sizeof(struct service),
		.trips.value_size = sizeof(struct trip),
		.exceptions.value_size = sizeof(bool),
		.frequencies.value_size = sizeof(struct frequency),
	};
	pool_add_text(&timetable->texts, "");
	good = archive_open(&loader, fd) && read_files(&loader, watched);
	if (loader.archive)
		zip_discard(loader.archive);
	if (!good) {
		timetable_free(timetable);
		return NULL;
	}
	list_kept_trips(timetable);
	return timetable;
}

/* Returns NULL past the last. */
static struct pool *nth_pool(struct timetable *timetable, size_t index)
{
	struct pool *pools[] = {
		&timetable->stops, &timetable->routes, &timetable->services, &timetable->trips,
		&timetable->texts, &timetable->exceptions, &timetable->frequencies,
		&timetable->patterns, &timetable->timings, &timetable->visits, NULL
	};

	return pools[index];
}

size_t timetable_bytes(struct timetable *timetable)
{
	size_t bytes = 0;

	for (size_t i = 0; nth_pool(timetable, i); i++)
		bytes += nth_pool(timetable, i)->bytes;
	return bytes;
}

void timetable_free(struct timetable *timetable)
{
	if (!timetable)
		return;
	for (size_t i = 0; nth_pool(timetable, i); i++)
		pool_clear(nth_pool(timetable, i));
	free(timetable->kept);
	free(timetable);
}
