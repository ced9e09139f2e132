// SPDX-License-Identifier: GPL-2.0-only
/* Short-lived strings, hex, and checksums worked out bit by bit from the specifications. */

#include <ctype.h>
#include <err.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "testlib.h"

#define LIVE_STRINGS 64

const char *text(const char *format, ...)
{
	static __thread char *strings[LIVE_STRINGS];
	static __thread unsigned int next;
	va_list arguments;
	char *string;
	int length;

	va_start(arguments, format);
	length = vasprintf(&string, format, arguments);
	va_end(arguments);
	if (length < 0)
		err(1, "vasprintf");

	next = (next + 1) % LIVE_STRINGS;
	free(strings[next]);
	strings[next] = string;
	return string;
}

size_t from_hex(const char *hex, uint8_t *bytes, size_t size)
{
	size_t length = 0;

	for (const char *at = hex; *at; at++) {
		if (*at == ' ')
			continue;
		if (!isxdigit((unsigned char)at[0]) || !isxdigit((unsigned char)at[1]))
			errx(1, "bad hex: %s", hex);
		if (length == size)
			errx(1, "more than %zu bytes: %s", size, hex);
		bytes[length++] = strtoul((char[]){ at[0], at[1], 0 }, NULL, 16);
		at++;
	}
	return length;
}

static void check_length(size_t length)
{
	if (length > HEX_MAX_BYTES)
		errx(1, "%zu bytes are more than a hex string holds", length);
}

const char *to_hex(const void *bytes, size_t length)
{
	static const char digits[] = "0123456789abcdef";
	char hex[2 * HEX_MAX_BYTES + 1];
	const uint8_t *byte = bytes;

	check_length(length);
	for (size_t i = 0; i < length; i++) {
		hex[2 * i] = digits[byte[i] >> 4];
		hex[2 * i + 1] = digits[byte[i] & 0xf];
	}
	hex[2 * length] = 0;
	return text("%s", hex);
}

const char *counting_hex(unsigned int first, size_t length)
{
	uint8_t bytes[HEX_MAX_BYTES] = {};

	check_length(length);
	for (size_t i = 0; i < length; i++)
		bytes[i] = first + i;
	return to_hex(bytes, length);
}

const char *random_hex(unsigned int *seed, size_t length)
{
	uint8_t bytes[HEX_MAX_BYTES] = {};

	check_length(length);
	for (size_t i = 0; i < length; i++)
		bytes[i] = rand_r(seed) >> 8;
	return to_hex(bytes, length);
}

const char *with_crc(const char *hex)
{
	uint8_t bytes[HEX_MAX_BYTES];
	size_t length = from_hex(hex, bytes, sizeof(bytes) - 2);
	uint16_t crc = 0xffff;

	for (size_t bit = 0; bit < 8 * length; bit++)
		crc = (crc ^ bytes[bit / 8] >> bit % 8) & 1 ? crc >> 1 ^ 0xa001 : crc >> 1;
	bytes[length] = crc & 0xff;
	bytes[length + 1] = crc >> 8;
	return to_hex(bytes, length + 2);
}

static const char *append_sum(const char *hex, uint8_t inversion)
{
	uint8_t bytes[HEX_MAX_BYTES];
	size_t length = from_hex(hex, bytes, sizeof(bytes) - 1);
	uint8_t sum = 0;

	for (size_t i = 0; i < length; i++)
		sum += bytes[i];
	bytes[length] = sum ^ inversion;
	return to_hex(bytes, length + 1);
}

const char *with_sum(const char *hex)
{
	return append_sum(hex, 0);
}

const char *with_inverted_sum(const char *hex)
{
	return append_sum(hex, 0xff);
}
