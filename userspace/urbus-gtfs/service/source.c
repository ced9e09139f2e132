// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include "service/source.h"
#include "service/state.h"
#include "system/backoff.h"
#include "system/clock.h"

#define DOWNLOAD_FILE		"timetable.part"
/* Looking at a local file costs next to nothing. */
#define FEED_FILE_PERIOD_MS	250
#define TIMETABLE_FILE_PERIOD_MS 2000
#define FIRST_RETRY_MS		(2 * MS_PER_SECOND)
/* Between downloads of a timetable that fails, or that is out of date. */
#define URGENT_PERIOD_MS	(15 * MS_PER_MINUTE)
#define MAX_RETRY_AFTER		HOUR

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int doorbell;

int sources_init(void)
{
	doorbell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (doorbell < 0)
		report("cannot make an event file: %m");
	return doorbell;
}

/* Waits until it has been taken, so that none is lost. */
static void deliver(struct source *source, const struct delivery *delivery)
{
	pthread_mutex_lock(&lock);
	source->delivery = *delivery;
	source->has_delivery = true;
	eventfd_write(doorbell, 1);
	while (source->has_delivery && !is_stopping)
		pthread_cond_wait(&changed, &lock);
	pthread_mutex_unlock(&lock);
}

bool source_take(struct source *source, struct delivery *delivery)
{
	bool has_delivery;

	pthread_mutex_lock(&lock);
	has_delivery = source->has_delivery;
	if (has_delivery) {
		*delivery = source->delivery;
		source->has_delivery = false;
		pthread_cond_broadcast(&changed);
	}
	pthread_mutex_unlock(&lock);
	return has_delivery;
}

/* Many servers give neither an ETag nor a date. */
static bool has_new_content(struct source *source, int fd)
{
	uint64_t hash = 1, before = source->hash;
	char bytes[BUFSIZ];
	ssize_t length;

	for (off_t at = 0; (length = pread(fd, bytes, sizeof(bytes), at)) > 0; at += length)
		hash = hash_bytes(hash, bytes, length);
	source->hash = hash;
	return hash != before;
}

static struct timetable *load(struct source *source, int fd)
{
	struct timetable *timetable = timetable_load(fd, &source->fetcher.config->stop_ids,
						     &source->verdict);

	malloc_trim(0);
	return timetable;
}

static void deliver_saved(struct source *source, const char *file)
{
	int fd = openat(state_directory, file, O_RDONLY | O_CLOEXEC);
	struct delivery delivery = { .file = file, .is_saved = true };

	if (fd < 0)
		return;
	delivery.timetable = load(source, fd);
	if (delivery.timetable) {
		has_new_content(source, fd);
		deliver(source, &delivery);
	}
	*source->verdict.text = '\0';
	close(fd);
}

/* Has the next attempt begin afresh. */
static void forget_content(struct source *source)
{
	source->hash = 0;
	fetcher_reset(&source->fetcher);
}

static void take_timetable(struct source *source, struct delivery *delivery)
{
	delivery->timetable = load(source, source->fd);
	if (!delivery->timetable)
		return;
	if (fsync(source->fd) ||
	    renameat(state_directory, DOWNLOAD_FILE, state_directory, NEXT_TIMETABLE_FILE)) {
		fail(&source->verdict, "it cannot be saved in the state directory: %m");
		timetable_free(delivery->timetable);
		delivery->timetable = NULL;
		forget_content(source);
	}
	delivery->file = NEXT_TIMETABLE_FILE;
	close(source->fd);
	source->fd = -1;
}

static void attempt(struct source *source, struct delivery *delivery)
{
	bool is_timetable = source->fetcher.is_timetable;
	enum fetch_result result;

	if (source->fd < 0)
		source->fd = is_timetable ? openat(state_directory, DOWNLOAD_FILE,
						   O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0600) :
					    memfd_create("feed", MFD_CLOEXEC);
	if (source->fd < 0) {
		fail(&delivery->fault, "there is nowhere to save it: %m");
		return;
	}

	result = fetch(&source->fetcher, source->fd, &delivery->fault);
	if (result == FETCH_NEW && has_new_content(source, source->fd)) {
		*source->verdict.text = '\0';
		if (is_timetable)
			take_timetable(source, delivery);
		else
			delivery->feed = feed_read(source->fd, &source->verdict);
	}
	if (result != FETCH_FAILED)
		delivery->fault = source->verdict;
	if (source->fd >= 0 && lseek(source->fd, 0, SEEK_END) && ftruncate(source->fd, 0)) {
		close(source->fd);
		source->fd = -1;
	}
}

static int64_t pause_ms(const struct source *source, unsigned int failures)
{
	const struct fetcher *fetcher = &source->fetcher;
	int64_t pause = source->period_ms;

	if (!is_url(fetcher->location))
		return MIN(pause,
			   fetcher->is_timetable ? TIMETABLE_FILE_PERIOD_MS : FEED_FILE_PERIOD_MS);
	if (fetcher->is_timetable && failures)
		pause = MIN(pause, backoff(failures - 1, FIRST_RETRY_MS, URGENT_PERIOD_MS));
	else if (source->is_urged)
		pause = MIN(pause, URGENT_PERIOD_MS);
	return MAX(pause, MIN(fetcher->retry_after, MAX_RETRY_AFTER) * MS_PER_SECOND);
}

static void rest(struct source *source, unsigned int failures)
{
	int64_t since_ns = now_ns(CLOCK_MONOTONIC);

	pthread_mutex_lock(&lock);
	while (!is_stopping) {
		int64_t until_ns = since_ns + pause_ms(source, failures) * NS_PER_MS;
		struct timespec until = { until_ns / NS_PER_SECOND, until_ns % NS_PER_SECOND };

		if (pthread_cond_clockwait(&changed, &lock, CLOCK_MONOTONIC, &until))
			break;
	}
	source->is_urged = false;
	pthread_mutex_unlock(&lock);
}

static void *keep_fetching(void *context)
{
	struct source *source = context;
	unsigned int failures = 0;

	if (source->fetcher.is_timetable) {
		deliver_saved(source, TIMETABLE_FILE);
		deliver_saved(source, NEXT_TIMETABLE_FILE);
	}
	for (bool is_first = true; !is_stopping; is_first = false) {
		struct delivery delivery = {};

		attempt(source, &delivery);
		if (is_first || delivery.timetable || delivery.feed ||
		    strcmp(delivery.fault.text, source->reported.text) != 0)
			deliver(source, &delivery);
		source->reported = delivery.fault;
		failures = *delivery.fault.text ? failures + 1 : 0;
		rest(source, failures);
	}
	return NULL;
}

void source_start(struct source *source)
{
	source->fd = -1;
	must_have(pthread_create(&source->thread, NULL, keep_fetching, source) ? NULL : source);
}

void source_urge(struct source *source)
{
	pthread_mutex_lock(&lock);
	if (!source->is_urged)
		pthread_cond_broadcast(&changed);
	source->is_urged = true;
	pthread_mutex_unlock(&lock);
}

void source_stop(struct source *source)
{
	pthread_mutex_lock(&lock);
	pthread_cond_broadcast(&changed);
	pthread_mutex_unlock(&lock);
	pthread_join(source->thread, NULL);

	if (source->has_delivery) {
		timetable_free(source->delivery.timetable);
		feed_free(source->delivery.feed);
	}
	if (source->fd >= 0)
		close(source->fd);
	fetcher_reset(&source->fetcher);
}
