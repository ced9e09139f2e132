/* SPDX-License-Identifier: GPL-2.0-only */
/* What a CPXB frame on the wire means, for the monitor. */
#ifndef COMMAND_CPXB_MEANING_H
#define COMMAND_CPXB_MEANING_H

#include <jansson.h>
#include <urbus/urbus.h>

/* Continues a line with the function and its values. Junk and damaged frames add nothing. */
void cpxb_print_meaning(const struct urbus_record *record);
void cpxb_add_meaning(json_t *object, const struct urbus_record *record);

#endif /* COMMAND_CPXB_MEANING_H */
