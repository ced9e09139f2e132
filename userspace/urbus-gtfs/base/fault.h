/* SPDX-License-Identifier: GPL-2.0-only */
/* Why something failed, for the log and for the status. */
#ifndef GTFS_FAULT_H
#define GTFS_FAULT_H

#include <stdatomic.h>

#include "cli/output.h"

/* There is none while @text is empty. */
struct fault {
	char text[MESSAGE_SIZE / 2];
};

/* Tells slow work in other threads to give up. */
extern atomic_bool is_stopping;

/* Returns false. The arguments may point into @fault. */
bool fail(struct fault *fault, const char *format, ...) PRINTF_LIKE(2, 3);
/* For bytes that are not in the format @wanted: says what they look like. Returns false. */
bool fail_as_other_format(struct fault *fault, const void *bytes, size_t length,
			  const char *wanted);

#endif /* GTFS_FAULT_H */
