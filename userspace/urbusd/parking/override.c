// SPDX-License-Identifier: GPL-2.0-only
/* What an operator puts on a sign. It is written first, and takes effect when it is read back. */
#include <string.h>

#include "parking/parking.h"
#include "store/journal.h"
#include "store/store.h"
#include "text/values.h"

#define MAX_SECONDS	(366 * MS_PER_DAY / MS_PER_SECOND)
/* The end is a time of day, and the clock may be set meanwhile. */
#define MAX_SLEEP_MS	MS_PER_MINUTE

const char *const override_names[] = { "auto", "closed", "full", "text", "offset", NULL };

static struct commit_waiter waiter;
static uv_timer_t *expiry;

static json_t *override_json(const struct sign *sign, const struct override *override)
{
	return json_pack("{s:s, s:s, s:s*, s:o*, s:o}", "sign", sign->name, "show",
			 override_names[override->kind], "text",
			 override->kind == OVERRIDE_TEXT ? override->text : NULL, "offset",
			 override->kind == OVERRIDE_OFFSET ? json_integer(override->offset) : NULL,
			 "until", json_time(override->until_ms));
}

static const struct sign *find_sign(const char *name)
{
	for (const struct sign *sign = park->signs; sign->name && name; sign++)
		if (!strcasecmp(sign->name, name))
			return sign;
	return NULL;
}

static void save(const struct sign *sign, const struct override *override)
{
	if (override->kind == NO_OVERRIDE)
		store_write("DELETE FROM sign_overrides WHERE sign = ?", sign->name);
	else
		store_write("REPLACE INTO sign_overrides VALUES (?, ?, ?, ?, ?, ?, ?)", sign->name,
			    sign->settings->bus, sign->address, override->kind, override->text,
			    override->offset, override->until_ms);
}

/* An override goes by its sign's name, or by its address if no sign has that name any more. */
static void follow_rename(const struct sign *sign)
{
	sqlite3_stmt *row = store_query("SELECT sign, rowid FROM sign_overrides "
					"WHERE bus = ? AND address = ?", sign->settings->bus,
					sign->address);
	bool is_orphan = store_row(row) && !find_sign((const char *)sqlite3_column_text(row, 0));
	int64_t id = is_orphan ? sqlite3_column_int64(row, 1) : 0;

	store_done(row);
	if (is_orphan)
		store_write("UPDATE OR IGNORE sign_overrides SET sign = ? WHERE rowid = ?",
			    sign->name, id);
}

static void load(struct sign *sign)
{
	sqlite3_stmt *row = store_query("SELECT kind, text, offset, until_ms, bus = ? AND "
					"address = ? FROM sign_overrides WHERE sign = ?",
					sign->settings->bus, sign->address, sign->name);
	struct override *live = &sign->live.override, stored = {};
	bool is_outdated = false;

	if (store_row(row)) {
		stored.kind = (unsigned int)sqlite3_column_int(row, 0) % (OVERRIDE_OFFSET + 1);
		snprintf(stored.text, sizeof(stored.text), "%s", sqlite3_column_text(row, 1));
		stored.offset = sqlite3_column_int(row, 2);
		stored.until_ms = sqlite3_column_int64(row, 3);
		is_outdated = !sqlite3_column_int(row, 4);
	}
	store_done(row);
	if (store_query_failed())
		stored = *live;

	if (stored.until_ms && stored.until_ms <= wall_ms()) {
		stored = (struct override){};
		is_outdated = true;
	}
	if (is_outdated)
		save(sign, &stored);
	if (stored.kind != live->kind || stored.offset != live->offset ||
	    stored.until_ms != live->until_ms || strcmp(stored.text, live->text) != 0)
		journal_add("parking.override", override_json(sign, &stored));
	*live = stored;
}

static void on_expiry(uv_timer_t *unused)
{
	(void)unused;
	overrides_load();
}

void overrides_load(void)
{
	int64_t sleep_ms = MAX_SLEEP_MS;

	alarm_clear(&expiry);
	for (struct sign *sign = park->signs; sign->name; sign++) {
		int64_t left;

		follow_rename(sign);
		load(sign);
		sign_update(sign);
		if (!sign->live.override.until_ms)
			continue;
		left = sign->live.override.until_ms - wall_ms();
		sleep_ms = left < sleep_ms ? left : sleep_ms;
		alarm_set(&expiry, on_expiry, NULL, sleep_ms > 0 ? sleep_ms : 1);
	}
}

void overrides_stop(void)
{
	alarm_clear(&expiry);
}

static void on_stored(struct commit_waiter *unused, bool durable)
{
	(void)unused;
	(void)durable;
	overrides_load();
}

/* A sign that has yet to say what it is gets the benefit of the doubt. */
static bool takes_text(struct call *call, const struct sign *sign, const char *text)
{
	struct urbus_request request;

	if (!*text || !text_request(sign->address, text, "green", &request))
		call_fail(call, RPC_INVALID_PARAMS, "a text is 1 to %d ASCII characters",
			  CPXB_TEXT_LENGTH);
	else if (!sign->live.model || strlen(text) <= sign_text_room(sign) ||
		 (sign_has(sign, CPXB_SET_TEXT) && !sign->live.is_layout_asked))
		return true;
	else if (sign_text_room(sign))
		call_fail(call, RPC_FAILED, "sign %s shows at most %zu characters", sign->name,
			  sign_text_room(sign));
	else
		call_fail(call, RPC_FAILED, "sign %s, a %s, shows no text", sign->name,
			  urbus_cpxb_model_name(sign->live.model));
	return false;
}

void override_sign(struct call *call, json_t *params)
{
	bool has_offset = json_object_get(params, "offset");
	json_int_t offset = 0, seconds = 0;
	const char *name, *show, *text = NULL;
	const struct sign *sign;
	struct override override = {};
	char known[WORD_LIST_SIZE] = "";
	int kind;

	if (!call_unpack(call, "{s:s, s:s, s?s, s?I, s?I}", "sign", &name, "show", &show, "text",
			 &text, "offset", &offset, "seconds", &seconds) ||
	    !call_check_range(call, "offset", offset, -MAX_CARS, MAX_CARS) ||
	    (json_object_get(params, "seconds") &&
	     !call_check_range(call, "seconds", seconds, 1, MAX_SECONDS)))
		return;
	if (!parse_choice(show, override_names, &kind, known) ||
	    (text ? kind != OVERRIDE_TEXT : kind == OVERRIDE_TEXT) ||
	    (has_offset ? kind != OVERRIDE_OFFSET : kind == OVERRIDE_OFFSET) ||
	    (kind == NO_OVERRIDE && seconds)) {
		call_fail(call, RPC_INVALID_PARAMS, "a sign can show closed, full, text with a "
			  "text, or offset with a number; auto ends that, and takes no time");
		return;
	}
	sign = find_sign(name);
	if (!sign) {
		call_fail(call, RPC_NOT_FOUND, "there is no sign '%s'; see urbus status signs",
			  name);
		return;
	}
	if (text && !takes_text(call, sign, text))
		return;

	override.kind = kind;
	override.offset = offset;
	override.until_ms = seconds ? wall_ms() + seconds * MS_PER_SECOND : 0;
	snprintf(override.text, sizeof(override.text), "%s", text ?: "");
	save(sign, &override);
	store_wait(&waiter, on_stored);
	call_reply_when_stored(call, override_json(sign, &override));
}
