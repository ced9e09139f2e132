/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The SACI TTIM totalizer: its variables and its load curve. No call here waits or does I/O. */
#ifndef URBUS_TTIM_H
#define URBUS_TTIM_H

#include <urbus/modbus.h>

#ifdef __cplusplus
extern "C" {
#endif

#define URBUS_TTIM_INPUTS		8
#define URBUS_TTIM_ZONES		2
#define URBUS_TTIM_DAYS			90
#define URBUS_TTIM_QUARTERS		96
#define URBUS_TTIM_QUARTER_SECONDS	900
/* A timed input is recorded in steps of this many seconds. */
#define URBUS_TTIM_STEP_SECONDS		5
#define URBUS_TTIM_DAY_REGISTERS	52
/* Room for the registers of any variable, and for any value as text. */
#define URBUS_TTIM_MAX_REGISTERS	8
#define URBUS_TTIM_TEXT_SIZE		32

/* Each of the first three starts a run of %URBUS_TTIM_INPUTS: add the input. */
enum urbus_ttim_variable {
	URBUS_TTIM_TOTAL	= 0,
	URBUS_TTIM_PULSES	= 8,
	URBUS_TTIM_SECONDS	= 16,
	URBUS_TTIM_MODES	= 24,
	URBUS_TTIM_CLOCK,
	URBUS_TTIM_TIME,
	URBUS_TTIM_ID,
	URBUS_TTIM_SPEED,
	URBUS_TTIM_WORD_ORDER,
	URBUS_TTIM_PASSWORD,
	URBUS_TTIM_SERIAL_NUMBER,
	URBUS_TTIM_VERSION,
	URBUS_TTIM_RECORDED_DAYS,
	URBUS_TTIM_NEXT_RECORD,
	URBUS_TTIM_ACCESS_CODE,
	URBUS_TTIM_RESTART,
	URBUS_TTIM_START_RECORDER,
	URBUS_TTIM_ERASE_DAY,
	URBUS_TTIM_ERASE_RECORDER,
};

/* What a &struct urbus_ttim_value holds. It is in the member number, unless said otherwise. */
enum urbus_ttim_kind {
	URBUS_TTIM_KIND_NUMBER,
	URBUS_TTIM_KIND_MODES,		/* bit N is set if input N counts pulses */
	URBUS_TTIM_KIND_CLOCK,		/* in time */
	URBUS_TTIM_KIND_TIME,		/* in time.hour and time.minute */
	URBUS_TTIM_KIND_ID,
	URBUS_TTIM_KIND_SPEED,		/* in baud */
	URBUS_TTIM_KIND_ORDER,		/* URBUS_MODBUS_ABCD or URBUS_MODBUS_CDAB */
	URBUS_TTIM_KIND_PASSWORD,
	URBUS_TTIM_KIND_TEXT,		/* in text, as printable ASCII */
	URBUS_TTIM_KIND_COMMAND,
};

#define URBUS_TTIM_READABLE	(1U << 0)
#define URBUS_TTIM_WRITABLE	(1U << 1)
/* Function 6 can write it, as well as 16. */
#define URBUS_TTIM_SINGLE	(1U << 2)
/* The maker's access code must be written first. */
#define URBUS_TTIM_LOCKED	(1U << 3)

/**
 * struct urbus_ttim_info - a variable; the library owns these, and may add members at the end
 * @name: such as "total0"
 * @manual_name: such as "TOT_0"
 * @summary: what it is
 * @values: what it can hold, as a phrase for the user
 * @danger: what a write does that deserves a question first, or NULL
 * @kind: &enum urbus_ttim_kind
 * @access: %URBUS_TTIM_READABLE and the like
 * @max: the greatest number that its registers can hold; 0 for times and text
 * @registers: its size
 * @address: in zones 1 and 2
 */
struct urbus_ttim_info {
	const char *name;
	const char *manual_name;
	const char *summary;
	const char *values;
	const char *danger;
	uint32_t kind;
	uint32_t access;
	uint32_t max;
	uint16_t registers;
	uint16_t address[URBUS_TTIM_ZONES];
};

/* Use the second zone of addresses. */
#define URBUS_TTIM_ZONE_2	(1U << 0)
/* Read with function 4, in place of 3. */
#define URBUS_TTIM_FUNCTION_4	(1U << 1)
/* Write with function 6 where a variable takes it, in place of 16. */
#define URBUS_TTIM_FUNCTION_6	(1U << 2)
/* The day and month of a day record are binary, not BCD. */
#define URBUS_TTIM_BINARY_DATES	(1U << 3)
/* A quarter hour's 255 is a count, not a missing reading. */
#define URBUS_TTIM_COUNT_255	(1U << 4)

/**
 * struct urbus_ttim - how to talk to one device; the caller fills it in
 * @id: its Modbus address
 * @order: the value of its %URBUS_TTIM_WORD_ORDER, which can be read with either
 * @flags: %URBUS_TTIM_ZONE_2 and the like
 * @reserved: zero
 */
struct urbus_ttim {
	uint32_t id;
	uint32_t order;
	uint32_t flags;
	uint32_t reserved[5];
};

/* As the device's clock shows it, which knows no time zone. Months and days count from 1. */
struct urbus_ttim_time {
	uint16_t year;
	uint8_t month;
	uint8_t day;
	uint8_t hour;
	uint8_t minute;
	uint8_t second;
	uint8_t reserved;
};

struct urbus_ttim_value {
	uint32_t number;
	struct urbus_ttim_time time;
	char text[2 * URBUS_TTIM_MAX_REGISTERS + 4];
	uint32_t reserved[4];
};

#define URBUS_TTIM_NO_READING	(-1)
/* More seconds than a quarter hour has: the input probably counted pulses then. */
#define URBUS_TTIM_IMPOSSIBLE	(-2)

/**
 * struct urbus_ttim_day - one input's load curve for one day
 * @date: the day, at midnight
 * @start_value: the input's total when the record began
 * @reserved: zero
 * @quarters: pulses or seconds, %URBUS_TTIM_NO_READING or %URBUS_TTIM_IMPOSSIBLE.
 *	Trust none that has not yet ended by the device's clock.
 */
struct urbus_ttim_day {
	struct urbus_ttim_time date;
	uint32_t start_value;
	uint32_t reserved[5];
	int16_t quarters[URBUS_TTIM_QUARTERS];
};

/**
 * urbus_ttim_describe() - look a variable up
 * @variable: &enum urbus_ttim_variable
 *
 * Return: its description; NULL past the last.
 */
const struct urbus_ttim_info *urbus_ttim_describe(unsigned int variable);

/**
 * urbus_ttim_find() - find a variable by name
 * @name: its name or its name in the manual, in any case
 *
 * Return: the variable, or -ENOENT.
 */
int urbus_ttim_find(const char *name);

/**
 * urbus_ttim_variable_at() - find a variable by address
 * @address: in either zone
 *
 * Return: the variable, or -ENOENT.
 */
int urbus_ttim_variable_at(unsigned int address);

/**
 * urbus_ttim_day_at() - find a day record by address
 * @address: in either zone
 * @input: receives its input
 *
 * Return: its slot, from 0, or -ENOENT.
 */
int urbus_ttim_day_at(unsigned int address, unsigned int *input);

/**
 * urbus_ttim_build_read() - make the frame that reads a variable
 * @frame: receives it
 * @ttim: the device
 * @variable: the variable
 *
 * Return: 0; -EACCES if it cannot be read; -EINVAL.
 */
int urbus_ttim_build_read(struct urbus_frame *frame, const struct urbus_ttim *ttim,
			  unsigned int variable);

/**
 * urbus_ttim_decode_read() - take a variable from the result of its read
 * @ttim: the device
 * @variable: the variable
 * @result: the result
 * @value: receives the value
 *
 * Return: 0; -ERANGE for an impossible value; or an error of urbus_modbus_decode_read().
 */
int urbus_ttim_decode_read(const struct urbus_ttim *ttim, unsigned int variable,
			   const struct urbus_record *result, struct urbus_ttim_value *value);

/**
 * urbus_ttim_build_write() - make the frame that writes a variable, or gives a command
 * @frame: receives it
 * @ttim: the device
 * @variable: the variable
 * @value: its value
 *
 * Return: 0; -ERANGE for a value that it must not take; -EACCES; -EINVAL.
 */
int urbus_ttim_build_write(struct urbus_frame *frame, const struct urbus_ttim *ttim,
			   unsigned int variable, const struct urbus_ttim_value *value);

/**
 * urbus_ttim_build_totals() - make the frame that reads all totals at once
 * @frame: receives it
 * @ttim: the device
 *
 * If the exchange fails, read each total as a variable.
 *
 * Return: 0 or -EINVAL.
 */
int urbus_ttim_build_totals(struct urbus_frame *frame, const struct urbus_ttim *ttim);

/**
 * urbus_ttim_decode_totals() - take all totals from the result of their read
 * @ttim: the device
 * @result: the result
 * @totals: receives them
 *
 * Return: 0, or an error of urbus_modbus_decode_read().
 */
int urbus_ttim_decode_totals(const struct urbus_ttim *ttim, const struct urbus_record *result,
			     uint32_t totals[URBUS_TTIM_INPUTS]);

/**
 * urbus_ttim_build_day() - make the frame that reads a day record
 * @frame: receives it
 * @ttim: the device
 * @input: from 0
 * @slot: from 0, below %URBUS_TTIM_RECORDED_DAYS's value. Only the record tells its date.
 *
 * Return: 0 or -EINVAL.
 */
int urbus_ttim_build_day(struct urbus_frame *frame, const struct urbus_ttim *ttim,
			 unsigned int input, unsigned int slot);

/**
 * urbus_ttim_decode_day() - take a day record from the result of its read
 * @ttim: the device
 * @result: the result
 * @counts_pulses: the input's bit of %URBUS_TTIM_MODES; 0 gives seconds
 * @day: receives the record
 *
 * Return: 0; -ENODATA for a blank slot; -ERANGE for an impossible date; or an
 * error of urbus_modbus_decode_read().
 */
int urbus_ttim_decode_day(const struct urbus_ttim *ttim, const struct urbus_record *result,
			  unsigned int counts_pulses, struct urbus_ttim_day *day);

/**
 * urbus_ttim_pack() - store a value in registers
 * @variable: the variable
 * @order: the device's word order
 * @value: the value
 * @registers: receives them
 *
 * Return: their number; -ERANGE for a value that it must not take; -EINVAL.
 */
int urbus_ttim_pack(unsigned int variable, enum urbus_modbus_order order,
		    const struct urbus_ttim_value *value, uint16_t *registers);

/**
 * urbus_ttim_unpack() - take a value from registers
 * @variable: the variable
 * @order: the device's word order
 * @registers: as many as it has
 * @value: receives the value; untouched on failure
 *
 * Return: 0; -ERANGE for an impossible value; -EINVAL.
 */
int urbus_ttim_unpack(unsigned int variable, enum urbus_modbus_order order,
		      const uint16_t *registers, struct urbus_ttim_value *value);

/**
 * urbus_ttim_parse() - read a value as urbus_ttim_format() writes it
 * @variable: the variable
 * @text: the text
 * @value: receives the value; untouched on failure
 *
 * Return: 0; -ERANGE for a value that it must not take; -EINVAL.
 */
int urbus_ttim_parse(unsigned int variable, const char *text, struct urbus_ttim_value *value);

/**
 * urbus_ttim_format() - write a value as text
 * @variable: the variable
 * @value: the value
 * @text: receives the text
 * @size: room in @text; %URBUS_TTIM_TEXT_SIZE is always enough
 *
 * Return: the text's length, -ENOSPC or -EINVAL.
 */
int urbus_ttim_format(unsigned int variable, const struct urbus_ttim_value *value, char *text,
		      size_t size);

#ifdef __cplusplus
}
#endif

#endif /* URBUS_TTIM_H */
