// SPDX-License-Identifier: GPL-2.0-only
/* Finds the faults that show in a detector's reports, or in their absence. */
#include <string.h>

#include "eco/eco.h"

#define FULL_PERCENT	99
/* A unit's reports for one interval, or its backlog, come closer together than this. */
#define BURST_MS	MS_PER_SECOND

/* How much reported time must fit a rule to make a fault, or 0 if the rule is off. */
static int64_t threshold_of(const struct eco_settings *settings, enum eco_fault rule)
{
	switch (rule) {
	case FAULT_LOCKED_ON:
		return settings->locked_on;
	case FAULT_NO_HITS:
		return settings->no_hits;
	case FAULT_NO_CHANGE:
		return settings->no_change;
	default:
		return rule == FAULT_BAD_OCCUPANCY || settings->chatter;
	}
}

static bool fits(const struct eco_settings *settings, const struct eco_detector *detector,
		 enum eco_fault rule, const struct eco_sample *sample)
{
	int64_t lasted_ms = sample->end_ms - sample->start_ms;
	bool is_full = sample->occupied_ms >= eco_min(lasted_ms * FULL_PERCENT / 100,
						      (int64_t)UINT16_MAX * MS_PER_CS);

	if (!threshold_of(settings, rule))
		return false;
	switch (rule) {
	case FAULT_BAD_OCCUPANCY:
		return sample->occupied_ms > lasted_ms + settings->occupancy_margin;
	case FAULT_CHATTER:
		return sample->count * 3600 >= settings->chatter * sample->length;
	case FAULT_LOCKED_ON:
		return is_full;
	case FAULT_NO_HITS:
		return !sample->count && !is_full;
	default:
		return sample->occupied_ms && !is_full &&
		       sample->occupied_ms == detector->occupied_ms;
	}
}

static bool step_back(const struct eco_unit *unit, unsigned int number, struct eco_sample *sample)
{
	sample->end_ms = sample->start_ms;
	sample->start_ms -= sample->length * MS_PER_SECOND;
	return eco_find_interval(unit, number, sample);
}

/* Reading them back once after a restart saves writing them with every report. */
static void restore_streaks(struct eco_unit *unit, unsigned int number)
{
	const struct eco_settings *settings = &unit->group->settings;
	struct eco_detector *detector = unit->parts[number];
	struct eco_sample latest = {
		.start_ms = detector->reported_ms, .length = detector->length,
	};

	detector->has_streaks = true;
	if (!latest.length || !step_back(unit, number, &latest))
		return;
	detector->occupied_ms = latest.occupied_ms;

	for (enum eco_fault rule = FIRST_RULE; rule < FIRST_RULE + RULES; rule++) {
		struct eco_streak *streak = &detector->streaks[rule - FIRST_RULE];
		struct eco_sample sample = latest;

		while (!eco_has_fault(detector, rule) && fits(settings, detector, rule, &sample)) {
			streak->since_ms = sample.start_ms;
			streak->lasted_ms = latest.end_ms - sample.start_ms;
			if (streak->lasted_ms >= threshold_of(settings, rule) ||
			    !step_back(unit, number, &sample))
				break;
		}
	}
}

/* A report may come after later ones, and then says nothing of the present. */
static void apply_rule(struct eco_unit *unit, unsigned int number, enum eco_fault rule,
		       const struct eco_sample *sample, bool is_latest)
{
	const struct eco_settings *settings = &unit->group->settings;
	struct eco_detector *detector = unit->parts[number];
	struct eco_streak *streak = &detector->streaks[rule - FIRST_RULE];
	bool counts = is_latest || (streak->lasted_ms && sample->start_ms >= streak->since_ms);
	int64_t lasted_ms = sample->end_ms - sample->start_ms;

	if (counts && !fits(settings, detector, rule, sample))
		streak->lasted_ms = 0;
	if (is_latest && !fits(settings, detector, rule, sample))
		eco_fault_set(unit, number, rule, false, sample->start_ms);
	/* A new occupancy ends one streak without change, and begins the next. */
	if (is_latest && rule == FAULT_NO_CHANGE)
		detector->occupied_ms = sample->occupied_ms;
	if (!fits(settings, detector, rule, sample))
		return;

	if (!counts) {
		if (lasted_ms >= threshold_of(settings, rule))
			eco_mark(unit, number, rule, sample->start_ms, sample->end_ms);
		return;
	}
	if (!streak->lasted_ms)
		streak->since_ms = sample->start_ms;
	streak->lasted_ms += lasted_ms;
	if (streak->lasted_ms >= threshold_of(settings, rule))
		eco_fault_set(unit, number, rule, true, streak->since_ms);
}

/* A detector is judged by its unit's reports, so that a silent unit is one fault and not 17. */
static void judge_silence(struct eco_unit *unit, unsigned int number, bool may_begin)
{
	const struct eco_settings *settings = &unit->group->settings;
	const struct eco_detector *detector = unit->parts[number];
	int64_t now = number ? unit->parts[0]->reported_ms : wall_ms();
	int64_t since = detector->reported_ms ?:
			number ? unit->first_report_ms : unit->watched_ms;
	int64_t due = since + detector->length * MS_PER_SECOND + settings->report_timeout;

	if (!number && eco_dialer_polls(unit->dialer))
		due += settings->poll_period;
	if (!settings->report_timeout || (detector->reported_ms && now <= due))
		eco_fault_set(unit, number, FAULT_NO_REPORTS, false, wall_ms());
	else if (may_begin && since && now > due && !eco_has_fault(detector, MARK_FORGOTTEN))
		eco_fault_set(unit, number, FAULT_NO_REPORTS, true, since);
}

static void note_latest(struct eco_unit *unit, unsigned int number, const struct eco_sample *sample)
{
	struct eco_detector *detector = unit->parts[number];

	if (sample->end_ms <= detector->reported_ms)
		return;
	detector->reported_ms = sample->end_ms;
	detector->length = sample->length;
	judge_silence(unit, number, false);
}

void eco_diagnose(struct eco_unit *unit, unsigned int number, const struct eco_sample *sample)
{
	struct eco_detector *detector = eco_detector_get(unit, number);
	bool is_latest = sample->end_ms > detector->reported_ms;
	bool may_be_test = is_latest && sample->start_ms < detector->test_until_ms;
	json_t *flags = may_be_test ? eco_flags(unit->group->name, unit->id, number,
						sample->start_ms, sample->length) : NULL;

	if (!detector->has_streaks)
		restore_streaks(unit, number);
	/* Made-up vehicles say nothing of the sensor. */
	if (!strstr(json_string_value(flags) ?: "", eco_fault_names[MARK_TEST]))
		for (enum eco_fault rule = FIRST_RULE; rule < FIRST_RULE + RULES; rule++)
			apply_rule(unit, number, rule, sample, is_latest);
	json_decref(flags);

	if (!unit->first_report_ms)
		unit->first_report_ms = sample->end_ms;
	note_latest(unit, 0, sample);
	note_latest(unit, number, sample);
	eco_fault_set(unit, number, MARK_FORGOTTEN, false, wall_ms());
	eco_faults_await_commit(unit);
}

static void watch_unit(struct eco_unit *unit)
{
	bool is_in_burst = unit->peer && loop_ms() < unit->peer->used + BURST_MS;

	if (loop_ms() >= unit->conflict_seen + unit->group->settings.conflict_hold) {
		eco_fault_set(unit, 0, FAULT_DUPLICATE, false, wall_ms());
		eco_fault_set(unit, 0, FAULT_SHARED_LINK, false, wall_ms());
	}
	if (!unit->has_connected)
		return;
	judge_silence(unit, 0, !is_in_burst);
	for (int number = 1; number <= URBUS_ECO_MAX_DETECTOR; number++)
		if (unit->parts[number])
			judge_silence(unit, number, !is_in_burst);
}

void eco_watch(uv_timer_t *timer)
{
	const struct eco_group *group = (struct eco_group *)timer;

	for (struct eco_unit *unit = eco_unit_first(group); unit; unit = eco_unit_next(unit))
		watch_unit(unit);
}
