// SPDX-License-Identifier: LGPL-2.1-or-later
/* Building whole requests, and checking whole requests and replies. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "tables.h"

int cpxb_refuse(int error, char *why, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	if (why)
		vsnprintf(why, URBUS_CPXB_TEXT_SIZE, format, arguments);
	va_end(arguments);
	return error;
}

static int refuse_code(unsigned int code, char *why)
{
	return cpxb_refuse(-ENOENT, why, "CPXB has no function 0x%02x", code);
}

static int check_data(const struct urbus_frame *frame, bool reply, char *why)
{
	int length = urbus_cpxb_function_length(frame->function, reply);
	uint8_t explained[URBUS_MAX_DATA] = {};
	const struct urbus_cpxb_field *field;

	if (length < 0)
		return refuse_code(frame->function, why);
	if (length != frame->length)
		return cpxb_refuse(-EBADMSG, why, "%u data bytes where %d are due", frame->length,
				   length);

	for (field = cpxb_fields_of(frame->function, reply); field->kind; field++) {
		int number = urbus_cpxb_field_number(field, frame);

		if (number < 0)
			return cpxb_refuse(-EBADMSG, why, "impossible %s (0x%02x)",
					   field->name ? field->name : "byte",
					   frame->data[field->offset]);
		if (field->kind == KIND_OUTCOME && number == field->max)
			return cpxb_refuse(-EREMOTEIO, why, "the device did not store the value");
		for (unsigned int i = 0; i < cpxb_field_size(field); i++)
			explained[field->offset + i] |= cpxb_field_mask(field);
	}

	for (int i = 0; i < length; i++)
		if (frame->data[i] & ~explained[i])
			return cpxb_refuse(-EBADMSG, why, "impossible bits (0x%02x)",
					   frame->data[i]);
	return 0;
}

static bool arrows_are_paired(const struct urbus_frame *request)
{
	for (unsigned int i = 0; i < request->length; i++) {
		if (request->data[i] != SEGMENT_ARROW)
			continue;
		if (++i == request->length || request->data[i] != SEGMENT_ARROW)
			return false;
	}
	return true;
}

int urbus_cpxb_check_request(const struct urbus_frame *request, char *why)
{
	int error = check_data(request, false, why);

	if (!error && request->function == CPXB_SET_SEGMENT_LAYOUT && !arrows_are_paired(request))
		return cpxb_refuse(-EBADMSG, why, "an arrow takes two segments side by side");
	return error;
}

int urbus_cpxb_check_reply(const struct urbus_frame *request, const struct urbus_frame *reply,
			   char *why)
{
	int error = check_data(reply, true, why);

	if (error || !request)
		return error;
	if (request->function != reply->function ||
	    urbus_cpxb_address_of(request) != urbus_cpxb_address_of(reply))
		return cpxb_refuse(-EBADMSG, why, "the reply is to another request");
	if (reply->function == CPXB_GET_PASSAGE_SENSOR_GROUP && reply->data[0] != request->data[0])
		return cpxb_refuse(-EBADMSG, why, "the reply is about group %u", reply->data[0]);
	return 0;
}

/* The position of the field that "NAME=VALUE" names, or -1. */
static int field_named_in(unsigned int code, const char *value)
{
	const struct urbus_cpxb_field *field;

	for (int i = 0; (field = urbus_cpxb_field_get(code, false, i)); i++) {
		size_t length = strlen(field->name);

		if (!strncasecmp(value, field->name, length) && value[length] == '=')
			return i;
	}
	return -1;
}

static int assign_values(unsigned int code, const char *const *values, size_t count,
			 const char *assigned[CPXB_MAX_FIELDS + 1], char *why)
{
	size_t next = 0;

	for (size_t i = 0; i < count; i++) {
		int position = field_named_in(code, values[i]);

		if (position < 0)
			continue;
		if (assigned[position])
			return cpxb_refuse(-EINVAL, why, "'%.40s' sets a value twice", values[i]);
		assigned[position] = strchr(values[i], '=') + 1;
	}

	for (size_t i = 0; i < count; i++) {
		if (field_named_in(code, values[i]) >= 0)
			continue;
		while (assigned[next])
			next++;
		if (!urbus_cpxb_field_get(code, false, next))
			return cpxb_refuse(-EINVAL, why, "'%.40s' is one value too many",
					   values[i]);
		assigned[next] = values[i];
	}
	return 0;
}

static int fill_data(struct urbus_frame *frame, const char *const *assigned, char *why)
{
	const struct urbus_cpxb_field *field;
	char allowed[URBUS_CPXB_TEXT_SIZE];

	for (field = cpxb_fields_of(frame->function, false); field->kind; field++) {
		const char *value = *assigned ? *assigned : field->fallback;

		if (!field->name) {
			frame->data[field->offset] = field->min;
			continue;
		}
		if (!value)
			return cpxb_refuse(-EINVAL, why, "%s is needed: %s", field->name,
					   urbus_cpxb_field_describe(field, allowed));
		if (!cpxb_field_parse(field, value, frame->data))
			return cpxb_refuse(-EINVAL, why, "%s takes %s, not '%.40s'", field->name,
					   urbus_cpxb_field_describe(field, allowed), value);
		assigned++;
	}
	return urbus_cpxb_check_request(frame, why) ? -EINVAL : 0;
}

int urbus_cpxb_encode(unsigned int code, unsigned int address, const char *const *values,
		      size_t count, struct urbus_frame *request, char *why)
{
	const char *assigned[CPXB_MAX_FIELDS + 1] = {};
	bool wide = address & URBUS_CPXB_SENSOR;
	struct urbus_frame frame = {
		.address = address & UINT16_MAX,
		.function = code,
		.flags = wide ? URBUS_FRAME_WIDE : 0,
	};

	if (!cpxb_meaning_of(code))
		return refuse_code(code, why);
	if (address > (wide ? URBUS_CPXB_SENSOR | UINT16_MAX : UINT8_MAX))
		return cpxb_refuse(-EINVAL, why, "there is no address 0x%x", address);
	if (!frame.address && (code == CPXB_STORE_ADDRESS || urbus_cpxb_field_get(code, true, 0)))
		return cpxb_refuse(-EINVAL, why, "this cannot be broadcast; give an address");

	frame.length = urbus_cpxb_function_length(code, false);
	if (assign_values(code, values, count, assigned, why) || fill_data(&frame, assigned, why))
		return -EINVAL;
	*request = frame;
	return 0;
}
