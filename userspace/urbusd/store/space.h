/* SPDX-License-Identifier: GPL-2.0-only */
/* How far the store may grow, and how soon it will get there. */
#ifndef URBUSD_SPACE_H
#define URBUSD_SPACE_H

#include <stdint.h>

#include <sqlite3.h>

#define SPACE_ADVICE	"free the disk, raise max_store_mib, shorten the retention or set when_full"

enum space_level { SPACE_ENOUGH, SPACE_FILLING, SPACE_FULL };

/**
 * struct space - as of the latest commit, in bytes
 * @size: of the store, with its free pages
 * @used: without them
 * @room: what may still be stored
 * @margin: with less room than this, when_full = drop-oldest goes to work
 * @days_left: until it is full at its recent rate, or negative if that is not in sight
 * @level: what to make of these
 * @sample_ms: the start of the time over which the rate is taken, or 0; retention.c sets it
 * @sample_used: @used at that time
 */
struct space {
	int64_t size, used, room, margin;
	int64_t days_left;
	enum space_level level;
	int64_t sample_ms, sample_used;
};

extern struct space space;

void space_open(sqlite3 *database);
/* Between transactions. Writes that would go past the limit then fail, as on a full disk. */
void space_measure(sqlite3 *database);
/* Lifts the limit until the next measurement. */
void space_open_reserve(sqlite3 *database);
/* NULL for SPACE_ENOUGH. */
const char *space_problem(void);

#endif /* URBUSD_SPACE_H */
