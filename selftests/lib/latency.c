// SPDX-License-Identifier: GPL-2.0-only
/* A pty delivers each write as it is made, so a load chooses its own chunks and gaps. */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "latency.h"
#include "testlib.h"

#define PROBE_PERIOD_US	50
#define QUIET_US	100000

struct site {
	struct test_bus bus;
	int wire;
	int fd;
	bool is_cpxb;
};

/*
 * @pattern, repeated to @length bytes, comes in chunks of @chunk bytes with @gap_us between.
 * Without a pattern the bytes are random. A raw request is waiting if @asked names one.
 */
struct load {
	const char *name;
	void (*run)(struct site *site, const struct load *load);
	const char *pattern;
	unsigned int length, chunk, gap_us;
	const char *asked;
	bool raw;
};

static atomic_bool probing;

static void *probe(void *result)
{
	long long *longest_ns = result, last_ns = now_ns();

	while (probing) {
		long long now;

		sleep_us(PROBE_PERIOD_US);
		now = now_ns();
		if (now - last_ns > *longest_ns)
			*longest_ns = now - last_ns;
		last_ns = now;
	}
	return NULL;
}

static void send_bytes(struct site *site, const struct load *load)
{
	static uint8_t bytes[HEX_MAX_BYTES];
	size_t period = load->pattern ? from_hex(load->pattern, bytes, sizeof(bytes)) : 0;
	unsigned int seed = 1;

	for (size_t i = period; i < load->length; i++)
		bytes[i] = period ? bytes[i - period] : rand_r(&seed);

	if (load->asked) {
		struct urbus_request request = request_of(load->asked);

		request.flags = load->raw || site->is_cpxb ? URBUS_REQUEST_RAW : 0;
		request.timeout_us = 20000 + load->length / load->chunk * load->gap_us;
		submit(site->fd, &request);
		sleep_us(10000);
	}
	for (size_t at = 0; at < load->length; at += load->chunk) {
		if (write(site->wire, bytes + at, load->chunk) != (ssize_t)load->chunk)
			err(1, "writing to the pty");
		sleep_us(load->gap_us);
	}
	sleep_us(QUIET_US);
}

static void set_polls(struct site *site, unsigned int devices, unsigned int count)
{
	static struct urbus_poll entries[URBUS_MAX_POLLS];
	struct urbus_poll_list list = { .entries = (uintptr_t)entries, .count = count };

	for (unsigned int i = 0; i < count; i++) {
		entries[i].request = request_of(site->is_cpxb ? "1c27:10" : "01:03 0000 0002");
		entries[i].request.frame.address += i % devices;
		entries[i].request.timeout_us = 1000;
	}
	if (ioctl(site->fd, URBUS_IOC_SET_POLLS, &list))
		err(1, "setting %u polls", count);
}

/* All entries of one device are deferred, go down, are read in one call, and come up. */
static void poll_one_device(struct site *site, __attribute__((unused)) const struct load *load)
{
	static struct urbus_record records[URBUS_MAX_POLLS];
	const char *reply = site->is_cpxb ? "1c2701bb" : "010304000100022a32";

	bus_set(&site->bus, "guard_us", "20000");
	set_polls(site, 1, URBUS_MAX_POLLS);
	if (!poll_one(site->fd, POLLIN, PATIENCE_MS))
		errx(1, "the device did not go down");
	sleep_us(QUIET_US);
	if (read(site->fd, records, sizeof(records)) < 0)
		err(1, "reading the records");

	port_read(site->wire, HEX_MAX_BYTES, 0);
	while (bus_counter(&site->bus, "replies") < 2) {
		if (!*port_read(site->wire, site->is_cpxb ? 4 : 8, PATIENCE_MS))
			errx(1, "the device was not asked");
		port_write(site->wire, reply);
	}
	sleep_us(QUIET_US);
	set_polls(site, 1, 0);
}

/* Every guard is in use, and every file has a full queue of commands behind them. */
static void poll_many_devices(struct site *site, __attribute__((unused)) const struct load *load)
{
	int files[URBUS_MAX_FILES - 2];

	bus_set(&site->bus, "guard_us", "300000");
	set_polls(site, 64, URBUS_MAX_POLLS);
	for (size_t i = 0; i < sizeof(files) / sizeof(*files); i++) {
		struct urbus_request request =
			request_of(site->is_cpxb ? "1c27:10" : "01:03 0000 0002");

		request.timeout_us = 1000;
		files[i] = bus_open(&site->bus, O_RDWR);
		for (int pending = 0; pending < URBUS_MAX_PENDING; pending++)
			submit(files[i], &request);
	}
	sleep_us(7 * QUIET_US);
	for (size_t i = 0; i < sizeof(files) / sizeof(*files); i++)
		close(files[i]);
	set_polls(site, 1, 0);
}

static const struct load loads[] = {
	{ "one letter, 3 ms apart", send_bytes, "41", 300, 1, 3000, NULL, false },
	{ "console text, 3 ms apart", send_bytes, "6c6f67696e3a20726f6f740d0a", 300, 1, 3000, NULL,
	  false },
	{ "the same during an exchange", send_bytes, "41", 300, 1, 3000, "01:03 0000 007d", false },
	{ "starts of a raw reply", send_bytes, "0141", 512, 2, 2000, "01:41 01", true },
	{ "starts of a long reply", send_bytes, "0103fa", 4095, 4095, 0, "01:03 0000 007d", false },
	{ "starts of a long request", send_bytes, "0114f0", 4095, 4095, 0, NULL, false },
	{ "zeros behind a frame without a length", send_bytes,
	  "0141c010000000000000000000000000000000000000000000000000000000000055", 4080, 255, 3000,
	  "01:41 01", true },
	{ "glitches", send_bytes, "00ff", 4096, 4096, 0, "ff:03 0000 0001", false },
	{ "the shortest frames", send_bytes, "010741e2 05050a", 4095, 4095, 0, NULL, false },
	{ "the same behind a frame without a length", send_bytes,
	  "5541 010741e2 010741e2 010741e2 010741e2 010741e2 010741e2 010741e2 010741e2", 4080, 255,
	  3000, NULL, false },
	{ "random bytes", send_bytes, NULL, 4096, 4096, 0, NULL, false },
	{ "random bytes in lumps", send_bytes, NULL, 2048, 16, 3000, "01:41 01", true },
	{ .name = "4,096 polls of one device", .run = poll_one_device },
	{ .name = "4,096 polls and 16,256 commands, all guarded", .run = poll_many_devices },
};

const char *latency_load_name(unsigned int load)
{
	return load < sizeof(loads) / sizeof(*loads) ? loads[load].name : NULL;
}

static pthread_t start_probe(long long *longest_ns)
{
	struct sched_param priority = { .sched_priority = 50 };
	pthread_attr_t attributes;
	pthread_t thread;

	pthread_attr_init(&attributes);
	pthread_attr_setinheritsched(&attributes, PTHREAD_EXPLICIT_SCHED);
	pthread_attr_setschedpolicy(&attributes, SCHED_FIFO);
	pthread_attr_setschedparam(&attributes, &priority);
	probing = true;
	errno = pthread_create(&thread, &attributes, probe, longest_ns);
	if (errno)
		err(1, "starting a real-time thread");
	return thread;
}

/* Linux 6.12 lets freed pages pile up, whoever frees them, and takes 0.7 ms over a pile. */
static void keep_free_lists_short(void)
{
	sysfs_set("/proc/sys/vm/percpu_pagelist_high_fraction", "10000");
	/* Each refresh takes one pile away. */
	for (int i = 0; i < 16; i++)
		sysfs_set("/proc/sys/vm/stat_refresh", "1");
}

/* QEMU runs its CPUs in turn on one counted clock, so a second one's work would pass for delay. */
static void keep_to_one_cpu(void)
{
	if (sysconf(_SC_NPROCESSORS_ONLN) > 1)
		sysfs_set("/sys/devices/system/cpu/cpu1/online", "0");
}

long long latency_under(unsigned int load, int ldisc)
{
	struct site site = { .is_cpxb = ldisc == URBUS_LDISC_CPXB };
	char port[URBUS_NAME_SIZE];
	long long longest_ns = 0;
	pthread_t thread;
	int monitor;

	/* A page fault would wait for the host. */
	if (mlockall(MCL_CURRENT))
		err(1, "mlockall");
	keep_to_one_cpu();
	keep_free_lists_short();
	site.wire = pty_open(port);
	bus_attach(&site.bus, port, ldisc);
	site.fd = bus_open(&site.bus, O_RDWR);
	monitor = bus_open(&site.bus, O_RDONLY);
	if (ioctl(monitor, URBUS_IOC_MONITOR))
		err(1, "monitoring");
	sleep_us(QUIET_US);

	thread = start_probe(&longest_ns);
	loads[load].run(&site, &loads[load]);
	probing = false;
	pthread_join(thread, NULL);

	close(monitor);
	close(site.fd);
	bus_detach(&site.bus);
	close(site.wire);
	return longest_ns;
}
