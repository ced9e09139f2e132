// SPDX-License-Identifier: GPL-2.0-only
/* Sets a port up before ldattach runs. A driver drops what it cannot do, so all is read back. */
#include <asm/termbits.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#include "attach.h"
#include "text/text_file.h"

#define DIRECTION_FLAGS	(SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND | SER_RS485_RTS_AFTER_SEND)
/* A UART's divisor seldom gives the very speed; beyond this share, characters break. */
#define BAUD_TOLERANCE	50

struct tty_state {
	struct termios2 termios;
	bool has_serial, has_rs485;
	struct serial_struct serial;
	struct serial_rs485 rs485;
};

bool tty_of_port(const struct port *port, char tty[PATH_MAX])
{
	char link[PATH_MAX], path[PATH_MAX];

	if (!realpath(port->transport ? converter_link(port, link) : port->tty, path))
		return false;
	if (strncmp(path, DEV, strlen(DEV)) != 0) {
		errno = ENOTTY;
		return false;
	}
	snprintf(tty, PATH_MAX, "%s", path + strlen(DEV));
	return true;
}

static bool has_speed(const struct port *port, const char *tty, int fd, uint32_t reported)
{
	uint32_t wanted = port->values[KEY_BAUD], baud = uart_real_speed(tty, fd, reported);

	if (labs((long)baud - (long)wanted) <= (long)wanted / BAUD_TOLERANCE)
		return true;
	port_report(port, KEY_BAUD, "%s runs at %u baud when asked for %u; %s", port->tty, baud,
		    wanted, "choose a speed that it has");
	return false;
}

static bool set_line(const struct port *port, const char *tty, int fd, struct termios2 termios)
{
	static const tcflag_t parities[] = {
		[PARITY_EVEN] = PARENB, [PARITY_ODD] = PARENB | PARODD,
	};
	tcflag_t parity = parities[port->values[KEY_PARITY]];
	tcflag_t stop_bits = port->values[KEY_STOP_BITS] == 2 ? CSTOPB : 0;

	termios.c_cflag &= ~(CBAUD | CIBAUD | CSIZE | PARENB | PARODD | CMSPAR | CSTOPB);
	termios.c_cflag |= BOTHER | CS8 | parity | stop_bits;
	/* Until the discipline is there, the tty would answer whatever it hears with an echo. */
	termios.c_lflag &= ~(ECHO | ECHONL);
	termios.c_ispeed = port->values[KEY_BAUD];
	termios.c_ospeed = port->values[KEY_BAUD];
	if (ioctl(fd, TCSETS2, &termios) || ioctl(fd, TCGETS2, &termios)) {
		port_report(port, KEY_BAUD, "cannot set the speed and format of %s: %m", port->tty);
		return false;
	}

	/* A pty has no parity, and does not need it: that is for the far end to set. */
	if (parity && (termios.c_cflag & (PARENB | PARODD)) != parity && !uart_is_pty(tty)) {
		port_report(port, KEY_PARITY, "%s has no parity; use another port", port->tty);
		return false;
	}
	if ((termios.c_cflag & CSTOPB) != stop_bits) {
		port_report(port, KEY_STOP_BITS, "%s cannot use %u stop bits; use another port",
			    port->tty, port->values[KEY_STOP_BITS]);
		return false;
	}
	return has_speed(port, tty, fd, termios.c_ospeed);
}

/* What the file does not set stays as the firmware set it. */
static struct serial_rs485 wanted_rs485(const struct port *port, struct serial_rs485 rs485)
{
	static const uint32_t directions[] = {
		[DIRECTION_RTS]		 = SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND,
		[DIRECTION_RTS_INVERTED] = SER_RS485_ENABLED | SER_RS485_RTS_AFTER_SEND,
	};
	const uint32_t *values = port->values;

	if (values[KEY_DIRECTION] != DIRECTION_KEEP)
		rs485.flags = (rs485.flags & ~DIRECTION_FLAGS) | directions[values[KEY_DIRECTION]];
	if (values[KEY_TERMINATION] == TERMINATION_ON)
		rs485.flags |= SER_RS485_TERMINATE_BUS;
	if (values[KEY_TERMINATION] == TERMINATION_OFF)
		rs485.flags &= ~SER_RS485_TERMINATE_BUS;
	if (values[KEY_RTS_BEFORE_MS] != KEEP)
		rs485.delay_rts_before_send = values[KEY_RTS_BEFORE_MS];
	if (values[KEY_RTS_AFTER_MS] != KEEP)
		rs485.delay_rts_after_send = values[KEY_RTS_AFTER_MS];
	return rs485;
}

/* Some drivers report a short delay of their own, which is no refusal. */
static bool has_delay(const struct port *port, enum key_id key, uint32_t delay_ms)
{
	if (port->values[key] == KEEP || delay_ms >= port->values[key])
		return true;
	port_report(port, key, "the driver of %s gives a delay of %u ms when asked for %u; %s",
		    port->tty, delay_ms, port->values[key], "remove this line");
	return false;
}

static bool has_rs485(const struct port *port, uint32_t wanted, const struct serial_rs485 *got)
{
	uint32_t differing = wanted ^ got->flags;
	bool on_send = got->flags & SER_RS485_RTS_ON_SEND;

	if (differing & SER_RS485_ENABLED) {
		port_report(port, KEY_DIRECTION, "the driver of %s does not turn RS-485 mode %s; "
			    "remove this line", port->tty,
			    wanted & SER_RS485_ENABLED ? "on" : "off");
		return false;
	}
	if (!(wanted & SER_RS485_ENABLED))
		return true;

	if (port->values[KEY_DIRECTION] && differing & DIRECTION_FLAGS) {
		port_report(port, KEY_DIRECTION, "the driver of %s offers only RTS %s while "
			    "sending; write 'direction = %s'", port->tty, on_send ? "on" : "off",
			    on_send ? "rts" : "rts-inverted");
		return false;
	}
	if (port->values[KEY_TERMINATION] && differing & SER_RS485_TERMINATE_BUS) {
		port_report(port, KEY_TERMINATION, "%s cannot switch its termination; remove this "
			    "line, and use a jumper or a resistor", port->tty);
		return false;
	}
	return has_delay(port, KEY_RTS_BEFORE_MS, got->delay_rts_before_send) &&
	       has_delay(port, KEY_RTS_AFTER_MS, got->delay_rts_after_send);
}

/* The first key that needs the port to be in RS-485 mode, or KEY_COUNT. */
static enum key_id key_that_needs_rs485(const struct port *port)
{
	if (port->values[KEY_TERMINATION] == TERMINATION_ON)
		return KEY_TERMINATION;
	for (enum key_id key = KEY_RTS_BEFORE_MS; key <= KEY_RTS_AFTER_MS; key++)
		if (port->values[key] && port->values[key] != KEEP)
			return key;
	return KEY_COUNT;
}

static bool set_rs485(const struct port *port, int fd, const struct serial_rs485 *old)
{
	struct serial_rs485 rs485 = wanted_rs485(port, *old);
	enum key_id needy = key_that_needs_rs485(port);
	uint32_t wanted = rs485.flags;

	if (!(wanted & SER_RS485_ENABLED) && needy != KEY_COUNT) {
		port_report(port, needy, "%s needs RS-485 mode, which %s is not in; add "
			    "'direction = rts'", key_name(needy), port->tty);
		return false;
	}

	if ((wanted | old->flags) & SER_RS485_ENABLED && memcmp(&rs485, old, sizeof(rs485)) != 0) {
		if (ioctl(fd, TIOCSRS485, &rs485)) {
			port_report(port, KEY_DIRECTION, "the driver of %s has no RS-485 direction "
				    "control (%m); remove this line if the port switches by "
				    "itself, as most USB adapters do", port->tty);
			return false;
		}
		if (!has_rs485(port, wanted, &rs485))
			return false;
	}

	if (rs485.flags & SER_RS485_ENABLED)
		warn_of_rts_delay(port, rs485.delay_rts_after_send);
	return true;
}

static void ask_for_low_latency(const struct port *port, int fd)
{
	struct serial_struct serial;

	if (ioctl(fd, TIOCGSERIAL, &serial))
		return;
	serial.flags |= ASYNC_LOW_LATENCY;
	if (ioctl(fd, TIOCSSERIAL, &serial) && errno != ENOTTY)
		file_warning(port->path, port->lines[KEY_LOW_LATENCY],
			     "%s refuses low latency: %m", port->tty);
}

/* Returns what tty_restore() takes, which is to be freed. */
struct tty_state *tty_save(int fd)
{
	struct tty_state *state = must_have(calloc(1, sizeof(*state)));

	ioctl(fd, TCGETS2, &state->termios);
	state->has_serial = !ioctl(fd, TIOCGSERIAL, &state->serial);
	state->has_rs485 = !ioctl(fd, TIOCGRS485, &state->rs485);
	return state;
}

void tty_restore(int fd, struct tty_state *state)
{
	struct serial_rs485 rs485;

	if (state->has_rs485 && !ioctl(fd, TIOCGRS485, &rs485) &&
	    memcmp(&rs485, &state->rs485, sizeof(rs485)) != 0)
		ioctl(fd, TIOCSRS485, &state->rs485);
	ioctl(fd, TCSETS2, &state->termios);
	if (state->has_serial)
		ioctl(fd, TIOCSSERIAL, &state->serial);
}

bool tty_prepare(const struct port *port, const char *tty, int fd, const struct tty_state *old)
{
	if (!set_line(port, tty, fd, old->termios) || !set_rs485(port, fd, &old->rs485))
		return false;
	if (port->values[KEY_LOW_LATENCY])
		ask_for_low_latency(port, fd);
	return true;
}
