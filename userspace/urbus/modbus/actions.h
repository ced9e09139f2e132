/* SPDX-License-Identifier: GPL-2.0-only */
/* The actions of 'urbus modbus'. Each takes its own operands, and returns the exit status. */
#ifndef COMMAND_MODBUS_ACTIONS_H
#define COMMAND_MODBUS_ACTIONS_H

#include "devices/modbus_point.h"
#include "master.h"
#include "subcommands.h"

struct modbus_options {
	const char *type;
	const char *order;
	/* Those of a point's options that say how registers become a value. */
	const char *form[POINT_OPTIONS];
	uint64_t chunk;
	uint64_t length;
	bool multiple;
	bool hex;
};

extern struct modbus_options modbus_given;

/* Where values lie, and how they are stored. */
struct modbus_target {
	unsigned int slave;
	unsigned int table;
	unsigned int address;
	unsigned int type;
	unsigned int order;
	bool bits;
	/* If any option of modbus_given.form was given, the first value with those. */
	bool has_form;
	struct urbus_modbus_field field;
	char subject[48];
};

/* Reads ID TABLE ADDRESS and the options. These return false after reporting wrong usage. */
bool modbus_take_target(char **operands, unsigned int least_slave, struct modbus_target *target);
bool modbus_target_holds(const struct modbus_target *target, size_t items);

/* After a failed exchange for the items from @address on. */
void modbus_hint(const struct urbus_record *result, unsigned int address);

#define QUANTITY_SIZE	32
/* Returns @text, which is "-" for NULL. */
const char *format_quantity(const json_t *value, char text[QUANTITY_SIZE]);

int modbus_show(const struct invocation *call);
/* Lists the profiles or, unless @name is NULL, the points of one. */
int modbus_profiles(const char *name);
int modbus_read(const struct invocation *call);
int modbus_write(const struct invocation *call);
int modbus_scan(const struct invocation *call);

#endif /* COMMAND_MODBUS_ACTIONS_H */
