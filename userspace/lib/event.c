// SPDX-License-Identifier: LGPL-2.1-or-later
/* One netlink event. */
#include <errno.h>

#include "genl.h"
#include "internal.h"

static uint32_t count_of(const struct nlattr *attribute)
{
	return attribute ? nla_get_u32(attribute) : 0;
}

static void decode_frame(struct nlattr **attributes, enum urbus_genl_attribute data,
			 struct urbus_frame *frame)
{
	frame->address = nla_get_u16(attributes[URBUS_ATTR_ADDRESS]);
	frame->function = nla_get_u8(attributes[URBUS_ATTR_FUNCTION]);
	frame->flags = attributes[URBUS_ATTR_WIDE] ? URBUS_FRAME_WIDE : 0;
	if (attributes[data])
		frame->length = nla_memcpy(frame->data, attributes[data], sizeof(frame->data));
}

static void decode_exchange(struct nlattr **attributes, struct urbus_event *event)
{
	event->has_request = true;
	decode_frame(attributes, URBUS_ATTR_REQUEST, &event->request);
	if (event->bus.protocol == URBUS_PROTOCOL_MODBUS)
		event->request.function &= ~MODBUS_EXCEPTION_BIT;

	event->has_reply = attributes[URBUS_ATTR_DATA] && (event->status == URBUS_STATUS_OK ||
							   event->status == URBUS_STATUS_EXCEPTION);
	decode_frame(attributes, URBUS_ATTR_DATA, &event->reply);
	if (event->status == URBUS_STATUS_EXCEPTION)
		event->reply.function |= MODBUS_EXCEPTION_BIT;
}

int event_decode(struct nlmsghdr *message, struct urbus_event *event)
{
	struct nlattr *attributes[__URBUS_ATTR_COUNT];

	if (family_parse(message, attributes) || !attributes[URBUS_ATTR_TIMESTAMP])
		return -EBADMSG;

	*event = (struct urbus_event){
		.type = genlmsg_hdr(message)->cmd,
		.timestamp_ns = nla_get_u64(attributes[URBUS_ATTR_TIMESTAMP]),
		.status = -ENODATA,
		.suppressed = count_of(attributes[URBUS_ATTR_SUPPRESSED]),
		.lost = count_of(attributes[URBUS_ATTR_LOST]),
	};
	if (summary_decode(attributes, &event->bus))
		return -EBADMSG;
	if (attributes[URBUS_ATTR_STATUS])
		event->status = nla_get_u8(attributes[URBUS_ATTR_STATUS]);
	if (attributes[URBUS_ATTR_ADDRESS] && attributes[URBUS_ATTR_FUNCTION])
		decode_exchange(attributes, event);
	return 0;
}

enum urbus_genl_command urbus_event_type(const struct urbus_event *event)
{
	return event->type;
}

const char *urbus_event_type_name(unsigned int type)
{
	static const char *const names[] = {
		[URBUS_CMD_BUS_ADDED] = "bus-added",
		[URBUS_CMD_BUS_REMOVED] = "bus-removed",
		[URBUS_CMD_DEVICE_UP] = "device-up",
		[URBUS_CMD_DEVICE_DOWN] = "device-down",
		[URBUS_CMD_VALUE_CHANGED] = "value-changed",
		[URBUS_CMD_ERROR] = "error",
	};

	return name_in(names, ARRAY_SIZE(names), type, "unknown");
}

const struct urbus_summary *urbus_event_bus(const struct urbus_event *event)
{
	return &event->bus;
}

uint64_t urbus_event_timestamp_ns(const struct urbus_event *event)
{
	return event->timestamp_ns;
}

int urbus_event_status(const struct urbus_event *event)
{
	return event->status;
}

const struct urbus_frame *urbus_event_request(const struct urbus_event *event)
{
	return event->has_request ? &event->request : NULL;
}

const struct urbus_frame *urbus_event_reply(const struct urbus_event *event)
{
	return event->has_reply ? &event->reply : NULL;
}

unsigned int urbus_event_suppressed(const struct urbus_event *event)
{
	return event->suppressed;
}

unsigned int urbus_event_lost(const struct urbus_event *event)
{
	return event->lost;
}
