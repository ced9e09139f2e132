// SPDX-License-Identifier: GPL-2.0-only
/* Running totals, which grow only by what an input can have counted. */
#include <string.h>
#include <sys/param.h>

#include "log.h"
#include "ttim.h"

/* A contact must be closed for 30 ms, and open for as long. */
#define SHORTEST_PULSE_MS	60
/* Added to the time between two readings, for the clocks' errors. */
#define SLACK_SECONDS		300

static void load_input(struct input_memory *memory, sqlite3_stmt *row)
{
	int column = 1;

	memory->mode = !!sqlite3_column_int(row, column++);
	for (int mode = 0; mode < 2; mode++) {
		memory->counters[mode].shown = sqlite3_column_int64(row, column++);
		memory->counters[mode].total = sqlite3_column_int64(row, column++);
	}
	memory->read_at = sqlite3_column_int64(row, column++);
	memory->read_face = sqlite3_column_int64(row, column++);
	snprintf(memory->scaling, sizeof(memory->scaling), "%s",
		 sqlite3_column_text(row, column++));
	memory->scaled_mode = sqlite3_column_int(row, column++);
	snprintf(memory->serial, sizeof(memory->serial), "%s", sqlite3_column_text(row, column++));
	memory->collected_to = sqlite3_column_int64(row, column);
}

bool inputs_load(struct ttim *ttim)
{
	static const char sql[] =
		"SELECT input, mode, seconds_shown, seconds, pulses_shown, pulses, read_at, "
		"read_face, scaling, scaled_mode, serial, collected_to FROM ttim_inputs "
		"WHERE meter = ? AND input >= 0 AND input < ?";
	sqlite3_stmt *row = store_query(sql, "ti", ttim->meter.name, URBUS_TTIM_INPUTS);

	for (int i = 0; i < URBUS_TTIM_INPUTS; i++)
		ttim->inputs[i].memory = (struct input_memory){
			.counters = { { .shown = -1 }, { .shown = -1 } },
		};
	while (store_row(row))
		load_input(&ttim->inputs[sqlite3_column_int(row, 0)].memory, row);
	return !store_query_failed();
}

/* All of it, so that any write makes up for those that were lost. */
void input_save(const struct ttim *ttim, const struct input *input)
{
	const struct input_memory *memory = &input->memory;

	store_write("REPLACE INTO ttim_inputs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
		    "tiilllllltitl", ttim->meter.name, (int)(input - ttim->inputs), memory->mode,
		    memory->counters[0].shown, memory->counters[0].total, memory->counters[1].shown,
		    memory->counters[1].total, memory->read_at, memory->read_face, memory->scaling,
		    memory->scaled_mode, memory->serial, memory->collected_to);
}

json_t *input_value(const struct input *input, int64_t count)
{
	if (*input->unit && input->memory.mode != input->memory.scaled_mode)
		return NULL;
	return scaled_value((double)count, input->weight, 0);
}

/* Either clock may have been set back, so the longer of their two times counts. */
static int64_t most_possible(const struct ttim *ttim, const struct input_memory *memory)
{
	int64_t seconds = MAX(ttim->clock.now - memory->read_at, 0);

	if (memory->read_face)
		seconds = MAX(seconds, ttim->clock.face - memory->read_face);
	seconds += SLACK_SECONDS;
	return memory->mode ? seconds * MS_PER_SECOND / SHORTEST_PULSE_MS : seconds;
}

static void tell_break(const struct ttim *ttim, const struct input *input, const char *type,
		       const char *cause, int64_t shown)
{
	int64_t before = input->memory.counters[input->memory.mode].shown;

	log_limited("meter %s: the counter of %s went from %lld to %lld (%s)", ttim->meter.name,
		    input->point->name, (long long)before, (long long)shown, cause ?: "wrapped");
	meter_event(&ttim->meter, input->point, type,
		    json_pack("{s:I, s:I, s:s*}", "from", (json_int_t)before, "to",
			      (json_int_t)shown, "cause", cause));
}

/* What a counter was set to is not known, so none of what it shows after that is added. */
static void count(const struct ttim *ttim, struct input *input, uint32_t shown)
{
	struct input_memory *memory = &input->memory;
	struct counter *counter = &memory->counters[memory->mode];
	uint32_t gain = shown - (uint32_t)counter->shown;
	bool fell = shown < counter->shown;

	if (counter->shown < 0) {
		counter->total = shown;
	} else if (*ttim->serial && *memory->serial && strcmp(ttim->serial, memory->serial) != 0) {
		tell_break(ttim, input, "meter.reset", "replaced", shown);
	} else if (gain > MIN(most_possible(ttim, memory), INT32_MAX)) {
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
	struct input_memory *memory = &input->memory;
	char scaling[sizeof(memory->scaling)];

	if (memory->read_at && mode != memory->mode) {
		meter_event(&ttim->meter, input->point, "meter.mode",
			    json_pack("{s:s}", "counts", ttim_unit(mode, 0)));
		/* Records carry no unit, and nothing tells when it changed. */
		curve_skip(ttim, input, curve_present(ttim));
		/* The total goes on from where it was, whatever the counter did unseen. */
		if (memory->counters[mode].shown >= 0)
			memory->counters[mode].shown = shown;
	}
	memory->mode = mode;

	snprintf(scaling, sizeof(scaling), "%.17g %s", input->weight, input->unit);
	if (strcmp(scaling, memory->scaling) != 0) {
		memcpy(memory->scaling, scaling, sizeof(scaling));
		memory->scaled_mode = mode;
	}
}

static void publish(const struct ttim *ttim, struct input *input, bool scheduled)
{
	const struct input_memory *memory = &input->memory;
	const char *unit = *input->unit ? input->unit : ttim_unit(memory->mode, 0);
	json_t *value = input_value(input, memory->counters[memory->mode].total);
	struct point *point = input->point;

	if (point->value && strcmp(unit, point->unit) != 0)
		point_set(&ttim->meter, point, NULL, false);
	snprintf(point->unit, sizeof(point->unit), "%s", unit);

	*point->problem = '\0';
	if (!value)
		snprintf(point->problem, sizeof(point->problem),
			 "it now counts %s; set its mode back, or give it another unit or weight",
			 ttim_unit(memory->mode, 0));
	point_set(&ttim->meter, point, value, scheduled);
}

void totals_take(struct ttim *ttim, bool scheduled)
{
	for_each_input(input, ttim) {
		struct input_memory *memory = &input->memory;
		size_t number = input - ttim->inputs;

		follow_mode(ttim, input, (int)(ttim->modes >> number & 1), ttim->totals[number]);
		count(ttim, input, ttim->totals[number]);
		memory->read_at = ttim->clock.now;
		memory->read_face = ttim->clock.face;
		if (*ttim->serial)
			memcpy(memory->serial, ttim->serial, sizeof(memory->serial));
		input_save(ttim, input);
		publish(ttim, input, scheduled);
	}
}
