/* SPDX-License-Identifier: GPL-2.0-only */
/* Which requests reach the wire, and which exception stands for each failure. */
#ifndef MBTCP_RULES_H
#define MBTCP_RULES_H

#include <stdbool.h>

#include <linux/urbus.h>

enum exception {
	EXCEPTION_NONE		= 0x00,
	EXCEPTION_FUNCTION	= 0x01,
	EXCEPTION_VALUE		= 0x03,
	EXCEPTION_BUSY		= 0x06,
	EXCEPTION_NO_PATH	= 0x0a,
	EXCEPTION_NO_ANSWER	= 0x0b,
};

enum exception judge_request(const struct urbus_frame *request, bool read_only);
/* EXCEPTION_NONE if the device answered, even by refusing, or if no answer is due. */
enum exception judge_result(const struct urbus_record *result);
/* The reply that a device would have given to a broadcast @write. */
void build_confirmation(const struct urbus_frame *write, struct urbus_frame *reply);
/* If an echo of @write would pass for its reply, makes a @read of the same item. */
bool build_echo_probe(const struct urbus_frame *write, struct urbus_frame *read);

#endif /* MBTCP_RULES_H */
