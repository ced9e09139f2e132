// SPDX-License-Identifier: GPL-2.0-only
/* urbus modbus profiles */
#include <glob.h>
#include <stdlib.h>
#include <string.h>

#include "actions.h"
#include "cli/table.h"
#include "devices/modbus_profile.h"

static void add_headings(struct table *table, const char *const *headings)
{
	for (size_t i = 0; !common.json && i < table->columns; i++)
		table_add(table, "%s", headings[i]);
}

static void add_point(struct table *table, const struct modbus_point *point)
{
	const struct urbus_modbus_field *field = &point->field;
	const char *place = urbus_modbus_table_name(field->table);
	const char *type = urbus_modbus_type_name(field->type);
	const char *order = urbus_modbus_order_name(field->order);

	if (common.json) {
		print_json(json_pack("{s:s, s:s, s:i, s:s, s:s, s:o, s:s?, s:b}", "point",
				     point->name, "table", place, "address", field->address, "type",
				     type, "order", order, "scale", json_quantity(field->scale),
				     "unit", *point->unit ? point->unit : NULL, "total",
				     point->is_total));
		return;
	}
	table_add(table, "%s", point->name);
	table_add(table, modbus_given.hex ? "%s 0x%04x" : "%s %u", place, field->address);
	table_add(table, "%s %s", type, order);
	table_add(table, "%g", field->scale);
	table_add(table, "%s", point->unit);
}

static int list_points(const char *name)
{
	struct table table = { .columns = 5 };
	struct modbus_profile profile;

	if (!profile_open(name, &profile))
		return EXIT_FAILURE;
	add_headings(&table, (const char *const[]){ "POINT", "PLACE", "TYPE", "SCALE", "UNIT" });
	for (size_t i = 0; i < profile.count; i++)
		add_point(&table, &profile.points[i]);
	table_finish(&table);
	free(profile.points);
	return EXIT_SUCCESS;
}

static bool add_profile(struct table *table, const char *path)
{
	const char *name = strrchr(path, '/') + 1;
	int length = (int)(strlen(name) - strlen(PROFILE_SUFFIX));
	struct modbus_profile profile;

	if (!profile_open(path, &profile))
		return false;
	if (common.json) {
		print_json(json_pack("{s:s#, s:i, s:o, s:o}", "profile", name, length, "points",
				     (int)profile.count, "description",
				     json_text(profile.description), "file", json_text(path)));
	} else {
		table_add(table, "%.*s", length, name);
		table_add(table, "%zu", profile.count);
		table_add(table, "%s", profile.description);
	}
	free(profile.points);
	return true;
}

/* A profile hides those of its name in later directories. */
static bool is_hidden(char **paths, size_t number)
{
	for (size_t i = 0; i < number; i++)
		if (!strcmp(strrchr(paths[i], '/'), strrchr(paths[number], '/')))
			return true;
	return false;
}

static int list_profiles(void)
{
	char directory[PATH_MAX], pattern[PATH_MAX + sizeof("/*" PROFILE_SUFFIX)];
	struct table table = { .columns = 3 };
	glob_t found = {};
	bool good = true;

	for (unsigned int i = 0; i < PROFILE_DIRECTORYS; i++) {
		if (!profile_directory(i, NULL, directory))
			continue;
		snprintf(pattern, sizeof(pattern), "%s/*" PROFILE_SUFFIX, directory);
		glob(pattern, found.gl_pathc ? GLOB_APPEND : 0, NULL, &found);
	}

	add_headings(&table, (const char *const[]){ "PROFILE", "POINTS", "DESCRIPTION" });
	for (size_t i = 0; i < found.gl_pathc; i++)
		if (!is_hidden(found.gl_pathv, i))
			good &= add_profile(&table, found.gl_pathv[i]);
	table_finish(&table);
	globfree(&found);
	return good ? EXIT_SUCCESS : EXIT_FAILURE;
}

int modbus_profiles(const char *name)
{
	return name ? list_points(name) : list_profiles();
}
