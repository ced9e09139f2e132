// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "departures/departures.h"

const char *const status_names[] = {
	"scheduled", "live", "cancelled", "skipped", "deleted", "left", NULL
};

static uint64_t run_key(const struct run *run)
{
	int32_t numbers[] = { run->day, run->slot, run->is_added };

	return hash_bytes(hash_text(0, run->trip_id), numbers, sizeof(numbers));
}

bool is_claimed(const struct predictions *predictions, const struct run *run)
{
	uint64_t key = run_key(run);

	return pool_find(&predictions->runs, &key, sizeof(key)) != NONE;
}

bool claim_run(struct predictions *predictions, const struct run *run)
{
	uint32_t before = predictions->runs.count;
	uint64_t key = run_key(run);

	return pool_add(&predictions->runs, &key, sizeof(key)) == before;
}

uint64_t departure_key(const struct run *run, const char *stop_id, uint32_t sequence)
{
	return hash_bytes(hash_text(run_key(run), stop_id), &sequence, sizeof(sequence));
}

struct departure departure_of_call(const struct timetable *timetable, const struct run *run,
				   const struct call *calls, size_t count, size_t index)
{
	const struct trip *trip = trip_at(timetable, run->trip);
	const struct call *call = &calls[index];
	int64_t time = call->departure == NO_TIME ? 0 :
						    run->day_start + run->start + call->departure;

	return (struct departure){
		.key = departure_key(run, pool_key(&timetable->stops, call->stop), call->sequence),
		.time = time,
		.scheduled = time,
		.run = *run,
		.route_id = pool_key(&timetable->routes, trip->route),
		.line = route_at(timetable, trip->route)->name,
		.headsign = call_headsign(timetable, trip, calls, count, index),
		.stop = call->stop,
		.route = trip->route,
		.direction = trip->direction,
	};
}

void departures_add(struct departures *list, const struct departure *departure)
{
	list->is_cut_short |= list->count == MAX_DEPARTURES;
	if (list->is_cut_short)
		return;
	list->items = grow_array(list->items, list->count, sizeof(*list->items));
	list->items[list->count++] = *departure;
}

void departures_clear(struct departures *list)
{
	free(list->items);
	*list = (struct departures){};
}
