/* SPDX-License-Identifier: GPL-2.0-only */
/* Texts for errors, the status and events. */
#ifndef URBUSD_TEXT_H
#define URBUSD_TEXT_H

#include <stdint.h>

#include "output.h"

/* As much of @text as is UTF-8: one that was cut to size may end within a character. */
json_t *json_text(const char *text);
/* ISO 8601 in UTC, or null for zero. */
json_t *json_time(int64_t ms);

#endif /* URBUSD_TEXT_H */
