// SPDX-License-Identifier: GPL-2.0-only
#include <stdio.h>

#include "cli/subcommand.h"
#include "cpxb/meaning.h"
#include "fields.h"
#include "modbus/meaning.h"
#include "system/clock.h"
#include "traffic.h"

#define WIRE_TEXT_SIZE	(2 * URBUS_WIRE_SIZE + 1)

const char *traffic_kind(const struct urbus_record *record)
{
	if (record->flags & URBUS_RECORD_F_UNDECODED)
		return "junk";
	if (record->flags & URBUS_RECORD_F_ECHO)
		return "echo";
	if (record->flags & URBUS_RECORD_F_STRAY)
		return "stray";
	return record->flags & URBUS_RECORD_F_REPLY ? "reply" : "request";
}

static const char *direction_of(const struct urbus_record *record)
{
	return record->flags & URBUS_RECORD_F_TX ? "tx" : "rx";
}

static void format_wire(const struct urbus_record *record, enum urbus_protocol protocol,
			char text[WIRE_TEXT_SIZE])
{
	uint8_t bytes[URBUS_WIRE_SIZE];
	int length = urbus_record_wire(record, protocol, bytes, sizeof(bytes));

	urbus_hex_format(bytes, length < 0 ? 0 : length, text, WIRE_TEXT_SIZE);
}

static void print_as_json(const struct urbus_bus *bus, const struct urbus_record *record,
			  const char *time)
{
	enum urbus_protocol protocol = urbus_bus_protocol(bus);
	json_t *object = json_object();
	char wire[WIRE_TEXT_SIZE];

	json_add_string(object, "time", time);
	json_add_integer(object, "monotonic_ns", (json_int_t)record->timestamp_ns);
	json_add_string(object, "bus", urbus_bus_name(bus));
	json_add_integer(object, "sequence", record->sequence);
	json_add_string(object, "direction", direction_of(record));
	json_add_string(object, "kind", traffic_kind(record));
	json_add_string(object, "status", urbus_status_name(record->status));

	if (!(record->flags & URBUS_RECORD_F_UNDECODED)) {
		json_add_target(object, &record->frame);
		if (record->flags & URBUS_RECORD_F_REPLY)
			json_add_reply(object, &record->frame, record->status, protocol);
		else
			json_add_frame(object, "request", &record->frame, true);
	}

	if (protocol == URBUS_PROTOCOL_CPXB)
		cpxb_add_meaning(object, record);
	format_wire(record, protocol, wire);
	json_add_string(object, "wire", wire);
	if (record->lost)
		json_add_integer(object, "lost", record->lost);
	if (protocol == URBUS_PROTOCOL_MODBUS)
		modbus_add_meaning(object, record);
	print_json(object);
}

static void print_as_text(enum urbus_protocol protocol, const struct urbus_record *record,
			  const char *time)
{
	char bytes[WIRE_TEXT_SIZE];

	if (urbus_record_format(record, protocol, bytes, sizeof(bytes)) < 0)
		format_wire(record, protocol, bytes);
	if (record->lost)
		printf("%s -- lost    %u\n", time, record->lost);
	printf("%s %s %-7s %-9s %s", time, direction_of(record), traffic_kind(record),
	       urbus_status_name(record->status), bytes);
	if (protocol == URBUS_PROTOCOL_CPXB)
		cpxb_print_meaning(record);
	if (protocol == URBUS_PROTOCOL_MODBUS)
		modbus_print_meaning(record);
	putchar('\n');
}

void print_traffic(const struct urbus_bus *bus, const struct urbus_record *record, int64_t wall_ns)
{
	char time[TIME_TEXT_SIZE];

	format_time_ns(wall_ns, US_DECIMALS, time);
	if (common.json)
		print_as_json(bus, record, time);
	else
		print_as_text(urbus_bus_protocol(bus), record, time);
}
