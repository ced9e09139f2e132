// SPDX-License-Identifier: GPL-2.0-only
/*
 * A bus leaves its port alone while the system goes to sleep. The kernel's own test mode stops
 * there for a while, with timers still running, before it would suspend the devices.
 */
// selftest: real-clock

#include "../roles/fixture.h"

WITH_PROTOCOL(modbus);

/* The test mode spins for its delay, which an emulator times badly. So ask when it really was. */
static long long traced_ns(const char *step)
{
	FILE *trace = fopen(TRACING "trace", "r");
	long long time_ns = 0;
	char line[256];

	while (trace && fgets(line, sizeof(line), trace)) {
		char *event = strstr(line, ": suspend_resume: ");

		if (event && strstr(event, step)) {
			*event = '\0';
			time_ns = (long long)(strtod(strrchr(line, ' '), NULL) * 1000 * NS_PER_MS);
		}
	}
	if (trace)
		fclose(trace);
	return time_ns;
}

TEST_F_TIMEOUT(bus, polls_pause_for_system_sleep_and_then_go_on, 120)
{
	struct urbus_poll entry = poll_of(modbus.frame, 100, 0);
	int monitor = bus_open(&self->bus, O_RDONLY);
	long long asleep_ns, awake_ns;
	int before = 0, during = 0, after = 0;

	sysfs_set(TRACING "trace_clock", "mono");
	sysfs_set(TRACING "events/power/suspend_resume/enable", "1");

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
	asleep_ns = traced_ns("freeze_processes[0] end");
	awake_ns = traced_ns("thaw_processes[0] begin");
	ASSERT_NE(0, asleep_ns);
	ASSERT_LE(1000 * NS_PER_MS, awake_ns - asleep_ns);

	sim_respond(0, modbus.request, with_crc("01 03 04 0003 0004"), DELAY_US);
	EXPECT_STREQ("ok 01:030400030004", next_result(self->fd));

	while (has_record(monitor, 0)) {
		struct urbus_record record = next_record(monitor);
		long long time_ns = (long long)record.timestamp_ns;

		if (!(record.flags & URBUS_RECORD_F_TX))
			continue;
		before += time_ns < asleep_ns;
		during += time_ns >= asleep_ns && time_ns <= awake_ns;
		after += time_ns > awake_ns;
	}
	EXPECT_LT(0, before);
	EXPECT_EQ(0, during);
	EXPECT_LT(0, after);
}

TEST_HARNESS_MAIN
