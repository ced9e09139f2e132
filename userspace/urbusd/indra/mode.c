// SPDX-License-Identifier: GPL-2.0-only
/* Keeps a panel in the mode that is wanted of it. */
#include "indra/panel.h"

struct item *ordered_mode(const struct panel *panel)
{
	struct item *mode = item_find(panel, ITEM_MODE, 0);

	return mode && !mode->removed ? mode : NULL;
}

/* With none ordered, any will do but a free message that is not in force. */
static int wanted_mode(const struct panel *panel)
{
	const struct item *mode = ordered_mode(panel);

	if (message_in_force(panel))
		return URBUS_INDRA_MODE_MESSAGE;
	if (panel->mode != URBUS_INDRA_MODE_MESSAGE && !(mode && panel->group->settings.hold_mode))
		return panel->mode;
	if (mode)
		return mode->mode.wanted;
	/* Nothing is wanted of a panel that was never given anything. */
	if (TAILQ_LAST(&panel->items, item_list)->kind < ITEM_TABLE)
		return panel->mode;
	if (panel->usual_mode > URBUS_INDRA_MODE_STANDBY)
		return panel->usual_mode;
	return item_first(panel, ITEM_ITINERARY) ? URBUS_INDRA_MODE_INFORMATION :
						   URBUS_INDRA_MODE_STANDBY;
}

int mode_to_restore(const struct panel *panel)
{
	const struct item *mode = item_find(panel, ITEM_MODE, 0);
	const struct item *message = item_find(panel, ITEM_MESSAGE, 0);

	if (!panel->link || panel->restore_at || !panel->mode_is_fresh ||
	    (mode && item_is_pending(panel, mode)) ||
	    (message && item_is_pending(panel, message)) || wanted_mode(panel) == panel->mode)
		return UNKNOWN;
	return wanted_mode(panel);
}

static void restore_mode(struct panel *panel, int wanted)
{
	struct item *item = message_in_force(panel) ?: ordered_mode(panel);

	if (!item) {
		item = item_get(panel, ITEM_MODE, 0);
		item->removed = true;
		item->mode.wanted = wanted;
	}
	item->steps |= STEP_WRITE;
}

static void end_timed_message(struct panel *panel, struct item *message)
{
	struct item *mode = ordered_mode(panel);

	message->message.in_force = false;
	message->steps = 0;
	item_changed(panel, message, 0);
	if (mode)
		item_changed(panel, mode, STEP_WRITE);
	/* Its end is no fault of the panel's, and need not wait. */
	panel->mode_at = 0;
}

void keep_mode(struct panel *panel)
{
	struct item *message = message_in_force(panel), *mode = item_find(panel, ITEM_MODE, 0);
	int wanted;

	if (mode && mode->removed && !item_is_pending(panel, mode))
		item_delete(panel, mode);

	/* A panel counts whole minutes by its own clock, and so may end it a little early. */
	if (message && message->message.until_ms &&
	    message->message.until_ms <=
	    wall_ms() + (mode_to_restore(panel) == UNKNOWN ? 0 : MS_PER_MINUTE))
		end_timed_message(panel, message);

	/* One that keeps leaving its mode is put back once in each retry_interval. */
	wanted = mode_to_restore(panel);
	if (wanted == UNKNOWN || panel->mode_at)
		return;
	restore_mode(panel, wanted);
	panel->mode_at = loop_ms() + panel->group->settings.retry_interval;
}
