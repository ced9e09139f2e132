// SPDX-License-Identifier: GPL-2.0-only
#include "daemon/connection.h"
#include "subcommands.h"

const char program_name[] = "urbus";

static const struct subcommand *const subcommands[] = {
	&(const struct subcommand){ .group = "for a bus" },
	&list_subcommand,
	&cpxb_subcommand,
	&modbus_subcommand,
	&ttim_subcommand,
	&xfer_subcommand,
	&monitor_subcommand,
	&events_subcommand,
	&(const struct subcommand){ .group = "for the daemon" },
	&status_subcommand,
	&parking_subcommand,
	&eco_subcommand,
	&panel_subcommand,
	&journal_subcommand,
	&export_subcommand,
	&trace_subcommand,
	NULL
};

static const struct subcommand urbus_itself = {
	.summary = "Talk to field devices on CPXB and Modbus RTU buses",
	.operands = "SUBCOMMAND [ARGUMENT...]",
	.details = "Each subcommand has its own --help. The exit status is 0 on success, 1 for a\n"
		   "failed operation and 2 for wrong usage.\n",
	.options = (const struct cli_option[]){
		{ .name = "socket", .letter = 's', .value_name = "PATH", .text = &daemon_rpc.path,
		  .help = "the daemon's socket" },
		{}
	},
	.children = subcommands,
};

int main(int argc, char **argv)
{
	return run_program(&urbus_itself, argc, argv);
}
