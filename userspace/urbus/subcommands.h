/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef COMMAND_SUBCOMMANDS_H
#define COMMAND_SUBCOMMANDS_H

#include "cli/action.h"

extern const struct subcommand cpxb_subcommand;
extern const struct subcommand eco_subcommand;
extern const struct subcommand events_subcommand;
extern const struct subcommand list_subcommand;
extern const struct subcommand modbus_subcommand;
extern const struct subcommand monitor_subcommand;
extern const struct subcommand ttim_subcommand;
extern const struct subcommand xfer_subcommand;
extern const struct subcommand export_subcommand;
extern const struct subcommand journal_subcommand;
extern const struct subcommand panel_subcommand;
extern const struct subcommand parking_subcommand;
extern const struct subcommand status_subcommand;
extern const struct subcommand trace_subcommand;

#endif /* COMMAND_SUBCOMMANDS_H */
