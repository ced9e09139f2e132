// SPDX-License-Identifier: GPL-2.0-only
/*
 * The line discipline operations, shared by the protocols.
 *
 * The tty layer runs open and close with no other operation in progress, so
 * disc_data is valid in all the rest. A hangup always ends in close.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/capability.h>
#include <linux/tty_driver.h>

#include "bus.h"
#include "compat.h"

static DECLARE_BITMAP(urbus_ldisc_numbers, NR_LDISCS);

static bool urbus_is_pty(const struct tty_struct *tty, int subtype)
{
	return tty->driver->type == TTY_DRIVER_TYPE_PTY && tty->driver->subtype == subtype;
}

/* ldattach leaves error reporting off, and whatever flow control the last user wanted on. */
static void urbus_ldisc_prepare_port(struct tty_struct *tty)
{
	struct ktermios termios;

	if (urbus_is_pty(tty, PTY_TYPE_MASTER))
		return;

	down_read(&tty->termios_rwsem);
	termios = tty->termios;
	up_read(&tty->termios_rwsem);

	termios.c_iflag &= ~(IGNPAR | IGNBRK | IXON | IXOFF | IXANY);
	termios.c_iflag |= INPCK;
	termios.c_cflag &= ~CRTSCTS;
	termios.c_cflag |= CLOCAL | CREAD;
	tty_set_termios(tty, &termios);

	start_tty(tty);
	tty_unthrottle(tty);
}

/*
 * A pty is not released while its master is open, so the bus would outlive
 * ldattach. The last close of the slave sets TTY_IO_ERROR and wakes its readers.
 * It calls no operation of the discipline, so that wake-up is the only sign of it.
 */
static int urbus_ldisc_pty_closed(struct wait_queue_entry *watch, unsigned int mode, int flags,
				  void *key)
{
	struct tty_struct *tty = watch->private;

	if (tty_io_error(tty)) {
		/* tty_release() waits for the queue to be empty. */
		list_del_init(&watch->entry);
		tty_hangup(tty);
	}
	return 0;
}

static int urbus_ldisc_open(struct tty_struct *tty)
{
	struct urbus_discipline *discipline = container_of(tty->ldisc->ops, struct urbus_discipline,
							   ldisc);
	struct urbus_bus *bus;

	if (!capable(CAP_NET_ADMIN))
		return -EPERM;
	/* We write from a timer, and the write of a virtual or hypervisor console sleeps. */
	if (!tty->ops->write || (tty->driver->type != TTY_DRIVER_TYPE_SERIAL &&
				 tty->driver->type != TTY_DRIVER_TYPE_PTY))
		return -EOPNOTSUPP;

	urbus_ldisc_prepare_port(tty);
	tty_driver_flush_buffer(tty);
	tty->receive_room = URBUS_STREAM_SIZE;

	bus = urbus_bus_create(discipline, tty);
	if (IS_ERR(bus))
		return PTR_ERR(bus);
	tty->disc_data = bus;

	if (urbus_is_pty(tty, PTY_TYPE_SLAVE)) {
		init_waitqueue_func_entry(&bus->close_watch, urbus_ldisc_pty_closed);
		bus->close_watch.private = tty;
		add_wait_queue(&tty->read_wait, &bus->close_watch);
	}
	return 0;
}

static void urbus_ldisc_close(struct tty_struct *tty)
{
	struct urbus_bus *bus = tty->disc_data;

	if (urbus_is_pty(tty, PTY_TYPE_SLAVE))
		remove_wait_queue(&tty->read_wait, &bus->close_watch);
	urbus_bus_destroy(bus);
	clear_bit(TTY_DO_WRITE_WAKEUP, &tty->flags);
	tty->disc_data = NULL;
}

/* Or else the next program to open the port would attach the bus again, unawares. */
static void urbus_ldisc_hangup(struct tty_struct *tty)
{
	down_write(&tty->termios_rwsem);
	tty->termios.c_line = N_TTY;
	up_write(&tty->termios_rwsem);
}

/* This is all that a discipline hears of its port's last close. */
static void urbus_ldisc_flush(struct tty_struct *tty)
{
	if (tty->closing)
		urbus_line_close(tty->disc_data);
}

static int urbus_ldisc_ioctl(struct tty_struct *tty, unsigned int cmd, unsigned long arg)
{
	return tty_mode_ioctl(tty, cmd, arg);
}

static void urbus_ldisc_set_termios(struct tty_struct *tty, const struct ktermios *old)
{
	urbus_line_set_termios(tty->disc_data, tty);
}

static void urbus_ldisc_receive(struct tty_struct *tty, const urbus_tty_char *bytes,
				const urbus_tty_flag *flags, urbus_tty_count count)
{
	static_assert(TTY_NORMAL == 0);

	urbus_bus_receive(tty->disc_data, bytes, (const u8 *)flags, count);

	/* A pty's writer that has run out of room relies on the reader's discipline to wake it. */
	if (tty->link)
		tty_wakeup(tty->link);
}

/* The driver may hold its lock here, and we hold ours when we call the driver. */
static void urbus_ldisc_write_wakeup(struct tty_struct *tty)
{
	struct urbus_bus *bus = tty->disc_data;

	schedule_work(&bus->line.write_work);
}

/**
 * urbus_discipline_register() - offer a protocol as a line discipline
 * @discipline: the protocol
 * @number: its line discipline number
 *
 * The tty layer hands out a taken number without a word and cannot be asked, so
 * only a clash with its own disciplines or with another protocol is caught.
 *
 * Return: 0 or a negative error number.
 */
int urbus_discipline_register(struct urbus_discipline *discipline, int number)
{
	struct tty_ldisc_ops *ldisc = &discipline->ldisc;
	int err;

	if (number <= N_TTY || number == N_NULL || number >= NR_LDISCS) {
		pr_err("%s: ldisc must be from 1 to %d, and not %d\n", ldisc->name, NR_LDISCS - 1,
		       N_NULL);
		return -EINVAL;
	}
	if (test_and_set_bit(number, urbus_ldisc_numbers)) {
		pr_err("%s: another protocol has ldisc %d\n", ldisc->name, number);
		return -EBUSY;
	}

	ida_init(&discipline->numbers);
	ldisc->num = number;
	ldisc->open = urbus_ldisc_open;
	ldisc->close = urbus_ldisc_close;
	ldisc->hangup = urbus_ldisc_hangup;
	ldisc->flush_buffer = urbus_ldisc_flush;
	ldisc->ioctl = urbus_ldisc_ioctl;
	ldisc->set_termios = urbus_ldisc_set_termios;
	ldisc->receive_buf = urbus_ldisc_receive;
	ldisc->write_wakeup = urbus_ldisc_write_wakeup;

	err = tty_register_ldisc(ldisc);
	if (err)
		clear_bit(number, urbus_ldisc_numbers);
	return err;
}
EXPORT_SYMBOL_GPL(urbus_discipline_register);

void urbus_discipline_unregister(struct urbus_discipline *discipline)
{
	tty_unregister_ldisc(&discipline->ldisc);
	ida_destroy(&discipline->numbers);
	clear_bit(discipline->ldisc.num, urbus_ldisc_numbers);
}
EXPORT_SYMBOL_GPL(urbus_discipline_unregister);
