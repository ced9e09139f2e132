// SPDX-License-Identifier: GPL-2.0-only
/*
 * Sets each sign as content.c wants it, one command at a time. A poll entry then repeats the
 * number, so that the kernel restores it after a power cut and notices a dead sign.
 *
 * A sign is first asked for its model, and then about its two switches: that of the symbol for
 * zero, and that of the text.
 *
 *   A switch  Event                                                  To
 *   UNASKED   the sign tells how it is set                           ON or OFF
 *   ON, OFF   a command switches it, or a poll finds it switched     OFF, ON
 *   any       the model lacks it, or a request about it fails        LACKING
 *   LACKING   some time has passed, and the model should have it     UNASKED
 *   any       the sign or its bus falls silent                       UNASKED
 */
#include <string.h>

#include "parking/parking.h"
#include "system/clock.h"

#define DRAIN_TIMEOUT_US	3000000
#define RETRY_MS		5000
/* The second is for a sign that has since shown that it is there. */
#define IDENTITY_ASKS		2
#define NOT_POLLED		(-1)

static struct urbus_request digits_request(const struct sign *sign, int number)
{
	char text[sizeof("-2147483648")];
	struct urbus_request request;

	snprintf(text, sizeof(text), "%d", number == SPACES ? 0 : number);
	request = cpxb_request(CPXB_SHOW_DIGITS, sign->address, text, number - SPACES);
	/* The first byte is the number of characters. */
	if (number == SPACES)
		memset(request.frame.data + 1, ' ', request.frame.data[0]);
	return request;
}

/* NULL unless the sign is known to show a text. */
static const char *shown_text(const struct sign *sign, char text[URBUS_CPXB_TEXT_SIZE])
{
	if (sign->live.text != SWITCH_ON || !sign->live.has_text)
		return NULL;
	return urbus_cpxb_field_format(urbus_cpxb_field_get(CPXB_SET_TEXT, false, 0),
				       &sign->live.text_frame, text);
}

static bool lacks_own_switch(const struct sign *sign)
{
	return (sign->live.text == SWITCH_LACKING && sign_has(sign, CPXB_GET_FREE_TEXT_SHOWN)) ||
	       (sign->live.symbol == SWITCH_LACKING && sign_has(sign, CPXB_GET_ZERO_SYMBOL_SHOWN));
}

static const char *display_of(const struct sign *sign, const char *text)
{
	const struct sign_live *live = &sign->live;

	if (text)
		return *text ? "text" : "blank";
	if (live->shown == NO_NUMBER || live->text == SWITCH_ON)
		return NULL;
	if (live->shown > 0)
		return "number";
	return live->shown == SPACES || live->symbol == SWITCH_OFF ? "blank" : "full";
}

static struct urbus_request style_request(const struct sign *sign)
{
	return cpxb_request(CPXB_SET_ZERO_SYMBOL, sign->address, sign->settings->full_symbol, 0);
}

static bool refuses_style(const struct sign *sign)
{
	struct urbus_request request = style_request(sign);

	return sign->settings->full_symbol && sign->live.model &&
	       urbus_cpxb_model_check(sign->live.model, sign->live.firmware, &request.frame, NULL);
}

static const char *problem_of(const struct sign *sign)
{
	const struct sign_live *live = &sign->live;
	struct sign_content content = wanted_content(sign);

	if (live->is_heard && !bus_port_is_up(live->port))
		return "its bus is down, so it may be showing an old number";
	if (live->model && !sign_has(sign, CPXB_SHOW_DIGITS))
		return "the device at its address is no sign";
	if (live->is_silent || live->misses)
		return failure_problem(live->failure, "it does not answer");
	if (lacks_own_switch(sign))
		return "it does not take its settings, so it may be showing something else";
	if (content.is_untrusted)
		return "its count cannot be trusted";
	if (live->override.kind == OVERRIDE_TEXT && !content.text && live->text != SWITCH_UNASKED)
		return "it cannot show the text of its override";
	if (sign_digits(sign) < sign->settings->digits)
		return "it has fewer digits than the key 'digits' says";
	return refuses_style(sign) ? "its model or firmware cannot show full_symbol" : NULL;
}

static json_t *sign_json(const struct sign *sign)
{
	const struct sign_live *live = &sign->live;
	const struct override *override = &live->override;
	const char *text = shown_text(sign, CPXB_TEXT), *display = display_of(sign, text);
	json_t *zones = json_string(sign->zones[0]->name), *item;

	for (size_t i = 1; i < sign->zone_count; i++) {
		json_t *more = json_sprintf("%s,%s", json_string_value(zones),
					    sign->zones[i]->name);

		json_decref(zones);
		zones = more;
	}

	item = json_pack("{s:s, s:s, s:s, s:o, s:s?, s:o, s:s?, s:s*, s:s*}", "sign", sign->name,
			 "bus", sign->settings->bus, "address", CPXB_ADDRESS(sign->address),
			 "zones", zones, "shows", display, "number",
			 json_count(display && !text && strcmp(display, "blank") != 0, live->shown),
			 "model", live->model ? urbus_cpxb_model_name(live->model) : NULL, "text",
			 text && *text ? text : NULL, "problem", problem_of(sign));
	if (override->kind != NO_OVERRIDE) {
		json_add_string(item, "override", override_names[override->kind]);
		json_object_set_new(item, "until", json_time(override->until_ms));
	}
	if (override->kind == OVERRIDE_OFFSET)
		json_add_integer(item, "offset", override->offset);
	return item;
}

/* The function that asks what is not yet known of the sign, or 0. */
static unsigned int next_question(const struct sign *sign)
{
	const struct sign_live *live = &sign->live;

	if (!live->identity_asks ||
	    (live->identity_asks < IDENTITY_ASKS && live->shown != NO_NUMBER))
		return CPXB_GET_TYPE_AND_VERSION;
	if (live->symbol == SWITCH_UNASKED)
		return CPXB_GET_ZERO_SYMBOL_SHOWN;
	if (live->text == SWITCH_UNASKED)
		return CPXB_GET_FREE_TEXT_SHOWN;
	return sign_has_switch(live->text) && !live->is_layout_asked ? CPXB_GET_DISPLAY_TYPE : 0;
}

static struct urbus_request switch_request(const struct sign *sign, unsigned int code, bool on)
{
	return cpxb_request(code, sign->address, on ? "yes" : "no", on);
}

/*
 * The order keeps the sign from saying "full" on the way: what hides the number comes before it,
 * and what reveals it comes after. The cookie is 0 if there is nothing to send.
 */
static struct urbus_request next_command(const struct sign *sign,
					 const struct sign_content *content)
{
	const struct sign_live *live = &sign->live;
	struct urbus_request text;

	if (live->model && !sign_has(sign, CPXB_SHOW_DIGITS))
		return (struct urbus_request){};
	if (next_question(sign))
		return cpxb_request(next_question(sign), sign->address, NULL, 0);

	if (content->text &&
	    text_request(sign->address, content->text, content->colour ?: "green", &text) &&
	    (!live->has_text ||
	     memcmp(text.frame.data, live->text_frame.data, text.frame.length) != 0))
		return text;
	if (content->text && live->text == SWITCH_OFF)
		return switch_request(sign, CPXB_SET_FREE_TEXT_SHOWN, true);
	if (!content->lights_symbol && live->symbol == SWITCH_ON)
		return switch_request(sign, CPXB_SET_ZERO_SYMBOL_SHOWN, false);

	if (content->number != NO_NUMBER && content->number != live->shown)
		return digits_request(sign, content->number);

	if (content->number != NO_NUMBER && !content->text && live->text == SWITCH_ON)
		return switch_request(sign, CPXB_SET_FREE_TEXT_SHOWN, false);
	if (content->number != NO_NUMBER && content->lights_symbol && live->symbol == SWITCH_OFF)
		return switch_request(sign, CPXB_SET_ZERO_SYMBOL_SHOWN, true);
	if (sign->settings->full_symbol && !sign->is_styled && !sign->is_retired &&
	    !refuses_style(sign))
		return style_request(sign);
	return (struct urbus_request){};
}

/*
 * A silent sign is only asked for its model, so that it cannot wake to an old number or to "full".
 * The switches are read and not rewritten, since that might wear out the memory that stores them.
 */
static void set_polls(struct sign *sign, const struct sign_content *content, unsigned int next_code)
{
	struct sign_live *live = &sign->live;
	int number = content->text ? NO_NUMBER : content->number, reader = 0;
	struct urbus_poll polls[2] = {
		{ .period_ms = sign->settings->refresh }, { .period_ms = sign->settings->refresh },
	};
	size_t count = 0;

	if (live->is_silent && live->is_nameless && content->number != NO_NUMBER) {
		number = content->number;
	} else if (live->is_silent || (live->model && !sign_has(sign, CPXB_SHOW_DIGITS))) {
		number = NO_NUMBER;
		reader = CPXB_GET_TYPE_AND_VERSION;
	} else if (next_code && next_code != CPXB_SHOW_DIGITS) {
		/* If the sign ignores this request, the kernel would call its polls failed too. */
		number = NO_NUMBER;
	} else if (sign_has_switch(live->text)) {
		reader = CPXB_GET_FREE_TEXT_SHOWN;
	} else if (sign_has_switch(live->symbol) && !number) {
		reader = CPXB_GET_ZERO_SYMBOL_SHOWN;
	}
	if (number == live->polled_number && reader == live->polled_reader)
		return;

	live->polled_number = number;
	live->polled_reader = reader;
	if (number != NO_NUMBER)
		polls[count++].request = digits_request(sign, number);
	if (reader)
		polls[count++].request = cpxb_request(reader, sign->address, NULL, 0);
	bus_port_set_polls(live->port, polls, count);
}

void sign_update(struct sign *sign)
{
	struct sign_live *live = &sign->live;
	struct sign_content content = wanted_content(sign);
	struct urbus_request request = next_command(sign, &content);
	/* A sign that tells its model but takes no number must not have the bus to itself. */
	bool rests = live->misses > 1 && live->retry;

	if (!live->port)
		return;
	/* A switch that is being set is not yet what it seems, so no number may overtake it. */
	set_polls(sign, &content,
		  live->pending && live->pending != CPXB_SHOW_DIGITS ? live->pending :
								       request.frame.function);
	request.retries = RETRIES;
	if (request.cookie && !live->pending && !live->is_silent && !rests) {
		if (request.frame.function == CPXB_SET_TEXT) {
			live->text_frame = request.frame;
			live->has_text = false;
		}
		live->pending = bus_port_submit(live->port, &request) ? 0 : request.frame.function;
	}
	if (live->is_heard && !live->pending && !sign_is_awaited(sign))
		announce("parking.sign", &live->announced, sign_json(sign));
}

static void update(void *owner)
{
	sign_update(owner);
}

/* It may come back restarted, or be another sign. */
static void forget(struct sign *sign)
{
	struct sign_live *live = &sign->live;

	live->identity_asks = 0;
	live->model = NULL;
	live->is_layout_asked = false;
	live->layout = 0;
	live->shown = NO_NUMBER;
	live->symbol = SWITCH_UNASKED;
	live->text = SWITCH_UNASKED;
	live->has_text = false;
	live->is_heard = true;
	sign->is_styled = false;
}

static void fall_silent(struct sign *sign)
{
	forget(sign);
	sign->live.is_silent = true;
}

static void reset_switches(struct sign *sign, bool is_strange)
{
	struct sign_live *live = &sign->live;

	live->symbol = is_strange || sign_has(sign, CPXB_GET_ZERO_SYMBOL_SHOWN) ? SWITCH_UNASKED :
										  SWITCH_LACKING;
	live->text = is_strange || sign_has(sign, CPXB_GET_FREE_TEXT_SHOWN) ? SWITCH_UNASKED :
									      SWITCH_LACKING;
	live->is_layout_asked = false;
}

static void on_retry(uv_timer_t *timer)
{
	struct sign *sign = timer->data;

	alarm_clear(&sign->live.retry);
	if (lacks_own_switch(sign))
		reset_switches(sign, false);
	sign_update(sign);
}

/* Some models report no known type. Only asking tells which switches those have. */
static void take_identity(struct sign *sign, const struct urbus_record *record)
{
	struct sign_live *live = &sign->live;
	bool good = record->status == URBUS_STATUS_OK;

	if (!good && record->type == URBUS_RECORD_POLL) {
		fall_silent(sign);
		return;
	}
	live->identity_asks = good ? IDENTITY_ASKS : live->identity_asks + 1;
	live->model = good ? urbus_cpxb_identify(&record->frame, &live->firmware) : NULL;
	live->is_nameless = !good && (live->is_nameless || live->identity_asks >= IDENTITY_ASKS);
	live->is_silent &= !good;
	reset_switches(sign, good && !live->model);
}

static void take_digits(struct sign *sign, const struct urbus_record *record)
{
	struct sign_live *live = &sign->live;

	if (record->status == URBUS_STATUS_OK) {
		/* A poll's record may be older than the last command's. */
		if (record->type == URBUS_RECORD_RESULT) {
			live->shown = (int)(record->cookie >> COOKIE_SHIFT) + SPACES;
			live->misses = 0;
		}
		live->is_silent &= !live->is_nameless;
		return;
	}
	live->misses += record->type == URBUS_RECORD_RESULT;
	if (live->misses > 1)
		alarm_set(&live->retry, on_retry, sign, RETRY_MS);
	/* A doubtful answer is still a sign of life. */
	if (record->status == URBUS_STATUS_DOUBTFUL)
		live->shown = NO_NUMBER;
	else
		fall_silent(sign);
}

/* A reply about a switch, whose writer is @writer. */
static void take_switch(struct sign *sign, const struct urbus_record *record, unsigned int writer,
			enum sign_switch *state)
{
	struct sign_live *live = &sign->live;
	enum sign_switch before = *state;

	if ((uint8_t)record->cookie == writer && record->status == URBUS_STATUS_OK) {
		*state = record->cookie >> COOKIE_SHIFT ? SWITCH_ON : SWITCH_OFF;
		/* An entry tells only of changes, and must tell even if this one is soon undone. */
		live->polled_reader = NOT_POLLED;
		live->misses = 0;
	} else if (reply_value(record) >= 0) {
		*state = reply_value(record) == switch_request(sign, writer, true).frame.data[0] ?
			 SWITCH_ON : SWITCH_OFF;
		/* It has restarted, or someone else has been at it. */
		if (before != *state && writer == CPXB_SET_FREE_TEXT_SHOWN) {
			live->shown = NO_NUMBER;
			live->has_text = false;
		}
	} else if (record->type == URBUS_RECORD_POLL) {
		fall_silent(sign);
	} else {
		*state = SWITCH_LACKING;
	}
	/* No model has both. */
	if (sign_has_switch(live->symbol))
		live->text = SWITCH_LACKING;
}

static void on_record(void *owner, const struct urbus_record *record)
{
	bool good = record->status == URBUS_STATUS_OK;
	struct sign *sign = owner;
	struct sign_live *live = &sign->live;

	live->is_heard = true;
	if (!good)
		live->failure = record->status;
	if (record->type == URBUS_RECORD_RESULT)
		live->pending = 0;

	switch ((uint8_t)record->cookie) {
	case CPXB_GET_TYPE_AND_VERSION:
		take_identity(sign, record);
		break;
	case CPXB_SHOW_DIGITS:
		take_digits(sign, record);
		break;
	case CPXB_GET_ZERO_SYMBOL_SHOWN:
	case CPXB_SET_ZERO_SYMBOL_SHOWN:
		take_switch(sign, record, CPXB_SET_ZERO_SYMBOL_SHOWN, &live->symbol);
		break;
	case CPXB_GET_FREE_TEXT_SHOWN:
	case CPXB_SET_FREE_TEXT_SHOWN:
		take_switch(sign, record, CPXB_SET_FREE_TEXT_SHOWN, &live->text);
		break;
	case CPXB_GET_DISPLAY_TYPE:
		live->is_layout_asked = true;
		live->layout = reply_value(record) > 0 ? reply_value(record) : 0;
		break;
	case CPXB_SET_TEXT:
		live->has_text = good;
		live->text = good ? live->text : SWITCH_LACKING;
		break;
	default:
		sign->is_styled = true;
	}

	if (lacks_own_switch(sign) && !live->retry)
		alarm_set(&live->retry, on_retry, sign, RETRY_MS);
	sign_update(sign);
}

static void on_down(void *owner)
{
	struct sign *sign = owner;

	forget(sign);
	sign->live.pending = 0;
	sign->live.is_silent = false;
	sign->live.misses = 0;
	sign_update(sign);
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
		if (!sign->is_retired)
			continue;
		/* An override outlasts a stop, unless nothing would be there to end it. */
		if (next || sign->live.override.until_ms)
			sign->live.override = (struct override){};
		sign_update(sign);
	}

	for (struct sign *sign = park->signs; sign->name; sign++) {
		if (!sign->is_retired)
			continue;
		bus_port_drain(sign->live.port, milliseconds_until(deadline));
		bus_port_close(sign->live.port);
		alarm_clear(&sign->live.retry);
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
			alarm_hand_over(sign->live.retry, sign);
		} else {
			sign->live.port = bus_port_open(sign->settings->bus, &sign_ops, sign);
			sign->live.shown = NO_NUMBER;
		}
		sign->live.polled_reader = NOT_POLLED;

		for (size_t i = 0; i < sign->zone_count; i++)
			zone_watch(sign->zones[i], update, sign);
	}
	overrides_load();
}

void fill_signs(json_t *items)
{
	for (const struct sign *sign = park->signs; sign->name; sign++)
		json_array_append_new(items, sign_json(sign));
}
