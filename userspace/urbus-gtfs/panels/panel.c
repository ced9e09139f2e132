// SPDX-License-Identifier: GPL-2.0-only
/*
 * A panel's itineraries, incidents, message and mode. The operator may change any of them at any
 * time, so each edit is made straight after a reading of what the daemon has.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "panels/panel.h"
#include "service/state.h"
#include "system/clock.h"

#define READ_PERIOD_MS		(15 * MS_PER_SECOND)
/* While an alert waits for the operator's own text to end. */
#define WAITING_PERIOD_MS	(2 * MS_PER_SECOND)
/* An idle row costs two frames at each reconnection, and a new one costs three. */
#define IDLE_ROW_MS		(2 * MS_PER_HOUR)
/* An alert is given for a limited time, so that it ends if this program dies. */
#define ALERT_MINUTES		30
#define RENEW_ALERT_MS		(25 * MS_PER_MINUTE)
#define MOST_EDITS		(CODES + MAX_ROWS + 2)

static void set_text(char **place, const char *text)
{
	free(*place);
	*place = text && *text ? must_have(strdup(text)) : NULL;
}

static void clear_row(struct row *row)
{
	free(row->text);
	free(row->incident);
	*row = (struct row){};
}

static struct row *row_at(struct panel *panel, size_t index)
{
	panel->row_count = MAX(panel->row_count, index + 1);
	return &panel->rows[index];
}

struct row *panel_row(struct panel *panel, const char *text)
{
	for (size_t i = 0; i < panel->row_count; i++)
		if (panel->rows[i].text && !strcmp(panel->rows[i].text, text))
			return &panel->rows[i];
	return NULL;
}

void panel_reset(struct panel *panel)
{
	for (size_t i = 0; i < panel->row_count; i++)
		clear_row(&panel->rows[i]);
	free(panel->message);
	json_decref(panel->reading);
	*panel = (struct panel){ .layout = panel->layout };
}

static void take_itinerary(struct row *row, json_t *itinerary)
{
	const char *text = json_get_string(itinerary, "text");

	if (!row->text || !look_alike(row->text, text)) {
		clear_row(row);
		set_text(&row->text, text);
		row->used_ms = monotonic_ms();
		/* One that an earlier run left matches no departure, so is replaced or cleared. */
		if (json_get_string(itinerary, "estimate"))
			row->sent = (struct estimate){ STATUS_LEFT, .expires_ms = INT64_MAX };
	}
	set_text(&row->incident, json_get_string(itinerary, "incident"));
}

static void take_reading(struct panel *panel)
{
	json_t *itineraries = json_object_get(panel->reading, "itineraries");
	const char *mode = json_get_string(panel->reading, "wanted_mode");
	bool is_there[CODES] = {};

	for (size_t i = 0; i < json_array_size(itineraries); i++) {
		json_t *itinerary = json_array_get(itineraries, i);
		json_int_t index = json_get_integer(itinerary, "itinerary") - FIRST_CODE;

		if (index < 0 || index >= CODES)
			continue;
		is_there[index] = true;
		take_itinerary(row_at(panel, index), itinerary);
	}
	for (size_t i = 0; i < panel->row_count; i++)
		if (!is_there[i])
			clear_row(&panel->rows[i]);

	set_text(&panel->message, json_get_string(panel->reading, "message"));
	panel->mode = !mode ? MODE_NEVER_ORDERED :
		      !strcmp(mode, "information") ? MODE_INFORMATION : MODE_OPERATORS;
	json_decref(panel->reading);
	panel->reading = NULL;
	panel->is_known = true;
	panel->is_being_read = false;
	panel->read_at_ms = monotonic_ms() + READ_PERIOD_MS;
}

/* One pass over a panel. Unless @is_real, it only counts the edits that are needed. */
struct editing {
	struct panel *panel;
	const struct plan *plan;
	int64_t now;
	bool is_real, is_waiting;
	size_t edits;
};

static bool may_edit(struct editing *editing)
{
	editing->edits++;
	return editing->is_real;
}

static void edit(struct editing *editing, const char *method, json_t *params)
{
	daemon_call(editing->panel, CALL_EDIT, method, params);
}

/* Whether @shown, an incident or a message, should give way to @wanted. Either may be NULL. */
static bool must_change(struct editing *editing, const char *shown, const char *wanted)
{
	if (look_alike(shown, wanted))
		return false;
	if (!shown || state_has_text(shown))
		return true;
	editing->is_waiting |= !!wanted;
	return false;
}

static bool needs_renewal(const char *shown, const char *wanted, int64_t renew_ms)
{
	return wanted && look_alike(shown, wanted) && state_has_text(wanted) &&
	       monotonic_ms() >= renew_ms;
}

/* Leaves the row's text as it is if @text is NULL. */
static void send_row(struct editing *editing, struct row *row, const char *text,
		     const char *incident)
{
	if (incident)
		state_add_text(incident);
	edit(editing, "panel.itinerary",
	     json_pack("{s:i, s:s*, s:s, s:i}", "itinerary", code_of_row(editing->panel, row),
		       "text", text, "incident", incident ?: "", "minutes",
		       incident ? ALERT_MINUTES : 0));
	set_text(&row->incident, incident);
	row->renew_incident_ms = monotonic_ms() + RENEW_ALERT_MS;
}

static void edit_incident(struct editing *editing, struct row *row, const char *wanted)
{
	if ((needs_renewal(row->incident, wanted, row->renew_incident_ms) ||
	     must_change(editing, row->incident, wanted)) && may_edit(editing))
		send_row(editing, row, NULL, wanted);
}

static void remove_row(struct editing *editing, struct row *row)
{
	edit(editing, "panel.remove-itinerary",
	     json_pack("{s:i}", "itinerary", code_of_row(editing->panel, row)));
	clear_row(row);
}

/* A free place, or else that of the row that has been idle longest. */
static struct row *make_room(struct editing *editing)
{
	struct panel *panel = editing->panel;
	struct row *idlest = row_at(panel, 0);

	for (size_t i = 0; i < CODES; i++) {
		if (i == panel->row_count || !panel->rows[i].text)
			return row_at(panel, i);
		if (panel->rows[i].used_ms < idlest->used_ms)
			idlest = &panel->rows[i];
	}
	remove_row(editing, idlest);
	return idlest;
}

static void add_row(struct editing *editing, const struct planned_row *planned)
{
	struct row *row = make_room(editing);

	set_text(&row->text, planned->text);
	row->used_ms = monotonic_ms();
	send_row(editing, row, row->text, planned->incident);
}

static void edit_rows(struct editing *editing)
{
	const struct planned_row *planned[CODES] = {}, *rows = editing->plan->rows;
	struct panel *panel = editing->panel;

	for (size_t i = 0; i < editing->plan->count; i++) {
		struct row *row = panel_row(panel, rows[i].text);

		if (row) {
			planned[row - panel->rows] = &rows[i];
			row->used_ms = monotonic_ms();
		}
	}
	for (size_t i = 0; i < panel->row_count; i++) {
		struct row *row = &panel->rows[i];

		if (row->text)
			edit_incident(editing, row, planned[i] ? planned[i]->incident : NULL);
		if (row->text && !row->incident && monotonic_ms() - row->used_ms > IDLE_ROW_MS &&
		    may_edit(editing))
			remove_row(editing, row);
	}
	for (size_t i = 0; i < editing->plan->count; i++)
		if (!panel_row(panel, rows[i].text) && may_edit(editing))
			add_row(editing, &rows[i]);
}

static void send_message(struct editing *editing)
{
	const struct plan *plan = editing->plan;
	int64_t minutes = plan->message_until ? (plan->message_until - editing->now) / MINUTE + 1 :
						ALERT_MINUTES;

	state_add_text(plan->message);
	edit(editing, "panel.message", json_pack("{s:s, s:i}", "text", plan->message, "minutes",
						 (int)MAX(MIN(minutes, ALERT_MINUTES), 1)));
	editing->panel->renew_message_ms = monotonic_ms() + RENEW_ALERT_MS;
}

/* A mode that the operator has ordered stands, like a message of theirs. */
static void edit_message_and_mode(struct editing *editing)
{
	struct panel *panel = editing->panel;
	const char *wanted = panel->mode == MODE_OPERATORS ? NULL : given(editing->plan->message);
	bool renews = needs_renewal(panel->message, wanted, panel->renew_message_ms);

	/* Ordering a mode would end a message. */
	if (panel->mode == MODE_NEVER_ORDERED && !panel->message && !is_stopping &&
	    may_edit(editing)) {
		edit(editing, "panel.mode", json_pack("{s:s}", "mode", "information"));
		panel->mode = MODE_INFORMATION;
	}
	if ((!renews && !must_change(editing, panel->message, wanted)) || !may_edit(editing))
		return;
	if (wanted)
		send_message(editing);
	else
		edit(editing, "panel.end-message", json_object());
	set_text(&panel->message, wanted);
}

void panel_update(struct panel *panel, const struct plan *plan, int64_t now)
{
	struct editing editing = { .panel = panel, .plan = plan, .now = now };
	bool can_edit = monotonic_ms() >= panel->edit_at_ms && daemon_has_room(MOST_EDITS);
	bool is_fresh = panel->reading;

	if (is_fresh)
		take_reading(panel);
	editing.is_real = is_fresh && can_edit;
	if (panel->is_known) {
		edit_rows(&editing);
		edit_message_and_mode(&editing);
		send_estimates(panel, plan, now);
	}

	if (is_fresh && !editing.edits)
		*panel->failure.text = '\0';
	if (editing.is_waiting)
		panel->read_at_ms = MIN(panel->read_at_ms, monotonic_ms() + WAITING_PERIOD_MS);
	if (!is_fresh && !panel->is_being_read &&
	    (monotonic_ms() >= panel->read_at_ms || (editing.edits && can_edit))) {
		panel->is_being_read = true;
		daemon_call(panel, CALL_READING, "panel.show", json_object());
	}
}
