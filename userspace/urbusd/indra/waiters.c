// SPDX-License-Identifier: GPL-2.0-only
/* Calls that wait for both the disk and a panel, in either order. */
#include <stdlib.h>

#include "indra/panel.h"

struct waiter {
	struct commit_waiter commit;
	LIST_ENTRY(waiter) entry;
	struct call *call;
	enum item_kind kind;
	int key;
	bool committed, durable;
	/* Set when it leaves its panel, which it may outlive. */
	json_t *answer, *notes;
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
	json_decref(waiter->notes);
	free(waiter);
}

static void on_stored(struct commit_waiter *commit, bool durable)
{
	struct waiter *waiter = (struct waiter *)commit;

	waiter->committed = true;
	waiter->durable = durable;
	finish_if_ready(waiter);
}

static void release(const struct panel *panel, struct waiter *waiter, const char *failure)
{
	LIST_REMOVE(waiter, entry);
	waiter->answer = panel_answer(panel, panel->link ? "done" : "pending");
	json_object_update(waiter->answer, waiter->notes);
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
	struct item *item;

	if (!panel->link)
		return false;
	if (command->state == COMMAND_SENT && is_for(waiter, command->kind, command->key))
		return true;
	TAILQ_FOREACH(item, &panel->items, entry)
		if (is_for(waiter, item->kind, item->key) && item_is_pending(panel, item))
			return true;
	return false;
}

void waiters_review(struct panel *panel)
{
	struct waiter *waiter, *next;

	LIST_FOREACH_SAFE(waiter, &panel->waiters, entry, next)
		if (!must_wait(panel, waiter) || call_is_abandoned(waiter->call))
			release(panel, waiter, NULL);
}

void waiters_fail(struct panel *panel, enum item_kind kind, int key, const char *why)
{
	struct waiter *waiter, *next;

	LIST_FOREACH_SAFE(waiter, &panel->waiters, entry, next)
		if (is_for(waiter, kind, key))
			release(panel, waiter, why);
}

static void add_waiter(struct call *call, struct panel *panel, enum item_kind kind, int key,
		       json_t *notes)
{
	struct waiter *waiter = must_have(malloc(sizeof(*waiter)));

	*waiter = (struct waiter){ .call = call, .kind = kind, .key = key, .notes = notes };
	LIST_INSERT_HEAD(&panel->waiters, waiter, entry);
	store_wait(&waiter->commit, on_stored);
	if (!panel->link)
		release(panel, waiter, NULL);
	panel_wake(panel);
}

void answer_when_delivered(struct call *call, struct panel *panel, enum item_kind kind, int key)
{
	add_waiter(call, panel, kind, key, NULL);
}

void answer_about_text(struct call *call, struct panel *panel, const struct item *item,
		       const char *text)
{
	json_t *notes = json_object();

	describe_text(panel->group, text, notes);
	add_waiter(call, panel, item->kind, item->key, notes);
}
