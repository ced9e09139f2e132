/* SPDX-License-Identifier: GPL-2.0-only */
/* The inputs and poll lists that cost a bus most, and how long they hold up a real-time task. */
#ifndef LATENCY_H
#define LATENCY_H

#define LATENCY_LIMIT_NS	500000LL

/* NULL past the last. */
const char *latency_load_name(unsigned int load);
/* The longest time for which a SCHED_FIFO task that wants to run every 50 us did not. */
long long latency_under(unsigned int load, int ldisc);

#endif /* LATENCY_H */
