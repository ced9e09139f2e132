// SPDX-License-Identifier: GPL-2.0-only
/* The sections of the bus benchmark, and their targets. Arguments name the sections to run. */

#include <err.h>
#include <math.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/utsname.h>

#include "../report.h"
#include "bench.h"
#include "latency.h"

#define COUNT(array)	(sizeof(array) / sizeof((array)[0]))
#define IDLE_SHARE	99.8
#define LOADED_SHARE	98.0
#define FIFO_SHARE	97.5
#define CPU_SHARE	50.0
#define AUTOGROUP	"/proc/sys/kernel/sched_autogroup_enabled"
#define SCHED_FEATURES	"/sys/kernel/debug/sched/features"

enum contender {
	MODBUS_BLOCKING,
	MODBUS_POLLING,
	LIBMODBUS_PLAIN,
	LIBMODBUS_SLEEPING,
	LIBMODBUS_REALTIME,
	CPXB_BLOCKING,
	CPXB_POLLING,
	CONTENDERS
};

static const struct scenario contenders[CONTENDERS] = {
	[MODBUS_BLOCKING]	= { .workload = &modbus_reads, .master = &urbus_blocking },
	[MODBUS_POLLING]	= { .workload = &modbus_reads, .master = &urbus_polling },
	[LIBMODBUS_PLAIN]	= { .workload = &modbus_reads, .master = &libmodbus_plain },
	[LIBMODBUS_SLEEPING]	= { .workload = &modbus_reads, .master = &libmodbus_sleeping },
	[LIBMODBUS_REALTIME]	= { .workload = &modbus_reads, .master = &libmodbus_realtime },
	[CPXB_BLOCKING]		= { .workload = &cpxb_sweep, .master = &urbus_blocking },
	[CPXB_POLLING]		= { .workload = &cpxb_sweep, .master = &urbus_polling },
};

/* The least by which any urbus run's shortest silence exceeded the required one. */
static double silence_margin_ns = INFINITY;

static const char *name_of(enum contender who)
{
	return text("%s: %s", contenders[who].workload->name, contenders[who].master->name);
}

static void print_heading(const char *title)
{
	printf("\n%-38s %10s %18s %9s %13s\n", title, "% of limit", "least silence, us", "wake-ups",
	       "instructions");
}

static struct result measure(enum contender who, struct conditions conditions)
{
	struct scenario scenario = contenders[who];
	struct result result;
	double margin_ns;

	scenario.conditions = conditions;
	result = scenario_run(&scenario);
	margin_ns = result.shortest_silence_ns - scenario.workload->silence_ns;
	if (scenario.master->uses_urbus)
		silence_margin_ns = fmin(silence_margin_ns, margin_ns);

	if (!conditions.traced)
		printf("%-38s %10.2f %18s %9.2f %13s\n", name_of(who), result.share,
		       text("%s%.1f", margin_ns < 0 ? "too short: " : "",
			    result.shortest_silence_ns / NS_PER_US),
		       result.wakeups, result.cpu_ns > 0 ? text("%.0f", result.cpu_ns) : "-");
	return result;
}

static struct result measure_share(enum contender who, struct conditions conditions,
				   const char *section, double least)
{
	struct result result = measure(who, conditions);

	if (contenders[who].master->uses_urbus)
		target_at_least(text("Share, %s, %s", section, name_of(who)), result.share,
				least, "%");
	return result;
}

static void section_idle(void)
{
	struct conditions conditions = { .exchanges = 250, .buses = 1 };
	struct result results[CONTENDERS];

	print_heading("Idle");
	for (enum contender who = 0; who < CONTENDERS; who++)
		results[who] = measure_share(who, conditions, "idle", IDLE_SHARE);

	for (enum contender who = 0; who < CONTENDERS; who++) {
		if (contenders[who].master->uses_urbus)
			target_at_most(text("Wake-ups, %s", name_of(who)), results[who].wakeups,
				       contenders[who].master == &urbus_blocking, "");
	}
	for (enum contender who = MODBUS_BLOCKING; who <= MODBUS_POLLING; who++)
		target_at_most(text("CPU against libmodbus, %s", name_of(who)),
			       100 * results[who].cpu_ns / results[LIBMODBUS_PLAIN].cpu_ns,
			       CPU_SHARE, "%");
}

static void section_loaded(void)
{
	struct conditions conditions = { .exchanges = 500, .buses = 1, .busy_loops = 4 };

	print_heading("Beside four busy loops in one session");
	for (enum contender who = 0; who < CONTENDERS; who++)
		measure_share(who, conditions, "loaded", LOADED_SHARE);
}

/*
 * The scheduler weighs a session's tasks as one. Without that, Linux 6.12 lets a loop run on to
 * the next tick while the tty layer's worker waits with the reply, whoever the master is.
 */
static void section_ungrouped(void)
{
	struct conditions conditions = { .exchanges = 250, .buses = 1, .busy_loops = 4 };
	struct conditions idle = { .exchanges = 100, .buses = 1 };

	sysfs_set(AUTOGROUP, "0");
	print_heading("Idle, ungrouped (no target)");
	measure(MODBUS_BLOCKING, idle);
	measure(LIBMODBUS_PLAIN, idle);

	print_heading("Four busy loops, ungrouped (no target)");
	for (enum contender who = 0; who < CONTENDERS; who++)
		measure(who, conditions);

	/* Linux 6.1 has no such rule. */
	if (strstr(sysfs_get(SCHED_FEATURES), "RUN_TO_PARITY")) {
		sysfs_set(SCHED_FEATURES, "NO_RUN_TO_PARITY");
		print_heading("Ungrouped, with NO_RUN_TO_PARITY");
		for (enum contender who = 0; who < CONTENDERS; who++)
			measure_share(who, conditions, "ungrouped and tuned", LOADED_SHARE);
		sysfs_set(SCHED_FEATURES, "RUN_TO_PARITY");
	}
	sysfs_set(AUTOGROUP, "1");
}

/* That port holds a reply's last byte for four characters, and so allows no more than 98 %. */
static void section_fifo(void)
{
	struct conditions conditions = { .exchanges = 100, .buses = 1, .rx_trigger = 8 };

	print_heading("Idle, with an 8-byte FIFO");
	for (enum contender who = MODBUS_BLOCKING; who <= LIBMODBUS_REALTIME; who++)
		measure_share(who, conditions, "8-byte FIFO", FIFO_SHARE);
}

/* For tools/bench/services, which has the busy services running. */
static void section_services(void)
{
	struct conditions conditions = { .exchanges = 250, .buses = 1, .busy_services = true };

	print_heading("Beside four busy services");
	for (enum contender who = 0; who < CONTENDERS; who++)
		if (contenders[who].master->uses_urbus)
			measure_share(who, conditions, "busy services", LOADED_SHARE);
}

static void section_bare_services(void)
{
	struct conditions conditions = { .exchanges = 250, .buses = 1, .busy_services = true };

	print_heading("Beside four busy services (no target)");
	measure(MODBUS_BLOCKING, conditions);
	measure(MODBUS_POLLING, conditions);
}

static void section_many(void)
{
	struct conditions conditions = { .exchanges = 50, .buses = MAX_BUSES };

	print_heading("The worst of 32 buses at once");
	measure_share(MODBUS_BLOCKING, conditions, "32 buses", IDLE_SHARE);
	measure_share(MODBUS_POLLING, conditions, "32 buses", IDLE_SHARE);
	measure(LIBMODBUS_SLEEPING, conditions);
}

static void section_allocations(void)
{
	struct conditions conditions = { .exchanges = 50, .buses = 1, .traced = true };
	struct allocations count;

	allocations_prepare();
	measure(MODBUS_BLOCKING, conditions);
	measure(MODBUS_POLLING, conditions);
	measure(CPXB_BLOCKING, conditions);
	measure(CPXB_POLLING, conditions);
	count = allocations_count();

	printf("\nAllocations: %u while receiving, %u while taking requests\n", count.receiving,
	       count.submitting);
	if (!count.submitting)
		errx(1, "the trace missed the allocations that are known to happen");
	target_at_most("Allocations on the receive path", count.receiving, 0, "");
}

static void section_latency(void)
{
	double longest_us = 0;

	printf("\n%-48s %10s %10s\n", "Longest wait of a real-time task, us", "modbus", "cpxb");
	for (unsigned int load = 0; latency_load_name(load); load++) {
		double modbus_us = (double)latency_under(load, URBUS_LDISC_MODBUS) / NS_PER_US;
		double cpxb_us = (double)latency_under(load, URBUS_LDISC_CPXB) / NS_PER_US;

		printf("%-48s %10.0f %10.0f\n", latency_load_name(load), modbus_us, cpxb_us);
		longest_us = fmax(longest_us, fmax(modbus_us, cpxb_us));
	}
	target_at_most("Longest wait of a real-time task", longest_us,
		       (double)LATENCY_LIMIT_NS / NS_PER_US, "us");
}

static const struct section {
	const char *name;
	void (*run)(void);
	bool needs_systemd;
} sections[] = {
	{ "idle", section_idle, false },
	{ "loaded", section_loaded, false },
	{ "ungrouped", section_ungrouped, false },
	{ "fifo", section_fifo, false },
	{ "many", section_many, false },
	{ "allocations", section_allocations, false },
	{ "latency", section_latency, false },
	{ "services", section_services, true },
	{ "bare-services", section_bare_services, true },
};

static const struct section *section_named(const char *name)
{
	for (size_t i = 0; i < COUNT(sections); i++) {
		if (!strcmp(sections[i].name, name))
			return &sections[i];
	}
	errx(2, "no section '%s'; try idle, loaded, ungrouped, fifo, many, allocations or latency",
	     name);
}

int main(int argc, char **argv)
{
	struct utsname system;
	bool in_service = false;

	if (argc == 2 && !strcmp(argv[1], "--busy"))
		return reap(busy_loop_start());
	for (int i = 1; i < argc; i++)
		in_service |= section_named(argv[i])->needs_systemd;
	if (!in_service) {
		require_counted_clock();
		enter_own_session();
	}
	if (!in_service &&
	    shell(text("rmmod rs485_sim && modprobe rs485_sim wires=%d ports=1", MAX_BUSES)))
		errx(1, "cannot load rs485_sim with %d wires", MAX_BUSES);
	/* A page fault would wait for the host. */
	if (mlockall(MCL_CURRENT) || uname(&system))
		err(1, "preparing");

	setlinebuf(stdout);
	printf("Linux %s, libmodbus %u.%u.%u, simulated wires and devices at %d 8N1\n",
	       system.release, libmodbus_version_major, libmodbus_version_minor,
	       libmodbus_version_micro, BAUD);

	for (int i = 1; i < argc; i++)
		section_named(argv[i])->run();
	for (size_t i = 0; argc == 1 && i < COUNT(sections); i++)
		if (!sections[i].needs_systemd)
			sections[i].run();

	target_at_least("Shortest silence of any urbus run, over the required",
			silence_margin_ns / NS_PER_US, 0, "us");
	return report_targets();
}
