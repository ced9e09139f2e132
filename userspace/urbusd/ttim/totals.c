// SPDX-License-Identifier: GPL-2.0-only
/* Running totals, which grow only by what an input can have counted. */
#include <string.h>
#include <sys/param.h>

#include "system/log.h"
#include "ttim/ttim.h"

/* A contact must be closed for 30 ms, and open for as long. */
#define SHORTEST_PULSE_MS	60
/* Added to the time between two readings, for the clocks' errors. */
#define SLACK_SECONDS		300

static void load_input(struct stored_input *stored, sqlite3_stmt *row)
{
	int column = 1;

	stored->mode = !!sqlite3_column_int(row, column++);
	for (int mode = 0; mode < 2; mode++) {
		stored->counters[mode].shown = sqlite3_column_int64(row, column++);
		stored->counters[mode].total = sqlite3_column_int64(row, column++);
	}
	stored->read_at = sqlite3_column_int64(row, column++);
	stored->read_device_time = sqlite3_column_int64(row, column++);
	snprintf(stored->scaling, sizeof(stored->scaling), "%s",
		 sqlite3_column_text(row, column++));
	stored->scaled_mode = sqlite3_column_int(row, column++);
	snprintf(stored->serial, sizeof(stored->serial), "%s", sqlite3_column_text(row, column++));
	stored->collected_to = sqlite3_column_int64(row, column);
}

bool inputs_load(struct ttim *ttim)
{
	static const char sql[] =
		"SELECT input, mode, seconds_shown, seconds, pulses_shown, pulses, read_at, "
		"read_face, scaling, scaled_mode, serial, collected_to FROM ttim_inputs "
		"WHERE meter = ? AND input >= 0 AND input < ?";
	sqlite3_stmt *row = store_query(sql, ttim->meter.name, URBUS_TTIM_INPUTS);

	for (int i = 0; i < URBUS_TTIM_INPUTS; i++)
		ttim->inputs[i].stored = (struct stored_input){
			.counters = { { .shown = -1 }, { .shown = -1 } },
		};
	while (store_row(row))
		load_input(&ttim->inputs[sqlite3_column_int(row, 0)].stored, row);
	return !store_query_failed();
}

/* All of it, so that any write makes up for those that were lost. */
void input_save(const struct ttim *ttim, const struct input *input)
{
	const struct stored_input *stored = &input->stored;

	store_write("REPLACE INTO ttim_inputs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
		    ttim->meter.name, input - ttim->inputs, stored->mode, stored->counters[0].shown,
		    stored->counters[0].total, stored->counters[1].shown, stored->counters[1].total,
		    stored->read_at, stored->read_device_time, stored->scaling, stored->scaled_mode,
		    stored->serial, stored->collected_to);
}

json_t *input_value(const struct input *input, int64_t count)
{
	if (*input->unit && input->stored.mode != input->stored.scaled_mode)
		return NULL;
	return json_quantity(urbus_modbus_scale((double)count, input->weight, 0));
}

/* Either clock may have been set back, so the longer of their two times counts. */
static int64_t most_possible(const struct ttim *ttim, const struct stored_input *stored)
{
	int64_t seconds = MAX(ttim->clock.now - stored->read_at, 0);

	if (stored->read_device_time)
		seconds = MAX(seconds, ttim->clock.device_time - stored->read_device_time);
	seconds += SLACK_SECONDS;
	return stored->mode ? seconds * MS_PER_SECOND / SHORTEST_PULSE_MS : seconds;
}

static void tell_break(const struct ttim *ttim, const struct input *input, const char *type,
		       const char *cause, int64_t shown)
{
	int64_t before = input->stored.counters[input->stored.mode].shown;

	log_limited(LEVEL_WARNING, "meter %s: the counter of %s went from %lld to %lld (%s)",
		    ttim->meter.name, input->point->name, (long long)before, (long long)shown,
		    cause ?: "wrapped");
	meter_event(&ttim->meter, input->point, type,
		    json_pack("{s:I, s:I, s:s*}", "from", (json_int_t)before, "to",
			      (json_int_t)shown, "cause", cause));
}

/* What a counter was set to is not known, so none of what it shows after that is added. */
static void count(const struct ttim *ttim, struct input *input, uint32_t shown)
{
	struct stored_input *stored = &input->stored;
	struct counter *counter = &stored->counters[stored->mode];
	uint32_t gain = shown - (uint32_t)counter->shown;
	bool fell = shown < counter->shown;

	if (counter->shown < 0) {
		counter->total = shown;
	} else if (*ttim->serial && *stored->serial && strcmp(ttim->serial, stored->serial) != 0) {
		tell_break(ttim, input, "meter.reset", "replaced", shown);
	} else if (gain > MIN(most_possible(ttim, stored), INT32_MAX)) {
		tell_break(ttim, input, "meter.reset", fell ? "fell" : "jumped", shown);
	} else {
		if (fell)
			tell_break(ttim, input, "meter.wrap", NULL, shown);
		counter->total += gain;
	}
	counter->shown = shown;
}

static void follow_mode(const struct ttim *ttim, struct input *input, int mode, uint32_t shown)
{
	struct stored_input *stored = &input->stored;
	char scaling[sizeof(stored->scaling)];

	if (stored->read_at && mode != stored->mode) {
		meter_event(&ttim->meter, input->point, "meter.mode",
			    json_pack("{s:s}", "counts", ttim_unit(mode, 0)));
		/* Records carry no unit, and nothing tells when it changed. */
		curve_skip(ttim, input, curve_present(ttim));
		/* The total goes on from where it was, whatever the counter did unseen. */
		if (stored->counters[mode].shown >= 0)
			stored->counters[mode].shown = shown;
	}
	stored->mode = mode;

	snprintf(scaling, sizeof(scaling), "%.17g %s", input->weight, input->unit);
	if (strcmp(scaling, stored->scaling) != 0) {
		memcpy(stored->scaling, scaling, sizeof(scaling));
		stored->scaled_mode = mode;
	}
}

static void publish(const struct ttim *ttim, struct input *input, bool scheduled)
{
	const struct stored_input *stored = &input->stored;
	const char *unit = *input->unit ? input->unit : ttim_unit(stored->mode, 0);
	json_t *value = input_value(input, stored->counters[stored->mode].total);
	struct point *point = input->point;

	if (point->value && strcmp(unit, point->unit) != 0)
		point_set(&ttim->meter, point, NULL, false);
	snprintf(point->unit, sizeof(point->unit), "%s", unit);

	*point->problem = '\0';
	if (!value)
		snprintf(point->problem, sizeof(point->problem),
			 "it now counts %s; set its mode back, or give it another unit or weight",
			 ttim_unit(stored->mode, 0));
	point_set(&ttim->meter, point, value, scheduled);
}

void totals_take(struct ttim *ttim, bool scheduled)
{
	for_each_input(input, ttim) {
		struct stored_input *stored = &input->stored;
		size_t number = input - ttim->inputs;

		follow_mode(ttim, input, (int)(ttim->modes >> number & 1), ttim->totals[number]);
		count(ttim, input, ttim->totals[number]);
		stored->read_at = ttim->clock.now;
		stored->read_device_time = ttim->clock.device_time;
		if (*ttim->serial)
			memcpy(stored->serial, ttim->serial, sizeof(stored->serial));
		input_save(ttim, input);
		publish(ttim, input, scheduled);
	}
}
