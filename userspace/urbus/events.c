// SPDX-License-Identifier: GPL-2.0-only
/* urbus events: netlink events as they come. */
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "devices/buses.h"
#include "fields.h"
#include "subcommands.h"
#include "system/clock.h"
#include "system/log.h"

static struct {
	uint64_t count;
	uint64_t timeout_us;
	bool verbose;
} given;

static const struct cli_option options[] = {
	{
		.name = "count", .letter = 'n', .value_name = "N",
		.number = &given.count, .min = 1, .max = UINT32_MAX,
		.help = "stop after N events",
	}, {
		.name = "timeout", .letter = 't', .value_name = "MS",
		.microseconds = &given.timeout_us, .min = 1000, .max = MAX_WAIT_US,
		.help = "stop after this many milliseconds",
	}, {
		.name = "verbose", .letter = 'v', .flag = &given.verbose,
		.help = "say on standard error when listening has begun",
	},
	{}
};

struct watch {
	struct urbus_listener *listener;
	char **buses;	/* the names to show; all, if there is none */
	int bus_count;
	int64_t deadline_ns;
	uint64_t shown;
	bool overrun;
};

static void print_as_json(const struct urbus_event *event, const char *time)
{
	const struct urbus_frame *request = urbus_event_request(event);
	const struct urbus_frame *reply = urbus_event_reply(event);
	const struct urbus_summary *bus = urbus_event_bus(event);
	int status = urbus_event_status(event);
	json_t *object = json_object();

	json_add_string(object, "time", time);
	json_add_integer(object, "monotonic_ns", (json_int_t)urbus_event_timestamp_ns(event));
	json_add_string(object, "event", urbus_event_type_name(urbus_event_type(event)));
	json_add_bus(object, bus);
	if (status >= 0)
		json_add_string(object, "status", urbus_status_name(status));
	if (request)
		json_add_target(object, request);
	if (request && urbus_event_type(event) == URBUS_CMD_VALUE_CHANGED)
		json_add_frame(object, "request", request, true);
	if (reply)
		json_add_reply(object, reply, status, urbus_summary_protocol(bus));
	if (urbus_event_suppressed(event))
		json_add_integer(object, "suppressed", urbus_event_suppressed(event));
	if (urbus_event_lost(event))
		json_add_integer(object, "lost", urbus_event_lost(event));
	print_json(object);
}

static void print_frame(const char *key, const struct urbus_frame *frame, bool with_function)
{
	char text[URBUS_FRAME_TEXT_SIZE];

	if (urbus_frame_format(frame, with_function, text, sizeof(text)) >= 0)
		printf(" %s=%s", key, text);
}

static void print_as_text(const struct urbus_event *event, const char *time)
{
	const struct urbus_frame *request = urbus_event_request(event);
	const struct urbus_frame *reply = urbus_event_reply(event);
	const struct urbus_summary *bus = urbus_event_bus(event);
	int status = urbus_event_status(event);

	printf("%s %s %s", time, urbus_summary_name(bus),
	       urbus_event_type_name(urbus_event_type(event)));
	if (urbus_summary_tty(bus))
		printf(" tty=%s baud=%u", urbus_summary_tty(bus), urbus_summary_baud(bus));

	if (request && urbus_event_type(event) == URBUS_CMD_VALUE_CHANGED)
		print_frame("request", request, true);
	else if (request)
		printf(" address=%0*x function=%02x", request->flags & URBUS_FRAME_WIDE ? 4 : 2,
		       request->address, request->function);

	if (status >= 0)
		printf(" status=%s", urbus_status_name(status));
	if (reply)
		print_frame("reply", reply, urbus_summary_protocol(bus) != URBUS_PROTOCOL_CPXB);
	if (urbus_event_suppressed(event))
		printf(" suppressed=%u", urbus_event_suppressed(event));
	if (urbus_event_lost(event))
		printf(" lost=%u", urbus_event_lost(event));
	putchar('\n');
}

static bool is_watched(const struct watch *watch, const struct urbus_event *event)
{
	for (int i = 0; i < watch->bus_count; i++)
		if (!strcmp(watch->buses[i], urbus_summary_name(urbus_event_bus(event))))
			return true;
	return !watch->bus_count;
}

static bool show(struct watch *watch, const struct urbus_event *event)
{
	char time[TIME_TEXT_SIZE];

	format_time_ns((int64_t)urbus_event_timestamp_ns(event) + wall_offset_ns(), MS_DECIMALS,
		       time);
	if (common.json)
		print_as_json(event, time);
	else
		print_as_text(event, time);
	watch->shown++;
	return flush_output();
}

/* Handles one event, or waits for one. Returns false after reporting a failure. */
static bool step(struct watch *watch)
{
	struct pollfd readable = { .fd = urbus_listener_fd(watch->listener), .events = POLLIN };
	const struct urbus_event *event;
	int error = urbus_listener_read(watch->listener, &event);

	switch (-error) {
	case 0:
		return !is_watched(watch, event) || show(watch, event);
	case EAGAIN:
		if (poll(&readable, 1, milliseconds_until(watch->deadline_ns)) >= 0 ||
		    errno == EINTR)
			return true;
		explain_netlink_error(-errno);
		return false;
	case ENOBUFS:
		report("events were lost, because they came faster than the output was taken");
		watch->overrun = true;
		return true;
	case ENOPKG:
		report("the urbus module was unloaded; run this again once it is loaded");
		return false;
	default:
		explain_netlink_error(error);
		return false;
	}
}

static bool follow(struct watch *watch)
{
	watch->deadline_ns = deadline_after(given.timeout_us);
	while ((!given.count || watch->shown < given.count) &&
	       milliseconds_until(watch->deadline_ns))
		if (!step(watch))
			return false;

	if (watch->shown < given.count) {
		report("only %" PRIu64 " of %" PRIu64 " events came before the timeout",
		       watch->shown, given.count);
		return false;
	}
	return !watch->overrun;
}

/* Waiting for a bus to appear is legitimate, but so is a slip of the finger. */
static void warn_of_absent_buses(const struct watch *watch)
{
	struct urbus_list *list;

	if (!watch->bus_count || urbus_list_read(&list))
		return;

	for (int i = 0; i < watch->bus_count; i++)
		if (!urbus_list_find(list, watch->buses[i]))
			log_at(LEVEL_WARNING, "%s is not attached; waiting for it",
			       watch->buses[i]);
	urbus_list_free(list);
}

static bool start_listening(struct watch *watch)
{
	int error = urbus_listener_open(&watch->listener);
	int values = error ? error : urbus_listener_add_values(watch->listener);

	if (error || (values && values != -EPERM)) {
		explain_netlink_error(values);
		return false;
	}

	warn_of_absent_buses(watch);
	if (given.verbose)
		report("listening%s", values ? "; changes of value need CAP_NET_ADMIN" : "");
	return true;
}

static int run_events(int count, char **nodes)
{
	struct watch watch = {
		.buses = must_have(calloc(count + 1, sizeof(*watch.buses))),
		.bus_count = count,
	};
	bool succeeded;

	for (int i = 0; i < count; i++)
		watch.buses[i] = bus_name_of(nodes[i]);

	succeeded = start_listening(&watch) && follow(&watch);

	urbus_listener_close(watch.listener);
	for (int i = 0; i < count; i++)
		free(watch.buses[i]);
	free(watch.buses);
	return succeeded ? EXIT_SUCCESS : EXIT_FAILURE;
}

const struct subcommand events_subcommand = {
	.name = "events",
	.summary = "Print events of the named buses, or of all, as they happen",
	.operands = "[NODE...]",
	.details =
		"The events are bus-added, bus-removed, device-up, device-down, error and, with\n"
		"CAP_NET_ADMIN, value-changed. The exit status is 1 if the timeout comes before\n"
		"the count is reached, or if events were lost.\n",
	.options = options,
	.run = run_events,
};
