// SPDX-License-Identifier: GPL-2.0-only
/* Speed, collisions, damage and the wire's own measurements. */

#include "fixture.h"

TEST_F(wire, joins_its_own_ports_only)
{
	int elsewhere = port_open("ttyRS1a");

	port_write(self->a, counting_hex(0, 256));
	EXPECT_STREQ(counting_hex(0, 256), heard(self->b));
	EXPECT_STREQ(counting_hex(0, 256), heard(self->c));
	EXPECT_STREQ("", heard(self->a));
	EXPECT_STREQ("", heard(elsewhere));
	close(elsewhere);
}

TEST_F(wire, delivers_each_byte_at_its_end)
{
	long long arrived[5], before, start;

	slow_down(self);
	/* The first write of a process also pays for page faults. */
	port_write(self->a, "00");
	heard(self->b);
	sim_port_set(PORT_A, "reset", 1);

	before = now_ns();
	port_write(self->a, "0102030405");
	for (int i = 0; i < 5; i++) {
		EXPECT_STREQ(text("%02x", i + 1), port_read(self->b, 1, QUIET_MS));
		arrived[i] = now_ns();
	}

	start = sim_statistic(PORT_A, "first_ns");
	EXPECT_BETWEEN(0, start - before, WAKE_NS);
	for (int i = 0; i < 5; i++)
		EXPECT_BETWEEN(0, arrived[i] - start - characters(i + 1), WAKE_NS);
}

TEST_F(wire, takes_the_time_of_every_bit_without_drift)
{
	static const struct {
		unsigned int baud;
		const char *format;
		long long ns;	/* for 1000 characters */
	} lines[] = {
		{ 4800, "8N1", 2083333333 },
		{ 9600, "8E1", 1145833333 },
		{ 19200, "8N1", 520833333 },
		{ 19200, "8O2", 625000000 },
		{ 14400, "7N1", 625000000 },
		{ 115200, "8N1", 86805555 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
		port_configure(self->a, lines[i].baud, lines[i].format);
		sim_port_set(PORT_A, "reset", 1);
		port_write(self->a, counting_hex(0, 1000));
		ASSERT_EQ(0, tcdrain(self->a));
		EXPECT_EQ(1000, sim_statistic(PORT_A, "bytes"));
		EXPECT_EQ(lines[i].ns,
			  sim_statistic(PORT_A, "last_ns") - sim_statistic(PORT_A, "first_ns"));
	}
}

TEST_F(wire, a_write_longer_than_the_queue_leaves_no_gap)
{
	close(self->c);
	self->c = -1;
	port_write(self->a, counting_hex(7, 4000));
	EXPECT_STREQ(counting_hex(7, 4000), heard(self->b));
	EXPECT_EQ(1, sim_statistic(PORT_A, "frames"));

	/* Nor when no listener keeps the timer running. */
	close(self->b);
	self->b = -1;
	port_write(self->a, counting_hex(7, 4000));
	tcdrain(self->a);
	EXPECT_EQ(2, sim_statistic(PORT_A, "frames"));
	EXPECT_EQ(8000, sim_statistic(PORT_A, "bytes"));
}

TEST_F(wire, measures_the_silence_before_each_frame)
{
	static const long long pauses_us[] = { 9000, 2000, 5000 };
	long long shortest;

	slow_down(self);
	EXPECT_EQ(ENODATA, try_sysfs_get("/sys/class/tty/" PORT_A "/statistics/min_silence_ns"));
	for (size_t i = 0; i < ARRAY_SIZE(pauses_us); i++) {
		port_write(self->b, "bbbb");
		tcdrain(self->b);
		sleep_us(pauses_us[i]);
		port_write(self->a, "aa");
		port_write(self->a, "aaaa");
		tcdrain(self->a);
	}

	EXPECT_EQ(3, sim_statistic(PORT_A, "frames"));
	EXPECT_EQ(9, sim_statistic(PORT_A, "bytes"));
	EXPECT_EQ(0, sim_statistic(PORT_A, "collisions"));
	shortest = sim_statistic(PORT_A, "min_silence_ns");
	EXPECT_BETWEEN(0, shortest - 2 * NS_PER_MS, WAKE_NS);
	EXPECT_BETWEEN(0, sim_statistic(PORT_A, "total_silence_ns") - 7 * NS_PER_MS, 2 * WAKE_NS);

	sim_port_set(PORT_A, "reset", 1);
	EXPECT_EQ(0, sim_statistic(PORT_A, "frames"));
	EXPECT_EQ(3, sim_statistic(PORT_B, "frames"));
	sim_wire_set(0, "reset", "1");
	EXPECT_EQ(0, sim_statistic(PORT_B, "frames"));
}

TEST_F(wire, overlapping_senders_garble_each_other)
{
	uint8_t bytes[32];

	slow_down(self);
	/* B covers A's characters 3 to 5, the outer two in part. */
	port_write(self->a, "1111111111111111");
	sleep_us(characters(5) / 2 / NS_PER_US);
	port_write(self->b, "1111");

	ASSERT_EQ(8, from_hex(heard(self->c), bytes, sizeof(bytes)));
	for (int i = 0; i < 8; i++) {
		EXPECT_EQ(i < 2 || i > 4, bytes[i] == 0x11)
			TH_LOG("character %d", i + 1);
	}
	EXPECT_STREQ("", heard(self->a));
	EXPECT_EQ(1, sim_statistic(PORT_A, "collisions"));
	EXPECT_EQ(1, sim_statistic(PORT_B, "collisions"));
	EXPECT_EQ(0, sim_statistic(PORT_B, "min_silence_ns"));

	port_write(self->b, "2233");
	EXPECT_STREQ("2233", heard(self->c));
	EXPECT_EQ(1, sim_statistic(PORT_B, "collisions"));
}

TEST_F(wire, another_speed_or_format_hears_framing_errors)
{
	static const struct {
		unsigned int baud;
		const char *format;
	} lines[] = { { 9600, "8N1" }, { 38400, "8N1" }, { 19200, "8E1" }, { 19200, "7N1" } };
	uint8_t bytes[16];

	set_input_flags(self->b, INPCK | PARMRK);
	for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
		port_configure(self->b, lines[i].baud, lines[i].format);
		port_write(self->a, "55");
		ASSERT_EQ(3, from_hex(heard(self->b), bytes, sizeof(bytes)));
		EXPECT_STREQ("ff00", to_hex(bytes, 2));
		EXPECT_NE(0x55, bytes[2]);
		EXPECT_STREQ("55", heard(self->c));
	}

	port_configure(self->b, 19200, "8N2");
	port_write(self->a, "55");
	EXPECT_STREQ("55", heard(self->b));
}

TEST_F(wire, seven_bit_characters_lose_the_eighth)
{
	port_configure(self->a, 19200, "7E1");
	port_configure(self->b, 19200, "7E1");
	port_write(self->a, "c1");
	EXPECT_STREQ("41", heard(self->b));
}

TEST_F(wire, injects_bytes_and_framing_errors)
{
	set_input_flags(self->b, INPCK | PARMRK);
	set_input_flags(self->c, INPCK | IGNPAR);
	sim_wire_set(0, "inject", "0102 !7E 03\n");
	EXPECT_STREQ("01027e03", heard(self->a));
	EXPECT_STREQ("0102ff007e03", heard(self->b));
	EXPECT_STREQ("010203", heard(self->c));
}

TEST_F(wire, refuses_bad_injections_whole)
{
	static const char *const bad[] = { "\n", "1", "012", "01 zz", "01!", "!!01", "0 1" };

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		EXPECT_EQ(EINVAL, try_sysfs_set(sim_wire_path(0, "inject"), bad[i]));
	EXPECT_EQ(EMSGSIZE, try_sysfs_set(sim_wire_path(0, "inject"), counting_hex(0, 513)));
	EXPECT_STREQ("", heard(self->a));

	for (int i = 0; i < 4; i++)
		sim_wire_set(0, "inject", counting_hex(0, 512));
	EXPECT_EQ(ENOSPC, try_sysfs_set(sim_wire_path(0, "inject"), counting_hex(0, 512)));
	EXPECT_STREQ(counting_hex(0, 2048), heard(self->a));
}

static const char *zeros_with_errors(int from, int to, const char *seed)
{
	static const uint8_t zeros[2000];

	sim_wire_set(0, "seed", seed);
	port_write(from, to_hex(zeros, sizeof(zeros)));
	return heard(to);
}

TEST_F(wire, flips_single_bits_as_its_seed_decides)
{
	uint8_t bytes[2000];
	const char *first;
	int flipped = 0;

	sim_wire_set(0, "error_ppm", "100000");
	first = zeros_with_errors(self->a, self->b, "7");
	ASSERT_EQ(sizeof(bytes), from_hex(first, bytes, sizeof(bytes)));
	for (size_t i = 0; i < sizeof(bytes); i++) {
		EXPECT_GE(1, __builtin_popcount(bytes[i]));
		flipped += bytes[i] != 0;
	}
	EXPECT_BETWEEN(150, flipped, 250);

	EXPECT_STREQ(first, zeros_with_errors(self->a, self->b, "7"));
	EXPECT_STRNE(first, zeros_with_errors(self->a, self->b, "8"));
}

static const char *noise_for_a_second(int fd, const char *interval_us)
{
	sim_wire_set(0, "seed", "3");
	sim_wire_set(0, "noise_interval_us", interval_us);
	sleep_us(1000000);
	sim_wire_set(0, "noise_interval_us", "0");
	return heard(fd);
}

TEST_F(wire, makes_noise_at_the_set_rate)
{
	const char *first = noise_for_a_second(self->a, "9479");

	/* A character and a mean pause take 10 ms; with next to no pause, 1920 fit. */
	EXPECT_BETWEEN(80, strlen(first) / 2, 120);
	EXPECT_EQ(0, strncmp(first, noise_for_a_second(self->a, "9479"), 150));
	EXPECT_BETWEEN(1880, strlen(noise_for_a_second(self->a, "1")) / 2, 1922);
}

TEST_HARNESS_MAIN
