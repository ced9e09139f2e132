// SPDX-License-Identifier: GPL-2.0-only
/* The connection for calls, and when each part of the status is read. Events have their own. */
#include <string.h>

#include "bridge.h"
#include "log.h"

#define RETRY_MS	250
#define ANSWER_MS	(30 * MS_PER_SECOND)
#define MIN_PAUSE_MS	200
/* Readings take up at most a fifth of the time, however large the site. */
#define PAUSE_FACTOR	4
#define WHOLE_STATUS	(~0U)

struct rpc daemon_calls = { .quiet = true };

static bool up, absence_reported, asked_for_all;
/* Bits by the index of a part: those that wait for the next round, and those of this one. */
static unsigned int outdated, reading;
static json_int_t request;
/* The state has all events up to this one. */
static json_int_t last_event;
static int64_t retry_ms, asked_ms, round_ms, next_round_ms, next_whole_ms;

bool daemon_is_up(void)
{
	return up;
}

bool daemon_is_being_read(void)
{
	return request;
}

bool daemon_is_being_reread(void)
{
	return !absence_reported && (outdated == WHOLE_STATUS || (request && asked_for_all));
}

void daemon_refresh(const struct part *part)
{
	outdated |= part ? 1U << (part - parts) : WHOLE_STATUS;
	is_due(next_round_ms > monotonic_ms() ? next_round_ms : monotonic_ms() + 1);
}

void daemon_note_event(json_t *event)
{
	const char *type = text_of(event, "type");

	/* Traffic comes often, and changes nothing but times and counters. */
	if (integer_of(event, "seq") <= last_event || !strcmp(type, "eco.vehicle") ||
	    !strcmp(type, "eco.interval"))
		return;

	for (const struct part *part = parts; part->name; part++) {
		json_t *item;

		if (!part_has_event(part, type))
			continue;
		if (strcmp(part->name, "bays") != 0) {
			daemon_refresh(strcmp(part->name, "daemon") != 0 ? part : NULL);
			continue;
		}

		/* There are too many bays to read for each car, and the event has the item. */
		item = json_copy(event);
		json_object_del(item, "seq");
		json_object_del(item, "time");
		json_object_del(item, "type");
		state_take_item(part, item);
		json_decref(item);
	}
}

void daemon_lose(const char *why)
{
	if (!absence_reported)
		log_limited("the state is stale: %s", why);
	absence_reported = true;

	rpc_close(&daemon_calls);
	events_stop();
	commands_abandon();
	if (up)
		state_republish();
	up = false;
	request = 0;
	reading = 0;
	retry_ms = monotonic_ms() + RETRY_MS;
	is_due(retry_ms);
}

static void take_status(json_t *status)
{
	json_t *daemon = json_array_get(json_object_get(status, "daemon"), 0);

	for (const struct part *part = parts; part->name; part++)
		if (daemon || json_object_get(status, part->name))
			state_take_part(part, json_object_get(status, part->name));
	if (!daemon)
		return;

	/* No events are read while a status is awaited, so this one is the latest of all. */
	outdated = 0;
	last_event = integer_of(daemon, "last_event");
	next_whole_ms = monotonic_ms() + (int64_t)settings.refresh_s * MS_PER_SECOND;
	if (!up) {
		log_limited("following the daemon at %s", settings.socket);
		state_republish();
	}
	up = true;
	absence_reported = false;
	events_start(daemon);
}

static void take_message(json_t *message)
{
	json_t *id = json_object_get(message, "id"), *error = json_object_get(message, "error");

	if (!json_is_null(id) && (!request || json_integer_value(id) != request)) {
		commands_take_response(message);
	} else if (error) {
		daemon_lose(text_of(error, "message"));
	} else {
		request = 0;
		take_status(json_object_get(message, "result"));
		next_round_ms = monotonic_ms() + MIN_PAUSE_MS +
				PAUSE_FACTOR * (monotonic_ms() - round_ms);
	}
}

static void ask(void)
{
	json_t *params;

	if (!reading) {
		if (is_due(next_whole_ms))
			outdated = WHOLE_STATUS;
		if (!outdated || (up && !is_due(next_round_ms)))
			return;
		reading = outdated;
		outdated = 0;
		round_ms = monotonic_ms();
	}

	asked_for_all = reading == WHOLE_STATUS;
	if (asked_for_all) {
		params = json_pack("{s:b}", "all", true);
		reading = 0;
	} else {
		params = json_pack("{s:s}", "only", parts[__builtin_ctz(reading)].name);
		reading &= reading - 1;
	}
	request = rpc_send(&daemon_calls, "status", params);
	asked_ms = monotonic_ms();
	if (!request)
		daemon_lose(daemon_calls.failure);
}

void daemon_step(void)
{
	if (!daemon_calls.connected) {
		if (!is_due(retry_ms))
			return;
		outdated = WHOLE_STATUS;
		rpc_connect(&daemon_calls);
	}

	for (;;) {
		json_t *message = rpc_receive(&daemon_calls, 0);

		if (!message)
			break;
		take_message(message);
		json_decref(message);
	}

	if (!daemon_calls.connected)
		daemon_lose(daemon_calls.failure);
	else if (!request)
		ask();
	else if (is_due(asked_ms + ANSWER_MS))
		daemon_lose("the daemon does not answer; is it stopped, or its disk stuck?");
}
