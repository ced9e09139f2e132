// SPDX-License-Identifier: GPL-2.0-only
/*
 * Attaching and detaching race with traffic, clients that are killed, settings,
 * netlink, unplugging and module unloads. The VM fails the test on any kernel
 * warning. On the debug kernel, some allocations fail as well.
 *
 * STRESS_CYCLES sets the number of attaches.
 */
// selftest: ports timeout=400
// The kernel remarks on USB transfers that are cut off, and on allocations that fail.
// selftest-allow-log: xhci_hcd [0-9a-f:.]+: (Event TRB|ERROR Transfer event|WARN )
// selftest-allow-log: xhci_hcd [0-9a-f:.]+: Looking for event-dma
// selftest-allow-log: ftdi_sio ttyUSB[0-9]+:
// selftest-allow-log: Falling back ldisc for|bytes leftover after parsing|callbacks suppressed
// selftest-allow-log: Unknown symbol urbus_discipline_|kobject_add_internal failed.*error: -12
// selftest-allow-log: kobject: can not set name properly
// pester_netlink() may join a group's number just after an unload has freed it.
// selftest-allow-log: urbus: no values go to netlink

#include <fcntl.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <kselftest_harness.h>

#include "stress.h"

#define CLIENTS		4
#define ATTACHERS	ARRAY_SIZE(ports)
#define A_DAY		86400
#define KILLS_PER_REPORT	100

/* One attacher has each; the first makes a new pty every time. */
static const char *const ports[] = { NULL, "ttyRS0a", "ttyRS1a", USB_PORT };

struct tally *tally;

static long cycles(void)
{
	const char *value = getenv("STRESS_CYCLES");

	return value ? strtol(value, NULL, 10) : 300;
}

/* One attach, ended in one of the ways there are. Returns whether the attach worked. */
static bool attach_once(const char *port)
{
	char pty[URBUS_NAME_SIZE];
	int master = port ? -1 : pty_open(pty), error;
	int tty = open(text("/dev/%s", port ?: pty), O_RDWR | O_NOCTTY | O_NONBLOCK);

	fail_allocation(chance(4) ? 0 : chance(80));
	error = tty < 0 ? EIO :
			  try_set_ldisc(tty, chance(2) ? URBUS_LDISC_CPXB : URBUS_LDISC_MODBUS);
	tally->failed_allocations += stop_failing();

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

static size_t attacher;

static void attach_many(void)
{
	while (tally->attaches < cycles())
		tally->attaches += attach_once(ports[attacher]);
}

static pid_t start(void (*work)(void))
{
	unsigned int seed = random();
	pid_t child = fork();

	if (!child) {
		/* An emulated CPU is always busy, and the attaches are what the test waits for. */
		if (work == attach_many)
			setpriority(PRIO_PROCESS, 0, -5);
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

FIXTURE(race) {
};

FIXTURE_SETUP(race)
{
	tally = mmap(NULL, sizeof(*tally), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1,
		     0);
	ASSERT_NE(MAP_FAILED, tally);
	add_devices();
}

FIXTURE_TEARDOWN(race)
{
}

TEST_F_TIMEOUT(race, everything_at_once, A_DAY)
{
	void (*const meddling[])(void) = {
		change_ports, change_settings, pester_netlink, unload_modules, unplug_adapter,
		echo_to_adapter,
	};
	pid_t meddlers[ARRAY_SIZE(meddling)], clients[CLIENTS], attachers[ATTACHERS];
	int status;

	for (size_t i = 0; i < ARRAY_SIZE(meddling); i++)
		meddlers[i] = start(meddling[i]);
	for (int i = 0; i < CLIENTS; i++)
		clients[i] = start(use_buses);
	for (attacher = 0; attacher < ATTACHERS; attacher++)
		attachers[attacher] = start(attach_many);

	for (size_t i = 0; i < ATTACHERS; i++) {
		while (!waitpid(attachers[i], &status, WNOHANG)) {
			int victim = chance(CLIENTS);

			sleep_us(chance(1000000));
			end(clients[victim]);
			if (!(++tally->kills % KILLS_PER_REPORT))
				TH_LOG("%ld attaches so far", (long)tally->attaches);
			clients[victim] = start(use_buses);
		}
		EXPECT_EQ(0, status);
	}

	for (int i = 0; i < CLIENTS; i++)
		end(clients[i]);
	for (size_t i = 0; i < ARRAY_SIZE(meddling); i++)
		end(meddlers[i]);

	TH_LOG("%ld attaches, %ld unplugs, %ld unloads, %ld kills, %ld failed allocations",
	       (long)tally->attaches, (long)tally->unplugs, (long)tally->unloads,
	       (long)tally->kills, (long)tally->failed_allocations);
	TH_LOG("%ld answers, %ld refusals, %ld calls cut off, %ld netlink answers",
	       (long)tally->answers, (long)tally->refusals, (long)tally->cut_off,
	       (long)tally->netlink_answers);
	EXPECT_LT(0, (long)tally->unplugs);
	EXPECT_LT(0, (long)tally->unloads);
	EXPECT_EQ(0, (long)tally->wrong_answers);
	EXPECT_LT(0, (long)tally->refusals);
	EXPECT_LT(0, (long)tally->cut_off);
	EXPECT_LT(0, (long)tally->netlink_answers);
}

TEST_HARNESS_MAIN
