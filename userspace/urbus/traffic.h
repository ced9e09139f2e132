/* SPDX-License-Identifier: GPL-2.0-only */
/* A monitor's records, as words and as lines of output. */
#ifndef COMMAND_TRAFFIC_H
#define COMMAND_TRAFFIC_H

#include <stdint.h>

#include <urbus/urbus.h>

/* "request", "reply", "echo", "stray" or "junk". */
const char *traffic_kind(const struct urbus_record *record);
/* Prints @record as text or JSON, after a line for any loss before it. */
void print_traffic(const struct urbus_bus *bus, const struct urbus_record *record, int64_t wall_ns);

#endif /* COMMAND_TRAFFIC_H */
