// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reports whose time cannot be right. They are held apart from the traffic, in batches that
 * one error of the clock explains, until the operator re-dates or discards them.
 */
#include "eco/eco.h"

#define YEAR_MS		(365 * MS_PER_DAY)
#define ROWS_PER_CALL	200
#define ANY_BATCH	0

static const char last_sql[] =
	"SELECT batch, reason = ? AND abs(start_ms - ?) <= 2000 * length FROM eco_held WHERE\n"
	"section = ? AND unit = ? ORDER BY batch DESC, rowid DESC LIMIT 1";
static const char next_sql[] =
	"SELECT rowid, time_ms, start_ms, seconds, day, interval, length, detector, count,\n"
	"occupied_ms FROM eco_held WHERE section = ? AND unit = ? AND batch = ? AND rowid > ?\n"
	"ORDER BY rowid LIMIT 1";
/* A run lasts up to a day. */
static const char overlap_sql[] =
	"SELECT 1 FROM eco_runs WHERE section = ?1 AND unit = ?2 AND detector = ?3 AND\n"
	"start_ms > ?4 - 86400000 AND start_ms < ?5 AND end_ms > ?4";
static const char discard_sql[] =
	"DELETE FROM eco_held WHERE rowid IN (SELECT rowid FROM eco_held WHERE section = ?1 AND\n"
	"unit = ?2 AND ?3 IN (0, batch) LIMIT ?4)";

const char *eco_misdating(const struct eco_unit *unit, const struct eco_span *span)
{
	const struct eco_settings *settings = &unit->group->settings;
	int64_t first_year_ms = unit->group->epoch_s * MS_PER_SECOND + YEAR_MS;
	int64_t end_ms = (span->start_s + span->seconds) * MS_PER_SECOND, now = wall_ms();

	if (end_ms < first_year_ms)
		return "dated by a restarted clock";
	/* A host that has yet to learn the date cannot judge. */
	if (now < first_year_ms)
		return NULL;
	if (settings->clock_tolerance && end_ms > now + settings->clock_tolerance)
		return "dated in the future";
	if (settings->max_report_age && (end_ms < now - settings->max_report_age ||
					 end_ms < unit->parts[0]->reported_ms - YEAR_MS))
		return "dated too far in the past";
	return NULL;
}

void eco_follow_backlog(struct eco_peer *peer, const struct eco_span *span, bool is_misdated)
{
	int64_t start_ms = span->start_s * MS_PER_SECOND;
	bool goes_on = start_ms >= peer->burst_start_ms && start_ms <= peer->burst_end_ms &&
		       loop_ms() < peer->used + peer->group->settings.reply_timeout;

	if (is_misdated && goes_on)
		eco_mark(peer->unit, 0, MARK_DOUBTFUL_TIME, peer->burst_start_ms,
			 peer->burst_end_ms);
	if (!goes_on)
		peer->burst_start_ms = start_ms;
	peer->burst_end_ms = is_misdated ? 0 : start_ms + span->seconds * MS_PER_SECOND;
}

void eco_hold(struct eco_unit *unit, const struct urbus_eco_report *report,
	      const struct urbus_eco_entry *entry, const struct eco_span *span, const char *why)
{
	int64_t start_ms = span->start_s * MS_PER_SECOND, batch = 1;
	sqlite3_stmt *last = store_query(last_sql, why, start_ms, unit->group->name, unit->id);
	/* A good report in between shows that the clock has been set, and gone wrong again. */
	bool goes_on = eco_has_fault(unit->parts[0], FAULT_CLOCK) ||
		       eco_has_fault(unit->parts[0], FAULT_SET_ASIDE);

	if (store_row(last))
		batch = sqlite3_column_int64(last, 0) + !(goes_on && sqlite3_column_int(last, 1));
	store_done(last);
	store_write("INSERT OR IGNORE INTO eco_held VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
		    wall_ms(), unit->group->name, unit->id, batch, why, entry->detector, start_ms,
		    report->length, span->seconds, entry->count, entry->occupied_cs * MS_PER_CS,
		    report->day, report->interval);
}

int eco_unit_with_held(const struct eco_group *group)
{
	sqlite3_stmt *row = store_query("SELECT unit FROM eco_held WHERE section = ? LIMIT 1",
					group->name);
	int unit = store_row(row) ? sqlite3_column_int(row, 0) : 0;

	store_done(row);
	return unit;
}

/*
 * It never takes time that has a report, nor time that was still to come when it arrived.
 * A shift of 0 says that the host's clock was the wrong one, and with it the time of arrival.
 */
static bool redate_row(struct eco_unit *unit, sqlite3_stmt *row, int64_t shift_s)
{
	enum { ROWID, RECEIVED, START, SECONDS, DAY, INTERVAL, LENGTH, DETECTOR, COUNT, OCCUPIED };
	int64_t column[OCCUPIED + 1], start_ms, end_ms;
	struct urbus_eco_report report;
	struct eco_span span;
	bool is_taken;

	for (int i = 0; i <= OCCUPIED; i++)
		column[i] = sqlite3_column_int64(row, i);
	store_done(row);
	report = (struct urbus_eco_report){
		column[DAY], column[INTERVAL], column[LENGTH],
		{ { column[DETECTOR], column[COUNT], column[OCCUPIED] / MS_PER_CS } }
	};
	start_ms = column[START] + shift_s * MS_PER_SECOND;
	end_ms = start_ms + column[SECONDS] * MS_PER_SECOND;
	span = (struct eco_span){ .start_s = start_ms / MS_PER_SECOND, .seconds = column[SECONDS] };

	row = store_query(overlap_sql, unit->group->name, unit->id, column[DETECTOR], start_ms,
			  end_ms);
	is_taken = store_row(row) || store_query_failed();
	store_done(row);
	if (is_taken || eco_misdating(unit, &span) || !eco_device_bit(column[DETECTOR]) ||
	    (shift_s && end_ms > column[RECEIVED] + unit->group->settings.clock_tolerance))
		return false;

	eco_mark(unit, column[DETECTOR], MARK_REDATED, start_ms, end_ms);
	eco_store_interval(unit, &report, report.entries, &span);
	store_write("DELETE FROM eco_held WHERE rowid = ?", column[ROWID]);
	return true;
}

void eco_redate(struct call *call, json_t *params)
{
	json_int_t id, batch, shift_s, cursor = 0;
	int redated = 0, seen = 0;
	const char *group = NULL;
	struct eco_unit *unit;
	sqlite3_stmt *row;

	(void)params;
	if (!call_unpack(call, "{s?s, s:I, s:I, s:I, s?I}", "group", &group, "unit", &id, "batch",
			 &batch, "shift", &shift_s, "cursor", &cursor) ||
	    !call_check_range(call, "shift", shift_s, -(1LL << 33), 1LL << 33))
		return;
	unit = eco_pick_unit(call, group, id);
	if (!unit)
		return;

	for (; seen < ROWS_PER_CALL; seen++) {
		row = store_query(next_sql, unit->group->name, id, batch, cursor);
		if (!store_row(row))
			break;
		cursor = sqlite3_column_int64(row, 0);
		redated += redate_row(unit, row, shift_s);
	}
	if (redated)
		eco_unit_event(unit, "eco.redated",
			       json_pack("{s:i, s:I}", "reports", redated, "shift", shift_s));
	call_reply_when_stored(call, json_pack("{s:i, s:i, s:o?}", "redated", redated, "left",
					       seen - redated, "cursor", seen < ROWS_PER_CALL ?
					       NULL : json_integer(cursor)));
}

/* The unit may have been forgotten. */
void eco_discard(struct call *call, json_t *params)
{
	json_int_t id, batch = ANY_BATCH;
	const struct eco_group *group;
	const char *name = NULL;
	int count;

	(void)params;
	if (!call_unpack(call, "{s?s, s:I, s?I}", "group", &name, "unit", &id, "batch", &batch) ||
	    !call_check_range(call, "unit", id, 1, UINT16_MAX))
		return;
	group = eco_pick_group(call, name, id);
	if (!group)
		return;

	count = store_write(discard_sql, group->name, id, batch, ROWS_PER_CALL);
	if (count > 0 && eco_unit_find(group, id))
		eco_unit_event(eco_unit_find(group, id), "eco.discarded",
			       json_pack("{s:i}", "reports", count));
	call_reply_when_stored(call, json_pack("{s:i, s:b}", "discarded", count, "more",
					       count == ROWS_PER_CALL));
}
