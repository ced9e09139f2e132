// SPDX-License-Identifier: GPL-2.0-only
/* A device that knows no protocol: a table of exact requests, their replies and delays. */

#include <linux/jhash.h>
#include <linux/overflow.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "sim.h"

struct sim_row {
	struct hlist_node node;
	unsigned int delay_us;
	unsigned int request_length;
	unsigned int reply_length;
	u8 bytes[];	/* the request, then the reply */
};

static struct sim_row *sim_responder_find(struct sim_responder *responder, const u8 *request,
					  unsigned int length)
{
	u32 key = jhash(request, length, 0);
	struct sim_row *row;

	hash_for_each_possible(responder->rows, row, node, key) {
		if (row->request_length == length && !memcmp(row->bytes, request, length))
			return row;
	}
	return NULL;
}

void sim_responder_hear(struct sim_responder *responder, u16 character)
{
	if (responder->heard_count < SIM_MAX_FRAME && !(character & SIM_FRAMING_ERROR))
		responder->heard[responder->heard_count++] = character;
	else
		responder->heard_count = SIM_MAX_FRAME + 1;
}

/* @sender's frame has just ended, at @sender->due. */
void sim_responder_answer(struct sim_wire *wire, const struct sim_sender *sender)
{
	struct sim_responder *responder = &wire->responder;
	struct sim_sender *tx = &responder->tx;
	struct sim_row *row = NULL;
	unsigned int i;

	if (!sender->collided && tx->state == SIM_IDLE && responder->heard_count <= SIM_MAX_FRAME)
		row = sim_responder_find(responder, responder->heard, responder->heard_count);
	if (!row) {
		responder->unanswered++;
		return;
	}

	tx->line = sender->line;
	for (i = 0; i < row->reply_length; i++)
		kfifo_put(&tx->queue, row->bytes[row->request_length + i]);
	sim_wire_start(wire, tx, ktime_add_us(sender->due, row->delay_us));
}

/* Take a request's row out of the table. The caller frees it. */
static struct sim_row *sim_responder_take(struct sim_responder *responder, const u8 *request,
					  unsigned int length)
{
	struct sim_row *row = sim_responder_find(responder, request, length);

	if (row) {
		hash_del(&row->node);
		responder->row_count--;
	}
	return row;
}

/* Add or replace a row. @bytes holds the request, then the reply. */
int sim_responder_add(struct sim_wire *wire, const u8 *bytes, unsigned int request_length,
		      unsigned int reply_length, unsigned int delay_us)
{
	struct sim_responder *responder = &wire->responder;
	u32 key = jhash(bytes, request_length, 0);
	struct sim_row *row, *unused;
	int error = 0;

	row = kmalloc(struct_size(row, bytes, request_length + reply_length), GFP_KERNEL);
	if (!row)
		return -ENOMEM;
	row->delay_us = delay_us;
	row->request_length = request_length;
	row->reply_length = reply_length;
	memcpy(row->bytes, bytes, request_length + reply_length);

	sim_wire_enter(wire);
	unused = sim_responder_take(responder, bytes, request_length);
	if (responder->row_count < SIM_MAX_ROWS) {
		hash_add(responder->rows, &row->node, key);
		responder->row_count++;
	} else {
		unused = row;
		error = -ENOSPC;
	}
	sim_wire_leave(wire);

	kfree(unused);
	return error;
}

int sim_responder_remove(struct sim_wire *wire, const u8 *request, unsigned int length)
{
	struct sim_row *row;

	sim_wire_enter(wire);
	row = sim_responder_take(&wire->responder, request, length);
	sim_wire_leave(wire);

	if (!row)
		return -ENOENT;
	kfree(row);
	return 0;
}

void sim_responder_clear(struct sim_wire *wire)
{
	struct sim_responder *responder = &wire->responder;
	struct hlist_node *next;
	struct sim_row *row;
	unsigned int bucket;
	HLIST_HEAD(unused);

	sim_wire_enter(wire);
	hash_for_each_safe(responder->rows, bucket, next, row, node) {
		hash_del(&row->node);
		hlist_add_head(&row->node, &unused);
	}
	responder->row_count = 0;
	sim_wire_leave(wire);

	hlist_for_each_entry_safe(row, next, &unused, node)
		kfree(row);
}
