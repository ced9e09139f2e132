// SPDX-License-Identifier: GPL-2.0-only
/* JSON-RPC requests, from their text to their response. */
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "module.h"
#include "store/store.h"
#include "text/values.h"

#define MAX_CALLS_PER_CLIENT	1024
#define MAX_BATCH		64

/* The responses to an array of requests go out together. */
struct batch {
	json_t *responses;
	size_t unanswered;
};

struct call {
	struct commit_waiter waiter;
	struct client *client;
	struct batch *batch;
	json_t *id;		/* NULL for a notification */
	json_t *params;
	json_t *result;
};

json_t *error_response(json_t *id, enum rpc_error code, const char *message)
{
	return json_pack("{s:s, s:O?, s:{s:i, s:o}}", "jsonrpc", "2.0", "id", id, "error", "code",
			 code, "message", json_text(message));
}

static void batch_answered(struct client *client, struct batch *batch)
{
	if (--batch->unanswered)
		return;
	if (json_array_size(batch->responses))
		client_send(client, json_incref(batch->responses));
	json_decref(batch->responses);
	free(batch);
}

static void respond(struct call *call, json_t *response)
{
	if (!call->id)
		json_decref(response);
	else if (call->batch)
		json_array_append_new(call->batch->responses, response);
	else
		client_send(call->client, response);

	if (call->batch)
		batch_answered(call->client, call->batch);
	client_call_ended(call->client);
	json_decref(call->id);
	json_decref(call->params);
	free(call);
}

void call_reply(struct call *call, json_t *result)
{
	if (result)
		respond(call, json_pack("{s:s, s:O?, s:o}", "jsonrpc", "2.0", "id", call->id,
					"result", result));
	else
		call_fail(call, RPC_FAILED, "the result cannot be put into JSON");
}

void call_fail(struct call *call, enum rpc_error code, const char *format, ...)
{
	char message[MESSAGE_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	respond(call, error_response(call->id, code, message));
}

static void on_stored(struct commit_waiter *waiter, bool durable)
{
	struct call *call = (struct call *)waiter;

	if (durable) {
		call_reply(call, call->result);
		return;
	}
	json_decref(call->result);
	call_fail(call, RPC_STORE_FAILED, "it could not be stored (%s), so a restart would undo it",
		  store_problem() ? store_problem() : "the disk failed");
}

void call_reply_when_stored(struct call *call, json_t *result)
{
	call->result = result;
	store_wait(&call->waiter, on_stored);
}

void call_progress(struct call *call, const char *format, ...)
{
	char message[MESSAGE_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	if (call->id)
		client_send(call->client,
			    json_pack("{s:s, s:s, s:{s:O, s:o}}", "jsonrpc", "2.0", "method",
				      "progress", "params", "id", call->id, "message",
				      json_text(message)));
}

bool call_is_abandoned(const struct call *call)
{
	return call->id && !call->client->link;
}

struct client *call_client(const struct call *call)
{
	return call->client;
}

bool call_unpack(struct call *call, const char *format, ...)
{
	json_error_t error;
	va_list arguments;
	int result;

	va_start(arguments, format);
	result = json_vunpack_ex(call->params, &error, JSON_STRICT, format, arguments);
	va_end(arguments);
	if (result)
		call_fail(call, RPC_INVALID_PARAMS, "bad parameters: %s", error.text);
	return !result;
}

bool call_check_range(struct call *call, const char *name, json_int_t value, json_int_t min,
		      json_int_t max)
{
	if (value >= min && value <= max)
		return true;
	call_fail(call, RPC_INVALID_PARAMS, "%s must be from %lld to %lld, not %lld", name, min,
		  max, value);
	return false;
}

bool call_time(struct call *call, const char *name, const char *text, int64_t *ms)
{
	if (!text || parse_time(text, ms))
		return true;
	call_fail(call, RPC_INVALID_PARAMS, "%s must be a time such as %s, not '%.100s'", name,
		  "2026-03-29 or 2026-03-29T14:30Z", text);
	return false;
}

static const struct method *find_method(const char *name)
{
	const struct method *method;

	for_each_entry_of(method, methods)
		if (!strcmp(method->name, name))
			return method;
	return NULL;
}

static void begin(struct client *client, struct batch *batch, json_t *request)
{
	const char *version = json_string_value(json_object_get(request, "jsonrpc"));
	const char *name = json_string_value(json_object_get(request, "method"));
	json_t *params = json_object_get(request, "params"), *id = json_object_get(request, "id");
	bool good_id = !id || json_is_string(id) || json_is_number(id) || json_is_null(id);
	const struct method *method = name ? find_method(name) : NULL;
	struct call *call = must_have(calloc(1, sizeof(*call)));

	call->client = client;
	call->batch = batch;
	call->id = good_id ? json_incref(id) : NULL;
	/* Some clients write an empty list for no parameters. */
	call->params = !params || (json_is_array(params) && !json_array_size(params)) ?
		       json_object() : json_incref(params);
	client->calls++;

	if (!name || !good_id || !version || strcmp(version, "2.0") != 0) {
		call->id = call->id ? call->id : json_null();
		call_fail(call, RPC_INVALID_REQUEST,
			  "a request is an object with \"jsonrpc\": \"2.0\" and a \"method\"");
	} else if (!method) {
		call_fail(call, RPC_METHOD_NOT_FOUND, "there is no method '%.100s'", name);
	} else if (!json_is_object(call->params)) {
		call_fail(call, RPC_INVALID_PARAMS, "parameters go by name, in an object");
	} else if (client->calls > MAX_CALLS_PER_CLIENT) {
		call_fail(call, RPC_BUSY, "%d calls are waiting already", MAX_CALLS_PER_CLIENT);
	} else {
		method->handle(call, call->params);
	}
}

static void begin_batch(struct client *client, json_t *requests)
{
	struct batch *batch;

	if (json_array_size(requests) > MAX_BATCH) {
		client_send(client,
			    error_response(NULL, RPC_BUSY, "a batch holds up to 64 requests"));
		return;
	}

	/* One more than there are, so that it outlives this loop. */
	batch = must_have(malloc(sizeof(*batch)));
	*batch = (struct batch){ json_array(), json_array_size(requests) + 1 };
	for (size_t i = 0; i < json_array_size(requests); i++)
		begin(client, batch, json_array_get(requests, i));
	batch_answered(client, batch);
}

void call_dispatch(struct client *client, const char *line, size_t length)
{
	json_error_t error;
	json_t *message = json_loadb(line, length, JSON_DECODE_ANY | JSON_REJECT_DUPLICATES,
				     &error);

	if (!message)
		client_send(client, error_response(NULL, RPC_PARSE_ERROR, error.text));
	else if (json_array_size(message))
		begin_batch(client, message);
	else
		begin(client, NULL, message);
	json_decref(message);
}
