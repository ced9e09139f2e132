/* SPDX-License-Identifier: GPL-2.0-only */
/* The actions of urbus eco that work on what is stored. Each returns the exit status. */
#ifndef COMMAND_ECO_ACTIONS_H
#define COMMAND_ECO_ACTIONS_H

#include <stdbool.h>
#include <stdint.h>

#include <jansson.h>

enum period { PER_QUARTER, PER_HOUR, PER_DAY };

/* rows.c */
/* Calls @take for each row of an export that has the group, unit and detector of @params. */
bool read_rows(const char *export, json_t *params, void (*take)(json_t *row, void *context),
	       void *context);
/* Those items of a part of the status. Returns NULL after reporting a failure. */
json_t *fetch_items(const char *part, json_t *params);
/* Of a member in ISO 8601, or 0. */
int64_t time_of(const json_t *object, const char *member);
void show_items(json_t *items);

/* held.c */
int show_held(const char *method, json_t *params);
int redate(const char *method, json_t *params);
int discard(const char *method, json_t *params);

/* totals.c */
int print_totals(json_t *params, enum period period);

#endif /* COMMAND_ECO_ACTIONS_H */
