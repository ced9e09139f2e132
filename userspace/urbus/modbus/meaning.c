// SPDX-License-Identifier: GPL-2.0-only
#include "master.h"
#include "meaning.h"
#include "subcommands.h"
#include "ttim/meaning.h"

/* Text shows no more values than this; the bytes and JSON have them all. */
#define SHOWN_ITEMS	16

struct meaning {
	const char *function;
	const char *exception;
	bool located;
	unsigned int address;
	unsigned int count;
	int stored;
	uint16_t items[URBUS_MODBUS_MAX_READ_BITS];
	json_t *ttim;
};

static bool is_ttim[UINT8_MAX + 1];

bool modbus_watch_ttims(const char *ids)
{
	return take_list(&monitor_subcommand, "a TTIM's ID", ids, 1, UINT8_MAX, is_ttim);
}

static void read_request(const struct urbus_frame *request, struct meaning *meaning)
{
	meaning->stored = urbus_modbus_decode_request(request, &meaning->address, &meaning->count,
						      meaning->items, URBUS_MODBUS_MAX_READ_BITS);
	meaning->located = meaning->stored >= 0;
}

static void read_reply(const struct urbus_frame *request, const struct urbus_record *reply,
		       struct meaning *meaning)
{
	bool wrote;

	if (reply->frame.address != request->address ||
	    urbus_modbus_function_name(request->function) != meaning->function)
		return;

	read_request(request, meaning);
	wrote = meaning->stored > 0;
	meaning->stored = urbus_modbus_decode_read(request, reply, meaning->items,
						   URBUS_MODBUS_MAX_READ_BITS);
	if (!wrote && !meaning->exception && meaning->stored < 0)
		meaning->located = false;
}

static void interpret(const struct urbus_record *record, struct meaning *meaning)
{
	static const struct urbus_frame none;
	/* The request that still waits for its reply. */
	static struct urbus_frame pending;
	bool intact = !(record->flags & URBUS_RECORD_F_UNDECODED) &&
		      (record->status == URBUS_STATUS_OK ||
		       record->status == URBUS_STATUS_EXCEPTION);

	/* What could not be read may have been another request. */
	if (record->lost || (!intact && record->frame.length > 2))
		pending = none;
	if (!intact || record->flags & URBUS_RECORD_F_ECHO)
		return;

	meaning->function = urbus_modbus_function_name(record->frame.function);
	if (record->status == URBUS_STATUS_EXCEPTION)
		meaning->exception = urbus_exception_name(record->frame.data[0]);

	if (!(record->flags & URBUS_RECORD_F_REPLY)) {
		pending = record->frame;
		read_request(&pending, meaning);
	} else if (!(record->flags & URBUS_RECORD_F_STRAY)) {
		read_reply(&pending, record, meaning);
		pending = none;
	}

	if (meaning->located && is_ttim[(uint8_t)record->frame.address])
		meaning->ttim = ttim_meaning(record, meaning->address, meaning->count,
					     meaning->stored > 0 ? meaning->items : NULL);
}

void modbus_add_meaning(json_t *object, const struct urbus_record *record)
{
	struct meaning meaning = {};

	interpret(record, &meaning);
	if (meaning.function)
		json_add_string(object, "function_name", meaning.function);
	if (meaning.located) {
		json_add_integer(object, "first", meaning.address);
		json_add_integer(object, "count", meaning.count);
	}
	if (meaning.stored > 0) {
		json_t *values = json_array();

		for (int i = 0; i < meaning.stored; i++)
			json_array_append_new(values, json_integer(meaning.items[i]));
		json_object_set_new(object, "values", values);
	}
	if (meaning.ttim)
		json_object_set_new(object, "ttim", meaning.ttim);
}

static void print_ttim(json_t *members)
{
	const char *name;
	json_t *value;

	json_object_foreach(members, name, value) {
		printf(" %s", name);
		if (json_is_integer(value))
			printf("=%" JSON_INTEGER_FORMAT, json_integer_value(value));
		else if (json_is_string(value))
			printf("=%s", json_string_value(value));
	}
	json_decref(members);
}

void modbus_print_meaning(const struct urbus_record *record)
{
	struct meaning meaning = {};

	interpret(record, &meaning);
	if (!meaning.function && !meaning.exception)
		return;

	printf("  %s", meaning.function ? meaning.function : "vendor-function");
	if (meaning.ttim) {
		print_ttim(meaning.ttim);
	} else if (meaning.located) {
		printf(" first=%u count=%u", meaning.address, meaning.count);
		for (int i = 0; i < meaning.stored && i < SHOWN_ITEMS; i++)
			printf("%s%u", i ? "," : " values=", meaning.items[i]);
		if (meaning.stored > SHOWN_ITEMS)
			fputs(",...", stdout);
	}
	if (meaning.exception)
		printf(": %s", meaning.exception);
}
