/* SPDX-License-Identifier: GPL-2.0-only */
/* The simulated CPXB devices of one bus. */
#ifndef SIM_CPXB_DEVICES_H
#define SIM_CPXB_DEVICES_H

#include "devices/cpxb_text.h"
#include "protocol/cpxb_functions.h"
#include "sim.h"

#define MAX_DEVICES	4096
#define GROUPS		4
#define TEXT_SLOTS	2
#define TEXT_BYTES	16
#define GROUP_BYTES	9
#define MAX_SETTINGS	26
#define SETTING_BYTES	7

enum direction { FORWARD, REVERSE, DIRECTIONS };

/* Modes in which a device answers no ordinary request. */
enum mode { RUNNING, UNADDRESSED, PROGRAMMING, XDP };

/* The bits of get-running-tests, by position. */
enum test { FLOOR_TEST, GAIN_CALIBRATION, FLOOR_CALIBRATION, TESTS };

struct device {
	const struct urbus_cpxb_model *model;
	unsigned int address;
	unsigned int firmware;
	unsigned int baud;
	enum mode mode;
	bool dead;
	unsigned long requests;
	/* The data of the latest request that wrote each. */
	uint8_t settings[MAX_SETTINGS][SETTING_BYTES];

	bool occupied;
	const char *forced_light;	/* NULL while it follows the bay */
	bool disturbed;
	uint64_t test_ends_ms[TESTS];	/* 0 unless it runs */

	uint8_t inputs;
	uint8_t unread[DIRECTIONS][GROUPS];
	unsigned long passed[DIRECTIONS][GROUPS];
	uint8_t groups[GROUPS][GROUP_BYTES];

	enum { BLANK, NUMBER, OWN_ADDRESS } shows;
	bool is_full;
	unsigned long times_full;	/* however briefly */
	uint8_t texts[TEXT_SLOTS][TEXT_BYTES];
	struct picture *pictures;	/* the one shown and the next, or NULL */
};

extern struct device *devices;
extern size_t device_count;

/* roster.c */

/* Adds what an operand such as "sp3:0x1c00-0x1cf9,firmware=1.7" names, or says why not. */
const char *add_devices(const char *operand);
/* Gives the devices their speed, and claims their addresses. Reports any failure. */
bool connect_devices(struct urbus_bus *bus);
struct device *device_at(unsigned int address);
/* Call when a device's mode has changed: one without an address must hear all addresses. */
void update_claims(void);
void serve_request(struct urbus_bus *bus, const struct urbus_record *request);

/* settings.c */

bool has_function(const struct device *device, unsigned int code);
/* All of them, or those that a power cut loses. */
void reset_settings(struct device *device, bool all);
/* The data last written by the function @code. */
uint8_t *setting(struct device *device, unsigned int code);
/* Each does nothing if the function is not a plain setting. */
void write_setting(struct device *device, const struct urbus_frame *request);
void read_setting(const struct device *device, unsigned int code, uint8_t *data);
json_t *settings_json(const struct device *device);

/* device.c */

void init_device(struct device *device);
void cut_power(struct device *device);
/* Ends the tests whose time is up. Call before looking at a sensor, or changing its bay. */
void finish_tests(struct device *device);
/* Acts on @request, and returns whether there is a reply, whose zeroed @data it fills. */
bool obey(struct device *device, const struct urbus_frame *request, uint8_t *data);

/* cars.c */

void set_bay(struct device *device, bool occupied);
void pass_car(struct device *device, unsigned int group, enum direction direction);
/* Moves this many cars a minute from now on. */
void set_traffic(unsigned int rate);

/* truth.c */

json_t *truth_json(void);

/* control.c */

#define MAX_RATE	60000

extern uint64_t traffic_rate;
extern const struct sim_command cpxb_commands[];

#endif /* SIM_CPXB_DEVICES_H */
