// SPDX-License-Identifier: GPL-2.0-only
/* The service's loop: from the inputs to the panels, and from its problems to the daemon. */
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/param.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "commands/commands.h"
#include "panels/panel.h"
#include "service/inputs.h"
#include "service/state.h"
#include "system/clock.h"
#include "system/log.h"
#include "system/process.h"

#define MIN_TICK_MS	MS_PER_SECOND
#define MAX_TICK_MS	(5 * MS_PER_SECOND)
/* Between those, ticks take up a fiftieth of the time, however large the site. */
#define TICK_FACTOR	50
/* A start waits so long for the feeds, or it would first show the timetable for a cancelled bus. */
#define FEED_WAIT_MS	(3 * MS_PER_SECOND)
#define REPORT_TTL	15
#define DRAIN_TIMEOUT_MS (3 * MS_PER_SECOND)

static struct inputs inputs;
static struct panel *panels, *panels_end;
static struct departures board;
static int64_t board_time, started_ms;
static struct fault panel_problem;

static bool is_ready(void)
{
	bool were_all_tried = true;

	for (size_t i = 1; i < inputs.count; i++)
		were_all_tried &= inputs.all[i].was_tried;
	return (inputs.timetable || inputs.all->was_tried) &&
	       (were_all_tried || monotonic_ms() - started_ms > FEED_WAIT_MS);
}

static void update(struct panel *panel)
{
	struct plan plan = {};

	if (panel->layout.timetable && !is_stopping)
		plan_make(&plan, &panel->layout, &board, &inputs.notices);
	panel_update(panel, &plan, board_time);
}

/* Answers come in while calls go out, so one round may not be enough. */
static void take_readings(void)
{
	for (bool has_found = true; has_found && daemon_link.connected;) {
		has_found = false;
		for (struct panel *panel = panels; panel < panels_end; panel++) {
			if (!panel->reading)
				continue;
			has_found = true;
			update(panel);
		}
	}
}

static void judge_panels(void)
{
	struct fault problem = {};
	size_t failing = 0;

	for (const struct panel *panel = panels; panel < panels_end; panel++)
		if (*panel->failure.text && !failing++)
			fail(&problem, "panel %s: %s", panel->layout.panel->name,
			     panel->failure.text);
	if (failing > 1)
		fail(&problem, "%s (%zu panels fail)", problem.text, failing);
	if (board.is_cut_short)
		fail(&problem, "there are over %d departures; shorten the horizon", MAX_DEPARTURES);
	if (*state_failure.text)
		problem = state_failure;
	if (*problem.text && strcmp(problem.text, panel_problem.text) != 0)
		log_limited(LEVEL_WARNING, "%s", problem.text);
	panel_problem = problem;
}

static void report_status(void)
{
	json_t *items = inputs_status(&inputs);

	judge_panels();
	json_array_append_new(items,
			      json_pack("{s:s, s:o, s:o*}", "item", "panels", "state",
					json_sprintf("%zu departures", board.count), "problem",
					*panel_problem.text ? json_text(panel_problem.text) :
							      NULL));
	daemon_call(NULL, CALL_STATUS, "program.report",
		    json_pack("{s:s, s:i, s:o}", "program", inputs.config->name, "ttl", REPORT_TTL,
			      "items", items));
}

/* A daemon that has restarted has lost the estimates, so all is read and sent afresh. */
static void connect_to_daemon(void)
{
	static bool is_missed;

	if (daemon_link.connected)
		return;
	daemon_hang_up();
	for (struct panel *panel = panels; panel < panels_end; panel++)
		panel_reset(panel);
	if (rpc_connect(&daemon_link))
		log_limited(LEVEL_NOTICE, "connected to the daemon at %s", daemon_link.path);
	else if (!is_missed)
		log_limited(LEVEL_WARNING, "%s", daemon_link.failure);
	is_missed = !daemon_link.connected;
}

static void tick(void)
{
	unsigned int generation = inputs.generation;

	board_time = wall_ms() / MS_PER_SECOND;
	inputs_review(&inputs, board_time);
	if (inputs.generation != generation)
		for (struct panel *panel = panels; panel < panels_end; panel++)
			layout_use(&panel->layout, inputs.timetable);
	departures_clear(&board);
	if (is_ready())
		board = inputs_board(&inputs, board_time);
	state_tend(board_time);

	connect_to_daemon();
	report_status();
	for (struct panel *panel = panels; panel < panels_end && is_ready(); panel++)
		if (daemon_link.connected)
			update(panel);
}

static void run_until_signal(int signals, int doorbell)
{
	int64_t tick_at_ms = 0;
	eventfd_t rings;

	for (;;) {
		struct pollfd files[] = {
			{ .fd = signals, .events = POLLIN },
			{ .fd = doorbell, .events = POLLIN },
			{ .fd = daemon_link.connected ? daemon_link.fd : -1, .events = POLLIN },
		};
		int64_t began_ms = monotonic_ms();

		poll(files, sizeof(files) / sizeof(*files), (int)MAX(tick_at_ms - began_ms, 0));
		if (files[0].revents)
			return;
		began_ms = monotonic_ms();
		if (!eventfd_read(doorbell, &rings) || began_ms >= tick_at_ms) {
			int64_t cpu_ns = now_ns(CLOCK_THREAD_CPUTIME_ID), pause_ms;

			tick();
			pause_ms = (now_ns(CLOCK_THREAD_CPUTIME_ID) - cpu_ns) * TICK_FACTOR /
				   NS_PER_MS;
			tick_at_ms = began_ms + MIN(MAX(pause_ms, MIN_TICK_MS), MAX_TICK_MS);
		}
		daemon_receive(0);
		take_readings();
	}
}

/* Nobody will be there to count down, or to end an alert. */
static void clear_panels(void)
{
	int64_t deadline_ms = monotonic_ms() + DRAIN_TIMEOUT_MS;

	for (struct panel *panel = panels; panel < panels_end && daemon_link.connected; panel++)
		if (panel->is_known)
			update(panel);
	take_readings();
	while (daemon_is_awaited() && monotonic_ms() < deadline_ms) {
		daemon_receive(MS_PER_SECOND / 10);
		take_readings();
	}
	/* The daemon takes calls in order, so this answer shows that it has the edits. */
	daemon_call(NULL, CALL_STATUS, "program.report",
		    json_pack("{s:s, s:i, s:[]}", "program", inputs.config->name, "ttl", 1,
			      "items"));
	while (daemon_is_awaited() && monotonic_ms() < deadline_ms)
		daemon_receive(MS_PER_SECOND / 10);
	daemon_hang_up();
}

int serve(const struct config *config)
{
	sigset_t ending = block_stop_signals();
	int signals = signalfd(-1, &ending, SFD_CLOEXEC), doorbell = sources_init();

	signal(SIGHUP, SIG_IGN);
	/* It then fails the one write, which is handled. */
	signal(SIGXFSZ, SIG_IGN);
	if (signals < 0)
		report("cannot wait for signals: %m");
	if (signals < 0 || doorbell < 0 || !state_open(config->state))
		return EXIT_FAILURE;

	panels = must_have(calloc(config->panel_count + 1, sizeof(*panels)));
	panels_end = panels + config->panel_count;
	for (size_t i = 0; i < config->panel_count; i++)
		panels[i].layout = (struct layout){ .config = config, .panel = &config->panels[i] };
	daemon_link.path = config->socket;
	started_ms = monotonic_ms();
	inputs_init(&inputs, config);
	inputs_start(&inputs);

	run_until_signal(signals, doorbell);

	is_stopping = true;
	clear_panels();
	for (struct panel *panel = panels; panel < panels_end; panel++) {
		panel_reset(panel);
		layout_use(&panel->layout, NULL);
	}
	free(panels);
	departures_clear(&board);
	state_save(wall_ms() / MS_PER_SECOND);
	inputs_stop(&inputs);
	state_close();
	return EXIT_SUCCESS;
}
