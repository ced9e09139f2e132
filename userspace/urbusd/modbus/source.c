// SPDX-License-Identifier: GPL-2.0-only
/* point = NAME TABLE ADDRESS [OPTION=VALUE]... */
#include <stdlib.h>
#include <string.h>

#include "modbus/modbus.h"
#include "text/values.h"

#define MAX_POINTS	512
#define BLANKS		" \t"

enum { TYPE, ORDER, SCALE, OFFSET, UNIT, PERIOD, OPTIONS };

struct parser {
	struct config *config;
	int line;
	unsigned int given;
	/* The section has been checked before. */
	bool is_quiet;
};

static const char *option_name(unsigned int option)
{
	static const char *const names[OPTIONS + 1] = {
		"type", "order", "scale", "offset", "unit", "period",
	};

	return names[option];
}

static const char *number_type_name(unsigned int type)
{
	return urbus_modbus_type_registers(type) ? urbus_modbus_type_name(type) : NULL;
}

static bool refuse(const struct parser *parser, const char *what, const char *wanted,
		   const char *text)
{
	config_error(parser->config, parser->line, "%s takes %s, not '%.200s'", what, wanted, text);
	return false;
}

static bool take_choice(const struct parser *parser, const char *what, const char *text,
			const char *(*name_of)(unsigned int), unsigned int *choice)
{
	char known[WORD_LIST_SIZE] = "", wanted[MESSAGE_SIZE];

	for (*choice = 0; name_of(*choice); ++*choice) {
		if (!strcasecmp(text, name_of(*choice)))
			return true;
		append_word(known, name_of(*choice));
	}
	snprintf(wanted, sizeof(wanted), "one of: %s", known);
	return refuse(parser, what, wanted, text);
}

static bool take_option(struct parser *parser, char *value, struct source *source)
{
	const char *name = strsep(&value, "=");
	unsigned int option;

	if (!value || !*value)
		return refuse(parser, "an option", "the form type=f32, without blanks", name);
	if (!take_choice(parser, "a point's option", name, option_name, &option))
		return false;
	if (parser->given & 1U << option) {
		config_error(parser->config, parser->line, "%s is given twice", name);
		return false;
	}
	parser->given |= 1U << option;

	switch (option) {
	case TYPE:
		return take_choice(parser, name, value, number_type_name, &source->type);
	case ORDER:
		return take_choice(parser, name, value, urbus_modbus_order_name, &source->order);
	case SCALE:
		return (parse_number(value, &source->scale) && source->scale) ||
		       refuse(parser, name, "a number other than 0, such as 0.1", value);
	case OFFSET:
		return parse_number(value, &source->offset) ||
		       refuse(parser, name, "a number such as -273.15", value);
	case UNIT:
		return take_unit(parser->config, parser->line, value, source->unit);
	default:
		return (parse_duration(value, &source->period) && source->period >= MIN_PERIOD_MS &&
			source->period <= URBUS_MAX_PERIOD_MS) ||
		       refuse(parser, name, "a time from 100ms to 1d", value);
	}
}

/* Many manuals number from 1, after a digit for the table: 40001 is holding register 0. */
static void warn_of_reference_number(const struct parser *parser, unsigned int table,
				     const char *text)
{
	static const unsigned int tables[] = {
		[1] = URBUS_MODBUS_DISCRETE_INPUTS,
		[3] = URBUS_MODBUS_INPUT_REGISTERS,
		[4] = URBUS_MODBUS_HOLDING_REGISTERS,
	};
	bool is_register = table == tables[3] || table == tables[4];
	size_t digits = strspn(text, "0123456789");
	int number, prefix = *text - '0';

	if (parser->is_quiet || text[digits] || (digits != 5 && digits != 6) ||
	    (is_register ? prefix != 3 && prefix != 4 : prefix != 1 || table != tables[1]))
		return;
	number = (int)strtol(text + 1, NULL, 10);
	if (number && number <= UINT16_MAX + 1)
		config_warning(parser->config, parser->line,
			       "addresses count from 0, as on the wire, so a manual's %s is "
			       "usually '%s %d'%s", text, urbus_modbus_table_name(tables[prefix]),
			       number - 1,
			       digits == 5 ? "; if it is the address itself, write it in hex" : "");
}

static bool take_place(const struct parser *parser, unsigned int id, unsigned int table,
		       const char *text, struct source *source)
{
	bool is_bit = table == URBUS_MODBUS_COILS || table == URBUS_MODBUS_DISCRETE_INPUTS;
	unsigned int count = urbus_modbus_type_registers(source->type);
	int64_t address;

	if (is_bit && parser->given & (1U << TYPE | 1U << ORDER)) {
		config_error(parser->config, parser->line,
			     "a %s is one bit, and takes no type or order",
			     urbus_modbus_table_name(table));
		return false;
	}
	warn_of_reference_number(parser, table, text);
	if (is_bit)
		source->order = URBUS_MODBUS_ABCD;
	source->reply_data = 1 + (is_bit ? 1 : 2 * count);

	return (parse_within(text, 0, UINT16_MAX + 1 - count, &address) &&
		!urbus_modbus_build_read(&source->request, id, table, address, count)) ||
	       refuse(parser, "the address", "a number from 0, for a value that ends by 65535",
		      text);
}

static bool parse_source(struct parser *parser, unsigned int id, const char *text,
			 struct source *source)
{
	char *copy = must_have(strdup(text)), *rest, *option;
	const char *name = strtok_r(copy, BLANKS, &rest);
	const char *table_name = strtok_r(NULL, BLANKS, &rest);
	const char *address = strtok_r(NULL, BLANKS, &rest);
	unsigned int table = 0;
	bool good;

	good = (address || refuse(parser, "point", "NAME TABLE ADDRESS [OPTION=VALUE]...", text)) &&
	       take_point_name(parser->config, parser->line, name, source->name) &&
	       take_choice(parser, "the table", table_name, urbus_modbus_table_name, &table);
	while (good && (option = strtok_r(NULL, BLANKS, &rest)))
		good = take_option(parser, option, source);
	good = good && take_place(parser, id, table, address, source);
	free(copy);
	return good;
}

struct source *parse_sources(const struct section *section)
{
	const struct modbus_settings *settings = section->values;
	struct parser parser = { section->config, config_line(section, "order"), 0, true };
	struct source usual = { .scale = 1, .period = settings->meter.period }, *sources;
	const struct text_item *points = settings->point.items;
	unsigned int errors = section->config->errors;

	if (settings->point.count > MAX_POINTS) {
		config_error(section->config, points[MAX_POINTS].line,
			     "a device may have at most %d points", MAX_POINTS);
		return NULL;
	}
	if (!take_choice(&parser, "order", settings->order, urbus_modbus_order_name, &usual.order))
		return NULL;

	sources = must_have(calloc(settings->point.count, sizeof(*sources)));
	for (size_t i = 0; i < settings->point.count; i++) {
		parser = (struct parser){ section->config, points[i].line, 0, section->state };
		if (!parser.is_quiet && points[i].comment && strchr(points[i].comment, '='))
			config_warn_of_comment(parser.config, parser.line, points[i].comment,
					       "put only blanks between a point's options");
		sources[i] = usual;
		if (!parse_source(&parser, settings->meter.id, points[i].text, &sources[i]))
			continue;
		for (size_t other = 0; other < i; other++)
			if (!strcasecmp(sources[other].name, sources[i].name))
				config_error(section->config, points[i].line,
					     "the point on line %d is already named '%s'",
					     points[other].line, sources[i].name);
	}
	if (errors == section->config->errors)
		return sources;
	free(sources);
	return NULL;
}

bool is_same_source(const struct source *one, const struct source *other)
{
	return !strcmp(one->name, other->name) && !strcmp(one->unit, other->unit) &&
	       !memcmp(&one->request, &other->request, sizeof(one->request)) &&
	       one->type == other->type && one->order == other->order &&
	       one->scale == other->scale && one->offset == other->offset;
}
