// SPDX-License-Identifier: GPL-2.0-only
/* /dev/cpxbN and /dev/modbusN. */
#include <linux/compat.h>
#include <linux/fs.h>
#include <linux/mm.h>
#include <linux/poll.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "bus.h"

static bool urbus_is_detached(const struct urbus_file *file)
{
	return !READ_ONCE(file->bus->tty);
}

static bool urbus_is_readable(struct urbus_file *file)
{
	return READ_ONCE(file->has_undelivered) || urbus_queue_has_record(file);
}

static bool urbus_has_room(const struct urbus_file *file)
{
	return READ_ONCE(file->pending) < URBUS_MAX_PENDING;
}

/* The inode's reference on the cdev pins the bus until we have our own. */
static int urbus_open(struct inode *inode, struct file *filp)
{
	struct urbus_bus *bus = container_of(inode->i_cdev, struct urbus_bus, cdev);
	struct urbus_file *file;
	int err = 0;

	file = kzalloc(sizeof(*file), GFP_KERNEL_ACCOUNT);
	if (!file)
		return -ENOMEM;

	file->bus = bus;
	mutex_init(&file->mutex);
	init_waitqueue_head(&file->wait);
	INIT_LIST_HEAD(&file->role_node);
	INIT_LIST_HEAD(&file->commands);
	INIT_LIST_HEAD(&file->ready);

	spin_lock_bh(&bus->lock);
	if (!bus->tty) {
		err = -ENODEV;
	} else if (bus->file_count >= URBUS_MAX_FILES) {
		err = -EMFILE;
	} else {
		bus->file_count++;
		list_add_tail(&file->node, &bus->files);
	}
	spin_unlock_bh(&bus->lock);
	if (err) {
		kfree(file);
		return err;
	}

	get_device(&bus->dev);
	filp->private_data = file;
	return stream_open(inode, filp);
}

static int urbus_release(struct inode *inode, struct file *filp)
{
	struct urbus_file *file = filp->private_data;
	struct urbus_bus *bus = file->bus;

	urbus_master_cancel(file);
	urbus_poll_clear(file);

	spin_lock_bh(&bus->lock);
	list_del(&file->node);
	bus->file_count--;
	spin_unlock_bh(&bus->lock);

	urbus_queue_free(file);
	kvfree(file->addresses);
	mutex_destroy(&file->mutex);
	kfree(file);
	put_device(&bus->dev);
	return 0;
}

/* Copy out what there is. A record that meets a bad buffer is kept for the next read. */
static ssize_t urbus_read_records(struct urbus_file *file, char __user *buffer, size_t size)
{
	size_t copied = 0;
	int err = 0;

	if (mutex_lock_interruptible(&file->mutex))
		return -ERESTARTSYS;

	while (size - copied >= sizeof(struct urbus_record) &&
	       (file->has_undelivered || urbus_queue_take(file, &file->undelivered))) {
		if (copy_to_user(buffer + copied, &file->undelivered, sizeof(struct urbus_record)))
			err = -EFAULT;
		WRITE_ONCE(file->has_undelivered, err);
		if (err)
			break;
		copied += sizeof(struct urbus_record);
		cond_resched();
	}

	mutex_unlock(&file->mutex);
	return copied ? (ssize_t)copied : err;
}

static ssize_t urbus_read(struct file *filp, char __user *buffer, size_t size, loff_t *offset)
{
	struct urbus_file *file = filp->private_data;

	if (size < sizeof(struct urbus_record))
		return -EINVAL;

	for (;;) {
		/* Sampled first, so that a record queued just before the end is still read. */
		bool detached = urbus_is_detached(file);
		ssize_t copied = urbus_read_records(file, buffer, size);

		if (copied)
			return copied;
		if (detached)
			return -ENODEV;
		if (filp->f_flags & O_NONBLOCK)
			return -EAGAIN;
		if (wait_event_interruptible(file->wait,
					     urbus_is_readable(file) || urbus_is_detached(file)))
			return -ERESTARTSYS;
	}
}

static int urbus_write_command(struct urbus_file *file, const struct urbus_request *request,
			       bool may_block)
{
	struct urbus_job *job = urbus_job_create(file, request);
	int err;

	if (IS_ERR(job))
		return PTR_ERR(job);

	while ((err = urbus_master_submit(job)) == -EAGAIN && may_block) {
		err = wait_event_interruptible(file->wait,
					       urbus_has_room(file) || urbus_is_detached(file));
		if (err)
			break;
	}

	if (err)
		urbus_job_destroy(job);
	return err;
}

static ssize_t urbus_write(struct file *filp, const char __user *buffer, size_t size,
			   loff_t *offset)
{
	struct urbus_file *file = filp->private_data;
	struct urbus_request request;
	int err;

	if (size != sizeof(request))
		return size < sizeof(request) ? -EINVAL : -EMSGSIZE;
	if (copy_from_user(&request, buffer, sizeof(request)))
		return -EFAULT;

	err = urbus_request_check(&request);
	if (err)
		return err;

	if (READ_ONCE(file->role) == URBUS_ROLE_SLAVE)
		err = urbus_slave_reply(file, &request);
	else
		err = urbus_write_command(file, &request, !(filp->f_flags & O_NONBLOCK));
	return err ?: (ssize_t)size;
}

static __poll_t urbus_file_poll(struct file *filp, struct poll_table_struct *table)
{
	struct urbus_file *file = filp->private_data;
	__poll_t events = 0;

	poll_wait(filp, &file->wait, table);
	if (urbus_is_readable(file))
		events |= EPOLLIN | EPOLLRDNORM;
	if (urbus_is_detached(file))
		events |= EPOLLHUP;
	else if (urbus_has_room(file) && READ_ONCE(file->role) != URBUS_ROLE_MONITOR)
		events |= EPOLLOUT | EPOLLWRNORM;
	return events;
}

static int urbus_ioctl_info(struct urbus_bus *bus, void __user *argument)
{
	struct urbus_info info;

	memset(&info, 0, sizeof(info));
	strscpy(info.name, dev_name(&bus->dev), sizeof(info.name));
	strscpy(info.tty, bus->tty_name, sizeof(info.tty));
	info.protocol = urbus_ops(bus)->id;

	spin_lock_bh(&bus->lock);
	info.flags = bus->settings.listen_only ? URBUS_INFO_LISTEN_ONLY : 0;
	info.baud = bus->line.baud;
	info.char_ns = bus->stream.timing.char_ns;
	info.silence_ns = bus->stream.timing.silence_ns;
	info.timeout_us = urbus_timeout_us(bus);
	spin_unlock_bh(&bus->lock);

	return copy_to_user(argument, &info, sizeof(info)) ? -EFAULT : 0;
}

static int urbus_ioctl_polls(struct urbus_file *file, struct urbus_poll_list __user *argument)
{
	struct urbus_poll_list list;
	int err;

	if (copy_from_user(&list, argument, sizeof(list)))
		return -EFAULT;

	err = urbus_poll_set(file, &list);
	if (err && put_user(list.error_index, &argument->error_index))
		return -EFAULT;
	return err;
}

static int urbus_ioctl_slave(struct urbus_file *file, void __user *argument, bool add)
{
	struct urbus_address_range range;

	if (copy_from_user(&range, argument, sizeof(range)))
		return -EFAULT;
	return urbus_slave_set(file, &range, add);
}

static int urbus_ioctl_locked(struct file *filp, unsigned int command, void __user *argument)
{
	struct urbus_file *file = filp->private_data;
	bool may_send = filp->f_mode & FMODE_WRITE;

	switch (command) {
	case URBUS_IOC_GET_INFO:
		return urbus_ioctl_info(file->bus, argument);
	case URBUS_IOC_SET_POLLS:
		return may_send ? urbus_ioctl_polls(file, argument) : -EBADF;
	case URBUS_IOC_MONITOR:
		if (!(filp->f_mode & FMODE_READ))
			return -EBADF;
		return urbus_queue_set_role(file, URBUS_ROLE_MONITOR, &file->bus->monitors);
	case URBUS_IOC_ADD_SLAVE:
	case URBUS_IOC_DEL_SLAVE:
		if (!may_send)
			return -EBADF;
		return urbus_ioctl_slave(file, argument, command == URBUS_IOC_ADD_SLAVE);
	default:
		return -ENOTTY;
	}
}

static long urbus_ioctl(struct file *filp, unsigned int command, unsigned long argument)
{
	struct urbus_file *file = filp->private_data;
	int err;

	if (urbus_is_detached(file))
		return -ENODEV;
	if (mutex_lock_interruptible(&file->mutex))
		return -ERESTARTSYS;
	err = urbus_ioctl_locked(filp, command, (void __user *)argument);
	mutex_unlock(&file->mutex);
	return err;
}

const struct file_operations urbus_file_operations = {
	.owner		= THIS_MODULE,
	.open		= urbus_open,
	.release	= urbus_release,
	.read		= urbus_read,
	.write		= urbus_write,
	.poll		= urbus_file_poll,
	.unlocked_ioctl	= urbus_ioctl,
	.compat_ioctl	= compat_ptr_ioctl,
};
