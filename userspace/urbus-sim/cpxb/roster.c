// SPDX-License-Identifier: GPL-2.0-only
/* Which devices there are, and which of them hears a request. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "devices.h"
#include "devices/buses.h"

#define USUAL_FIRMWARE	22
#define CLAIM_BLOCK	256

struct device *devices;
size_t device_count;

static struct urbus_bus *slave;
/* A device's position plus one, by address. */
static uint16_t positions[CPXB_ADDRESSES];
static char why[MESSAGE_SIZE];

struct device *device_at(unsigned int address)
{
	return positions[address] ? &devices[positions[address] - 1] : NULL;
}

static void move_device(struct device *device, unsigned int address)
{
	positions[device->address] = 0;
	device->address = address;
	positions[address] = device - devices + 1;
}

/* Recent enough for all of the model's functions. */
static unsigned int usual_firmware(const struct urbus_cpxb_model *model)
{
	int firmware = USUAL_FIRMWARE;

	for (unsigned int code = 0; code <= UINT8_MAX; code++)
		if (firmware < urbus_cpxb_model_since(model, code))
			firmware = urbus_cpxb_model_since(model, code);
	return firmware;
}

static const char *read_property(struct device *device, const char *text)
{
	char major[3], minor[2], baud[6];
	int end = 0;

	if (sscanf(text, "firmware=%2[0-9].%1[0-9]%n", major, minor, &end) == 2 && !text[end]) {
		device->firmware = strtoul(major, NULL, 10) * 10 + strtoul(minor, NULL, 10);
		return device->firmware && device->firmware <= UINT8_MAX ? NULL :
		       "firmware runs from 0.1 to 25.5";
	}
	if (sscanf(text, "baud=%5[0-9]%n", baud, &end) == 1 && !text[end]) {
		device->baud = strtoul(baud, NULL, 10);
		return device->baud ? NULL : "there is no such speed";
	}
	return "after a comma comes firmware=N.N or baud=N";
}

static const char *add_range(const struct device *pattern, const char *range)
{
	bool sensor = cpxb_is_sensor(pattern->model);
	char text[URBUS_CPXB_TEXT_SIZE];
	unsigned int first, last;

	snprintf(text, sizeof(text), "%s%s",
		 strchr(range, ':') ? "" : sensor ? "sensor:" : "device:", range);
	if (urbus_cpxb_address_parse(text, &first, &last, why))
		return why;
	if (sensor != !!(first & URBUS_CPXB_SENSOR))
		return "the address is of the wrong width for the model";
	if (device_count + last - first >= MAX_DEVICES) {
		snprintf(why, sizeof(why), "a simulator plays at most %d devices", MAX_DEVICES);
		return why;
	}

	devices = must_have(reallocarray(devices, device_count + last - first + 1,
					 sizeof(*devices)));
	for (unsigned int address = first; address <= last; address++) {
		struct device *device = &devices[device_count];

		if (positions[address])
			return "an address is given twice";
		*device = *pattern;
		move_device(device, address);
		init_device(device);
		device_count++;
	}
	return NULL;
}

const char *add_devices(const char *operand)
{
	char *copy = must_have(strdup(operand)), *rest = copy;
	struct device pattern = { .model = urbus_cpxb_model_find(strsep(&rest, ":")) };
	const char *range = strsep(&rest, ","), *fault = NULL;

	if (!pattern.model || !range)
		fault = "write MODEL:ADDRESSES with a known model, as in dx3:5";
	else
		pattern.firmware = usual_firmware(pattern.model);
	while (!fault && rest)
		fault = read_property(&pattern, strsep(&rest, ","));
	if (!fault)
		fault = add_range(&pattern, range);
	free(copy);
	return fault;
}

static int claim(unsigned int first, unsigned int last, bool wanted)
{
	unsigned int flags = first & URBUS_CPXB_SENSOR ? URBUS_FRAME_WIDE : 0;

	if (wanted)
		return urbus_bus_add_slave(slave, first & UINT16_MAX, last & UINT16_MAX, flags);
	return urbus_bus_remove_slave(slave, first & UINT16_MAX, last & UINT16_MAX, flags);
}

static unsigned int port_speed(void)
{
	struct urbus_info info = {};

	urbus_bus_get_info(slave, &info);
	return info.baud;
}

static bool connect_device(struct device *device, unsigned int baud)
{
	int error;

	if (!device->baud)
		device->baud = baud;
	if (!urbus_cpxb_model_has_speed(device->model, device->firmware, device->baud)) {
		report("%s: this %s cannot talk at %u baud; change the port's speed, or its baud=",
		       CPXB_ADDRESS(device->address), urbus_cpxb_model_name(device->model),
		       device->baud);
		return false;
	}

	error = claim(device->address, device->address, true);
	if (error == -EADDRINUSE)
		report("%s: another program answers for it; choose another address",
		       CPXB_ADDRESS(device->address));
	else if (error)
		explain_bus_error(slave, error);
	return !error;
}

bool connect_devices(struct urbus_bus *bus)
{
	unsigned int baud;

	slave = bus;
	baud = port_speed();
	for (size_t i = 0; i < device_count; i++)
		if (!connect_device(&devices[i], baud))
			return false;
	return true;
}

/* Takes or gives up the addresses without a device, as far as other programs leave them. */
static void claim_vacancies(unsigned int lowest, unsigned int highest, bool wanted)
{
	for (unsigned int first = lowest, last; first <= highest; first = last + 1) {
		last = first;
		if (positions[first])
			continue;
		while (last < highest && !positions[last + 1] && last - first < CLAIM_BLOCK)
			last++;
		if (claim(first, last, wanted) == -EADDRINUSE)
			for (unsigned int address = first; address <= last; address++)
				claim(address, address, wanted);
	}
}

void update_claims(void)
{
	bool wanted[2] = {};
	static bool held[2];

	for (size_t i = 0; i < device_count; i++)
		wanted[devices[i].address / URBUS_CPXB_SENSOR] |= devices[i].mode == UNADDRESSED;

	if (wanted[0] != held[0])
		claim_vacancies(1, UINT8_MAX, wanted[0]);
	if (wanted[1] != held[1])
		claim_vacancies(URBUS_CPXB_SENSOR + 1, CPXB_ADDRESSES - 1, wanted[1]);
	memcpy(held, wanted, sizeof(held));
}

static bool hears(const struct device *device, unsigned int address, unsigned int baud)
{
	return !device->dead && device->baud == baud &&
	       !((device->address ^ address) & URBUS_CPXB_SENSOR);
}

/* Two devices at one address are not modelled: the first takes it, if it is free. */
static void hand_out(unsigned int address, unsigned int baud)
{
	for (struct device *device = devices; device < devices + device_count; device++) {
		if (device->mode != UNADDRESSED || !hears(device, address, baud) ||
		    (device_at(address) && device_at(address) != device))
			continue;
		move_device(device, address);
		device->mode = RUNNING;
		return;
	}
}

static bool deliver(struct device *device, const struct urbus_frame *frame, unsigned int baud,
		    uint8_t *data)
{
	return device && device->mode == RUNNING &&
	       hears(device, urbus_cpxb_address_of(frame), baud) && obey(device, frame, data);
}

void serve_request(struct urbus_bus *bus, const struct urbus_record *request)
{
	const struct urbus_frame *frame = &request->frame;
	unsigned int address = urbus_cpxb_address_of(frame), baud = port_speed();
	uint8_t data[URBUS_MAX_DATA] = {};
	bool answered = false;

	if (cpxb_is_broadcast(address)) {
		for (size_t i = 0; i < device_count; i++)
			deliver(&devices[i], frame, baud, data);
	} else {
		if (frame->function == CPXB_STORE_ADDRESS)
			hand_out(address, baud);
		answered = deliver(device_at(address), frame, baud, data);
	}

	/* Before the reply, after which the master may ask again at once. */
	if (frame->function == CPXB_STORE_ADDRESS || frame->function == CPXB_FORGET_ADDRESS)
		update_claims();
	/* A reply that is too late is lost, as a real one would be. */
	if (answered)
		urbus_bus_reply(bus, request, data,
				urbus_cpxb_function_length(frame->function, true));
}
