/* SPDX-License-Identifier: GPL-2.0-only */
/* The event loop's time, and work that is put off until the end of its turn. */
#ifndef URBUSD_TURN_H
#define URBUSD_TURN_H

#include <stdint.h>

#include <uv.h>

/* When this turn began. It is not the time of day, and never jumps. */
static inline int64_t loop_ms(void)
{
	return (int64_t)uv_now(uv_default_loop());
}

/* For uv_close() of an allocation that begins with its handle. */
void free_handle(uv_handle_t *handle);

/* Start with only @run set. The idler keeps the loop from sleeping before the check. */
struct turn_end {
	uv_check_t check;
	uv_idle_t idler;
	void (*run)(void);
};

/* Has it run once, after this turn's input, however often this is called. */
void at_turn_end(struct turn_end *work);

#endif /* URBUSD_TURN_H */
