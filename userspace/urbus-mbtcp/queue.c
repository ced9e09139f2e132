// SPDX-License-Identifier: GPL-2.0-only
/*
 * No reply to a broadcast is due, so its sender may leave at once. Broadcasts therefore wait here,
 * in the order of their arrival, and go out one at a time on a file of the gateway's own.
 *
 * To keep each client's order, a broadcast waits for the replies to that client's earlier
 * requests, and its later requests wait for the broadcast.
 */
#include <stdlib.h>

#include "gateway.h"
#include "system/log.h"

#define MAX_BROADCASTS		4096
#define MAX_OF_ONE_CLIENT	1024

struct queued {
	TAILQ_ENTRY(queued) entry;
	/* NULL once it has left. */
	struct client *client;
	struct pending request;
	struct urbus_frame frame;
};

static TAILQ_HEAD(, queued) queue = TAILQ_HEAD_INITIALIZER(queue);
static size_t broadcasts;
static struct client broadcaster = { .name = "a broadcast" };
/* The broadcast that the kernel has. */
static struct queued *sending;

size_t queue_broadcasts(void)
{
	return broadcasts;
}

enum exception queue_add(struct client *client, const struct pending *request,
			 const struct urbus_frame *frame)
{
	struct queued *item;

	if (request->unit && client->pending_count + client->queued_unicasts >= URBUS_MAX_PENDING)
		return EXCEPTION_BUSY;
	if (!request->unit && (broadcasts == MAX_BROADCASTS ||
			       client->queued - client->queued_unicasts == MAX_OF_ONE_CLIENT)) {
		log_limited(LEVEL_WARNING, "%s: a broadcast was refused: too many wait for the bus",
			    client->name);
		return EXCEPTION_BUSY;
	}

	item = must_have(malloc(sizeof(*item)));
	*item = (struct queued){ .client = client, .request = *request, .frame = *frame };
	TAILQ_INSERT_TAIL(&queue, item, entry);
	client->queued++;
	client->queued_unicasts += !!request->unit;
	broadcasts += !request->unit;
	return EXCEPTION_NONE;
}

static void discard(struct queued *item)
{
	if (item->client) {
		item->client->queued--;
		item->client->queued_unicasts -= !!item->request.unit;
	}
	broadcasts -= !item->request.unit;
	TAILQ_REMOVE(&queue, item, entry);
	free(item);
}

static void finish(struct queued *item, enum exception failure)
{
	struct client *client = item->client;
	struct urbus_frame reply;

	if (failure && client) {
		client_refuse(client, &item->request, failure);
	} else if (failure) {
		log_limited(LEVEL_WARNING, "a broadcast whose sender has left could not be sent");
	} else if (client && !item->request.unit && settings.confirm_broadcasts) {
		build_confirmation(&item->frame, &reply);
		client_reply(client, item->request.transaction, &reply);
	}
	discard(item);
	if (client)
		client_flush(client);
}

void queue_end_broadcast(enum exception failure)
{
	finish(sending, failure);
	sending = NULL;
}

/* Returns whether it is done with. */
static bool try_to_send(struct queued *item)
{
	struct client *client = item->client;
	enum exception failure;

	if (item->request.unit) {
		finish(item, relay_forward(client, &item->request, &item->frame));
		return true;
	}
	if (sending || (client && client->pending_count))
		return false;

	broadcaster.open_failed = false;
	failure = relay_forward(&broadcaster, &item->request, &item->frame);
	if (failure)
		finish(item, failure);
	else
		sending = item;
	return failure;
}

void queue_advance(void)
{
	static uint64_t round;
	struct queued *item, *next;

	round++;
	TAILQ_FOREACH_SAFE(item, &queue, entry, next) {
		struct client *client = item->client;

		if (client && client->blocked_in_round == round)
			continue;
		if (!try_to_send(item) && client)
			client->blocked_in_round = round;
	}
	if (!broadcasts)
		relay_close(&broadcaster);
}

void queue_leave(struct client *client)
{
	struct queued *item, *next;

	TAILQ_FOREACH_SAFE(item, &queue, entry, next) {
		if (item->client == client && item->request.unit)
			discard(item);
		else if (item->client == client)
			item->client = NULL;
	}
	queue_advance();
}
