/* SPDX-License-Identifier: GPL-2.0-only */
/* Calls to the daemon, for the subcommands that go through it. */
#ifndef COMMAND_CONNECTION_H
#define COMMAND_CONNECTION_H

#include <stdbool.h>

#include "cli/subcommand.h"
#include "net/rpc.h"

/* Its path is set by -s. */
extern struct rpc daemon_rpc;

/* Takes over @params, and shows the call's progress. Returns NULL after reporting a failure. */
json_t *call_daemon(const char *method, json_t *params);
/* The exit status for that failure. */
int failure_status(void);

/* An operand as a JSON string, or NULL after reporting that it is not UTF-8. */
json_t *json_operand(const char *text);
/*
 * Adds the option --@name, if it was given, as UTC: a time without a zone is the user's, and not
 * the daemon's. Returns false after reporting wrong usage.
 */
bool add_time(const struct subcommand *subcommand, json_t *params, const char *name,
	      const char *text);

/* Any value as escaped text for people: null is "-", and a boolean yes or no. Free it. */
char *value_text(json_t *value);
/* An array of flat objects as a table, with a column for each member that any has. */
void print_items(json_t *items);
/* An array of strings, numbers and nulls, as a line that is safe to open in a spreadsheet. */
void print_csv_row(json_t *values);

#endif /* COMMAND_CONNECTION_H */
