/* SPDX-License-Identifier: GPL-2.0-only */
/* Modbus TCP's framing: the MBAP header and what follows it. These functions are pure. */
#ifndef MBTCP_MBAP_H
#define MBTCP_MBAP_H

#include <stddef.h>
#include <stdint.h>

#include <linux/urbus.h>

#define MBAP_MAX_SIZE	260

enum mbap_outcome {
	MBAP_WHOLE,
	MBAP_PARTIAL,
	MBAP_BAD_PROTOCOL,
	MBAP_BAD_LENGTH,
};

/* The frame's address is the unit identifier. */
struct mbap_message {
	uint16_t transaction;
	struct urbus_frame frame;
};

/* Looks at the start of @bytes. Only MBAP_WHOLE sets @message, and @used to its size. */
enum mbap_outcome mbap_parse(const uint8_t *bytes, size_t length, struct mbap_message *message,
			     size_t *used);
/* Returns the size, or 0 if the frame is too long for Modbus. */
size_t mbap_build(uint16_t transaction, const struct urbus_frame *frame,
		  uint8_t bytes[MBAP_MAX_SIZE]);

#endif /* MBTCP_MBAP_H */
