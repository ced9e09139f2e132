// SPDX-License-Identifier: GPL-2.0-only
/* Traffic reports: stored once, and acknowledged only when they are on the disk. */
#include <poll.h>

#include "eco/eco.h"
#include "system/log.h"

#define MS_PER_CS		10
/* Beyond this many seconds, 16 bits of centiseconds can run out. */
#define SAFE_OCCUPANCY_S	(UINT16_MAX / 100)
#define MAX_DEFERRED_ACKS	64
#define MAX_VEHICLES_PER_SECOND	1000
#define CLOCK_TOLERANCE_MS	(10 * MS_PER_MINUTE)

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
static void set_aside(struct eco_unit *unit, const struct urbus_eco_frame *frame, const char *why)
{
	eco_trace_refusal(unit->peer, frame, why);
	if (store_write("INSERT OR IGNORE INTO eco_set_aside VALUES (?, ?, ?, ?, ?)",
			wall_ms(), unit->group->name, unit->id, why,
			sql_blob(frame->body, frame->length)) <= 0)
		return;
	unit->group->set_aside++;
	log_limited(LEVEL_WARNING, "eco %s: unit %u: a report was set aside: %s", unit->group->name,
		    unit->id, why);
}

static enum stored stored_at(const struct row *row, int64_t start_s)
{
	sqlite3_stmt *query = store_query(values_sql,
					  row->unit->group->name, row->unit->id,
					  row->entry->detector, start_s * MS_PER_SECOND,
					  row->report->length);
	bool same;

	if (!store_row(query))
		return STORED_NOT;
	same = sqlite3_column_int64(query, 0) == row->entry->count &&
	       sqlite3_column_int64(query, 1) == row->entry->occupied_cs * MS_PER_CS;
	store_done(query);
	return same ? STORED_SAME : STORED_OTHERWISE;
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
	unit->reported_ms = start_ms + row->span.seconds * MS_PER_SECOND;
	unit->clock_is_off = unit->reported_ms > unit->heard_ms + CLOCK_TOLERANCE_MS;

	json_add_integer(fields, "detector", row->entry->detector);
	json_object_set_new(fields, "start", json_time(start_ms));
	json_add_integer(fields, "seconds", row->span.seconds);
	json_add_integer(fields, "count", row->entry->count);
	json_add_integer(fields, "occupied_ms", row->entry->occupied_cs * MS_PER_CS);
	json_add_integer(fields, "may_overflow", may_overflow);
	json_add_integer(fields, "clock_changed", row->span.clock_changed);
	eco_unit_event(unit, "eco.interval", fields);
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

/* Returns the set of its detectors. */
static uint32_t store_report(struct eco_unit *unit, const struct urbus_eco_frame *frame,
			     const struct urbus_eco_message *message)
{
	uint32_t detectors = 0;
	struct eco_span span;

	if (!message || !eco_locate(unit->group, &message->report, &span)) {
		set_aside(unit, frame, message ? "no such interval" : "wrong size");
		return UNIT_BIT;
	}

	for (size_t i = 0; i < message->count; i++) {
		struct row row = { unit, &message->report, &message->report.entries[i], span };
		uint32_t bit = eco_device_bit(row.entry->detector) & DETECTOR_BITS;

		if (!bit)
			set_aside(unit, frame, "no such detector");
		else if (!store_row_once(&row))
			set_aside(unit, frame, "other values are stored for its interval");
		detectors |= bit ? bit : UNIT_BIT;
		unit->detectors |= bit;
	}
	return detectors;
}

/*
 * An acknowledgment names no report, and releases whichever the unit sent last.
 * So one goes out for all that shares a commit, and none for a copy, which may
 * have crossed ours however late we read it. The rest are deferred until
 * a silence, which shows that the unit has not gone on to a report yet to be read.
 */
static void on_commit(struct commit_waiter *waiter, bool durable)
{
	struct eco_peer *peer = container_of(waiter, struct eco_peer, waiter);
	unsigned int fresh = peer->fresh;

	peer->fresh = 0;
	if (!durable) {
		peer->deferred_acks = 0;
		peer->last_detectors = 0;
		return;
	}

	peer->used = loop_ms();
	if (fresh)
		eco_send_to_unit(peer, URBUS_ECO_REPORT_ACK);
	/* Further copies do not put the answer off, or it might never come. */
	if (fresh || !peer->deferred_acks) {
		/* The commit may have taken long, and the loop's time is from before it. */
		uv_update_time(uv_default_loop());
		peer->deferred_due = loop_ms() + peer->group->settings.copy_window;
	}
	peer->deferred_acks = fresh ? eco_min(fresh - 1, MAX_DEFERRED_ACKS) : 1;
	if (peer->deferred_acks)
		eco_peer_review(peer);
}

static bool has_unread_input(const struct link *link)
{
	struct pollfd watch = { .events = POLLIN };

	return uv_fileno(&link->handle, &watch.fd) || poll(&watch, 1, 0);
}

/* Noise may be a damaged report. A unit that is left unanswered merely repeats itself. */
void eco_send_deferred_acks(struct eco_peer *peer)
{
	bool silent = !peer->framer.held && peer->framer.discarded == peer->discarded_at_report &&
		      !has_unread_input(peer->link);

	for (; peer->deferred_acks; peer->deferred_acks--)
		if (silent)
			eco_send_to_unit(peer, URBUS_ECO_REPORT_ACK);
}

void eco_take_report(struct eco_peer *peer, const struct urbus_eco_frame *frame,
		     const struct urbus_eco_message *message)
{
	uint32_t detectors = store_report(peer->unit, frame, message);
	int64_t key = -1;

	if (message)
		key = message->report.day << 32 | message->report.interval << 16 |
		      message->report.length;
	if (key != peer->last_report || !(detectors & peer->last_detectors))
		peer->fresh++;

	peer->last_report = key;
	peer->last_detectors = detectors;
	peer->discarded_at_report = peer->framer.discarded;
	store_wait(&peer->waiter, on_commit);
}

void eco_take_vehicle(struct eco_unit *unit, const struct urbus_eco_message *message)
{
	int64_t second = loop_ms() / MS_PER_SECOND;

	if (second != unit->vehicle_second)
		unit->vehicles = 0;
	unit->vehicle_second = second;
	if (++unit->vehicles > MAX_VEHICLES_PER_SECOND) {
		unit->group->vehicles_dropped++;
		return;
	}
	eco_unit_event(unit, "eco.vehicle",
		       json_pack("{s:i, s:i, s:i}", "detector", message->device, "count",
				 (int)message->traffic.count, "occupied_ms",
				 (int)message->traffic.occupied_ms));
}
