// SPDX-License-Identifier: GPL-2.0-only
/*
 * Indra, from the bytes of panels to the store and back. The step f sends a code and its
 * parameters as a frame, and aN answers the next N commands as a panel would. The input is also
 * given to the codec, as a stream in each direction and as a text.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include <urbus/indra.h>

#include "cli/output.h"
#include "rig/site.h"

#define MAX_ANSWERS	32
#define STX		0x02
#define ETX		0x03

static struct site site;
/* What would answer the command that each peer got last; of type 0 if there is none. */
static struct urbus_indra_message answers[PEERS];

static void on_heard(struct peer *peer, const uint8_t *bytes, size_t length)
{
	struct urbus_indra_message command, *answer = &answers[peer - site.scene.peers];
	struct urbus_indra_framer framer = {};

	trace("indra", bytes, length, true);
	CHECK(urbus_indra_next(&framer, URBUS_INDRA_TO_PANEL, &bytes, &length, &command));
	CHECK(!length && !framer.discarded);
	if (command.type == URBUS_INDRA_ESTIMATES)
		return;
	answer->type = command.type == URBUS_INDRA_MODE ? URBUS_INDRA_MODE_CHANGED :
							  URBUS_INDRA_ACK;
	answer->mode = command.mode;
	answer->command = command.type & 0xff;
}

static void greet(unsigned int number)
{
	answers[number].type = 0;
	site.scene.peers[number].hear = on_heard;
	peer_connect(&site.scene.peers[number], 7002);
}

static void answer_commands(unsigned int count)
{
	struct urbus_indra_message *answer = &answers[site.scene.current];
	uint8_t frame[URBUS_INDRA_MAX_FRAME];

	while (count-- && answer->type) {
		int length = urbus_indra_encode(answer, frame);

		CHECK(length > 0);
		answer->type = 0;
		peer_send(&site.scene.peers[site.scene.current], frame, length);
		if (count)
			run_loop();
	}
}

static void send_frame(struct bytes step)
{
	struct bytes body = take_bytes(&step, URBUS_INDRA_MAX_FRAME - 3);
	uint8_t frame[URBUS_INDRA_MAX_FRAME] = { STX, body.length + 3 };

	memcpy(frame + 2, body.at, body.length);
	frame[2 + body.length] = ETX;
	peer_send(current_peer(&site.scene), frame, frame[1]);
}

static void act(char letter, struct bytes step)
{
	if (letter == 'f')
		send_frame(step);
	else if (letter == 'a')
		answer_commands(take_decimal(&step) % MAX_ANSWERS);
	else
		site_act(letter, step);
}

static void check_stream(enum urbus_indra_direction direction, const uint8_t *data, size_t size)
{
	struct urbus_indra_framer at_once = {}, slowly = {};
	const uint8_t *rest = data, *next = data;
	struct urbus_indra_message message, same;
	size_t length = size, offered = 0, framed = 0;
	uint8_t frame[URBUS_INDRA_MAX_FRAME];

	while (urbus_indra_next(&at_once, direction, &rest, &length, &message)) {
		int encoded = urbus_indra_encode(&message, frame);

		/* It is the very frame that was there. */
		CHECK(encoded > 0 && !memcmp(data + framed + at_once.discarded, frame, encoded));
		framed += encoded;
		while (!urbus_indra_next(&slowly, direction, &next, &offered, &same)) {
			CHECK(next < data + size);
			offered = 1;
		}
		CHECK(!memcmp(&message, &same, sizeof(same)));
	}
	CHECK(framed + at_once.discarded + at_once.length == size);
}

/* What is let through can be framed. */
static void check_text(enum urbus_indra_charset charset, const uint8_t *data, size_t size)
{
	struct urbus_indra_message message = { .type = URBUS_INDRA_STANDBY };
	struct bytes script = { data, size }, first = take_part(&script);
	char *text = must_have(strndup((const char *)first.at, first.length));
	int length = urbus_indra_text(text, charset, message.text, NULL);
	uint8_t frame[URBUS_INDRA_MAX_FRAME];

	CHECK(length < 0 || urbus_indra_encode(&message, frame) == length + 4);
	for (int i = 0; charset == URBUS_INDRA_ASCII && i < length; i++)
		CHECK(!(message.text[i] & 0x80));
	free(text);
}

static struct site site = {
	.scene = { .greet = greet, .act = act },
	.configs = {
		"[indra city]\nlisten = 7002\n",
		"[indra city]\nlisten = 7002\ncharset = latin1\nyear_base = 1900\nretries = 0\n"
		"heartbeat = off\nreset_delay = 0\nmax_reports = 2\nsigned_temperature = no\n",
		"[indra city]\nlisten = 7003\n[indra town]\nlisten = 7002\nutc_clock = yes\n",
	},
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	check_stream(URBUS_INDRA_FROM_PANEL, data, size);
	check_stream(URBUS_INDRA_TO_PANEL, data, size);
	check_text(URBUS_INDRA_ASCII, data, size);
	check_text(URBUS_INDRA_LATIN1, data, size);
	fuzz_site(&site, data, size);
	return 0;
}
