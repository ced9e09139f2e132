/* SPDX-License-Identifier: GPL-2.0-only */
/* A timetable or a feed that a thread of its own keeps fetching, so that none holds up another. */
#ifndef GTFS_SOURCE_H
#define GTFS_SOURCE_H

#include <pthread.h>

#include "fetch.h"
#include "realtime/feed.h"

/**
 * struct delivery - what came of one attempt
 * @timetable: a new one, for the taker to free; or NULL
 * @feed: likewise
 * @file: the one in the state directory that has @timetable
 * @is_saved: it is from an earlier run, and not from the source
 * @fault: why the source's present content cannot be used, if it cannot
 */
struct delivery {
	struct timetable *timetable;
	struct feed *feed;
	const char *file;
	bool is_saved;
	struct fault fault;
};

/* Start with the first two set. */
struct source {
	struct fetcher fetcher;
	int64_t period_ms;

	pthread_t thread;
	/* The lock guards these three. */
	struct delivery delivery;
	bool has_delivery, is_urged;
	/* These are the thread's: the file that it fetches into, and what it last found there. */
	int fd;
	uint64_t hash;
	struct fault verdict, reported;
};

/* Returns a file that is readable when a delivery waits, or -1 after reporting a failure. */
int sources_init(void);
void source_start(struct source *source);
/* Returns false if none waits. */
bool source_take(struct source *source, struct delivery *delivery);
/* Has it fetch again sooner than its period says, since what it gave is out of date. */
void source_urge(struct source *source);
/* Set is_stopping first. */
void source_stop(struct source *source);

#endif /* GTFS_SOURCE_H */
