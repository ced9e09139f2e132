// SPDX-License-Identifier: LGPL-2.1-or-later
/* Values as people write them. */
#include <ctype.h>
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include <urbus/ttim.h>

/* In @shape, 9 stands for a digit and T for a T or a blank. Each run of digits is a field. */
static bool scan_fields(const char *text, const char *shape, unsigned int *fields)
{
	for (*fields = 0; *shape; text++, shape++) {
		if (*shape == '9' && isdigit((unsigned char)*text))
			*fields = *fields * 10 + (*text - '0');
		else if (*text == *shape || (*shape == 'T' && *text == ' '))
			*++fields = 0;
		else
			return false;
	}
	return !*text;
}

static int parse_time(const char *text, bool with_date, struct urbus_ttim_time *time)
{
	unsigned int fields[6] = {};
	bool fits;

	if (with_date)
		fits = scan_fields(text, "9999-99-99T99:99", fields) ||
		       scan_fields(text, "9999-99-99T99:99:99", fields);
	else
		fits = scan_fields(text, "99:99", fields + 3);
	if (!fits)
		return -EINVAL;

	*time = (struct urbus_ttim_time){
		.year = fields[0], .month = fields[1], .day = fields[2],
		.hour = fields[3], .minute = fields[4], .second = fields[5],
	};
	return 0;
}

static int parse_modes(const char *text, uint32_t *modes)
{
	if (strlen(text) != URBUS_TTIM_INPUTS || strspn(text, "PpTt") != URBUS_TTIM_INPUTS)
		return -EINVAL;
	for (int i = 0; i < URBUS_TTIM_INPUTS; i++)
		*modes |= (text[i] == 'P' || text[i] == 'p') << i;
	return 0;
}

static int parse_order(const char *text, uint32_t *order)
{
	static const char *const in_manual[] = {
		[URBUS_MODBUS_ABCD] = "jbus",
		[URBUS_MODBUS_CDAB] = "modbus",
	};

	for (*order = URBUS_MODBUS_ABCD; *order <= URBUS_MODBUS_CDAB; ++*order)
		if (!strcasecmp(text, in_manual[*order]) ||
		    !strcasecmp(text, urbus_modbus_order_name(*order)))
			return 0;
	return -EINVAL;
}

static int parse_as(enum urbus_ttim_kind kind, const char *text, struct urbus_ttim_value *value)
{
	union urbus_modbus_number number = {};
	int error;

	switch (kind) {
	case URBUS_TTIM_KIND_MODES:
		return parse_modes(text, &value->number);
	case URBUS_TTIM_KIND_CLOCK:
	case URBUS_TTIM_KIND_TIME:
		return parse_time(text, kind == URBUS_TTIM_KIND_CLOCK, &value->time);
	case URBUS_TTIM_KIND_ORDER:
		return parse_order(text, &value->number);
	case URBUS_TTIM_KIND_TEXT:
		if (strlen(text) >= sizeof(value->text))
			return -ERANGE;
		memcpy(value->text, text, strlen(text) + 1);
		return 0;
	default:
		error = urbus_modbus_parse_number(text, URBUS_MODBUS_U32, &number);
		value->number = number.u;
		return error;
	}
}

int urbus_ttim_parse(unsigned int variable, const char *text, struct urbus_ttim_value *value)
{
	const struct urbus_ttim_info *info = urbus_ttim_describe(variable);
	uint16_t registers[URBUS_TTIM_MAX_REGISTERS];
	struct urbus_ttim_value parsed = {};
	int result = info ? parse_as(info->kind, text, &parsed) : -EINVAL;

	if (!result)
		result = urbus_ttim_pack(variable, URBUS_MODBUS_ABCD, &parsed, registers);
	if (result < 0)
		return result;
	*value = parsed;
	return 0;
}

static int format_as(enum urbus_ttim_kind kind, const struct urbus_ttim_value *value, char *text,
		     size_t size)
{
	const struct urbus_ttim_time *time = &value->time;
	const char *order = urbus_modbus_order_name(value->number);
	char modes[URBUS_TTIM_INPUTS + 1] = "";

	switch (kind) {
	case URBUS_TTIM_KIND_MODES:
		for (int i = 0; i < URBUS_TTIM_INPUTS; i++)
			modes[i] = value->number >> i & 1 ? 'P' : 'T';
		return snprintf(text, size, "%s", modes);
	case URBUS_TTIM_KIND_CLOCK:
		return snprintf(text, size, "%04u-%02u-%02uT%02u:%02u:%02u", time->year,
				time->month, time->day, time->hour, time->minute, time->second);
	case URBUS_TTIM_KIND_TIME:
		return snprintf(text, size, "%02u:%02u", time->hour, time->minute);
	case URBUS_TTIM_KIND_ORDER:
		return order ? snprintf(text, size, "%s", order) : -1;
	case URBUS_TTIM_KIND_PASSWORD:
		return snprintf(text, size, "%04u", value->number);
	case URBUS_TTIM_KIND_TEXT:
		return snprintf(text, size, "%.*s", (int)sizeof(value->text), value->text);
	default:
		return snprintf(text, size, "%u", value->number);
	}
}

int urbus_ttim_format(unsigned int variable, const struct urbus_ttim_value *value, char *text,
		      size_t size)
{
	const struct urbus_ttim_info *info = urbus_ttim_describe(variable);
	int length = info ? format_as(info->kind, value, text, size) : -1;

	if (length < 0)
		return -EINVAL;
	return (size_t)length < size ? length : -ENOSPC;
}
