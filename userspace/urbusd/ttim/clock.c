// SPDX-License-Identifier: GPL-2.0-only
/* The device's clock, which dates its records: setting it wrongly would overwrite them. */
#include <stdlib.h>
#include <sys/param.h>
#include <sys/timex.h>

#include "system/log.h"
#include "ttim/ttim.h"

#define TOLERANCE_SECONDS	5
/* From here on, a correction spoils the quarter that it is made in. */
#define LEAP_SECONDS		120
/* A correction keeps this far from the end of a quarter. */
#define EDGE_SECONDS		10
/* Spares a clock that does not take, and a bus where another master sets it too. */
#define SET_PAUSE_MS		(10 * MS_PER_MINUTE)
#define SEASON_SECONDS		3600
/* Every season lasts longer than this. */
#define SEASONS_APART		(91 * DAY)

static int64_t local_offset(int64_t time)
{
	struct tm local = {};

	localtime_r(&(time_t){ time }, &local);
	return local.tm_gmtoff;
}

int64_t device_time_at(const struct ttim *ttim, int64_t time)
{
	return ttim->settings.time_zone == ZONE_LOCAL ? time + local_offset(time) : time;
}

/* A clock on local time may have been set in the other season. */
static bool fits_other_zone(const struct ttim *ttim)
{
	int64_t now = ttim->clock.now, ahead = ttim->clock.device_time - now;

	if (ttim->settings.time_zone == ZONE_LOCAL)
		return llabs(ahead) < LEAP_SECONDS;
	for (int64_t then = now - 4 * SEASONS_APART; then <= now; then += SEASONS_APART)
		if (llabs(ahead - local_offset(then)) < LEAP_SECONDS && local_offset(then))
			return true;
	return false;
}

/* Of a time that comes twice in autumn, the device holds the later quarter that has ended. */
int64_t quarter_start(const struct ttim *ttim, int64_t device_time, int64_t limit)
{
	int64_t found = -1;

	for (int64_t near = device_time - DAY; near <= device_time + DAY; near += 2 * DAY) {
		int64_t start = device_time - (device_time_at(ttim, near) - near);

		if (device_time_at(ttim, start) == device_time && start + QUARTER <= limit)
			found = MAX(found, start);
	}
	return found;
}

void clock_take(struct ttim *ttim, int64_t device_time)
{
	struct device_clock *clock = &ttim->clock;
	int64_t by_last_season;

	tzset();
	clock->device_time = device_time;
	clock->now = wall_ms() / MS_PER_SECOND;
	clock->error = device_time - device_time_at(ttim, clock->now);
	by_last_season = device_time - device_time_at(ttim, clock->now - SEASON_SECONDS) -
			 SEASON_SECONDS;
	clock->drift = llabs(by_last_season) < llabs(clock->error) ? by_last_season : clock->error;
	clock->fits_other_zone = clock_doubt(ttim) && fits_other_zone(ttim);

	/* Both clocks were once in the future. Waiting for that day would lose all until then. */
	for_each_input(input, ttim) {
		if (!clock_doubt(ttim) && input->stored.collected_to > clock->now + DAY) {
			input->stored.collected_to = 0;
			curve_skip(ttim, input, clock->now);
		}
	}
}

int64_t clock_doubt(const struct ttim *ttim)
{
	return llabs(ttim->clock.drift) < LEAP_SECONDS ? 0 : ttim->clock.drift;
}

static bool system_is_synchronized(void)
{
	int state = adjtimex(&(struct timex){});

	return state >= 0 && state != TIME_ERROR;
}

/* After a boot without a battery or a network, it is our own clock that is wrong. */
static bool trusts_system(const struct ttim *ttim)
{
	return ttim->settings.set_clock == SET_CLOCK_ALWAYS || !clock_doubt(ttim) ||
	       system_is_synchronized();
}

bool clock_awaits_zone(const struct ttim *ttim)
{
	if (!ttim->clock.fits_other_zone || ttim->settings.set_clock == SET_CLOCK_ALWAYS)
		return false;
	if (ttim->settings.set_clock == SET_CLOCK_NEVER || !trusts_system(ttim) ||
	    ttim->clock.refused)
		return true;

	/* If its curve was collected before, it is the clock that changed, and it is set back. */
	for (int i = 0; i < URBUS_TTIM_INPUTS; i++)
		if (ttim->inputs[i].stored.collected_to)
			return false;
	return true;
}

static bool may_set(const struct ttim *ttim)
{
	return ttim->settings.set_clock != SET_CLOCK_NEVER &&
	       loop_ms() >= ttim->clock.not_before_ms && trusts_system(ttim) &&
	       !clock_awaits_zone(ttim);
}

bool clock_will_leap(const struct ttim *ttim)
{
	return clock_doubt(ttim) && !ttim->clock.refused && may_set(ttim);
}

/* Only within the quarter after those collected, or one would be lost or recorded twice. */
bool clock_plan(const struct ttim *ttim, struct urbus_ttim_value *value)
{
	int64_t now = (wall_ms() + MS_PER_SECOND / 2) / MS_PER_SECOND;
	int64_t faster = now + (clock_doubt(ttim) ? 0 : MAX(ttim->clock.drift, 0));
	/* Once it has refused, a wrong clock's curve goes by that clock, and never catches up. */
	bool is_time = (clock_doubt(ttim) && ttim->clock.refused) ||
		       faster + EDGE_SECONDS < curve_horizon(ttim) + QUARTER;

	*value = ttim_clock_value(device_time_at(ttim, now));
	return llabs(ttim->clock.error) > TOLERANCE_SECONDS && may_set(ttim) && is_time;
}

void clock_was_set(struct ttim *ttim, const struct urbus_record *result)
{
	struct device_clock *clock = &ttim->clock;

	clock->refused = result->status == URBUS_STATUS_EXCEPTION;
	if (clock->refused || result->status == URBUS_STATUS_OK)
		clock->not_before_ms = loop_ms() + SET_PAUSE_MS;
	if (clock->refused || !result->attempts)
		return;

	/* Without a reply, it may have obeyed all the same. */
	curve_forget_days(ttim);
	for_each_input(input, ttim) {
		if (clock_doubt(ttim))
			curve_skip(ttim, input, wall_ms() / MS_PER_SECOND);
		input->stored.read_device_time = device_time_at(ttim, input->stored.read_at);
	}
	if (result->status != URBUS_STATUS_OK)
		return;

	log_limited(LEVEL_NOTICE, "meter %s: its clock was off by %lld s, and has been set%s",
		    ttim->meter.name, (long long)clock->error,
		    clock->fits_other_zone ? "; it was right for the other 'time_zone'" : "");
	meter_event(&ttim->meter, NULL, "meter.clock-set",
		    json_pack("{s:I}", "error", (json_int_t)clock->error));
}

json_t *clock_problem(const struct ttim *ttim)
{
	const char *why = "it will be set";

	if (!clock_doubt(ttim))
		return NULL;
	if (clock_awaits_zone(ttim) && ttim->settings.time_zone == ZONE_UTC)
		why = "it shows local time, so write 'time_zone = local'; its curve waits for that";
	else if (clock_awaits_zone(ttim))
		why = "it shows UTC, so write 'time_zone = utc'; its curve waits for that";
	else if (ttim->settings.set_clock == SET_CLOCK_NEVER)
		why = "set it, or check the key 'time_zone'";
	else if (!trusts_system(ttim))
		why = "synchronize this computer's clock, or write 'set_clock = always'";
	else if (ttim->clock.refused)
		why = "it refuses to be set";

	if (!ttim->clock.device_time)
		return json_sprintf("its clock shows an impossible time; %s", why);
	return json_sprintf("its clock is %lld s %s; %s", llabs(ttim->clock.error),
			    ttim->clock.error > 0 ? "ahead" : "behind", why);
}
