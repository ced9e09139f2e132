/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What surrounds a fuzzed program: libuv's calls, the clocks and the buses, all in memory. The
 * targets are not linked with libuv, so they cannot bind or connect, and a day passes at once.
 */
#ifndef FUZZ_WORLD_H
#define FUZZ_WORLD_H

#include <linux/urbus.h>
#include <uv.h>

#include "rig/fuzz.h"

/* loop.c */
enum { HANDLE_ACTIVE = 1, HANDLE_CLOSING = 2 };

void handle_init(void *handle, uv_handle_type type);
/* The first handle after @after, or of all, that is of @type and not closing. */
void *handle_next(const void *after, uv_handle_type type);
/* Turns the loop until it would sleep. */
void run_loop(void);
void pass_time(uint64_t ms);
/* Time passes while the loop is held up. */
void lose_time(uint64_t ms);
void step_wall_clock(int64_t ms);
/* To half an hour before summer time ends in 2026. */
void reset_clocks(void);

/* streams.c */
#define UNIX_PORT	0

/**
 * struct peer - the far end of a connection
 * @hear: takes what the product has sent
 * @sent: takes what the product is about to read
 * @stream: the product's end, or NULL
 * @is_stalled: it has stopped reading
 * @chunk: the most that the product gets in one read, or 0
 * @unread: what the product has yet to read
 * @length: of that
 * @has_ended: the end of the stream follows that
 */
struct peer {
	void (*hear)(struct peer *peer, const uint8_t *bytes, size_t length);
	void (*sent)(struct peer *peer, const uint8_t *bytes, size_t length);
	uv_stream_t *stream;
	bool is_stalled;
	size_t chunk;
	uint8_t *unread;
	size_t length;
	bool has_ended;
};

/* These do nothing if nobody listens there, or is dialling. */
void peer_connect(struct peer *peer, unsigned int port);
void peer_take_call(struct peer *peer);
void peer_send(struct peer *peer, const void *bytes, size_t length);
void peer_end(struct peer *peer);
void peer_reset(struct peer *peer);
/* For the loop. The first returns whether anything happened. */
bool stream_turn(uv_stream_t *stream);
void stream_closing(uv_stream_t *stream);
void stream_closed(uv_stream_t *stream);

/* buses.c. There is a CPXB bus on /dev/null, and a Modbus bus on /dev/zero; neither is opened. */
/* Each takes a choice of file or poll entry, a status and the reply's data from @step. */
void answer_request(struct bytes step);
void answer_poll(struct bytes step);
/* Times out all that is pending. */
void fail_requests(void);
void set_buses_attached(bool attached);
bool bus_turn(uv_poll_t *watcher);
/* If set, it sees each request that a bus accepts. */
extern void (*watch_request)(const struct urbus_request *request);

/* steps.c */
#define PEERS	4

/**
 * struct scene - what a script acts on
 * @greet: connects a peer afresh
 * @act: carries out a step that is the target's own
 * @peers: set by the target, but for their streams
 * @current: the one that the steps are about
 */
struct scene {
	void (*greet)(unsigned int number);
	void (*act)(char letter, struct bytes step);
	struct peer peers[PEERS];
	unsigned int current;
};

/* The current one, connected if it can be. */
struct peer *current_peer(struct scene *scene);
/* Leaves the peers connected, and reading. */
void play(struct scene *scene, const uint8_t *data, size_t size);
void dismiss_peers(struct scene *scene);

#endif /* FUZZ_WORLD_H */
