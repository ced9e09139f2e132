/* SPDX-License-Identifier: GPL-2.0-only */
/* Simulated Modbus devices, each of which plays a profile. */
#ifndef SIM_MODBUS_SLAVES_H
#define SIM_MODBUS_SLAVES_H

#include "devices/modbus_profile.h"
#include "sim.h"

#define MAX_SLAVES	32
#define TABLES		(URBUS_MODBUS_INPUT_REGISTERS + 1)
#define TABLE_SIZE	(UINT16_MAX + 1)

enum item_kind { ITEM_GAP, ITEM_USED, ITEM_REFUSED };

struct slave {
	unsigned int id;
	struct modbus_profile profile;
	/* What each point would show with no rounding, and whether a command has fixed it. */
	double values[MAX_POINTS];
	bool is_fixed[MAX_POINTS];
	bool dead;
	unsigned int requests, refusals;
	uint16_t items[TABLES][TABLE_SIZE];
	uint8_t kinds[TABLES][TABLE_SIZE];
};

struct slave_quirks {
	uint64_t max_registers;
	bool no_gaps;
	bool no_single;
	bool silent;
};

extern struct slave_quirks slave_quirks;

/* slave.c */
/* Gives a zeroed slave, which has its profile, believable values. */
void slave_fill(struct slave *slave);
/* Lets one second pass. */
void slave_drift(struct slave *slave);
/* Returns false if the point cannot hold @value. A NaN is its marker for "no value". */
bool slave_set(struct slave *slave, size_t point, double value);
/* Returns 0 with the data of @reply, an exception code, or -1 for silence. */
int slave_answer(struct slave *slave, const struct urbus_frame *request, struct urbus_frame *reply);

/* simulator.c. By their addresses. */
extern struct slave *slaves[UINT8_MAX + 1];

/* console.c */
extern const struct sim_command slave_commands[];

#endif /* SIM_MODBUS_SLAVES_H */
