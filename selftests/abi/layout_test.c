// SPDX-License-Identifier: GPL-2.0-only
/* Released programs have these numbers compiled in. Add to them; never change one. */
// selftest: host

#include <stddef.h>
#include <urbus/urbus.h>
#include <kselftest_harness.h>

#define AT(structure, member)	offsetof(struct urbus_##structure, member)
#define SIZE(structure)		sizeof(struct urbus_##structure)

/* Pairs of what the header says and what it must. */
static const unsigned long pinned[][2] = {
	{ SIZE(frame), 264 },
	{ AT(frame, address), 0 },
	{ AT(frame, function), 2 },
	{ AT(frame, flags), 3 },
	{ AT(frame, length), 4 },
	{ AT(frame, data), 8 },

	{ SIZE(request), 304 },
	{ AT(request, cookie), 0 },
	{ AT(request, flags), 8 },
	{ AT(request, timeout_us), 12 },
	{ AT(request, gap_us), 16 },
	{ AT(request, retries), 20 },
	{ AT(request, frame), 40 },

	{ SIZE(record), 320 },
	{ AT(record, cookie), 0 },
	{ AT(record, timestamp_ns), 8 },
	{ AT(record, sequence), 16 },
	{ AT(record, lost), 20 },
	{ AT(record, flags), 24 },
	{ AT(record, latency_us), 28 },
	{ AT(record, type), 32 },
	{ AT(record, status), 33 },
	{ AT(record, attempts), 34 },
	{ AT(record, check_length), 35 },
	{ AT(record, check), 36 },
	{ AT(record, detail), 40 },
	{ AT(record, detail_value), 42 },
	{ AT(record, frame), 56 },

	{ AT(info, name), 0 },
	{ AT(info, tty), 32 },
	{ AT(info, protocol), 64 },
	{ AT(info, flags), 68 },
	{ AT(info, baud), 72 },
	{ AT(info, char_ns), 76 },
	{ AT(info, silence_ns), 80 },
	{ AT(info, timeout_us), 84 },

	{ SIZE(poll), 320 },
	{ AT(poll, period_ms), 0 },
	{ AT(poll, request), 16 },
	{ AT(poll_list, entries), 0 },
	{ AT(poll_list, count), 8 },
	{ AT(poll_list, error_index), 12 },
	{ AT(address_range, first), 0 },
	{ AT(address_range, last), 2 },
	{ AT(address_range, flags), 4 },

	{ URBUS_IOC_GET_INFO, 0x8080bd40 },
	{ URBUS_IOC_SET_POLLS, 0xc020bd41 },
	{ URBUS_IOC_MONITOR, 0xbd42 },
	{ URBUS_IOC_ADD_SLAVE, 0x4010bd43 },
	{ URBUS_IOC_DEL_SLAVE, 0x4010bd44 },

	{ URBUS_PROTOCOL_CPXB, 1 },
	{ URBUS_PROTOCOL_MODBUS, 2 },
	{ URBUS_FRAME_WIDE, 1 },
	{ URBUS_REQUEST_REPEATABLE, 1 },
	{ URBUS_REQUEST_RAW, 2 },
	{ URBUS_INFO_LISTEN_ONLY, 1 },

	{ URBUS_RECORD_RESULT, 1 },
	{ URBUS_RECORD_POLL, 2 },
	{ URBUS_RECORD_REQUEST, 3 },
	{ URBUS_RECORD_TRAFFIC, 4 },
	{ URBUS_RECORD_F_UNCONFIRMED, 1 },
	{ URBUS_RECORD_F_TX, 2 },
	{ URBUS_RECORD_F_REPLY, 4 },
	{ URBUS_RECORD_F_ECHO, 8 },
	{ URBUS_RECORD_F_STRAY, 16 },
	{ URBUS_RECORD_F_UNDECODED, 32 },
	{ URBUS_RECORD_F_MAY_BE_SENT, 64 },

	{ URBUS_STATUS_OK, 0 },
	{ URBUS_STATUS_EXCEPTION, 1 },
	{ URBUS_STATUS_SENT, 2 },
	{ URBUS_STATUS_TIMEOUT, 3 },
	{ URBUS_STATUS_NOISE, 4 },
	{ URBUS_STATUS_FRAMING, 5 },
	{ URBUS_STATUS_CHECKSUM, 6 },
	{ URBUS_STATUS_INVALID, 7 },
	{ URBUS_STATUS_CONFLICT, 8 },
	{ URBUS_STATUS_BUSY, 9 },
	{ URBUS_STATUS_STALLED, 10 },
	{ URBUS_STATUS_LISTEN_ONLY, 11 },
	{ URBUS_STATUS_DOUBTFUL, 12 },
	{ URBUS_DETAIL_OTHER_VALUE, 1 },
	{ URBUS_DETAIL_OTHER_ADDRESS, 2 },
	{ URBUS_DETAIL_SWAPPED_CRC, 3 },

	/* These two lists count up by themselves, so their ends show an insertion. */
	{ URBUS_CMD_GET_BUS, 1 },
	{ URBUS_CMD_ERROR, 7 },
	{ URBUS_ATTR_BUS_NAME, 2 },
	{ URBUS_ATTR_LOST, 14 },

	/* What callers allocate for the library. */
	{ SIZE(eco_frame), 64 },
	{ SIZE(eco_framer), 128 },
	{ SIZE(eco_message), 200 },
	{ SIZE(indra_message), 600 },
	{ SIZE(indra_framer), 280 },
	{ SIZE(ttim), 32 },
	{ SIZE(ttim_value), 48 },
	{ SIZE(ttim_day), 224 },
	{ URBUS_CAUSE_SIZE, 128 },
	{ URBUS_CPXB_TEXT_SIZE, 384 },
	{ URBUS_ECO_MAX_FRAME, 34 },
	{ URBUS_INDRA_MAX_FRAME, 255 },
	{ URBUS_INDRA_TEXT_SIZE, 252 },

	/* The ends of the library's lists. */
	{ URBUS_COUNTER_LOST_EVENTS, 20 },
	{ URBUS_COUNTER_DOUBTFUL_REPLIES, 21 },
	{ URBUS_HEALTH_FAILING, 4 },
	{ URBUS_SETTING_GUARD_US, 8 },
	{ URBUS_SETTING_RX_IDLE_BITS, 11 },
	{ URBUS_ECHO_OFF, 2 },
	{ URBUS_CPXB_TEXT, 3 },
	{ URBUS_ECO_GET_VERSION, 18 },
	{ URBUS_ECO_VERSION, 77 },
	{ URBUS_MODBUS_INPUT_REGISTERS, 3 },
	{ URBUS_MODBUS_STRING, 8 },
	{ URBUS_MODBUS_DCBA, 3 },
	{ URBUS_TTIM_ERASE_RECORDER, 39 },
	{ URBUS_TTIM_KIND_COMMAND, 9 },
};

TEST(the_interfaces_have_not_moved)
{
	for (size_t i = 0; i < ARRAY_SIZE(pinned); i++) {
		EXPECT_EQ(pinned[i][1], pinned[i][0])
			TH_LOG("pair %zu", i);
	}
}

TEST_HARNESS_MAIN
