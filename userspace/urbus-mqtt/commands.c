// SPDX-License-Identifier: GPL-2.0-only
/*
 * A command's id is on the disk before it runs, and stays until the command has expired. From then
 * on its expiry refuses it, so none runs twice, and what must be remembered is bounded.
 */
#include <stdlib.h>
#include <string.h>

#include "bridge.h"
#include "system/log.h"
#include "text/text_file.h"

#define MAX_ID		128
#define MAX_COMMAND	(64UL << 10)
#define MAX_LIFE_MS	MS_PER_HOUR
#define MAX_RUNNING	512
#define MAX_ANSWERS	2048
#define MAX_REMEMBERED	200000
#define REQUEST_SIZE	24
#define METHOD_LETTERS	"abcdefghijklmnopqrstuvwxyz0123456789.-"

/* Beside the daemon's codes. */
enum command_error {
	COMMAND_NOT_ALLOWED	= 100,
	COMMAND_EXPIRED		= 101,
	COMMAND_RETAINED	= 102,
	COMMAND_NO_DAEMON	= 103,
	COMMAND_OUTCOME_UNKNOWN	= 104,
	COMMAND_ANSWER_REFUSED	= 105,
};

/* Sets of methods; ids by the number of their call; and answers to publish, by id. */
static json_t *allowed, *running, *answers;
/* The latest expiry among the forgotten, which holds even if the clock is set back. */
static json_int_t forgotten_ms;
static json_int_t remembered;
static int64_t next_purge_ms;

bool commands_check_allowlist(void)
{
	char *list = must_have(strdup(settings.allowed_methods)), *rest = list;
	bool good = true;

	allowed = json_object();
	while (good && rest) {
		const char *method = trim(strsep(&rest, ","));

		good = *method && !method[strspn(method, METHOD_LETTERS)] &&
		       !strstr(method, ".subscribe");
		json_object_set_new(allowed, method, json_true());
	}
	free(list);
	return good;
}

static json_t *failure(int code, const char *message)
{
	return json_pack("{s:{s:i, s:s}}", "error", "code", code, "message", message);
}

static json_t *unknown_outcome(void)
{
	return failure(COMMAND_OUTCOME_UNKNOWN,
		       "the daemon or the bridge stopped; the command may or may not have run");
}

static bool purge(void)
{
	json_t *rows;
	bool good;

	/* An answer that the broker has not taken is kept for another day. */
	database_write("UPDATE bridge SET forgotten_ms = max(forgotten_ms, ifnull(\n"
		       "(SELECT max(expires_ms) FROM commands WHERE expires_ms < ?), 0))",
		       wall_ms());
	database_write("DELETE FROM commands WHERE (delivered OR expires_ms < ?) AND\n"
		       "expires_ms <= (SELECT forgotten_ms FROM bridge)", wall_ms() - MS_PER_DAY);
	rows = database_read("SELECT forgotten_ms, (SELECT count(*) FROM commands) FROM bridge");
	good = !json_unpack(rows, "[[II]]", &forgotten_ms, &remembered);
	json_decref(rows);
	next_purge_ms = monotonic_ms() + MS_PER_MINUTE;
	return good;
}

bool commands_init(void)
{
	json_t *unknown = unknown_outcome();

	running = json_object();
	answers = json_object();
	database_write("UPDATE commands SET answer = ? WHERE answer IS NULL", unknown);
	json_decref(unknown);
	return purge();
}

void commands_requeue(void)
{
	json_t *rows = database_read("SELECT id, answer FROM commands\n"
				     "WHERE NOT delivered AND answer IS NOT NULL");
	const char *id, *answer;

	for (size_t i = 0; i < json_array_size(rows); i++)
		if (!json_unpack(json_array_get(rows, i), "[ss]", &id, &answer))
			json_object_set_new(answers, id, json_loads(answer, JSON_ALLOW_NUL, NULL));
	json_decref(rows);
}

static void conclude(const char *id, json_t *answer)
{
	database_write("UPDATE commands SET answer = ? WHERE id = ?", answer, id);
	json_object_set_new(answers, id, answer);
}

void commands_take_response(const struct rpc_message *response)
{
	const char *member = response->kind == RPC_ERROR ? "error" : "result";
	char request[REQUEST_SIZE];
	json_t *id;

	snprintf(request, sizeof(request), "%lld", response->id);
	id = json_object_get(running, request);
	if (!id)
		return;
	conclude(json_string_value(id), json_pack("{s:O}", member, response->body));
	json_object_del(running, request);
}

void commands_abandon(void)
{
	const char *request;
	json_t *id;

	json_object_foreach(running, request, id)
		conclude(json_string_value(id), unknown_outcome());
	json_object_clear(running);
}

/* Returns the answer if the command was refused. */
static json_t *start(const char *id, const char *method, json_t *params, int64_t expires_ms)
{
	char request[REQUEST_SIZE];
	json_int_t number;

	if (!json_object_get(allowed, method))
		return failure(COMMAND_NOT_ALLOWED,
			       "the method is not in the bridge's --allow-methods");
	if (expires_ms <= wall_ms() || expires_ms <= forgotten_ms)
		return failure(COMMAND_EXPIRED, "the command has expired by the site's clock");
	if (expires_ms > wall_ms() + MAX_LIFE_MS)
		return failure(RPC_INVALID_REQUEST, "expires may be at most an hour ahead");
	if (!daemon_is_up())
		return failure(COMMAND_NO_DAEMON, "the daemon is away; try again later");
	if (json_object_size(running) >= MAX_RUNNING || remembered >= MAX_REMEMBERED)
		return failure(RPC_BUSY, "too many commands are running or have yet to expire");
	if (!database_run_durably("INSERT INTO commands (id, expires_ms) VALUES (?, ?)",
				  SQL_VALUES(id, expires_ms)))
		return failure(RPC_STORE_FAILED, "the bridge cannot write its state; nothing ran");

	remembered++;
	number = rpc_send(&daemon_calls, method, json_incref(params));
	snprintf(request, sizeof(request), "%lld", number);
	json_object_set_new(running, request, json_string(id));
	if (!number)
		daemon_lose(daemon_calls.failure);
	return NULL;
}

static bool parse_expiry(const json_t *expires, int64_t *ms)
{
	double seconds = json_number_value(expires);

	if (json_is_string(expires))
		return parse_time(json_string_value(expires), ms);
	if (!json_is_number(expires) || seconds < 0)
		return false;
	*ms = seconds < (double)(INT64_MAX / MS_PER_DAY) ? (int64_t)(seconds * MS_PER_SECOND) :
							   INT64_MAX;
	return true;
}

static json_t *parse_and_start(const char *id, const void *payload, size_t length)
{
	json_t *command = json_loadb(payload, length, JSON_REJECT_DUPLICATES, NULL);
	json_t *params = NULL, *expires, *answer;
	const char *method;
	int64_t expires_ms;

	if (!command)
		return failure(RPC_PARSE_ERROR, "a command is a JSON object, in UTF-8");
	if (json_unpack(command, "{s:s, s?o, s:o !}", "method", &method, "params", &params,
			"expires", &expires) || (params && !json_is_object(params)))
		answer = failure(RPC_INVALID_REQUEST, "a command has just method, expires and "
				 "perhaps params, an object");
	else if (!parse_expiry(expires, &expires_ms))
		answer = failure(RPC_INVALID_REQUEST,
				 "expires is a time in ISO 8601, or seconds since 1970");
	else
		answer = start(id, method, params, expires_ms);
	json_decref(command);
	return answer;
}

/* NULL if the command is running, and so will be answered. */
static json_t *answer_to(const char *id, const void *payload, size_t length, bool retained)
{
	json_t *rows = database_read("SELECT answer FROM commands WHERE id = ?", id);
	const char *earlier = json_string_value(json_array_get(json_array_get(rows, 0), 0));
	json_t *answer = NULL;

	if (earlier) {
		answer = json_loads(earlier, JSON_ALLOW_NUL, NULL);
		json_object_set_new(answer, "repeated", json_true());
	} else if (json_array_size(rows)) {
		answer = NULL;
	} else if (retained) {
		answer = failure(COMMAND_RETAINED, "retained commands are not run; clear it");
	} else if (length > MAX_COMMAND) {
		answer = failure(RPC_BUSY, "a command may have at most 64 KiB");
	} else {
		answer = parse_and_start(id, payload, length);
	}
	json_decref(rows);
	return answer;
}

void commands_receive(const char *id, const void *payload, size_t length, bool retained)
{
	/* An empty message only clears a retained one. */
	if (!length)
		return;

	if (strlen(id) > MAX_ID)
		log_limited(LEVEL_WARNING, "a command was ignored: its id has over %d bytes",
			    MAX_ID);
	else if (json_object_size(answers) >= MAX_ANSWERS)
		log_limited(LEVEL_WARNING, "a command was ignored: %d answers wait for the broker",
			    MAX_ANSWERS);
	else
		json_object_set_new(answers, id, answer_to(id, payload, length, retained));
}

static void on_delivered(json_t *id)
{
	database_write("UPDATE commands SET delivered = 1 WHERE id = ? AND answer IS NOT NULL", id);
}

json_t *commands_stand_in(const json_t *answer)
{
	json_t *stand_in = failure(COMMAND_ANSWER_REFUSED,
				   "the answer is too large for the broker");

	json_object_set(stand_in, "id", json_object_get(answer, "id"));
	return stand_in;
}

void commands_publish(void)
{
	if (remembered && is_due(next_purge_ms))
		purge();

	while (json_object_size(answers) && outbox_room()) {
		void *first = json_object_iter(answers);
		const char *id = json_object_iter_key(first);
		json_t *answer = json_incref(json_object_iter_value(first));

		json_add_string(answer, "id", id);
		outbox_publish(MESSAGE_ANSWER, make_topic("answer", id, NULL, NULL), answer,
			       on_delivered, json_string(id));
		json_object_del(answers, id);
	}
}
