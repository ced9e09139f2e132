/* SPDX-License-Identifier: GPL-2.0-only */
/* The processes of the race test. Each runs until it is killed. */
#ifndef STRESS_H
#define STRESS_H

#include <stdatomic.h>

#include "testlib.h"

/* Shared by all, to show that the races were really run. */
struct tally {
	atomic_long attaches;
	atomic_long answers;
	atomic_long wrong_answers;
	atomic_long refusals;
	atomic_long cut_off;
	atomic_long netlink_answers;
	atomic_long unloads;
};

extern struct tally *tally;

unsigned int chance(unsigned int limit);
/* If failures are wanted, makes this process's @nth allocation from now fail; 0 for none. */
void fail_allocation(unsigned int nth);
/* Gives the responders of wires 0 and 1 the rows that use_buses() checks. */
void add_devices(void);

void use_buses(void);
void change_ports(void);
void change_settings(void);
void pester_netlink(void);
void unload_modules(void);

#endif /* STRESS_H */
