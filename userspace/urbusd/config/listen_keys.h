/* SPDX-License-Identifier: GPL-2.0-only */
/* What every section that listens has in common. Neither TCP protocol authenticates. */
#ifndef URBUSD_LISTEN_KEYS_H
#define URBUSD_LISTEN_KEYS_H

#include "config/config.h"
#include "net/listener.h"
#include "text/values.h"

/* Must be the first member of the section's values. */
struct listen_settings {
	struct address listen;
	struct allowlist allow;
	int64_t max_connections;
	int64_t identify_timeout;
	int64_t max_output;
};

#define LISTEN_KEYS(is_required, connections)						\
	{ KEY(listen_settings, listen, KEY_LISTEN), .required = (is_required) },	\
	{ KEY(listen_settings, allow, KEY_ALLOW) },					\
	{ KEY(listen_settings, max_connections, KEY_INTEGER), .fallback = #connections,	\
	  .min = 1, .max = 1000000 },							\
	DURATION_KEY(listen_settings, identify_timeout, "30s", 100, MS_PER_HOUR),	\
	{ KEY(listen_settings, max_output, KEY_INTEGER), .fallback = "16384",		\
	  .min = 1024, .max = 1 << 20 }

/* Call from the section's start, on every reload too. Does nothing without an address. */
static inline void serve(const struct listen_settings *settings, const struct link_ops *ops,
			 void *owner)
{
	struct listener_policy policy = {
		.ops = ops,
		.owner = owner,
		.allow = &settings->allow,
		.max_connections = settings->max_connections,
		.max_output = settings->max_output,
		.identify_ms = settings->identify_timeout,
	};

	listener_serve(&settings->listen, &policy);
}

#endif /* URBUSD_LISTEN_KEYS_H */
