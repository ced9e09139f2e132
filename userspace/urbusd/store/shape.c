// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "data/json.h"
#include "store/shape.h"
#include "store/store.h"

/* Asked for each time, since a lost transaction takes its new shapes with it. */
static int64_t id_of(const json_t *names)
{
	sqlite3_stmt *row = store_query("SELECT id FROM event_shapes WHERE names = ?", names);
	int64_t id = store_row(row) ? sqlite3_column_int64(row, 0) : 0;

	store_done(row);
	return id;
}

char *shape_pack(json_t *fields)
{
	json_t *names = json_array(), *values = json_array(), *value;
	const char *name;
	int64_t id;
	char *text;

	json_object_foreach(fields, name, value) {
		json_array_append_new(names, json_string(name));
		json_array_append(values, value);
	}
	id = id_of(names);
	if (!id && store_write("INSERT INTO event_shapes (names) VALUES (?)", names) > 0)
		id = id_of(names);

	json_array_insert_new(values, 0, json_integer(id));
	text = id ? json_dumps(values, json_flags_for(values)) : NULL;
	json_decref(names);
	json_decref(values);
	return text;
}

static json_t *parse(const void *text)
{
	return json_loads(text ?: "", JSON_ALLOW_NUL, NULL);
}

json_t *shape_unpack(const char *text)
{
	json_t *values = parse(text), *names = NULL, *fields = NULL;
	sqlite3_stmt *row;

	if (!json_is_array(values))
		return values;
	row = store_query("SELECT names FROM event_shapes WHERE id = ?", json_array_get(values, 0));
	if (store_row(row))
		names = parse(sqlite3_column_text(row, 0));
	store_done(row);

	if (names && json_array_size(names) + 1 == json_array_size(values))
		fields = json_object();
	for (size_t i = 0; i < json_array_size(names); i++)
		json_object_set(fields, json_string_value(json_array_get(names, i)),
				json_array_get(values, i + 1));
	json_decref(names);
	json_decref(values);
	return fields;
}
