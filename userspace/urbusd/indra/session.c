// SPDX-License-Identifier: GPL-2.0-only
/* A panel's link, and what comes over it. */
#include <stdlib.h>
#include <string.h>

#include "indra/panel.h"
#include "system/log.h"

/* A panel that roams replaces its own link now and then, but not so often in a row. */
#define DUPLICATE_TAKEOVERS	3
#define TAKEOVER_WINDOW_MS	(5 * MS_PER_MINUTE)

static struct trace_source source_of(const struct link *link)
{
	const struct session *session = link->data;

	return (struct trace_source){
		"indra", session->group_name,
		session->panel ? session->panel->code : TRACE_NO_DEVICE, &link->peer
	};
}

static void trace_link(const struct link *link, const char *what, const uint8_t *bytes,
		       size_t length, const char *note)
{
	struct trace_source source = source_of(link);

	trace_frame(&source, what, bytes, length, note);
}

static void trace_refused(const struct link *link, const struct urbus_indra_message *message,
			  const char *why)
{
	uint8_t frame[URBUS_INDRA_MAX_FRAME];
	int length = urbus_indra_encode(message, frame);

	trace_link(link, "refused", frame, length > 0 ? length : 0, why);
}

void panel_supervise(struct panel *panel)
{
	const struct item *item = item_find(panel, ITEM_PARAMETER, URBUS_INDRA_PARAMETER_HEARTBEAT);
	int64_t period = panel->group->settings.heartbeat;

	if (period && item) {
		int64_t wanted = item->parameter.wanted * MS_PER_MINUTE;

		if (item->parameter.in_flash != UNKNOWN)
			period = item->parameter.in_flash * MS_PER_MINUTE;
		if (wanted > period)
			period = wanted;
	}
	/* Two heartbeats missed, and time for the second to be late. */
	link_set_deadline(panel->link, period * 5 / 2, "its heartbeat stopped");
}

static void drop_link(struct panel *panel, const char *reason)
{
	struct session *session = panel->link->data;

	session->panel = NULL;
	link_close(panel->link, reason);
	panel->link = NULL;
}

void panel_disconnect(struct panel *panel, const char *reason)
{
	if (!panel->link)
		return;
	drop_link(panel, reason);
	log_limited(LEVEL_WARNING, "indra %s: panel %d is offline: %s", panel->group->name,
		    panel->code, reason);
	panel_event(panel, "panel.offline", json_pack("{s:s}", "reason", reason));
	delivery_ended(panel);
	waiters_review(panel);
}

/* Each report is a write to the disk, which no panel may fill. */
static bool may_report(struct panel *panel)
{
	if (loop_ms() >= panel->reports_at) {
		panel->reports_at = loop_ms() + MS_PER_MINUTE;
		panel->reports = 0;
	}
	if (panel->reports < panel->group->settings.max_reports) {
		panel->reports++;
		return true;
	}
	panel->dropped_reports++;
	return false;
}

static void note_mode(struct panel *panel, int mode)
{
	const struct command *command = &panel->command;

	if (mode != panel->mode && may_report(panel)) {
		panel_event(panel, "panel.mode",
			    json_pack("{s:s}", "mode", urbus_indra_mode_name(mode)));
		panel_wake(panel);
	}
	panel->mode = mode;
	panel->mode_is_fresh = true;
	if (mode != URBUS_INDRA_MODE_MESSAGE)
		panel->usual_mode = mode;
	if (!panel->mode_at && mode_to_restore(panel) != UNKNOWN)
		panel_wake(panel);

	if (command->state == COMMAND_SENT && command->type == URBUS_INDRA_MODE &&
	    command->value == mode)
		command_answered(panel);
}

static void note_incident(struct panel *panel, int incident)
{
	struct item *item = item_get(panel, ITEM_INCIDENT, incident);

	item->incident.reported_ms = wall_ms();
	if (!may_report(panel))
		return;
	item_save(panel, item);
	log_limited(LEVEL_WARNING, "indra %s: panel %d reports incident %d: %s", panel->group->name,
		    panel->code, incident, incident_name(incident));
	panel_event(panel, "panel.incident",
		    json_pack("{s:i, s:s}", "incident", incident, "text", incident_name(incident)));
}

static void note_climate(struct panel *panel, const struct urbus_indra_message *message)
{
	panel->temperature = panel->group->settings.signed_temperature ?
			     message->temperature : (uint8_t)message->temperature;
	panel->humidity = message->humidity;
	panel->climate_ms = wall_ms();
	if (!may_report(panel))
		return;
	store_write("INSERT INTO panel_climate VALUES (?, ?, ?, ?, ?)", panel->climate_ms,
		    panel->group->name, panel->code, panel->temperature, panel->humidity);
	panel_event(panel, "panel.climate", json_pack("{s:i, s:i}", "temperature",
						      panel->temperature, "humidity",
						      panel->humidity));
}

/* A panel may take its new code and restart before it acknowledges. */
static void follow_new_code(struct group *group, int code)
{
	const struct panel *owner = group->panels[code];

	for (int old = 0; old < PANEL_CODES && owner == group->panels[code]; old++) {
		struct panel *panel = group->panels[old];
		const struct item *change = panel ? item_find(panel, ITEM_CODE, 0) : NULL;

		if (change && change->code.was_sent && change->code.wanted == code &&
		    (!owner || (change->code.replaces && !owner->link)))
			panel_move(panel, code);
	}
}

bool panel_is_duplicated(const struct panel *panel)
{
	return panel->takeovers >= DUPLICATE_TAKEOVERS && loop_ms() < panel->takeovers_end_at;
}

static void note_takeover(struct panel *panel, const struct link *link)
{
	if (loop_ms() >= panel->takeovers_end_at)
		panel->takeovers = 0;
	panel->takeovers_end_at = loop_ms() + TAKEOVER_WINDOW_MS;
	if (++panel->takeovers != DUPLICATE_TAKEOVERS)
		return;

	panel->rivals[0] = panel->link->peer;
	panel->rivals[1] = link->peer;
	log_limited(LEVEL_WARNING, "indra %s: two panels seem to have the code %d",
		    panel->group->name, panel->code);
	panel_event(panel, "panel.duplicate", json_object());
}

static void identify(struct link *link, const struct urbus_indra_message *message)
{
	struct session *session = link->data;
	char address[ADDRESS_TEXT_SIZE];
	struct group *group = link->owner;
	struct panel *panel;
	struct item *known;

	follow_new_code(group, message->panel);
	if (session->panel && session->panel->code != message->panel) {
		link_close(link, "it claimed another code");
		return;
	}
	if (session->panel) {
		delivery_ended(session->panel);
		note_mode(session->panel, message->mode);
		return;
	}

	panel = panel_get(group, message->panel);
	if (panel->link)
		note_takeover(panel, link);
	panel_disconnect(panel, "it has connected again");
	known = item_get(panel, ITEM_KNOWN, 0);
	if (known->known.never_seen) {
		known->known.never_seen = false;
		item_save(panel, known);
	}

	session->panel = panel;
	panel->link = link;
	panel->mode = message->mode;
	note_mode(panel, message->mode);
	panel_event(panel, "panel.online",
		    json_pack("{s:s, s:s}", "address", format_address(&link->peer, address), "mode",
			      urbus_indra_mode_name(message->mode)));
	panel_restore(panel);
}

static void handle(struct panel *panel, const struct urbus_indra_message *message)
{
	const struct command *command = &panel->command;

	switch (message->type) {
	case URBUS_INDRA_HEARTBEAT:
	case URBUS_INDRA_MODE_CHANGED:
		note_mode(panel, message->mode);
		break;
	case URBUS_INDRA_ACK:
		if (command->state == COMMAND_SENT && command->type != URBUS_INDRA_MODE &&
		    command->type == (URBUS_INDRA_TO_PANEL | message->command))
			command_answered(panel);
		else
			trace_refused(panel->link, message, "no such command awaits an answer");
		break;
	case URBUS_INDRA_INCIDENT:
		note_incident(panel, message->incident);
		break;
	case URBUS_INDRA_CLIMATE:
		note_climate(panel, message);
		break;
	default:
		break;
	}
	panel->heard_ms = wall_ms();
	panel_supervise(panel);
}

static void opened(struct link *link)
{
	struct session *session = must_have(calloc(1, sizeof(*session)));
	const struct group *group = link->owner;

	memcpy(session->group_name, group->name, sizeof(group->name));
	link->data = session;
	trace_link(link, "link", NULL, 0, "connected");
}

static void received(struct link *link, const uint8_t *bytes, size_t length)
{
	struct session *session = link->data;
	struct refusals refusals = { source_of(link), .is_logged = &session->refusal_is_logged };
	struct urbus_indra_message message;

	trace_link(link, "in", bytes, length, NULL);
	while (!link->closing &&
	       urbus_indra_next_explain(&session->framer, URBUS_INDRA_FROM_PANEL, &bytes, &length,
					&message, trace_refusal, &refusals)) {
		trace_flush_noise(&refusals);
		refusals.explained = 0;
		if (message.type == URBUS_INDRA_IDENTIFY)
			identify(link, &message);
		if (session->panel)
			handle(session->panel, &message);
		else
			trace_refused(link, &message, "the panel has not identified itself");
	}
	trace_flush_noise(&refusals);
}

static void sent(struct link *link, const uint8_t *bytes, size_t length)
{
	trace_link(link, "out", bytes, length, NULL);
}

/* The link's group may be gone by now; if so, its session has no panel. */
static void closed(struct link *link, const char *reason)
{
	struct session *session = link->data;

	if (session)
		trace_link(link, "link", NULL, 0, reason);
	if (session && session->panel)
		panel_disconnect(session->panel, reason);
	free(session);
}

const struct link_ops panel_link_ops = {
	.opened = opened, .received = received, .sent = sent, .closed = closed,
};
