/* SPDX-License-Identifier: GPL-2.0-only */
/* Putting a configuration into force. All that can fail comes before anything changes. */
#ifndef URBUSD_APPLY_H
#define URBUSD_APPLY_H

#include "config/config.h"

void check_listeners(struct config *config);
/* What --check tells of a good configuration: printed, or added to @json if that is not NULL. */
void describe_config(const struct config *config, json_t *json);
/* Returns false after reporting which one cannot be had, and letting go of the others. */
bool bind_listeners(struct config *config);
/* Either may be NULL: at the start, and at the end. */
void apply_config(struct config *config, struct config *old);

#endif /* URBUSD_APPLY_H */
