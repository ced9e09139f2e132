// SPDX-License-Identifier: GPL-2.0-only
/* What each command does to a panel. Like a real one, it never drops an estimate by itself. */
#include "panels.h"

#define KEY_SIZE	8

void panel_erase(struct panel *panel)
{
	json_decref(panel->memory.content);
	panel->memory = (struct memory){
		.content = json_pack("{s:s, s:n, s:n, s:{}, s:{}}", "standby", "", "message",
				     "clock", "predefined", "itineraries"),
	};
}

void panel_set_mode(struct panel *panel, int mode)
{
	struct memory *memory = &panel->memory;

	memory->message_end = 0;
	if (mode == memory->mode)
		return;
	memory->mode_before = memory->mode;
	memory->mode = mode;
	panel_say(panel, &(struct urbus_indra_message){
		.type = URBUS_INDRA_MODE_CHANGED, .mode = mode,
	});
}

static const char *key_of(unsigned int number, char key[KEY_SIZE])
{
	snprintf(key, KEY_SIZE, "%u", number & UINT16_MAX);
	return key;
}

static void show_message(struct panel *panel, unsigned int minutes)
{
	if (json_is_null(json_object_get(panel->memory.content, "message")))
		return;
	panel_set_mode(panel, URBUS_INDRA_MODE_MESSAGE);
	panel->memory.message_end = minutes ? minutes_from_now(minutes) : 0;
}

static void store_predefined(json_t *table, const struct urbus_indra_message *message)
{
	char key[KEY_SIZE];
	json_t *entry = json_object_get(table, key_of(message->index, key));

	if (!message->index) {
		json_object_clear(table);
		return;
	}
	if (!entry) {
		entry = json_pack("{s:s}", "text", "");
		json_object_set_new(table, key, entry);
	}
	if (*message->text)
		json_object_set_new(entry, "text", json_latin1(message->text));
	json_add_boolean(entry, "visible", message->visible);
}

static void operate(json_t *table, const struct urbus_indra_message *message)
{
	char key[KEY_SIZE];
	json_t *entry = json_object_get(table, key_of(message->itinerary, key));

	if (!entry && message->operation == URBUS_INDRA_ITINERARY_ADD) {
		entry = json_pack("{s:b, s:n, s:n}", "hidden", false, "incident", "estimate");
		json_object_set_new(table, key, entry);
	}

	/* jansson ignores changes to an entry that is not there, as a panel does. */
	switch (message->operation) {
	case URBUS_INDRA_ITINERARY_CLEAR_ALL:
		json_object_clear(table);
		break;
	case URBUS_INDRA_ITINERARY_ADD:
		json_object_set_new(entry, "text", json_latin1(message->text));
		break;
	case URBUS_INDRA_ITINERARY_REMOVE:
		json_object_del(table, key);
		break;
	case URBUS_INDRA_ITINERARY_SET_INCIDENT:
		json_object_set_new(entry, "incident", json_latin1(message->text));
		break;
	case URBUS_INDRA_ITINERARY_END_INCIDENT:
		json_object_set_new(entry, "incident", json_null());
		break;
	default:
		json_add_boolean(entry, "hidden", message->operation == URBUS_INDRA_ITINERARY_HIDE);
	}
}

static json_t *estimate_legend(const struct urbus_indra_estimate *estimate)
{
	if (estimate->format == URBUS_INDRA_IN_SECONDS)
		return json_sprintf("%d min", estimate->value / 60);
	if (estimate->format == URBUS_INDRA_AT_TIME)
		return json_sprintf("%02d:%02d", estimate->value >> 8, estimate->value & 0xff);
	return json_string(estimate->format == URBUS_INDRA_CANCELLED ? "suprimida" : "desviada");
}

static void store_estimates(json_t *table, const struct urbus_indra_message *message)
{
	char key[KEY_SIZE];

	for (size_t i = 0; i < message->count; i++) {
		const struct urbus_indra_estimate *estimate = &message->estimates[i];

		json_object_set_new(json_object_get(table, key_of(estimate->itinerary, key)),
				    "estimate", estimate_legend(estimate));
	}
}

static void restart(struct panel *panel, enum urbus_indra_target target)
{
	panel->resets++;
	if (target == URBUS_INDRA_RESET_DISPLAY)
		panel_set_mode(panel, URBUS_INDRA_MODE_STANDBY);
	else
		panel_hang_up(panel, true);
	if (target != URBUS_INDRA_RESET_MODEM)
		panel_erase(panel);
}

/* The protocol has no refusal, so it says nothing. */
static bool ignores(const struct panel *panel, const struct urbus_indra_message *message)
{
	json_t *table = json_object_get(panel->memory.content, "itineraries");
	char key[KEY_SIZE];

	if ((message->type & 0xff) == panel->refused)
		return true;
	if (!table_size || message->type != URBUS_INDRA_ITINERARY ||
	    message->operation == URBUS_INDRA_ITINERARY_CLEAR_ALL ||
	    json_object_get(table, key_of(message->itinerary, key)))
		return false;
	return message->operation != URBUS_INDRA_ITINERARY_ADD ||
	       json_object_size(table) >= table_size;
}

void panel_obey(struct panel *panel, const struct urbus_indra_message *message)
{
	json_t *content = panel->memory.content;

	panel->commands++;
	if (ignores(panel, message))
		return;
	if (message->type != URBUS_INDRA_MODE && message->type != URBUS_INDRA_ESTIMATES)
		panel_say(panel, &(struct urbus_indra_message){
			.type = URBUS_INDRA_ACK, .command = message->type & 0xff,
		});

	switch (message->type) {
	case URBUS_INDRA_RESET:
		restart(panel, message->target);
		break;
	case URBUS_INDRA_PARAMETER:
		panel->flash[message->parameter] = message->value;
		panel->flash_writes++;
		break;
	case URBUS_INDRA_CLOCK:
		json_object_set_new(content, "clock",
				    json_sprintf("%d-%02d-%02dT%02d:%02d:%02d",
						 2000 + message->year, message->month, message->day,
						 message->hour, message->minute, message->second));
		break;
	case URBUS_INDRA_MODE:
		panel->memory.permanent = message->mode == URBUS_INDRA_MODE_PRESENTATION &&
					  message->flags == 1;
		if (message->mode == URBUS_INDRA_MODE_MESSAGE)
			show_message(panel, message->flags);
		else
			panel_set_mode(panel, message->mode);
		break;
	case URBUS_INDRA_STANDBY:
		json_object_set_new(content, "standby", json_latin1(message->text));
		break;
	case URBUS_INDRA_MESSAGE:
		json_object_set_new(content, "message", json_latin1(message->text));
		show_message(panel, message->minutes);
		break;
	case URBUS_INDRA_PREDEFINED:
		store_predefined(json_object_get(content, "predefined"), message);
		break;
	case URBUS_INDRA_ITINERARY:
		operate(json_object_get(content, "itineraries"), message);
		break;
	default:
		store_estimates(json_object_get(content, "itineraries"), message);
	}
}
