/* SPDX-License-Identifier: GPL-2.0-only */
/* Port settings that are valid, and yet unlikely to be what was meant. These only warn. */
#ifndef COMMON_PORT_SLIPS_H
#define COMMON_PORT_SLIPS_H

#include <stdint.h>

/* Each takes the file and the line that has the setting. */
void warn_of_odd_baud(const char *path, int line, uint32_t baud);
void warn_of_odd_tty(const char *path, int line, const char *tty);

#endif /* COMMON_PORT_SLIPS_H */
