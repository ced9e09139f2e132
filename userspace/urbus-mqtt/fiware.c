// SPDX-License-Identifier: GPL-2.0-only
/* Items and events as entities of the Smart Data Models, in their key-value form. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bridge.h"
#include "text/text_file.h"

static double latitude, longitude;

bool fiware_set_location(const char *text)
{
	char *copy = must_have(strdup(text)), *rest = copy;
	bool good = parse_number(trim(strsep(&rest, ",")), &latitude) && rest &&
		    parse_number(trim(rest), &longitude);

	free(copy);
	return good && fabs(latitude) <= 90 && fabs(longitude) <= 180;
}

static void add_id(json_t *entity, const char *key, const char *type, const char *const *names,
		   const json_t *item)
{
	char start[MESSAGE_SIZE], *id;

	snprintf(start, sizeof(start), "urn:ngsi-ld:%s:%s", type, settings.site);
	id = join_names(start, ':', names, item);
	json_add_string(entity, key, id);
	free(id);
}

/* The models have no null: what is not known is left out. */
static void copy(json_t *entity, const char *key, const json_t *item, const char *member)
{
	json_t *value = json_object_get(item, member);

	if (value && !json_is_null(value))
		json_object_set(entity, key, value);
}

static void add_location(json_t *entity)
{
	json_object_set_new(entity, "location", json_pack("{s:s, s:[ff]}", "type", "Point",
							  "coordinates", longitude, latitude));
}

static void fill_spot(json_t *entity, const json_t *bay, bool stale)
{
	const char *state = stale ? "unknown" : text_of(bay, "state");

	copy(entity, "name", bay, "bay");
	json_add_string(entity, "status", !strcmp(state, "reserved") ? "closed" : state);
	json_object_set_new(entity, "category", json_pack("[s]", "offStreet"));
	add_id(entity, "refParkingSite", "OffStreetParking", (const char *[]){ "zone", NULL }, bay);
	add_location(entity);
	if (stale)
		return;
	/* The schema's spelling, and that of FIWARE's IoT Agents. */
	copy(entity, "timeInstant", bay, "since");
	copy(entity, "TimeInstant", bay, "since");
}

static void fill_parking(json_t *entity, const json_t *zone, bool stale)
{
	copy(entity, "name", zone, "zone");
	add_location(entity);
	if (json_get_integer(zone, "capacity") > 0)
		copy(entity, "totalSpotNumber", zone, "capacity");
	if (stale)
		return;

	/* An event has its own time, however late it is published; a state is true now. */
	json_object_set_new(entity, "observationDateTime", json_time(wall_ms()));
	copy(entity, "observationDateTime", zone, "time");
	if (!json_is_true(json_object_get(zone, "trusted")))
		return;
	copy(entity, "availableSpotNumber", zone, "free");
	copy(entity, "occupiedSpotNumber", zone, "occupied");
}

static bool is_flagged(const json_t *item, const char *flag)
{
	return json_is_true(json_object_get(item, flag)) || json_get_integer(item, flag);
}

static void fill_flow(json_t *entity, const json_t *interval, bool stale)
{
	char from[TIME_TEXT_SIZE], to[TIME_TEXT_SIZE];
	int64_t start_ms = 0, length_ms = json_get_integer(interval, "seconds") * MS_PER_SECOND;
	int64_t occupied_ms = json_get_integer(interval, "occupied_ms");

	(void)stale;
	if (parse_time(text_of(interval, "start"), &start_ms)) {
		json_add_string(entity, "dateObservedFrom", format_time(start_ms, from));
		json_add_string(entity, "dateObservedTo", format_time(start_ms + length_ms, to));
		json_object_set_new(entity, "dateObserved", json_sprintf("%s/%s", from, to));
	}
	/* The model has no place for the faults that put these counts in doubt. */
	if (*text_of(interval, "flags"))
		return;
	copy(entity, "intensity", interval, "count");
	if (length_ms > 0 && occupied_ms <= length_ms && !is_flagged(interval, "may_overflow") &&
	    !is_flagged(interval, "clock_changed"))
		json_object_set_new(entity, "occupancy",
				    json_real(round(1e6 * (double)occupied_ms / (double)length_ms) /
					      1e6));
}

static void fill_measurement(json_t *entity, const json_t *reading, bool stale)
{
	const char *code = unit_code(text_of(reading, "unit"));

	copy(entity, "name", reading, "meter");
	copy(entity, "controlledProperty", reading, "point");
	copy(entity, "unit", reading, "unit");
	if (code)
		json_add_string(entity, "unitCode", code);
	if (stale)
		return;
	copy(entity, "numValue", reading, "value");
	copy(entity, "dateObserved", reading, "time");
}

static const struct model models[] = {
	{ "ParkingSpot", "bays", "parking.bay", { "bay" }, fill_spot },
	{ "OffStreetParking", "zones", "parking.zone", { "zone" }, fill_parking },
	{ "TrafficFlowObserved", NULL, "eco.interval", { "group", "unit", "detector" }, fill_flow },
	{ "DeviceMeasurement", "readings", "meter.reading", { "meter", "point" },
	  fill_measurement },
	{}
};

const struct model *fiware_model(const char *part_or_event)
{
	for (const struct model *model = models; settings.fiware && model->type; model++)
		if (!strcmp(part_or_event, model->event) ||
		    (model->part && !strcmp(part_or_event, model->part)))
			return model;
	return NULL;
}

json_t *fiware_entity(const struct model *model, const json_t *item, bool stale)
{
	json_t *entity = json_object();

	add_id(entity, "id", model->type, model->names, item);
	json_add_string(entity, "type", model->type);
	model->fill(entity, item, stale);
	return entity;
}
