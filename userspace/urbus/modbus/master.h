/* SPDX-License-Identifier: GPL-2.0-only */
/* What 'urbus modbus' and 'urbus ttim' share: the open bus, its options, and their operands. */
#ifndef COMMAND_MODBUS_MASTER_H
#define COMMAND_MODBUS_MASTER_H

#include <urbus/urbus.h>

#include "cli/subcommand.h"

/* Stands for the default, while no --retries is given. */
#define MASTER_USUAL_RETRIES	UINT64_MAX

struct master {
	struct urbus_bus *bus;
	uint64_t timeout_us;
	uint64_t retries;
	uint64_t gap_us;
};

extern struct master master;

/* For a subcommand's table of options. */
#define MASTER_TIMEOUT_OPTION \
	{ .name = "timeout", .letter = 't', .value_name = "MS", \
	  .microseconds = &master.timeout_us, .min = 1000, .max = URBUS_MAX_TIMEOUT_US, \
	  .help = "wait this long for each reply" }
#define MASTER_RETRIES_OPTION \
	{ .name = "retries", .letter = 'r', .value_name = "N", .number = &master.retries, \
	  .max = URBUS_MAX_RETRIES, .help = "repeat a failed read up to N times (default 2)" }
#define MASTER_GAP_OPTION \
	{ .name = "gap", .letter = 'g', .value_name = "MS", .microseconds = &master.gap_us, \
	  .max = URBUS_MAX_GAP_US, .help = "keep this much more silence before each request" }

/* These three return false after reporting a failure. */
bool master_open(const char *node);
/* Succeeds whatever the status of @result. Writes are never repeated. */
bool master_try(const struct urbus_frame *frame, struct urbus_record *result);
/* Succeeds only if the device did; a message starts with @subject. */
bool master_exchange(const char *subject, const struct urbus_frame *frame,
		     struct urbus_record *result);
void master_close(void);

/* Reads decimal, or hex after 0x. Returns false after reporting wrong usage. */
bool take_number(const struct subcommand *subcommand, const char *what, const char *text,
		 unsigned int min, unsigned int max, unsigned int *number);
/* Likewise for a list such as "0,2-4". @chosen has room for @max + 1. */
bool take_list(const struct subcommand *subcommand, const char *what, const char *text,
	       unsigned int min, unsigned int max, bool *chosen);
/* Likewise for one of the names that @name_of gives before its first NULL. */
bool take_name(const struct subcommand *subcommand, const char *what, const char *text,
	       const char *(*name_of)(unsigned int), unsigned int *index);

#endif /* COMMAND_MODBUS_MASTER_H */
