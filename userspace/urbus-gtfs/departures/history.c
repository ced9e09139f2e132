// SPDX-License-Identifier: GPL-2.0-only
/*
 * A feed forgets a bus as soon as it has left, and the timetable would then promise it again.
 *
 *   Seen as     What comes                                        Shown as
 *   anything    a prediction before its feed's date, or long due  LEFT, for good
 *   LIVE        predictions that begin at a later stop            LEFT, for good
 *   LIVE        no prediction, and the last one has passed        LEFT; for good if it was close
 *   CANCELLED,  no word, while a feed is not live                 as before
 *   SKIPPED or
 *   DELETED
 */
#include <string.h>
#include <sys/param.h>

#include "departures/departures.h"

/* How long a bus that is due waits for the next feed to say that it is late. */
#define DUE_GRACE	30
/* A bus that was last heard of so near has come, even if no feed says so. */
#define CLOSE		(2 * MINUTE)
#define KEEP_FOR	(3 * HOUR)
#define PRUNE_PERIOD	(10 * MINUTE)
#define MAX_SIGHTINGS	500000

static enum status judge(const struct board_query *query, const struct departure *departure,
			 const struct sighting *seen)
{
	if (seen->status == STATUS_LEFT)
		return STATUS_LEFT;
	if (departure->status == STATUS_LIVE &&
	    (departure->time < MIN(departure->told_at, query->now) ||
	     departure->time + DUE_GRACE < query->now))
		return STATUS_LEFT;
	if (departure->status != STATUS_SCHEDULED)
		return departure->status;

	if (seen->status == STATUS_LIVE)
		return departure->is_behind || seen->time < query->now ? STATUS_LEFT :
									 STATUS_SCHEDULED;
	return !departure->told_at && query->is_feed_missing ? seen->status : STATUS_SCHEDULED;
}

void history_review(const struct board_query *query, struct departure *departure)
{
	struct pool *sightings = &query->history->sightings;
	uint32_t number = pool_find(sightings, &departure->key, sizeof(departure->key));
	bool has_no_word = departure->status == STATUS_SCHEDULED;
	struct sighting unkept = {}, *seen = &unkept;

	if (number == NONE && !has_no_word && sightings->count < MAX_SIGHTINGS &&
	    MAX(departure->time, departure->scheduled) + KEEP_FOR > query->now)
		number = pool_add(sightings, &departure->key, sizeof(departure->key));
	if (number != NONE)
		seen = pool_value(sightings, number);
	departure->status = judge(query, departure, seen);

	if (seen->status == STATUS_LEFT)
		return;
	/* Its last prediction is still the best sign of when it will have left. */
	if (has_no_word && seen->status == STATUS_LIVE && !departure->is_behind &&
	    (departure->status != STATUS_LEFT || seen->time > seen->told_at + CLOSE))
		return;
	*seen = (struct sighting){
		departure->time, departure->scheduled, departure->told_at, departure->status
	};
	query->history->has_news |= seen->status == STATUS_LEFT && seen->scheduled > query->now;
}

static void remember(struct pool *sightings, const void *key, const struct sighting *sighting)
{
	uint32_t number = pool_add(sightings, key, sizeof(uint64_t));

	*(struct sighting *)pool_value(sightings, number) = *sighting;
}

void history_prune(struct history *history, int64_t now)
{
	struct pool kept = { .value_size = sizeof(struct sighting) };

	if (now >= history->pruned_at && now < history->pruned_at + PRUNE_PERIOD)
		return;
	for (uint32_t i = 0; i < history->sightings.count; i++) {
		const struct sighting *seen = pool_value(&history->sightings, i);

		if (MAX(seen->time, seen->scheduled) + KEEP_FOR > now)
			remember(&kept, pool_key(&history->sightings, i), seen);
	}
	pool_clear(&history->sightings);
	history->sightings = kept;
	history->pruned_at = now;
}

json_t *history_to_json(const struct history *history, bool only_early, int64_t now)
{
	json_t *list = json_array();

	for (uint32_t i = 0; i < history->sightings.count; i++) {
		const struct sighting *seen = pool_value(&history->sightings, i);
		json_int_t key;

		if (only_early ? seen->status != STATUS_LEFT || seen->scheduled < now :
				 MAX(seen->time, seen->scheduled) + PRUNE_PERIOD < now)
			continue;
		memcpy(&key, pool_key(&history->sightings, i), sizeof(key));
		json_array_append_new(list, json_pack("[I, s, I, I, I]", key,
						      status_names[seen->status],
						      (json_int_t)seen->time,
						      (json_int_t)seen->scheduled,
						      (json_int_t)seen->told_at));
	}
	return list;
}

void history_from_json(struct history *history, json_t *list)
{
	for (size_t i = 0; i < json_array_size(list) && i < MAX_SIGHTINGS; i++) {
		json_int_t key, time, scheduled, told_at;
		const char *name;

		if (json_unpack(json_array_get(list, i), "[I, s, I, I, I]", &key, &name, &time,
				&scheduled, &told_at) ||
		    MAX(MAX(time, scheduled), told_at) > MAX_TIME)
			continue;
		for (enum status status = 0; status_names[status]; status++)
			if (!strcmp(name, status_names[status]))
				remember(&history->sightings, &key,
					 &(struct sighting){ time, scheduled, told_at, status });
	}
}
