// SPDX-License-Identifier: GPL-2.0-only
/*
 * For libFuzzer, on inputs that are made of lines. Changing bytes alone seldom leaves JSON valid
 * or gives a script another step, so this also moves whole lines and replaces whole values.
 */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "rig/fuzz.h"

#define KEPT_PIECES	1024
#define MAX_PIECE	256

static const char *const edge_values[] = {
	"0", "1", "2", "-1", "16", "17", "64", "65", "255", "256", "65535", "65536", "86400000",
	"2147483648", "4294967297", "9223372036854775807", "-9223372036854775808", "0.1", "1e308",
	"5e-324", "null", "true", "false", "[]", "{}", "[0,0]", "[1,1,9223372036854775807]", "\"\"",
	"\"all\"", "\"\\u00e9\\u20ac\\u0301\"", "\"\\u001b\"", "\"0000-01-01\"",
	"\"9999-12-31T23:59:60-23:59\"",
};

struct span {
	size_t start, end;
};

/* From earlier inputs. */
static struct pool {
	size_t count;
	struct piece {
		size_t length;
		uint8_t bytes[MAX_PIECE];
	} pieces[KEPT_PIECES];
} lines, values;

static unsigned int state;

static size_t below(size_t limit)
{
	return (size_t)rand_r(&state) % limit;
}

/* With the line end before it, so that a step keeps its mark. */
static struct span some_line(const uint8_t *data, size_t size)
{
	size_t start = below(size), end = start + 1;

	while (start && data[start] != '\n')
		start--;
	while (end < size && data[end] != '\n')
		end++;
	return (struct span){ start, end };
}

/* What follows a colon or an equals sign, or else the next number. */
static struct span some_value(const uint8_t *data, size_t size)
{
	size_t start = below(size), end;

	while (start < size && !isdigit(data[start]) && !(start && strchr(":=", data[start - 1])))
		start++;
	for (end = start; end < size && !strchr(",}\n", data[end]);)
		end++;
	return (struct span){ start, end };
}

static const struct piece *trade(struct pool *pool, const uint8_t *data, struct span span)
{
	struct piece *kept = &pool->pieces[pool->count < KEPT_PIECES ? pool->count++ :
								       below(KEPT_PIECES)];

	kept->length = span.end - span.start < MAX_PIECE ? span.end - span.start : MAX_PIECE;
	memcpy(kept->bytes, data + span.start, kept->length);
	return below(4) ? &pool->pieces[below(pool->count)] : kept;
}

static size_t replace(uint8_t *data, size_t size, size_t max_size, struct span span,
		      const void *bytes, size_t length)
{
	size_t new_size = size - (span.end - span.start) + length;

	if (!new_size || new_size > max_size)
		return LLVMFuzzerMutate(data, size, max_size);
	memmove(data + span.start + length, data + span.end, size - span.end);
	memcpy(data + span.start, bytes, length);
	return new_size;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned int seed)
{
	const struct piece *piece;
	const char *value;
	size_t place;

	state = seed;
	switch (size ? below(8) : SIZE_MAX) {
	case 0:
		return replace(data, size, max_size, some_line(data, size), "", 0);
	case 1:
	case 2:
		piece = trade(&lines, data, some_line(data, size));
		place = some_line(data, size).end;
		return replace(data, size, max_size, (struct span){ place, place }, piece->bytes,
			       piece->length);
	case 3:
		piece = trade(&values, data, some_value(data, size));
		return replace(data, size, max_size, some_value(data, size), piece->bytes,
			       piece->length);
	case 4:
		value = edge_values[below(sizeof(edge_values) / sizeof(*edge_values))];
		return replace(data, size, max_size, some_value(data, size), value, strlen(value));
	default:
		return LLVMFuzzerMutate(data, size, max_size);
	}
}
