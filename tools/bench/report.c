// SPDX-License-Identifier: GPL-2.0-only
/* Collects targets while a benchmark prints its figures, and judges them at the end. */

#include <err.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include "report.h"

static FILE *table;
static char *rows;
static size_t rows_size;
static unsigned int targets, misses;

static void add_target(const char *name, double measured, const char *relation, double bound,
		       const char *unit, bool met)
{
	if (!table)
		table = open_memstream(&rows, &rows_size);
	if (!table)
		err(1, "collecting targets");

	fprintf(table, "%-60s %9.6g %s %-7.6g %-3s %s\n", name, measured, relation, bound, unit,
		met ? "met" : "MISSED");
	targets++;
	misses += !met;
}

void target_at_least(const char *name, double measured, double least, const char *unit)
{
	add_target(name, measured, ">=", least, unit, measured >= least);
}

void target_at_most(const char *name, double measured, double most, const char *unit)
{
	add_target(name, measured, "<=", most, unit, measured <= most);
}

int report_targets(void)
{
	if (!table)
		return 0;
	if (fclose(table))
		err(1, "collecting targets");

	printf("\n%-60s %9s\n%s\n%u of %u targets met\n", "Targets", "measured", rows,
	       targets - misses, targets);
	free(rows);
	return misses != 0;
}
