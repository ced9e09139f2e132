// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "core/turn.h"

void free_handle(uv_handle_t *handle)
{
	free(handle);
}

static void stay_awake(uv_idle_t *idler)
{
	(void)idler;
}

static void on_check(uv_check_t *check)
{
	struct turn_end *work = (struct turn_end *)check;

	uv_check_stop(&work->check);
	uv_idle_stop(&work->idler);
	work->run();
}

void at_turn_end(struct turn_end *work)
{
	if (!work->check.loop) {
		uv_check_init(uv_default_loop(), &work->check);
		uv_idle_init(uv_default_loop(), &work->idler);
	}
	uv_check_start(&work->check, on_check);
	uv_idle_start(&work->idler, stay_awake);
}
