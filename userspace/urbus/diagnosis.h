/* SPDX-License-Identifier: GPL-2.0-only */
/* What a bus's recent counters suggest is wrong with it. */
#ifndef COMMAND_DIAGNOSIS_H
#define COMMAND_DIAGNOSIS_H

#include <stdbool.h>

#include <urbus/urbus.h>

/* Call before the first exchange. */
void diagnosis_begin(const struct urbus_bus *bus);
/*
 * If the last @requests to a CPXB @address show that two devices have it, says so after
 * @subject, and returns true.
 */
bool diagnose_duplicate(const char *subject, unsigned int address, unsigned int requests);

/* Call after a failed exchange or an empty scan. Each suggestion is made once in a run. */
void diagnose(const struct urbus_bus *bus);

#endif /* COMMAND_DIAGNOSIS_H */
