// SPDX-License-Identifier: GPL-2.0-only
/* Numbers, texts and pictures on signs. */
#include "actions.h"
#include "picture.h"
#include "progress.h"

#define LEDS	(CPXB_PICTURE_WIDTH * CPXB_PICTURE_HEIGHT)

/* What is sent, and then the request that brings it into view. */
struct content {
	struct urbus_frame frames[LEDS];
	size_t count;
	struct urbus_frame reveal;
};

static struct content content;

static bool put_up(const struct call *call, unsigned int address, const void *context)
{
	const struct content *shown = context;
	struct urbus_frame frame;
	struct device device;

	if (!cpxb_prepare(address, &shown->frames[0], &device))
		return false;
	/* Even under --force, only the model says whether a text may be hiding the number. */
	if (shown->frames[0].function == CPXB_SHOW_DIGITS && !device.model &&
	    !cpxb_is_broadcast(address) && !cpxb_identify(address, &device))
		return false;

	for (size_t i = 0; i < shown->count; i++) {
		if (shown->count > 1)
			progress(i, shown->count, "drawing on %s", CPXB_ADDRESS(address));
		frame = cpxb_to(&shown->frames[i], address);
		if (!cpxb_send(&frame, NULL))
			return false;
	}

	frame = cpxb_to(&shown->reveal, address);
	if ((shown->frames[0].function != CPXB_SHOW_DIGITS || cpxb_is_broadcast(address) ||
	     cpxb_has(&device, &frame)) && !cpxb_send(&frame, NULL))
		return false;
	cpxb_print_done(call, address);
	return true;
}

static int run_switch(const struct call *call, unsigned int code, const char *const *values,
		      size_t count, const char *text_shown)
{
	content.count = 1;
	if (!cpxb_build(call, code, values, count, &content.frames[0]) ||
	    !cpxb_build(call, CPXB_SET_FREE_TEXT_SHOWN, &text_shown, 1, &content.reveal))
		return EXIT_USAGE;
	return cpxb_for_each(call, &content, put_up);
}

int cpxb_run_number(const struct call *call)
{
	return run_switch(call, CPXB_SHOW_DIGITS, call->values, 1, "no");
}

int cpxb_run_text(const struct call *call)
{
	char text[URBUS_CPXB_TEXT_SIZE];
	const char *const values[] = { text, "slot=free", call->values[call->value_count - 1] };

	/* Named, so that a text such as "slot=1" stays a text. */
	snprintf(text, sizeof(text), "text=%s", call->values[0]);
	return run_switch(call, CPXB_SET_TEXT, values, call->value_count + 1, "yes");
}

static bool build_pixel(const struct call *call, const struct picture *picture, int x, int y)
{
	const uint8_t *colour = picture->pixels[y][x];
	const int numbers[] = { x, y, colour[0], colour[1], colour[2] };
	enum { COUNT = sizeof(numbers) / sizeof(*numbers) };
	char texts[COUNT][sizeof("-2147483648")];
	const char *values[COUNT];

	for (size_t i = 0; i < COUNT; i++) {
		snprintf(texts[i], sizeof(texts[i]), "%d", numbers[i]);
		values[i] = texts[i];
	}
	return cpxb_build(call, CPXB_SET_PIXEL, values, COUNT, &content.frames[content.count++]);
}

int cpxb_run_draw(const struct call *call)
{
	struct picture picture;

	if (!read_picture(call->values[0], &picture))
		return EXIT_USAGE;
	for (int y = 0; y < CPXB_PICTURE_HEIGHT; y++)
		for (int x = 0; x < CPXB_PICTURE_WIDTH; x++)
			if (!build_pixel(call, &picture, x, y))
				return EXIT_USAGE;

	content.reveal.function = CPXB_APPLY_PIXELS;
	return cpxb_for_each(call, &content, put_up);
}

int cpxb_run_picture(const struct call *call)
{
	struct picture picture;

	if (!read_picture(call->values[0], &picture))
		return EXIT_USAGE;
	if (common.json)
		print_json(json_pack("{s:o}", "picture", cpxb_picture_json(&picture)));
	else
		print_picture(&picture);
	return EXIT_SUCCESS;
}
