// SPDX-License-Identifier: LGPL-2.1-or-later
/* Every variable of the TTIM. An address names a variable, and does not count registers. */
#include <errno.h>
#include <strings.h>

#include <urbus/ttim.h>

#include "internal.h"
#include "protocol/ttim_registers.h"

#define READ_WRITE	(URBUS_TTIM_READABLE | URBUS_TTIM_WRITABLE)
#define SETTING		(READ_WRITE | URBUS_TTIM_SINGLE)
#define ANY_WORD	"0 to 65535"

#define AT(first)	{ (first), (first) + TTIM_ZONE_DISTANCE }

#define COUNTER(ours, theirs, what, first) { \
	.name = (ours), .manual_name = (theirs), .summary = (what), .address = AT(first), \
	.values = "0 to 4294967295", .danger = "overwrites what the input has counted", \
	.access = READ_WRITE, .max = UINT32_MAX, .registers = 2 }
#define TOTAL(n) \
	COUNTER("total" #n, "TOT_" #n, "pulses or seconds of input " #n, 0x1011 + 4 * (n))
#define PULSES(n) \
	COUNTER("pulses" #n, "IMP_COUNT" #n, "pulses of input " #n, 0x1065 + 4 * (n))
#define SECONDS(n) \
	COUNTER("seconds" #n, "SEC_COUNT" #n, "seconds closed of input " #n, 0x1085 + 4 * (n))

#define COMMAND \
	.kind = URBUS_TTIM_KIND_COMMAND, .access = URBUS_TTIM_WRITABLE, .values = ANY_WORD, \
	.max = UINT16_MAX, .registers = 1

static const struct urbus_ttim_info variables[] = {
	TOTAL(0), TOTAL(1), TOTAL(2), TOTAL(3),
	TOTAL(4), TOTAL(5), TOTAL(6), TOTAL(7),
	PULSES(0), PULSES(1), PULSES(2), PULSES(3),
	PULSES(4), PULSES(5), PULSES(6), PULSES(7),
	SECONDS(0), SECONDS(1), SECONDS(2), SECONDS(3),
	SECONDS(4), SECONDS(5), SECONDS(6), SECONDS(7),
	[URBUS_TTIM_MODES] = {
		.name = "modes", .manual_name = "CONF_INP", .address = AT(TTIM_REGISTER_MODES),
		.summary = "what each input measures",
		.values = "8 letters from input 0 on, P for pulses or T for time",
		.danger = "changes the unit of the total, and of the days already recorded",
		.kind = URBUS_TTIM_KIND_MODES, .access = SETTING, .max = UINT8_MAX, .registers = 1,
	},
	[URBUS_TTIM_CLOCK] = {
		.name = "clock", .manual_name = "HORA_FECHA", .address = AT(0x1600),
		.summary = "date and time", .values = "YYYY-MM-DDTHH:MM:SS, from 1970 to 2199",
		.kind = URBUS_TTIM_KIND_CLOCK, .access = READ_WRITE, .registers = 4,
	},
	[URBUS_TTIM_TIME] = {
		.name = "time", .manual_name = "HORA", .address = AT(TTIM_REGISTER_TIME),
		.summary = "time of day", .values = "HH:MM",
		.kind = URBUS_TTIM_KIND_TIME, .access = SETTING, .registers = 1,
	},
	[URBUS_TTIM_ID] = {
		.name = "id", .manual_name = "ID", .address = AT(TTIM_REGISTER_ID),
		.summary = "Modbus address", .values = "1 to 254, but not 199 or 205",
		.danger = "changes the address that the device answers to",
		.kind = URBUS_TTIM_KIND_ID, .access = SETTING, .max = UINT8_MAX, .registers = 1,
	},
	[URBUS_TTIM_SPEED] = {
		.name = "speed", .manual_name = "PROG_VEL", .address = AT(TTIM_REGISTER_SPEED),
		.summary = "line speed in baud",
		.values = "300, 600, 1200, 2400, 4800, 9600 or 19200",
		.danger = "cuts the device off until the port has the same speed",
		.kind = URBUS_TTIM_KIND_SPEED, .access = SETTING, .max = 6, .registers = 1,
	},
	[URBUS_TTIM_WORD_ORDER] = {
		.name = "word-order", .manual_name = "TIPO_PROT",
		.address = AT(TTIM_REGISTER_WORD_ORDER),
		.summary = "order of 32-bit values", .values = "abcd (or jbus), cdab (or modbus)",
		.danger = "gives wrong totals to any master that expects the old order",
		.kind = URBUS_TTIM_KIND_ORDER, .access = SETTING, .max = 1, .registers = 1,
	},
	[URBUS_TTIM_PASSWORD] = {
		.name = "password", .manual_name = "CLAVE", .address = AT(0x10f0),
		.summary = "keypad password", .values = "0000 to 9999",
		.kind = URBUS_TTIM_KIND_PASSWORD, .access = READ_WRITE, .max = 9999, .registers = 2,
	},
	[URBUS_TTIM_SERIAL_NUMBER] = {
		.name = "serial-number", .manual_name = "SER_NUMB", .address = AT(0x12da),
		.summary = "serial number", .values = "up to 10 ASCII characters",
		.danger = "overwrites the maker's serial number",
		.kind = URBUS_TTIM_KIND_TEXT, .access = READ_WRITE | URBUS_TTIM_LOCKED,
		.registers = 5,
	},
	[URBUS_TTIM_VERSION] = {
		.name = "version", .manual_name = "TIPO", .address = AT(0x12e5),
		.summary = "firmware version", .values = "up to 6 ASCII characters",
		.kind = URBUS_TTIM_KIND_TEXT, .access = URBUS_TTIM_READABLE, .registers = 3,
	},
	[URBUS_TTIM_RECORDED_DAYS] = {
		.name = "recorded-days", .manual_name = "NUM_DIAS", .address = AT(0x1604),
		.summary = "days in the recorder", .values = "0 to 90",
		.access = URBUS_TTIM_READABLE, .max = URBUS_TTIM_DAYS, .registers = 1,
	},
	[URBUS_TTIM_NEXT_RECORD] = {
		.name = "next-record", .manual_name = "HORA_REG", .address = AT(0x1605),
		.summary = "when the next quarter hour is recorded", .values = "HH:MM",
		.kind = URBUS_TTIM_KIND_TIME, .access = URBUS_TTIM_READABLE, .registers = 1,
	},
	[URBUS_TTIM_ACCESS_CODE] = {
		.name = "access-code", .manual_name = "CODE_ACC", .address = AT(0x10a2),
		.summary = "the maker's code, which unlocks serial-number", .values = ANY_WORD,
		.access = URBUS_TTIM_WRITABLE, .max = UINT16_MAX, .registers = 1,
	},
	[URBUS_TTIM_RESTART] = {
		.name = "restart", .manual_name = "RESET_SW", .address = AT(0x1930),
		.summary = "restart the device", COMMAND,
		.danger = "initializes the device, which may lose counts",
	},
	[URBUS_TTIM_START_RECORDER] = {
		/* As the manual prints them, though they are not a zone apart. */
		.name = "start-recorder", .manual_name = "INIC_REG", .address = { 0x1939, 0x393a },
		.summary = "start recording the load curve", COMMAND,
		.danger = "initializes the recorder, which may erase the load curve",
	},
	[URBUS_TTIM_ERASE_DAY] = {
		.name = "erase-day", .manual_name = "BOR_PAR", .address = AT(0x193c),
		.summary = "erase one recorded day", COMMAND,
		.danger = "erases part of the load curve",
	},
	[URBUS_TTIM_ERASE_RECORDER] = {
		.name = "erase-recorder", .manual_name = "BORRAR_REG", .address = AT(0x1938),
		.summary = "erase all recorded days", COMMAND,
		.danger = "erases the whole load curve",
	},
};

const struct urbus_ttim_info *urbus_ttim_describe(unsigned int variable)
{
	return variable < ARRAY_SIZE(variables) ? &variables[variable] : NULL;
}

int urbus_ttim_find(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(variables); i++)
		if (!strcasecmp(name, variables[i].name) ||
		    !strcasecmp(name, variables[i].manual_name))
			return (int)i;
	return -ENOENT;
}

int urbus_ttim_variable_at(unsigned int address)
{
	for (size_t i = 0; i < ARRAY_SIZE(variables); i++)
		if (address == variables[i].address[0] || address == variables[i].address[1])
			return (int)i;
	return -ENOENT;
}
