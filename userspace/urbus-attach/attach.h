/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef ATTACH_H
#define ATTACH_H

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <sysexits.h>

#include <urbus/urbus.h>

#include "output.h"

#define PORTS_FOLDER	"/etc/urbus/ports"
#define PORT_SUFFIX	".conf"
#define DEV		"/dev/"
/* Under DEV. */
#define LINKS_FOLDER	"urbus/"
#define MAX_PORT_NAME	63

/* Trying again will not help, and so the unit does not. */
#define EXIT_REFUSED	EX_CONFIG

enum key_id {
	KEY_TTY,
	KEY_PROTOCOL,
	KEY_BAUD,
	KEY_PARITY,
	KEY_STOP_BITS,
	KEY_DIRECTION,
	KEY_RTS_BEFORE_MS,
	KEY_RTS_AFTER_MS,
	KEY_LOW_LATENCY,
	/* These are the bus's own settings, by their names in sysfs. */
	KEY_ECHO,
	KEY_LISTEN_ONLY,
	KEY_SILENCE_US,
	KEY_SLACK_US,
	KEY_TIMEOUT_US,
	KEY_TURNAROUND_US,
	KEY_GUARD_US,
	KEY_COUNT
};

enum protocol { PROTOCOL_CPXB, PROTOCOL_MODBUS };
enum parity { PARITY_NONE, PARITY_EVEN, PARITY_ODD };
enum direction { DIRECTION_KEEP, DIRECTION_OFF, DIRECTION_RTS, DIRECTION_RTS_INVERTED };

/**
 * struct port - a settings file
 * @path: the file
 * @name: the port's name, if the file is in PORTS_FOLDER
 * @tty: the value of KEY_TTY
 * @values: those of the other keys; a choice is its place among the key's words
 * @lines: where each key is set, or 0
 * @errors: how many were reported
 */
struct port {
	char path[PATH_MAX];
	char name[MAX_PORT_NAME + 1];
	char tty[PATH_MAX];
	uint32_t values[KEY_COUNT];
	int lines[KEY_COUNT];
	unsigned int errors;
};

/* settings.c. After reporting a bad file, these leave in @port what they could read. */
bool port_read_file(struct port *port, const char *path);
bool port_read_named(struct port *port, const char *name);
/* Calls @visit for each file in PORTS_FOLDER, good or bad. */
void visit_ports(void (*visit)(const struct port *port, void *context), void *context);
void port_print(const struct port *port);
const char *key_name(enum key_id key);
/* Reports a fault, at the line of @key if that is set. */
void port_report(const struct port *port, enum key_id key, const char *format, ...)
	PRINTF_LIKE(3, 4);

/* discipline.c */
bool discipline_load(enum protocol protocol);
/* Returns -1, after reporting why, unless the protocol's own module holds its number. */
int discipline_number(enum protocol protocol);

/* tty.c. A @tty is the kernel's name for one, such as "ttyUSB0". */
bool tty_of_port(const struct port *port, char tty[PATH_MAX]);
bool tty_prepare(const struct port *port, int fd);
void tty_hasten(const char *tty);

/* bus.c */
bool bus_on_tty(const char *tty, char bus[URBUS_NAME_SIZE]);
bool tty_of_bus(const char *bus, char tty[PATH_MAX]);
bool bus_apply_settings(const struct port *port, const char *bus, const char *tty);

/* udev.c */
bool udev_is_running(void);
bool udev_is_busy(void);
bool udev_has_finished(const char *tty);
/* These return whether they printed anything. */
bool udev_print_units(const char *tty, const char *links);
bool udev_set_up_bus(const char *bus);

/* supervise.c. Returns the exit status. */
int keep_attached(const struct port *port);

#endif /* ATTACH_H */
