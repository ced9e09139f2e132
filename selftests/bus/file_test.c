// SPDX-License-Identifier: GPL-2.0-only
/* The node: bad calls, full queues, and several programs at once. */

#include <signal.h>
#include <sys/mman.h>

#include "fixture.h"

WITH_PROTOCOL(modbus);
WITH_PROTOCOL(cpxb);

/* Nothing was sent or queued, and the file still works. */
static void expect_unharmed(struct __test_metadata *_metadata, int fd,
			    const struct protocol *protocol)
{
	EXPECT_EQ(0, poll_one(fd, POLLIN, 100));
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "frames"));
	respond(protocol);
	EXPECT_STREQ(protocol->result, transfer(fd, protocol->frame));
}

static void *unusable_memory(void)
{
	return mmap(NULL, sizeof(struct urbus_record), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1,
		    0);
}

static void submit_many(int fd, const char *frame, unsigned int count)
{
	struct urbus_request request = request_of(frame);

	for (request.cookie = 0; request.cookie < count; request.cookie++)
		submit(fd, &request);
}

TEST_F(bus, a_write_is_exactly_one_request)
{
	struct urbus_request two[] = {
		request_of(variant->protocol->frame),
		request_of(variant->protocol->frame),
	};

	EXPECT_EQ(EINVAL, error_of(write(self->fd, two, 0)));
	EXPECT_EQ(EINVAL, error_of(write(self->fd, two, 1)));
	EXPECT_EQ(EINVAL, error_of(write(self->fd, two, sizeof(two[0]) - 1)));
	EXPECT_EQ(EMSGSIZE, error_of(write(self->fd, two, sizeof(two[0]) + 1)));
	EXPECT_EQ(EMSGSIZE, error_of(write(self->fd, two, sizeof(two))));
	EXPECT_EQ(EFAULT, error_of(write(self->fd, unusable_memory(), sizeof(two[0]))));
	expect_unharmed(_metadata, self->fd, variant->protocol);
}

#define EXPECT_REFUSED(error, field, value)					\
	do {									\
		struct urbus_request bad = request_of(variant->protocol->frame);\
										\
		bad.field = (value);						\
		EXPECT_EQ(error, try_submit(self->fd, &bad));			\
	} while (0)

TEST_F(bus, malformed_requests_are_refused)
{
	for (int i = 0; i < 4; i++)
		EXPECT_REFUSED(EINVAL, reserved[i], 1);
	for (int bit = 2; bit < 32; bit++)
		EXPECT_REFUSED(EINVAL, flags, 1U << bit);
	for (int bit = 1; bit < 8; bit++)
		EXPECT_REFUSED(EINVAL, frame.flags, bad.frame.flags | 1U << bit);
	EXPECT_REFUSED(EINVAL, frame.reserved, 1);
	EXPECT_REFUSED(EINVAL, timeout_us, URBUS_MAX_TIMEOUT_US + 1);
	EXPECT_REFUSED(EINVAL, gap_us, URBUS_MAX_GAP_US + 1);
	EXPECT_REFUSED(EINVAL, retries, URBUS_MAX_RETRIES + 1);
	EXPECT_REFUSED(EINVAL, frame.length, bad.frame.length + 1);
	EXPECT_REFUSED(EINVAL, frame.function, 0xf3);
	EXPECT_REFUSED(EMSGSIZE, frame.length, URBUS_MAX_DATA);
	EXPECT_REFUSED(EMSGSIZE, frame.length, URBUS_MAX_DATA + 1);
	EXPECT_REFUSED(EMSGSIZE, frame.length, 0xffff);
	/* Too wide an address, for CPXB; a width that does not exist, for Modbus. */
	EXPECT_REFUSED(EINVAL, frame.flags, bad.frame.flags ^ URBUS_FRAME_WIDE);
	expect_unharmed(_metadata, self->fd, variant->protocol);
}

TEST_F(bus, other_bad_calls_are_refused)
{
	struct urbus_request request = request_of(variant->protocol->frame);

	EXPECT_EQ(EBADF, try_submit(bus_open(&self->bus, O_RDONLY), &request));
	EXPECT_EQ(ENOTTY, error_of(ioctl(self->fd, _IO(URBUS_IOC_MAGIC, 0x7f))));
	EXPECT_EQ(EFAULT, error_of(ioctl(self->fd, URBUS_IOC_GET_INFO, unusable_memory())));
	EXPECT_EQ(ESPIPE, error_of(lseek(self->fd, 0, SEEK_SET)));
	expect_unharmed(_metadata, self->fd, variant->protocol);
}

TEST_F(bus, a_read_gives_whole_records_and_loses_none)
{
	int fd = bus_open(&self->bus, O_RDWR | O_NONBLOCK);
	struct urbus_record records[4];
	size_t one = sizeof(records[0]);

	EXPECT_EQ(EAGAIN, error_of(read(fd, records, one)));
	respond(variant->protocol);
	submit_many(fd, variant->protocol->frame, 3);
	sleep_us(SETTLE_US);

	EXPECT_EQ(EINVAL, error_of(read(fd, records, one - 1)));
	EXPECT_EQ(EFAULT, error_of(read(fd, unusable_memory(), one)));
	ASSERT_EQ(2 * one, read(fd, records, 3 * one - 1));
	ASSERT_EQ(one, read(fd, records + 2, 2 * one));
	for (int i = 0; i < 3; i++) {
		EXPECT_STREQ(variant->protocol->result, describe(&records[i]));
		EXPECT_EQ(i, records[i].cookie);
		EXPECT_EQ(i + 1, records[i].sequence);
	}
	EXPECT_EQ(0, poll_one(fd, POLLIN, 0));
}

static bool all_zero(const void *bytes, size_t size)
{
	return strspn(to_hex(bytes, size), "0") == 2 * size;
}

TEST_F(bus, a_record_describes_its_exchange)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(protocol->frame);
	size_t check_length = protocol == &modbus ? 2 : 1;
	struct urbus_record record;
	long long reply_end, latency;

	respond(protocol);
	request.cookie = 0xfedcba9876543210;
	/* What lies past a request's data must not come back. */
	memset(request.frame.data + request.frame.length, 0xee,
	       URBUS_MAX_DATA - request.frame.length);
	record = exchange(self->fd, &request);
	reply_end = sysfs_number(sim_wire_path(0, "responder_statistics/last_ns"));
	latency = reply_end - sim_statistic(BUS_PORT, "last_ns");

	EXPECT_STREQ(protocol->result, describe(&record));
	EXPECT_EQ(request.cookie, record.cookie);
	EXPECT_EQ(URBUS_RECORD_RESULT, record.type);
	EXPECT_EQ(URBUS_RECORD_F_REPLY, record.flags);
	EXPECT_EQ(1, record.attempts);
	EXPECT_EQ(0, record.lost);
	EXPECT_BETWEEN(0, record.timestamp_ns - reply_end, LATE_NS);
	EXPECT_BETWEEN(-LATE_NS, record.latency_us * NS_PER_US - latency, LATE_NS);
	ASSERT_EQ(check_length, record.check_length);
	EXPECT_STREQ(protocol->reply + strlen(protocol->reply) - 2 * check_length,
		     to_hex(record.check, check_length));

	EXPECT_EQ(0, record.padding | record.frame.reserved);
	EXPECT_TRUE(all_zero(record.reserved, sizeof(record.reserved)));
	EXPECT_TRUE(all_zero(record.frame.data + record.frame.length,
			     URBUS_MAX_DATA - record.frame.length));
}

TEST_F(bus, a_full_queue_has_room_again_after_a_read)
{
	struct urbus_request request = request_of(variant->protocol->frame);
	int fd = bus_open(&self->bus, O_RDWR | O_NONBLOCK);

	respond(variant->protocol);
	submit_many(fd, variant->protocol->frame, 64);
	EXPECT_EQ(EAGAIN, try_submit(fd, &request));

	/* Unread results count too, but only against their own file. */
	sleep_us(2000000);
	EXPECT_EQ(64, bus_counter(&self->bus, "replies"));
	EXPECT_EQ(EAGAIN, try_submit(fd, &request));
	EXPECT_EQ(POLLIN, poll_one(fd, POLLIN | POLLOUT, 0));
	EXPECT_STREQ(variant->protocol->result, transfer(self->fd, variant->protocol->frame));

	EXPECT_EQ(0, next_record(fd).cookie);
	EXPECT_EQ(POLLOUT, poll_one(fd, POLLOUT, 0));
	request.cookie = 64;
	EXPECT_EQ(0, try_submit(fd, &request));
	for (int i = 1; i <= 64; i++)
		EXPECT_EQ(i, next_record(fd).cookie);
}

static void *read_after_a_second(void *fd)
{
	sleep_us(1000000);
	next_record(*(int *)fd);
	return NULL;
}

static void ignore(__attribute__((unused)) int number)
{
}

TEST_F(bus, a_full_queue_blocks_until_a_read_or_a_signal)
{
	struct urbus_request request = request_of(variant->protocol->frame);
	struct sigaction interrupt = { .sa_handler = ignore };
	struct urbus_record record;
	pthread_t reader;
	long long start;

	/* The kernel offers a signal to the main thread first. */
	sigaction(SIGALRM, &interrupt, NULL);
	ualarm(50000, 0);
	EXPECT_EQ(EINTR, error_of(read(self->fd, &record, sizeof(record))));

	respond(variant->protocol);
	submit_many(self->fd, variant->protocol->frame, 64);
	ualarm(50000, 0);
	EXPECT_EQ(EINTR, try_submit(self->fd, &request));

	start = now_ns();
	pthread_create(&reader, NULL, read_after_a_second, &self->fd);
	EXPECT_EQ(0, try_submit(self->fd, &request));
	EXPECT_BETWEEN(NS_PER_S, now_ns() - start, NS_PER_S + 50 * NS_PER_MS);
	pthread_join(reader, NULL);

	sleep_us(1000000);
	EXPECT_EQ(65, sim_statistic(BUS_PORT, "frames"));
}

TEST_F(bus, takes_256_files)
{
	int last = -1;

	for (int files = 1; files < 256; files++)
		last = bus_open(&self->bus, O_RDWR);
	EXPECT_EQ(EMFILE, error_of(open(self->bus.node, O_RDWR)));
	close(last);
	expect_unharmed(_metadata, bus_open(&self->bus, O_RDWR), variant->protocol);
}

TEST_F(bus, closing_cancels_what_is_unsent_and_lets_the_exchange_finish)
{
	const struct protocol *protocol = variant->protocol;
	int fd = bus_open(&self->bus, O_RDWR);

	respond(protocol);
	submit_many(fd, protocol->frame, 10);
	sleep_us(1000);
	close(fd);

	EXPECT_STREQ(protocol->result, transfer(self->fd, protocol->frame));
	EXPECT_EQ(0, poll_one(self->fd, POLLIN, 500));
	EXPECT_EQ(2, sim_statistic(BUS_PORT, "frames"));
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "collisions"));
}

TEST_F(bus, files_take_turns)
{
	enum { FILES = 3, EACH = 20 };
	unsigned long long times[EACH][FILES];
	int fds[FILES];

	respond(variant->protocol);
	for (int file = 0; file < FILES; file++) {
		fds[file] = bus_open(&self->bus, O_RDWR);
		submit_many(fds[file], variant->protocol->frame, EACH);
	}
	for (int turn = 0; turn < EACH; turn++) {
		for (int file = 0; file < FILES; file++)
			times[turn][file] = next_record(fds[file]).timestamp_ns;
	}

	/* The first file may be one ahead, having started alone. */
	for (int turn = 0; turn + 2 < EACH; turn++) {
		for (int pair = 0; pair < FILES * FILES; pair++)
			EXPECT_LT(times[turn][pair / FILES], times[turn + 2][pair % FILES]);
	}
}

TEST_F(bus, a_long_queue_does_not_hold_up_a_newcomer)
{
	int busy = bus_open(&self->bus, O_RDWR);
	long long before;

	respond(variant->protocol);
	submit_many(busy, variant->protocol->frame, 64);
	sleep_us(SETTLE_US);
	before = bus_counter(&self->bus, "replies");
	EXPECT_STREQ(variant->protocol->result, transfer(self->fd, variant->protocol->frame));
	EXPECT_BETWEEN(1, bus_counter(&self->bus, "replies") - before, 3);
}

/* All programs ask one device, each for another value. Returns how many were wrong. */
static int run_program(const struct test_bus *bus, bool is_modbus, int number)
{
	int fd = bus_open(bus, O_RDWR), wrong = 0;

	for (int i = 0; i < 25; i++) {
		const char *frame = text(is_modbus ? "01:03 00%02x 0001" : "0107:11 %02x", number);
		const char *right = text(is_modbus ? "ok 01:030200%02x" : "ok 0107:11%02x",
					 0x80 + number);

		wrong += strcmp(right, transfer(fd, frame)) != 0;
	}
	return wrong;
}

TEST_F(bus, each_program_gets_its_own_replies)
{
	bool is_modbus = variant->protocol == &modbus;
	pid_t programs[8];

	for (int i = 0; i < 8; i++) {
		if (is_modbus)
			sim_respond(0, with_crc(text("01 03 00%02x 0001", i)),
				    with_crc(text("01 03 02 00%02x", 0x80 + i)), DELAY_US);
		else
			sim_respond(0, with_sum(text("0107 11 %02x", i)),
				    with_inverted_sum(text("0107 %02x", 0x80 + i)), DELAY_US);

		programs[i] = fork();
		ASSERT_LE(0, programs[i]);
		if (!programs[i])
			_exit(run_program(&self->bus, is_modbus, i));
	}

	for (int i = 0; i < 8; i++)
		EXPECT_EQ(0, reap(programs[i]));
	EXPECT_EQ(200, sim_statistic(BUS_PORT, "frames"));
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "collisions"));
}

TEST_HARNESS_MAIN
