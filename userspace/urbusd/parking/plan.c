// SPDX-License-Identifier: GPL-2.0-only
/* Builds a car park from the configuration, starting with its tree of zones. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "parking/parking.h"
#include "text/text_file.h"
#include "text/values.h"

#define MAX_DEPTH		16
#define DEFAULT_DEBOUNCE_MS	2000
#define DEFAULT_UNKNOWN_PERCENT	10
#define DEFAULT_UNCHANGED_MS	(14 * MS_PER_DAY)

static int by_name(const void *one, const void *other)
{
	return strcasecmp(((const struct zone *)one)->name, ((const struct zone *)other)->name);
}

struct zone *find_zone(const struct car_park *plan, const char *name)
{
	struct zone key = { .name = name };

	if (!plan || !plan->zone_count)
		return NULL;
	return bsearch(&key, plan->zones, plan->zone_count, sizeof(key), by_name);
}

struct zone *need_zone(const struct car_park *plan, struct config *config, int line,
		       const char *name)
{
	struct zone *zone = find_zone(plan, name);

	if (!zone)
		config_error(config, line, "unknown zone '%s'; add a [zone %s] section", name,
			     name);
	return zone;
}

bool zone_is_within(const struct zone *zone, const struct zone *outer)
{
	while (zone && zone != outer)
		zone = zone->parent;
	return zone;
}

/* A parent that would close a circle is left out, so the tree can always be walked. */
static void set_parent(struct car_park *plan, struct zone *zone)
{
	const struct zone_settings *settings = zone->section->values;
	struct config *config = zone->section->config;
	int line = config_line(zone->section, "parent");
	struct zone *parent;

	parent = settings->parent ? need_zone(plan, config, line, settings->parent) : NULL;
	if (parent && zone_is_within(parent, zone))
		config_error(config, line, "zone %s would be inside itself, by way of %s",
			     zone->name, parent->name);
	else if (parent && parent->is_counted)
		config_error(config, line, "zone %s has a capacity, and so can hold no zones",
			     parent->name);
	else
		zone->parent = parent;
}

static bool parse_max_unknown(const char *text, struct zone *zone)
{
	char *number = must_have(strdup(text)), *last = number + strlen(number) - 1;
	bool good;

	zone->max_is_percent = *last == '%';
	if (zone->max_is_percent)
		*last = '\0';
	good = parse_within(trim(number), 0, zone->max_is_percent ? 100 : MAX_CARS,
			    &zone->max_unknown);
	free(number);
	return good;
}

static void inherit(struct zone *zone)
{
	const struct zone *chain[MAX_DEPTH];
	struct config *config = zone->section->config;
	size_t depth = 0;

	for (const struct zone *outer = zone; outer; outer = outer->parent) {
		if (depth == MAX_DEPTH) {
			config_error(config, zone->section->line, "zones nest at most %d deep",
				     MAX_DEPTH);
			return;
		}
		chain[depth++] = outer;
	}

	zone->debounce_ms = DEFAULT_DEBOUNCE_MS;
	zone->max_unknown = DEFAULT_UNKNOWN_PERCENT;
	zone->max_is_percent = true;
	zone->max_unchanged_ms = DEFAULT_UNCHANGED_MS;
	while (depth--) {
		const struct section *section = chain[depth]->section;
		const struct zone_settings *settings = section->values;

		if (config_has(section, "debounce"))
			zone->debounce_ms = settings->debounce;
		if (config_has(section, "max_stay"))
			zone->max_stay_ms = settings->max_stay;
		if (config_has(section, "max_unchanged"))
			zone->max_unchanged_ms = settings->max_unchanged;
		if (settings->max_unknown && !parse_max_unknown(settings->max_unknown, zone) &&
		    !depth)
			config_error(config, config_line(section, "max_unknown"),
				     "max_unknown takes a number of bays or a share such as %s",
				     "10%, in whole numbers");
	}
}

static void plan_zones(struct car_park *plan, struct config *config)
{
	size_t count = 0;

	for_each_section(section, config, "zone")
		count++;
	plan->zones = must_have(calloc(count + 1, sizeof(*plan->zones)));

	for_each_section(section, config, "zone")
		plan->zones[plan->zone_count++] = (struct zone){
			.name = section->name,
			.section = section,
			.is_counted = config_has(section, "capacity"),
		};
	qsort(plan->zones, count, sizeof(*plan->zones), by_name);

	for (size_t i = 0; i < count; i++)
		set_parent(plan, &plan->zones[i]);
	for (size_t i = 0; i < count; i++)
		inherit(&plan->zones[i]);
}

static void add_capacity(struct zone *zone, unsigned int type, int64_t places, bool limits_stays)
{
	for (; zone; zone = zone->parent) {
		zone->capacity += places;
		zone->by_type[type].capacity += places;
		zone->limits_stays |= limits_stays;
	}
}

static void check_zone(const struct zone *zone)
{
	const struct section *section = zone->section;
	const struct zone_settings *settings = section->values;

	if (settings->floor_plan && access(settings->floor_plan, R_OK))
		config_warning(section->config, config_line(section, "floor_plan"),
			       "cannot read %.200s: %s", settings->floor_plan, strerror(errno));
	if (zone->is_counted && config_has(section, "max_stay"))
		config_warning(section->config, config_line(section, "max_stay"),
			       "max_stay has no effect in a zone without bay sensors");

	if (zone->is_counted && !zone->longest_period_ms)
		config_error(section->config, config_line(section, "capacity"),
			     "no [counter] enters or leaves zone %s; a zone of bays needs no %s",
			     zone->name, "capacity");
	else if (!zone->is_counted && config_has(section, "initial"))
		config_error(section->config, config_line(section, "initial"),
			     "initial is only for a zone that has a capacity");
	else if (zone->has_entry != zone->has_exit)
		config_warning(section->config, config_line(section, "capacity"),
			       "no [counter] has '%s' for zone %s, so it can only %s; add that key",
			       zone->has_entry ? "leave" : "enter", zone->name,
			       zone->has_entry ? "fill up" : "empty");
	else if (!zone->capacity)
		config_warning(section->config, section->line, "zone %s has no bays", zone->name);
}

struct car_park *plan_car_park(struct config *config)
{
	struct car_park *plan = must_have(calloc(1, sizeof(*plan)));

	snprintf(plan->types[plan->type_count++], NAME_SIZE, "standard");
	plan_zones(plan, config);
	plan_bays(plan, config);
	plan_devices(plan, config);
	if (config->errors)
		return plan;

	for (struct zone *zone = plan->zones; zone->name; zone++)
		zone->by_type = must_have(calloc(plan->type_count, sizeof(*zone->by_type)));
	for (size_t i = 0; i < plan->bay_count; i++)
		add_capacity(plan->bays[i].zone, plan->bays[i].type, 1, plan->bays[i].max_stay_ms);
	for (struct zone *zone = plan->zones; zone->name; zone++) {
		const struct zone_settings *settings = zone->section->values;

		add_capacity(zone, STANDARD_TYPE, settings->capacity, false);
	}
	for (struct zone *zone = plan->zones; zone->name; zone++)
		check_zone(zone);
	plan_sign_types(plan, config);
	return plan;
}

void free_car_park(struct car_park *plan)
{
	if (!plan)
		return;

	for (struct zone *zone = plan->zones; zone->name; zone++) {
		json_decref(zone->announced);
		free(zone->by_type);
		while (!SLIST_EMPTY(&zone->watchers)) {
			struct watcher *watcher = SLIST_FIRST(&zone->watchers);

			SLIST_REMOVE_HEAD(&zone->watchers, entry);
			free(watcher);
		}
	}
	for (size_t i = 0; i < plan->bay_count; i++)
		free(plan->bays[i].origin);
	for (size_t i = 0; i < plan->sign_count; i++)
		free(plan->signs[i].zones);

	free(plan->zones);
	free(plan->bays_by_name);
	free(plan->bays);
	free(plan->rows);
	free(plan->signs);
	free(plan->counters);
	free(plan);
}
