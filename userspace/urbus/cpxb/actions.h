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
	const char *output;
	const char *zone;
	const char *bus;
	bool force;
	bool all_speeds;
	bool once;
	bool gain;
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

/* False once the bus has failed for good, as by a detach. */
bool cpxb_is_usable(void);
/* How long the slowest device may take: the bus's timeout, or --timeout if that is longer. */
uint32_t cpxb_full_timeout_us(void);
/* Whether any model with an address as wide as this one has the function. */
bool cpxb_suits_width(unsigned int code, unsigned int address);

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
/*
 * Asks who is at @address, once. Silence is no failure and is not reported, and the caller has
 * assessed the request. Returns an enum urbus_status, or -1 if the bus cannot be used.
 */
int cpxb_probe_once(unsigned int address, uint32_t timeout_us, struct device *device);
void cpxb_read_identity(const struct urbus_frame *reply, struct device *device);
bool cpxb_identify(unsigned int address, struct device *device);
/* Whether the device takes @frame, or --force is given. */
bool cpxb_allows(const struct device *device, const struct urbus_frame *frame);
/* Whether the device is known to take @frame. Says nothing. */
bool cpxb_has(const struct device *device, const struct urbus_frame *frame);
/* Identifies the device where that can and must be done, and checks @frame against it. */
bool cpxb_prepare(unsigned int address, const struct urbus_frame *frame, struct device *device);

/* @text has URBUS_CPXB_TEXT_SIZE bytes, and is returned. */
const char *cpxb_subject(const struct urbus_frame *frame, char *text);
const char *cpxb_model_text(const struct device *device, char *text);
const char *cpxb_firmware_text(const struct device *device, char *text);
json_t *cpxb_identity_json(const struct device *device);
/* Prints the result of an action that reads nothing. */
void cpxb_print_done(const struct call *call, unsigned int address);

typedef bool cpxb_visitor(const struct call *call, unsigned int address, const void *context);

/* Runs @visit for each address, whatever the others gave, and returns the exit status. */
int cpxb_for_each(const struct call *call, const void *context, cpxb_visitor *visit);

/* alias.c */

enum cpxb_risk {
	CPXB_HARMLESS,
	CPXB_SEND_ONCE,		/* a one-byte device would obey it, but none could be found */
	CPXB_REFUSED,
};

/* Looks for any device that would obey @frame. With @is_search, the sensor may not even exist. */
enum cpxb_risk cpxb_assess(const struct urbus_frame *frame, bool is_search);
/* Call with the status of a frame that was CPXB_SEND_ONCE: bad bytes may be that device's reply. */
void cpxb_note_outcome(const struct urbus_frame *frame, unsigned int status);
void cpxb_note_device(const struct device *device);
/* Call after a change of speed, or after bytes that nobody can be named for. */
void cpxb_doubt_absences(void);

/* addresses.c */

enum cpxb_target {
	NO_BUS,
	ONE_DEVICE,
	DEVICES,
	DEVICES_OR_BROADCAST,
	DEVICES_OR_EVERY,	/* where a broadcast stands for each address of its width */
};

/* Fills in @call's addresses, in the order given and each once, or reports wrong usage. */
bool cpxb_read_addresses(struct call *call, const char *list, enum cpxb_target target);
/* Says so if @text, which names the sensor @address, has a number that was read as decimal. */
void cpxb_note_decimal(const char *text, unsigned int address);

/* bays.c */

enum bay_state { WAITING, FREE, OCCUPIED, UNKNOWN, STATES };

/* Opens the node, and has the kernel poll @call's sensors. Returns the exit status. */
int cpxb_poll_bays(const struct call *call);
/* What a record of those polls says. Its cookie is the sensor's place in the call. */
enum bay_state cpxb_bay_state(const struct urbus_record *record);
/* For a sensor that is UNKNOWN: says so if two devices share its address. */
void cpxb_diagnose_bay(const struct call *call, size_t place);

/* pause.c */

/* From now on, an interrupt or a termination only makes cpxb_pause() return false. */
void cpxb_defer_signals(void);
bool cpxb_pause(int64_t ms);

/* Each returns the exit status. */
int cpxb_run_function(const struct call *call);
int cpxb_run_scan(const struct call *call);
int cpxb_run_show(const struct call *call);
int cpxb_run_new_address(const struct call *call);
int cpxb_run_calibrate(const struct call *call);
int cpxb_run_learn(const struct call *call);
int cpxb_run_identify(const struct call *call);
int cpxb_run_number(const struct call *call);
int cpxb_run_text(const struct call *call);
int cpxb_run_draw(const struct call *call);
int cpxb_run_map(const struct call *call);
int cpxb_run_picture(const struct call *call);
int cpxb_run_reference(const struct call *call);

#endif /* COMMAND_CPXB_ACTIONS_H */
