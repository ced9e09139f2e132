// SPDX-License-Identifier: GPL-2.0-only
/* A program that uses whichever bus there is, in every role, rightly and wrongly. */

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "stress.h"

#define GOOD_COOKIE	0x600d600d600dULL

static const struct exchange {
	const char *protocol, *frame, *request, *reply, *result;
} exchanges[] = {
	{ "modbus", "01:03 0000 0002", "010300000002c40b", "010304000100022a32",
	  "ok 01:030400010002" },
	{ "cpxb", "1c27:85", "1c2785c8", "1c2701020304b2", "ok 1c27:8501020304" },
};

unsigned int chance(unsigned int limit)
{
	return random() % limit;
}

void add_devices(void)
{
	for (unsigned int i = 0; i < 4; i++)
		sim_respond(i / 2, exchanges[i % 2].request, exchanges[i % 2].reply, 3000);
}

static void mangle(void *bytes, size_t size)
{
	for (unsigned int count = 1 + chance(3); count; count--)
		((uint8_t *)bytes)[chance(size)] = chance(2) ? chance(4) : chance(256);
}

static struct urbus_request some_request(const struct exchange *exchange, bool mangled)
{
	struct urbus_request request = request_of(exchange->frame);

	request.cookie = mangled ? 1 : GOOD_COOKIE;
	request.timeout_us = 5000 + chance(20000);
	if (mangled)
		mangle(&request.flags, offsetof(struct urbus_request, frame.data[8]) - 8);
	/* Or one request could have the wire for the whole test. */
	request.timeout_us %= 30000;
	request.gap_us %= 3000;
	return request;
}

static int set_polls(int fd, const struct exchange *exchange)
{
	struct urbus_poll polls[40] = {};
	struct urbus_poll_list list = { .entries = (uintptr_t)polls, .count = chance(40) };

	for (unsigned int i = 0; i < list.count; i++) {
		polls[i].period_ms = chance(50);
		polls[i].request = some_request(exchange, !chance(30));
		if (!chance(3)) {
			polls[i].request.frame.address += 1 + chance(4);
			polls[i].request.cookie = 1;
		}
	}
	if (!chance(10))
		list.entries = chance(4096);
	return ioctl(fd, URBUS_IOC_SET_POLLS, &list);
}

static long read_records(int fd, const struct exchange *exchange)
{
	struct urbus_record records[4] = {};
	struct pollfd readable = { .fd = fd, .events = POLLIN };
	long size;

	poll(&readable, 1, (int)chance(30));
	size = read(fd, chance(20) ? records : NULL, sizeof(records));

	for (long i = 0; i < size / (long)sizeof(*records); i++) {
		const struct urbus_record *record = &records[i];
		struct urbus_request reply = { .cookie = record->cookie, .frame = record->frame,
					       .flags = URBUS_REQUEST_RAW };

		if (record->type == URBUS_RECORD_REQUEST && write(fd, &reply, sizeof(reply)) < 0)
			tally->refusals++;
		if (record->cookie != GOOD_COOKIE || record->status != URBUS_STATUS_OK)
			continue;
		tally->answers++;
		/* A collision gets past CPXB's sum one time in 256. */
		if (!(record->frame.flags & URBUS_FRAME_WIDE))
			tally->wrong_answers += strcmp(describe(record), exchange->result) != 0;
	}
	return size;
}

static long act(int fd, const struct exchange *exchange)
{
	struct urbus_request request = some_request(exchange, !chance(3));
	/* Not the responder's address: a slave that answered for it would be believed. */
	struct urbus_address_range range = { .first = 2 + chance(5), .last = 2 + chance(9) };
	uint8_t junk[256] = {};

	switch (chance(24)) {
	case 0 ... 7:
		return write(fd, &request, sizeof(request) - !chance(20));
	case 8:
		return set_polls(fd, exchange);
	case 9:
		return chance(3) ? ioctl(fd, URBUS_IOC_GET_INFO, junk) :
				   ioctl(fd, URBUS_IOC_MONITOR);
	case 10:
		return ioctl(fd, chance(3) ? URBUS_IOC_DEL_SLAVE : URBUS_IOC_ADD_SLAVE, &range);
	case 11:
		mangle(junk, 32);
		return ioctl(fd, chance(2) ? URBUS_IOC_SET_POLLS :
			     _IOC(chance(4), URBUS_IOC_MAGIC, 0x40 + chance(6), chance(129)), junk);
	default:
		return read_records(fd, exchange);
	}
}

void use_buses(void)
{
	for (;;) {
		const struct exchange *exchange = &exchanges[chance(2)];
		int fd = open(text("/dev/%s%u", exchange->protocol, chance(3)),
			      chance(8) ? O_RDWR | O_NONBLOCK : O_RDWR);

		if (fd < 0) {
			sleep_us(2000);
			continue;
		}
		for (unsigned int steps = chance(60); steps; steps--) {
			if (!chance(20))
				fail_allocation(1 + chance(8));
			if (act(fd, exchange) >= 0)
				continue;
			tally->refusals += errno == EINVAL;
			tally->cut_off += errno == ENODEV;
			if (errno == ENODEV && chance(2))
				break;
		}
		close(fd);
	}
}
