/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef COMMON_BACKOFF_H
#define COMMON_BACKOFF_H

#include <stdint.h>

/* The wait before the next try: @first, doubled for each of the @retries so far, up to @longest. */
static inline int64_t backoff(unsigned int retries, int64_t first, int64_t longest)
{
	int64_t wait = first;

	while (retries-- && wait < longest)
		wait *= 2;
	return wait < longest ? wait : longest;
}

#endif /* COMMON_BACKOFF_H */
