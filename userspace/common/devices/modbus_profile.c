// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "devices/modbus_profile.h"
#include "text/text_file.h"
#include "text/values.h"

#define MAX_PROFILE_SIZE	(1 << 20)
#define SEPARATORS		", \t"

enum { KEY_DESCRIPTION, KEY_ORDER, KEY_MAX_REGISTERS, KEY_MAX_GAP, KEY_POINT, PROFILE_KEYS };

struct profile_reader {
	struct file_line at;
	struct modbus_profile *profile;
	unsigned int given;
};

/* Makes the path of @name in the directory of @file, which may be NULL. */
static bool path_beside(const char *file, const char *name, char path[PATH_MAX])
{
	const char *slash = file && *name != '/' ? strrchr(file, '/') : NULL;

	return snprintf(path, PATH_MAX, "%.*s%s", slash ? (int)(slash + 1 - file) : 0,
			slash ? file : "", name) < PATH_MAX;
}

bool profile_directory(unsigned int number, const char *beside, char path[PATH_MAX])
{
	char program[PATH_MAX] = "", *slash;

	if (!number)
		return beside && path_beside(beside, "profiles", path);
	if (number == 1)
		return path_beside(NULL, "/etc/urbus/profiles", path);

	/* Like the library, they are found from the program, whether it is installed or not. */
	if (readlink("/proc/self/exe", program, sizeof(program) - 1) < 0)
		return false;
	slash = strrchr(program, '/');
	if (slash)
		*slash = '\0';
	return path_beside(program, "share/urbus/profiles", path);
}

static bool find_file(const char *beside, const char *name, char path[PATH_MAX])
{
	const char *dot = strrchr(name, '.');
	char directory[PATH_MAX];

	if (strchr(name, '/') || (dot && !strcmp(dot, PROFILE_SUFFIX)))
		return path_beside(beside, name, path);

	for (unsigned int i = 0; i < PROFILE_DIRECTORYS; i++) {
		if (!profile_directory(i, beside, directory) ||
		    snprintf(path, PATH_MAX, "%s/%s" PROFILE_SUFFIX, directory, name) >= PATH_MAX)
			continue;
		if (!access(path, F_OK))
			return true;
		/* Like other names, it may be typed in capitals. */
		for (char *at = path + strlen(directory); *at; at++)
			*at = (char)tolower((unsigned char)*at);
		if (!access(path, F_OK))
			return true;
	}
	return false;
}

void profile_add_point(const struct file_line *at, const struct ini_setting *setting,
		       struct modbus_profile *profile)
{
	struct modbus_point point;
	size_t i = 0;

	if (setting->comment && strchr(setting->comment, '='))
		file_warning(at->path, at->line, "';' begins a comment, so '%.80s' is ignored; %s",
			     setting->comment, "put only blanks between a point's options");
	if (!take_point(at, setting->value, &point))
		return;

	while (i < profile->count && strcasecmp(profile->points[i].name, point.name) != 0)
		i++;
	if (i == MAX_POINTS) {
		line_error(at, "a device may have at most %d points", MAX_POINTS);
		return;
	}
	if (i < profile->count && profile->points[i].line) {
		line_error(at, "the point on line %d is already named '%s'",
			   profile->points[i].line, point.name);
		return;
	}
	if (i == profile->count)
		profile->points = must_have(reallocarray(profile->points, ++profile->count,
							 sizeof(point)));
	profile->points[i] = point;
}

/* Returns NULL, or what the key takes. */
static const char *set_key(struct modbus_profile *profile, unsigned int key, const char *text)
{
	struct modbus_point point = {};
	const char *wanted = NULL;

	if (key == KEY_DESCRIPTION) {
		snprintf(profile->description, sizeof(profile->description), "%s", text);
	} else if (key == KEY_ORDER) {
		wanted = point_set_option(&point, OPTION_ORDER, text);
		profile->order = point.field.order;
	} else if (key == KEY_MAX_REGISTERS) {
		if (!parse_within(text, 1, URBUS_MODBUS_MAX_READ_REGISTERS,
				  &profile->max_registers))
			wanted = "a whole number from 1 to 125";
	} else if (!parse_within(text, 0, URBUS_MODBUS_MAX_READ_REGISTERS, &profile->max_gap)) {
		wanted = "a whole number from 0 to 125";
	}
	return wanted;
}

static void on_setting(void *context, const struct ini_setting *setting)
{
	static const char keys[PROFILE_KEYS][14] = {
		"description", "order", "max_registers", "max_gap", "point",
	};
	struct profile_reader *reader = context;
	char known[WORD_LIST_SIZE] = "";
	const char *wanted = NULL;
	unsigned int key = 0;

	reader->at.line = setting->line;
	while (key < PROFILE_KEYS && !ini_is_key(keys[key], setting->key))
		append_word(known, keys[key++]);

	if (key == PROFILE_KEYS)
		line_error(&reader->at, "unknown key '%s'; a profile takes: %s", setting->key,
			   known);
	else if (key == KEY_POINT)
		profile_add_point(&reader->at, setting, reader->profile);
	else if (reader->given & 1U << key)
		line_error(&reader->at, "%s is given twice", keys[key]);
	else
		wanted = set_key(reader->profile, key, setting->value);
	if (wanted)
		line_refuse(&reader->at, keys[key], wanted, setting->value);
	reader->given |= 1U << key;
}

/* A header is not needed, but does no harm. A second one would mix two devices. */
static void on_section(void *context, char *header, int line)
{
	struct profile_reader *reader = context;

	reader->at.line = line;
	if (header && reader->given)
		line_error(&reader->at, "a profile describes one device; remove [%.60s]", header);
}

bool profile_load(const struct file_line *at, const char *name, struct modbus_profile *profile)
{
	char path[PATH_MAX], *text;
	struct profile_reader reader = { { path, at->errors, 0 }, profile, 0 };
	unsigned int errors = *at->errors;

	if (!find_file(at->path, name, path))
		return line_error(at,
				  "unknown profile '%.200s'; 'urbus modbus profiles' lists them",
				  name);
	text = read_text_file(path, MAX_PROFILE_SIZE);
	if (!text)
		return line_error(at, "the profile '%.200s' cannot be read", name);
	ini_read(&(struct ini_reader){ path, at->errors, on_section, on_setting, &reader }, text);
	free(text);

	for (size_t i = 0; i < profile->count; i++)
		profile->points[i].line = 0;
	return errors == *at->errors &&
	       (profile->count || line_error(at, "the profile %s has no point", path));
}

void profile_set_order(struct modbus_profile *profile)
{
	for (size_t i = 0; i < profile->count; i++) {
		struct modbus_point *point = &profile->points[i];

		if (!(point->given & 1U << OPTION_ORDER) && !point_is_bit(point))
			point->field.order = profile->order;
	}
}

bool profile_open(const char *name, struct modbus_profile *profile)
{
	unsigned int errors = 0;
	bool good;

	*profile = EMPTY_PROFILE;
	good = profile_load(&(struct file_line){ .errors = &errors }, name, profile);
	ini_sum_up(name, errors);
	profile_set_order(profile);
	if (!good) {
		free(profile->points);
		*profile = EMPTY_PROFILE;
	}
	return good;
}

char *profile_match(const struct modbus_profile *profile, const char *patterns, bool *matched)
{
	char *copy = must_have(strdup(patterns)), *rest = copy, *pattern;

	while ((pattern = strtok_r(rest, SEPARATORS, &rest))) {
		bool any = false;

		for (size_t i = 0; i < profile->count; i++) {
			if (!fnmatch(pattern, profile->points[i].name, FNM_CASEFOLD)) {
				matched[i] = true;
				any = true;
			}
		}
		if (!any)
			return memmove(copy, pattern, strlen(pattern) + 1);
	}
	free(copy);
	return NULL;
}
