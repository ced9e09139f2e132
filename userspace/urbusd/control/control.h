/* SPDX-License-Identifier: GPL-2.0-only */
/* The control socket: JSON-RPC 2.0, one message a line. */
#ifndef URBUSD_CONTROL_H
#define URBUSD_CONTROL_H

#include <stdint.h>

#include "cli/output.h"
#include "net/link.h"
#include "net/rpc.h"

/* A request. It lasts until it is answered, exactly once, even if its client has gone. */
struct call;

/* @params is an object, and lasts as long as the call. A NULL name ends a table. */
struct method {
	const char *name;
	void (*handle)(struct call *call, json_t *params);
};

/* Takes over @result. */
void call_reply(struct call *call, json_t *result);
/* Likewise, once this turn's writes are on the disk; if they are lost, the call fails. */
void call_reply_when_stored(struct call *call, json_t *result);
void call_fail(struct call *call, enum rpc_error code, const char *format, ...) PRINTF_LIKE(3, 4);
/* Sends the notification "progress", with the call's id and a message. */
void call_progress(struct call *call, const char *format, ...) PRINTF_LIKE(2, 3);
bool call_is_abandoned(const struct call *call);

/*
 * As json_unpack(), refusing unknown members. Each of these returns false after
 * failing the call with the reason.
 */
bool call_unpack(struct call *call, const char *format, ...);
bool call_check_range(struct call *call, const char *name, json_int_t value, json_int_t min,
		      json_int_t max);
/* Reads ISO 8601, or leaves @ms alone if @text is NULL. */
bool call_time(struct call *call, const char *name, const char *text, int64_t *ms);

/**
 * struct client - a connection to the control socket
 * @link: NULL once it has closed
 * @calls: not yet answered; the client is freed after the last
 * @ended: it will send no more
 * @following: it has subscribed to the events
 * @watching: it has subscribed to the changes
 * @last_event: the latest one that it has been sent
 * @event_types: the beginnings of the types that it wants, or NULL for all
 * @line: the start of its next message
 * @length: of that
 * @trace: what it traces, or NULL
 * @entry: in control_clients
 */
struct client {
	struct link *link;
	unsigned int calls;
	bool ended;
	bool following;
	bool watching;
	int64_t last_event;
	json_t *event_types;
	char *line;
	size_t length;
	struct trace *trace;
	LIST_ENTRY(client) entry;
};

extern LIST_HEAD(client_list, client) control_clients;

/* control.c */
bool control_open(const char *path);
void control_close(void);
/* Takes over @message. */
void client_send(struct client *client, json_t *message);
void client_call_ended(struct client *client);

/* call.c */
void call_dispatch(struct client *client, const char *line, size_t length);
struct client *call_client(const struct call *call);
json_t *error_response(json_t *id, enum rpc_error code, const char *message);

#endif /* URBUSD_CONTROL_H */
