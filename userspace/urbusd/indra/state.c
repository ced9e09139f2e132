// SPDX-License-Identifier: GPL-2.0-only
/* Panels and their items, in memory and in the store. */
#include <stdlib.h>
#include <string.h>

#include "indra/panel.h"
#include "store/journal.h"
#include "system/log.h"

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
	struct item *item;

	TAILQ_FOREACH(item, &panel->items, entry)
		if (item->kind == kind)
			break;
	return item;
}

struct item *item_next(const struct item *item)
{
	struct item *next = TAILQ_NEXT(item, entry);

	return next && next->kind == item->kind ? next : NULL;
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
	struct item *later, *item;

	TAILQ_FOREACH(later, &panel->items, entry)
		if (later->kind > kind || (later->kind == kind && later->key >= key))
			break;
	if (later && later->kind == kind && later->key == key)
		return later;

	item = must_have(calloc(1, sizeof(*item)));
	item->kind = kind;
	item->key = key;
	if (kind == ITEM_ITINERARY)
		item->itinerary.shown = UNKNOWN;
	if (kind == ITEM_PARAMETER)
		item->parameter.in_flash = UNKNOWN;
	if (later)
		TAILQ_INSERT_BEFORE(later, item, entry);
	else
		TAILQ_INSERT_TAIL(&panel->items, item, entry);
	return item;
}

void item_set_text(char **place, const char *text)
{
	free(*place);
	*place = text && *text ? must_have(strdup(text)) : NULL;
}

static void on_commit(struct commit_waiter *commit, bool durable)
{
	struct panel *panel = container_of(commit, struct panel, commit);

	if (durable)
		return;
	panel->save_at = loop_ms() + SAVE_AGAIN_MS;
	panel_wake(panel);
}

static void unstore(struct panel *panel, const struct item *item)
{
	store_write(delete_sql, panel->group->name, panel->code,
		    item_kind_names[item->kind], item->key);
	store_wait(&panel->commit, on_commit);
}

void item_save(struct panel *panel, const struct item *item)
{
	struct item_row row = item_to_row(item);

	if (item->removed) {
		unstore(panel, item);
	} else if (item->kind != ITEM_CLOCK) {
		store_write("REPLACE INTO panel_items VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
			    panel->group->name, panel->code,
			    item_kind_names[item->kind], item->key, row.value, row.extra,
			    row.time_ms, item->text, row.incident);
		store_wait(&panel->commit, on_commit);
	}
}

void item_changed(struct panel *panel, struct item *item, unsigned int steps)
{
	item->steps |= steps;
	item->missed &= item->kind == ITEM_ITINERARY ? ~steps : 0;
	if (!item->missed)
		item->misses = 0;
	item->failed = false;
	item_save(panel, item);
	panel_wake(panel);
}

static void item_free(struct panel *panel, struct item *item)
{
	TAILQ_REMOVE(&panel->items, item, entry);
	free(item->text);
	if (item->kind == ITEM_ITINERARY)
		free(item->itinerary.incident);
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
	store_write("DELETE FROM panel_items WHERE section = ? AND panel = ?", group->name,
		    code);
}

void panel_save_all(struct panel *panel)
{
	const struct item *known = item_find(panel, ITEM_KNOWN, 0);
	struct item *item;

	/* The commit that moved it from its former code may have been lost. */
	if (known && known->known.has_moved && !panel->group->panels[known->known.former_code])
		unstore_code(panel->group, known->known.former_code);
	unstore_code(panel->group, panel->code);
	TAILQ_FOREACH(item, &panel->items, entry)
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
	panel->usual_mode = UNKNOWN;
	panel->takes_commands = UNKNOWN;
	TAILQ_INIT(&panel->items);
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
		item_get(panel, ITEM_KNOWN, 0)->known.never_seen = true;
		item_save(panel, item_get(panel, ITEM_KNOWN, 0));
	}
	return panel;
}

void panel_free(struct panel *panel, bool forget, const char *reason)
{
	struct item *item, *next;

	panel_disconnect(panel, reason);
	if (forget) {
		unstore_code(panel->group, panel->code);
		panel_event(panel, "panel.forgotten", json_object());
	} else if (panel->save_at) {
		panel_save_all(panel);
	}

	TAILQ_FOREACH_SAFE(item, &panel->items, entry, next)
		item_free(panel, item);
	store_cancel(&panel->commit);
	panel->group->panels[panel->code] = NULL;
	uv_close((uv_handle_t *)&panel->timer, free_handle);
}

/* The spare drops its own content, and is sent all of the dead panel's. */
static void take_over(struct panel *spare, struct panel *dead)
{
	struct item *item, *next;

	TAILQ_FOREACH_SAFE(item, &spare->items, entry, next) {
		/* What it was given before must not stay on show. */
		if (item->kind == ITEM_PREDEFINED || item->kind == ITEM_STANDBY ||
		    item->kind == ITEM_TABLE)
			item_get(dead, item->kind, 0);
		if (item->kind != ITEM_KNOWN)
			item_free(spare, item);
	}
	TAILQ_FOREACH_SAFE(item, &dead->items, entry, next) {
		if (item->kind <= ITEM_RESET || item->kind == ITEM_CODE)
			continue;
		if (item->kind == ITEM_PARAMETER)
			item->parameter.in_flash = UNKNOWN;
		TAILQ_REMOVE(&dead->items, item, entry);
		TAILQ_INSERT_TAIL(&spare->items, item, entry);
	}
	panel_free(dead, false, "it was replaced");
	panel_restore(spare);
}

void panel_move(struct panel *panel, int code)
{
	const struct item *change = item_find(panel, ITEM_CODE, 0);
	struct item *known = item_get(panel, ITEM_KNOWN, 0);
	struct group *group = panel->group;

	/* Another link may have announced the code before this one acknowledged it. */
	if (panel->code == code)
		return;
	if (group->panels[code] && change && change->code.replaces)
		take_over(panel, group->panels[code]);
	if (group->panels[code])
		panel_free(group->panels[code], true, "another panel took its code");
	panel_event(panel, "panel.code", json_pack("{s:i}", "code", code));
	items_delete(panel, ITEM_CODE);

	known->known.former_code = panel->code;
	known->known.has_moved = true;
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
		log_at(LEVEL_WARNING,
		       "indra %s: ignored a stored item of panel %d that makes no sense",
		       group->name, code);
		return;
	}

	panel = group->panels[code] ? group->panels[code] : panel_new(group, code);
	item = item_get(panel, kind, key);
	item_from_row(item, &(struct item_row){
		value, sqlite3_column_int(row, 4), sqlite3_column_int64(row, 5),
		(const char *)sqlite3_column_text(row, 7)
	});
	item_set_text(&item->text, (const char *)sqlite3_column_text(row, 6));
	/* Its estimates went with the last run, which is news even if nothing is left. */
	if (kind == ITEM_ITINERARY)
		panel->display_hash = 1;
}

void group_load(struct group *group)
{
	sqlite3_stmt *row = store_query(load_sql, group->name);

	while (store_row(row))
		load_item(group, row);
	for (int code = 0; code < PANEL_CODES; code++)
		if (group->panels[code])
			panel_restore(group->panels[code]);
}
