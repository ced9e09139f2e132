/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The shape of the tables that describe CPXB. */
#ifndef LIBURBUS_CPXB_TABLES_H
#define LIBURBUS_CPXB_TABLES_H

#include <stdint.h>

#include <urbus/cpxb.h>

#include "internal.h"
#include "protocol/cpxb_functions.h"

#define CPXB_CODES		256
#define CPXB_MAX_FIELDS		8
#define CPXB_DIGITS		4

enum cpxb_kind {
	KIND_END,
	KIND_NUMBER,	/* from min to max, times the scale */
	KIND_WORD,
	KIND_LIST,
	KIND_DISTANCE,	/* the code of a band */
	KIND_VERSION,
	KIND_SENSOR,	/* a two-byte address */
	KIND_DIGITS,
	KIND_TEXT,
	KIND_OUTCOME,	/* "stored" if it is min, and "not stored" if it is max */
};

enum cpxb_segment {
	SEGMENT_OFF,
	SEGMENT_DIGIT,
	SEGMENT_ARROW,
	SEGMENT_SPECIAL,
};

enum cpxb_zero_symbol {
	SYMBOL_CROSS	= 0x41,
	SYMBOL_ARROW	= 0x43,
	SYMBOL_FULL	= 0x80,
	SYMBOL_HET	= 0x81,
};

struct cpxb_word {
	const char *name;
	uint8_t code;
};

struct urbus_cpxb_field {
	const char *name;		/* NULL: not the user's concern, and sent as min */
	enum cpxb_kind kind;
	uint8_t offset;
	uint8_t mask;			/* 0 for the whole byte */
	uint8_t min;
	uint8_t max;
	uint8_t scale;			/* 0 for 1 */
	const char *unit;
	const struct cpxb_word *words;	/* on any kind, codes that have a name */
	const char *fallback;		/* the default, as the user would write it */
};

struct cpxb_meaning {
	const char *name;
	const char *summary;
	const struct urbus_cpxb_field *request;
	const struct urbus_cpxb_field *reply;
	const char *danger;
};

/* Each is NULL or 0 for an unknown code. */
const struct cpxb_meaning *cpxb_meaning_of(unsigned int code);
unsigned int cpxb_families_of(unsigned int code);
/* Nameless ones too. Never NULL. */
const struct urbus_cpxb_field *cpxb_fields_of(unsigned int code, bool reply);

/* The bytes that @field lies in, and its bits in each. */
unsigned int cpxb_field_size(const struct urbus_cpxb_field *field);
unsigned int cpxb_field_mask(const struct urbus_cpxb_field *field);
/* Into bits that are still zero. Returns false if @text is no value of @field. */
bool cpxb_field_parse(const struct urbus_cpxb_field *field, const char *text, uint8_t *data);

/* Reads decimal or 0x hex up to 65535. Returns where it ends, or NULL. */
const char *cpxb_read_number(const char *text, unsigned int *number);
/* Fills @why, if there is one, and returns @error. */
int cpxb_refuse(int error, char *why, const char *format, ...)
	__attribute__((__format__(printf, 3, 4)));

#endif /* LIBURBUS_CPXB_TABLES_H */
