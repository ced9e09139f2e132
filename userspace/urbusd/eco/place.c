// SPDX-License-Identifier: GPL-2.0-only
/* Where each detector is. The list of detectors says so, and it is not copied to the store. */
#include <stdlib.h>

#include "eco/eco.h"

static void set_place(struct eco_detector *detector, json_t *place)
{
	json_decref(detector->place);
	detector->place = json_incref(place);
}

static void clear_places(struct eco_unit *unit)
{
	unit->is_expected = false;
	for (int number = 0; number <= URBUS_ECO_MAX_DETECTOR; number++) {
		struct eco_detector *detector = unit->parts[number];

		if (detector)
			set_place(detector, NULL);
	}
}

/* What was only expected, and no longer is. */
static void drop_unlisted(struct eco_unit *unit)
{
	for (int number = 1; number <= URBUS_ECO_MAX_DETECTOR; number++) {
		struct eco_detector *detector = unit->parts[number];

		if (!detector || detector->place || detector->reported_ms ||
		    detector->faults & ~(1U << FAULT_NO_REPORTS) || detector->test_until_ms ||
		    unit->detectors & eco_device_bit(number))
			continue;
		eco_faults_end(unit, number);
		free(detector);
		unit->parts[number] = NULL;
	}
	if (!unit->is_expected && !unit->has_connected) {
		eco_unit_offline(unit, "it is no longer expected");
		eco_unit_free(unit);
	}
}

void eco_places_configure(struct eco_group *group, const struct section *section)
{
	json_t *rows = eco_read_places(section, false), *row;
	struct eco_unit *unit, *next;
	const char *key;

	/* It has changed since it was checked. */
	if (!rows)
		return;
	for (unit = eco_unit_first(group); unit; unit = eco_unit_next(unit))
		clear_places(unit);
	json_object_foreach(rows, key, row) {
		unsigned int number = json_get_integer(row, "detector");

		unit = eco_unit_get(group, json_get_integer(row, "unit"));
		unit->is_expected = true;
		set_place(eco_detector_get(unit, number), row);
		eco_fault_set(unit, number, MARK_FORGOTTEN, false, wall_ms());
	}
	for (unit = eco_unit_first(group); unit; unit = next) {
		next = eco_unit_next(unit);
		drop_unlisted(unit);
	}
	json_decref(rows);
}

void eco_add_place(json_t *item, const struct eco_detector *detector)
{
	static const char *const members[] = {
		"street", "lane", "direction", "latitude", "longitude", NULL
	};

	for (const char *const *member = members; *member; member++)
		json_object_set(item, *member,
				json_object_get(detector ? detector->place : NULL, *member) ?:
				json_null());
}

static void give_result(sqlite3_context *context, const json_t *value)
{
	if (json_is_string(value))
		sqlite3_result_text(context, json_string_value(value), -1, SQLITE_TRANSIENT);
	else if (json_is_real(value))
		sqlite3_result_double(context, json_real_value(value));
}

static const char *text_of(sqlite3_value *value)
{
	return (const char *)sqlite3_value_text(value) ?: "";
}

/* eco_place(section, unit, detector, member) */
static void place_function(sqlite3_context *context, int count, sqlite3_value **values)
{
	struct eco_unit *unit = eco_unit_named(text_of(values[0]), sqlite3_value_int64(values[1]));
	uint64_t number = sqlite3_value_int64(values[2]);

	(void)count;
	if (unit && number <= URBUS_ECO_MAX_DETECTOR && unit->parts[number])
		give_result(context,
			    json_object_get(unit->parts[number]->place, text_of(values[3])));
}

/* eco_flags(section, unit, detector, start_ms, seconds) */
static void flags_function(sqlite3_context *context, int count, sqlite3_value **values)
{
	json_t *flags = eco_flags(text_of(values[0]), sqlite3_value_int64(values[1]),
				  sqlite3_value_int64(values[2]), sqlite3_value_int64(values[3]),
				  sqlite3_value_int64(values[4]));

	(void)count;
	/* A row must not pass for unmarked. */
	if (store_query_failed())
		sqlite3_result_error_code(context, SQLITE_ERROR);
	give_result(context, flags);
	json_decref(flags);
}

void eco_add_sql_functions(const struct config *config)
{
	sqlite3 *database = sqlite3_db_handle(store_query("SELECT 1"));

	(void)config;
	if (!database)
		return;
	sqlite3_create_function(database, "eco_place", 4, SQLITE_UTF8, NULL, place_function, NULL,
				NULL);
	sqlite3_create_function(database, "eco_flags", 5, SQLITE_UTF8, NULL, flags_function, NULL,
				NULL);
}
