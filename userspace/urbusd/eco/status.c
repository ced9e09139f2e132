// SPDX-License-Identifier: GPL-2.0-only
/* The parts of the status, and the wording of a unit's problem. */
#include "eco/eco.h"

/* Of a detector's faults, from FAULT_NO_REPORTS on. */
static const char *const troubles[] = {
	"no reports", "low battery", "no answer to the latest health reading",
	"more occupancy than the interval has time", "chatter", "locked on", "no hits",
	"no change in occupancy",
};

static uint32_t detectors_with(const struct eco_unit *unit, enum eco_fault fault)
{
	uint32_t set = 0;

	for (int number = 1; number <= URBUS_ECO_MAX_DETECTOR; number++)
		if (eco_has_fault(unit->parts[number], fault))
			set |= eco_device_bit(number);
	return set;
}

/* Takes over both, and @text may be NULL. */
static json_t *joined(json_t *text, const char *between, json_t *more)
{
	json_t *both;

	if (!text)
		return more;
	both = json_sprintf("%s%s%s", json_string_value(text), between, json_string_value(more));
	json_decref(text);
	json_decref(more);
	return both;
}

static json_t *problem_of(const struct eco_unit *unit)
{
	const struct eco_detector *whole = unit->parts[0];
	char time[TIME_TEXT_SIZE];
	json_t *problem = NULL;

	if (!unit->has_connected)
		return json_string("expected, but it has never connected");
	if (!unit->online)
		problem = json_string("offline; check its power and its network");
	for (enum eco_fault fault = 0; fault < FAULT_NO_REPORTS; fault++)
		if (eco_has_fault(whole, fault) && unit->details[fault])
			problem = joined(problem, "; ", json_incref(unit->details[fault]));
	if (eco_has_fault(whole, FAULT_NO_REPORTS))
		problem = joined(problem, "; ", !whole->reported_ms ?
				 json_string("no report has come") :
				 json_sprintf("no report since %s",
					      format_time(whole->reported_ms, time)));

	for (enum eco_fault fault = FAULT_NO_REPORTS; fault < MARK_TEST; fault++) {
		uint32_t set = detectors_with(unit, fault);

		if (set)
			problem = joined(problem, "; ",
					 joined(json_string(troubles[fault - FAULT_NO_REPORTS]),
						": detector ", eco_detector_list(set)));
	}
	return problem;
}

/* Its own, or else that of its first detector that has one. */
static json_t *street_of(const struct eco_unit *unit)
{
	json_t *street = NULL;

	for (int number = 0; number <= URBUS_ECO_MAX_DETECTOR && !street; number++)
		if (unit->parts[number])
			street = json_object_get(unit->parts[number]->place, "street");
	return street;
}

static json_t *unit_item(const struct eco_unit *unit)
{
	const struct eco_peer *peer = unit->peer;
	json_t *item = eco_unit_fields(unit);
	char address[ADDRESS_TEXT_SIZE];
	const char *crc = NULL;

	if (peer)
		crc = peer->seed ? "0xffff" : "0";
	json_object_update_new(item, json_pack("{s:b, s:s?, s:s?, s:o?, s:o, s:o, s:O?, s:o*}",
					       "online", unit->online, "address",
					       peer ? format_address(&peer->link->peer, address) :
					       NULL, "crc", crc, "detectors", unit->detectors ?
					       eco_detector_list(unit->detectors) : NULL,
					       "heard", json_time(unit->heard_ms),
					       "reported", json_time(unit->parts[0]->reported_ms),
					       "street", street_of(unit),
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

/* Its faults are its unit's problem, and so are not told a second time as its own. */
static void list_detector(const struct eco_unit *unit, int number, json_t *items)
{
	const struct eco_detector *detector = unit->parts[number];
	json_t *item, *faults = NULL;

	if (!detector || eco_has_fault(detector, MARK_FORGOTTEN))
		return;
	for (enum eco_fault fault = FAULT_NO_REPORTS; fault <= MARK_TEST; fault++)
		if (fault == MARK_TEST ? detector->test_until_ms > wall_ms() :
					 eco_has_fault(detector, fault))
			faults = joined(faults, " ", json_string(eco_fault_names[fault]));

	item = eco_unit_fields(unit);
	json_add_integer(item, "detector", number);
	eco_add_place(item, detector);
	json_object_set_new(item, "faults", faults ?: json_null());
	json_array_append_new(items, item);
}

void eco_list_detectors(json_t *items)
{
	const struct eco_unit *unit;
	const struct eco_group *group;

	TAILQ_FOREACH(group, &eco_groups, entry)
		for (unit = eco_unit_first(group); unit; unit = eco_unit_next(unit))
			for (int number = 1; number <= URBUS_ECO_MAX_DETECTOR; number++)
				list_detector(unit, number, items);
}

void eco_list_groups(json_t *items)
{
	const struct eco_unit *unit;
	const struct eco_group *group;

	TAILQ_FOREACH(group, &eco_groups, entry) {
		json_t *item = json_pack("{s:s}", "group", group->name);
		int units = 0, online = 0, holder = eco_unit_with_held(group);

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
					"the database fails, so the units keep their reports");
		else if (holder)
			json_object_set_new(item, "problem",
					    json_sprintf("unit %d has held reports; see %s", holder,
							 "'urbus eco held'"));
		json_array_append_new(items, item);
	}
}
