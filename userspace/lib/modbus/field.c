// SPDX-License-Identifier: GPL-2.0-only
/* A quantity in registers: its bits, its markers for "no value", its exponent and its scale. */
#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/param.h>

#include "numbers.h"

#define MAX_BITS	64
/* SunSpec's "not implemented". */
#define NO_EXPONENT	INT16_MIN

/* Returns what follows the bit's number, or NULL. */
static const char *take_bit(const char *text, unsigned long *bit)
{
	char *end;

	*bit = strtoul(text, &end, 10);
	return isdigit((unsigned char)*text) && *bit < MAX_BITS ? end : NULL;
}

int urbus_modbus_parse_bits(const char *text, struct urbus_modbus_field *field)
{
	unsigned long first, last;

	text = take_bit(text, &first);
	last = first;
	if (text && *text == '-')
		text = take_bit(text + 1, &last);
	if (!text || *text)
		return -EINVAL;

	/* Manuals write both 0-7 and 7-0. */
	field->first_bit = MIN(first, last);
	field->bit_count = MAX(first, last) - field->first_bit + 1;
	return 0;
}

int urbus_modbus_parse_markers(const char *text, struct urbus_modbus_field *field)
{
	struct urbus_modbus_field parsed = *field;

	memset(parsed.markers, 0, sizeof(parsed.markers));
	memset(parsed.marker_digits, 0, sizeof(parsed.marker_digits));
	parsed.marker_count = 0;
	do {
		size_t digits;

		text += strncasecmp(text, "0x", 2) != 0 ? 0 : 2;
		digits = strspn(text, "0123456789abcdefABCDEF");
		if (!digits || digits > MAX_BITS / DIGIT_BITS || !strchr(",", text[digits]) ||
		    parsed.marker_count == URBUS_MODBUS_MAX_MARKERS)
			return -EINVAL;
		parsed.markers[parsed.marker_count] = strtoull(text, NULL, 16);
		parsed.marker_digits[parsed.marker_count++] = digits;
		text += digits;
	} while (*text++);

	*field = parsed;
	return 0;
}

static unsigned int type_width(const struct urbus_modbus_field *field)
{
	return urbus_modbus_type_registers(field->type) * REGISTER_BITS;
}

static unsigned int field_width(const struct urbus_modbus_field *field)
{
	return field->bit_count ?: type_width(field);
}

unsigned int urbus_modbus_field_span(const struct urbus_modbus_field *field, unsigned int *address)
{
	unsigned int end = field->address + urbus_modbus_type_registers(field->type);

	*address = field->address;
	if (field->has_exponent) {
		*address = MIN(*address, field->exponent);
		end = MAX(end, field->exponent + 1);
	}
	return end - *address;
}

static bool is_well_formed(const struct urbus_modbus_field *field)
{
	return urbus_modbus_table_name(field->table) && urbus_modbus_order_name(field->order) &&
	       field->marker_count <= URBUS_MODBUS_MAX_MARKERS && field->exponent <= UINT16_MAX &&
	       (field->bit_count || !field->first_bit) && !field->reserved[0] &&
	       !field->reserved[1] && isfinite(field->scale) && field->scale != 0;
}

const char *urbus_modbus_field_fault(const struct urbus_modbus_field *field)
{
	unsigned int size = urbus_modbus_type_registers(field->type), first;

	if (!size || !is_well_formed(field))
		return "the field is not that of a number";
	if (field->address > UINT16_MAX + 1 - size)
		return "the address takes a number from 0, for a value that ends by 65535";
	if (field->table <= URBUS_MODBUS_DISCRETE_INPUTS &&
	    (field->type || field->order || field->bit_count || field->has_exponent ||
	     field->marker_count))
		return "a coil or a discrete input is one bit, with no options for its form";
	if (field->bit_count && modbus_coding(field->type) == CODING_FLOAT)
		return "bits is for integers, and this is a float";
	if (field->first_bit + field->bit_count > type_width(field))
		return "bits reaches past the type's last bit; give a wider type";
	for (size_t i = 0; i < field->marker_count; i++)
		if (field->markers[i] > low_bits(type_width(field)))
			return "invalid has more bits than the type; give a wider type";
	if (field->has_exponent && field->exponent - field->address < size)
		return "exponent names a register of the value itself";
	if (urbus_modbus_field_span(field, &first) > URBUS_MODBUS_MAX_READ_REGISTERS)
		return "exponent is too far from its value for one request of 125 registers";
	return NULL;
}

static bool is_among(const struct urbus_modbus_field *field, unsigned int address, size_t count)
{
	unsigned int first, span = urbus_modbus_field_span(field, &first);

	return !urbus_modbus_field_fault(field) && first >= address &&
	       first + span - address <= count;
}

static bool marks_whole_type(const struct urbus_modbus_field *field, size_t marker)
{
	return field->marker_digits[marker] * DIGIT_BITS >= type_width(field) ||
	       field->markers[marker] > low_bits(field_width(field));
}

/* The field's scale, times ten to the power of its exponent. */
static int take_scale(const struct urbus_modbus_field *field, unsigned int address,
		      const uint16_t *items, double *scale)
{
	union urbus_modbus_number exponent = {};
	double power = 1;

	if (field->has_exponent)
		urbus_modbus_get_number(items + (field->exponent - address), URBUS_MODBUS_S16,
					field->order, &exponent);
	if (llabs(exponent.s) > URBUS_MODBUS_MAX_EXPONENT)
		return exponent.s == NO_EXPONENT ? -ENODATA : -ERANGE;

	for (long long i = llabs(exponent.s); i; i--)
		power *= 10;
	*scale = exponent.s < 0 ? field->scale / power : field->scale * power;
	return 0;
}

static double to_digits(double number, int digits)
{
	char text[32];

	snprintf(text, sizeof(text), "%.*g", digits, number);
	return strtod(text, NULL);
}

/* The shortest decimal that gives the same float: 230.1, not 230.10000610351562. */
static double as_written(double number)
{
	int digits = FLT_DIG;

	while (digits < FLT_DECIMAL_DIG && (float)to_digits(number, digits) != (float)number)
		digits++;
	return to_digits(number, digits);
}

double urbus_modbus_scale(double number, double scale, double offset)
{
	double product = number * scale, value = product + offset, bound = fabs(value);
	int digits = DBL_DIG;

	if ((scale == 1 && offset == 0) || !isnormal(value))
		return value;
	/* An offset can cancel the leading digits, as in 2732 * 0.1 - 273.15. */
	for (; digits && bound < fabs(product); digits--)
		bound *= 10;
	return digits ? to_digits(value, digits) : 0;
}

/* How many different numbers the field can hold. */
static double range_of(const struct urbus_modbus_field *field)
{
	enum coding coding = modbus_coding(field->type);
	double range = 1;

	if (coding != CODING_BCD)
		return coding == CODING_FLOAT ? 0 : (double)low_bits(field_width(field)) + 1;
	for (unsigned int i = 0; i < field_width(field) / DIGIT_BITS; i++)
		range *= 10;
	return range;
}

int urbus_modbus_field_get(const struct urbus_modbus_field *field, unsigned int address,
			   const uint16_t *items, size_t count, struct urbus_modbus_value *value)
{
	union urbus_modbus_number number;
	double scale, real;
	uint64_t raw, bits;
	bool is_exact;
	int error;

	if (!is_among(field, address, count))
		return -EINVAL;
	raw = modbus_get_bits(items + (field->address - address), field->type, field->order);
	bits = raw >> field->first_bit & low_bits(field_width(field));
	for (size_t i = 0; i < field->marker_count; i++)
		if (field->markers[i] == (marks_whole_type(field, i) ? raw : bits))
			return -ENODATA;

	error = take_scale(field, address, items, &scale);
	if (error)
		return error;
	if (modbus_decode(bits, field_width(field), field->type, &number))
		return -EILSEQ;

	is_exact = modbus_coding(field->type) != CODING_FLOAT &&
		   (field->type != URBUS_MODBUS_U64 || number.s >= 0);
	if (is_exact)
		real = (double)number.s;
	else if (field->type == URBUS_MODBUS_U64)
		real = (double)number.u;
	else
		real = field->type == URBUS_MODBUS_F32 ? as_written(number.f) : number.f;

	is_exact = is_exact && scale == 1 && field->offset == 0;
	*value = (struct urbus_modbus_value){
		.real = urbus_modbus_scale(real, scale, field->offset),
		.range = range_of(field) * fabs(scale),
		.integer = is_exact ? number.s : 0,
		.is_integer = is_exact,
	};
	return isfinite(value->real) ? 0 : -EDOM;
}

static int encode_real(const struct urbus_modbus_field *field, double real, uint64_t *bits)
{
	union urbus_modbus_number number = { .f = real };
	enum coding coding = modbus_coding(field->type);

	if (coding != CODING_FLOAT) {
		if (!(fabs(real) < 0x1p63) || (coding == CODING_UNSIGNED && real <= -0.5))
			return -ERANGE;
		number.s = (int64_t)(real < 0 ? real - 0.5 : real + 0.5);
	}
	return modbus_encode(&number, field_width(field), field->type, bits);
}

int urbus_modbus_field_put(const struct urbus_modbus_field *field, unsigned int address,
			   uint16_t *items, size_t count, double value)
{
	bool is_marker = isnan(value) && field->marker_count;
	uint64_t bits = field->markers[0], kept;
	uint16_t *registers;
	double scale;

	if (!is_among(field, address, count))
		return -EINVAL;
	if (!is_marker && (take_scale(field, address, items, &scale) ||
			   encode_real(field, (value - field->offset) / scale, &bits)))
		return -ERANGE;

	registers = items + (field->address - address);
	if (!is_marker || !marks_whole_type(field, 0)) {
		kept = modbus_get_bits(registers, field->type, field->order) &
		       ~(low_bits(field_width(field)) << field->first_bit);
		bits = kept | bits << field->first_bit;
	}
	modbus_put_bits(registers, field->type, field->order, bits);
	return 0;
}
