// SPDX-License-Identifier: GPL-2.0-only
/*
 * Modbus TCP, from the clients' bytes to the bus and back. The step f sends a transaction's low
 * byte, a unit, a function and its data under a good header; mN sends the last of those N times
 * more; o makes the gateway read-only, or not; and c makes it confirm broadcasts, or not.
 */
#include <string.h>

#include "gateway.h"
#include "net/listener.h"
#include "rig/world.h"
#include "text/values.h"

#define PORT		1502
#define HEADER		6
#define MAX_OWED	16384
#define MAX_REPEATS	80

struct settings settings = { .node = "modbus0", .idle_ms = MS_PER_HOUR };
static struct scene scene;
static uint8_t last_request[MBAP_MAX_SIZE];

/* A client's own reading of its stream, which shares no code with the gateway's. */
static struct ledger {
	uint8_t request[MBAP_MAX_SIZE];
	size_t length;
	bool is_broken;
	/* The transaction, unit and function of each request that has had no reply. */
	uint32_t owed[MAX_OWED];
	size_t count;
} ledgers[PEERS];

static uint32_t key_of(const uint8_t *message)
{
	return (uint32_t)message[0] << 24 | message[1] << 16 | message[6] << 8 |
	       (message[7] & 0x7f);
}

static bool has_good_header(const uint8_t *message)
{
	return !message[2] && !message[3] && !message[4] && message[5] >= 2 && message[5] <= 254;
}

static void on_sent(struct peer *peer, const uint8_t *bytes, size_t length)
{
	struct ledger *ledger = &ledgers[peer - scene.peers];

	while (length-- && !ledger->is_broken) {
		ledger->request[ledger->length++] = *bytes++;
		if (ledger->length == HEADER)
			ledger->is_broken = !has_good_header(ledger->request);
		if (ledger->length > HEADER && ledger->length - HEADER == ledger->request[5]) {
			CHECK(ledger->count < MAX_OWED);
			ledger->owed[ledger->count++] = key_of(ledger->request);
			ledger->length = 0;
		}
	}
}

static void on_heard(struct peer *peer, const uint8_t *bytes, size_t length)
{
	struct ledger *ledger = &ledgers[peer - scene.peers];

	trace("reply", bytes, length, true);
	while (length) {
		size_t at = ledger->count, size;

		CHECK(length > HEADER && has_good_header(bytes));
		size = HEADER + bytes[5];
		CHECK(size <= length && (!(bytes[7] & 0x80) || size == HEADER + 3));
		do {
			CHECK(at);
		} while (ledger->owed[--at] != key_of(bytes));
		ledger->owed[at] = ledger->owed[--ledger->count];
		bytes += size;
		length -= size;
	}
}

static void check_read_only(const struct urbus_request *request)
{
	static const uint8_t harmless[] = { 1, 2, 3, 4, 7, 11, 12, 17, 20 };
	const struct urbus_frame *frame = &request->frame;
	unsigned int diagnostic = frame->data[0] << 8 | frame->data[1];

	if (!settings.read_only)
		return;
	if (frame->function == 8)
		CHECK(!diagnostic || diagnostic == 2 || (diagnostic >= 11 && diagnostic <= 18));
	else if (frame->function == 43)
		CHECK(frame->data[0] == 14);
	else
		CHECK(memchr(harmless, frame->function, sizeof(harmless)));
}

static void greet(unsigned int number)
{
	ledgers[number].length = 0;
	ledgers[number].is_broken = false;
	ledgers[number].count = 0;
	scene.peers[number].hear = on_heard;
	scene.peers[number].sent = on_sent;
	peer_connect(&scene.peers[number], PORT);
}

static void drain_requests(void)
{
	/* Requests wait behind a broadcast. */
	do {
		fail_requests();
		run_loop();
	} while (queue_broadcasts());
	fail_requests();
	run_loop();
}

static void act(char letter, struct bytes step)
{
	unsigned int count = letter == 'm' ? take_decimal(&step) % MAX_REPEATS : letter == 'f';

	/* A real gateway changes this only by a restart, which no queued request survives. */
	if (letter == 'o') {
		drain_requests();
		settings.read_only = !settings.read_only;
	}
	if (letter == 'c')
		settings.confirm_broadcasts = !settings.confirm_broadcasts;
	if (letter == 'f') {
		last_request[1] = take_byte(&step);
		step = take_bytes(&step, MBAP_MAX_SIZE - HEADER);
		last_request[5] = step.length;
		memcpy(last_request + HEADER, step.at, step.length);
	}
	while (count--)
		peer_send(current_peer(&scene), last_request, HEADER + last_request[5]);
}

static struct scene scene = { .greet = greet, .act = act };

static void start_once(void)
{
	static const struct listener_policy policy = {
		.ops = &client_ops, .max_connections = PEERS - 1, .max_output = 4096,
	};
	struct address address;

	if (watch_request)
		return;
	watch_request = check_read_only;
	capture_output();
	CHECK(parse_address("1502", &address) && !listener_bind(&address));
	listener_serve(&address, &policy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	start_once();
	reset_clocks();
	settings.read_only = false;
	settings.confirm_broadcasts = false;
	last_request[5] = 0;

	play(&scene, data, size);
	drain_requests();
	for (int i = 0; i < PEERS; i++) {
		const struct ledger *ledger = &ledgers[i];

		/* Only a broadcast may be left without a reply. */
		for (size_t j = 0; scene.peers[i].stream && j < ledger->count; j++)
			CHECK(!(ledger->owed[j] & 0xff00));
		CHECK(!scene.peers[i].stream || !ledger->is_broken);
	}
	dismiss_peers(&scene);
	return 0;
}
