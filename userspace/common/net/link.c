// SPDX-License-Identifier: GPL-2.0-only
#include <netinet/tcp.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>

#include "cli/output.h"
#include "net/link.h"
#include "net/listener.h"

/* Small, because libuv reads 32 times from one peer before it turns to the next. */
#define READ_SIZE		2048
/* Left to itself, the kernel would keep megabytes for a peer that never reads. */
#define KERNEL_SEND_BUFFER	16384
#define KEEPALIVE_IDLE_S	60
#define KEEPALIVE_INTERVAL_S	10
#define UNACKNOWLEDGED_MS	120000

struct output {
	uv_write_t request;
	size_t length;
	char bytes[];
};

static void on_handle_closed(uv_handle_t *handle)
{
	struct link *link = handle->data;

	if (--link->open_handles)
		return;
	if (link->ops)
		link->ops->closed(link, link->reason);
	free(link);
}

void link_close(struct link *link, const char *reason)
{
	if (link->closing)
		return;
	link->closing = true;
	link->reason = reason;
	listener_forget(link);
	uv_close(&link->handle, on_handle_closed);
	uv_close((uv_handle_t *)&link->timer, on_handle_closed);
}

static void on_deadline(uv_timer_t *timer)
{
	struct link *link = timer->data;

	link_close(link, link->deadline_reason);
}

void link_set_deadline(struct link *link, int64_t ms, const char *reason)
{
	if (link->closing)
		return;
	link->deadline_reason = reason;
	if (ms)
		uv_timer_start(&link->timer, on_deadline, ms, 0);
	else
		uv_timer_stop(&link->timer);
}

static void lend_buffer(uv_handle_t *handle, size_t suggested, uv_buf_t *buffer)
{
	static char bytes[READ_SIZE];

	(void)handle;
	(void)suggested;
	*buffer = uv_buf_init(bytes, sizeof(bytes));
}

static void on_read(uv_stream_t *stream, ssize_t length, const uv_buf_t *buffer)
{
	struct link *link = stream->data;

	if (length > 0)
		link->ops->received(link, (const uint8_t *)buffer->base, length);
	else if (length == UV_EOF && link->ops->ended)
		link->ops->ended(link);
	else if (length)
		link_close(link,
			   length == UV_EOF ? "closed by the peer" : uv_strerror((int)length));
}

void link_pause(struct link *link, bool paused)
{
	if (link->closing)
		return;
	if (paused)
		uv_read_stop(&link->stream);
	else
		uv_read_start(&link->stream, lend_buffer, on_read);
}

bool link_peer_has_gone(const struct link *link)
{
	struct pollfd peer = {};

	return uv_fileno(&link->handle, &peer.fd) || poll(&peer, 1, 0) > 0;
}

size_t link_backlog(const struct link *link)
{
	return link->queued;
}

static void on_written(uv_write_t *request, int error)
{
	struct output *output = (struct output *)request;
	struct link *link = request->handle->data;

	link->queued -= output->length;
	free(output);
	if (error)
		link_close(link, uv_strerror(error));
	if (!link->closing && !link->queued && link->ops->drained)
		link->ops->drained(link);
}

void link_send(struct link *link, const void *bytes, size_t length)
{
	uv_buf_t buffer = uv_buf_init((char *)bytes, length);
	struct output *output;
	int result;

	if (link->closing)
		return;

	if (link->ops->sent)
		link->ops->sent(link, bytes, length);
	result = uv_try_write(&link->stream, &buffer, 1);
	if (result < 0 && result != UV_EAGAIN) {
		link_close(link, uv_strerror(result));
		return;
	}
	if (result > 0) {
		buffer.base += result;
		buffer.len -= result;
	}
	if (!buffer.len)
		return;
	if (link->queued + buffer.len > link->max_output) {
		link_close(link, "it does not read what is sent to it");
		return;
	}

	output = must_have(malloc(sizeof(*output) + buffer.len));
	output->length = buffer.len;
	buffer.base = memcpy(output->bytes, buffer.base, buffer.len);
	result = uv_write(&output->request, &link->stream, &buffer, 1, on_written);
	if (result) {
		free(output);
		link_close(link, uv_strerror(result));
	} else {
		link->queued += buffer.len;
	}
}

static struct link *link_new(uv_handle_type type)
{
	struct link *link = must_have(calloc(1, sizeof(*link)));

	if (type == UV_TCP)
		uv_tcp_init(uv_default_loop(), &link->tcp);
	else
		uv_pipe_init(uv_default_loop(), &link->pipe, false);
	uv_timer_init(uv_default_loop(), &link->timer);
	link->handle.data = link;
	link->timer.data = link;
	link->open_handles = 2;
	return link;
}

/* Mobile links vanish without a word, so have the kernel notice. */
static void tune(struct link *link)
{
	int send_buffer = KERNEL_SEND_BUFFER, interval = KEEPALIVE_INTERVAL_S;
	int timeout = UNACKNOWLEDGED_MS, fd;

	if (link->handle.type != UV_TCP || uv_fileno(&link->handle, &fd))
		return;
	uv_tcp_nodelay(&link->tcp, true);
	uv_tcp_keepalive(&link->tcp, true, KEEPALIVE_IDLE_S);
	uv_send_buffer_size(&link->handle, &send_buffer);
	setsockopt(fd, IPPROTO_TCP, TCP_KEEPINTVL, &interval, sizeof(interval));
	setsockopt(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, &timeout, sizeof(timeout));
}

void link_start(struct link *link, const struct link_ops *ops, void *owner, size_t max_output)
{
	link->ops = ops;
	link->owner = owner;
	link->max_output = max_output;
	tune(link);
	link_pause(link, false);
	ops->opened(link);
}

struct link *link_accept(uv_stream_t *server)
{
	struct link *link = link_new(server->type);
	int size = sizeof(link->peer), error = uv_accept(server, &link->stream);

	if (!error && server->type == UV_TCP)
		error = uv_tcp_getpeername(&link->tcp, &link->peer.any, &size);
	if (!error)
		return link;
	link_close(link, NULL);
	return NULL;
}

static void on_connected(uv_connect_t *request, int error)
{
	struct link *link = request->handle->data;

	free(request);
	if (error)
		link_close(link, uv_strerror(error));
	if (link->closing)
		return;
	link_set_deadline(link, 0, NULL);
	link_start(link, link->ops, link->owner, link->max_output);
}

struct link *link_dial(const struct address *address, const struct link_ops *ops, void *owner,
		       size_t max_output, int64_t timeout_ms)
{
	uv_connect_t *request = must_have(malloc(sizeof(*request)));
	struct link *link = link_new(UV_TCP);
	int error;

	link->ops = ops;
	link->owner = owner;
	link->max_output = max_output;
	link->peer = *address;
	link_set_deadline(link, timeout_ms, "no answer to the connection");

	error = uv_tcp_connect(request, &link->tcp, &address->any, on_connected);
	if (error) {
		free(request);
		link_close(link, uv_strerror(error));
	}
	return link;
}
