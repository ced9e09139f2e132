// SPDX-License-Identifier: GPL-2.0-only
/* Measuring and loading the guest's one CPU. */

#include <err.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "bench.h"

#define SPIN_INSTRUCTIONS	500
#define CALIBRATION_SPINS	2000
#define STRING(x)		#x
#define REPEAT(count, code)	".rept " STRING(count) "\n" code "\n.endr"

/* The emulator counts no-ops without having to run them; to the scheduler they are work. */
static inline void spin(void)
{
	__asm__ volatile(REPEAT(SPIN_INSTRUCTIONS, "nop"));
}

void require_counted_clock(void)
{
	long long expected_ns = (long long)CALIBRATION_SPINS * SPIN_INSTRUCTIONS;
	long long taken_ns = now_ns();

	for (int i = 0; i < CALIBRATION_SPINS; i++)
		spin();
	taken_ns = now_ns() - taken_ns;

	if (sysconf(_SC_NPROCESSORS_ONLN) != 1 || taken_ns < expected_ns)
		errx(1, "this needs the VM's instruction-counted clock; run: make bench B=bus");
}

static void continue_in_child(void)
{
	pid_t child = fork();

	if (child < 0)
		err(1, "fork");
	if (child)
		exit(reap(child));
}

/* As a login or a service has. Its leader stays behind, or a port would become its terminal. */
void enter_own_session(void)
{
	continue_in_child();
	if (setsid() < 0)
		err(1, "setsid");
	continue_in_child();
}

pid_t busy_loop_start(void)
{
	pid_t loop = fork();

	if (loop < 0)
		err(1, "fork");
	if (loop)
		return loop;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	for (;;)
		spin();
}

void busy_loop_stop(pid_t loop)
{
	kill(loop, SIGKILL);
	if (reap(loop) != 128 + SIGKILL)
		errx(1, "a busy loop ended early");
}

/* Time out of the idle loop, interrupts included. Only this file has it in nanoseconds. */
static long long busy_ns(void)
{
	FILE *timers = fopen("/proc/timer_list", "re");
	long long idle_ns = 0;
	char line[256];

	if (!timers)
		err(1, "/proc/timer_list");
	while (fgets(line, sizeof(line), timers)) {
		if (strstr(line, "_sleeptime") && strchr(line, ':'))
			idle_ns += strtoll(strchr(line, ':') + 1, NULL, 10);
	}
	fclose(timers);
	if (!idle_ns)
		errx(1, "/proc/timer_list has no idle time");
	return now_ns() - idle_ns;
}

static long long thread_sleeps(void)
{
	struct rusage usage;

	if (getrusage(RUSAGE_THREAD, &usage))
		err(1, "getrusage");
	return usage.ru_nvcsw;
}

static bool has_cpu_to_itself(const struct lane *lane)
{
	const struct conditions *conditions = &lane->scenario->conditions;

	return conditions->buses == 1 && !conditions->busy_loops && !conditions->busy_services &&
	       !conditions->traced;
}

void meter_start(struct lane *lane)
{
	if (has_cpu_to_itself(lane)) {
		long long first = busy_ns(), second = busy_ns();

		/* The closing reading will cost as much as this one did. */
		lane->cost.cpu_ns = -second - (second - first);
	}
	lane->cost.wakeups = -thread_sleeps();
}

void meter_stop(struct lane *lane, long long exchanges)
{
	lane->cost.wakeups += thread_sleeps();
	if (has_cpu_to_itself(lane))
		lane->cost.cpu_ns += busy_ns();
	lane->cost.exchanges = exchanges;
}
