// SPDX-License-Identifier: GPL-2.0-only
/* A bus's frames, for as long as someone traces it. The kernel has judged each of them. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "bus/internal.h"
#include "core/turn.h"

#define RECORDS_PER_READ	32

struct monitor {
	uv_poll_t watcher;
	struct urbus_bus *file;
	char bus[INI_MAX_NAME + 1];
	bool failed;
};

/* NULL for a good frame. */
static const char *fault_of(const struct urbus_record *record)
{
	if (record->flags & URBUS_RECORD_F_STRAY)
		return "a reply that no request is waiting for; it may have come too late";
	if (record->flags & URBUS_RECORD_F_UNDECODED || record->status == URBUS_STATUS_INVALID)
		return urbus_status_cause(record->status);
	return NULL;
}

static void trace_record(const struct monitor *monitor, const struct urbus_record *record)
{
	struct trace_source source = { "bus", monitor->bus, TRACE_NO_DEVICE, NULL };
	const char *what = record->flags & URBUS_RECORD_F_TX ? "out" : "in";
	uint8_t bytes[URBUS_WIRE_SIZE];
	int length = urbus_record_wire(record, urbus_bus_protocol(monitor->file), bytes,
				       sizeof(bytes));

	if (record->lost)
		trace_frame(&source, "link", NULL, 0, "some frames came too fast to be traced");
	if (!(record->flags & URBUS_RECORD_F_UNDECODED))
		source.device = record->frame.address;
	if (fault_of(record))
		trace_frame(&source, "refused", bytes, length < 0 ? 0 : length, fault_of(record));
	else
		trace_frame(&source, what, bytes, length < 0 ? 0 : length,
			    record->flags & URBUS_RECORD_F_ECHO ? "the port's own echo" : NULL);
}

static void on_readable(uv_poll_t *watcher, int status, int events)
{
	struct monitor *monitor = (struct monitor *)watcher;
	struct urbus_record records[RECORDS_PER_READ];
	int count = urbus_bus_read(monitor->file, records, RECORDS_PER_READ);

	(void)status;
	(void)events;
	for (int i = 0; i < count; i++)
		trace_record(monitor, &records[i]);
	if (count < 0 && count != -EAGAIN && count != -EINTR) {
		uv_poll_stop(watcher);
		monitor->failed = true;
		follow_soon();
	}
}

static struct monitor *monitor_open(const char *bus, const char *node)
{
	struct monitor *monitor;
	struct urbus_bus *file;
	int error = urbus_bus_open(node, URBUS_OPEN_READ_ONLY | URBUS_OPEN_NONBLOCK, &file);

	error = error ?: urbus_bus_monitor(file);
	trace_frame(&(struct trace_source){ "bus", bus, TRACE_NO_DEVICE, NULL }, "link", NULL, 0,
		    error ? strerror(-error) : "watching the wire");
	if (error) {
		urbus_bus_close(file);
		return NULL;
	}

	monitor = must_have(calloc(1, sizeof(*monitor)));
	monitor->file = file;
	snprintf(monitor->bus, sizeof(monitor->bus), "%s", bus);
	uv_poll_init(uv_default_loop(), &monitor->watcher, urbus_bus_fd(file));
	uv_poll_start(&monitor->watcher, UV_READABLE, on_readable);
	return monitor;
}

void monitor_follow(struct monitor **monitor, const char *bus, const char *node)
{
	bool is_wanted = node && trace_is_on("bus", bus);
	struct monitor *old = *monitor;

	if (old && (!is_wanted || old->failed || strcmp(urbus_bus_name(old->file), node) != 0)) {
		uv_close((uv_handle_t *)&old->watcher, free_handle);
		urbus_bus_close(old->file);
		*monitor = NULL;
	}
	if (is_wanted && !*monitor)
		*monitor = monitor_open(bus, node);
}
