/* SPDX-License-Identifier: GPL-2.0-only */
/* What a panel should show: a row for each line and destination, and perhaps a message. */
#ifndef GTFS_PLAN_H
#define GTFS_PLAN_H

#include "base/text.h"
#include "config.h"
#include "realtime/feed.h"

/* A panel's part of a timetable. Start with the first two set. */
struct layout {
	const struct config *config;
	const struct panel_config *panel;

	const struct timetable *timetable;
	/* Its stops, with the platforms of its stations, and the visits there that it shows. */
	uint32_t *stops, *visits;
	size_t stop_count, visit_count;
	/* The text of each route and headsign, or NULL if the panel leaves it out. */
	struct pool labels, texts;
};

struct planned_row {
	const char *text;
	/* The one that the row is about. */
	const struct departure *departure;
	/* Shown in place of its time; or NULL. */
	const char *incident;
};

/* It points into the layout, the board and the notices. */
struct plan {
	size_t count;
	struct planned_row rows[MAX_ROWS];
	char message[TEXT_SIZE];
	/* When the message's first alert ends, or 0. */
	int64_t message_until;
};

/* layout.c. A NULL @timetable frees it. */
void layout_use(struct layout *layout, const struct timetable *timetable);
/* Returns NULL for a departure that the panel leaves out. Lasts until layout_trim(). */
const char *layout_label(struct layout *layout, const struct departure *departure);
/* Bounds what added trips can make it remember. */
void layout_trim(struct layout *layout);
/* One with no run, which stands for all that the @visit has. */
struct departure departure_of_visit(const struct timetable *timetable, uint32_t visit);

/* plan.c */
void plan_make(struct plan *plan, struct layout *layout, const struct departures *board,
	       const struct notices *notices);

#endif /* GTFS_PLAN_H */
