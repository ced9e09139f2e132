/* SPDX-License-Identifier: GPL-2.0-only */
/* Frame traces. Each is a control client's, and ends with its connection. */
#ifndef URBUSD_TRACE_H
#define URBUSD_TRACE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "net/address.h"

#define TRACE_NO_DEVICE	(-1)

struct client;

/**
 * struct trace_source - where frames come from or go to
 * @kind: of the section that has the wire or the port: "eco", "indra" or "bus"
 * @name: of that section
 * @device: its number, or TRACE_NO_DEVICE. Frames of no known device are in every trace of their
 *	section, since they may be the very ones that are sought.
 * @peer: the other end of a TCP link, or NULL
 */
struct trace_source {
	const char *kind, *name;
	int device;
	const struct address *peer;
};

bool trace_is_on(const char *kind, const char *name);

/* @what is "in", "out", "refused" or "link", and @note may be NULL. */
void trace_frame(const struct trace_source *source, const char *what, const uint8_t *bytes,
		 size_t length, const char *note);

/**
 * struct refusals - follows a framer through one read; start with @source and @is_logged set
 * @source: of the bytes
 * @is_logged: whether the link's first refusal has been logged. Later ones are debug messages.
 * @explained: bytes still to be dropped that belong to the last refused frame
 * @noise: bytes in a row that begin no frame
 * @noise_length: of those
 */
struct refusals {
	struct trace_source source;
	bool *is_logged;
	size_t explained;
	uint8_t noise[64];
	size_t noise_length;
};

/* The callback for liburbus's framers. */
void trace_refusal(void *refusals, const uint8_t *bytes, size_t length, const char *why);
/* Call before a good frame is taken, and at the end of the read. */
void trace_flush_noise(struct refusals *refusals);

void trace_end(struct client *client);

#endif /* URBUSD_TRACE_H */
