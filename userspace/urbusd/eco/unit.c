// SPDX-License-Identifier: GPL-2.0-only
/* The units that a group has heard from, and their status. */
#include <stdlib.h>

#include "eco/eco.h"
#include "store/journal.h"

struct eco_unit *eco_unit_find(const struct eco_group *group, unsigned int id)
{
	struct eco_unit **page = group->pages[id / UNITS_PER_PAGE];

	return page ? page[id % UNITS_PER_PAGE] : NULL;
}

static struct eco_unit *unit_after(const struct eco_group *group, unsigned int id)
{
	while (++id <= UINT16_MAX) {
		if (!group->pages[id / UNITS_PER_PAGE])
			id |= UNITS_PER_PAGE - 1;
		else if (eco_unit_find(group, id))
			return eco_unit_find(group, id);
	}
	return NULL;
}

struct eco_unit *eco_unit_first(const struct eco_group *group)
{
	return unit_after(group, 0);
}

struct eco_unit *eco_unit_next(const struct eco_unit *unit)
{
	return unit_after(unit->group, unit->id);
}

static struct eco_unit *unit_new(struct eco_group *group, uint16_t id)
{
	struct eco_unit *unit = must_have(calloc(1, sizeof(*unit)));
	struct eco_unit ***page = &group->pages[id / UNITS_PER_PAGE];

	if (!*page)
		*page = must_have(calloc(UNITS_PER_PAGE, sizeof(void *)));
	(*page)[id % UNITS_PER_PAGE] = unit;
	unit->group = group;
	unit->id = id;
	STAILQ_INIT(&unit->jobs);
	uv_timer_init(uv_default_loop(), &unit->timer);
	return unit;
}

void eco_unit_free(struct eco_unit *unit)
{
	eco_dialer_forget(unit);
	unit->group->pages[unit->id / UNITS_PER_PAGE][unit->id % UNITS_PER_PAGE] = NULL;
	uv_close((uv_handle_t *)&unit->timer, free_handle);
}

void eco_units_load(struct eco_group *group)
{
	sqlite3_stmt *row = store_query("SELECT unit, health_ms FROM eco_units WHERE section = ?",
					group->name);

	while (store_row(row))
		unit_new(group, sqlite3_column_int(row, 0))->health_ms =
			sqlite3_column_int64(row, 1);
}

json_t *eco_unit_fields(const struct eco_unit *unit)
{
	return json_pack("{s:s, s:i}", "group", unit->group->name, "unit", unit->id);
}

void eco_unit_event(const struct eco_unit *unit, const char *type, json_t *fields)
{
	json_t *event = eco_unit_fields(unit);

	json_object_update_new(event, fields);
	journal_add(type, event);
}

void eco_unit_attach(struct eco_peer *peer, unsigned int id)
{
	struct eco_unit *unit = eco_unit_find(peer->group, id);
	char address[ADDRESS_TEXT_SIZE];

	if (!unit)
		unit = unit_new(peer->group, id);

	/* Its adapter has one connection, so the older is dead, however open it looks. */
	if (unit->peer) {
		unit->peer->unit = NULL;
		link_close(unit->peer->link, "its unit has connected again");
	}
	unit->peer = peer;
	peer->unit = unit;
	eco_dialer_forget(unit);
	if (peer->dialer)
		eco_dialer_reached(peer->dialer, unit);

	/* It may have been restarted meanwhile. */
	unit->woken = 0;
	unit->wake_sent = 0;
	if (unit->online)
		return;

	unit->online = true;
	store_write("INSERT OR IGNORE INTO eco_units VALUES (?, ?, ?)", unit->group->name,
		    unit->id, unit->health_ms);
	eco_unit_event(unit, "eco.online",
		       json_pack("{s:s}", "address", format_address(&peer->link->peer, address)));
}

void eco_unit_offline(struct eco_unit *unit, const char *reason)
{
	if (unit->online)
		eco_unit_event(unit, "eco.offline", json_pack("{s:s}", "reason", reason));
	unit->online = false;
	eco_jobs_fail(unit, reason);
}

static json_t *detectors_problem(const char *trouble, uint32_t set)
{
	json_t *list = eco_detector_list(set);
	json_t *problem = json_sprintf("%s: detector %s", trouble, json_string_value(list));

	json_decref(list);
	return problem;
}

static json_t *problem_of(const struct eco_unit *unit)
{
	if (!unit->online)
		return json_string("offline; check its power and its network");
	if (unit->clock_is_off)
		return json_string("its latest report is from the future; "
				   "check time_zone and epoch");
	if (unit->low_battery & DETECTOR_BITS)
		return detectors_problem("low battery", unit->low_battery);
	if (unit->silent & DETECTOR_BITS)
		return detectors_problem("no answer to the latest health reading", unit->silent);
	return NULL;
}

static json_t *unit_item(const struct eco_unit *unit)
{
	const struct eco_peer *peer = unit->peer;
	json_t *item = eco_unit_fields(unit);
	char address[ADDRESS_TEXT_SIZE];
	const char *crc = NULL;

	if (peer)
		crc = peer->seed ? "0xffff" : "0";
	json_object_update_new(item, json_pack("{s:b, s:s?, s:s?, s:o?, s:o, s:o, s:o*}",
					       "online", unit->online, "address",
					       peer ? format_address(&peer->link->peer, address) :
					       NULL, "crc", crc, "detectors", unit->detectors ?
					       eco_detector_list(unit->detectors) : NULL,
					       "heard", json_time(unit->heard_ms),
					       "reported", json_time(unit->reported_ms),
					       "problem", problem_of(unit)));
	return item;
}

void eco_list_units(json_t *items)
{
	const struct eco_unit *unit;
	const struct eco_group *group;

	TAILQ_FOREACH(group, &eco_groups, entry)
		for (unit = eco_unit_first(group); unit; unit = eco_unit_next(unit))
			json_array_append_new(items, unit_item(unit));
}

void eco_list_groups(json_t *items)
{
	const struct eco_unit *unit;
	const struct eco_group *group;

	TAILQ_FOREACH(group, &eco_groups, entry) {
		json_t *item = json_pack("{s:s}", "group", group->name);
		int units = 0, online = 0;

		for (unit = eco_unit_first(group); unit; unit = eco_unit_next(unit)) {
			units++;
			online += unit->online;
		}
		json_add_integer(item, "units", units);
		json_add_integer(item, "online", online);
		json_add_integer(item, "reports", group->reports);
		json_add_integer(item, "copies", group->copies);
		json_add_integer(item, "set_aside", group->set_aside);
		json_add_integer(item, "noise_bytes", group->noise_bytes);
		json_add_integer(item, "unknown_frames", group->unknown_frames);
		json_add_integer(item, "vehicles_dropped", group->vehicles_dropped);
		if (store_problem())
			json_add_string(item, "problem",
					"the store fails, so the units must keep their reports");
		json_array_append_new(items, item);
	}
}
