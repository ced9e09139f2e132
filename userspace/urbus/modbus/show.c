// SPDX-License-Identifier: GPL-2.0-only
/* urbus modbus NODE show: a whole device, by its profile. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "actions.h"
#include "cli/table.h"
#include "devices/modbus_blocks.h"

#define PROBLEM_SIZE	200

struct reading {
	json_t *value;
	char problem[PROBLEM_SIZE];
};

struct device {
	unsigned int slave;
	struct modbus_profile profile;
	struct modbus_plan plan;
	bool has_answered;
	/* In the order of the profile's points. */
	struct reading readings[MAX_POINTS];
};

static bool pick_points(int count, char **patterns, struct modbus_profile *profile)
{
	bool picked[MAX_POINTS] = {};
	size_t kept = 0;

	for (int i = 0; i < count; i++) {
		char *unknown = profile_match(profile, patterns[i], picked);

		if (unknown) {
			report("the profile has no point '%s'; %s", unknown,
			       "'urbus modbus profiles NAME' lists them");
			free(unknown);
			return false;
		}
	}
	for (size_t i = 0; i < profile->count; i++) {
		/* Periods mean nothing here, and would keep neighbours apart. */
		profile->points[i].period = 0;
		if (!count || picked[i])
			profile->points[kept++] = profile->points[i];
	}
	profile->count = kept;
	if (!kept)
		report("give the names of some points, or none for all");
	return kept;
}

static void explain(const struct urbus_record *result, unsigned int address, char *problem)
{
	char cause[URBUS_CAUSE_SIZE], hint[HINT_SIZE];

	hint_at_base(result, address, hint);
	snprintf(problem, PROBLEM_SIZE, "%.100s%s%s",
		 result->status == URBUS_STATUS_EXCEPTION ?
			urbus_exception_name(result->frame.data[0]) :
			urbus_record_cause(result, cause),
		 *hint ? "; " : "", hint);
}

static void take_points(struct device *device, const struct modbus_block *block,
			const struct urbus_frame *request, const struct urbus_record *result)
{
	uint16_t items[URBUS_MODBUS_MAX_READ_REGISTERS];
	int count = urbus_modbus_decode_read(request, result, items, block->count);

	for (size_t i = 0; i < block->point_count; i++) {
		const struct modbus_point *point = block->points[i];
		struct reading *reading = &device->readings[point - device->profile.points];
		struct urbus_modbus_value value;
		int error;

		if (count < 0) {
			explain(result, point->field.address, reading->problem);
			continue;
		}
		error = urbus_modbus_field_get(&point->field, block->address, items, count, &value);
		if (error)
			snprintf(reading->problem, PROBLEM_SIZE, "%s", explain_field_error(error));
		else
			reading->value = json_field_value(&value);
	}
}

static bool ask(struct device *device, struct modbus_block *block, struct urbus_frame *request,
		struct urbus_record *result)
{
	block_request(block, device->slave, request);
	if (!master_try(request, result))
		return false;
	block->outcome = outcome_of(result);
	device->has_answered |= block_is_answered(block);
	return true;
}

/* After silence, and before narrowing: whether the device is there. Reports it if not. */
static bool is_present(struct device *device, const struct urbus_frame *unanswered,
		       struct urbus_frame *answered)
{
	struct modbus_plan *plan = &device->plan;
	uint64_t retries = master.retries;
	struct urbus_record result;
	char subject[32];
	bool usable = true;

	master.retries = 0;
	if (device->has_answered) {
		usable = master_try(answered, &result);
		device->has_answered = usable && outcome_of(&result) < BLOCK_SILENT;
	}
	plan_add_probes(plan);
	for (size_t i = plan->count - plan->probes; i < plan->count; i++)
		if (usable && !device->has_answered)
			usable = ask(device, &plan->blocks[i], answered, &result);
	plan_drop_probes(plan);

	/* A last try, for the usual explanation. */
	snprintf(subject, sizeof(subject), "slave %u", device->slave);
	if (usable && !device->has_answered && master_exchange(subject, unanswered, &result)) {
		device->has_answered = true;
		*answered = *unanswered;
	}
	master.retries = retries;
	return usable && device->has_answered;
}

static bool read_blocks(struct device *device)
{
	struct modbus_plan *plan = &device->plan;
	struct urbus_frame request, answered = {};
	struct urbus_record result;

	for (size_t i = 0; i < plan->count;) {
		struct modbus_block *block = &plan->blocks[i];

		if (!ask(device, block, &request, &result))
			return false;
		if (block_is_answered(block))
			answered = request;
		else if (!is_present(device, &request, &answered))
			return false;

		if (plan_can_narrow(plan, block)) {
			plan_narrow(plan, block);
		} else {
			take_points(device, block, &request, &result);
			i++;
		}
	}
	return true;
}

/* Returns whether every point was read. */
static bool print_readings(struct device *device)
{
	struct table table = { .columns = 3 };
	char text[QUANTITY_SIZE];
	bool good = true;

	if (!common.json) {
		table_add(&table, "POINT");
		table_add(&table, "VALUE");
		table_add(&table, "UNIT");
	}

	for (size_t i = 0; i < device->profile.count; i++) {
		const struct modbus_point *point = &device->profile.points[i];
		const struct reading *reading = &device->readings[i];
		const char *problem = *reading->problem ? reading->problem : NULL;

		if (problem)
			report("slave %u, %s: %s", device->slave, point->name, problem);
		good = good && !problem;
		if (common.json) {
			print_json(json_pack("{s:s, s:O?, s:s?, s:s*}", "point", point->name,
					     "value", reading->value, "unit",
					     *point->unit ? point->unit : NULL, "problem",
					     problem));
			continue;
		}
		table_add(&table, "%s", point->name);
		table_add(&table, "%s", format_quantity(reading->value, text));
		table_add(&table, "%s", point->unit);
	}
	table_finish(&table);
	return good;
}

static int show_device(const struct invocation *call, struct device *device)
{
	struct modbus_profile *profile = &device->profile;

	if (!pick_points(call->count - 2, call->operands + 2, profile) ||
	    (modbus_given.order && !take_name(&modbus_subcommand, "--order", modbus_given.order,
					      urbus_modbus_order_name, &profile->order)))
		return EXIT_USAGE;
	profile_set_order(profile);
	if (modbus_given.chunk)
		profile->max_registers = MIN(modbus_given.chunk, URBUS_MODBUS_MAX_READ_REGISTERS);

	plan_make(&device->plan, profile);
	return master_open(call->node) && read_blocks(device) && print_readings(device) ?
	       EXIT_SUCCESS : EXIT_FAILURE;
}

int modbus_show(const struct invocation *call)
{
	static struct device device;
	int status;

	for (unsigned int option = 0; option < POINT_OPTIONS; option++)
		if (modbus_given.form[option] || (option == OPTION_TYPE && modbus_given.type))
			return usage_error(&modbus_subcommand, "--%s is for read; %s",
					   point_option_name(option),
					   "a profile gives it for each point");
	if (!take_number(&modbus_subcommand, "ID", call->operands[0], 1, UINT8_MAX,
			 &device.slave) ||
	    !profile_open(call->operands[1], &device.profile))
		return EXIT_USAGE;

	status = show_device(call, &device);
	for (size_t i = 0; i < device.profile.count; i++)
		json_decref(device.readings[i].value);
	plan_free(&device.plan);
	free(device.profile.points);
	return status;
}
