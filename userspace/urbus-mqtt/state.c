// SPDX-License-Identifier: GPL-2.0-only
/* The retained topics. Each waits at most once, and is published as it is when its turn comes. */
#include <stdlib.h>
#include <string.h>

#include "bridge.h"

/* With --no-retain, a new subscriber has only this to learn the state from. */
#define REFRESHES_PER_REPEAT	10

/* By topic: {part, fiware, item}. One without an item is gone, and is yet to be cleared. */
static json_t *things;
/* Topics, in the order of their coming. */
static json_t *waiting;
/* Whether the status topic must be published, and whether it calls the state stale. */
static bool must_announce, announced_stale;
static int64_t next_announcement_ms, next_repeat_ms;
/* What is left of those that waited at first: a busy site's queue may never empty. */
static size_t left_of_first;

bool state_init(void)
{
	json_t *rows = database_read("SELECT topic, thing FROM retained");

	things = json_object();
	waiting = json_object();
	if (!rows)
		return false;

	for (size_t i = 0; i < json_array_size(rows); i++) {
		const char *topic, *text;
		json_t *thing;

		if (json_unpack(json_array_get(rows, i), "[ss]", &topic, &text))
			continue;
		thing = json_loads(text, 0, NULL);
		if (json_is_true(json_object_get(thing, "fiware")) && !settings.fiware)
			json_object_del(thing, "item");
		json_object_set_new(things, topic, thing);
	}
	json_decref(rows);
	return true;
}

static void enqueue(const char *topic)
{
	json_object_set_new(waiting, topic, json_null());
}

static void enqueue_all(void)
{
	const char *topic;
	json_t *thing;

	json_object_foreach(things, topic, thing)
		enqueue(topic);
	next_repeat_ms = monotonic_ms() +
			 REFRESHES_PER_REPEAT * (int64_t)settings.refresh_s * MS_PER_SECOND;
}

void state_republish(void)
{
	enqueue_all();
	must_announce = true;
}

/* Only its names are stored: enough to mark it stale, or clear it, after a restart. */
static json_t *add_thing(const char *topic, const struct part *part, bool fiware, json_t *item)
{
	/* Even a stale bay says which zone it is in. */
	json_t *names = json_pack("{s:O*}", "zone", json_object_get(item, "zone"));
	json_t *thing = json_pack("{s:s, s:b, s:o}", "part", part->name, "fiware", fiware, "item",
				  names);

	for (const char *const *name = part->names; *name; name++)
		json_object_set(names, *name, json_object_get(item, *name));
	database_write("INSERT OR REPLACE INTO retained VALUES (?, ?)", topic, thing);
	json_object_set_new(things, topic, thing);
	enqueue(topic);
	return thing;
}

static void update(char *topic, const struct part *part, bool fiware, json_t *item, json_t *seen)
{
	json_t *thing = json_object_get(things, topic), *old;

	if (!thing)
		thing = add_thing(topic, part, fiware, item);
	old = json_object_get(thing, "item");

	for (struct part *other = parts; other->name; other++)
		if (part_follows(other, part, old, item))
			daemon_refresh(other);
	if (!json_equal(old, item)) {
		json_object_set(thing, "item", item);
		enqueue(topic);
	}
	if (seen)
		json_object_set_new(seen, topic, json_null());
	free(topic);
}

static void take(const struct part *part, json_t *item, json_t *seen)
{
	const struct model *model = fiware_model(part->name);

	update(make_topic("state", part->name, part->names, item), part, false, item, seen);
	if (model)
		update(make_topic("fiware/state", model->type, model->names, item), part, true,
		       item, seen);
}

void state_take_item(const struct part *part, json_t *item)
{
	take(part, item, NULL);
}

void state_take_part(const struct part *part, json_t *items)
{
	json_t *seen = json_object(), *thing;
	const char *topic;

	database_write("BEGIN");
	for (size_t i = 0; i < json_array_size(items); i++)
		take(part, json_array_get(items, i), seen);
	database_write("COMMIT");

	json_object_foreach(things, topic, thing)
		if (!strcmp(text_of(thing, "part"), part->name) && !json_object_get(seen, topic) &&
		    !json_object_del(thing, "item"))
			enqueue(topic);
	json_decref(seen);
}

void state_drop_other_parts(void)
{
	const char *topic;
	json_t *thing;

	json_object_foreach(things, topic, thing)
		if (!part_named(text_of(thing, "part")) && !json_object_del(thing, "item"))
			enqueue(topic);
}

static void on_cleared(json_t *receipt)
{
	const char *topic = json_string_value(receipt);

	/* It may have come back meanwhile, and even gone again. */
	if (json_object_get(json_object_get(things, topic), "item") ||
	    json_object_get(waiting, topic))
		return;
	database_write("DELETE FROM retained WHERE topic = ?", topic);
	json_object_del(things, topic);
}

static void publish_thing(const char *topic)
{
	json_t *thing = json_object_get(things, topic), *payload;
	json_t *item = json_object_get(thing, "item");
	const struct model *model = fiware_model(text_of(thing, "part"));
	char *copy = must_have(strdup(topic));

	if (!item) {
		outbox_publish(MESSAGE_STATE, copy, NULL, on_cleared, json_string(topic));
		return;
	}

	if (model && json_is_true(json_object_get(thing, "fiware"))) {
		payload = fiware_entity(model, item, !daemon_is_up());
	} else {
		payload = json_copy(item);
		json_add_boolean(payload, "stale", !daemon_is_up());
	}
	outbox_publish(MESSAGE_STATE, copy, payload, NULL, NULL);
}

static void announce(bool stale)
{
	char time[TIME_TEXT_SIZE];

	outbox_publish(MESSAGE_STATE, make_topic("status", NULL, NULL, NULL),
		       json_pack("{s:b, s:b, s:s}", "online", true, "stale", stale, "time",
				 format_time(wall_ms(), time)), NULL, NULL);
	must_announce = false;
	announced_stale = stale;
	next_announcement_ms = monotonic_ms() + (int64_t)settings.refresh_s * MS_PER_SECOND;
}

bool state_goes_first(void)
{
	return must_announce || left_of_first;
}

void state_publish(unsigned int most)
{
	if (!outbox_room() || daemon_is_being_reread())
		return;
	if (must_announce) {
		left_of_first = json_object_size(waiting);
		announce(true);
	}
	if (settings.no_retain && is_due(next_repeat_ms))
		enqueue_all();

	/* One place is kept for the status. */
	while (json_object_size(waiting) && outbox_room() > 1 && (left_of_first || most--)) {
		const char *topic = json_object_iter_key(json_object_iter(waiting));

		publish_thing(topic);
		json_object_del(waiting, topic);
		left_of_first -= !!left_of_first;
	}

	if (outbox_room()) {
		bool stale = left_of_first || !daemon_is_up();

		if (stale != announced_stale || is_due(next_announcement_ms))
			announce(stale);
	}
}
