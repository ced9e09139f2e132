/* SPDX-License-Identifier: GPL-2.0-only */
/* What the tests of poll lists, monitors and slaves add to the bus fixture. */
#ifndef ROLES_FIXTURE_H
#define ROLES_FIXTURE_H

#include "../bus/fixture.h"

#define MASTER_PORT	"ttyRS0c"
#define US_PER_MS	1000LL
#define US_PER_S	1000000LL

static inline bool is_modbus(const struct protocol *protocol)
{
	return protocol->id == URBUS_PROTOCOL_MODBUS;
}

static inline bool has_record(int fd, int within_ms)
{
	return poll_one(fd, POLLIN, within_ms) & POLLIN;
}

static inline long long frames_sent(void)
{
	return sim_statistic(BUS_PORT, "frames");
}

/*
 * A point is one of three one-byte values of a device, which is numbered from 1.
 * Modbus has 250 devices, and as many more points as it takes.
 */
#define POINTS_PER_DEVICE	3

static inline const char *point_address(const struct protocol *protocol, unsigned int device)
{
	return is_modbus(protocol) ? text("%02x", (device - 1) % 250 + 1) :
				     text("%04x", 0xa000 + device);
}

static inline const char *point_question(const struct protocol *protocol, unsigned int device,
					 unsigned int point)
{
	static const char *const sensor_functions[POINTS_PER_DEVICE] = { "06", "07", "04" };

	return is_modbus(protocol) ? text("03%02x%02x0001", (device - 1) / 250, point) :
				     sensor_functions[point];
}

static inline const char *point_frame(const struct protocol *protocol, unsigned int device,
				      unsigned int point)
{
	return text("%s:%s", point_address(protocol, device),
		    point_question(protocol, device, point));
}

static inline const char *point_request(const struct protocol *protocol, unsigned int device,
					unsigned int point)
{
	const char *bytes = text("%s%s", point_address(protocol, device),
				 point_question(protocol, device, point));

	return is_modbus(protocol) ? with_crc(bytes) : with_sum(bytes);
}

static inline const char *point_reply(const struct protocol *protocol, unsigned int device,
				      uint8_t value)
{
	const char *address = point_address(protocol, device);

	return is_modbus(protocol) ? with_crc(text("%s 03 02 00%02x", address, value)) :
				     with_inverted_sum(text("%s %02x", address, value));
}

/* Have the wire's responder give the point this value. */
static inline void point_set(const struct protocol *protocol, unsigned int device,
			     unsigned int point, uint8_t value)
{
	sim_respond(0, point_request(protocol, device, point), point_reply(protocol, device, value),
		    DELAY_US);
}

static inline void point_remove(const struct protocol *protocol, unsigned int device,
				unsigned int point)
{
	sim_wire_set(0, "responder/remove", point_request(protocol, device, point));
}

/* The value in a good record, or else minus its status. */
static inline int point_value(const struct urbus_record *record)
{
	if (record->status != URBUS_STATUS_OK)
		return -record->status;
	return record->frame.data[record->frame.length - 1];
}

static inline int next_value(int fd)
{
	struct urbus_record record = next_record(fd);

	return point_value(&record);
}

#define POLL_TIMEOUT_US	20000

static inline struct urbus_poll poll_of(const char *frame, unsigned int period_ms, uint64_t cookie)
{
	struct urbus_poll entry = { .period_ms = period_ms, .request = request_of(frame) };

	entry.request.cookie = cookie;
	entry.request.timeout_us = POLL_TIMEOUT_US;
	return entry;
}

/* Returns 0 or an errno, with the entry at fault in @error_index if that is given. */
static inline int try_polls(int fd, const struct urbus_poll *entries, unsigned int count,
			    unsigned int *error_index)
{
	struct urbus_poll_list list = { .entries = (uintptr_t)entries, .count = count };
	int error = error_of(ioctl(fd, URBUS_IOC_SET_POLLS, &list));

	if (error_index)
		*error_index = list.error_index;
	return error;
}

static inline int try_monitor(int fd)
{
	return error_of(ioctl(fd, URBUS_IOC_MONITOR));
}

/* @first and @last are in hex, and four digits mean wide. */
static inline int try_addresses(int fd, unsigned long command, const char *first, const char *last)
{
	struct urbus_address_range range = {
		.first = strtoul(first, NULL, 16),
		.last = strtoul(last, NULL, 16),
		.flags = strlen(first) == 4 ? URBUS_FRAME_WIDE : 0,
	};

	return error_of(ioctl(fd, command, &range));
}

static inline int try_slave(int fd, const char *first, const char *last)
{
	return try_addresses(fd, URBUS_IOC_ADD_SLAVE, first, last);
}

static inline int try_reply(int fd, const struct urbus_record *request, const char *frame)
{
	struct urbus_request reply = request_of(frame);

	reply.cookie = request->cookie;
	return try_submit(fd, &reply);
}

/* The protocol's own exchange, seen from its device. */
static inline const char *own_address(const struct protocol *protocol)
{
	return is_modbus(protocol) ? "01" : "1c27";
}

static inline const char *own_reply(const struct protocol *protocol)
{
	return protocol->result + strlen("ok ");
}

/* Put bytes on the wire from nobody's port, and wait until they have passed and @then_us more. */
static inline void inject(const char *hex, long long then_us)
{
	uint8_t bytes[HEX_MAX_BYTES];
	size_t length = from_hex(hex, bytes, sizeof(bytes));

	sim_wire_set(0, "inject", hex);
	sleep_us(wire_ns((long long)length, 10, 19200) / NS_PER_US + then_us);
}

#endif /* ROLES_FIXTURE_H */
