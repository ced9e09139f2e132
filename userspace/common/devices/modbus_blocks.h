/* SPDX-License-Identifier: GPL-2.0-only */
/* Which of a device's points to read together, and what to try when it refuses. */
#ifndef COMMON_MODBUS_BLOCKS_H
#define COMMON_MODBUS_BLOCKS_H

#include "devices/modbus_profile.h"

/* Three points alone, and each with a second register. */
#define MAX_PROBES	6

enum block_outcome {
	BLOCK_PENDING,
	BLOCK_READ,
	BLOCK_REFUSED,	/* an exception that a smaller request may avoid */
	BLOCK_BUSY,	/* an exception that says nothing about the request */
	BLOCK_SILENT,	/* no good reply */
	BLOCK_UNSENT,	/* the fault is the port's or the wire's */
};

/* Some devices ignore a request for one register, and answer if it has a neighbour. */
enum block_padding { PADDING_NONE, PADDING_AFTER, PADDING_BEFORE, PADDING_USELESS };

/**
 * struct modbus_block - one request
 * @points: its part of the plan's points
 * @point_count: their number. A probe has none: it only shows whether the device is there.
 * @table: what it reads
 * @address: the first item
 * @count: how many items
 * @padding: for a single register, what is being tried
 * @outcome: the latest
 * @has_worked: it has been read at some time
 * @has_failed: it failed while its device answered, and nothing smaller is left to try
 * @latency_us: of its latest answer
 * @read_ms: when that came, or 0
 */
struct modbus_block {
	const struct modbus_point **points;
	unsigned int point_count;
	unsigned int table, address, count;
	enum block_padding padding;
	enum block_outcome outcome;
	bool has_worked, has_failed;
	uint32_t latency_us;
	int64_t read_ms;
};

/* The shortest periods come first. Probes come last, and are among the @count. */
struct modbus_plan {
	const struct modbus_profile *profile;
	const struct modbus_point **points;
	struct modbus_block *blocks;
	size_t count, probes;
	bool is_narrowed;
};

/* NOLINTBEGIN(bugprone-macro-parentheses): @each is being declared. */
#define for_each_block(each, plan) \
	for (struct modbus_block *each = (plan)->blocks; (each) < (plan)->blocks + (plan)->count; \
	     (each)++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* @plan is zeroed or an earlier one. @profile has a point, and must outlast it. */
void plan_make(struct modbus_plan *plan, const struct modbus_profile *profile);
void plan_free(struct modbus_plan *plan);

/* Whether its outcome is a failure, and another request is left to try. */
bool plan_can_narrow(const struct modbus_plan *plan, const struct modbus_block *block);
/* If so: cuts it in two between points, or pads it. The later blocks move up. */
void plan_narrow(struct modbus_plan *plan, struct modbus_block *block);
/* For a device that answers no block, and may yet answer a smaller or a padded request. */
void plan_add_probes(struct modbus_plan *plan);
void plan_drop_probes(struct modbus_plan *plan);

enum block_outcome outcome_of(const struct urbus_record *result);
void block_request(const struct modbus_block *block, unsigned int slave, struct urbus_frame *frame);

static inline bool block_is_answered(const struct modbus_block *block)
{
	return block->outcome >= BLOCK_READ && block->outcome <= BLOCK_BUSY;
}

#endif /* COMMON_MODBUS_BLOCKS_H */
