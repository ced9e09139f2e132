/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A CSV file as a spreadsheet saves it: with any usual separator, a title above the headings,
 * blank rows, and columns in any order. A program that uses this links with libcsv.
 */
#ifndef COMMON_SHEET_H
#define COMMON_SHEET_H

#include <stdbool.h>

#include "cli/output.h"

#define SHEET_SEPARATORS	",;\t|"
#define SHEET_MAX_CELLS		256
#define SHEET_MAX_HEADINGS	16

struct sheet {
	/* The known columns, ended by NULL. The first row that has @key is the row of headings. */
	const char *const *headings;
	int key;
	/* Whether to read on after a fault. */
	bool finds_all_faults;
	void *context;

	void (*on_row)(struct sheet *sheet);
	void (*on_fault)(struct sheet *sheet, const char *message);
	/* Optional. A second column with a known heading, or with @column -1, an unknown one. */
	void (*on_spare_column)(struct sheet *sheet, int column, const char *heading);

	/* The line on which the present row began. */
	int line;
	bool has_headings, failed;

	/* The rest is private. A place counts from 1, so that 0 is a missing column. */
	int places[SHEET_MAX_HEADINGS];
	char *cells[SHEET_MAX_CELLS];
	int count, width;
};

/* Returns false, after reporting why, if the file cannot be read as text. */
bool sheet_read(struct sheet *sheet, const char *path);

static inline bool sheet_has_column(const struct sheet *sheet, int column)
{
	return sheet->places[column];
}

/* The trimmed cell of the present row, which the caller may change, or "". */
char *sheet_cell(const struct sheet *sheet, int column);

void sheet_fault(struct sheet *sheet, const char *format, ...) PRINTF_LIKE(2, 3);

#endif /* COMMON_SHEET_H */
