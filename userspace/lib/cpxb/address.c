// SPDX-License-Identifier: LGPL-2.1-or-later
/* Addresses as text, and the requests that read in both address widths. */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "tables.h"

#define ALL_SENSORS	"all-sensors"
#define ALL_DEVICES	"all-devices"

static bool is_hex(const char *text)
{
	return !strncasecmp(text, "0x", 2);
}

const char *cpxb_read_number(const char *text, unsigned int *number)
{
	unsigned long value;
	char *end;

	if (!isdigit((unsigned char)*text))
		return NULL;
	value = strtoul(text, &end, is_hex(text) ? 16 : 10);
	*number = value;
	return value <= UINT16_MAX ? end : NULL;
}

/* "0530" is refused: a raw frame would mean hex by it. */
static const char *read_address(const char *text, unsigned int *address, bool *looks_wide)
{
	const char *end = cpxb_read_number(text, address);

	if (!end || (!is_hex(text) && *text == '0'))
		return NULL;
	*looks_wide |= *address > UINT8_MAX || (is_hex(text) && end - text > 4);
	return end;
}

static bool skip_prefix(const char **text, const char *prefix)
{
	if (strncasecmp(*text, prefix, strlen(prefix)) != 0)
		return false;
	*text += strlen(prefix);
	return true;
}

int urbus_cpxb_address_parse(const char *text, unsigned int *first, unsigned int *last, char *why)
{
	const char *rest = text;
	bool wide = skip_prefix(&rest, "sensor:");
	bool narrow = !wide && skip_prefix(&rest, "device:");
	unsigned int low = 0, high;

	if (!strcasecmp(text, ALL_SENSORS) || !strcasecmp(text, ALL_DEVICES)) {
		*first = strcasecmp(text, ALL_DEVICES) ? URBUS_CPXB_SENSOR : 0;
		*last = *first;
		return 0;
	}

	rest = read_address(rest, &low, &wide);
	high = low;
	if (rest && *rest == '-')
		rest = read_address(rest + 1, &high, &wide);
	if (!rest || *rest || !low)
		return cpxb_refuse(-EINVAL, why, "'%.40s' is no address; write %s, or %s", text,
				   "1 to 65535 as in 5, 0x1c27, sensor:5 or 0x1c00-0x1cff",
				   ALL_SENSORS " or " ALL_DEVICES " to broadcast");
	if (low > high)
		return cpxb_refuse(-EINVAL, why, "'%.40s' runs backwards; write FIRST-LAST", text);
	if (narrow && high > UINT8_MAX)
		return cpxb_refuse(-EINVAL, why, "'%.40s': only sensors go above 255", text);

	*first = low | (wide && !narrow ? URBUS_CPXB_SENSOR : 0);
	*last = high | (*first & URBUS_CPXB_SENSOR);
	return 0;
}

const char *urbus_cpxb_address_format(unsigned int address, char *text)
{
	unsigned int number = address & UINT16_MAX;
	bool wide = address & URBUS_CPXB_SENSOR;

	if (number)
		snprintf(text, URBUS_CPXB_TEXT_SIZE, wide ? "0x%04x" : "%u", number);
	else
		snprintf(text, URBUS_CPXB_TEXT_SIZE, "%s", wide ? ALL_SENSORS : ALL_DEVICES);
	return text;
}

unsigned int urbus_cpxb_address_of(const struct urbus_frame *frame)
{
	return frame->address | (frame->flags & URBUS_FRAME_WIDE ? URBUS_CPXB_SENSOR : 0);
}

/* Whether the byte after the first @length of the data is the checksum of all before it. */
static bool could_end_at(const struct urbus_frame *frame, size_t length)
{
	uint8_t sum = (frame->address >> 8) + frame->address + frame->function;

	for (size_t i = 0; i < length; i++)
		sum += frame->data[i];
	return frame->data[length] == sum;
}

bool urbus_cpxb_alias(const struct urbus_frame *request, struct urbus_frame *alias)
{
	bool wide = request->flags & URBUS_FRAME_WIDE;
	struct urbus_frame other = {};
	int length;

	if (request->length >= URBUS_MAX_DATA || (!wide && !request->length))
		return false;

	if (wide) {
		other.address = request->address >> 8;
		other.function = request->address & UINT8_MAX;
		other.length = request->length + 1;
		other.data[0] = request->function;
		memcpy(other.data + 1, request->data, request->length);
	} else {
		other.address = request->address << 8 | request->function;
		other.flags = URBUS_FRAME_WIDE;
		other.function = request->data[0];
		other.length = request->length - 1;
		memcpy(other.data, request->data + 1, other.length);
	}

	if (!(cpxb_families_of(other.function) & (wide ? ~CPXB_SENSORS : CPXB_SENSORS)))
		return false;

	/* A device may obey as soon as it has a checksum, whatever follows. */
	length = urbus_cpxb_function_length(other.function, false);
	if (length < 0 || length > other.length ||
	    (length < other.length && !could_end_at(&other, length)))
		return false;
	memset(other.data + length, 0, other.length - length);
	other.length = length;
	*alias = other;
	return true;
}
