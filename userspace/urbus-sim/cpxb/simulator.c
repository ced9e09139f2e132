// SPDX-License-Identifier: GPL-2.0-only
/* urbus-sim cpxb. */
#include <stdlib.h>

#include "devices.h"

static uint64_t occupied_percent = 50;

static const struct cli_option options[] = {
	{
		.name = "rate", .value_name = "N", .number = &traffic_rate, .max = MAX_RATE,
		.help = "cars that move in a minute (default 30)",
	}, {
		.name = "occupied", .value_name = "PERCENT", .number = &occupied_percent,
		.max = 100, .help = "chance that a bay starts occupied (default 50)",
	},
	SEED_OPTION,
	{}
};

static int run_simulator(int count, char **operands)
{
	struct urbus_bus *bus;

	if (count < 2)
		return usage_error(&cpxb_simulator, "a node and some devices are needed");
	for (int i = 1; i < count; i++) {
		const char *fault = add_devices(operands[i]);

		if (fault)
			return usage_error(&cpxb_simulator, "%.60s: %s", operands[i], fault);
	}
	for (size_t i = 0; i < device_count; i++)
		if (has_function(&devices[i], CPXB_GET_BAY_STATE))
			devices[i].occupied = sim_random(100) < occupied_percent;

	bus = sim_open_slave(operands[0], URBUS_PROTOCOL_CPXB, serve_request);
	if (!bus || !connect_devices(bus))
		return EXIT_FAILURE;
	set_traffic(traffic_rate);
	return sim_run(cpxb_commands);
}

static void print_more_help(void)
{
	const struct urbus_cpxb_model *model;

	fputs("\nModels:", stdout);
	for (size_t i = 0; (model = urbus_cpxb_model_get(i)); i++)
		printf("%s%s", i % 9 ? " " : "\n  ", urbus_cpxb_model_name(model));
	putchar('\n');
	sim_print_commands(cpxb_commands);
}

const struct subcommand cpxb_simulator = {
	.name = "cpxb",
	.summary = "Play CPXB sensors, signs and passage counters, with moving cars",
	.operands = "NODE DEVICE...",
	.details =
		"A DEVICE is MODEL:ADDRESS[-ADDRESS][,firmware=N.N][,baud=N]. It starts at the\n"
		"port's speed, and answers only while its own speed is the port's.\n"
		"\n"
		"  urbus-sim cpxb /dev/cpxb1 sp3:0x1c00-0x1cf9 dx3:5,firmware=1.4 mr4:9\n",
	.options = options,
	.more_help = print_more_help,
	.is_service = true,
	.run = run_simulator,
};
