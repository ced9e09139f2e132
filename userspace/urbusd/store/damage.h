/* SPDX-License-Identifier: GPL-2.0-only */
/* Finding damage in a store, and getting past it. */
#ifndef URBUSD_DAMAGE_H
#define URBUSD_DAMAGE_H

#include <stdbool.h>
#include <stdint.h>

#include <jansson.h>
#include <sqlite3.h>

/* Of urbusd --verify. */
#define EXIT_DAMAGED	3

/* Whether the latest call failed for what is in the file, and so would fail again. */
bool is_damage(sqlite3 *database);
/* The first row from @rowid on that can be read, or 0 if there is none. */
int64_t first_readable_row(sqlite3 *database, const char *table, int64_t rowid);

/*
 * Reads every page, and if @thorough compares the indexes with their tables. Returns an exit
 * status, after reporting any fault under the @name.
 */
int verify_database(const char *path, const char *name, bool thorough);

/* scrub.c: has another process verify the store soon, and then weekly. */
void scrub_start(const char *directory);
void scrub_stop(void);

/* backup.c. With @salvage, what cannot be read is left out. Adds to @result, if that is set. */
bool store_backup(const char *directory, const char *destination, bool salvage, json_t *result);
/* Replaces the store with what can be read of it, and keeps the old file. */
bool store_salvage(const char *directory, json_t *result);

/* salvage.c: copies what can be read into an empty file. */
bool salvage_rows(const char *from, const char *to, bool keep_identity, json_t *result);

#endif /* URBUSD_DAMAGE_H */
