/* SPDX-License-Identifier: GPL-2.0-only */
/* The numbered events. One is sent only when it is on the disk, so a number is never used twice. */
#ifndef URBUSD_JOURNAL_H
#define URBUSD_JOURNAL_H

#include <stdbool.h>
#include <stdint.h>

#include <jansson.h>

/*
 * Adds an event to this turn's transaction, and takes over @fields, an object.
 * @type is "MODULE.WHAT". The members "seq", "time" and "type" are added.
 */
void journal_add(const char *type, json_t *fields);

bool journal_open(void);
/* The number of the latest event on the disk. */
int64_t journal_last(void);
/* Has the subscribers sent what they lack, soon. */
void journal_feed(void);

#endif /* URBUSD_JOURNAL_H */
