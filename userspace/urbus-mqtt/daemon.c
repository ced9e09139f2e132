// SPDX-License-Identifier: GPL-2.0-only
/*
 * The connection for calls and changes, and when each part of the status is read. The stored
 * events have their own, so that the state waits neither for a replay nor for a commit.
 *
 *   From          Event                                 To
 *   AWAY          a connection                          DESCRIBING
 *   DESCRIBING    the description of the parts          SUBSCRIBING
 *   SUBSCRIBING   the daemon will tell of changes       FIRST_READING
 *   FIRST_READING the whole status                      UP
 *   any           an error, or 30 s without an answer   AWAY
 */
#include <string.h>

#include "bridge.h"
#include "data/status.h"
#include "system/log.h"

#define RETRY_MS	250
#define ANSWER_MS	(30 * MS_PER_SECOND)
#define MIN_PAUSE_MS	200
/* Readings take up at most a fifth of the time, however large the site. */
#define PAUSE_FACTOR	4
/* The part that every daemon has. */
#define OWN_PART	"daemon"

struct rpc daemon_calls = { .quiet = true };

static enum {
	DAEMON_AWAY, DAEMON_DESCRIBING, DAEMON_SUBSCRIBING, DAEMON_FIRST_READING, DAEMON_UP
} state;
static bool absence_reported, all_is_outdated, asked_for_all;
static json_int_t request;
static int64_t commit_interval_ms;
static int64_t retry_ms, asked_ms, round_ms, next_round_ms, next_whole_ms;

bool daemon_is_up(void)
{
	return state == DAEMON_UP;
}

int64_t daemon_commit_interval_ms(void)
{
	return commit_interval_ms;
}

bool daemon_is_being_reread(void)
{
	return !absence_reported && (all_is_outdated || (request && asked_for_all));
}

void daemon_refresh(struct part *part)
{
	if (part)
		part->is_outdated = true;
	else
		all_is_outdated = true;
	is_due(next_round_ms > monotonic_ms() ? next_round_ms : monotonic_ms() + 1);
}

static void take_item_of_event(const struct part *part, json_t *event)
{
	json_t *item = json_copy(event);

	json_object_del(item, "type");
	state_take_item(part, item);
	json_decref(item);
}

static void note_change(json_t *event)
{
	const char *type = text_of(event, "type");

	for (struct part *part = parts; part->name; part++) {
		if (part_has_item_in(part, type))
			take_item_of_event(part, event);
		else if (part_is_changed_by(part, type))
			daemon_refresh(strcmp(part->name, OWN_PART) != 0 ? part : NULL);
	}
}

void daemon_lose(const char *why)
{
	if (!absence_reported)
		log_limited(LEVEL_WARNING, "the state is stale: %s", why);
	absence_reported = true;
	rpc_close(&daemon_calls);
	events_stop();
	commands_abandon();
	if (state == DAEMON_UP)
		state_republish();
	state = DAEMON_AWAY;
	request = 0;
	retry_ms = monotonic_ms() + RETRY_MS;
	is_due(retry_ms);
}

static void take_status(json_t *status)
{
	json_t *daemon = json_array_get(json_object_get(status, OWN_PART), 0);

	for (const struct part *part = parts; part->name; part++)
		if (daemon || json_object_get(status, part->name))
			state_take_part(part, json_object_get(status, part->name));
	if (!daemon)
		return;

	/* Changes come on the same connection, so this status has all that were before it. */
	all_is_outdated = false;
	for (struct part *part = parts; part->name; part++)
		part->is_outdated = false;
	next_whole_ms = monotonic_ms() + (int64_t)settings.refresh_s * MS_PER_SECOND;
	if (state != DAEMON_UP) {
		log_limited(LEVEL_NOTICE, "following the daemon at %s", settings.socket);
		state_drop_other_parts();
		state_republish();
	}
	state = DAEMON_UP;
	absence_reported = false;
	events_start(daemon);
}

static void send_request(const char *method, json_t *params)
{
	request = rpc_send(&daemon_calls, method, params);
	asked_ms = monotonic_ms();
	if (!request)
		daemon_lose(daemon_calls.failure);
}

static void take_response(const struct rpc_message *message)
{
	if (message->id && message->id != request) {
		commands_take_response(message);
	} else if (message->code == RPC_METHOD_NOT_FOUND) {
		daemon_lose("the daemon is older than this program; restart it");
	} else if (message->kind == RPC_ERROR) {
		daemon_lose(message->text);
	} else if (state == DAEMON_DESCRIBING) {
		parts_take_description(message->body);
		state = DAEMON_SUBSCRIBING;
		send_request("changes.subscribe", NULL);
	} else if (state == DAEMON_SUBSCRIBING) {
		request = 0;
		commit_interval_ms = json_get_integer(message->body, "commit_interval_ms");
		state = DAEMON_FIRST_READING;
	} else {
		request = 0;
		take_status(message->body);
		next_round_ms = monotonic_ms() + MIN_PAUSE_MS +
				PAUSE_FACTOR * (monotonic_ms() - round_ms);
	}
}

static struct part *next_of_round(void)
{
	for (struct part *part = parts; part->name; part++)
		if (part->is_due)
			return part;
	return NULL;
}

/* Returns false if nothing is outdated, or it is too soon. */
static bool begin_round(void)
{
	bool is_needed;

	all_is_outdated |= is_due(next_whole_ms);
	is_needed = all_is_outdated;
	for (const struct part *part = parts; part->name; part++)
		is_needed |= part->is_outdated;
	if (!is_needed || (state == DAEMON_UP && !is_due(next_round_ms)))
		return false;

	for (struct part *part = parts; part->name; part++) {
		part->is_due = part->is_outdated && !all_is_outdated;
		part->is_outdated = false;
	}
	round_ms = monotonic_ms();
	return true;
}

static void ask(void)
{
	struct part *part;

	if (!next_of_round() && !begin_round())
		return;

	part = next_of_round();
	asked_for_all = !part;
	if (part) {
		part->is_due = false;
		send_request("status", json_pack("{s:s}", "only", part->name));
	} else {
		all_is_outdated = false;
		send_request("status", json_pack("{s:b}", "all", true));
	}
}

void daemon_step(void)
{
	struct rpc_message message;

	if (state == DAEMON_AWAY) {
		if (!is_due(retry_ms))
			return;
		all_is_outdated = true;
		state = DAEMON_DESCRIBING;
		send_request(STATUS_DESCRIBE, NULL);
	}

	while (rpc_receive(&daemon_calls, 0, &message)) {
		if (message.kind != RPC_NOTIFICATION)
			take_response(&message);
		else if (state == DAEMON_UP && !strcmp(message.method, "change"))
			note_change(message.body);
		json_decref(message.body);
	}

	if (state == DAEMON_AWAY)
		return;
	if (!daemon_calls.connected)
		daemon_lose(daemon_calls.failure);
	else if (!request)
		ask();
	else if (is_due(asked_ms + ANSWER_MS))
		daemon_lose(RPC_NO_SIGN_OF_LIFE);
}
