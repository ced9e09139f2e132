// SPDX-License-Identifier: GPL-2.0-only
/* The table of requests and replies, and what an exchange costs in timers. */

#include "fixture.h"

static long long table_count(const char *file)
{
	return sysfs_number(sim_wire_path(0, text("responder/%s", file)));
}

static long long replies(const char *file)
{
	return sysfs_number(sim_wire_path(0, text("responder_statistics/%s", file)));
}

static const char *ask(int fd, const char *request)
{
	port_write(fd, request);
	tcdrain(fd);
	return heard(fd);
}

TEST_F(wire, answers_after_exactly_its_delay)
{
	sim_respond(0, "1c271053", "1c2701bb", 3000);
	EXPECT_STREQ("1c2701bb", ask(self->a, "1c271053"));
	EXPECT_STREQ("1c2710531c2701bb", heard(self->b));
	EXPECT_EQ(3000000, replies("first_ns") - sim_statistic(PORT_A, "last_ns"));
	EXPECT_EQ(3000000, replies("min_silence_ns"));
	EXPECT_EQ(2083333, replies("last_ns") - replies("first_ns"));
	EXPECT_EQ(1, replies("frames"));
	EXPECT_EQ(4, replies("bytes"));
}

TEST_F(wire, answers_at_the_speed_of_the_request)
{
	sim_respond(0, "01", "0203", 0);
	port_configure(self->a, 4800, "8E1");
	EXPECT_STREQ("0203", ask(self->a, "01"));
	EXPECT_EQ(4583333, replies("last_ns") - replies("first_ns"));
	EXPECT_EQ(0, replies("collisions"));
}

TEST_F(wire, answers_only_a_whole_intact_frame)
{
	sim_respond(0, "010203", "aa", 1000);
	EXPECT_STREQ("", ask(self->a, "0102"));
	EXPECT_STREQ("", ask(self->a, "03"));
	EXPECT_STREQ("", ask(self->a, "01020304"));
	EXPECT_STREQ("", ask(self->a, "00010203"));
	EXPECT_STREQ("", ask(self->a, text("%s010203", counting_hex(0, 600))));
	sim_wire_set(0, "inject", "01 !02 03");
	EXPECT_STREQ("010203", heard(self->a));
	EXPECT_EQ(6, table_count("unanswered"));
	EXPECT_STREQ("aa", ask(self->a, "010203"));
}

TEST_F(wire, is_deaf_while_a_reply_waits)
{
	sim_respond(0, "01", "aa", 20000);
	sim_respond(0, "02", "bb", 1000);
	port_write(self->a, "01");
	sleep_us(5000);
	/* The reply was copied, so its row can go. */
	sim_wire_set(0, "responder/remove", "01");
	EXPECT_STREQ("aa", ask(self->a, "02"));
	EXPECT_EQ(1, table_count("unanswered"));
}

TEST_F(wire, rows_are_replaced_removed_and_cleared)
{
	sim_respond(0, "01", "aa", 0);
	sim_respond(0, "02", "bb", 0);
	sim_respond(0, "01", "cccc", 0);
	EXPECT_EQ(2, table_count("rows"));
	EXPECT_STREQ("cccc", ask(self->a, "01"));

	sim_wire_set(0, "responder/remove", "01\n");
	EXPECT_EQ(ENOENT, try_sysfs_set(sim_wire_path(0, "responder/remove"), "01"));
	EXPECT_EQ(EINVAL, try_sysfs_set(sim_wire_path(0, "responder/remove"), "02 bb"));
	EXPECT_STREQ("", ask(self->a, "01"));
	EXPECT_STREQ("bb", ask(self->a, "02"));

	sim_wire_set(0, "responder/clear", "1");
	EXPECT_EQ(0, table_count("rows"));
	EXPECT_STREQ("", ask(self->a, "02"));
}

TEST_F(wire, refuses_bad_rows)
{
	static const char *const bad[] = {
		"\n", "01", "01 02", "1 02 0", "01 2 0", "0g 02 0", "01 02 x", "01 02 -1",
		"01 02 0 0", "01\n02 0",
	};
	const char *add = "/sys/class/rs485_sim/wire0/responder/add";

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		EXPECT_EQ(EINVAL, try_sysfs_set(add, bad[i]))
			TH_LOG("row '%s'", bad[i]);
	}
	EXPECT_EQ(ERANGE, try_sysfs_set(add, "01 02 60000001"));
	EXPECT_EQ(EMSGSIZE, try_sysfs_set(add, text("%s 02 0", counting_hex(0, 513))));
	EXPECT_EQ(EMSGSIZE, try_sysfs_set(add, text("01 %s 0", counting_hex(0, 513))));
	EXPECT_EQ(0, table_count("rows"));

	sim_respond(0, counting_hex(0, 512), counting_hex(9, 512), 0);
	EXPECT_STREQ(counting_hex(9, 512), ask(self->a, counting_hex(0, 512)));
}

TEST_F(wire, loads_a_full_table_with_cat)
{
	ASSERT_EQ(0, shell("seq 0 4095 | awk '{ printf \"%04x ee%04x 500\\n\", $1, $1 }' >/tmp/t"));
	ASSERT_EQ(0, shell(text("cat /tmp/t >%s", sim_wire_path(0, "responder/add"))));
	EXPECT_EQ(4096, table_count("rows"));
	EXPECT_EQ(ENOSPC, try_sysfs_set(sim_wire_path(0, "responder/add"), "1000 ee 0"));
	sim_respond(0, "0001", "ee0001", 0);

	for (int row = 0; row < 4096; row += 91)
		EXPECT_STREQ(text("ee%04x", row), ask(self->a, text("%04x", row)));
}

static void start_counting_timers(void)
{
	sysfs_set(TRACING "events/timer/hrtimer_expire_entry/enable", "1");
}

static long long timers_counted(void)
{
	sysfs_set(TRACING "events/timer/hrtimer_expire_entry/enable", "0");
	shell("grep -c sim_wire_expire " TRACING "trace >/tmp/count; : >" TRACING "trace");
	return sysfs_number("/tmp/count");
}

TEST(spends_a_timer_only_on_a_delivery_or_the_end_of_a_request)
{
	const char *request = "010300000002c40b", *reply = "010304000100022a32";
	int fd = port_open(PORT_A);

	sim_reset(0);
	sim_respond(0, request, reply, 2000);
	start_counting_timers();
	EXPECT_STREQ(reply, ask(fd, request));
	EXPECT_EQ(1 + 9, timers_counted());

	sim_port_set(PORT_A, "rx_trigger", 8);
	start_counting_timers();
	EXPECT_STREQ(reply, ask(fd, request));
	EXPECT_EQ(1 + 2, timers_counted());

	close(fd);
	sim_wire_set(0, "noise_interval_us", "1000");
	start_counting_timers();
	sleep_us(100000);
	EXPECT_EQ(0, timers_counted());
	sim_reset(0);
}

TEST_HARNESS_MAIN
