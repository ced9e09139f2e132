// SPDX-License-Identifier: GPL-2.0-only
#include <string.h>

#include "mbap.h"

/* The length counts the bytes from the unit on. */
enum mbap_offset {
	AT_TRANSACTION	= 0,
	AT_PROTOCOL	= 2,
	AT_LENGTH	= 4,
	AT_UNIT		= 6,
	AT_FUNCTION	= 7,
	AT_DATA		= 8,
};

static uint16_t get_word(const uint8_t *bytes)
{
	return bytes[0] << 8 | bytes[1];
}

static void put_word(uint8_t *bytes, uint16_t word)
{
	bytes[0] = word >> 8;
	bytes[1] = word & 0xff;
}

enum mbap_outcome mbap_parse(const uint8_t *bytes, size_t length, struct mbap_message *message,
			     size_t *used)
{
	size_t size;

	if (length >= AT_LENGTH && get_word(bytes + AT_PROTOCOL))
		return MBAP_BAD_PROTOCOL;
	if (length < AT_UNIT)
		return MBAP_PARTIAL;

	size = AT_UNIT + get_word(bytes + AT_LENGTH);
	if (size < AT_DATA || size > MBAP_MAX_SIZE)
		return MBAP_BAD_LENGTH;
	if (length < size)
		return MBAP_PARTIAL;

	*message = (struct mbap_message){
		.transaction = get_word(bytes + AT_TRANSACTION),
		.frame.address = bytes[AT_UNIT],
		.frame.function = bytes[AT_FUNCTION],
		.frame.length = size - AT_DATA,
	};
	memcpy(message->frame.data, bytes + AT_DATA, size - AT_DATA);
	*used = size;
	return MBAP_WHOLE;
}

size_t mbap_build(uint16_t transaction, const struct urbus_frame *frame,
		  uint8_t bytes[MBAP_MAX_SIZE])
{
	size_t size = AT_DATA + frame->length;

	if (size > MBAP_MAX_SIZE)
		return 0;

	put_word(bytes + AT_TRANSACTION, transaction);
	put_word(bytes + AT_PROTOCOL, 0);
	put_word(bytes + AT_LENGTH, size - AT_UNIT);
	bytes[AT_UNIT] = frame->address;
	bytes[AT_FUNCTION] = frame->function;
	memcpy(bytes + AT_DATA, frame->data, frame->length);
	return size;
}
