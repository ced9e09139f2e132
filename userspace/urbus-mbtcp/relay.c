// SPDX-License-Identifier: GPL-2.0-only
/* A client's file on the bus: opening it on demand, its requests, and their results. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <urbus/urbus.h>

#include "gateway.h"
#include "system/log.h"

#define RECORDS_PER_READ	8

/* Why the bus was last found unusable, or 0. Only a change is logged. */
static int bus_error;

static void note_bus_error(int error)
{
	const char *cause = strerror(-error);

	if (error == -ENOENT || error == -ENXIO)
		error = -ENODEV;
	if (error == bus_error)
		return;
	bus_error = error;

	if (error == -ENODEV)
		cause = "the bus is gone; attach it again with ldattach";
	else if (error == -EMFILE)
		cause = "too many open files; end a program that holds it, or lower --max-clients";
	else if (error == -EPROTOTYPE)
		cause = "it is no longer a Modbus bus";
	log_limited(LEVEL_WARNING, "%s: %s", settings.node, cause);
}

static void note_bus_back(const struct urbus_bus *bus)
{
	struct urbus_info info;

	if (!bus_error || urbus_bus_get_info(bus, &info))
		return;
	bus_error = 0;
	log_limited(LEVEL_NOTICE, "%s: the bus is back, on %s", settings.node, info.tty);
}

static void on_watcher_closed(uv_handle_t *watcher)
{
	free(watcher);
}

void relay_close(struct client *client)
{
	if (client->watcher)
		uv_close((uv_handle_t *)client->watcher, on_watcher_closed);
	urbus_bus_close(client->bus);
	client->watcher = NULL;
	client->bus = NULL;
	client->pending_count = 0;
}

static void answer(struct client *client, const struct pending *request,
		   const struct urbus_record *result)
{
	enum exception failure = judge_result(result);
	char cause[URBUS_CAUSE_SIZE];

	if (request->is_probe)
		return;

	if (result->flags & URBUS_RECORD_F_UNCONFIRMED)
		log_limited(LEVEL_WARNING,
			    "%s: unit %u, function %u: %s; set " URBUS_SYSFS_DIRECTORY "/%s/echo",
			    client->name, request->unit, request->function,
			    "unconfirmed, since the only reply may be the port's echo",
			    urbus_bus_name(client->bus));
	else if (failure)
		log_limited(LEVEL_WARNING, "%s: unit %u, function %u: %s; %s", client->name,
			    request->unit, request->function, urbus_record_cause(result, cause),
			    urbus_record_cure(result));

	if (!client->link)
		queue_end_broadcast(failure);
	else if (failure)
		client_refuse(client, request, failure);
	else
		client_reply(client, request->transaction, &result->frame);
}

static void take_result(struct client *client, const struct urbus_record *result)
{
	for (size_t i = 0; i < client->pending_count; i++) {
		struct pending *request = &client->pending[i];

		if (request->cookie != result->cookie)
			continue;
		answer(client, request, result);
		memmove(request, request + 1, (--client->pending_count - i) * sizeof(*request));
		return;
	}
}

/* Answers what has finished. Given an @error, or meeting one, fails the rest and closes. */
static void take_results(struct client *client, int error)
{
	struct urbus_record results[RECORDS_PER_READ];
	int count;

	while ((count = urbus_bus_read(client->bus, results, RECORDS_PER_READ)) > 0)
		for (int i = 0; i < count; i++)
			take_result(client, &results[i]);

	if (count != -EAGAIN && count != -EINTR)
		error = count;
	if (!error)
		return;

	note_bus_error(error);
	for (size_t i = 0; client->link && i < client->pending_count; i++)
		client_refuse(client, &client->pending[i], EXCEPTION_NO_PATH);
	if (!client->link && client->pending_count)
		queue_end_broadcast(EXCEPTION_NO_PATH);
	relay_close(client);
}

static void on_readable(uv_poll_t *watcher, int error, int events)
{
	struct client *client = watcher->data;

	(void)events;
	take_results(client, error);
	if (client->link)
		client_flush(client);
	queue_advance();
}

static int watch_bus(struct client *client)
{
	uv_poll_t *watcher = must_have(malloc(sizeof(*watcher)));
	int error = uv_poll_init(uv_default_loop(), watcher, urbus_bus_fd(client->bus));

	if (error) {
		free(watcher);
		return error;
	}
	watcher->data = client;
	client->watcher = watcher;
	return uv_poll_start(watcher, UV_READABLE, on_readable);
}

static bool have_bus(struct client *client)
{
	int error;

	if (client->bus || client->open_failed)
		return client->bus;

	error = urbus_bus_open(settings.node, URBUS_OPEN_NONBLOCK, &client->bus);
	if (!error && urbus_bus_protocol(client->bus) != URBUS_PROTOCOL_MODBUS)
		error = -EPROTOTYPE;
	if (!error)
		error = watch_bus(client);

	if (error) {
		note_bus_error(error);
		relay_close(client);
		client->open_failed = true;
		return false;
	}
	note_bus_back(client->bus);
	return true;
}

static int submit(struct client *client, struct pending pending, const struct urbus_frame *frame)
{
	struct urbus_request request = {
		.cookie = ++client->last_cookie,
		.timeout_us = settings.timeout_us,
		.retries = pending.is_probe ? 0 : settings.retries,
		.frame = *frame,
	};
	int error = urbus_bus_submit(client->bus, &request);

	pending.cookie = request.cookie;
	if (!error)
		client->pending[client->pending_count++] = pending;
	return error;
}

static bool is_undecided(const struct client *client, enum urbus_setting setting)
{
	uint32_t mode;

	return !urbus_setting_get(urbus_bus_name(client->bus), setting, &mode) &&
	       mode == URBUS_ECHO_AUTO;
}

/* Any answered read shows whether the port echoes. Until then a write cannot be confirmed. */
static void probe_echo(struct client *client, const struct urbus_frame *write)
{
	struct urbus_frame read;

	if (client->pending_count + 2 > URBUS_MAX_PENDING || !build_echo_probe(write, &read))
		return;
	for (size_t i = 0; i < client->pending_count; i++)
		if (client->pending[i].is_probe)
			return;

	/* If this fails, so does the write, which reports it. */
	if (is_undecided(client, URBUS_SETTING_ECHO_DETECTED) &&
	    is_undecided(client, URBUS_SETTING_ECHO))
		submit(client, (struct pending){ .is_probe = true }, &read);
}

enum exception relay_forward(struct client *client, const struct pending *request,
			     const struct urbus_frame *frame)
{
	int error;

	if (client->pending_count == URBUS_MAX_PENDING)
		return EXCEPTION_BUSY;
	if (!have_bus(client))
		return EXCEPTION_NO_PATH;

	probe_echo(client, frame);
	error = submit(client, *request, frame);
	switch (-error) {
	case 0:
		return EXCEPTION_NONE;
	case EINVAL:
	case EMSGSIZE:
		return EXCEPTION_VALUE;
	case EAGAIN:
	case ENOMEM:
		return EXCEPTION_BUSY;
	case EPERM:
		log_limited(LEVEL_WARNING, "%s: %s; %s", settings.node,
			    urbus_status_cause(URBUS_STATUS_LISTEN_ONLY),
			    urbus_status_cure(URBUS_STATUS_LISTEN_ONLY));
		return EXCEPTION_NO_PATH;
	default:
		take_results(client, error);
		return EXCEPTION_NO_PATH;
	}
}

void relay_request(struct client *client, const struct mbap_message *message)
{
	struct pending request = {
		.transaction = message->transaction,
		.unit = message->frame.address,
		.function = message->frame.function,
	};
	enum exception refusal = judge_request(&message->frame, settings.read_only);

	if (!refusal && (!request.unit || client->queued))
		refusal = queue_add(client, &request, &message->frame);
	else if (!refusal)
		refusal = relay_forward(client, &request, &message->frame);
	if (refusal)
		client_refuse(client, &request, refusal);
}
