// SPDX-License-Identifier: GPL-2.0-only
#include "protocol/protocol.h"
#include "rules.h"

static const struct urbus_protocol_ops *rules_of(enum urbus_protocol protocol)
{
	switch (protocol) {
	case URBUS_PROTOCOL_CPXB:
		return &urbus_cpxb_ops;
	case URBUS_PROTOCOL_MODBUS:
		return &urbus_modbus_ops;
	default:
		return NULL;
	}
}

int check_request(enum urbus_protocol protocol, const struct urbus_request *request)
{
	const struct urbus_protocol_ops *rules = rules_of(protocol);
	struct urbus_wire wire;

	if (!rules)
		return 0;
	return rules->encode_request(&request->frame, request->flags & URBUS_REQUEST_RAW, &wire);
}

bool lacks_repeatable(enum urbus_protocol protocol, const struct urbus_request *request)
{
	const struct urbus_protocol_ops *rules = rules_of(protocol);
	struct urbus_wire wire;

	return rules && !(request->flags & URBUS_REQUEST_REPEATABLE) &&
	       !rules->encode_request(&request->frame, true, &wire) &&
	       rules->resend(&wire) == URBUS_RESEND_IF_TOLD;
}
