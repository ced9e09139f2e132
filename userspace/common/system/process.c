// SPDX-License-Identifier: GPL-2.0-only
#include <stddef.h>

#include "system/process.h"

const int stop_signals[] = { SIGINT, SIGTERM, 0 };

static void (*undo_before_dying)(void);

sigset_t block_stop_signals(void)
{
	sigset_t blocked;

	signal(SIGPIPE, SIG_IGN);
	sigemptyset(&blocked);
	for (const int *number = stop_signals; *number; number++)
		sigaddset(&blocked, *number);
	sigprocmask(SIG_BLOCK, &blocked, NULL);
	return blocked;
}

static void undo_and_die(int number)
{
	undo_before_dying();
	raise(number);
}

void undo_on_fatal_signals(void (*undo)(void))
{
	static const int fatal[] = {
		SIGHUP, SIGINT, SIGQUIT, SIGABRT, SIGBUS, SIGUSR1, SIGSEGV, SIGUSR2, SIGPIPE,
		SIGALRM, SIGTERM, SIGXCPU, SIGXFSZ, 0
	};
	const struct sigaction action = { .sa_handler = undo_and_die, .sa_flags = SA_RESETHAND };
	struct sigaction inherited;

	undo_before_dying = undo;
	/* What is ignored, as under nohup, or is handled already, stays so. */
	for (const int *number = fatal; *number; number++)
		if (!sigaction(*number, NULL, &inherited) && inherited.sa_handler == SIG_DFL)
			sigaction(*number, &action, NULL);
}

rlim_t allow_many_files(void)
{
	struct rlimit files = {};
	rlim_t before;

	getrlimit(RLIMIT_NOFILE, &files);
	before = files.rlim_cur;
	files.rlim_cur = files.rlim_max;
	return before == files.rlim_max || setrlimit(RLIMIT_NOFILE, &files) ? before :
									      files.rlim_max;
}
