// SPDX-License-Identifier: GPL-2.0-only
/* Waiting, for a job that must put its devices back in order when it is interrupted. */
#include "actions.h"
#include "system/clock.h"
#include "system/process.h"

static sigset_t deferred;

void cpxb_defer_signals(void)
{
	deferred = block_stop_signals();
}

bool cpxb_pause(int64_t ms)
{
	const struct timespec pause = { ms / MS_PER_SECOND, ms % MS_PER_SECOND * NS_PER_MS };
	static bool interrupted;

	interrupted = interrupted || sigtimedwait(&deferred, NULL, &pause) > 0;
	return !interrupted;
}
