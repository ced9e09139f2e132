// SPDX-License-Identifier: GPL-2.0-only
/* urbus cpxb: its options, its actions and their operands. */
#include <string.h>
#include <strings.h>

#include "actions.h"
#include "confirm.h"
#include "speed.h"
#include "table.h"

#define ANY_NUMBER	SIZE_MAX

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

enum target {
	NO_BUS,
	ONE_DEVICE,
	DEVICES,
	DEVICES_OR_ALL,		/* or a broadcast */
};

struct action {
	const char *name;
	const char *operands;
	const char *help;
	int (*run)(const struct call *call);
	enum target target;
	size_t least;
	size_t most;
	const char *usual_addresses;
};

static const struct action jobs[] = {
	{ "scan", "[ADDRESSES]", "list the devices that answer (default 1-255)",
	  cpxb_run_scan, DEVICES, 0, 0, "1-255" },
	{ "show", "ADDRESSES", "read every setting and state",
	  cpxb_run_show, DEVICES, 0, 0, NULL },
	{ "map", "ADDRESSES", "watch bays, live",
	  cpxb_run_map, DEVICES, 0, 0, NULL },
	{ "new-address", "ADDRESS NEW", "move a device to a free address",
	  cpxb_run_new_address, ONE_DEVICE, 1, 1, NULL },
	{ "calibrate", "ADDRESS [DISTANCE]", "calibrate an empty bay's sensor, and report",
	  cpxb_run_calibrate, ONE_DEVICE, 0, 1, NULL },
	{ "number", "ADDRESSES NUMBER", "show a number on a sign",
	  cpxb_run_number, DEVICES_OR_ALL, 1, 1, NULL },
	{ "text", "ADDRESSES TEXT [COLOUR]", "show a text on a sign",
	  cpxb_run_text, DEVICES_OR_ALL, 1, 2, NULL },
	{ "draw", "ADDRESSES FILE", "show a 16x12 picture on a DX-VMS-F",
	  cpxb_run_draw, DEVICES_OR_ALL, 1, 1, NULL },
	{ "picture", "FILE", "without NODE: check and print a picture",
	  cpxb_run_picture, NO_BUS, 1, 1, NULL },
	{ "reference", "[FUNCTION]", "without NODE: the values and models of functions",
	  cpxb_run_reference, NO_BUS, 0, 1, NULL },
	{}
};

static const struct action any_function = {
	.operands = "ADDRESSES [VALUE...]",
	.run = cpxb_run_function,
	.target = DEVICES_OR_ALL,
	.most = ANY_NUMBER,
};

static const struct action *find_action(const char *name)
{
	for (const struct action *job = jobs; job->name; job++)
		if (!strcasecmp(name, job->name))
			return job;
	return urbus_cpxb_function_find(name) < 0 ? NULL : &any_function;
}

static void print_actions(void)
{
	struct table table = { .columns = 2 };

	puts("\nActions:");
	for (const struct action *job = jobs; job->name; job++) {
		table_add(&table, "  %s %s", job->name, job->operands);
		table_add(&table, "%s", job->help);
	}
	for (unsigned int code = 0; code <= UINT8_MAX; code++) {
		if (!urbus_cpxb_function_name(code))
			continue;
		table_add(&table, "  %s", urbus_cpxb_function_name(code));
		table_add(&table, "%s", urbus_cpxb_function_summary(code));
	}
	table_finish(&table);
}

/* Keeps the order given, and each address once. */
static bool read_addresses(struct call *call, const char *list, enum target target)
{
	char *copy = must_have(strdup(list)), *rest = copy, why[URBUS_CPXB_TEXT_SIZE] = "";
	bool *seen = must_have(calloc(CPXB_ADDRESSES, sizeof(*seen)));
	unsigned int first, last;

	call->addresses = must_have(calloc(CPXB_ADDRESSES, sizeof(*call->addresses)));
	while (rest && !urbus_cpxb_address_parse(strsep(&rest, ","), &first, &last, why)) {
		for (unsigned int address = first; address <= last; address++) {
			if (!seen[address])
				call->addresses[call->address_count++] = address;
			seen[address] = true;
		}
	}
	if (!*why && target != DEVICES_OR_ALL && (seen[0] || seen[URBUS_CPXB_SENSOR]))
		snprintf(why, sizeof(why), "this cannot be broadcast; give an address");
	if (!*why && target == ONE_DEVICE && call->address_count > 1)
		snprintf(why, sizeof(why), "this takes one address at a time");
	free(seen);
	free(copy);

	if (*why)
		cpxb_usage("%s: %s", call->action, why);
	return !*why;
}

static bool options_are_good(void)
{
	if (cpxb_given.speed && !cpxb_is_speed(cpxb_given.speed))
		cpxb_usage("--speed takes 4800, 9600 or 19200");
	else if (cpxb_given.speed && cpxb_given.all_speeds)
		cpxb_usage("give --speed or --all-speeds, not both");
	else if (cpxb_given.model && !urbus_cpxb_model_find(cpxb_given.model))
		cpxb_usage("there is no model '%s'; 'urbus cpxb reference %s' lists them",
			   cpxb_given.model, urbus_cpxb_function_name(CPXB_GET_TYPE_AND_VERSION));
	else
		return true;
	return false;
}

static int run_action(const struct action *action, struct call *call)
{
	const char *addresses = action->usual_addresses;
	int status = EXIT_USAGE;

	if (action->target != NO_BUS && call->value_count) {
		addresses = *call->values++;
		call->value_count--;
	}
	if ((action->target != NO_BUS && !addresses) || call->value_count < action->least ||
	    call->value_count > action->most)
		return cpxb_usage("%s takes %s", call->action, action->operands);

	if (!addresses || read_addresses(call, addresses, action->target))
		status = action->run(call);
	if (!cpxb_restore_speed())
		status = EXIT_FAILURE;
	urbus_bus_close(cpxb_bus);
	free(call->addresses);
	return status;
}

static int run_cpxb(int count, char **operands)
{
	const struct action *action = count ? find_action(operands[0]) : NULL;
	int position = action ? 0 : 1;
	struct call call;

	if (!count || (action && action->target != NO_BUS))
		return cpxb_usage("a node such as /dev/cpxb0 must come first");
	if (position == count)
		return cpxb_usage("an action is needed, such as scan");
	action = find_action(operands[position]);
	if (!action)
		return cpxb_usage("unknown action '%s'", operands[position]);

	call = (struct call){
		.node = operands[0],
		.action = operands[position],
		.values = (const char *const *)operands + position + 1,
		.value_count = count - position - 1,
	};
	return options_are_good() ? run_action(action, &call) : EXIT_USAGE;
}

const struct subcommand cpxb_subcommand = {
	.name = "cpxb",
	.summary = "Use CPXB parking sensors, signs and passage counters by name",
	.operands = "NODE ACTION [ADDRESSES] [VALUE...]",
	.details =
		"ADDRESSES are decimal or 0x hex, with ranges and commas. Above 255, with over\n"
		"two hex digits or after \"sensor:\" they are sensors, and else one-byte devices.\n"
		"all-sensors and all-devices broadcast. Values go in order, or as NAME=VALUE.\n"
		"\n"
		"  urbus cpxb cpxb0 scan 1-255,0x1c00-0x1cff\n"
		"  urbus cpxb cpxb0 set-detection-distance 0x1c27 240cm\n"
		"  urbus cpxb cpxb0 text 7 'level 2' green\n"
		"  urbus cpxb reference set-text\n",
	.options = options,
	.more_help = print_actions,
	.run = run_cpxb,
};
