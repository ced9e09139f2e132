/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef WEB_H
#define WEB_H

#include <microhttpd.h>

#include "address.h"
#include "output.h"
#include "rpc.h"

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
/* As rpc_call(), but it gives up while a viewer is still waiting. */
json_t *ask_daemon(struct rpc *rpc, const char *method, json_t *params);

/* history.c. They return NULL with the reason in @rpc. */
json_t *fetch_traffic(struct rpc *rpc);
json_t *fetch_curves(struct rpc *rpc);

/* overview.c */
json_t *overview_of(json_t *status);
/* NULL if the item of that part of the status needs no attention. */
const char *problem_of(const char *part, json_t *item);

/* metrics.c. @status is NULL while the daemon is away. Free the text. */
char *metrics_of(json_t *status);

/* NULL unless the member is a string. */
static inline const char *text_of(json_t *object, const char *member)
{
	return json_string_value(json_object_get(object, member));
}

#endif /* WEB_H */
