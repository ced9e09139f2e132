// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "devices/cpxb_text.h"
#include "meaning.h"

static bool has_meaning(const struct urbus_record *record)
{
	return record->status == URBUS_STATUS_OK && !(record->flags & URBUS_RECORD_F_UNDECODED) &&
	       urbus_cpxb_function_name(record->frame.function);
}

static bool is_possible(const struct urbus_frame *frame, bool reply, char *why)
{
	return !(reply ? urbus_cpxb_check_reply(NULL, frame, why) :
			 urbus_cpxb_check_request(frame, why));
}

/* Our own requests too: devices of the other width hear them all the same. */
static bool has_alias(const struct urbus_record *record, struct urbus_frame *alias)
{
	return !(record->flags & URBUS_RECORD_F_REPLY) && urbus_cpxb_alias(&record->frame, alias) &&
	       is_possible(alias, false, NULL);
}

static void print_reading(const struct urbus_frame *frame, bool reply)
{
	char why[URBUS_CPXB_TEXT_SIZE], *values;

	fputs(urbus_cpxb_function_name(frame->function), stdout);
	if (!is_possible(frame, reply, why)) {
		printf(": %s", why);
		return;
	}
	values = cpxb_values_text(frame, reply);
	printf("%s%s", *values ? " " : "", values);
	free(values);
}

void cpxb_print_meaning(const struct urbus_record *record)
{
	struct urbus_frame alias;

	if (!has_meaning(record))
		return;
	fputs("  ", stdout);
	print_reading(&record->frame, record->flags & URBUS_RECORD_F_REPLY);
	if (has_alias(record, &alias)) {
		printf("; or, to %s, ", CPXB_ADDRESS(urbus_cpxb_address_of(&alias)));
		print_reading(&alias, false);
	}
}

static json_t *add_reading(json_t *object, const struct urbus_frame *frame, bool reply)
{
	char why[URBUS_CPXB_TEXT_SIZE];

	json_add_string(object, "function_name", urbus_cpxb_function_name(frame->function));
	if (is_possible(frame, reply, why))
		json_object_set_new(object, "values", cpxb_values_json(frame, reply));
	else
		json_add_string(object, "problem", why);
	return object;
}

void cpxb_add_meaning(json_t *object, const struct urbus_record *record)
{
	struct urbus_frame alias;

	if (!has_meaning(record))
		return;
	add_reading(object, &record->frame, record->flags & URBUS_RECORD_F_REPLY);
	if (has_alias(record, &alias))
		json_object_set_new(object, "alias",
				    add_reading(cpxb_device_json(urbus_cpxb_address_of(&alias)),
						&alias, false));
}
