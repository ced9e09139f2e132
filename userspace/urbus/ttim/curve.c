// SPDX-License-Identifier: GPL-2.0-only
/* urbus ttim NODE ID curve: the download. */
#include <errno.h>
#include <string.h>

#include "actions.h"
#include "curve.h"
#include "progress.h"

static bool is_wanted(const char *date)
{
	return (!ttim_given.from || strcmp(date, ttim_given.from) >= 0) &&
	       (!ttim_given.to || strcmp(date, ttim_given.to) <= 0);
}

static enum ttim_outcome fetch_record(struct curve *curve, struct curve_day *day,
				      unsigned int input)
{
	char what[32], date[TTIM_DATE_SIZE] = "";
	struct urbus_record result;
	struct urbus_frame frame;
	enum ttim_outcome outcome;
	int error;

	snprintf(what, sizeof(what), "input %u, day %u", input, day->slot + 1);
	if (urbus_ttim_build_day(&frame, &ttim.link, input, day->slot))
		return TTIM_LOST;
	outcome = ttim_exchange(what, &frame, &result);
	if (outcome != TTIM_READ)
		return outcome;

	error = urbus_ttim_decode_day(&ttim.link, &result, curve->modes >> input & 1,
				      &day->inputs[input]);
	if (error == -ENODATA)
		return TTIM_READ;
	if (!error)
		ttim_format_date(&day->inputs[input].date, date);
	if (error || (*day->date && strcmp(date, day->date) != 0)) {
		progress_clear();
		report("TTIM %u, %s: left out, because its date %s", ttim.link.id, what,
		       error ? "is impossible; if all are, try --binary-dates" :
			       "differs from that of the other inputs");
		return TTIM_SKIPPED;
	}

	memcpy(day->date, date, sizeof(date));
	memcpy(curve->dates[day->slot], date, sizeof(date));
	day->has[input] = true;
	return TTIM_READ;
}

/* Returns whether the device still answers. A day outside the dates costs one read. */
static bool fetch_day(struct curve *curve, unsigned int slot)
{
	struct curve_day *day = &curve->days[curve->count];
	enum ttim_outcome outcome = TTIM_READ;

	*day = (struct curve_day){ .slot = slot };
	for (unsigned int i = 0; i < URBUS_TTIM_INPUTS && outcome != TTIM_LOST; i++) {
		if (!curve->chosen[i])
			continue;
		outcome = fetch_record(curve, day, i);
		curve->flawed |= outcome != TTIM_READ;
		if (*day->date && !is_wanted(day->date))
			return true;
	}
	curve->count += *day->date != '\0';
	return outcome != TTIM_LOST;
}

static bool read_clock(struct curve *curve, struct urbus_ttim_time *time)
{
	struct urbus_ttim_value clock = {};
	enum ttim_outcome outcome = ttim_try_read(URBUS_TTIM_CLOCK, &clock);

	*time = clock.time;
	curve->flawed |= outcome != TTIM_READ;
	return outcome != TTIM_LOST;
}

/*
 * The manual does not say whether the count of days includes today. If it does not, the next slot
 * may hold today or, where the newest comes first, the oldest day. Else it is blank or stale.
 */
static bool has_uncounted_day(const struct curve *curve, unsigned int count)
{
	char today[TTIM_DATE_SIZE], date[TTIM_DATE_SIZE];
	struct urbus_record result;
	struct urbus_frame frame;
	struct urbus_ttim_day day;

	ttim_format_date(&curve->began, today);
	if ((count > 1 && !strcmp(curve->dates[count - 1], today)) ||
	    urbus_ttim_build_day(&frame, &ttim.link, 0, count) || !master_try(&frame, &result) ||
	    urbus_ttim_decode_day(&ttim.link, &result, true, &day))
		return false;

	ttim_format_date(&day.date, date);
	if (count && !strcmp(curve->dates[0], today))
		return strcmp(date, curve->dates[count - 1]) < 0;
	return !strcmp(date, today);
}

static bool fetch_days(struct curve *curve)
{
	struct urbus_ttim_value slots = { .number = ttim_given.slots };
	bool answers = read_clock(curve, &curve->began) &&
		       (slots.number || ttim_read(URBUS_TTIM_RECORDED_DAYS, &slots));

	if (!answers)
		return false;
	curve->count = 0;
	memset(curve->dates, 0, sizeof(curve->dates));
	for (unsigned int slot = 0; answers && slot < slots.number; slot++) {
		progress(slot, slots.number, "reading days");
		answers = fetch_day(curve, slot);
	}
	if (answers && !ttim_given.slots && has_uncounted_day(curve, slots.number))
		answers = fetch_day(curve, slots.number);
	progress_clear();
	return answers;
}

static bool fetch_curve(struct curve *curve)
{
	struct urbus_ttim_time ended;

	if (!fetch_days(curve))
		return false;
	if (!curve->began.year)
		return true;
	if (!read_clock(curve, &ended))
		return false;
	if (ended.day == curve->began.day)
		return true;

	report("the device's date changed, which may have moved its days; reading them again");
	curve->flawed = false;
	return fetch_days(curve);
}

static bool check_date(const char *option, const char *date)
{
	char midnight[URBUS_TTIM_TEXT_SIZE];
	struct urbus_ttim_value value;

	if (!date)
		return true;
	snprintf(midnight, sizeof(midnight), "%.11sT00:00", date);
	if (!urbus_ttim_parse(URBUS_TTIM_CLOCK, midnight, &value))
		return true;
	usage_error(&ttim_subcommand, "%s takes a date as YYYY-MM-DD, not '%s'", option, date);
	return false;
}

static const char *unit_name(unsigned int bit)
{
	return bit <= 1 ? ttim_unit(bit, 0) : NULL;
}

int ttim_curve(const struct invocation *call)
{
	const char *inputs = ttim_given.inputs ? ttim_given.inputs : "0-7";
	struct urbus_ttim_value modes = {};
	static struct curve curve;
	unsigned int bit = 0;
	bool whole;

	(void)call;
	if (!take_list(&ttim_subcommand, "an input", inputs, 0, URBUS_TTIM_INPUTS - 1,
		       curve.chosen) ||
	    !check_date("--from", ttim_given.from) || !check_date("--to", ttim_given.to) ||
	    (ttim_given.unit &&
	     !take_name(&ttim_subcommand, "--unit", ttim_given.unit, unit_name, &bit)))
		return EXIT_USAGE;
	if (ttim_given.from && !is_wanted(ttim_given.from))
		return usage_error(&ttim_subcommand, "--from is later than --to");
	if (!ttim_connect() || (!ttim_given.unit && !ttim_read(URBUS_TTIM_MODES, &modes)))
		return EXIT_FAILURE;

	curve.modes = bit ? UINT8_MAX : modes.number;
	whole = fetch_curve(&curve);
	if (whole || curve.count)
		print_curve(&curve);
	if (!whole)
		report("the curve is incomplete: %zu days were printed", curve.count);
	else if (!curve.count && !curve.flawed)
		report("the recorder holds no day%s",
		       ttim_given.from || ttim_given.to ? " within those dates" : "");
	return whole && !curve.flawed ? EXIT_SUCCESS : EXIT_FAILURE;
}
