// SPDX-License-Identifier: GPL-2.0-only
/* The addresses that we connect to: for good, or in turn. */
#include <stdlib.h>
#include <string.h>

#include "eco/eco.h"
#include "system/backoff.h"

struct eco_dialer {
	uv_timer_t timer;
	TAILQ_ENTRY(eco_dialer) entry;
	STAILQ_ENTRY(eco_dialer) in_waiting;
	struct eco_group *group;
	struct address address;
	struct eco_peer *peer;
	/* The one that last answered here. */
	struct eco_unit *unit;
	bool polls, waiting;
	/* Of the unit that last answered here, even if it has since answered elsewhere. */
	uint16_t id, seed;
	int64_t began;
	unsigned int retries;
	char failure[64];
};

static void warn_of_lost_address(const struct section *section, const struct text_item *item)
{
	const char *comment = item->comment ?: "";
	char word[ADDRESS_TEXT_SIZE];
	struct address address;

	snprintf(word, sizeof(word), "%.*s", (int)strcspn(comment, " \t;,"), comment);
	if (strchr(word, ':') && parse_address(word, &address))
		config_warn_of_comment(section->config, item->line, comment,
				       "give each address a line of its own");
}

static void check_list(struct section *section, const struct text_list *list, json_t *lines)
{
	for (size_t i = 0; i < list->count; i++) {
		const struct text_item *item = &list->items[i];
		char text[ADDRESS_TEXT_SIZE];
		struct address address;

		warn_of_lost_address(section, item);
		if (!parse_address(item->text, &address))
			config_error(section->config, item->line,
				     "dial and poll take %s, not '%.200s'", ADDRESS_HELP,
				     item->text);
		else if (json_object_get(lines, format_address(&address, text)))
			config_error(section->config, item->line, "%s is also dialled on line %lld",
				     text, json_integer_value(json_object_get(lines, text)));
		else
			json_add_integer(lines, text, item->line);
	}
}

void eco_dialers_check(struct section *section)
{
	const struct eco_settings *settings = section->values;
	json_t *lines = json_object();

	check_list(section, &settings->dial, lines);
	check_list(section, &settings->poll, lines);
	json_decref(lines);
}

bool eco_dialer_polls(const struct eco_dialer *dialer)
{
	return dialer && dialer->polls;
}

void eco_dialer_now(struct eco_dialer *dialer)
{
	struct eco_group *group = dialer->group;
	const struct listen_settings *limits = &group->settings.listening;

	if (dialer->peer)
		return;
	uv_timer_stop(&dialer->timer);
	group->polling += dialer->polls;
	dialer->began = loop_ms();
	dialer->peer = eco_peer_new(group, link_dial(&dialer->address, &eco_peer_ops, group,
						     limits->max_output, limits->identify_timeout));
	dialer->peer->dialer = dialer;
	dialer->peer->seed = dialer->seed;
}

static void give_turns(struct eco_group *group)
{
	while (!STAILQ_EMPTY(&group->waiting) && group->polling < group->settings.poll_at_once) {
		struct eco_dialer *dialer = STAILQ_FIRST(&group->waiting);

		STAILQ_REMOVE_HEAD(&group->waiting, in_waiting);
		dialer->waiting = false;
		eco_dialer_now(dialer);
	}
}

static void on_due(uv_timer_t *timer)
{
	struct eco_dialer *dialer = (struct eco_dialer *)timer;
	struct eco_group *group = dialer->group;

	if (!dialer->polls) {
		eco_dialer_now(dialer);
	} else if (!dialer->waiting) {
		dialer->waiting = true;
		STAILQ_INSERT_TAIL(&group->waiting, dialer, in_waiting);
		give_turns(group);
	}
}

void eco_dialer_forget(struct eco_unit *unit)
{
	if (unit->dialer)
		unit->dialer->unit = NULL;
	unit->dialer = NULL;
}

static void lose_unit(struct eco_dialer *dialer, const char *reason)
{
	struct eco_unit *unit = dialer->unit;

	if (!unit)
		return;
	eco_dialer_forget(unit);
	eco_unit_offline(unit, reason);
}

void eco_dialer_reached(struct eco_dialer *dialer, struct eco_unit *unit)
{
	/* A unit that has moved does not come back to its former address. */
	if (unit->dialer && unit->dialer != dialer && dialer->id == unit->id)
		eco_unit_duplicate(unit, &dialer->address, &unit->dialer->address);
	eco_dialer_forget(unit);
	lose_unit(dialer, "another unit answers at its address");

	dialer->id = unit->id;
	dialer->unit = unit;
	unit->dialer = dialer;
	dialer->seed = dialer->peer->seed;
	*dialer->failure = '\0';
}

void eco_dialer_ended(struct eco_dialer *dialer, const char *failure)
{
	struct eco_group *group = dialer->group;
	const struct eco_settings *settings = &group->settings;
	int64_t lasted = loop_ms() - dialer->began, wait;

	dialer->peer = NULL;
	group->polling -= dialer->polls;
	snprintf(dialer->failure, sizeof(dialer->failure), "%s", failure ? failure : "");
	if (failure && dialer->unit)
		eco_unit_offline(dialer->unit, failure);

	/* Only a link that lasted ends the back-off, or one that always drops would be hammered. */
	if (!failure || lasted > settings->redial_max)
		dialer->retries = 0;
	wait = backoff(dialer->retries++, settings->redial_min, settings->redial_max);
	wait += random() % (wait / 4 + 1);
	if (dialer->polls)
		wait = eco_max(failure ? wait : 1, settings->poll_period - lasted);
	uv_timer_start(&dialer->timer, on_due, wait, 0);
	give_turns(group);
}

static void dialer_free(struct eco_dialer *dialer)
{
	static const char reason[] = "its address is no longer dialled";

	if (dialer->peer) {
		eco_peer_free(dialer->peer, reason);
		dialer->group->polling -= dialer->polls;
	}
	lose_unit(dialer, reason);
	uv_close((uv_handle_t *)&dialer->timer, free_handle);
}

static void want(json_t *wanted, const struct text_list *list, bool polls)
{
	char text[ADDRESS_TEXT_SIZE];
	struct address address;

	for (size_t i = 0; i < list->count; i++)
		if (parse_address(list->items[i].text, &address))
			json_add_boolean(wanted, format_address(&address, text), polls);
}

/* Takes those that stay out of @wanted. */
static void drop_unwanted(struct eco_group *group, json_t *wanted)
{
	struct eco_dialer *dialer, *next;
	char text[ADDRESS_TEXT_SIZE];

	STAILQ_INIT(&group->waiting);
	TAILQ_FOREACH_SAFE(dialer, &group->dialers, entry, next) {
		json_t *polls = json_object_get(wanted, format_address(&dialer->address, text));

		if (!polls || json_is_true(polls) != dialer->polls) {
			TAILQ_REMOVE(&group->dialers, dialer, entry);
			dialer_free(dialer);
			continue;
		}
		json_object_del(wanted, text);
		if (dialer->waiting)
			uv_timer_start(&dialer->timer, on_due, 0, 0);
		dialer->waiting = false;
	}
}

void eco_dialers_configure(struct eco_group *group, const struct eco_settings *settings)
{
	json_t *wanted = json_object(), *polls;
	const char *address;

	if (settings) {
		want(wanted, &settings->dial, false);
		want(wanted, &settings->poll, true);
	}
	drop_unwanted(group, wanted);

	json_object_foreach(wanted, address, polls) {
		struct eco_dialer *dialer = must_have(calloc(1, sizeof(*dialer)));

		dialer->group = group;
		dialer->polls = json_is_true(polls);
		parse_address(address, &dialer->address);
		uv_timer_init(uv_default_loop(), &dialer->timer);
		uv_timer_start(&dialer->timer, on_due, 0, 0);
		TAILQ_INSERT_TAIL(&group->dialers, dialer, entry);
	}
	json_decref(wanted);
}

static json_t *dialer_item(const struct eco_dialer *dialer)
{
	char address[ADDRESS_TEXT_SIZE];

	return json_pack("{s:s, s:s, s:b, s:b, s:o?, s:s*}", "group", dialer->group->name,
			 "address", format_address(&dialer->address, address),
			 "polled", dialer->polls, "connected", dialer->peer && dialer->peer->unit,
			 "unit", dialer->unit ? json_integer(dialer->unit->id) : NULL,
			 "problem", *dialer->failure ? dialer->failure : NULL);
}

void eco_list_dialers(json_t *items)
{
	const struct eco_group *group;
	const struct eco_dialer *dialer;

	TAILQ_FOREACH(group, &eco_groups, entry)
		TAILQ_FOREACH(dialer, &group->dialers, entry)
			json_array_append_new(items, dialer_item(dialer));
}
