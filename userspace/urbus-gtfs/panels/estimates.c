// SPDX-License-Identifier: GPL-2.0-only
/*
 * When a row's time is sent. A panel does not count down by itself, so each minute costs a frame;
 * all of a panel's countdowns therefore share one. A time of day is sent once.
 */
#include <stdlib.h>
#include <sys/param.h>

#include "panels/panel.h"
#include "system/clock.h"

/* The daemon takes a countdown down after this long, or a minute after its end. */
#define COUNTDOWN_TTL		90
#define ARRIVAL_GRACE		MINUTE
#define RENEW_AHEAD_MS		(15 * MS_PER_SECOND)
/* Between frames that only count down. */
#define COUNTDOWN_PAUSE_MS	(30 * MS_PER_SECOND)
/* A prediction that moves by less is not news. */
#define JITTER			30
/* Long enough for the next bus to take the row, without its being hidden and shown again. */
#define HANDOVER		10

static json_t *entry_of(const struct panel *panel, const struct row *row, const char *format,
			json_t *value)
{
	return json_pack("{s:i, s:o}", "itinerary", code_of_row(panel, row), format, value);
}

/* Takes over @entries. */
static void send_entries(struct panel *panel, json_t *entries, int64_t ttl)
{
	if (json_array_size(entries))
		daemon_call(panel, CALL_ESTIMATES, "panel.estimates",
			    json_pack("{s:O, s:I}", "estimates", entries, "ttl", (json_int_t)ttl));
	json_decref(entries);
}

/* Notes that the row has the departure for @life seconds, and returns the entry that says so. */
static json_t *give(struct panel *panel, struct row *row, const struct departure *departure,
		    int64_t now, int64_t life)
{
	struct tm time;

	row->sent = (struct estimate){
		.status = departure->status,
		.time = departure->time,
		.seconds = MAX(departure->time - now, 0),
		.expires_ms = monotonic_ms() + life * MS_PER_SECOND,
	};
	if (departure->status == STATUS_LIVE)
		return entry_of(panel, row, "seconds", json_integer(row->sent.seconds));
	if (departure->status == STATUS_SKIPPED)
		return entry_of(panel, row, "diverted", json_true());
	if (departure->status == STATUS_CANCELLED)
		return entry_of(panel, row, "cancelled", json_true());
	time = local_time(zone_of_stop(panel->layout.timetable, departure->stop), departure->time);
	return entry_of(panel, row, "time", json_sprintf("%02d:%02d", time.tm_hour, time.tm_min));
}

static bool has_estimate(const struct row *row, enum status status)
{
	return row->sent.expires_ms > monotonic_ms() && row->sent.status == status;
}

enum need { NEEDS_NOTHING, NEEDS_COUNTING, NEEDS_NEWS };

static enum need need_of(const struct row *row, const struct departure *departure, int64_t now)
{
	int64_t minutes = MAX(departure->time - now, 0) / MINUTE,
		shown = row->sent.seconds / MINUTE;

	if (!has_estimate(row, STATUS_LIVE) ||
	    monotonic_ms() >= row->sent.expires_ms - RENEW_AHEAD_MS ||
	    (minutes != shown && llabs(departure->time - row->sent.time) >= JITTER))
		return NEEDS_NEWS;
	return minutes < shown ? NEEDS_COUNTING : NEEDS_NOTHING;
}

static void send_countdowns(struct panel *panel, const struct departure **wanted, int64_t now)
{
	enum need need = NEEDS_NOTHING;
	json_t *entries;

	for (size_t i = 0; i < panel->row_count; i++)
		if (wanted[i] && wanted[i]->status == STATUS_LIVE)
			need = MAX(need, need_of(&panel->rows[i], wanted[i], now));
	if (need == NEEDS_COUNTING && monotonic_ms() >= panel->count_at_ms)
		panel->count_at_ms = monotonic_ms() + COUNTDOWN_PAUSE_MS;
	else if (need != NEEDS_NEWS)
		return;

	entries = json_array();
	for (size_t i = 0; i < panel->row_count; i++) {
		int64_t life;

		if (!wanted[i] || wanted[i]->status != STATUS_LIVE)
			continue;
		life = MIN(MAX(wanted[i]->time - now, 0) + ARRIVAL_GRACE, COUNTDOWN_TTL);
		json_array_append_new(entries, give(panel, &panel->rows[i], wanted[i], now, life));
	}
	send_entries(panel, entries, COUNTDOWN_TTL);
}

/* What the timetable says holds until its time, even if this program dies. */
static void send_fixed(struct panel *panel, struct row *row, const struct departure *departure,
		       int64_t now)
{
	int64_t life = MAX(departure->time - now, 0) + HANDOVER;

	if (!has_estimate(row, departure->status) || row->sent.time != departure->time)
		send_entries(panel, json_pack("[o]", give(panel, row, departure, now, life)), life);
}

void send_estimates(struct panel *panel, const struct plan *plan, int64_t now)
{
	const struct departure *wanted[CODES] = {};

	for (size_t i = 0; i < plan->count; i++) {
		const struct row *row = panel_row(panel, plan->rows[i].text);

		if (row && !plan->rows[i].incident)
			wanted[row - panel->rows] = plan->rows[i].departure;
	}
	send_countdowns(panel, wanted, now);

	for (size_t i = 0; i < panel->row_count; i++) {
		struct row *row = &panel->rows[i];

		if (wanted[i] && wanted[i]->status != STATUS_LIVE) {
			send_fixed(panel, row, wanted[i], now);
		} else if (!wanted[i] && row->sent.expires_ms > monotonic_ms()) {
			row->sent.expires_ms = 0;
			send_entries(panel,
				     json_pack("[o]", entry_of(panel, row, "clear", json_true())),
				     0);
		}
	}
}
