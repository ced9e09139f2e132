// SPDX-License-Identifier: GPL-2.0-only
/* Reports that the daemon holds for their dates: listing, re-dating and discarding them. */
#include <stdlib.h>

#include "daemon/connection.h"
#include "eco/actions.h"
#include "subcommands.h"
#include "text/values.h"

#define KEY_SIZE	128
/* A clock that is off by this little from whole quarter hours was set to another time zone. */
#define ZONE_SLACK_S	10
#define QUARTER_S	900

static void keep_least(json_t *batch, const char *member, int64_t value)
{
	if (!json_object_get(batch, member) || value < json_get_integer(batch, member))
		json_add_integer(batch, member, value);
}

/* A report comes no sooner than its end, so the promptest one shows the clock's error best. */
static void add_to_batch(json_t *row, void *batches)
{
	int64_t start_s = time_of(row, "start") / MS_PER_SECOND;
	int64_t end_s = start_s + json_get_integer(row, "seconds");
	char key[KEY_SIZE];
	json_t *batch;

	snprintf(key, sizeof(key), "%s/%lld/%lld", json_get_string(row, "group"),
		 json_get_integer(row, "unit"), json_get_integer(row, "batch"));
	batch = json_object_get(batches, key);
	if (!batch) {
		batch = json_copy(row);
		json_object_set_new(batches, key, batch);
	}
	json_add_integer(batch, "reports", json_get_integer(batch, "reports") + 1);
	keep_least(batch, "start_s", start_s);
	keep_least(batch, "shift_s", time_of(row, "time") / MS_PER_SECOND - end_s);
}

static json_t *summary_of(json_t *batch)
{
	int64_t start_s = json_get_integer(batch, "start_s");
	int64_t shift_s = json_get_integer(batch, "shift_s");
	int64_t over_s = (shift_s % QUARTER_S + QUARTER_S) % QUARTER_S;

	if (over_s <= ZONE_SLACK_S)
		shift_s -= over_s;
	return json_pack("{s:O, s:O, s:O, s:O, s:o, s:o, s:O}",
			 "group", json_object_get(batch, "group"),
			 "unit", json_object_get(batch, "unit"),
			 "batch", json_object_get(batch, "batch"),
			 "reports", json_object_get(batch, "reports"),
			 "start", json_time(start_s * MS_PER_SECOND),
			 "likely_start", json_time((start_s + shift_s) * MS_PER_SECOND),
			 "reason", json_object_get(batch, "reason"));
}

/* NULL after reporting a failure. */
static json_t *fetch_batches(json_t *params)
{
	json_t *batches = json_object(), *list = NULL, *batch;
	const char *key;

	if (read_rows("traffic-held", params, add_to_batch, batches)) {
		list = json_array();
		json_object_foreach(batches, key, batch)
			if (!json_object_get(params, "batch") ||
			    json_equal(json_object_get(params, "batch"),
				       json_object_get(batch, "batch")))
				json_array_append_new(list, summary_of(batch));
	}
	json_decref(batches);
	return list;
}

int show_held(const char *method, json_t *params)
{
	json_t *batches = fetch_batches(params);

	(void)method;
	if (!batches)
		return failure_status();
	if (!json_array_size(batches) && !common.json)
		report("no reports are held");
	show_items(batches);
	json_decref(batches);
	return EXIT_SUCCESS;
}

/* Turns the true "start" of the batch into a "shift". Returns the exit status. */
static int find_shift(json_t *params)
{
	json_t *batches = fetch_batches(params), *batch = json_array_get(batches, 0);
	int status = EXIT_FAILURE;

	if (!batches)
		return failure_status();
	if (json_array_size(batches) == 1) {
		if (!json_object_get(params, "shift"))
			json_add_integer(params, "shift",
					 (time_of(params, "start") - time_of(batch, "start")) /
					 MS_PER_SECOND);
		json_object_set(params, "group", json_object_get(batch, "group"));
		json_object_del(params, "start");
		status = EXIT_SUCCESS;
	} else {
		report("%s", batch ? "several groups have that unit; name one with --group" :
				     "there is no such batch; see 'urbus eco held'");
	}
	json_decref(batches);
	return status;
}

int redate(const char *method, json_t *params)
{
	json_int_t redated = 0, left = 0;
	bool more = true;
	int status;

	if (!json_object_get(params, "start") == !json_object_get(params, "shift"))
		return usage_error(&eco_subcommand, "give the batch's true START, or else --by");
	status = find_shift(params);
	if (status != EXIT_SUCCESS)
		return status;

	while (more) {
		json_t *page = call_daemon(method, json_incref(params));

		if (!page)
			return failure_status();
		redated += json_get_integer(page, "redated");
		left += json_get_integer(page, "left");
		more = json_is_integer(json_object_get(page, "cursor"));
		json_object_set(params, "cursor", json_object_get(page, "cursor"));
		json_decref(page);
	}
	if (common.json)
		print_json(json_pack("{s:I, s:I}", "redated", redated, "left", left));
	else
		printf("reports re-dated: %lld\n", redated);
	if (left)
		report("reports still held: %lld; their new time has a report already, %s", left,
		       "or is not one at which they can have been made");
	return left ? EXIT_FAILURE : EXIT_SUCCESS;
}

int discard(const char *method, json_t *params)
{
	json_int_t discarded = 0;
	bool more = true;

	while (more) {
		json_t *page = call_daemon(method, json_incref(params));

		if (!page)
			return failure_status();
		discarded += json_get_integer(page, "discarded");
		more = json_is_true(json_object_get(page, "more"));
		json_decref(page);
	}
	if (!discarded) {
		report("no such reports are held; see 'urbus eco held'");
		return EXIT_FAILURE;
	}
	if (common.json)
		print_json(json_pack("{s:I}", "discarded", discarded));
	else
		printf("reports discarded: %lld\n", discarded);
	return EXIT_SUCCESS;
}
