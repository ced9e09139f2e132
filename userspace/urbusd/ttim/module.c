// SPDX-License-Identifier: GPL-2.0-only
/* The [ttim NAME] sections. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "text/text_file.h"
#include "ttim/ttim.h"

#define MAX_WEIGHT	1e12

#define INPUT_KEY(n)                                                                               \
	{                                                                                          \
		.name = "input" #n, .type = KEY_TEXT,                                              \
		.offset = offsetof(struct ttim_settings, inputs[n])                                \
	}

/* The inputs come first, so that an input's number finds its key. */
static const struct key keys[] = {
	INPUT_KEY(0), INPUT_KEY(1), INPUT_KEY(2), INPUT_KEY(3),
	INPUT_KEY(4), INPUT_KEY(5), INPUT_KEY(6), INPUT_KEY(7),
	METER_KEYS("5min"),
	{ KEY(ttim_settings, curve, KEY_BOOLEAN), .fallback = "yes" },
	{ KEY(ttim_settings, time_zone, KEY_CHOICE), .alias = "clock", .fallback = "utc",
	  .choices = time_zone_names },
	{ KEY(ttim_settings, set_clock, KEY_CHOICE), .fallback = "auto",
	  .choices = (const char *const[]){ "auto", "always", "never", NULL } },
	{ KEY(ttim_settings, zone, KEY_INTEGER), .fallback = "1", .min = 1,
	  .max = URBUS_TTIM_ZONES },
	{ KEY(ttim_settings, order, KEY_TEXT), .fallback = "auto" },
	{ KEY(ttim_settings, function_4, KEY_BOOLEAN) },
	{ KEY(ttim_settings, binary_dates, KEY_BOOLEAN) },
	{ KEY(ttim_settings, count_255, KEY_BOOLEAN) },
	{}
};

/* An input that is not in use has no name. */
struct input_setting {
	char name[INI_MAX_NAME + 1];
	char unit[MAX_UNIT + 1];
	double weight;
};

static void parse_input(struct config *config, int line, const char *text,
			struct input_setting *input)
{
	char *copy = must_have(strdup(text)), *rest = copy;
	char *name = strsep(&rest, ","), *unit = strsep(&rest, ",");
	struct file_line at = config_place(config, line);

	if (take_point_name(&at, trim(name), input->name) && unit &&
	    take_unit(&at, trim(unit), input->unit) && rest &&
	    (!*input->unit || !parse_number(trim(rest), &input->weight) || input->weight <= 0 ||
	     input->weight > MAX_WEIGHT))
		config_error(config, line, "an input takes %s, not '%.200s'",
			     "NAME, UNIT, WEIGHT, with a weight above 0 such as 0.01", text);
	free(copy);
}

/* Unlike the digit of "m3" or "CO2". */
static const char *find_number(const char *text)
{
	for (const char *at = text; *at; at++) {
		size_t digits = strspn(at, "0123456789");

		if (digits && (digits > 1 || at[1] == '.' || at == text ||
			       (!isalpha((unsigned char)at[-1]) && at[-1] != '^')))
			return at;
	}
	return NULL;
}

static void warn_of_slips(const struct section *section, int number,
			  const struct input_setting *input)
{
	const char *text = ((const struct ttim_settings *)section->values)->inputs[number];
	const char *comment = config_comment(section, keys[number].name);
	int line = config_line(section, keys[number].name);

	if (text && find_number(input->unit))
		config_warning(section->config, line,
			       "all of '%s' is taken for the unit, and the weight is %g; write %s",
			       input->unit, input->weight,
			       "NAME, UNIT, WEIGHT with commas, as in 'lighting, kWh, 0.01'");
	else if (text && comment && *comment && strchr(text, ',') == strrchr(text, ',') &&
		 (find_number(comment) || strchr(comment, ';') ||
		  (!*input->unit && !strchr(comment, ' '))))
		config_warn_of_comment(section->config, line, comment,
				       "put commas between the name, the unit and the weight");
}

static void parse_inputs(const struct section *section, struct input_setting *inputs)
{
	const struct ttim_settings *settings = section->values;
	bool any = false;

	for (int i = 0; i < URBUS_TTIM_INPUTS; i++) {
		int line = config_line(section, keys[i].name);

		inputs[i] = (struct input_setting){ .weight = 1 };
		if (!settings->inputs[i])
			continue;
		any = true;
		parse_input(section->config, line, settings->inputs[i], &inputs[i]);
		for (int other = 0; other < i && *inputs[i].name; other++)
			if (!strcasecmp(inputs[other].name, inputs[i].name))
				config_error(section->config, line, "input%d is already named '%s'",
					     other, inputs[i].name);
	}
	for (int i = 0; !any && i < URBUS_TTIM_INPUTS; i++)
		snprintf(inputs[i].name, sizeof(inputs[i].name), "%s", keys[i].name);
}

/* Returns false unless the key gives the word order. */
static bool given_order(const struct ttim_settings *settings, uint32_t *order)
{
	struct urbus_ttim_value value = {};
	int error = urbus_ttim_parse(URBUS_TTIM_WORD_ORDER, settings->order, &value);

	*order = value.number;
	return !error;
}

static struct urbus_ttim link_of(const struct ttim_settings *settings)
{
	return (struct urbus_ttim){
		.id = settings->meter.id,
		.flags = (settings->zone == 2 ? URBUS_TTIM_ZONE_2 : 0) |
			 (settings->function_4 ? URBUS_TTIM_FUNCTION_4 : 0) |
			 (settings->binary_dates ? URBUS_TTIM_BINARY_DATES : 0) |
			 (settings->count_255 ? URBUS_TTIM_COUNT_255 : 0),
	};
}

static void claim(const struct section *section, const struct input_setting *inputs)
{
	static const unsigned int each_round[] = {
		URBUS_TTIM_WORD_ORDER, URBUS_TTIM_SERIAL_NUMBER, URBUS_TTIM_MODES,
		URBUS_TTIM_CLOCK,      URBUS_TTIM_MODES,	 URBUS_TTIM_RECORDED_DAYS,
	};
	const struct ttim_settings *settings = section->values;
	struct urbus_ttim link = link_of(settings);
	struct urbus_frame frame;

	for (size_t i = 0; i < sizeof(each_round) / sizeof(*each_round); i++)
		if (!urbus_ttim_build_read(&frame, &link, each_round[i]))
			meter_claim(section, &frame,
				    1 + 2 * urbus_ttim_describe(each_round[i])->registers,
				    settings->meter.period, 1);
	if (!urbus_ttim_build_totals(&frame, &link))
		meter_claim(section, &frame, 1 + URBUS_TTIM_INPUTS * sizeof(uint32_t),
			    settings->meter.period, 1);
	for (int i = 0; settings->curve && i < URBUS_TTIM_INPUTS; i++)
		if (*inputs[i].name && !urbus_ttim_build_day(&frame, &link, i, 0))
			meter_claim(section, &frame, 1 + 2 * URBUS_TTIM_DAY_REGISTERS,
				    QUARTER * MS_PER_SECOND, 1);
}

static void check(struct config *config)
{
	for_each_section(section, config, "ttim") {
		const struct ttim_settings *settings = section->values;
		struct urbus_ttim_value id = { .number = settings->meter.id };
		struct input_setting inputs[URBUS_TTIM_INPUTS];
		uint16_t packed;
		uint32_t order;

		if (urbus_ttim_pack(URBUS_TTIM_ID, URBUS_MODBUS_ABCD, &id, &packed) < 0)
			config_error(config, config_line(section, "id"), "a TTIM's id is %s",
				     urbus_ttim_describe(URBUS_TTIM_ID)->values);
		if (!given_order(settings, &order) && strcasecmp(settings->order, "auto") != 0)
			config_error(config, config_line(section, "order"),
				     "order takes auto, %s, not '%.200s'",
				     urbus_ttim_describe(URBUS_TTIM_WORD_ORDER)->values,
				     settings->order);
		parse_inputs(section, inputs);
		for (int i = 0; i < URBUS_TTIM_INPUTS; i++)
			warn_of_slips(section, i, &inputs[i]);
		claim(section, inputs);
	}
}

static void describe(const struct meter *meter, json_t *item)
{
	const struct ttim *ttim = (const struct ttim *)meter;
	json_t *problem = clock_problem(ttim);
	int64_t collected = INT64_MAX;

	for (int i = 0; i < URBUS_TTIM_INPUTS; i++)
		if (ttim->inputs[i].point)
			collected = MIN(collected, ttim->inputs[i].stored.collected_to);

	json_object_set_new(item, "clock_error",
			    meter->state == METER_UP && ttim->clock.device_time ?
				    json_integer(ttim->clock.error) :
				    json_null());
	json_object_set_new(item, "curve_to",
			    json_time(ttim->settings.curve ? collected * MS_PER_SECOND : 0));
	if (*ttim->curve.problem)
		json_add_string(item, "problem", ttim->curve.problem);
	if (problem)
		json_object_set_new(item, "problem", problem);
}

static void set_inputs(struct ttim *ttim, const struct section *section)
{
	struct point *points = must_have(calloc(URBUS_TTIM_INPUTS, sizeof(*points)));
	struct input_setting wanted[URBUS_TTIM_INPUTS];
	size_t count = 0;

	parse_inputs(section, wanted);
	for (int i = 0; i < URBUS_TTIM_INPUTS; i++) {
		struct input *input = &ttim->inputs[i];
		struct point *old = input->point;

		input->point = *wanted[i].name ? &points[count++] : NULL;
		if (!input->point)
			continue;

		if (old && !strcmp(old->name, wanted[i].name) &&
		    !strcmp(input->unit, wanted[i].unit) && input->weight == wanted[i].weight) {
			*input->point = *old;
			old->value = NULL;
			continue;
		}
		memcpy(input->point->name, wanted[i].name, sizeof(wanted[i].name));
		memcpy(input->point->unit, wanted[i].unit, sizeof(wanted[i].unit));
		memcpy(input->unit, wanted[i].unit, sizeof(wanted[i].unit));
		input->weight = wanted[i].weight;
	}
	meter_replace_points(&ttim->meter, points, count);
}

static void start(struct section *section, struct section *previous)
{
	struct ttim *ttim = previous ? previous->state : must_have(calloc(1, sizeof(*ttim)));

	section->state = ttim;
	if (previous && config_same(section, previous))
		return;
	if (!previous) {
		uv_timer_init(uv_default_loop(), &ttim->timer);
		ttim->timer.data = ttim;
		ttim->meter.describe = describe;
	}

	ttim->settings = *(const struct ttim_settings *)section->values;
	ttim->link = link_of(&ttim->settings);
	ttim->first_step = given_order(&ttim->settings, &ttim->link.order) ? STEP_SERIAL :
									     STEP_ORDER;
	ttim->clock.not_before_ms = 0;
	*ttim->curve.problem = '\0';
	meter_start(&ttim->meter, section, &ttim_port_ops);
	set_inputs(ttim, section);
	ttim->loaded = ttim->loaded || inputs_load(ttim);
	ttim_restart(ttim);
}

static void on_closed(uv_handle_t *timer)
{
	free(timer->data);
}

static void stop(struct section *section)
{
	struct ttim *ttim = section->state;

	store_cancel(&ttim->waiter);
	meter_stop(&ttim->meter);
	uv_close((uv_handle_t *)&ttim->timer, on_closed);
}

/* Each input has a reading in every period, and perhaps a value for each quarter of an hour. */
static void estimate(const struct config *config, struct estimate *sum)
{
	int64_t inputs = 0, records = 0;

	for_each_section(section, config, "ttim") {
		const struct ttim_settings *settings = section->values;

		for (int i = 0; i < URBUS_TTIM_INPUTS; i++) {
			if (!settings->inputs[i])
				continue;
			inputs++;
			records += MS_PER_DAY / settings->meter.period + (settings->curve ? 96 : 0);
		}
	}
	estimate_add(sum, &reading_cost, inputs, records);
}

const struct module ttim_module = {
	.sections = (const struct section_kind[]){
		{ "ttim", false, keys, sizeof(struct ttim_settings), start, stop }, {}
	},
	.schema = "CREATE TABLE IF NOT EXISTS ttim_inputs (meter TEXT NOT NULL COLLATE NOCASE, "
		  "input INTEGER NOT NULL, mode INTEGER NOT NULL, seconds_shown INTEGER NOT NULL, "
		  "seconds INTEGER NOT NULL, pulses_shown INTEGER NOT NULL, "
		  "pulses INTEGER NOT NULL, read_at INTEGER NOT NULL, read_face INTEGER NOT NULL, "
		  "scaling TEXT NOT NULL, scaled_mode INTEGER NOT NULL, serial TEXT NOT NULL, "
		  "collected_to INTEGER NOT NULL, PRIMARY KEY (meter, input)) WITHOUT ROWID;"
		  "CREATE TABLE IF NOT EXISTS meter_curve (start_ms INTEGER NOT NULL, "
		  "stored_ms INTEGER NOT NULL, meter TEXT NOT NULL, point TEXT NOT NULL, "
		  "value NUMERIC, unit TEXT NOT NULL, count INTEGER, clock_error INTEGER);"
		  "CREATE INDEX IF NOT EXISTS meter_curve_start ON meter_curve (start_ms)",
	.histories = (const struct history[]){
		{ "curve", "meter_curve", "start_ms", "stored_ms",
		  "iso_time(start_ms) AS start, meter, point, value, unit, count, clock_error" },
		{}
	},
	.check = check,
	.estimate = estimate,
};
