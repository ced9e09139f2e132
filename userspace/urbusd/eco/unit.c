// SPDX-License-Identifier: GPL-2.0-only
/* The units that a group has heard from or expects, and their detectors. */
#include <stdlib.h>
#include <string.h>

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

struct eco_unit *eco_unit_named(const char *group_name, int64_t id)
{
	const struct eco_group *group;

	TAILQ_FOREACH(group, &eco_groups, entry)
		if (!strcasecmp(group->name, group_name) && id == (uint16_t)id)
			return eco_unit_find(group, id);
	return NULL;
}

struct eco_detector *eco_detector_get(struct eco_unit *unit, unsigned int number)
{
	if (!unit->parts[number])
		unit->parts[number] = must_have(calloc(1, sizeof(struct eco_detector)));
	return unit->parts[number];
}

struct eco_unit *eco_unit_get(struct eco_group *group, unsigned int id)
{
	struct eco_unit ***page = &group->pages[id / UNITS_PER_PAGE];
	struct eco_unit *unit = eco_unit_find(group, id);

	if (unit)
		return unit;
	unit = must_have(calloc(1, sizeof(*unit)));
	if (!*page)
		*page = must_have(calloc(UNITS_PER_PAGE, sizeof(void *)));
	(*page)[id % UNITS_PER_PAGE] = unit;

	unit->group = group;
	unit->id = id;
	unit->watched_ms = wall_ms();
	unit->conflict_seen = loop_ms();
	STAILQ_INIT(&unit->jobs);
	uv_timer_init(uv_default_loop(), &unit->timer);
	eco_detector_get(unit, 0);
	eco_faults_load(unit);
	return unit;
}

void eco_unit_free(struct eco_unit *unit)
{
	for (int number = 0; number <= URBUS_ECO_MAX_DETECTOR; number++) {
		if (unit->parts[number])
			json_decref(unit->parts[number]->place);
		free(unit->parts[number]);
	}
	for (enum eco_fault fault = 0; fault < FAULT_NO_REPORTS; fault++)
		json_decref(unit->details[fault]);
	if (unit->claimant)
		eco_peer_refuse_claim(unit->claimant, "its unit was forgotten");

	store_cancel(&unit->waiter);
	eco_dialer_forget(unit);
	unit->group->pages[unit->id / UNITS_PER_PAGE][unit->id % UNITS_PER_PAGE] = NULL;
	uv_close((uv_handle_t *)&unit->timer, free_handle);
}

void eco_units_load(struct eco_group *group)
{
	sqlite3_stmt *row = store_query("SELECT unit, health_ms FROM eco_units WHERE section = ?",
					group->name);

	while (store_row(row)) {
		struct eco_unit *unit = eco_unit_get(group, (uint16_t)sqlite3_column_int(row, 0));

		unit->has_connected = true;
		unit->health_ms = sqlite3_column_int64(row, 1);
	}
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

void eco_detector_event(const struct eco_unit *unit, unsigned int number, const char *type,
			json_t *fields)
{
	json_t *event = json_pack("{s:o?}", "detector", number ? json_integer(number) : NULL);

	json_object_update_new(event, fields);
	eco_add_place(event, unit->parts[number]);
	eco_unit_event(unit, type, event);
}

void eco_unit_attach(struct eco_peer *peer, unsigned int id)
{
	struct eco_unit *unit = eco_unit_get(peer->group, id);
	char address[ADDRESS_TEXT_SIZE];

	if (!unit->has_connected)
		unit->watched_ms = wall_ms();
	unit->has_connected = true;

	/* The older link has had its chance to answer, and is dead, however open it looks. */
	if (unit->peer) {
		unit->peer->unit = NULL;
		link_close(unit->peer->link, "its unit has connected again");
	}
	if (unit->claimant)
		eco_peer_refuse_claim(unit->claimant, "its unit has connected again");
	unit->peer = peer;
	peer->unit = unit;
	if (peer->dialer)
		eco_dialer_reached(peer->dialer, unit);
	else
		eco_dialer_forget(unit);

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

void eco_unit_duplicate(struct eco_unit *unit, const struct address *one,
			const struct address *other)
{
	char first[ADDRESS_TEXT_SIZE], second[ADDRESS_TEXT_SIZE];

	eco_unit_fault(unit, FAULT_DUPLICATE,
		       "duplicate identity: two units have this number, at %s and %s",
		       format_address(one, first), format_address(other, second));
}

void eco_unit_offline(struct eco_unit *unit, const char *reason)
{
	if (unit->online)
		eco_unit_event(unit, "eco.offline", json_pack("{s:s}", "reason", reason));
	unit->online = false;
	eco_jobs_fail(unit, reason);
}
