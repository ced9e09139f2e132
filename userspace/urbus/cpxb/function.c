// SPDX-License-Identifier: GPL-2.0-only
/* Any one function by name, and how results are printed. */
#include "actions.h"
#include "confirm.h"
#include "progress.h"

const char *cpxb_model_text(const struct device *device, char *text)
{
	if (device->model)
		snprintf(text, URBUS_CPXB_TEXT_SIZE, "%s", urbus_cpxb_model_name(device->model));
	else
		snprintf(text, URBUS_CPXB_TEXT_SIZE, "type-0x%02x", device->type);
	return text;
}

const char *cpxb_firmware_text(const struct device *device, char *text)
{
	snprintf(text, URBUS_CPXB_TEXT_SIZE, "%u.%u", device->firmware / 10, device->firmware % 10);
	return text;
}

json_t *cpxb_identity_json(const struct device *device)
{
	json_t *object = cpxb_device_json(device->address);

	json_object_set_new(object, "model", device->model ?
			    json_string(urbus_cpxb_model_name(device->model)) : json_null());
	json_add_integer(object, "type", device->type);
	json_add_string(object, "firmware", cpxb_firmware_text(device, CPXB_TEXT));
	return object;
}

/* @reply is NULL if nothing was read. */
static void print_result(const struct call *call, unsigned int address,
			 const struct urbus_frame *reply)
{
	const char *status = cpxb_is_broadcast(address) ? "sent" : "ok";
	json_t *object;
	char *values;

	progress_clear();
	if (common.json) {
		object = cpxb_device_json(address);
		json_add_string(object, "action", call->action);
		json_add_string(object, "status", status);
		if (reply)
			json_object_set_new(object, "values", cpxb_values_json(reply, true));
		print_json(object);
		return;
	}

	if (call->address_count > 1)
		printf("%s ", CPXB_ADDRESS(address));
	values = reply ? cpxb_values_text(reply, true) : NULL;
	puts(values ? values : status);
	free(values);
}

void cpxb_print_done(const struct call *call, unsigned int address)
{
	print_result(call, address, NULL);
}

int cpxb_for_each(const struct call *call, const void *context, cpxb_visitor *visit)
{
	int status = EXIT_SUCCESS;

	if (!cpxb_open(call->node))
		return EXIT_FAILURE;

	for (size_t i = 0; i < call->address_count; i++) {
		if (!visit(call, call->addresses[i], context))
			status = EXIT_FAILURE;
		if (!flush_output())
			return EXIT_FAILURE;
	}
	return status;
}

/* Asks once, at the first device that would be affected. */
static bool is_agreed(const struct call *call, const struct urbus_frame *frame)
{
	const char *danger = urbus_cpxb_function_danger(frame->function);
	static bool asked, agreed;

	if (!danger || asked)
		return !danger || agreed;

	asked = true;
	agreed = confirm("%s to %s%s %s", call->action, CPXB_ADDRESS(urbus_cpxb_address_of(frame)),
			 call->address_count > 1 ? " and the others" : "", danger);
	return agreed;
}

static bool perform(const struct call *call, unsigned int address, const void *context)
{
	struct urbus_frame frame = cpxb_to(context, address), reply;
	struct device device;

	if (!cpxb_prepare(address, &frame, &device) || !is_agreed(call, &frame) ||
	    !cpxb_send(&frame, &reply))
		return false;
	print_result(call, address, cpxb_is_reading(frame.function) ? &reply : NULL);
	return true;
}

int cpxb_run_function(const struct call *call)
{
	struct urbus_frame frame;

	if (!cpxb_build(call, urbus_cpxb_function_find(call->action), call->values,
			call->value_count, &frame))
		return EXIT_USAGE;
	return cpxb_for_each(call, &frame, perform);
}
