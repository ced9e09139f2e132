// SPDX-License-Identifier: GPL-2.0-only
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "cli/table.h"

void table_add(struct table *table, const char *format, ...)
{
	va_list arguments;
	char *cell;

	va_start(arguments, format);
	if (vasprintf(&cell, format, arguments) < 0)
		cell = NULL;
	va_end(arguments);

	table->cells = must_have(reallocarray(table->cells, table->count + 1, sizeof(cell)));
	table->cells[table->count++] = must_have(cell);
}

void table_finish(struct table *table)
{
	size_t *widths = must_have(calloc(table->columns, sizeof(*widths)));

	for (size_t i = 0; i < table->count; i++)
		if (widths[i % table->columns] < text_width(table->cells[i]))
			widths[i % table->columns] = text_width(table->cells[i]);

	for (size_t i = 0; i < table->count; i++) {
		size_t gap = widths[i % table->columns] - text_width(table->cells[i]);

		if ((i + 1) % table->columns)
			printf("%s%*s  ", table->cells[i], (int)gap, "");
		else
			puts(table->cells[i]);
		free(table->cells[i]);
	}

	free(widths);
	free(table->cells);
	*table = (struct table){ .columns = table->columns };
}
