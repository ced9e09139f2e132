/* SPDX-License-Identifier: GPL-2.0-only */
/* Simulated Indra panels. */
#ifndef SIM_PANELS_H
#define SIM_PANELS_H

#include <urbus/indra.h>

#include "net/link.h"
#include "sim.h"
#include "text/values.h"

#define PARAMETERS	(URBUS_INDRA_PARAMETER_CLIMATE + 1)

/* All that a power cut loses. Texts are UTF-8. */
struct memory {
	int mode, mode_before;
	bool permanent;
	/* Of the free message, by the loop's clock; 0 is never. */
	uint64_t message_end;
	/* Has "standby", "message", "clock", and objects "predefined" and "itineraries". */
	json_t *content;
};

struct panel {
	uv_timer_t timer;
	struct address server;
	struct link *link;
	struct urbus_indra_framer framer;
	bool connected, off, mute;
	/* The code of a command that it ignores, or 0. */
	uint8_t refused;
	/* It reads nothing more until then. */
	uint64_t busy_until;
	uint8_t flash[PARAMETERS];
	struct memory memory;
	int temperature, humidity;
	uint64_t heartbeat_at, climate_at;
	unsigned int connections, commands, flash_writes, resets;
};

extern struct panel *panels;
extern size_t panel_count;
extern uint64_t minute_us, redial_us, round_trip_us, table_size;

static inline int panel_code(const struct panel *panel)
{
	return panel->flash[URBUS_INDRA_PARAMETER_CODE];
}

static inline uint64_t minutes_from_now(unsigned int minutes)
{
	return uv_now(uv_default_loop()) + minutes * minute_us / 1000;
}

/* line.c */
void panel_start(struct panel *panel);
void panel_say(struct panel *panel, const struct urbus_indra_message *message);
void panel_report_climate(struct panel *panel);
/* It dials again, unless it is off. The server is told only if @openly. */
void panel_hang_up(struct panel *panel, bool openly);

/* memory.c */
void panel_erase(struct panel *panel);
void panel_set_mode(struct panel *panel, int mode);
void panel_obey(struct panel *panel, const struct urbus_indra_message *message);

/* picture.c */
/* An array of rows, each an array of its left and right text. */
json_t *panel_rows(const struct panel *panel);
void panel_draw(const struct panel *panel);
void draw_continually(void);

#endif /* SIM_PANELS_H */
