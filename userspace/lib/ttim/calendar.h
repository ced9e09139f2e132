/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Dates as the TTIM stores them. */
#ifndef LIBURBUS_TTIM_CALENDAR_H
#define LIBURBUS_TTIM_CALENDAR_H

#include <stdbool.h>

#include <urbus/ttim.h>

/* Takes day, month and year from two registers. Returns whether there is such a date. */
bool ttim_unpack_date(const uint16_t *registers, bool binary, struct urbus_ttim_time *time);

#endif /* LIBURBUS_TTIM_CALENDAR_H */
