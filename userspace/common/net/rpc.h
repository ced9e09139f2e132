/* SPDX-License-Identifier: GPL-2.0-only */
/* The daemon's control socket, from the client's side: JSON-RPC 2.0, one message a line. */
#ifndef COMMON_RPC_H
#define COMMON_RPC_H

#include <stdbool.h>
#include <stddef.h>

#include <jansson.h>

#define DEFAULT_SOCKET	"/run/urbus/control"

enum rpc_error {
	RPC_PARSE_ERROR		= -32700,
	RPC_INVALID_REQUEST	= -32600,
	RPC_METHOD_NOT_FOUND	= -32601,
	RPC_INVALID_PARAMS	= -32602,
	RPC_FAILED		= 1,
	RPC_NOT_FOUND		= 2,	/* no such device */
	RPC_NO_ANSWER		= 3,	/* the device is offline, or stayed silent */
	RPC_BUSY		= 4,	/* a limit was reached */
	RPC_STORE_FAILED	= 5,
};

#define RPC_NO_SIGN_OF_LIFE	"the daemon does not answer; is it stopped, or its disk stuck?"

/**
 * struct rpc_message - what the daemon has sent
 * @kind: which of JSON-RPC's three it is
 * @id: of a response's request; 0 if the daemon could not tell, or refuses the whole connection
 * @method: a notification's, else ""
 * @body: the params, the result or the error; never NULL. Release it with json_decref().
 * @code: an error's
 * @text: an error's message, which lasts as long as @body
 */
struct rpc_message {
	enum { RPC_NOTIFICATION, RPC_RESULT, RPC_ERROR } kind;
	json_int_t id;
	char method[32];
	json_t *body;
	int code;
	const char *text;
};

/* Start with only @path set, and perhaps the three after it. */
struct rpc {
	const char *path;
	/* Leave failures in @failure without reporting them. */
	bool quiet;
	/* If set, a call that has had no message for this long fails. */
	int timeout_ms;
	/* Takes the notifications that come while a call waits. */
	void (*notified)(const char *method, json_t *params);

	/* Of the last failure: the daemon's code, or 0 if the connection failed. */
	int code;
	char failure[512];

	bool connected;
	int fd;
	json_int_t last_id;
	char *buffer;
	size_t start, used, size;
};

bool rpc_connect(struct rpc *rpc);
void rpc_close(struct rpc *rpc);

/* Takes over @params, which may be NULL. Returns the request's id, or 0 after a failure. */
json_int_t rpc_send(struct rpc *rpc, const char *method, json_t *params);
/* Returns false after a failure, and is then no longer connected; or else after @timeout_ms. */
bool rpc_receive(struct rpc *rpc, int timeout_ms, struct rpc_message *message);
/* Connects if need be, and waits for as long as the daemon shows signs of life. NULL on failure. */
json_t *rpc_call(struct rpc *rpc, const char *method, json_t *params);

#endif /* COMMON_RPC_H */
