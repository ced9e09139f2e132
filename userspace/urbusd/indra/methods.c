// SPDX-License-Identifier: GPL-2.0-only
/* The panel.* methods. Each checks all that it is given before it changes anything. */
#include <string.h>

#include "indra/panel.h"

/* Returns its index, or -1 after failing the call. */
static int choose(struct call *call, const char *text, const char *const *names,
		  const char *refusal)
{
	for (int i = 0; names[i]; i++)
		if (!strcasecmp(text, names[i]))
			return i;
	call_fail(call, RPC_INVALID_PARAMS, "%s, not '%.100s'", refusal, text);
	return -1;
}

static void order(struct call *call, struct panel *panel, struct item *item, unsigned int steps)
{
	item_changed(panel, item, steps);
	answer_when_delivered(call, panel, item->kind, item->key);
}

static void list_panels(struct call *call, json_t *params)
{
	const struct group *only = NULL;
	const char *name = NULL;
	json_t *items;
	const struct group *group;

	(void)params;
	if (!call_unpack(call, "{s?s}", "group", &name))
		return;
	if (name) {
		only = find_group(call, name);
		if (!only)
			return;
	}
	items = json_array();
	TAILQ_FOREACH(group, &groups, entry)
		if (!only || group == only)
			list_group(group, items);
	call_reply(call, json_pack("{s:o}", "panels", items));
}

static void show_panel(struct call *call, json_t *params)
{
	const struct panel *panel = take_panel(call, params, false);

	if (panel)
		call_reply(call, panel_details(panel));
}

static void set_standby(struct call *call, json_t *params)
{
	struct target target;
	struct panel *panel;
	struct item *item;
	const char *text;

	if (!take_target(call, params, &target) || !call_unpack(call, "{s:s}", "text", &text) ||
	    !check_text(call, target.group, URBUS_INDRA_STANDBY, text))
		return;
	panel = panel_get(target.group, target.code);
	item = item_get(panel, ITEM_STANDBY, 0);
	item_set_text(&item->text, text);
	item_changed(panel, item, STEP_WRITE);
	answer_about_text(call, panel, item, text);
}

static void recall_message(struct call *call, struct panel *panel, json_int_t minutes)
{
	const struct item *message = panel ? item_find(panel, ITEM_MESSAGE, 0) : NULL;

	if (message)
		answer_about_text(call, panel,
				  start_message(panel, minutes,
						message->held ? STEP_RECALL : STEP_WRITE), NULL);
	else
		call_fail(call, RPC_NOT_FOUND, "the panel has had no free message; send one");
}

static void order_mode(struct call *call, struct panel *panel, int mode, bool permanent)
{
	enter_mode(panel, mode, permanent);
	answer_when_delivered(call, panel, ITEM_MODE, 0);
}

static void set_mode(struct call *call, json_t *params)
{
	const char *name, *names[URBUS_INDRA_MODE_MESSAGE + 2];
	int permanent = false, mode;
	json_int_t minutes = 0;
	struct target target;

	if (!take_target(call, params, &target) ||
	    !call_unpack(call, "{s:s, s?b, s?I}", "mode", &name, "permanent", &permanent, "minutes",
			 &minutes) || !call_check_range(call, "minutes", minutes, 0, MAX_MINUTES))
		return;
	for (size_t i = 0; i < sizeof(names) / sizeof(names[0]); i++)
		names[i] = urbus_indra_mode_name(i);
	mode = choose(call, name, names, "a mode is standby, presentation, information or message");
	if (mode < 0)
		return;

	if ((permanent && mode != URBUS_INDRA_MODE_PRESENTATION) ||
	    (minutes && mode != URBUS_INDRA_MODE_MESSAGE))
		call_fail(call, RPC_INVALID_PARAMS,
			  "permanent goes only with presentation, and minutes only with message");
	else if (mode == URBUS_INDRA_MODE_MESSAGE)
		recall_message(call, target.group->panels[target.code], minutes);
	else
		order_mode(call, panel_get(target.group, target.code), mode, permanent);
}

static void set_predefined(struct call *call, json_t *params)
{
	const char *text = NULL;
	struct target target;
	struct panel *panel;
	int visible = true;
	struct item *item;
	json_int_t index;

	if (!take_target(call, params, &target) ||
	    !call_unpack(call, "{s:I, s?s, s?b}", "index", &index, "text", &text, "visible",
			 &visible) || !call_check_range(call, "index", index, 1, UINT8_MAX) ||
	    !check_text(call, target.group, URBUS_INDRA_PREDEFINED, text))
		return;
	panel = panel_get(target.group, target.code);
	item = item_get(panel, ITEM_PREDEFINED, (int)index);
	if (!text && visible && item->predefined.erased) {
		call_fail(call, RPC_FAILED, "message %d was erased; give it a text", item->key);
		return;
	}

	if (text) {
		item_set_text(&item->text, text);
		item->predefined.erased = !*text;
	}
	item->predefined.visible = visible && !item->predefined.erased;
	item_changed(panel, item, STEP_WRITE);
	answer_about_text(call, panel, item, text);
}

static void clear_predefined(struct call *call, json_t *params)
{
	struct panel *panel = take_panel(call, params, true);

	if (!panel)
		return;
	items_delete(panel, ITEM_PREDEFINED);
	order(call, panel, item_get(panel, ITEM_PREDEFINED, 0), STEP_WRITE);
}

static void set_parameter(struct call *call, json_t *params)
{
	struct target target;
	int force = false, key;
	struct panel *panel;
	struct item *item;
	const char *name;
	json_int_t value;
	bool is_percent;

	if (!take_target(call, params, &target) ||
	    !call_unpack(call, "{s:s, s:I, s?b}", "name", &name, "value", &value, "force", &force))
		return;
	/* The code has a method of its own. */
	key = 1 + choose(call, name, parameter_names + 1,
			 "a parameter is brightness, heartbeat or climate");
	is_percent = key == URBUS_INDRA_PARAMETER_BRIGHTNESS;
	if (!key || !call_check_range(call, name, value, !is_percent, is_percent ? 100 : UINT8_MAX))
		return;

	panel = panel_get(target.group, target.code);
	item = item_get(panel, ITEM_PARAMETER, key);
	item->parameter.wanted = (int)value;
	if (force)
		item->parameter.in_flash = UNKNOWN;
	item->steps = 0;
	order(call, panel, item, value != item->parameter.in_flash ? STEP_WRITE : 0);
}

static void change_code(struct call *call, struct panel *panel, int code, bool replaces)
{
	if (panel->command.state == COMMAND_SENT && panel->command.kind == ITEM_CODE) {
		call_fail(call, RPC_BUSY, "a change of code is under way; wait for it to end");
		return;
	}

	items_delete(panel, ITEM_CODE);
	if (code != panel->code) {
		struct item *item = item_get(panel, ITEM_CODE, URBUS_INDRA_PARAMETER_CODE);

		item->code.wanted = code;
		item->code.replaces = replaces;
		item_changed(panel, item, STEP_WRITE);
	}
	answer_when_delivered(call, panel, ITEM_CODE, URBUS_INDRA_PARAMETER_CODE);
}

static void set_code(struct call *call, json_t *params)
{
	struct target target;
	json_int_t code;

	if (!take_target(call, params, &target) || !call_unpack(call, "{s:I}", "code", &code) ||
	    !call_check_range(call, "code", code, 0, PANEL_CODES - 1))
		return;
	if (code != target.code && target.group->panels[code])
		call_fail(call, RPC_FAILED,
			  "there is a panel %d already; if it is gone, replace or forget it",
			  (int)code);
	else
		change_code(call, panel_get(target.group, target.code), (int)code, false);
}

/* The dead panel's content stays under its code, and takes commands, until the spare has that. */
static void replace_panel(struct call *call, json_t *params)
{
	const struct panel *dead;
	struct target target;
	json_int_t spare;

	if (!take_target(call, params, &target) || !call_unpack(call, "{s:I}", "spare", &spare) ||
	    !call_check_range(call, "spare", spare, 0, PANEL_CODES - 1))
		return;
	dead = target.group->panels[target.code];

	if (!dead)
		call_fail(call, RPC_NOT_FOUND, "there is no panel %d to replace", target.code);
	else if (spare == target.code)
		call_fail(call, RPC_INVALID_PARAMS, "give the code that the spare has now");
	else if (dead->link)
		call_fail(call, RPC_FAILED,
			  "panel %d is online; switch it off first, or two would have its code",
			  target.code);
	else
		change_code(call, panel_get(target.group, (int)spare), target.code, true);
}

static void reset_panel(struct call *call, json_t *params)
{
	static const char *const names[] = { "display", "controller", "modem", NULL };
	struct target target;
	struct panel *panel;
	const char *name;
	int key;

	if (!take_target(call, params, &target) || !call_unpack(call, "{s:s}", "target", &name))
		return;
	key = choose(call, name, names, "a reset is of the display, controller or modem");
	if (key < 0)
		return;
	panel = panel_get(target.group, target.code);
	order(call, panel, item_get(panel, ITEM_RESET, key), STEP_WRITE);
}

static void set_clock(struct call *call, json_t *params)
{
	struct panel *panel = take_panel(call, params, true);

	if (panel)
		order(call, panel, item_get(panel, ITEM_CLOCK, 0), STEP_WRITE);
}

static void restore_panel(struct call *call, json_t *params)
{
	struct panel *panel = take_panel(call, params, false);

	if (!panel)
		return;
	panel_restore(panel);
	answer_when_delivered(call, panel, ITEM_EVERY, 0);
}

static void clear_incidents(struct call *call, json_t *params)
{
	struct panel *panel = take_panel(call, params, false);

	if (!panel)
		return;
	items_delete(panel, ITEM_INCIDENT);
	panel_event(panel, "panel.incidents-cleared", json_object());
	call_reply_when_stored(call, panel_answer(panel, "done"));
}

static void forget_panel(struct call *call, json_t *params)
{
	struct panel *panel = take_panel(call, params, false);

	if (!panel)
		return;
	call_reply_when_stored(call, panel_answer(panel, "done"));
	withdraw_estimates(panel);
	panel_free(panel, true, "it was forgotten");
}

const struct method panel_methods[] = {
	{ "panel.list", list_panels },
	{ "panel.show", show_panel },
	{ "panel.standby", set_standby },
	{ "panel.message", set_message },
	{ "panel.end-message", end_message },
	{ "panel.mode", set_mode },
	{ "panel.predefined", set_predefined },
	{ "panel.clear-predefined", clear_predefined },
	{ "panel.itinerary", set_itinerary },
	{ "panel.remove-itinerary", remove_itinerary },
	{ "panel.clear-itineraries", clear_itineraries },
	{ "panel.estimates", set_estimates },
	{ "panel.parameter", set_parameter },
	{ "panel.code", set_code },
	{ "panel.replace", replace_panel },
	{ "panel.reset", reset_panel },
	{ "panel.clock", set_clock },
	{ "panel.restore", restore_panel },
	{ "panel.clear-incidents", clear_incidents },
	{ "panel.forget", forget_panel },
	{}
};
