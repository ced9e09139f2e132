// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each packet is a Wireshark "upper PDU": tags that name a dissector, then the
 * wire's bytes. libpcap would supply only the two headers below, hide write
 * errors, and bring D-Bus to an appliance.
 */
#include <assert.h>
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "capture.h"
#include "cli/output.h"
#include "system/clock.h"
#include "traffic.h"

#define PCAP_MAGIC_NANOSECONDS		0xa1b23c4d
#define LINKTYPE_WIRESHARK_UPPER_PDU	252
#define LABEL_SIZE			48
#define TAGS_SIZE			128

/* Wireshark's Modbus dissector takes the roles from port numbers, and from nothing else given. */
#define PORT_TYPE_TCP	2
#define MASTER_PORT	0
#define SLAVE_PORT	502

enum tag {
	TAG_END			= 0,
	TAG_DISSECTOR		= 12,
	TAG_PORT_TYPE		= 24,
	TAG_SOURCE_PORT		= 25,
	TAG_DESTINATION_PORT	= 26,
	TAG_PROTOCOL_COLUMN	= 33,
	TAG_DIRECTION		= 35,
};

enum direction {
	DIRECTION_SENT,
	DIRECTION_RECEIVED,
};

struct file_header {
	uint32_t magic;
	uint16_t major_version;
	uint16_t minor_version;
	uint32_t reserved[2];
	uint32_t longest_packet;
	uint32_t link_type;
};

struct packet {
	uint32_t seconds;
	uint32_t nanoseconds;
	uint32_t length;
	uint32_t original_length;
	uint8_t bytes[TAGS_SIZE + URBUS_WIRE_SIZE];
};

static bool explain_failure(const struct capture *capture)
{
	report("cannot write the capture to %.256s: %s", capture->name, strerror(errno));
	return false;
}

static bool write_all(const struct capture *capture, const void *bytes, size_t length)
{
	for (size_t done = 0; done < length;) {
		ssize_t written = write(capture->fd, (const char *)bytes + done, length - done);

		if (written < 0)
			return explain_failure(capture);
		done += written;
	}
	return true;
}

bool capture_open(struct capture *capture, const char *path, enum urbus_protocol protocol)
{
	const struct file_header header = {
		.magic = PCAP_MAGIC_NANOSECONDS,
		.major_version = 2,
		.minor_version = 4,
		.longest_packet = TAGS_SIZE + URBUS_WIRE_SIZE,
		.link_type = LINKTYPE_WIRESHARK_UPPER_PDU,
	};
	bool to_stdout = !strcmp(path, CAPTURE_TO_STDOUT);

	capture->name = to_stdout ? "standard output" : path;
	capture->protocol = protocol;
	capture->fd = to_stdout ? dup(STDOUT_FILENO) :
				  open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOCTTY, 0666);
	if (capture->fd < 0)
		return explain_failure(capture);
	return write_all(capture, &header, sizeof(header));
}

bool capture_close(const struct capture *capture)
{
	return !close(capture->fd) || explain_failure(capture);
}

/* The value is padded to a multiple of four bytes, with the zeros that the packet starts as. */
static void add_tag(struct packet *packet, enum tag tag, const void *value, size_t length)
{
	uint16_t padded = (length + 3) & ~3U;
	const uint16_t header[] = { htobe16(tag), htobe16(padded) };

	assert(packet->length + sizeof(header) + padded <= TAGS_SIZE);
	memcpy(packet->bytes + packet->length, header, sizeof(header));
	memcpy(packet->bytes + packet->length + sizeof(header), value, length);
	packet->length += sizeof(header) + padded;
}

static void add_text(struct packet *packet, enum tag tag, const char *text)
{
	add_tag(packet, tag, text, strlen(text));
}

static void add_number(struct packet *packet, enum tag tag, uint32_t number)
{
	uint32_t big_endian = htobe32(number);

	add_tag(packet, tag, &big_endian, sizeof(big_endian));
}

static bool write_packet(const struct capture *capture, struct packet *packet, int64_t wall_ns)
{
	packet->seconds = wall_ns / NS_PER_SECOND;
	packet->nanoseconds = wall_ns % NS_PER_SECOND;
	packet->original_length = packet->length;
	return write_all(capture, packet, offsetof(struct packet, bytes) + packet->length);
}

static bool write_loss(const struct capture *capture, uint32_t lost, int64_t wall_ns)
{
	struct packet packet = {};
	char label[LABEL_SIZE];

	snprintf(label, sizeof(label), "lost %u", lost);
	add_text(&packet, TAG_DISSECTOR, "data");
	add_text(&packet, TAG_PROTOCOL_COLUMN, label);
	add_text(&packet, TAG_END, "");
	return write_packet(capture, &packet, wall_ns);
}

/*
 * Wireshark checks no CRC by default, so it would show junk as values, and an
 * echo as a second request. Those stay plain bytes, as does all of CPXB.
 */
static void add_dissector(struct packet *packet, const struct urbus_record *record,
			  enum urbus_protocol protocol)
{
	bool reply = record->flags & URBUS_RECORD_F_REPLY;

	if (protocol != URBUS_PROTOCOL_MODBUS ||
	    record->flags & (URBUS_RECORD_F_UNDECODED | URBUS_RECORD_F_ECHO)) {
		add_text(packet, TAG_DISSECTOR, "data");
		return;
	}

	add_text(packet, TAG_DISSECTOR, "mbrtu");
	add_number(packet, TAG_PORT_TYPE, PORT_TYPE_TCP);
	add_number(packet, TAG_SOURCE_PORT, reply ? SLAVE_PORT : MASTER_PORT);
	add_number(packet, TAG_DESTINATION_PORT, reply ? MASTER_PORT : SLAVE_PORT);
}

bool capture_add(const struct capture *capture, const struct urbus_record *record, int64_t wall_ns)
{
	bool plain = record->status == URBUS_STATUS_OK;
	struct packet packet = {};
	char label[LABEL_SIZE];
	int length;

	if (record->lost && !write_loss(capture, record->lost, wall_ns))
		return false;

	snprintf(label, sizeof(label), "%s %s%s%s", urbus_protocol_name(capture->protocol),
		 traffic_kind(record), plain ? "" : " ",
		 plain ? "" : urbus_status_name(record->status));
	add_dissector(&packet, record, capture->protocol);
	add_text(&packet, TAG_PROTOCOL_COLUMN, label);
	add_number(&packet, TAG_DIRECTION,
		   record->flags & URBUS_RECORD_F_TX ? DIRECTION_SENT : DIRECTION_RECEIVED);
	add_text(&packet, TAG_END, "");

	length = urbus_record_wire(record, capture->protocol, packet.bytes + packet.length,
				   sizeof(packet.bytes) - packet.length);
	if (length < 0) {
		errno = -length;
		return explain_failure(capture);
	}
	packet.length += length;
	return write_packet(capture, &packet, wall_ns);
}
