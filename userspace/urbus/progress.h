/* SPDX-License-Identifier: GPL-2.0-only */
/* How far a long job has got, on standard error. */
#ifndef COMMAND_PROGRESS_H
#define COMMAND_PROGRESS_H

#include "cli/output.h"

/*
 * On a terminal, one line that is redrawn; elsewhere, a line every few seconds.
 * A @total of zero means that the end is not known.
 */
void progress(unsigned long done, unsigned long total, const char *format, ...) PRINTF_LIKE(3, 4);
/* Wipes the line, before any other output. */
void progress_clear(void);

#endif /* COMMAND_PROGRESS_H */
