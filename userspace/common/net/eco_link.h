/* SPDX-License-Identifier: GPL-2.0-only */
/* Eco-SICDV frames on a link, for the daemon and the simulator. */
#ifndef COMMON_ECO_LINK_H
#define COMMON_ECO_LINK_H

#include <urbus/eco.h>

#include "net/link.h"

static inline void link_send_eco_frame(struct link *link, const struct urbus_eco_frame *frame)
{
	uint8_t bytes[URBUS_ECO_MAX_FRAME];
	int length = urbus_eco_frame_write(frame, bytes);

	if (length > 0)
		link_send(link, bytes, length);
}

static inline void link_send_eco(struct link *link, const struct urbus_eco_message *message,
				 uint16_t seed)
{
	struct urbus_eco_frame frame;

	if (!urbus_eco_encode(message, seed, &frame))
		link_send_eco_frame(link, &frame);
}

#endif /* COMMON_ECO_LINK_H */
