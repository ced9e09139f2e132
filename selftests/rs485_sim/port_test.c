// SPDX-License-Identifier: GPL-2.0-only
/* What a port can be set to do: echo, hold bytes back, stall and hang up. */

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>

#include "fixture.h"

/* Wait for one delivery. Returns its size, and its time in @when. */
static ssize_t delivery(int fd, long long *when)
{
	uint8_t bytes[256];

	*when = 0;
	if (!poll_one(fd, POLLIN, QUIET_MS * 10))
		return 0;
	*when = now_ns();
	return read(fd, bytes, sizeof(bytes));
}

static int queued(int fd)
{
	int count;

	return ioctl(fd, TIOCOUTQ, &count) ? -1 : count;
}

TEST(starts_raw_at_19200_8n1)
{
	int fd = open("/dev/ttyRS3d", O_RDWR | O_NOCTTY);
	struct termios settings;

	ASSERT_EQ(0, tcgetattr(fd, &settings));
	EXPECT_EQ(B19200, cfgetospeed(&settings));
	EXPECT_EQ(CS8, settings.c_cflag & (CSIZE | PARENB | CSTOPB));
	EXPECT_EQ(0, settings.c_iflag | settings.c_oflag | settings.c_lflag);

	cfsetspeed(&settings, B4000000);
	tcsetattr(fd, TCSANOW, &settings);
	ASSERT_EQ(0, tcgetattr(fd, &settings));
	EXPECT_EQ(B1000000, cfgetospeed(&settings));
	close(fd);
}

TEST_F(wire, echo)
{
	sim_port_set(PORT_A, "echo", 1);
	port_write(self->a, "010203");
	EXPECT_STREQ("010203", heard(self->a));
	EXPECT_STREQ("010203", heard(self->b));
}

TEST_F(wire, fifo_delivers_at_its_trigger_or_after_four_idle_characters)
{
	long long first, second, third, start;

	slow_down(self);
	close(self->c);
	self->c = -1;
	sim_port_set(PORT_B, "rx_trigger", 8);
	port_write(self->a, counting_hex(0, 19));
	EXPECT_EQ(8, delivery(self->b, &first));
	EXPECT_EQ(8, delivery(self->b, &second));
	EXPECT_EQ(3, delivery(self->b, &third));

	start = sim_statistic(PORT_A, "first_ns");
	EXPECT_BETWEEN(0, first - start - characters(8), WAKE_NS);
	EXPECT_BETWEEN(0, second - start - characters(16), WAKE_NS);
	EXPECT_BETWEEN(0, third - start - characters(19 + 4), WAKE_NS);
}

TEST_F(wire, fifo_joins_frames_that_are_close)
{
	long long when;

	slow_down(self);
	sim_port_set(PORT_B, "rx_trigger", 8);
	port_write(self->a, "0102");
	sleep_us(characters(2 + 2) / NS_PER_US);
	port_write(self->a, "03");
	EXPECT_EQ(3, delivery(self->b, &when));
	EXPECT_EQ(2, sim_statistic(PORT_A, "frames"));
}

TEST_F(wire, usb_batches_come_on_their_period)
{
	long long when;
	ssize_t size;
	int total = 0, batches = 0;

	close(self->c);
	self->c = -1;
	sim_port_set(PORT_B, "rx_batch_us", 16000);
	port_write(self->a, counting_hex(0, 100));
	while ((size = delivery(self->b, &when)) > 0) {
		EXPECT_GE(31, size);
		EXPECT_GE(WAKE_NS, when % (16 * NS_PER_MS));
		total += size;
		batches++;
	}
	EXPECT_EQ(100, total);
	EXPECT_BETWEEN(4, batches, 5);
}

TEST_F(wire, a_full_usb_packet_does_not_wait)
{
	long long when;

	port_configure(self->a, 115200, "8N1");
	port_configure(self->b, 115200, "8N1");
	sim_port_set(PORT_B, "rx_batch_us", 100000);
	sleep_us(100000 - now_ns() / NS_PER_US % 100000);
	port_write(self->a, counting_hex(0, 70));
	EXPECT_EQ(62, delivery(self->b, &when));
	EXPECT_BETWEEN(0, when - sim_statistic(PORT_A, "first_ns") - wire_ns(62, 10, 115200),
		       WAKE_NS);
	EXPECT_EQ(8, delivery(self->b, &when));
}

TEST_F(wire, a_new_setting_loses_no_held_byte)
{
	sim_port_set(PORT_B, "rx_trigger", 64);
	port_write(self->a, counting_hex(0, 100));
	sleep_us(characters(40) / NS_PER_US);
	sim_port_set(PORT_B, "rx_trigger", 4);
	EXPECT_STREQ(counting_hex(0, 100), heard(self->b));
}

TEST_F(wire, stall_holds_bytes_back)
{
	slow_down(self);
	port_write(self->a, "0102030405");
	sleep_us(characters(3) / 2 / NS_PER_US);
	sim_port_set(PORT_A, "tx_stall", 1);
	EXPECT_STREQ("0102", heard(self->b));
	port_write(self->a, "06");
	EXPECT_EQ(4, queued(self->a));

	sim_port_set(PORT_A, "tx_stall", 0);
	EXPECT_STREQ("03040506", heard(self->b));
	EXPECT_EQ(2, sim_statistic(PORT_A, "frames"));
}

TEST_F(wire, a_stalled_port_fills_flushes_and_closes)
{
	static const uint8_t zeros[4096];
	long long before;

	sim_port_set(PORT_A, "tx_stall", 1);
	fcntl(self->a, F_SETFL, O_NONBLOCK);
	EXPECT_EQ(2048, write(self->a, zeros, sizeof(zeros)));
	EXPECT_EQ(0, poll_one(self->a, POLLOUT, 0));
	EXPECT_EQ(0, tcflush(self->a, TCOFLUSH));
	EXPECT_EQ(POLLOUT, poll_one(self->a, POLLOUT, 0));

	port_write(self->a, "01");
	before = now_ns();
	close(self->a);
	self->a = port_open(PORT_A);
	EXPECT_GT(NS_PER_S, now_ns() - before);
	sim_port_set(PORT_A, "tx_stall", 0);
	EXPECT_STREQ("", heard(self->b));
}

TEST_F(wire, software_flow_control_pauses_it)
{
	slow_down(self);
	port_write(self->a, "010203");
	ASSERT_EQ(0, tcflow(self->a, TCOOFF));
	EXPECT_STREQ("01", heard(self->b));
	ASSERT_EQ(0, tcflow(self->a, TCOON));
	EXPECT_STREQ("0203", heard(self->b));
}

TEST_F(wire, close_sends_what_is_queued_and_hears_nothing_more)
{
	port_write(self->a, counting_hex(0, 40));
	close(self->a);
	EXPECT_STREQ(counting_hex(0, 40), heard(self->b));

	port_write(self->b, "ff");
	tcdrain(self->b);
	self->a = port_open(PORT_A);
	EXPECT_STREQ("", heard(self->a));
}

TEST_F(wire, hangup_cuts_a_frame_short_and_the_port_reopens)
{
	int again;

	slow_down(self);
	port_write(self->a, counting_hex(1, 100));
	sleep_us(characters(9) / 4 / NS_PER_US);
	sim_port_set(PORT_A, "hangup", 1);
	EXPECT_TRUE(poll_one(self->a, POLLIN, 0) & POLLHUP);
	EXPECT_EQ(-1, write(self->a, "x", 1));
	EXPECT_EQ(EIO, errno);
	EXPECT_STREQ("010203", heard(self->b));

	again = port_open(PORT_A);
	port_configure(again, wire_baud, "8N1");
	port_write(again, "aa");
	EXPECT_STREQ("aa", heard(self->b));
	port_write(self->b, "bb");
	EXPECT_STREQ("bb", heard(again));
	close(again);

	/* A closed port has nothing to hang up. */
	sim_port_set("ttyRS0d", "hangup", 1);
}

TEST_F(wire, settings_keep_their_range)
{
	static const struct {
		const char *path;
		const char *highest;
		const char *too_high;
	} settings[] = {
		{ "/sys/class/tty/" PORT_A "/echo", "1", "2" },
		{ "/sys/class/tty/" PORT_A "/rx_trigger", "64", "65" },
		{ "/sys/class/tty/" PORT_A "/rx_batch_us", "1000000", "1000001" },
		{ "/sys/class/tty/" PORT_A "/tx_stall", "1", "2" },
		{ "/sys/class/rs485_sim/wire0/seed", "4294967295", "4294967296" },
		{ "/sys/class/rs485_sim/wire0/error_ppm", "1000000", "1000001" },
		{ "/sys/class/rs485_sim/wire0/noise_interval_us", "60000000", "60000001" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
		const char *path = settings[i].path;

		EXPECT_EQ(0, try_sysfs_set(path, settings[i].highest));
		EXPECT_EQ(ERANGE, try_sysfs_set(path, settings[i].too_high));
		EXPECT_EQ(EINVAL, try_sysfs_set(path, "-1"));
		EXPECT_EQ(EINVAL, try_sysfs_set(path, "1x"));
		EXPECT_STREQ(settings[i].highest, sysfs_get(path));
	}
	EXPECT_EQ(ERANGE, try_sysfs_set("/sys/class/tty/" PORT_A "/rx_trigger", "0"));
	EXPECT_EQ(ERANGE, try_sysfs_set("/sys/class/tty/" PORT_A "/hangup", "0"));
	EXPECT_EQ(0, poll_one(self->a, POLLIN, 0));
}

TEST_HARNESS_MAIN
