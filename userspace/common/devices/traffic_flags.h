/* SPDX-License-Identifier: GPL-2.0-only */
/* What the flags on a row of the traffic export mean for its values. */
#ifndef COMMON_TRAFFIC_FLAGS_H
#define COMMON_TRAFFIC_FLAGS_H

#include <stdbool.h>
#include <string.h>

/* Both take NULL for a row without flags. */
static inline bool flags_spoil_count(const char *flags)
{
	static const char *const words[] = {
		"test", "chatter", "locked-on", "no-hits", "duplicate", "doubtful-time", NULL
	};

	for (const char *const *word = words; flags && *word; word++)
		if (strstr(flags, *word))
			return true;
	return false;
}

static inline bool flags_spoil_occupancy(const char *flags)
{
	return flags_spoil_count(flags) ||
	       (flags && (strstr(flags, "bad-occupancy") || strstr(flags, "no-change")));
}

#endif /* COMMON_TRAFFIC_FLAGS_H */
