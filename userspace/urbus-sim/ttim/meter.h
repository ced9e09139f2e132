/* SPDX-License-Identifier: GPL-2.0-only */
/* A simulated TTIM. */
#ifndef SIM_TTIM_METER_H
#define SIM_TTIM_METER_H

#include <time.h>

#include "devices/ttim_values.h"
#include "sim.h"

#define MAX_METERS	32
#define DAY_SECONDS	(URBUS_TTIM_QUARTERS * URBUS_TTIM_QUARTER_SECONDS)
#define NO_READING	UINT8_MAX

struct meter_input {
	uint32_t pulses;
	uint32_t seconds;
	/* Pulses or closed seconds in this quarter hour, spread evenly over it. */
	uint32_t flow;
	bool steady;
	/* Counted, and not yet recorded. */
	uint64_t pending;
};

struct meter_day {
	time_t midnight;
	uint32_t start_values[URBUS_TTIM_INPUTS];
	uint8_t quarters[URBUS_TTIM_INPUTS][URBUS_TTIM_QUARTERS];
};

struct meter {
	uint32_t id;
	uint32_t baud;
	uint32_t order;
	uint32_t modes;
	uint32_t password;
	struct urbus_ttim_value serial_number;
	bool unlocked;
	bool dead;
	bool recording;
	unsigned int restarts;
	/* What its clock shows, counted as if that were UTC. */
	time_t clock;
	struct meter_input inputs[URBUS_TTIM_INPUTS];
	/* Oldest first. */
	size_t day_count;
	struct meter_day days[URBUS_TTIM_DAYS];
};

struct meter_quirks {
	uint64_t access_code;
	bool count_in_reply;
	bool no_block_read;
	bool newest_first;
	bool binary_dates;
	bool uncounted_today;
	bool hidden_today;
	bool high_byte;
};

extern struct meter_quirks quirks;

/* meter.c: counting and recording */
uint32_t *meter_total(struct meter *meter, unsigned int input);
void meter_count(struct meter *meter, unsigned int input, uint32_t amount);
/* Moves the clock on. Without @powered, nothing is counted or recorded meanwhile. */
void meter_run(struct meter *meter, time_t seconds, bool powered);
void meter_start_recorder(struct meter *meter);
void meter_erase_oldest(struct meter *meter, size_t days);
/* The recorded days, less today's. */
size_t meter_ended_days(const struct meter *meter);

/* variables.c */
struct urbus_ttim_value meter_get(struct meter *meter, unsigned int variable);
void meter_set(struct meter *meter, unsigned int variable, const struct urbus_ttim_value *value);

/* protocol.c: obeys @request, and returns 0 with the data of @reply, or an exception code. */
uint8_t meter_answer(struct meter *meter, const struct urbus_frame *request,
		     struct urbus_frame *reply);

/* simulator.c: the meters on the bus */
extern struct meter *fleet;
extern size_t fleet_size;
struct meter *meter_with_id(unsigned int id);
/* Brings all clocks up to the present. */
void fleet_catch_up(void);
/* Makes the bus follow the meters' addresses and speeds. */
void fleet_settle(void);

/* console.c */
extern const struct sim_command meter_commands[];

#endif /* SIM_TTIM_METER_H */
