// SPDX-License-Identifier: GPL-2.0-only
/* The installer's list of bays, as a spreadsheet saves it. */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "parking/parking.h"
#include "text/sheet.h"
#include "text/values.h"

#define HEX_DIGITS	"0123456789abcdefABCDEF"
#define ADDRESS_DIGITS	4
#define MAX_COORDINATE	1e9

enum column {
	COLUMN_BAY, COLUMN_ADDRESS, COLUMN_ZONE, COLUMN_BUS, COLUMN_TYPE, COLUMN_X, COLUMN_Y,
	COLUMNS
};

static const char *const headings[COLUMNS + 1] = {
	"bay", "address", "zone", "bus", "type", "x", "y",
};

struct reader {
	const struct section *section;
	const struct bays_settings *settings;
	bool (*add)(const struct section *section, const struct bay_entry *entry);
	struct sheet sheet;
	size_t bays;
	/* The last heading that is not known. */
	char ignored[NAME_SIZE];
	/* A bit for each column that has been warned of. */
	unsigned int doubted;
};

static void on_fault(struct sheet *sheet, const char *message)
{
	const struct reader *reader = sheet->context;

	config_error(reader->section->config, config_line(reader->section, "file"), "%s:%d: %s",
		     reader->settings->file, sheet->line, message);
}

/* A file may have these columns for some other purpose, so their faults do not refuse it. */
static void doubt(struct reader *reader, enum column column, const char *what)
{
	if (!(reader->doubted >> column & 1))
		config_warning(reader->section->config, config_line(reader->section, "file"),
			       "%s:%d: %s: %s", reader->settings->file, reader->sheet.line,
			       headings[column], what);
	reader->doubted |= 1U << column;
}

static const char *cell(const struct reader *reader, enum column column)
{
	return sheet_cell(&reader->sheet, column);
}

static void on_spare_column(struct sheet *sheet, int column, const char *heading)
{
	struct reader *reader = sheet->context;

	if (column < 0)
		snprintf(reader->ignored, sizeof(reader->ignored), "%.60s", heading);
	else if (column <= COLUMN_BUS)
		sheet_fault(sheet, "two columns are headed '%s'", headings[column]);
	else
		doubt(reader, column, "its second column is ignored");
}

/* An unknown heading may be a misspelling of one that is missing. */
static void warn_of_ignored(const struct reader *reader)
{
	for (enum column column = 0; *reader->ignored && column < COLUMN_BUS; column++)
		if (!sheet_has_column(&reader->sheet, column))
			config_warning(reader->section->config,
				       config_line(reader->section, "file"),
				       "%s has no column '%s', and its column '%s' is ignored",
				       reader->settings->file, headings[column], reader->ignored);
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

static void on_row(struct sheet *sheet)
{
	struct reader *reader = sheet->context;
	const char *address = cell(reader, COLUMN_ADDRESS), *why;
	char origin[MESSAGE_SIZE / 4];
	struct bay_entry entry = {
		.name = cell(reader, COLUMN_BAY),
		.zone = cell(reader, COLUMN_ZONE),
		.bus = cell(reader, COLUMN_BUS),
		.line = config_line(reader->section, "file"),
		.origin = origin,
	};

	snprintf(origin, sizeof(origin), "%.200s:%d", strrchr(reader->settings->file, '/') + 1,
		 sheet->line);
	take_details(reader, &entry);
	why = parse_sensor(address, reader->settings->radix, &entry.address);
	if (!*address)
		sheet_fault(sheet, "the row has no address; give it one, or remove it");
	else if (why)
		sheet_fault(sheet, "'%.60s' %s", address, why);
	else if (sheet_has_column(sheet, COLUMN_BAY) && !is_good_name(entry.name))
		sheet_fault(sheet, "a bay needs a name of up to %d bytes, on one line",
			    NAME_SIZE - 1);
	else if (!reader->add(reader->section, &entry))
		sheet->failed = true;
	reader->bays++;
}

void read_bay_file(const struct section *section,
		   bool (*add)(const struct section *section, const struct bay_entry *entry))
{
	struct reader reader = { .section = section, .settings = section->values, .add = add };
	const char *path = reader.settings->file;
	int line = config_line(section, "file");

	reader.sheet = (struct sheet){
		.headings = headings, .key = COLUMN_ADDRESS, .context = &reader,
		.on_row = on_row, .on_fault = on_fault, .on_spare_column = on_spare_column,
	};
	if (!sheet_read(&reader.sheet, path))
		config_error(section->config, line, "the list of bays cannot be read");
	else if (!reader.sheet.has_headings)
		config_error(section->config, line, "%s has no column headed 'address'; %s", path,
			     "the headings are bay, address, zone, bus, type, x and y");
	else if (!reader.bays && !reader.sheet.failed)
		config_error(section->config, line, "%s lists no bays", path);
	warn_of_ignored(&reader);
}
