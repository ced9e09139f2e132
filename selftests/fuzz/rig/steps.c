// SPDX-License-Identifier: GPL-2.0-only
/*
 * The steps that every script has. After a capital letter the loop does not turn, so the next
 * step comes in the same turn.
 *
 *   pN  go over to peer N		kN  it is read N bytes at a time
 *   b   it sends the bytes		s   it stops reading, or goes on
 *   e   it ends its stream		x   its connection is reset
 *   wN  N ms pass			u   the buses go, or return
 *   d   a request gets its result	l   a poll entry reports
 */
#include <ctype.h>

#include "rig/world.h"

/* Longer scripts only make for slower runs. */
#define MAX_STEPS	128

static bool attached;

struct peer *current_peer(struct scene *scene)
{
	struct peer *peer = &scene->peers[scene->current];

	if (!peer->stream)
		scene->greet(scene->current);
	return peer;
}

static void take_step(struct scene *scene, char letter, struct bytes step)
{
	struct peer *peer = &scene->peers[scene->current];

	switch (letter) {
	case 'p':
		scene->current = take_byte(&step) % PEERS;
		current_peer(scene);
		break;
	case 'k':
		peer->chunk = take_decimal(&step);
		break;
	case 'b':
		peer_send(current_peer(scene), step.at, step.length);
		break;
	case 's':
		peer->is_stalled = !peer->is_stalled;
		break;
	case 'e':
		peer_end(peer);
		break;
	case 'x':
		peer_reset(peer);
		break;
	case 'w':
		pass_time(take_decimal(&step));
		break;
	case 'u':
		attached = !attached;
		set_buses_attached(attached);
		break;
	case 'd':
		answer_request(step);
		break;
	case 'l':
		answer_poll(step);
		break;
	default:
		scene->act(letter, step);
	}
}

void play(struct scene *scene, const uint8_t *data, size_t size)
{
	struct bytes script = { data, size };

	scene->current = 0;
	attached = true;
	take_part(&script);
	for (int steps = 0; script.length && steps < MAX_STEPS; steps++) {
		struct bytes step = take_part(&script);
		uint8_t letter = take_byte(&step);

		trace("step", &letter, 1, false);
		take_step(scene, (char)tolower(letter), step);
		if (!isupper(letter))
			run_loop();
	}

	for (int i = 0; i < PEERS; i++)
		scene->peers[i].is_stalled = false;
	set_buses_attached(true);
	run_loop();
}

void dismiss_peers(struct scene *scene)
{
	for (int i = 0; i < PEERS; i++) {
		peer_reset(&scene->peers[i]);
		CHECK(!scene->peers[i].stream);
		scene->peers[i].chunk = 0;
	}
	run_loop();
}
