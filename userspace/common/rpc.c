// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "clock.h"
#include "output.h"
#include "rpc.h"

#define READ_SIZE	65536UL
#define MAX_MESSAGE	(64UL << 20)
/* A call that takes long is kept alive by the daemon's answers to "ping". */
#define PING_AFTER_MS	15000

static PRINTF_LIKE(3, 4) void fail(struct rpc *rpc, int code, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(rpc->failure, sizeof(rpc->failure), format, arguments);
	va_end(arguments);

	rpc->code = code;
	if (!rpc->quiet)
		report("%s", rpc->failure);
	if (!code)
		rpc_close(rpc);
}

void rpc_close(struct rpc *rpc)
{
	if (rpc->connected)
		close(rpc->fd);
	free(rpc->buffer);
	rpc->buffer = NULL;
	rpc->connected = false;
	rpc->start = 0;
	rpc->used = 0;
	rpc->size = 0;
}

static const char *cure_for(int error)
{
	if (error == EACCES || error == EPERM)
		return "join the group that owns the socket, or use sudo";
	return "start urbusd, or name its socket with -s";
}

bool rpc_connect(struct rpc *rpc)
{
	struct timeval patience = { .tv_sec = PING_AFTER_MS / 1000 };
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	size_t length = strlen(rpc->path);

	if (rpc->connected)
		return true;

	errno = ENAMETOOLONG;
	if (length < sizeof(address.sun_path)) {
		memcpy(address.sun_path, rpc->path, length);
		rpc->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
		rpc->connected = rpc->fd >= 0;
	}
	if (rpc->connected &&
	    !setsockopt(rpc->fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience)) &&
	    !connect(rpc->fd, (struct sockaddr *)&address, sizeof(address)))
		return true;

	fail(rpc, 0, "cannot reach the daemon at %.200s: %s; %s", rpc->path, strerror(errno),
	     cure_for(errno));
	return false;
}

json_int_t rpc_send(struct rpc *rpc, const char *method, json_t *params)
{
	json_t *request = json_pack("{s:s, s:I, s:s, s:o*}", "jsonrpc", "2.0", "id", ++rpc->last_id,
				    "method", method, "params", params);
	char *line = must_have(json_dumps(request, JSON_COMPACT));
	size_t length = strlen(line) + 1, done = 0;

	json_decref(request);
	line[length - 1] = '\n';
	while (done < length && rpc_connect(rpc)) {
		ssize_t sent = send(rpc->fd, line + done, length - done, MSG_NOSIGNAL);

		if (sent < 0 && errno != EINTR) {
			fail(rpc, 0, "cannot write to the daemon: %s", strerror(errno));
			break;
		}
		done += sent > 0 ? sent : 0;
	}
	free(line);
	return done == length ? rpc->last_id : 0;
}

static void read_more(struct rpc *rpc)
{
	ssize_t length;

	if (rpc->start)
		memmove(rpc->buffer, rpc->buffer + rpc->start, rpc->used - rpc->start);
	rpc->used -= rpc->start;
	rpc->start = 0;
	if (rpc->size - rpc->used < READ_SIZE) {
		rpc->size = 2 * rpc->used + READ_SIZE;
		rpc->buffer = must_have(realloc(rpc->buffer, rpc->size));
	}

	length = read(rpc->fd, rpc->buffer + rpc->used, rpc->size - rpc->used);
	if (length > 0)
		rpc->used += length;
	if (!length || (length < 0 && errno != EINTR))
		fail(rpc, 0, "the daemon closed the connection; see its log");
	else if (rpc->used > MAX_MESSAGE)
		fail(rpc, 0, "a message from the daemon is larger than %lu MiB", MAX_MESSAGE >> 20);
}

json_t *rpc_receive(struct rpc *rpc, int timeout_ms)
{
	while (rpc->connected) {
		char *line = rpc->buffer ? rpc->buffer + rpc->start : NULL;
		char *end = line ? memchr(line, '\n', rpc->used - rpc->start) : NULL;
		struct pollfd readable = { .fd = rpc->fd, .events = POLLIN };
		json_t *message;

		if (!end) {
			if (poll(&readable, 1, timeout_ms) <= 0)
				return NULL;
			read_more(rpc);
			continue;
		}

		rpc->start += end - line + 1;
		message = json_loadb(line, end - line, JSON_ALLOW_NUL, NULL);
		if (!message)
			fail(rpc, 0, "%.200s does not speak JSON; is it urbusd's socket?",
			     rpc->path);
		return message;
	}
	return NULL;
}

json_t *rpc_call(struct rpc *rpc, const char *method, json_t *params)
{
	json_int_t id = rpc_send(rpc, method, params);
	bool pinged = false, over = !id;
	json_t *result = NULL;

	while (!over && rpc->connected) {
		json_t *message = rpc_receive(rpc, PING_AFTER_MS);
		const char *notice = json_string_value(json_object_get(message, "method"));
		json_t *error = json_object_get(message, "error");
		json_t *about = json_object_get(message, "id");
		const char *text = json_string_value(json_object_get(error, "message"));

		if (!message && rpc->connected && pinged)
			fail(rpc, 0,
			     "the daemon does not answer; is it stopped, or its disk stuck?");
		else if (!message && rpc->connected)
			rpc_send(rpc, "ping", NULL);
		pinged = !message;

		over = json_integer_value(about) == id || json_is_null(about);
		if (notice && rpc->notified)
			rpc->notified(notice, json_object_get(message, "params"));
		else if (over && error)
			fail(rpc, (int)json_integer_value(json_object_get(error, "code")), "%s",
			     text ? text : "the daemon refused");
		else if (over)
			result = json_incref(json_object_get(message, "result"));
		json_decref(message);
	}
	return result;
}
