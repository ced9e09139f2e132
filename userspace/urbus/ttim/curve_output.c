// SPDX-License-Identifier: GPL-2.0-only
/* A load curve as CSV or JSON. */
#include <stdlib.h>
#include <string.h>

#include "curve.h"
#include "system/log.h"

#define QUARTER_MINUTES	(URBUS_TTIM_QUARTER_SECONDS / 60)

static int by_date(const void *left, const void *right)
{
	const struct curve_day *one = left, *other = right;
	int order = strcmp(one->date, other->date);

	return order ? order : (int)one->slot - (int)other->slot;
}

/* The rest of today's record may hold anything, such as zeros or an older day. */
static unsigned int ended_quarters(const struct curve *curve, const struct curve_day *day)
{
	char today[TTIM_DATE_SIZE];

	ttim_format_date(&curve->began, today);
	if (strcmp(day->date, today) != 0)
		return URBUS_TTIM_QUARTERS;
	return (curve->began.hour * 60 + curve->began.minute) / QUARTER_MINUTES;
}

static void print_rows(const struct curve *curve, const struct curve_day *day)
{
	unsigned int ended = ended_quarters(curve, day);

	for (unsigned int quarter = 0; quarter < ended; quarter++) {
		unsigned int minutes = quarter * QUARTER_MINUTES;

		printf("%sT%02u:%02u", day->date, minutes / 60, minutes % 60);
		for (unsigned int i = 0; i < URBUS_TTIM_INPUTS; i++) {
			if (curve->chosen[i])
				putchar(',');
			if (day->has[i] && day->inputs[i].quarters[quarter] >= 0)
				printf("%d", day->inputs[i].quarters[quarter]);
		}
		putchar('\n');
	}
}

static void print_object(const struct curve *curve, const struct curve_day *day, unsigned int input)
{
	const struct urbus_ttim_day *record = &day->inputs[input];
	unsigned int ended = ended_quarters(curve, day);
	json_t *quarters = json_array();

	for (unsigned int i = 0; i < URBUS_TTIM_QUARTERS; i++)
		json_array_append_new(quarters, i < ended && record->quarters[i] >= 0 ?
				      json_integer(record->quarters[i]) : json_null());
	print_json(json_pack("{s:s, s:i, s:s, s:I, s:o}", "date", day->date, "input", input,
			     "unit", ttim_unit(curve->modes, input),
			     "start_value", (json_int_t)record->start_value, "quarters", quarters));
}

static void report_impossible(struct curve *curve, unsigned int input)
{
	unsigned int count = 0;

	for (const struct curve_day *day = curve->days; day < curve->days + curve->count; day++) {
		unsigned int ended = day->has[input] ? ended_quarters(curve, day) : 0;

		for (unsigned int i = 0; i < ended; i++)
			count += day->inputs[input].quarters[i] == URBUS_TTIM_IMPOSSIBLE;
	}
	if (!count)
		return;
	curve->flawed = true;
	report("input %u: %u quarter hours hold over %d seconds, and are left empty; %s", input,
	       count, URBUS_TTIM_QUARTER_SECONDS, "if it counted pulses then, add --unit pulses");
}

static void print_heading(const struct curve *curve)
{
	fputs("start", stdout);
	for (unsigned int i = 0; i < URBUS_TTIM_INPUTS; i++)
		if (curve->chosen[i])
			printf(",input%u_%s", i, ttim_unit(curve->modes, i));
	putchar('\n');
}

void print_curve(struct curve *curve)
{
	qsort(curve->days, curve->count, sizeof(*curve->days), by_date);
	if (!common.json)
		print_heading(curve);

	for (const struct curve_day *day = curve->days; day < curve->days + curve->count; day++) {
		if (day > curve->days && !strcmp(day->date, day[-1].date))
			log_at(LEVEL_WARNING, "%s is recorded more than once, %s", day->date,
			       "as after the clock was set back; each record is printed");
		if (!common.json)
			print_rows(curve, day);
		for (unsigned int i = 0; common.json && i < URBUS_TTIM_INPUTS; i++)
			if (day->has[i])
				print_object(curve, day, i);
	}

	for (unsigned int i = 0; i < URBUS_TTIM_INPUTS; i++)
		report_impossible(curve, i);
}
