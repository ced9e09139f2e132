// SPDX-License-Identifier: GPL-2.0-only
/* Faults: each is a span of time in the store, a bit while it lasts, and an event at each end. */
#include <stdarg.h>
#include <string.h>

#include "eco/eco.h"
#include "system/log.h"

/* A detector begins a test a little after it is told, and its clock is a little off. */
#define TEST_SLACK_MS	(2 * MS_PER_SECOND)
#define OF_DETECTOR	"section = ?1 AND unit = ?2 AND detector = ?3"

const char *const eco_fault_names[ECO_FAULTS] = {
	"clock", "set-aside", "shared-link", "duplicate", "no-reports", "low-battery", "no-answer",
	"bad-occupancy", "chatter", "locked-on", "no-hits", "no-change", "test", "redated",
	"doubtful-time", "forgotten",
};

/* One seek for each detector, from the last to the first. */
static const char latest_sql[] =
	"SELECT detector, end_ms, length FROM eco_runs WHERE section = ? AND unit = ? AND\n"
	"detector < ? ORDER BY detector DESC, start_ms DESC LIMIT 1";
static const char open_sql[] =
	"SELECT detector, fault, end_ms, detail FROM eco_faults WHERE section = ? AND unit = ?\n"
	"AND end_ms > ?";
static const char flags_sql[] =
	"SELECT replace(group_concat(DISTINCT fault), ',', ' ') FROM eco_faults WHERE\n"
	"section = ? AND unit = ? AND detector IN (0, ?) AND end_ms > ? AND start_ms < ? AND\n"
	"marks_rows";

static void load_latest_reports(struct eco_unit *unit)
{
	struct eco_detector *whole = unit->parts[0];
	int number = URBUS_ECO_MAX_DETECTOR + 1;
	sqlite3_stmt *row;

	while (store_row(row = store_query(latest_sql, unit->group->name, unit->id, number))) {
		struct eco_detector *detector;

		number = sqlite3_column_int(row, 0);
		if (number < 1)
			break;
		detector = eco_detector_get(unit, number);
		/* An earlier version stored reports from the future. */
		detector->reported_ms = eco_min(sqlite3_column_int64(row, 1), wall_ms());
		detector->length = sqlite3_column_int64(row, 2);
		if (detector->reported_ms > whole->reported_ms) {
			whole->reported_ms = detector->reported_ms;
			whole->length = detector->length;
		}
	}
	store_done(row);
}

static void load_fault(struct eco_unit *unit, sqlite3_stmt *row)
{
	unsigned int number = sqlite3_column_int(row, 0);
	const char *name = (const char *)sqlite3_column_text(row, 1);
	int64_t end_ms = sqlite3_column_int64(row, 2);
	enum eco_fault fault = 0;

	while (fault < ECO_FAULTS && strcmp(name, eco_fault_names[fault]) != 0)
		fault++;
	if (fault == ECO_FAULTS || number > URBUS_ECO_MAX_DETECTOR)
		return;

	if (fault == MARK_TEST)
		eco_detector_get(unit, number)->test_until_ms = end_ms;
	if (end_ms != ECO_NEVER)
		return;
	eco_detector_get(unit, number)->faults |= 1U << fault;
	if (fault < FAULT_NO_REPORTS && !unit->details[fault])
		unit->details[fault] = json_string((const char *)sqlite3_column_text(row, 3));
}

void eco_faults_load(struct eco_unit *unit)
{
	sqlite3_stmt *row;

	for (int number = 0; number <= URBUS_ECO_MAX_DETECTOR; number++) {
		struct eco_detector *detector = unit->parts[number];

		if (detector)
			*detector = (struct eco_detector){ .place = detector->place };
	}
	load_latest_reports(unit);
	row = store_query(open_sql, unit->group->name, unit->id, wall_ms());
	while (store_row(row))
		load_fault(unit, row);
}

static void on_commit(struct commit_waiter *waiter, bool durable)
{
	if (!durable)
		eco_faults_load(container_of(waiter, struct eco_unit, waiter));
}

void eco_faults_await_commit(struct eco_unit *unit)
{
	store_wait_within(STORE_NO_HURRY, &unit->waiter, on_commit);
}

static void insert(const struct eco_unit *unit, unsigned int number, enum eco_fault fault,
		   int64_t start_ms, int64_t end_ms)
{
	bool marks_rows = fault == FAULT_DUPLICATE ||
			  (fault >= FIRST_RULE && fault != MARK_FORGOTTEN);
	json_t *detail = fault < FAULT_NO_REPORTS ? unit->details[fault] : NULL;

	store_write("INSERT INTO eco_faults VALUES (?, ?, ?, ?, ?, ?, ?, ?)", unit->group->name,
		    unit->id, number, eco_fault_names[fault], start_ms, end_ms, marks_rows, detail);
}

/* Moves the end of the spans that end from @least_ms to @most_ms. Returns whether there was one. */
static bool move_end(const struct eco_unit *unit, unsigned int number, enum eco_fault fault,
		     int64_t least_ms, int64_t most_ms, int64_t end_ms)
{
	return store_write("UPDATE eco_faults SET end_ms = max(start_ms, ?7) WHERE " OF_DETECTOR
			   " AND fault = ?4 AND end_ms BETWEEN ?5 AND ?6", unit->group->name,
			   unit->id, number, eco_fault_names[fault], least_ms, most_ms, end_ms);
}

void eco_fault_set(struct eco_unit *unit, unsigned int number, enum eco_fault fault, bool active,
		   int64_t time_ms)
{
	if (eco_has_fault(unit->parts[number], fault) == active)
		return;
	eco_detector_get(unit, number)->faults ^= 1U << fault;

	if (active)
		insert(unit, number, fault, time_ms, ECO_NEVER);
	else
		move_end(unit, number, fault, ECO_NEVER, ECO_NEVER, time_ms);
	eco_detector_event(unit, number, "eco.fault",
			   json_pack("{s:s, s:b, s:o}", "fault", eco_fault_names[fault], "active",
				     active, "since", json_time(time_ms)));
	eco_faults_await_commit(unit);
}

void eco_unit_fault(struct eco_unit *unit, enum eco_fault fault, const char *format, ...)
{
	va_list arguments;

	if (fault == FAULT_DUPLICATE || fault == FAULT_SHARED_LINK)
		unit->conflict_seen = loop_ms();
	if (eco_has_fault(unit->parts[0], fault))
		return;

	json_decref(unit->details[fault]);
	va_start(arguments, format);
	unit->details[fault] = json_vsprintf(format, arguments);
	va_end(arguments);
	log_limited(LEVEL_WARNING, "eco %s: unit %u: %s", unit->group->name, unit->id,
		    json_string_value(unit->details[fault]));
	eco_fault_set(unit, 0, fault, true, wall_ms());
}

void eco_faults_end(struct eco_unit *unit, unsigned int number)
{
	for (enum eco_fault fault = 0; fault < MARK_FORGOTTEN; fault++)
		eco_fault_set(unit, number, fault, false, wall_ms());
}

void eco_mark(const struct eco_unit *unit, unsigned int number, enum eco_fault fault,
	      int64_t start_ms, int64_t end_ms)
{
	if (!move_end(unit, number, fault, start_ms, start_ms, end_ms))
		insert(unit, number, fault, start_ms, end_ms);
}

void eco_mark_test(struct eco_unit *unit, unsigned int number, int64_t lasts_ms)
{
	int64_t now = wall_ms(), until = now + lasts_ms + TEST_SLACK_MS;

	if (!move_end(unit, number, MARK_TEST, now, ECO_NEVER, until)) {
		if (!lasts_ms)
			return;
		insert(unit, number, MARK_TEST, now - TEST_SLACK_MS, until);
	}
	eco_detector_get(unit, number)->test_until_ms = until;
	eco_detector_event(unit, number, "eco.test", json_pack("{s:o}", "until", json_time(until)));
}

json_t *eco_flags(const char *group_name, int64_t unit, int64_t number, int64_t start_ms,
		  int64_t seconds)
{
	sqlite3_stmt *row = store_query(flags_sql, group_name, unit, number, start_ms,
					start_ms + seconds * MS_PER_SECOND);
	json_t *flags = NULL;

	if (store_row(row))
		flags = json_string((const char *)sqlite3_column_text(row, 0));
	store_done(row);
	return flags ?: json_null();
}
