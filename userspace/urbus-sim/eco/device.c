// SPDX-License-Identifier: GPL-2.0-only
/* What units and detectors do when told, and the vehicles that pass. */
#include <string.h>

#include "units.h"

#define SYNC_PERIOD_MS	30000
#define ATTENTIVE_MS	60000
#define ROLL_CALL_MS	2000
#define TENTH_MS	100

static void answer(struct eco_installation *unit, uint8_t device, unsigned int kind, int64_t value)
{
	struct urbus_eco_message message = { .kind = kind, .device = device, .value = value };

	eco_unit_say(unit, &message);
}

static void acknowledge(struct eco_installation *unit, uint8_t device, unsigned int kind)
{
	answer(unit, device, URBUS_ECO_ACK, urbus_eco_code(kind));
}

static bool is_attentive(const struct eco_installation *unit)
{
	return loop_ms() < unit->attentive_until;
}

static bool is_awake(const struct eco_installation *unit, const struct eco_detector *detector)
{
	return is_attentive(unit) && !detector->dead && eco_is_due(detector->wakes);
}

/* A detector learns of it only when it next asks for the time. */
static void pay_attention(struct eco_installation *unit)
{
	for (unsigned int i = 0; i < eco_options.detectors && !is_attentive(unit); i++)
		unit->detectors[i].wakes = eco_after(1 + sim_random(SYNC_PERIOD_MS));
	unit->attentive_until = eco_after(ATTENTIVE_MS);
	unit->next_roll_call = eco_after(ROLL_CALL_MS);
	acknowledge(unit, URBUS_ECO_UNIT, URBUS_ECO_WAKE);
	answer(unit, URBUS_ECO_UNIT, URBUS_ECO_DETECTORS, (1 << eco_options.detectors) - 1);
}

/* A small step back must not have an interval reported twice. */
static void set_clock(struct eco_installation *unit, const struct urbus_eco_clock *clock)
{
	int64_t step = clock->day * DAY_S + clock->minute_of_day * 60 + clock->second -
		       eco_unit_clock(unit);

	unit->clock_error_s += step;
	if (step < -unit->interval || step > unit->interval)
		eco_restart_interval(unit);
}

static void obey_as_any(struct eco_installation *unit, uint8_t device, struct eco_name *name,
			const struct urbus_eco_message *request)
{
	struct urbus_eco_message reply = { .device = device };

	if (request->kind == URBUS_ECO_SET_NAME) {
		name->length = request->count;
		memcpy(name->text, request->name, name->length);
	}
	if (request->kind == URBUS_ECO_SET_NAME || request->kind == URBUS_ECO_GET_NAME) {
		reply.kind = URBUS_ECO_NAME;
		reply.count = name->length;
		memcpy(reply.name, name->text, name->length);
		eco_unit_say(unit, &reply);
	} else if (request->kind == URBUS_ECO_GET_VERSION) {
		reply.kind = URBUS_ECO_VERSION;
		reply.version = (struct urbus_eco_version){ 9, 88, 14, 3, 12, 10, 30, 0 };
		eco_unit_say(unit, &reply);
	} else if (request->kind == URBUS_ECO_GET_HEALTH) {
		answer(unit, device, URBUS_ECO_TEMPERATURE, 150 + sim_random(100));
	} else if (request->kind == URBUS_ECO_CLEAR) {
		acknowledge(unit, device, request->kind);
	}
}

static void obey_as_unit(struct eco_installation *unit, const struct urbus_eco_message *request)
{
	switch (request->kind) {
	case URBUS_ECO_HELLO:
		acknowledge(unit, URBUS_ECO_UNIT, request->kind);
		break;
	case URBUS_ECO_WAKE:
		pay_attention(unit);
		break;
	case URBUS_ECO_GET_INTERVAL:
		answer(unit, URBUS_ECO_UNIT, URBUS_ECO_INTERVAL, unit->interval);
		break;
	case URBUS_ECO_SET_INTERVAL:
		if (request->value < URBUS_ECO_MIN_INTERVAL ||
		    request->value > URBUS_ECO_MAX_INTERVAL)
			break;
		unit->interval = request->value;
		eco_restart_interval(unit);
		acknowledge(unit, URBUS_ECO_UNIT, request->kind);
		break;
	case URBUS_ECO_CLEAR:
		eco_clear_backlog(unit);
		__attribute__((__fallthrough__));
	default:
		obey_as_any(unit, URBUS_ECO_UNIT, &unit->name, request);
	}
}

static void obey_as_detector(struct eco_installation *unit, uint8_t number,
			     const struct urbus_eco_message *request)
{
	struct eco_detector *detector = &unit->detectors[number - 1];
	struct urbus_eco_message totals = {
		.kind = URBUS_ECO_TOTALS, .device = number, .traffic = detector->totals,
	};

	switch (request->kind) {
	case URBUS_ECO_GET_MODE:
		answer(unit, number, URBUS_ECO_MODE, detector->mode);
		break;
	case URBUS_ECO_SET_MODE:
		detector->mode = request->value;
		acknowledge(unit, number, request->kind);
		break;
	case URBUS_ECO_GET_TOTALS:
		eco_unit_say(unit, &totals);
		break;
	case URBUS_ECO_RESET_SENSOR:
		answer(unit, number, URBUS_ECO_SENSOR_RESET, 0);
		break;
	case URBUS_ECO_ADJUST_BASELINE:
		detector->baseline = 0;
		__attribute__((__fallthrough__));
	case URBUS_ECO_GET_BASELINE:
		answer(unit, number, URBUS_ECO_BASELINE, detector->baseline);
		break;
	case URBUS_ECO_START_TEST:
		detector->test = request->test;
		detector->next_vehicle = 0;
		break;
	case URBUS_ECO_STOP_TEST:
		detector->test.vehicles = 0;
		acknowledge(unit, number, request->kind);
		break;
	case URBUS_ECO_GET_HEALTH:
		answer(unit, number, URBUS_ECO_BATTERY, detector->battery);
		__attribute__((__fallthrough__));
	default:
		obey_as_any(unit, number, &detector->name, request);
	}
}

void eco_obey(struct eco_installation *unit, const struct urbus_eco_message *request)
{
	bool all = request->device == URBUS_ECO_ALL;

	if (request->device == URBUS_ECO_UNIT2 && request->kind == URBUS_ECO_SET_CLOCK) {
		set_clock(unit, &request->clock);
		acknowledge(unit, URBUS_ECO_UNIT2, request->kind);
	}
	if (request->device == URBUS_ECO_UNIT ||
	    (all && (request->kind == URBUS_ECO_GET_VERSION || request->kind == URBUS_ECO_CLEAR)))
		obey_as_unit(unit, request);
	if (request->device == URBUS_ECO_UNIT2 || (all && request->kind == URBUS_ECO_GET_VERSION))
		obey_as_any(unit, URBUS_ECO_UNIT2, &unit->name, request);

	for (unsigned int i = 0; i < eco_options.detectors; i++)
		if ((all || request->device == i + 1) && is_awake(unit, &unit->detectors[i]))
			obey_as_detector(unit, i + 1, request);
}

static void pass_vehicle(struct eco_installation *unit, uint8_t number)
{
	struct eco_detector *detector = &unit->detectors[number - 1];
	int64_t occupied_ms = 150 + sim_random(400);
	struct urbus_eco_message message = { .kind = URBUS_ECO_VEHICLE, .device = number };

	if (detector->test.vehicles) {
		detector->test.vehicles--;
		occupied_ms = detector->test.occupied * TENTH_MS;
	}
	detector->counted.count++;
	detector->counted.occupied_ms += occupied_ms;
	detector->totals.count++;
	detector->totals.occupied_ms += occupied_ms;

	message.traffic = (struct urbus_eco_traffic){ 1, occupied_ms };
	if (detector->mode & URBUS_ECO_MODE_VEHICLES && !(detector->mode & URBUS_ECO_MODE_SILENT))
		eco_unit_say(unit, &message);
}

static int64_t next_vehicle_of(const struct eco_detector *detector)
{
	if (detector->test.vehicles)
		return eco_after(detector->test.gap * TENTH_MS);
	if (detector->mode & URBUS_ECO_MODE_VEHICLES && eco_options.rate)
		return eco_after(1 + sim_random(2 * MS_PER_MINUTE / eco_options.rate));
	return 0;
}

int64_t eco_run_detectors(struct eco_installation *unit)
{
	int64_t next = 0, awake = 0;

	for (unsigned int i = 0; i < eco_options.detectors; i++) {
		struct eco_detector *detector = &unit->detectors[i];

		if (eco_is_due(detector->next_vehicle)) {
			detector->next_vehicle = 0;
			if (!detector->dead)
				pass_vehicle(unit, i + 1);
		}
		if (!detector->next_vehicle)
			detector->next_vehicle = next_vehicle_of(detector);
		next = eco_sooner(next, detector->next_vehicle);
		awake |= is_awake(unit, detector) << i;
	}

	if (!is_attentive(unit))
		return next;
	if (eco_is_due(unit->next_roll_call)) {
		unit->next_roll_call = eco_after(ROLL_CALL_MS);
		if (awake)
			answer(unit, URBUS_ECO_UNIT, URBUS_ECO_AWAKE, awake);
	}
	return eco_sooner(next, unit->next_roll_call);
}
