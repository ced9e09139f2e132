// SPDX-License-Identifier: GPL-2.0-only
/* What a panel still lacks, and the frames that give it. */
#include "indra/panel.h"

/* How long the first estimates of new lines wait for further lines, to share a frame. */
#define BATCH_MS	(3 * MS_PER_SECOND)
/* A panel counts up to 255 minutes, so a longer message is sent again before they end. */
#define RENEW_MS	(240 * MS_PER_MINUTE)

bool itinerary_is_visible(const struct item *item)
{
	return !item->removed && !item->itinerary.hidden &&
	       (item->itinerary.incident || item->itinerary.expires);
}

unsigned int seconds_left(const struct item *item)
{
	int64_t passed = (loop_ms() - item->itinerary.given) / MS_PER_SECOND;

	return passed < item->itinerary.estimate ? item->itinerary.estimate - passed : 0;
}

struct item *message_in_force(const struct panel *panel)
{
	struct item *message = item_find(panel, ITEM_MESSAGE, 0);

	return message && message->message.in_force ? message : NULL;
}

bool item_is_pending(const struct panel *panel, const struct item *item)
{
	const struct command *command = &panel->command;

	if (command->state == COMMAND_SENT && command->kind == item->kind &&
	    command->key == item->key)
		return true;
	return item->steps || (item->kind == ITEM_ITINERARY &&
			       item->itinerary.shown != itinerary_is_visible(item));
}

static unsigned int steps_to_restore(const struct panel *panel, const struct item *item)
{
	switch (item->kind) {
	case ITEM_KNOWN:
	case ITEM_INCIDENT:
		return 0;
	case ITEM_PARAMETER:
		return item->parameter.wanted != item->parameter.in_flash ? STEP_WRITE : 0;
	case ITEM_MODE:
		return message_in_force(panel) ? 0 : STEP_WRITE;
	case ITEM_MESSAGE:
		return item->message.in_force ? STEP_WRITE : 0;
	default:
		return STEP_WRITE;
	}
}

static void restore_item(struct panel *panel, struct item *item)
{
	item->steps = steps_to_restore(panel, item);
	item->failed = false;
	item->missed = 0;
	item->misses = 0;
	item->held = false;
	if (item->kind == ITEM_ITINERARY) {
		item->itinerary.shown = UNKNOWN;
		item->itinerary.listed = false;
	}
}

void panel_restore(struct panel *panel)
{
	struct item *item, *next;

	item_get(panel, ITEM_CLOCK, 0);
	TAILQ_FOREACH_SAFE(item, &panel->items, entry, next) {
		if (item->removed)
			item_delete(panel, item);
		else
			restore_item(panel, item);
	}
	panel_wake(panel);
}

static bool is_adding_lines(const struct panel *panel)
{
	const struct command *command = &panel->command;

	if (command->state == COMMAND_SENT && command->kind == ITEM_ITINERARY &&
	    command->step == STEP_WRITE)
		return true;
	for (struct item *item = item_first(panel, ITEM_ITINERARY); item; item = item_next(item))
		if (item->steps & ~item->missed & STEP_WRITE)
			return true;
	return false;
}

/* A panel ignores the estimate of a line that it lacks. One that it did not answer, it may have. */
static bool estimate_may_go(struct panel *panel, const struct item *item, bool is_batching)
{
	if (!item->itinerary.listed)
		return item->missed & STEP_WRITE;
	if (item->itinerary.shown != UNKNOWN || !is_batching)
		return true;
	if (!panel->batch_at)
		panel->batch_at = loop_ms() + BATCH_MS;
	return false;
}

void send_estimates(struct panel *panel)
{
	struct urbus_indra_message batch = { .type = URBUS_INDRA_ESTIMATES };
	bool is_batching = is_adding_lines(panel) &&
			   (!panel->batch_at || loop_ms() < panel->batch_at);

	if (!is_batching)
		panel->batch_at = 0;
	for (struct item *item = item_first(panel, ITEM_ITINERARY); item; item = item_next(item)) {
		bool counts_down = item->itinerary.format == URBUS_INDRA_IN_SECONDS;

		if (!(item->steps & STEP_ESTIMATE) || !estimate_may_go(panel, item, is_batching))
			continue;
		item->steps &= ~STEP_ESTIMATE;
		batch.estimates[batch.count++] = (struct urbus_indra_estimate){
			item->key, item->itinerary.format,
			counts_down ? seconds_left(item) : item->itinerary.estimate
		};
		if (batch.count == URBUS_INDRA_MAX_ESTIMATES) {
			panel_send(panel, &batch);
			batch.count = 0;
		}
	}
	if (batch.count)
		panel_send(panel, &batch);
}

static bool would_go_stale(const struct item *item)
{
	const struct itinerary *line = &item->itinerary;

	return line->incident_until_ms ||
	       (line->given && !item->held && line->expires != UNTIL_CLEARED);
}

void withdraw_estimates(struct panel *panel)
{
	static const struct urbus_indra_message erase = {
		.type = URBUS_INDRA_ITINERARY, .operation = URBUS_INDRA_ITINERARY_CLEAR_ALL,
	};
	bool shows_any = false;

	for (struct item *item = item_first(panel, ITEM_ITINERARY); item; item = item_next(item))
		shows_any |= item->itinerary.shown && would_go_stale(item);
	if (shows_any && panel->link)
		panel_send(panel, &erase);
}

static bool put_aside(struct panel *panel, struct item *item, unsigned int step, const char *why)
{
	item->failed = true;
	item->missed |= step;
	item->misses = panel->group->settings.retries + 1;
	waiters_fail(panel, item->kind, item->key, why);
	return false;
}

static bool prepare(struct panel *panel, struct item *item, unsigned int step,
		    struct urbus_indra_message *message, const char *text)
{
	struct command *command = &panel->command;
	int length = urbus_indra_text(text ? text : "", panel->group->settings.charset,
				      message->text, NULL);

	if (length >= 0)
		length = urbus_indra_encode(message, command->frame);
	/* It was accepted under another character set. */
	if (length < 0)
		return put_aside(panel, item, step, "cannot show the text in its charset");

	item->steps &= ~step;
	command->kind = item->kind;
	command->key = item->key;
	if (message->type == URBUS_INDRA_ITINERARY)
		command->value = message->operation;
	else
		command->value = message->type == URBUS_INDRA_MODE ? message->mode : message->value;
	command->step = step;
	command->type = message->type;
	command->length = length;
	return true;
}

static bool operate(struct panel *panel, struct item *item, unsigned int step,
		    enum urbus_indra_operation operation, const char *text)
{
	struct urbus_indra_message message = {
		.type = URBUS_INDRA_ITINERARY, .operation = operation, .itinerary = item->key,
	};

	return prepare(panel, item, step, &message, text);
}

static bool write_itinerary(struct panel *panel, struct item *item, unsigned int step)
{
	struct itinerary *line = &item->itinerary;

	switch (step) {
	case STEP_REMOVE:
		return operate(panel, item, step, URBUS_INDRA_ITINERARY_REMOVE, NULL);
	case STEP_HIDE:
	case STEP_SHOW:
		line->shown = (int8_t)(step == STEP_SHOW);
		return operate(panel, item, step,
			       line->shown ? URBUS_INDRA_ITINERARY_SHOW :
					     URBUS_INDRA_ITINERARY_HIDE,
			       NULL);
	case STEP_INCIDENT:
		if (!line->incident)
			item->held = false;
		return operate(panel, item, step, line->incident ?
			       URBUS_INDRA_ITINERARY_SET_INCIDENT :
			       URBUS_INDRA_ITINERARY_END_INCIDENT, line->incident);
	default:
		/* The manual does not say what a rewritten itinerary keeps. */
		line->shown = UNKNOWN;
		item->held = false;
		item->steps |= (line->incident ? STEP_INCIDENT : 0) |
			       (line->expires ? STEP_ESTIMATE : 0);
		return operate(panel, item, step, URBUS_INDRA_ITINERARY_ADD, item->text);
	}
}

void rewrite_after_erasure(struct panel *panel, enum item_kind kind)
{
	for (struct item *item = item_first(panel, kind); item; item = item_next(item))
		if (!item->removed)
			restore_item(panel, item);
}

/* Rounded up, since zero is for ever. */
static uint8_t minutes_left(const struct item *message)
{
	int64_t minutes = (message->message.until_ms - wall_ms() + MS_PER_MINUTE - 1) /
			  MS_PER_MINUTE;

	if (!message->message.until_ms)
		return 0;
	return minutes < 1 ? 1 : minutes > UINT8_MAX ? UINT8_MAX : minutes;
}

static bool write_parameter(struct panel *panel, struct item *item)
{
	bool is_code = item->kind == ITEM_CODE;
	struct urbus_indra_message message = {
		.type = URBUS_INDRA_PARAMETER, .parameter = item->key,
		.value = is_code ? item->code.wanted : item->parameter.wanted,
	};
	const struct panel *owner = is_code ? panel->group->panels[item->code.wanted] : NULL;

	if (owner && (owner->link || !item->code.replaces))
		return put_aside(panel, item, STEP_WRITE, "cannot have a code that is now in use");
	if (!is_code && item->parameter.wanted == item->parameter.in_flash) {
		item->steps = 0;
		return false;
	}
	if (is_code)
		item->code.was_sent = true;
	else
		item->parameter.in_flash = UNKNOWN;
	item_save(panel, item);
	return prepare(panel, item, STEP_WRITE, &message, NULL);
}

static bool write_item(struct panel *panel, struct item *item)
{
	struct urbus_indra_message message = {};

	switch (item->kind) {
	case ITEM_RESET:
		message.type = URBUS_INDRA_RESET;
		message.target = item->key;
		break;
	case ITEM_CLOCK:
		group_clock(panel->group, &message);
		break;
	case ITEM_TABLE:
		/* One that it may well ignore again counts only once it is answered. */
		if (!item->missed)
			rewrite_after_erasure(panel, ITEM_ITINERARY);
		return operate(panel, item, STEP_WRITE, URBUS_INDRA_ITINERARY_CLEAR_ALL, NULL);
	case ITEM_STANDBY:
		message.type = URBUS_INDRA_STANDBY;
		break;
	case ITEM_PREDEFINED:
		if (!item->key)
			rewrite_after_erasure(panel, ITEM_PREDEFINED);
		message.type = URBUS_INDRA_PREDEFINED;
		message.index = item->key;
		message.visible = item->predefined.visible;
		/* With no text, the panel would keep the old one. */
		if (item->predefined.erased)
			return prepare(panel, item, STEP_WRITE, &message, " ");
		break;
	case ITEM_MODE:
		message.type = URBUS_INDRA_MODE;
		message.mode = item->mode.wanted;
		message.flags = item->mode.permanent;
		break;
	case ITEM_MESSAGE:
		message.type = item->steps & STEP_WRITE ? URBUS_INDRA_MESSAGE : URBUS_INDRA_MODE;
		message.mode = URBUS_INDRA_MODE_MESSAGE;
		message.minutes = minutes_left(item);
		message.flags = message.minutes;
		panel->renew_at = message.minutes == UINT8_MAX ? loop_ms() + RENEW_MS : 0;
		break;
	default:
		return write_parameter(panel, item);
	}
	return prepare(panel, item, item->steps, &message, item->text);
}

bool prepare_step(struct panel *panel, struct item *item, unsigned int step)
{
	return item->kind == ITEM_ITINERARY ? write_itinerary(panel, item, step) :
					      write_item(panel, item);
}
