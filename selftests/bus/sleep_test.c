// SPDX-License-Identifier: GPL-2.0-only
/*
 * A bus leaves its port alone while the system goes to sleep. The kernel's own test mode stops
 * there for a while, with timers still running, before it would suspend the devices.
 */
// selftest: real-clock

#include "../roles/fixture.h"

WITH_PROTOCOL(modbus);

TEST_F_TIMEOUT(bus, polls_pause_for_system_sleep_and_then_go_on, 120)
{
	struct urbus_poll entry = poll_of(modbus.frame, 100, 0);
	int monitor = bus_open(&self->bus, O_RDONLY);
	long long last_ns = 0, longest_ns = 0;

	entry.request.timeout_us = 0;
	respond(&modbus);
	sim_port_set(BUS_PORT, "rx_trigger", 16);
	sim_port_set(DEVICE_PORT, "rx_trigger", 64);
	ASSERT_EQ(0, try_monitor(monitor));
	ASSERT_EQ(0, try_polls(self->fd, &entry, 1, NULL));
	EXPECT_STREQ(modbus.result, next_result(self->fd));

	sysfs_set("/sys/module/suspend/parameters/pm_test_delay", "2");
	sysfs_set("/sys/power/pm_test", "freezer");
	sysfs_set("/sys/power/state", "freeze");

	sim_respond(0, modbus.request, with_crc("01 03 04 0003 0004"), DELAY_US);
	EXPECT_STREQ("ok 01:030400030004", next_result(self->fd));

	while (has_record(monitor, 0)) {
		struct urbus_record record = next_record(monitor);
		long long time_ns = (long long)record.timestamp_ns;

		if (!(record.flags & URBUS_RECORD_F_TX))
			continue;
		if (last_ns && time_ns - last_ns > longest_ns)
			longest_ns = time_ns - last_ns;
		last_ns = time_ns;
	}
	EXPECT_LE(1900 * NS_PER_MS, longest_ns);
}

TEST_HARNESS_MAIN
