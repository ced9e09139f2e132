// SPDX-License-Identifier: GPL-2.0-only
/* Commits the fault that its argument names, to show that the sanitizers' reports are seen. */
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int overflow(const char *text)
{
	char *copy = strdup(text);
	int beyond = copy && copy[strlen(text) + 1];

	free(copy);
	return beyond;
}

/* Several blocks, since a stale pointer on the stack may keep one alive. */
static int leak_until_stopped(const char *text)
{
	sigset_t stop;
	int number;

	sigemptyset(&stop);
	sigaddset(&stop, SIGTERM);
	sigprocmask(SIG_BLOCK, &stop, NULL);
	for (int i = 0; i < 10; i++)
		printf("%p\n", strdup(text)); /* NOLINT(clang-analyzer-unix.Malloc) */
	fflush(stdout);
	return sigwait(&stop, &number);
}

int main(int argc, char **argv)
{
	if (argc != 2)
		return 2;
	if (!strcmp(argv[1], "overflow"))
		return overflow(argv[1]);
	if (!strcmp(argv[1], "leak"))
		return leak_until_stopped(argv[1]);
	return printf("%d\n", INT_MAX + (int)strlen(argv[1])) < 0;
}
