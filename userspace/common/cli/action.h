/* SPDX-License-Identifier: GPL-2.0-only */
/* The actions of a subcommand, such as "scan" in "urbus cpxb NODE scan". */
#ifndef COMMON_ACTION_H
#define COMMON_ACTION_H

#include "cli/subcommand.h"

/**
 * struct invocation - an action as it was typed
 * @action: which one
 * @name: its name as typed
 * @node: the bus that was named before it, or NULL
 * @count: of @operands, which is what the action takes
 * @operands: all that follows its name
 */
struct invocation {
	const struct action *action;
	const char *name;
	const char *node;
	int count;
	char **operands;
};

/**
 * struct action - an action, for both running and help
 * @name: as it is typed, in any case; NULL ends a table
 * @operands: as in "ID [COUNT] VALUE...", which also says how many it takes
 * @help: one short line
 * @run: returns the exit status
 * @data: for @run
 */
struct action {
	const char *name;
	const char *operands;
	const char *help;
	int (*run)(const struct invocation *call);
	const void *data;
};

/**
 * struct action_set - all the actions of a subcommand
 * @table: the first is the example in a usage error
 * @derive: may be NULL. Fills in the action for entry @index of a protocol's own table, or leaves
 *	its name NULL if that entry is none. Returns false past the last entry.
 */
struct action_set {
	const struct action *table;
	bool (*derive)(unsigned int index, struct action *action);
};

bool find_action(const struct action_set *set, const char *name, struct action *action);
/* Runs the action that the first operand names, or reports wrong usage. Returns the exit status. */
int run_action(const struct subcommand *subcommand, const char *node, int count, char **operands);
void print_actions(const struct action_set *set);

#endif /* COMMON_ACTION_H */
