// SPDX-License-Identifier: GPL-2.0-only
/* The devices on a bus, and their health. */
#include <linux/sched.h>
#include <linux/slab.h>

#include "bus.h"

/* For this long after an answer, a poll entry that keeps failing is itself to blame. */
#define URBUS_BENEFIT_OF_DOUBT_NS	(60LL * NSEC_PER_SEC)

struct urbus_device *urbus_device_get(struct urbus_bus *bus, u32 key)
{
	struct urbus_device *device;

	lockdep_assert_held(&bus->mutex);

	device = xa_load(&bus->devices, key);
	if (!device) {
		device = kzalloc(sizeof(*device), GFP_KERNEL_ACCOUNT);
		if (!device)
			return NULL;
		device->key = key;
		INIT_LIST_HEAD(&device->polls);
		urbus_unanswered_init(bus, device);
		if (xa_insert(&bus->devices, key, device, GFP_KERNEL_ACCOUNT)) {
			kfree(device);
			return NULL;
		}
	} else if (!device->users) {
		list_del(&device->idle_node);
		bus->idle_count--;
	}
	device->users++;
	return device;
}

static void urbus_device_forget_oldest(struct urbus_bus *bus)
{
	struct urbus_device *device = list_first_entry(&bus->idle_devices, struct urbus_device,
						       idle_node);

	list_del(&device->idle_node);
	bus->idle_count--;
	xa_erase(&bus->devices, device->key);
	urbus_unanswered_forget(bus, device);
	kfree(device);
}

void urbus_device_put(struct urbus_bus *bus, struct urbus_device *device)
{
	lockdep_assert_held(&bus->mutex);

	if (--device->users)
		return;
	list_add_tail(&device->idle_node, &bus->idle_devices);
	if (++bus->idle_count > URBUS_MAX_IDLE_DEVICES)
		urbus_device_forget_oldest(bus);
}

void urbus_devices_free(struct urbus_bus *bus)
{
	while (bus->idle_count) {
		urbus_device_forget_oldest(bus);
		cond_resched();
	}
	xa_destroy(&bus->devices);
}

/* Learn from one exchange of @job, and tell of a device that came or went. */
void urbus_device_note(struct urbus_bus *bus, struct urbus_job *job,
		       const struct urbus_record *outcome)
{
	struct urbus_device *device = job->device;
	s64 now = outcome->timestamp_ns;

	lockdep_assert_held(&bus->lock);

	if (!urbus_ops(bus)->expects_reply(&job->wire) ||
	    outcome->flags & URBUS_RECORD_F_UNCONFIRMED ||
	    outcome->status == URBUS_STATUS_INVALID || outcome->status == URBUS_STATUS_DOUBTFUL ||
	    outcome->status == URBUS_STATUS_LISTEN_ONLY)
		return;

	if (urbus_status_is_answer(outcome->status)) {
		if (urbus_device_is_down(device))
			urbus_poll_device_up(bus, device);
		if (!device->up)
			urbus_event(bus, URBUS_CMD_DEVICE_UP, &job->wire, outcome);
		device->up = true;
		device->failures = 0;
		device->answered_ns = now;
		return;
	}

	if (device->up && job->misses >= URBUS_DOWN_AFTER &&
	    now - device->answered_ns < URBUS_BENEFIT_OF_DOUBT_NS)
		return;

	if (device->failures < UINT_MAX && ++device->failures == URBUS_DOWN_AFTER) {
		device->up = false;
		urbus_event(bus, URBUS_CMD_DEVICE_DOWN, &job->wire, outcome);
		urbus_poll_device_down(bus, device, outcome);
	}
}
