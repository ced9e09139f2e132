// SPDX-License-Identifier: LGPL-2.1-or-later
/* Words for protocols and outcomes. */
#include <stdio.h>

#include <urbus/status.h>

#include "internal.h"

static const struct status_words {
	const char *name;
	const char *cause;
	const char *cure;
} statuses[] = {
	[URBUS_STATUS_OK] = { "ok", "the device answered", "" },
	[URBUS_STATUS_EXCEPTION] = {
		"exception", "the device refused the request",
		"check the function, register and value against its manual",
	},
	[URBUS_STATUS_SENT] = { "sent", "sent, and no reply is due", "" },
	[URBUS_STATUS_TIMEOUT] = {
		"timeout", "no reply came before the timeout",
		"check the device's address, power, wiring and speed, or allow it more time",
	},
	[URBUS_STATUS_NOISE] = {
		"noise", "bytes came that form no frame",
		"check the speed, the bias and termination resistors, and for swapped wires",
	},
	[URBUS_STATUS_FRAMING] = {
		"framing", "the port reported framing, parity or overrun errors",
		"give the port the device's speed, parity and stop bits",
	},
	[URBUS_STATUS_CHECKSUM] = {
		"checksum", "the reply was cut short or failed its checksum",
		"check the cable and its termination, and that no two devices share the address",
	},
	[URBUS_STATUS_INVALID] = {
		"invalid", "an intact reply came that cannot answer this request",
		"check the request against the device's manual, or send it as a raw request",
	},
	[URBUS_STATUS_CONFLICT] = {
		"conflict", "another master is using the bus",
		"stop that master, or make this port listen-only",
	},
	[URBUS_STATUS_BUSY] = {
		"busy", "not sent, because the wire never fell silent",
		"look for a device that transmits without end, missing bias or swapped wires",
	},
	[URBUS_STATUS_STALLED] = {
		"stalled", "the port did not transmit the whole frame",
		"check the adapter, and that flow control is off",
	},
	[URBUS_STATUS_LISTEN_ONLY] = {
		"listen-only", "not sent, because the bus is listen-only",
		"if this port may transmit, write 0 to its listen_only setting",
	},
	[URBUS_STATUS_DOUBTFUL] = {
		"doubtful", "a reply came, but it may answer an earlier request that timed out",
		"see whether the device acted before asking again; if it is slow, allow it more time",
	},
};

/* The cause of the first two goes on with the detail's value. */
static const struct status_words details[] = {
	[URBUS_DETAIL_OTHER_VALUE] = {
		"other-value", "the device did not take the value, and answered that it holds",
		"check the range and the steps that its manual gives for this register",
	},
	[URBUS_DETAIL_OTHER_ADDRESS] = {
		"other-address", "the reply came from another address,",
		"use that address: the device may answer to any, or may have just changed its own",
	},
	[URBUS_DETAIL_SWAPPED_CRC] = {
		"swapped-crc", "the reply's two CRC bytes are swapped",
		"the device sends them in the wrong order; look for a setting or newer firmware",
	},
};

static const struct status_words may_be_sent = {
	.cause = "the port holds the frame and cannot discard it, so it may still be sent",
	.cure = "check the adapter, and see whether the device acted before asking again",
};

static const struct status_words *words_for(unsigned int status)
{
	static const struct status_words unknown = {
		"unknown", "the driver reported a failure that this library does not know",
		"update liburbus",
	};

	return status < ARRAY_SIZE(statuses) ? &statuses[status] : &unknown;
}

const char *urbus_status_name(unsigned int status)
{
	return words_for(status)->name;
}

const char *urbus_status_cause(unsigned int status)
{
	return words_for(status)->cause;
}

const char *urbus_status_cure(unsigned int status)
{
	return words_for(status)->cure;
}

static const struct status_words *words_for_record(const struct urbus_record *record)
{
	if (record->flags & URBUS_RECORD_F_MAY_BE_SENT)
		return &may_be_sent;
	if (record->detail && record->detail < ARRAY_SIZE(details))
		return &details[record->detail];
	return words_for(record->status);
}

const char *urbus_record_cause(const struct urbus_record *record, char text[URBUS_CAUSE_SIZE])
{
	const struct status_words *words = words_for_record(record);
	unsigned int value = record->detail_value;
	int digits = words == &details[URBUS_DETAIL_OTHER_VALUE] ||
		     record->frame.flags & URBUS_FRAME_WIDE ? 4 : 2;

	if (words != &details[URBUS_DETAIL_OTHER_VALUE] &&
	    words != &details[URBUS_DETAIL_OTHER_ADDRESS])
		return words->cause;
	snprintf(text, URBUS_CAUSE_SIZE, "%s %u (0x%0*x)", words->cause, value, digits, value);
	return text;
}

const char *urbus_record_cure(const struct urbus_record *record)
{
	return words_for_record(record)->cure;
}

const char *urbus_detail_name(unsigned int detail)
{
	if (!detail)
		return "none";
	return detail < ARRAY_SIZE(details) ? details[detail].name : "unknown";
}

const char *urbus_protocol_name(unsigned int protocol)
{
	static const char *const names[] = {
		[URBUS_PROTOCOL_CPXB] = "cpxb",
		[URBUS_PROTOCOL_MODBUS] = "modbus",
	};

	return name_in(names, ARRAY_SIZE(names), protocol, "unknown");
}

const char *urbus_exception_name(unsigned int code)
{
	static const char *const names[] = {
		[0x01] = "illegal function",
		[0x02] = "illegal data address",
		[0x03] = "illegal data value",
		[0x04] = "device failure",
		[0x05] = "accepted, still working",
		[0x06] = "device busy",
		[0x07] = "negative acknowledge",
		[0x08] = "memory parity error",
		[0x0a] = "gateway path unavailable",
		[0x0b] = "no reply behind the gateway",
	};

	return name_in(names, ARRAY_SIZE(names), code, "not a standard code");
}
