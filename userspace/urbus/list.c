// SPDX-License-Identifier: GPL-2.0-only
/* urbus list: the attached buses. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/table.h"
#include "devices/buses.h"
#include "fields.h"
#include "subcommands.h"

static bool with_counters;

static const struct cli_option options[] = {
	{
		.name = "counters", .letter = 'c', .flag = &with_counters,
		.help = "show each bus's counters too",
	},
	{}
};

struct row {
	const struct urbus_summary *bus;
	struct urbus_counters *counters, *recent;
	uint32_t listen_only;
};

struct listing {
	struct row *rows;
	size_t count;
};

static const char *health_of(const struct row *row)
{
	return urbus_health_name(urbus_counters_health(row->recent));
}

static bool add_row(struct listing *listing, const struct urbus_summary *bus)
{
	const char *name = urbus_summary_name(bus);
	struct row row = { .bus = bus };
	int error;

	error = urbus_setting_get(name, URBUS_SETTING_LISTEN_ONLY, &row.listen_only);
	if (!error)
		error = urbus_counters_read(name, &row.counters);
	if (!error)
		error = urbus_counters_read_recent(name, &row.recent);
	if (error) {
		urbus_counters_free(row.counters);
		report("cannot read " URBUS_SYSFS_DIRECTORY "/%s: %s", name,
		       error == -ENODEV ? "the bus has just gone, or sysfs is not mounted" :
					  strerror(-error));
		return false;
	}

	listing->rows = must_have(reallocarray(listing->rows, listing->count + 1, sizeof(row)));
	listing->rows[listing->count++] = row;
	return true;
}

static bool add_named_row(struct listing *listing, const struct urbus_list *list, const char *node)
{
	char *name = bus_name_of(node);
	const struct urbus_summary *bus = urbus_list_find(list, name);

	free(name);
	if (!bus)
		explain_no_such_bus(list, node);
	return bus && add_row(listing, bus);
}

static json_t *counters_as_json(const struct urbus_counters *counters)
{
	json_t *object = json_object();

	for (unsigned int i = 0; urbus_counter_name(i); i++)
		json_add_integer(object, urbus_counter_name(i),
				 (json_int_t)urbus_counters_get(counters, i));
	return object;
}

static void print_as_json(const struct listing *listing)
{
	json_t *array = json_array();

	for (size_t i = 0; i < listing->count; i++) {
		const struct row *row = &listing->rows[i];
		json_t *object = json_object();

		json_add_bus(object, row->bus);
		json_add_string(object, "health", health_of(row));
		json_add_boolean(object, "listen_only", row->listen_only);
		if (with_counters)
			json_object_set_new(object, "counters", counters_as_json(row->counters));
		json_array_append_new(array, object);
	}
	print_json(array);
}

static void print_buses(const struct listing *listing)
{
	static const char *const headings[] = { "BUS", "PROTOCOL", "TTY", "BAUD", "HEALTH", NULL };
	struct table table = {};

	while (headings[table.columns])
		table_add(&table, "%s", headings[table.columns++]);

	for (size_t i = 0; i < listing->count; i++) {
		const struct row *row = &listing->rows[i];

		table_add(&table, "%s", urbus_summary_name(row->bus));
		table_add(&table, "%s", urbus_protocol_name(urbus_summary_protocol(row->bus)));
		table_add(&table, "%s", urbus_summary_tty(row->bus));
		table_add(&table, "%u", urbus_summary_baud(row->bus));
		table_add(&table, "%s%s", health_of(row), row->listen_only ? " (listen-only)" : "");
	}
	table_finish(&table);
}

static void print_counters(const struct listing *listing)
{
	struct table table = { .columns = 1 + listing->count };

	table_add(&table, "COUNTER");
	for (size_t i = 0; i < listing->count; i++)
		table_add(&table, "%s", urbus_summary_name(listing->rows[i].bus));

	for (unsigned int counter = 0; urbus_counter_name(counter); counter++) {
		table_add(&table, "%s", urbus_counter_name(counter));
		for (size_t i = 0; i < listing->count; i++)
			table_add(&table, "%" PRIu64,
				  urbus_counters_get(listing->rows[i].counters, counter));
	}
	putchar('\n');
	table_finish(&table);
}

static int run_list(int count, char **nodes)
{
	struct urbus_list *list = list_buses();
	struct listing listing = {};
	bool complete = true;

	if (!list)
		return EXIT_FAILURE;

	for (int i = 0; i < count; i++)
		complete &= add_named_row(&listing, list, nodes[i]);
	for (size_t i = 0; !count && i < urbus_list_count(list); i++)
		complete &= add_row(&listing, urbus_list_get(list, i));

	if (common.json) {
		print_as_json(&listing);
	} else if (listing.count) {
		print_buses(&listing);
		if (with_counters)
			print_counters(&listing);
	} else if (complete) {
		explain_no_buses();
	}

	for (size_t i = 0; i < listing.count; i++) {
		urbus_counters_free(listing.rows[i].counters);
		urbus_counters_free(listing.rows[i].recent);
	}
	free(listing.rows);
	urbus_list_free(list);
	return complete ? EXIT_SUCCESS : EXIT_FAILURE;
}

const struct subcommand list_subcommand = {
	.name = "list",
	.summary = "Show the attached buses and their health",
	.operands = "[NODE...]",
	.details =
		"Health sums up the last minute and a half:\n"
		"  idle      neither a good frame nor a fault\n"
		"  ok        good frames, and few faults or none\n"
		"  degraded  good frames, and many faults\n"
		"  silent    nothing has answered; check addresses, power, wiring and speed\n"
		"  failing   only noise and faults; check speed, parity, bias and wiring\n",
	.options = options,
	.run = run_list,
};
