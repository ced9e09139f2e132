/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What the kernel tests share. It uses only the uapi header and has its own
 * checksums, so that it cannot agree with the product by sharing a mistake.
 *
 * Bytes are lower-case hex strings, in which spaces are ignored. A port is named
 * as under /dev: "ttyRS0a", "pts/3". A function that returns no error prints the
 * cause and exits, which fails the test case. Those named try_* return 0 or an
 * errno. A returned string lasts for the thread's next 63 returned strings.
 */
#ifndef TESTLIB_H
#define TESTLIB_H

#include <linux/urbus.h>
#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#define TRACING		"/sys/kernel/tracing/"
#define NOBODY		65534
#define HEX_MAX_BYTES	4096
#define NS_PER_US	1000LL
#define NS_PER_MS	1000000LL
#define NS_PER_S	1000000000LL
/* How long anything that is bound to happen may take. */
#define PATIENCE_MS	10000

/* For use with the kselftest harness. Both ends are included. */
#define EXPECT_BETWEEN(low, value, high)	\
	do {					\
		long long seen = (value);	\
						\
		EXPECT_LE((low), seen);		\
		EXPECT_GE((high), seen);	\
	} while (0)

/* Text and bytes */
const char *text(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* @bytes has room for @size. Returns how many were stored. */
size_t from_hex(const char *hex, uint8_t *bytes, size_t size);
const char *to_hex(const void *bytes, size_t length);
/* @length bytes that count up from @first. */
const char *counting_hex(unsigned int first, size_t length);
/* @length bytes from a sequence that @seed determines; @seed moves on. */
const char *random_hex(unsigned int *seed, size_t length);
/* The frame followed by its Modbus CRC, its CPXB request sum or its CPXB reply sum. */
const char *with_crc(const char *hex);
const char *with_sum(const char *hex);
const char *with_inverted_sum(const char *hex);

/* Time and processes */
long long now_ns(void);
void sleep_us(long long us);
/* The time of @count characters of @bits each, rounded down. */
long long wire_ns(long long count, unsigned int bits, unsigned int baud);
/* How many times longer a wake-up may take: the debug kernel's checks cost instructions. */
int kernel_slowness(void);
/* While on, a thread that spins on sched_yield() lets timers run and kernel workers not. */
void starve_workers(bool on);
/* Run a shell command and return its exit status. */
int shell(const char *command);
/* Wait for a child and return its exit status, or 128 plus its signal. */
int reap(pid_t child);

/* sysfs. A value is read without its newline. */
const char *sysfs_get(const char *path);
long long sysfs_number(const char *path);
int try_sysfs_get(const char *path);
int try_sysfs_set(const char *path, const char *value);
void sysfs_set(const char *path, const char *value);

/* Ports */
/* Open a port raw at 19200 8N1. */
int port_open(const char *port);
/* Set any speed, and a format such as "8N1" or "7E2". */
void port_configure(int fd, unsigned int baud, const char *format);
/* Make a raw pty. Returns its master, and its slave's name in @port. */
int pty_open(char port[URBUS_NAME_SIZE]);
void port_write(int fd, const char *hex);
/* Read @length bytes, or what has come when nothing more does for @timeout_ms. */
const char *port_read(int fd, size_t length, int timeout_ms);
/* What poll() reports of @events within @timeout_ms. */
int poll_one(int fd, short events, int timeout_ms);

/* rs485_sim */
void sim_port_set(const char *port, const char *file, long long value);
long long sim_statistic(const char *port, const char *file);
const char *sim_wire_path(unsigned int wire, const char *file);
void sim_wire_set(unsigned int wire, const char *file, const char *value);
void sim_respond(unsigned int wire, const char *request, const char *reply, unsigned int delay_us);
/* Give a wire and its ports their default settings, no rows and no statistics. */
void sim_reset(unsigned int wire);

/* Buses */
struct test_bus {
	char name[URBUS_NAME_SIZE];	/* "modbus0" */
	char node[URBUS_NAME_SIZE + 8];	/* "/dev/modbus0" */
	int tty;			/* holds the discipline, or -1 */
	pid_t ldattach;			/* holds the discipline, or 0 */
};

int try_set_ldisc(int tty, int ldisc);
/* The name of the bus on a port, or NULL. */
const char *bus_on(const char *port);
/* Attach with TIOCSETD, at 19200 8N1. port_configure(bus->tty, ...) changes that. */
void bus_attach(struct test_bus *bus, const char *port, int ldisc);
/* Attach with the real ldattach, at 19200 8N1. */
void bus_ldattach(struct test_bus *bus, const char *port, int ldisc);
/* Close the tty or end ldattach. Doing so again is harmless. */
void bus_detach(struct test_bus *bus);
int bus_open(const struct test_bus *bus, int flags);
const char *bus_path(const struct test_bus *bus, const char *file);
void bus_set(const struct test_bus *bus, const char *file, const char *value);
long long bus_counter(const struct test_bus *bus, const char *counter);

/* From "ADDRESS:FUNCTION DATA", as in "01:03 0000 0002". Four address digits mean wide. */
struct urbus_request request_of(const char *frame);
int try_submit(int fd, const struct urbus_request *request);
void submit(int fd, const struct urbus_request *request);
struct urbus_record next_record(int fd);
struct urbus_record exchange(int fd, const struct urbus_request *request);
/* Status, address, function and data: "ok 01:030400010002", "timeout 09:03". */
const char *describe(const struct urbus_record *record);
/* Exchange a frame with default settings, and describe the result. */
const char *transfer(int fd, const char *frame);

/*
 * A scripted device: a thread that works through steps in order. Steps can be
 * added at any time. After one fails, the rest are skipped until device_check().
 */
struct test_device;

/* The device owns @fd from here on. */
struct test_device *device_start(int fd);
void device_expect(struct test_device *device, const char *hex);
/* Send @delay_us after the expected bytes came, or after the previous chunk ended. */
void device_send(struct test_device *device, unsigned int delay_us, const char *hex);
void device_answer(struct test_device *device, const char *request, unsigned int delay_us,
		   const char *reply);
/* Wait for all steps. Returns "" if they passed and nothing else came, else what was wrong. */
const char *device_check(struct test_device *device);
void device_stop(struct test_device *device);

#endif /* TESTLIB_H */
