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

bool cpxb_open(const char *node)
{
	cpxb_bus = open_bus_for(node, URBUS_PROTOCOL_CPXB, 0);
	if (cpxb_bus)
		diagnosis_begin(cpxb_bus);
	return cpxb_bus && (!cpxb_given.speed || cpxb_set_speed(cpxb_bus, cpxb_given.speed));
}

/* Whether any model with such an address has the function. */
static bool suits_width(unsigned int code, unsigned int address)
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
		if (!cpxb_given.force && !suits_width(code, address)) {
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

static const char *subject_of(const struct urbus_frame *frame, char *text)
{
	snprintf(text, URBUS_CPXB_TEXT_SIZE, "%.16s: %s",
		 CPXB_ADDRESS(urbus_cpxb_address_of(frame)),
		 urbus_cpxb_function_name(frame->function));
	return text;
}

/* Fails only if the bus cannot be used, after which nothing else could succeed. */
static bool exchange(const struct urbus_request *request, struct urbus_record *result)
{
	static bool unusable;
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

static void read_identity(const struct urbus_frame *reply, struct device *device)
{
	device->model = urbus_cpxb_identify(reply, &device->firmware);
	device->type = urbus_cpxb_field_number(urbus_cpxb_field_get(reply->function, true, 0),
					       reply);
}

int cpxb_probe(unsigned int address, struct device *device)
{
	struct urbus_frame frame = cpxb_bare(CPXB_GET_TYPE_AND_VERSION, address);
	struct urbus_request request = cpxb_request(&frame);
	struct urbus_record result;

	*device = (struct device){ .address = address };
	if (!exchange(&request, &result))
		return -1;

	/* Something is there, and deserves another hearing. */
	request.retries = cpxb_given.retries;
	if (result.status != URBUS_STATUS_OK && result.status != URBUS_STATUS_TIMEOUT &&
	    !exchange(&request, &result))
		return -1;
	if (result.status == URBUS_STATUS_OK)
		read_identity(&result.frame, device);
	return result.status;
}

bool cpxb_is_unambiguous(const struct urbus_frame *frame)
{
	struct urbus_frame alias;
	struct device other;
	int status;

	/* The other way round there is no safe test: asking the sensor is itself such a command. */
	if (cpxb_given.force || !(frame->flags & URBUS_FRAME_WIDE) ||
	    !urbus_cpxb_alias(frame, &alias) || cpxb_is_reading(alias.function))
		return true;

	if (alias.address) {
		status = cpxb_probe(alias.address, &other);
		if (status < 0)
			return false;
		if (status == URBUS_STATUS_TIMEOUT ||
		    (other.model && urbus_cpxb_model_since(other.model, alias.function) < 0))
			return true;
	} else if (!frame->address) {
		return true;
	}

	progress_clear();
	report("%s: not sent: the same bytes are %s to %s%s; --force sends them anyway",
	       subject_of(frame, CPXB_TEXT), urbus_cpxb_function_name(alias.function),
	       alias.address ? "device " : "", CPXB_ADDRESS(alias.address));
	return false;
}

bool cpxb_send(const struct urbus_frame *frame, struct urbus_frame *reply)
{
	struct urbus_request request = cpxb_request(frame);
	char why[URBUS_CPXB_TEXT_SIZE];
	struct urbus_record result;

	request.retries = cpxb_given.retries;
	if (!cpxb_is_unambiguous(frame) || !exchange(&request, &result))
		return false;

	if (!outcome_succeeded(&result) || (result.flags & URBUS_RECORD_F_UNCONFIRMED)) {
		progress_clear();
		explain_outcome(cpxb_bus, subject_of(frame, CPXB_TEXT), &request, &result);
	}
	if (result.status == URBUS_STATUS_OK && urbus_cpxb_check_reply(frame, &result.frame, why)) {
		progress_clear();
		report("%s: %s; check the value, the model and the wiring",
		       subject_of(frame, CPXB_TEXT), why);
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
	read_identity(&reply, device);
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
	report("%s: %s; --force sends it anyway", subject_of(&addressed, CPXB_TEXT), why);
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
