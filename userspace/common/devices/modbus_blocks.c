// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "devices/modbus_blocks.h"

enum { ACKNOWLEDGE = 5, DEVICE_BUSY = 6, GATEWAY_NO_PATH = 10, GATEWAY_NO_ANSWER = 11 };

/* The items that must come in one reply for a point. */
struct span {
	int first, end;
};

static struct span span_of(const struct modbus_point *point)
{
	unsigned int first, count = urbus_modbus_field_span(&point->field, &first);

	return (struct span){ (int)first, (int)(first + count) };
}

/* A span comes before those that lie within it. */
static int by_place(const void *one, const void *other)
{
	const struct modbus_point *a = *(const struct modbus_point *const *)one;
	const struct modbus_point *b = *(const struct modbus_point *const *)other;

	if (a->period != b->period)
		return a->period < b->period ? -1 : 1;
	if (a->field.table != b->field.table)
		return (int)a->field.table - (int)b->field.table;
	return span_of(a).first - span_of(b).first ?: span_of(b).end - span_of(a).end;
}

static struct modbus_block block_of(const struct modbus_point **points, unsigned int count)
{
	struct span all = span_of(*points);

	for (unsigned int i = 1; i < count; i++)
		all.end = MAX(all.end, span_of(points[i]).end);
	return (struct modbus_block){
		.points = points, .point_count = count, .table = (*points)->field.table,
		.address = all.first, .count = all.end - all.first,
	};
}

static bool can_join(const struct modbus_profile *profile, const struct modbus_block *block,
		     const struct modbus_point *point)
{
	const struct modbus_point *last = block->points[block->point_count - 1];
	int end = (int)(block->address + block->count);
	struct span span = span_of(point);

	if (point->period != last->period || point->field.table != block->table)
		return false;
	if (!by_place(&point, &last))
		return true;
	/* Values that share some registers suggest that addresses name variables, as in a TTIM. */
	if (span.first < end && span.end > end && !point->field.has_exponent &&
	    !last->field.has_exponent)
		return false;
	return span.first - end <= profile->max_gap &&
	       MAX(span.end, end) - (int)block->address <= profile->max_registers;
}

void plan_free(struct modbus_plan *plan)
{
	free(plan->points);
	free(plan->blocks);
}

void plan_make(struct modbus_plan *plan, const struct modbus_profile *profile)
{
	struct modbus_block *block = NULL;

	plan_free(plan);
	*plan = (struct modbus_plan){ .profile = profile };
	plan->points = must_have(calloc(profile->count, sizeof(void *)));
	plan->blocks = must_have(calloc(profile->count + MAX_PROBES, sizeof(*block)));
	for (size_t i = 0; i < profile->count; i++)
		plan->points[i] = &profile->points[i];
	qsort(plan->points, profile->count, sizeof(void *), by_place);

	for (size_t i = 0; i < profile->count; i++) {
		if (block && can_join(profile, block, plan->points[i])) {
			*block = block_of(block->points, block->point_count + 1);
		} else {
			block = &plan->blocks[plan->count++];
			*block = block_of(&plan->points[i], 1);
		}
	}
}

/*
 * How many points go to the first part, or 0 if all need the same registers. A gap may be what
 * the device refuses, so the cut is at the gap nearest to the middle, if there is one.
 */
static unsigned int cut_of(const struct modbus_block *block)
{
	int middle = (int)(block->address + block->count / 2), least = INT_MAX;
	int end = span_of(*block->points).end;
	unsigned int cut = 0;

	for (unsigned int i = 1; i < block->point_count; i++) {
		struct span span = span_of(block->points[i]);
		int cost = abs(span.first - middle) + (span.first > end ? 0 : (int)block->count);

		if (cost < least && by_place(&block->points[i - 1], &block->points[i])) {
			least = cost;
			cut = i;
		}
		end = MAX(end, span.end);
	}
	return cut;
}

static bool can_pad(const struct modbus_plan *plan, const struct modbus_block *block)
{
	return block->count == 1 && !point_is_bit(*block->points) &&
	       plan->profile->max_registers > 1 && block->padding == PADDING_NONE;
}

static bool is_padded(const struct modbus_block *block)
{
	return block->padding == PADDING_AFTER || block->padding == PADDING_BEFORE;
}

/* Moves on to the next kind of padding that stays within the table. */
static void pad(struct modbus_block *block)
{
	unsigned int address = (*block->points)->field.address;

	do
		block->padding++;
	while ((block->padding == PADDING_AFTER && address == UINT16_MAX) ||
	       (block->padding == PADDING_BEFORE && !address));
	block->address = address - (block->padding == PADDING_BEFORE);
	block->count = 1 + is_padded(block);
	block->outcome = BLOCK_PENDING;
	block->has_worked = false;
}

bool plan_can_narrow(const struct modbus_plan *plan, const struct modbus_block *block)
{
	if (!block->point_count ||
	    (block->outcome != BLOCK_REFUSED && block->outcome != BLOCK_SILENT))
		return false;
	return cut_of(block) || is_padded(block) ||
	       (block->outcome == BLOCK_SILENT && can_pad(plan, block));
}

void plan_narrow(struct modbus_plan *plan, struct modbus_block *block)
{
	unsigned int cut = cut_of(block);

	plan->is_narrowed = true;
	if (!cut) {
		pad(block);
		return;
	}
	memmove(block + 1, block, (plan->blocks + plan->count++ - block) * sizeof(*block));
	block[1] = block_of(block->points + cut, block->point_count - cut);
	block[0] = block_of(block->points, cut);
}

static void add_probe(struct modbus_plan *plan, struct modbus_block probe)
{
	for_each_block(block, plan)
		if (block->table == probe.table && block->address == probe.address &&
		    block->count == probe.count)
			return;
	probe.point_count = 0;
	plan->blocks[plan->count++] = probe;
	plan->probes++;
}

void plan_add_probes(struct modbus_plan *plan)
{
	for (size_t i = 0; i < MAX_PROBES / 2; i++) {
		size_t chosen = (plan->profile->count - 1) * i / (MAX_PROBES / 2 - 1);
		struct modbus_block probe = block_of(&plan->points[chosen], 1);

		add_probe(plan, probe);
		if (can_pad(plan, &probe)) {
			pad(&probe);
			add_probe(plan, probe);
		}
	}
}

void plan_drop_probes(struct modbus_plan *plan)
{
	plan->count -= plan->probes;
	plan->probes = 0;
}

enum block_outcome outcome_of(const struct urbus_record *result)
{
	uint8_t code = result->frame.data[0];

	switch (result->status) {
	case URBUS_STATUS_OK:
		return BLOCK_READ;
	case URBUS_STATUS_EXCEPTION:
		return code == ACKNOWLEDGE || code == DEVICE_BUSY || code == GATEWAY_NO_PATH ||
		       code == GATEWAY_NO_ANSWER ? BLOCK_BUSY : BLOCK_REFUSED;
	case URBUS_STATUS_CONFLICT:
	case URBUS_STATUS_BUSY:
	case URBUS_STATUS_STALLED:
	case URBUS_STATUS_LISTEN_ONLY:
		return BLOCK_UNSENT;
	default:
		return BLOCK_SILENT;
	}
}

void block_request(const struct modbus_block *block, unsigned int slave, struct urbus_frame *frame)
{
	urbus_modbus_build_read(frame, slave, block->table, block->address, block->count);
}
