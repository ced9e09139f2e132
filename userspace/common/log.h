/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef COMMON_LOG_H
#define COMMON_LOG_H

#include "output.h"

/* As report(), for what peers can cause: 100 lines in 10 s, and then a count of the rest. */
void log_limited(const char *format, ...) PRINTF_LIKE(1, 2);

#endif /* COMMON_LOG_H */
