// SPDX-License-Identifier: GPL-2.0-only
/* The life of a bus, and the loop that drives it. */
#include <linux/mm.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/tty_driver.h>

#include "bus.h"
#include "compat.h"

static dev_t urbus_devt;

/*
 * Buses by minor. A detached one loses its mark, but keeps its minor until its
 * last file closes, so that no open file shares a number with a newer bus.
 */
static DEFINE_XARRAY_ALLOC(urbus_buses);
#define URBUS_ATTACHED	XA_MARK_1

/* Whoever has seen a bus's node must also find the bus in the list. */
static DEFINE_MUTEX(urbus_publish_mutex);

static struct class urbus_class = {
	.name		= "urbus",
	.dev_groups	= urbus_groups,
};

/* Call before counting. No timer is needed: while nothing calls this, nothing is counted. */
void urbus_bus_age_counters(struct urbus_bus *bus, s64 now)
{
	struct urbus_recent *recent = &bus->recent;
	unsigned int i;

	lockdep_assert_held(&bus->lock);
	for (i = 0; i < URBUS_RECENT_SLOTS && now >= recent->slot_end_ns; i++) {
		recent->starts[recent->oldest] = bus->counters;
		recent->oldest = (recent->oldest + 1) % URBUS_RECENT_SLOTS;
		recent->slot_end_ns += URBUS_RECENT_SLOT_NS;
	}
	if (now >= recent->slot_end_ns)
		recent->slot_end_ns = now + URBUS_RECENT_SLOT_NS;
}

/* Do all that is due, and set the timer for what is next. */
void urbus_bus_run(struct urbus_bus *bus)
{
	s64 now = ktime_get_ns(), next = URBUS_NEVER;

	lockdep_assert_held(&bus->lock);
	if (!bus->tty || READ_ONCE(urbus_is_asleep))
		return;

	urbus_bus_age_counters(bus, now);
	if (bus->master.active)
		next = urbus_master_finish(bus, now);
	if (!bus->master.active) {
		next = urbus_stream_expire(&bus->stream, now);
		if (bus->line.state == URBUS_LINE_STUCK)
			next = min(next, urbus_line_watch_queue(bus, now));
		next = min(next, urbus_slave_run(bus, now));
		if (!bus->slave.replying)
			next = min(next, urbus_master_start(bus, now));
	}

	if (next == bus->timer_ns)
		return;
	bus->timer_ns = next;
	if (next == URBUS_NEVER)
		hrtimer_try_to_cancel(&bus->timer);
	else
		hrtimer_start(&bus->timer, ns_to_ktime(next), HRTIMER_MODE_ABS_SOFT);
}

/* Requests leave from here, so no scheduler stands between the silence and the next frame. */
static enum hrtimer_restart urbus_bus_timer(struct hrtimer *timer)
{
	struct urbus_bus *bus = container_of(timer, struct urbus_bus, timer);

	spin_lock(&bus->lock);
	bus->timer_ns = URBUS_NEVER;
	urbus_bus_run(bus);
	spin_unlock(&bus->lock);
	return HRTIMER_NORESTART;
}

/* Take as much of a delivery as one scan may. Returns how many bytes that was. */
static unsigned int urbus_bus_receive_slice(struct urbus_bus *bus, const u8 *bytes, const u8 *flags,
					    size_t count, s64 now)
{
	unsigned int stored = urbus_stream_append(&bus->stream, bytes, flags, count, now);

	bus->master.settled_ns = 0;
	if (!bus->master.active) {
		urbus_stream_scan(&bus->stream);
		return stored;
	}

	urbus_exchange_scan(&bus->master.exchange);
	if (bus->master.exchange.done)
		urbus_master_finish(bus, now);
	return stored;
}

/* The tty layer calls this from its worker, and so lets others run between the slices. */
void urbus_bus_receive(struct urbus_bus *bus, const u8 *bytes, const u8 *flags, size_t count)
{
	size_t done = 0;
	s64 now;

	spin_lock_bh(&bus->lock);
	now = ktime_get_ns();
	urbus_bus_age_counters(bus, now);
	bus->counters.rx_bytes += count;
	if (bus->settings.rx_trigger)
		urbus_line_note_delivery(bus, flags, count, now);

	while (done < count) {
		unsigned int stored = urbus_bus_receive_slice(bus, bytes + done,
							      flags ? flags + done : NULL,
							      count - done, now);

		done += stored;
		if (done == count || WARN_ON_ONCE(!stored))
			break;

		bus->receiving = true;
		spin_unlock_bh(&bus->lock);
		cond_resched();
		spin_lock_bh(&bus->lock);
		bus->receiving = false;
	}

	urbus_bus_run(bus);
	spin_unlock_bh(&bus->lock);
}

/* The attached bus with the lowest minor from @minor on, with a reference, or NULL. */
struct urbus_bus *urbus_bus_get_next(unsigned long *minor)
{
	struct urbus_bus *bus;

	mutex_lock(&urbus_publish_mutex);
	xa_lock(&urbus_buses);
	bus = xa_find(&urbus_buses, minor, ULONG_MAX, URBUS_ATTACHED);
	if (bus)
		get_device(&bus->dev);
	xa_unlock(&urbus_buses);
	mutex_unlock(&urbus_publish_mutex);
	return bus;
}

static void urbus_bus_release(struct device *dev)
{
	struct urbus_bus *bus = container_of(dev, struct urbus_bus, dev);

	if (dev->devt)
		xa_erase(&urbus_buses, MINOR(dev->devt));
	urbus_devices_free(bus);
	mutex_destroy(&bus->mutex);
	module_put(bus->discipline->ldisc.owner);
	kvfree(bus);
}

static void urbus_bus_init(struct urbus_bus *bus, struct urbus_discipline *discipline,
			   struct tty_struct *tty)
{
	/* Open files go on using the protocol after the tty has let go of its module. */
	__module_get(discipline->ldisc.owner);
	bus->discipline = discipline;

	if (tty->driver->flags & TTY_DRIVER_DEVPTS_MEM && tty->driver->subtype == PTY_TYPE_SLAVE)
		snprintf(bus->tty_name, sizeof(bus->tty_name), "pts/%d", tty->index);
	else
		strscpy(bus->tty_name, tty_name(tty), sizeof(bus->tty_name));

	mutex_init(&bus->mutex);
	xa_init_flags(&bus->devices, XA_FLAGS_ACCOUNT);
	INIT_LIST_HEAD(&bus->idle_devices);

	spin_lock_init(&bus->lock);
	urbus_hrtimer_setup(&bus->timer, urbus_bus_timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_SOFT);
	bus->timer_ns = URBUS_NEVER;
	INIT_LIST_HEAD(&bus->files);
	INIT_LIST_HEAD(&bus->monitors);
	INIT_LIST_HEAD(&bus->turns.senders);
	INIT_LIST_HEAD(&bus->slave.files);
	urbus_polls_init(&bus->polls);

	bus->stream.ops = discipline->protocol;
	bus->stream.report = urbus_traffic_seen;
	/* We may have come in on the middle of a frame. */
	bus->stream.last_byte_ns = ktime_get_ns();
	bus->master.exchange.stream = &bus->stream;
	bus->master.exchange.software_peer = tty->driver->type == TTY_DRIVER_TYPE_PTY;

	urbus_events_init(bus);
	urbus_line_init(bus);
	urbus_line_set_termios(bus, tty);
	bus->tty = tty;

	/* No parent: a UART's device is deleted before its tty is hung up. */
	device_initialize(&bus->dev);
	bus->dev.class = &urbus_class;
	bus->dev.release = urbus_bus_release;
	cdev_init(&bus->cdev, &urbus_file_operations);
	bus->cdev.owner = THIS_MODULE;
}

/* After this, nothing refers to the tty. */
static void urbus_bus_stop(struct urbus_bus *bus)
{
	struct urbus_file *file;

	spin_lock_bh(&bus->lock);
	WRITE_ONCE(bus->tty, NULL);
	list_for_each_entry(file, &bus->files, node)
		wake_up_interruptible_all(&file->wait);
	spin_unlock_bh(&bus->lock);

	hrtimer_cancel(&bus->timer);
	cancel_work_sync(&bus->line.write_work);
	cancel_work_sync(&bus->line.flush_work);
	flush_work(&bus->events.work);
}

static int urbus_bus_publish(struct urbus_bus *bus)
{
	int err;

	mutex_lock(&urbus_publish_mutex);
	/* This holds back requests, whose events must not come before the bus's own. */
	mutex_lock(&bus->mutex);
	err = cdev_device_add(&bus->cdev, &bus->dev);
	if (!err) {
		xa_set_mark(&urbus_buses, MINOR(bus->dev.devt), URBUS_ATTACHED);
		urbus_event_bus(bus, URBUS_CMD_BUS_ADDED);
	}
	mutex_unlock(&bus->mutex);
	mutex_unlock(&urbus_publish_mutex);
	return err;
}

struct urbus_bus *urbus_bus_create(struct urbus_discipline *discipline, struct tty_struct *tty)
{
	struct urbus_bus *bus;
	u32 minor;
	int err;

	bus = kvzalloc(sizeof(*bus), GFP_KERNEL);
	if (!bus)
		return ERR_PTR(-ENOMEM);
	urbus_bus_init(bus, discipline, tty);

	err = xa_alloc(&urbus_buses, &minor, bus, XA_LIMIT(0, URBUS_MAX_BUSES - 1), GFP_KERNEL);
	if (err) {
		err = err == -EBUSY ? -ENOSPC : err;
		goto err_put;
	}
	bus->dev.devt = MKDEV(MAJOR(urbus_devt), minor);

	bus->number = ida_alloc(&discipline->numbers, GFP_KERNEL);
	if (bus->number < 0) {
		err = bus->number;
		goto err_put;
	}

	err = dev_set_name(&bus->dev, "%s%d", discipline->protocol->name, bus->number);
	if (err)
		goto err_number;

	err = urbus_bus_publish(bus);
	if (err)
		goto err_stop;
	return bus;

err_stop:
	urbus_bus_stop(bus);
err_number:
	ida_free(&discipline->numbers, bus->number);
err_put:
	put_device(&bus->dev);
	return ERR_PTR(err);
}

void urbus_bus_destroy(struct urbus_bus *bus)
{
	xa_clear_mark(&urbus_buses, MINOR(bus->dev.devt), URBUS_ATTACHED);
	cdev_device_del(&bus->cdev, &bus->dev);
	urbus_bus_stop(bus);

	/* Before the name is free, so that listeners never see it added twice. */
	urbus_event_bus(bus, URBUS_CMD_BUS_REMOVED);
	ida_free(&bus->discipline->numbers, bus->number);
	put_device(&bus->dev);
}

static int __init urbus_init(void)
{
	int err;

	err = alloc_chrdev_region(&urbus_devt, 0, URBUS_MAX_BUSES, KBUILD_MODNAME);
	if (err)
		return err;

	err = class_register(&urbus_class);
	if (err)
		goto err_region;

	err = urbus_netlink_register();
	if (err)
		goto err_class;

	err = urbus_sleep_register();
	if (err)
		goto err_netlink;
	return 0;

err_netlink:
	urbus_netlink_unregister();
err_class:
	class_unregister(&urbus_class);
err_region:
	unregister_chrdev_region(urbus_devt, URBUS_MAX_BUSES);
	return err;
}
module_init(urbus_init);

static void __exit urbus_exit(void)
{
	urbus_sleep_unregister();
	urbus_netlink_unregister();
	class_unregister(&urbus_class);
	unregister_chrdev_region(urbus_devt, URBUS_MAX_BUSES);
	xa_destroy(&urbus_buses);
}
module_exit(urbus_exit);

MODULE_DESCRIPTION("Field bus core for the CPXB and Modbus RTU line disciplines");
MODULE_LICENSE("GPL");
