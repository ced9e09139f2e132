// SPDX-License-Identifier: GPL-2.0-only
/* The line discipline's own code says what is well formed, and what changes nothing. */
#include <urbus/modbus.h>

#include "protocol/modbus_functions.h"
#include "protocol/protocol.h"
#include "rules.h"

enum exception judge_request(const struct urbus_frame *request, bool read_only)
{
	struct urbus_wire wire;
	bool harmless;

	if (!request->function || request->function & MODBUS_EXCEPTION_BIT)
		return EXCEPTION_FUNCTION;

	/* Raw at first, because the standard judges the function before the data. */
	if (urbus_modbus_ops.encode_request(request, true, &wire))
		return EXCEPTION_VALUE;
	harmless = urbus_modbus_ops.resend(&wire) == URBUS_RESEND_SAFE;
	if (read_only && !harmless)
		return EXCEPTION_FUNCTION;
	if (urbus_modbus_ops.encode_request(request, false, &wire))
		return EXCEPTION_VALUE;

	/* Nobody answers a broadcast, so one that asks for data is a wrong unit identifier. */
	if (!request->address && (harmless || request->function == MODBUS_READ_FIFO ||
				  request->function == MODBUS_READ_WRITE_REGISTERS))
		return EXCEPTION_NO_PATH;
	return EXCEPTION_NONE;
}

enum exception judge_result(const struct urbus_record *result)
{
	if (result->flags & URBUS_RECORD_F_UNCONFIRMED)
		return EXCEPTION_NO_ANSWER;

	switch (result->status) {
	case URBUS_STATUS_OK:
	case URBUS_STATUS_EXCEPTION:
	case URBUS_STATUS_SENT:
		return EXCEPTION_NONE;
	case URBUS_STATUS_CONFLICT:
	case URBUS_STATUS_BUSY:
	case URBUS_STATUS_STALLED:
	case URBUS_STATUS_LISTEN_ONLY:
		return EXCEPTION_NO_PATH;
	default:
		return EXCEPTION_NO_ANSWER;
	}
}

void build_confirmation(const struct urbus_frame *write, struct urbus_frame *reply)
{
	*reply = *write;
	/* These two repeat only the address and the count. */
	if (write->function == MODBUS_WRITE_COILS || write->function == MODBUS_WRITE_REGISTERS)
		reply->length = 2 * sizeof(uint16_t);
}

bool build_echo_probe(const struct urbus_frame *write, struct urbus_frame *read)
{
	bool coil = write->function == MODBUS_WRITE_COIL;

	if (!coil && write->function != MODBUS_WRITE_REGISTER &&
	    write->function != MODBUS_MASK_WRITE_REGISTER)
		return false;

	/* This fails for a broadcast, which has no reply to mistake. */
	return !urbus_modbus_build_read(read, write->address,
					coil ? URBUS_MODBUS_COILS : URBUS_MODBUS_HOLDING_REGISTERS,
					urbus_be16(write->data), 1);
}
