// SPDX-License-Identifier: GPL-2.0-only
/* The actions that print variables. */
#include "actions.h"
#include "cli/table.h"

/* Values as they are gathered. What cannot be had is null, and never a made-up number. */
struct listing {
	struct table table;
	json_t *object;
	bool bare;
	bool failed;
};

/* Returns whether to go on. */
static bool list_variable(struct listing *listing, unsigned int variable)
{
	const char *name = urbus_ttim_describe(variable)->name;
	char text[URBUS_TTIM_TEXT_SIZE] = "?";
	struct urbus_ttim_value value;
	enum ttim_outcome outcome = ttim_try_read(variable, &value);

	listing->failed |= outcome != TTIM_READ;
	if (outcome == TTIM_READ)
		urbus_ttim_format(variable, &value, text, sizeof(text));

	if (common.json) {
		json_object_set_new(listing->object, name,
				    outcome == TTIM_READ ? ttim_json(variable, &value) :
							   json_null());
	} else if (!listing->bare) {
		table_add(&listing->table, "%s", name);
		table_add(&listing->table, "%s", text);
	} else if (outcome == TTIM_READ) {
		puts(text);
	}
	return outcome != TTIM_LOST;
}

static struct listing start_listing(bool bare)
{
	return (struct listing){
		.table.columns = 2,
		.object = common.json ? json_object() : NULL,
		.bare = bare,
	};
}

static int finish_listing(struct listing *listing)
{
	if (common.json)
		print_json(listing->object);
	else
		table_finish(&listing->table);
	return listing->failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

int ttim_show(const struct invocation *call)
{
	const struct urbus_ttim_info *info;
	struct listing listing;

	(void)call;
	if (!ttim_connect())
		return EXIT_FAILURE;

	listing = start_listing(false);
	for (unsigned int i = 0; (info = urbus_ttim_describe(i)); i++)
		if (info->access & URBUS_TTIM_READABLE && !list_variable(&listing, i))
			break;
	return finish_listing(&listing);
}

int ttim_get(const struct invocation *call)
{
	struct listing listing;

	for (int i = 0; i < call->count; i++)
		if (ttim_take_variable(call->operands[i], URBUS_TTIM_READABLE) < 0)
			return EXIT_USAGE;
	if (!ttim_connect())
		return EXIT_FAILURE;

	listing = start_listing(call->count == 1);
	for (int i = 0; i < call->count; i++)
		if (!list_variable(&listing, urbus_ttim_find(call->operands[i])))
			break;
	return finish_listing(&listing);
}

int ttim_totals(const struct invocation *call)
{
	uint32_t totals[URBUS_TTIM_INPUTS];
	struct urbus_ttim_value modes;

	(void)call;
	if (!ttim_connect() || !ttim_read(URBUS_TTIM_MODES, &modes) || !ttim_read_totals(totals))
		return EXIT_FAILURE;

	if (!common.json)
		puts("INPUT       TOTAL  UNIT");
	for (unsigned int i = 0; i < URBUS_TTIM_INPUTS; i++) {
		const char *unit = ttim_unit(modes.number, i);

		if (common.json)
			print_json(json_pack("{s:i, s:I, s:s}", "input", i,
					     "total", (json_int_t)totals[i], "unit", unit));
		else
			printf("%-5u  %10u  %s\n", i, totals[i], unit);
	}
	return EXIT_SUCCESS;
}

int ttim_counters(const struct invocation *call)
{
	struct urbus_ttim_value pulses, seconds;

	(void)call;
	if (!ttim_connect())
		return EXIT_FAILURE;

	for (unsigned int i = 0; i < URBUS_TTIM_INPUTS; i++) {
		if (!ttim_read(URBUS_TTIM_PULSES + i, &pulses) ||
		    !ttim_read(URBUS_TTIM_SECONDS + i, &seconds))
			return EXIT_FAILURE;

		if (common.json)
			print_json(json_pack("{s:i, s:I, s:I}", "input", i,
					     "pulses", (json_int_t)pulses.number,
					     "seconds", (json_int_t)seconds.number));
		else
			printf("%s%-5u  %10u  %10u\n", i ? "" : "INPUT      PULSES     SECONDS\n",
			       i, pulses.number, seconds.number);
	}
	return EXIT_SUCCESS;
}

static const char *access_of(const struct urbus_ttim_info *info)
{
	if (!(info->access & URBUS_TTIM_READABLE))
		return "w";
	return info->access & URBUS_TTIM_WRITABLE ? "rw" : "r";
}

int ttim_list_variables(void)
{
	static const char *const headings[] = { "NAME", "MANUAL", "ZONES", "ACCESS", "VALUES" };
	struct table table = { .columns = sizeof(headings) / sizeof(*headings) };
	const struct urbus_ttim_info *info;

	for (size_t i = 0; !common.json && i < table.columns; i++)
		table_add(&table, "%s", headings[i]);

	for (unsigned int i = 0; (info = urbus_ttim_describe(i)); i++) {
		if (common.json) {
			print_json(json_pack("{s:s, s:s, s:s, s:[ii], s:i, s:s, s:b, s:s, s:s?}",
					     "name", info->name, "manual_name", info->manual_name,
					     "summary", info->summary, "addresses",
					     info->address[0], info->address[1], "registers",
					     info->registers, "access", access_of(info),
					     "function_6", info->access & URBUS_TTIM_SINGLE,
					     "values", info->values, "danger", info->danger));
			continue;
		}
		table_add(&table, "%s", info->name);
		table_add(&table, "%s", info->manual_name);
		table_add(&table, "%04x %04x", info->address[0], info->address[1]);
		table_add(&table, "%s%s", access_of(info), info->danger ? "!" : "");
		table_add(&table, "%s", info->values);
	}
	table_finish(&table);
	return EXIT_SUCCESS;
}
