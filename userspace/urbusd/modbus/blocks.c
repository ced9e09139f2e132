// SPDX-License-Identifier: GPL-2.0-only
/*
 * Polls a device's blocks through the kernel, and learns which requests it will answer.
 *
 * A round begins with each new poll list. Once every entry has told its outcome, and after each
 * later failure, the round is reviewed:
 *
 *   Finding                                   What follows
 *   nothing answers                           probes join the list, in case it is only the blocks
 *   something answers again                   a new round, in which silence can be believed
 *   a block fails while something answers     it is narrowed, and a new round begins
 *   a block answers, or none can be narrowed  the probes leave
 *
 * When a block that worked fails, or one that failed works, the device has changed. A little
 * later it is then offered whole blocks again.
 */
#include <stdlib.h>
#include <sys/param.h>

#include "modbus/modbus.h"
#include "system/backoff.h"
#include "system/clock.h"
#include "system/log.h"

/* When a device goes down, the records of all its entries come within this time. */
#define SETTLE_MS		20
#define FIRST_REPLAN_MS		(10 * MS_PER_SECOND)
#define LONGEST_REPLAN_MS	MS_PER_HOUR
#define ROUND_SHIFT		32

/*
 * Three failures in a row make the kernel give a device up, so what will answer goes first, and
 * then the probes. Otherwise the order is that in which the points were written.
 */
static size_t rank_of(const struct device *device, const struct modbus_block *block)
{
	size_t first = MAX_POINTS;

	if (block_is_answered(block))
		return 0;
	for (size_t i = 0; i < block->point_count; i++)
		first = MIN(first, (size_t)(block->points[i] - device->profile.points));
	return block->point_count ? 2 + first : 1;
}

static void begin_round(struct device *device)
{
	struct modbus_plan *plan = &device->plan;
	struct urbus_poll *polls = must_have(calloc(plan->count, sizeof(*polls))), *poll = polls;

	device->round++;
	for (size_t rank = 0; poll < polls + plan->count; rank++) {
		for_each_block(block, plan) {
			if (rank_of(device, block) != rank)
				continue;
			poll->period_ms = block->point_count ? (*block->points)->period :
							       URBUS_MAX_PERIOD_MS;
			poll->request = meter_request(&device->settings);
			poll->request.cookie = (uint64_t)device->round << ROUND_SHIFT |
					       (block - plan->blocks);
			block_request(block, device->meter.id, &poll->request.frame);
			poll++;
		}
	}
	modbus_port_ops.up(device);
	bus_port_set_polls(device->meter.port, polls, plan->count);
	free(polls);
}

void device_plan(struct device *device)
{
	device->replan_at = 0;
	plan_make(&device->plan, &device->profile);
	begin_round(device);
}

static void replan_later(struct device *device)
{
	if (device->replan_at || !device->plan.is_narrowed)
		return;
	device->replan_at = loop_ms() +
			    backoff(device->replans++, FIRST_REPLAN_MS, LONGEST_REPLAN_MS);
	device_wake(device, device->replan_at);
}

/* From the last, since the blocks after a cut move up. */
static void narrow_failed_blocks(struct device *device)
{
	struct modbus_plan *plan = &device->plan;

	for (size_t i = plan->count - plan->probes; i--;) {
		struct modbus_block *block = &plan->blocks[i];
		bool had_worked = block->has_worked;

		if (!plan_can_narrow(plan, block))
			continue;
		log_limited(LEVEL_INFO, "meter %s: cannot read %u from %s %u at once",
			    device->meter.name, block->count, urbus_modbus_table_name(block->table),
			    block->address);
		plan_narrow(plan, block);
		if (had_worked)
			replan_later(device);
	}
}

static void review(struct device *device)
{
	bool is_alive = false, answers_points = false, can_narrow = false;
	struct modbus_plan *plan = &device->plan;

	for_each_block(block, plan) {
		if (block->outcome == BLOCK_PENDING)
			return;
		is_alive |= block_is_answered(block);
		answers_points |= block_is_answered(block) && block->point_count;
		can_narrow |= plan_can_narrow(plan, block);
	}

	if (!is_alive) {
		if (!can_narrow || plan->probes)
			return;
		plan_add_probes(plan);
		if (plan->probes)
			begin_round(device);
		return;
	}

	if (!device->was_down) {
		for_each_block(block, plan)
			block->has_failed |= block->point_count && !plan_can_narrow(plan, block) &&
					     (block->outcome == BLOCK_REFUSED ||
					      block->outcome == BLOCK_SILENT);
		narrow_failed_blocks(device);
	}
	if (!can_narrow && !plan->probes) {
		device->was_down = false;
		return;
	}
	if (answers_points || !can_narrow)
		plan_drop_probes(plan);
	begin_round(device);
}

static void on_timer(uv_timer_t *timer)
{
	struct device *device = timer->data;

	device->timer_due = 0;
	if (device->review_at && device->review_at <= loop_ms()) {
		device->review_at = 0;
		review(device);
	}
	if (device->replan_at && device->replan_at <= loop_ms())
		device_plan(device);
	if (device->audit.due && device->audit.due <= loop_ms()) {
		device->audit.due = 0;
		if (device->meter.state == METER_UP) {
			begin_round(device);
			audit_begin(device);
		}
	}
	device_wake(device, device->review_at);
	device_wake(device, device->replan_at);
	device_wake(device, device->audit.due);
	totals_confirm(device);
}

void device_wake(struct device *device, int64_t due)
{
	if (!due || (device->timer_due && device->timer_due <= due))
		return;
	device->timer_due = due;
	uv_timer_start(&device->timer, on_timer, due > loop_ms() ? due - loop_ms() : 0, 0);
}

static void set_unknown(struct device *device, size_t number, const char *problem,
			const char *hint)
{
	struct point *point = &device->meter.points[number];

	snprintf(point->problem, sizeof(point->problem), "%.100s%s%s", problem, *hint ? "; " : "",
		 hint);
	device->totals[number].confirm_at = 0;
	point_set(&device->meter, point, NULL, false);
}

static void take_points(struct device *device, const struct modbus_block *block,
			const struct urbus_record *record)
{
	uint16_t items[URBUS_MODBUS_MAX_READ_REGISTERS];
	char text[PROBLEM_SIZE], hint[HINT_SIZE];
	struct urbus_frame request;
	int count;

	block_request(block, device->meter.id, &request);
	count = urbus_modbus_decode_read(&request, record, items, sizeof(items) / sizeof(*items));
	for (size_t i = 0; i < block->point_count; i++) {
		const struct modbus_point *source = block->points[i];
		size_t number = source - device->profile.points;
		struct point *point = &device->meter.points[number];
		struct urbus_modbus_value value;
		int error;

		if (count < 0) {
			set_unknown(device, number, explain_failure(record, text),
				    hint_at_base(record, source->field.address, hint));
			continue;
		}
		*point->problem = '\0';
		error = urbus_modbus_field_get(&source->field, block->address, items, count,
					       &value);
		if (error)
			set_unknown(device, number, explain_field_error(error), "");
		else if (source->is_total)
			total_take(device, number, &value);
		else
			point_set(&device->meter, point, json_field_value(&value), false);
	}
}

static void judge_device(struct device *device, const struct urbus_record *record)
{
	bool is_down = true, is_well = !device->was_down && !device->plan.probes;
	char text[PROBLEM_SIZE];

	for_each_block(block, &device->plan) {
		is_down &= block->outcome >= BLOCK_SILENT;
		is_well &= block->outcome <= BLOCK_READ;
	}
	if (is_down) {
		device->was_down = true;
		meter_down(&device->meter, explain_failure(record, text));
	}
	if (!is_well && (!device->review_at || outcome_of(record) >= BLOCK_SILENT)) {
		device->review_at = loop_ms() + SETTLE_MS;
		device_wake(device, device->review_at);
	}
}

static void on_record(void *owner, const struct urbus_record *record)
{
	struct device *device = owner;
	struct modbus_block *block;

	if (record->cookie >> ROUND_SHIFT != device->round)
		return;
	block = &device->plan.blocks[(uint32_t)record->cookie];
	block->outcome = outcome_of(record);
	if (block_is_answered(block)) {
		block->latency_us = record->latency_us;
		meter_up(&device->meter);
	}
	/* The points of a block that will be narrowed keep their values for that moment. */
	if (!plan_can_narrow(&device->plan, block) || block->count == 1)
		take_points(device, block, record);
	judge_device(device, record);

	if (block->outcome != BLOCK_READ || !block->point_count) {
		block->read_ms = 0;
		return;
	}
	if (block->has_failed)
		replan_later(device);
	block->has_failed = false;
	block->has_worked = true;
	period_note(device, block, (int64_t)(record->timestamp_ns / NS_PER_MS));
}

/* Each entry will tell its first outcome. */
static void on_polls_started(void *owner)
{
	struct device *device = owner;

	device->was_down = false;
	device->audit.began = 0;
	for_each_block(block, &device->plan) {
		block->outcome = BLOCK_PENDING;
		block->read_ms = 0;
	}
}

const struct bus_port_ops modbus_port_ops = {
	.up = on_polls_started,
	.down = meter_bus_down,
	.record = on_record,
	.absent = meter_bus_down,
};
