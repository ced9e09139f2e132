// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>

#include <mosquitto.h>

#include "bridge.h"
#include "cli/subcommand.h"
#include "system/process.h"

#define NAME_CHARACTERS	"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_."
#define PLAIN_PORT	1883
#define TLS_PORT	8883
#define MAX_CLIENT_ID	256
/* MQTT's own limit. */
#define LARGEST_PACKET	(256U << 20)

const char program_name[] = "urbus-mqtt";

struct settings settings = {
	.prefix = "urbus",
	.socket = DEFAULT_SOCKET,
	.state = "/var/lib/urbus-mqtt/state.db",
	.host = "127.0.0.1",
	.refresh_s = 30,
	.max_rate = 250,
};

static const struct subcommand program;
static int64_t wake_ms;

int64_t monotonic_ms(void)
{
	return now_ns(CLOCK_MONOTONIC) / NS_PER_MS;
}

bool is_due(int64_t when_ms)
{
	if (when_ms <= monotonic_ms())
		return true;
	if (when_ms < wake_ms)
		wake_ms = when_ms;
	return false;
}

/* Returns false once a signal has come. */
static bool wait_for_work(int signals)
{
	struct pollfd files[] = {
		{ .fd = signals, .events = POLLIN },
		{ .fd = daemon_calls.connected ? daemon_calls.fd : -1, .events = POLLIN },
		broker_pollfd(),
		events_pollfd(),
	};
	int64_t wait_ms = wake_ms - monotonic_ms();

	poll(files, sizeof(files) / sizeof(*files), wait_ms > 0 ? (int)wait_ms : 0);
	return !files[0].revents;
}

static int serve(void)
{
	sigset_t ending = block_stop_signals();
	int signals = signalfd(-1, &ending, SFD_CLOEXEC);

	signal(SIGHUP, SIG_IGN);
	if (signals < 0) {
		report("cannot wait for signals: %m");
		return EXIT_FAILURE;
	}

	broker_init();
	do {
		/* The library sends its keep-alives only when it is called. */
		wake_ms = monotonic_ms() + MS_PER_SECOND;
		broker_step();
		daemon_step();
		commands_publish();
		/* Neither may starve the other, and state has what events leave. */
		state_publish(outbox_room() / 2);
		events_publish();
		state_publish(outbox_room());
	} while (wait_for_work(signals));

	broker_finish();
	events_save();
	return EXIT_SUCCESS;
}

static bool is_made_of(const char *text, const char *characters, size_t max_length)
{
	return text && *text && strlen(text) <= max_length && !text[strspn(text, characters)];
}

static bool is_good_client_id(const char *id)
{
	return *id && strlen(id) <= MAX_CLIENT_ID && !mosquitto_validate_utf8(id, (int)strlen(id));
}

static const char *fault_of_settings(void)
{
	if (!is_made_of(settings.site, NAME_CHARACTERS, MAX_NAME))
		return "--site needs a name of up to 63 letters, digits and -_.";
	if (!is_made_of(settings.prefix, NAME_CHARACTERS "/", MAX_PREFIX))
		return "--prefix takes up to 127 letters, digits and -_./";
	if (!*settings.host || !*settings.state)
		return "--host and --state cannot be empty";
	if (settings.client_id && !is_good_client_id(settings.client_id))
		return "--client-id takes up to 256 bytes of UTF-8, without control characters";
	if (!settings.cert_file != !settings.key_file)
		return "--cert-file and --key-file go together";
	if (settings.cert_file && !settings.ca_file)
		return "--cert-file needs --ca-file, which switches TLS on";
	if (settings.fiware && !fiware_set_location(settings.fiware))
		return "--fiware takes the site's latitude and longitude, as in 40.4168,-3.7038";
	if (settings.allowed_methods && !commands_check_allowlist())
		return "--allow-methods takes whole names, with commas, and no subscriptions";
	return NULL;
}

static int run(int count, char **operands)
{
	const char *fault = fault_of_settings();
	int status = EXIT_FAILURE;

	if (count)
		return usage_error(&program, "unexpected operand '%s'", operands[0]);
	if (fault)
		return usage_error(&program, "%s", fault);

	if (!settings.port)
		settings.port = settings.ca_file ? TLS_PORT : PLAIN_PORT;
	snprintf(settings.root, sizeof(settings.root), "%s/%s", settings.prefix, settings.site);
	daemon_calls.path = settings.socket;

	if (credentials_init() && database_open() && state_init() && events_init() &&
	    commands_init())
		status = serve();
	database_close();
	return status;
}

static const struct cli_option options[] = {
	{ .name = "site", .value_name = "NAME", .text = &settings.site,
	  .help = "this site's name in topics; needed" },
	{ .name = "prefix", .value_name = "TOPIC", .text = &settings.prefix,
	  .help = "what comes before it (urbus)" },
	{ .name = "socket", .letter = 's', .value_name = "PATH", .text = &settings.socket,
	  .help = "the daemon's socket (" DEFAULT_SOCKET ")" },
	{ .name = "state", .value_name = "FILE", .text = &settings.state,
	  .help = "its own file (/var/lib/urbus-mqtt/state.db)" },
	{ .name = "host", .value_name = "HOST", .text = &settings.host,
	  .help = "the broker (127.0.0.1)" },
	{ .name = "port", .value_name = "N", .number = &settings.port, .min = 1, .max = UINT16_MAX,
	  .help = "its port (1883, or 8883 with TLS)" },
	{ .name = "mqtt311", .flag = &settings.old_protocol, .help = "speak MQTT 3.1.1, not 5" },
	{ .name = "client-id", .value_name = "ID", .text = &settings.client_id,
	  .help = "its id at the broker (urbus-mqtt:PREFIX:SITE)" },
	{ .name = "no-retain", .flag = &settings.no_retain,
	  .help = "for a broker without retained messages" },
	{ .name = "max-rate", .value_name = "N", .number = &settings.max_rate, .max = 1000000,
	  .help = "messages a second, or 0 for no limit (250)" },
	{ .name = "max-packet-size", .value_name = "BYTES", .number = &settings.max_packet_size,
	  .min = 256, .max = LARGEST_PACKET, .help = "the broker's limit, if it does not say" },
	{ .name = "credentials", .value_name = "FILE", .text = &settings.credentials,
	  .help = "a user name and a password, a line each" },
	{ .name = "ca-file", .value_name = "FILE", .text = &settings.ca_file,
	  .help = "use TLS, and trust these certificates" },
	{ .name = "cert-file", .value_name = "FILE", .text = &settings.cert_file,
	  .help = "a client certificate" },
	{ .name = "key-file", .value_name = "FILE", .text = &settings.key_file,
	  .help = "its key, not encrypted" },
	{ .name = "refresh", .value_name = "SECONDS", .number = &settings.refresh_s, .min = 1,
	  .max = 3600, .help = "between readings of the whole status (30)" },
	{ .name = "fiware", .value_name = "LAT,LON", .text = &settings.fiware,
	  .help = "publish Smart Data Models too, located there" },
	{ .name = "allow-methods", .alias = "allow", .value_name = "LIST",
	  .text = &settings.allowed_methods, .help = "accept these methods as commands (none)" },
	{}
};

static const struct subcommand program = {
	.summary = "Publish a site's state and events to an MQTT broker",
	.operands = "",
	.details = "Example:\n"
		   "  urbus-mqtt --site north --allow-methods panel.message,panel.estimates\n",
	.options = options,
	.is_service = true,
	.run = run,
};

int main(int argc, char **argv)
{
	return run_program(&program, argc, argv);
}
