// SPDX-License-Identifier: GPL-2.0-only
#include "sim.h"

const char program_name[] = "urbus-sim";

static const struct subcommand *const simulators[] = {
	&cpxb_simulator,
	&modbus_simulator,
	&ttim_simulator,
	&panel_simulator,
	&eco_simulator,
	NULL
};

static const struct subcommand urbus_sim = {
	.summary = "Play field devices, for tests, demonstrations and training",
	.operands = "SUBCOMMAND [ARGUMENT...]",
	.details = "A simulator prints \"ready\", and runs until it is interrupted. It takes "
		   "commands\n"
		   "on standard input, which its own --help lists.\n",
	.children = simulators,
};

int main(int argc, char **argv)
{
	return run_program(&urbus_sim, argc, argv);
}
