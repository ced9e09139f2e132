// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>
#include <zip.h>

#include <urbus/indra.h>

#include "rig/transit.h"

struct config *transit_config(struct bytes text)
{
	static bool started;
	struct config *config;

	if (!started) {
		capture_output();
		zones_init();
	}
	started = true;
	printed = (struct printed){};
	config = config_load(write_file("gtfs.conf", text.at, text.length));
	/* A refusal has its reason. */
	CHECK(config || printed.lines);
	return config;
}

static void add_file(zip_t *archive, struct bytes file)
{
	const uint8_t *end = memchr(file.at, '\n', file.length);
	struct bytes line = take_bytes(&file, end ? end - file.at + 1 : 0);
	zip_source_t *source = must_have(zip_source_buffer(archive, file.at, file.length, 0));
	char name[NAME_MAX];
	zip_int64_t index;

	snprintf(name, sizeof(name), "%.*s", (int)line.length - !!end, (const char *)line.at);
	index = zip_file_add(archive, name, source, 0);
	if (index < 0)
		zip_source_free(source);
	else
		zip_set_file_compression(archive, index, ZIP_CM_STORE, 0);
}

struct timetable *transit_timetable(struct bytes script, const struct config *config)
{
	const char *path = write_file("gtfs.zip", "", 0);
	zip_t *archive = must_have(zip_open(path, ZIP_TRUNCATE, NULL));
	struct timetable *timetable;
	struct fault fault = {};
	int fd;

	while (script.length)
		add_file(archive, take_part(&script));
	if (zip_close(archive))
		zip_discard(archive);
	/* libzip removes an archive that has no files. */
	fd = open(path, O_RDONLY | O_CREAT | O_CLOEXEC, 0600);
	timetable = timetable_load(fd, &config->stop_ids, &fault);
	close(fd);
	CHECK(timetable || *fault.text);
	return timetable;
}

/* The daemon refuses a text that a panel cannot show, and a row with it would be lost. */
static void check_text(const char *text)
{
	char shown[URBUS_INDRA_TEXT_SIZE];

	for (int charset = URBUS_INDRA_ASCII; charset <= URBUS_INDRA_LATIN1; charset++) {
		int length = urbus_indra_text(text, charset, shown, NULL);

		CHECK(length > 0 && length <= MAX_PANEL_LENGTH);
	}
}

static void check_board(const struct board_query *query, const struct departures *board)
{
	for (size_t i = 0; i < board->count; i++) {
		const struct departure *departure = &board->items[i];
		json_t *texts = json_pack("[s, s]", departure->line, departure->headsign);

		CHECK(texts && stop_at(query->timetable, departure->stop)->is_watched);
		CHECK(departure->status < STATUS_DELETED);
		CHECK(departure->time > query->now - MINUTE && departure->time <= query->until);
		json_decref(texts);
	}
}

static void check_plans(const struct config *config, const struct timetable *timetable,
			const struct departures *board, const struct notices *notices)
{
	struct plan plan;

	for (size_t i = 0; i < config->panel_count; i++) {
		struct layout layout = { .config = config, .panel = &config->panels[i] };

		layout_use(&layout, timetable);
		plan_make(&plan, &layout, board, notices);
		for (size_t row = 0; row < plan.count; row++) {
			check_text(plan.rows[row].text);
			check_text(plan.rows[row].incident ?: "none");
		}
		check_text(given(plan.message) ?: "none");
		layout_use(&layout, NULL);
	}
}

void transit_show(const struct config *config, const struct timetable *timetable,
		  const struct feed *feed)
{
	struct predictions predictions = {};
	const struct predictions *feeds[] = { &predictions, NULL };
	struct history history = HISTORY_INIT;
	struct notices notices = {};
	struct fault fault;

	for (uint32_t i = 0; i < config->stop_ids.count; i++)
		find_stop(timetable, pool_key(&config->stop_ids, i), &fault);
	timetable_is_current(timetable, TRANSIT_NOW, &fault);
	if (feed) {
		predict(timetable, feed, &predictions);
		notices_add(&notices, feed,
			    &(struct alert_query){ timetable, "en", 0, TRANSIT_NOW });
	}
	for (int64_t now = TRANSIT_NOW; now <= TRANSIT_NOW + 20 * MINUTE; now += 10 * MINUTE) {
		struct board_query query = { timetable, feeds, !*feeds, &history, now, now + HOUR };
		struct departures board = board_make(&query);

		check_board(&query, &board);
		check_plans(config, timetable, &board, &notices);
		departures_clear(&board);
		history_prune(&history, now);
		if (now > TRANSIT_NOW)
			*feeds = NULL;
	}
	pool_clear(&history.sightings);
	notices_clear(&notices);
	predictions_clear(&predictions);
}
