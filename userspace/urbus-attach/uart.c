// SPDX-License-Identifier: GPL-2.0-only
/* What kind of port a tty is, and what follows from that. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/serial_core.h>

#include "attach.h"
#include "system/log.h"

#define TTY_CLASS	"/sys/class/tty/"
/* A 16550 waits for four characters, counted from the middle of a stop bit. The i.MX for eight. */
#define FOUR_CHARACTERS	39
#define PL011_IDLE_BITS	31
/* Half of the PL011's smallest FIFO, and the i.MX driver's fixed level. */
#define ARM_TRIGGER	8

static const char *attribute_path(const char *tty, const char *file, char path[PATH_MAX])
{
	snprintf(path, PATH_MAX, TTY_CLASS "%s/%s", tty, file);
	return path;
}

/* Returns -1 if the tty has no such file. */
static long attribute(const char *tty, const char *file)
{
	char text[PATH_MAX];
	FILE *stream = fopen(attribute_path(tty, file, text), "re");
	long number = -1;

	if (!stream)
		return -1;
	if (fgets(text, sizeof(text), stream))
		number = strtol(text, NULL, 10);
	fclose(stream);
	return number;
}

/* Whether the port's device, or one above it, has a @link that leads to one of the @names. */
static bool is_under(const char *tty, const char *link, const char *const *names)
{
	char path[PATH_MAX], directory[PATH_MAX], target[PATH_MAX], *slash;

	if (!realpath(attribute_path(tty, "device", path), directory))
		return false;
	for (; (slash = strrchr(directory, '/')); *slash = '\0') {
		if (snprintf(path, sizeof(path), "%s/%s", directory, link) >= PATH_MAX ||
		    !realpath(path, target))
			continue;
		for (const char *const *name = names; *name; name++)
			if (!strcmp(basename(target), *name))
				return true;
	}
	return false;
}

bool uart_is_pty(const char *tty)
{
	return !strncmp(tty, "pts/", strlen("pts/"));
}

bool uart_is_usb(const char *tty)
{
	return is_under(tty, "subsystem", (const char *const[]){ "usb", NULL });
}

/* Other drivers of this family have fractional divisors, other sampling rates or DMA. */
static bool is_plain_16550(const char *tty)
{
	long type = attribute(tty, "type");

	return type >= PORT_8250 && type <= PORT_16550A &&
	       is_under(tty, "driver", (const char *const[]){
		       "serial8250", "serial", "of_serial", "bcm2835-aux-uart", NULL
	       });
}

/* The 8250 driver reports the speed that was asked for, and not that of its divisor. */
uint32_t uart_real_speed(const char *tty, int fd, uint32_t reported)
{
	struct serial_struct serial;
	uint32_t divisor;

	if (!reported || !is_plain_16550(tty) || ioctl(fd, TIOCGSERIAL, &serial) ||
	    serial.baud_base <= 0)
		return reported;
	divisor = (serial.baud_base + reported / 2) / reported;
	return serial.baud_base / (divisor ?: 1);
}

/* An FTDI adapter's milliseconds, and a 16550's bytes, before it hands over what it has. */
void uart_hasten(const char *tty)
{
	static const char *const files[] = { "device/latency_timer", "rx_trig_bytes" };

	for (size_t i = 0; i < sizeof(files) / sizeof(*files); i++) {
		char path[PATH_MAX];
		int fd = open(attribute_path(tty, files[i], path), O_WRONLY | O_CLOEXEC);

		if (fd < 0)
			continue;
		if (write(fd, "1", 1) < 0)
			log_at(LEVEL_WARNING, "cannot set %s: %m", path);
		close(fd);
	}
}

static struct fifo fifo_with(long trigger, uint32_t idle_bits)
{
	return trigger > 1 ? (struct fifo){ trigger, idle_bits } : (struct fifo){};
}

/*
 * A wrong answer would cut a silence short, so this names only FIFOs that are known. A
 * trigger level that anyone may change counts only if the port @is_ours, and so stays as it is.
 */
struct fifo uart_fifo(const char *tty, bool is_ours)
{
	long type = attribute(tty, "type");
	char path[PATH_MAX];

	if (type == PORT_IMX)
		return fifo_with(ARM_TRIGGER, FOUR_CHARACTERS);
	/* With DMA, that driver may poll for what has come. */
	if (type == PORT_AMBA && access(attribute_path(tty, "../../of_node/dmas", path), F_OK) &&
	    access(attribute_path(tty, "../../../../of_node/dmas", path), F_OK))
		return fifo_with(ARM_TRIGGER, PL011_IDLE_BITS);

	if (is_ours && is_plain_16550(tty) && attribute(tty, "irq") > 0)
		return fifo_with(attribute(tty, "rx_trig_bytes"), FOUR_CHARACTERS);
	/* Only rs485_sim has these files. */
	if (is_ours && !attribute(tty, "rx_batch_us"))
		return fifo_with(attribute(tty, "rx_trigger"), FOUR_CHARACTERS);
	return (struct fifo){};
}

/* The delays before and after a frame together, whoever set them. */
uint32_t uart_rts_delay_ms(const char *tty)
{
	struct serial_rs485 rs485 = {};
	char path[PATH_MAX];
	int fd;

	if (uart_is_pty(tty))
		return 0;
	snprintf(path, sizeof(path), DEV "%s", tty);
	fd = open(path, O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0)
		return 0;
	ioctl(fd, TIOCGRS485, &rs485);
	close(fd);
	return rs485.flags & SER_RS485_ENABLED ?
	       rs485.delay_rts_before_send + rs485.delay_rts_after_send : 0;
}
