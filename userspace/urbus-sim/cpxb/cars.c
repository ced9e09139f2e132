// SPDX-License-Identifier: GPL-2.0-only
/* Cars that park, leave and pass. */
#include "devices.h"
#include "system/clock.h"

void set_bay(struct device *device, bool occupied)
{
	finish_tests(device);
	device->occupied = occupied;
}

static bool is_enabled(struct device *device, unsigned int code)
{
	/* Direction sensing alone has 0 for yes. */
	return *setting(device, code) == (code != CPXB_SET_DIRECTION_SENSING);
}

void pass_car(struct device *device, unsigned int group, enum direction direction)
{
	device->passed[direction][group]++;
	if (!is_enabled(device, CPXB_SET_DIRECTION_SENSING))
		direction = FORWARD;
	if (device->dead ||
	    (direction == REVERSE && !is_enabled(device, CPXB_SET_REVERSE_DETECTION)))
		return;
	if (device->unread[direction][group] < UINT8_MAX)
		device->unread[direction][group]++;
}

static bool sees_cars(const struct device *device)
{
	return has_function(device, CPXB_GET_BAY_STATE) || has_function(device, CPXB_GET_INPUTS);
}

static void move_car(uv_timer_t *timer)
{
	struct device *device;
	unsigned int group;
	bool some_inside;

	(void)timer;
	do {
		device = &devices[sim_random(device_count)];
	} while (!sees_cars(device));

	if (has_function(device, CPXB_GET_BAY_STATE)) {
		set_bay(device, !device->occupied);
		return;
	}

	/* No more cars leave through a group than came in through it. */
	group = sim_random(GROUPS);
	some_inside = device->passed[FORWARD][group] > device->passed[REVERSE][group];
	pass_car(device, group, some_inside && sim_random(2) ? REVERSE : FORWARD);
}

void set_traffic(unsigned int rate)
{
	static uv_timer_t timer;
	bool anywhere = false;

	if (!timer.loop)
		uv_timer_init(uv_default_loop(), &timer);
	for (size_t i = 0; i < device_count; i++)
		anywhere |= sees_cars(&devices[i]);

	if (rate && anywhere)
		uv_timer_start(&timer, move_car, MS_PER_MINUTE / rate, MS_PER_MINUTE / rate);
	else
		uv_timer_stop(&timer);
}
