// SPDX-License-Identifier: GPL-2.0-only
/* urbus-mbtcp: a Modbus TCP gateway to one bus. */
#include <stdlib.h>

#include "cli/subcommand.h"
#include "devices/buses.h"
#include "gateway.h"
#include "net/listener.h"
#include "system/log.h"
#include "system/loop.h"
#include "text/values.h"

#define DEFAULT_LISTEN	"127.0.0.1:1502"
/* Each client takes one of the bus's files, and local programs need some too. */
#define MOST_CLIENTS	(URBUS_MAX_FILES - 32)
/* Twice the replies to a full pipeline. */
#define MAX_UNREAD	(2UL * URBUS_MAX_PENDING * MBAP_MAX_SIZE)

const char program_name[] = "urbus-mbtcp";
struct settings settings;

static const struct subcommand program;
static const char *listen_text = DEFAULT_LISTEN;
static const char *idle_text = "1h";
static const char *allow_text;
static uint64_t max_clients = 128;
static struct allowlist allowlist;

static const struct cli_option options[] = {
	{ .name = "listen", .letter = 'l', .value_name = "HOST:PORT", .text = &listen_text,
	  .help = "where to listen (" DEFAULT_LISTEN ")" },
	{ .name = "allow", .letter = 'a', .value_name = "LIST", .text = &allow_text,
	  .help = "admit only these addresses and networks" },
	{ .name = "read-only", .flag = &settings.read_only,
	  .help = "refuse whatever may change a device" },
	{ .name = "confirm-broadcasts", .flag = &settings.confirm_broadcasts,
	  .help = "reply to a broadcast once it has been sent" },
	{ .name = "timeout", .letter = 't', .value_name = "MS",
	  .microseconds = &settings.timeout_us, .min = 1, .max = URBUS_MAX_TIMEOUT_US,
	  .help = "wait this long for a device (the bus's setting)" },
	{ .name = "retries", .letter = 'r', .value_name = "N", .number = &settings.retries,
	  .max = URBUS_MAX_RETRIES, .help = "repeat a failed read, or after 'busy' (0)" },
	{ .name = "max-clients", .value_name = "N", .number = &max_clients, .min = 1,
	  .max = MOST_CLIENTS, .help = "connections at once (128)" },
	{ .name = "idle", .value_name = "DURATION", .text = &idle_text,
	  .help = "close a connection this idle, or 'off' (1h)" },
	{}
};

static const char *bind_cure(int error)
{
	if (error == UV_EACCES)
		return "use a port above 1023, or grant CAP_NET_BIND_SERVICE";
	if (error == UV_EADDRINUSE)
		return "end the program that has it, or give another port to --listen";
	return "give --listen an address of this machine";
}

static int serve(const struct address *address)
{
	const struct listener_policy policy = {
		.ops = &client_ops,
		.allow = &allowlist,
		.max_connections = max_clients,
		.max_output = MAX_UNREAD,
	};
	char text[ADDRESS_TEXT_SIZE];
	int error = listener_bind(address);

	format_address(address, text);
	if (error) {
		report("cannot listen on %s: %s; %s", text, uv_strerror(error), bind_cure(error));
		return EXIT_FAILURE;
	}
	listener_serve(address, &policy);
	stop_loop_on_signals();

	if (!allow_text && !address_is_loopback(address))
		log_at(LEVEL_WARNING,
		       "whoever can reach %s can use the bus; restrict that with --allow", text);
	log_at(LEVEL_NOTICE, "ready: %s on %s%s", settings.node, text,
	       settings.read_only ? ", read-only" : "");
	uv_run(uv_default_loop(), UV_RUN_DEFAULT);
	if (queue_broadcasts())
		log_at(LEVEL_WARNING, "%zu broadcasts were still waiting", queue_broadcasts());
	return EXIT_SUCCESS;
}

static int run(int count, char **operands)
{
	struct address address;
	struct urbus_bus *bus;

	if (count != 1)
		return usage_error(&program, "give one bus, such as /dev/modbus0");
	if (!parse_address(listen_text, &address))
		return usage_error(&program, "--listen takes " ADDRESS_HELP ", not '%s'",
				   listen_text);
	if (allow_text && !allowlist_add(&allowlist, allow_text))
		return usage_error(&program, "--allow takes " ALLOWLIST_HELP ", not '%s'",
				   allow_text);
	if (!parse_duration(idle_text, &settings.idle_ms))
		return usage_error(&program, "--idle takes a time such as 90s, or 'off', not '%s'",
				   idle_text);

	/* A wrong name or a missing permission should show now, not at the first request. */
	settings.node = operands[0];
	bus = open_bus_for(settings.node, URBUS_PROTOCOL_MODBUS, 0);
	if (!bus)
		return EXIT_FAILURE;
	urbus_bus_close(bus);
	return serve(&address);
}

static const struct subcommand program = {
	.summary = "Let Modbus TCP clients share a Modbus RTU bus",
	.operands = "NODE",
	.options = options,
	.details = "It stays in the foreground, and logs to standard error. A request's unit\n"
		   "identifier is the device's address. LIST is separated by commas, as in\n"
		   "10.1.0.0/16,127.0.0.1.\n",
	.is_service = true,
	.run = run,
};

int main(int argc, char **argv)
{
	return run_program(&program, argc, argv);
}
