/* SPDX-License-Identifier: GPL-2.0-only */
/* The processes of the race test. Each runs until it is killed. */
#ifndef STRESS_H
#define STRESS_H

#include <stdatomic.h>

#include "testlib.h"

#define USB_PORT	"ttyUSB0"
#define USB_FAR_END	"ttyUSB1"

/* Shared by all, to show that the races were really run. */
struct tally {
	atomic_long attaches;
	atomic_long answers;
	atomic_long wrong_answers;
	atomic_long refusals;
	atomic_long cut_off;
	atomic_long netlink_answers;
	atomic_long unloads;
	atomic_long unplugs;
	atomic_long kills;
	atomic_long failed_allocations;
};

extern struct tally *tally;

unsigned int chance(unsigned int limit);
/* On the debug kernel, makes this thread's @nth allocation from now fail; 0 for none. */
void fail_allocation(unsigned int nth);
/* Returns whether that allocation was reached. */
bool stop_failing(void);
/* Gives the responders of wires 0 and 1 the rows that use_buses() checks. */
void add_devices(void);

void use_buses(void);
void change_ports(void);
void change_settings(void);
void pester_netlink(void);
void unload_modules(void);
void unplug_adapter(void);
void echo_to_adapter(void);

#endif /* STRESS_H */
