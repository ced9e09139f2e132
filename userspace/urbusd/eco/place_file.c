// SPDX-License-Identifier: GPL-2.0-only
/* The list of expected units and detectors, as a spreadsheet saves it. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "eco/eco.h"
#include "text/ini_file.h"
#include "text/sheet.h"
#include "text/text_file.h"

#define MAX_NAME_BYTES	100
#define USUAL_HEADINGS	"unit, detector, street, lane, direction, latitude, longitude"

enum column { UNIT, DETECTOR, STREET, LANE, DIRECTION, LATITUDE, LONGITUDE, POSITION, COLUMNS };

static const char *const headings[COLUMNS + 1] = {
	"unit", "detector", "street", "lane", "direction", "latitude", "longitude", "position",
};

struct reader {
	unsigned int *errors;
	const char *path;
	bool warns;
	json_t *rows;
};

static void on_fault(struct sheet *sheet, const char *message)
{
	const struct reader *reader = sheet->context;
	struct file_line at = { reader->path, reader->errors, sheet->line };

	line_error(&at, "%s", message);
}

static void on_spare_column(struct sheet *sheet, int column, const char *heading)
{
	const struct reader *reader = sheet->context;

	if (column >= 0)
		sheet_fault(sheet, "two columns are headed '%s'", headings[column]);
	else if (reader->warns)
		file_warning(reader->path, sheet->line,
			     "the column '%.60s' is ignored; the headings are %s", heading,
			     USUAL_HEADINGS);
}

static void take_degrees(struct sheet *sheet, json_t *row, enum column column, char *text)
{
	int most = column == LATITUDE ? 90 : 180;
	char *comma = strchr(text, ',');
	double degrees;

	if (comma)
		*comma = '.';
	if (parse_number(trim(text), &degrees) && fabs(degrees) <= most)
		json_object_set_new(row, headings[column], json_real(degrees));
	else
		sheet_fault(sheet, "a %s is decimal degrees from -%d to %d, not '%.60s'",
			    headings[column], most, most, text);
}

/* A map gives both numbers at once, as in "40.4200, -3.7058". */
static void take_position(struct sheet *sheet, json_t *row)
{
	char *latitude = sheet_cell(sheet, LATITUDE), *longitude = sheet_cell(sheet, LONGITUDE);
	char *both = sheet_cell(sheet, POSITION);

	if (*both && !*latitude && !*longitude) {
		latitude = strsep(&both, strchr(both, '.') ? ",; " : "; ");
		longitude = both ?: "";
	}
	if (*latitude || *longitude) {
		take_degrees(sheet, row, LATITUDE, latitude);
		take_degrees(sheet, row, LONGITUDE, longitude);
	}
}

/* A spreadsheet may write 12 as 12.0. */
static bool take_number(struct sheet *sheet, enum column column, int most, int *number)
{
	const char *text = sheet_cell(sheet, column);
	double value = 0;

	if ((*text || column == UNIT) &&
	    (!parse_number(text, &value) || value < 1 || value > most || value != (int)value ||
	     strlen(text + strcspn(text, ".")) > strlen(".00"))) {
		sheet_fault(sheet, "a %s is a number from 1 to %d, not '%.60s'", headings[column],
			    most, text);
		return false;
	}
	*number = (int)value;
	return true;
}

static void on_row(struct sheet *sheet)
{
	const struct reader *reader = sheet->context;
	char key[sizeof("65535/16")];
	int unit, detector;
	json_t *row;

	if (!take_number(sheet, UNIT, UINT16_MAX, &unit) ||
	    !take_number(sheet, DETECTOR, URBUS_ECO_MAX_DETECTOR, &detector))
		return;
	snprintf(key, sizeof(key), "%u/%u", unit & UINT16_MAX, detector & 31);
	if (json_object_get(reader->rows, key)) {
		sheet_fault(sheet, "unit %d%s%.0d is listed twice", unit,
			    detector ? ", detector " : "", detector);
		return;
	}

	row = json_pack("{s:i, s:i}", headings[UNIT], unit, headings[DETECTOR], detector);
	json_object_set_new(reader->rows, key, row);
	for (enum column column = STREET; column <= DIRECTION; column++) {
		const char *text = sheet_cell(sheet, column);

		if (strlen(text) > MAX_NAME_BYTES || strchr(text, '\n'))
			sheet_fault(sheet, "a %s has up to %d bytes, on one line", headings[column],
				    MAX_NAME_BYTES);
		else if (*text)
			json_add_string(row, headings[column], text);
	}
	take_position(sheet, row);
}

json_t *eco_read_places(const struct section *section, bool warns)
{
	const struct eco_settings *settings = section->values;
	struct reader reader = {
		.errors = &section->config->errors, .path = settings->detectors, .warns = warns,
		.rows = json_object(),
	};
	struct sheet sheet = {
		.headings = headings, .key = UNIT, .finds_all_faults = true, .context = &reader,
		.on_row = on_row, .on_fault = on_fault, .on_spare_column = on_spare_column,
	};
	bool is_text;

	if (!reader.path)
		return reader.rows;
	is_text = sheet_read(&sheet, reader.path);
	if (!sheet.failed && json_object_size(reader.rows))
		return reader.rows;

	if (!sheet.failed)
		config_error(section->config, config_line(section, "detectors"), "%s %s",
			     reader.path, !is_text ? "cannot be read" : sheet.has_headings ?
			     "lists no units" : "has no column headed 'unit'");
	json_decref(reader.rows);
	return NULL;
}
