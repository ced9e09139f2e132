// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "parking/parking.h"
#include "store/journal.h"

struct urbus_request cpxb_request(unsigned int code, unsigned int address, const char *value,
				  uint32_t tag)
{
	struct urbus_request request = { .cookie = (uint64_t)tag << COOKIE_SHIFT | code };

	/* Addresses and values have been checked, and the bus would refuse an empty frame. */
	urbus_cpxb_encode(code, address, &value, !!value, &request.frame, NULL);
	return request;
}

int reply_value(const struct urbus_record *record)
{
	const struct urbus_frame *reply = &record->frame;

	if (record->status != URBUS_STATUS_OK || urbus_cpxb_check_reply(NULL, reply, NULL))
		return -1;
	return urbus_cpxb_field_number(urbus_cpxb_field_get(reply->function, true, 0), reply);
}

const char *failure_problem(enum urbus_status status, const char *if_silent)
{
	switch (status) {
	case URBUS_STATUS_OK:
	case URBUS_STATUS_TIMEOUT:
		return if_silent;
	case URBUS_STATUS_NOISE:
	case URBUS_STATUS_FRAMING:
	case URBUS_STATUS_CHECKSUM:
		return "only garbled bytes come; suspect two devices at its address, or the wire";
	default:
		return urbus_status_cause(status);
	}
}

void alarm_set(uv_timer_t **alarm, uv_timer_cb ring, void *owner, uint64_t ms)
{
	if (!*alarm) {
		*alarm = must_have(malloc(sizeof(**alarm)));
		uv_timer_init(uv_default_loop(), *alarm);
	}
	(*alarm)->data = owner;
	uv_timer_start(*alarm, ring, ms, 0);
}

void alarm_clear(uv_timer_t **alarm)
{
	if (*alarm)
		uv_close((uv_handle_t *)*alarm, free_handle);
	*alarm = NULL;
}

void alarm_hand_over(uv_timer_t *alarm, void *owner)
{
	if (alarm)
		alarm->data = owner;
}

bool announce(const char *type, json_t **last, json_t *state)
{
	bool is_news = !json_equal(*last, state);

	json_decref(*last);
	*last = state;
	if (is_news)
		journal_add(type, json_incref(state));
	return is_news;
}

json_t *json_count(bool is_known, int64_t number)
{
	return is_known ? json_integer(number) : json_null();
}

struct urbus_request relay_request(unsigned int address, unsigned int closed)
{
	struct urbus_request request = cpxb_request(CPXB_SET_RELAYS, address, "none", closed);

	request.frame.data[0] = closed;
	return request;
}

bool text_request(unsigned int address, const char *text, const char *colour,
		  struct urbus_request *request)
{
	char value[NAME_SIZE];

	*request = (struct urbus_request){ .cookie = CPXB_SET_TEXT };
	snprintf(value, sizeof(value), "text=%s", text);
	return !urbus_cpxb_encode(CPXB_SET_TEXT, address, (const char *[]){ value, colour }, 2,
				  &request->frame, NULL);
}
