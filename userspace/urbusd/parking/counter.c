// SPDX-License-Identifier: GPL-2.0-only
/*
 * MR4 passage counters and their relays. A reading clears the counts, so the kernel can
 * neither poll nor repeat it. A harmless poll entry tells whether it is worth asking.
 *
 *   From             Event                                                     To
 *   AWAITED, FAILED  a round reads every direction                             READ
 *   any              three readings in a row are lost, the poll entry fails,   FAILED
 *                    the bus goes, the store cannot note that counting runs,
 *                    or a setting that reverse passages depend on is wrong
 */
#include <string.h>

#include "parking/parking.h"
#include "system/log.h"

#define NOT_KNOWN	(-1)
#define MAX_LOSSES	3
#define DRAIN_TIMEOUT_MS	2000

static const uint8_t readings[DIRECTIONS] = {
	CPXB_TAKE_FORWARD_PASSAGE_COUNTS, CPXB_TAKE_REVERSE_PASSAGE_COUNTS,
};

/* A NULL @zone stands for any. */
static bool counts(const struct counter *counter, int direction, const struct zone *zone)
{
	for (int side = 0; side < GATE_SIDES; side++)
		if (zone ? zone_at(counter, direction, side) == zone :
			   !!zone_at(counter, direction, side))
			return true;
	return false;
}

static bool feeds(const struct counter *counter, const struct zone *zone)
{
	return counts(counter, FORWARD, zone) || counts(counter, REVERSE, zone);
}

/* A run of lost readings is one miscount, whichever of a zone's directions it strikes. */
static bool is_losing(const struct counter *counter, const struct zone *zone)
{
	for (int direction = 0; direction < DIRECTIONS; direction++)
		if (counter->live.losses[direction] && counts(counter, direction, zone))
			return true;
	return false;
}

/* Of the zones that a direction counts, or with DIRECTIONS of all. */
static void doubt(const struct counter *counter, int direction, const char *reason)
{
	for (struct zone *zone = park->zones; zone->name; zone++) {
		bool is_hit = direction == DIRECTIONS ? feeds(counter, zone) :
							counts(counter, direction, zone);

		if (is_hit && !is_losing(counter, zone))
			count_doubt(zone, counter->name, reason);
	}
}

static void tell_zones(void)
{
	for (struct zone *zone = park->zones; zone->name; zone++) {
		if (!zone->is_counted)
			continue;
		zone->awaited_counter = NULL;
		zone->failed_counter = NULL;
		for (const struct counter *counter = park->counters; counter->name; counter++) {
			if (counter->live.health == COUNTER_AWAITED && feeds(counter, zone))
				zone->awaited_counter = counter;
			if (counter->live.health == COUNTER_FAILED && feeds(counter, zone))
				zone->failed_counter = counter;
		}
		count_retally(zone);
	}
}

static const char *problem_of(const struct counter *counter)
{
	if (counter->live.health != COUNTER_FAILED)
		return counter->live.failed_checks < MAX_LOSSES ? NULL :
		       "it does not tell its settings, so it may not be counting reverse passages";
	if (!bus_port_is_up(counter->live.port))
		return "its bus is down";
	if (counter->live.is_answering && !counts_are_guarded())
		return "it is not read until the database can be written";
	if (!counter->live.is_answering || !counter->live.wrong_setting)
		return failure_problem(counter->live.failure, "it does not answer");
	if (counter->live.wrong_setting == CPXB_GET_REVERSE_DETECTION)
		return "it ignores reverse passages; use urbus cpxb set-reverse-detection";
	return "it counts every passage as forward; use urbus cpxb set-direction-sensing";
}

static json_t *counter_json(const struct counter *counter)
{
	struct urbus_request relays = relay_request(counter->address, counter->live.relays);
	char text[URBUS_CPXB_TEXT_SIZE];

	urbus_cpxb_field_format(urbus_cpxb_field_get(CPXB_SET_RELAYS, false, 0), &relays.frame,
				text);
	return json_pack("{s:s, s:s, s:s, s:I, s:I, s:s?, s:s*}", "counter", counter->name, "bus",
			 counter->settings->bus, "address", CPXB_ADDRESS(counter->address),
			 "forward", (json_int_t)counter->live.passages[FORWARD], "reverse",
			 (json_int_t)counter->live.passages[REVERSE], "relays",
			 counter->live.relays == NOT_KNOWN ? NULL : text, "problem",
			 problem_of(counter));
}

static void set_health(struct counter *counter, unsigned int health)
{
	if (counter->live.health != health) {
		counter->live.health = health;
		tell_zones();
	}
	if (health != COUNTER_AWAITED)
		announce("parking.counter", &counter->live.announced, counter_json(counter));
}

static void on_period(uv_timer_t *timer);

static void end_round(struct counter *counter, bool asked_all)
{
	struct counter_live *live = &counter->live;
	unsigned int losses = live->losses[live->losses[FORWARD] < live->losses[REVERSE]];

	if (!asked_all || !live->is_answering || losses >= MAX_LOSSES || live->wrong_setting)
		set_health(counter, COUNTER_FAILED);
	else
		set_health(counter, losses ? live->health : COUNTER_READ);

	if (live->is_answering && feeds(counter, NULL))
		alarm_set(&live->timer, on_period, counter, counter->settings->period);
}

static void ask_from(struct counter *counter, int direction)
{
	struct urbus_request request;

	if (counter->is_retired)
		return;
	while (direction < DIRECTIONS && !counts(counter, direction, NULL))
		counter->live.losses[direction++] = 0;

	if (direction < DIRECTIONS && counter->live.is_answering && counts_are_guarded()) {
		request = cpxb_request(readings[direction], counter->address, NULL, direction);
		counter->live.is_asking = !bus_port_submit(counter->live.port, &request);
	}
	if (!counter->live.is_asking)
		end_round(counter, direction == DIRECTIONS);
}

static bool ask_setting(struct counter *counter, unsigned int code)
{
	struct urbus_request request = cpxb_request(code, counter->address, NULL, 0);

	/* With retries, a counter that ignores this would be taken for dead. */
	counter->live.is_checking = !counter->is_retired &&
				    !bus_port_submit(counter->live.port, &request);
	return counter->live.is_checking;
}

/* Only reverse passages depend on settings. Forward ones are counted with any. */
static void begin_round(struct counter *counter)
{
	struct counter_live *live = &counter->live;

	if (!counts(counter, REVERSE, NULL)) {
		live->wrong_setting = 0;
		live->failed_checks = 0;
	} else if (live->wrong_setting || loop_ms() >= live->check_due_ms) {
		live->check_due_ms = loop_ms() + counter->settings->refresh;
		if (ask_setting(counter, CPXB_GET_REVERSE_DETECTION))
			return;
	}
	ask_from(counter, FORWARD);
}

static void take_setting(struct counter *counter, const struct urbus_record *record)
{
	unsigned int code = (uint8_t)record->cookie;
	/* The two functions differ in which byte means "yes". */
	struct urbus_request right = cpxb_request(code == CPXB_GET_REVERSE_DETECTION ?
						  CPXB_SET_REVERSE_DETECTION :
						  CPXB_SET_DIRECTION_SENSING, counter->address,
						  "yes", 0);
	struct counter_live *live = &counter->live;
	int value = reply_value(record);

	live->is_checking = false;
	if (value < 0) {
		live->failed_checks += live->failed_checks < MAX_LOSSES;
		if (live->failed_checks < MAX_LOSSES)
			live->check_due_ms = 0;
	} else if (value != right.frame.data[0]) {
		if (!live->wrong_setting && live->has_counted)
			doubt(counter, REVERSE, "a setting of the counter was changed");
		live->wrong_setting = code;
		live->failed_checks = 0;
	} else if (code == CPXB_GET_DIRECTION_SENSING) {
		live->wrong_setting = 0;
		live->failed_checks = 0;
	} else if (ask_setting(counter, CPXB_GET_DIRECTION_SENSING)) {
		return;
	}
	ask_from(counter, FORWARD);
}

static void on_period(uv_timer_t *timer)
{
	struct counter *counter = timer->data;

	alarm_clear(&counter->live.timer);
	begin_round(counter);
}

/* Returns whether they were counted. */
static bool pass_gate(struct counter *counter, struct gate *gate, bool is_exit, int cars)
{
	struct zone *zone = is_exit ? gate->out_of : gate->into;

	if (!zone)
		return false;
	if (gate->is_stale[is_exit]) {
		if (cars)
			log_at(LEVEL_NOTICE,
			       "counter %s: %d earlier passages are left out of zone %s",
			       counter->name, cars, zone->name);
		if (cars && counter->live.health == COUNTER_FAILED && zone->count.is_known &&
		    !zone->count.miscounts)
			count_doubt(zone, counter->name, "cars passed before it was first read");
		return false;
	}

	if (cars && counter->live.wrong_setting && counts(counter, REVERSE, zone))
		count_lose(zone, counter->name, "cars passed while a setting was wrong");
	if (is_exit)
		usage_leave(zone, gate->into, cars, -1);
	else
		usage_arrive(zone, gate->out_of, cars);
	count_add(zone, is_exit ? -cars : cars);
	return true;
}

static void take_passages(struct counter *counter, int direction, const struct urbus_frame *reply)
{
	bool is_at_limit = false, was_stale = false;

	for (int group = 0; group < GROUPS; group++) {
		struct gate *gate = &counter->gates[direction][group];
		int cars = reply->data[group];
		bool is_counted = pass_gate(counter, gate, false, cars);

		if (pass_gate(counter, gate, true, cars) || is_counted) {
			counter->live.passages[direction] += cars;
			is_at_limit |= cars == UINT8_MAX;
		}
		was_stale |= gate->is_stale[0] || gate->is_stale[1];
		memset(gate->is_stale, false, sizeof(gate->is_stale));
	}
	counter->live.has_counted |= !counter->live.wrong_setting;
	if (was_stale)
		counts_save();
	if (is_at_limit)
		doubt(counter, direction, "a passage counter reached its limit of 255");
}

static void take_reading(struct counter *counter, const struct urbus_record *record)
{
	int direction = (int)(record->cookie >> COOKIE_SHIFT);
	unsigned int *losses = &counter->live.losses[direction];

	counter->live.is_asking = false;
	if (record->status != URBUS_STATUS_OK && !record->attempts) {
		end_round(counter, false);
		return;
	}

	if (reply_value(record) >= 0) {
		*losses = 0;
		take_passages(counter, direction, &record->frame);
	} else {
		doubt(counter, direction, "the reply to a reading was lost");
		*losses += *losses < MAX_LOSSES;
	}
	ask_from(counter, direction + 1);
}

static void take_relays(struct counter *counter, const struct urbus_record *record)
{
	struct counter_live *live = &counter->live;

	if (record->status == URBUS_STATUS_OK) {
		live->relays = (uint8_t)record->cookie == CPXB_GET_RELAYS ?
			       reply_value(record) : (int)(record->cookie >> COOKIE_SHIFT);
		live->is_answering = true;
		if (!live->is_asking && !live->is_checking && !live->timer)
			begin_round(counter);
		else if (live->health == COUNTER_READ)
			set_health(counter, COUNTER_READ);
	} else if (record->type == URBUS_RECORD_POLL) {
		if (live->health != COUNTER_FAILED)
			doubt(counter, DIRECTIONS, "the counter fell silent, and may miss cars");
		live->relays = NOT_KNOWN;
		live->is_answering = false;
		live->check_due_ms = 0;
		alarm_clear(&live->timer);
		set_health(counter, COUNTER_FAILED);
	}
}

static void on_record(void *owner, const struct urbus_record *record)
{
	uint8_t function = (uint8_t)record->cookie;
	struct counter *counter = owner;

	if (record->status != URBUS_STATUS_OK)
		counter->live.failure = record->status;
	if (function == CPXB_SET_RELAYS || function == CPXB_GET_RELAYS)
		take_relays(counter, record);
	else if (function == CPXB_GET_REVERSE_DETECTION || function == CPXB_GET_DIRECTION_SENSING)
		take_setting(counter, record);
	else
		take_reading(counter, record);
}

static void update_relays(void *owner)
{
	struct counter *counter = owner;
	struct urbus_poll poll = { .period_ms = counter->settings->refresh };
	int closed = 0;

	for (int relay = 0; relay < RELAYS && !counter->is_retired; relay++) {
		const struct zone *zone = counter->relay_zones[relay];

		closed |= (zone && zone_is_trusted(zone) && !zone->tally[BAY_FREE]) << relay;
	}
	if (closed == counter->live.wanted_relays || !counter->live.port)
		return;
	counter->live.wanted_relays = closed;

	poll.request = counter->settings->relay.count ?
		       relay_request(counter->address, closed) :
		       cpxb_request(CPXB_GET_RELAYS, counter->address, NULL, 0);
	bus_port_set_polls(counter->live.port, &poll, 1);

	/* If this fails, the poll entry makes up for it. */
	poll.request.retries = RETRIES;
	if (counter->live.is_answering && counter->settings->relay.count)
		bus_port_submit(counter->live.port, &poll.request);
}

static void abandon_reading(struct counter *counter, const char *reason)
{
	if (counter->live.is_asking)
		doubt(counter, DIRECTIONS, reason);
	counter->live.is_asking = false;
	counter->live.is_checking = false;
	counter->live.check_due_ms = 0;
	alarm_clear(&counter->live.timer);
}

static void on_down(void *owner)
{
	struct counter *counter = owner;

	abandon_reading(counter, "the bus was lost during a reading");
	counter->live.is_answering = false;
	counter->live.relays = NOT_KNOWN;
	set_health(counter, COUNTER_FAILED);
}

static const struct bus_port_ops counter_ops = {
	.up = update_relays, .down = on_down, .record = on_record, .absent = on_down,
};

void counters_retire(const struct car_park *next)
{
	for (struct counter *counter = park->counters; counter->name; counter++) {
		if (same_counter(next, counter))
			continue;
		counter->is_retired = true;
		update_relays(counter);
		bus_port_drain(counter->live.port, DRAIN_TIMEOUT_MS);
		abandon_reading(counter, "a reading could not be waited for");
		bus_port_close(counter->live.port);
		counter->live.port = NULL;
		json_decref(counter->live.announced);
		counter->live.announced = NULL;
	}
}

/* With no relay left in the configuration, nothing else would open them. */
static void open_abandoned_relays(const struct counter *counter)
{
	struct urbus_request request = relay_request(counter->address, 0);

	request.retries = RETRIES;
	if (counter->live.wanted_relays > 0 && !counter->settings->relay.count)
		bus_port_submit(counter->live.port, &request);
}

/* A reading in flight stays with its port, and so reaches the new owner. */
void counters_start(struct car_park *old)
{
	for (struct counter *counter = park->counters; counter->name; counter++) {
		const struct counter *before = same_counter(old, counter);

		if (before) {
			counter->live = before->live;
			bus_port_set_owner(counter->live.port, counter);
			alarm_hand_over(counter->live.timer, counter);
			open_abandoned_relays(counter);
		} else {
			counter->live.port = bus_port_open(counter->settings->bus, &counter_ops,
							   counter);
			counter->live.relays = NOT_KNOWN;
		}
		counter->live.wanted_relays = NOT_KNOWN;
		counter->live.check_due_ms = 0;
	}
	tell_zones();
}

void relays_start(void)
{
	for (struct counter *counter = park->counters; counter->name; counter++) {
		for (int relay = 0; relay < RELAYS; relay++)
			if (counter->relay_zones[relay])
				zone_watch(counter->relay_zones[relay], update_relays, counter);
		update_relays(counter);
	}
}

void fill_counters(json_t *items)
{
	for (const struct counter *counter = park->counters; counter->name; counter++)
		json_array_append_new(items, counter_json(counter));
}
