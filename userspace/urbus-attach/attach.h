/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef ATTACH_H
#define ATTACH_H

#include <limits.h>
#include <netdb.h>
#include <poll.h>
#include <stdbool.h>
#include <stdint.h>
#include <sysexits.h>

#include <linux/serial.h>
#include <urbus/urbus.h>

#include "cli/output.h"

#define PORTS_DIRECTORY	"/etc/urbus/ports"
#define PORT_SUFFIX	".conf"
#define DEV		"/dev/"
/* Under DEV. */
#define LINKS_DIRECTORY	"urbus/"
#define MAX_PORT_NAME	63
#define CAUSE_SIZE	128
/* In place of a number: leave the port's own. */
#define KEEP		UINT32_MAX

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
	KEY_TERMINATION,
	KEY_LOW_LATENCY,
	KEY_REOPEN_AFTER_S,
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
enum termination { TERMINATION_KEEP, TERMINATION_ON, TERMINATION_OFF };

/**
 * struct port - a settings file
 * @path: the file
 * @name: the port's name, if the file is in PORTS_DIRECTORY
 * @tty: the value of KEY_TTY
 * @transport: SOCK_STREAM or SOCK_DGRAM if that names a converter, else 0
 * @host: the converter's
 * @service: its port number
 * @values: those of the other keys; a choice is its place among the key's words
 * @lines: where each key is set, or 0
 * @errors: how many were reported
 */
struct port {
	char path[PATH_MAX];
	char name[MAX_PORT_NAME + 1];
	char tty[PATH_MAX];
	int transport;
	char host[NI_MAXHOST];
	char service[sizeof("65535")];
	uint32_t values[KEY_COUNT];
	int lines[KEY_COUNT];
	unsigned int errors;
};

/* settings.c. After reporting a bad file, these leave in @port what they could read. */
bool port_read_file(struct port *port, const char *path);
bool port_read_named(struct port *port, const char *name);
/* Calls @visit for each file in PORTS_DIRECTORY, good or bad. */
void visit_ports(void (*visit)(const struct port *port, void *context), void *context);
/* By key, those that are in force. */
json_t *port_settings(const struct port *port);
/* Warns of values that are valid, and yet unlikely to be what was meant. */
void port_warn_of_slips(const struct port *port);
const char *key_name(enum key_id key);
/* Reports a fault, at the line of @key if that is set. */
void port_report(const struct port *port, enum key_id key, const char *format, ...)
	PRINTF_LIKE(3, 4);
/* Warns if the port is still sending, @delay_ms after a request, when replies begin. */
void warn_of_rts_delay(const struct port *port, uint32_t delay_ms);

/* discipline.c */
bool discipline_load(enum protocol protocol);
/* Returns -1, after reporting why, unless the protocol's own module holds its number. */
int discipline_number(enum protocol protocol);

/* tty.c. A @tty is the kernel's name for one, such as "ttyUSB0". */
bool tty_of_port(const struct port *port, char tty[PATH_MAX]);
struct tty_state *tty_save(int fd);
void tty_restore(int fd, struct tty_state *state);
bool tty_prepare(const struct port *port, const char *tty, int fd, const struct tty_state *old);

/* uart.c. A FIFO delivers fewer bytes than @trigger only after @idle_bits; zeros if not known. */
struct fifo {
	uint32_t trigger;
	uint32_t idle_bits;
};

bool uart_is_pty(const char *tty);
bool uart_is_usb(const char *tty);
uint32_t uart_real_speed(const char *tty, int fd, uint32_t reported);
void uart_hasten(const char *tty);
struct fifo uart_fifo(const char *tty, bool is_ours);
uint32_t uart_rts_delay_ms(const char *tty);

/**
 * struct deafness - the watch on a port that may stop receiving
 * @after_s: the first wait, or 0 for no watch
 * @used_to_answer: a device has answered, before or after a reopening
 * @reopenings: since one last did
 * @requests: the bus's count at the last look
 * @received: likewise
 * @unanswered_since_ms: when requests were first seen with no byte after them, or 0
 */
struct deafness {
	uint32_t after_s;
	bool used_to_answer;
	unsigned int reopenings;
	uint64_t requests;
	uint64_t received;
	int64_t unanswered_since_ms;
};

/* deafness.c. Call this for each new bus. It returns the time between looks, for poll(). */
int deafness_start(struct deafness *deafness, const struct port *port, const char *tty);
/* Returns for how many milliseconds the port has been deaf if it is to be reopened, else 0. */
int64_t deafness_look(struct deafness *deafness, const char *bus);

/* dial.c. Once the file from dial_begin() is readable, dial_finish() gives a socket or -1. */
int dial_begin(const struct port *port);
int dial_finish(int dialer, char cause[CAUSE_SIZE]);
bool dial_serve(int asker);

enum converter_state {
	CONVERTER_WAITING,
	CONVERTER_DIALING,
	CONVERTER_SETTLING,
	CONVERTER_RELAYING,
};

/**
 * struct converter - the link to a serial-to-Ethernet converter
 * @port: its settings
 * @bus: the name of the bus on the other side of @pty
 * @pty: the master side
 * @state: see converter.c
 * @fd: the dialer while dialing, then the connection; or -1
 * @due_ns: when the state ends by itself
 * @retries: since the converter was last heard
 * @unanswered: requests that were sent since anything came
 * @silent_ns: when the first of them will be too long ago
 * @needs_proof: it counts as away until something comes
 * @status: what was last told
 */
struct converter {
	const struct port *port;
	const char *bus;
	int pty;
	enum converter_state state;
	int fd;
	int64_t due_ns;
	unsigned int retries;
	uint64_t unanswered;
	int64_t silent_ns;
	bool needs_proof;
	char status[512];
};

#define CONVERTER_FILES	2

/* converter.c. The link leads to the port's pty. */
const char *converter_link(const struct port *port, char link[PATH_MAX]);
bool converter_open(struct converter *converter, const struct port *port);
void converter_close(struct converter *converter);
/* This gives up the right to attach, for good. */
bool converter_start(struct converter *converter, const char *bus);
/* Fills in what to wait for, and returns the timeout. converter_serve() takes the outcome. */
int converter_prepare_poll(const struct converter *converter, struct pollfd files[CONVERTER_FILES]);
void converter_serve(struct converter *converter, const struct pollfd files[CONVERTER_FILES]);

/* bus.c */
bool bus_on_tty(const char *tty, char bus[URBUS_NAME_SIZE]);
bool tty_of_bus(const char *bus, char tty[PATH_MAX]);
bool bus_apply_settings(const struct port *port, const char *bus, const char *tty);
/* Tells the bus what no line discipline can find out. @is_ours is as for uart_fifo(). */
void bus_describe_port(const char *bus, const char *tty, bool is_ours);

/* udev.c */
bool udev_is_running(void);
bool udev_is_busy(void);
bool udev_has_finished(const char *tty);
/* These return whether they printed anything. */
bool udev_print_units(const char *tty, const char *links);
bool udev_set_up_bus(const char *bus);

/* check.c. Checks the port or the file that is named, or else all ports. */
bool check_ports(const char *name);

/* supervise.c. Returns the exit status. */
int keep_attached(const struct port *port);

#endif /* ATTACH_H */
