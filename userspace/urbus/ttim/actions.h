/* SPDX-License-Identifier: GPL-2.0-only */
/* The actions of 'urbus ttim'. Each takes its own operands, and returns the exit status. */
#ifndef COMMAND_TTIM_ACTIONS_H
#define COMMAND_TTIM_ACTIONS_H

#include <stdlib.h>

#include "device.h"
#include "subcommands.h"

struct ttim_options {
	const char *access_code;
	const char *inputs;
	const char *from;
	const char *to;
	const char *unit;
	uint64_t slots;
};

extern struct ttim_options ttim_given;

/* Returns the variable, or -1 after reporting that there is none with that name and @access. */
int ttim_take_variable(const char *name, unsigned int access);

int ttim_show(const struct invocation *call);
int ttim_get(const struct invocation *call);
int ttim_totals(const struct invocation *call);
int ttim_counters(const struct invocation *call);
int ttim_set(const struct invocation *call);
int ttim_mode(const struct invocation *call);
int ttim_curve(const struct invocation *call);
/* Writes what @text says to @variable, after asking if that is dangerous. */
int ttim_change(unsigned int variable, const char *text);
int ttim_list_variables(void);

#endif /* COMMAND_TTIM_ACTIONS_H */
