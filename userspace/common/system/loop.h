/* SPDX-License-Identifier: GPL-2.0-only */
/* The default libuv loop. */
#ifndef COMMON_LOOP_H
#define COMMON_LOOP_H

#include <uv.h>

/* From now on a stop signal ends uv_run(), and SIGPIPE is ignored. Call it once. */
void stop_loop_on_signals(void);

#endif /* COMMON_LOOP_H */
