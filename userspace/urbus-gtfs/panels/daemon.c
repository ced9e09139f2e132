// SPDX-License-Identifier: GPL-2.0-only
/* Calls to the daemon. They overlap, so that neither its disk nor one slow panel holds up all. */
#include "panels/panel.h"
#include "system/clock.h"
#include "system/log.h"

/* Together below the 1,024 that the daemon allows a client. */
#define MAX_EDITS	800
#define MAX_QUICK_CALLS	200
#define ANSWER_MS	(30 * MS_PER_SECOND)
#define RETRY_EDITS_MS	(10 * MS_PER_SECOND)

struct rpc daemon_link = { .quiet = true };

static struct pending {
	json_int_t id;
	enum call_kind kind;
	struct panel *panel;
} calls[MAX_EDITS + MAX_QUICK_CALLS];
static size_t call_count, edit_count;

int64_t monotonic_ms(void)
{
	return now_ns(CLOCK_MONOTONIC) / NS_PER_MS;
}

void daemon_hang_up(void)
{
	rpc_close(&daemon_link);
	call_count = 0;
	edit_count = 0;
}

static void give_up(const char *why)
{
	snprintf(daemon_link.failure, sizeof(daemon_link.failure), "%s", why);
	daemon_hang_up();
}

static void take_refusal(const struct pending *call, const struct rpc_message *message)
{
	struct panel *panel = call->panel;
	static bool was_reported;

	if (call->kind == CALL_STATUS) {
		if (!was_reported)
			log_at(LEVEL_WARNING, "problems will not reach the daemon's status: %s",
			       message->text);
		was_reported = true;
	} else if (call->kind == CALL_READING) {
		/* It knows nothing of the panel yet. An edit will tell of any other cause. */
		panel->reading = json_object();
	} else if (call->kind == CALL_ESTIMATES) {
		log_limited(LEVEL_INFO, "panel %s: %s", panel->layout.panel->name, message->text);
		for (size_t i = 0; i < panel->row_count; i++)
			panel->rows[i].sent = (struct estimate){};
		panel->read_at_ms = 0;
	} else if (message->code != RPC_NO_ANSWER && message->code != RPC_STORE_FAILED) {
		/* After those two the edit stays in force, and the daemon tells of it. */
		fail(&panel->failure, "%s", message->text);
		panel->edit_at_ms = monotonic_ms() + RETRY_EDITS_MS;
		panel->read_at_ms = panel->edit_at_ms;
	}
}

static void take_answer(const struct rpc_message *message)
{
	struct pending call;
	size_t at = 0;

	while (at < call_count && calls[at].id != message->id)
		at++;
	if (at == call_count) {
		if (message->kind == RPC_ERROR)
			give_up(message->text);
		return;
	}
	call = calls[at];
	calls[at] = calls[--call_count];
	edit_count -= call.kind == CALL_EDIT;

	if (message->kind == RPC_ERROR)
		take_refusal(&call, message);
	else if (call.kind == CALL_READING)
		call.panel->reading = json_incref(message->body);
}

void daemon_receive(int timeout_ms)
{
	struct rpc_message message;

	for (; rpc_receive(&daemon_link, timeout_ms, &message); timeout_ms = 0) {
		if (message.kind != RPC_NOTIFICATION)
			take_answer(&message);
		json_decref(message.body);
	}
}

bool daemon_is_awaited(void)
{
	return daemon_link.connected && call_count > edit_count;
}

bool daemon_has_room(size_t edits)
{
	return edit_count + edits <= MAX_EDITS;
}

static void await_room(void)
{
	int64_t deadline_ms = monotonic_ms() + ANSWER_MS;

	/* A daemon whose answers are not read stops reading. */
	daemon_receive(0);
	while (daemon_link.connected && call_count - edit_count >= MAX_QUICK_CALLS) {
		if (monotonic_ms() > deadline_ms)
			give_up(RPC_NO_SIGN_OF_LIFE);
		daemon_receive(MS_PER_SECOND);
	}
}

void daemon_call(struct panel *panel, enum call_kind kind, const char *method, json_t *params)
{
	json_int_t id;

	await_room();
	if (!daemon_link.connected || call_count == sizeof(calls) / sizeof(*calls)) {
		json_decref(params);
		return;
	}
	if (panel)
		json_object_update_new(params, json_pack("{s:s*, s:i}", "group",
							 panel->layout.panel->group, "panel",
							 panel->layout.panel->code));
	id = rpc_send(&daemon_link, method, params);
	if (!id)
		return;
	calls[call_count++] = (struct pending){ id, kind, panel };
	edit_count += kind == CALL_EDIT;
}
