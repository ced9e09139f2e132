/* SPDX-License-Identifier: GPL-2.0-only */
/* Aligned tables for people. */
#ifndef COMMON_TABLE_H
#define COMMON_TABLE_H

#include <stddef.h>

#include "cli/output.h"

/* Start with only @columns set. Cells fill it row by row. */
struct table {
	size_t columns;
	size_t count;
	char **cells;
};

void table_add(struct table *table, const char *format, ...) PRINTF_LIKE(2, 3);
/* Prints the table, and frees its cells. */
void table_finish(struct table *table);

#endif /* COMMON_TABLE_H */
