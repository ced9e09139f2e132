// SPDX-License-Identifier: GPL-2.0-only
#include <csv.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "text/sheet.h"
#include "text/text_file.h"

#define MAX_FILE_SIZE	(16 << 20)

struct pass {
	struct sheet *sheet;
	struct csv_parser parser;
	int line;
};

void sheet_fault(struct sheet *sheet, const char *format, ...)
{
	char message[MESSAGE_SIZE / 2];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	sheet->on_fault(sheet, message);
	sheet->failed = true;
}

static char *cell_at(const struct sheet *sheet, int place)
{
	return place && place <= sheet->count ? trim(sheet->cells[place - 1]) : "";
}

char *sheet_cell(const struct sheet *sheet, int column)
{
	return cell_at(sheet, sheet->places[column]);
}

static int column_headed(const struct sheet *sheet, const char *text)
{
	for (int column = 0; sheet->headings[column]; column++)
		if (!strcasecmp(text, sheet->headings[column]))
			return column;
	return -1;
}

static bool has_stopped(const struct sheet *sheet)
{
	return sheet->failed && !sheet->finds_all_faults;
}

static void take_headings(struct pass *pass)
{
	struct sheet *sheet = pass->sheet;

	for (int place = 1; place <= sheet->count; place++)
		sheet->has_headings |= column_headed(sheet, cell_at(sheet, place)) == sheet->key;
	if (!sheet->has_headings)
		return;

	sheet->width = sheet->count;
	/* A stray quote could now swallow rows, which in a title it could not. */
	csv_set_opts(&pass->parser, CSV_REPALL_NL | CSV_STRICT | CSV_STRICT_FINI);
	for (int place = 1; place <= sheet->width; place++) {
		const char *heading = cell_at(sheet, place);
		int column = column_headed(sheet, heading);

		if (column >= 0 && !sheet->places[column])
			sheet->places[column] = place;
		else if (*heading && sheet->on_spare_column)
			sheet->on_spare_column(sheet, column, heading);
	}
}

static void take_row(struct pass *pass)
{
	struct sheet *sheet = pass->sheet;
	int used = sheet->count;

	while (used && !*cell_at(sheet, used))
		used--;
	if (!used || has_stopped(sheet))
		return;

	if (!sheet->has_headings)
		take_headings(pass);
	else if (used > sheet->width)
		sheet_fault(sheet, "more cells than headings; put quotes around a text with '%c'",
			    csv_get_delim(&pass->parser));
	/* Printed lists repeat their headings. */
	else if (column_headed(sheet, sheet_cell(sheet, sheet->key)) != sheet->key)
		sheet->on_row(sheet);
}

static void forget_cells(struct sheet *sheet)
{
	while (sheet->count)
		free(sheet->cells[--sheet->count]);
}

static void on_cell(void *text, size_t length, void *context)
{
	struct sheet *sheet = ((struct pass *)context)->sheet;

	if (sheet->count < SHEET_MAX_CELLS)
		sheet->cells[sheet->count++] = must_have(strndup(length ? text : "", length));
}

static void on_row(int ending, void *context)
{
	struct pass *pass = context;

	(void)ending;
	take_row(pass);
	forget_cells(pass->sheet);
	pass->sheet->line = pass->line + 1;
}

/* Reports nothing unless @separator brings the headings to light. */
static void parse(struct sheet *sheet, const char *text, char separator)
{
	struct pass pass = { .sheet = sheet };
	bool good = true;

	csv_init(&pass.parser, CSV_REPALL_NL);
	csv_set_delim(&pass.parser, separator);
	sheet->line = 1;

	while (*text && good && !has_stopped(sheet)) {
		size_t length = strcspn(text, "\n");

		length += text[length] == '\n';
		pass.line++;
		good = csv_parse(&pass.parser, text, length, on_cell, on_row, &pass) == length;
		text += length;
	}
	if (!has_stopped(sheet) && (!good || csv_fini(&pass.parser, on_cell, on_row, &pass)))
		sheet_fault(sheet, "a quote is not closed, or stands inside a cell");
	forget_cells(sheet);
	csv_free(&pass.parser);
}

bool sheet_read(struct sheet *sheet, const char *path)
{
	char *text = read_text_file(path, MAX_FILE_SIZE);

	if (!text)
		return false;
	for (const char *separator = SHEET_SEPARATORS; *separator && !sheet->has_headings;
	     separator++)
		parse(sheet, text, *separator);
	free(text);
	return true;
}
