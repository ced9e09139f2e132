// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "service/inputs.h"
#include "service/state.h"
#include "system/clock.h"
#include "system/log.h"

#define SAVE_ALERTS_PERIOD	(10 * MINUTE)
/* The daemon does not show a time of day that is up to this long before its own. */
#define PASSED_TIME		(6 * HOUR)

static void add_input(struct inputs *inputs, const char *kind, size_t index, const char *location,
		      int64_t period_ms)
{
	struct input *input = &inputs->all[inputs->count];

	snprintf(input->name, sizeof(input->name), "%s%s%.0d", kind, index ? "-" : "",
		 index ? (int)index + 1 : 0);
	input->source.fetcher = (struct fetcher){
		.config = inputs->config, .location = location, .is_timetable = !inputs->count,
	};
	input->source.period_ms = period_ms;
	inputs->count++;
}

void inputs_init(struct inputs *inputs, const struct config *config)
{
	inputs->config = config;
	add_input(inputs, "timetable", 0, config->timetable, config->timetable_period);
	for (size_t i = 0; i < config->trip_updates.count; i++)
		add_input(inputs, "trip_updates", i, config->trip_updates.items[i].text,
			  config->poll_period);
	for (size_t i = 0; i < config->alerts.count; i++) {
		inputs->all[inputs->count].has_alerts = true;
		add_input(inputs, "alerts", i, config->alerts.items[i].text, config->alerts_period);
	}
}

static const char *file_of_feed(const struct input *input, char name[NAME_MAX])
{
	snprintf(name, NAME_MAX, "%.*s.pb", INPUT_NAME_SIZE, input->name);
	return name;
}

static void restore_feed(struct input *input)
{
	char name[NAME_MAX];
	int fd = openat(state_directory, file_of_feed(input, name), O_RDONLY | O_CLOEXEC);

	if (fd < 0)
		return;
	input->feed = feed_read(fd, &(struct fault){});
	close(fd);
}

static void save_feed(const struct input *input)
{
	uint8_t *bytes = must_have(malloc(envelope__get_packed_size(input->feed->envelope)));
	char name[NAME_MAX];

	state_write(file_of_feed(input, name), bytes, envelope__pack(input->feed->envelope, bytes),
		    false);
	free(bytes);
}

void inputs_start(struct inputs *inputs)
{
	for (struct input *input = inputs->all; input < inputs->all + inputs->count; input++) {
		if (input != inputs->all)
			restore_feed(input);
		source_start(&input->source);
	}
}

static void renew_predictions(const struct inputs *inputs, struct input *input)
{
	predictions_clear(&input->predictions);
	if (inputs->timetable && input->feed && !input->has_alerts)
		predict(inputs->timetable, input->feed, &input->predictions);
}

/* Returns how many of the configured stops it has, and tells of the first that it lacks. */
static size_t count_stops(const struct inputs *inputs, const struct timetable *timetable,
			  struct fault *missing)
{
	const struct pool *ids = &inputs->config->stop_ids;
	size_t found = 0;

	*missing->text = '\0';
	for (uint32_t i = 0; i < ids->count; i++) {
		if (pool_find_text(&timetable->stops, pool_key(ids, i)) != NONE)
			found++;
		else if (!*missing->text)
			find_stop(timetable, pool_key(ids, i), missing);
	}
	if (ids->count - found > 1)
		fail(missing, "%s (%zu stops are missing)", missing->text, ids->count - found);
	return found;
}

static void use_timetable(struct inputs *inputs, struct timetable *timetable, int64_t now)
{
	char date[DATE_TEXT_SIZE];
	struct fault zone;

	timetable_free(inputs->timetable);
	inputs->timetable = timetable;
	inputs->loaded_at = now;
	inputs->generation++;
	count_stops(inputs, timetable, &inputs->missing_stop);
	for (size_t i = 1; i < inputs->count; i++)
		renew_predictions(inputs, &inputs->all[i]);
	inputs->notices.valid_until = 0;

	log_at(LEVEL_NOTICE, "using a timetable of %u stop times, valid until %s",
	       timetable->stop_times, format_day(timetable->last_day, date));
	if (zone_lead(timetable, now, &zone))
		log_at(LEVEL_WARNING, "%s", zone.text);
	if (*timetable->warning.text)
		log_at(LEVEL_WARNING, "timetable: %s", timetable->warning.text);
}

/* Operators publish a timetable days before it begins. An unset clock is early too. */
static bool must_wait(const struct timetable *next, const struct timetable *present, int64_t now)
{
	int32_t today = local_day(next->zone, now);

	return present && today < next->first_day && today <= present->last_day &&
	       present->first_day < next->first_day;
}

/* They also publish the wrong file at times. */
static void review_upcoming(struct inputs *inputs, int64_t now)
{
	struct timetable *next = inputs->upcoming;
	struct fault fault, unused;
	bool has_good_one = inputs->timetable &&
			    timetable_is_current(inputs->timetable, now, &unused);

	if (must_wait(next, inputs->timetable, now))
		return;
	inputs->upcoming = NULL;
	if (has_good_one && (!timetable_is_current(next, now, &fault) ||
			     (!count_stops(inputs, next, &fault) &&
			      count_stops(inputs, inputs->timetable, &unused)))) {
		inputs->refusal = fault;
		timetable_free(next);
		unlinkat(state_directory, NEXT_TIMETABLE_FILE, 0);
		return;
	}
	renameat(state_directory, NEXT_TIMETABLE_FILE, state_directory, TIMETABLE_FILE);
	use_timetable(inputs, next, now);
}

static void take_timetable(struct inputs *inputs, const struct delivery *delivery, int64_t now)
{
	if (!strcmp(delivery->file, TIMETABLE_FILE)) {
		use_timetable(inputs, delivery->timetable, now);
		return;
	}
	timetable_free(inputs->upcoming);
	inputs->upcoming = delivery->timetable;
	*inputs->refusal.text = '\0';
}

static bool is_fresh(const struct inputs *inputs, const struct input *input,
		     const struct feed *feed, int64_t now, struct fault *fault)
{
	const struct config *config = inputs->config;
	int64_t max_age_ms = input->has_alerts ? config->alerts_max_age : config->max_age;

	return feed && feed_is_live(feed, now, max_age_ms / MS_PER_SECOND, fault);
}

static void take_feed(struct inputs *inputs, struct input *input, struct feed *feed, int64_t now)
{
	struct fault unused;

	/* Of the servers behind one address, some may lag. */
	if (is_fresh(inputs, input, input->feed, now, &unused) &&
	    is_fresh(inputs, input, feed, now, &unused) && feed->date < input->feed->date) {
		feed_free(feed);
		return;
	}
	feed_free(input->feed);
	input->feed = feed;
	renew_predictions(inputs, input);
	if (input->has_alerts)
		inputs->notices.valid_until = 0;
	/* Trip updates are soon stale, and too large to save but at the end. */
	if (input->has_alerts && llabs(now - input->saved_at) >= SAVE_ALERTS_PERIOD) {
		save_feed(input);
		input->saved_at = now;
	}
	log_at(LEVEL_DEBUG, "%s: %u trip updates, %u of them not in the timetable, and %u alerts",
	       input->name, feed->trip_updates, input->predictions.unmatched, feed->alerts);
}

static void take_delivery(struct inputs *inputs, struct input *input, int64_t now)
{
	struct delivery delivery;

	if (!source_take(&input->source, &delivery))
		return;
	if (delivery.timetable)
		take_timetable(inputs, &delivery, now);
	if (delivery.feed)
		take_feed(inputs, input, delivery.feed, now);
	input->failure = delivery.fault;
	input->was_tried |= !delivery.is_saved;
}

static void add_problem(struct fault *problem, const char *text)
{
	if (*text)
		fail(problem, "%s%s%s", problem->text, *problem->text ? "; also, " : "", text);
}

static void set_problem(struct input *input, const struct fault *problem)
{
	if (!strcmp(problem->text, input->problem.text))
		return;
	input->problem = *problem;
	log_limited(*problem->text ? LEVEL_WARNING : LEVEL_NOTICE, "%s: %s", input->name,
		    *problem->text ? problem->text : "it is good again");
}

static bool loses_times_of_day(const struct inputs *inputs, int64_t now, struct fault *fault)
{
	int64_t lead = (zone_lead(inputs->timetable, now, fault) + DAY) % DAY;

	return lead && lead < PASSED_TIME + inputs->config->horizon / MS_PER_SECOND;
}

static void judge_timetable(struct inputs *inputs, int64_t now)
{
	struct input *input = inputs->all;
	struct fault problem = *input->failure.text ? input->failure : inputs->refusal, age, zone;

	if (*problem.text && inputs->timetable)
		fail(&problem, "%s; the last good timetable stays in use", problem.text);
	if (inputs->timetable && !timetable_is_current(inputs->timetable, now, &age)) {
		add_problem(&problem, age.text);
		source_urge(&input->source);
	}
	if (inputs->timetable && loses_times_of_day(inputs, now, &zone))
		add_problem(&problem, zone.text);
	add_problem(&problem, inputs->missing_stop.text);
	set_problem(input, &problem);
}

static void judge_feed(struct inputs *inputs, struct input *input, int64_t now)
{
	struct fault problem = input->failure, other = {};
	bool is_live = is_fresh(inputs, input, input->feed, now, &other);

	if (input->has_alerts && is_live != input->is_live)
		inputs->notices.valid_until = 0;
	input->is_live = is_live;
	if (is_live &&
	    !predictions_match(&input->predictions, inputs->config->max_unmatched, &other))
		source_urge(&inputs->all->source);
	else if (is_live && !input->has_alerts)
		feed_has_trip_updates(input->feed, &other);
	if (input->predictions.departures.is_cut_short)
		fail(&other, "it has over %d departures from the panels' stops", MAX_DEPARTURES);
	if (input->was_tried)
		add_problem(&problem, other.text);
	set_problem(input, &problem);
}

static void renew_notices(struct inputs *inputs, int64_t now)
{
	const struct alert_query query = {
		inputs->timetable, inputs->config->language, inputs->config->ignored_effects, now
	};

	notices_clear(&inputs->notices);
	for (struct input *input = inputs->all; input < inputs->all + inputs->count; input++)
		if (input->has_alerts && input->is_live && inputs->timetable)
			notices_add(&inputs->notices, input->feed, &query);
}

void inputs_review(struct inputs *inputs, int64_t now)
{
	for (size_t i = 0; i < inputs->count; i++)
		take_delivery(inputs, &inputs->all[i], now);
	if (inputs->upcoming)
		review_upcoming(inputs, now);

	judge_timetable(inputs, now);
	for (size_t i = 1; i < inputs->count; i++)
		judge_feed(inputs, &inputs->all[i], now);
	if (now >= inputs->notices.valid_until)
		renew_notices(inputs, now);
}

struct departures inputs_board(const struct inputs *inputs, int64_t now)
{
	const struct predictions *feeds[MAX_FEEDS + 1] = {}, **end = feeds;
	struct board_query query = {
		.timetable = inputs->timetable, .feeds = feeds, .history = &history, .now = now,
		.until = now + inputs->config->horizon / MS_PER_SECOND,
	};

	for (const struct input *input = inputs->all + 1; input < inputs->all + inputs->count;
	     input++) {
		if (!input->has_alerts && input->is_live)
			*end++ = &input->predictions;
		query.is_feed_missing |= !input->has_alerts && !input->is_live;
	}
	return inputs->timetable ? board_make(&query) : (struct departures){};
}

static json_t *describe(const struct inputs *inputs, const struct input *input)
{
	const struct feed *feed = input->feed;
	char date[DATE_TEXT_SIZE];

	if (input == inputs->all && inputs->timetable)
		return json_sprintf("valid until %s",
				    format_day(inputs->timetable->last_day, date));
	if (!feed)
		return json_string(input->was_tried ? "missing" : "loading");
	if (!input->is_live)
		return json_string("not live");
	return input->has_alerts ? json_sprintf("live, %u alerts", feed->alerts) :
				   json_sprintf("live, %u trips", feed->trip_updates);
}

json_t *inputs_status(const struct inputs *inputs)
{
	json_t *items = json_array();

	for (const struct input *input = inputs->all; input < inputs->all + inputs->count;
	     input++) {
		int64_t updated = input == inputs->all ? inputs->loaded_at :
				  input->feed ? input->feed->date : 0;

		json_array_append_new(items,
				      json_pack("{s:s, s:o, s:o*, s:o*}", "item", input->name,
						"state", describe(inputs, input), "updated",
						updated ? json_time(updated * MS_PER_SECOND) : NULL,
						"problem",
						*input->problem.text ?
							json_text(input->problem.text) :
							NULL));
	}
	return items;
}

void inputs_stop(struct inputs *inputs)
{
	for (struct input *input = inputs->all; input < inputs->all + inputs->count; input++) {
		if (input->feed)
			save_feed(input);
		source_stop(&input->source);
		predictions_clear(&input->predictions);
		feed_free(input->feed);
	}
	notices_clear(&inputs->notices);
	timetable_free(inputs->timetable);
	timetable_free(inputs->upcoming);
}
