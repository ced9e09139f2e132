/* SPDX-License-Identifier: GPL-2.0-only */
/* A process's signals and limits. */
#ifndef COMMON_PROCESS_H
#define COMMON_PROCESS_H

#include <signal.h>
#include <sys/resource.h>

/* What ends a long-running program in good order. Its last is 0. */
extern const int stop_signals[];

/* Ignores SIGPIPE, and blocks the stop signals, which it returns for sigwait() or signalfd(). */
sigset_t block_stop_signals(void);

/* Has @undo called before the process dies of a signal. It must be safe in a handler. */
void undo_on_fatal_signals(void (*undo)(void));

/* The usual soft limit of 1,024 is fewer than a city's devices. Returns the new one. */
rlim_t allow_many_files(void);

#endif /* COMMON_PROCESS_H */
