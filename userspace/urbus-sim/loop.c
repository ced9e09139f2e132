// SPDX-License-Identifier: GPL-2.0-only
/* The life of a simulator. */
#include <signal.h>
#include <stdlib.h>

#include "sim.h"

uint64_t sim_seed = 1;
static int exit_status;

uint32_t sim_random(uint32_t limit)
{
	static bool seeded;

	if (!seeded)
		srand48((long)sim_seed);
	seeded = true;
	return (uint32_t)(drand48() * limit);
}

void sim_stop(int status)
{
	exit_status = status;
	uv_stop(uv_default_loop());
}

static void on_signal(uv_signal_t *watcher, int number)
{
	(void)watcher;
	(void)number;
	sim_stop(EXIT_SUCCESS);
}

int sim_run(const struct sim_command *commands)
{
	static const int numbers[] = { SIGINT, SIGTERM };
	static uv_signal_t watchers[2];

	signal(SIGPIPE, SIG_IGN);
	for (size_t i = 0; i < 2; i++) {
		uv_signal_init(uv_default_loop(), &watchers[i]);
		uv_signal_start(&watchers[i], on_signal, numbers[i]);
	}

	setvbuf(stdout, NULL, _IOLBF, 0);
	puts("ready");
	sim_read_commands(commands);
	uv_run(uv_default_loop(), UV_RUN_DEFAULT);
	return exit_status;
}
