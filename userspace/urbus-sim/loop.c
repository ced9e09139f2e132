// SPDX-License-Identifier: GPL-2.0-only
/* The life of a simulator. */
#include <stdlib.h>

#include "sim.h"
#include "system/loop.h"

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

int sim_run(const struct sim_command *commands)
{
	stop_loop_on_signals();
	setvbuf(stdout, NULL, _IOLBF, 0);
	puts("ready");
	sim_read_commands(commands);
	uv_run(uv_default_loop(), UV_RUN_DEFAULT);
	return exit_status;
}
