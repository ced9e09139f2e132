// SPDX-License-Identifier: GPL-2.0-only
/* The daemon's store is the only queue: its socket is read as fast as the outbox takes events. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "bridge.h"
#include "system/log.h"

#define SAVE_PERIOD_MS		MS_PER_SECOND
/* An event, and its entity. */
#define MESSAGES_PER_EVENT	2

static struct rpc feed = { .quiet = true };
/* Positions, as [store, seq]. The store is "" before the first event. */
static json_t *published, *acknowledged;
static bool unsaved;
static int64_t next_save_ms;

static const char *store_of(const json_t *position)
{
	return json_string_value(json_array_get(position, 0));
}

static json_int_t seq_of(const json_t *position)
{
	return json_integer_value(json_array_get(position, 1));
}

static void replace(json_t **position, json_t *value)
{
	json_decref(*position);
	*position = value;
}

bool events_init(void)
{
	json_t *rows = database_read("SELECT store, seq FROM bridge");

	feed.path = settings.socket;
	acknowledged = json_incref(json_array_get(rows, 0));
	published = json_incref(acknowledged);
	json_decref(rows);
	return store_of(acknowledged);
}

void events_save(void)
{
	if (unsaved)
		unsaved = !database_write("UPDATE bridge SET store = ?, seq = ?",
					  store_of(acknowledged), seq_of(acknowledged));
	next_save_ms = monotonic_ms() + MAX(SAVE_PERIOD_MS, daemon_commit_interval_ms());
}

static void on_acknowledged(json_t *position)
{
	replace(&acknowledged, json_incref(position));
	unsaved = true;
}

void events_stop(void)
{
	rpc_close(&feed);
}

void events_rewind(void)
{
	events_stop();
	replace(&published, json_incref(acknowledged));
}

/* Takes over @event. The position moves to @seq of @store once the broker has it. */
static void publish(json_t *event, const char *store, json_int_t seq)
{
	const char *type = text_of(event, "type");
	const struct model *model = fiware_model(type);

	if (model)
		outbox_publish(MESSAGE_OTHER,
			       make_topic("fiware/event", model->type, model->names, event),
			       fiware_entity(model, event, false), NULL, NULL);

	json_add_string(event, "store", store);
	replace(&published, json_pack("[sI]", store, seq));
	outbox_publish(MESSAGE_EVENT, make_topic("event", type, names_of_event(type), event), event,
		       on_acknowledged, json_incref(published));
}

static json_t *own_event(const char *type, json_t *members)
{
	char time[TIME_TEXT_SIZE];

	json_add_string(members, "type", type);
	json_add_string(members, "time", format_time(wall_ms(), time));
	return members;
}

json_t *events_stand_in(const json_t *event, char **topic)
{
	json_int_t seq = json_get_integer(event, "seq");

	/* One of the bridge's own is as short as it can be. */
	if (!seq)
		return json_incref((json_t *)event);
	free(*topic);
	*topic = make_topic("event", "bridge.gap", NULL, NULL);
	return own_event("bridge.gap", json_pack("{s:I, s:I, s:s, s:s}", "first", seq, "last", seq,
						 "reason", "refused", "store",
						 text_of(event, "store")));
}

void events_start(const json_t *daemon)
{
	const char *store = text_of(daemon, "store"), *previous = store_of(published);

	if (feed.connected || !broker_is_up())
		return;

	if (!*previous) {
		replace(&published, json_pack("[si]", store, 0));
	} else if (strcmp(store, previous) != 0 ||
		   seq_of(published) > json_get_integer(daemon, "last_event")) {
		if (!outbox_room()) {
			daemon_refresh(NULL);
			return;
		}
		log_limited(LEVEL_NOTICE,
			    "the daemon's database was replaced; publishing all its events");
		publish(own_event("bridge.store-replaced",
				  json_pack("{s:s, s:I}", "previous_store", previous,
					    "previous_seq", seq_of(published))), store, 0);
	}

	if (!rpc_send(&feed, "events.subscribe",
		      json_pack("{s:s, s:I}", "store", store, "after", seq_of(published))))
		daemon_lose(feed.failure);
}

static void take_message(const struct rpc_message *message)
{
	const char *method = message->method;
	json_t *params = message->body;

	if (message->kind == RPC_ERROR) {
		daemon_lose(message->text);
	} else if (!strcmp(method, "event")) {
		publish(json_incref(params), store_of(published), json_get_integer(params, "seq"));
	} else if (!strcmp(method, "gap")) {
		log_limited(LEVEL_ERROR, "events %lld to %lld are lost: %s",
			    json_get_integer(params, "first"), json_get_integer(params, "last"),
			    json_get_string(params, "reason") ? "the daemon's database is damaged" :
			    "they were past event_retention, or dropped to make room");
		publish(own_event("bridge.gap", json_incref(params)), store_of(published),
			json_get_integer(params, "last"));
	}
}

static bool can_read(void)
{
	return feed.connected && outbox_room() >= MESSAGES_PER_EVENT && !state_goes_first();
}

struct pollfd events_pollfd(void)
{
	return (struct pollfd){ .fd = can_read() ? feed.fd : -1, .events = POLLIN };
}

void events_publish(void)
{
	if (unsaved && is_due(next_save_ms))
		events_save();

	while (can_read()) {
		struct rpc_message message;

		if (!rpc_receive(&feed, 0, &message)) {
			if (!feed.connected)
				daemon_lose(feed.failure);
			break;
		}
		take_message(&message);
		json_decref(message.body);
	}
}
