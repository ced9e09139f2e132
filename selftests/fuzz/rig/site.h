/* SPDX-License-Identifier: GPL-2.0-only */
/* urbusd in the rig's world, on a real store, with a control client that checks all it is told. */
#ifndef FUZZ_SITE_H
#define FUZZ_SITE_H

#include "rig/world.h"

#define CONFIGS	3
#define KEEP_ALL "[daemon]\nretention = off\nevent_retention = off\n"

/**
 * struct site - a target that runs the daemon
 * @scene: its peers; see site_act()
 * @configs: the first is in force at the start
 * @check: may be NULL; judges the store when all has settled
 */
struct site {
	struct scene scene;
	const char *configs[CONFIGS];
	void (*check)(void);
};

/* site.c */
/* Each input starts with an empty store. */
void fuzz_site(struct site *site, const uint8_t *data, size_t size);
/* A scene's act() passes on the steps that are not its own. */
void site_act(char letter, struct bytes step);
int64_t query_number(const char *sql);
/* Since the start of the input. */
extern unsigned int good_commits;

/* client.c */
extern struct peer control_peer;
void client_write(struct bytes text);
void client_call(struct bytes method_and_params);
/* Lets time pass until every request has had its one answer. */
void client_await_answers(void);
void client_leave(void);

#endif /* FUZZ_SITE_H */
