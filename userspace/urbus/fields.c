// SPDX-License-Identifier: GPL-2.0-only
#include "cli/output.h"
#include "fields.h"

void json_add_bus(json_t *object, const struct urbus_summary *bus)
{
	json_add_string(object, "bus", urbus_summary_name(bus));
	json_add_string(object, "protocol", urbus_protocol_name(urbus_summary_protocol(bus)));
	if (urbus_summary_tty(bus)) {
		json_add_string(object, "tty", urbus_summary_tty(bus));
		json_add_integer(object, "baud", urbus_summary_baud(bus));
	}
}

void json_add_target(json_t *object, const struct urbus_frame *request)
{
	json_add_integer(object, "address", request->address);
	json_add_boolean(object, "wide", request->flags & URBUS_FRAME_WIDE);
	json_add_integer(object, "function", request->function);
}

void json_add_frame(json_t *object, const char *key, const struct urbus_frame *frame,
		    bool with_function)
{
	char text[URBUS_FRAME_TEXT_SIZE];

	if (urbus_frame_format(frame, with_function, text, sizeof(text)) >= 0)
		json_add_string(object, key, text);
}

void json_add_reply(json_t *object, const struct urbus_frame *reply, unsigned int status,
		    enum urbus_protocol protocol)
{
	char data[URBUS_FRAME_TEXT_SIZE];

	json_add_frame(object, "reply", reply, protocol != URBUS_PROTOCOL_CPXB);
	if (urbus_hex_format(reply->data, reply->length, data, sizeof(data)) >= 0)
		json_add_string(object, "data", data);

	if (status == URBUS_STATUS_EXCEPTION) {
		json_add_integer(object, "exception", reply->data[0]);
		json_add_string(object, "exception_name", urbus_exception_name(reply->data[0]));
	}
}
