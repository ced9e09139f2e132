/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef WEB_H
#define WEB_H

#include <microhttpd.h>

#include "cli/output.h"
#include "net/address.h"
#include "net/rpc.h"

#define COUNT_OF(array)	(sizeof(array) / sizeof((array)[0]))

#define JSON_TYPE	"application/json"
#define TEXT_TYPE	"text/plain; charset=utf-8"

struct web_settings {
	const char *socket;
	struct address listen;
	struct allowlist allow;
	/* The one name that is answered to, beside localhost. */
	const char *host;
};

extern struct web_settings settings;

/* server.c. Returns NULL after reporting why. */
struct MHD_Daemon *start_server(void);
struct MHD_Response *new_response(const char *type, const void *body, size_t size,
				  enum MHD_ResponseMemoryMode mode);

/* assets.c */
struct asset {
	const char *path, *type, *start, *end;
};

const struct asset *find_asset(const char *path);

/* cache.c */
struct view;

struct view *find_view(const char *path);
enum MHD_Result serve_view(struct MHD_Connection *connection, struct view *view);

/* history.c. They return NULL with the reason in @rpc. */
json_t *fetch_traffic(struct rpc *rpc);
json_t *fetch_curves(struct rpc *rpc);

/* overview.c. A @site is {status, parts}: the daemon's status, and its description of that. */
json_t *overview_of(json_t *site);

/* metrics.c. @site is NULL while the daemon is away. Free the text. */
char *metrics_of(json_t *site);

#endif /* WEB_H */
