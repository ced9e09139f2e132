/* SPDX-License-Identifier: GPL-2.0-only */
/* What the targets of urbus-gtfs share. */
#ifndef FUZZ_TRANSIT_H
#define FUZZ_TRANSIT_H

#include "panels/plan.h"
#include "rig/fuzz.h"

/* 09:50 on Wednesday 10 June 2026, in Madrid. */
#define TRANSIT_NOW	1781077800

/* @text is the file's. Returns NULL if it is refused. */
struct config *transit_config(struct bytes text);
/* Each step of @script is a file, whose first line is its name. Returns NULL if it is refused. */
struct timetable *transit_timetable(struct bytes script, const struct config *config);
/* Goes from the inputs to each panel's plan, at several times, and checks both. */
void transit_show(const struct config *config, const struct timetable *timetable,
		  const struct feed *feed);

#endif /* FUZZ_TRANSIT_H */
