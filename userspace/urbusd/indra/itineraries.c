// SPDX-License-Identifier: GPL-2.0-only
/* The methods for itineraries and their estimates. */
#include <string.h>
#include <sys/param.h>

#include "indra/panel.h"

/* How long an estimate in seconds outlives the arrival that it foretold. */
#define ARRIVAL_GRACE_MS	MS_PER_MINUTE
/* A time of day up to this long ago has passed. An earlier one is tomorrow's. */
#define PASSED_MS		(6 * MS_PER_HOUR)
/* Beside the panel's own formats: the line has no estimate. */
#define FORMAT_CLEAR		(URBUS_INDRA_DIVERTED + 1)

static struct item *find_itinerary(const struct target *target, json_int_t code)
{
	const struct panel *panel = target->group->panels[target->code];
	struct item *item = panel ? item_find(panel, ITEM_ITINERARY, (int)code) : NULL;

	return item && !item->removed ? item : NULL;
}

static bool check_known(struct call *call, const struct target *target, json_int_t code)
{
	if (!call_check_range(call, "itinerary", code, 0, UINT16_MAX))
		return false;
	if (find_itinerary(target, code))
		return true;
	call_fail(call, RPC_NOT_FOUND, "panel %d has no itinerary %d; add it, with its text",
		  target->code, (int)code);
	return false;
}

static bool check_room(struct call *call, const struct panel *panel, int code)
{
	int others = 0;

	for (struct item *item = item_first(panel, ITEM_ITINERARY); item; item = item_next(item))
		others += item->key != code;
	if (others >= MAX_ITINERARIES)
		call_fail(call, RPC_BUSY, "a panel can have %d itineraries; remove one",
			  MAX_ITINERARIES);
	return others < MAX_ITINERARIES;
}

/* Returns whether that is a change. */
static bool replace_text(char **place, const char *text)
{
	if (!text || !strcmp(*place ? *place : "", text))
		return false;
	item_set_text(place, text);
	return true;
}

/* Returns the step that the change needs. */
static unsigned int set_incident(struct item *item, const char *text, int64_t minutes)
{
	item->itinerary.incident_until_ms = minutes ? wall_ms() + minutes * MS_PER_MINUTE : 0;
	return replace_text(&item->itinerary.incident, text) ? STEP_INCIDENT : 0;
}

void end_timed_incidents(struct panel *panel)
{
	for (struct item *item = item_first(panel, ITEM_ITINERARY); item; item = item_next(item)) {
		int64_t until_ms = item->itinerary.incident_until_ms;

		if (until_ms && until_ms <= wall_ms())
			item_changed(panel, item, set_incident(item, "", 0));
	}
}

static bool check_minutes(struct call *call, json_int_t minutes, const char *incident)
{
	if (!minutes || (incident && *incident))
		return call_check_range(call, "minutes", minutes, 0, MAX_MINUTES);
	call_fail(call, RPC_INVALID_PARAMS, "minutes goes with an incident");
	return false;
}

void set_itinerary(struct call *call, json_t *params)
{
	const char *text = NULL, *incident = NULL;
	unsigned int steps = 0;
	struct target target;
	int hidden = UNKNOWN;
	struct panel *panel;
	struct item *item;
	json_int_t code, minutes = 0;

	if (!take_target(call, params, &target) ||
	    !call_unpack(call, "{s:I, s?s, s?b, s?s, s?I}", "itinerary", &code, "text", &text,
			 "hidden", &hidden, "incident", &incident, "minutes", &minutes) ||
	    !check_minutes(call, minutes, incident) ||
	    !call_check_range(call, "itinerary", code, 0, UINT16_MAX) ||
	    !check_text(call, target.group, URBUS_INDRA_ITINERARY, text) ||
	    !check_text(call, target.group, URBUS_INDRA_ITINERARY, incident) ||
	    (!text && !check_known(call, &target, code)))
		return;
	if (text && !*text) {
		call_fail(call, RPC_INVALID_PARAMS, "an itinerary's text cannot be empty");
		return;
	}
	panel = panel_get(target.group, target.code);
	if (!check_room(call, panel, (int)code))
		return;

	if (!item_find(panel, ITEM_TABLE, 0))
		item_changed(panel, item_get(panel, ITEM_TABLE, 0), STEP_WRITE);
	item = item_get(panel, ITEM_ITINERARY, (int)code);
	if (item->removed) {
		/* The panel may still have the old one, with its incident. */
		item->removed = false;
		item->steps = STEP_WRITE | STEP_INCIDENT;
	}
	if (replace_text(&item->text, text))
		steps |= STEP_WRITE;
	if (incident)
		steps |= set_incident(item, incident, minutes);
	if (hidden != UNKNOWN)
		item->itinerary.hidden = hidden;
	item_changed(panel, item, steps);
	answer_about_text(call, panel, item, incident && *incident ? incident : text);
}

void remove_itinerary(struct call *call, json_t *params)
{
	struct target target;
	struct panel *panel;
	struct item *item;
	json_int_t code;

	if (!take_target(call, params, &target) ||
	    !call_unpack(call, "{s:I}", "itinerary", &code) || !check_known(call, &target, code))
		return;
	panel = target.group->panels[target.code];
	item = find_itinerary(&target, code);

	/* A panel that connects has its whole table erased. */
	if (panel->link) {
		item->removed = true;
		item->itinerary.hidden = false;
		item->itinerary.expires = 0;
		item->steps = 0;
		set_incident(item, "", 0);
		item_changed(panel, item, STEP_REMOVE);
	} else {
		item_delete(panel, item);
	}
	answer_when_delivered(call, panel, ITEM_ITINERARY, (int)code);
}

void clear_itineraries(struct call *call, json_t *params)
{
	struct target target;
	struct panel *panel;

	if (!take_target(call, params, &target) || !call_unpack(call, "{}"))
		return;
	panel = panel_get(target.group, target.code);
	items_delete(panel, ITEM_ITINERARY);
	item_changed(panel, item_get(panel, ITEM_TABLE, 0), STEP_WRITE);
	answer_when_delivered(call, panel, ITEM_TABLE, 0);
}

static bool read_value(json_t *value, struct urbus_indra_estimate *estimate)
{
	const char *text = json_string_value(value);
	json_int_t seconds = json_integer_value(value);
	struct tm time = {};

	if (estimate->format == URBUS_INDRA_IN_SECONDS) {
		estimate->value = seconds;
		return json_is_integer(value) && seconds >= 0 && seconds <= UINT16_MAX;
	}
	if (estimate->format != URBUS_INDRA_AT_TIME)
		return json_is_true(value);
	text = text ? strptime(text, "%H:%M", &time) : NULL;
	estimate->value = time.tm_hour << 8 | time.tm_min;
	return text && !*text;
}

static bool read_estimate(struct call *call, const struct target *target, json_t *entry,
			  struct urbus_indra_estimate *estimate)
{
	json_t *code = json_object_get(entry, "itinerary");

	for (int format = 0; format_names[format]; format++) {
		json_t *value = json_object_get(entry, format_names[format]);

		*estimate = (struct urbus_indra_estimate){ json_integer_value(code), format, 0 };
		if (json_is_integer(code) && json_object_size(entry) == 2 &&
		    read_value(value, estimate))
			return check_known(call, target, json_integer_value(code));
	}
	call_fail(call, RPC_INVALID_PARAMS, "an estimate has its itinerary and one of: %s",
		  "seconds (0 to 65535), time (HH:MM), cancelled, diverted, clear");
	return false;
}

/* The time until the arrival. Negative in its last minute, and less still once it has passed. */
static int64_t arrival_in(const struct group *group, const struct urbus_indra_estimate *estimate)
{
	int64_t now_ms = wall_ms(), ahead_ms;
	struct tm now = panel_time(group, now_ms);

	if (estimate->format == URBUS_INDRA_IN_SECONDS)
		return estimate->value * MS_PER_SECOND;
	if (estimate->format != URBUS_INDRA_AT_TIME)
		return estimate->format * MS_PER_DAY;

	ahead_ms = ((estimate->value >> 8) - now.tm_hour) * MS_PER_HOUR +
		   ((estimate->value & 0xff) - now.tm_min) * MS_PER_MINUTE - now_ms % MS_PER_MINUTE;
	return (ahead_ms + MS_PER_DAY + PASSED_MS) % MS_PER_DAY - PASSED_MS;
}

/* Orders the estimates of one line: arrivals, cancelled, diverted, clear, and what has passed. */
static int64_t order_of(const struct group *group, const struct urbus_indra_estimate *estimate)
{
	int64_t ms = arrival_in(group, estimate);

	return ms + ARRIVAL_GRACE_MS > 0 ? ms : INT64_MAX;
}

static void give_estimate(struct panel *panel, const struct urbus_indra_estimate *estimate,
			  int64_t ttl_ms, bool lasts)
{
	struct item *item = item_find(panel, ITEM_ITINERARY, estimate->itinerary);
	bool lasted = item->itinerary.expires == UNTIL_CLEARED;
	bool is_changed = item->itinerary.format != estimate->format;

	ttl_ms = MIN(ttl_ms, arrival_in(panel->group, estimate) + ARRIVAL_GRACE_MS);
	if (estimate->format == FORMAT_CLEAR || ttl_ms <= 0) {
		lasts = false;
		item->itinerary.expires = 0;
		item->steps &= ~STEP_ESTIMATE;
		item->missed &= ~STEP_HIDE;
	} else {
		lasts &= estimate->format >= URBUS_INDRA_CANCELLED;
		item->itinerary.format = estimate->format;
		item->itinerary.estimate = estimate->value;
		item->itinerary.given = loop_ms();
		item->itinerary.expires = lasts ? UNTIL_CLEARED : loop_ms() + ttl_ms;
		item->steps |= STEP_ESTIMATE;
	}
	if (lasts != lasted || (lasts && is_changed))
		item_save(panel, item);
}

/* A panel has one estimate for a line, which is to be the soonest. Returns how many are left. */
static size_t keep_soonest(const struct group *group, struct urbus_indra_estimate *estimates,
			   size_t count)
{
	size_t kept = 0;

	for (size_t i = 0; i < count; i++) {
		size_t place = 0;

		while (place < kept && estimates[place].itinerary != estimates[i].itinerary)
			place++;
		if (place == kept)
			estimates[kept++] = estimates[i];
		else if (order_of(group, &estimates[i]) < order_of(group, &estimates[place]))
			estimates[place] = estimates[i];
	}
	return kept;
}

void set_estimates(struct call *call, json_t *params)
{
	struct urbus_indra_estimate estimates[MAX_ITINERARIES];
	struct target target;
	struct panel *panel;
	int lasts = false;
	json_int_t ttl = 0;
	json_t *entries, *answer;
	size_t count;

	if (!take_target(call, params, &target) ||
	    !call_unpack(call, "{s:o, s?I, s?b}", "estimates", &entries, "ttl", &ttl,
			 "until_cleared", &lasts) ||
	    !call_check_range(call, "ttl", ttl, 0, MS_PER_DAY / MS_PER_SECOND))
		return;
	count = json_array_size(entries);
	if (!count || count > MAX_ITINERARIES) {
		call_fail(call, RPC_INVALID_PARAMS, "estimates is a list of 1 to %d",
			  MAX_ITINERARIES);
		return;
	}
	for (size_t i = 0; i < count; i++)
		if (!read_estimate(call, &target, json_array_get(entries, i), &estimates[i]))
			return;

	panel = target.group->panels[target.code];
	count = keep_soonest(target.group, estimates, count);
	for (size_t i = 0; i < count; i++)
		give_estimate(panel, &estimates[i],
			      ttl ? ttl * MS_PER_SECOND : target.group->settings.estimate_ttl,
			      lasts);
	panel_wake(panel);

	/* Only what lasts is stored, so the others need not wait for the disk. */
	answer = panel_answer(panel, panel->link ? "queued" : "pending");
	if (store_is_awaited(&panel->commit))
		call_reply_when_stored(call, answer);
	else
		call_reply(call, answer);
}
