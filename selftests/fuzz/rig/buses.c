// SPDX-License-Identifier: GPL-2.0-only
/*
 * liburbus's calls that would reach the kernel. A script chooses each outcome, but a reply has
 * the shape that the kernel insists on.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/param.h>

#include <urbus/cpxb.h>
#include <urbus/urbus.h>

#include "cli/output.h"
#include "protocol/modbus_functions.h"
#include "protocol/protocol.h"
#include "rig/world.h"

#define MAX_FILES	32
#define MAX_RECORDS	(2 * URBUS_MAX_PENDING)
#define TIMEOUT_MS	100
#define MAX_PDU_DATA	252

static const struct urbus_summary {
	const char *name, *tty;
	enum urbus_protocol protocol;
	const struct urbus_protocol_ops *ops;
} summaries[] = {
	{ "cpxb0", "null", URBUS_PROTOCOL_CPXB, &urbus_cpxb_ops },
	{ "modbus0", "zero", URBUS_PROTOCOL_MODBUS, &urbus_modbus_ops },
};

static struct urbus_bus {
	const struct urbus_summary *summary;
	/* Always readable, for whoever waits outside the loop. */
	int fd;
	bool is_detached;
	size_t request_count, record_count, poll_count;
	struct urbus_request requests[URBUS_MAX_PENDING];
	struct urbus_record records[MAX_RECORDS];
	struct urbus_poll *polls;
} files[MAX_FILES];

#define for_each_file(file)	for ((file) = files; (file) < files + MAX_FILES; (file)++)

void (*watch_request)(const struct urbus_request *request);
static bool are_detached, is_in_turn;

static size_t reply_length(const struct urbus_bus *file, const struct urbus_frame *request,
			   size_t offered)
{
	if (file->summary->protocol == URBUS_PROTOCOL_CPXB)
		return urbus_cpxb_function_length(request->function, true);
	if (request->function > MODBUS_READ_INPUT_REGISTERS)
		return MIN(offered, MAX_PDU_DATA);
	if (request->function <= MODBUS_READ_DISCRETE_INPUTS)
		return MIN(1 + (urbus_be16(request->data + 2) + 7) / 8, MAX_PDU_DATA);
	return MIN(1 + 2 * urbus_be16(request->data + 2), MAX_PDU_DATA);
}

static void add_record(struct urbus_bus *file, enum urbus_record_type type,
		       const struct urbus_request *request, struct bytes *step)
{
	bool is_modbus = file->summary->protocol == URBUS_PROTOCOL_MODBUS;
	struct urbus_record *record = &file->records[file->record_count++];
	struct urbus_frame *reply = &record->frame;
	uint8_t outcome = take_byte(step);

	*record = (struct urbus_record){
		.cookie = request->cookie, .type = type, .status = outcome & 0x0f,
		.attempts = !(outcome & 0x80), .frame.address = request->frame.address,
		.frame.function = request->frame.function, .frame.flags = request->frame.flags,
	};
	if (record->status <= URBUS_STATUS_SENT && !reply->address)
		record->status = URBUS_STATUS_SENT;
	else if (record->status == URBUS_STATUS_SENT ||
		 (record->status == URBUS_STATUS_EXCEPTION && !is_modbus))
		record->status = URBUS_STATUS_OK;

	if (record->status == URBUS_STATUS_EXCEPTION) {
		reply->function |= MODBUS_EXCEPTION_BIT;
		reply->data[reply->length++] = take_byte(step);
	} else if (record->status == URBUS_STATUS_OK) {
		size_t length = reply_length(file, &request->frame, step->length);

		record->flags = outcome & 0x40 && is_modbus ? URBUS_RECORD_F_UNCONFIRMED : 0;
		if (is_modbus && reply->function <= MODBUS_READ_INPUT_REGISTERS)
			reply->data[reply->length++] = length - 1;
		while (reply->length < length)
			reply->data[reply->length++] = take_byte(step);
	}
}

static void finish_request(struct urbus_bus *file, struct bytes step)
{
	trace("bus", &file->requests->frame,
	      offsetof(struct urbus_frame, data) + file->requests->frame.length, true);
	add_record(file, URBUS_RECORD_RESULT, file->requests, &step);
	file->request_count--;
	memmove(file->requests, file->requests + 1, file->request_count * sizeof(*file->requests));
}

static void time_out(struct urbus_bus *file)
{
	finish_request(file, (struct bytes){ &(uint8_t){ URBUS_STATUS_TIMEOUT }, 1 });
}

void answer_request(struct bytes step)
{
	unsigned int skipped = take_byte(&step) % 4;
	struct urbus_bus *file, *chosen = NULL;

	for_each_file(file)
		if (file->request_count && (!chosen || (skipped && skipped--)))
			chosen = file;
	if (chosen)
		finish_request(chosen, step);
}

void answer_poll(struct bytes step)
{
	size_t entry = take_byte(&step) % 16;
	struct urbus_bus *file;

	for_each_file(file) {
		if (entry < file->poll_count && file->record_count < URBUS_MAX_PENDING)
			add_record(file, URBUS_RECORD_POLL, &file->polls[entry].request, &step);
		if (entry < file->poll_count)
			return;
		entry -= file->poll_count;
	}
}

void fail_requests(void)
{
	struct urbus_bus *file;

	for_each_file(file)
		while (file->request_count)
			time_out(file);
}

void set_buses_attached(bool attached)
{
	struct urbus_bus *file;

	are_detached = !attached;
	for_each_file(file) {
		if (attached)
			break;
		file->is_detached = true;
		file->request_count = 0;
		file->poll_count = 0;
	}
}

bool bus_turn(uv_poll_t *watcher)
{
	const struct urbus_bus *file = files;

	while (file->fd != watcher->io_watcher.fd)
		file++;
	/* A descriptor must not be closed while libuv watches it. */
	CHECK(file->summary);
	if (!file->record_count && !file->is_detached)
		return false;
	is_in_turn = true;
	watcher->poll_cb(watcher, 0, UV_READABLE);
	is_in_turn = false;
	return true;
}

int urbus_bus_open(const char *node, unsigned int flags, struct urbus_bus **bus)
{
	struct urbus_bus *file = files;

	CHECK(flags == URBUS_OPEN_NONBLOCK);
	*bus = NULL;
	if (are_detached)
		return -ENOENT;
	while (file->summary)
		CHECK(++file < files + MAX_FILES);
	file->summary = &summaries[strcmp(node, summaries->name) != 0];
	file->fd = file->fd ?: eventfd(1, EFD_CLOEXEC);
	file->is_detached = false;
	*bus = file;
	return 0;
}

void urbus_bus_close(struct urbus_bus *bus)
{
	if (!bus)
		return;
	free(bus->polls);
	bus->polls = NULL;
	bus->summary = NULL;
	bus->request_count = 0;
	bus->record_count = 0;
	bus->poll_count = 0;
}

static int check_request(const struct urbus_bus *bus, const struct urbus_request *request)
{
	struct urbus_wire wire;

	CHECK(bus->summary);
	if (bus->is_detached)
		return -ENODEV;
	return bus->summary->ops->encode_request(&request->frame, false, &wire);
}

int urbus_bus_submit(struct urbus_bus *bus, const struct urbus_request *request)
{
	int error = check_request(bus, request);

	/* No program leaves it to the kernel to find its requests malformed. */
	CHECK(!error || error == -ENODEV);
	if (error || bus->request_count + bus->record_count >= URBUS_MAX_PENDING)
		return error ?: -EAGAIN;
	if (watch_request)
		watch_request(request);
	bus->requests[bus->request_count++] = *request;
	return 0;
}

int urbus_bus_set_polls(struct urbus_bus *bus, const struct urbus_poll *polls, size_t count,
			size_t *error_index)
{
	(void)error_index;
	if (bus->is_detached)
		return -ENODEV;
	bus->polls = must_have(reallocarray(bus->polls, count + 1, sizeof(*polls)));
	for (bus->poll_count = 0; bus->poll_count < count; bus->poll_count++) {
		CHECK(!check_request(bus, &polls[bus->poll_count].request));
		bus->polls[bus->poll_count] = polls[bus->poll_count];
	}
	return 0;
}

int urbus_bus_read(struct urbus_bus *bus, struct urbus_record *records, size_t count)
{
	/* No script can answer a program that waits outside its loop. */
	if (!is_in_turn && !bus->record_count && bus->request_count) {
		lose_time(TIMEOUT_MS);
		time_out(bus);
	}
	count = MIN(count, bus->record_count);
	if (!count)
		return bus->is_detached ? -ENODEV : -EAGAIN;
	memcpy(records, bus->records, count * sizeof(*records));
	bus->record_count -= count;
	memmove(bus->records, bus->records + count, bus->record_count * sizeof(*records));
	return (int)count;
}

int urbus_bus_fd(const struct urbus_bus *bus)
{
	return bus->fd;
}

const char *urbus_bus_name(const struct urbus_bus *bus)
{
	return bus->summary->name;
}

enum urbus_protocol urbus_bus_protocol(const struct urbus_bus *bus)
{
	return bus->summary->protocol;
}

int urbus_bus_get_info(const struct urbus_bus *bus, struct urbus_info *info)
{
	*info = (struct urbus_info){ .protocol = bus->summary->protocol };
	return 0;
}

const char *urbus_summary_name(const struct urbus_summary *summary)
{
	return summary->name;
}

const char *urbus_summary_tty(const struct urbus_summary *summary)
{
	return summary->tty;
}

enum urbus_protocol urbus_summary_protocol(const struct urbus_summary *summary)
{
	return summary->protocol;
}

/* The rest have arguments that mean nothing here. */
#pragma GCC diagnostic ignored "-Wunused-parameter"
/* NOLINTBEGIN(misc-unused-parameters) */

int urbus_list_read(struct urbus_list **list)
{
	*list = (struct urbus_list *)summaries;
	return 0;
}

size_t urbus_list_count(const struct urbus_list *list)
{
	return are_detached ? 0 : sizeof(summaries) / sizeof(*summaries);
}

const struct urbus_summary *urbus_list_get(const struct urbus_list *list, size_t index)
{
	return &summaries[index];
}

void urbus_list_free(struct urbus_list *list)
{
}

/* Without netlink, the daemon looks at the list every second. */
int urbus_listener_open(struct urbus_listener **listener)
{
	return -ENOPKG;
}

/* A port's echo is never learned, and it has no other settings. */
int urbus_setting_get(const char *bus, enum urbus_setting setting, uint32_t *value)
{
	*value = URBUS_ECHO_AUTO;
	if (setting != URBUS_SETTING_ECHO && setting != URBUS_SETTING_ECHO_DETECTED)
		return -ENODEV;
	return 0;
}

/* NOLINTEND(misc-unused-parameters) */
