// SPDX-License-Identifier: GPL-2.0-only
/*
 * A panel's one timer: sending, waiting for the answer, trying again, and letting things expire.
 * Its command has these states:
 *
 *   From  Event                                              To
 *   NONE  the panel is online, and an item has a step left   SENT
 *   SENT  the answer                                         NONE
 *   SENT  reply_timeout, with retries left                   SENT
 *   SENT  reply_timeout, with none left                      NONE; the item rests
 *   SENT  the link ends, or the panel identifies itself anew NONE; all is sent again
 */
#include "indra/panel.h"
#include "system/log.h"

void panel_send(struct panel *panel, const struct urbus_indra_message *message)
{
	uint8_t frame[URBUS_INDRA_MAX_FRAME];
	int length = urbus_indra_encode(message, frame);

	if (length > 0)
		link_send(panel->link, frame, length);
}

void panel_set_clock(struct panel *panel)
{
	item_changed(panel, item_get(panel, ITEM_CLOCK, 0), STEP_WRITE);
}

static void transmit(struct panel *panel)
{
	struct command *command = &panel->command;

	command->attempts = command->state == COMMAND_SENT ? command->attempts + 1 : 1;
	command->state = COMMAND_SENT;
	command->deadline = loop_ms() + panel->group->settings.reply_timeout;
	link_send(panel->link, command->frame, command->length);
}

static void await_restart(struct panel *panel)
{
	panel->restore_at = loop_ms() + panel->group->settings.reset_delay;
}

void command_answered(struct panel *panel)
{
	struct command *command = &panel->command;
	struct item *item = item_find(panel, command->kind, command->key);

	/*
	 * Each attempt may yet be acknowledged, and that would pass for the answer to
	 * the next command of its kind. Those answers come before the clock's.
	 */
	if (command->attempts > 1 && command->kind != ITEM_CLOCK)
		panel_set_clock(panel);
	command->state = COMMAND_NONE;

	if (command->kind == ITEM_RESET) {
		await_restart(panel);
	} else if (command->kind == ITEM_CLOCK) {
		panel->clock_at = loop_ms() + panel->group->settings.clock_period;
	} else if (command->kind == ITEM_CODE) {
		panel_move(panel, command->value);
	} else if (item && command->kind == ITEM_PARAMETER) {
		item->parameter.in_flash = command->value;
		if (item->parameter.wanted != item->parameter.in_flash)
			item->steps = STEP_WRITE;
		item_save(panel, item);
		panel_supervise(panel);
	} else if (item && command->type == URBUS_INDRA_MESSAGE) {
		item->held = !(item->steps & STEP_WRITE);
	} else if (item && command->step == STEP_INCIDENT) {
		item->held = command->value == URBUS_INDRA_ITINERARY_SET_INCIDENT;
	} else if (item && item->removed && command->step == STEP_REMOVE) {
		item_delete(panel, item);
	}
	waiters_review(panel);
	panel_wake(panel);
}

/*
 * A panel may ignore one command and take the rest, so that one is put aside.
 * Every panel takes the clock: if it ignores that too, the link is dead.
 */
static void give_up(struct panel *panel)
{
	struct command *command = &panel->command;
	struct item *item = item_find(panel, command->kind, command->key);

	log_limited(LEVEL_WARNING, "indra %s: panel %d did not answer command 0x%02x",
		    panel->group->name, panel->code, command->type & 0xff);
	command->state = COMMAND_NONE;
	waiters_fail(panel, command->kind, command->key, command->kind == ITEM_RESET ?
		     "did not acknowledge the reset, which is not repeated" :
		     "did not answer; the command is kept, and will be sent again");

	if (command->kind == ITEM_CLOCK) {
		panel_disconnect(panel, "it does not acknowledge commands");
		return;
	}
	if (command->kind == ITEM_RESET) {
		await_restart(panel);
	} else if (item) {
		/* A mode or message may have been replaced by the other meanwhile. */
		if (!(item->kind == ITEM_MODE && message_in_force(panel)) &&
		    !(item->kind == ITEM_MESSAGE && !item->message.in_force))
			item->steps |= command->step;
		if (!command->step && item->kind == ITEM_ITINERARY)
			item->itinerary.shown = UNKNOWN;
		item->failed = item_is_pending(panel, item);
		if (!panel->retry_at)
			panel->retry_at = loop_ms() + panel->group->settings.retry_interval;
	}
	panel_set_clock(panel);
}

static void time_out(struct panel *panel)
{
	const struct command *command = &panel->command;

	if (command->kind == ITEM_RESET || command->attempts > panel->group->settings.retries) {
		give_up(panel);
		return;
	}
	if (command->kind == ITEM_CLOCK)
		prepare_clock(panel);
	transmit(panel);
}

static void deliver(struct panel *panel)
{
	struct command *command = &panel->command;

	send_estimates(panel);
	while (command->state == COMMAND_NONE && take_next_step(panel)) {
		transmit(panel);
		/* One that drops the link before it is acknowledged must not come again. */
		if (command->kind == ITEM_RESET)
			item_delete(panel, item_find(panel, ITEM_RESET, command->key));
		/* Only a change of mode is notified. */
		if (command->type == URBUS_INDRA_MODE && command->value == panel->mode)
			command->state = COMMAND_NONE;
	}
}

void delivery_ended(struct panel *panel)
{
	struct command *command = &panel->command;

	if (command->state == COMMAND_SENT && command->kind == ITEM_RESET)
		waiters_fail(panel, ITEM_RESET, command->key,
			     "left before it acknowledged the reset, which is not repeated");
	command->state = COMMAND_NONE;
	panel->restore_at = 0;
	panel->clock_at = 0;
	panel->retry_at = 0;
	panel_restore(panel);
}

/* Clears a time that has come. */
static bool has_come(int64_t *at)
{
	if (!*at || *at > loop_ms())
		return false;
	*at = 0;
	return true;
}

static void expire(struct panel *panel)
{
	struct item *message = message_in_force(panel), *mode = item_find(panel, ITEM_MODE, 0);

	for (struct item *item = item_first(panel, ITEM_ITINERARY); item; item = item_next(item)) {
		if (!has_come(&item->itinerary.expires))
			continue;
		item->steps &= ~STEP_ESTIMATE;
		/* Hiding it cannot wait for the next round of retries. */
		item->failed = false;
	}

	if (!message || !message->message.until_ms || message->message.until_ms > wall_ms())
		return;
	message->message.in_force = false;
	message->steps = 0;
	item_changed(panel, message, 0);
	if (mode)
		item_changed(panel, mode, STEP_WRITE);
}

static int64_t sooner(int64_t at, int64_t other)
{
	return other && other < at ? other : at;
}

static int64_t next_time(const struct panel *panel)
{
	const struct item *message = message_in_force(panel);
	int64_t at = sooner(sooner(INT64_MAX, panel->clock_at), panel->retry_at);

	at = sooner(sooner(at, panel->restore_at), panel->save_at);
	if (panel->command.state == COMMAND_SENT)
		at = sooner(at, panel->command.deadline);
	for (struct item *item = item_first(panel, ITEM_ITINERARY); item; item = item_next(item))
		at = sooner(at, item->itinerary.expires);
	if (message && message->message.until_ms) {
		int64_t left = message->message.until_ms - wall_ms();

		at = sooner(at, loop_ms() + (left > 0 ? left : 1));
	}
	return at;
}

static void on_timer(uv_timer_t *timer)
{
	struct panel *panel = timer->data;
	int64_t at;
	struct item *item;

	expire(panel);
	if (has_come(&panel->save_at))
		panel_save_all(panel);
	if (has_come(&panel->clock_at))
		panel_set_clock(panel);
	if (has_come(&panel->retry_at))
		TAILQ_FOREACH(item, &panel->items, entry)
			item->failed = false;
	if (panel->command.state == COMMAND_SENT && panel->command.deadline <= loop_ms())
		time_out(panel);
	if (has_come(&panel->restore_at))
		panel_restore(panel);
	if (panel->link && !panel->restore_at)
		deliver(panel);
	waiters_review(panel);
	announce_display(panel);

	at = next_time(panel);
	if (at == INT64_MAX)
		uv_timer_stop(timer);
	else
		uv_timer_start(timer, on_timer, at > loop_ms() ? at - loop_ms() : 1, 0);
}

/* On the loop's next turn, so that the changes of this one go out together. */
void panel_wake(struct panel *panel)
{
	uv_timer_start(&panel->timer, on_timer, 0, 0);
}
