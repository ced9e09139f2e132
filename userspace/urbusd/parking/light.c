// SPDX-License-Identifier: GPL-2.0-only
/*
 * The lights of bays that are reserved or closed, or were so and have not been released since.
 * A bus has one command at a time, so that its sweep goes on. The kernel repeats a held light,
 * which a power cut resets.
 */
#include <stdlib.h>

#include "parking/parking.h"
#include "store/store.h"

#define RETRY_MS	5000

/* The function that gives the right colour, or 0 if there is nothing to send. */
static uint8_t wanted_light(const struct bay *bay)
{
	if (bay->live.hold != NO_HOLD)
		return bay->live.hold == BAY_RESERVED ? CPXB_FORCE_ORANGE : CPXB_FORCE_RED;
	if (!bay->live.is_driven)
		return 0;
	return bay->live.sensor == BAY_FREE ? CPXB_FORCE_GREEN : CPXB_FORCE_RED;
}

static bool needs_light(const struct bay *bay)
{
	return bay->live.sensor != BAY_UNKNOWN && wanted_light(bay) &&
	       wanted_light(bay) != bay->live.light;
}

static struct urbus_request light_request(const struct bay *bay)
{
	return cpxb_request(wanted_light(bay), bay->address, NULL, bay->address);
}

static void on_retry(uv_timer_t *timer)
{
	struct row *row = timer->data;

	alarm_clear(&row->live.retry);
	lights_update(row);
}

static void retry_later(struct row *row)
{
	if (!row->live.retry)
		alarm_set(&row->live.retry, on_retry, row, RETRY_MS);
}

static void send_next(struct row *row)
{
	while (!SLIST_EMPTY(&row->unlit) && !row->live.is_lighting) {
		struct bay *bay = SLIST_FIRST(&row->unlit);
		struct urbus_request request;

		SLIST_REMOVE_HEAD(&row->unlit, in_unlit);
		bay->is_queued = false;
		if (!needs_light(bay))
			continue;

		request = light_request(bay);
		request.retries = RETRIES;
		bay->live.light = 0;
		row->live.is_lighting = !bus_port_submit(row->live.lights, &request);
		if (!row->live.is_lighting)
			retry_later(row);
	}
}

void light_update(struct bay *bay)
{
	if (bay->live.sensor == BAY_UNKNOWN)
		bay->live.light = 0;
	if (needs_light(bay) && !bay->is_queued) {
		bay->is_queued = true;
		SLIST_INSERT_HEAD(&bay->row->unlit, bay, in_unlit);
	}
	send_next(bay->row);
}

void light_release(struct bay *bay)
{
	if (bay->live.hold != NO_HOLD || !bay->live.is_driven)
		return;
	store_write("DELETE FROM forced_lights WHERE bus = ? AND address = ?", bay->row->bus,
		    bay->address);
	bay->live.is_driven = false;
	bay->live.light = 0;
	bay_tell(bay);
}

static void repeat_held_lights(struct row *row)
{
	struct urbus_poll *polls = must_have(calloc(row->count, sizeof(*polls)));
	size_t count = 0;

	for (const struct bay *bay = row->bays; bay < row->bays + row->count; bay++) {
		const struct bays_settings *settings = bay->section->values;

		if (bay->live.hold != NO_HOLD)
			polls[count++] = (struct urbus_poll){
				.period_ms = settings->refresh, .request = light_request(bay),
			};
	}
	bus_port_set_polls(row->live.lights, polls, count);
	free(polls);
}

void lights_update(struct row *row)
{
	if (row->holds_changed)
		repeat_held_lights(row);
	row->holds_changed = false;

	for (size_t i = 0; i < row->count; i++)
		light_update(&row->bays[i]);
}

static void on_record(void *owner, const struct urbus_record *record)
{
	struct row *row = owner;
	struct bay *bay = row_find(row, record->cookie >> COOKIE_SHIFT);

	if (record->type != URBUS_RECORD_RESULT)
		return;

	row->live.is_lighting = false;
	if (record->status != URBUS_STATUS_OK) {
		retry_later(row);
	} else if (bay) {
		const struct bays_settings *settings = bay->section->values;

		bay->live.light = (uint8_t)record->cookie;
		if (settings->own_light == OWN_ON_OPEN && bay->live.light == wanted_light(bay))
			light_release(bay);
		light_update(bay);
	}
	send_next(row);
}

static void on_up_or_down(void *owner)
{
	struct row *row = owner;

	row->live.is_lighting = false;
}

const struct bus_port_ops light_ops = {
	.up = on_up_or_down, .down = on_up_or_down, .record = on_record,
};
