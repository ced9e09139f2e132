// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "cli/output.h"
#include "system/loop.h"
#include "system/process.h"

static void on_signal(uv_signal_t *watcher, int number)
{
	(void)number;
	uv_stop(watcher->loop);
}

void stop_loop_on_signals(void)
{
	signal(SIGPIPE, SIG_IGN);
	for (const int *number = stop_signals; *number; number++) {
		uv_signal_t *watcher = must_have(malloc(sizeof(*watcher)));

		uv_signal_init(uv_default_loop(), watcher);
		uv_signal_start(watcher, on_signal, *number);
	}
}
