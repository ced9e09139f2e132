// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "text/values.h"

/* Well within what a double holds exactly. */
#define MAX_DURATION_MS	1e15

bool parse_integer(const char *text, int64_t *value)
{
	const char *digits = text + (*text == '-' || *text == '+');
	char *end;

	if (!isdigit((unsigned char)*digits))
		return false;
	errno = 0;
	*value = strtoll(text, &end, strncasecmp(digits, "0x", 2) != 0 ? 10 : 16);
	return !errno && !*end;
}

bool parse_within(const char *text, int64_t least, int64_t most, int64_t *value)
{
	return parse_integer(text, value) && *value >= least && *value <= most;
}

bool parse_number(const char *text, double *value)
{
	char *end;

	*value = strtod(text, &end);
	return end != text && !*end && isfinite(*value);
}

static bool is_one_of(const char *text, const char *const *words)
{
	while (*words && strcasecmp(text, *words) != 0)
		words++;
	return *words;
}

bool parse_boolean(const char *text, bool *value)
{
	static const char *const yes[] = { "yes", "true", "on", "1", NULL };
	static const char *const no[] = { "no", "false", "off", "0", NULL };

	*value = is_one_of(text, yes);
	return *value || is_one_of(text, no);
}

bool parse_choice(const char *text, const char *const *choices, int *place,
		  char known[WORD_LIST_SIZE])
{
	*known = '\0';
	for (int i = 0; choices[i]; i++) {
		if (!strcasecmp(text, choices[i])) {
			*place = i;
			return true;
		}
		append_word(known, choices[i]);
	}
	return false;
}

/* Largest first. The first name is the one that is printed. */
static const struct unit {
	int64_t ms;
	const char *names[6];
} units[] = {
	{ 366 * MS_PER_DAY, { "y", "yr", "year", "years" } },
	{ 31 * MS_PER_DAY, { "mo", "month", "months" } },
	{ 7 * MS_PER_DAY, { "w", "week", "weeks" } },
	{ MS_PER_DAY, { "d", "day", "days" } },
	{ MS_PER_HOUR, { "h", "hour", "hours" } },
	{ MS_PER_MINUTE, { "min", "m", "minute", "minutes" } },
	{ MS_PER_SECOND, { "s", "sec", "second", "seconds" } },
	{ 1, { "ms" } },
	{}
};

bool parse_duration(const char *text, int64_t *ms)
{
	double count;
	char *end;

	*ms = 0;
	if (!strcmp(text, "0") || !strcasecmp(text, "off"))
		return true;
	/* strtod() would take "0x1d" for hex. */
	if (!isdigit((unsigned char)*text) || strpbrk(text, "xX"))
		return false;

	count = strtod(text, &end);
	for (const struct unit *unit = units; unit->ms; unit++) {
		double total = count * (double)unit->ms;

		if (is_one_of(end + strspn(end, " "), unit->names) && total < MAX_DURATION_MS) {
			*ms = (int64_t)(total + 0.5);
			return *ms || count == 0;
		}
	}
	return false;
}

const char *format_duration(int64_t ms, char text[DURATION_TEXT_SIZE])
{
	const struct unit *unit = units;

	while (unit->ms > MS_PER_DAY || ms % unit->ms)
		unit++;
	snprintf(text, DURATION_TEXT_SIZE, "%" PRId64 "%s", ms / unit->ms,
		 ms ? unit->names[0] : "");
	return text;
}

static const char *parse_time_of_day(const char *text, struct tm *fields, int64_t *ms)
{
	text = strptime(text, "%H:%M", fields);
	if (text && *text == ':')
		text = strptime(text, ":%S", fields);
	if (text && *text == '.' && isdigit((unsigned char)text[1]))
		for (int64_t place = 100; isdigit((unsigned char)*++text); place /= 10)
			*ms += (*text - '0') * place;
	return text;
}

bool parse_time(const char *text, int64_t *ms)
{
	struct tm fields = { .tm_isdst = -1 }, calendar;
	bool zoned;

	*ms = 0;
	text = strspn(text, "0123456789") == 4 ? strptime(text, "%Y-%m-%d", &fields) : NULL;
	if (text && *text && strchr("Tt ", *text))
		text = parse_time_of_day(text + 1, &fields, ms);
	zoned = text && *text;
	if (zoned)
		text = strptime(text, "%z", &fields);
	if (!text || *text)
		return false;

	/* A day that does not exist moves to the next month. */
	calendar = fields;
	if (zoned)
		*ms += (timegm(&calendar) - fields.tm_gmtoff) * MS_PER_SECOND;
	else
		*ms += mktime(&calendar) * MS_PER_SECOND;
	return calendar.tm_mon == fields.tm_mon;
}
