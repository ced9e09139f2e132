/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * TCP listeners, known by their address. They are bound before they are put to
 * use, so that a reload can fail whole, and they keep their links across one.
 */
#ifndef COMMON_LISTENER_H
#define COMMON_LISTENER_H

#include "net/link.h"

/**
 * struct listener_policy - who may connect, and what becomes of them
 * @ops: for each link
 * @owner: for each link; a listener whose owner or ops change drops its links
 * @allow: must last until the next listeners_sweep() but one
 * @max_connections: more are closed at once
 * @max_output: for each link
 * @identify_ms: each link's first deadline, which its user is to lift; 0 for none
 */
struct listener_policy {
	const struct link_ops *ops;
	void *owner;
	const struct allowlist *allow;
	unsigned int max_connections;
	size_t max_output;
	int64_t identify_ms;
};

/* Returns 0, also if it is bound already, or a libuv error. */
int listener_bind(const struct address *address);
/* Puts a bound address to use, or renews that. Links that are no longer allowed are closed. */
void listener_serve(const struct address *address, const struct listener_policy *policy);
/* Closes, with their links, the listeners that were not served since the last sweep. */
void listeners_sweep(void);
/* Closes those that were bound and never served. */
void listeners_abandon(void);

struct listener_counts {
	unsigned int connections;
	uint64_t not_allowed;
	uint64_t over_limit;
};

void listeners_visit(void (*visit)(const struct address *address,
				   const struct listener_counts *counts, void *context),
		     void *context);

/* For link.c. */
void listener_forget(struct link *link);

#endif /* COMMON_LISTENER_H */
