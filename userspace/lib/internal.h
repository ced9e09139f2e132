/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the library's files share. The version script keeps all of it private. */
#ifndef LIBURBUS_INTERNAL_H
#define LIBURBUS_INTERNAL_H

#include <stddef.h>
#include <stdint.h>

#include "protocol/modbus_functions.h"

#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))

/* Room for the content of any of a bus's sysfs files. */
#define SYSFS_VALUE_SIZE	32

/* The entry of a table of names that may have holes, or @fallback. */
static inline const char *name_in(const char *const *names, size_t count, size_t index,
				  const char *fallback)
{
	return index < count && names[index] ? names[index] : fallback;
}

int sysfs_open_bus(const char *bus, const char *subdirectory);
int sysfs_read(int directory, const char *file, char value[SYSFS_VALUE_SIZE]);
int sysfs_read_number(int directory, const char *file, uint64_t *number);
int sysfs_write(int directory, const char *file, const char *value);
int sysfs_check_node(const char *path);

#endif /* LIBURBUS_INTERNAL_H */
