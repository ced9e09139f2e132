// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#include "realtime/feed.h"
#include "text/values.h"

/* A few bytes can unpack to a hundred times as many. */
#define ENVELOPE_BUDGET	(128UL << 20)
#define ENTITY_BUDGET	(8UL << 20)
#define MALLOC_OVERHEAD	16
#define FEED_FORMAT	"a GTFS-Realtime feed"

static void *allocate_within(void *budget, size_t size)
{
	size_t *left = budget;

	if (size + MALLOC_OVERHEAD > *left) {
		*left = 0;
		return NULL;
	}
	*left -= size + MALLOC_OVERHEAD;
	return malloc(size ?: 1);
}

static void release(void *budget, void *allocated)
{
	(void)budget;
	free(allocated);
}

static Entity *unpack_entity(const ProtobufCBinaryData *bytes)
{
	size_t budget = ENTITY_BUDGET;
	ProtobufCAllocator allocator = { allocate_within, release, &budget };

	return entity__unpack(&allocator, bytes->len, bytes->data ?: (const uint8_t *)"");
}

static bool survey(struct feed *feed, struct fault *fault)
{
	const Envelope *envelope = feed->envelope;
	uint64_t newest = 0;

	if (envelope->header->is_differential)
		return fail(fault, "it holds only changes (DIFFERENTIAL); use the full feed");
	for (size_t i = 0; i < envelope->n_entities; i++) {
		Entity *entity = unpack_entity(&envelope->entities[i]);

		if (!entity)
			return fail(fault, "its entity %zu is damaged, or too large", i + 1);
		if (entity->trip_update)
			newest = MAX(newest, entity->trip_update->timestamp);
		feed->trip_updates += !!entity->trip_update;
		feed->alerts += !!entity->alert;
		feed->vehicles += !!entity->has_vehicle;
		entity__free_unpacked(entity, NULL);
	}
	newest = envelope->header->timestamp ?: newest;
	feed->date = (int64_t)MIN(newest, (uint64_t)MAX_TIME);
	return true;
}

static bool unpack(struct feed *feed, const uint8_t *bytes, size_t length, struct fault *fault)
{
	size_t budget = ENVELOPE_BUDGET;
	ProtobufCAllocator allocator = { allocate_within, release, &budget };

	feed->envelope = envelope__unpack(&allocator, length, bytes);
	if (!budget)
		return fail(fault, "it unpacks to more than %lu MiB", ENVELOPE_BUDGET >> 20);
	if (!feed->envelope || !feed->envelope->header)
		return fail_as_other_format(fault, bytes, length, FEED_FORMAT);
	return true;
}

struct feed *feed_read(int fd, struct fault *fault)
{
	struct feed *feed = must_have(calloc(1, sizeof(*feed)));
	size_t size = MIN(MAX(lseek(fd, 0, SEEK_END), 0), MAX_FEED_BYTES);
	uint8_t *bytes = must_have(malloc(size + 1));
	ssize_t length = pread(fd, bytes, size, 0);
	bool good = length < 0 ? fail(fault, "it cannot be read: %m") :
				 unpack(feed, bytes, length, fault);

	free(bytes);
	if (good && survey(feed, fault))
		return feed;
	feed_free(feed);
	return NULL;
}

void feed_free(struct feed *feed)
{
	if (feed && feed->envelope)
		envelope__free_unpacked(feed->envelope, NULL);
	free(feed);
}

void feed_visit(const struct feed *feed, entity_fn visit, void *context)
{
	for (size_t i = 0; i < feed->envelope->n_entities; i++) {
		Entity *entity = must_have(unpack_entity(&feed->envelope->entities[i]));

		if (!entity->is_deleted)
			visit(entity, context);
		entity__free_unpacked(entity, NULL);
	}
}

/* The texts hold no times: a problem that changed every second would be an event every second. */
bool feed_is_live(const struct feed *feed, int64_t now, int64_t max_age, struct fault *fault)
{
	char age[DURATION_TEXT_SIZE];

	if (!feed->date)
		return fail(fault, "the feed has no timestamp, so it is not live");
	if (feed->date > now + CLOCK_SKEW)
		return fail(fault, "the feed is dated in the future, so it is not live; %s",
			    "check this machine's clock");
	if (feed->date < now - max_age)
		return fail(fault, "the feed is stale: older than %s, so it is not live",
			    format_duration(max_age * MS_PER_SECOND, age));
	return true;
}

/* A feed without alerts is usual, and so is one without trips at night. */
bool feed_has_trip_updates(const struct feed *feed, struct fault *fault)
{
	return feed->trip_updates || !feed->vehicles ||
	       fail(fault, "it has vehicle positions, and no trip updates; is it the right feed?");
}
