// SPDX-License-Identifier: GPL-2.0-only
/*
 * Signs. A command makes a change at once; a poll entry then repeats the number, so that the
 * kernel restores it after a power cut and notices a dead sign.
 *
 * CPXB has no request for a dark sign. Zero shows the full symbol, and that can be switched off.
 *
 *   The symbol's switch  Event                                 To
 *   UNASKED              the sign tells how it is set          ON or OFF
 *   ON, OFF              a command switches it                 OFF, ON
 *   any                  the sign does not answer about it     LACKING
 *   any                  the sign or its bus falls silent      UNASKED
 */
#include <string.h>

#include "parking/parking.h"
#include "system/clock.h"

/* Beside the numbers from 0. */
enum { BLANK = -1, NOT_KNOWN = -2 };

#define DRAIN_TIMEOUT_US	3000000

static bool is_awaited(const struct sign *sign)
{
	for (size_t i = 0; i < sign->zone_count; i++)
		if (sign->zones[i]->awaited)
			return true;
	return false;
}

static int wanted_number(const struct sign *sign)
{
	int64_t vacant = 0, limit = 1;

	if (sign->is_retired)
		return BLANK;
	for (size_t i = 0; i < sign->zone_count; i++) {
		if (!zone_is_trusted(sign->zones[i]))
			return BLANK;
		vacant += sign->zones[i]->tally[BAY_FREE];
	}
	for (int i = 0; i < sign->settings->digits; i++)
		limit *= 10;
	return (int)(vacant < limit ? vacant : limit - 1);
}

static struct urbus_request digits_request(const struct sign *sign, int number)
{
	char text[sizeof("-2147483648")];
	struct urbus_request request;

	snprintf(text, sizeof(text), "%d", number == BLANK ? 0 : number);
	request = cpxb_request(CPXB_SHOW_DIGITS, sign->address, text, number - BLANK);
	/* The first byte is the number of characters. */
	if (number == BLANK && sign->settings->untrusted == DISPLAY_SPACES)
		memset(request.frame.data + 1, ' ', request.frame.data[0]);
	return request;
}

static const char *display_of(const struct sign *sign)
{
	const struct sign_live *live = &sign->live;

	if (live->shown == NOT_KNOWN)
		return NULL;
	if (live->shown > 0)
		return "number";
	if (live->shown == BLANK && sign->settings->untrusted == DISPLAY_SPACES)
		return "blank";
	return live->symbol == SYMBOL_OFF ? "blank" : "full";
}

static const char *problem_of(const struct sign *sign)
{
	if (sign->live.is_heard && !bus_port_is_up(sign->live.port))
		return "its bus is down, so it may be showing an old number";
	if (sign->live.is_silent)
		return "it does not answer";
	return sign->live.wanted == BLANK ? "its count cannot be trusted" : NULL;
}

static json_t *sign_json(const struct sign *sign)
{
	const struct sign_live *live = &sign->live;
	json_t *zones = json_string(sign->zones[0]->name);

	for (size_t i = 1; i < sign->zone_count; i++) {
		json_t *more = json_sprintf("%s,%s", json_string_value(zones),
					    sign->zones[i]->name);

		json_decref(zones);
		zones = more;
	}
	return json_pack("{s:s, s:s, s:s, s:o, s:s?, s:o, s:s*}", "sign", sign->name, "bus",
			 sign->settings->bus, "address", CPXB_ADDRESS(sign->address), "zones",
			 zones, "shows", display_of(sign), "number",
			 json_count(live->shown >= 0, live->shown), "problem", problem_of(sign));
}

/* A silent sign is probed with no number, so that it cannot wake to an old one. */
static void repeat_number(struct sign *sign)
{
	struct sign_live *live = &sign->live;
	int number = live->is_silent ? BLANK : live->wanted;
	bool symbol_matters = sign->settings->untrusted == DISPLAY_BLANK && number <= 0 &&
			      !live->is_silent;
	struct urbus_poll polls[2] = {};

	if (number == live->polled)
		return;
	live->polled = number;

	polls[0].period_ms = sign->settings->refresh;
	polls[0].request = digits_request(sign, number);
	/* The switch is a stored setting, which writing it over and over might wear out. */
	polls[1].period_ms = sign->settings->refresh;
	polls[1].request = cpxb_request(CPXB_GET_ZERO_SYMBOL_SHOWN, sign->address, NULL, 0);
	bus_port_set_polls(live->port, polls, 1 + symbol_matters);
}

static bool next_command(const struct sign *sign, struct urbus_request *request)
{
	const struct sign_settings *settings = sign->settings;
	const struct sign_live *live = &sign->live;
	bool lit = live->wanted != BLANK || settings->untrusted != DISPLAY_BLANK;
	/* A sign that ignores spaces is then at least not left with its old number. */
	bool zero_first = live->wanted == BLANK && settings->untrusted == DISPLAY_SPACES &&
			  live->shown;

	if (live->shown != live->wanted)
		*request = digits_request(sign, zero_first ? 0 : live->wanted);
	else if (settings->untrusted == DISPLAY_BLANK && live->symbol == SYMBOL_UNASKED)
		*request = cpxb_request(CPXB_GET_ZERO_SYMBOL_SHOWN, sign->address, NULL, 0);
	else if (live->symbol == (lit ? SYMBOL_OFF : SYMBOL_ON))
		*request = cpxb_request(CPXB_SET_ZERO_SYMBOL_SHOWN, sign->address,
					lit ? "yes" : "no", lit);
	else if (settings->full_symbol && !sign->is_styled && !sign->is_retired)
		*request = cpxb_request(CPXB_SET_ZERO_SYMBOL, sign->address, settings->full_symbol,
					0);
	else
		return false;
	request->retries = RETRIES;
	return true;
}

static void settle(struct sign *sign, bool may_send)
{
	struct sign_live *live = &sign->live;
	struct urbus_request request;

	live->wanted = wanted_number(sign);
	repeat_number(sign);
	if (may_send && !live->is_busy && !live->is_silent && next_command(sign, &request))
		live->is_busy = !bus_port_submit(live->port, &request);

	if (may_send && live->is_heard && !live->is_busy && !is_awaited(sign))
		announce("parking.sign", &live->announced, sign_json(sign));
}

static void update(void *owner)
{
	struct sign *sign = owner;

	if (sign->live.port)
		settle(sign, true);
}

static void forget(struct sign *sign)
{
	sign->live.shown = NOT_KNOWN;
	sign->live.symbol = SYMBOL_UNASKED;
	sign->live.is_heard = true;
	sign->is_styled = false;
}

static void take_digits(struct sign *sign, const struct urbus_record *record)
{
	struct sign_live *live = &sign->live;

	if (record->status != URBUS_STATUS_OK) {
		forget(sign);
		live->is_silent |= record->type == URBUS_RECORD_POLL;
		return;
	}
	live->shown = (int)(record->cookie >> COOKIE_SHIFT) + BLANK;
	live->is_heard = true;
	live->is_silent = false;
}

static void on_record(void *owner, const struct urbus_record *record)
{
	bool is_result = record->type == URBUS_RECORD_RESULT;
	bool good = record->status == URBUS_STATUS_OK;
	uint8_t function = (uint8_t)record->cookie;
	struct sign *sign = owner;
	struct sign_live *live = &sign->live;

	if (is_result)
		live->is_busy = false;

	if (function == CPXB_SHOW_DIGITS)
		take_digits(sign, record);
	else if (function == CPXB_SET_ZERO_SYMBOL)
		sign->is_styled = true;
	else if (function == CPXB_SET_ZERO_SYMBOL_SHOWN && good)
		live->symbol = record->cookie >> COOKIE_SHIFT ? SYMBOL_ON : SYMBOL_OFF;
	else if (function == CPXB_GET_ZERO_SYMBOL_SHOWN && reply_value(record) >= 0)
		live->symbol = reply_value(record) ? SYMBOL_OFF : SYMBOL_ON;
	else
		live->symbol = SYMBOL_LACKING;

	/* After a failed command, a fresh poll list finds out how things stand. */
	if (is_result && !good)
		live->polled = NOT_KNOWN;
	settle(sign, good || !is_result || live->is_silent || function != CPXB_SHOW_DIGITS);
}

static void on_down(void *owner)
{
	struct sign *sign = owner;

	forget(sign);
	sign->live.is_busy = false;
	sign->live.is_silent = false;
	update(sign);
}

static const struct bus_port_ops sign_ops = {
	.up = update, .down = on_down, .record = on_record, .absent = on_down,
};

static struct sign *counterpart(const struct car_park *other, const struct sign *sign)
{
	for (size_t i = 0; other && i < other->sign_count; i++)
		if (other->signs[i].address == sign->address &&
		    !strcasecmp(other->signs[i].settings->bus, sign->settings->bus))
			return &other->signs[i];
	return NULL;
}

void signs_retire(const struct car_park *next)
{
	int64_t deadline = deadline_after(DRAIN_TIMEOUT_US);

	for (struct sign *sign = park->signs; sign->name; sign++) {
		sign->is_retired = !counterpart(next, sign);
		if (sign->is_retired)
			update(sign);
	}

	for (struct sign *sign = park->signs; sign->name; sign++) {
		if (!sign->is_retired)
			continue;
		bus_port_drain(sign->live.port, milliseconds_until(deadline));
		bus_port_close(sign->live.port);
		json_decref(sign->live.announced);
		sign->live = (struct sign_live){};
	}
}

void signs_start(struct car_park *old)
{
	for (struct sign *sign = park->signs; sign->name; sign++) {
		const struct sign *before = counterpart(old, sign);

		if (before) {
			sign->live = before->live;
			bus_port_set_owner(sign->live.port, sign);
			if (before->settings->untrusted != sign->settings->untrusted &&
			    sign->live.shown == BLANK)
				sign->live.shown = NOT_KNOWN;
		} else {
			sign->live.port = bus_port_open(sign->settings->bus, &sign_ops, sign);
			sign->live.shown = NOT_KNOWN;
		}
		sign->live.polled = NOT_KNOWN;

		for (size_t i = 0; i < sign->zone_count; i++)
			zone_watch(sign->zones[i], update, sign);
		update(sign);
	}
}

void fill_signs(json_t *items)
{
	for (const struct sign *sign = park->signs; sign->name; sign++)
		json_array_append_new(items, sign_json(sign));
}
