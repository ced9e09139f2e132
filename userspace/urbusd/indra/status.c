// SPDX-License-Identifier: GPL-2.0-only
/* What a panel should display, and how it is. */
#include <stdlib.h>
#include <string.h>

#include "indra/panel.h"

#define MAX_DISPLAY_BYTES	200
#define FNV_PRIME		0x100000001b3ULL

const char *const parameter_names[] = { "code", "brightness", "heartbeat", "climate", NULL };
const char *const format_names[] = { "seconds", "time", "cancelled", "diverted", "clear", NULL };

const char *incident_name(int incident)
{
	switch (incident) {
	case URBUS_INDRA_INCIDENT_GENERAL:
		return "general error";
	case URBUS_INDRA_INCIDENT_DISPLAY:
		return "the LED display does not respond";
	case URBUS_INDRA_INCIDENT_OVERHEATING:
		return "overheating";
	default:
		return "unknown incident";
	}
}

static int displayed_mode(const struct panel *panel)
{
	const struct item *mode = item_find(panel, ITEM_MODE, 0);

	if (message_in_force(panel))
		return URBUS_INDRA_MODE_MESSAGE;
	if (mode && item_is_pending(panel, mode))
		return mode->mode.wanted;
	if (mode_to_restore(panel) != UNKNOWN)
		return mode_to_restore(panel);
	if (panel->mode != UNKNOWN && panel->mode != URBUS_INDRA_MODE_MESSAGE)
		return panel->mode;
	if (mode)
		return mode->mode.wanted;
	return item_first(panel, ITEM_ITINERARY) ? URBUS_INDRA_MODE_INFORMATION :
						   URBUS_INDRA_MODE_STANDBY;
}

/* As it was given, so that the text changes only for a reason. */
static const char *estimate_text(const struct item *item, char text[DURATION_TEXT_SIZE])
{
	if (item->itinerary.format == URBUS_INDRA_IN_SECONDS)
		snprintf(text, DURATION_TEXT_SIZE, "%d min", item->itinerary.estimate / 60);
	else if (item->itinerary.format == URBUS_INDRA_AT_TIME)
		snprintf(text, DURATION_TEXT_SIZE, "%02d:%02d", item->itinerary.estimate >> 8,
			 item->itinerary.estimate & 0xff);
	else
		return format_names[item->itinerary.format];
	return text;
}

static bool shows_countdown(const struct item *item)
{
	return !item->itinerary.incident && item->itinerary.format == URBUS_INDRA_IN_SECONDS;
}

/* As the panel gets it, but in UTF-8. */
static void put_text(const struct panel *panel, FILE *stream, const char *before, const char *text)
{
	char sent[URBUS_INDRA_TEXT_SIZE];
	json_t *string;

	if (urbus_indra_text(text, panel->group->settings.charset, sent, NULL) < 0)
		return;
	string = json_latin1(sent);
	fprintf(stream, "%s%s", before, json_string_value(string));
	json_decref(string);
}

/* Free it. */
static char *display_text(const struct panel *panel, bool with_countdowns)
{
	static const enum item_kind kinds[] = {
		ITEM_STANDBY, ITEM_PREDEFINED, ITEM_ITINERARY, ITEM_MESSAGE
	};
	enum item_kind kind = kinds[displayed_mode(panel) & 3];
	char *text = NULL, estimate[DURATION_TEXT_SIZE];
	const char *between = "";
	size_t length;
	FILE *stream = must_have(open_memstream(&text, &length));

	for (struct item *item = item_first(panel, kind); item; item = item_next(item)) {
		if (!item->text || ftell(stream) > MAX_DISPLAY_BYTES ||
		    (kind == ITEM_PREDEFINED && !item->predefined.visible) ||
		    (kind == ITEM_ITINERARY && !itinerary_is_visible(item)))
			continue;
		put_text(panel, stream, between, item->text);
		if (kind == ITEM_ITINERARY && (with_countdowns || !shows_countdown(item)))
			put_text(panel, stream, ": ",
				 item->itinerary.incident ?: estimate_text(item, estimate));
		between = " | ";
	}
	fclose(stream);
	return text;
}

/* Takes over @text. */
static json_t *shortened(char *text)
{
	size_t cut = MAX_DISPLAY_BYTES - strlen("...");
	json_t *string;

	if (strlen(text) > MAX_DISPLAY_BYTES) {
		while (cut && (text[cut] & 0xc0) == 0x80)
			cut--;
		memcpy(text + cut, "...", sizeof("..."));
	}
	string = json_string(text);
	free(text);
	return string;
}

void announce_display(struct panel *panel)
{
	char *text = display_text(panel, panel->group->settings.countdown_events);
	uint64_t hash = 0;

	for (const char *at = text; *at; at++)
		hash = (hash ^ (uint8_t)*at) * FNV_PRIME;
	free(text);
	if (hash == panel->display_hash)
		return;
	panel->display_hash = hash;
	panel_event(panel, "panel.display",
		    json_pack("{s:o?}", "display", shortened(display_text(panel, true))));
}

static bool was_seen(const struct panel *panel)
{
	const struct item *known = item_find(panel, ITEM_KNOWN, 0);

	return !known || !known->known.never_seen;
}

static void add_problem(const struct panel *panel, json_t *summary)
{
	int64_t since = wall_ms() - panel->group->settings.incident_hold;
	char problem[MESSAGE_SIZE / 2] = "", one[ADDRESS_TEXT_SIZE], other[ADDRESS_TEXT_SIZE];
	int wanted = mode_to_restore(panel);
	size_t used = 0;
	struct item *item;

	if (!panel->link)
		used = snprintf(problem, sizeof(problem), "; offline%s", was_seen(panel) ? "" :
				", and no panel with this code has ever connected");
	else if (wanted != UNKNOWN)
		used = snprintf(problem, sizeof(problem), "; it is in the mode %s instead of %s",
				urbus_indra_mode_name(panel->mode), urbus_indra_mode_name(wanted));
	if (panel_is_duplicated(panel))
		used += snprintf(problem + used, sizeof(problem) - used,
				 "; duplicate code: two panels evict each other, from %s and %s",
				 format_address(&panel->rivals[0], one),
				 format_address(&panel->rivals[1], other));
	TAILQ_FOREACH(item, &panel->items, entry) {
		if (used >= sizeof(problem))
			break;
		if (item->kind == ITEM_INCIDENT && item->incident.reported_ms > since)
			used += snprintf(problem + used, sizeof(problem) - used, "; %s",
					 incident_name(item->key));
		else if (item_is_refused(panel, item))
			used += snprintf(problem + used, sizeof(problem) - used,
					 "; it has not taken %s%s%.0d", item_kind_names[item->kind],
					 item->key ? " " : "", item->key);
	}
	if (used)
		json_add_string(summary, "problem", problem + strlen("; "));
}

static json_t *reading(const struct panel *panel, int value)
{
	return panel->climate_ms ? json_integer(value) : json_null();
}

json_t *panel_summary(const struct panel *panel)
{
	json_t *summary;
	int pending = 0;
	struct item *item;

	TAILQ_FOREACH(item, &panel->items, entry)
		pending += item->kind != ITEM_CLOCK && item_is_pending(panel, item);
	summary = json_pack("{s:s, s:i, s:b, s:s?, s:o, s:o, s:i, s:o?}",
			    "group", panel->group->name, "panel", panel->code,
			    "online", !!panel->link,
			    "mode", panel->link ? urbus_indra_mode_name(panel->mode) : NULL,
			    "temperature", reading(panel, panel->temperature),
			    "humidity", reading(panel, panel->humidity), "pending", pending,
			    "display", shortened(display_text(panel, true)));
	add_problem(panel, summary);
	return summary;
}

void list_group(const struct group *group, json_t *items)
{
	for (int code = 0; code < PANEL_CODES; code++)
		if (group->panels[code])
			json_array_append_new(items, panel_summary(group->panels[code]));
}

static void append(json_t *details, const char *list, json_t *entry)
{
	json_array_append_new(json_object_get(details, list), entry);
}

static void describe(const struct panel *panel, const struct item *item, json_t *details)
{
	bool pending = item_is_pending(panel, item);
	char estimate[DURATION_TEXT_SIZE];

	if (item->kind == ITEM_INCIDENT)
		append(details, "incidents",
		       json_pack("{s:i, s:s, s:o}", "incident", item->key, "text",
				 incident_name(item->key), "time",
				 json_time(item->incident.reported_ms)));
	else if (item->kind == ITEM_ITINERARY && !item->removed)
		append(details, "itineraries",
		       json_pack("{s:i, s:s?, s:b, s:s?, s:s?, s:b, s:o*}", "itinerary", item->key,
				 "text", item->text, "hidden", item->itinerary.hidden, "incident",
				 item->itinerary.incident, "estimate",
				 item->itinerary.expires ? estimate_text(item, estimate) : NULL,
				 "pending", pending, "incident_until",
				 item->itinerary.incident_until_ms ?
				 json_time(item->itinerary.incident_until_ms) : NULL));
	else if (item->kind == ITEM_PARAMETER || item->kind == ITEM_CODE)
		append(details, "parameters",
		       json_pack("{s:s, s:i, s:b}", "name", parameter_names[item->key], "value",
				 item->kind == ITEM_CODE ? item->code.wanted :
							   item->parameter.wanted,
				 "pending", pending));
	else if (item->kind == ITEM_PREDEFINED && item->key)
		append(details, "predefined",
		       json_pack("{s:i, s:s?, s:b, s:b}", "index", item->key, "text", item->text,
				 "visible", item->predefined.visible, "pending", pending));
}

json_t *panel_details(const struct panel *panel)
{
	const struct item *standby = item_find(panel, ITEM_STANDBY, 0);
	const struct item *mode = ordered_mode(panel), *message = message_in_force(panel);
	const struct session *session = panel->link ? panel->link->data : NULL;
	json_t *details = panel_summary(panel), *more;
	char address[ADDRESS_TEXT_SIZE];
	struct item *item;

	more = json_pack("{s:s?, s:o, s:o, s:I, s:I, s:s?, s:s?, s:s?, s:o, s[], s[], s[], s[]}",
			 "address", session ? format_address(&panel->link->peer, address) : NULL,
			 "heard", json_time(panel->heard_ms),
			 "climate_time", json_time(panel->climate_ms),
			 "discarded_bytes", (json_int_t)(session ? session->framer.discarded : 0),
			 "dropped_reports", (json_int_t)panel->dropped_reports,
			 "wanted_mode", mode ? urbus_indra_mode_name(mode->mode.wanted) : NULL,
			 "standby", standby ? standby->text : NULL,
			 "message", message ? message->text : NULL,
			 "message_until", json_time(message ? message->message.until_ms : 0),
			 "parameters", "predefined", "itineraries", "incidents");
	json_add_boolean(details, "seen", was_seen(panel));
	json_object_update_new(details, more);
	TAILQ_FOREACH(item, &panel->items, entry)
		describe(panel, item, details);
	return details;
}
