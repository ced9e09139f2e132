// SPDX-License-Identifier: GPL-2.0-only
/* A bus's settings and counters. */

#include "fixture.h"

WITH_PROTOCOL(modbus);
WITH_PROTOCOL(cpxb);

static const char *get(const struct test_bus *bus, const char *file)
{
	return sysfs_get(bus_path(bus, file));
}

TEST_F(bus, defaults)
{
	static const char *const fixed[] = {
		"protocol", "tty", "baud", "echo_detected", "statistics/requests",
	};
	const struct protocol *protocol = variant->protocol;

	EXPECT_STREQ(protocol->name, get(&self->bus, "protocol"));
	EXPECT_STREQ(BUS_PORT, get(&self->bus, "tty"));
	EXPECT_STREQ("19200", get(&self->bus, "baud"));
	EXPECT_STREQ("auto", get(&self->bus, "echo"));
	EXPECT_STREQ("unknown", get(&self->bus, "echo_detected"));
	EXPECT_STREQ("0", get(&self->bus, "listen_only"));
	EXPECT_STREQ(text("%u", protocol->timeout_us), get(&self->bus, "timeout_us"));
	EXPECT_STREQ(text("%u", protocol->turnaround_us), get(&self->bus, "turnaround_us"));
	/* 1822.9 us and 625 us, which may be rounded up. */
	EXPECT_BETWEEN(0, sysfs_number(bus_path(&self->bus, "silence_us")) -
			  (protocol == &modbus ? 1823 : 625), 1);

	for (size_t i = 0; i < ARRAY_SIZE(fixed); i++)
		EXPECT_EQ(EACCES, try_sysfs_set(bus_path(&self->bus, fixed[i]), "1"));
}

TEST_F(bus, times_are_checked_and_zero_restores_them)
{
	static const char *const files[] = {
		"silence_us", "slack_us", "timeout_us", "turnaround_us", "guard_us",
	};
	static const char *const malformed[] = { "\n", "-1", "1.5", "5ms", "0x10", "1 2" };

	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		const char *path = bus_path(&self->bus, files[i]);
		const char *standard = sysfs_get(path);

		sysfs_set(path, "54321\n");
		for (size_t j = 0; j < ARRAY_SIZE(malformed); j++)
			EXPECT_EQ(EINVAL, try_sysfs_set(path, malformed[j]));
		EXPECT_EQ(ERANGE, try_sysfs_set(path, "60000001"));
		EXPECT_EQ(ERANGE, try_sysfs_set(path, "4294967296"));
		EXPECT_STREQ("54321", sysfs_get(path));

		sysfs_set(path, "0");
		EXPECT_STREQ(standard, sysfs_get(path));
	}
}

TEST_F(bus, choices_are_checked)
{
	static const char *const choices[] = { "on", "off", "auto" };

	for (size_t i = 0; i < ARRAY_SIZE(choices); i++) {
		bus_set(&self->bus, "echo", text("%s\n", choices[i]));
		EXPECT_EQ(EINVAL, try_sysfs_set(bus_path(&self->bus, "echo"), "maybe"));
		EXPECT_EQ(EINVAL, try_sysfs_set(bus_path(&self->bus, "echo"), "o"));
		EXPECT_STREQ(choices[i], get(&self->bus, "echo"));
	}
	EXPECT_EQ(EINVAL, try_sysfs_set(bus_path(&self->bus, "listen_only"), "2"));
	EXPECT_STREQ("0", get(&self->bus, "listen_only"));
}

TEST_F(bus, settings_belong_to_one_bus)
{
	struct test_bus other;

	bus_set(&self->bus, "timeout_us", "54321");
	bus_attach(&other, "ttyRS1a", variant->protocol->ldisc);
	EXPECT_STREQ(text("%u", variant->protocol->timeout_us), get(&other, "timeout_us"));
}

TEST_F(bus, listen_only_stops_all_sending)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(protocol->frame);
	struct urbus_info info;

	respond(protocol);
	submit(self->fd, &request);
	submit(self->fd, &request);
	bus_set(&self->bus, "listen_only", "1");
	EXPECT_EQ(EPERM, try_submit(self->fd, &request));
	ASSERT_EQ(0, ioctl(self->fd, URBUS_IOC_GET_INFO, &info));
	EXPECT_EQ(URBUS_INFO_LISTEN_ONLY, info.flags);

	EXPECT_STREQ(protocol->result, next_result(self->fd));
	EXPECT_STREQ(text("listen-only %s", protocol->no_reply), next_result(self->fd));
	EXPECT_EQ(1, sim_statistic(BUS_PORT, "frames"));

	bus_set(&self->bus, "listen_only", "0");
	EXPECT_STREQ(protocol->result, transfer(self->fd, protocol->frame));
}

TEST_F(bus, slack_is_how_long_a_reply_may_pause_past_the_timeout)
{
	const struct protocol *protocol = variant->protocol;

	bus_set(&self->bus, "timeout_us", "10000");
	for (int slack_ms = 30; slack_ms <= 50; slack_ms += 20) {
		bus_set(&self->bus, "slack_us", text("%d", slack_ms * 1000));
		device_answer(self->device, protocol->request, DELAY_US,
			      text("%.6s", protocol->reply));
		device_send(self->device, 40000, protocol->reply + 6);
		EXPECT_STREQ(slack_ms > 40 ? protocol->result :
					     text("checksum %s", protocol->no_reply),
			     transfer(self->fd, protocol->frame));
		ASSERT_STREQ("", device_check(self->device));
	}
}

TEST_F(bus, guard_is_the_pause_after_a_failure)
{
	bus_set(&self->bus, "timeout_us", "10000");
	bus_set(&self->bus, "guard_us", "70000");
	transfer(self->fd, variant->protocol->absent);
	transfer(self->fd, variant->protocol->absent);
	EXPECT_BETWEEN(80000000, sim_statistic(BUS_PORT, "total_silence_ns"), 80000000 + LATE_NS);
}

TEST_F(bus, counters_agree_with_the_wire)
{
	static const char *const untouched[] = {
		"exceptions", "noise_bytes", "framing_errors", "checksum_errors", "invalid_replies",
		"stray_replies", "foreign_requests", "echoes", "busy_errors", "stalls",
		"slave_requests", "slave_replies", "lost_records", "lost_events",
		"doubtful_replies",
	};
	const struct protocol *protocol = variant->protocol;
	struct urbus_request absent = request_of(protocol->absent);

	respond(protocol);
	for (int i = 0; i < 5; i++)
		EXPECT_STREQ(protocol->result, transfer(self->fd, protocol->frame));
	transfer(self->fd, protocol->broadcast);
	absent.retries = 2;
	EXPECT_EQ(3, exchange(self->fd, &absent).attempts);

	EXPECT_EQ(9, sim_statistic(BUS_PORT, "frames"));
	EXPECT_EQ(9, bus_counter(&self->bus, "requests"));
	EXPECT_EQ(5, bus_counter(&self->bus, "replies"));
	EXPECT_EQ(1, bus_counter(&self->bus, "broadcasts"));
	EXPECT_EQ(2, bus_counter(&self->bus, "retries"));
	EXPECT_EQ(3, bus_counter(&self->bus, "timeouts"));
	EXPECT_EQ(sim_statistic(BUS_PORT, "bytes"), bus_counter(&self->bus, "tx_bytes"));
	EXPECT_EQ(5 * strlen(protocol->reply) / 2, bus_counter(&self->bus, "rx_bytes"));
	for (size_t i = 0; i < ARRAY_SIZE(untouched); i++) {
		EXPECT_EQ(0, bus_counter(&self->bus, untouched[i]))
			TH_LOG("counter %s", untouched[i]);
	}
}

TEST_HARNESS_MAIN
