// SPDX-License-Identifier: GPL-2.0-only
/* A connection: cutting its bytes into requests, sending replies, and its deadlines. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include <urbus/frame.h>

#include "gateway.h"
#include "protocol/modbus_functions.h"
#include "system/log.h"
#include "text/values.h"

#define REQUEST_TIMEOUT_MS	(10 * MS_PER_SECOND)

static void log_bytes(const struct client *client, const char *direction, const uint8_t *bytes,
		      size_t length)
{
	char hex[2 * MBAP_MAX_SIZE + 1];

	for (size_t done = 0; done < length && log_shows(LEVEL_DEBUG); done += MBAP_MAX_SIZE) {
		urbus_hex_format(bytes + done, MIN(length - done, MBAP_MAX_SIZE), hex, sizeof(hex));
		log_limited(LEVEL_DEBUG, "%s: %s %s", client->name, direction, hex);
	}
}

static void on_sent(struct link *link, const uint8_t *bytes, size_t length)
{
	log_bytes(link->data, "out", bytes, length);
}

static void send_output(struct client *client)
{
	if (client->output_length)
		link_send(client->link, client->output, client->output_length);
	client->output_length = 0;
}

void client_reply(struct client *client, uint16_t transaction, const struct urbus_frame *frame)
{
	if (sizeof(client->output) - client->output_length < MBAP_MAX_SIZE)
		send_output(client);
	client->output_length += mbap_build(transaction, frame,
					    client->output + client->output_length);
}

void client_refuse(struct client *client, const struct pending *request, enum exception code)
{
	struct urbus_frame frame = {
		.address = request->unit,
		.function = request->function | MODBUS_EXCEPTION_BIT,
		.length = 1,
		.data = { code },
	};

	if (!request->is_probe)
		client_reply(client, request->transaction, &frame);
}

void client_flush(struct client *client)
{
	send_output(client);
	client->open_failed = false;
	/* An unfinished request keeps the deadline that its first byte set. */
	if (!client->input_length)
		link_set_deadline(client->link,
				  client->pending_count || client->queued ? 0 : settings.idle_ms,
				  "it was idle for longer than --idle");
}

/* Takes the whole requests in the input. Returns how many bytes they were. */
static size_t take_requests(struct client *client)
{
	struct mbap_message message;
	enum mbap_outcome outcome;
	size_t taken = 0, used;

	while (!client->link->closing) {
		outcome = mbap_parse(client->input + taken, client->input_length - taken, &message,
				     &used);
		if (outcome == MBAP_PARTIAL)
			break;
		if (outcome == MBAP_WHOLE) {
			relay_request(client, &message);
			taken += used;
			continue;
		}

		/* Nothing marks the start of a request, so what follows cannot be trusted. */
		send_output(client);
		link_close(client->link, outcome == MBAP_BAD_PROTOCOL ?
			   "its protocol identifier is not 0; set it to Modbus TCP, not RTU" :
			   "the length in its header is not from 2 to 254");
	}

	client->input_length -= taken;
	memmove(client->input, client->input + taken, client->input_length);
	return taken;
}

static void on_received(struct link *link, const uint8_t *bytes, size_t length)
{
	struct client *client = link->data;
	bool new_request = !client->input_length;

	log_bytes(client, "in", bytes, length);
	while (length && !link->closing) {
		size_t part = MIN(length, sizeof(client->input) - client->input_length);

		memcpy(client->input + client->input_length, bytes, part);
		client->input_length += part;
		bytes += part;
		length -= part;
		if (take_requests(client))
			new_request = true;
	}

	if (new_request && client->input_length)
		link_set_deadline(link, REQUEST_TIMEOUT_MS, "it left a request unfinished");
	client_flush(client);
	queue_advance();
}

static void on_opened(struct link *link)
{
	struct client *client = must_have(calloc(1, sizeof(*client)));

	client->link = link;
	format_address(&link->peer, client->name);
	link->data = client;
	client_flush(client);
}

/* TCP does not tell a peer that has left from one that has only finished sending. */
static void on_ended(struct link *link)
{
	const struct client *client = link->data;
	bool awaits_replies = client->pending_count || client->queued_unicasts;

	link_close(link, awaits_replies ? "it left before its replies came" : NULL);
}

static void on_closed(struct link *link, const char *reason)
{
	struct client *client = link->data;

	if (reason)
		log_limited(LEVEL_INFO, "%s: closed: %s", client->name, reason);
	relay_close(client);
	queue_leave(client);
	free(client);
}

const struct link_ops client_ops = {
	.opened = on_opened,
	.received = on_received,
	.sent = on_sent,
	.ended = on_ended,
	.closed = on_closed,
};
