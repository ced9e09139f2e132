/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef URBUSD_RETENTION_H
#define URBUSD_RETENTION_H

/* The space has been measured: drops history or warns of it soon, if need be. */
void retention_review(void);

#endif /* URBUSD_RETENTION_H */
