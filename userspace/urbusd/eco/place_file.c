// SPDX-License-Identifier: GPL-2.0-only
/* The list of expected units and detectors, as a spreadsheet saves it. */
#include <csv.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "eco/eco.h"
#include "text/ini_file.h"
#include "text/text_file.h"

#define MAX_FILE_SIZE	(16 << 20)
#define MAX_COLUMNS	256
#define MAX_NAME_BYTES	100
#define USUAL_HEADINGS	"unit, detector, street, lane, direction, latitude, longitude"

enum column { UNIT, DETECTOR, STREET, LANE, DIRECTION, LATITUDE, LONGITUDE, POSITION, COLUMNS };

static const char *const headings[COLUMNS + 1] = {
	"unit", "detector", "street", "lane", "direction", "latitude", "longitude", "position",
};

struct reader {
	const struct section *section;
	const char *path;
	bool warns, failed;
	struct csv_parser parser;
	/* The line being parsed, and that on which its row began. */
	int line, row_line;
	char *cells[MAX_COLUMNS];
	/* @width is zero until the headings have been found. */
	int count, width;
	/* Each column's place among the cells, from 1. */
	int places[COLUMNS];
	json_t *rows;
};

static void PRINTF_LIKE(2, 3) refuse(struct reader *reader, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	ini_error(reader->path, &reader->section->config->errors, reader->row_line, format,
		  arguments);
	va_end(arguments);
	reader->failed = true;
}

static char *cell(const struct reader *reader, enum column column)
{
	int place = reader->places[column];

	return place && place <= reader->count ? trim(reader->cells[place - 1]) : "";
}

static int heading_of(char *text)
{
	char known[WORD_LIST_SIZE];
	int column;

	return parse_choice(trim(text), headings, &column, known) ? column : COLUMNS;
}

/* Rows above the headings are a title. */
static void take_headings(struct reader *reader)
{
	for (int i = 0; i < reader->count; i++)
		if (heading_of(reader->cells[i]) == UNIT)
			reader->width = reader->count;
	if (reader->width)
		csv_set_opts(&reader->parser, CSV_REPALL_NL | CSV_STRICT | CSV_STRICT_FINI);

	for (int i = 0; i < reader->width; i++) {
		int column = heading_of(reader->cells[i]);

		if (column < COLUMNS && reader->places[column])
			refuse(reader, "two columns are headed '%s'", headings[column]);
		else if (column < COLUMNS)
			reader->places[column] = i + 1;
		else if (reader->warns && *trim(reader->cells[i]))
			file_warning(reader->path, reader->row_line,
				     "the column '%.60s' is ignored; the headings are %s",
				     reader->cells[i], USUAL_HEADINGS);
	}
}

static void take_degrees(struct reader *reader, json_t *row, enum column column, char *text)
{
	int most = column == LATITUDE ? 90 : 180;
	char *comma = strchr(text, ',');
	double degrees;

	if (comma)
		*comma = '.';
	if (parse_number(trim(text), &degrees) && fabs(degrees) <= most)
		json_object_set_new(row, headings[column], json_real(degrees));
	else
		refuse(reader, "a %s is decimal degrees from -%d to %d, not '%.60s'",
		       headings[column], most, most, text);
}

/* A map gives both numbers at once, as in "40.4200, -3.7058". */
static void take_position(struct reader *reader, json_t *row)
{
	char *latitude = cell(reader, LATITUDE), *longitude = cell(reader, LONGITUDE);
	char *both = cell(reader, POSITION);

	if (*both && !*latitude && !*longitude) {
		latitude = strsep(&both, strchr(both, '.') ? ",; " : "; ");
		longitude = both ?: "";
	}
	if (*latitude || *longitude) {
		take_degrees(reader, row, LATITUDE, latitude);
		take_degrees(reader, row, LONGITUDE, longitude);
	}
}

/* A spreadsheet may write 12 as 12.0. */
static bool take_number(struct reader *reader, enum column column, int most, int *number)
{
	const char *text = cell(reader, column);
	double value = 0;

	if ((*text || column == UNIT) &&
	    (!parse_number(text, &value) || value < 1 || value > most || value != (int)value ||
	     strlen(text + strcspn(text, ".")) > strlen(".00"))) {
		refuse(reader, "a %s is a number from 1 to %d, not '%.60s'", headings[column], most,
		       text);
		return false;
	}
	*number = (int)value;
	return true;
}

static void take_row(struct reader *reader)
{
	char key[sizeof("65535/16")];
	int unit, detector;
	json_t *row;

	/* Printed lists repeat their headings. */
	if (heading_of(cell(reader, UNIT)) == UNIT ||
	    !take_number(reader, UNIT, UINT16_MAX, &unit) ||
	    !take_number(reader, DETECTOR, URBUS_ECO_MAX_DETECTOR, &detector))
		return;
	snprintf(key, sizeof(key), "%u/%u", unit & UINT16_MAX, detector & 31);
	if (json_object_get(reader->rows, key)) {
		refuse(reader, "unit %d%s%.0d is listed twice", unit, detector ? ", detector " : "",
		       detector);
		return;
	}

	row = json_pack("{s:i, s:i}", headings[UNIT], unit, headings[DETECTOR], detector);
	json_object_set_new(reader->rows, key, row);
	for (enum column column = STREET; column <= DIRECTION; column++) {
		const char *text = cell(reader, column);

		if (strlen(text) > MAX_NAME_BYTES || strchr(text, '\n'))
			refuse(reader, "a %s has up to %d bytes, on one line", headings[column],
			       MAX_NAME_BYTES);
		else if (*text)
			json_add_string(row, headings[column], text);
	}
	take_position(reader, row);
}

static void on_cell(void *text, size_t length, void *context)
{
	struct reader *reader = context;

	if (reader->count < MAX_COLUMNS)
		reader->cells[reader->count++] = must_have(strndup(length ? text : "", length));
}

static void drop_cells(struct reader *reader, bool only_empty)
{
	while (reader->count && !(only_empty && *trim(reader->cells[reader->count - 1])))
		free(reader->cells[--reader->count]);
}

static void on_row(int ending, void *context)
{
	struct reader *reader = context;

	(void)ending;
	drop_cells(reader, true);
	if (!reader->width)
		take_headings(reader);
	else if (reader->count > reader->width)
		refuse(reader, "more cells than headings; put quotes around a text with '%c'",
		       csv_get_delim(&reader->parser));
	else if (reader->count)
		take_row(reader);
	drop_cells(reader, false);
	reader->row_line = reader->line + 1;
}

/* Says nothing unless the headings come to light with this @separator. */
static void parse(struct reader *reader, const char *text, char separator)
{
	size_t length = 0, taken = 0;

	csv_init(&reader->parser, CSV_REPALL_NL);
	csv_set_delim(&reader->parser, separator);
	reader->row_line = 1;
	for (reader->line = 1; *text && taken == length; reader->line++, text += length) {
		length = strcspn(text, "\n");
		length += !!text[length];
		taken = csv_parse(&reader->parser, text, length, on_cell, on_row, reader);
	}
	if (taken != length || csv_fini(&reader->parser, on_cell, on_row, reader))
		refuse(reader, "a quote is not closed, or stands inside a cell");
	drop_cells(reader, false);
	csv_free(&reader->parser);
}

json_t *eco_read_places(const struct section *section, bool warns)
{
	const struct eco_settings *settings = section->values;
	struct reader reader = {
		.section = section, .path = settings->detectors, .warns = warns,
		.rows = json_object(),
	};
	char *text;

	if (!reader.path)
		return reader.rows;
	text = read_text_file(reader.path, MAX_FILE_SIZE);
	for (const char *separator = ",;\t|"; text && *separator && !reader.width; separator++)
		parse(&reader, text, *separator);

	if (!reader.failed && !json_object_size(reader.rows))
		config_error(section->config, config_line(section, "detectors"), "%s %s",
			     reader.path, !text ? "cannot be read" : reader.width ?
			     "lists no units" : "has no column headed 'unit'");
	free(text);
	if (!reader.failed && json_object_size(reader.rows))
		return reader.rows;
	json_decref(reader.rows);
	return NULL;
}
