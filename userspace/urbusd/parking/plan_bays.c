// SPDX-License-Identifier: GPL-2.0-only
/* The bays of the [bays] sections, from their ranges or their files. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "parking/parking.h"

#define MAX_BAYS		50000
/* Leaves room in the kernel's poll list for a held light in each, and for the signs. */
#define MAX_BAYS_ON_A_BUS	1800
#define BAYS_PER_ALLOCATION	1024

static struct car_park *building;

static int by_name(const void *one, const void *other)
{
	return strcasecmp((*(struct bay *const *)one)->name, (*(struct bay *const *)other)->name);
}

static int has_name(const void *name, const void *bay)
{
	return strcasecmp(name, (*(struct bay *const *)bay)->name);
}

struct bay *find_bay(const struct car_park *plan, const char *name)
{
	struct bay **found = bsearch(name, plan->bays_by_name, plan->bay_count,
				     sizeof(struct bay *), has_name);

	return found ? *found : NULL;
}

static int by_place(const void *one, const void *other)
{
	const struct bay *a = one, *b = other;

	return a->bus->line - b->bus->line ?: (int)a->address - (int)b->address;
}

/*
 * The requests that force a light are as long as this one, so they alias with the same
 * devices, and one claim stands for all.
 */
static void claim(const struct bay *bay, const char *bus, int bus_line)
{
	struct urbus_request request = cpxb_request(CPXB_GET_BAY_STATE, bay->address, NULL, 0);

	bus_claim(&(struct bus_claim){
		.section = bay->section, .bus = bus, .bus_line = bus_line,
		.protocol = URBUS_PROTOCOL_CPXB, .device = building->bay_count, .line = bay->line,
		.origin = bay->origin, .request = &request.frame, .is_polled = true,
		.reply_data = urbus_cpxb_function_length(CPXB_GET_BAY_STATE, true),
	});
}

/* A row's own value, or else the section's. Sets the line at which to report it. */
static const char *choose(const struct section *section, const struct bay_entry *entry,
			  const char *key, const char *own, const char *shared, int *line)
{
	*line = *own ? entry->line : config_line(section, key);
	if (!*own && !shared)
		config_error(section->config, entry->line, "%s%sno %s; give [bays %s] the key '%s'",
			     entry->origin ?: "", entry->origin ? ": " : "", key, section->name,
			     key);
	return *own ? own : shared;
}

static struct zone *zone_of(const struct section *section, const struct bay_entry *entry)
{
	const struct bays_settings *settings = section->values;
	const char *name;
	struct zone *zone;
	int line;

	name = choose(section, entry, "zone", entry->zone, settings->zone, &line);
	if (!name)
		return NULL;

	zone = find_zone(building, name);
	if (zone && !zone->is_counted)
		return zone;
	config_error(section->config, line, "%s%s%s zone '%s'%s", *entry->zone ? entry->origin : "",
		     *entry->zone ? ": " : "", zone ? "no bays can be in" : "unknown", name,
		     zone ? ", which has a capacity" : "; add a [zone] section of that name");
	return NULL;
}

unsigned int find_type(const struct car_park *plan, const char *name)
{
	unsigned int type = 0;

	while (type < plan->type_count && strcasecmp(plan->types[type], name) != 0)
		type++;
	return type;
}

static bool set_type(struct bay *bay, const char *name)
{
	bay->type = name ? find_type(building, name) : STANDARD_TYPE;
	if (!name || bay->type < building->type_count)
		return true;
	if (bay->type == MAX_TYPES) {
		config_error(bay->section->config, bay->line, "more than %d types of bay",
			     MAX_TYPES);
		return false;
	}
	for (size_t i = 0; name[i] && i < NAME_SIZE - 1; i++)
		building->types[bay->type][i] = (char)tolower((unsigned char)name[i]);
	building->type_count++;
	return true;
}

static bool add_bay(const struct section *section, const struct bay_entry *entry)
{
	const struct bays_settings *settings = section->values;
	struct bay bay = {
		.section = section, .line = entry->line, .address = entry->address,
		.order = building->bay_count, .is_named = *entry->name,
		.is_on_plan = entry->is_on_plan, .x = entry->x, .y = entry->y,
	};
	const char *bus;
	int bus_line;

	if (building->bay_count == MAX_BAYS) {
		config_error(section->config, entry->line, "more than %d bays", MAX_BAYS);
		return false;
	}
	bay.zone = zone_of(section, entry);
	bus = choose(section, entry, "bus", entry->bus, settings->bus, &bus_line);
	if (!bay.zone || !bus || !set_type(&bay, entry->type ?: settings->type))
		return false;
	bay.max_stay_ms = config_has(section, "max_stay") ? settings->max_stay :
							    bay.zone->max_stay_ms;

	if (*entry->name) {
		snprintf(bay.name, sizeof(bay.name), "%s", entry->name);
	} else if (snprintf(bay.name, sizeof(bay.name), "%s-%04x", section->name,
			    entry->address & UINT16_MAX) >= (int)sizeof(bay.name)) {
		config_error(section->config, section->line,
			     "the name is too long to name its bays; shorten it");
		return false;
	}

	bay.origin = entry->origin ? must_have(strdup(entry->origin)) : NULL;
	claim(&bay, bus, bus_line);
	bay.bus = config_find(section->config, "bus", bus);
	if (!bay.bus) {
		free(bay.origin);
		return false;
	}

	if (!(building->bay_count % BAYS_PER_ALLOCATION))
		building->bays = must_have(reallocarray(building->bays,
							building->bay_count + BAYS_PER_ALLOCATION,
							sizeof(bay)));
	building->bays[building->bay_count++] = bay;
	return true;
}

/* Whether a word of the range is a number that reads differently in hex. */
static bool has_decimal(const char *range)
{
	for (const char *word = range; *word; word += !!*word) {
		size_t length = strcspn(word, ":-");

		if (length > 1 && strspn(word, "0123456789") == length)
			return true;
		word += length;
	}
	return false;
}

static void warn_of_lost_range(const struct section *section, const struct text_item *item)
{
	unsigned int first, last;
	char word[NAME_SIZE];

	if (!item->comment)
		return;
	snprintf(word, sizeof(word), "%.*s", (int)strcspn(item->comment, BLANKS ";"),
		 item->comment);
	/* "8 bays by the lift" is a true comment. */
	if (!urbus_cpxb_address_parse(word, &first, &last, NULL) &&
	    (first & URBUS_CPXB_SENSOR || !item->comment[strspn(item->comment, "0123456789-,; ")]))
		config_warn_of_comment(section->config, item->line, item->comment,
				       "put commas between addresses");
}

static bool add_range(const struct section *section, const char *range, int line)
{
	struct bay_entry entry = { .name = "", .zone = "", .bus = "", .line = line };
	unsigned int first, last;

	if (urbus_cpxb_address_parse(range, &first, &last, NULL) || cpxb_is_broadcast(first)) {
		config_error(section->config, line, "'%.60s' is no sensor's address; write %s",
			     range, "one such as 0x1c27, or a rising range as in 0x1c00-0x1c63");
		return false;
	}
	if (has_decimal(range))
		config_warning(section->config, line,
			       "'%.60s' is read as decimal, which is 0x%04x to 0x%04x; %s", range,
			       first & UINT16_MAX, last & UINT16_MAX,
			       "sensors are labelled in hex, so put 0x before each label's digits");

	for (unsigned int address = first; address <= last; address++) {
		entry.address = address | URBUS_CPXB_SENSOR;
		if (!add_bay(section, &entry))
			return false;
	}
	return true;
}

static void add_section(const struct section *section)
{
	const struct bays_settings *settings = section->values;
	bool good = true;

	if (!settings->file == !settings->addresses.count) {
		config_error(section->config, section->line,
			     "[bays %s] needs either 'addresses' or 'file'", section->name);
		return;
	}
	if (settings->file)
		read_bay_file(section, add_bay);
	else if (config_has(section, "radix"))
		config_error(section->config, config_line(section, "radix"),
			     "radix is only for a file; here, hex begins with 0x");

	for (size_t i = 0; good && i < settings->addresses.count; i++) {
		const struct text_item *item = &settings->addresses.items[i];
		char *copy = must_have(strdup(item->text)), *rest = copy, *range;

		warn_of_lost_range(section, item);
		/* A list of nothing but commas is refused as an address. */
		if (!copy[strspn(copy, BLANKS)])
			good = add_range(section, copy, item->line);
		while (good && (range = strtok_r(rest, BLANKS, &rest)))
			good = add_range(section, range, item->line);
		free(copy);
	}
}

static void make_rows(struct car_park *plan, struct config *config)
{
	struct row *row = NULL;
	size_t buses = 0;

	for_each_section(section, config, "bus")
		buses++;
	plan->rows = must_have(calloc(buses + 1, sizeof(*plan->rows)));

	for (size_t i = 0; i < plan->bay_count; i++) {
		struct bay *bay = &plan->bays[i];

		if (!row || row->bays->bus != bay->bus) {
			row = &plan->rows[plan->row_count++];
			*row = (struct row){ .bus = bay->bus->name, .bays = bay };
		}
		bay->row = row;
		if (row->count++ == MAX_BAYS_ON_A_BUS)
			config_error(config, bay->bus->line, "bus %s has more than %d bays",
				     row->bus, MAX_BAYS_ON_A_BUS);
	}
}

static void link_in_listed_order(struct car_park *plan)
{
	struct bay **listed = must_have(calloc(plan->bay_count + 1, sizeof(struct bay *)));

	for (size_t i = 0; i < plan->bay_count; i++)
		listed[plan->bays[i].order] = &plan->bays[i];
	for (size_t i = plan->bay_count; i--;) {
		struct bay *bay = listed[i];

		bay->next = bay->row->first_listed;
		if (bay->next)
			bay->next->previous = bay;
		bay->row->first_listed = bay;
	}
	free(listed);
}

static void index_names(struct car_park *plan, struct config *config)
{
	struct bay **index = must_have(calloc(plan->bay_count + 1, sizeof(struct bay *)));

	for (size_t i = 0; i < plan->bay_count; i++)
		index[i] = &plan->bays[i];
	qsort(index, plan->bay_count, sizeof(struct bay *), by_name);
	plan->bays_by_name = index;

	/* Two at one address are reported as that. */
	for (size_t i = 1; i < plan->bay_count; i++)
		if (!by_name(&index[i - 1], &index[i]) && by_place(index[i - 1], index[i]))
			config_error(config, index[i]->line, "two bays are named '%s': %s and %s",
				     index[i]->name,
				     index[i - 1]->origin ?: index[i - 1]->section->name,
				     index[i]->origin ?: index[i]->section->name);
}

void plan_bays(struct car_park *plan, struct config *config)
{
	building = plan;
	for_each_section(section, config, "bays")
		add_section(section);

	if (plan->bay_count)
		qsort(plan->bays, plan->bay_count, sizeof(*plan->bays), by_place);
	make_rows(plan, config);
	link_in_listed_order(plan);
	index_names(plan, config);
}
