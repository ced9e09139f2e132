// SPDX-License-Identifier: GPL-2.0-only
/* One allocation fails at a time, since the tty layer's own way out of a failure needs memory. */

#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "stress.h"

/* The kernel's countdown, or -1. It stays open, since opening it would allocate. */
static int countdown = -1;
static pid_t countdown_owner;
static bool counting;

void fail_allocation(unsigned int nth)
{
	if (countdown_owner != getpid()) {
		countdown_owner = getpid();
		countdown = open("/proc/thread-self/fail-nth", O_RDWR | O_CLOEXEC);
		if (countdown >= 0) {
			sysfs_set("/sys/kernel/debug/failslab/verbose", "0");
			sysfs_set("/sys/kernel/debug/failslab/ignore-gfp-wait", "0");
		}
	}

	counting = countdown >= 0 && nth;
	if (countdown >= 0 && dprintf(countdown, "%u", nth) < 0)
		err(1, "fail-nth");
}

bool stop_failing(void)
{
	char left[16] = "";
	bool reached = counting && pread(countdown, left, sizeof(left) - 1, 0) > 0 && *left == '0';

	fail_allocation(0);
	return reached;
}
