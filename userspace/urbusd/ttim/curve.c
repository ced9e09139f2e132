// SPDX-License-Identifier: GPL-2.0-only
/*
 * Collects the load curve. Each input has a mark, which moves in the same commit as
 * the quarters before it and outlasts them in the store. What to read next follows
 * from the marks and the index alone, so the work can be broken off anywhere.
 */
#include <errno.h>
#include <string.h>
#include <sys/param.h>

#include "ttim/ttim.h"

/* In the index. */
enum { DATE_UNREAD, DATE_BLANK = -1, DATE_IMPOSSIBLE = -2 };

/* Older quarters are told as one event for their day. */
#define TOLD_SECONDS		(4 * QUARTER)
/* Read in the wrong way, well over one date in this many is impossible. */
#define IMPOSSIBLE_ONE_IN	5

void curve_forget_days(struct ttim *ttim)
{
	struct day_index *index = &ttim->curve.index;

	*index = (struct day_index){ .today = index->today, .count = index->count };
}

void curve_take_count(struct ttim *ttim, unsigned int count)
{
	struct day_index *index = &ttim->curve.index;
	int64_t today = round_down(ttim->clock.device_time, DAY);

	if (index->today != today || index->count != count)
		*index = (struct day_index){ .today = today, .count = count };
	index->unconfirmed = false;
	/* Today's record may appear there with any quarter. */
	if (index->uncounted == DATE_BLANK && index->dates[0] != today &&
	    index->uncounted_at != curve_horizon(ttim))
		index->uncounted = DATE_UNREAD;
}

void curve_skip(const struct ttim *ttim, struct input *input, int64_t time)
{
	int64_t end = round_down(time, QUARTER) + QUARTER;

	input->stored.collected_to = MAX(input->stored.collected_to, end);
	input_save(ttim, input);
}

/* Before a leap, the days from before the device's clock fell back have their last chance. */
int64_t curve_present(const struct ttim *ttim)
{
	if (clock_will_leap(ttim))
		return ttim->clock.now;
	return ttim->clock.now + MIN(ttim->clock.drift, 0);
}

int64_t curve_horizon(const struct ttim *ttim)
{
	return round_down(curve_present(ttim) - RECORDING_SECONDS, QUARTER);
}

static unsigned int slot_by_age(const struct curve *curve, unsigned int age)
{
	return curve->newest_first ? age : curve->index.count - 1 - age;
}

/* A change of the clock can put a date there twice. The newer's slot, or -1 if not known. */
static int slot_of(const struct curve *curve, int64_t date)
{
	if (date > 0 && date == curve->index.uncounted)
		return (int)curve->index.count;

	for (unsigned int age = 0; age < curve->index.count; age++) {
		unsigned int slot = slot_by_age(curve, age);

		if (curve->index.dates[slot] == DATE_UNREAD)
			break;
		if (curve->index.dates[slot] == date)
			return (int)slot;
	}
	return -1;
}

static bool has_all_dates(const struct curve *curve, int64_t first, int64_t last)
{
	while (first <= last && slot_of(curve, first) >= 0)
		first += DAY;
	return first > last;
}

/*
 * The manual does not say whether the count includes today. If it does not, the next slot may
 * hold today or, where the newest comes first, the oldest day.
 */
static bool lacks_uncounted(const struct day_index *index)
{
	return index->count < URBUS_TTIM_DAYS && index->uncounted == DATE_UNREAD &&
	       (index->count < 2 || index->dates[index->count - 1] != index->today);
}

/* The two ends show the order of days. Then from the newest on, until no date is missing. */
static int slot_to_look_at(struct curve *curve, int64_t first, int64_t last)
{
	const struct day_index *index = &curve->index;
	unsigned int age = 0;

	if (index->count && index->dates[index->count - 1] == DATE_UNREAD)
		return (int)index->count - 1;
	if (index->count && index->dates[0] == DATE_UNREAD)
		return 0;
	if (has_all_dates(curve, first, last) && slot_of(curve, index->today) >= 0)
		return -1;
	if (lacks_uncounted(index))
		return (int)index->count;
	if (index->known == index->count)
		return -1;

	while (index->dates[slot_by_age(curve, age)] != DATE_UNREAD)
		age++;
	return (int)slot_by_age(curve, age);
}

/* Anything else there is left over from before an erasure. */
static void note_uncounted(struct ttim *ttim, int64_t date)
{
	struct day_index *index = &ttim->curve.index;
	bool is_oldest = index->dates[0] == index->today && date > 0 &&
			 date < index->dates[index->count - 1];

	index->uncounted = is_oldest || (date == index->today && date != index->dates[0]) ?
			   date : DATE_BLANK;
	index->uncounted_at = curve_horizon(ttim);
}

static void note_date(struct curve *curve, int64_t date)
{
	struct day_index *index = &curve->index;
	int64_t first, last;

	index->dates[curve->slot] = date;
	index->known++;
	index->unconfirmed = true;

	first = index->dates[0];
	last = index->dates[index->count - 1];
	for (int64_t recent = index->today - DAY; recent <= index->today; recent += DAY)
		if (first && last && first != last && (first == recent || last == recent))
			curve->newest_first = first == recent;
}

/* Returns whether the dates can be believed. */
static bool judge_index(struct ttim *ttim)
{
	struct curve *curve = &ttim->curve;
	/* Some may show a day only when it has ended. */
	bool is_recording = slot_of(curve, curve->index.today) >= 0 ||
			    slot_of(curve, curve->index.today - DAY) >= 0;
	unsigned int impossible = 0;

	for (unsigned int slot = 0; slot < curve->index.count; slot++)
		impossible += curve->index.dates[slot] == DATE_IMPOSSIBLE;

	*curve->problem = '\0';
	if ((impossible && !is_recording) ||
	    (impossible > 1 && impossible * IMPOSSIBLE_ONE_IN > curve->index.known)) {
		snprintf(curve->problem, sizeof(curve->problem),
			 "its records have impossible dates; try 'binary_dates = %s'",
			 ttim->settings.binary_dates ? "no" : "yes");
		return false;
	}
	if (is_recording || ttim->clock.device_time - curve->index.today <= QUARTER)
		return true;
	/* No advice to start it: that may erase what it holds. */
	snprintf(curve->problem, sizeof(curve->problem), "%s", curve->index.count ?
		 "it has no record of today or yesterday; check its clock and its recorder" :
		 "it holds no day yet; if it has none tomorrow, its recorder is not running");
	return true;
}

static struct input *furthest_behind(struct ttim *ttim, int64_t horizon)
{
	struct input *found = NULL;

	for_each_input(input, ttim) {
		if (input->stored.collected_to < (found ? found->stored.collected_to : horizon))
			found = input;
	}
	return found;
}

/* 0 if there is none. */
static int64_t earliest_date(const struct day_index *index, int64_t first, int64_t last)
{
	int64_t found = 0;

	for (unsigned int slot = 0; slot <= index->count; slot++) {
		int64_t date = slot < index->count ? index->dates[slot] : index->uncounted;

		if (date > 0 && date >= first && date <= last && (!found || date < found))
			found = date;
	}
	return found;
}

enum curve_need curve_plan(struct ttim *ttim)
{
	int64_t horizon = curve_horizon(ttim);
	int64_t last = round_down(device_time_at(ttim, horizon - 1), DAY);
	struct curve *curve = &ttim->curve;
	struct input *input;

	while (ttim->settings.curve && !clock_awaits_zone(ttim) &&
	       (input = furthest_behind(ttim, horizon))) {
		int64_t first = round_down(device_time_at(ttim, input->stored.collected_to), DAY);
		int slot = slot_to_look_at(curve, first, last);

		curve->is_behind = true;
		curve->input = input - ttim->inputs;
		curve->collected_before = input->stored.collected_to;
		curve->date = 0;
		if (slot >= 0) {
			curve->slot = slot;
			return CURVE_READ;
		}
		if (curve->index.unconfirmed)
			return CURVE_CONFIRM;
		if (!judge_index(ttim))
			return CURVE_STUCK;

		curve->date = earliest_date(&curve->index, first, last);
		if (curve->date) {
			curve->slot = slot_of(curve, curve->date);
			return CURVE_READ;
		}
		/* Only a later record proves that a day is missing for good. */
		if (slot_of(curve, curve->index.today) < 0)
			break;
		curve_skip(ttim, input, horizon - 1);
	}
	curve->is_behind = false;
	return CURVE_DONE;
}

static void store_quarter(const struct ttim *ttim, const struct input *input, int64_t start,
			  int count, bool tell)
{
	json_t *value = count >= 0 ? input_value(input, count) : NULL;
	const struct point *point = input->point;
	int64_t doubt = clock_doubt(ttim);

	store_write("INSERT INTO meter_curve VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
		    start * MS_PER_SECOND, wall_ms(), ttim->meter.name, point->name, value,
		    point->unit, sql_integer_or_null(count >= 0, count),
		    sql_integer_or_null(doubt, doubt));
	if (tell)
		meter_event(&ttim->meter, point, "meter.quarter",
			    json_pack("{s:o, s:O?, s:s, s:o?}", "start",
				      json_time(start * MS_PER_SECOND), "value", value, "unit",
				      point->unit, "clock_error",
				      doubt ? json_integer(doubt) : NULL));
	json_decref(value);
}

static void store_day(const struct ttim *ttim, struct input *input,
		      const struct urbus_ttim_day *day)
{
	int64_t horizon = curve_horizon(ttim), date = ttim->curve.date, from = 0, to = 0;

	for (int64_t i = 0; i < URBUS_TTIM_QUARTERS; i++) {
		int64_t device_time = date + i * QUARTER;
		int64_t start = quarter_start(ttim, device_time, horizon);
		bool tell = start >= horizon - TOLD_SECONDS;

		if (date == ttim->curve.index.today &&
		    device_time + QUARTER + RECORDING_SECONDS > ttim->clock.device_time)
			break;
		if (start < input->stored.collected_to)
			continue;

		store_quarter(ttim, input, start, day->quarters[i], tell);
		if (!tell) {
			from = from ?: start;
			to = start + QUARTER;
		}
	}
	if (to)
		meter_event(&ttim->meter, input->point, "meter.backfill",
			    json_pack("{s:o, s:o}", "from", json_time(from * MS_PER_SECOND), "to",
				      json_time(to * MS_PER_SECOND)));
}

/* By steps, since a change of season can leave a day without a midnight. */
static void finish_day(const struct ttim *ttim, struct input *input)
{
	int64_t horizon = curve_horizon(ttim), date = ttim->curve.date;
	int64_t end = MAX(input->stored.collected_to, date - DAY);

	while (end < horizon && device_time_at(ttim, end) < date + DAY)
		end += QUARTER;
	curve_skip(ttim, input, end - 1);
}

bool curve_take_record(struct ttim *ttim, const struct urbus_record *result)
{
	struct curve *curve = &ttim->curve;
	struct input *input = &ttim->inputs[curve->input];
	struct urbus_ttim_day day;
	char cause[PROBLEM_SIZE];
	int error = urbus_ttim_decode_day(&ttim->link, result, input->stored.mode, &day);
	int64_t date = error == -ENODATA ? DATE_BLANK : DATE_IMPOSSIBLE;

	if (!error)
		date = ttim_clock_seconds(&day.date) ?: DATE_IMPOSSIBLE;
	/* A slot that does not exist may be refused in any way. */
	if (!curve->date && curve->slot == curve->index.count) {
		note_uncounted(ttim, date);
		return true;
	}
	if (error && error != -ENODATA && error != -ERANGE) {
		snprintf(curve->problem, sizeof(curve->problem), "day %u of its curve: %.100s",
			 curve->slot + 1, explain_failure(result, cause));
		return false;
	}

	if (!curve->date) {
		note_date(curve, date);
	} else if (date == curve->date) {
		store_day(ttim, input, &day);
		finish_day(ttim, input);
	} else if (curve->missed_date == curve->date && curve->missed_input == curve->input) {
		/* It is not that the days have moved: this input lacks the record. */
		finish_day(ttim, input);
	} else {
		curve->missed_date = curve->date;
		curve->missed_input = curve->input;
		curve_forget_days(ttim);
	}
	return true;
}

void curve_committed(struct ttim *ttim, bool durable)
{
	if (!durable)
		ttim->inputs[ttim->curve.input].stored.collected_to = ttim->curve.collected_before;
}
