// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "net/listener.h"
#include "system/log.h"

#define PENDING_CONNECTIONS	4096

struct listener {
	uv_tcp_t server;
	LIST_ENTRY(listener) entry;
	struct address address;
	struct listener_policy policy;
	bool renewed;
	LIST_HEAD(, link) links;
	struct listener_counts counts;
};

static LIST_HEAD(, listener) listeners;

void listener_forget(struct link *link)
{
	if (!link->listener)
		return;
	LIST_REMOVE(link, in_listener);
	link->listener->counts.connections--;
	link->listener = NULL;
}

static void remember(struct listener *listener, struct link *link)
{
	link->listener = listener;
	LIST_INSERT_HEAD(&listener->links, link, in_listener);
	listener->counts.connections++;
}

static bool allows(const struct listener_policy *policy, const struct link *link)
{
	return !policy->allow || allowlist_allows(policy->allow, &link->peer);
}

static void refuse(const struct listener *listener, struct link *link, const char *why)
{
	char here[ADDRESS_TEXT_SIZE], peer[ADDRESS_TEXT_SIZE];

	log_limited(LEVEL_WARNING, "%s: refused %s: %s", format_address(&listener->address, here),
		    format_address(&link->peer, peer), why);
	link_close(link, why);
}

static void on_connection(uv_stream_t *server, int error)
{
	struct listener *listener = (struct listener *)server;
	const struct listener_policy *policy = &listener->policy;
	struct link *link = error ? NULL : link_accept(server);

	if (error)
		log_limited(LEVEL_ERROR, "cannot accept a connection: %s", uv_strerror(error));
	if (!link)
		return;

	if (!allows(policy, link)) {
		listener->counts.not_allowed++;
		refuse(listener, link, "not in the allowlist");
	} else if (listener->counts.connections >= policy->max_connections) {
		listener->counts.over_limit++;
		refuse(listener, link, "too many connections");
	} else {
		remember(listener, link);
		link_set_deadline(link, policy->identify_ms, "it did not identify itself in time");
		link_start(link, policy->ops, policy->owner, policy->max_output);
	}
}

static struct listener *find(const struct address *address)
{
	struct listener *listener;

	LIST_FOREACH(listener, &listeners, entry)
		if (address_equal(&listener->address, address))
			break;
	return listener;
}

static void on_server_closed(uv_handle_t *server)
{
	free(server);
}

int listener_bind(const struct address *address)
{
	struct listener *listener;
	int error;

	if (find(address))
		return 0;

	listener = must_have(calloc(1, sizeof(*listener)));
	listener->address = *address;
	uv_tcp_init(uv_default_loop(), &listener->server);
	error = uv_tcp_bind(&listener->server, &address->any, 0);
	if (!error)
		error = uv_listen((uv_stream_t *)&listener->server, PENDING_CONNECTIONS,
				  on_connection);
	if (error) {
		uv_close((uv_handle_t *)&listener->server, on_server_closed);
		return error;
	}

	LIST_INSERT_HEAD(&listeners, listener, entry);
	return 0;
}

void listener_serve(const struct address *address, const struct listener_policy *policy)
{
	struct listener *listener = find(address);
	struct link *link, *next;

	if (!listener)
		return;

	LIST_FOREACH_SAFE(link, &listener->links, in_listener, next) {
		link->max_output = policy->max_output;
		if (link->ops != policy->ops || link->owner != policy->owner)
			link_close(link, "its listener has another use now");
		else if (!allows(policy, link))
			link_close(link, "no longer in the allowlist");
	}
	listener->policy = *policy;
	listener->renewed = true;
}

static void close_unused(bool sweeping)
{
	struct listener *listener, *next;

	LIST_FOREACH_SAFE(listener, &listeners, entry, next) {
		if (sweeping ? listener->renewed : !!listener->policy.ops) {
			listener->renewed = false;
			continue;
		}
		while (!LIST_EMPTY(&listener->links))
			link_close(LIST_FIRST(&listener->links), "its listener was closed");
		LIST_REMOVE(listener, entry);
		uv_close((uv_handle_t *)&listener->server, on_server_closed);
	}
}

void listeners_sweep(void)
{
	close_unused(true);
}

void listeners_abandon(void)
{
	close_unused(false);
}

void listeners_visit(void (*visit)(const struct address *address,
				   const struct listener_counts *counts, void *context),
		     void *context)
{
	const struct listener *listener;

	LIST_FOREACH(listener, &listeners, entry)
		visit(&listener->address, &listener->counts, context);
}
