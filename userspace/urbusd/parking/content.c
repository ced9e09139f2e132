// SPDX-License-Identifier: GPL-2.0-only
/*
 * What a sign is to show, given its zones, an operator's override and what its model can do.
 *
 * CPXB has no request for a dark sign, and zero shows the symbol or text for "full". So:
 *
 *   A sign that      Is blanked by
 *   takes a text     an empty text
 *   has the switch   zero, with the symbol for zero switched off
 *   has neither      nothing: it shows the places that are known to be free
 */
#include <string.h>

#include "parking/parking.h"

/* The low bits of a display type are its digits. */
#define LAYOUT_DIGITS	0x07

/* The characters of each display type that shows a text, by the manual's section 3.46. */
static const struct {
	uint8_t layout, characters;
} text_rooms[] = {
	{ 0x13, 6 }, { 0x14, 8 }, { 0x23, 6 }, { 0x24, 8 }, { 0x43, 7 }, { 0x4b, 6 }, { 0x4c, 8 },
	/* A GS sign can scroll. */
	{ 0x44, CPXB_TEXT_LENGTH },
};

bool sign_is_awaited(const struct sign *sign)
{
	for (size_t i = 0; i < sign->zone_count; i++)
		if (sign->zones[i]->awaited)
			return true;
	return false;
}

bool sign_has(const struct sign *sign, unsigned int code)
{
	int since = sign->live.model ? urbus_cpxb_model_since(sign->live.model, code) : -1;

	return since >= 0 && sign->live.firmware >= (unsigned int)since;
}

bool sign_has_switch(enum sign_switch state)
{
	return state == SWITCH_ON || state == SWITCH_OFF;
}

int sign_digits(const struct sign *sign)
{
	const struct sign_live *live = &sign->live;
	int digits = (int)sign->settings->digits;

	if (live->model && (int)urbus_cpxb_model_digits(live->model) < digits)
		digits = (int)urbus_cpxb_model_digits(live->model);
	if (live->layout && (live->layout & LAYOUT_DIGITS) < digits)
		digits = live->layout & LAYOUT_DIGITS;
	return digits;
}

size_t sign_text_room(const struct sign *sign)
{
	if (!sign_has_switch(sign->live.text))
		return 0;
	for (size_t i = 0; i < sizeof(text_rooms) / sizeof(*text_rooms); i++)
		if (text_rooms[i].layout == sign->live.layout)
			return text_rooms[i].characters;
	return 0;
}

/* Returns whether the count can be trusted. */
static bool count_free(const struct sign *sign, int64_t *vacant)
{
	bool is_trusted = !sign->is_retired;

	*vacant = 0;
	for (size_t i = 0; i < sign->zone_count; i++) {
		struct places places = zone_places(sign->zones[i], sign->types);

		*vacant += places.tally[BAY_FREE];
		if (places.capacity || !sign->types)
			is_trusted &= places_are_trusted(sign->zones[i], &places);
	}
	return is_trusted;
}

/* A sign keeps only the last digits, so 100 on two of them would read as full. */
static int within_digits(const struct sign *sign, int64_t number)
{
	int64_t limit = 10;

	for (int i = 1; i < sign_digits(sign); i++)
		limit *= 10;
	return (int)(number < limit ? number : limit - 1);
}

static struct sign_content untrusted_content(const struct sign *sign, int known)
{
	struct sign_content content = {
		.number = known, .lights_symbol = true, .is_untrusted = true,
	};
	const struct sign_live *live = &sign->live;
	int choice = sign->settings->untrusted;

	/* While the bays are first read, none known is no news, and nor is each further one. */
	if (sign_is_awaited(sign) && !known)
		content.number = NO_NUMBER;
	else if (sign_is_awaited(sign) && !sign->is_retired && live->shown > 0 &&
		 live->shown < known)
		content.number = live->shown;

	if (choice == DISPLAY_FULL) {
		content.number = 0;
	} else if (choice == DISPLAY_SPACES) {
		/* A sign that ignores spaces is then at least not left with its old number. */
		if (content.number == NO_NUMBER || live->shown == content.number ||
		    live->shown == SPACES)
			content.number = SPACES;
	} else if (choice == DISPLAY_BLANK && sign_has_switch(live->text)) {
		content.text = "";
		/* Its display type may ignore the text, and show the number beneath. */
		if (sign_text_room(sign))
			content.number = NO_NUMBER;
	} else if (choice == DISPLAY_BLANK && sign_has_switch(live->symbol)) {
		content.number = 0;
		content.lights_symbol = false;
	}
	return content;
}

struct sign_content wanted_content(const struct sign *sign)
{
	const struct override *override = &sign->live.override;
	enum override_kind kind = override->kind;
	const char *text = kind == OVERRIDE_CLOSED ? sign->settings->closed_text : override->text;
	struct sign_content content = { .lights_symbol = true };
	int64_t vacant, number;
	bool is_trusted = count_free(sign, &vacant);

	if ((kind == OVERRIDE_CLOSED || kind == OVERRIDE_TEXT) &&
	    strlen(text) <= sign_text_room(sign)) {
		content.number = NO_NUMBER;
		content.text = text;
		content.colour = kind == OVERRIDE_CLOSED ? "red" : "green";
		return content;
	}
	if (kind == OVERRIDE_CLOSED || kind == OVERRIDE_FULL)
		return content;

	number = vacant + override->offset;
	/* With some places unknown, neither an offset nor the reserve is reason to say full. */
	if (!is_trusted)
		return untrusted_content(sign, vacant && number > 0 ? within_digits(sign, number) :
								   !!vacant);
	if (number > 0 && number >= sign->settings->reserve)
		content.number = within_digits(sign, number);
	return content;
}
