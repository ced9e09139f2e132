/* SPDX-License-Identifier: GPL-2.0-only */
/* What a subcommand is, and how its options are read and shown. */
#ifndef COMMON_SUBCOMMAND_H
#define COMMON_SUBCOMMAND_H

#include <stdbool.h>
#include <stdint.h>

#include "cli/output.h"

/* Beside EXIT_SUCCESS, and EXIT_FAILURE for a failed operation. */
#define EXIT_USAGE	2

/**
 * struct cli_option - an option, for both parsing and help
 * @name: its long name; NULL ends a table
 * @alias: an earlier long name, which still works but is not in the help
 * @letter: its short name, if it has one
 * @value_name: what help calls its value; NULL if it takes none
 * @help: one short line
 * @flag: set when the option is given
 * @text: receives the value as it is
 * @number: receives a whole number from @min to @max
 * @microseconds: receives a time given in milliseconds, from @min to @max microseconds
 * @choice: receives the value's place among @choices
 * @choices: ends in NULL
 * @min: least value
 * @max: greatest value
 */
struct cli_option {
	const char *name;
	const char *alias;
	char letter;
	const char *value_name;
	const char *help;
	bool *flag;
	const char **text;
	uint64_t *number;
	uint64_t *microseconds;
	int *choice;
	const char *const *choices;
	uint64_t min;
	uint64_t max;
};

/**
 * struct subcommand - a program, or one of its subcommands
 * @name: what the user types; NULL for the program itself
 * @summary: one line
 * @group: makes it a mere heading among its program's @children, as in "for a bus"
 * @operands: what follows the options, for the usage line
 * @details: the end of its help
 * @options: those beside the common ones
 * @children: for a program that has subcommands, those, ending in NULL
 * @actions: for a subcommand that has actions, those; see cli/action.h
 * @is_service: it runs until it is stopped, so it takes --log-level, and --json is for its log
 * @without_json: it prints nothing that could be JSON, so the help leaves --json out
 * @more_help: if set, prints what follows @details
 * @run: takes the operands, and returns the exit status
 */
struct subcommand {
	const char *name;
	const char *summary;
	const char *group;
	const char *operands;
	const char *details;
	const struct cli_option *options;
	const struct subcommand *const *children;
	const struct action_set *actions;
	bool is_service;
	bool without_json;
	void (*more_help)(void);
	int (*run)(int count, char **operands);
};

/* Accepted before and after any subcommand. */
struct common_options {
	bool json;
	bool help;
	bool version;
	bool has_log_level;
};

extern struct common_options common;
/* Once a subcommand is picked, those of its program, which it takes too. */
extern const struct cli_option *inherited_options;

/* All of main(): parses the options, picks a subcommand, runs it and flushes the output. */
int run_program(const struct subcommand *program, int argc, char **argv);

/* Returns the index in @argv of the first operand, or -1 after reporting a fault. */
int parse_options(const struct subcommand *subcommand, int argc, char **argv);
void print_help(const struct subcommand *subcommand);
/* Reports wrong usage, points to the help, and returns EXIT_USAGE. */
int usage_error(const struct subcommand *subcommand, const char *format, ...)
	PRINTF_LIKE(2, 3);

#endif /* COMMON_SUBCOMMAND_H */
