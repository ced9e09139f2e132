// SPDX-License-Identifier: GPL-2.0-only
/* The tty driver of a simulated port. */

#include <linux/module.h>
#include <linux/serial.h>
#include <linux/tty_driver.h>
#include <linux/uaccess.h>

#include "../compat.h"
#include "sim.h"

#define SIM_CLOSING_WAIT	(30 * HZ)

static struct sim_port *sim_port_of(struct tty_port *tty_port)
{
	return container_of(tty_port, struct sim_port, tty_port);
}

/* Begin to send after the RTS delay, if there is anything and nothing holds it back. */
static void sim_port_kick(struct sim_port *port)
{
	port->tx.paused = port->stalled || port->stopped || port->dormant;
	sim_wire_start(port->wire, &port->tx,
		       ktime_add_ms(port->wire->now, port->rs485.delay_rts_before_send));
}

void sim_port_stall(struct sim_port *port, bool stalled)
{
	sim_wire_enter(port->wire);
	port->dormant = port->stalled && port->usb_serial == SIM_USB_SERIAL_DORMANT &&
			!kfifo_is_empty(&port->tx.queue);
	WRITE_ONCE(port->stalled, stalled);
	/* Waiting for a queue that cannot drain would only hold up close(). */
	WRITE_ONCE(port->tty_port.closing_wait,
		   stalled || port->dormant ? ASYNC_CLOSING_WAIT_NONE : SIM_CLOSING_WAIT);
	sim_port_kick(port);
	sim_wire_leave(port->wire);
}

static void sim_port_set_stopped(struct tty_struct *tty, bool stopped)
{
	struct sim_port *port = sim_port_of(tty->port);

	sim_wire_enter(port->wire);
	port->stopped = stopped;
	sim_port_kick(port);
	sim_wire_leave(port->wire);
}

static void sim_tty_stop(struct tty_struct *tty)
{
	sim_port_set_stopped(tty, true);
}

static void sim_tty_start(struct tty_struct *tty)
{
	sim_port_set_stopped(tty, false);
}

static void sim_tty_set_termios(struct tty_struct *tty, const struct ktermios *old)
{
	struct sim_port *port = sim_port_of(tty->port);
	unsigned int asked = tty_get_baud_rate(tty);
	unsigned int baud;

	if (READ_ONCE(port->lacks) & SIM_LACKS_FORMATS)
		tty->termios.c_cflag &= ~(PARENB | PARODD | CSTOPB);

	/* B0 drops the modem lines, of which there are none, and leaves the speed. */
	sim_wire_enter(port->wire);
	baud = asked ? clamp_val(asked, SIM_MIN_BAUD, SIM_MAX_BAUD) : port->tx.line.baud;
	sim_line_set(&port->tx.line, baud, tty->termios.c_cflag);
	port->rx.input_flags = tty->termios.c_iflag;
	sim_wire_leave(port->wire);

	if (asked)
		tty_encode_baud_rate(tty, baud, baud);
}

static int sim_port_activate(struct tty_port *tty_port, struct tty_struct *tty)
{
	struct sim_port *port = sim_port_of(tty_port);
	struct sim_wire *wire = port->wire;

	sim_tty_set_termios(tty, NULL);

	sim_wire_enter(wire);
	port->stopped = tty->flow.stopped;
	port->dormant = false;
	sim_port_kick(port);
	list_add_tail(&port->node, &wire->open_ports);
	sim_wire_restart_noise(wire);
	sim_wire_leave(wire);
	return 0;
}

/* A character that is on the wire still runs to its end. */
static void sim_port_shutdown(struct tty_port *tty_port)
{
	struct sim_port *port = sim_port_of(tty_port);
	struct sim_wire *wire = port->wire;

	sim_wire_enter(wire);
	list_del_init(&port->node);
	kfifo_reset(&port->tx.queue);
	port->rx.count = 0;
	sim_wire_restart_noise(wire);
	sim_wire_leave(wire);
}

static const struct tty_port_operations sim_port_operations = {
	.activate	= sim_port_activate,
	.shutdown	= sim_port_shutdown,
};

static int sim_tty_open(struct tty_struct *tty, struct file *file)
{
	return tty_port_open(tty->port, tty, file);
}

static void sim_tty_close(struct tty_struct *tty, struct file *file)
{
	tty_port_close(tty->port, tty, file);
}

static void sim_tty_hangup(struct tty_struct *tty)
{
	/* If the last close came first, the port may already belong to a newer tty. */
	if (tty->count)
		tty_port_hangup(tty->port);
}

static urbus_tty_written sim_tty_write(struct tty_struct *tty, const urbus_tty_char *bytes,
				       urbus_tty_count count)
{
	struct sim_port *port = sim_port_of(tty->port);
	urbus_tty_written taken = 0;

	sim_wire_enter(port->wire);
	if (list_empty(&port->node)) {
		taken = -EIO;
	} else {
		while (taken < count && kfifo_put(&port->tx.queue, bytes[taken]))
			taken++;
		port->dormant &= !taken;
		sim_port_kick(port);
	}
	sim_wire_leave(port->wire);
	return taken;
}

/* As with a UART, this leaves out the character in the shift register. */
static unsigned int sim_tty_chars_in_buffer(struct tty_struct *tty)
{
	struct sim_port *port = sim_port_of(tty->port);
	unsigned int count;

	sim_wire_enter(port->wire);
	count = kfifo_len(&port->tx.queue);
	sim_wire_leave(port->wire);
	return count;
}

static unsigned int sim_tty_write_room(struct tty_struct *tty)
{
	return SIM_QUEUE_SIZE - sim_tty_chars_in_buffer(tty);
}

static bool sim_port_is_idle(struct sim_port *port)
{
	bool idle;

	sim_wire_enter(port->wire);
	idle = port->tx.state == SIM_IDLE;
	sim_wire_leave(port->wire);
	return idle;
}

static void sim_tty_wait_until_sent(struct tty_struct *tty, int timeout)
{
	wait_event_interruptible_timeout(tty->write_wait, sim_port_is_idle(sim_port_of(tty->port)),
					 timeout ?: MAX_SCHEDULE_TIMEOUT);
}

static void sim_tty_flush_buffer(struct tty_struct *tty)
{
	struct sim_port *port = sim_port_of(tty->port);

	sim_wire_enter(port->wire);
	if (!kfifo_is_empty(&port->tx.queue))
		port->wire->wakeups |= port->tx.port_bit;
	kfifo_reset(&port->tx.queue);
	sim_wire_leave(port->wire);
}

/* As the serial core does, drop what the port cannot do. */
static void sim_port_limit_rs485(const struct sim_port *port, struct serial_rs485 *rs485)
{
	unsigned int lacks = READ_ONCE(port->lacks);
	struct serial_rs485 limited = {};

	if (rs485->flags & SER_RS485_ENABLED) {
		limited.flags = SER_RS485_ENABLED;
		limited.flags |= rs485->flags & SER_RS485_RTS_ON_SEND &&
				 !(lacks & SIM_LACKS_RTS_ON_SEND) ? SER_RS485_RTS_ON_SEND :
								    SER_RS485_RTS_AFTER_SEND;
		if (!(lacks & SIM_LACKS_TERMINATION))
			limited.flags |= rs485->flags & SER_RS485_TERMINATE_BUS;
		limited.delay_rts_before_send = min(rs485->delay_rts_before_send,
						    SIM_MAX_RTS_DELAY_MS);
		limited.delay_rts_after_send = min(rs485->delay_rts_after_send,
						   SIM_MAX_RTS_DELAY_MS);
	}
	*rs485 = limited;
}

static int sim_tty_ioctl(struct tty_struct *tty, unsigned int command, unsigned long argument)
{
	struct sim_port *port = sim_port_of(tty->port);
	void __user *user = (void __user *)argument;
	struct serial_rs485 rs485;

	if (command != TIOCGRS485 && command != TIOCSRS485)
		return -ENOIOCTLCMD;
	if (command == TIOCSRS485) {
		if (copy_from_user(&rs485, user, sizeof(rs485)))
			return -EFAULT;
		sim_port_limit_rs485(port, &rs485);
	}

	sim_wire_enter(port->wire);
	if (command == TIOCSRS485)
		port->rs485 = rs485;
	rs485 = port->rs485;
	sim_wire_leave(port->wire);
	return copy_to_user(user, &rs485, sizeof(rs485)) ? -EFAULT : 0;
}

#define SIM_TTY_OPERATIONS					\
	.open			= sim_tty_open,			\
	.close			= sim_tty_close,		\
	.hangup			= sim_tty_hangup,		\
	.write			= sim_tty_write,		\
	.write_room		= sim_tty_write_room,		\
	.chars_in_buffer	= sim_tty_chars_in_buffer,	\
	.wait_until_sent	= sim_tty_wait_until_sent,	\
	.set_termios		= sim_tty_set_termios,		\
	.ioctl			= sim_tty_ioctl,		\
	.stop			= sim_tty_stop,			\
	.start			= sim_tty_start

static const struct tty_operations sim_tty_operations = {
	SIM_TTY_OPERATIONS,
	.flush_buffer		= sim_tty_flush_buffer,
};

static const struct tty_operations sim_usb_serial_operations = {
	SIM_TTY_OPERATIONS,
};

/* A tty takes its driver's operations when it is first opened. */
void sim_port_set_usb_serial(struct sim_port *port, unsigned int mode)
{
	sim_wire_enter(port->wire);
	WRITE_ONCE(port->usb_serial, mode);
	tty_set_operations(port->driver, mode ? &sim_usb_serial_operations : &sim_tty_operations);
	sim_wire_leave(port->wire);
}

void sim_port_init(struct sim_wire *wire, unsigned int wire_index, unsigned int index)
{
	struct sim_port *port = &wire->ports[index];

	tty_port_init(&port->tty_port);
	port->tty_port.ops = &sim_port_operations;
	port->tty_port.closing_wait = SIM_CLOSING_WAIT;
	port->wire = wire;
	snprintf(port->name, sizeof(port->name), "ttyRS%u%c", wire_index, 'a' + index);
	INIT_LIST_HEAD(&port->node);
	port->rx.trigger = 1;
	sim_sender_init(&port->tx);
	port->tx.port_bit = BIT(index);
}

/*
 * The tty layer ends a name in a number unless its driver has a single line, so
 * each port is a driver. They share one @major, which the first one allocates.
 */
int sim_port_register(struct sim_port *port, unsigned int *major, unsigned int minor)
{
	struct tty_driver *driver;
	struct device *device;
	int error;

	driver = tty_alloc_driver(1, TTY_DRIVER_REAL_RAW | TTY_DRIVER_DYNAMIC_DEV |
				     TTY_DRIVER_UNNUMBERED_NODE);
	if (IS_ERR(driver))
		return PTR_ERR(driver);

	driver->driver_name = KBUILD_MODNAME;
	driver->name = port->name;
	driver->major = *major;
	driver->minor_start = minor;
	driver->type = TTY_DRIVER_TYPE_SERIAL;
	driver->subtype = SERIAL_TYPE_NORMAL;
	driver->init_termios = tty_std_termios;
	driver->init_termios.c_iflag = 0;
	driver->init_termios.c_oflag = 0;
	driver->init_termios.c_lflag = 0;
	driver->init_termios.c_cflag = CS8 | CREAD | CLOCAL;
	tty_termios_encode_baud_rate(&driver->init_termios, SIM_DEFAULT_BAUD, SIM_DEFAULT_BAUD);
	tty_set_operations(driver, &sim_tty_operations);
	tty_port_link_device(&port->tty_port, driver, 0);

	error = tty_register_driver(driver);
	if (error)
		goto put_driver;

	port->driver = driver;
	device = tty_register_device_attr(driver, 0, port->wire->device, port, sim_port_groups);
	if (IS_ERR(device)) {
		error = PTR_ERR(device);
		goto unregister_driver;
	}

	*major = driver->major;
	return 0;

unregister_driver:
	port->driver = NULL;
	tty_unregister_driver(driver);
put_driver:
	tty_driver_kref_put(driver);
	return error;
}

/* Afterwards neither a new open() nor sysfs can reach the port. */
void sim_port_unregister(struct sim_port *port)
{
	if (!port->driver)
		return;

	tty_unregister_device(port->driver, 0);
	tty_unregister_driver(port->driver);
	tty_driver_kref_put(port->driver);
}
