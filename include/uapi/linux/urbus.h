/* SPDX-License-Identifier: GPL-2.0-only WITH Linux-syscall-note */
/*
 * Userspace interface of the urbus field bus line disciplines.
 *
 * Each bus is a character device, /dev/cpxbN or /dev/modbusN. A write() takes
 * exactly one struct urbus_request; a read() returns one or more whole
 * struct urbus_record. Every structure has one layout for 32 and 64 bits, and
 * reserved fields and unknown flags must be zero.
 */
#ifndef _UAPI_LINUX_URBUS_H
#define _UAPI_LINUX_URBUS_H

#include <linux/ioctl.h>
#include <linux/types.h>

/* Default line discipline numbers. Plain digits: module aliases need them. */
#define URBUS_LDISC_CPXB	8
#define URBUS_LDISC_MODBUS	12

#define URBUS_MAX_DATA		256		/* room in a frame; a protocol may take less */
#define URBUS_MAX_RETRIES	10
#define URBUS_MAX_TIMEOUT_US	60000000
#define URBUS_MAX_GAP_US	10000000
#define URBUS_MAX_LINE_TIME_US	1000000		/* a bus's silence, slack and RTS delay */
#define URBUS_MAX_PERIOD_MS	86400000
#define URBUS_MAX_PENDING	64		/* a file's requests, written and not yet read */
#define URBUS_MAX_BACKLOG	256		/* unread records of a monitor or a slave */
#define URBUS_MAX_POLLS		4096		/* poll entries on a bus */
#define URBUS_MAX_FILES		256		/* open files on a bus */

#define URBUS_NAME_SIZE		32

enum urbus_protocol {
	URBUS_PROTOCOL_CPXB	= 1,
	URBUS_PROTOCOL_MODBUS	= 2,
};

/* The address takes two bytes on the wire (CPXB sensors). */
#define URBUS_FRAME_WIDE	(1U << 0)

/**
 * struct urbus_frame - a frame without its checksum
 * @address: the device; 0 is broadcast
 * @function: the function code. A CPXB reply has none of its own and shows
 *	that of its request. A Modbus exception has bit 7 set.
 * @flags: URBUS_FRAME_*
 * @length: bytes used in @data
 * @reserved: zero
 * @data: what lies between the function code (in a CPXB reply, the address)
 *	and the checksum
 */
struct urbus_frame {
	__u16 address;
	__u8 function;
	__u8 flags;
	__u16 length;
	__u16 reserved;
	__u8 data[URBUS_MAX_DATA];
};

/*
 * The caller knows that the device takes this request twice without harm.
 * Modbus writes and vendor functions are retried or polled only with this flag.
 * It does not override a function that the protocol defines as unsafe.
 */
#define URBUS_REQUEST_REPEATABLE	(1U << 0)
/*
 * For devices that stray from their protocol: the frame's shape is not checked,
 * and the reply is whatever ends in a good checksum and silence.
 */
#define URBUS_REQUEST_RAW		(1U << 1)

/**
 * struct urbus_request - what write() takes
 * @cookie: returned in the result. A slave passes the cookie of the
 *	%URBUS_RECORD_REQUEST that it answers.
 * @flags: URBUS_REQUEST_*
 * @timeout_us: wait for the reply, from the end of transmission; 0 for the
 *	bus's setting. Zero for a slave.
 * @gap_us: silence to keep before sending, on top of the protocol's
 * @retries: further attempts after a failure, if the request is safe to
 *	repeat, or after a Modbus device said that it is busy. Zero for a slave
 *	and in a poll list.
 * @reserved: zero
 * @frame: the request, or a slave's reply
 */
struct urbus_request {
	__aligned_u64 cookie;
	__u32 flags;
	__u32 timeout_us;
	__u32 gap_us;
	__u32 retries;
	__u32 reserved[4];
	struct urbus_frame frame;
};

/**
 * enum urbus_record_type - why a record was delivered
 * @URBUS_RECORD_RESULT: the outcome of a write()
 * @URBUS_RECORD_POLL: a poll entry's first or changed outcome
 * @URBUS_RECORD_REQUEST: a request for a slave; it may write() one reply
 * @URBUS_RECORD_TRAFFIC: something on the wire, for a monitor
 */
enum urbus_record_type {
	URBUS_RECORD_RESULT	= 1,
	URBUS_RECORD_POLL	= 2,
	URBUS_RECORD_REQUEST	= 3,
	URBUS_RECORD_TRAFFIC	= 4,
};

/**
 * enum urbus_status - the outcome of an exchange, or the nature of traffic
 * @URBUS_STATUS_OK: a good frame
 * @URBUS_STATUS_EXCEPTION: a Modbus exception; its code is the one data byte
 * @URBUS_STATUS_SENT: sent, and no reply is due (a broadcast)
 * @URBUS_STATUS_TIMEOUT: the device stayed silent
 * @URBUS_STATUS_NOISE: bytes that form no frame
 * @URBUS_STATUS_FRAMING: the UART reported framing, parity or overrun errors
 * @URBUS_STATUS_CHECKSUM: a frame that is cut short or fails its checksum
 * @URBUS_STATUS_INVALID: an intact reply that cannot answer this request
 * @URBUS_STATUS_CONFLICT: another master is using the bus
 * @URBUS_STATUS_BUSY: not sent: the wire never fell silent
 * @URBUS_STATUS_STALLED: the port did not transmit the whole frame
 * @URBUS_STATUS_LISTEN_ONLY: not sent: the bus was made listen-only
 * @URBUS_STATUS_DOUBTFUL: a reply came, but it may answer an earlier request.
 *	The device may or may not have acted on this one.
 *
 * Treat a value that is not listed here as a failure.
 */
enum urbus_status {
	URBUS_STATUS_OK			= 0,
	URBUS_STATUS_EXCEPTION		= 1,
	URBUS_STATUS_SENT		= 2,
	URBUS_STATUS_TIMEOUT		= 3,
	URBUS_STATUS_NOISE		= 4,
	URBUS_STATUS_FRAMING		= 5,
	URBUS_STATUS_CHECKSUM		= 6,
	URBUS_STATUS_INVALID		= 7,
	URBUS_STATUS_CONFLICT		= 8,
	URBUS_STATUS_BUSY		= 9,
	URBUS_STATUS_STALLED		= 10,
	URBUS_STATUS_LISTEN_ONLY	= 11,
	URBUS_STATUS_DOUBTFUL		= 12,
};

/**
 * enum urbus_detail - what more is known of a failed exchange
 * @URBUS_DETAIL_NONE: nothing
 * @URBUS_DETAIL_OTHER_VALUE: a write was acknowledged with another value, which
 *	is the detail's value. The status is %URBUS_STATUS_INVALID.
 * @URBUS_DETAIL_OTHER_ADDRESS: the reply came from another address, which is
 *	the detail's value. The status is %URBUS_STATUS_INVALID.
 * @URBUS_DETAIL_SWAPPED_CRC: the reply's CRC was right but for the order of its
 *	two bytes. The status is %URBUS_STATUS_CHECKSUM.
 *
 * Treat a value that is not listed here as %URBUS_DETAIL_NONE.
 */
enum urbus_detail {
	URBUS_DETAIL_NONE		= 0,
	URBUS_DETAIL_OTHER_VALUE	= 1,
	URBUS_DETAIL_OTHER_ADDRESS	= 2,
	URBUS_DETAIL_SWAPPED_CRC	= 3,
};

/* The only reply was a copy of the request, on a port that may echo. */
#define URBUS_RECORD_F_UNCONFIRMED	(1U << 0)
/* Traffic: sent by this port. */
#define URBUS_RECORD_F_TX		(1U << 1)
/* The frame is a reply. */
#define URBUS_RECORD_F_REPLY		(1U << 2)
/* Traffic: this port's own transmission, heard back. */
#define URBUS_RECORD_F_ECHO		(1U << 3)
/* Traffic: a reply that nobody was waiting for (late, or a second copy). */
#define URBUS_RECORD_F_STRAY		(1U << 4)
/* Traffic: not a frame. The frame's data holds the bytes as they came. */
#define URBUS_RECORD_F_UNDECODED	(1U << 5)
/* The request failed, but is in a port that cannot discard it, and may yet reach the device. */
#define URBUS_RECORD_F_MAY_BE_SENT	(1U << 6)

/**
 * struct urbus_record - what read() returns
 * @cookie: that of the request or poll entry; for a slave, the cookie to reply
 *	with; zero for traffic
 * @timestamp_ns: CLOCK_MONOTONIC when the frame's last byte was received, its
 *	transmission began, or the exchange failed
 * @sequence: counts this file's records from 1, lost ones included
 * @lost: records missed just before this one because the reader fell behind;
 *	for a poll entry, earlier changes of that entry which this one replaced
 * @flags: URBUS_RECORD_F_*
 * @latency_us: from the end of the request to the end of its reply
 * @type: &enum urbus_record_type
 * @status: &enum urbus_status
 * @attempts: times that the request was transmitted
 * @check_length: bytes used in @check
 * @check: the frame's checksum as it was on the wire
 * @padding: zero
 * @detail: &enum urbus_detail
 * @detail_value: the number that @detail refers to
 * @reserved: zero
 * @frame: the decoded frame. A result or poll record has data only with
 *	%URBUS_STATUS_OK and %URBUS_STATUS_EXCEPTION; otherwise it names the
 *	request's address and function.
 */
struct urbus_record {
	__aligned_u64 cookie;
	__aligned_u64 timestamp_ns;
	__u32 sequence;
	__u32 lost;
	__u32 flags;
	__u32 latency_us;
	__u8 type;
	__u8 status;
	__u8 attempts;
	__u8 check_length;
	__u8 check[2];
	__u16 padding;
	__u16 detail;
	__u16 detail_value;
	__u32 reserved[3];
	struct urbus_frame frame;
};

#define URBUS_INFO_LISTEN_ONLY	(1U << 0)

/**
 * struct urbus_info - a bus, as it is set now
 * @name: the node's name, such as "modbus0"
 * @tty: the port's name under /dev, such as "ttyUSB0" or "pts/3"
 * @protocol: &enum urbus_protocol
 * @flags: URBUS_INFO_*
 * @baud: the port's speed
 * @char_ns: time of one character on the wire
 * @silence_ns: silence kept before each frame
 * @timeout_us: timeout of a request that names none
 * @reserved: zero
 */
struct urbus_info {
	char name[URBUS_NAME_SIZE];
	char tty[URBUS_NAME_SIZE];
	__u32 protocol;
	__u32 flags;
	__u32 baud;
	__u32 char_ns;
	__u32 silence_ns;
	__u32 timeout_us;
	__u32 reserved[10];
};

/**
 * struct urbus_poll - one entry of a poll list
 * @period_ms: time between polls; 0 for as often as the wire allows
 * @reserved: zero
 * @request: must be safe to repeat, and expect a reply
 */
struct urbus_poll {
	__u32 period_ms;
	__u32 reserved[3];
	struct urbus_request request;
};

/**
 * struct urbus_poll_list - argument of %URBUS_IOC_SET_POLLS
 * @entries: pointer to an array of &struct urbus_poll
 * @count: its length; 0 stops polling
 * @error_index: set on failure to the entry at fault, or to @count if none is
 * @reserved: zero
 */
struct urbus_poll_list {
	__aligned_u64 entries;
	__u32 count;
	__u32 error_index;
	__u32 reserved[4];
};

/**
 * struct urbus_address_range - addresses that a slave answers for
 * @first: lowest address, 1 or more
 * @last: highest address
 * @flags: URBUS_FRAME_*
 * @reserved: zero
 */
struct urbus_address_range {
	__u16 first;
	__u16 last;
	__u32 flags;
	__u32 reserved[2];
};

/*
 * A file starts as a master. It can become a monitor or a slave, for good,
 * while it has no pending request and no poll list (else EBUSY).
 */
#define URBUS_IOC_MAGIC		0xBD
#define URBUS_IOC_GET_INFO	_IOR(URBUS_IOC_MAGIC, 0x40, struct urbus_info)
/* Replace the file's poll list: all of it or, on failure, none. */
#define URBUS_IOC_SET_POLLS	_IOWR(URBUS_IOC_MAGIC, 0x41, struct urbus_poll_list)
#define URBUS_IOC_MONITOR	_IO(URBUS_IOC_MAGIC, 0x42)
/* EADDRINUSE if another file answers for one of the addresses. */
#define URBUS_IOC_ADD_SLAVE	_IOW(URBUS_IOC_MAGIC, 0x43, struct urbus_address_range)
#define URBUS_IOC_DEL_SLAVE	_IOW(URBUS_IOC_MAGIC, 0x44, struct urbus_address_range)

#define URBUS_GENL_NAME		"urbus"
#define URBUS_GENL_VERSION	1
/* Everything but URBUS_CMD_VALUE_CHANGED. Anyone may listen. */
#define URBUS_GENL_GROUP_EVENTS	"events"
/* URBUS_CMD_VALUE_CHANGED. Listening needs CAP_NET_ADMIN. */
#define URBUS_GENL_GROUP_VALUES	"values"

/**
 * enum urbus_genl_command - generic netlink messages
 * @URBUS_CMD_UNSPEC: unused
 * @URBUS_CMD_GET_BUS: dump all buses, or get the one named by BUS_NAME
 * @URBUS_CMD_BUS_ADDED: a discipline was attached, and its node exists
 * @URBUS_CMD_BUS_REMOVED: it was detached, and its node is gone
 * @URBUS_CMD_DEVICE_UP: a device answered, for the first time or again
 * @URBUS_CMD_DEVICE_DOWN: a device failed three exchanges in a row
 * @URBUS_CMD_VALUE_CHANGED: a poll entry's first or changed answer
 * @URBUS_CMD_ERROR: a failed exchange or bad bytes; at most ten a second a bus
 *
 * Every message has BUS_NAME and PROTOCOL, and every event TIMESTAMP. The three
 * about a bus add TTY and BAUD. The rest add STATUS and, where a request is
 * concerned, ADDRESS, WIDE and FUNCTION. VALUE_CHANGED adds REQUEST and DATA.
 */
enum urbus_genl_command {
	URBUS_CMD_UNSPEC,
	URBUS_CMD_GET_BUS,
	URBUS_CMD_BUS_ADDED,
	URBUS_CMD_BUS_REMOVED,
	URBUS_CMD_DEVICE_UP,
	URBUS_CMD_DEVICE_DOWN,
	URBUS_CMD_VALUE_CHANGED,
	URBUS_CMD_ERROR,
};

enum urbus_genl_attribute {
	URBUS_ATTR_UNSPEC,
	URBUS_ATTR_PAD,
	URBUS_ATTR_BUS_NAME,	/* string */
	URBUS_ATTR_PROTOCOL,	/* u32, enum urbus_protocol */
	URBUS_ATTR_TTY,		/* string */
	URBUS_ATTR_BAUD,	/* u32 */
	URBUS_ATTR_TIMESTAMP,	/* u64, CLOCK_MONOTONIC in ns */
	URBUS_ATTR_ADDRESS,	/* u16 */
	URBUS_ATTR_WIDE,	/* flag */
	URBUS_ATTR_FUNCTION,	/* u8 */
	URBUS_ATTR_STATUS,	/* u8, enum urbus_status */
	URBUS_ATTR_REQUEST,	/* binary, the request's data */
	URBUS_ATTR_DATA,	/* binary, the reply's data */
	URBUS_ATTR_SUPPRESSED,	/* u32, errors withheld by the rate limit; absent if none */
	URBUS_ATTR_LOST,	/* u32, events dropped from a full queue; absent if none */

	__URBUS_ATTR_COUNT,
	URBUS_ATTR_MAX = __URBUS_ATTR_COUNT - 1
};

#endif /* _UAPI_LINUX_URBUS_H */
