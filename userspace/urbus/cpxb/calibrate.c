// SPDX-License-Identifier: GPL-2.0-only
/*
 * Calibrating sensors over empty bays, all at once: first the distance to the floor, and then
 * the gain. Each sensor goes through these steps by itself.
 *
 *   From       Event                                            To
 *   READY      it is told to measure the floor                  MEASURING
 *   READY      it has stored the distance that was given        TUNING
 *   MEASURING  the floor is found                               TUNING
 *   TUNING     the gain is found, or is to be left alone        FINISHED
 *   any        no answer, the time is up, or an interrupt       FAILED
 *
 * The versions and the range of pulses are from the vendor's SP3 installation manual.
 */
#include "actions.h"
#include "cli/table.h"
#include "confirm.h"
#include "progress.h"
#include "system/clock.h"

/* How long a sensor takes to measure the floor. An SP2 cannot say when it has finished. */
#define MEASURING_S		31
/* In tenths. The first can find its own gain, and the second has it set at the factory. */
#define AUTOMATIC_GAIN_FIRMWARE	38
#define FACTORY_GAIN_FIRMWARE	26

/* The pulse input to aim for, between these heights. Sensors that work have shown up to 32. */
#define TARGET_LEAST		22
#define TARGET_MOST		26
#define TARGET_FROM_CM		190
#define TARGET_TO_CM		300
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

enum step { READY, MEASURING, TUNING, FINISHED, FAILED };

struct sensor {
	unsigned int address;
	unsigned int firmware;
	bool has_gain;		/* and can say which of its tests run */
	enum step step;
	int64_t deadline_ns;
	struct urbus_frame setting;
	uint8_t old_distance;
};

struct verdict {
	size_t count;
	struct urbus_frame replies[READINGS];
	int pulses;
	const char *fault;
	const char *warning;
};

/* 1 if any test runs, 0 if none, or -1. */
static int is_busy(unsigned int address)
{
	struct urbus_frame reply;

	return cpxb_ask(CPXB_GET_RUNNING_TESTS, address, &reply) < 0 ? -1 : !!reply.data[0];
}

static bool finds_own_gain(const struct sensor *sensor)
{
	return sensor->has_gain && sensor->firmware != FACTORY_GAIN_FIRMWARE &&
	       (sensor->firmware >= AUTOMATIC_GAIN_FIRMWARE || cpxb_given.gain);
}

static enum step prepare(struct sensor *sensor)
{
	struct urbus_frame gain = cpxb_bare(CPXB_TOGGLE_GAIN_CALIBRATION, sensor->address);
	struct device device;
	int busy;

	if (!cpxb_identify(sensor->address, &device) || !cpxb_allows(&device, &sensor->setting))
		return FAILED;
	sensor->firmware = device.firmware;
	sensor->has_gain = cpxb_has(&device, &gain);
	busy = sensor->has_gain ? is_busy(sensor->address) : 0;
	if (busy > 0) {
		progress_clear();
		report("%s: a test is already running; wait, or see get-running-tests and stop it",
		       CPXB_ADDRESS(sensor->address));
	}
	return busy ? FAILED : READY;
}

static enum step begin_step(struct sensor *sensor, enum step step)
{
	uint64_t seconds = sensor->has_gain ? cpxb_given.wait_s : MEASURING_S;

	sensor->deadline_ns = deadline_after(seconds * MS_PER_SECOND * 1000);
	return step;
}

static enum step start_gain(struct sensor *sensor)
{
	struct urbus_frame toggle = cpxb_bare(CPXB_TOGGLE_GAIN_CALIBRATION, sensor->address);

	if (!finds_own_gain(sensor))
		return FINISHED;
	/* It may have started though its acknowledgment was lost. */
	if (!cpxb_send(&toggle, NULL) && is_busy(sensor->address) <= 0)
		return FAILED;
	return begin_step(sensor, TUNING);
}

static enum step start_floor(struct sensor *sensor)
{
	struct urbus_frame before;

	if (sensor->setting.data[0])
		return cpxb_send(&sensor->setting, NULL) ? start_gain(sensor) : FAILED;
	if (cpxb_ask(CPXB_GET_DETECTION_DISTANCE, sensor->address, &before) < 0 ||
	    !cpxb_send(&sensor->setting, NULL))
		return FAILED;
	sensor->old_distance = before.data[0];
	return begin_step(sensor, MEASURING);
}

static enum step cancel(const struct sensor *sensor, const char *why)
{
	struct urbus_frame stop = cpxb_bare(CPXB_TOGGLE_GAIN_CALIBRATION, sensor->address);
	bool is_measuring = sensor->step == MEASURING;

	progress_clear();
	report("%s: %s %s", CPXB_ADDRESS(sensor->address),
	       is_measuring ? "measuring the floor" : "calibrating the gain", why);
	/* Any real distance ends the measuring. A toggle would start a calibration that is over. */
	if (is_measuring) {
		stop = sensor->setting;
		stop.data[0] = sensor->old_distance;
	}
	if ((is_measuring || is_busy(sensor->address) > 0) && cpxb_send(&stop, NULL))
		report("%s: the %s is as it was", CPXB_ADDRESS(sensor->address),
		       is_measuring ? "distance" : "gain");
	return FAILED;
}

static enum step look(struct sensor *sensor)
{
	bool is_late = !milliseconds_until(sensor->deadline_ns);
	int busy = sensor->has_gain ? is_busy(sensor->address) : !is_late;

	if (!busy)
		return sensor->step == MEASURING ? start_gain(sensor) : FINISHED;
	if (busy < 0)
		return cancel(sensor, "cannot be followed");
	if (is_late)
		return cancel(sensor, "did not finish in time; clear the bay, or raise --wait");
	return sensor->step;
}

static void run(struct sensor *sensors, size_t count)
{
	for (size_t open = count; open;) {
		open = 0;
		for (struct sensor *sensor = sensors; sensor < sensors + count; sensor++) {
			bool goes_on = cpxb_pause(0);

			if (sensor->step == READY)
				sensor->step = goes_on ? start_floor(sensor) : FAILED;
			else if (sensor->step < FINISHED)
				sensor->step = goes_on ? look(sensor) :
							 cancel(sensor, "was interrupted");
			open += sensor->step < FINISHED;
		}
		if (open) {
			progress(count - open, count, "calibrating");
			cpxb_pause(MS_PER_SECOND);
		}
	}
}

static const char *pulse_warning(const struct sensor *sensor, int pulses)
{
	if (pulses > TARGET_MOST)
		return "the pulse input is over 26; if the bay flickers, look for interference";
	if (pulses >= TARGET_LEAST)
		return NULL;
	return finds_own_gain(sensor) || sensor->firmware == FACTORY_GAIN_FIRMWARE ?
	       "the pulse input is under 22; check the sensor's aim" :
	       "the pulse input is under 22; check the sensor's aim, or try --gain";
}

static bool judge(const struct sensor *sensor, struct verdict *verdict)
{
	const struct urbus_cpxb_field *input;
	size_t count = sensor->has_gain ? READINGS : GAIN;
	int first[READINGS];

	for (size_t i = 0; i < count; i++) {
		first[i] = cpxb_ask(codes[i], sensor->address, &verdict->replies[i]);
		if (first[i] < 0)
			return false;
	}
	input = urbus_cpxb_field_get(codes[PULSES], true, PULSE_INPUT_FIELD);
	verdict->count = count;
	verdict->pulses = urbus_cpxb_field_number(input, &verdict->replies[PULSES]);

	if (first[STATE])
		verdict->fault = "the bay reads as occupied; if it is empty, the sensor is blind: "
				 "check its aim, its distance and its gain";
	else if (sensor->has_gain && first[DISTANCE] >= TARGET_FROM_CM &&
		 first[DISTANCE] <= TARGET_TO_CM)
		verdict->warning = pulse_warning(sensor, verdict->pulses);
	return true;
}

static void print_object(const struct sensor *sensor, const struct verdict *verdict)
{
	json_t *object = cpxb_device_json(sensor->address);

	for (size_t i = 0; i < verdict->count; i++)
		json_object_set_new(object, labels[i],
				    cpxb_values_json(&verdict->replies[i], true));
	json_add_boolean(object, "gain_calibrated", finds_own_gain(sensor));
	json_add_string(object, "result", verdict->fault ?: "good");
	if (verdict->warning)
		json_add_string(object, "warning", verdict->warning);
	print_json(object);
}

static const char *gain_remark(const struct sensor *sensor)
{
	if (finds_own_gain(sensor))
		return "";
	return sensor->firmware == FACTORY_GAIN_FIRMWARE ? " (factory)" : " (unchanged)";
}

static void add_sheet(struct table *table, const struct sensor *sensor,
		      const struct verdict *verdict)
{
	for (size_t i = 0; i < verdict->count; i++) {
		char *text = cpxb_values_text(&verdict->replies[i], true);

		table_add(table, "%s", labels[i]);
		table_add(table, "%s%s", text, i == GAIN ? gain_remark(sensor) : "");
		free(text);
	}
	table_add(table, "result");
	table_add(table, "%s", verdict->fault ?: "good");
	if (verdict->warning) {
		table_add(table, "warning");
		table_add(table, "%s", verdict->warning);
	}
}

static const char *const columns[] = { "ADDRESS", "FLOOR", "PULSES", "GAIN", "RESULT" };
#define COLUMNS	(sizeof(columns) / sizeof(*columns))

/* The first value of a reading. */
static const char *cell(const struct verdict *verdict, enum reading reading, char *text)
{
	if (reading >= verdict->count)
		return "-";
	return urbus_cpxb_field_format(urbus_cpxb_field_get(codes[reading], true, 0),
				       &verdict->replies[reading], text);
}

static void add_row(struct table *table, const struct sensor *sensor, const struct verdict *verdict)
{
	for (size_t i = table->count; i < COLUMNS; i++)
		table_add(table, "%s", columns[i]);

	table_add(table, "%s", CPXB_ADDRESS(sensor->address));
	table_add(table, "%s", cell(verdict, DISTANCE, CPXB_TEXT));
	if (verdict->count)
		table_add(table, "%d", verdict->pulses);
	else
		table_add(table, "-");
	table_add(table, "%s%s", cell(verdict, GAIN, CPXB_TEXT),
		  verdict->count > GAIN ? gain_remark(sensor) : "");
	table_add(table, "%s%s%s", verdict->fault ?: "good", verdict->warning ? ", but " : "",
		  verdict->warning ?: "");
}

/* Returns whether all are good. */
static bool print_results(const struct sensor *sensors, size_t count)
{
	struct table table = { .columns = count > 1 ? COLUMNS : 2 };
	bool good = true, is_gain_left = false;

	for (const struct sensor *sensor = sensors; sensor < sensors + count; sensor++) {
		struct verdict verdict = {};

		if (sensor->step != FINISHED || !judge(sensor, &verdict))
			verdict.fault = "failed";
		good &= !verdict.fault;
		is_gain_left |= verdict.count > GAIN && !finds_own_gain(sensor) &&
				sensor->firmware != FACTORY_GAIN_FIRMWARE;

		progress_clear();
		if (common.json && verdict.count)
			print_object(sensor, &verdict);
		else if (!common.json && count > 1)
			add_row(&table, sensor, &verdict);
		else if (verdict.count)
			add_sheet(&table, sensor, &verdict);
	}
	if (table.count)
		table_finish(&table);
	if (is_gain_left && flush_output())
		report("note: firmware before 3.8 keeps its gain; --gain tries it all the same");
	return good;
}

static bool is_agreed(const struct sensor *first, size_t count)
{
	const char *advice = "; the floor will be measured, so give its distance if it is known";
	char which[URBUS_CPXB_TEXT_SIZE];

	if (count == 1)
		urbus_cpxb_address_format(first->address, which);
	else
		snprintf(which, sizeof(which), "%zu sensors", count);
	progress_clear();
	return confirm("the calibration of %s will be replaced, and %s must be empty%s", which,
		       count == 1 ? "its bay" : "their bays", first->setting.data[0] ? "" : advice);
}

int cpxb_run_calibrate(const struct call *call)
{
	const char *distance = call->value_count ? call->values[0] : "auto";
	size_t count = call->address_count, ready = 0;
	struct sensor *sensors, *first = NULL;
	struct urbus_frame setting;
	bool good;

	if (count > URBUS_MAX_POLLS)
		return cpxb_usage("calibrate takes at most %d sensors", URBUS_MAX_POLLS);
	if (!cpxb_build(call, CPXB_SET_DETECTION_DISTANCE, &distance, 1, &setting))
		return EXIT_USAGE;
	if (!cpxb_open(call->node))
		return EXIT_FAILURE;

	sensors = must_have(calloc(count, sizeof(*sensors)));
	for (size_t i = 0; i < count; i++) {
		sensors[i].address = call->addresses[i];
		sensors[i].setting = cpxb_to(&setting, sensors[i].address);
		sensors[i].step = prepare(&sensors[i]);
		if (sensors[i].step == READY && !ready++)
			first = &sensors[i];
	}

	good = first && is_agreed(first, ready);
	if (good) {
		cpxb_defer_signals();
		run(sensors, count);
		good = print_results(sensors, count);
	}
	free(sensors);
	return good ? EXIT_SUCCESS : EXIT_FAILURE;
}
