// SPDX-License-Identifier: GPL-2.0-only
/*
 * System sleep freezes processes, but not a bus's timer. A port that is suspended
 * may have its clock off, and touching it can then hang the machine.
 */
#include <linux/suspend.h>

#include "bus.h"

/* Written before each bus's lock is taken, and read under it. */
bool urbus_is_asleep;

static void urbus_bus_suspend(struct urbus_bus *bus)
{
	/* Whoever takes the lock after this leaves the port alone. */
	spin_lock_bh(&bus->lock);
	spin_unlock_bh(&bus->lock);
	urbus_line_wait_for_flush(bus);
}

static void urbus_bus_resume(struct urbus_bus *bus)
{
	spin_lock_bh(&bus->lock);
	/* We may have come back in the middle of a frame. */
	bus->stream.last_byte_ns = ktime_get_ns();
	urbus_bus_run(bus);
	spin_unlock_bh(&bus->lock);
}

static void urbus_set_asleep(bool asleep)
{
	struct urbus_bus *bus;
	unsigned long minor;

	WRITE_ONCE(urbus_is_asleep, asleep);
	for (minor = 0; (bus = urbus_bus_get_next(&minor)); minor++) {
		if (asleep)
			urbus_bus_suspend(bus);
		else
			urbus_bus_resume(bus);
		put_device(&bus->dev);
	}
}

static int urbus_sleep_notify(struct notifier_block *block, unsigned long event, void *unused)
{
	switch (event) {
	case PM_SUSPEND_PREPARE:
	case PM_HIBERNATION_PREPARE:
	case PM_RESTORE_PREPARE:
		urbus_set_asleep(true);
		return NOTIFY_OK;
	case PM_POST_SUSPEND:
	case PM_POST_HIBERNATION:
	case PM_POST_RESTORE:
		urbus_set_asleep(false);
		return NOTIFY_OK;
	default:
		return NOTIFY_DONE;
	}
}

static struct notifier_block urbus_sleep_notifier = {
	.notifier_call = urbus_sleep_notify,
};

int __init urbus_sleep_register(void)
{
	return register_pm_notifier(&urbus_sleep_notifier);
}

void urbus_sleep_unregister(void)
{
	unregister_pm_notifier(&urbus_sleep_notifier);
}
