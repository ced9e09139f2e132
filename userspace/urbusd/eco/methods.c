// SPDX-License-Identifier: GPL-2.0-only
/* The control methods eco.*: their parameters, and the units that they mean. */
#include <string.h>

#include "eco/eco.h"

/* The devices that a message can go to. */
enum reach { ONLY_UNIT, DETECTORS, ANY_DEVICE };

struct target {
	const char *group;
	json_t *unit, *device;
};

/* For call_unpack(), in a function that has a "target". */
#define TARGET		"s?s, s:o, s?o"
#define TARGET_MEMBERS	"group", &target.group, "unit", &target.unit, "device", &target.device

static bool is_word(json_t *value, const char *word)
{
	return json_is_string(value) && !strcmp(json_string_value(value), word);
}

struct eco_group *eco_pick_group(struct call *call, const char *name, unsigned int unit)
{
	bool has_several = TAILQ_FIRST(&eco_groups) != TAILQ_LAST(&eco_groups, eco_group_list);
	struct eco_group *found = NULL;
	struct eco_group *group;

	TAILQ_FOREACH(group, &eco_groups, entry) {
		if (name ? strcasecmp(name, group->name) != 0 :
			   unit && has_several && !eco_unit_find(group, unit))
			continue;
		if (found) {
			call_fail(call, RPC_INVALID_PARAMS, "name the group, such as %s or %s",
				  found->name, group->name);
			return NULL;
		}
		found = group;
	}
	if (!found && (name || TAILQ_EMPTY(&eco_groups)))
		call_fail(call, RPC_NOT_FOUND, "there is no section [eco %.100s]",
			  name ? name : "NAME");
	else if (!found)
		call_fail(call, RPC_NOT_FOUND, "unit %u has never connected", unit);
	return found;
}

struct eco_unit *eco_pick_unit(struct call *call, const char *name, json_int_t id)
{
	struct eco_group *group;
	struct eco_unit *unit;

	if (!call_check_range(call, "unit", id, 1, UINT16_MAX))
		return NULL;
	group = eco_pick_group(call, name, id);
	unit = group ? eco_unit_find(group, id) : NULL;
	if (group && !unit)
		call_fail(call, RPC_NOT_FOUND, "unit %lld has never connected", id);
	return unit;
}

static bool pick_device(struct call *call, json_t *device, enum reach reach, uint8_t *address)
{
	static const char *const wanted[] = {
		[ONLY_UNIT] = "left out: this goes to the unit",
		[DETECTORS] = "a detector from 1 to 16, or all",
		[ANY_DEVICE] = "a detector from 1 to 16, all, unit or unit2",
	};
	json_int_t number = json_integer_value(device);

	if (reach != DETECTORS && (!device || is_word(device, "unit"))) {
		*address = URBUS_ECO_UNIT;
	} else if (reach == ANY_DEVICE && is_word(device, "unit2")) {
		*address = URBUS_ECO_UNIT2;
	} else if (reach != ONLY_UNIT && is_word(device, "all")) {
		*address = URBUS_ECO_ALL;
	} else if (reach != ONLY_UNIT && number >= 1 && number <= URBUS_ECO_MAX_DETECTOR) {
		*address = number;
	} else {
		call_fail(call, RPC_INVALID_PARAMS, "device must be %s", wanted[reach]);
		return false;
	}
	return true;
}

/* Each unit is asked by its own id, so that each has its own waking, repeats and failure. */
static void submit_to_all(struct call *call, const char *name, struct urbus_eco_message *request)
{
	struct eco_group *only = name ? eco_pick_group(call, name, 0) : NULL;
	struct eco_command *command;
	struct eco_unit *unit;
	struct eco_group *group;

	if (name && !only)
		return;
	command = eco_command_new(call, request);
	TAILQ_FOREACH(group, &eco_groups, entry)
		if (!only || group == only)
			for (unit = eco_unit_first(group); unit; unit = eco_unit_next(unit))
				eco_command_add(command, unit);
	if (command->unfinished > 1)
		call_progress(call, "asking %u units", command->unfinished - 1);
	eco_command_release(command);
}

static void submit(struct call *call, const struct target *target, enum reach reach,
		   struct urbus_eco_message *request)
{
	struct eco_command *command;
	struct eco_unit *unit;

	if (!pick_device(call, target->device, reach, &request->device))
		return;
	if (is_word(target->unit, "all")) {
		submit_to_all(call, target->group, request);
		return;
	}
	if (!json_is_integer(target->unit)) {
		call_fail(call, RPC_INVALID_PARAMS, "unit must be a number, or all");
		return;
	}

	unit = eco_pick_unit(call, target->group, json_integer_value(target->unit));
	if (!unit)
		return;
	request->unit = unit->id;
	command = eco_command_new(call, request);
	eco_command_add(command, unit);
	eco_command_release(command);
}

static void submit_plain(struct call *call, enum urbus_eco_kind kind, enum reach reach)
{
	struct urbus_eco_message request = { .kind = kind };
	struct target target = {};

	if (call_unpack(call, "{" TARGET "}", TARGET_MEMBERS))
		submit(call, &target, reach, &request);
}

#define PLAIN_METHOD(name, kind, reach)				\
	static void name(struct call *call, json_t *params)	\
	{							\
		(void)params;					\
		submit_plain(call, kind, reach);		\
	}

PLAIN_METHOD(ping, URBUS_ECO_HELLO, ONLY_UNIT)
PLAIN_METHOD(wake, URBUS_ECO_WAKE, DETECTORS)
PLAIN_METHOD(get_mode, URBUS_ECO_GET_MODE, DETECTORS)
PLAIN_METHOD(get_interval, URBUS_ECO_GET_INTERVAL, ONLY_UNIT)
PLAIN_METHOD(clear, URBUS_ECO_CLEAR, ANY_DEVICE)
PLAIN_METHOD(totals, URBUS_ECO_GET_TOTALS, DETECTORS)
PLAIN_METHOD(set_clock, URBUS_ECO_SET_CLOCK, ONLY_UNIT)
PLAIN_METHOD(get_name, URBUS_ECO_GET_NAME, ANY_DEVICE)
PLAIN_METHOD(reset_sensor, URBUS_ECO_RESET_SENSOR, DETECTORS)
PLAIN_METHOD(get_baseline, URBUS_ECO_GET_BASELINE, DETECTORS)
PLAIN_METHOD(adjust_baseline, URBUS_ECO_ADJUST_BASELINE, DETECTORS)
PLAIN_METHOD(stop_test, URBUS_ECO_STOP_TEST, DETECTORS)
PLAIN_METHOD(health, URBUS_ECO_GET_HEALTH, ANY_DEVICE)
PLAIN_METHOD(version, URBUS_ECO_GET_VERSION, ANY_DEVICE)

static void set_mode(struct call *call, json_t *params)
{
	struct urbus_eco_message request = { .kind = URBUS_ECO_SET_MODE };
	int intervals = true, vehicles = false, silent = false;
	struct target target = {};

	(void)params;
	if (!call_unpack(call, "{" TARGET ", s?b, s?b, s?b}", TARGET_MEMBERS, "intervals",
			 &intervals, "vehicles", &vehicles, "silent", &silent))
		return;
	request.value = (intervals ? URBUS_ECO_MODE_INTERVALS : 0) |
			(vehicles ? URBUS_ECO_MODE_VEHICLES : 0) |
			(silent ? URBUS_ECO_MODE_SILENT : 0);
	submit(call, &target, DETECTORS, &request);
}

static void set_interval(struct call *call, json_t *params)
{
	struct urbus_eco_message request = { .kind = URBUS_ECO_SET_INTERVAL };
	struct target target = {};
	json_int_t seconds;

	(void)params;
	if (!call_unpack(call, "{" TARGET ", s:I}", TARGET_MEMBERS, "seconds", &seconds) ||
	    !call_check_range(call, "seconds", seconds, URBUS_ECO_MIN_INTERVAL,
			      URBUS_ECO_MAX_INTERVAL))
		return;
	request.value = seconds;
	submit(call, &target, ONLY_UNIT, &request);
}

/* @text is valid UTF-8. */
static bool put_latin1(const char *text, struct urbus_eco_message *request)
{
	for (const uint8_t *at = (const uint8_t *)text; *at; at++) {
		unsigned int letter = *at;

		if (letter > 0xc3 || request->count == URBUS_ECO_MAX_NAME)
			return false;
		if (letter >= 0x80)
			letter = (letter & 3) << 6 | (*++at & 0x3f);
		if (letter < ' ' || (letter >= 0x7f && letter < 0xa0))
			return false;
		request->name[request->count++] = (char)letter;
	}
	return request->count;
}

static void set_name(struct call *call, json_t *params)
{
	struct urbus_eco_message request = { .kind = URBUS_ECO_SET_NAME };
	struct target target = {};
	const char *name;

	(void)params;
	if (!call_unpack(call, "{" TARGET ", s:s}", TARGET_MEMBERS, "name", &name))
		return;
	if (put_latin1(name, &request))
		submit(call, &target, ANY_DEVICE, &request);
	else
		call_fail(call, RPC_INVALID_PARAMS,
			  "name must be 1 to %d printable characters of Latin-1",
			  URBUS_ECO_MAX_NAME);
}

static bool to_tenths(struct call *call, const char *name, json_int_t ms, int64_t *tenths)
{
	*tenths = ms / TEST_STEP_MS;
	if (*tenths >= 1 && *tenths <= UINT8_MAX && !(ms % TEST_STEP_MS))
		return true;
	call_fail(call, RPC_INVALID_PARAMS, "%s must be from 100 to 25500, in steps of 100", name);
	return false;
}

static void start_test(struct call *call, json_t *params)
{
	struct urbus_eco_message request = { .kind = URBUS_ECO_START_TEST };
	json_int_t vehicles, gap_ms, occupied_ms;
	struct target target = {};

	(void)params;
	if (!call_unpack(call, "{" TARGET ", s:I, s:I, s:I}", TARGET_MEMBERS, "vehicles",
			 &vehicles, "gap_ms", &gap_ms, "occupied_ms", &occupied_ms) ||
	    !call_check_range(call, "vehicles", vehicles, 1, UINT32_MAX) ||
	    !to_tenths(call, "gap_ms", gap_ms, &request.test.gap) ||
	    !to_tenths(call, "occupied_ms", occupied_ms, &request.test.occupied))
		return;
	request.test.vehicles = vehicles;
	submit(call, &target, DETECTORS, &request);
}

static void forget_unit(struct eco_unit *unit)
{
	for (int number = 0; number <= URBUS_ECO_MAX_DETECTOR; number++)
		eco_faults_end(unit, number);
	store_write("DELETE FROM eco_units WHERE section = ? AND unit = ?", unit->group->name,
		    unit->id);
	eco_unit_event(unit, "eco.forgotten", json_object());
	eco_unit_free(unit);
}

static void forget(struct call *call, json_t *params)
{
	json_int_t id, number = 0;
	const char *group = NULL;
	struct eco_unit *unit;

	if (!call_unpack(call, "{s?s, s:I, s?I}", "group", &group, "unit", &id, "detector",
			 &number) ||
	    (json_object_get(params, "detector") &&
	     !call_check_range(call, "detector", number, 1, URBUS_ECO_MAX_DETECTOR)))
		return;
	unit = eco_pick_unit(call, group, id);
	if (!unit)
		return;

	if (!unit->parts[number]) {
		call_fail(call, RPC_NOT_FOUND, "unit %u has no such detector", unit->id);
	} else if (number ? !!unit->parts[number]->place : unit->is_expected) {
		call_fail(call, RPC_FAILED,
			  "it is expected; take it out of the list of detectors, and reload");
	} else if (number) {
		eco_faults_end(unit, number);
		eco_fault_set(unit, number, MARK_FORGOTTEN, true, wall_ms());
		call_reply_when_stored(call, json_object());
	} else if (unit->online || !STAILQ_EMPTY(&unit->jobs)) {
		call_fail(call, RPC_FAILED, "unit %u is in use; only an offline one is forgotten",
			  unit->id);
	} else {
		forget_unit(unit);
		call_reply_when_stored(call, json_object());
	}
}

const struct method eco_methods[] = {
	{ "eco.ping", ping },
	{ "eco.wake", wake },
	{ "eco.get-mode", get_mode },
	{ "eco.set-mode", set_mode },
	{ "eco.get-interval", get_interval },
	{ "eco.set-interval", set_interval },
	{ "eco.clear", clear },
	{ "eco.totals", totals },
	{ "eco.set-clock", set_clock },
	{ "eco.get-name", get_name },
	{ "eco.set-name", set_name },
	{ "eco.reset-sensor", reset_sensor },
	{ "eco.get-baseline", get_baseline },
	{ "eco.adjust-baseline", adjust_baseline },
	{ "eco.start-test", start_test },
	{ "eco.stop-test", stop_test },
	{ "eco.health", health },
	{ "eco.version", version },
	{ "eco.missing", eco_missing },
	{ "eco.redate", eco_redate },
	{ "eco.discard", eco_discard },
	{ "eco.forget", forget },
	{}
};
