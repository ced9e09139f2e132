// SPDX-License-Identifier: GPL-2.0-only
/* urbus-sim eco. */
#include <stdlib.h>
#include <string.h>

#include "net/listener.h"
#include "system/process.h"
#include "units.h"

#define MAX_UNITS	10000
#define SPARE_FILES	32

struct eco_options eco_options = {
	.detectors = 3, .interval = 300, .per_message = URBUS_ECO_MAX_ENTRIES, .time_scale = 1,
	.rate = 10,
};

struct eco_installation *eco_units;
size_t eco_unit_count;

static const char *crc = "0";
static bool listening;

static const struct cli_option options[] = {
	{
		.name = "listen", .letter = 'l', .flag = &listening,
		.help = "wait to be dialled, each unit on the next port",
	}, {
		.name = "detectors", .value_name = "N", .number = &eco_options.detectors, .min = 1,
		.max = URBUS_ECO_MAX_DETECTOR, .help = "for each unit (default 3)",
	}, {
		.name = "interval", .value_name = "SECONDS", .number = &eco_options.interval,
		.min = URBUS_ECO_MIN_INTERVAL, .max = URBUS_ECO_MAX_INTERVAL,
		.help = "between reports (default 300)",
	}, {
		.name = "backlog", .value_name = "N", .number = &eco_options.backlog,
		.max = ECO_BACKLOG, .help = "reports that each starts with, up to 3700",
	}, {
		.name = "per-message", .value_name = "N", .number = &eco_options.per_message,
		.min = 1, .max = URBUS_ECO_MAX_ENTRIES,
		.help = "most reports in a message (default 3)",
	}, {
		.name = "crc", .value_name = "SEED", .text = &crc, .help = "0 (default) or 0xffff",
	}, {
		.name = "time-scale", .value_name = "N", .number = &eco_options.time_scale,
		.min = 1, .max = 10000, .help = "run N times as fast, but for the clocks",
	}, {
		.name = "rate", .value_name = "N", .number = &eco_options.rate, .max = 120,
		.help = "vehicles a minute at a detector (default 10)",
	}, {
		.name = "vehicles", .flag = &eco_options.vehicles,
		.help = "start out reporting each vehicle too",
	}, {
		.name = "silent", .flag = &eco_options.silent,
		.help = "start out making no new reports",
	},
	SEED_OPTION,
	{}
};

static bool parse_ids(char *text, int64_t *first, int64_t *last)
{
	const char *from = strsep(&text, "-");

	return parse_within(from, 1, UINT16_MAX, first) &&
	       parse_within(text ? text : from, *first, UINT16_MAX, last) &&
	       *last - *first < MAX_UNITS;
}

static bool have_files(rlim_t needed)
{
	if (allow_many_files() >= needed)
		return true;
	report("so many units need %lu open files; raise 'ulimit -Hn'", (unsigned long)needed);
	return false;
}

static bool listen_for(struct eco_installation *unit, struct address address)
{
	struct listener_policy policy = {
		.ops = &eco_unit_ops, .owner = unit, .max_connections = 2, .max_output = 16384,
	};
	/* The port is in the same place in both families. */
	long port = ntohs(address.v4.sin_port) + (unit - eco_units);
	int error;

	address.v4.sin_port = htons(port);
	error = port > UINT16_MAX ? UV_ERANGE : listener_bind(&address);
	if (error)
		report("cannot listen on port %ld: %s", port, uv_strerror(error));
	else
		listener_serve(&address, &policy);
	return !error;
}

static int run_simulator(int count, char **operands)
{
	int64_t first = 1, last = 1, seed;
	static struct address address;

	if (count < 1 || count > 2 || !parse_address(operands[0], &address))
		return usage_error(&eco_simulator, "give %s, and then the units", ADDRESS_HELP);
	if (count == 2 && !parse_ids(operands[1], &first, &last))
		return usage_error(&eco_simulator, "the units are up to %d numbers from 1 to 65535",
				   MAX_UNITS);
	if (!parse_integer(crc, &seed) || (seed && seed != URBUS_ECO_SEED_ONES))
		return usage_error(&eco_simulator, "--crc takes 0 or 0xffff");

	eco_options.seed = seed;
	eco_unit_count = last - first + 1;
	if (!have_files(eco_unit_count * (1 + listening) + SPARE_FILES))
		return EXIT_FAILURE;

	eco_units = must_have(calloc(eco_unit_count, sizeof(*eco_units)));
	for (size_t i = 0; i < eco_unit_count; i++) {
		eco_unit_start(&eco_units[i], first + i, listening ? NULL : &address);
		if (listening && !listen_for(&eco_units[i], address))
			return EXIT_FAILURE;
	}
	return sim_run(eco_commands);
}

static void print_more_help(void)
{
	sim_print_commands(eco_commands);
}

const struct subcommand eco_simulator = {
	.name = "eco",
	.summary = "Play Eco-SICDV units, with their sleeping vehicle detectors",
	.operands = "ADDRESS [FIRST[-LAST]]",
	.details = "The units, by default only number 1, dial ADDRESS, and again if the link\n"
		   "drops. A report is one detector's interval.\n"
		   "\n"
		   "  urbus-sim eco --backlog 3700 127.0.0.1:7001 1-100\n",
	.options = options,
	.more_help = print_more_help,
	.is_service = true,
	.run = run_simulator,
};
