// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <string.h>

#include "rig/fuzz.h"

#define MAX_DIGITS	9

struct bytes bytes_of(const char *text)
{
	return (struct bytes){ (const uint8_t *)text, strlen(text) };
}

struct bytes take_bytes(struct bytes *bytes, size_t most)
{
	struct bytes taken = { bytes->at, most < bytes->length ? most : bytes->length };

	bytes->at += taken.length;
	bytes->length -= taken.length;
	return taken;
}

struct bytes take_part(struct bytes *script)
{
	const uint8_t *mark = memmem(script->at, script->length, STEP_MARK, strlen(STEP_MARK));
	struct bytes part = take_bytes(script, mark ? (size_t)(mark - script->at) : SIZE_MAX);

	take_bytes(script, strlen(STEP_MARK));
	return part;
}

uint8_t take_byte(struct bytes *bytes)
{
	return bytes->length ? *take_bytes(bytes, 1).at : 0;
}

unsigned int take_decimal(struct bytes *bytes)
{
	unsigned int number = 0;

	for (int i = 0; i < MAX_DIGITS && bytes->length && isdigit(*bytes->at); i++)
		number = 10 * number + (take_byte(bytes) - '0');
	return number;
}
