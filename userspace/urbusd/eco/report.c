// SPDX-License-Identifier: GPL-2.0-only
/* Traffic reports: each interval is stored once, and what cannot be traffic is kept apart. */
#include "eco/eco.h"
#include "system/log.h"

/* Beyond this many seconds, 16 bits of centiseconds can run out. */
#define SAFE_OCCUPANCY_S	(UINT16_MAX / 100)
#define MAX_VEHICLES_PER_SECOND	1000

enum stored { STORED_NOT, STORED_SAME, STORED_OTHERWISE };

/* One detector's part of a report. */
struct row {
	struct eco_unit *unit;
	const struct urbus_eco_report *report;
	const struct urbus_eco_entry *entry;
	struct eco_span span;
};

static const char values_sql[] =
	"SELECT count, occupied_ms FROM eco_intervals WHERE section = ? AND unit = ? AND\n"
	"detector = ? AND start_ms = ? AND length = ?";

static const char insert_sql[] =
	"INSERT OR IGNORE INTO eco_intervals VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";

/* A run lasts up to a day, so that retention can take it with its reports. */
static const char extend_sql[] =
	"UPDATE eco_runs SET end_ms = ?6 WHERE rowid = (SELECT rowid FROM eco_runs WHERE\n"
	"section = ?1 AND unit = ?2 AND detector = ?3 AND start_ms < ?4 ORDER BY start_ms DESC\n"
	"LIMIT 1) AND end_ms = ?4 AND length = ?5 AND ?6 - start_ms <= 86400000";

/* What cannot be traffic is kept as it came: unanswered, it would block all that is behind it. */
static void set_aside(struct eco_unit *unit, const struct urbus_eco_frame *frame,
		      enum eco_fault fault, const char *why)
{
	eco_trace_refusal(unit->peer, frame, why);
	if (fault == FAULT_CLOCK)
		eco_unit_fault(unit, fault, "its clock is wrong: a report was %s", why);
	else
		eco_unit_fault(unit, fault, "its reports are being set aside: %s", why);

	if (store_write("INSERT OR IGNORE INTO eco_set_aside VALUES (?, ?, ?, ?, ?)",
			wall_ms(), unit->group->name, unit->id, why,
			sql_blob(frame->body, frame->length)) <= 0)
		return;
	unit->group->set_aside++;
	log_limited(LEVEL_WARNING, "eco %s: unit %u: a report was set aside: %s", unit->group->name,
		    unit->id, why);
}

bool eco_find_interval(const struct eco_unit *unit, unsigned int number, struct eco_sample *sample)
{
	sqlite3_stmt *query = store_query(values_sql, unit->group->name, unit->id, number,
					  sample->start_ms, sample->length);

	if (!store_row(query))
		return false;
	sample->count = sqlite3_column_int64(query, 0);
	sample->occupied_ms = sqlite3_column_int64(query, 1);
	store_done(query);
	return true;
}

static enum stored stored_at(const struct row *row, int64_t start_s)
{
	struct eco_sample sample = {
		.start_ms = start_s * MS_PER_SECOND, .length = row->report->length,
	};

	if (!eco_find_interval(row->unit, row->entry->detector, &sample))
		return STORED_NOT;
	return sample.count == row->entry->count &&
	       sample.occupied_ms == row->entry->occupied_cs * MS_PER_CS ? STORED_SAME :
									   STORED_OTHERWISE;
}

/* Only their order tells the passes through a repeated hour from each other and from copies. */
static bool is_second_pass(const struct row *row)
{
	const struct eco_group *group = row->unit->group;
	int64_t second = row->span.second_start_s, previous = second - row->report->length;
	enum stored first = stored_at(row, row->span.start_s);
	bool follows = previous != row->span.start_s && stored_at(row, previous) != STORED_NOT;

	if (first == STORED_OTHERWISE)
		return true;
	if (first == STORED_SAME)
		return follows && stored_at(row, second) == STORED_NOT;
	return follows && eco_utc_offset(group, previous) == eco_utc_offset(group, second);
}

static void add_to_runs(const struct row *row)
{
	int64_t start = row->span.start_s * MS_PER_SECOND;
	int64_t end = start + row->span.seconds * MS_PER_SECOND;
	const char *group = row->unit->group->name;

	if (!store_write(extend_sql, group, row->unit->id, row->entry->detector, start,
			 row->report->length, end))
		store_write("INSERT INTO eco_runs VALUES (?, ?, ?, ?, ?, ?, ?)", group,
			    row->unit->id, row->entry->detector, start, row->report->length, end,
			    wall_ms());
}

static void announce(const struct row *row, int may_overflow)
{
	int64_t start_ms = row->span.start_s * MS_PER_SECOND;
	struct eco_unit *unit = row->unit;
	json_t *fields = json_object();

	unit->group->reports++;
	eco_diagnose(unit, row->entry->detector, &(struct eco_sample){
		start_ms, start_ms + row->span.seconds * MS_PER_SECOND, row->report->length,
		row->entry->count, row->entry->occupied_cs * MS_PER_CS
	});

	json_object_set_new(fields, "start", json_time(start_ms));
	json_add_integer(fields, "seconds", row->span.seconds);
	json_add_integer(fields, "count", row->entry->count);
	json_add_integer(fields, "occupied_ms", row->entry->occupied_cs * MS_PER_CS);
	json_add_integer(fields, "may_overflow", may_overflow);
	json_add_integer(fields, "clock_changed", row->span.clock_changed);
	json_object_set_new(fields, "flags",
			    eco_flags(unit->group->name, unit->id, row->entry->detector, start_ms,
				      row->span.seconds));
	eco_detector_event(unit, row->entry->detector, "eco.interval", fields);
}

/* Returns false if other values are stored for its interval. */
static bool store_row_once(struct row *row)
{
	int may_overflow = row->span.seconds > SAFE_OCCUPANCY_S, added;

	if (row->span.second_start_s && is_second_pass(row))
		row->span.start_s = row->span.second_start_s;

	added = store_write(insert_sql,
			    row->unit->group->name, row->unit->id, row->entry->detector,
			    row->span.start_s * MS_PER_SECOND, row->report->length,
			    row->span.seconds, row->entry->count,
			    row->entry->occupied_cs * MS_PER_CS, may_overflow,
			    row->span.clock_changed, row->report->day, row->report->interval,
			    wall_ms());
	if (added > 0) {
		add_to_runs(row);
		announce(row, may_overflow);
	}
	if (added)
		return true;
	row->unit->group->copies++;
	return stored_at(row, row->span.start_s) == STORED_SAME;
}

bool eco_store_interval(struct eco_unit *unit, const struct urbus_eco_report *report,
			const struct urbus_eco_entry *entry, const struct eco_span *span)
{
	return store_row_once(&(struct row){ unit, report, entry, *span });
}

/* Returns false if the entry was set aside. */
static bool take_entry(struct row *row, const struct urbus_eco_frame *frame)
{
	struct eco_unit *unit = row->unit;
	uint32_t bit = eco_device_bit(row->entry->detector) & DETECTOR_BITS;
	const char *misdating = eco_misdating(unit, &row->span);
	const char *why = misdating ?: "other values are stored for its interval";
	int64_t next_end_ms = (row->span.start_s + 2 * row->span.seconds) * MS_PER_SECOND;

	if (!bit) {
		set_aside(unit, frame, FAULT_SET_ASIDE, "no such detector");
		return false;
	}
	unit->detectors |= bit;
	eco_follow_backlog(unit->peer, &row->span, misdating);

	if (!misdating && store_row_once(row)) {
		/* It may be merely late, or from a clock that has stepped back. */
		if (next_end_ms < unit->parts[0]->reported_ms)
			eco_doubt_clock(unit->peer);
		return true;
	}
	eco_doubt_clock(unit->peer);
	eco_hold(unit, row->report, row->entry, &row->span, why);
	set_aside(unit, frame, misdating ? FAULT_CLOCK : FAULT_SET_ASIDE, why);
	return false;
}

/* Returns the set of its detectors. */
static uint32_t store_report(struct eco_unit *unit, const struct urbus_eco_frame *frame,
			     const struct urbus_eco_message *message)
{
	uint64_t reports_before = unit->group->reports;
	uint32_t detectors = 0;
	struct eco_span span;
	bool is_good = true;

	if (!message || !eco_locate(unit->group, &message->report, &span)) {
		set_aside(unit, frame, FAULT_SET_ASIDE,
			  message ? "no such interval" : "wrong size");
		return UNIT_BIT;
	}

	for (size_t i = 0; i < message->count; i++) {
		struct row row = { unit, &message->report, &message->report.entries[i], span };

		is_good &= take_entry(&row, frame);
		detectors |= eco_device_bit(row.entry->detector) & DETECTOR_BITS ?: UNIT_BIT;
	}
	if (is_good && unit->group->reports != reports_before) {
		eco_fault_set(unit, 0, FAULT_CLOCK, false, wall_ms());
		eco_fault_set(unit, 0, FAULT_SET_ASIDE, false, wall_ms());
	}
	return detectors;
}

void eco_take_report(struct eco_peer *peer, const struct urbus_eco_frame *frame,
		     const struct urbus_eco_message *message)
{
	eco_acknowledge_when_stored(peer, message ? &message->report : NULL,
				    store_report(peer->unit, frame, message));
}

void eco_take_vehicle(struct eco_unit *unit, const struct urbus_eco_message *message)
{
	const struct eco_detector *detector = unit->parts[message->device];
	int64_t second = loop_ms() / MS_PER_SECOND;

	if (second != unit->vehicle_second)
		unit->vehicles = 0;
	unit->vehicle_second = second;
	if (++unit->vehicles > MAX_VEHICLES_PER_SECOND) {
		unit->group->vehicles_dropped++;
		return;
	}
	eco_detector_event(unit, message->device, "eco.vehicle",
			   json_pack("{s:i, s:i, s:b}", "count", (int)message->traffic.count,
				     "occupied_ms", (int)message->traffic.occupied_ms, "test",
				     detector && detector->test_until_ms > wall_ms()));
}
