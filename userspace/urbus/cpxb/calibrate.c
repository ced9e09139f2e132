// SPDX-License-Identifier: GPL-2.0-only
/* Calibrating a sensor over an empty bay: first the distance to the floor, then the gain. */
#include <unistd.h>

#include "actions.h"
#include "cli/table.h"
#include "confirm.h"
#include "progress.h"

/* How long a sensor takes to measure the floor. An SP2 cannot say when it has finished. */
#define MEASURING_S		30

/* The pulse input of a healthy SP3, between these heights. */
#define HEALTHY_LEAST		22
#define HEALTHY_MOST		26
#define HEALTHY_FROM_CM		190
#define HEALTHY_TO_CM		300
#define PULSE_INPUT_FIELD	3

enum reading { DISTANCE, STATE, PULSES, GAIN, READINGS };

static const uint8_t codes[READINGS] = {
	[DISTANCE] = CPXB_GET_DETECTION_DISTANCE,
	[STATE] = CPXB_GET_BAY_STATE,
	[PULSES] = CPXB_GET_PULSE_COUNTERS,
	[GAIN] = CPXB_GET_POTENTIOMETER,
};

static const char *const labels[READINGS] = {
	[DISTANCE] = "floor", [STATE] = "bay", [PULSES] = "pulses", [GAIN] = "gain",
};

/* 1 if any test runs, 0 if none, or -1. */
static int is_busy(unsigned int address)
{
	struct urbus_frame reply;

	return cpxb_ask(CPXB_GET_RUNNING_TESTS, address, &reply) < 0 ? -1 : !!reply.data[0];
}

/* As is_busy(), at the end of the wait. */
static int await(unsigned int address, const char *step)
{
	int busy = 1;

	for (unsigned int waited = 0; busy > 0 && waited < cpxb_given.wait_s; waited++) {
		progress(0, 0, "%s, %u s", step, waited);
		sleep(1);
		busy = is_busy(address);
	}
	progress_clear();
	if (busy > 0)
		report("%s: %s did not finish in %u s; clear the bay, or raise --wait",
		       CPXB_ADDRESS(address), step, (unsigned int)cpxb_given.wait_s);
	return busy;
}

static bool find_floor(const struct urbus_frame *setting, bool has_status)
{
	unsigned int address = urbus_cpxb_address_of(setting);
	struct urbus_frame before, undo = *setting;
	int busy = 0;

	if (setting->data[0])
		return cpxb_send(setting, NULL);
	if (cpxb_ask(CPXB_GET_DETECTION_DISTANCE, address, &before) < 0 ||
	    !cpxb_send(setting, NULL))
		return false;

	if (has_status)
		busy = await(address, "measuring the floor");
	for (unsigned int waited = 0; !has_status && waited <= MEASURING_S; waited++) {
		progress(waited, MEASURING_S, "measuring the floor");
		sleep(1);
	}

	/* Any real distance ends the measuring. */
	undo.data[0] = before.data[0];
	if (busy && cpxb_send(&undo, NULL))
		report("%s: the distance is as it was", CPXB_ADDRESS(address));
	return !busy;
}

static bool find_gain(unsigned int address)
{
	struct urbus_frame toggle = cpxb_bare(CPXB_TOGGLE_GAIN_CALIBRATION, address);
	int busy;

	if (!cpxb_send(&toggle, NULL))
		return false;
	busy = await(address, "calibrating the gain");
	if (busy > 0 && cpxb_send(&toggle, NULL))
		report("%s: the gain is as it was", CPXB_ADDRESS(address));
	return !busy;
}

static void print_report(unsigned int address, const struct urbus_frame *replies, size_t count,
			 const char *fault)
{
	struct table table = { .columns = 2 };

	progress_clear();
	if (common.json) {
		json_t *object = cpxb_device_json(address);

		for (size_t i = 0; i < count; i++)
			json_object_set_new(object, labels[i], cpxb_values_json(&replies[i], true));
		json_add_string(object, "result", fault ? fault : "good");
		print_json(object);
		return;
	}

	for (size_t i = 0; i < count; i++) {
		char *text = cpxb_values_text(&replies[i], true);

		table_add(&table, "%s", labels[i]);
		table_add(&table, "%s", text);
		free(text);
	}
	table_add(&table, "result");
	table_add(&table, "%s", fault ? fault : "good");
	table_finish(&table);
}

static bool judge(unsigned int address, bool has_gain)
{
	const struct urbus_cpxb_field *field;
	size_t count = has_gain ? READINGS : GAIN;
	struct urbus_frame replies[READINGS];
	const char *fault = NULL;
	int first[READINGS], input;

	for (size_t i = 0; i < count; i++) {
		first[i] = cpxb_ask(codes[i], address, &replies[i]);
		if (first[i] < 0)
			return false;
	}

	field = urbus_cpxb_field_get(codes[PULSES], true, PULSE_INPUT_FIELD);
	input = urbus_cpxb_field_number(field, &replies[PULSES]);
	if (first[STATE])
		fault = "the bay reads as occupied; clear it, and calibrate again";
	else if (has_gain && first[DISTANCE] >= HEALTHY_FROM_CM && first[DISTANCE] <= HEALTHY_TO_CM)
		fault = input > HEALTHY_MOST ? "too many pulses; look for interference" :
			input < HEALTHY_LEAST ? "too few pulses; check the sensor's aim" : NULL;
	print_report(address, replies, count, fault);
	return !fault;
}

int cpxb_run_calibrate(const struct call *call)
{
	const char *distance = call->value_count ? call->values[0] : "auto";
	unsigned int address = call->addresses[0];
	struct urbus_frame setting, gain = cpxb_bare(CPXB_TOGGLE_GAIN_CALIBRATION, address);
	struct device device;
	bool has_gain;
	int busy;

	if (!cpxb_build(call, CPXB_SET_DETECTION_DISTANCE, &distance, 1, &setting))
		return EXIT_USAGE;
	if (!cpxb_open(call->node) || !cpxb_identify(address, &device) ||
	    !cpxb_allows(&device, &setting))
		return EXIT_FAILURE;

	has_gain = cpxb_has(&device, &gain);
	busy = has_gain ? is_busy(address) : 0;
	if (busy > 0)
		report("%s: a test is already running; wait, or see get-running-tests and stop it",
		       CPXB_ADDRESS(address));

	if (busy || !confirm("the calibration of %s will be replaced, and its bay must be empty",
			     CPXB_ADDRESS(address)))
		return EXIT_FAILURE;
	if (!find_floor(&setting, has_gain) || (has_gain && !find_gain(address)))
		return EXIT_FAILURE;
	return judge(address, has_gain) ? EXIT_SUCCESS : EXIT_FAILURE;
}
