// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "data/sql.h"

static int bind_json(sqlite3_stmt *statement, int place, const json_t *value)
{
	if (!value || json_is_null(value))
		return sqlite3_bind_null(statement, place);
	if (json_is_integer(value))
		return sqlite3_bind_int64(statement, place, json_integer_value(value));
	if (json_is_real(value))
		return sqlite3_bind_double(statement, place, json_real_value(value));
	if (json_is_string(value))
		return sqlite3_bind_text(statement, place, json_string_value(value), -1,
					 SQLITE_TRANSIENT);
	return sqlite3_bind_text(statement, place, json_dumps(value, JSON_COMPACT), -1, free);
}

static int bind_one(sqlite3_stmt *statement, int place, const struct sql_value *value)
{
	switch (value->type) {
	case SQL_INTEGER:
		return sqlite3_bind_int64(statement, place, value->integer);
	case SQL_REAL:
		return sqlite3_bind_double(statement, place, value->real);
	case SQL_TEXT:
		return sqlite3_bind_text(statement, place, value->pointer, -1, SQLITE_TRANSIENT);
	case SQL_BLOB:
		return sqlite3_bind_blob(statement, place, value->pointer, value->size,
					 SQLITE_TRANSIENT);
	case SQL_JSON:
		return bind_json(statement, place, value->pointer);
	default:
		return sqlite3_bind_null(statement, place);
	}
}

int sql_bind(sqlite3_stmt *statement, const struct sql_value *values)
{
	int place = 1, result = SQLITE_OK;

	while (result == SQLITE_OK && values->type != SQL_END)
		result = bind_one(statement, place++, values++);
	/* One too few would leave the last run's value in place. Index 0 makes SQLite say so. */
	if (result == SQLITE_OK && place <= sqlite3_bind_parameter_count(statement))
		return sqlite3_bind_null(statement, 0);
	return result;
}
