// SPDX-License-Identifier: GPL-2.0-only
/* The contenders. Requests and right answers are worked out before the clock starts. */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <modbus/modbus.h>
#include <poll.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "bench.h"

#define WARM_UP_EXCHANGES	10
#define REALTIME_PRIORITY	50
#define REGISTERS		2

struct plan {
	unsigned int count;
	struct urbus_poll polls[MAX_DEVICES];
	struct {
		size_t length;
		uint8_t data[8];
	} answers[MAX_DEVICES];
};

static struct plan *plan_create(const struct workload *workload)
{
	struct plan *plan = calloc(1, sizeof(*plan));

	if (!plan)
		err(1, "planning");
	plan->count = workload->devices;
	for (unsigned int i = 0; i < plan->count; i++) {
		struct point point = workload->point(i);

		plan->polls[i].request = request_of(point.request);
		plan->polls[i].request.cookie = i;
		plan->answers[i].length = from_hex(point.data, plan->answers[i].data,
						   sizeof(plan->answers[i].data));
	}
	return plan;
}

static void read_answer(int fd, const struct plan *plan, unsigned int device)
{
	struct urbus_record record;

	if (read(fd, &record, sizeof(record)) != sizeof(record))
		err(1, "reading a record");
	if (record.status != URBUS_STATUS_OK || record.cookie != device ||
	    record.frame.address != plan->polls[device].request.frame.address ||
	    record.frame.length != plan->answers[device].length ||
	    memcmp(record.frame.data, plan->answers[device].data, record.frame.length) != 0)
		errx(1, "device %u gave: %s", device, describe(&record));
}

static void ask_in_turn(int fd, const struct plan *plan, unsigned int exchanges)
{
	for (unsigned int i = 0; i < exchanges; i++) {
		submit(fd, &plan->polls[i % plan->count].request);
		read_answer(fd, plan, i % plan->count);
	}
}

static void run_blocking(struct lane *lane)
{
	unsigned int exchanges = lane->scenario->conditions.exchanges;
	struct plan *plan = plan_create(lane->scenario->workload);
	int fd = bus_open(&lane->bus, O_RDWR);

	ask_in_turn(fd, plan, WARM_UP_EXCHANGES);
	lane_begin(lane);
	meter_start(lane);
	ask_in_turn(fd, plan, exchanges);
	meter_stop(lane, exchanges);
	close(fd);
	free(plan);
}

/* The first sweep's values are checked here. After it, any other value would be a record. */
static void run_polling(struct lane *lane)
{
	struct plan *plan = plan_create(lane->scenario->workload);
	struct urbus_poll_list list = { .entries = (uintptr_t)plan->polls, .count = plan->count };
	double sweeps = (double)lane->scenario->conditions.exchanges / plan->count;
	int fd = bus_open(&lane->bus, O_RDWR);
	long long sweep_ns, replies;

	ask_in_turn(fd, plan, WARM_UP_EXCHANGES);
	lane_begin(lane);
	sweep_ns = now_ns();
	if (ioctl(fd, URBUS_IOC_SET_POLLS, &list))
		err(1, "setting the poll list");
	for (unsigned int i = 0; i < plan->count; i++)
		read_answer(fd, plan, i);
	sweep_ns = now_ns() - sweep_ns;

	replies = bus_counter(&lane->bus, "replies");
	meter_start(lane);
	if (poll_one(fd, POLLIN, (int)(sweeps * (double)sweep_ns / NS_PER_MS)))
		errx(1, "a poll list reported a change, and there was none");
	meter_stop(lane, 0);
	lane->cost.exchanges = bus_counter(&lane->bus, "replies") - replies;
	/* That of our own timeout. */
	lane->cost.wakeups--;
	close(fd);
	free(plan);
}

static void read_registers(modbus_t *context, const struct plan *plan, unsigned int exchanges,
			   useconds_t pause_us)
{
	for (unsigned int i = 0; i < exchanges; i++) {
		unsigned int device = i % plan->count;
		const uint8_t *right = plan->answers[device].data + 1;
		uint16_t values[REGISTERS];

		if (pause_us)
			usleep(pause_us);
		if (modbus_set_slave(context, plan->polls[device].request.frame.address) ||
		    modbus_read_registers(context, 0, REGISTERS, values) != REGISTERS)
			errx(1, "libmodbus, device %u: %s", device, modbus_strerror(errno));
		if (values[0] != (right[0] << 8 | right[1]) ||
		    values[1] != (right[2] << 8 | right[3]))
			errx(1, "libmodbus, device %u: wrong value", device);
	}
}

static void run_libmodbus(struct lane *lane, useconds_t pause_us)
{
	modbus_t *context = modbus_new_rtu(text("/dev/%s", lane->port), BAUD, 'N', 8, 1);
	unsigned int exchanges = lane->scenario->conditions.exchanges;
	struct plan *plan = plan_create(lane->scenario->workload);

	if (!context || modbus_connect(context))
		errx(1, "libmodbus, %s: %s", lane->port, modbus_strerror(errno));

	read_registers(context, plan, WARM_UP_EXCHANGES, pause_us);
	lane_begin(lane);
	meter_start(lane);
	read_registers(context, plan, exchanges, pause_us);
	meter_stop(lane, exchanges);
	modbus_close(context);
	modbus_free(context);
	free(plan);
}

static void run_plain(struct lane *lane)
{
	run_libmodbus(lane, 0);
}

static void run_sleeping(struct lane *lane)
{
	run_libmodbus(lane, (useconds_t)(lane->scenario->workload->silence_ns / NS_PER_US) + 1);
}

static void run_realtime(struct lane *lane)
{
	struct sched_param priority = { .sched_priority = REALTIME_PRIORITY };

	errno = pthread_setschedparam(pthread_self(), SCHED_FIFO, &priority);
	if (errno)
		err(1, "taking real-time priority");
	run_sleeping(lane);
}

const struct master urbus_blocking = { "urbus, blocking caller", true, run_blocking };
const struct master urbus_polling = { "urbus, poll list", true, run_polling };
const struct master libmodbus_plain = { "libmodbus as it comes", false, run_plain };
const struct master libmodbus_sleeping = { "libmodbus, t3.5 sleep", false, run_sleeping };
const struct master libmodbus_realtime = { "libmodbus, sleep, real-time", false, run_realtime };
