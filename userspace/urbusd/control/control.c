// SPDX-License-Identifier: GPL-2.0-only
/* The control socket's connections, and their lines. */
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/control.h"
#include "core/trace.h"
#include "store/journal.h"
#include "system/log.h"

#define MAX_CLIENTS	128
#define MAX_LINE	(256UL << 10)
/* Room for the status of the largest site. */
#define MAX_OUTPUT	(32UL << 20)
/* Past this backlog, a client's requests wait until it has read its answers. */
#define PAUSE_OUTPUT	(256UL << 10)

struct client_list control_clients;
static unsigned int client_count;
static uv_pipe_t server;
static bool serving;

void client_send(struct client *client, json_t *message)
{
	char *line = client->link ? must_have(json_dumps(message, json_flags_for(message))) : NULL;

	json_decref(message);
	if (line) {
		size_t length = strlen(line);

		line[length] = '\n';
		link_send(client->link, line, length + 1);
		if (link_backlog(client->link) > PAUSE_OUTPUT)
			link_pause(client->link, true);
	}
	free(line);
}

/* A client may shut its side at once, as a shell pipe does, and still wants its answers. */
static void close_if_finished(struct client *client)
{
	if (client->link && client->ended && !client->calls && !client->following &&
	    !client->watching && !client->trace && !link_backlog(client->link))
		link_close(client->link, NULL);
}

static void free_if_unused(struct client *client)
{
	if (client->link || client->calls)
		return;
	LIST_REMOVE(client, entry);
	client_count--;
	json_decref(client->event_types);
	free(client->line);
	free(client);
}

void client_call_ended(struct client *client)
{
	client->calls--;
	close_if_finished(client);
	free_if_unused(client);
}

static void on_opened(struct link *link)
{
	struct client *client = must_have(calloc(1, sizeof(*client)));

	link->data = client;
	client->link = link;
	LIST_INSERT_HEAD(&control_clients, client, entry);
	if (++client_count <= MAX_CLIENTS)
		return;

	client_send(client, error_response(NULL, RPC_BUSY, "the daemon has 128 clients already"));
	link_close(link, "too many clients");
}

static void end_line(struct client *client)
{
	if (client->length > MAX_LINE)
		client_send(client, error_response(NULL, RPC_INVALID_REQUEST,
						   "a message may be at most 256 KiB long"));
	else if (client->line && strspn(client->line, " \t\r") < client->length)
		call_dispatch(client, client->line, client->length);

	free(client->line);
	client->line = NULL;
	client->length = 0;
}

static void on_received(struct link *link, const uint8_t *bytes, size_t length)
{
	struct client *client = link->data;

	while (length && !link->closing) {
		const uint8_t *end = memchr(bytes, '\n', length);
		size_t part = end ? (size_t)(end - bytes) : length;

		if (client->length + part <= MAX_LINE) {
			client->line = must_have(realloc(client->line, client->length + part + 1));
			memcpy(client->line + client->length, bytes, part);
			client->length += part;
			client->line[client->length] = '\0';
		} else {
			client->length = MAX_LINE + 1;
		}
		if (!end)
			break;
		end_line(client);
		bytes += part + 1;
		length -= part + 1;
	}
}

static void on_ended(struct link *link)
{
	struct client *client = link->data;

	end_line(client);
	client->ended = true;
	if (link_peer_has_gone(link))
		link_close(link, NULL);
	close_if_finished(client);
}

static void on_drained(struct link *link)
{
	struct client *client = link->data;

	if (!client->ended)
		link_pause(link, false);
	if (client->following)
		journal_feed();
	close_if_finished(client);
}

static void on_closed(struct link *link, const char *reason)
{
	struct client *client = link->data;

	if (reason && !client->ended)
		log_limited(LEVEL_INFO, "a control client was dropped: %s", reason);
	client->link = NULL;
	trace_end(client);
	free_if_unused(client);
}

static void on_connection(uv_stream_t *stream, int error)
{
	static const struct link_ops ops = {
		.opened = on_opened,
		.received = on_received,
		.ended = on_ended,
		.drained = on_drained,
		.closed = on_closed,
	};
	struct link *link = error ? NULL : link_accept(stream);
	struct client *client;

	/* Nothing tells of the closing of a client that had already shut its side. */
	LIST_FOREACH(client, &control_clients, entry)
		if (client->link && client->ended && link_peer_has_gone(client->link))
			link_close(client->link, NULL);
	if (link)
		link_start(link, &ops, NULL, MAX_OUTPUT);
}

/* A socket that nobody answers on was left by a daemon that died. */
static bool clear_stale_socket(const char *path)
{
	struct rpc probe = { .path = path, .quiet = true };
	struct stat file;

	if (lstat(path, &file))
		return true;
	if (!S_ISSOCK(file.st_mode)) {
		report("%s exists and is not a socket; set another path", path);
		return false;
	}
	if (rpc_connect(&probe)) {
		rpc_close(&probe);
		report("another daemon answers on %s; stop it, or set another path", path);
		return false;
	}
	unlink(path);
	return true;
}

bool control_open(const char *path)
{
	mode_t mask;
	int error;

	if (!clear_stale_socket(path))
		return false;

	/* Whoever can connect can command devices: only the daemon's user and group. */
	uv_pipe_init(uv_default_loop(), &server, false);
	mask = umask(0117);
	error = uv_pipe_bind(&server, path);
	umask(mask);
	if (!error)
		error = uv_listen((uv_stream_t *)&server, MAX_CLIENTS, on_connection);
	if (error)
		report("cannot listen on %s: %s; give this user its directory, or change the path",
		       path, uv_strerror(error));
	serving = !error;
	return serving;
}

void control_close(void)
{
	struct client *client;

	/* libuv removes the socket's file. */
	if (serving)
		uv_close((uv_handle_t *)&server, NULL);
	serving = false;
	LIST_FOREACH(client, &control_clients, entry)
		if (client->link)
			link_close(client->link, NULL);
}
