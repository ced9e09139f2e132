// SPDX-License-Identifier: GPL-2.0-only
/* libuv's loop, with its phases in their order, on a clock that only a script moves. */
#include <string.h>
#include <sys/param.h>

#include "rig/world.h"
#include "text/values.h"

#define MAX_HANDLES	4096
/* A loop that turns this often while no time passes would never sleep. */
#define MAX_TURNS	5000
/* A long wait has only so many wake-ups, so timers in it fire late, as on a busy machine. */
#define WAKES_PER_WAIT	16
#define BOOT_MS		MS_PER_HOUR
#define START_WALL_MS	1792888200000LL

static uv_loop_t loop = { .time = BOOT_MS };
static int64_t wall_offset_ms;
/* Looking at them all lets ASan see one that was freed before it had closed. */
static uv_handle_t *handles[MAX_HANDLES];
static size_t handle_count;

/* The build puts this in the place of clock_gettime(). */
int fuzz_clock_gettime(clockid_t clock, struct timespec *now)
{
	int64_t ms = (int64_t)loop.time + (clock == CLOCK_REALTIME ? wall_offset_ms : 0);

	*now = (struct timespec){ ms / MS_PER_SECOND, ms % MS_PER_SECOND * NS_PER_MS };
	return 0;
}

void step_wall_clock(int64_t ms)
{
	wall_offset_ms = START_WALL_MS - BOOT_MS + ms;
}

void lose_time(uint64_t ms)
{
	loop.time += ms;
}

void reset_clocks(void)
{
	for (uv_timer_t *timer = NULL; (timer = handle_next(timer, UV_TIMER));)
		timer->timeout = BOOT_MS + uv_timer_get_due_in(timer);
	loop.time = BOOT_MS;
	step_wall_clock(0);
}

void handle_init(void *handle, uv_handle_type type)
{
	uv_handle_t *new = handle;

	CHECK(handle_count < MAX_HANDLES);
	new->loop = &loop;
	new->type = type;
	new->flags = 0;
	new->u.fd = (int)handle_count;
	handles[handle_count++] = new;
}

void *handle_next(const void *after, uv_handle_type type)
{
	for (size_t i = after ? ((const uv_handle_t *)after)->u.fd + 1 : 0; i < handle_count; i++)
		if (handles[i]->type == type && !(handles[i]->flags & HANDLE_CLOSING))
			return handles[i];
	return NULL;
}

static bool is_stream(const uv_handle_t *handle)
{
	return handle->type == UV_TCP || handle->type == UV_NAMED_PIPE;
}

static uv_timer_t *first_timer(void)
{
	uv_timer_t *first = NULL;

	for (uv_timer_t *timer = NULL; (timer = handle_next(timer, UV_TIMER));)
		if (timer->flags && (!first || timer->timeout < first->timeout ||
				     (timer->timeout == first->timeout &&
				      timer->start_id < first->start_id)))
			first = timer;
	return first;
}

static bool run_timers(void)
{
	uv_timer_t *timer;
	int count = 0;

	while ((timer = first_timer()) && timer->timeout <= loop.time) {
		CHECK(++count < MAX_TURNS);
		timer->flags = 0;
		if (timer->repeat)
			uv_timer_start(timer, timer->timer_cb, timer->repeat, timer->repeat);
		timer->timer_cb(timer);
	}
	return count;
}

static bool run_input_and_output(void)
{
	bool busy = false;

	for (size_t i = 0; i < handle_count; i++) {
		uv_handle_t *handle = handles[i];

		if (is_stream(handle) && !(handle->flags & HANDLE_CLOSING))
			busy |= stream_turn((uv_stream_t *)handle);
		else if (handle->type == UV_POLL && handle->flags == HANDLE_ACTIVE)
			busy |= bus_turn((uv_poll_t *)handle);
	}
	return busy;
}

/* A check runs only if something has kept the loop from sleeping before it. */
static bool run_checks(bool is_awake)
{
	for (uv_idle_t *idle = NULL; (idle = handle_next(idle, UV_IDLE));)
		is_awake |= idle->flags;
	for (uv_check_t *check = NULL; is_awake && (check = handle_next(check, UV_CHECK));)
		if (check->flags)
			check->check_cb(check);
	return is_awake;
}

static bool run_closings(void)
{
	bool busy = false;

	for (size_t i = handle_count; i--;) {
		uv_handle_t *handle = handles[i];

		if (!(handle->flags & HANDLE_CLOSING))
			continue;
		handles[i] = handles[--handle_count];
		handles[i]->u.fd = (int)i;
		if (is_stream(handle))
			stream_closed((uv_stream_t *)handle);
		if (handle->close_cb)
			handle->close_cb(handle);
		busy = true;
	}
	return busy;
}

void run_loop(void)
{
	bool busy = true;

	for (int turns = 0; busy; turns++) {
		CHECK(turns < MAX_TURNS);
		busy = run_checks(run_input_and_output());
		busy |= run_closings();
		busy |= run_timers();
	}
}

void pass_time(uint64_t ms)
{
	uint64_t end = loop.time + ms;

	run_loop();
	while (loop.time < end) {
		const uv_timer_t *timer = first_timer();

		loop.time = MIN(MAX(timer ? timer->timeout : end, loop.time + ms / WAKES_PER_WAIT),
				end);
		run_loop();
	}
}

uv_loop_t *uv_default_loop(void)
{
	return &loop;
}

uint64_t uv_now(const uv_loop_t *some)
{
	return some->time;
}

void uv_update_time(uv_loop_t *some)
{
	(void)some;
}

int uv_is_active(const uv_handle_t *handle)
{
	return handle->flags == HANDLE_ACTIVE;
}

void uv_close(uv_handle_t *handle, uv_close_cb close_cb)
{
	CHECK(!(handle->flags & HANDLE_CLOSING));
	handle->flags = HANDLE_CLOSING;
	handle->close_cb = close_cb;
	if (is_stream(handle))
		stream_closing((uv_stream_t *)handle);
}

static int set_active(void *some, bool active)
{
	uv_handle_t *handle = some;

	CHECK(handle->loop == &loop);
	if (handle->flags & HANDLE_CLOSING)
		return UV_EINVAL;
	handle->flags = active ? HANDLE_ACTIVE : 0;
	return 0;
}

int uv_timer_init(uv_loop_t *some, uv_timer_t *handle)
{
	(void)some;
	handle_init(handle, UV_TIMER);
	handle->timeout = 0;
	return 0;
}

int uv_timer_start(uv_timer_t *handle, uv_timer_cb cb, uint64_t timeout, uint64_t repeat)
{
	/* Or a negative time was given. */
	CHECK(timeout <= INT64_MAX);
	handle->timer_cb = cb;
	handle->timeout = loop.time + timeout;
	handle->repeat = repeat;
	handle->start_id = loop.timer_counter++;
	return set_active(handle, true);
}

int uv_timer_stop(uv_timer_t *handle)
{
	return set_active(handle, false);
}

uint64_t uv_timer_get_due_in(const uv_timer_t *handle)
{
	return handle->timeout > loop.time ? handle->timeout - loop.time : 0;
}

#define WATCHER(kind, type)							\
	int uv_##kind##_init(uv_loop_t *some, uv_##kind##_t *handle)		\
	{									\
		(void)some;							\
		handle_init(handle, type);					\
		return 0;							\
	}									\
										\
	int uv_##kind##_start(uv_##kind##_t *handle, uv_##kind##_cb cb)		\
	{									\
		handle->kind##_cb = cb;						\
		return set_active(handle, true);				\
	}									\
										\
	int uv_##kind##_stop(uv_##kind##_t *handle)				\
	{									\
		return set_active(handle, false);				\
	}

WATCHER(check, UV_CHECK)
WATCHER(idle, UV_IDLE)

int uv_poll_init(uv_loop_t *some, uv_poll_t *handle, int fd)
{
	(void)some;
	handle_init(handle, UV_POLL);
	handle->io_watcher.fd = fd;
	return 0;
}

int uv_poll_start(uv_poll_t *handle, int events, uv_poll_cb cb)
{
	(void)events;
	handle->poll_cb = cb;
	return set_active(handle, true);
}

int uv_poll_stop(uv_poll_t *handle)
{
	return set_active(handle, false);
}

const char *uv_strerror(int err)
{
	return strerror(-err);
}
