// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "cli/output.h"
#include "net/rpc.h"
#include "system/clock.h"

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
	struct timeval timeout = { .tv_sec = PING_AFTER_MS / 1000 };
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
	    !setsockopt(rpc->fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout)) &&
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

static json_t *receive_json(struct rpc *rpc, int timeout_ms)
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

bool rpc_receive(struct rpc *rpc, int timeout_ms, struct rpc_message *message)
{
	json_t *whole = receive_json(rpc, timeout_ms);
	const char *method = json_get_string(whole, "method"), *member = "result";

	if (!whole)
		return false;

	*message = (struct rpc_message){ .kind = RPC_RESULT, .id = json_get_integer(whole, "id") };
	if (method) {
		message->kind = RPC_NOTIFICATION;
		snprintf(message->method, sizeof(message->method), "%s", method);
		member = "params";
	} else if (json_object_get(whole, "error")) {
		message->kind = RPC_ERROR;
		member = "error";
	}
	message->body = json_incref(json_object_get(whole, member));
	json_decref(whole);

	if (!json_is_object(message->body)) {
		json_decref(message->body);
		fail(rpc, 0, "the answer of %.200s has an unknown form; is it urbusd's socket?",
		     rpc->path);
		return false;
	}
	if (message->kind == RPC_ERROR) {
		message->code = (int)json_get_integer(message->body, "code");
		message->text = json_get_string(message->body, "message") ?: "the daemon refused";
	}
	return true;
}

/* A silent daemon is sent a "ping", and has as long again to answer that. */
static bool await_message(struct rpc *rpc, struct rpc_message *message)
{
	if (rpc_receive(rpc, rpc->timeout_ms ?: PING_AFTER_MS, message))
		return true;
	if (rpc->connected && !rpc->timeout_ms && rpc_send(rpc, "ping", NULL) &&
	    rpc_receive(rpc, PING_AFTER_MS, message))
		return true;
	if (rpc->connected)
		fail(rpc, 0, RPC_NO_SIGN_OF_LIFE);
	return false;
}

json_t *rpc_call(struct rpc *rpc, const char *method, json_t *params)
{
	json_int_t id = rpc_send(rpc, method, params);
	struct rpc_message message;
	bool is_over = !id;

	while (!is_over && await_message(rpc, &message)) {
		if (message.kind == RPC_RESULT && message.id == id)
			return message.body;
		is_over = message.kind == RPC_ERROR && (message.id == id || !message.id);
		if (is_over)
			fail(rpc, message.code, "%s", message.text);
		else if (message.kind == RPC_NOTIFICATION && rpc->notified)
			rpc->notified(message.method, message.body);
		json_decref(message.body);
	}
	return NULL;
}
