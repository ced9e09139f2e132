// SPDX-License-Identifier: GPL-2.0-only
/* Released programs have these numbers compiled in. Add to them; never change one. */
// selftest: host

#include <linux/urbus.h>
#include <stddef.h>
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

	/* These two lists count up by themselves, so their ends show an insertion. */
	{ URBUS_CMD_GET_BUS, 1 },
	{ URBUS_CMD_ERROR, 7 },
	{ URBUS_ATTR_BUS_NAME, 2 },
	{ URBUS_ATTR_LOST, 14 },
};

TEST(the_uapi_has_not_moved)
{
	for (size_t i = 0; i < ARRAY_SIZE(pinned); i++) {
		EXPECT_EQ(pinned[i][1], pinned[i][0])
			TH_LOG("pair %zu", i);
	}
}

TEST_HARNESS_MAIN
