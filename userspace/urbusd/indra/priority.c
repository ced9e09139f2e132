// SPDX-License-Identifier: GPL-2.0-only
/*
 * Which step goes next. What a passenger would be misled by goes first, and a step that the
 * panel has let pass once goes behind the others, so that nothing it refuses can starve them.
 */
#include "indra/panel.h"

static unsigned int itinerary_steps(const struct item *item)
{
	const struct itinerary *line = &item->itinerary;
	/* An incident covers an old estimate only once the panel has it. */
	bool may_show = itinerary_is_visible(item) && (line->expires || item->held);
	unsigned int steps = item->steps & (STEP_WRITE | STEP_REMOVE);

	if (!line->listed)
		return steps;
	steps |= item->steps & STEP_INCIDENT;
	if (!may_show && line->shown)
		steps |= STEP_HIDE;
	/* Showing comes last, so that an old estimate is never uncovered. */
	if (may_show && line->shown <= 0 && !(item->steps & STEP_ESTIMATE) &&
	    !(item->steps & ~item->missed & (STEP_INCIDENT | STEP_WRITE)))
		steps |= STEP_SHOW;
	return steps;
}

static enum rank itinerary_rank(const struct item *item, unsigned int step)
{
	if (step & (STEP_HIDE | STEP_REMOVE))
		return RANK_HIDE;
	if (step == STEP_SHOW || item->itinerary.expires)
		return RANK_ARRIVAL;
	return step == STEP_WRITE ? RANK_LINE : RANK_USUAL;
}

static enum rank first_rank(const struct panel *panel, const struct item *item, unsigned int step)
{
	switch (item->kind) {
	case ITEM_RESET:
	case ITEM_CLOCK:
		return RANK_FIRST;
	case ITEM_TABLE:
		return RANK_ERASE;
	case ITEM_ITINERARY:
		return itinerary_rank(item, step);
	case ITEM_MODE:
		if (panel->mode == URBUS_INDRA_MODE_MESSAGE)
			return RANK_MESSAGE;
		return item->mode.wanted == URBUS_INDRA_MODE_INFORMATION ? RANK_HIDE : RANK_USUAL;
	case ITEM_MESSAGE:
		return RANK_MESSAGE;
	default:
		return RANK_USUAL;
	}
}

static enum rank rank_of(const struct panel *panel, const struct item *item, unsigned int step)
{
	enum rank rank = first_rank(panel, item, step);

	if (!(item->missed & step))
		return rank;
	if (item->failed)
		return RANK_NONE;
	return rank == RANK_MESSAGE || step & (STEP_HIDE | STEP_SHOW) ? RANK_URGENT_AGAIN :
									 RANK_AGAIN;
}

struct choice choose_step(const struct panel *panel, enum rank best)
{
	struct choice choice = { .rank = RANK_NONE };
	struct item *item;

	TAILQ_FOREACH(item, &panel->items, entry) {
		unsigned int steps = item->kind == ITEM_ITINERARY ? itinerary_steps(item) :
								    item->steps;

		for (unsigned int step = 1; step <= steps; step <<= 1) {
			enum rank rank = steps & step ? rank_of(panel, item, step) : RANK_NONE;

			if (rank >= best && rank < choice.rank)
				choice = (struct choice){ item, step, rank };
		}
	}
	return choice;
}

bool item_is_refused(const struct panel *panel, const struct item *item)
{
	return item->missed && item->misses > panel->group->settings.retries &&
	       item_is_pending(panel, item);
}
