/* SPDX-License-Identifier: GPL-2.0-only */
/* The timetable and the feeds that are in use: the last good one of each. */
#ifndef GTFS_INPUTS_H
#define GTFS_INPUTS_H

#include "service/source.h"

#define INPUT_NAME_SIZE	32

struct input {
	/* As in the status: "timetable", "alerts", or "alerts-2" for a second one. */
	char name[INPUT_NAME_SIZE];
	struct source source;
	bool was_tried;
	/* Of its latest attempt, and all that is wrong with it now. */
	struct fault failure, problem;

	/* The rest is for a feed. */
	bool has_alerts, is_live;
	struct feed *feed;
	int64_t saved_at;
	struct predictions predictions;
};

struct inputs {
	const struct config *config;
	/* The first is the timetable's. */
	struct input all[1 + MAX_FEEDS];
	size_t count;

	/* Either may be NULL. The second waits for its first day. */
	struct timetable *timetable, *upcoming;
	/* Why the source's timetable was not taken, and what the one in use lacks. */
	struct fault refusal, missing_stop;
	int64_t loaded_at;
	/* It counts the timetables that have been in use. */
	unsigned int generation;
	struct notices notices;
};

/* Names the inputs, and sets up their fetchers. */
void inputs_init(struct inputs *inputs, const struct config *config);
void inputs_start(struct inputs *inputs);
/* Takes what the sources have delivered, and judges it all by the time. */
void inputs_review(struct inputs *inputs, int64_t now);
/* Everything on it points into the inputs, until they are next reviewed. */
struct departures inputs_board(const struct inputs *inputs, int64_t now);
/* The items for the daemon's status. */
json_t *inputs_status(const struct inputs *inputs);
/* Set is_stopping first. */
void inputs_stop(struct inputs *inputs);

#endif /* GTFS_INPUTS_H */
