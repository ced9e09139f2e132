// SPDX-License-Identifier: GPL-2.0-only
/*
 * Eco-SICDV, from the bytes of units to the store. Peers 0 and 1 dial in, 2 is dialled, and 3 is
 * a maintenance program. The step f sends a frame with a good CRC: a byte of options, the unit,
 * the device, the code and the body.
 */
#include <string.h>
#include <sys/param.h>

#include <urbus/eco.h>

#include "rig/site.h"

enum { DIALLED = 2, VISITOR = 3 };
enum { OPTION_ONES = 1, OPTION_TO_VISITOR = 2, OPTION_HIGH_UNIT = 4 };

#define MAX_STREAM	16384

static struct site site;
/* All that the peers have sent, for the framer alone. */
static uint8_t stream[MAX_STREAM];
static size_t stream_length;

static struct tally {
	struct urbus_eco_framer framer;
	/* Reports that are not acknowledged, and the commits before the first report. */
	unsigned int reports, commits;
	bool has_reported;
} tallies[PEERS];

static void check_round_trip(const struct urbus_eco_frame *frame)
{
	struct urbus_eco_message message, again;
	struct urbus_eco_frame rebuilt;

	if (urbus_eco_decode(frame, &message) || urbus_eco_encode(&message, frame->seed, &rebuilt))
		return;
	CHECK(rebuilt.id == frame->id && !urbus_eco_decode(&rebuilt, &again));
	CHECK(again.kind == message.kind && again.unit == message.unit &&
	      again.device == message.device && again.count == message.count &&
	      !memcmp(again.values, message.values, sizeof(again.values)));
}

/* A frame that lies within another may be given out too, if the bytes come slowly. */
static void check_chunking(void)
{
	struct urbus_eco_framer at_once = {}, slowly = {};
	const uint8_t *rest = stream, *next = stream;
	size_t length = stream_length, offered = 0;
	struct urbus_eco_frame frame, same;

	while (urbus_eco_framer_next(&at_once, &rest, &length, &frame)) {
		uint8_t bytes[URBUS_ECO_MAX_FRAME];
		int size = urbus_eco_frame_write(&frame, bytes);

		CHECK(size > 0 && memmem(stream, stream_length, bytes, size));
		check_round_trip(&frame);
		do {
			while (!urbus_eco_framer_next(&slowly, &next, &offered, &same)) {
				CHECK(next < stream + stream_length);
				offered = 1;
			}
		} while (memcmp(&frame, &same, sizeof(same)) != 0);
	}
}

static void on_sent(struct peer *peer, const uint8_t *bytes, size_t length)
{
	struct tally *tally = &tallies[peer - site.scene.peers];
	size_t kept = MIN(length, MAX_STREAM - stream_length);
	struct urbus_eco_frame frame;

	memcpy(stream + stream_length, bytes, kept);
	stream_length += kept;
	while (urbus_eco_framer_next(&tally->framer, &bytes, &length, &frame)) {
		if (frame.id != urbus_eco_code(URBUS_ECO_REPORT))
			continue;
		if (!tally->has_reported)
			tally->commits = good_commits;
		tally->has_reported = true;
		tally->reports++;
	}
}

static void on_heard(struct peer *peer, const uint8_t *bytes, size_t length)
{
	struct tally *tally = &tallies[peer - site.scene.peers];
	struct urbus_eco_framer framer = {};
	struct urbus_eco_message message;
	struct urbus_eco_frame frame;

	trace("eco", bytes, length, true);
	CHECK(urbus_eco_framer_next(&framer, &bytes, &length, &frame));
	CHECK(!length && !framer.held && !framer.discarded);
	if (tally == &tallies[VISITOR]) {
		CHECK(frame.destination == URBUS_ECO_MAINTENANCE);
		return;
	}
	if (frame.source == URBUS_ECO_MAINTENANCE)
		return;

	CHECK(frame.source == URBUS_ECO_CENTRE && !urbus_eco_decode(&frame, &message));
	/* An acknowledgment makes the unit erase a report. */
	if (message.kind == URBUS_ECO_REPORT_ACK)
		CHECK(tally->reports-- && good_commits > tally->commits);
}

static void greet(unsigned int number)
{
	struct peer *peer = &site.scene.peers[number];

	tallies[number] = (struct tally){};
	peer->hear = on_heard;
	peer->sent = on_sent;
	if (number == DIALLED)
		peer_take_call(peer);
	else
		peer_connect(peer, number == VISITOR ? 7003 : 7001);
}

static void send_frame(struct bytes step)
{
	uint8_t options = take_byte(&step), unit = take_byte(&step), device = take_byte(&step);
	uint8_t centre = options & OPTION_TO_VISITOR ? URBUS_ECO_MAINTENANCE : URBUS_ECO_CENTRE;
	bool outward = site.scene.current == VISITOR;
	struct urbus_eco_frame frame = {
		.unit = unit | (options & OPTION_HIGH_UNIT ? 0xff00 : 0),
		.seed = options & OPTION_ONES ? URBUS_ECO_SEED_ONES : URBUS_ECO_SEED_ZEROS,
		.source = outward ? centre : device,
		.destination = outward ? device : centre,
		.id = take_byte(&step),
	};
	uint8_t bytes[URBUS_ECO_MAX_FRAME];

	frame.length = MIN(step.length, sizeof(frame.body));
	memcpy(frame.body, step.at, frame.length);
	peer_send(current_peer(&site.scene), bytes, urbus_eco_frame_write(&frame, bytes));
}

static void act(char letter, struct bytes step)
{
	if (letter == 'f')
		send_frame(step);
	else
		site_act(letter, step);
}

/* Each interval is stored, announced and counted as covered exactly once. */
static void check_store(void)
{
	CHECK(query_number("SELECT (SELECT count(*) FROM eco_intervals) = "
			   "(SELECT count(*) FROM events WHERE type = 'eco.interval')"));
	CHECK(query_number("SELECT (SELECT total(seconds) * 1000 FROM eco_intervals) = "
			   "(SELECT total(end_ms - start_ms) FROM eco_runs)"));
}

#define SECTION	KEEP_ALL "[eco roads]\nlisten = 7001\nmaintenance = 7003\n"

static struct site site = {
	.scene = { .greet = greet, .act = act },
	.configs = {
		SECTION "dial = 7004\nlow_battery = 3.2\n",
		SECTION "poll = 7004\npoll = 7005\ntime = local\nhealth_period = 11min\n",
		SECTION "crc = 0xffff\nepoch = 1970-01-01\ncopy_window = 0\nmax_output = 1024\n",
	},
	.check = check_store,
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	stream_length = 0;
	fuzz_site(&site, data, size);
	check_chunking();
	return 0;
}
