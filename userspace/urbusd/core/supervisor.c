// SPDX-License-Identifier: GPL-2.0-only
#include <inttypes.h>
#include <stdbool.h>

#include <systemd/sd-daemon.h>
#include <uv.h>

#include "core/supervisor.h"
#include "system/clock.h"

/* So one turn of the loop may take three quarters of the watchdog's time. */
#define PINGS_PER_WATCHDOG	4
#define PROGRESS_PERIOD_NS	(250 * NS_PER_MS)
/* What each sign of progress earns. It also has to cover the flush that ends the work. */
#define EXTENSION_US		"90000000"

static uv_timer_t ping_timer;
static bool serving;

static void ping(uv_timer_t *timer)
{
	(void)timer;
	sd_notify(false, "WATCHDOG=1");
}

static void start_pinging(void)
{
	uint64_t limit_us, period_ms;

	if (ping_timer.loop || sd_watchdog_enabled(false, &limit_us) <= 0)
		return;
	period_ms = limit_us / 1000 / PINGS_PER_WATCHDOG;
	uv_timer_init(uv_default_loop(), &ping_timer);
	uv_timer_start(&ping_timer, ping, 0, period_ms ? period_ms : 1);
}

void supervisor_ready(const char *problem)
{
	serving = true;
	sd_notifyf(false, "READY=1\nSTATUS=%s", problem ? problem : "");
	start_pinging();
}

void supervisor_reloading(void)
{
	serving = false;
	sd_notifyf(false, "RELOADING=1\nMONOTONIC_USEC=%" PRId64,
		   (int64_t)(now_ns(CLOCK_MONOTONIC) / NS_PER_US));
	supervisor_progress();
}

void supervisor_stopping(void)
{
	serving = false;
	sd_notify(false, "STOPPING=1");
}

void supervisor_progress(void)
{
	static int64_t next_ns;

	if (serving || now_ns(CLOCK_MONOTONIC) < next_ns)
		return;
	next_ns = now_ns(CLOCK_MONOTONIC) + PROGRESS_PERIOD_NS;
	/* This puts off the watchdog too. */
	sd_notify(false, "EXTEND_TIMEOUT_USEC=" EXTENSION_US);
}
