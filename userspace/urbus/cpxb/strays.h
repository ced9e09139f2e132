/* SPDX-License-Identifier: GPL-2.0-only */
/* What a CPXB bus hears beside the replies that it waits for. */
#ifndef COMMAND_CPXB_STRAYS_H
#define COMMAND_CPXB_STRAYS_H

#include <stdbool.h>
#include <stdint.h>

#include <urbus/urbus.h>

/* Bytes that were no answer to the request in progress. */
struct stray {
	int64_t time_ns;
	/* They are an intact reply to get-type-and-version, which is in @identity. */
	bool is_identity;
	struct urbus_frame identity;
};

/* Starts to listen, if that is possible. Sends nothing, and says nothing. */
void strays_watch(const struct urbus_bus *bus);
bool strays_are_watched(void);

/* The bus keeps only its latest traffic, so a long job calls one of these often. */
bool strays_next(struct stray *stray);
void strays_drain(void);

/*
 * Whether two devices seem to share @address: each of the last @requests to it brought a
 * garbled or a second reply, and nothing shows the wire itself to be at fault.
 */
bool strays_show_duplicate(unsigned int address, unsigned int requests);

#endif /* COMMAND_CPXB_STRAYS_H */
