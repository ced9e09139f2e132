/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef MBTCP_GATEWAY_H
#define MBTCP_GATEWAY_H

#include <urbus/bus.h>

#include "mbap.h"
#include "net/link.h"
#include "rules.h"

struct settings {
	const char *node;
	bool read_only;
	bool confirm_broadcasts;
	uint64_t timeout_us;
	uint64_t retries;
	int64_t idle_ms;
};

extern struct settings settings;

/* A request that the kernel has. A probe is the gateway's own, and its result goes nowhere. */
struct pending {
	uint64_t cookie;
	uint16_t transaction;
	uint8_t unit;
	uint8_t function;
	bool is_probe;
};

/*
 * Each client has a file of its own on the bus. The kernel then deals the turns,
 * and drops the unsent requests of a client that leaves. Broadcasts go through
 * a client of the gateway's own, which has no link.
 */
struct client {
	struct link *link;
	char name[ADDRESS_TEXT_SIZE];

	uint8_t input[MBAP_MAX_SIZE];
	size_t input_length;
	/* Replies are sent in batches, so that a flood of bad requests costs few system calls. */
	uint8_t output[8 * MBAP_MAX_SIZE];
	size_t output_length;

	struct urbus_bus *bus;
	uv_poll_t *watcher;
	/* Likewise, the bus is sought once for each batch. */
	bool open_failed;
	uint64_t last_cookie;
	struct pending pending[URBUS_MAX_PENDING];
	size_t pending_count;

	/* Its requests in queue.c: all of them, and those that are not broadcasts. */
	size_t queued, queued_unicasts;
	uint64_t blocked_in_round;
};

/* client.c: the TCP side */
extern const struct link_ops client_ops;

void client_reply(struct client *client, uint16_t transaction, const struct urbus_frame *frame);
void client_refuse(struct client *client, const struct pending *request, enum exception code);
/* Ends a batch: sends its replies, and renews the idle time. */
void client_flush(struct client *client);

/* relay.c: the bus side */
void relay_request(struct client *client, const struct mbap_message *message);
/* Gives the kernel a request that has been judged, or returns why it cannot be. */
enum exception relay_forward(struct client *client, const struct pending *request,
			     const struct urbus_frame *frame);
void relay_close(struct client *client);

/* queue.c: broadcasts, and the requests that wait behind them */
enum exception queue_add(struct client *client, const struct pending *request,
			 const struct urbus_frame *frame);
/* Sends whatever need wait no longer. */
void queue_advance(void);
/* The outcome of the one broadcast that the kernel had. */
void queue_end_broadcast(enum exception failure);
/* The client has gone: only its broadcasts stay. */
void queue_leave(struct client *client);
size_t queue_broadcasts(void);

#endif /* MBTCP_GATEWAY_H */
