/* SPDX-License-Identifier: GPL-2.0-only */
/* What a service manager is told. Without one, these do nothing. */
#ifndef URBUSD_SUPERVISOR_H
#define URBUSD_SUPERVISOR_H

/* The start, or a reload, is over. @problem is shown as the service's status, and may be NULL. */
void supervisor_ready(const char *problem);
void supervisor_reloading(void);
void supervisor_stopping(void);
/* Long work has advanced. It earns more time, but only while starting, reloading or stopping. */
void supervisor_progress(void);

#endif /* URBUSD_SUPERVISOR_H */
