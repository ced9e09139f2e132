// SPDX-License-Identifier: GPL-2.0-only
/* A control client. It works out from JSON-RPC's own rules which answers it is owed. */
#include <string.h>

#include "net/rpc.h"
#include "rig/site.h"
#include "text/values.h"

#define MAX_LINE	65536
#define MAX_BATCH	64
/* The longest is a unit's full queue of commands, each of which waits for its detectors. */
#define PATIENCE_MS	MS_PER_DAY

/* The id of each answer that is owed; for a batch, a list of them. */
static json_t *owed;
static char line[MAX_LINE];
static size_t line_length;
static unsigned int last_id;

/* NULL for a notification. */
static json_t *id_of(json_t *request)
{
	const char *version = json_string_value(json_object_get(request, "jsonrpc"));
	json_t *id = json_object_get(request, "id");

	if (id)
		return json_is_string(id) || json_is_number(id) ? id : json_null();
	if (version && !strcmp(version, "2.0") &&
	    json_is_string(json_object_get(request, "method")))
		return NULL;
	return json_null();
}

static void expect_answer(void)
{
	json_t *request = json_loadb(line, line_length, JSON_DECODE_ANY | JSON_REJECT_DUPLICATES,
				     NULL);
	size_t count = json_array_size(request);
	json_t *ids = json_array();

	for (size_t i = 0; i < count; i++)
		json_array_append(ids, id_of(json_array_get(request, i)));
	if (!count || count > MAX_BATCH)
		json_array_append(owed, id_of(request));
	else if (json_array_size(ids))
		json_array_append(owed, ids);
	json_decref(ids);
	json_decref(request);
}

static void on_sent(struct peer *peer, const uint8_t *bytes, size_t length)
{
	(void)peer;
	for (size_t i = 0; i < length; i++) {
		CHECK(line_length < MAX_LINE);
		line[line_length] = (char)(bytes[i] == '\n' ? '\0' : bytes[i]);
		if (bytes[i] == '\n' && strspn(line, " \t\r") < line_length)
			expect_answer();
		line_length = bytes[i] == '\n' ? 0 : line_length + 1;
	}
}

/* Returns its id. */
static json_t *check_response(json_t *response)
{
	const char *version, *message = "";
	json_t *id, *result = NULL;
	int code = 0;

	CHECK(!json_unpack_ex(response, NULL, JSON_STRICT, "{s:s, s:o, s?o, s?{s:i, s:s}}",
			      "jsonrpc", &version, "id", &id, "result", &result, "error", "code",
			      &code, "message", &message));
	CHECK(!strcmp(version, "2.0") && (result ? json_is_object(result) && !code : *message));
	CHECK(strcmp(message, "the result cannot be put into JSON") != 0);
	return id;
}

static bool strike_off(json_t *ids, json_t *id)
{
	for (size_t i = 0; i < json_array_size(ids); i++)
		if (json_equal(json_array_get(ids, i), id))
			return !json_array_remove(ids, i);
	return false;
}

/* Its responses may come in any order. */
static bool strike_off_batch(json_t *responses)
{
	for (size_t i = 0; i < json_array_size(owed); i++) {
		json_t *ids = json_copy(json_array_get(owed, i));
		bool fits = json_array_size(ids) == json_array_size(responses);

		for (size_t j = 0; fits && j < json_array_size(responses); j++)
			fits = strike_off(ids, check_response(json_array_get(responses, j)));
		json_decref(ids);
		if (fits)
			return !json_array_remove(owed, i);
	}
	return false;
}

static void check_message(json_t *message)
{
	if (json_is_array(message))
		CHECK(json_array_size(message) && strike_off_batch(message));
	else if (json_object_get(message, "method"))
		CHECK(json_is_object(json_object_get(message, "params")));
	else
		CHECK(strike_off(owed, check_response(message)));
}

static void on_heard(struct peer *peer, const uint8_t *bytes, size_t length)
{
	(void)peer;
	while (length) {
		const uint8_t *end = memchr(bytes, '\n', length);
		json_t *message;

		CHECK(end);
		trace("control", bytes, end - bytes, false);
		message = json_loadb((const char *)bytes, end - bytes, JSON_REJECT_DUPLICATES,
				     NULL);
		CHECK(message);
		check_message(message);
		json_decref(message);
		length -= end + 1 - bytes;
		bytes = end + 1;
	}
}

struct peer control_peer = { .hear = on_heard, .sent = on_sent };

void client_write(struct bytes text)
{
	if (!owed) {
		owed = json_array();
		peer_connect(&control_peer, UNIX_PORT);
	}
	/* Nothing that it can send is a reason to drop it. */
	CHECK(control_peer.stream);
	peer_send(&control_peer, text.at, text.length);
}

void client_call(struct bytes method_and_params)
{
	struct bytes params = method_and_params;
	const uint8_t *blank = memchr(params.at, ' ', params.length);
	struct bytes method = take_bytes(&params, blank ? (size_t)(blank - params.at) : SIZE_MAX);
	char start[64];

	snprintf(start, sizeof(start), "{\"jsonrpc\":\"2.0\",\"id\":%u,\"method\":\"", ++last_id);
	client_write(bytes_of(start));
	client_write(method);
	client_write(bytes_of(blank ? "\",\"params\":" : "\""));
	client_write(params);
	client_write(bytes_of("}\n"));
}

void client_await_answers(void)
{
	control_peer.is_stalled = false;
	run_loop();
	for (int64_t waited = 0; json_array_size(owed); waited += 10 * MS_PER_SECOND) {
		CHECK(waited < PATIENCE_MS);
		lose_time(10 * MS_PER_SECOND);
		run_loop();
	}
}

void client_leave(void)
{
	peer_reset(&control_peer);
	json_decref(owed);
	owed = NULL;
	line_length = 0;
	last_id = 0;
}
