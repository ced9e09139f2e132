// SPDX-License-Identifier: GPL-2.0-only
/* Panels and their items, in memory and in the store. */
#include <stdlib.h>
#include <string.h>

#include "journal.h"
#include "panel.h"

#define SAVE_AGAIN_MS	5000

static const char delete_sql[] =
	"DELETE FROM panel_items WHERE section = ? AND panel = ? AND kind = ? AND key = ?";
static const char load_sql[] =
	"SELECT panel, kind, key, value, extra, time_ms, text, incident FROM panel_items\n"
	"WHERE section = ?";

const char *const item_kind_names[ITEM_KINDS] = {
	"known", "incident", "reset", "clock", "itineraries", "itinerary", "parameter", "standby",
	"predefined", "mode", "message", "code",
};

struct item *item_first(const struct panel *panel, enum item_kind kind)
{
	struct item *item = panel->items;

	while (item && item->kind != kind)
		item = item->next;
	return item;
}

struct item *item_next(const struct item *item)
{
	return item->next && item->next->kind == item->kind ? item->next : NULL;
}

struct item *item_find(const struct panel *panel, enum item_kind kind, int key)
{
	for (struct item *item = item_first(panel, kind); item; item = item_next(item))
		if (item->key == key)
			return item;
	return NULL;
}

struct item *item_get(struct panel *panel, enum item_kind kind, int key)
{
	struct item **place = &panel->items, *item;

	while (*place && ((*place)->kind < kind || ((*place)->kind == kind && (*place)->key < key)))
		place = &(*place)->next;
	if (*place && (*place)->kind == kind && (*place)->key == key)
		return *place;

	item = must_have(malloc(sizeof(*item)));
	*item = (struct item){ .next = *place, .kind = kind, .key = key, .shown = UNKNOWN,
			       .extra = kind == ITEM_PARAMETER ? UNKNOWN : 0 };
	*place = item;
	return item;
}

void item_set_text(char **place, const char *text)
{
	free(*place);
	*place = text && *text ? must_have(strdup(text)) : NULL;
}

static void on_commit(struct commit_waiter *commit, bool durable)
{
	struct panel *panel = (void *)((char *)commit - offsetof(struct panel, commit));

	if (durable)
		return;
	panel->save_at = loop_ms() + SAVE_AGAIN_MS;
	panel_wake(panel);
}

static void unstore(struct panel *panel, const struct item *item)
{
	store_write(delete_sql, "titi", panel->group->name, panel->code,
		    item_kind_names[item->kind], item->key);
	store_wait(&panel->commit, on_commit);
}

void item_save(struct panel *panel, const struct item *item)
{
	if (item->removed) {
		unstore(panel, item);
	} else if (item->kind != ITEM_CLOCK) {
		store_write("REPLACE INTO panel_items VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
			    "titiiiltt", panel->group->name, panel->code,
			    item_kind_names[item->kind], item->key, item->value, item->extra,
			    item->time, item->text, item->incident);
		store_wait(&panel->commit, on_commit);
	}
}

void item_changed(struct panel *panel, struct item *item, unsigned int steps)
{
	item->steps |= steps;
	item->failed = false;
	item_save(panel, item);
	panel_wake(panel);
}

static void item_free(struct panel *panel, struct item *item)
{
	struct item **place = &panel->items;

	while (*place != item)
		place = &(*place)->next;
	*place = item->next;
	free(item->text);
	free(item->incident);
	free(item);
}

void item_delete(struct panel *panel, struct item *item)
{
	unstore(panel, item);
	item_free(panel, item);
}

void items_delete(struct panel *panel, enum item_kind kind)
{
	struct item *item;

	while ((item = item_first(panel, kind)))
		item_delete(panel, item);
}

static void unstore_code(const struct group *group, int code)
{
	store_write("DELETE FROM panel_items WHERE section = ? AND panel = ?", "ti", group->name,
		    code);
}

void panel_save_all(struct panel *panel)
{
	const struct item *known = item_find(panel, ITEM_KNOWN, 0);

	/* The commit that moved it from its former code may have been lost. */
	if (known && known->extra && !panel->group->panels[known->value])
		unstore_code(panel->group, known->value);
	unstore_code(panel->group, panel->code);
	for (struct item *item = panel->items; item; item = item->next)
		item_save(panel, item);
}

void panel_event(const struct panel *panel, const char *type, json_t *fields)
{
	json_t *event = json_pack("{s:s, s:i}", "group", panel->group->name, "panel", panel->code);

	json_object_update_new(event, fields);
	journal_add(type, event);
}

static struct panel *panel_new(struct group *group, int code)
{
	struct panel *panel = must_have(calloc(1, sizeof(*panel)));

	panel->group = group;
	panel->code = code;
	panel->mode = UNKNOWN;
	uv_timer_init(uv_default_loop(), &panel->timer);
	panel->timer.data = panel;
	group->panels[code] = panel;
	return panel;
}

struct panel *panel_get(struct group *group, int code)
{
	struct panel *panel = group->panels[code];

	if (!panel) {
		panel = panel_new(group, code);
		item_save(panel, item_get(panel, ITEM_KNOWN, 0));
	}
	return panel;
}

void panel_free(struct panel *panel, bool forget, const char *reason)
{
	panel_disconnect(panel, reason);
	if (forget) {
		unstore_code(panel->group, panel->code);
		panel_event(panel, "panel.forgotten", json_object());
	} else if (panel->save_at) {
		panel_save_all(panel);
	}

	while (panel->items)
		item_free(panel, panel->items);
	store_cancel(&panel->commit);
	panel->group->panels[panel->code] = NULL;
	uv_close((uv_handle_t *)&panel->timer, free_handle);
}

void panel_move(struct panel *panel, int code)
{
	struct item *known = item_get(panel, ITEM_KNOWN, 0);
	struct group *group = panel->group;

	/* Another link may have announced the code before this one acknowledged it. */
	if (panel->code == code)
		return;
	if (group->panels[code])
		panel_free(group->panels[code], true, "another panel took its code");
	panel_event(panel, "panel.code", json_pack("{s:i}", "code", code));
	items_delete(panel, ITEM_CODE);

	known->value = panel->code;
	known->extra = true;
	group->panels[panel->code] = NULL;
	group->panels[code] = panel;
	panel->code = code;
	panel->display_hash = 0;
	panel_save_all(panel);
	panel_wake(panel);
}

static bool is_code(int number)
{
	return number >= 0 && number < PANEL_CODES;
}

static void load_item(struct group *group, sqlite3_stmt *row)
{
	const char *name = (const char *)sqlite3_column_text(row, 1);
	int code = sqlite3_column_int(row, 0), key = sqlite3_column_int(row, 2);
	int value = sqlite3_column_int(row, 3);
	enum item_kind kind = 0;
	struct panel *panel;
	struct item *item;

	while (kind < ITEM_KINDS && strcmp(name, item_kind_names[kind]) != 0)
		kind++;
	if (kind == ITEM_KINDS || !is_code(code) || !is_code(value) || key < 0 ||
	    (kind == ITEM_PARAMETER && key > URBUS_INDRA_PARAMETER_CLIMATE)) {
		report("indra %s: ignored a stored item of panel %d that makes no sense",
		       group->name, code);
		return;
	}

	panel = group->panels[code] ? group->panels[code] : panel_new(group, code);
	item = item_get(panel, kind, key);
	item->value = value;
	item->extra = sqlite3_column_int(row, 4);
	item->time = sqlite3_column_int64(row, 5);
	item_set_text(&item->text, (const char *)sqlite3_column_text(row, 6));
	item_set_text(&item->incident, (const char *)sqlite3_column_text(row, 7));
	/* Its estimates went with the last run, which is news even if nothing is left. */
	if (kind == ITEM_ITINERARY)
		panel->display_hash = 1;
}

void group_load(struct group *group)
{
	sqlite3_stmt *row = store_query(load_sql, "t", group->name);

	while (store_row(row))
		load_item(group, row);
	for (int code = 0; code < PANEL_CODES; code++)
		if (group->panels[code])
			panel_restore(group->panels[code]);
}
