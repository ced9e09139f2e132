// SPDX-License-Identifier: GPL-2.0-only
/* The bus handle, in each role. */
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/resource.h>
#include <sys/time.h>

#include "library.h"

/* The bytes of the next record, as they were on the wire. */
static const char *next_wire(struct urbus_bus *bus, struct urbus_record *record)
{
	unsigned char wire[URBUS_WIRE_SIZE];
	int length;

	if (!poll_one(urbus_bus_fd(bus), POLLIN, PATIENCE_MS) ||
	    urbus_bus_read(bus, record, 1) != 1)
		return "no record";
	length = urbus_record_wire(record, urbus_bus_protocol(bus), wire, sizeof(wire));
	return length < 0 ? urbus_status_name(record->status) : to_hex(wire, length);
}

TEST_F(buses, open_and_info)
{
	struct urbus_bus *other = self->cpxb;
	struct urbus_info info;

	EXPECT_STREQ("cpxb0", urbus_bus_name(self->cpxb));
	EXPECT_EQ(URBUS_PROTOCOL_MODBUS, urbus_bus_protocol(self->modbus));
	EXPECT_EQ(FD_CLOEXEC, fcntl(urbus_bus_fd(self->modbus), F_GETFD));
	EXPECT_EQ(0, fcntl(urbus_bus_fd(self->modbus), F_GETFL) & O_NONBLOCK);

	port_configure(self->cpxb_port.tty, 4800, "8N1");
	ASSERT_EQ(0, urbus_bus_get_info(self->cpxb, &info));
	EXPECT_STREQ("ttyRS1a", info.tty);
	EXPECT_EQ(4800, info.baud);

	EXPECT_EQ(-ENOENT, urbus_bus_open("modbus9", 0, &other));
	EXPECT_TRUE(!other);
	EXPECT_EQ(-ENOTTY, urbus_bus_open("ttyRS0a", 0, &other));
	EXPECT_EQ(-EINVAL, urbus_bus_open("modbus0", 0x80, &other));
}

TEST_F(buses, exchange_waits_on_any_handle)
{
	EXPECT_EQ(URBUS_STATUS_OK, status_of(self->modbus, READ_TWO, 0));
	EXPECT_EQ(URBUS_STATUS_OK, status_of(self->cpxb, BAY_STATE, 0));
	EXPECT_EQ(-EINVAL, status_of(self->cpxb, "05:fe", 0));
	EXPECT_EQ(-EMSGSIZE, status_of(self->modbus, text("01:41%s", counting_hex(0, 253)), 0));
	EXPECT_EQ(URBUS_STATUS_OK, status_of(self->cpxb, BAY_STATE, 0));
}

static atomic_int alarms;

static void count_alarm(int signal)
{
	alarms += signal == SIGALRM;
}

TEST_F(buses, exchange_outlasts_signals)
{
	struct itimerval often = { { .tv_usec = 10000 }, { .tv_usec = 10000 } }, never = {};
	struct sigaction action = { .sa_handler = count_alarm };

	sigaction(SIGALRM, &action, NULL);
	setitimer(ITIMER_REAL, &often, NULL);
	EXPECT_EQ(URBUS_STATUS_TIMEOUT, status_of(self->modbus, ABSENT, 100000));
	EXPECT_EQ(URBUS_STATUS_TIMEOUT, status_of(self->cpxb, "1c30:10", 100000));
	setitimer(ITIMER_REAL, &never, NULL);
	EXPECT_LT(10, atomic_load(&alarms));
	EXPECT_EQ(1, sim_statistic("ttyRS0a", "frames"));
}

TEST_F(buses, exchange_takes_no_other_result)
{
	struct urbus_request request = request_of(READ_TWO);
	struct urbus_record record;

	ASSERT_EQ(0, urbus_bus_submit(self->modbus, &request));
	EXPECT_EQ(-EBUSY, status_of(self->modbus, ABSENT, 0));
	EXPECT_STREQ("010304000000013bf3", next_wire(self->modbus, &record));
	EXPECT_EQ(URBUS_STATUS_OK, status_of(self->modbus, READ_TWO, 0));
}

TEST_F(buses, event_loop_keeps_the_queue_full)
{
	const unsigned int total = 3 * URBUS_MAX_PENDING;
	struct urbus_request request = request_of(BAY_STATE);
	struct urbus_record records[8];
	unsigned int done = 0;
	int result;

	EXPECT_EQ(-EAGAIN, urbus_bus_read(self->cpxb, records, 8));
	while (!(result = urbus_bus_submit(self->cpxb, &request)))
		request.cookie++;
	ASSERT_EQ(-EAGAIN, result);
	ASSERT_EQ(URBUS_MAX_PENDING, request.cookie);

	while (done < total) {
		int ready = poll_one(urbus_bus_fd(self->cpxb),
				     POLLIN | (request.cookie < total ? POLLOUT : 0), PATIENCE_MS);

		ASSERT_NE(0, ready & (POLLIN | POLLOUT));
		if (ready & POLLOUT) {
			ASSERT_EQ(0, urbus_bus_submit(self->cpxb, &request));
			request.cookie++;
		}
		result = ready & POLLIN ? urbus_bus_read(self->cpxb, records, 8) : 0;
		ASSERT_LE(0, result);
		for (int i = 0; i < result; i++, done++) {
			ASSERT_EQ(done, records[i].cookie);
			ASSERT_STREQ("ok 1c27:1001", describe(&records[i]));
		}
	}
}

TEST_F(buses, poll_list)
{
	struct urbus_poll polls[] = {
		{ .period_ms = 20, .request = request_of(BAY_STATE) },
		{ .period_ms = 20, .request = request_of("1c27:01") },
	};
	struct urbus_record record;
	size_t at;

	EXPECT_EQ(-EINVAL, urbus_bus_set_polls(self->cpxb, polls, 2, &at));
	EXPECT_EQ(1, at);
	EXPECT_EQ(-ENOSPC, urbus_bus_set_polls(self->cpxb, polls, SIZE_MAX, &at));
	EXPECT_EQ(SIZE_MAX, at);

	ASSERT_EQ(0, urbus_bus_set_polls(self->cpxb, polls, 1, NULL));
	EXPECT_STREQ("1c2701bb", next_wire(self->cpxb, &record));
	EXPECT_EQ(-EBUSY, status_of(self->cpxb, BAY_STATE, 0));
	sim_respond(1, "1c271053", "1c2700bc", REPLY_DELAY_US);
	EXPECT_STREQ("1c2700bc", next_wire(self->cpxb, &record));

	ASSERT_EQ(0, urbus_bus_set_polls(self->cpxb, NULL, 0, NULL));
	EXPECT_EQ(URBUS_STATUS_OK, status_of(self->cpxb, BAY_STATE, 0));
}

TEST_F(buses, monitor_shows_the_wire)
{
	struct urbus_record record;
	struct urbus_bus *monitor;

	sim_respond(1, "0540043034353719", "05", REPLY_DELAY_US);
	ASSERT_EQ(0, urbus_bus_open("cpxb0", URBUS_OPEN_READ_ONLY, &monitor));
	EXPECT_EQ(-EBADF, status_of(monitor, BAY_STATE, 0));
	ASSERT_EQ(0, urbus_bus_monitor(monitor));

	EXPECT_EQ(URBUS_STATUS_OK, status_of(self->cpxb, BAY_STATE, 0));
	EXPECT_EQ(URBUS_STATUS_OK, status_of(self->cpxb, "05:400430343537", 0));
	sim_wire_set(1, "inject", "a55a3c");

	EXPECT_STREQ("1c271053", next_wire(monitor, &record));
	EXPECT_STREQ("1c2701bb", next_wire(monitor, &record));
	EXPECT_STREQ("0540043034353719", next_wire(monitor, &record));
	EXPECT_STREQ("05", next_wire(monitor, &record));
	EXPECT_STREQ("a55a3c", next_wire(monitor, &record));
	urbus_bus_close(monitor);
}

TEST_F(buses, modbus_slave)
{
	int master = port_open("ttyRS0b");
	struct urbus_record record;

	EXPECT_EQ(-EINVAL, urbus_bus_add_slave(self->modbus, 2, 0x10003, 0));
	ASSERT_EQ(0, urbus_bus_add_slave(self->modbus, 2, 3, 0));
	port_write(master, "0203000000018439");
	ASSERT_STREQ("0203000000018439", next_wire(self->modbus, &record));
	EXPECT_EQ(-EINVAL, urbus_bus_reply(self->cpxb, &record, NULL, 0));
	ASSERT_EQ(0, urbus_bus_reply(self->modbus, &record, "\x02\x00\x07", 3));
	EXPECT_STREQ("0203020007bd86", port_read(master, 7, PATIENCE_MS));

	sleep_us(REPLY_DELAY_US);
	port_write(master, "03030000000185e8");
	ASSERT_STREQ("03030000000185e8", next_wire(self->modbus, &record));
	ASSERT_EQ(0, urbus_bus_reply_exception(self->modbus, &record, 2));
	EXPECT_STREQ(with_crc("038302"), port_read(master, 5, PATIENCE_MS));

	ASSERT_EQ(0, urbus_bus_remove_slave(self->modbus, 2, 3, 0));
	port_write(master, "0203000000018439");
	EXPECT_EQ(0, poll_one(urbus_bus_fd(self->modbus), POLLIN, 200));
	close(master);
}

TEST_F(buses, cpxb_slave)
{
	int master = port_open("ttyRS1b");
	struct urbus_record record;

	ASSERT_EQ(0, urbus_bus_add_slave(self->cpxb, 0x1c28, 0x1c28, URBUS_FRAME_WIDE));
	port_write(master, "1c281054");
	ASSERT_STREQ("1c281054", next_wire(self->cpxb, &record));
	EXPECT_EQ(-EOPNOTSUPP, urbus_bus_reply_exception(self->cpxb, &record, 1));
	ASSERT_EQ(0, urbus_bus_reply(self->cpxb, &record, "\x01", 1));
	EXPECT_STREQ("1c2801ba", port_read(master, 4, PATIENCE_MS));
	close(master);
}

/* The first error of the calls that need descriptors, if all the others succeed or agree. */
static int open_everything(void)
{
	struct urbus_listener *listener;
	struct urbus_counters *counters;
	struct urbus_list *list;
	struct urbus_bus *bus;
	int errors[6], first = 0;
	uint32_t baud;

	errors[0] = urbus_setting_get("modbus0", URBUS_SETTING_BAUD, &baud);
	errors[1] = urbus_setting_set("modbus0", URBUS_SETTING_GUARD_US, 0);
	errors[2] = urbus_counters_read("modbus0", &counters);
	urbus_counters_free(counters);
	errors[3] = urbus_list_read(&list);
	urbus_list_free(list);
	errors[4] = urbus_listener_open(&listener);
	urbus_listener_close(listener);
	errors[5] = urbus_bus_open("modbus0", 0, &bus);
	urbus_bus_close(bus);

	for (size_t i = 0; i < ARRAY_SIZE(errors); i++) {
		if (first && errors[i] && errors[i] != first)
			return -EPROTO;
		first = first ?: errors[i];
	}
	return first;
}

TEST_F(buses, running_out_of_descriptors_is_named_and_leaks_none)
{
	int lowest = dup(STDOUT_FILENO), results[3];
	struct rlimit usual, tight;

	close(lowest);
	ASSERT_EQ(0, getrlimit(RLIMIT_NOFILE, &usual));
	tight = usual;
	for (int spare = 0; spare < 3; spare++) {
		tight.rlim_cur = lowest + spare;
		ASSERT_EQ(0, setrlimit(RLIMIT_NOFILE, &tight));
		results[spare] = open_everything();
	}
	ASSERT_EQ(0, setrlimit(RLIMIT_NOFILE, &usual));

	EXPECT_EQ(-EMFILE, results[0]);
	EXPECT_EQ(-EMFILE, results[1]);
	EXPECT_EQ(0, results[2]);
	EXPECT_EQ(-1, fcntl(lowest, F_GETFD));
}

TEST_F(buses, detach)
{
	struct urbus_record record;

	bus_detach(&self->cpxb_port);
	EXPECT_NE(0, poll_one(urbus_bus_fd(self->cpxb), POLLIN, 0) & POLLHUP);
	EXPECT_EQ(-ENODEV, urbus_bus_read(self->cpxb, &record, 1));
	EXPECT_EQ(-ENODEV, status_of(self->cpxb, BAY_STATE, 0));
	EXPECT_STREQ("cpxb0", urbus_bus_name(self->cpxb));
}

TEST_HARNESS_MAIN
