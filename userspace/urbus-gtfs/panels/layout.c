// SPDX-License-Identifier: GPL-2.0-only
/* Which lines a panel shows, and what it calls them. */
#include <stdlib.h>
#include <string.h>

#include "panels/plan.h"

#define MAX_LABELS	4096

/* Operators number their routes apart from their lines, so a line's name comes before an id. */
static bool names_line(const struct layout *layout, const struct departure *departure,
		       const char *name)
{
	const struct timetable *timetable = layout->timetable;

	if (is_same_name(departure->line, name))
		return true;
	if (strcmp(departure->route_id, name) != 0)
		return false;
	for (uint32_t i = 0; i < timetable->routes.count; i++)
		if (is_same_name(route_at(timetable, i)->name, name))
			return false;
	return true;
}

static bool names_destination(const struct layout *layout, const struct departure *departure,
			      const char *name)
{
	(void)layout;
	return is_same_name(departure->headsign, name);
}

static bool is_part_of_destination(const struct layout *layout, const struct departure *departure,
				   const char *words)
{
	(void)layout;
	return name_contains(departure->headsign, words);
}

/* Looks in the panel's list at @offset of its display, and then in that of all panels. */
static const struct list_item *find_item(const struct layout *layout, size_t offset,
					 const struct departure *departure,
					 bool (*matches)(const struct layout *layout,
							 const struct departure *departure,
							 const char *text))
{
	const struct display *displays[] = { &layout->panel->display, &layout->config->display };

	for (size_t i = 0; i < 2; i++) {
		const struct list *list = (const struct list *)((const char *)displays[i] + offset);

		for (size_t j = 0; j < list->count; j++)
			if (matches(layout, departure, list->items[j].text))
				return &list->items[j];
	}
	return NULL;
}

#define LIST(member)	offsetof(struct display, member)

static bool is_shown(const struct layout *layout, const struct departure *departure)
{
	const struct display *own = &layout->panel->display, *all = &layout->config->display;

	if ((own->lines.count || all->lines.count) &&
	    !find_item(layout, LIST(lines), departure, names_line))
		return false;
	if ((own->destinations.count || all->destinations.count) &&
	    !find_item(layout, LIST(destinations), departure, is_part_of_destination))
		return false;
	return !find_item(layout, LIST(exclude_lines), departure, names_line) &&
	       !find_item(layout, LIST(exclude_destinations), departure, is_part_of_destination);
}

static void abbreviate(char text[TEXT_SIZE], const struct list *list)
{
	for (size_t i = 0; i < list->count; i++)
		replace_words(text, list->items[i].text, list->items[i].replacement);
}

static void make_label(const struct layout *layout, const struct departure *departure,
		       char label[TEXT_SIZE])
{
	const struct list_item *line = find_item(layout, LIST(rename_line), departure, names_line);
	const struct list_item *destination = find_item(layout, LIST(rename_destination), departure,
							names_destination);
	char both[2 * TEXT_SIZE];

	snprintf(both, sizeof(both), "%s %s", line ? line->replacement : departure->line,
		 destination ? destination->replacement : departure->headsign);
	clean_text(both, label);
	abbreviate(label, &layout->panel->display.abbreviate);
	abbreviate(label, &layout->config->display.abbreviate);
	keep_showable(label);
	shorten(label, layout->panel->display.max_length, "");
}

const char *layout_label(struct layout *layout, const struct departure *departure)
{
	uint64_t key = hash_text(hash_text(0, departure->route_id), departure->headsign);
	uint32_t known = layout->labels.count,
		 number = pool_add(&layout->labels, &key, sizeof(key));
	const char **kept = pool_value(&layout->labels, number);
	char label[TEXT_SIZE];

	if (number == known && is_shown(layout, departure)) {
		make_label(layout, departure, label);
		*kept = *label ? pool_keep(&layout->texts, label) : NULL;
	}
	return *kept;
}

void layout_trim(struct layout *layout)
{
	if (layout->labels.count < MAX_LABELS)
		return;
	pool_clear(&layout->labels);
	pool_clear(&layout->texts);
}

struct departure departure_of_visit(const struct timetable *timetable, uint32_t number)
{
	struct visit visit;

	memcpy(&visit, pool_key(&timetable->visits, number), sizeof(visit));
	return (struct departure){
		.route_id = pool_key(&timetable->routes, visit.route),
		.line = route_at(timetable, visit.route)->name,
		.headsign = pool_key(&timetable->texts, visit.headsign),
		.stop = visit.stop, .route = visit.route, .direction = visit.direction,
	};
}

static void append(uint32_t **numbers, size_t *count, uint32_t number)
{
	*numbers = grow_array(*numbers, *count, sizeof(number));
	(*numbers)[(*count)++] = number;
}

static bool has_stop(const struct layout *layout, uint32_t stop)
{
	for (size_t i = 0; i < layout->stop_count; i++)
		if (layout->stops[i] == stop)
			return true;
	return false;
}

void layout_use(struct layout *layout, const struct timetable *timetable)
{
	const struct list *ids = &layout->panel->stops;

	free(layout->stops);
	free(layout->visits);
	pool_clear(&layout->labels);
	pool_clear(&layout->texts);
	*layout = (struct layout){
		.config = layout->config, .panel = layout->panel, .timetable = timetable,
		.labels.value_size = sizeof(const char *),
	};
	if (!timetable)
		return;

	for (size_t i = 0; i < ids->count; i++) {
		uint32_t place = pool_find_text(&timetable->stops, ids->items[i].text);

		for (uint32_t stop = 0; stop < timetable->stops.count; stop++)
			if (stop_is_at(timetable, stop, place) && !has_stop(layout, stop))
				append(&layout->stops, &layout->stop_count, stop);
	}
	for (uint32_t i = 0; i < timetable->visits.count; i++) {
		struct departure departure = departure_of_visit(timetable, i);

		if (has_stop(layout, departure.stop) && layout_label(layout, &departure))
			append(&layout->visits, &layout->visit_count, i);
	}
}
