// SPDX-License-Identifier: GPL-2.0-only
/* urbus monitor: a bus's traffic as it passes. */
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "capture.h"
#include "devices/buses.h"
#include "listen_only.h"
#include "modbus/meaning.h"
#include "subcommands.h"
#include "system/clock.h"
#include "traffic.h"

static struct {
	uint64_t count;
	uint64_t timeout_us;
	const char *capture_path;
	const char *ttims;
	bool listen_only;
	bool verbose;
} given;

static const struct cli_option options[] = {
	{
		.name = "write", .letter = 'w', .value_name = "FILE", .text = &given.capture_path,
		.help = "also write a pcap for Wireshark; - pipes only that",
	}, {
		.name = "listen-only", .letter = 'l', .flag = &given.listen_only,
		.help = "keep every program from transmitting on the bus meanwhile",
	}, {
		.name = "count", .letter = 'n', .value_name = "N",
		.number = &given.count, .min = 1, .max = UINT32_MAX,
		.help = "stop after N records",
	}, {
		.name = "timeout", .letter = 't', .value_name = "MS",
		.microseconds = &given.timeout_us, .min = 1000, .max = MAX_WAIT_US,
		.help = "stop after this many milliseconds",
	}, {
		.name = "ttim", .value_name = "IDS", .text = &given.ttims,
		.help = "name the variables of these TTIMs, such as 1,5-7",
	}, {
		.name = "verbose", .letter = 'v', .flag = &given.verbose,
		.help = "say on standard error when monitoring has begun",
	},
	{}
};

struct monitor {
	struct urbus_bus *bus;
	struct capture capture;
	/* Taken once, so that setting the clock changes no interval. */
	int64_t wall_offset_ns;
	int64_t deadline_ns;
	uint64_t shown;
	uint64_t lost;
};

static bool captures_to_stdout(void)
{
	return given.capture_path && !strcmp(given.capture_path, CAPTURE_TO_STDOUT);
}

static bool show(struct monitor *monitor, const struct urbus_record *record)
{
	int64_t wall_ns = (int64_t)record->timestamp_ns + monitor->wall_offset_ns;

	monitor->shown++;
	monitor->lost += record->lost;
	if (given.capture_path && !capture_add(&monitor->capture, record, wall_ns))
		return false;
	if (!captures_to_stdout())
		print_traffic(monitor->bus, record, wall_ns);
	return flush_output();
}

/* Shows records until the count or the deadline. Returns false after reporting a failure. */
static bool show_all(struct monitor *monitor)
{
	struct pollfd readable = { .fd = urbus_bus_fd(monitor->bus), .events = POLLIN };

	while (!given.count || monitor->shown < given.count) {
		int wait_ms = milliseconds_until(monitor->deadline_ns);
		struct urbus_record record;
		int result = urbus_bus_read(monitor->bus, &record, 1);

		/* What passed before the deadline is shown, however slowly the output is taken. */
		if (result > 0 && (int64_t)record.timestamp_ns > monitor->deadline_ns)
			break;
		if (result > 0 && !show(monitor, &record))
			return false;
		if (result == -EAGAIN && !wait_ms)
			break;
		if (result == -EAGAIN)
			result = poll(&readable, 1, wait_ms) < 0 ? -errno : 0;
		if (result < 0 && result != -EINTR) {
			explain_bus_error(monitor->bus, result);
			return false;
		}
	}
	return true;
}

static bool follow(struct monitor *monitor)
{
	bool succeeded;

	monitor->wall_offset_ns = wall_offset_ns();
	monitor->deadline_ns = deadline_after(given.timeout_us);
	if (given.verbose)
		report("monitoring %s", urbus_bus_name(monitor->bus));

	succeeded = show_all(monitor);
	if (succeeded && monitor->shown < given.count) {
		report("only %" PRIu64 " of %" PRIu64 " records came before the timeout",
		       monitor->shown, given.count);
		succeeded = false;
	}
	if (monitor->lost)
		report("%" PRIu64 " records were lost, because the output was taken too slowly; %s",
		       monitor->lost, "send it to a file");
	return succeeded && !monitor->lost;
}

static bool monitor_bus(struct urbus_bus *bus)
{
	struct monitor monitor = { .bus = bus };
	int error = urbus_bus_monitor(bus);
	bool succeeded;

	if (error) {
		explain_bus_error(bus, error);
		return false;
	}
	if (given.listen_only && !listen_only_until_exit(bus))
		return false;
	if (!given.capture_path)
		return follow(&monitor);

	/* Last, so that no other failure costs an earlier capture of the same name. */
	if (!capture_open(&monitor.capture, given.capture_path, urbus_bus_protocol(bus)))
		return false;
	succeeded = follow(&monitor);
	return capture_close(&monitor.capture) && succeeded;
}

static int run_monitor(int count, char **operands)
{
	struct urbus_bus *bus;
	bool succeeded;

	if (count != 1)
		return usage_error(&monitor_subcommand, "give one bus, such as /dev/modbus0");
	if (given.ttims && !modbus_watch_ttims(given.ttims))
		return EXIT_USAGE;
	if (captures_to_stdout() && common.json)
		return usage_error(&monitor_subcommand,
				   "--json and '-w -' both need standard output; give -w a file");
	if (captures_to_stdout() && isatty(STDOUT_FILENO))
		return usage_error(&monitor_subcommand,
				   "a pcap is not for a terminal; pipe it, or give -w a file");

	bus = open_bus(operands[0], URBUS_OPEN_READ_ONLY | URBUS_OPEN_NONBLOCK);
	succeeded = bus && monitor_bus(bus);
	urbus_bus_close(bus);
	return succeeded ? EXIT_SUCCESS : EXIT_FAILURE;
}

const struct subcommand monitor_subcommand = {
	.name = "monitor",
	.summary = "Print a bus's traffic, or capture it for Wireshark",
	.operands = "NODE",
	.details =
		"A line has the time, tx or rx, the kind (request, reply, echo, stray or junk),\n"
		"the status and the bytes. The exit status is 1 if the timeout comes before the\n"
		"count is reached, or if records were lost.\n",
	.options = options,
	.run = run_monitor,
};
