// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "devices/modbus_point.h"
#include "text/ini_file.h"
#include "text/text_file.h"
#include "text/values.h"

#define BLANKS			" \t"
#define EXACT_INTEGERS		0x1p53
#define ILLEGAL_DATA_ADDRESS	2
/* Many manuals number from 1, after a digit for the table: 40001 is holding register 0. */
#define REFERENCE_BASE		10000

static const unsigned int table_of_digit[] = {
	[1] = URBUS_MODBUS_DISCRETE_INPUTS,
	[3] = URBUS_MODBUS_INPUT_REGISTERS,
	[4] = URBUS_MODBUS_HOLDING_REGISTERS,
};

bool line_refuse(const struct file_line *at, const char *what, const char *wanted,
		 const char *text)
{
	return line_error(at, "%s takes %s, not '%.200s'", what, wanted, text);
}

bool take_point_name(const struct file_line *at, const char *text, char name[MAX_POINT_NAME + 1])
{
	if (!ini_is_good_name(text))
		return line_error(at, "a point needs a name of up to %d letters, digits and '%s', "
				  "not '%.80s'", MAX_POINT_NAME, INI_NAME_PUNCTUATION, text);
	snprintf(name, MAX_POINT_NAME + 1, "%s", text);
	return true;
}

bool take_unit(const struct file_line *at, const char *text, char unit[MAX_UNIT + 1])
{
	double number;

	if (strlen(text) > MAX_UNIT || parse_number(text, &number))
		return line_error(at,
				  "a unit is a word of up to %d bytes, such as kWh, not '%.80s'",
				  MAX_UNIT, text);
	/* The whole of it, so that equal units have equal bytes. */
	memset(unit, 0, MAX_UNIT + 1);
	snprintf(unit, MAX_UNIT + 1, "%s", text);
	return true;
}

const char *point_option_name(unsigned int option)
{
	static const char names[POINT_OPTIONS][13] = {
		"type", "order", "scale", "offset", "unit", "period", "invalid", "exponent", "bits",
		"total", "deadband", "min_interval",
	};

	return option < POINT_OPTIONS ? names[option] : NULL;
}

/* Returns NULL, or the choices. A string is not among the types, since a point is a number. */
static const char *choose(const char *text, const char *(*name_of)(unsigned int), uint32_t *choice)
{
	static char wanted[MESSAGE_SIZE];
	char known[WORD_LIST_SIZE] = "";

	for (*choice = 0; name_of(*choice); ++*choice) {
		if (name_of == urbus_modbus_type_name && *choice == URBUS_MODBUS_STRING)
			continue;
		if (ini_is_key(name_of(*choice), text))
			return NULL;
		append_word(known, name_of(*choice));
	}
	snprintf(wanted, sizeof(wanted), "one of: %s", known);
	return wanted;
}

static bool parse_address(const char *text, uint32_t *address)
{
	int64_t number = 0;
	bool good = parse_within(text, 0, UINT16_MAX, &number);

	*address = number;
	return good;
}

static bool parse_deadband(const char *text, struct reading_filter *filter)
{
	char *end;

	filter->deadband = strtod(text, &end);
	filter->is_percent = !strcmp(end + strspn(end, BLANKS), "%");
	return end != text && (!*end || filter->is_percent) && filter->deadband >= 0 &&
	       isfinite(filter->deadband);
}

static bool parse_period(const char *text, int64_t least, int64_t *ms)
{
	return parse_duration(text, ms) && *ms >= least && *ms <= URBUS_MAX_PERIOD_MS;
}

static const char *unless(bool good, const char *wanted)
{
	return good ? NULL : wanted;
}

const char *point_set_option(struct modbus_point *point, enum point_option option,
			     const char *text)
{
	struct urbus_modbus_field *field = &point->field;

	point->given |= 1U << option;
	switch (option) {
	case OPTION_TYPE:
		return choose(text, urbus_modbus_type_name, &field->type);
	case OPTION_ORDER:
		return choose(text, urbus_modbus_order_name, &field->order);
	case OPTION_SCALE:
		return unless(parse_number(text, &field->scale) && field->scale,
			      "a number other than 0, such as 0.1");
	case OPTION_OFFSET:
		return unless(parse_number(text, &field->offset), "a number such as -273.15");
	case OPTION_PERIOD:
		return unless(parse_period(text, MIN_PERIOD_MS, &point->period),
			      "a time from 100ms to 1d");
	case OPTION_INVALID:
		return unless(!urbus_modbus_parse_markers(text, field),
			      "up to 8 hex numbers with commas, such as 7fff,8000");
	case OPTION_EXPONENT:
		field->has_exponent = true;
		return unless(parse_address(text, &field->exponent),
			      "a register's address, from 0 to 65535");
	case OPTION_BITS:
		return unless(!urbus_modbus_parse_bits(text, field),
			      "a bit such as 3, or a range such as 0-7");
	case OPTION_TOTAL:
		return unless(parse_boolean(text, &point->is_total), "yes or no");
	case OPTION_DEADBAND:
		return unless(parse_deadband(text, &point->filter),
			      "a number such as 0.5, or a percentage such as 1%");
	case OPTION_MIN_INTERVAL:
		return unless(parse_period(text, 0, &point->filter.min_interval),
			      "a time of up to 1d, such as 1min");
	default:
		return NULL;
	}
}

/* @given has a bit for each option on this line so far. */
static bool take_option(const struct file_line *at, char *value, unsigned int *given,
			struct modbus_point *point)
{
	const char *name = strsep(&value, "="), *wanted;
	uint32_t option;

	if (!value || !*value)
		return line_refuse(at, "an option", "the form type=f32, without blanks", name);
	wanted = choose(name, point_option_name, &option);
	if (wanted)
		return line_refuse(at, "a point's option", wanted, name);
	if (*given & 1U << option)
		return line_error(at, "%s is given twice", name);
	*given |= 1U << option;

	if (option == OPTION_UNIT)
		return take_unit(at, value, point->unit);
	wanted = point_set_option(point, option, value);
	return !wanted || line_refuse(at, name, wanted, value);
}

bool take_point_options(const struct file_line *at, const char *text, struct modbus_point *point)
{
	char *copy = must_have(strdup(text)), *rest = copy, *word;
	unsigned int given = 0;
	const char *fault;
	bool good = true;

	while (good && (word = strtok_r(rest, BLANKS, &rest)))
		good = take_option(at, word, &given, point);
	free(copy);
	if (!good)
		return false;

	if (point_is_bit(point) && given & (1U << OPTION_TYPE | 1U << OPTION_ORDER))
		return line_error(at, "a %s is one bit, and takes no type or order",
				  urbus_modbus_table_name(point->field.table));
	fault = urbus_modbus_field_fault(&point->field);
	return !fault || line_error(at, "%s: %s", point->name, fault);
}

static void warn_of_reference_number(const struct file_line *at, const struct modbus_point *point,
				     const char *text)
{
	size_t digits = strspn(text, "0123456789");
	int number, digit = *text - '0';

	if (text[digits] || (digits != 5 && digits != 6) ||
	    (point_is_bit(point) ? digit != 1 || point->field.table != table_of_digit[1] :
				   digit != 3 && digit != 4))
		return;

	number = (int)strtol(text + 1, NULL, 10);
	if (number && number <= UINT16_MAX + 1)
		file_warning(at->path, at->line,
			     "addresses count from 0, as on the wire, so a manual's %s is "
			     "usually '%s %d'%s", text,
			     urbus_modbus_table_name(table_of_digit[digit]), number - 1,
			     digits == 5 ? "; if it is the address itself, write it in hex" : "");
}

static bool take_place(const struct file_line *at, const char *table, const char *address,
		       struct modbus_point *point)
{
	const char *wanted = choose(table, urbus_modbus_table_name, &point->field.table);

	if (wanted)
		return line_refuse(at, "the table", wanted, table);
	warn_of_reference_number(at, point, address);
	return parse_address(address, &point->field.address) ||
	       line_refuse(at, "the address", "a number from 0 to 65535", address);
}

bool take_point(const struct file_line *at, const char *text, struct modbus_point *point)
{
	char *copy = must_have(strdup(text)), *rest;
	const char *name = strtok_r(copy, BLANKS, &rest);
	const char *table = strtok_r(NULL, BLANKS, &rest);
	const char *address = strtok_r(NULL, BLANKS, &rest);
	bool good;

	*point = (struct modbus_point){ .field.scale = 1, .line = at->line };
	if (address)
		good = take_point_name(at, name, point->name) &&
		       take_place(at, table, address, point) && take_point_options(at, rest, point);
	else
		good = line_refuse(at, "point", "NAME TABLE ADDRESS [OPTION=VALUE]...", text);
	free(copy);
	return good;
}

json_t *json_quantity(double value)
{
	if (fabs(value) <= EXACT_INTEGERS && value == (double)(json_int_t)value)
		return json_integer((json_int_t)value);
	return json_real(value);
}

json_t *json_field_value(const struct urbus_modbus_value *value)
{
	return value->is_integer ? json_integer(value->integer) : json_quantity(value->real);
}

const char *explain_field_error(int error)
{
	if (error == -ENODATA)
		return "";
	if (error == -EILSEQ)
		return "not BCD: it has a digit above 9";
	return error == -ERANGE ? "its exponent is impossible" : "not a finite number";
}

const char *hint_at_base(const struct urbus_record *result, unsigned int address,
			 char hint[HINT_SIZE])
{
	unsigned int digit = address / REFERENCE_BASE, number = address % REFERENCE_BASE;

	*hint = '\0';
	if (result->status == URBUS_STATUS_EXCEPTION &&
	    result->frame.data[0] == ILLEGAL_DATA_ADDRESS && (digit == 3 || digit == 4))
		snprintf(hint, HINT_SIZE, "if %u is the number in a manual, try '%s %u'", address,
			 urbus_modbus_table_name(table_of_digit[digit]), number - !!number);
	return hint;
}
