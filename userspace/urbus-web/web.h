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
void add_headers(struct MHD_Response *response, const char *type);
enum MHD_Result refuse(struct MHD_Connection *connection, unsigned int code, const char *why);

/* assets.c */
struct asset {
	const char *path, *type, *start, *end;
};

const struct asset *find_asset(const char *path);

/* cache.c */
struct view;

struct view *find_view(const char *path);
enum MHD_Result serve_view(struct MHD_Connection *connection, struct view *view);

/* The image under the floor plan of the zone that the request names. */
enum MHD_Result serve_plan_image(struct MHD_Connection *connection);

/* plans.c */
json_t *fetch_plans(struct rpc *rpc);
json_t *plans_of(json_t *fetched);
/* NULL if @zone has no good image. */
struct MHD_Response *plan_image(json_t *fetched, const char *zone);

/* history.c. They return NULL with the reason in @rpc. */
json_t *fetch_traffic(struct rpc *rpc);
json_t *fetch_curves(struct rpc *rpc);
json_t *fetch_parking(struct rpc *rpc);

/* overview.c. A @site is {status, parts}: the daemon's status, and its description of that. */
json_t *overview_of(json_t *site);

/* metrics.c. @site is NULL while the daemon is away. Free the text. */
char *metrics_of(json_t *site);

#endif /* WEB_H */
