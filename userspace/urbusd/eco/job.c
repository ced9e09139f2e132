// SPDX-License-Identifier: GPL-2.0-only
/*
 * Commands. A unit does one job at a time, since an answer names no request.
 * Nothing sends detectors to sleep: they go when we stop asking for attention.
 *
 *   From    Event                                                  To
 *   QUEUED  its turn comes, and it is for the unit itself          SENT
 *   QUEUED  its turn comes, and it is for detectors                WAKING
 *   WAKING  all are awake, or wake_timeout passes and some are     SENT
 *   SENT    an answer is missing after reply_timeout               SENT, up to three times in all
 *   any     all have answered, time is up, or the unit is offline  finished
 */
#include <stdlib.h>
#include <string.h>

#include "eco/eco.h"

#define MAX_JOBS_PER_UNIT	64
#define DEVICES			(URBUS_ECO_MAX_DETECTOR + 2)

enum stage { JOB_QUEUED, JOB_WAKING, JOB_SENT };

/* @heard has the devices that have answered, and @complete those that have no more to say. */
struct eco_job {
	STAILQ_ENTRY(eco_job) entry;
	struct eco_command *command;
	enum stage stage;
	int attempts;
	int64_t began;
	uint32_t expected, heard, complete;
	json_t *answers[DEVICES];
};

static void on_timer(uv_timer_t *timer);

struct eco_command *eco_command_new(struct call *call, const struct urbus_eco_message *request)
{
	struct eco_command *command = must_have(malloc(sizeof(*command)));

	*command = (struct eco_command){
		call, *request, json_array(), json_array(), RPC_NO_ANSWER, 1
	};
	return command;
}

void eco_command_release(struct eco_command *command)
{
	json_t *first = json_array_get(command->failures, 0);

	if (--command->unfinished)
		return;

	if (command->call && json_array_size(command->answers))
		call_reply(command->call, json_pack("{s:O, s:O}", "answers", command->answers,
						    "failures", command->failures));
	else if (command->call && first)
		call_fail(command->call, command->code, "unit %lld: %s%s",
			  json_integer_value(json_object_get(first, "unit")),
			  json_string_value(json_object_get(first, "problem")),
			  json_array_size(command->failures) > 1 ? "; no other answered" : "");
	else if (command->call)
		call_fail(command->call, RPC_NOT_FOUND, "no unit has connected yet");
	json_decref(command->answers);
	json_decref(command->failures);
	free(command);
}

static json_t *new_item(const struct eco_unit *unit, uint32_t bit)
{
	json_t *item = eco_unit_fields(unit);

	json_object_set_new(item, "device", bit ? eco_device_json(bit) : json_null());
	return item;
}

static void add_failure(struct eco_command *command, const struct eco_unit *unit, uint32_t bit,
			const char *problem)
{
	json_t *item = new_item(unit, bit);

	json_add_string(item, "problem", problem);
	json_array_append_new(command->failures, item);
}

static void wait_for(struct eco_unit *unit, int64_t ms)
{
	uv_timer_start(&unit->timer, on_timer, eco_max(ms, 1), 0);
}

/* The manual does not say whether the gap includes the vehicle, so this takes the longer. */
static void mark_test(struct eco_unit *unit, int number, const struct urbus_eco_message *request)
{
	const struct urbus_eco_test *test = &request->test;

	if (number > URBUS_ECO_MAX_DETECTOR)
		return;
	if (request->kind == URBUS_ECO_START_TEST)
		eco_mark_test(unit, number,
			      test->vehicles * (test->gap + test->occupied) * TEST_STEP_MS);
	else if (request->kind == URBUS_ECO_STOP_TEST)
		eco_mark_test(unit, number, 0);
}

/* Without a @problem, each device that was expected and not heard has its own. */
static void finish(struct eco_unit *unit, const char *problem)
{
	struct eco_job *job = STAILQ_FIRST(&unit->jobs);
	struct eco_command *command = job->command;
	bool health = command->request.kind == URBUS_ECO_GET_HEALTH;

	for (int i = 0; i < DEVICES; i++) {
		uint32_t bit = 1U << i;

		if (job->answers[i]) {
			if (health)
				eco_record_health(unit, bit, job->answers[i]);
			else
				mark_test(unit, i + 1, &command->request);
			json_array_append_new(command->answers, job->answers[i]);
		} else if (!problem && job->expected & bit) {
			if (health && bit & DETECTOR_BITS &&
			    !eco_has_fault(unit->parts[i + 1], MARK_FORGOTTEN))
				eco_fault_set(unit, i + 1, FAULT_NO_ANSWER, true, wall_ms());
			add_failure(command, unit, bit, bit & DETECTOR_BITS & ~unit->awake ?
				    "the detector did not wake; check its battery and radio" :
				    "no answer");
		}
	}
	if (problem)
		add_failure(command, unit, 0, problem);

	STAILQ_REMOVE_HEAD(&unit->jobs, entry);
	free(job);
	eco_command_release(command);
	uv_timer_stop(&unit->timer);
	if (!STAILQ_EMPTY(&unit->jobs))
		wait_for(unit, 0);
}

void eco_jobs_fail(struct eco_unit *unit, const char *reason)
{
	char problem[MESSAGE_SIZE / 4];

	snprintf(problem, sizeof(problem), "it went offline: %s", reason);
	while (!STAILQ_EMPTY(&unit->jobs))
		finish(unit, problem);
}

bool eco_jobs_include_health(const struct eco_unit *unit)
{
	const struct eco_job *job;

	STAILQ_FOREACH(job, &unit->jobs, entry)
		if (!job->command->call)
			return true;
	return false;
}

static json_t *answer_of(struct eco_unit *unit, uint32_t bit)
{
	json_t **answer = &STAILQ_FIRST(&unit->jobs)->answers[ffs((int)bit) - 1];

	if (!*answer)
		*answer = new_item(unit, bit);
	STAILQ_FIRST(&unit->jobs)->heard |= bit;
	return *answer;
}

static void tell(const struct eco_unit *unit, const char *news)
{
	const struct eco_job *job = STAILQ_FIRST(&unit->jobs);

	/* Of many units, a line from each would flood the client. */
	if (job->command->call && job->command->request.unit != URBUS_ECO_ANY_UNIT)
		call_progress(job->command->call, "unit %u: %s", unit->id, news);
}

/* For the requests that have no answer of their own. */
static void finish_unanswered(struct eco_unit *unit, const char *result)
{
	for (uint32_t bit = 1; bit & DETECTOR_BITS; bit <<= 1)
		if (STAILQ_FIRST(&unit->jobs)->expected & unit->awake & bit)
			json_add_string(answer_of(unit, bit), "result", result);
	finish(unit, NULL);
}

static void send_request(struct eco_unit *unit)
{
	struct eco_job *job = STAILQ_FIRST(&unit->jobs);
	const struct urbus_eco_message *request = &job->command->request;

	if (request->kind == URBUS_ECO_WAKE) {
		finish_unanswered(unit, "awake");
		return;
	}
	eco_send(unit->peer, request);
	if (request->kind == URBUS_ECO_START_TEST) {
		finish_unanswered(unit, "sent");
		return;
	}
	job->stage = JOB_SENT;
	job->attempts++;
	wait_for(unit, unit->group->settings.reply_timeout);
}

/* Whether its attention will last for a while yet. */
static bool is_attentive(const struct eco_unit *unit)
{
	int64_t lasts = unit->group->settings.attentive_time;

	return unit->woken && loop_ms() < unit->woken + lasts - lasts / 10;
}

/* Asks for attention, or renews it. Returns when to do so again. */
static int64_t hold_attention(struct eco_unit *unit)
{
	const struct eco_settings *settings = &unit->group->settings;
	int64_t pause = settings->attentive_time / 2;

	if (!is_attentive(unit))
		unit->awake = 0;
	if (unit->woken != unit->wake_sent)
		pause = eco_min(pause, settings->reply_timeout);
	if (unit->wake_sent && loop_ms() < unit->wake_sent + pause)
		return unit->wake_sent + pause;

	eco_send_to_unit(unit->peer, URBUS_ECO_WAKE);
	unit->wake_sent = loop_ms();
	return unit->wake_sent + eco_min(pause, settings->reply_timeout);
}

static uint32_t expected_of(const struct eco_unit *unit, const struct urbus_eco_message *request)
{
	if (request->device != URBUS_ECO_ALL)
		return eco_device_bit(request->device);
	if (request->kind == URBUS_ECO_GET_VERSION)
		return unit->detectors | UNIT_BIT | UNIT2_BIT;
	return unit->detectors | (request->kind == URBUS_ECO_CLEAR ? UNIT_BIT : 0);
}

static void await_detectors(struct eco_unit *unit)
{
	struct eco_job *job = STAILQ_FIRST(&unit->jobs);
	int64_t deadline = job->began + unit->group->settings.wake_timeout;
	bool late = loop_ms() >= deadline;
	int64_t renewal = late ? deadline : hold_attention(unit);
	uint32_t sleepers;

	if (!is_attentive(unit)) {
		if (late)
			finish(unit, "it did not answer the request to wake its detectors");
		else
			wait_for(unit, eco_min(renewal, deadline) - loop_ms());
		return;
	}

	job->expected = expected_of(unit, &job->command->request);
	sleepers = job->expected & DETECTOR_BITS & ~unit->awake;
	if (!job->expected || job->expected & DETECTOR_BITS & ~unit->detectors) {
		job->command->code = RPC_NOT_FOUND;
		finish(unit, "it has no such detector");
	} else if (!sleepers || (late && sleepers != job->expected)) {
		send_request(unit);
	} else if (late) {
		finish(unit, NULL);
	} else {
		wait_for(unit, eco_min(renewal, deadline) - loop_ms());
	}
}

static void begin(struct eco_unit *unit)
{
	struct eco_job *job = STAILQ_FIRST(&unit->jobs);

	job->began = loop_ms();
	job->expected = expected_of(unit, &job->command->request);
	if (eco_device_bit(job->command->request.device) & ~DETECTOR_BITS) {
		send_request(unit);
		return;
	}
	job->stage = JOB_WAKING;
	if (!is_attentive(unit) || job->expected & DETECTOR_BITS & ~unit->awake)
		tell(unit, "waking detectors, which takes about 30 s");
	await_detectors(unit);
}

/* Erasing twice would take the reports made in between. */
static void repeat_or_finish(struct eco_unit *unit)
{
	struct eco_job *job = STAILQ_FIRST(&unit->jobs);
	uint32_t missing = job->expected & ~job->heard & (unit->awake | ~DETECTOR_BITS);

	if (!missing || job->attempts == ECO_ATTEMPTS ||
	    job->command->request.kind == URBUS_ECO_CLEAR) {
		finish(unit, NULL);
		return;
	}
	if (missing & DETECTOR_BITS)
		hold_attention(unit);
	tell(unit, "no answer yet; asking again");
	send_request(unit);
}

static void on_timer(uv_timer_t *timer)
{
	struct eco_unit *unit = (struct eco_unit *)timer;
	struct eco_job *job = STAILQ_FIRST(&unit->jobs);

	if (!job)
		return;
	if (job->command->call && call_is_abandoned(job->command->call)) {
		finish(unit, "nobody is waiting");
	} else if (!unit->peer && eco_dialer_polls(unit->dialer)) {
		tell(unit, "connecting");
		eco_dialer_now(unit->dialer);
	} else if (!unit->peer) {
		finish(unit, "it is offline");
	} else if (unit->peer->link->closing) {
		/* The end of the link decides. */
		wait_for(unit, unit->group->settings.reply_timeout);
	} else if (job->stage == JOB_QUEUED) {
		begin(unit);
	} else if (job->stage == JOB_WAKING) {
		await_detectors(unit);
	} else {
		repeat_or_finish(unit);
	}
}

void eco_jobs_resume(struct eco_unit *unit)
{
	if (!STAILQ_EMPTY(&unit->jobs))
		wait_for(unit, 0);
}

void eco_command_add(struct eco_command *command, struct eco_unit *unit)
{
	struct eco_job *job;
	int waiting = 0;

	STAILQ_FOREACH(job, &unit->jobs, entry)
		waiting++;
	if (waiting >= MAX_JOBS_PER_UNIT) {
		command->code = RPC_BUSY;
		add_failure(command, unit, 0, "too many commands are waiting for it");
		return;
	}

	job = must_have(calloc(1, sizeof(*job)));
	job->command = command;
	STAILQ_INSERT_TAIL(&unit->jobs, job, entry);
	command->unfinished++;
	if (!waiting)
		wait_for(unit, 0);
	else if (command->call && command->request.unit != URBUS_ECO_ANY_UNIT)
		call_progress(command->call, "unit %u: %d commands come first", unit->id, waiting);
}

static void take_answer(struct eco_unit *unit, const struct urbus_eco_message *message)
{
	struct eco_job *job = STAILQ_FIRST(&unit->jobs);
	const struct urbus_eco_message *request = &job->command->request;
	uint32_t bit = eco_device_bit(message->device);
	uint32_t able = job->expected & (unit->awake | ~DETECTOR_BITS);
	json_t *answer;

	/* Either processor may speak for the unit, except of its own firmware. */
	if (bit & ~DETECTOR_BITS && request->kind != URBUS_ECO_GET_VERSION &&
	    job->expected & ~DETECTOR_BITS)
		bit = job->expected & ~DETECTOR_BITS;
	if (!(bit & job->expected) && request->device != URBUS_ECO_ALL)
		return;

	answer = answer_of(unit, bit);
	eco_describe(message, answer);
	if (request->kind != URBUS_ECO_GET_HEALTH || bit & ~DETECTOR_BITS ||
	    (json_object_get(answer, "temperature_c") && json_object_get(answer, "battery_v")))
		job->complete |= bit;

	if (!(able & ~job->complete))
		finish(unit, NULL);
	else if (!(able & ~job->heard))
		/* A health reading may have only one of its halves. */
		wait_for(unit, eco_min(unit->group->settings.reply_timeout / 3,
				       (int64_t)uv_timer_get_due_in(&unit->timer)));
}

void eco_jobs_hear(struct eco_unit *unit, const struct urbus_eco_message *message)
{
	struct eco_job *job = STAILQ_FIRST(&unit->jobs);

	if (message->kind == URBUS_ECO_DETECTORS) {
		unit->detectors = message->value;
		unit->woken = unit->wake_sent;
		/* One that the unit has, and that never reports, is a problem too. */
		for (int number = 1; number <= URBUS_ECO_MAX_DETECTOR; number++)
			if (unit->detectors & eco_device_bit(number))
				eco_detector_get(unit, number);
	} else if (message->kind == URBUS_ECO_AWAKE) {
		unit->awake |= message->value;
	} else {
		if (job && job->stage == JOB_SENT && eco_is_answer(&job->command->request, message))
			take_answer(unit, message);
		return;
	}
	if (job && job->stage == JOB_WAKING)
		wait_for(unit, 0);
}
