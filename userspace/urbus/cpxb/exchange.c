// SPDX-License-Identifier: GPL-2.0-only
/* Checked exchanges with a device. */
#include <errno.h>

#include "actions.h"
#include "devices/buses.h"
#include "diagnosis.h"
#include "outcome.h"
#include "progress.h"
#include "speed.h"

struct urbus_bus *cpxb_bus;
static bool unusable;

bool cpxb_open(const char *node)
{
	cpxb_bus = open_bus_for(node, URBUS_PROTOCOL_CPXB, 0);
	if (cpxb_bus)
		diagnosis_begin(cpxb_bus);
	return cpxb_bus && (!cpxb_given.speed || cpxb_set_speed(cpxb_bus, cpxb_given.speed));
}

bool cpxb_suits_width(unsigned int code, unsigned int address)
{
	const struct urbus_cpxb_model *model;

	for (size_t i = 0; (model = urbus_cpxb_model_get(i)); i++)
		if (cpxb_is_sensor(model) == !!(address & URBUS_CPXB_SENSOR) &&
		    urbus_cpxb_model_since(model, code) >= 0)
			return true;
	return false;
}

bool cpxb_build(const struct call *call, unsigned int code, const char *const *values, size_t count,
		struct urbus_frame *frame)
{
	char why[URBUS_CPXB_TEXT_SIZE];

	for (size_t i = call->address_count; i--;) {
		unsigned int address = call->addresses[i];

		if (urbus_cpxb_encode(code, address, values, count, frame, why)) {
			cpxb_usage("%s: %s", call->action, why);
			return false;
		}
		if (!cpxb_given.force && !cpxb_suits_width(code, address)) {
			cpxb_usage("%s: %s is %s", call->action, CPXB_ADDRESS(address),
				   address & URBUS_CPXB_SENSOR ?
				   "for sensors, and none has this function" :
				   "for one-byte devices; write sensor:NUMBER or all-sensors");
			return false;
		}
	}

	if (code == CPXB_SET_PIXEL || code == CPXB_GET_PIXEL) {
		frame->data[0] += cpxb_given.first_led;
		frame->data[1] += cpxb_given.first_led;
	}
	return true;
}

struct urbus_frame cpxb_bare(unsigned int code, unsigned int address)
{
	return cpxb_to(&(struct urbus_frame){ .function = code }, address);
}

struct urbus_frame cpxb_to(const struct urbus_frame *frame, unsigned int address)
{
	struct urbus_frame copy = *frame;

	copy.address = address & UINT16_MAX;
	copy.flags = address & URBUS_CPXB_SENSOR ? URBUS_FRAME_WIDE : 0;
	return copy;
}

struct urbus_request cpxb_request(const struct urbus_frame *frame)
{
	return (struct urbus_request){ .timeout_us = cpxb_given.timeout_us, .frame = *frame };
}

const char *cpxb_subject(const struct urbus_frame *frame, char *text)
{
	snprintf(text, URBUS_CPXB_TEXT_SIZE, "%.16s: %s",
		 CPXB_ADDRESS(urbus_cpxb_address_of(frame)),
		 urbus_cpxb_function_name(frame->function));
	return text;
}

bool cpxb_is_usable(void)
{
	return !unusable;
}

uint32_t cpxb_full_timeout_us(void)
{
	struct urbus_info info = {};

	urbus_bus_get_info(cpxb_bus, &info);
	return cpxb_given.timeout_us > info.timeout_us ? cpxb_given.timeout_us : info.timeout_us;
}

/* Fails only if the bus cannot be used, after which nothing else could succeed. */
static bool exchange(const struct urbus_request *request, struct urbus_record *result)
{
	int error;

	if (unusable)
		return false;
	error = urbus_bus_exchange(cpxb_bus, request, result);
	if (!error && result->status == URBUS_STATUS_LISTEN_ONLY)
		error = -EPERM;
	if (error) {
		progress_clear();
		explain_bus_error(cpxb_bus, error);
	}
	unusable = error;
	return !error;
}

void cpxb_read_identity(const struct urbus_frame *reply, struct device *device)
{
	device->address = urbus_cpxb_address_of(reply);
	device->model = urbus_cpxb_identify(reply, &device->firmware);
	device->type = urbus_cpxb_field_number(urbus_cpxb_field_get(reply->function, true, 0),
					       reply);
	cpxb_note_device(device);
}

int cpxb_probe_once(unsigned int address, uint32_t timeout_us, struct device *device)
{
	struct urbus_request request = {
		.timeout_us = timeout_us,
		.frame = cpxb_bare(CPXB_GET_TYPE_AND_VERSION, address),
	};
	struct urbus_record result;

	*device = (struct device){ .address = address };
	if (!exchange(&request, &result))
		return -1;
	if (result.status == URBUS_STATUS_OK)
		cpxb_read_identity(&result.frame, device);
	return result.status;
}

bool cpxb_send(const struct urbus_frame *frame, struct urbus_frame *reply)
{
	struct urbus_request request = cpxb_request(frame);
	enum cpxb_risk risk = cpxb_assess(frame, false);
	char why[URBUS_CPXB_TEXT_SIZE];
	struct urbus_record result;

	request.retries = risk == CPXB_HARMLESS ? cpxb_given.retries : 0;
	if (risk == CPXB_REFUSED || !exchange(&request, &result))
		return false;
	if (risk == CPXB_SEND_ONCE)
		cpxb_note_outcome(frame, result.status);

	if (!outcome_succeeded(&result) || (result.flags & URBUS_RECORD_F_UNCONFIRMED)) {
		progress_clear();
		explain_outcome(cpxb_bus, cpxb_subject(frame, CPXB_TEXT), &request, &result);
	}
	if (result.status == URBUS_STATUS_OK && urbus_cpxb_check_reply(frame, &result.frame, why)) {
		progress_clear();
		report("%s: %s; check the value, the model and the wiring",
		       cpxb_subject(frame, CPXB_TEXT), why);
		return false;
	}
	if (reply)
		*reply = result.frame;
	return outcome_succeeded(&result);
}

int cpxb_ask(unsigned int code, unsigned int address, struct urbus_frame *reply)
{
	struct urbus_frame frame = cpxb_bare(code, address);

	if (!cpxb_send(&frame, reply))
		return -1;
	return urbus_cpxb_field_number(urbus_cpxb_field_get(code, true, 0), reply);
}

bool cpxb_identify(unsigned int address, struct device *device)
{
	struct urbus_frame reply;

	*device = (struct device){ .address = address };
	if (cpxb_ask(CPXB_GET_TYPE_AND_VERSION, address, &reply) < 0)
		return false;
	cpxb_read_identity(&reply, device);
	if (cpxb_given.model)
		device->model = urbus_cpxb_model_find(cpxb_given.model);
	return true;
}

bool cpxb_has(const struct device *device, const struct urbus_frame *frame)
{
	struct urbus_frame addressed = cpxb_to(frame, device->address);

	return device->model &&
	       !urbus_cpxb_model_check(device->model, device->firmware, &addressed, NULL);
}

bool cpxb_allows(const struct device *device, const struct urbus_frame *frame)
{
	struct urbus_frame addressed = cpxb_to(frame, device->address);
	char why[URBUS_CPXB_TEXT_SIZE];

	if (cpxb_given.force || (!device->model && cpxb_is_broadcast(device->address)))
		return true;
	if (!device->model)
		snprintf(why, sizeof(why), "type 0x%02x is no known model, so give --model",
			 device->type);
	else if (!urbus_cpxb_model_check(device->model, device->firmware, &addressed, why))
		return true;

	progress_clear();
	report("%s: %s; --force sends it anyway", cpxb_subject(&addressed, CPXB_TEXT), why);
	return false;
}

bool cpxb_prepare(unsigned int address, const struct urbus_frame *frame, struct device *device)
{
	*device = (struct device){ .address = address };
	if (cpxb_given.model)
		device->model = urbus_cpxb_model_find(cpxb_given.model);

	/* A device that awaits its address answers to no other function. */
	if (cpxb_given.force || frame->function == CPXB_STORE_ADDRESS ||
	    frame->function == CPXB_GET_TYPE_AND_VERSION)
		return true;
	return (cpxb_is_broadcast(address) || cpxb_identify(address, device)) &&
	       cpxb_allows(device, frame);
}
