// SPDX-License-Identifier: GPL-2.0-only
/* The port through which the vendor's maintenance program reaches a unit. */
#include <stdlib.h>

#include "eco/eco.h"
#include "net/eco_link.h"
#include "system/log.h"

#define MAX_CLIENTS	8
#define IDLE_MS		MS_PER_HOUR

/* A maintenance program, and the unit that it last addressed. */
struct maintenance_client {
	LIST_ENTRY(maintenance_client) entry;
	struct eco_group *group;
	struct link *link;
	struct urbus_eco_framer framer;
	uint16_t unit, seed;
};

static void on_opened(struct link *link)
{
	struct maintenance_client *client = must_have(calloc(1, sizeof(*client)));

	client->group = link->owner;
	client->link = link;
	LIST_INSERT_HEAD(&client->group->maintenance_clients, client, entry);
	link->data = client;
}

static void client_free(struct maintenance_client *client)
{
	LIST_REMOVE(client, entry);
	client->link->data = NULL;
	link_close(client->link, "its section was stopped");
	free(client);
}

static void on_closed(struct link *link, const char *reason)
{
	(void)reason;
	if (link->data)
		client_free(link->data);
}

/* The program believes that it has one unit to itself, so "any unit" must never reach them all. */
static struct eco_unit *addressee(const struct maintenance_client *client, unsigned int id)
{
	struct eco_unit *first;

	if (id != URBUS_ECO_ANY_UNIT || client->unit)
		return eco_unit_find(client->group, id ? id : client->unit);
	first = eco_unit_first(client->group);
	return first && !eco_unit_next(first) ? first : NULL;
}

static void forward(struct maintenance_client *client, struct urbus_eco_frame *frame)
{
	struct eco_unit *unit = addressee(client, frame->unit);

	link_set_deadline(client->link, IDLE_MS, "it was idle");
	client->seed = frame->seed;
	client->unit = unit ? unit->id : frame->unit;
	frame->seed = unit && unit->peer ? unit->peer->seed : 0;

	/* A flood from here must not fill the unit's link, and so close it. */
	if (unit && unit->peer && !link_backlog(unit->peer->link))
		link_send_eco_frame(unit->peer->link, frame);
	else if (unit && eco_dialer_polls(unit->dialer))
		eco_dialer_now(unit->dialer);
	else
		log_limited(LEVEL_WARNING, "eco %s: a maintenance frame cannot reach unit %u",
			    client->group->name, frame->unit);
}

static void on_received(struct link *link, const uint8_t *bytes, size_t length)
{
	struct maintenance_client *client = link->data;
	struct urbus_eco_frame frame;

	/* Under any other source, it could acknowledge reports in our name. */
	while (urbus_eco_framer_next(&client->framer, &bytes, &length, &frame))
		if (frame.source == URBUS_ECO_MAINTENANCE)
			forward(client, &frame);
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
		.max_connections = MAX_CLIENTS,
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
	struct maintenance_client *client, *next;

	LIST_FOREACH_SAFE(client, &group->maintenance_clients, entry, next)
		client_free(client);
}

void eco_router_deliver(const struct eco_unit *unit, const struct urbus_eco_frame *frame)
{
	struct urbus_eco_frame copy = *frame;
	const struct maintenance_client *each;

	LIST_FOREACH(each, &unit->group->maintenance_clients, entry) {
		copy.seed = each->seed;
		if (each->unit == unit->id)
			link_send_eco_frame(each->link, &copy);
	}
}

bool eco_router_holds(const struct eco_unit *unit)
{
	const struct maintenance_client *each;

	LIST_FOREACH(each, &unit->group->maintenance_clients, entry)
		if (each->unit == unit->id)
			return true;
	return false;
}
