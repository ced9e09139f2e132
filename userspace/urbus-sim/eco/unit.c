// SPDX-License-Identifier: GPL-2.0-only
/* A unit's life, and its network adapter. */
#include <stdlib.h>

#include "units.h"

#define REDIAL_MS	2000
#define DIAL_TIMEOUT_MS	30000
#define MAX_OUTPUT	16384

static const struct address *centre;

void eco_unit_say(struct eco_installation *unit, struct urbus_eco_message *message)
{
	message->unit = unit->id;
	if (unit->open && unit->connected)
		link_send_eco(unit->link, message, eco_options.seed);
}

static void on_timer(uv_timer_t *timer)
{
	eco_unit_run((struct eco_installation *)timer);
}

void eco_unit_run(struct eco_installation *unit)
{
	int64_t next;

	if (!unit->link && !unit->unplugged && eco_is_due(unit->redial))
		unit->link = link_dial(centre, &eco_unit_ops, unit, MAX_OUTPUT, DIAL_TIMEOUT_MS);

	next = eco_run_detectors(unit);
	next = eco_sooner(next, eco_run_reports(unit));
	if (!unit->link && !unit->unplugged)
		next = eco_sooner(next, unit->redial);
	uv_timer_start(&unit->timer, on_timer, next > loop_ms() ? next - loop_ms() : 1, 0);
}

static void on_opened(struct link *link)
{
	struct eco_installation *unit = link->owner;

	if (unit->unplugged || (unit->link && unit->link != link && !unit->link->closing)) {
		link_close(link, "refused");
		return;
	}
	unit->link = link;
	unit->open = true;
	unit->connected = false;
	unit->framer = (struct urbus_eco_framer){};
}

static void hear(struct eco_installation *unit, const struct urbus_eco_frame *frame)
{
	struct urbus_eco_message request;
	bool was_connected = unit->connected;

	if (frame->seed != eco_options.seed || (frame->unit && frame->unit != unit->id) ||
	    frame->source != URBUS_ECO_CENTRE || urbus_eco_decode(frame, &request))
		return;

	unit->connected = true;
	if (!was_connected) {
		unit->sent = 0;
		unit->attempts = 0;
	}
	if (request.kind == URBUS_ECO_REPORT_ACK)
		eco_take_acknowledgment(unit);
	else
		eco_obey(unit, &request);
	eco_unit_run(unit);
}

static void on_received(struct link *link, const uint8_t *bytes, size_t length)
{
	struct eco_installation *unit = link->owner;
	struct urbus_eco_frame frame;

	while (urbus_eco_framer_next(&unit->framer, &bytes, &length, &frame))
		hear(unit, &frame);
}

static void on_closed(struct link *link, const char *reason)
{
	struct eco_installation *unit = link->owner;

	(void)reason;
	if (unit->link != link)
		return;
	unit->link = NULL;
	unit->open = false;
	unit->connected = false;
	if (centre)
		unit->redial = eco_after(REDIAL_MS / 2 + sim_random(REDIAL_MS));
	eco_unit_run(unit);
}

const struct link_ops eco_unit_ops = {
	.opened = on_opened,
	.received = on_received,
	.closed = on_closed,
};

void eco_unit_start(struct eco_installation *unit, uint16_t id, const struct address *dial)
{
	centre = dial;
	unit->id = id;
	unit->interval = eco_options.interval;
	unit->name.length = snprintf(unit->name.text, sizeof(unit->name.text), "Unit %u", id);
	unit->detectors = must_have(calloc(eco_options.detectors, sizeof(*unit->detectors)));

	for (unsigned int i = 0; i < eco_options.detectors; i++) {
		struct eco_detector *detector = &unit->detectors[i];

		detector->mode = URBUS_ECO_MODE_INTERVALS |
				 (eco_options.vehicles ? URBUS_ECO_MODE_VEHICLES : 0) |
				 (eco_options.silent ? URBUS_ECO_MODE_SILENT : 0);
		detector->baseline = (int16_t)((int)sim_random(81) - 40);
		detector->battery = 350 + sim_random(16);
		detector->name.length = snprintf(detector->name.text, sizeof(detector->name.text),
						 "Lane %u", i + 1);
	}

	eco_restart_interval(unit);
	unit->oldest_start = unit->interval_start;
	eco_add_old_reports(unit, eco_options.backlog);

	/* A few at a time, or the centre's queue of connections would overflow. */
	if (dial)
		unit->redial = loop_ms() + 1 + (unit - eco_units) / 10;
	uv_timer_init(uv_default_loop(), &unit->timer);
	uv_timer_start(&unit->timer, on_timer, 0, 0);
}
