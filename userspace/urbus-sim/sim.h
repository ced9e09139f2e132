/* SPDX-License-Identifier: GPL-2.0-only */
/* What the simulators share: one event loop, seeded chance, and commands on standard input. */
#ifndef SIM_SIM_H
#define SIM_SIM_H

#include <stdbool.h>
#include <stdint.h>

#include <urbus/urbus.h>
#include <uv.h>

#include "cli/subcommand.h"

extern uint64_t sim_seed;

/* For a simulator's table of options. */
#define SEED_OPTION \
	{ .name = "seed", .value_name = "N", .number = &sim_seed, .max = UINT32_MAX, \
	  .help = "start of the random sequence (default 1)" }

/**
 * struct sim_command - something that can be typed at a running simulator
 * @name: its first word; NULL ends a table
 * @operands: the rest, for help
 * @help: one short line
 * @least: fewest operands
 * @most: most operands
 * @run: returns NULL, or why it refuses
 *
 * Each line is answered by whatever @run prints, and then by "ok" or "error: WHY".
 */
struct sim_command {
	const char *name;
	const char *operands;
	const char *help;
	int least;
	int most;
	const char *(*run)(int count, char **operands);
};

/* From 0 to @limit - 1. */
uint32_t sim_random(uint32_t limit);

/* Says "ready", and runs the loop until a signal or sim_stop(). Returns the exit status. */
int sim_run(const struct sim_command *commands);
void sim_stop(int status);

/* For a subcommand's more_help. */
void sim_print_commands(const struct sim_command *commands);
void sim_read_commands(const struct sim_command *commands);

typedef void sim_request_handler(struct urbus_bus *bus, const struct urbus_record *request);

/*
 * Opens @node and hands each request to @handle, once the caller has added its
 * addresses. A detach stops the simulator. Returns NULL after reporting a failure.
 */
struct urbus_bus *sim_open_slave(const char *node, enum urbus_protocol protocol,
				 sim_request_handler *handle);
/* Begins or ceases to answer as a Modbus @id. Returns false after reporting a failure. */
bool sim_claim(struct urbus_bus *bus, unsigned int id, bool wanted);

extern const struct subcommand cpxb_simulator;
extern const struct subcommand eco_simulator;
extern const struct subcommand modbus_simulator;
extern const struct subcommand panel_simulator;
extern const struct subcommand ttim_simulator;

#endif /* SIM_SIM_H */
