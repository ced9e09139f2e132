/* SPDX-License-Identifier: GPL-2.0-only */
/* One trip update, while it is matched to the timetable and applied. */
#ifndef GTFS_UPDATE_H
#define GTFS_UPDATE_H

#include "realtime/feed.h"

/* A prediction further than this from its schedule is for another day's run, or is nonsense. */
#define MAX_DELAY	(12 * HOUR)
#define NO_CALL		SIZE_MAX

/* What the update says of a call. */
struct outcome {
	const StopUpdate *update;
	int64_t time;
	/* Where it really calls. */
	uint32_t stop;
	enum status status;
	bool is_behind;
};

struct update {
	const struct timetable *timetable;
	struct predictions *predictions;
	/* The feed's date. */
	int64_t date;

	const TripUpdate *message;
	struct run run;
	size_t count;
	struct call calls[MAX_CALLS];
	struct outcome outcomes[MAX_CALLS];
};

/* The absolute time of an event, or of the departure or else the arrival; 0 if there is none. */
int64_t time_of_event(const StopEvent *event);
int64_t time_of_stop_update(const StopUpdate *stop);
/* The stop that it names, after any change of platform; NULL if it gives only a sequence. */
const char *id_of_stop_update(const StopUpdate *stop);

/* matching.c. Returns the trip of the timetable that the update is about, or NONE. */
uint32_t match_trip(const struct update *update);
/* Fills in the run, given its trip and calls. Returns false if it cannot be told. */
bool match_run(struct update *update);
/* Returns the call that stop update @index is about, looking from call @from on, or NO_CALL. */
size_t match_call(const struct update *update, size_t index, size_t from);

/* delays.c. Works out the outcomes of a run of the timetable, and adds its departures. */
void apply_delays(struct update *update);
/* Whether the run has the stops of its update, in place of the timetable's. */
bool replaces_stops(const TripUpdate *message);
/* Adds the departure of a stop update that matches no call, with the texts of @departure. */
void add_extra_departure(struct update *update, size_t index, struct departure departure);
/* Returns @text, cleaned and kept with the predictions, or else @fallback. */
const char *text_or(struct update *update, const char *text, const char *fallback);

#endif /* GTFS_UPDATE_H */
