/* SPDX-License-Identifier: GPL-2.0-only */
/* The parameters of an SQL statement, each bound by its C type. */
#ifndef COMMON_SQL_H
#define COMMON_SQL_H

#include <stdbool.h>
#include <stdint.h>

#include <jansson.h>
#include <sqlite3.h>

struct sql_value {
	enum { SQL_END, SQL_NULL, SQL_INTEGER, SQL_REAL, SQL_TEXT, SQL_BLOB, SQL_JSON } type;
	int size;
	union {
		int64_t integer;
		double real;
		const void *pointer;
	};
};

static inline struct sql_value sql_integer(int64_t integer)
{
	return (struct sql_value){ SQL_INTEGER, .integer = integer };
}

static inline struct sql_value sql_real(double real)
{
	return (struct sql_value){ SQL_REAL, .real = real };
}

/* A NULL pointer is NULL, here and for JSON. */
static inline struct sql_value sql_text(const char *text)
{
	return (struct sql_value){ SQL_TEXT, .pointer = text };
}

/* A number or a string is bound as such, and an object or an array as its JSON text. */
static inline struct sql_value sql_json(const json_t *value)
{
	return (struct sql_value){ SQL_JSON, .pointer = value };
}

static inline struct sql_value sql_blob(const void *bytes, int size)
{
	return (struct sql_value){ SQL_BLOB, size, .pointer = bytes };
}

static inline struct sql_value sql_integer_or_null(bool is_known, int64_t integer)
{
	return (struct sql_value){ is_known ? SQL_INTEGER : SQL_NULL, .integer = integer };
}

static inline struct sql_value sql_unchanged(struct sql_value value)
{
	return value;
}

/* Any other pointer or structure fails to compile. */
#define SQL_VALUE(value) _Generic((value),				\
	char * : sql_text, const char * : sql_text,			\
	json_t * : sql_json, const json_t * : sql_json,			\
	double : sql_real, float : sql_real,				\
	struct sql_value : sql_unchanged, default : sql_integer)(value)

#define SQL_LIST_0()
#define SQL_LIST_1(value)	SQL_VALUE(value),
#define SQL_LIST_2(value, ...)	SQL_VALUE(value), SQL_LIST_1(__VA_ARGS__)
#define SQL_LIST_3(value, ...)	SQL_VALUE(value), SQL_LIST_2(__VA_ARGS__)
#define SQL_LIST_4(value, ...)	SQL_VALUE(value), SQL_LIST_3(__VA_ARGS__)
#define SQL_LIST_5(value, ...)	SQL_VALUE(value), SQL_LIST_4(__VA_ARGS__)
#define SQL_LIST_6(value, ...)	SQL_VALUE(value), SQL_LIST_5(__VA_ARGS__)
#define SQL_LIST_7(value, ...)	SQL_VALUE(value), SQL_LIST_6(__VA_ARGS__)
#define SQL_LIST_8(value, ...)	SQL_VALUE(value), SQL_LIST_7(__VA_ARGS__)
#define SQL_LIST_9(value, ...)	SQL_VALUE(value), SQL_LIST_8(__VA_ARGS__)
#define SQL_LIST_10(value, ...)	SQL_VALUE(value), SQL_LIST_9(__VA_ARGS__)
#define SQL_LIST_11(value, ...)	SQL_VALUE(value), SQL_LIST_10(__VA_ARGS__)
#define SQL_LIST_12(value, ...)	SQL_VALUE(value), SQL_LIST_11(__VA_ARGS__)
#define SQL_LIST_13(value, ...)	SQL_VALUE(value), SQL_LIST_12(__VA_ARGS__)
#define SQL_LIST_14(value, ...)	SQL_VALUE(value), SQL_LIST_13(__VA_ARGS__)
#define SQL_LIST_15(value, ...)	SQL_VALUE(value), SQL_LIST_14(__VA_ARGS__)
#define SQL_LIST_16(value, ...)	SQL_VALUE(value), SQL_LIST_15(__VA_ARGS__)
#define SQL_PICK(none, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, count, ...) SQL_LIST_##count

/* Up to 16 values, as sql_bind() takes them. */
#define SQL_VALUES(...) ((const struct sql_value[]){					\
	SQL_PICK(0 __VA_OPT__(,) __VA_ARGS__, 16, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3,	\
		 2, 1, 0)(__VA_ARGS__) { .type = SQL_END } })

/* Returns SQLite's result, which is an error unless there is one value for each parameter. */
int sql_bind(sqlite3_stmt *statement, const struct sql_value *values);

#endif /* COMMON_SQL_H */
