/* SPDX-License-Identifier: GPL-2.0-only */
/* Asking before whatever cannot be undone. */
#ifndef COMMAND_CONFIRM_H
#define COMMAND_CONFIRM_H

#include <stdbool.h>

#include "cli/output.h"

extern bool assume_yes;

/* For a subcommand's table of options. */
#define YES_OPTION \
	{ .name = "yes", .letter = 'y', .flag = &assume_yes, \
	  .help = "do not ask before erasing, or a new address or speed" }

/* States a consequence, and asks whether to go on. If not, it says so and returns false. */
bool confirm(const char *format, ...) PRINTF_LIKE(1, 2);

#endif /* COMMAND_CONFIRM_H */
