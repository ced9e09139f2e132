// SPDX-License-Identifier: GPL-2.0-only
/*
 * Where a cable is probably broken: before a run of silent sensors that lasts to the end of a bus,
 * or of a [bays] section, which may be a branch. Bays are taken to be listed in the cable's order.
 */
#include "parking/parking.h"
#include "store/journal.h"

#define MIN_SILENT	2
/* Sensors are found silent one by one, so a break is told only when two looks agree. */
#define LOOK_PAUSE_MS	2000

static uv_timer_t *look;
static json_t *suspected, *breaks;

static bool is_silent(const struct bay *bay)
{
	return bay && bay->live.is_heard && bay->live.sensor == BAY_UNKNOWN;
}

static void find_breaks(const struct row *row, json_t *found)
{
	for (const struct bay *good = row->first_listed; good; good = good->next) {
		const struct bay *last = good;
		json_t *problem;
		int silent = 0;

		if (good->live.sensor == BAY_UNKNOWN)
			continue;
		for (; is_silent(last->next); last = last->next)
			silent++;
		if (silent < MIN_SILENT || (last->next && last->next->section == last->section))
			continue;

		problem = json_sprintf("the cable is probably broken between bays %s and %s",
				       good->name, good->next->name);
		json_array_append_new(found,
				      json_pack("{s:s, s:s, s:s, s:i, s:o}", "bus", row->bus,
						"after", good->name, "before", good->next->name,
						"silent", silent, "problem", problem));
	}
}

static void on_look(uv_timer_t *unused)
{
	json_t *found = json_array();

	(void)unused;
	alarm_clear(&look);
	for (size_t i = 0; i < park->row_count; i++)
		find_breaks(&park->rows[i], found);

	if (!breaks)
		breaks = json_array();
	if (json_array_size(found) && !json_equal(found, suspected)) {
		cables_review();
	} else if (!json_equal(found, breaks)) {
		json_decref(breaks);
		breaks = json_incref(found);
		journal_add("parking.cable", json_pack("{s:O}", "breaks", breaks));
	}
	json_decref(suspected);
	suspected = found;
}

void cables_review(void)
{
	if (!look)
		alarm_set(&look, on_look, NULL, LOOK_PAUSE_MS);
}

void cables_stop(void)
{
	alarm_clear(&look);
}

void fill_cable_breaks(json_t *items)
{
	json_array_extend(items, breaks);
}
