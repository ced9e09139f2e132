/* SPDX-License-Identifier: GPL-2.0-only */
/* What a configuration will write to the disk, for --check. */
#ifndef URBUSD_ESTIMATE_H
#define URBUSD_ESTIMATE_H

#include <stdint.h>

#include <jansson.h>

#include "config/config.h"

/**
 * struct record_cost - what one record costs, in bytes, as `make bench B=store` measures it
 * @source: in the plural, what makes such records
 * @history: in its tables and their indexes
 * @event: in the events
 * @packed_event: likewise, with commit_interval
 * @commit: written by a commit that has any of them, for the pages that they share
 * @scatter: written for each further message in that commit, for pages of its own
 * @per_message: how many come together
 * @max_wait_ms: the longest that their commit is put off, or 0 for commit_interval
 */
struct record_cost {
	const char *source;
	int history, event, packed_event, commit, scatter;
	int per_message;
	int max_wait_ms;
};

struct estimate;

void estimate_add(struct estimate *estimate, const struct record_cost *cost, int64_t sources,
		  int64_t records_a_day);
/* A module's describe(). */
void estimate_describe(const struct config *config, json_t *json);

#endif /* URBUSD_ESTIMATE_H */
