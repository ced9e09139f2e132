// SPDX-License-Identifier: GPL-2.0-only
/* eco.missing: the gaps in each detector's reports, a page at a time. */
#include "eco/eco.h"

#define ROWS_PER_CALL	2000
/* What starting on a detector costs, in rows. */
#define SERIES_COST	10
/* A report that is this recent may still be on its way. */
#define GRACE_MS	MS_PER_MINUTE
#define ANY		0

/* @unit, @detector and @reached are the cursor: all before them has been looked at. */
struct search {
	const struct eco_group *group;
	json_int_t only_unit, only_detector;
	int64_t from, to;
	json_int_t unit, detector, reached;
	int budget;
	json_t *gaps;
};

static const char series_sql[] =
	"SELECT start_ms, end_ms - start_ms, length * 1000 FROM eco_runs WHERE section = ?1 AND\n"
	"unit = ?2 AND detector = ?3 AND start_ms >= coalesce((SELECT max(start_ms) FROM\n"
	"eco_runs WHERE section = ?1 AND unit = ?2 AND detector = ?3 AND start_ms < ?4), ?4)\n"
	"ORDER BY start_ms";

static const char next_sql[] =
	"SELECT * FROM (SELECT unit, detector FROM eco_runs WHERE section = ?1 AND unit = ?2\n"
	"AND detector > ?3 ORDER BY detector LIMIT 1) UNION ALL SELECT * FROM (SELECT unit,\n"
	"detector FROM eco_runs WHERE section = ?1 AND unit > ?2 ORDER BY unit, detector\n"
	"LIMIT 1) ORDER BY 1, 2";

static void add_gap(struct search *search, int64_t end, int64_t length_ms)
{
	int64_t start = search->reached;

	if (start < search->from)
		start += (search->from - start + length_ms - 1) / length_ms * length_ms;
	if (start >= end)
		return;
	json_array_append_new(search->gaps,
			      json_pack("{s:s, s:I, s:I, s:o, s:o, s:I}",
					"group", search->group->name, "unit", search->unit,
					"detector", search->detector, "from", json_time(start),
					"to", json_time(end), "intervals",
					(json_int_t)((end - start + length_ms - 1) / length_ms)));
}

/* From the last run that starts before the place reached. Returns false if out of budget. */
static bool search_series(struct search *search)
{
	sqlite3_stmt *row = store_query(series_sql, search->group->name,
					search->unit, search->detector,
					eco_max(search->reached, search->from));
	int64_t length = 0, end = eco_min(search->to, wall_ms() - GRACE_MS);

	while (store_row(row)) {
		int64_t start = sqlite3_column_int64(row, 0);

		if (length)
			add_gap(search, eco_min(start, search->to), length);
		length = sqlite3_column_int64(row, 2);
		search->reached = eco_max(search->reached, start + sqlite3_column_int64(row, 1));
		if (search->reached >= search->to || --search->budget <= 0) {
			store_done(row);
			return search->reached >= search->to;
		}
	}
	if (length && end > search->reached)
		add_gap(search, end - (end - search->reached) % length, length);
	return true;
}

/* Two seeks, since SQLite would walk through a detector's rows to get past them in one. */
static bool next_series(struct search *search)
{
	sqlite3_stmt *row = store_query(next_sql, search->group->name,
					search->unit, search->detector);

	if (!store_row(row))
		return false;
	search->unit = sqlite3_column_int64(row, 0);
	search->detector = sqlite3_column_int64(row, 1);
	search->reached = 0;
	store_done(row);
	return search->only_unit == ANY || search->unit == search->only_unit;
}

/* Those that were forgotten are not missed. */
static bool is_wanted(const struct search *search)
{
	const struct eco_unit *unit = eco_unit_named(search->group->name, search->unit);

	return unit && (uint64_t)search->detector <= URBUS_ECO_MAX_DETECTOR &&
	       !eco_has_fault(unit->parts[search->detector], MARK_FORGOTTEN) &&
	       (search->only_detector == ANY || search->only_detector == search->detector);
}

/* Returns whether there is more. */
static bool search_page(struct search *search)
{
	do {
		if (search->budget <= 0 || (is_wanted(search) && !search_series(search)))
			return true;
		search->budget -= SERIES_COST;
	} while (!store_query_failed() && next_series(search));
	return false;
}

void eco_missing(struct call *call, json_t *params)
{
	struct search search = { .to = ECO_NEVER, .budget = ROWS_PER_CALL };
	const char *group = NULL, *from = NULL, *to = NULL;
	json_t *cursor = NULL;
	bool more;

	(void)params;
	if (!call_unpack(call, "{s?s, s?I, s?I, s?s, s?s, s?o}", "group", &group, "unit",
			 &search.only_unit, "detector", &search.only_detector, "from", &from, "to",
			 &to, "cursor", &cursor) ||
	    !call_check_range(call, "unit", search.only_unit, ANY, UINT16_MAX) ||
	    !call_check_range(call, "detector", search.only_detector, ANY,
			      URBUS_ECO_MAX_DETECTOR) ||
	    !call_time(call, "from", from, &search.from) || !call_time(call, "to", to, &search.to))
		return;

	search.unit = search.only_unit;
	if (cursor && !json_is_null(cursor) &&
	    (json_unpack(cursor, "[I, I, I!]", &search.unit, &search.detector, &search.reached) ||
	     search.reached < 0)) {
		call_fail(call, RPC_INVALID_PARAMS, "cursor must be that of the page before");
		return;
	}
	search.group = eco_pick_group(call, group, search.only_unit);
	if (!search.group)
		return;

	search.gaps = json_array();
	more = search_page(&search);
	if (store_query_failed())
		call_fail(call, RPC_STORE_FAILED, "the database cannot be read; see the log");
	else
		call_reply(call, json_pack("{s:O, s:o?}", "gaps", search.gaps, "cursor", more ?
					   json_pack("[I, I, I]", search.unit, search.detector,
						     search.reached) : NULL));
	json_decref(search.gaps);
}
