/* SPDX-License-Identifier: GPL-2.0-only */
/* The state directory, and what is remembered there from one run to the next. */
#ifndef GTFS_STATE_H
#define GTFS_STATE_H

#include "departures/departures.h"

#define TIMETABLE_FILE		"timetable.zip"
/* It is good, but is not yet in use. */
#define NEXT_TIMETABLE_FILE	"timetable.next.zip"

/* For the *at() calls. */
extern int state_directory;
extern struct history history;
/* Why the latest save failed, if it did. */
extern struct fault state_failure;

/* Returns false after reporting a failure. */
bool state_open(const char *path);
/* Saves what cannot wait for the end, if anything. Call it every few seconds. */
void state_tend(int64_t now);
/* Saves all, at the end. */
void state_save(int64_t now);
void state_close(void);
/* Replaces a file whole, or leaves it as it was. */
bool state_write(const char *name, const void *bytes, size_t length, bool flush);

/* The texts that we have put on panels, by which the operator's own are told from them. */
void state_add_text(const char *text);
bool state_has_text(const char *text);

#endif /* GTFS_STATE_H */
