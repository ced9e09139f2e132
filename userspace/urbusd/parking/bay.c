// SPDX-License-Identifier: GPL-2.0-only
/* Bay sensors. The kernel sweeps them, and tells only of changes. */
#include <stdlib.h>
#include <string.h>

#include "parking/parking.h"
#include "store/journal.h"
#include "store/store.h"
#include "text/values.h"

/* A sensor that is silent for less than this was more likely drowned by noise than switched off. */
#define MIN_OUTAGE_MS	5000

static enum bay_state state_of(const struct bay *bay)
{
	return bay->live.hold != NO_HOLD ? bay->live.hold : bay->live.sensor;
}

static const char *sensor_name(const struct bay *bay)
{
	return bay_state_names[bay->live.sensor];
}

static const char *problem_of(const struct bay *bay)
{
	if (bay->live.alert == ALERT_OVERSTAY)
		return "its car has stayed longer than max_stay";
	if (bay->live.alert == ALERT_STUCK)
		return "its sensor has not changed for longer than max_unchanged; is it blind?";
	if (!bay->live.is_heard || bay->live.sensor != BAY_UNKNOWN)
		return NULL;
	if (!bus_port_is_up(bay->row->live.sensors))
		return "its bus is down";
	return failure_problem(bay->live.failure, "its sensor does not answer");
}

json_t *bay_json(const struct bay *bay)
{
	const struct bay_live *live = &bay->live;

	return json_pack("{s:s, s:s, s:s, s:s, s:s, s:s, s:o, s:s, s:s, s:o, s:s*}", "bay",
			 bay->name, "zone", bay->zone->name, "bus", bay->row->bus, "address",
			 CPXB_ADDRESS(bay->address), "state", bay_state_names[state_of(bay)],
			 "sensor", sensor_name(bay), "since",
			 json_time(live->is_heard ? live->since_ms : 0), "bay_type",
			 park->types[bay->type], "light", live->is_driven ? "driven" : "own",
			 "arrived",
			 json_time(live->sensor == BAY_OCCUPIED ? live->seen_since_ms : 0),
			 "problem", problem_of(bay));
}

void bay_tell(const struct bay *bay)
{
	if (bay->live.is_heard)
		journal_add("parking.bay", bay_json(bay));
}

/* The last announcement is stored, so that a start tells only of what changed meanwhile. */
static void announce_bay(struct bay *bay, bool has_other_news)
{
	struct bay_live *live = &bay->live;
	enum bay_state state = state_of(bay);

	if (!live->is_heard)
		return;
	if (live->since_ms && live->announced == state && live->announced_sensor == live->sensor) {
		if (has_other_news)
			bay_tell(bay);
		return;
	}

	live->announced = state;
	live->announced_sensor = live->sensor;
	live->since_ms = wall_ms();
	store_write("REPLACE INTO bays VALUES (?, ?, ?, ?)", bay->name, state, live->sensor,
		    live->since_ms);
	store_write("INSERT INTO bay_history VALUES (?, ?, ?, ?, ?)", live->since_ms,
		    bay->name, bay->zone->name, bay_state_names[state], sensor_name(bay));
	bay_tell(bay);
}

static void change(struct bay *bay, enum bay_state sensor, enum bay_state hold, bool is_heard)
{
	enum bay_state before = state_of(bay);
	bool was_heard = bay->live.is_heard;

	bay->live.sensor = sensor;
	bay->live.hold = hold;
	bay->live.is_heard = is_heard;
	announce_bay(bay, stay_judge(bay));
	zone_add(bay->zone, bay->type, before, -1, -!was_heard);
	zone_add(bay->zone, bay->type, state_of(bay), 1, !is_heard);
}

void bay_set_hold(struct bay *bay, enum bay_state hold)
{
	if (hold == bay->live.hold)
		return;
	/* A bay that was kept empty is not stuck. */
	if (hold == NO_HOLD && bay->live.seen == BAY_FREE) {
		bay->live.seen_since_ms = wall_ms();
		stay_save(bay);
	}
	change(bay, bay->live.sensor, hold, bay->live.is_heard);
	bay->row->holds_changed = true;
}

/* Call when a sensor begins or ceases to be known. */
static void note_outage(struct bay *bay, bool begins)
{
	const struct bays_settings *settings = bay->section->values;
	struct bay_live *live = &bay->live;

	if (begins && live->is_heard)
		live->blind_since_ms = wall_ms();
	if (!begins && live->fell_silent && settings->own_light == OWN_AFTER_OUTAGE &&
	    wall_ms() - live->blind_since_ms >= MIN_OUTAGE_MS)
		light_release(bay);
	live->fell_silent = begins && live->is_heard && bus_port_is_up(bay->row->live.sensors);
	cables_review();
}

static void set_sensor(struct bay *bay, enum bay_state sensor)
{
	alarm_clear(&bay->live.debounce);
	if (bay->live.is_heard && sensor == bay->live.sensor)
		return;
	if (sensor == BAY_UNKNOWN || (bay->live.is_heard && bay->live.sensor == BAY_UNKNOWN))
		note_outage(bay, sensor == BAY_UNKNOWN);
	stay_note(bay, sensor);
	change(bay, sensor, bay->live.hold, true);
	light_update(bay);
}

static void on_debounced(uv_timer_t *timer)
{
	struct bay *bay = timer->data;

	set_sensor(bay, bay->live.sensor == BAY_FREE ? BAY_OCCUPIED : BAY_FREE);
}

static int has_address(const void *address, const void *bay)
{
	return *(const int *)address - (int)((const struct bay *)bay)->address;
}

struct bay *row_find(const struct row *row, unsigned int address)
{
	return bsearch(&address, row->bays, row->count, sizeof(*row->bays), has_address);
}

static void on_record(void *owner, const struct urbus_record *record)
{
	struct bay *bay = row_find(owner, record->cookie >> COOKIE_SHIFT);
	int occupied = reply_value(record);
	enum bay_state seen = occupied < 0 ? BAY_UNKNOWN : occupied ? BAY_OCCUPIED : BAY_FREE;

	if (!bay)
		return;
	bay->live.failure = record->status;
	if (!bay->zone->debounce_ms || seen == bay->live.sensor || seen == BAY_UNKNOWN ||
	    bay->live.sensor == BAY_UNKNOWN)
		set_sensor(bay, seen);
	else if (!bay->live.debounce || record->lost)
		alarm_set(&bay->live.debounce, on_debounced, bay, bay->zone->debounce_ms);
}

static void on_down(void *owner)
{
	struct row *row = owner;

	for (size_t i = 0; i < row->count; i++)
		set_sensor(&row->bays[i], BAY_UNKNOWN);
	cables_review();
}

static const struct bus_port_ops sensor_ops = {
	.down = on_down, .record = on_record, .absent = on_down,
};

static void start_sweep(struct row *row)
{
	struct urbus_poll *polls = must_have(calloc(row->count, sizeof(*polls)));

	for (size_t i = 0; i < row->count; i++)
		polls[i].request = cpxb_request(CPXB_GET_BAY_STATE, row->bays[i].address, NULL,
						row->bays[i].address);
	bus_port_set_polls(row->live.sensors, polls, row->count);
	free(polls);
}

static void load_bay(struct bay *bay)
{
	sqlite3_stmt *last = store_query("SELECT state, sensor, since_ms FROM bays WHERE name = ?",
					 bay->name);

	bay->live.since_ms = 0;
	if (store_row(last)) {
		bay->live.announced = sqlite3_column_int(last, 0);
		bay->live.announced_sensor = sqlite3_column_int(last, 1);
		bay->live.since_ms = sqlite3_column_int64(last, 2);
	}
	store_done(last);
}

/* Returns whether the sensor is new. */
static bool start_bay(struct bay *bay, struct bay *before, bool is_first_start)
{
	bool has_new_name = !before || strcasecmp(before->name, bay->name) != 0;

	if (before) {
		bay->live = before->live;
		before->live.debounce = NULL;
		alarm_hand_over(bay->live.debounce, bay);
	} else {
		bay->live.sensor = BAY_UNKNOWN;
	}
	if (has_new_name)
		load_bay(bay);
	if (!before)
		stay_load(bay, is_first_start);
	else if (has_new_name)
		stay_save(bay);
	zone_add(bay->zone, bay->type, state_of(bay), 1, !bay->live.is_heard);
	zone_add_overstays(bay->zone, bay->live.alert == ALERT_OVERSTAY);
	return !before;
}

struct row *find_row(const struct car_park *some, const char *bus)
{
	for (size_t i = 0; some && i < some->row_count; i++)
		if (!strcasecmp(some->rows[i].bus, bus))
			return &some->rows[i];
	return NULL;
}

static void start_row(struct row *row, const struct car_park *old)
{
	struct row *before = find_row(old, row->bus);
	bool is_new = !before || before->count != row->count;

	if (before) {
		row->live = before->live;
		before->live = (struct row_live){};
		bus_port_set_owner(row->live.sensors, row);
		bus_port_set_owner(row->live.lights, row);
		alarm_hand_over(row->live.retry, row);
	} else {
		row->live.sensors = bus_port_open(row->bus, &sensor_ops, row);
		row->live.lights = bus_port_open(row->bus, &light_ops, row);
	}

	for (struct bay *bay = row->bays; bay < row->bays + row->count; bay++)
		is_new |= start_bay(bay, before ? row_find(before, bay->address) : NULL, !old);
	if (is_new)
		start_sweep(row);
	row->holds_changed = true;
}

void bays_start(struct car_park *old)
{
	for (size_t i = 0; i < park->row_count; i++)
		start_row(&park->rows[i], old);

	/* Only now are the holds of renamed bays known. */
	holds_follow_renames(old);
	holds_load();
	for (size_t i = 0; i < park->bay_count; i++)
		announce_bay(&park->bays[i], false);

	for (size_t i = 0; old && i < old->bay_count; i++)
		alarm_clear(&old->bays[i].live.debounce);
	for (size_t i = 0; old && i < old->row_count; i++) {
		bus_port_close(old->rows[i].live.sensors);
		bus_port_close(old->rows[i].live.lights);
		alarm_clear(&old->rows[i].live.retry);
	}
}

void fill_bays(json_t *items)
{
	for (size_t i = 0; i < park->bay_count; i++)
		json_array_append_new(items, bay_json(&park->bays[i]));
}
