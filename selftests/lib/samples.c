// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "modbus_examples.h"
#include "samples.h"
#include "testlib.h"

static unsigned int below(unsigned int *seed, unsigned int limit)
{
	return rand_r(seed) % limit;
}

static struct sample modbus_sample(unsigned int *seed)
{
	const struct modbus_example *example = &modbus_examples[below(seed, MODBUS_EXAMPLES)];
	const char *request = example->request, *reply = example->reply, *status = "ok";
	unsigned int address = 1 + below(seed, 255);
	bool open = example->open;

	if (below(seed, 2)) {
		unsigned int count = 1 + below(seed, below(seed, 8) ? 8 : 125);

		request = text("03%s%04x", random_hex(seed, 2), count);
		reply = text("03%02x%s", 2 * count, random_hex(seed, (size_t)2 * count));
		open = false;
	}
	if (!below(seed, 8)) {
		reply = text("%02lx%02x", strtoul(text("%.2s", request), NULL, 16) | 0x80,
			     1 + below(seed, 11));
		status = "exception";
		open = false;
	}

	return (struct sample){
		.frame = text("%02x:%s", address, request),
		.request = with_crc(text("%02x%s", address, request)),
		.reply = with_crc(text("%02x%s", address, reply)),
		.result = text("%s %02x:%s", status, address, reply),
		.unsized = open,
	};
}

static struct sample cpxb_sample(unsigned int *seed)
{
	static const struct {
		const char *function;
		unsigned int request_data, reply_data;
		bool wide;
	} kinds[] = {
		{ "04", 0, 1, true }, { "85", 0, 4, true }, { "11", 1, 1, true },
		{ "19", 0, 0, true }, { "81", 3, 0, true }, { "05", 0, 2, false },
		{ "21", 0, 4, false }, { "58", 1, 16, false }, { "31", 0, 1, false },
		{ "40", 5, 0, false }, { "57", 16, 0, false }, { "43", 0, 0, false },
	};
	const __typeof__(kinds[0]) *kind = &kinds[below(seed, sizeof(kinds) / sizeof(kinds[0]))];
	/* Addresses made of glitch bytes cannot be told from glitches. */
	const char *address = text(kind->wide ? "%02x%02x" : "%02x", 1 + below(seed, 254),
				   1 + below(seed, 254));
	const char *request = text("%s%s", kind->function, random_hex(seed, kind->request_data));
	const char *data = random_hex(seed, kind->reply_data);

	return (struct sample){
		.frame = text("%s:%s", address, request),
		.request = with_sum(text("%s%s", address, request)),
		.reply = *data ? with_inverted_sum(text("%s%s", address, data)) : address,
		.result = text("ok %s:%s%s", address, kind->function, data),
		.unsized = !*data,
	};
}

struct sample random_sample(unsigned int *seed, bool cpxb)
{
	return cpxb ? cpxb_sample(seed) : modbus_sample(seed);
}

const char *random_noise(unsigned int *seed, const struct sample *sample, unsigned int most)
{
	unsigned int count = below(seed, most + 1);

	/* After a frame without a length, a 00 would be a longer frame with a good CRC. */
	if (sample->unsized)
		return text("%.*s", (int)(count % 4 * 2), "ffffff");
	return random_hex(seed, count);
}
