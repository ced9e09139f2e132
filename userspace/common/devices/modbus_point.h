/* SPDX-License-Identifier: GPL-2.0-only */
/* A named quantity of a Modbus device: point = NAME TABLE ADDRESS [OPTION=VALUE]... */
#ifndef COMMON_MODBUS_POINT_H
#define COMMON_MODBUS_POINT_H

#include <urbus/modbus.h>

#include "text/ini_file.h"

#define MAX_POINT_NAME	INI_MAX_NAME
#define MAX_UNIT	31
#define MIN_PERIOD_MS	100
#define HINT_SIZE	96

enum point_option {
	OPTION_TYPE,
	OPTION_ORDER,
	OPTION_SCALE,
	OPTION_OFFSET,
	OPTION_UNIT,
	OPTION_PERIOD,
	OPTION_INVALID,
	OPTION_EXPONENT,
	OPTION_BITS,
	OPTION_TOTAL,
	OPTION_DEADBAND,
	OPTION_MIN_INTERVAL,
	POINT_OPTIONS
};

/* Which changes of a value are worth storing. All zero stores each one. */
struct reading_filter {
	double deadband;
	bool is_percent;
	int64_t min_interval;
};

struct modbus_point {
	char name[MAX_POINT_NAME + 1];
	char unit[MAX_UNIT + 1];
	struct urbus_modbus_field field;
	bool is_total;
	int64_t period;
	struct reading_filter filter;
	/* A bit for each option that was written. */
	unsigned int given;
	/* Where it was written, while its file is being read. */
	int line;
};

bool line_refuse(const struct file_line *at, const char *what, const char *wanted,
		 const char *text);

bool take_point_name(const struct file_line *at, const char *text, char name[MAX_POINT_NAME + 1]);
bool take_unit(const struct file_line *at, const char *text, char unit[MAX_UNIT + 1]);
bool take_point(const struct file_line *at, const char *text, struct modbus_point *point);
/* Takes the words OPTION=VALUE of @text, over any earlier values, and checks the result. */
bool take_point_options(const struct file_line *at, const char *text, struct modbus_point *point);

/* NULL past the last. */
const char *point_option_name(unsigned int option);
/* Returns NULL, or what the option takes, in a text that lasts until the next call. */
const char *point_set_option(struct modbus_point *point, enum point_option option,
			     const char *text);

static inline bool point_is_bit(const struct modbus_point *point)
{
	return point->field.table <= URBUS_MODBUS_DISCRETE_INPUTS;
}

/* An integer if it is whole, and NULL if it is not finite. */
json_t *json_quantity(double value);
json_t *json_field_value(const struct urbus_modbus_value *value);
/* Why urbus_modbus_field_get() gave no value, or "" if the device just has none. */
const char *explain_field_error(int error);
/* Returns @hint, which is "" unless @result may refuse a number such as 40001 from a manual. */
const char *hint_at_base(const struct urbus_record *result, unsigned int address,
			 char hint[HINT_SIZE]);

#endif /* COMMON_MODBUS_POINT_H */
