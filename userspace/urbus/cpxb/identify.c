// SPDX-License-Identifier: GPL-2.0-only
/*
 * Making a device show itself. No request gives a forced light back to its sensor, so this uses
 * the floor test instead: the light blinks until the test has passed, or is stopped.
 */
#include "actions.h"
#include "progress.h"
#include "system/clock.h"
#include "text/values.h"

#define USUAL_SECONDS	30
#define MAX_SECONDS	3600
#define LOOK_MS		500
/* The manual says "a few seconds". */
#define TEST_MS		(10 * MS_PER_SECOND)

/* Start or stop the test of a sensor that can tell whether it runs. */
static bool set_test(unsigned int address, bool wanted)
{
	struct urbus_frame toggle = cpxb_bare(CPXB_TOGGLE_FLOOR_TEST, address), reply;

	/* A toggle cannot be resent blindly, whether or not it was acknowledged. */
	for (unsigned int i = 0; i <= cpxb_given.retries; i++) {
		int running = cpxb_ask(CPXB_GET_RUNNING_TESTS, address, &reply);

		if (running < 0)
			return false;
		if (!!running == wanted || cpxb_send(&toggle, NULL))
			return true;
	}
	return false;
}

static bool blink(unsigned int address, int64_t seconds)
{
	int64_t deadline = deadline_after(seconds * MS_PER_SECOND * 1000);
	bool good;

	do {
		progress(0, 0, "%s is blinking; Ctrl-C ends that", CPXB_ADDRESS(address));
		good = set_test(address, true);
	} while (good && cpxb_pause(LOOK_MS) && milliseconds_until(deadline));

	if (set_test(address, false))
		return good;
	report("%s may still be blinking; get-running-tests shows it, and %s",
	       CPXB_ADDRESS(address), "toggle-floor-test stops it");
	return false;
}

/* An SP2 cannot tell, so it gets one test. That passes by itself unless a car hides the floor. */
static bool blink_once(unsigned int address)
{
	struct urbus_frame toggle = cpxb_bare(CPXB_TOGGLE_FLOOR_TEST, address), reply;
	int occupied = cpxb_ask(CPXB_GET_BAY_STATE, address, &reply);

	if (occupied < 0 || !cpxb_send(&toggle, NULL))
		return false;
	progress(0, 0, "%s is blinking, for a few seconds", CPXB_ADDRESS(address));
	if (!occupied)
		return true;
	cpxb_pause(TEST_MS);
	return cpxb_send(&toggle, NULL);
}

int cpxb_run_identify(const struct call *call)
{
	unsigned int address = call->addresses[0];
	struct urbus_frame toggle = cpxb_bare(CPXB_TOGGLE_FLOOR_TEST, address);
	struct urbus_frame status = cpxb_bare(CPXB_GET_RUNNING_TESTS, address);
	int64_t seconds = USUAL_SECONDS;
	struct device device;

	if (!(address & URBUS_CPXB_SENSOR))
		return cpxb_usage("identify is for sensors; a sign has show-address");
	if (call->value_count && !parse_within(call->values[0], 1, MAX_SECONDS, &seconds))
		return cpxb_usage("identify: the time is from 1 to %d seconds, not '%.40s'",
				  MAX_SECONDS, call->values[0]);
	if (!cpxb_open(call->node) || !cpxb_identify(address, &device))
		return EXIT_FAILURE;
	if (device.model && !cpxb_has(&device, &toggle)) {
		report("%s: the %s cannot blink; force-orange marks it until its power is cut",
		       CPXB_ADDRESS(address), cpxb_model_text(&device, CPXB_TEXT));
		return EXIT_FAILURE;
	}
	if (!cpxb_allows(&device, &toggle))
		return EXIT_FAILURE;

	cpxb_defer_signals();
	if (!(cpxb_has(&device, &status) ? blink(address, seconds) : blink_once(address)))
		return EXIT_FAILURE;
	cpxb_print_done(call, address);
	return EXIT_SUCCESS;
}
