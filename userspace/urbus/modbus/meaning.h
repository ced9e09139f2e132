/* SPDX-License-Identifier: GPL-2.0-only */
/* What Modbus traffic means, for the monitor. */
#ifndef COMMAND_MODBUS_MEANING_H
#define COMMAND_MODBUS_MEANING_H

#include <stdbool.h>

#include <jansson.h>
#include <urbus/urbus.h>

/* Takes the slaves in @ids, such as "1,5-7", for TTIMs. Returns false after a usage error. */
bool modbus_watch_ttims(const char *ids);

/* Give every record, in order, to one of these: a reply is read by its request. */
void modbus_add_meaning(json_t *object, const struct urbus_record *record);
/* Prints nothing, or two blanks and some words. */
void modbus_print_meaning(const struct urbus_record *record);

#endif /* COMMAND_MODBUS_MEANING_H */
