// SPDX-License-Identifier: GPL-2.0-only
/* The commands that change the simulated world. */
#include <string.h>

#include "devices.h"
#include "text/values.h"

#define MAX_CARS	10000

uint64_t traffic_rate = 30;

static char why[MESSAGE_SIZE];

/* The devices that a command names. */
static struct device *chosen[MAX_DEVICES];
static size_t chosen_count;

/* Chooses all in @range, which must have the function @code, or says why not. */
static const char *choose(const char *range, unsigned int code)
{
	unsigned int first, last;

	chosen_count = 0;
	if (urbus_cpxb_address_parse(range, &first, &last, why))
		return "no address; write one such as 5, 0x1c27, sensor:5 or 0x1c00-0x1cff";

	for (unsigned int address = first; address <= last; address++) {
		struct device *device = device_at(address);

		if (!device || !has_function(device, code)) {
			snprintf(why, sizeof(why), "there is no %sdevice at %s",
				 device ? "such kind of " : "", CPXB_ADDRESS(address));
			return why;
		}
		chosen[chosen_count++] = device;
	}
	return NULL;
}

static const char *apply(const char *range, unsigned int code, bool state,
			 void (*change)(struct device *device, bool state))
{
	const char *fault = choose(range, code);

	for (size_t i = 0; !fault && i < chosen_count; i++)
		change(chosen[i], state);
	update_claims();
	return fault;
}

static void set_dead(struct device *device, bool dead)
{
	device->dead = dead;
}

static void restart(struct device *device, bool unused)
{
	(void)unused;
	cut_power(device);
}

static void set_disturbed(struct device *device, bool disturbed)
{
	device->disturbed = disturbed;
}

static const char *run_park(int count, char **operands)
{
	return apply(operands[count - 1], CPXB_GET_BAY_STATE, true, set_bay);
}

static const char *run_leave(int count, char **operands)
{
	return apply(operands[count - 1], CPXB_GET_BAY_STATE, false, set_bay);
}

static const char *run_kill(int count, char **operands)
{
	return apply(operands[count - 1], CPXB_GET_TYPE_AND_VERSION, true, set_dead);
}

static const char *run_revive(int count, char **operands)
{
	return apply(operands[count - 1], CPXB_GET_TYPE_AND_VERSION, false, set_dead);
}

static const char *run_power_cut(int count, char **operands)
{
	return apply(operands[count - 1], CPXB_GET_TYPE_AND_VERSION, true, restart);
}

static const char *run_interference(int count, char **operands)
{
	bool on = !strcmp(operands[count - 1], "on");

	if (!on && strcmp(operands[count - 1], "off") != 0)
		return "interference is on or off";
	return apply(operands[0], CPXB_GET_PULSE_COUNTERS, on, set_disturbed);
}

static const char *run_pass(int count, char **operands)
{
	const char *fault = choose(operands[0], CPXB_GET_INPUTS);
	bool reverse = count > 2 && !strcmp(operands[2], "reverse");
	int64_t group, cars = 1;

	if (fault)
		return fault;
	if (!parse_within(operands[1], 1, GROUPS, &group))
		return "the group is from 1 to 4";
	if (count > 2 && !reverse && strcmp(operands[2], "forward") != 0)
		return "the direction is forward or reverse";
	if (count > 3 && !parse_within(operands[3], 0, MAX_CARS, &cars))
		return "the cars are from 0 to 10000";

	for (size_t i = 0; i < chosen_count * (size_t)cars; i++)
		pass_car(chosen[i / cars], group - 1, reverse ? REVERSE : FORWARD);
	return NULL;
}

static const char *run_inputs(int count, char **operands)
{
	const char *fault = choose(operands[0], CPXB_GET_INPUTS), *list = operands[count - 1];
	struct urbus_frame frame;

	/* Relays are listed as inputs are. */
	if (urbus_cpxb_encode(CPXB_SET_RELAYS, 1, &list, 1, &frame, NULL))
		return "the inputs are numbers from 1 to 8 joined by commas, or none";
	for (size_t i = 0; !fault && i < chosen_count; i++)
		chosen[i]->inputs = frame.data[0];
	return fault;
}

static const char *run_stop(int count, char **operands)
{
	(void)count;
	(void)operands;
	set_traffic(0);
	return NULL;
}

static const char *run_start(int count, char **operands)
{
	int64_t rate = (int64_t)traffic_rate;

	if ((count && !parse_within(operands[0], 1, MAX_RATE, &rate)) || !rate)
		return "give a rate from 1 to 60000 cars a minute";
	traffic_rate = rate;
	set_traffic(rate);
	return NULL;
}

static const char *run_truth(int count, char **operands)
{
	(void)count;
	(void)operands;
	print_json(truth_json());
	return NULL;
}

const struct sim_command cpxb_commands[] = {
	{ "park", "ADDRESSES", "put a car in each bay", 1, 1, run_park },
	{ "leave", "ADDRESSES", "empty each bay", 1, 1, run_leave },
	{ "pass", "ADDRESSES GROUP [forward|reverse [CARS]]", "drive through an MR4's group", 2, 4,
	  run_pass },
	{ "inputs", "ADDRESSES LIST", "set an MR4's active inputs", 2, 2, run_inputs },
	{ "stop", "", "stop the traffic", 0, 0, run_stop },
	{ "start", "[RATE]", "start the traffic", 0, 1, run_start },
	{ "kill", "ADDRESSES", "make devices deaf and mute", 1, 1, run_kill },
	{ "revive", "ADDRESSES", "bring them back as they were", 1, 1, run_revive },
	{ "power-cut", "ADDRESSES", "restart devices; signs go dark", 1, 1, run_power_cut },
	{ "interference", "ADDRESSES on|off", "disturb sensors' echoes", 2, 2, run_interference },
	{ "truth", "", "print the whole state as JSON", 0, 0, run_truth },
	{}
};
