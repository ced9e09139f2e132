// SPDX-License-Identifier: GPL-2.0-only
/* urbus cpxb: its options, its actions and their operands. */
#include <string.h>

#include "actions.h"
#include "bay_list.h"
#include "confirm.h"
#include "speed.h"

struct cpxb_options cpxb_given = { .retries = 2, .wait_s = 60 };

static const struct cli_option options[] = {
	{
		.name = "timeout", .letter = 't', .value_name = "MS",
		.microseconds = &cpxb_given.timeout_us, .min = 1000, .max = URBUS_MAX_TIMEOUT_US,
		.help = "wait this long for each reply (default: the bus's setting)",
	}, {
		.name = "retries", .letter = 'r', .value_name = "N",
		.number = &cpxb_given.retries, .max = URBUS_MAX_RETRIES,
		.help = "repeat a failed request, where that is safe (default 2)",
	}, {
		.name = "speed", .value_name = "BAUD",
		.number = &cpxb_given.speed, .min = CPXB_SLOWEST, .max = CPXB_FASTEST,
		.help = "set the port to 4800, 9600 or 19200 baud meanwhile",
	}, {
		.name = "model", .letter = 'm', .value_name = "MODEL", .text = &cpxb_given.model,
		.help = "take the device for this model, whatever it reports",
	}, {
		.name = "force", .letter = 'f', .flag = &cpxb_given.force,
		.help = "send even what the device lacks or another may misread",
	},
	YES_OPTION,
	{
		.name = "all-speeds", .flag = &cpxb_given.all_speeds,
		.help = "scan: try each of the three speeds",
	}, {
		.name = "output", .letter = 'o', .value_name = "FILE", .text = &cpxb_given.output,
		.help = "scan, learn: write the sensors to this bays file",
	}, {
		.name = "zone", .value_name = "NAME", .text = &cpxb_given.zone,
		.help = "the zone to write in that file",
	}, {
		.name = "bus", .value_name = "NAME", .text = &cpxb_given.bus,
		.help = "the bus to write in that file, and to take from an @FILE",
	}, {
		.name = "gain", .flag = &cpxb_given.gain,
		.help = "calibrate: set the gain on firmware before 3.8 too",
	}, {
		.name = "once", .flag = &cpxb_given.once, .help = "map: stop after one sweep",
	}, {
		.name = "wait", .value_name = "SECONDS", .number = &cpxb_given.wait_s, .min = 1,
		.max = 3600, .help = "calibrate: give each step this long (default 60)",
	}, {
		.name = "first-led", .value_name = "N", .number = &cpxb_given.first_led, .max = 1,
		.help = "1 for a sign that counts its LEDs from 1 (default 0)",
	},
	{}
};

struct job {
	int (*run)(const struct call *call);
	enum cpxb_target target;
	const char *usual_addresses;
};

#define JOB(...)	run_job, &(const struct job){ __VA_ARGS__ }

static bool options_are_good(const struct job *job)
{
	if (cpxb_given.speed && !cpxb_is_speed(cpxb_given.speed))
		cpxb_usage("--speed takes 4800, 9600 or 19200");
	else if (cpxb_given.speed && cpxb_given.all_speeds)
		cpxb_usage("give --speed or --all-speeds, not both");
	else if (cpxb_given.model && !urbus_cpxb_model_find(cpxb_given.model))
		cpxb_usage("there is no model '%s'; 'urbus cpxb reference %s' lists them",
			   cpxb_given.model, urbus_cpxb_function_name(CPXB_GET_TYPE_AND_VERSION));
	else if (cpxb_given.output && job->run != cpxb_run_scan && job->run != cpxb_run_learn)
		cpxb_usage("only scan and learn take --output");
	else if (cpxb_given.zone && !cpxb_given.output)
		cpxb_usage("--zone goes with --output; to choose a zone's bays, write @FILE:ZONE");
	else if (cpxb_given.zone && bay_name_fault(cpxb_given.zone))
		cpxb_usage("--zone %s", bay_name_fault(cpxb_given.zone));
	else if (cpxb_given.bus && bay_name_fault(cpxb_given.bus))
		cpxb_usage("--bus %s", bay_name_fault(cpxb_given.bus));
	else
		return true;
	return false;
}

static int run_job(const struct invocation *typed)
{
	const struct job *job = typed->action->data;
	/* A bays file lists only sensors. */
	const char *addresses = job->usual_addresses && cpxb_given.output ? "all" :
									    job->usual_addresses;
	int status = EXIT_USAGE;
	struct call call = {
		.node = typed->node,
		.action = typed->name,
		.values = (const char *const *)typed->operands,
		.value_count = typed->count,
	};

	if (job->target != NO_BUS && call.value_count) {
		addresses = *call.values++;
		call.value_count--;
	}
	if (options_are_good(job) &&
	    (!addresses || cpxb_read_addresses(&call, addresses, job->target)))
		status = job->run(&call);

	if (!cpxb_restore_speed())
		status = EXIT_FAILURE;
	urbus_bus_close(cpxb_bus);
	free(call.addresses);
	return status;
}

static const struct action actions[] = {
	{ "scan", "[ADDRESSES]", "list what answers (default 1-255; or all)",
	  JOB(cpxb_run_scan, DEVICES_OR_EVERY, "1-255") },
	{ "learn", "ADDRESSES [FIRST-NAME]", "name bays as their sensors are triggered",
	  JOB(cpxb_run_learn, DEVICES, NULL) },
	{ "identify", "ADDRESS [SECONDS]", "blink a bay's light, and leave it as it was",
	  JOB(cpxb_run_identify, ONE_DEVICE, NULL) },
	{ "show", "ADDRESSES", "read every setting and state",
	  JOB(cpxb_run_show, DEVICES, NULL) },
	{ "map", "ADDRESSES", "watch bays, live",
	  JOB(cpxb_run_map, DEVICES, NULL) },
	{ "new-address", "ADDRESS NEW", "move a device to a free address",
	  JOB(cpxb_run_new_address, ONE_DEVICE, NULL) },
	{ "calibrate", "ADDRESSES [CM]", "calibrate the sensors of empty bays, at once",
	  JOB(cpxb_run_calibrate, DEVICES, NULL) },
	{ "number", "ADDRESSES NUMBER", "show a number on a sign",
	  JOB(cpxb_run_number, DEVICES_OR_BROADCAST, NULL) },
	{ "text", "ADDRESSES TEXT [COLOUR]", "show a text on a sign",
	  JOB(cpxb_run_text, DEVICES_OR_BROADCAST, NULL) },
	{ "draw", "ADDRESSES FILE", "show a 16x12 picture on a DX-VMS-F",
	  JOB(cpxb_run_draw, DEVICES_OR_BROADCAST, NULL) },
	{ "picture", "FILE", "without NODE: check and print a picture",
	  JOB(cpxb_run_picture, NO_BUS, NULL) },
	{ "reference", "[FUNCTION]", "without NODE: the values and models of functions",
	  JOB(cpxb_run_reference, NO_BUS, NULL) },
	{}
};

static bool derive_function(unsigned int code, struct action *action)
{
	static const struct job any_function = { cpxb_run_function, DEVICES_OR_BROADCAST, NULL };

	*action = (struct action){
		urbus_cpxb_function_name(code), "ADDRESSES [VALUE...]",
		urbus_cpxb_function_summary(code), run_job, &any_function
	};
	return code <= UINT8_MAX;
}

static int run_cpxb(int count, char **operands)
{
	struct action first;
	bool is_action = count && find_action(cpxb_subcommand.actions, operands[0], &first);

	if (!count || (is_action && ((const struct job *)first.data)->target != NO_BUS))
		return cpxb_usage("a node such as /dev/cpxb0 must come first");
	return run_action(&cpxb_subcommand, operands[0], count - !is_action, operands + !is_action);
}

const struct subcommand cpxb_subcommand = {
	.name = "cpxb",
	.summary = "Use CPXB parking sensors, signs and passage counters by name",
	.operands = "NODE ACTION [ADDRESSES] [VALUE...]",
	.details =
		"ADDRESSES are decimal or 0x hex, with ranges and commas. Above 255, with over\n"
		"two hex digits or after \"sensor:\" they are sensors, and else one-byte devices.\n"
		"all-sensors and all-devices broadcast. @FILE stands for the sensors of a bays\n"
		"file, and @FILE:NAME for one bay or zone. Values go in order, or as NAME=VALUE.\n"
		"\n"
		"  urbus cpxb cpxb0 scan all --output found.csv\n"
		"  urbus cpxb cpxb0 learn @found.csv A01 --output bays.csv --zone level1\n"
		"  urbus cpxb cpxb0 calibrate @bays.csv:level1 240cm\n"
		"  urbus cpxb cpxb0 set-detection-distance 0x1c27 240cm\n"
		"  urbus cpxb cpxb0 text 7 'level 2' green\n"
		"  urbus cpxb reference set-text\n",
	.options = options,
	.actions = &(const struct action_set){ actions, derive_function },
	.run = run_cpxb,
};
