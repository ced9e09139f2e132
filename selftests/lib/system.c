// SPDX-License-Identifier: GPL-2.0-only
/* The clock, child processes and sysfs. */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "testlib.h"

#define SYSFS_SIZE 4096

long long now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * NS_PER_S + now.tv_nsec;
}

void sleep_us(long long us)
{
	long long end = now_ns() + us * NS_PER_US;
	struct timespec until = { .tv_sec = end / NS_PER_S, .tv_nsec = end % NS_PER_S };

	/* The default slack would add up to 50 us. */
	prctl(PR_SET_TIMERSLACK, 1);
	while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == EINTR)
		;
}

long long wire_ns(long long count, unsigned int bits, unsigned int baud)
{
	return count * bits * NS_PER_S / baud;
}

int reap(pid_t child)
{
	int status;

	if (waitpid(child, &status, 0) != child)
		err(1, "waitpid");
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

int kernel_slowness(void)
{
	return access("/sys/kernel/debug/kmemleak", F_OK) ? 1 : 32;
}

void starve_workers(bool on)
{
	struct sched_param lowest = { .sched_priority = on };
	cpu_set_t first = {};

	CPU_SET(0, &first);
	if (sched_setaffinity(0, sizeof(first), &first) ||
	    sched_setscheduler(0, on ? SCHED_FIFO : SCHED_OTHER, &lowest))
		err(1, "changing the priority");
}

int shell(const char *command)
{
	char *const arguments[] = { "sh", "-c", (char *)command, NULL };
	pid_t child;

	errno = posix_spawnp(&child, arguments[0], NULL, NULL, arguments, environ);
	if (errno)
		err(1, "%s", command);
	return reap(child);
}

static int read_value(const char *path, char value[SYSFS_SIZE])
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	ssize_t length = fd < 0 ? -1 : read(fd, value, SYSFS_SIZE - 1);
	int error = length < 0 ? errno : 0;

	if (fd >= 0)
		close(fd);
	if (length > 0 && value[length - 1] == '\n')
		length--;
	value[length < 0 ? 0 : length] = 0;
	return error;
}

int try_sysfs_get(const char *path)
{
	char value[SYSFS_SIZE];

	return read_value(path, value);
}

const char *sysfs_get(const char *path)
{
	char value[SYSFS_SIZE];

	errno = read_value(path, value);
	if (errno)
		err(1, "reading %s", path);
	return text("%s", value);
}

long long sysfs_number(const char *path)
{
	const char *value = sysfs_get(path);
	char *end;
	long long number = strtoll(value, &end, 10);

	if (end == value || *end)
		errx(1, "%s holds no number: %s", path, value);
	return number;
}

int try_sysfs_set(const char *path, const char *value)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	int error;

	if (fd < 0)
		return errno;
	error = write(fd, value, strlen(value)) < 0 ? errno : 0;
	close(fd);
	return error;
}

void sysfs_set(const char *path, const char *value)
{
	errno = try_sysfs_set(path, value);
	if (errno)
		err(1, "writing '%s' to %s", value, path);
}
