/* SPDX-License-Identifier: GPL-2.0-only */
/* Connections on the default libuv loop, with bounded output. A bad peer costs only its own. */
#ifndef COMMON_LINK_H
#define COMMON_LINK_H

#include <stdbool.h>
#include <stdint.h>

#include <uv.h>

#include "net/address.h"
#include "system/list.h"

struct link;

/**
 * struct link_ops - what a link tells its user; always from the loop, never from a link_ call
 * @opened: accepted, or connected
 * @received: some bytes, split and merged in any way
 * @sent: optional, for tracing: these bytes were given to link_send(), which calls this itself
 * @ended: optional: the peer has finished sending. Without it, that closes the link.
 * @drained: optional: all the output has left for the kernel
 * @closed: the last call, made once, even if @opened never was. The link is then freed.
 */
struct link_ops {
	void (*opened)(struct link *link);
	void (*received)(struct link *link, const uint8_t *bytes, size_t length);
	void (*sent)(struct link *link, const uint8_t *bytes, size_t length);
	void (*ended)(struct link *link);
	void (*drained)(struct link *link);
	void (*closed)(struct link *link, const char *reason);
};

/**
 * struct link - a connection
 * @owner: given by whoever listened or dialled
 * @data: the user's
 * @peer: its address, if it is TCP
 * @max_output: bytes that may wait for the peer; more closes the link
 * @closing: link_close() has been called, so it neither sends nor receives
 *
 * The rest is private.
 */
struct link {
	void *owner;
	void *data;
	struct address peer;
	size_t max_output;
	bool closing;

	const struct link_ops *ops;
	union {
		uv_handle_t handle;
		uv_stream_t stream;
		uv_tcp_t tcp;
		uv_pipe_t pipe;
	};
	uv_timer_t timer;
	int open_handles;
	size_t queued;
	const char *reason;
	const char *deadline_reason;
	struct listener *listener;
	LIST_ENTRY(link) in_listener;
};

/* Connects in the background; a failure comes as ->closed. */
struct link *link_dial(const struct address *address, const struct link_ops *ops, void *owner,
		       size_t max_output, int64_t timeout_ms);
/* Accepts the waiting connection of a TCP or Unix @server. The caller goes on to link_start(). */
struct link *link_accept(uv_stream_t *server);
void link_start(struct link *link, const struct link_ops *ops, void *owner, size_t max_output);

/* Harmless on a link that is closing. */
void link_send(struct link *link, const void *bytes, size_t length);
/* Bytes that the peer has not yet made room for. */
size_t link_backlog(const struct link *link);
void link_pause(struct link *link, bool paused);
/* On a Unix socket: whether the peer has closed, and not only finished sending. */
bool link_peer_has_gone(const struct link *link);

/*
 * Closes the link in @ms unless this is called again; 0 cancels. Here and below,
 * @reason must outlast the link.
 */
void link_set_deadline(struct link *link, int64_t ms, const char *reason);
/* Drops the backlog. Only the first call counts. */
void link_close(struct link *link, const char *reason);

#endif /* COMMON_LINK_H */
