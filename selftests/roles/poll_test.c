// SPDX-License-Identifier: GPL-2.0-only
/* Poll lists whose devices answer. */
#include <sys/resource.h>

#include "fixture.h"

WITH_PROTOCOL(modbus);
WITH_PROTOCOL(cpxb);

#define ONE_HOUR_MS	3600000
/* The longest exchange of a point, with the silence before the next. */
#define EXCHANGE_NS	(wire_ns(8 + 7 + 4, 10, 19200) + DELAY_US * NS_PER_US)

static struct urbus_poll entries[URBUS_MAX_POLLS + 1];

static void fill(const struct protocol *protocol, unsigned int count, unsigned int period_ms)
{
	for (unsigned int i = 0; i < count; i++)
		entries[i] = poll_of(point_frame(protocol, i + 1, 0), period_ms, i);
}

/* Poll one device, and take the news of its first value. */
static bool start_one(const struct protocol *protocol, int fd, unsigned int period_ms)
{
	fill(protocol, 1, period_ms);
	point_set(protocol, 1, 0, 1);
	return !try_polls(fd, entries, 1, NULL) && next_value(fd) == 1;
}

TEST_F(bus, a_record_has_the_answer_and_the_cookie)
{
	struct urbus_poll entry = poll_of(variant->protocol->frame, 100, 0x1122334455667788);
	struct urbus_record record;

	respond(variant->protocol);
	ASSERT_EQ(0, try_polls(self->fd, &entry, 1, NULL));
	record = next_record(self->fd);
	EXPECT_STREQ(variant->protocol->result, describe(&record));
	EXPECT_EQ(URBUS_RECORD_POLL, record.type);
	EXPECT_EQ(0x1122334455667788, record.cookie);
	EXPECT_EQ(1, record.sequence);
	EXPECT_EQ(0, record.lost);
}

TEST_F_TIMEOUT(bus, more_than_1024_entries_each_get_their_own_value, 120)
{
	const unsigned int count = 1100;

	/* Fewer interrupts, for the emulator's sake. */
	sim_port_set(BUS_PORT, "rx_trigger", 16);
	sim_port_set(DEVICE_PORT, "rx_trigger", 64);
	fill(variant->protocol, count, ONE_HOUR_MS);
	for (unsigned int i = 0; i < count; i++)
		point_set(variant->protocol, i + 1, 0, i % 251);
	ASSERT_EQ(0, try_polls(self->fd, entries, count, NULL));

	/* Left unread for longer than a monitor's backlog would last. */
	sleep_us(10 * US_PER_S);
	for (unsigned int i = 0; i < count; i++) {
		struct urbus_record record = next_record(self->fd);

		ASSERT_EQ(i, record.cookie);
		ASSERT_EQ(i % 251, point_value(&record));
		ASSERT_EQ(0, record.lost);
	}
	EXPECT_FALSE(has_record(self->fd, 1000));
	EXPECT_EQ(count, frames_sent());
}

TEST_F(bus, the_limit_is_for_the_whole_bus)
{
	int other = bus_open(&self->bus, O_RDWR);
	unsigned int index;

	fill(variant->protocol, URBUS_MAX_POLLS + 1, ONE_HOUR_MS);
	EXPECT_EQ(ENOSPC, try_polls(self->fd, entries, URBUS_MAX_POLLS + 1, &index));
	EXPECT_EQ(URBUS_MAX_POLLS + 1, index);
	EXPECT_EQ(0, frames_sent());

	EXPECT_EQ(0, try_polls(other, entries, 2, NULL));
	EXPECT_EQ(0, try_polls(self->fd, entries, URBUS_MAX_POLLS - 2, NULL));
	EXPECT_EQ(ENOSPC, try_polls(other, entries, 3, &index));
	EXPECT_EQ(3, index);
	/* The list that is replaced does not count. */
	EXPECT_EQ(0, try_polls(other, entries, 2, NULL));
	close(other);
	EXPECT_EQ(0, try_polls(self->fd, entries, URBUS_MAX_POLLS, NULL));
}

TEST_F(bus, each_entry_keeps_its_period_without_drift)
{
	static const long long periods_ms[] = { 70, 200, 1000 };
	int monitor = bus_open(&self->bus, O_RDONLY);
	long long sent[3] = {}, start_ns;

	fill(variant->protocol, 3, 0);
	for (int i = 0; i < 3; i++) {
		entries[i].period_ms = periods_ms[i];
		point_set(variant->protocol, i + 1, 0, 1);
	}
	ASSERT_EQ(0, try_monitor(monitor));
	start_ns = now_ns();
	ASSERT_EQ(0, try_polls(self->fd, entries, 3, NULL));

	while (sent[2] < 4) {
		struct urbus_record record = next_record(monitor);
		int i = (record.frame.address & 0xff) - 1;
		long long due_ns = start_ns + sent[i] * periods_ms[i] * NS_PER_MS;

		if (!(record.flags & URBUS_RECORD_F_TX))
			continue;
		/* The first also waits for the silence of a port that was just attached. */
		EXPECT_BETWEEN(0, record.timestamp_ns - due_ns,
			       2 * EXCHANGE_NS + (sent[i] ? 0 : 25 * NS_PER_MS));
		sent[i]++;
	}
	EXPECT_BETWEEN(43, sent[0], 44);
	EXPECT_BETWEEN(15, sent[1], 16);
}

static long long wakeups(void)
{
	struct rusage usage;

	getrusage(RUSAGE_THREAD, &usage);
	return usage.ru_nvcsw;
}

TEST_F(bus, only_a_change_wakes_the_reader)
{
	long long before;

	ASSERT_TRUE(start_one(variant->protocol, self->fd, 0));
	before = wakeups();
	EXPECT_FALSE(has_record(self->fd, 1000));
	/* The one is the timeout's. */
	EXPECT_EQ(1, wakeups() - before);
	EXPECT_LE(NS_PER_S / EXCHANGE_NS, frames_sent());

	point_set(variant->protocol, 1, 0, 2);
	EXPECT_EQ(2, next_value(self->fd));
	EXPECT_FALSE(has_record(self->fd, 200));
}

TEST_F(bus, a_slow_reader_gets_the_latest_value_and_the_count_of_others)
{
	struct urbus_record record;

	ASSERT_TRUE(start_one(variant->protocol, self->fd, 20));
	for (int value = 5; value >= 1; value--) {
		point_set(variant->protocol, 1, 0, value);
		sleep_us(SETTLE_US);
	}

	record = next_record(self->fd);
	EXPECT_EQ(1, point_value(&record));
	EXPECT_EQ(4, record.lost);
	EXPECT_EQ(6, record.sequence);
	EXPECT_EQ(4, bus_counter(&self->bus, "lost_records"));
	EXPECT_FALSE(has_record(self->fd, 100));

	point_set(variant->protocol, 1, 0, 9);
	record = next_record(self->fd);
	EXPECT_EQ(0, record.lost);
	EXPECT_EQ(7, record.sequence);
}

TEST_F(bus, a_new_list_replaces_the_old_and_its_unread_news)
{
	struct urbus_poll entry = poll_of(point_frame(variant->protocol, 2, 0), 20, 77);
	struct urbus_record record;
	long long sent;

	ASSERT_TRUE(start_one(variant->protocol, self->fd, 20));
	point_set(variant->protocol, 1, 0, 2);
	point_set(variant->protocol, 2, 0, 3);
	ASSERT_TRUE(has_record(self->fd, 100));

	ASSERT_EQ(0, try_polls(self->fd, &entry, 1, NULL));
	point_set(variant->protocol, 1, 0, 4);
	record = next_record(self->fd);
	EXPECT_EQ(77, record.cookie);
	EXPECT_EQ(3, point_value(&record));
	EXPECT_FALSE(has_record(self->fd, 200));

	ASSERT_EQ(0, try_polls(self->fd, NULL, 0, NULL));
	sent = frames_sent();
	EXPECT_FALSE(has_record(self->fd, 500));
	EXPECT_EQ(sent, frames_sent());
}

TEST_F(bus, a_bad_entry_is_named_and_the_old_list_goes_on)
{
	const struct protocol *protocol = variant->protocol;
	const char *good = protocol->frame;
	struct urbus_poll bad[] = {
		poll_of(is_modbus(protocol) ? "01:06 0001 0005" : "05:21", 10, 0),
		poll_of(is_modbus(protocol) ? "01:41 01" : "1c27:01", 10, 0),
		poll_of(is_modbus(protocol) ? "00:03 0000 0001" : "0000:10", 10, 0),
		poll_of(is_modbus(protocol) ? "01:03 00" : "1c27:10 00", 10, 0),
		poll_of(good, URBUS_MAX_PERIOD_MS + 1, 0),
		poll_of(good, 10, 0),
		poll_of(good, 10, 0),
		poll_of(protocol->broadcast, 10, 0),
	};
	unsigned int index;

	bad[5].request.retries = 1;
	bad[6].reserved[2] = 1;
	bad[7].request.flags = URBUS_REQUEST_REPEATABLE;
	ASSERT_TRUE(start_one(protocol, self->fd, 20));

	for (unsigned int i = 0; i < ARRAY_SIZE(bad); i++) {
		fill(protocol, ARRAY_SIZE(bad), 10);
		entries[i] = bad[i];
		EXPECT_EQ(EINVAL, try_polls(self->fd, entries, ARRAY_SIZE(bad), &index));
		EXPECT_EQ(i, index);
	}
	EXPECT_EQ(EFAULT, try_polls(self->fd, NULL, 1, &index));

	point_set(protocol, 1, 0, 2);
	EXPECT_EQ(2, next_value(self->fd));
	EXPECT_EQ(0, sysfs_number(sim_wire_path(0, "responder/unanswered")));

	/* The caller may vouch for a Modbus write, but not for a counter that clears when read. */
	bad[0].request.flags = URBUS_REQUEST_REPEATABLE;
	EXPECT_EQ(is_modbus(protocol) ? 0 : EINVAL, try_polls(self->fd, bad, 1, NULL));
}

/* By the kernel's own times, since a slow reader wakes only after the next poll has begun. */
static int frames_begun(int monitor, uint64_t from_ns, uint64_t to_ns)
{
	int count = 0;

	while (has_record(monitor, 0)) {
		struct urbus_record record = next_record(monitor);

		count += record.flags & URBUS_RECORD_F_TX && record.timestamp_ns >= from_ns &&
			 record.timestamp_ns <= to_ns;
	}
	return count;
}

TEST_F(bus, a_command_waits_for_at_most_the_exchange_in_progress)
{
	int commander = bus_open(&self->bus, O_RDWR), monitor = bus_open(&self->bus, O_RDONLY);
	int waited = 0;

	fill(variant->protocol, 20, 0);
	for (int i = 0; i < 20; i++)
		point_set(variant->protocol, i + 1, 0, 1);
	respond(variant->protocol);
	ASSERT_EQ(0, try_monitor(monitor));
	ASSERT_EQ(0, try_polls(self->fd, entries, 20, NULL));
	sleep_us(SETTLE_US);

	/* At every phase of the poll in progress. */
	for (long long phase_us = 0; phase_us < 15000; phase_us += 500) {
		struct urbus_request request = request_of(variant->protocol->frame);
		struct urbus_record result;
		long long submitted_ns;
		int begun;

		sleep_us(20000 + phase_us);
		submit(commander, &request);
		submitted_ns = now_ns();
		result = next_record(commander);
		ASSERT_STREQ(variant->protocol->result, describe(&result));
		begun = frames_begun(monitor, submitted_ns, result.timestamp_ns);
		EXPECT_GE(1, begun);
		waited += begun;
	}
	EXPECT_LT(15, waited);
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "collisions"));
}

TEST_F(bus, the_reply_to_a_closed_file_answers_nobody_else)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_poll entry = poll_of(point_frame(protocol, 1, 0), 0, 0);
	struct urbus_request request = request_of(point_frame(protocol, 1, 1));
	int poller = bus_open(&self->bus, O_RDWR);
	struct urbus_record record;

	sleep_us(SETTLE_US);
	sim_respond(0, point_request(protocol, 1, 0), point_reply(protocol, 1, 10), 15000);
	point_set(protocol, 1, 1, 11);
	ASSERT_EQ(0, try_polls(poller, &entry, 1, NULL));
	sleep_us(6000);
	ASSERT_EQ(1, frames_sent());
	close(poller);

	record = exchange(self->fd, &request);
	EXPECT_EQ(11, point_value(&record));
	sleep_us(SETTLE_US);
	EXPECT_EQ(2, frames_sent());
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "collisions"));
}

TEST_F(bus, a_detach_leaves_the_news_to_be_read)
{
	struct urbus_record record;

	ASSERT_TRUE(start_one(variant->protocol, self->fd, 0));
	point_set(variant->protocol, 1, 0, 2);
	sleep_us(SETTLE_US);
	bus_detach(&self->bus);
	EXPECT_EQ(2, next_value(self->fd));
	EXPECT_EQ(ENODEV, error_of(read(self->fd, &record, sizeof(record))));
	EXPECT_EQ(ENODEV, try_polls(self->fd, entries, 1, NULL));
}

TEST_HARNESS_MAIN
