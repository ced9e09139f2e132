// SPDX-License-Identifier: GPL-2.0-only
/* Settings and counters. */
#include "library.h"

static long long setting(const char *bus, enum urbus_setting which)
{
	uint32_t value;
	int error = urbus_setting_get(bus, which, &value);

	return error ? error : (long long)value;
}

TEST_F(buses, times)
{
	for (int which = URBUS_SETTING_SILENCE_US; which <= URBUS_SETTING_GUARD_US; which++) {
		long long usual = setting("modbus0", which);

		EXPECT_LE(0, usual);
		EXPECT_EQ(0, urbus_setting_set("modbus0", which, 12345));
		EXPECT_STREQ("12345",
			     sysfs_get(bus_path(&self->modbus_port, urbus_setting_name(which))));
		EXPECT_EQ(12345, setting("modbus0", which));
		EXPECT_EQ(0, urbus_setting_set("modbus0", which, 0));
		EXPECT_EQ(usual, setting("modbus0", which));
	}
	EXPECT_EQ(100000, setting("cpxb0", URBUS_SETTING_TIMEOUT_US));
	EXPECT_EQ(19200, setting("cpxb0", URBUS_SETTING_BAUD));
}

TEST_F(buses, echo_and_listen_only)
{
	EXPECT_EQ(URBUS_ECHO_AUTO, setting("modbus0", URBUS_SETTING_ECHO_DETECTED));
	EXPECT_EQ(URBUS_STATUS_OK, status_of(self->modbus, READ_TWO, 0));
	EXPECT_EQ(URBUS_ECHO_OFF, setting("modbus0", URBUS_SETTING_ECHO_DETECTED));

	EXPECT_EQ(0, urbus_setting_set("modbus0", URBUS_SETTING_ECHO, URBUS_ECHO_ON));
	EXPECT_STREQ("on", sysfs_get(bus_path(&self->modbus_port, "echo")));
	EXPECT_EQ(URBUS_ECHO_ON, setting("modbus0", URBUS_SETTING_ECHO));

	EXPECT_EQ(0, urbus_setting_set("modbus0", URBUS_SETTING_LISTEN_ONLY, 1));
	EXPECT_EQ(-EPERM, status_of(self->modbus, READ_TWO, 0));
}

TEST_F(buses, refusals)
{
	struct urbus_counters *counters;

	EXPECT_EQ(-ENODEV, setting("modbus9", URBUS_SETTING_BAUD));
	EXPECT_EQ(-ENODEV, setting("modbus0/../cpxb0", URBUS_SETTING_BAUD));
	EXPECT_EQ(-EINVAL, setting("modbus0", 99));
	EXPECT_EQ(-EINVAL, urbus_setting_set("modbus0", URBUS_SETTING_ECHO, 3));
	EXPECT_EQ(-EACCES, urbus_setting_set("modbus0", URBUS_SETTING_BAUD, 9600));
	EXPECT_GT(0, urbus_setting_set("modbus0", URBUS_SETTING_TIMEOUT_US, UINT32_MAX));
	EXPECT_EQ(-ENODEV, urbus_counters_read("", &counters));
}

TEST_F(buses, counters_match_sysfs)
{
	struct urbus_counters *counters;
	unsigned int count;

	EXPECT_EQ(URBUS_STATUS_OK, status_of(self->modbus, READ_TWO, 0));
	EXPECT_EQ(URBUS_STATUS_TIMEOUT, status_of(self->modbus, ABSENT, 0));
	ASSERT_EQ(0, urbus_counters_read("modbus0", &counters));
	EXPECT_EQ(16, urbus_counters_get(counters, URBUS_COUNTER_TX_BYTES));
	EXPECT_EQ(9, urbus_counters_get(counters, URBUS_COUNTER_RX_BYTES));
	EXPECT_EQ(1, urbus_counters_get(counters, URBUS_COUNTER_TIMEOUTS));
	EXPECT_EQ(URBUS_HEALTH_DEGRADED, urbus_counters_health(counters));

	for (count = 0; urbus_counter_name(count); count++)
		EXPECT_EQ(bus_counter(&self->modbus_port, urbus_counter_name(count)),
			  (long long)urbus_counters_get(counters, count));
	EXPECT_EQ(0, shell(text("test $(ls %s | wc -l) = %u",
				bus_path(&self->modbus_port, "statistics"), count)));
	urbus_counters_free(counters);
}

TEST_HARNESS_MAIN
