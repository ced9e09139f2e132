// SPDX-License-Identifier: GPL-2.0-only
/* A panel's connection, and what it sends unasked. */
#include "panels.h"

#define MAX_OUTPUT	4096
#define DIAL_TIMEOUT_MS	10000

static void on_timer(uv_timer_t *timer);

static void schedule(struct panel *panel)
{
	uint64_t at = panel->heartbeat_at, now = uv_now(uv_default_loop());

	if (panel->climate_at < at)
		at = panel->climate_at;
	if (panel->memory.message_end && panel->memory.message_end < at)
		at = panel->memory.message_end;
	if (panel->busy_until && panel->busy_until < at)
		at = panel->busy_until;
	if (panel->connected)
		uv_timer_start(&panel->timer, on_timer, at > now ? at - now : 1, 0);
}

static uint64_t after_period(const struct panel *panel, enum urbus_indra_parameter parameter)
{
	return minutes_from_now(panel->flash[parameter] ? panel->flash[parameter] : 1);
}

void panel_say(struct panel *panel, const struct urbus_indra_message *message)
{
	uint8_t frame[URBUS_INDRA_MAX_FRAME];
	int length = urbus_indra_encode(message, frame);

	panel->heartbeat_at = after_period(panel, URBUS_INDRA_PARAMETER_HEARTBEAT);
	if (panel->connected && !panel->mute && length > 0)
		link_send(panel->link, frame, length);
}

void panel_report_climate(struct panel *panel)
{
	panel->climate_at = after_period(panel, URBUS_INDRA_PARAMETER_CLIMATE);
	panel_say(panel, &(struct urbus_indra_message){
		.type = URBUS_INDRA_CLIMATE, .temperature = (int8_t)panel->temperature,
		.humidity = panel->humidity,
	});
}

static void say_mode(struct panel *panel, enum urbus_indra_type type)
{
	panel_say(panel, &(struct urbus_indra_message){
		.type = type, .panel = panel_code(panel), .mode = panel->memory.mode,
	});
}

static void opened(struct link *link)
{
	struct panel *panel = link->owner;

	panel->connected = true;
	panel->connections++;
	panel->framer = (struct urbus_indra_framer){};
	panel->climate_at = after_period(panel, URBUS_INDRA_PARAMETER_CLIMATE);
	say_mode(panel, URBUS_INDRA_IDENTIFY);
	schedule(panel);
}

static void received(struct link *link, const uint8_t *bytes, size_t length)
{
	struct panel *panel = link->owner;
	struct urbus_indra_message message;

	while (panel->link == link && !panel->mute &&
	       urbus_indra_next(&panel->framer, URBUS_INDRA_TO_PANEL, &bytes, &length, &message))
		panel_obey(panel, &message);
	if (round_trip_us && panel->link == link) {
		link_pause(link, true);
		panel->busy_until = uv_now(uv_default_loop()) + round_trip_us / 1000;
	}
	schedule(panel);
}

static void closed(struct link *link, const char *reason)
{
	struct panel *panel = link->owner;

	(void)reason;
	if (panel->link == link)
		panel_hang_up(panel, true);
}

static const struct link_ops ops = { .opened = opened, .received = received, .closed = closed };

void panel_hang_up(struct panel *panel, bool openly)
{
	uint32_t wait_ms = redial_us / 1000;

	if (panel->link && (openly || !panel->connected))
		link_close(panel->link, "hung up");
	panel->link = NULL;
	panel->connected = false;
	/* Spread out, as real ones would be. */
	uv_timer_start(&panel->timer, on_timer, wait_ms / 2 + sim_random(wait_ms) + 1, 0);
}

static void on_timer(uv_timer_t *timer)
{
	struct panel *panel = timer->data;
	uint64_t now = uv_now(uv_default_loop());

	if (panel->memory.message_end && panel->memory.message_end <= now)
		panel_set_mode(panel, panel->memory.mode_before);
	if (!panel->link && !panel->off)
		panel->link = link_dial(&panel->server, &ops, panel, MAX_OUTPUT, DIAL_TIMEOUT_MS);
	if (!panel->connected)
		return;

	if (panel->busy_until && panel->busy_until <= now) {
		panel->busy_until = 0;
		link_pause(panel->link, false);
	}
	if (panel->climate_at <= now)
		panel_report_climate(panel);
	if (panel->heartbeat_at <= now)
		say_mode(panel, URBUS_INDRA_HEARTBEAT);
	schedule(panel);
}

void panel_start(struct panel *panel)
{
	panel->flash[URBUS_INDRA_PARAMETER_BRIGHTNESS] = 100;
	panel->flash[URBUS_INDRA_PARAMETER_HEARTBEAT] = 2;
	panel->flash[URBUS_INDRA_PARAMETER_CLIMATE] = 5;
	panel->temperature = 15 + (int)sim_random(15);
	panel->humidity = 30 + (int)sim_random(40);
	panel_erase(panel);
	uv_timer_init(uv_default_loop(), &panel->timer);
	panel->timer.data = panel;
	uv_timer_start(&panel->timer, on_timer, 0, 0);
}
