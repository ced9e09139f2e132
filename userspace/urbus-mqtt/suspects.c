// SPDX-License-Identifier: GPL-2.0-only
/*
 * MQTT 3.1.1 has no way to refuse a message but to close the connection, and the bridge would then
 * send the same message again for ever. So each message that a lost connection left unacknowledged
 * is next sent alone, and is given up only if it keeps ending connections that took others.
 *
 *   From      Event                                              To
 *   CLEAR     the connection ends before its acknowledgment      SUSPECT
 *   SUSPECT   it is acknowledged                                 CLEAR
 *   SUSPECT   sent alone, it ends a third connection             REFUSED
 *   any       the broker refuses it, and perhaps closes too      REFUSED
 *   any       an hour passes, or the broker cannot be reached    CLEAR
 */
#include "bridge.h"

#define STRIKES		3
#define MAX_SUSPECTS	4096
#define MEMORY_MS	MS_PER_HOUR

/* Strikes, by key. */
static json_t *suspects;
/* A refusal costs connections, so later messages that are no smaller are spared the attempt. */
static struct fingerprint too_large;
static size_t largest_taken;
static int64_t forget_ms;

void suspects_forget(void)
{
	json_decref(suspects);
	suspects = NULL;
	too_large = (struct fingerprint){};
	largest_taken = 0;
}

static bool is_too_large(const struct fingerprint *message)
{
	return too_large.payload_size > largest_taken &&
	       message->payload_size >= too_large.payload_size &&
	       message->packet_size >= too_large.packet_size;
}

enum standing suspects_judge(const struct fingerprint *message)
{
	json_t *strikes;

	if (suspects && monotonic_ms() >= forget_ms)
		suspects_forget();
	strikes = json_object_get(suspects, message->key);
	if (json_integer_value(strikes) >= STRIKES || is_too_large(message))
		return STANDING_REFUSED;
	return strikes ? STANDING_SUSPECT : STANDING_CLEAR;
}

void suspects_accuse(const struct fingerprint *message, enum evidence evidence)
{
	json_int_t strikes = json_get_integer(suspects, message->key);

	if (!suspects || json_object_size(suspects) >= MAX_SUSPECTS) {
		json_decref(suspects);
		suspects = json_object();
		forget_ms = monotonic_ms() + MEMORY_MS;
	}
	strikes += evidence == EVIDENCE_TOO_LARGE || evidence == EVIDENCE_REFUSAL ?
		   STRIKES : evidence == EVIDENCE_ALONE;
	json_add_integer(suspects, message->key, strikes);
	if (strikes >= STRIKES && evidence != EVIDENCE_REFUSAL &&
	    message->payload_size > largest_taken)
		too_large = (struct fingerprint){ NULL, message->packet_size,
						  message->payload_size };
}

void suspects_acquit(const struct fingerprint *message)
{
	json_object_del(suspects, message->key);
	if (message->payload_size > largest_taken)
		largest_taken = message->payload_size;
}
