/* SPDX-License-Identifier: GPL-2.0-only */
/* What a TTIM's traffic means, for the monitor. */
#ifndef COMMAND_TTIM_MEANING_H
#define COMMAND_TTIM_MEANING_H

#include <jansson.h>
#include <urbus/urbus.h>

/*
 * The variables that @record concerns, as an object: each with its value if
 * @registers are given, else null. Returns NULL if the TTIM has no such address.
 */
json_t *ttim_meaning(const struct urbus_record *record, unsigned int address, unsigned int count,
		     const uint16_t *registers);

#endif /* COMMAND_TTIM_MEANING_H */
