// SPDX-License-Identifier: LGPL-2.1-or-later
/* One field, between its bytes, its number and its text. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "tables.h"

#define FIRST_BAND	0x08
#define LAST_BAND	(FIRST_BAND + ARRAY_SIZE(band_cm) - 1)
#define LIST_MEMBERS	8
#define MAX_SHOWN	9999

/* Where each band of distance starts. */
static const uint16_t band_cm[] = {
	150, 160, 180, 190, 210, 230, 250, 270, 280, 300, 320, 340, 360, 380, 400
};

static void __attribute__((__format__(printf, 2, 3))) append(char *text, const char *format, ...)
{
	size_t used = strlen(text);
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text + used, URBUS_CPXB_TEXT_SIZE - used, format, arguments);
	va_end(arguments);
}

unsigned int cpxb_field_size(const struct urbus_cpxb_field *field)
{
	switch (field->kind) {
	case KIND_SENSOR:
		return 2;
	case KIND_DIGITS:
		return CPXB_DIGITS;
	case KIND_TEXT:
		return CPXB_TEXT_LENGTH;
	default:
		return 1;
	}
}

unsigned int cpxb_field_mask(const struct urbus_cpxb_field *field)
{
	return field->mask ? field->mask : UINT8_MAX;
}

static unsigned int scale_of(const struct urbus_cpxb_field *field)
{
	return field->scale ? field->scale : 1;
}

static bool is_printable(unsigned char character)
{
	return character >= ' ' && character <= '~';
}

static unsigned int code_in(const struct urbus_cpxb_field *field, const uint8_t *bytes)
{
	unsigned int mask = cpxb_field_mask(field);

	if (field->kind == KIND_SENSOR)
		return bytes[0] << 8 | bytes[1];
	return (bytes[0] & mask) >> __builtin_ctz(mask);
}

static const char *word_for(const struct urbus_cpxb_field *field, unsigned int code)
{
	for (const struct cpxb_word *word = field->words; word && word->name; word++)
		if (word->code == code)
			return word->name;
	return NULL;
}

static int read_digits(const uint8_t *bytes)
{
	int number = 0;

	for (int i = 0; i < CPXB_DIGITS; i++) {
		if (bytes[i] < '0' || bytes[i] > '9')
			return -EBADMSG;
		number = number * 10 + bytes[i] - '0';
	}
	return number;
}

static int measure_text(const uint8_t *bytes)
{
	int length;

	for (length = 0; length < CPXB_TEXT_LENGTH && bytes[length]; length++)
		if (!is_printable(bytes[length]))
			return -EBADMSG;
	return length;
}

int urbus_cpxb_field_number(const struct urbus_cpxb_field *field, const struct urbus_frame *frame)
{
	const uint8_t *bytes = frame->data + field->offset;
	unsigned int code;

	if (field->offset + cpxb_field_size(field) > frame->length)
		return -EBADMSG;
	code = code_in(field, bytes);
	if (word_for(field, code))
		return code;

	switch (field->kind) {
	case KIND_NUMBER:
		if (code < field->min || code > field->max)
			return -EBADMSG;
		return code * scale_of(field);
	case KIND_DISTANCE:
		if (code < FIRST_BAND || code > LAST_BAND)
			return -EBADMSG;
		return band_cm[code - FIRST_BAND];
	case KIND_DIGITS:
		return read_digits(bytes);
	case KIND_TEXT:
		return measure_text(bytes);
	case KIND_OUTCOME:
		return code == field->min || code == field->max ? (int)code : -EBADMSG;
	case KIND_WORD:
		return -EBADMSG;
	default:
		return code;
	}
}

const char *urbus_cpxb_field_format(const struct urbus_cpxb_field *field,
				    const struct urbus_frame *frame, char *text)
{
	int number = urbus_cpxb_field_number(field, frame);
	const uint8_t *bytes = frame->data + field->offset;
	unsigned int code;

	*text = '\0';
	if (number < 0)
		return NULL;
	code = code_in(field, bytes);
	if (word_for(field, code)) {
		append(text, "%s", word_for(field, code));
		return text;
	}

	switch (field->kind) {
	case KIND_LIST:
		for (int i = 0; i < LIST_MEMBERS; i++)
			if (code >> i & 1)
				append(text, "%s%d", *text ? "," : "", i + 1);
		break;
	case KIND_DISTANCE:
		if (code == LAST_BAND)
			append(text, "%d+", number);
		else
			append(text, "%d-%d", number, band_cm[code - FIRST_BAND + 1] - 1);
		break;
	case KIND_VERSION:
		append(text, "%d.%d", number / 10, number % 10);
		break;
	case KIND_SENSOR:
		return urbus_cpxb_address_format(code | URBUS_CPXB_SENSOR, text);
	case KIND_TEXT:
		append(text, "%.*s", number, (const char *)bytes);
		break;
	default:
		append(text, "%d", number);
	}
	append(text, "%s", field->unit ? field->unit : "");
	return text;
}

const char *urbus_cpxb_field_describe(const struct urbus_cpxb_field *field, char *text)
{
	*text = '\0';
	switch (field->kind) {
	case KIND_NUMBER:
		append(text, "%u to %u", field->min * scale_of(field),
		       field->max * scale_of(field));
		if (field->scale)
			append(text, " %s in steps of %u", field->unit, field->scale);
		break;
	case KIND_LIST:
		append(text, "numbers from 1 to %d joined by commas", LIST_MEMBERS);
		break;
	case KIND_DISTANCE:
		append(text, "%u to %u cm", band_cm[0], band_cm[LAST_BAND - FIRST_BAND]);
		break;
	case KIND_VERSION:
		append(text, "a version such as 1.4");
		break;
	case KIND_SENSOR:
		append(text, "a sensor's address");
		break;
	case KIND_DIGITS:
		append(text, "0 to %d", MAX_SHOWN);
		break;
	case KIND_TEXT:
		append(text, "up to %d ASCII characters", CPXB_TEXT_LENGTH);
		break;
	default:
		break;
	}

	for (const struct cpxb_word *word = field->words; word && word->name; word++)
		append(text, "%s%s", !*text ? "" : word[1].name ? ", " : " or ", word->name);
	if (field->fallback)
		append(text, " (default %s)", field->fallback);
	return text;
}

/* A number, with or without its unit. Like the next two, it returns -1 for a bad text. */
static int parse_quantity(const struct urbus_cpxb_field *field, const char *text)
{
	unsigned int number;
	const char *end = cpxb_read_number(text, &number);

	if (!end || (*end && (!field->unit || strcasecmp(end + (*end == ' '), field->unit) != 0)))
		return -1;
	return number;
}

static int parse_list(const char *text)
{
	for (int members = 0;; text += 2) {
		if (*text < '1' || *text > '0' + LIST_MEMBERS || (text[1] && text[1] != ','))
			return -1;
		members |= 1 << (*text - '1');
		if (!text[1])
			return members;
	}
}

static int parse_code(const struct urbus_cpxb_field *field, const char *text)
{
	int number = parse_quantity(field, text), scale = scale_of(field);
	unsigned int first, last;

	for (const struct cpxb_word *word = field->words; word && word->name; word++)
		if (!strcasecmp(text, word->name))
			return word->code;

	switch (field->kind) {
	case KIND_NUMBER:
		if (number < field->min * scale || number > field->max * scale || number % scale)
			return -1;
		return number / scale;
	case KIND_LIST:
		return parse_list(text);
	case KIND_DISTANCE:
		if (number > band_cm[LAST_BAND - FIRST_BAND])
			return -1;
		for (int code = LAST_BAND; code >= FIRST_BAND; code--)
			if (number >= band_cm[code - FIRST_BAND])
				return code;
		return -1;
	case KIND_SENSOR:
		if (urbus_cpxb_address_parse(text, &first, &last, NULL) || first != last)
			return -1;
		return first & UINT16_MAX ? (int)(first & UINT16_MAX) : -1;
	case KIND_DIGITS:
		return number <= MAX_SHOWN ? number : -1;
	default:
		return -1;
	}
}

/* Signs have only capitals. */
static bool parse_text(const char *text, uint8_t *bytes)
{
	for (size_t i = 0; text[i]; i++) {
		if (i == CPXB_TEXT_LENGTH || !is_printable(text[i]))
			return false;
		bytes[i] = text[i] >= 'a' && text[i] <= 'z' ? text[i] - 'a' + 'A' : text[i];
	}
	return true;
}

bool cpxb_field_parse(const struct urbus_cpxb_field *field, const char *text, uint8_t *data)
{
	uint8_t *bytes = data + field->offset;
	int code;

	if (field->kind == KIND_TEXT)
		return parse_text(text, bytes);
	code = parse_code(field, text);
	if (code < 0)
		return false;

	if (field->kind == KIND_DIGITS) {
		for (int i = CPXB_DIGITS - 1; i >= 0; i--, code /= 10)
			bytes[i] = '0' + code % 10;
	} else if (field->kind == KIND_SENSOR) {
		bytes[0] = code >> 8;
		bytes[1] = code & UINT8_MAX;
	} else {
		bytes[0] |= code << __builtin_ctz(cpxb_field_mask(field));
	}
	return true;
}
