// SPDX-License-Identifier: GPL-2.0-only
/* The port through which the vendor's maintenance program reaches a unit. */
#include <stdlib.h>

#include "eco.h"
#include "eco_link.h"
#include "log.h"

#define MAX_VISITORS	8
#define IDLE_MS		MS_PER_HOUR

/* A maintenance program, and the unit that it last addressed. */
struct eco_visitor {
	struct eco_visitor *next;
	struct eco_group *group;
	struct link *link;
	struct urbus_eco_framer framer;
	uint16_t unit, seed;
};

static void on_opened(struct link *link)
{
	struct eco_visitor *visitor = must_have(calloc(1, sizeof(*visitor)));

	visitor->group = link->owner;
	visitor->link = link;
	visitor->next = visitor->group->visitors;
	visitor->group->visitors = visitor;
	link->data = visitor;
}

static void visitor_free(struct eco_visitor **place)
{
	struct eco_visitor *visitor = *place;

	*place = visitor->next;
	visitor->link->data = NULL;
	link_close(visitor->link, "its section was stopped");
	free(visitor);
}

static void on_closed(struct link *link, const char *reason)
{
	struct eco_visitor *visitor = link->data, **place;

	(void)reason;
	if (!visitor)
		return;
	for (place = &visitor->group->visitors; *place != visitor;)
		place = &(*place)->next;
	visitor_free(place);
}

/* The program believes that it has one unit to itself, so "any unit" must never reach them all. */
static struct eco_unit *addressee(const struct eco_visitor *visitor, unsigned int id)
{
	struct eco_unit *first;

	if (id != URBUS_ECO_ANY_UNIT || visitor->unit)
		return eco_unit_find(visitor->group, id ? id : visitor->unit);
	first = eco_unit_first(visitor->group);
	return first && !eco_unit_next(first) ? first : NULL;
}

static void forward(struct eco_visitor *visitor, struct urbus_eco_frame *frame)
{
	struct eco_unit *unit = addressee(visitor, frame->unit);

	link_set_deadline(visitor->link, IDLE_MS, "it was idle");
	visitor->seed = frame->seed;
	visitor->unit = unit ? unit->id : frame->unit;
	frame->seed = unit && unit->peer ? unit->peer->seed : 0;

	/* A flood from here must not fill the unit's link, and so close it. */
	if (unit && unit->peer && !link_backlog(unit->peer->link))
		link_send_eco_frame(unit->peer->link, frame);
	else if (unit && eco_dialer_polls(unit->dialer))
		eco_dialer_now(unit->dialer);
	else
		log_limited("eco %s: a maintenance frame cannot reach unit %u",
			    visitor->group->name, frame->unit);
}

static void on_received(struct link *link, const uint8_t *bytes, size_t length)
{
	struct eco_visitor *visitor = link->data;
	struct urbus_eco_frame frame;

	/* Under any other source, it could acknowledge reports in our name. */
	while (urbus_eco_framer_next(&visitor->framer, &bytes, &length, &frame))
		if (frame.source == URBUS_ECO_MAINTENANCE)
			forward(visitor, &frame);
}

void eco_router_serve(struct eco_group *group, const struct eco_settings *settings)
{
	static const struct link_ops ops = {
		.opened = on_opened, .received = on_received, .closed = on_closed,
	};
	static struct allowlist loopback;
	struct listener_policy policy = {
		.ops = &ops,
		.owner = group,
		.allow = &settings->maintenance_allow,
		.max_connections = MAX_VISITORS,
		.max_output = settings->listening.max_output,
		.identify_ms = IDLE_MS,
	};

	if (!loopback.count)
		allowlist_add(&loopback, "127.0.0.0/8, ::1");
	if (!policy.allow->count)
		policy.allow = &loopback;
	listener_serve(&settings->maintenance, &policy);
}

void eco_router_stop(struct eco_group *group)
{
	while (group->visitors)
		visitor_free(&group->visitors);
}

void eco_router_deliver(const struct eco_unit *unit, const struct urbus_eco_frame *frame)
{
	struct urbus_eco_frame copy = *frame;

	for (struct eco_visitor *each = unit->group->visitors; each; each = each->next) {
		copy.seed = each->seed;
		if (each->unit == unit->id)
			link_send_eco_frame(each->link, &copy);
	}
}

bool eco_router_holds(const struct eco_unit *unit)
{
	for (struct eco_visitor *each = unit->group->visitors; each; each = each->next)
		if (each->unit == unit->id)
			return true;
	return false;
}
