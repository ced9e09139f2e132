// SPDX-License-Identifier: GPL-2.0-only
/* A section's points: those that it picks from its profile, and its own. */
#include <stdlib.h>
#include <string.h>

#include "modbus/modbus.h"

/* pick = PATTERN... [OPTION=VALUE]... */
static void take_pick(const struct file_line *at, const char *text, struct modbus_profile *profile,
		      bool *picked)
{
	const char *options = strchrnul(text, '=');
	bool matched[MAX_POINTS] = {};
	char *patterns, *unknown;
	bool good = true;

	while (*options && options > text && !strchr(" \t", options[-1]))
		options--;
	patterns = must_have(strndup(text, options - text));
	unknown = profile_match(profile, patterns, matched);
	if (unknown)
		line_error(at, "the profile has no point '%.80s'; %s", unknown,
			   "'urbus modbus profiles NAME' lists them");
	else if (!patterns[strspn(patterns, ", \t")])
		line_refuse(at, "pick", "names of points, and then any options", text);

	for (size_t i = 0; good && i < profile->count; i++) {
		picked[i] |= matched[i];
		good = !matched[i] || take_point_options(at, options, &profile->points[i]);
	}
	free(unknown);
	free(patterns);
}

static void pick_points(const struct section *section, struct modbus_profile *profile)
{
	const struct text_list *picks = &((const struct modbus_settings *)section->values)->pick;
	bool picked[MAX_POINTS] = {};
	size_t kept = 0;

	for (const struct text_item *pick = picks->items; pick < picks->items + picks->count;
	     pick++) {
		struct file_line at = config_place(section->config, pick->line);

		if (pick->comment && *pick->comment && !strchr(pick->comment, ' '))
			config_warn_of_comment(section->config, pick->line, pick->comment,
					       "put commas between the names");
		take_pick(&at, pick->text, profile, picked);
	}
	for (size_t i = 0; i < profile->count; i++)
		if (picked[i])
			profile->points[kept++] = profile->points[i];
	profile->count = kept;
}

/* A key that is the default for the points' option of the same name. */
static void take_default(const struct section *section, enum point_option option, const char *text,
			 struct modbus_point *usual)
{
	const char *key = point_option_name(option);
	const char *wanted = text ? point_set_option(usual, option, text) : NULL;
	struct file_line at = config_place(section->config, config_line(section, key));

	if (wanted)
		line_refuse(&at, key, wanted, text);
}

static void apply_defaults(const struct section *section, struct modbus_profile *profile)
{
	const struct modbus_settings *settings = section->values;
	struct modbus_point usual = { .field.order = profile->order };

	take_default(section, OPTION_ORDER, settings->order, &usual);
	take_default(section, OPTION_DEADBAND, settings->deadband, &usual);
	take_default(section, OPTION_MIN_INTERVAL, settings->min_interval, &usual);
	profile->order = usual.field.order;
	profile_set_order(profile);
	profile->max_registers = settings->max_registers ?: profile->max_registers;
	if (config_has(section, "max_gap"))
		profile->max_gap = settings->max_gap;

	for (size_t i = 0; i < profile->count; i++) {
		struct modbus_point *point = &profile->points[i];
		bool is_state = point_is_bit(point) || point->field.bit_count;

		point->line = 0;
		point->period = point->period ?: settings->meter.period;
		/* Each change of a state matters, and 1 % of a lifetime total is a lot. */
		if (!(point->given & 1U << OPTION_MIN_INTERVAL) && !is_state)
			point->filter.min_interval = usual.filter.min_interval;
		if (!(point->given & 1U << OPTION_DEADBAND) && !is_state && !point->is_total) {
			point->filter.deadband = usual.filter.deadband;
			point->filter.is_percent = usual.filter.is_percent;
		}
	}
}

bool read_section(const struct section *section, struct modbus_profile *profile)
{
	const struct modbus_settings *settings = section->values;
	struct file_line at = config_place(section->config, config_line(section, "profile"));
	unsigned int errors = *at.errors;

	*profile = EMPTY_PROFILE;
	if (!settings->profile && (settings->pick.count || !settings->point.count))
		return line_error(&at, "[modbus %s] needs the key %s'profile'", section->name,
				  settings->pick.count ? "" : "'point' or ");
	if (settings->profile && !profile_load(&at, settings->profile, profile))
		return false;
	if (settings->pick.count)
		pick_points(section, profile);

	for (size_t i = 0; i < settings->point.count; i++) {
		const struct text_item *item = &settings->point.items[i];
		struct ini_setting setting = { .value = item->text, .comment = item->comment };

		at.line = item->line;
		profile_add_point(&at, &setting, profile);
	}
	apply_defaults(section, profile);
	return errors == *at.errors;
}
