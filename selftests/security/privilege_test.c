// SPDX-License-Identifier: GPL-2.0-only
/* What a user without privilege, or with a weaker file, cannot do. */
/* selftest-allow-log: urbus: no values go to netlink */

#include <err.h>
#include <glob.h>
#include <grp.h>
#include <linux/netlink.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/utsname.h>

#include "../roles/fixture.h"

#define MIB		(1024LL * 1024)
/* As Documentation/security.rst states it. */
#define BUS_MEMORY_MAX	(48 * MIB)
#define NETLINK_GROUPS	64

WITH_PROTOCOL(modbus);

static void become_nobody(void)
{
	if (setgroups(0, NULL) || setgid(NOBODY) || setuid(NOBODY))
		err(1, "becoming nobody");
}

/* Every capability, over namespaces of one's own. */
static void become_root_of_a_container(void)
{
	become_nobody();
	if (unshare(CLONE_NEWUSER | CLONE_NEWNET))
		err(1, "unshare");
}

/* Runs @work in a child, after @become. Returns what it does, which must be from 0 to 127. */
static int run_as(void (*become)(void), int (*work)(const void *), const void *argument)
{
	pid_t child = fork();

	if (!child) {
		become();
		_exit(work(argument));
	}
	return reap(child);
}

static int attach_to(const void *tty)
{
	int error = try_set_ldisc(*(const int *)tty, URBUS_LDISC_CPXB);

	return error == EPERM ? try_set_ldisc(*(const int *)tty, URBUS_LDISC_MODBUS) : error;
}

TEST_F(bus, attaching_needs_privilege_over_the_whole_machine)
{
	char port[URBUS_NAME_SIZE];
	int tty;

	pty_open(port);
	tty = port_open(port);
	EXPECT_EQ(EPERM, run_as(become_nobody, attach_to, &tty));
	EXPECT_EQ(EPERM, run_as(become_root_of_a_container, attach_to, &tty));
	EXPECT_EQ(NULL, bus_on(port));
}

TEST_F(bus, a_console_whose_write_sleeps_is_refused)
{
	EXPECT_EQ(EOPNOTSUPP, try_set_ldisc(open("/dev/hvc0", O_RDWR | O_NOCTTY), modbus.ldisc));
}

static int count_writable(const void *argument)
{
	const glob_t *files = argument;
	int count = 0;

	for (size_t i = 0; i < files->gl_pathc; i++)
		count += open(files->gl_pathv[i], O_WRONLY) >= 0;
	return count;
}

TEST_F(bus, no_node_or_setting_is_writable)
{
	static const char *const patterns[] = {
		"/dev/modbus0", "/dev/ttyRS0a",
		"/sys/class/urbus/modbus0/{*,statistics/*}",
		"/sys/class/rs485_sim/wire0/{*,responder/*}", "/sys/class/tty/ttyRS0a/*",
		"/sys/module/{n_cpxb,n_modbus,rs485_sim}/parameters/*",
	};

	for (size_t i = 0; i < ARRAY_SIZE(patterns); i++) {
		glob_t files;

		ASSERT_EQ(0, glob(patterns[i], GLOB_BRACE, NULL, &files));
		EXPECT_EQ(0, run_as(become_nobody, count_writable, &files));
		EXPECT_EQ(0, run_as(become_root_of_a_container, count_writable, &files));
	}
}

TEST_F(bus, a_file_not_open_for_reading_sees_nothing)
{
	int fd = bus_open(&self->bus, O_WRONLY);
	struct urbus_record record;

	EXPECT_EQ(EBADF, try_monitor(fd));
	EXPECT_EQ(EBADF, error_of(read(fd, &record, sizeof(record))));
}

/* A socket of @user's, in every generic netlink group that will have it. */
static int join_all_groups(uid_t user)
{
	struct sockaddr_nl none = { .nl_family = AF_NETLINK }, all = none;
	int fd, yes = 1;

	all.nl_groups = ~0U;
	if (seteuid(user))
		err(1, "seteuid");
	fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK, NETLINK_GENERIC);
	setsockopt(fd, SOL_NETLINK, NETLINK_LISTEN_ALL_NSID, &yes, sizeof(yes));
	/* There are two ways to join. */
	if (bind(fd, (struct sockaddr *)&all, sizeof(all)) &&
	    bind(fd, (struct sockaddr *)&none, sizeof(none)))
		err(1, "bind");
	for (int group = 1; group <= NETLINK_GROUPS; group++)
		setsockopt(fd, SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, &group, sizeof(group));
	if (seteuid(0))
		err(1, "seteuid");
	return fd;
}

#define HEARD_OF_BUS	1
#define HEARD_PAYLOAD	2

static int overheard(int fd)
{
	char message[8192];
	int heard = 0;
	long size;

	while ((size = recv(fd, message, sizeof(message), 0)) > 0) {
		heard |= memmem(message, size, "modbus0", 7) ? HEARD_OF_BUS : 0;
		heard |= memmem(message, size, "\xde\xad\xbe\xef", 4) ? HEARD_PAYLOAD : 0;
	}
	return heard;
}

static bool kernel_filters_multicast(void)
{
	struct utsname system;

	return !uname(&system) && strverscmp(system.release, "6.8") >= 0;
}

static int count_joinable_groups(void)
{
	uint32_t groups[NETLINK_GROUPS / 32] = {};
	socklen_t size = sizeof(groups);
	int fd = join_all_groups(0), count = 0;

	if (getsockopt(fd, SOL_NETLINK, NETLINK_LIST_MEMBERSHIPS, groups, &size))
		err(1, "listing groups");
	close(fd);
	for (size_t i = 0; i < ARRAY_SIZE(groups); i++)
		count += __builtin_popcount(groups[i]);
	return count;
}

static void unload_the_core(struct test_bus *bus, int fd)
{
	close(fd);
	bus_detach(bus);
	if (shell("until rmmod n_cpxb n_modbus urbus; do sleep 0.1; done"))
		errx(1, "cannot unload the modules");
}

/* Returns an open file. */
static int load_and_attach(struct test_bus *bus)
{
	if (shell("modprobe -a n_cpxb n_modbus"))
		errx(1, "cannot load the modules");
	bus_attach(bus, BUS_PORT, modbus.ldisc);
	return bus_open(bus, O_RDWR);
}

static const char *poll_a_secret(int fd)
{
	struct urbus_poll entry = poll_of(modbus.frame, 1000, 1);

	sim_respond(0, modbus.request, with_crc("010304deadbeef"), DELAY_US);
	if (try_polls(fd, &entry, 1, NULL))
		errx(1, "cannot poll");
	sleep_us(2LL * SETTLE_US);
	return next_result(fd);
}

TEST_F(bus, payloads_reach_no_unprivileged_socket)
{
	int unprivileged = join_all_groups(NOBODY), privileged = join_all_groups(0);

	EXPECT_STREQ("ok 01:0304deadbeef", poll_a_secret(self->fd));
	EXPECT_EQ(HEARD_OF_BUS | HEARD_PAYLOAD, overheard(privileged));
	EXPECT_EQ(HEARD_OF_BUS, overheard(unprivileged));
}

TEST_F(bus, nor_one_that_joined_while_the_numbers_were_free)
{
	int early, privileged, groups = count_joinable_groups();
	bool can_join_early, withheld;

	/* Recent stable kernels refuse a number that no family has. */
	unload_the_core(&self->bus, self->fd);
	can_join_early = count_joinable_groups() == groups;
	withheld = can_join_early && !kernel_filters_multicast();
	early = join_all_groups(NOBODY);
	self->fd = load_and_attach(&self->bus);
	privileged = join_all_groups(0);
	EXPECT_STREQ("ok 01:0304deadbeef", poll_a_secret(self->fd));
	EXPECT_EQ(can_join_early ? HEARD_OF_BUS : 0, overheard(early));
	EXPECT_EQ(HEARD_OF_BUS | (withheld ? 0 : HEARD_PAYLOAD), overheard(privileged));
	EXPECT_EQ(withheld, bus_counter(&self->bus, "lost_events"));
	EXPECT_EQ(withheld, !shell("dmesg | grep -q 'urbus: no values go to netlink'"));

	/* A reload puts it out of the group, though it is still open. */
	unload_the_core(&self->bus, self->fd);
	self->fd = load_and_attach(&self->bus);
	privileged = join_all_groups(0);
	EXPECT_STREQ("ok 01:0304deadbeef", poll_a_secret(self->fd));
	EXPECT_EQ(HEARD_OF_BUS | HEARD_PAYLOAD, overheard(privileged));
	EXPECT_EQ(0, overheard(early) & HEARD_PAYLOAD);
}

TEST_F(bus, poll_entries_are_counted_before_they_are_allocated)
{
	static struct urbus_poll entries[URBUS_MAX_POLLS];
	int other = bus_open(&self->bus, O_RDWR);

	for (int i = 0; i < URBUS_MAX_POLLS; i++)
		entries[i] = poll_of(modbus.frame, URBUS_MAX_PERIOD_MS, i);
	ASSERT_EQ(0, try_polls(other, entries, 1, NULL));
	EXPECT_EQ(ENOSPC, try_polls(self->fd, NULL, URBUS_MAX_POLLS, NULL));

	/* A list that fails, or shrinks, gives its room back. */
	entries[2].request.flags = ~0U;
	EXPECT_EQ(EINVAL, try_polls(self->fd, entries, URBUS_MAX_POLLS - 1, NULL));
	entries[2].request.flags = 0;
	EXPECT_EQ(EFAULT, try_polls(self->fd, NULL, URBUS_MAX_POLLS - 1, NULL));
	EXPECT_EQ(0, try_polls(self->fd, entries, URBUS_MAX_POLLS - 1, NULL));
	EXPECT_EQ(ENOSPC, try_polls(other, entries, 2, NULL));
	EXPECT_EQ(0, try_polls(self->fd, entries, 1, NULL));
	EXPECT_EQ(0, try_polls(other, entries, 2, NULL));
}

/* Opens files until refused, each holding all that it may. Returns how many. */
static int hoard(const struct test_bus *bus, int files[], bool as_monitors)
{
	struct urbus_request request = request_of(modbus.absent);
	int count;

	request.timeout_us = URBUS_MAX_TIMEOUT_US;
	for (count = 0; (files[count] = open(bus->node, O_RDWR | O_NONBLOCK)) >= 0; count++) {
		if (as_monitors && try_monitor(files[count]))
			err(1, "monitor");
		while (!try_submit(files[count], &request))
			;
	}
	return errno == EMFILE ? count : -1;
}

TEST_F(bus, a_user_of_the_node_holds_bounded_memory_and_is_charged_for_it)
{
	int files[URBUS_MAX_FILES + 1];

	ASSERT_EQ(0, mount("none", "/sys/fs/cgroup", "cgroup2", 0, NULL));
	sysfs_set("/sys/fs/cgroup/cgroup.subtree_control", "+memory");
	for (int as_monitors = 0; as_monitors < 2; as_monitors++) {
		const char *group = text("/sys/fs/cgroup/hoarder%d", as_monitors);

		ASSERT_EQ(0, mkdir(group, 0755));
		sysfs_set(text("%s/cgroup.procs", group), "0");
		ASSERT_EQ(URBUS_MAX_FILES - 1, hoard(&self->bus, files, as_monitors));
		EXPECT_BETWEEN(10 * MIB, sysfs_number(text("%s/memory.current", group)),
			       BUS_MEMORY_MAX);
		for (int i = 0; i < URBUS_MAX_FILES - 1; i++)
			close(files[i]);
	}
}

TEST_HARNESS_MAIN
