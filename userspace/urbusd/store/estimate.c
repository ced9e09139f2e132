// SPDX-License-Identifier: GPL-2.0-only
#include <sys/param.h>

#include "core/daemon.h"
#include "module.h"
#include "store/estimate.h"
#include "system/clock.h"

#define MB	1e6

/* In bytes a day. */
struct estimate {
	int64_t commit_interval;
	int64_t written, history, events;
	json_t *sources;
	bool prints;
};

void estimate_add(struct estimate *estimate, const struct record_cost *cost, int64_t sources,
		  int64_t records_a_day)
{
	int64_t wait_ms = MIN(estimate->commit_interval, cost->max_wait_ms ?: INT32_MAX);
	int event = estimate->commit_interval ? cost->packed_event : cost->event;
	int64_t messages = records_a_day / cost->per_message;
	/* A commit comes after the wait for a message, and then the wait for more. */
	int64_t commits = messages * MS_PER_DAY / (MS_PER_DAY + messages * wait_ms);

	if (!sources)
		return;
	estimate->history += records_a_day * cost->history;
	estimate->events += records_a_day * event;
	/* Data is written to the log, and again to the main file. */
	estimate->written += commits * cost->commit + (messages - commits) * cost->scatter +
			     records_a_day * 2 * (cost->history + event);

	json_array_append_new(estimate->sources,
			      json_pack("{s:s, s:I, s:I}", "source", cost->source, "count",
					(json_int_t)sources, "records_a_day",
					(json_int_t)records_a_day));
	if (estimate->prints)
		printf("database: assuming %lld records a day from %s (%lld)\n",
		       (long long)records_a_day, cost->source, (long long)sources);
}

void estimate_describe(const struct config *config, json_t *json)
{
	const struct daemon_settings *settings = daemon_settings_of(config);
	struct estimate sum = {
		.commit_interval = settings->commit_interval,
		.sources = json_array(),
		.prints = !json,
	};
	bool is_bounded = settings->retention && settings->event_retention;
	double final;

	for (const struct module *const *module = modules; *module; module++)
		if ((*module)->estimate)
			(*module)->estimate(config, &sum);
	final = ((double)sum.history * (double)settings->retention +
		 (double)sum.events * (double)settings->event_retention) / MS_PER_DAY;

	if (!json && sum.written) {
		printf("database: writes %.1f MB a day; grows by %.1f MB a day, ",
		       (double)sum.written / MB, (double)(sum.history + sum.events) / MB);
		if (is_bounded)
			printf("to %.0f MB\n", final / MB);
		else
			puts("without end");
	}
	json_object_set_new(json, "store",
			    json_pack("{s:o, s:I, s:I, s:o?}", "sources", sum.sources,
				      "written_bytes_a_day", (json_int_t)sum.written,
				      "growth_bytes_a_day", (json_int_t)sum.history + sum.events,
				      "final_bytes",
				      is_bounded ? json_integer((json_int_t)MIN(final, 0x1p62)) :
						   NULL));
}
