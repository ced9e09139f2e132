// SPDX-License-Identifier: GPL-2.0-only
/* Poll lists whose devices fail, and what netlink says of them. */
#include <err.h>
#include <urbus/urbus.h>

#include "fixture.h"

WITH_PROTOCOL(modbus);
WITH_PROTOCOL(cpxb);

#define TIMED_OUT	(-URBUS_STATUS_TIMEOUT)

static struct urbus_listener *listen_to_events(void)
{
	struct urbus_listener *listener;

	if (urbus_listener_open(&listener))
		errx(1, "cannot listen to events");
	return listener;
}

/* The devices that came up or went down since the last call, as in "+1 +2 -1 ". */
static const char *changes(struct urbus_listener *listener)
{
	const struct urbus_event *event;
	const char *seen = "";
	int error;

	sleep_us(1000);
	while (!(error = urbus_listener_read(listener, &event))) {
		enum urbus_genl_command type = urbus_event_type(event);

		if (type == URBUS_CMD_DEVICE_UP || type == URBUS_CMD_DEVICE_DOWN)
			seen = text("%s%c%u ", seen, type == URBUS_CMD_DEVICE_UP ? '+' : '-',
				    urbus_event_request(event)->address & 0xff);
	}
	if (error != -EAGAIN)
		errx(1, "reading events: %s", strerror(-error));
	return seen;
}

/* Poll the points of device 1, with their numbers as cookies. */
static int poll_points(const struct protocol *protocol, int fd, const unsigned int *periods_ms,
		       unsigned int count)
{
	struct urbus_poll entries[POINTS_PER_DEVICE];

	for (unsigned int i = 0; i < count; i++)
		entries[i] = poll_of(point_frame(protocol, 1, i), periods_ms[i], i);
	return try_polls(fd, entries, count, NULL);
}

static long long ignored_requests(void)
{
	return sysfs_number(sim_wire_path(0, "responder/unanswered"));
}

TEST_F_TIMEOUT(bus, a_dead_device_is_reported_backed_off_and_found_again, 120)
{
	static const long long pauses_s[] = { 1, 2, 4, 8, 16, 16 };
	static const unsigned int periods_ms[] = { 100, 100, 100 };
	struct urbus_listener *listener = listen_to_events();
	int monitor = bus_open(&self->bus, O_RDONLY);
	unsigned int reported = 0;
	long long last_ns = 0;

	for (int i = 0; i < 3; i++)
		point_set(variant->protocol, 1, i, 10 + i);
	ASSERT_EQ(0, poll_points(variant->protocol, self->fd, periods_ms, 3));
	for (int i = 0; i < 3; i++)
		EXPECT_EQ(10 + i, next_value(self->fd));
	EXPECT_STREQ("+1 ", changes(listener));

	sim_wire_set(0, "responder/clear", "1");
	for (int i = 0; i < 3; i++) {
		struct urbus_record record = next_record(self->fd);

		ASSERT_GT(3, record.cookie);
		EXPECT_STREQ(text("timeout %s:%.2s", point_address(variant->protocol, 1),
				  point_question(variant->protocol, 1, record.cookie)),
			     describe(&record));
		reported |= 1 << record.cookie;
		last_ns = (long long)record.timestamp_ns;
	}
	EXPECT_EQ(7, reported);
	EXPECT_EQ(3, bus_counter(&self->bus, "timeouts"));
	EXPECT_STREQ("-1 ", changes(listener));

	/* One probe at a time, for all three entries. */
	ASSERT_EQ(0, try_monitor(monitor));
	for (unsigned int i = 0; i < ARRAY_SIZE(pauses_s); i++) {
		long long probe_ns;

		ASSERT_TRUE(has_record(monitor, 20000));
		probe_ns = (long long)next_record(monitor).timestamp_ns;
		EXPECT_BETWEEN(0, probe_ns - last_ns - pauses_s[i] * NS_PER_S, 50 * NS_PER_MS);
		last_ns = probe_ns;
	}
	EXPECT_FALSE(has_record(self->fd, 100));
	EXPECT_STREQ("", changes(listener));

	/* The values are news again, although they are the old ones. */
	for (int i = 0; i < 3; i++)
		point_set(variant->protocol, 1, i, 10 + i);
	ASSERT_TRUE(has_record(self->fd, 17000));
	for (int i = 0; i < 3; i++) {
		struct urbus_record record = next_record(self->fd);

		EXPECT_EQ(10 + record.cookie, point_value(&record));
	}
	EXPECT_STREQ("+1 ", changes(listener));
}

TEST_F(bus, a_command_that_is_answered_ends_the_back_off)
{
	static const unsigned int periods_ms[] = { 100 };
	int commander = bus_open(&self->bus, O_RDWR);

	ASSERT_EQ(0, poll_points(variant->protocol, self->fd, periods_ms, 1));
	EXPECT_EQ(TIMED_OUT, next_value(self->fd));
	sleep_us(8 * US_PER_S);

	point_set(variant->protocol, 1, 0, 5);
	EXPECT_EQ(0, strncmp("ok", transfer(commander, point_frame(variant->protocol, 1, 0)), 2));
	ASSERT_TRUE(has_record(self->fd, 50));
	EXPECT_EQ(5, next_value(self->fd));
}

TEST_F(bus, probing_outlives_the_file_whose_entry_was_the_probe)
{
	static const unsigned int periods_ms[] = { 100 };

	/* Either file may hold the probe when it closes. */
	for (int closed = 0; closed < 2; closed++) {
		int fds[] = { bus_open(&self->bus, O_RDWR), bus_open(&self->bus, O_RDWR) };

		for (int i = 0; i < 2; i++)
			ASSERT_EQ(0, poll_points(variant->protocol, fds[i], periods_ms, 1));
		for (int i = 0; i < 2; i++)
			EXPECT_EQ(TIMED_OUT, next_value(fds[i]));
		close(fds[closed]);

		point_set(variant->protocol, 1, 0, 5);
		EXPECT_EQ(5, next_value(fds[!closed]));
		close(fds[!closed]);
		point_remove(variant->protocol, 1, 0);
	}
}

TEST_F(bus, dead_devices_leave_the_wire_to_the_live_one)
{
	struct urbus_poll entries[21];
	long long timeouts;

	sim_port_set(DEVICE_PORT, "rx_trigger", 64);
	for (int i = 0; i < 21; i++)
		entries[i] = poll_of(point_frame(variant->protocol, i + 1, 0), 0, i);
	point_set(variant->protocol, 21, 0, 1);
	ASSERT_EQ(0, try_polls(self->fd, entries, 21, NULL));
	for (int i = 0; i < 21; i++)
		EXPECT_EQ(i ? TIMED_OUT : 1, next_value(self->fd));

	/* All twenty probes fall due, and get a twenty-fifth of the time. */
	timeouts = bus_counter(&self->bus, "timeouts");
	sleep_us(3 * US_PER_S);
	EXPECT_BETWEEN(3, bus_counter(&self->bus, "timeouts") - timeouts,
		       3 * US_PER_S / 25 / POLL_TIMEOUT_US);
}

#define CROWD		60

/* Poll devices 1 to CROWD without a pause, with their numbers as cookies. All of them answer. */
static void poll_crowd(const struct protocol *protocol, int fd, unsigned int timeout_us)
{
	struct urbus_poll entries[CROWD];

	sim_port_set(DEVICE_PORT, "rx_trigger", 64);
	for (int i = 0; i < CROWD; i++) {
		entries[i] = poll_of(point_frame(protocol, i + 1, 0), 0, i + 1);
		entries[i].request.timeout_us = timeout_us;
		point_set(protocol, i + 1, 0, 1);
	}
	if (try_polls(fd, entries, CROWD, NULL))
		abort();
	for (int i = 0; i < CROWD; i++)
		next_record(fd);
}

static void cut_off(const struct protocol *protocol, int count)
{
	for (int device = 1; device <= count; device++)
		point_remove(protocol, device, 0);
}

/* Whether the next @count records all have @value. */
static bool all_become(int fd, int count, int value)
{
	while (count--)
		if (next_value(fd) != value)
			return false;
	return true;
}

TEST_F(bus, the_first_of_many_dead_devices_is_reported_before_the_rest_are_tried)
{
	poll_crowd(variant->protocol, self->fd, POLL_TIMEOUT_US);
	cut_off(variant->protocol, 50);
	EXPECT_EQ(TIMED_OUT, next_value(self->fd));
	EXPECT_BETWEEN(3, bus_counter(&self->bus, "timeouts"), 6);
}

/* 50 devices of three tries at 200 ms would keep the last ten waiting for 30 s. */
TEST_F_TIMEOUT(bus, retries_keep_no_live_entry_waiting_for_long, 120)
{
	long long start;

	poll_crowd(variant->protocol, self->fd, 200 * US_PER_MS);
	start = now_ns();
	cut_off(variant->protocol, 50);
	point_set(variant->protocol, CROWD, 0, 2);
	while (has_record(self->fd, 30000) && next_value(self->fd) != 2)
		;
	EXPECT_BETWEEN(16 * NS_PER_S, now_ns() - start, 23 * NS_PER_S);
}

/* A round of the 50 probes takes 28 s. */
TEST_F(bus, a_device_with_a_list_of_its_own_is_not_probed_behind_a_crowd)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_poll entry = poll_of(point_frame(protocol, 200, 0), 10000, 0);
	int fd = bus_open(&self->bus, O_RDWR);

	poll_crowd(protocol, self->fd, POLL_TIMEOUT_US);
	cut_off(protocol, 50);
	ASSERT_TRUE(all_become(self->fd, 50, TIMED_OUT));
	ASSERT_EQ(0, try_polls(fd, &entry, 1, NULL));
	EXPECT_EQ(TIMED_OUT, next_value(fd));
	sleep_us(1500 * US_PER_MS);

	point_set(protocol, 200, 0, 5);
	ASSERT_TRUE(has_record(fd, 2000));
	EXPECT_EQ(5, next_value(fd));
}

/* In turn, the probes of the 15 that stay dead would take over 8 s. */
TEST_F(bus, devices_that_return_together_do_not_wait_for_those_that_stay_dead)
{
	const struct protocol *protocol = variant->protocol;
	long long start;

	poll_crowd(protocol, self->fd, POLL_TIMEOUT_US);
	cut_off(protocol, 50);
	ASSERT_TRUE(all_become(self->fd, 50, TIMED_OUT));

	start = now_ns();
	for (int device = 16; device <= 50; device++)
		point_set(protocol, device, 0, 2);
	EXPECT_TRUE(all_become(self->fd, 35, 2));
	EXPECT_GT(5 * NS_PER_S, now_ns() - start);
}

TEST_F(bus, one_lost_reply_is_no_news)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_poll entry = poll_of(protocol->frame, 1000, 0);

	/* Discard the end of a reply to the case before. */
	sleep_us(SETTLE_US);
	device_check(self->device);

	device_answer(self->device, protocol->request, DELAY_US, protocol->reply);
	device_expect(self->device, protocol->request);
	device_answer(self->device, protocol->request, DELAY_US, protocol->reply);
	ASSERT_EQ(0, try_polls(self->fd, &entry, 1, NULL));
	EXPECT_STREQ(protocol->result, next_result(self->fd));
	EXPECT_FALSE(has_record(self->fd, 1500));
	EXPECT_STREQ("", device_check(self->device));
}

/* The entry that works is due too seldom to speak up for its device by itself. */
TEST_F_TIMEOUT(bus, entries_that_a_live_device_ignores_fail_alone, 300)
{
	static const unsigned int periods_ms[] = { 3600000, 100, 100 };
	struct urbus_listener *listener = listen_to_events();

	point_set(variant->protocol, 1, 0, 10);
	ASSERT_EQ(0, poll_points(variant->protocol, self->fd, periods_ms, 3));
	EXPECT_EQ(10, next_value(self->fd));
	for (int i = 0; i < 2; i++) {
		struct urbus_record record = next_record(self->fd);

		EXPECT_NE(0, record.cookie);
		EXPECT_EQ(TIMED_OUT, point_value(&record));
	}

	EXPECT_FALSE(has_record(self->fd, 150000));
	EXPECT_STREQ("+1 ", changes(listener));
	EXPECT_BETWEEN(20, ignored_requests(), 32);

	point_set(variant->protocol, 1, 2, 12);
	ASSERT_TRUE(has_record(self->fd, 17000));
	EXPECT_EQ(12, next_value(self->fd));
}

TEST_F(bus, an_ignored_entry_does_not_hide_that_its_device_died)
{
	static const unsigned int periods_ms[] = { 100, 100 };
	struct urbus_listener *listener = listen_to_events();

	point_set(variant->protocol, 1, 0, 10);
	ASSERT_EQ(0, poll_points(variant->protocol, self->fd, periods_ms, 2));
	EXPECT_EQ(10, next_value(self->fd));
	EXPECT_EQ(TIMED_OUT, next_value(self->fd));
	EXPECT_STREQ("+1 ", changes(listener));

	point_remove(variant->protocol, 1, 0);
	ASSERT_TRUE(has_record(self->fd, 500));
	EXPECT_EQ(TIMED_OUT, next_value(self->fd));
	EXPECT_STREQ("-1 ", changes(listener));

	point_set(variant->protocol, 1, 0, 10);
	EXPECT_EQ(10, next_value(self->fd));
	EXPECT_FALSE(has_record(self->fd, 2000));
	EXPECT_STREQ("+1 ", changes(listener));
}

TEST_F_TIMEOUT(bus, listen_only_pauses_polls_and_blames_no_device, 120)
{
	static const unsigned int periods_ms[] = { 100 };
	struct urbus_listener *listener = listen_to_events();
	long long sent;

	point_set(variant->protocol, 1, 0, 10);
	ASSERT_EQ(0, poll_points(variant->protocol, self->fd, periods_ms, 1));
	EXPECT_EQ(10, next_value(self->fd));

	bus_set(&self->bus, "listen_only", "1");
	sent = frames_sent();
	EXPECT_EQ(-URBUS_STATUS_LISTEN_ONLY, next_value(self->fd));
	EXPECT_FALSE(has_record(self->fd, 20000));
	EXPECT_EQ(sent, frames_sent());

	bus_set(&self->bus, "listen_only", "0");
	ASSERT_TRUE(has_record(self->fd, 1100));
	EXPECT_EQ(10, next_value(self->fd));
	EXPECT_STREQ("+1 ", changes(listener));
}

TEST_HARNESS_MAIN
