// SPDX-License-Identifier: GPL-2.0-only
/* Traces every slab, page and per-CPU allocation in the kernel, with its stack. */

#include <err.h>
#include <stdio.h>
#include <string.h>

#include "bench.h"

static void enable_events(const char *value)
{
	sysfs_set(TRACING "events/kmem/kmalloc/enable", value);
	sysfs_set(TRACING "events/kmem/kmem_cache_alloc/enable", value);
	sysfs_set(TRACING "events/kmem/mm_page_alloc/enable", value);
	sysfs_set(TRACING "events/percpu/percpu_alloc_percpu/enable", value);
}

void allocations_trace(bool on)
{
	sysfs_set(TRACING "tracing_on", on ? "1" : "0");
}

void allocations_prepare(void)
{
	allocations_trace(false);
	sysfs_set(TRACING "options/stacktrace", "1");
	enable_events("1");
}

struct allocations allocations_count(void)
{
	struct allocations count = {};
	char line[512];
	FILE *trace;

	enable_events("0");
	if (!strstr(sysfs_get(TRACING "per_cpu/cpu0/stats"), "\noverrun: 0\n"))
		errx(1, "the trace buffer overflowed");

	trace = fopen(TRACING "trace", "re");
	if (!trace)
		err(1, "opening the trace");
	while (fgets(line, sizeof(line), trace)) {
		/* All that a received byte sets off runs under one of these two. */
		count.receiving += strstr(line, "=> flush_to_ldisc") ||
				   strstr(line, "=> urbus_bus_timer");
		count.submitting += !!strstr(line, "=> urbus_job_create");
	}
	fclose(trace);
	return count;
}
