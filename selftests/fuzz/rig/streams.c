// SPDX-License-Identifier: GPL-2.0-only
/*
 * libuv's streams. In a handle, accepted_fd is the port that it is bound to, queued_fds its
 * peer, and u.reserved[1] the first of its unfinished writes.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "cli/output.h"
#include "rig/world.h"

static struct peer *arriving;

static void join(struct peer *peer, uv_stream_t *stream)
{
	peer->stream = stream;
	peer->has_ended = false;
	peer->is_stalled = false;
	stream->queued_fds = peer;
}

void peer_connect(struct peer *peer, unsigned int port)
{
	uv_stream_t *server = NULL;

	arriving = peer;
	while ((server = handle_next(server, port == UNIX_PORT ? UV_NAMED_PIPE : UV_TCP)))
		if (server->connection_cb && server->accepted_fd == (int)port)
			server->connection_cb(server, 0);
}

static void end_call(uv_stream_t *stream, int error)
{
	uv_connect_t *request = stream->connect_req;

	stream->connect_req = NULL;
	request->cb(request, error);
}

void peer_take_call(struct peer *peer)
{
	uv_stream_t *stream = NULL;

	while (!peer->stream && (stream = handle_next(stream, UV_TCP))) {
		if (stream->connect_req) {
			join(peer, stream);
			end_call(stream, 0);
		}
	}
}

static bool deliver(struct peer *peer)
{
	uv_stream_t *stream = peer->stream;
	bool busy = false;

	while (peer->stream && stream->flags && (peer->length || peer->has_ended)) {
		size_t length = MIN(peer->length, peer->chunk ?: SIZE_MAX);
		uv_buf_t buffer;

		stream->alloc_cb((uv_handle_t *)stream, length, &buffer);
		length = MIN(length, buffer.len);
		if (length) {
			memcpy(buffer.base, peer->unread, length);
			peer->length -= length;
			memmove(peer->unread, peer->unread + length, peer->length);
			if (peer->sent)
				peer->sent(peer, (const uint8_t *)buffer.base, length);
		} else {
			stream->flags = 0;
		}
		stream->read_cb(stream, length ? (ssize_t)length : UV_EOF, &buffer);
		busy = true;
	}
	return busy;
}

void peer_send(struct peer *peer, const void *bytes, size_t length)
{
	if (!peer->stream || peer->has_ended || !length)
		return;
	peer->unread = must_have(realloc(peer->unread, peer->length + length));
	memcpy(peer->unread + peer->length, bytes, length);
	peer->length += length;
	deliver(peer);
}

void peer_end(struct peer *peer)
{
	peer->has_ended = true;
	deliver(peer);
}

void peer_reset(struct peer *peer)
{
	if (peer->stream)
		peer->stream->read_cb(peer->stream, UV_ECONNRESET, &(uv_buf_t){});
}

static void end_write(uv_stream_t *stream, int error)
{
	uv_write_t *request = stream->u.reserved[1];
	struct peer *peer = stream->queued_fds;

	stream->u.reserved[1] = request->reserved[0];
	if (!error)
		peer->hear(peer, (uint8_t *)request->bufsml[0].base, request->bufsml[0].len);
	request->cb(request, error);
}

bool stream_turn(uv_stream_t *stream)
{
	struct peer *peer = stream->queued_fds;

	if (!peer)
		return false;
	if (peer->is_stalled || !stream->u.reserved[1])
		return deliver(peer);
	while (peer->stream && stream->u.reserved[1])
		end_write(stream, 0);
	return true;
}

void stream_closing(uv_stream_t *stream)
{
	struct peer *peer = stream->queued_fds;

	if (!peer)
		return;
	free(peer->unread);
	peer->unread = NULL;
	peer->length = 0;
	peer->stream = NULL;
	stream->queued_fds = NULL;
}

void stream_closed(uv_stream_t *stream)
{
	if (stream->connect_req)
		end_call(stream, UV_ECANCELED);
	while (stream->u.reserved[1])
		end_write(stream, UV_ECANCELED);
}

static int stream_init(uv_stream_t *stream, uv_handle_type type)
{
	*stream = (uv_stream_t){ .data = stream->data };
	handle_init(stream, type);
	return 0;
}

int uv_accept(uv_stream_t *server, uv_stream_t *client)
{
	CHECK(server->type == client->type);
	join(arriving, client);
	return 0;
}

int uv_read_start(uv_stream_t *stream, uv_alloc_cb alloc_cb, uv_read_cb read_cb)
{
	stream->alloc_cb = alloc_cb;
	stream->read_cb = read_cb;
	stream->flags = HANDLE_ACTIVE;
	return 0;
}

int uv_read_stop(uv_stream_t *stream)
{
	stream->flags = 0;
	return 0;
}

int uv_try_write(uv_stream_t *handle, const uv_buf_t bufs[], unsigned int nbufs)
{
	struct peer *peer = handle->queued_fds;

	CHECK(nbufs == 1);
	if (!peer || peer->is_stalled || handle->u.reserved[1])
		return UV_EAGAIN;
	peer->hear(peer, (const uint8_t *)bufs->base, bufs->len);
	return (int)bufs->len;
}

int uv_write(uv_write_t *req, uv_stream_t *handle, const uv_buf_t bufs[], unsigned int nbufs,
	     uv_write_cb cb)
{
	void **last = &handle->u.reserved[1];

	CHECK(nbufs == 1);
	while (*last)
		last = &((uv_write_t *)*last)->reserved[0];
	*req = (uv_write_t){ .handle = handle, .cb = cb, .bufsml = { *bufs } };
	*last = req;
	return 0;
}

uv_buf_t uv_buf_init(char *base, unsigned int len)
{
	return (uv_buf_t){ .base = base, .len = len };
}

/* The rest have arguments that mean nothing here. */
#pragma GCC diagnostic ignored "-Wunused-parameter"
/* NOLINTBEGIN(misc-unused-parameters) */

int uv_tcp_init(uv_loop_t *loop, uv_tcp_t *handle)
{
	return stream_init((uv_stream_t *)handle, UV_TCP);
}

int uv_pipe_init(uv_loop_t *loop, uv_pipe_t *handle, int ipc)
{
	return stream_init((uv_stream_t *)handle, UV_NAMED_PIPE);
}

int uv_tcp_bind(uv_tcp_t *handle, const struct sockaddr *addr, unsigned int flags)
{
	handle->accepted_fd = ntohs(((const struct sockaddr_in *)addr)->sin_port);
	return 0;
}

int uv_pipe_bind(uv_pipe_t *handle, const char *name)
{
	handle->accepted_fd = UNIX_PORT;
	return 0;
}

int uv_listen(uv_stream_t *stream, int backlog, uv_connection_cb cb)
{
	stream->connection_cb = cb;
	return 0;
}

int uv_tcp_connect(uv_connect_t *req, uv_tcp_t *handle, const struct sockaddr *addr,
		   uv_connect_cb cb)
{
	req->handle = (uv_stream_t *)handle;
	req->cb = cb;
	handle->connect_req = req;
	return 0;
}

int uv_tcp_getpeername(const uv_tcp_t *handle, struct sockaddr *name, int *namelen)
{
	*(struct sockaddr_in *)name = (struct sockaddr_in){
		.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK),
	};
	return 0;
}

/* poll() finds nothing on this, and setsockopt() fails. */
int uv_fileno(const uv_handle_t *handle, uv_os_fd_t *fd)
{
	*fd = -1;
	return 0;
}

int uv_tcp_nodelay(uv_tcp_t *handle, int enable)
{
	return 0;
}

int uv_tcp_keepalive(uv_tcp_t *handle, int enable, unsigned int delay)
{
	return 0;
}

int uv_send_buffer_size(uv_handle_t *handle, int *value)
{
	return 0;
}

/* NOLINTEND(misc-unused-parameters) */
