// SPDX-License-Identifier: GPL-2.0-only
/* The alerts of a feed that are in force, and whom they concern. */
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "realtime/feed.h"

#define MAX_NOTICES	10000
#define UNKNOWN_EFFECT	8

/* In the order of their numbers, from 1. */
const char *const effect_names[] = {
	"no_service", "reduced_service", "significant_delays", "detour", "additional_service",
	"modified_service", "other_effect", "unknown_effect", "stop_moved", "no_effect",
	"accessibility_issue", NULL
};

struct reading {
	struct notices *notices;
	const struct alert_query *query;
};

static void note_change(const struct reading *reading, uint64_t time)
{
	if (time > (uint64_t)reading->query->now && time < (uint64_t)reading->notices->valid_until)
		reading->notices->valid_until = (int64_t)time;
}

/* A period includes its start, but not its end. */
static bool is_in_force(const struct reading *reading, const Alert *alert, int64_t *until)
{
	uint64_t now = reading->query->now;
	bool in_force = !alert->n_periods;

	for (size_t i = 0; i < alert->n_periods; i++) {
		const Period *period = alert->periods[i];

		note_change(reading, period->start);
		note_change(reading, period->end);
		if (period->start > now || (period->end && period->end <= now))
			continue;
		in_force = true;
		*until = period->end < MAX_TIME ? (int64_t)period->end : 0;
	}
	return in_force;
}

/* 2 for the same tag, and 1 for the same language, as "es-MX" and "es" are. */
static int likeness(const char *tag, const char *wanted)
{
	size_t length = strcspn(tag, "-_");

	if (!given(wanted) || strcspn(wanted, "-_") != length ||
	    strncasecmp(tag, wanted, length) != 0)
		return 0;
	return strcasecmp(tag, wanted) ? 1 : 2;
}

/* The chosen language, or else the agency's, or else a text with no language, or else any. */
static bool choose_text(const struct alert_query *query, const Translations *texts,
			char text[TEXT_SIZE])
{
	char candidate[TEXT_SIZE];
	int best = -1;

	for (size_t i = 0; texts && i < texts->n_all; i++) {
		const char *tag = texts->all[i]->language ?: "";
		int score = 8 * likeness(tag, query->language) +
			    2 * likeness(tag, query->timetable->language) + !*tag;

		if (score <= best)
			continue;
		clean_text(texts->all[i]->text ?: "", candidate);
		if (!keep_showable(candidate) || !*candidate)
			continue;
		best = score;
		memcpy(text, candidate, TEXT_SIZE);
	}
	return best >= 0;
}

static bool covers_watched_stop(const struct timetable *timetable, uint32_t stop)
{
	return stop != NONE && stop_at(timetable, stop)->is_near;
}

/* Returns false if it names nothing, or something that no watched stop has. */
static bool read_selector(const struct reading *reading, const Selector *selector,
			  struct notice *notice)
{
	const struct timetable *timetable = reading->query->timetable;
	const TripRef none = TRIP_REF__INIT, *trip = selector->trip ?: &none;
	const char *route_id = given(selector->route_id) ?: given(trip->route_id);
	struct pool *texts = &reading->notices->texts;

	notice->route = pool_find_text(&timetable->routes, route_id);
	notice->stop = pool_find_text(&timetable->stops, given(selector->stop_id));
	if ((route_id && notice->route == NONE) ||
	    (given(selector->stop_id) && !covers_watched_stop(timetable, notice->stop)))
		return false;

	notice->agency_id = given(selector->agency_id) ? pool_keep(texts, selector->agency_id) :
							 NULL;
	notice->trip_id = given(trip->trip_id) ? pool_keep(texts, trip->trip_id) : NULL;
	notice->route_type = selector->has_route_type ? selector->route_type : ANY;
	notice->direction = selector->has_direction ? !!selector->direction :
			    trip->has_direction ? !!trip->direction : ANY;
	if (!parse_day(trip->start_date, &notice->day))
		notice->day = ANY;
	if (!parse_day_time(trip->start_time, &notice->start))
		notice->start = ANY;
	return notice->agency_id || notice->trip_id || route_id || notice->stop != NONE ||
	       notice->route_type != ANY;
}

static bool is_ignored(const struct alert_query *query, const Alert *alert)
{
	size_t known = sizeof(effect_names) / sizeof(*effect_names) - 1;
	uint32_t effect = alert->effect && alert->effect <= known ? alert->effect : UNKNOWN_EFFECT;

	return query->ignored_effects >> (effect - 1) & 1;
}

static void take_entity(const Entity *entity, void *context)
{
	const struct reading *reading = context;
	struct notices *notices = reading->notices;
	const Alert *alert = entity->alert;
	struct notice notice = {};
	char text[TEXT_SIZE];

	if (!alert || is_ignored(reading->query, alert) ||
	    !is_in_force(reading, alert, &notice.until) ||
	    (!choose_text(reading->query, alert->header, text) &&
	     !choose_text(reading->query, alert->description, text)))
		return;
	shorten(text, MAX_PANEL_LENGTH, "...");
	notice.severity = alert->severity;

	for (size_t i = 0; i < alert->n_selectors && notices->count < MAX_NOTICES; i++) {
		if (!read_selector(reading, alert->selectors[i], &notice))
			continue;
		notice.text = pool_keep(&notices->texts, text);
		notices->items = grow_array(notices->items, notices->count, sizeof(notice));
		notices->items[notices->count++] = notice;
	}
}

/* A feed that shuffles its alerts must not change what the panels show. */
static int compare_notices(const void *left, const void *right)
{
	const struct notice *a = left, *b = right;

	if (a->severity != b->severity)
		return a->severity < b->severity ? 1 : -1;
	return strcmp(a->text, b->text);
}

void notices_add(struct notices *notices, const struct feed *feed, const struct alert_query *query)
{
	notices->valid_until = notices->valid_until ?: MAX_TIME;
	feed_visit(feed, take_entity, &(struct reading){ notices, query });
	if (notices->count)
		qsort(notices->items, notices->count, sizeof(*notices->items), compare_notices);
}

void notices_clear(struct notices *notices)
{
	free(notices->items);
	pool_clear(&notices->texts);
	*notices = (struct notices){};
}

bool notice_is_for_lines(const struct notice *notice)
{
	return notice->route != NONE || notice->trip_id;
}

static bool concerns_run(const struct timetable *timetable, const struct notice *notice,
			 const struct run *run)
{
	/* Beside a trip's id, a start tells only the runs of a repeating trip apart. */
	bool is_single = notice->trip_id && run->trip_id && run->trip != NONE &&
			 trip_at(timetable, run->trip)->first_frequency == NONE;

	if (!notice->trip_id && notice->start == ANY)
		return true;
	return run->trip_id && (!notice->trip_id || !strcmp(notice->trip_id, run->trip_id)) &&
	       (notice->day == ANY || !run->day || notice->day == run->day) &&
	       (notice->start == ANY || is_single || notice->start == run->start);
}

bool notice_concerns(const struct timetable *timetable, const struct notice *notice,
		     const struct departure *departure)
{
	const struct route *route;

	if ((notice->route != NONE && notice->route != departure->route) ||
	    (notice->stop != NONE && !stop_is_at(timetable, departure->stop, notice->stop)) ||
	    (notice->direction != ANY && notice->direction != departure->direction) ||
	    !concerns_run(timetable, notice, &departure->run))
		return false;
	if (departure->route == NONE)
		return notice->route_type == ANY && (notice->stop != NONE || notice->trip_id);

	/* A timetable of one agency need not give it an id. */
	route = route_at(timetable, departure->route);
	return (notice->route_type == ANY || notice->route_type == route->type) &&
	       (!notice->agency_id || !*route->agency_id ||
		!strcmp(notice->agency_id, route->agency_id));
}
