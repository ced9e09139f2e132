/* SPDX-License-Identifier: GPL-2.0-only */
/* The daemon's status, read with the help of its own description of the parts. */
#ifndef COMMON_STATUS_H
#define COMMON_STATUS_H

#include <jansson.h>

#define STATUS_DESCRIBE	"status.describe"

/* The values of the item's keys with "/" between them, as in "city/7", or else "urbusd". */
json_t *status_item_name(const json_t *part, const json_t *item);

#endif /* COMMON_STATUS_H */
