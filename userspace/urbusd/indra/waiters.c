// SPDX-License-Identifier: GPL-2.0-only
/* Calls that wait for both the disk and a panel, in either order. */
#include <stdlib.h>

#include "panel.h"

struct waiter {
	struct commit_waiter commit;
	struct waiter *next;
	struct call *call;
	enum item_kind kind;
	int key;
	bool committed, durable;
	/* Set when it leaves its panel, which it may outlive. */
	json_t *answer;
	const char *failure;
	int code;
};

json_t *panel_answer(const struct panel *panel, const char *state)
{
	return json_pack("{s:s, s:i, s:s}", "group", panel->group->name, "panel", panel->code,
			 "state", state);
}

static void finish_if_ready(struct waiter *waiter)
{
	if (!waiter->committed || !waiter->answer)
		return;

	if (!waiter->durable)
		call_fail(waiter->call, RPC_STORE_FAILED, "%s; %s",
			  "the command is in force, but could not be stored",
			  "a restart would undo it until the disk can be written");
	else if (waiter->failure)
		call_fail(waiter->call, RPC_NO_ANSWER, "panel %d %s", waiter->code,
			  waiter->failure);
	else
		call_reply(waiter->call, json_incref(waiter->answer));
	json_decref(waiter->answer);
	free(waiter);
}

static void on_stored(struct commit_waiter *commit, bool durable)
{
	struct waiter *waiter = (struct waiter *)commit;

	waiter->committed = true;
	waiter->durable = durable;
	finish_if_ready(waiter);
}

static void release(const struct panel *panel, struct waiter **place, const char *failure)
{
	struct waiter *waiter = *place;

	*place = waiter->next;
	waiter->answer = panel_answer(panel, panel->link ? "done" : "pending");
	waiter->failure = failure;
	waiter->code = panel->code;
	finish_if_ready(waiter);
}

static bool is_for(const struct waiter *waiter, enum item_kind kind, int key)
{
	return waiter->kind == ITEM_EVERY || (waiter->kind == kind && waiter->key == key);
}

static bool must_wait(const struct panel *panel, const struct waiter *waiter)
{
	const struct command *command = &panel->command;

	if (!panel->link)
		return false;
	if (command->attempts && is_for(waiter, command->kind, command->key))
		return true;
	for (struct item *item = panel->items; item; item = item->next)
		if (is_for(waiter, item->kind, item->key) && item_is_pending(panel, item))
			return true;
	return false;
}

void waiters_review(struct panel *panel)
{
	for (struct waiter **place = &panel->waiters; *place;) {
		if (must_wait(panel, *place) && !call_is_abandoned((*place)->call))
			place = &(*place)->next;
		else
			release(panel, place, NULL);
	}
}

void waiters_fail(struct panel *panel, enum item_kind kind, int key, const char *why)
{
	for (struct waiter **place = &panel->waiters; *place;) {
		if (is_for(*place, kind, key))
			release(panel, place, why);
		else
			place = &(*place)->next;
	}
}

void answer_when_delivered(struct call *call, struct panel *panel, enum item_kind kind, int key)
{
	struct waiter *waiter = must_have(malloc(sizeof(*waiter)));

	*waiter = (struct waiter){ .next = panel->waiters, .call = call, .kind = kind, .key = key };
	panel->waiters = waiter;
	store_wait(&waiter->commit, on_stored);
	if (!panel->link)
		release(panel, &panel->waiters, NULL);
	panel_wake(panel);
}
