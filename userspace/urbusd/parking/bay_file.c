// SPDX-License-Identifier: GPL-2.0-only
/* The installer's list of bays, as a spreadsheet saves it. */
#include <csv.h>
#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "parking/parking.h"
#include "text/text_file.h"
#include "text/values.h"

#define MAX_FILE_SIZE	(16 << 20)
#define MAX_COLUMNS	256
#define SEPARATORS	",;\t|"
#define HEX_DIGITS	"0123456789abcdefABCDEF"
#define ADDRESS_DIGITS	4
#define MAX_COORDINATE	1e9

enum column {
	COLUMN_BAY, COLUMN_ADDRESS, COLUMN_ZONE, COLUMN_BUS, COLUMN_TYPE, COLUMN_X, COLUMN_Y,
	COLUMNS
};

static const char *const headings[COLUMNS] = { "bay", "address", "zone", "bus", "type", "x", "y" };

struct reader {
	const struct section *section;
	const struct bays_settings *settings;
	bool (*add)(const struct section *section, const struct bay_entry *entry);
	struct csv_parser parser;
	/* The line being parsed, and that on which its row began. */
	int line, row_line;
	char *cells[MAX_COLUMNS];
	size_t cell_count;
	/* Zero until the headings have been found. */
	size_t width;
	int places[COLUMNS];
	size_t bays;
	bool failed;
	/* A bit for each column that has been warned of. */
	unsigned int doubted;
};

static void PRINTF_LIKE(2, 3) fault(struct reader *reader, const char *format, ...)
{
	char message[MESSAGE_SIZE / 2];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	config_error(reader->section->config, config_line(reader->section, "file"), "%s:%d: %s",
		     reader->settings->file, reader->row_line, message);
	reader->failed = true;
}

/* A file may have these columns for some other purpose, so their faults do not refuse it. */
static void doubt(struct reader *reader, enum column column, const char *what)
{
	if (!(reader->doubted >> column & 1))
		config_warning(reader->section->config, config_line(reader->section, "file"),
			       "%s:%d: %s: %s", reader->settings->file, reader->row_line,
			       headings[column], what);
	reader->doubted |= 1U << column;
}

static const char *cell_at(const struct reader *reader, int place)
{
	return place >= 0 && (size_t)place < reader->cell_count ? trim(reader->cells[place]) : "";
}

static const char *cell(const struct reader *reader, enum column column)
{
	return cell_at(reader, reader->places[column]);
}

static enum column heading_at(const struct reader *reader, int place)
{
	enum column column = 0;

	while (column < COLUMNS && strcasecmp(cell_at(reader, place), headings[column]) != 0)
		column++;
	return column;
}

static void take_headings(struct reader *reader)
{
	const char *ignored = NULL;
	bool found = false;

	for (int place = 0; place < (int)reader->cell_count; place++)
		found |= heading_at(reader, place) == COLUMN_ADDRESS;
	if (!found)
		return;

	reader->width = reader->cell_count;
	/* A stray quote could now swallow bays, which in a title it could not. */
	csv_set_opts(&reader->parser, csv_get_opts(&reader->parser) | CSV_STRICT | CSV_STRICT_FINI);
	memset(reader->places, -1, sizeof(reader->places));
	for (int place = 0; place < (int)reader->width; place++) {
		enum column column = heading_at(reader, place);

		if (column == COLUMNS)
			ignored = *cell_at(reader, place) ? cell_at(reader, place) : ignored;
		else if (reader->places[column] < 0)
			reader->places[column] = place;
		else if (column <= COLUMN_BUS)
			fault(reader, "two columns are headed '%s'", headings[column]);
		else
			doubt(reader, column, "its second column is ignored");
	}

	for (enum column column = 0; ignored && column < COLUMN_BUS; column++)
		if (reader->places[column] < 0)
			config_warning(reader->section->config,
				       config_line(reader->section, "file"),
				       "%s has no column '%s', and its column '%.60s' is ignored",
				       reader->settings->file, headings[column], ignored);
}

/* Returns what is wrong, or NULL. Bare digits could be hex or decimal, so they are not guessed. */
static const char *parse_sensor(const char *text, enum radix radix, unsigned int *address)
{
	bool is_marked = !strncasecmp(text, "0x", 2), is_hex = is_marked || radix == RADIX_HEX;
	const char *digits = is_marked ? text + 2 : text;
	size_t length = strlen(digits);
	unsigned long number;

	if (!length || strspn(digits, HEX_DIGITS) != length)
		return "is no address; write it as in 0x1c27, which a spreadsheet leaves alone";
	if (!is_marked && radix == RADIX_MARKED)
		return "lacks 0x; write it as in 0x1c27, or set radix to hex or decimal";
	if (!is_marked && is_hex && length != ADDRESS_DIGITS)
		return "is not four hex digits; a spreadsheet may have changed it: put 0x in front";
	if (!is_hex && strspn(digits, "0123456789") != length)
		return "is not decimal, which radix says";

	number = strtoul(digits, NULL, is_hex ? 16 : 10);
	*address = number | URBUS_CPXB_SENSOR;
	return number && number <= UINT16_MAX ? NULL : "is not from 0x0001 to 0xffff";
}

static bool is_good_name(const char *name)
{
	for (const char *at = name; *at; at++)
		if (iscntrl((unsigned char)*at))
			return false;
	return *name && strlen(name) < NAME_SIZE;
}

/* Takes a decimal comma too. */
static bool take_coordinate(struct reader *reader, enum column column, double *value)
{
	char text[NAME_SIZE];
	int length = snprintf(text, sizeof(text), "%s", cell(reader, column));
	char *comma = strchr(text, ',');

	if (comma)
		*comma = '.';
	if (length < NAME_SIZE && parse_number(text, value) && fabs(*value) <= MAX_COORDINATE)
		return true;
	doubt(reader, column, "not a number such as 12.5, so the bay is left off the floor plan");
	return false;
}

static void take_details(struct reader *reader, struct bay_entry *entry)
{
	const char *type = cell(reader, COLUMN_TYPE);

	if (is_good_name(type))
		entry->type = type;
	else if (*type)
		doubt(reader, COLUMN_TYPE, "too long or not on one line, so it is ignored");
	if (*cell(reader, COLUMN_X) || *cell(reader, COLUMN_Y))
		entry->is_on_plan = take_coordinate(reader, COLUMN_X, &entry->x) &&
				    take_coordinate(reader, COLUMN_Y, &entry->y);
}

static void take_bay(struct reader *reader)
{
	const char *address = cell(reader, COLUMN_ADDRESS), *why;
	char origin[MESSAGE_SIZE / 4];
	struct bay_entry entry = {
		.name = cell(reader, COLUMN_BAY),
		.zone = cell(reader, COLUMN_ZONE),
		.bus = cell(reader, COLUMN_BUS),
		.line = config_line(reader->section, "file"),
		.origin = origin,
	};

	/* Printed lists repeat their headings. */
	if (heading_at(reader, reader->places[COLUMN_ADDRESS]) == COLUMN_ADDRESS)
		return;

	snprintf(origin, sizeof(origin), "%.200s:%d", strrchr(reader->settings->file, '/') + 1,
		 reader->row_line);
	take_details(reader, &entry);
	why = parse_sensor(address, reader->settings->radix, &entry.address);
	if (!*address)
		fault(reader, "the row has no address; give it one, or remove it");
	else if (why)
		fault(reader, "'%.60s' %s", address, why);
	else if (reader->places[COLUMN_BAY] >= 0 && !is_good_name(entry.name))
		fault(reader, "a bay needs a name of up to %d bytes, on one line", NAME_SIZE - 1);
	else if (!reader->add(reader->section, &entry))
		reader->failed = true;
	reader->bays++;
}

static void on_cell(void *text, size_t length, void *context)
{
	struct reader *reader = context;

	if (reader->cell_count == MAX_COLUMNS)
		return;
	reader->cells[reader->cell_count++] = must_have(strndup(length ? text : "", length));
}

static void forget_cells(struct reader *reader)
{
	while (reader->cell_count)
		free(reader->cells[--reader->cell_count]);
}

static void on_row(int ending, void *context)
{
	struct reader *reader = context;
	size_t used = reader->cell_count;

	(void)ending;
	while (used && !*cell_at(reader, (int)used - 1))
		used--;

	if (used && !reader->failed) {
		if (!reader->width)
			take_headings(reader);
		else if (used > reader->width)
			fault(reader,
			      "more cells than headings; put quotes around a text with '%c'",
			      csv_get_delim(&reader->parser));
		else
			take_bay(reader);
	}
	forget_cells(reader);
	reader->row_line = reader->line + 1;
}

/* Reports nothing unless @separator brings the headings to light. */
static void parse(struct reader *reader, const char *text, char separator)
{
	bool good = true;

	csv_init(&reader->parser, CSV_REPALL_NL);
	csv_set_delim(&reader->parser, separator);
	reader->line = 0;
	reader->row_line = 1;

	while (*text && good && !reader->failed) {
		size_t length = strcspn(text, "\n");

		length += text[length] == '\n';
		reader->line++;
		good = csv_parse(&reader->parser, text, length, on_cell, on_row, reader) == length;
		text += length;
	}
	if (!reader->failed && (!good || csv_fini(&reader->parser, on_cell, on_row, reader)))
		fault(reader, "a quote is not closed, or stands inside a cell");
	forget_cells(reader);
	csv_free(&reader->parser);
}

void read_bay_file(const struct section *section,
		   bool (*add)(const struct section *section, const struct bay_entry *entry))
{
	struct reader reader = { .section = section, .settings = section->values, .add = add };
	const char *path = reader.settings->file;
	char *text = read_text_file(path, MAX_FILE_SIZE);
	int line = config_line(section, "file");

	for (const char *separator = SEPARATORS; text && *separator && !reader.width; separator++)
		parse(&reader, text, *separator);

	if (!text)
		config_error(section->config, line, "the list of bays cannot be read");
	else if (!reader.width)
		config_error(section->config, line, "%s has no column headed 'address'; %s", path,
			     "the headings are bay, address, zone, bus, type, x and y");
	else if (!reader.bays && !reader.failed)
		config_error(section->config, line, "%s lists no bays", path);
	free(text);
}
