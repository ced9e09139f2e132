// SPDX-License-Identifier: GPL-2.0-only
/* Finds stops by what people know of them. */
#include <string.h>
#include <sys/param.h>

#include "base/text.h"
#include "timetable/timetable.h"

/* Longer texts are compared by their beginnings. */
#define MAX_COMPARED	64
#define UNLIKE		SIZE_MAX

bool stop_has_words(const struct timetable *timetable, uint32_t number, const char *words)
{
	const struct stop *stop = stop_at(timetable, number);
	char name[TEXT_SIZE], wanted[TEXT_SIZE], *rest;

	if (stop->is_passage)
		return false;
	if (!strcasecmp(words, pool_key(&timetable->stops, number)) ||
	    !strcasecmp(words, stop->code))
		return true;
	fold_text(stop->name, name);
	fold_text(words, wanted);
	for (char *word = strtok_r(wanted, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
		if (!strstr(name, word))
			return false;
	return true;
}

/* The characters to add, drop, change or swap to make one of the other. */
static size_t edit_distance(const char *a, const char *b)
{
	size_t rows = strnlen(a, MAX_COMPARED), columns = strnlen(b, MAX_COMPARED);
	uint8_t costs[MAX_COMPARED + 1][MAX_COMPARED + 1];

	for (size_t i = 0; i <= rows; i++) {
		for (size_t j = 0; j <= columns; j++) {
			int cost = i + j;

			if (i && j) {
				cost = MIN(costs[i - 1][j], costs[i][j - 1]) + 1;
				cost = MIN(cost, costs[i - 1][j - 1] + (a[i - 1] != b[j - 1]));
			}
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
				cost = MIN(cost, costs[i - 2][j - 2] + 1);
			costs[i][j] = cost;
		}
	}
	return costs[rows][columns];
}

static size_t distance_to(const char *folded, const char *text)
{
	char other[TEXT_SIZE];
	size_t distance;

	fold_text(text, other);
	/* A spreadsheet drops leading zeros. */
	distance = edit_distance(folded + strspn(folded, "0"), other + strspn(other, "0"));
	return *other && distance <= strlen(folded) / 4 + 1 ? distance : UNLIKE;
}

/* The lower, the likelier: 0 for its code or its name, and 2 for each slip of the keys. */
static size_t unlikeness(const struct timetable *timetable, uint32_t number, const char *folded)
{
	const struct stop *stop = stop_at(timetable, number);
	const char *id = pool_key(&timetable->stops, number);
	size_t by_id = distance_to(folded, id), by_name = distance_to(folded, stop->name);
	size_t least = MIN(by_id, by_name);

	if (stop->is_passage)
		return UNLIKE;
	if (!least || !distance_to(folded, stop->code))
		return 0;
	if (least <= 1)
		return 2 * least;
	if (strcasestr(id, folded) || stop_has_words(timetable, number, folded))
		return 3;
	return least == UNLIKE ? UNLIKE : 2 * least;
}

uint32_t find_stop(const struct timetable *timetable, const char *id, struct fault *fault)
{
	uint32_t found = pool_find_text(&timetable->stops, id), likeliest = NONE;
	char folded[TEXT_SIZE];
	size_t least = UNLIKE;

	if (found != NONE)
		return found;
	fold_text(id, folded);
	for (uint32_t i = 0; i < timetable->stops.count && least; i++) {
		size_t score = unlikeness(timetable, i, folded);

		if (score < least) {
			least = score;
			likeliest = i;
		}
	}

	if (likeliest != NONE)
		fail(fault, "the timetable has no stop '%.100s'; did you mean '%.100s' (%.100s)?",
		     id, pool_key(&timetable->stops, likeliest),
		     stop_at(timetable, likeliest)->name);
	else
		fail(fault, "the timetable has no stop '%.100s'; %s", id, strchr(id, ' ') ?
		     "put commas between stops" : "find its id with 'urbus-gtfs stops NAME'");
	return NONE;
}
