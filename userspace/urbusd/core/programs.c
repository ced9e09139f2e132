// SPDX-License-Identifier: GPL-2.0-only
/*
 * The status that client programs report of themselves. Their names are stored, so that one which
 * does not come back after a reboot is missed.
 */
#include <string.h>

#include "core/turn.h"
#include "module.h"
#include "store/journal.h"
#include "store/store.h"
#include "system/clock.h"

#define MAX_PROGRAMS	16
#define MAX_ITEMS	64
#define MAX_TTL_S	3600
/* The daemon's own view of a program, which comes before the items that it reports. */
#define OWN_ITEM	"process"
#define MISSED		"it is not running, or hangs; see its log"
/* For a program to start, and connect, after the daemon has. */
#define START_GRACE_MS	(30 * MS_PER_SECOND)

/* The slot is free while @name is empty. */
static struct program {
	uv_timer_t silence;
	char name[INI_MAX_NAME + 1];
	/* NULL while it is not reporting. */
	json_t *items;
	bool is_missed;
} programs[MAX_PROGRAMS];

static void announce(const struct program *program)
{
	journal_add("program.changed", json_pack("{s:s}", "program", program->name));
}

static void on_silence(uv_timer_t *timer)
{
	struct program *program = (struct program *)timer;

	json_decref(program->items);
	program->items = NULL;
	program->is_missed = true;
	announce(program);
}

static struct program *find_program(const char *name)
{
	for (struct program *program = programs; program < programs + MAX_PROGRAMS; program++)
		if (!strcmp(program->name, name))
			return program;
	return NULL;
}

static void expect(struct program *program, const char *name, int64_t within_ms)
{
	if (!program->silence.loop)
		uv_timer_init(uv_default_loop(), &program->silence);
	snprintf(program->name, sizeof(program->name), "%s", name);
	program->is_missed = false;
	uv_timer_start(&program->silence, on_silence, within_ms, 0);
}

/* Two items of one name would be two series of one name in the metrics. */
static bool are_items(json_t *items)
{
	const char *names[MAX_ITEMS + 1] = { OWN_ITEM }, *text;

	for (size_t i = 1; i <= json_array_size(items); i++) {
		if (i > MAX_ITEMS ||
		    json_unpack(json_array_get(items, i - 1), "{s:s, s?s, s?s, s?s!}", "item",
				&names[i], "state", &text, "updated", &text, "problem", &text) ||
		    !ini_is_good_name(names[i]))
			return false;
		for (size_t earlier = 0; earlier < i; earlier++)
			if (!strcmp(names[earlier], names[i]))
				return false;
	}
	return json_is_array(items);
}

static bool have_same_problems(json_t *items, json_t *others)
{
	for (size_t i = 0; i < MAX_ITEMS; i++)
		if (strcmp(json_get_string(json_array_get(items, i), "problem") ?: "",
			   json_get_string(json_array_get(others, i), "problem") ?: "") != 0)
			return false;
	return true;
}

static void forget(const char *name)
{
	struct program *program = find_program(name);

	store_write("DELETE FROM programs WHERE name = ?", name);
	if (!program)
		return;
	uv_timer_stop(&program->silence);
	on_silence(&program->silence);
	*program->name = '\0';
}

static void on_report(struct call *call, json_t *params)
{
	struct program *program;
	json_t *items, *before;
	const char *name;
	json_int_t ttl;

	(void)params;
	if (!call_unpack(call, "{s:s, s:I, s:o}", "program", &name, "ttl", &ttl, "items", &items) ||
	    !call_check_range(call, "ttl", ttl, 0, MAX_TTL_S))
		return;
	program = find_program(name) ?: find_program("");
	if (!program || !ini_is_good_name(name) || !are_items(items)) {
		call_fail(call, RPC_INVALID_PARAMS, "%d programs can have %d well-named items each",
			  MAX_PROGRAMS, MAX_ITEMS);
		return;
	}

	before = program->items;
	if (!ttl) {
		forget(name);
	} else {
		program->items = json_incref(items);
		expect(program, name, ttl * MS_PER_SECOND);
		if (!before)
			store_write("REPLACE INTO programs VALUES (?)", name);
		if (!before || !have_same_problems(items, before))
			announce(program);
		json_decref(before);
	}
	call_reply(call, json_object());
}

static void fill_programs(json_t *list)
{
	for (struct program *program = programs; program < programs + MAX_PROGRAMS; program++) {
		for (size_t i = 0; *program->name && i <= json_array_size(program->items); i++) {
			json_t *item = json_pack("{s:s, s:s, s:s?, s:n, s:s*}", "program",
						 program->name, "item", OWN_ITEM, "state",
						 program->items && !i ? "running" : NULL, "updated",
						 "problem", program->is_missed ? MISSED : NULL);

			json_object_update(item, json_array_get(program->items, i - 1));
			json_array_append_new(list, item);
		}
	}
}

static void expect_known(const struct config *config)
{
	sqlite3_stmt *query = store_query("SELECT name FROM programs");

	(void)config;
	while (store_row(query)) {
		const char *name = (const char *)sqlite3_column_text(query, 0);
		struct program *program = find_program("");

		if (program && !find_program(name))
			expect(program, name, START_GRACE_MS);
	}
}

const struct module programs_module = {
	.schema = "CREATE TABLE IF NOT EXISTS programs (name TEXT NOT NULL PRIMARY KEY)",
	.methods = (const struct method[]){ { "program.report", on_report }, {} },
	.listings = (const struct listing[]){
		{
			.name = "programs", .fill = fill_programs, .keys = "program item",
			.tier = TIER_LINK, .events = "program.",
			.metrics = (const struct metric[]){
				{ "updated", "program_update_time_seconds", "Its data's date.", 0 },
				{}
			},
		},
		{}
	},
	.configured = expect_known,
};
