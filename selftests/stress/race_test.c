// SPDX-License-Identifier: GPL-2.0-only
/*
 * Attaching and detaching race with traffic, clients that are killed, settings,
 * netlink and module unloads. The VM fails the test on any kernel warning.
 *
 * STRESS_CYCLES sets the number of attaches. STRESS_FAILING=1 makes some of the
 * clients' and attachers' allocations fail, and needs the debug kernel.
 */
// selftest: real-clock
// selftest-allow-log: Falling back ldisc for|bytes leftover after parsing|callbacks suppressed
// selftest-allow-log: Unknown symbol urbus_discipline_|kobject_add_internal failed.*error: -12

#include <fcntl.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <kselftest_harness.h>

#include "stress.h"

#define CLIENTS		4
#define ATTACHERS	3
#define A_DAY		86400

struct tally *tally;

static long setting(const char *name, long fallback)
{
	const char *value = getenv(name);

	return value ? strtol(value, NULL, 10) : fallback;
}

/* One at a time, since the tty layer's own way out of a failure must find memory. */
void fail_allocation(unsigned int nth)
{
	if (!setting("STRESS_FAILING", 0))
		return;
	/* Opening the file allocates too. */
	while (try_sysfs_set("/proc/self/fail-nth", text("%u", nth)) == ENOMEM)
		;
}

static pid_t start(void (*work)(void))
{
	unsigned int seed = random();
	pid_t child = fork();

	if (!child) {
		srandom(seed);
		work();
		_exit(0);
	}
	return child;
}

static void end(pid_t child)
{
	kill(child, SIGKILL);
	reap(child);
}

/* One attach, ended in one of the ways there are. Returns whether the attach worked. */
static bool attach_once(int wire)
{
	char port[URBUS_NAME_SIZE];
	int master = wire < 0 ? pty_open(port) : -1, tty, error;

	if (wire >= 0)
		snprintf(port, sizeof(port), "ttyRS%da", wire);
	tty = open(text("/dev/%s", port), O_RDWR | O_NOCTTY | O_NONBLOCK);

	fail_allocation(chance(4) ? 0 : chance(80));
	error = tty < 0 ? EIO :
			  try_set_ldisc(tty, chance(2) ? URBUS_LDISC_CPXB : URBUS_LDISC_MODBUS);
	fail_allocation(0);

	if (master >= 0 && chance(2) && write(master, text("%0200d", 1), 200) < 0)
		tally->refusals++;
	sleep_us(chance(8) ? chance(5000) : chance(400000));

	if (!chance(3))
		ioctl(tty, TIOCVHANGUP);
	else if (!chance(3))
		try_set_ldisc(tty, 0);
	else if (master >= 0 && chance(2))
		dup2(tty, master);
	close(tty);
	close(master);
	return !error;
}

static int next_wire = -1;

static void attach_many(void)
{
	while (tally->attaches < setting("STRESS_CYCLES", 300))
		tally->attaches += attach_once(next_wire);
}

FIXTURE(race) {
};

FIXTURE_SETUP(race)
{
	tally = mmap(NULL, sizeof(*tally), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1,
		     0);
	ASSERT_NE(MAP_FAILED, tally);
	add_devices();

	if (setting("STRESS_FAILING", 0)) {
		sysfs_set("/sys/kernel/debug/failslab/verbose", "0");
		sysfs_set("/sys/kernel/debug/failslab/ignore-gfp-wait", "0");
	}
}

FIXTURE_TEARDOWN(race)
{
}

TEST_F_TIMEOUT(race, everything_at_once, A_DAY)
{
	void (*const meddling[])(void) = {
		change_ports, change_settings, pester_netlink, unload_modules
	};
	pid_t meddlers[ARRAY_SIZE(meddling)], clients[CLIENTS], attachers[ATTACHERS];
	int status;

	for (size_t i = 0; i < ARRAY_SIZE(meddling); i++)
		meddlers[i] = start(meddling[i]);
	for (int i = 0; i < CLIENTS; i++)
		clients[i] = start(use_buses);
	for (int i = 0; i < ATTACHERS; i++, next_wire++)
		attachers[i] = start(attach_many);

	for (int i = 0; i < ATTACHERS; i++) {
		while (!waitpid(attachers[i], &status, WNOHANG)) {
			int victim = chance(CLIENTS);

			sleep_us(chance(500000));
			end(clients[victim]);
			clients[victim] = start(use_buses);
		}
		EXPECT_EQ(0, status);
	}

	for (int i = 0; i < CLIENTS; i++)
		end(clients[i]);
	for (size_t i = 0; i < ARRAY_SIZE(meddling); i++)
		end(meddlers[i]);

	TH_LOG("%ld answers, %ld refusals, %ld calls cut off, %ld netlink answers, %ld unloads",
	       (long)tally->answers, (long)tally->refusals, (long)tally->cut_off,
	       (long)tally->netlink_answers, (long)tally->unloads);
	EXPECT_EQ(0, (long)tally->wrong_answers);
	EXPECT_LT(0, (long)tally->refusals);
	EXPECT_LT(0, (long)tally->cut_off);
	EXPECT_LT(0, (long)tally->netlink_answers);
}

TEST_HARNESS_MAIN
