/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * Eco-SICDV vehicle detectors: frames, and what they mean.
 *
 * No call here blocks, allocates or does any input or output.
 */
#ifndef URBUS_ECO_H
#define URBUS_ECO_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define URBUS_ECO_MAX_BODY	25
#define URBUS_ECO_MAX_FRAME	(URBUS_ECO_MAX_BODY + 9)
#define URBUS_ECO_MAX_NAME	22
#define URBUS_ECO_MAX_ENTRIES	3
#define URBUS_ECO_MIN_INTERVAL	10
#define URBUS_ECO_MAX_INTERVAL	3600

/* The manual does not say which of these the CRC starts from. */
#define URBUS_ECO_SEED_ZEROS	0x0000
#define URBUS_ECO_SEED_ONES	0xffff

#define URBUS_ECO_ANY_UNIT	0

/* Addresses within an installation. Detectors count from 1, and detector 1 is bit 0 of a set. */
#define URBUS_ECO_MAX_DETECTOR	16
#define URBUS_ECO_UNIT		0x80
#define URBUS_ECO_UNIT2		0xc0	/* the unit's other processor, which takes the time */
#define URBUS_ECO_ALL		0xf3
#define URBUS_ECO_MAINTENANCE	0xf9
#define URBUS_ECO_CENTRE	0xfc

/* The bits of a detector's mode. Others mean nothing to the centre. */
#define URBUS_ECO_MODE_SILENT		0x01
#define URBUS_ECO_MODE_VEHICLES		0x04
#define URBUS_ECO_MODE_INTERVALS	0x08

/**
 * struct urbus_eco_frame - a frame of any meaning
 * @unit: the installation
 * @seed: of its CRC
 * @source: an address
 * @destination: an address
 * @id: its message's code
 * @length: of @body
 * @body: what follows @id
 * @reserved: zero
 */
struct urbus_eco_frame {
	uint16_t unit;
	uint16_t seed;
	uint8_t source;
	uint8_t destination;
	uint8_t id;
	uint8_t length;
	uint8_t body[URBUS_ECO_MAX_BODY];
	uint8_t reserved[31];
};

/**
 * struct urbus_eco_framer - finds the frames in a stream; start with all zeros
 * @discarded: bytes so far that were neither in a frame nor a preamble
 * @held: bytes that may yet become a frame
 * @opaque: private
 */
struct urbus_eco_framer {
	uint64_t discarded;
	uint32_t held;
	uint8_t opaque[116];
};

/* Each names the member of &struct urbus_eco_message that it uses, if any. */
enum urbus_eco_kind {
	/* From the centre. */
	URBUS_ECO_HELLO,
	URBUS_ECO_WAKE,
	URBUS_ECO_GET_MODE,
	URBUS_ECO_SET_MODE,		/* value */
	URBUS_ECO_GET_INTERVAL,
	URBUS_ECO_SET_INTERVAL,		/* value: seconds */
	URBUS_ECO_CLEAR,
	URBUS_ECO_REPORT_ACK,
	URBUS_ECO_GET_TOTALS,
	URBUS_ECO_SET_CLOCK,		/* clock */
	URBUS_ECO_GET_NAME,
	URBUS_ECO_SET_NAME,		/* name */
	URBUS_ECO_RESET_SENSOR,
	URBUS_ECO_GET_BASELINE,
	URBUS_ECO_ADJUST_BASELINE,
	URBUS_ECO_START_TEST,		/* test */
	URBUS_ECO_STOP_TEST,
	URBUS_ECO_GET_HEALTH,
	URBUS_ECO_GET_VERSION,

	/* To the centre. */
	URBUS_ECO_ACK = 64,		/* value: the code of what is acknowledged */
	URBUS_ECO_DETECTORS,		/* value: the set that the unit has */
	URBUS_ECO_AWAKE,		/* value: the set that is listening */
	URBUS_ECO_MODE,			/* value */
	URBUS_ECO_INTERVAL,		/* value: seconds */
	URBUS_ECO_VEHICLE,		/* traffic */
	URBUS_ECO_REPORT,		/* report */
	URBUS_ECO_TOTALS,		/* traffic */
	URBUS_ECO_NAME,			/* name */
	URBUS_ECO_SENSOR_RESET,
	URBUS_ECO_BASELINE,		/* value */
	URBUS_ECO_TEMPERATURE,		/* value: tenths of a degree Celsius */
	URBUS_ECO_BATTERY,		/* value: hundredths of a volt */
	URBUS_ECO_VERSION,		/* version */
};

struct urbus_eco_traffic {
	int64_t count, occupied_ms;
};

struct urbus_eco_clock {
	int64_t minute_of_day, day, second;
};

/* Times are in tenths of a second. */
struct urbus_eco_test {
	int64_t gap, occupied, vehicles;
};

struct urbus_eco_version {
	int64_t major, minor, day, month, year, hour, minute, second;
};

struct urbus_eco_entry {
	int64_t detector, count, occupied_cs;
};

/* Interval number @interval of the day, each being @length seconds long. */
struct urbus_eco_report {
	int64_t day, interval, length;
	struct urbus_eco_entry entries[URBUS_ECO_MAX_ENTRIES];
};

/**
 * struct urbus_eco_message - a message between the centre and a device
 * @kind: an &enum urbus_eco_kind, which tells the direction and the member in use
 * @unit: the installation
 * @device: the address at the other end from the centre
 * @count: of a report's entries, or of a name's bytes
 * @value: the only value
 * @traffic: vehicles, and their time over the detector
 * @clock: the unit's time
 * @test: vehicles to make up
 * @version: of the firmware
 * @report: one interval, at up to three detectors
 * @name: in no known encoding; a decoded one is followed by a zero
 * @values: the same numbers in their order on the wire, and room for more
 */
struct urbus_eco_message {
	uint32_t kind;
	uint16_t unit;
	uint8_t device;
	uint8_t count;

	__extension__ union {
		int64_t values[24];
		int64_t value;
		struct urbus_eco_traffic traffic;
		struct urbus_eco_clock clock;
		struct urbus_eco_test test;
		struct urbus_eco_version version;
		struct urbus_eco_report report;
		char name[URBUS_ECO_MAX_NAME + 1];
	};
};

/**
 * urbus_eco_framer_next() - take bytes from a stream until they give a frame
 * @framer: the stream's
 * @bytes: moved past what was taken
 * @length: reduced by as much
 * @frame: receives a frame whose CRC is good with either seed
 *
 * A false start never delays a whole frame behind it.
 *
 * Return: true with a frame, and then call again; false once all is taken.
 */
bool urbus_eco_framer_next(struct urbus_eco_framer *framer, const uint8_t **bytes, size_t *length,
			   struct urbus_eco_frame *frame);

/**
 * urbus_eco_framer_explain() - as urbus_eco_framer_next(), and tell why bytes are dropped
 * @framer: the stream's
 * @bytes: moved past what was taken
 * @length: reduced by as much
 * @frame: receives a frame
 * @dropped: called for each byte that is dropped. @start is that byte, and @count bytes from there
 *	were judged; for a preamble, none. @why is NULL if the byte begins no frame at all.
 * @context: for @dropped
 *
 * Return: as urbus_eco_framer_next().
 */
bool urbus_eco_framer_explain(struct urbus_eco_framer *framer, const uint8_t **bytes,
			      size_t *length, struct urbus_eco_frame *frame,
			      void (*dropped)(void *context, const uint8_t *start, size_t count,
					      const char *why), void *context);

/**
 * urbus_eco_frame_write() - give a frame's bytes, without a preamble
 * @frame: the frame
 * @bytes: receives them
 *
 * Return: their number, or -EMSGSIZE.
 */
int urbus_eco_frame_write(const struct urbus_eco_frame *frame, uint8_t bytes[URBUS_ECO_MAX_FRAME]);

/**
 * urbus_eco_encode() - make a message's frame
 * @message: the message
 * @seed: of the CRC
 * @frame: receives it
 *
 * Return: 0; -EINVAL for an unknown kind; or -ERANGE for a value that does not
 * fit, or that would turn a write into a read.
 */
int urbus_eco_encode(const struct urbus_eco_message *message, uint16_t seed,
		     struct urbus_eco_frame *frame);

/**
 * urbus_eco_decode() - find a frame's meaning
 * @frame: the frame
 * @message: receives it, with its values as they were sent
 *
 * Return: 0; -EBADMSG for a known code with a wrong body; else -ENOMSG.
 */
int urbus_eco_decode(const struct urbus_eco_frame *frame, struct urbus_eco_message *message);

/**
 * urbus_eco_code() - the code of a kind of message, as in an acknowledgment
 * @kind: an &enum urbus_eco_kind
 *
 * Return: the code, or -EINVAL.
 */
int urbus_eco_code(unsigned int kind);

#ifdef __cplusplus
}
#endif

#endif /* URBUS_ECO_H */
