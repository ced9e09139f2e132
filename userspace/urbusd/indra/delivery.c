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
 *   SENT  its answer is slow, and an urgent step waits       NONE; it goes again later
 *   SENT  the link ends, or the panel identifies itself anew NONE; all is sent again
 */
#include <sys/param.h>

#include "indra/panel.h"
#include "system/log.h"

/* The least time for which a command keeps an urgent step waiting. */
#define YIELD_AFTER_MS	(2 * MS_PER_SECOND)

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

	if (command->state == COMMAND_NONE) {
		command->attempts = 0;
		command->yields_at = loop_ms() + MAX(YIELD_AFTER_MS, 2 * panel->round_trip);
	}
	command->attempts++;
	command->state = COMMAND_SENT;
	command->sent_at = loop_ms();
	command->deadline = loop_ms() + panel->group->settings.reply_timeout;
	link_send(panel->link, command->frame, command->length);
}

static void await_restart(struct panel *panel)
{
	panel->restore_at = loop_ms() + panel->group->settings.reset_delay;
}

/*
 * An attempt that was not answered may yet be, and that would pass for the answer to the next
 * command of its kind. Such answers come before the clock's, unless the panel ignores the clock.
 */
static void flush_late_answers(struct panel *panel)
{
	if (panel->round_trip || !item_get(panel, ITEM_CLOCK, 0)->missed)
		panel_set_clock(panel);
}

static void itinerary_answered(struct panel *panel, struct item *item)
{
	const struct command *command = &panel->command;

	if (command->step == STEP_INCIDENT)
		item->held = command->value == URBUS_INDRA_ITINERARY_SET_INCIDENT;
	if (command->step == STEP_WRITE || command->step == STEP_REMOVE)
		item->itinerary.listed = command->step == STEP_WRITE;
	/* It may have been sent for nothing, before the panel had the line. */
	if (command->step == STEP_WRITE && item->itinerary.expires)
		item->steps |= STEP_ESTIMATE;
	if (command->step == STEP_REMOVE && item->removed)
		item_delete(panel, item);
}

static void item_answered(struct panel *panel, struct item *item)
{
	const struct command *command = &panel->command;

	if (item->kind == ITEM_TABLE && item->missed)
		rewrite_after_erasure(panel, ITEM_ITINERARY);
	item->missed &= ~command->step;
	if (!item->missed)
		item->misses = 0;

	if (item->kind == ITEM_PARAMETER) {
		item->parameter.in_flash = command->value;
		if (item->parameter.wanted != item->parameter.in_flash)
			item->steps = STEP_WRITE;
		item_save(panel, item);
		panel_supervise(panel);
	} else if (command->type == URBUS_INDRA_MESSAGE) {
		item->held = !(item->steps & STEP_WRITE);
		panel->mode_is_fresh = panel->mode == URBUS_INDRA_MODE_MESSAGE;
	} else if (item->kind == ITEM_ITINERARY) {
		itinerary_answered(panel, item);
	}
}

void command_answered(struct panel *panel)
{
	struct command *command = &panel->command;
	struct item *item = item_find(panel, command->kind, command->key);

	command->state = COMMAND_NONE;
	if (item)
		item_answered(panel, item);

	if (command->kind == ITEM_CLOCK) {
		panel->clock_at = loop_ms() + panel->group->settings.clock_period;
		panel->round_trip = MAX(loop_ms() - command->sent_at, 1);
	} else {
		panel->takes_commands = true;
		if (command->attempts > 1)
			flush_late_answers(panel);
	}
	if (command->kind == ITEM_RESET)
		await_restart(panel);
	else if (command->kind == ITEM_CODE)
		panel_move(panel, command->value);

	waiters_review(panel);
	panel_wake(panel);
}

/* The command's step is to be taken again, behind those that have not been tried. */
static void take_back(struct panel *panel, struct item *item)
{
	const struct command *command = &panel->command;

	item->missed |= command->step;
	item->misses = MIN(item->misses + command->attempts, UINT8_MAX);
	if (command->step & (STEP_HIDE | STEP_SHOW))
		item->itinerary.shown = UNKNOWN;
	/* A mode or message may have been replaced by the other meanwhile, or a line removed. */
	else if (!(item->kind == ITEM_MODE && message_in_force(panel)) &&
		 !(item->kind == ITEM_MESSAGE && !item->message.in_force) &&
		 !(item->kind == ITEM_ITINERARY && item->removed != (command->step == STEP_REMOVE)))
		item->steps |= command->step;
}

/* A panel may ignore one command and take the rest. If it ignores the clock too, it is deaf. */
static bool is_deaf(const struct panel *panel)
{
	if (panel->command.kind != ITEM_CLOCK)
		return !panel->round_trip && panel->takes_commands == UNKNOWN;
	if (panel->round_trip || !panel->takes_commands)
		return true;
	return panel->takes_commands == UNKNOWN && !choose_step(panel, RANK_FIRST).item;
}

static void give_up(struct panel *panel, struct item *item)
{
	const struct command *command = &panel->command;

	log_limited(LEVEL_WARNING, "indra %s: panel %d did not answer command 0x%02x",
		    panel->group->name, panel->code, command->type & 0xff);
	waiters_fail(panel, command->kind, command->key, command->kind == ITEM_RESET ?
		     "did not acknowledge the reset, which is not repeated" :
		     "did not answer; the command is kept, and will be sent again");
	if (command->kind == ITEM_RESET) {
		await_restart(panel);
		return;
	}

	if (item)
		item->failed = true;
	if (!panel->retry_at)
		panel->retry_at = loop_ms() + panel->group->settings.retry_interval;
	if (is_deaf(panel))
		panel_disconnect(panel, "it does not acknowledge commands");
	else if (command->kind != ITEM_CLOCK)
		panel->takes_commands = false;
}

/* Stops waiting for the command's answer. */
static void abandon(struct panel *panel)
{
	struct command *command = &panel->command;
	struct item *item = command->kind == ITEM_RESET ? NULL :
			    item_find(panel, command->kind, command->key);

	command->state = COMMAND_NONE;
	if (item)
		take_back(panel, item);
	if (command->kind == ITEM_RESET ||
	    (item ? item->misses : command->attempts) > panel->group->settings.retries)
		give_up(panel, item);
	if (command->kind != ITEM_CLOCK)
		flush_late_answers(panel);
}

static void time_out(struct panel *panel)
{
	const struct command *command = &panel->command;
	struct item *item = item_find(panel, command->kind, command->key);

	if (command->kind == ITEM_RESET || command->attempts > panel->group->settings.retries) {
		abandon(panel);
		return;
	}
	if (command->kind == ITEM_CLOCK)
		prepare_step(panel, item, STEP_WRITE);
	else if (item && item->kind == ITEM_ITINERARY)
		item->missed |= command->step;
	transmit(panel);
}

/* A reset is never sent twice, and a clock that the panel takes has answers to flush. */
static bool must_yield(const struct panel *panel)
{
	const struct command *command = &panel->command;

	return command->state == COMMAND_SENT && !command->yields_at &&
	       command->kind != ITEM_RESET && !(command->kind == ITEM_CLOCK && panel->round_trip) &&
	       choose_step(panel, RANK_MESSAGE).rank <= RANK_ARRIVAL;
}

static void deliver(struct panel *panel)
{
	struct command *command = &panel->command;

	send_estimates(panel);
	if (must_yield(panel))
		abandon(panel);

	while (panel->link && command->state == COMMAND_NONE) {
		struct choice next = choose_step(panel, RANK_FIRST);

		if (!next.item)
			break;
		if (!prepare_step(panel, next.item, next.step))
			continue;
		transmit(panel);
		/* One that drops the link before it is acknowledged must not come again. */
		if (command->kind == ITEM_RESET)
			item_delete(panel, next.item);
		/* Only a change of mode is notified. */
		if (command->type == URBUS_INDRA_MODE && command->value == panel->mode) {
			command->state = COMMAND_NONE;
			item_answered(panel, next.item);
		}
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
	panel->mode_at = 0;
	panel->batch_at = 0;
	panel->round_trip = 0;
	panel->takes_commands = UNKNOWN;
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
	struct item *message = message_in_force(panel);

	for (struct item *item = item_first(panel, ITEM_ITINERARY); item; item = item_next(item)) {
		if (!has_come(&item->itinerary.expires))
			continue;
		item->steps &= ~STEP_ESTIMATE;
		/* Hiding it is urgent, whatever became of the last attempt. */
		item->missed &= ~STEP_HIDE;
	}
	end_timed_incidents(panel);
	if (has_come(&panel->renew_at) && message)
		message->steps |= STEP_WRITE;
	has_come(&panel->mode_at);
	has_come(&panel->command.yields_at);
}

static int64_t sooner(int64_t at, int64_t other)
{
	return other && other < at ? other : at;
}

/* As sooner(), for a time since 1970. */
static int64_t sooner_by_date(int64_t at, int64_t until_ms)
{
	return until_ms ? sooner(at, loop_ms() + MAX(until_ms - wall_ms(), 1)) : at;
}

static int64_t next_time(const struct panel *panel)
{
	const struct item *message = message_in_force(panel);
	int64_t at = sooner(sooner(INT64_MAX, panel->clock_at), panel->retry_at);

	at = sooner(sooner(at, panel->restore_at), panel->save_at);
	at = sooner(sooner(at, panel->mode_at), panel->renew_at);
	if (panel->link && !panel->restore_at)
		at = sooner(at, panel->batch_at);
	if (panel->command.state == COMMAND_SENT)
		at = sooner(sooner(at, panel->command.deadline), panel->command.yields_at);
	for (struct item *item = item_first(panel, ITEM_ITINERARY); item; item = item_next(item))
		at = sooner_by_date(sooner(at, item->itinerary.expires),
				    item->itinerary.incident_until_ms);
	return message ? sooner_by_date(at, message->message.until_ms) : at;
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
	keep_mode(panel);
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
