/* SPDX-License-Identifier: GPL-2.0-only */
/* A TTIM's times and units. */
#ifndef COMMON_TTIM_VALUES_H
#define COMMON_TTIM_VALUES_H

#include <time.h>

#include <urbus/ttim.h>

/* Its clock knows no time zone, so these count its seconds since 1970 as if it showed UTC. */
struct urbus_ttim_value ttim_clock_value(time_t clock);
time_t ttim_clock_seconds(const struct urbus_ttim_time *time);

/* "pulses" or "seconds". */
const char *ttim_unit(uint32_t modes, unsigned int input);

#endif /* COMMON_TTIM_VALUES_H */
