// SPDX-License-Identifier: GPL-2.0-only
/* Decodes and counts all that crosses the wire, and shows it to monitors. */
#include "bus.h"

static void urbus_frame_name(struct urbus_frame *frame, const struct urbus_wire *wire)
{
	frame->address = urbus_wire_address(wire);
	frame->function = wire->function;
	frame->flags = wire->wide ? URBUS_FRAME_WIDE : 0;
}

/* Fill in a zeroed frame. */
void urbus_frame_decode(const struct urbus_bus *bus, const struct urbus_wire *wire,
			struct urbus_frame *frame)
{
	unsigned int header = urbus_address_size(wire->wide) +
			      (!wire->reply || urbus_ops(bus)->reply_names_function);

	urbus_frame_name(frame, wire);
	if (wire->length > header + wire->check_length)
		frame->length = wire->length - header - wire->check_length;
	memcpy(frame->data, wire->bytes + header, frame->length);
}

/* Make a record without a frame of its own name the request that it is about. */
void urbus_record_name(struct urbus_record *record, const struct urbus_wire *request)
{
	urbus_frame_name(&record->frame, request);
}

/* The bus's scratch record, filled in from @wire if there is one. */
struct urbus_record *urbus_record_wire(struct urbus_bus *bus, const struct urbus_wire *wire,
				       enum urbus_status status, s64 time_ns)
{
	struct urbus_record *record = &bus->record;

	lockdep_assert_held(&bus->lock);

	memset(record, 0, sizeof(*record));
	record->status = status;
	record->timestamp_ns = time_ns;
	if (!wire)
		return record;

	urbus_frame_decode(bus, wire, &record->frame);
	record->flags = wire->reply ? URBUS_RECORD_F_REPLY : 0;
	record->check_length = min_t(u8, wire->check_length, sizeof(record->check));
	memcpy(record->check, wire->bytes + wire->length - record->check_length,
	       record->check_length);
	return record;
}

static void urbus_traffic_show(struct urbus_bus *bus, struct urbus_record *record, u32 flags)
{
	struct urbus_file *file;

	record->type = URBUS_RECORD_TRAFFIC;
	record->flags |= flags;
	list_for_each_entry(file, &bus->monitors, role_node)
		urbus_queue_record(file, record);
}

static void urbus_traffic_show_frame(struct urbus_bus *bus, const struct urbus_wire *wire,
				     enum urbus_status status, s64 time_ns, u32 flags)
{
	if (!list_empty(&bus->monitors))
		urbus_traffic_show(bus, urbus_record_wire(bus, wire, status, time_ns), flags);
}

void urbus_traffic_sent(struct urbus_bus *bus, const struct urbus_wire *wire, s64 now)
{
	bool refusal = wire->reply && !list_empty(&bus->monitors) &&
		       urbus_ops(bus)->match_reply(NULL, wire->bytes, wire->length, true).fit ==
		       URBUS_FIT_EXCEPTION;

	urbus_traffic_show_frame(bus, wire, refusal ? URBUS_STATUS_EXCEPTION : URBUS_STATUS_OK, now,
				 URBUS_RECORD_F_TX);
}

static void urbus_traffic_junk(struct urbus_bus *bus, const struct urbus_sighting *junk)
{
	struct urbus_record *record = urbus_record_wire(bus, NULL, junk->status, junk->time_ns);

	if (junk->status == URBUS_STATUS_FRAMING)
		bus->counters.framing_errors++;
	else if (junk->status == URBUS_STATUS_CHECKSUM)
		bus->counters.checksum_errors++;
	else
		bus->counters.noise_bytes += junk->wire.length;

	/* During an exchange, its outcome speaks for the junk. */
	if (!bus->master.active)
		urbus_event(bus, URBUS_CMD_ERROR, NULL, record);

	static_assert(URBUS_WIRE_MAX <= URBUS_MAX_DATA);
	record->frame.length = junk->wire.length;
	memcpy(record->frame.data, junk->wire.bytes, junk->wire.length);
	urbus_traffic_show(bus, record, URBUS_RECORD_F_UNDECODED);
}

void urbus_traffic_seen(struct urbus_stream *stream, const struct urbus_sighting *sighting)
{
	struct urbus_bus *bus = container_of(stream, struct urbus_bus, stream);
	u32 flags = 0;

	/* The master judges its own answer. */
	if (sighting != &bus->master.exchange.answer || sighting->kind != URBUS_SAW_REPLY)
		urbus_unanswered_notice(bus, sighting);

	switch (sighting->kind) {
	case URBUS_SAW_JUNK:
		urbus_traffic_junk(bus, sighting);
		urbus_slave_notice(bus, sighting);
		return;
	case URBUS_SAW_REQUEST:
		bus->counters.foreign_requests++;
		break;
	case URBUS_SAW_ECHO:
		bus->counters.echoes++;
		flags = URBUS_RECORD_F_ECHO;
		break;
	case URBUS_SAW_STRAY:
		bus->counters.stray_replies += sighting->status != URBUS_STATUS_INVALID;
		flags = URBUS_RECORD_F_STRAY;
		break;
	case URBUS_SAW_REPLY:
		break;
	}
	bus->counters.invalid_replies += sighting->status == URBUS_STATUS_INVALID;

	urbus_traffic_show_frame(bus, &sighting->wire, sighting->status, sighting->time_ns, flags);
	urbus_slave_notice(bus, sighting);
}
