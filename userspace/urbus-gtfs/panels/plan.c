// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>
#include <string.h>

#include "panels/plan.h"

/* Lines and destinations that are weighed for a panel's rows. */
#define MAX_CANDIDATES	512
#define BETWEEN_ALERTS	" / "

struct planning {
	struct plan *plan;
	struct layout *layout;
	const struct display *display;
	size_t count;
	struct planned_row candidates[MAX_CANDIDATES];
};

/* A row tells of the next bus that will come. Only if none will does it say why. */
static int rank_of(const struct planning *planning, const struct departure *departure)
{
	if (departure->status == STATUS_CANCELLED || departure->status == STATUS_SKIPPED)
		return 1;
	return departure->status == STATUS_SCHEDULED &&
	       planning->display->without_prediction == SHOW_NOTHING ? 2 : 0;
}

static int compare_rows(const void *left, const void *right, void *planning)
{
	const struct departure *a = ((const struct planned_row *)left)->departure;
	const struct departure *b = ((const struct planned_row *)right)->departure;

	if (rank_of(planning, a) != rank_of(planning, b))
		return rank_of(planning, a) - rank_of(planning, b);
	return a->time != b->time ? (a->time > b->time ? 1 : -1) : (a > b) - (a < b);
}

static void weigh(struct planning *planning, const struct departure *departure)
{
	struct planned_row row = { layout_label(planning->layout, departure), departure, NULL };
	size_t at = 0;

	/* Equal labels are one string. */
	while (at < planning->count && planning->candidates[at].text != row.text)
		at++;
	if (!row.text || at == MAX_CANDIDATES)
		return;
	if (at == planning->count)
		planning->candidates[planning->count++] = row;
	else if (compare_rows(&row, &planning->candidates[at], planning) < 0)
		planning->candidates[at] = row;
}

static bool is_for_rows(const struct planning *planning, const struct notice *notice)
{
	return planning->display->alerts_as == ALERTS_AS_INCIDENTS ||
	       (planning->display->alerts_as == ALERTS_AUTO && notice_is_for_lines(notice));
}

static const char *incident_of(const struct planning *planning, const struct notices *notices,
			       const struct departure *departure)
{
	for (size_t i = 0; i < notices->count; i++)
		if (notice_concerns(planning->layout->timetable, &notices->items[i], departure) &&
		    is_for_rows(planning, &notices->items[i]))
			return notices->items[i].text;
	return NULL;
}

static bool concerns_panel(const struct planning *planning, const struct notice *notice)
{
	const struct layout *layout = planning->layout;
	const struct timetable *timetable = layout->timetable;
	bool is_here = notice->stop == NONE;

	for (size_t i = 0; i < layout->stop_count && notice->stop != NONE; i++) {
		struct departure any = {
			.stop = layout->stops[i], .route = NONE, .direction = NO_DIRECTION,
		};

		if (notice_concerns(timetable, notice, &any))
			return true;
		is_here |= stop_is_at(timetable, any.stop, notice->stop);
	}
	for (size_t i = 0; i < layout->visit_count && is_here; i++) {
		struct departure line = departure_of_visit(timetable, layout->visits[i]);

		if (notice_concerns(timetable, notice, &line))
			return true;
	}
	for (size_t i = 0; i < planning->count && is_here; i++)
		if (notice_concerns(timetable, notice, planning->candidates[i].departure))
			return true;
	return false;
}

/* As many whole alerts as fit. */
static void add_to_message(struct plan *plan, const struct notice *notice)
{
	size_t used = strlen(plan->message);
	const char *between = used ? BETWEEN_ALERTS : "";

	if (strstr(plan->message, notice->text) ||
	    used + strlen(between) + strlen(notice->text) >= TEXT_SIZE ||
	    shown_length(plan->message) + strlen(between) + shown_length(notice->text) >
	    MAX_PANEL_LENGTH)
		return;
	snprintf(plan->message + used, TEXT_SIZE - used, "%s%s", between, notice->text);
	if (notice->until && (!plan->message_until || notice->until < plan->message_until))
		plan->message_until = notice->until;
}

void plan_make(struct plan *plan, struct layout *layout, const struct departures *board,
	       const struct notices *notices)
{
	struct planning planning = { plan, layout, &layout->panel->display, 0, {} };

	*plan = (struct plan){};
	layout_trim(layout);
	for (size_t i = 0; i < layout->stop_count; i++) {
		const struct departure *departure;

		for (size_t left = board_at_stop(board, layout->stops[i], &departure); left; left--)
			weigh(&planning, departure++);
	}
	qsort_r(planning.candidates, planning.count, sizeof(*planning.candidates), compare_rows,
		&planning);

	for (size_t i = 0; i < planning.count && (int64_t)plan->count < planning.display->max_rows;
	     i++) {
		struct planned_row row = planning.candidates[i];

		row.incident = incident_of(&planning, notices, row.departure);
		if (row.incident || rank_of(&planning, row.departure) < 2)
			plan->rows[plan->count++] = row;
	}
	for (size_t i = 0; i < notices->count && planning.display->alerts_as != ALERTS_OFF; i++)
		if (!is_for_rows(&planning, &notices->items[i]) &&
		    concerns_panel(&planning, &notices->items[i]))
			add_to_message(plan, &notices->items[i]);
}
