// SPDX-License-Identifier: GPL-2.0-only
/*
 * The messages that the broker has yet to acknowledge, and their pace. A broker acknowledges a
 * message even when a consumer's queue is full and it drops it, so only the pace protects those.
 *
 *   From    Event                                 To
 *   QUEUED  nothing that must go alone is out     SENT
 *   SENT    the broker takes it                   DONE
 *   both    the broker will never take it         QUEUED, as a short message that says so
 */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include <mosquitto.h>
#include <mqtt_protocol.h>

#include "bridge.h"
#include "system/log.h"

#define WINDOW			64
#define ACKNOWLEDGE_MS		MS_PER_MINUTE
#define FIRST_FAILURE_CODE	0x80
/* Allowance comes in steps that state and events can share, and keeps for a tenth of a second. */
#define ALLOWANCE_STEP		4
#define BURSTS_A_SECOND		10

struct message {
	enum { QUEUED, SENT, DONE } state;
	enum message_kind kind;
	bool goes_alone, is_stand_in;
	int id;
	char *topic, *text;
	struct fingerprint print;
	json_t *payload;
	receipt_handler handler;
	json_t *receipt;
};

static struct message window[WINDOW];
static unsigned int oldest, count;
static size_t size_limit;
static bool has_delivered;
static int64_t progress_ms, allowance, allowance_ms;

static struct message *at(unsigned int place)
{
	return &window[(oldest + place) % WINDOW];
}

static void renew_allowance(void)
{
	int64_t rate = (int64_t)settings.max_rate;
	int64_t step_ms = MAX(ALLOWANCE_STEP * MS_PER_SECOND / rate, 1), now = monotonic_ms();
	int64_t most = MAX(rate / BURSTS_A_SECOND, ALLOWANCE_STEP);
	int64_t earned = MIN(now - allowance_ms, MS_PER_MINUTE) * rate / MS_PER_SECOND;

	if (earned >= ALLOWANCE_STEP) {
		allowance = MIN(allowance + earned, most);
		allowance_ms = now;
	}
	if (allowance < ALLOWANCE_STEP)
		is_due(MAX(allowance_ms + step_ms, now + 1));
}

unsigned int outbox_room(void)
{
	if (!broker_is_up())
		return 0;
	if (!settings.max_rate)
		return WINDOW - count;
	renew_allowance();
	return MIN(WINDOW - count, allowance);
}

/* Of the whole PUBLISH packet at QoS 1, which is what a broker's limit is about. */
static size_t packet_size(const char *topic, const char *text)
{
	size_t rest = 2 + strlen(topic) + 2 + !settings.old_protocol + strlen(text),
	       size = 1 + rest;

	for (; rest; rest >>= 7)
		size++;
	return size;
}

static void fill(struct message *message, json_t *payload)
{
	char key[MESSAGE_SIZE];

	message->state = QUEUED;
	message->payload = payload;
	message->text = must_have(payload ? json_dumps(payload, json_flags_for(payload)) :
					    strdup(""));
	message->print.packet_size = packet_size(message->topic, message->text);
	message->print.payload_size = strlen(message->text);
	/* A state is made afresh for each connection, with newer counters. */
	snprintf(key, sizeof(key), "%zu %s %s", message->print.packet_size, message->topic,
		 message->kind == MESSAGE_STATE ? "" : message->text);
	message->print.key = must_have(strdup(key));
	/* It may have been cut within a character. */
	for (char *byte = message->print.key; *byte; byte++)
		*byte = *byte & 0x80 ? '?' : *byte;
}

static void empty(struct message *message)
{
	json_decref(message->payload);
	free(message->text);
	free(message->print.key);
}

/* Sending it again would hold up all the rest for ever. An old state must not stay in its place. */
static void give_up(struct message *message, const char *why)
{
	json_t *stand_in = NULL;

	log_limited(LEVEL_ERROR, "%s was dropped (%zu bytes): %s", message->topic,
		    message->print.packet_size, why);
	message->state = DONE;
	if (message->is_stand_in || message->kind == MESSAGE_OTHER || !message->payload)
		return;

	if (message->kind == MESSAGE_EVENT)
		stand_in = events_stand_in(message->payload, &message->topic);
	else if (message->kind == MESSAGE_ANSWER)
		stand_in = commands_stand_in(message->payload);
	message->is_stand_in = true;
	empty(message);
	fill(message, stand_in);
}

/* libmosquitto 2.0.11 counts a byte or two short, and aborts when it then finds out. */
static void screen(struct message *message)
{
	while (message->state == QUEUED) {
		enum standing standing = suspects_judge(&message->print);

		message->goes_alone = standing == STANDING_SUSPECT;
		if (size_limit && message->print.packet_size > size_limit)
			give_up(message, "it is too large; raise the broker's packet size limit");
		else if (standing == STANDING_REFUSED)
			give_up(message, "the broker will not take it; see its size limits");
		else
			break;
	}
}

static void send_queued(void)
{
	bool any_is_out = false;

	for (unsigned int i = 0; i < count && broker_is_up(); i++) {
		struct message *message = at(i);

		screen(message);
		if (message->state == DONE)
			continue;
		if (message->state == QUEUED) {
			if ((message->goes_alone && any_is_out) ||
			    !broker_send(message->topic, message->text,
					 message->kind == MESSAGE_STATE && !settings.no_retain,
					 &message->id))
				return;
			message->state = SENT;
		}
		if (message->goes_alone)
			return;
		any_is_out = true;
	}
}

void outbox_publish(enum message_kind kind, char *topic, json_t *payload, receipt_handler handler,
		    json_t *receipt)
{
	struct message *message = at(count);

	if (!count++)
		progress_ms = monotonic_ms();
	allowance -= allowance > 0;
	*message = (struct message){
		.kind = kind, .topic = topic, .handler = handler, .receipt = receipt,
	};
	fill(message, payload);
	send_queued();
	if (message->state == DONE)
		is_due(monotonic_ms() + 1);
}

/* A refusal for any other reason, such as an access list or a quota, is worth waiting out. */
static bool is_about_the_message(int reason)
{
	return reason == MQTT_RC_PACKET_TOO_LARGE || reason == MQTT_RC_TOPIC_NAME_INVALID ||
	       reason == MQTT_RC_PAYLOAD_FORMAT_INVALID;
}

void outbox_acknowledge(int id, int reason)
{
	for (unsigned int i = 0; i < count; i++) {
		struct message *message = at(i);

		if (message->state != SENT || message->id != id)
			continue;
		if (reason < FIRST_FAILURE_CODE) {
			message->state = DONE;
			has_delivered = true;
			suspects_acquit(&message->print);
		} else if (is_about_the_message(reason)) {
			suspects_accuse(&message->print, reason == MQTT_RC_PACKET_TOO_LARGE ?
					EVIDENCE_TOO_LARGE : EVIDENCE_REFUSAL);
			give_up(message, mosquitto_reason_string(reason));
		} else {
			broker_fail(message->topic, mosquitto_reason_string(reason));
		}
	}
}

static void retire_oldest(void)
{
	empty(at(0));
	free(at(0)->topic);
	json_decref(at(0)->receipt);
	oldest = (oldest + 1) % WINDOW;
	count--;
}

void outbox_step(void)
{
	send_queued();
	while (count && at(0)->state == DONE) {
		if (at(0)->handler)
			at(0)->handler(at(0)->receipt);
		retire_oldest();
		progress_ms = monotonic_ms();
	}
	if (count && is_due(progress_ms + ACKNOWLEDGE_MS))
		broker_fail(at(0)->topic, "not acknowledged");
}

bool outbox_is_empty(void)
{
	return !count;
}

bool outbox_has_delivered(void)
{
	return has_delivered;
}

void outbox_open(uint32_t max_packet_size)
{
	size_limit = settings.max_packet_size;
	if (max_packet_size && (!size_limit || max_packet_size < size_limit))
		size_limit = max_packet_size;
}

bool outbox_close(bool may_be_refusal)
{
	bool had_delivered = has_delivered;
	unsigned int out = 0;

	for (unsigned int i = 0; may_be_refusal && i < count; i++)
		out += at(i)->state == SENT;
	while (count) {
		if (out && at(0)->state == SENT)
			suspects_accuse(&at(0)->print, out == 1 && had_delivered ?
					EVIDENCE_ALONE : EVIDENCE_AMONG_OTHERS);
		retire_oldest();
	}
	has_delivered = false;
	return out && had_delivered;
}
