// SPDX-License-Identifier: GPL-2.0-only
/* Free messages: to one panel, to all, or to those of a line. */
#include <string.h>

#include "indra/panel.h"
#include "text/values.h"

/* The panels that "all" stands for. A NULL @group is every group, and a NULL @line every line. */
struct audience {
	const struct group *group;
	const char *line;
	/* No itinerary's text begins with @line, so it is taken for an itinerary's code. */
	bool by_code;
};

struct item *start_message(struct panel *panel, int64_t minutes, unsigned int step)
{
	struct item *message = item_get(panel, ITEM_MESSAGE, 0);
	struct item *mode = item_find(panel, ITEM_MODE, 0);

	if (mode)
		mode->steps = 0;
	message->message.in_force = true;
	message->held = step == STEP_RECALL;
	message->message.until_ms = minutes ? wall_ms() + minutes * MS_PER_MINUTE : 0;
	item_changed(panel, message, step);
	return message;
}

struct item *enter_mode(struct panel *panel, int mode, bool permanent)
{
	struct item *message = message_in_force(panel), *item = item_get(panel, ITEM_MODE, 0);

	if (message) {
		message->message.in_force = false;
		message->steps = 0;
		item_changed(panel, message, 0);
	}
	item->removed = false;
	item->mode.wanted = mode;
	item->mode.permanent = permanent;
	item_changed(panel, item, STEP_WRITE);
	return item;
}

static struct item *show_text(struct panel *panel, const char *text, int64_t minutes)
{
	item_set_text(&item_get(panel, ITEM_MESSAGE, 0)->text, text);
	return start_message(panel, minutes, STEP_WRITE);
}

static void leave_message(struct panel *panel)
{
	const struct item *mode = ordered_mode(panel);

	if (mode)
		enter_mode(panel, mode->mode.wanted, mode->mode.permanent);
	else
		enter_mode(panel, item_first(panel, ITEM_ITINERARY) ? URBUS_INDRA_MODE_INFORMATION :
			   URBUS_INDRA_MODE_STANDBY, false);
}

static bool is_in(const struct audience *audience, const struct panel *panel)
{
	size_t length = audience->line ? strlen(audience->line) : 0;
	int64_t code = UNKNOWN;

	if (!panel || (audience->group && panel->group != audience->group))
		return false;
	if (audience->by_code && !parse_integer(audience->line, &code))
		return false;
	for (struct item *item = item_first(panel, ITEM_ITINERARY); item && length;
	     item = item_next(item)) {
		const char *text = item->text ?: "";

		if (!item->removed &&
		    (audience->by_code ? item->key == code :
		     !strncasecmp(text, audience->line, length) && strchr(" :", text[length])))
			return true;
	}
	return !audience->line;
}

/* Starts from a NULL @after. */
static struct panel *next_in(const struct audience *audience, const struct panel *after)
{
	struct group *group = after ? after->group : TAILQ_FIRST(&groups);

	for (int code = after ? after->code + 1 : 0; group; code = 0) {
		for (; code < PANEL_CODES; code++)
			if (is_in(audience, group->panels[code]))
				return group->panels[code];
		group = TAILQ_NEXT(group, entry);
	}
	return NULL;
}

static bool is_for_all(json_t *params)
{
	return !strcmp(json_get_string(params, "panel") ?: "", "all");
}

static bool take_audience(struct call *call, json_t *params, struct audience *audience,
			  json_t *kept)
{
	const char *name = NULL;

	if (json_unpack(kept, "{s?s, s?s}", "group", &name, "line", &audience->line)) {
		call_fail(call, RPC_INVALID_PARAMS, "'group' and 'line' must be strings");
		return false;
	}
	json_object_del(params, "group");
	json_object_del(params, "line");
	json_object_del(params, "panel");
	audience->group = name ? find_group(call, name) : NULL;
	if (name && !audience->group)
		return false;

	audience->by_code = audience->line && !next_in(audience, NULL);
	if (next_in(audience, NULL))
		return true;
	call_fail(call, RPC_NOT_FOUND, "no panel %s%.100s",
		  audience->line ? "has the line " : "has connected yet", audience->line ?: "");
	return false;
}

/* Ends their messages if there is no @text. It does not wait for the slowest of a city's panels. */
static void tell_all(struct call *call, const struct audience *audience, const char *text,
		     int64_t minutes)
{
	json_t *result = json_pack("{s:[]}", "panels");
	struct panel *panel = NULL;

	while ((panel = next_in(audience, panel))) {
		if (!text && !message_in_force(panel))
			continue;
		if (text)
			show_text(panel, text, minutes);
		else
			leave_message(panel);
		describe_text(panel->group, text, result);
		json_array_append_new(json_object_get(result, "panels"),
				      panel_answer(panel, panel->link ? "queued" : "pending"));
	}
	call_reply_when_stored(call, result);
}

static bool take_message(struct call *call, const char **text, json_int_t *minutes)
{
	if (!call_unpack(call, "{s:s, s?I}", "text", text, "minutes", minutes) ||
	    !call_check_range(call, "minutes", *minutes, 0, MAX_MINUTES))
		return false;
	if (**text)
		return true;
	call_fail(call, RPC_INVALID_PARAMS, "the text is empty; use end-message");
	return false;
}

static void address_all(struct call *call, json_t *params, bool has_text)
{
	/* The line's name is taken out of the parameters, and must outlive that. */
	json_t *kept = json_copy(params);
	struct audience audience = {};
	const struct panel *panel = NULL;
	const char *text = NULL;
	json_int_t minutes = 0;
	bool good = take_audience(call, params, &audience, kept) &&
		    (has_text ? take_message(call, &text, &minutes) : call_unpack(call, "{}"));

	while (good && (panel = next_in(&audience, panel)))
		good = check_text(call, panel->group, URBUS_INDRA_MESSAGE, text);
	if (good)
		tell_all(call, &audience, text, minutes);
	json_decref(kept);
}

void set_message(struct call *call, json_t *params)
{
	json_int_t minutes = 0;
	struct target target;
	struct panel *panel;
	const char *text;

	if (is_for_all(params)) {
		address_all(call, params, true);
	} else if (take_target(call, params, &target) && take_message(call, &text, &minutes) &&
		   check_text(call, target.group, URBUS_INDRA_MESSAGE, text)) {
		panel = panel_get(target.group, target.code);
		answer_about_text(call, panel, show_text(panel, text, minutes), text);
	}
}

void end_message(struct call *call, json_t *params)
{
	struct panel *panel;

	if (is_for_all(params)) {
		address_all(call, params, false);
		return;
	}
	panel = take_panel(call, params, false);
	if (!panel)
		return;
	leave_message(panel);
	answer_when_delivered(call, panel, ITEM_MODE, 0);
}
