/* SPDX-License-Identifier: GPL-2.0-only */
/* What the actions of urbus cpxb share. Whatever fails here has said why. */
#ifndef COMMAND_CPXB_ACTIONS_H
#define COMMAND_CPXB_ACTIONS_H

#include <stdlib.h>

#include <urbus/urbus.h>

#include "devices/cpxb_text.h"
#include "protocol/cpxb_functions.h"
#include "subcommands.h"

#define cpxb_usage(...)	usage_error(&cpxb_subcommand, __VA_ARGS__)

struct cpxb_options {
	uint64_t timeout_us;
	uint64_t retries;
	uint64_t speed;
	uint64_t wait_s;
	uint64_t first_led;
	const char *model;
	bool force;
	bool all_speeds;
	bool once;
};

extern struct cpxb_options cpxb_given;
extern struct urbus_bus *cpxb_bus;

/* A command line. An action checks its values before it opens the node. */
struct call {
	const char *node;
	const char *action;
	unsigned int *addresses;
	size_t address_count;
	const char *const *values;
	size_t value_count;
};

struct device {
	unsigned int address;
	const struct urbus_cpxb_model *model;	/* NULL if not known */
	unsigned int firmware;
	unsigned int type;
};

/* Opens cpxb_bus, at the speed of --speed. */
bool cpxb_open(const char *node);

/* Builds a request that suits all of @call's addresses, for the first, or reports wrong usage. */
bool cpxb_build(const struct call *call, unsigned int code, const char *const *values, size_t count,
		struct urbus_frame *frame);
/* A request without data. */
struct urbus_frame cpxb_bare(unsigned int code, unsigned int address);
/* A copy of @frame for another device. */
struct urbus_frame cpxb_to(const struct urbus_frame *frame, unsigned int address);
struct urbus_request cpxb_request(const struct urbus_frame *frame);

/* Sends @frame, and succeeds if the reply is possible and good. @reply may be NULL. */
bool cpxb_send(const struct urbus_frame *frame, struct urbus_frame *reply);
/* Asks for the first value of a function that takes none. Returns it, or -1. */
int cpxb_ask(unsigned int code, unsigned int address, struct urbus_frame *reply);
/* Whether @frame would not also be a command to a one-byte device that is on the bus. */
bool cpxb_is_unambiguous(const struct urbus_frame *frame);

/*
 * Asks who is at @address, where silence is no failure and is not reported.
 * Returns an enum urbus_status, or -1 if the bus cannot be used.
 */
int cpxb_probe(unsigned int address, struct device *device);
bool cpxb_identify(unsigned int address, struct device *device);
/* Whether the device takes @frame, or --force is given. */
bool cpxb_allows(const struct device *device, const struct urbus_frame *frame);
/* Whether the device is known to take @frame. Says nothing. */
bool cpxb_has(const struct device *device, const struct urbus_frame *frame);
/* Identifies the device where that can and must be done, and checks @frame against it. */
bool cpxb_prepare(unsigned int address, const struct urbus_frame *frame, struct device *device);

/* @text has URBUS_CPXB_TEXT_SIZE bytes, and is returned. */
const char *cpxb_model_text(const struct device *device, char *text);
const char *cpxb_firmware_text(const struct device *device, char *text);
json_t *cpxb_identity_json(const struct device *device);
/* Prints the result of an action that reads nothing. */
void cpxb_print_done(const struct call *call, unsigned int address);

typedef bool cpxb_visitor(const struct call *call, unsigned int address, const void *context);

/* Runs @visit for each address, whatever the others gave, and returns the exit status. */
int cpxb_for_each(const struct call *call, const void *context, cpxb_visitor *visit);

/* Each returns the exit status. */
int cpxb_run_function(const struct call *call);
int cpxb_run_scan(const struct call *call);
int cpxb_run_show(const struct call *call);
int cpxb_run_new_address(const struct call *call);
int cpxb_run_calibrate(const struct call *call);
int cpxb_run_number(const struct call *call);
int cpxb_run_text(const struct call *call);
int cpxb_run_draw(const struct call *call);
int cpxb_run_map(const struct call *call);
int cpxb_run_picture(const struct call *call);
int cpxb_run_reference(const struct call *call);

#endif /* COMMAND_CPXB_ACTIONS_H */
