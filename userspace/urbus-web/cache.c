// SPDX-License-Identifier: GPL-2.0-only
/*
 * What the daemon last said, shared by all viewers. The first to find it old asks again while the
 * others wait, so the daemon's load does not grow with their number, and is nil without any.
 */
#include <pthread.h>
#include <string.h>

#include "data/status.h"
#include "system/log.h"
#include "text/values.h"
#include "web.h"

/* Short enough that a viewer is still waiting. */
#define CALL_TIMEOUT_MS	5000
#define METRICS_TYPE	"text/plain; version=0.0.4; charset=utf-8"

/* Data is kept for @rest times as long as it took to fetch, within @min_ms and @max_ms. */
struct source {
	json_t *(*fetch)(struct rpc *rpc);
	int64_t rest, min_ms, max_ms;

	pthread_mutex_t lock;
	struct rpc rpc;
	/* NULL after a failure, whose reason is in @rpc. */
	json_t *data;
	int64_t fetched_ms, expires_ms;
	uint64_t generation;
};

struct view {
	const char *path;
	struct source *source;
	/* Makes the JSON of the data, if that is not the data itself. */
	json_t *(*digest)(json_t *data);
	bool is_metrics;

	struct MHD_Response *response;
	uint64_t generation;
};

static int64_t uptime_ms(void)
{
	return now_ns(CLOCK_BOOTTIME) / NS_PER_MS;
}

/* The description changes only with the daemon, so it is asked for only of a new one. */
static json_t *fetch_status(struct rpc *rpc)
{
	static json_t *description, *described;
	json_t *status = rpc_call(rpc, "status", json_pack("{s:b}", "all", true));
	json_t *started = json_object_get(json_array_get(json_object_get(status, "daemon"), 0),
					  "started");

	if (status && (!description || !json_equal(started, described))) {
		json_decref(description);
		json_decref(described);
		description = rpc_call(rpc, STATUS_DESCRIBE, NULL);
		described = json_incref(started);
	}
	return json_pack("{s:o, s:O}", "status", status, "parts",
			 json_object_get(description, "parts"));
}

static json_t *status_of(json_t *site)
{
	return json_incref(json_object_get(site, "status"));
}

static struct source status = {
	fetch_status, 4, MS_PER_SECOND, 5 * MS_PER_SECOND, .lock = PTHREAD_MUTEX_INITIALIZER
};

static struct source traffic = {
	fetch_traffic, 20, 10 * MS_PER_SECOND, 5 * MS_PER_MINUTE, .lock = PTHREAD_MUTEX_INITIALIZER
};

static struct source curves = {
	fetch_curves, 20, 10 * MS_PER_SECOND, 5 * MS_PER_MINUTE, .lock = PTHREAD_MUTEX_INITIALIZER
};

static struct source parking = {
	fetch_parking, 20, 10 * MS_PER_SECOND, 5 * MS_PER_MINUTE, .lock = PTHREAD_MUTEX_INITIALIZER
};

static struct source plans = {
	fetch_plans, 20, 10 * MS_PER_SECOND, 5 * MS_PER_MINUTE, .lock = PTHREAD_MUTEX_INITIALIZER
};

static struct view views[] = {
	{ "/metrics", &status, .is_metrics = true },
	{ "/api/status", &status, .digest = status_of },
	{ "/api/overview", &status, .digest = overview_of },
	{ "/api/traffic", .source = &traffic },
	{ "/api/curves", .source = &curves },
	{ "/api/parking", .source = &parking },
	{ "/api/plans", &plans, .digest = plans_of },
};

static void refresh(struct source *source)
{
	bool was_failing = source->generation && !source->data;
	int64_t began_ms = uptime_ms(), keep_ms;

	json_decref(source->data);
	source->rpc = (struct rpc){
		.path = settings.socket, .quiet = true, .timeout_ms = CALL_TIMEOUT_MS,
	};
	source->data = source->fetch(&source->rpc);
	rpc_close(&source->rpc);
	source->generation++;

	keep_ms = source->rest * (uptime_ms() - began_ms);
	if (keep_ms < source->min_ms)
		keep_ms = source->min_ms;
	if (keep_ms > source->max_ms)
		keep_ms = source->max_ms;
	source->expires_ms = uptime_ms() + (source->data ? keep_ms : MS_PER_SECOND);
	if (source->data)
		source->fetched_ms = wall_ms();

	if (source == &status && was_failing == !!source->data)
		log_at(source->data ? LEVEL_NOTICE : LEVEL_WARNING, "%s",
		       source->data ? "the daemon answers again" : source->rpc.failure);
}

static char *json_of(const struct view *view)
{
	const struct source *source = view->source;
	char time[TIME_TEXT_SIZE], *text;
	json_t *body = json_pack("{s:s?}", "time",
				 source->fetched_ms ? format_time(source->fetched_ms, time) : NULL);

	/* The reason may quote a path that is not UTF-8. */
	if (!source->data)
		json_object_set_new(body, "problem", json_string(source->rpc.failure) ?:
				    json_string("the daemon is away; see the log of urbus-web"));
	else if (view->digest)
		json_object_update_new(body, view->digest(source->data));
	else
		json_object_update(body, source->data);

	text = must_have(json_dumps(body, json_flags_for(body)));
	json_decref(body);
	return text;
}

static void render(struct view *view)
{
	char *text = view->is_metrics ? metrics_of(view->source->data) : json_of(view);

	/* Connections that are still sending the old one hold references to it. */
	if (view->response)
		MHD_destroy_response(view->response);
	view->response = new_response(view->is_metrics ? METRICS_TYPE : JSON_TYPE, text,
				      strlen(text), MHD_RESPMEM_MUST_FREE);
	view->generation = view->source->generation;
}

struct view *find_view(const char *path)
{
	for (size_t i = 0; i < COUNT_OF(views); i++)
		if (!strcmp(views[i].path, path))
			return &views[i];
	return NULL;
}

enum MHD_Result serve_view(struct MHD_Connection *connection, struct view *view)
{
	struct source *source = view->source;
	int64_t asked_ms = uptime_ms();
	enum MHD_Result result;
	unsigned int code;

	pthread_mutex_lock(&source->lock);
	if (asked_ms >= source->expires_ms)
		refresh(source);
	if (view->generation != source->generation)
		render(view);
	code = source->data || view->is_metrics ? MHD_HTTP_OK : MHD_HTTP_SERVICE_UNAVAILABLE;
	result = MHD_queue_response(connection, code, view->response);
	pthread_mutex_unlock(&source->lock);
	return result;
}

enum MHD_Result serve_plan_image(struct MHD_Connection *connection)
{
	const char *zone = MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, "zone");
	int64_t asked_ms = uptime_ms();
	struct MHD_Response *response;
	enum MHD_Result result;

	pthread_mutex_lock(&plans.lock);
	if (asked_ms >= plans.expires_ms)
		refresh(&plans);
	response = plan_image(plans.data, zone ?: "");
	pthread_mutex_unlock(&plans.lock);
	if (!response)
		return refuse(connection, MHD_HTTP_NOT_FOUND, "No such image; see api/plans.\n");

	result = MHD_queue_response(connection, MHD_HTTP_OK, response);
	MHD_destroy_response(response);
	return result;
}
