// SPDX-License-Identifier: GPL-2.0-only
/* The list of buses, and events. */
#include <sys/socket.h>

#include "library.h"

#define QUIET_MS	500

/* The next event, as an event loop would take it; NULL after QUIET_MS without one. */
static const struct urbus_event *next_event(struct urbus_listener *listener)
{
	const struct urbus_event *event;

	while (urbus_listener_read(listener, &event) == -EAGAIN)
		if (!poll_one(urbus_listener_fd(listener), POLLIN, QUIET_MS))
			break;
	return event;
}

static const char *frame_text(const struct urbus_frame *frame)
{
	char output[URBUS_FRAME_TEXT_SIZE] = "-";

	if (frame)
		urbus_frame_format(frame, true, output, sizeof(output));
	return text("%s", output);
}

static const char *summary_text(const struct urbus_summary *bus)
{
	return text("%s %s %s %u", urbus_summary_name(bus),
		    urbus_protocol_name(urbus_summary_protocol(bus)), urbus_summary_tty(bus),
		    urbus_summary_baud(bus));
}

static const char *next_text(struct urbus_listener *listener)
{
	const struct urbus_event *event = next_event(listener);
	const char *type;

	if (!event)
		return "none";

	type = urbus_event_type_name(urbus_event_type(event));
	if (urbus_event_status(event) < 0)
		return text("%s %s", type, summary_text(urbus_event_bus(event)));
	return text("%s %s %s %s %s", type, urbus_summary_name(urbus_event_bus(event)),
		    urbus_status_name(urbus_event_status(event)),
		    frame_text(urbus_event_request(event)), frame_text(urbus_event_reply(event)));
}

/* The events of the fixture's attaching are over before it listens. */
static struct urbus_listener *start_listener(struct __test_metadata *_metadata)
{
	struct urbus_listener *listener;

	sleep_us(100000);
	ASSERT_EQ(0, urbus_listener_open(&listener));
	return listener;
}

TEST_F(buses, list)
{
	struct urbus_list *list;

	port_configure(self->cpxb_port.tty, 4800, "8N1");
	ASSERT_EQ(0, urbus_list_read(&list));
	ASSERT_EQ(2, urbus_list_count(list));
	EXPECT_STREQ("cpxb0 cpxb ttyRS1a 4800", summary_text(urbus_list_get(list, 0)));
	EXPECT_STREQ("modbus0 modbus ttyRS0a 19200",
		     summary_text(urbus_list_find(list, "modbus0")));
	EXPECT_TRUE(!urbus_list_get(list, 2) && !urbus_list_find(list, "modbus"));
	urbus_list_free(list);
}

TEST(long_list_is_whole_and_in_numeric_order)
{
	int ttys[120];
	const size_t count = sizeof(ttys) / sizeof(*ttys);
	char port[URBUS_NAME_SIZE];
	struct urbus_list *list;

	for (size_t i = 0; i < count; i++) {
		pty_open(port);
		ttys[i] = port_open(port);
		ASSERT_EQ(0, try_set_ldisc(ttys[i], URBUS_LDISC_MODBUS));
	}

	ASSERT_EQ(0, urbus_list_read(&list));
	ASSERT_EQ(count, urbus_list_count(list));
	for (size_t i = 0; i < count; i++) {
		EXPECT_STREQ(text("modbus%zu", i), urbus_summary_name(urbus_list_get(list, i)));
		close(ttys[i]);
	}
	urbus_list_free(list);
}

TEST_F(buses, added_and_removed)
{
	struct urbus_listener *listener = start_listener(_metadata);
	const struct urbus_event *event;
	long long before;

	EXPECT_EQ(-EAGAIN, urbus_listener_read(listener, &event));
	bus_detach(&self->cpxb_port);
	EXPECT_STREQ("bus-removed cpxb0 cpxb ttyRS1a 19200", next_text(listener));
	bus_attach(&self->cpxb_port, "ttyRS1b", URBUS_LDISC_CPXB);
	EXPECT_STREQ("bus-added cpxb0 cpxb ttyRS1b 19200", next_text(listener));

	before = now_ns();
	bus_detach(&self->modbus_port);
	event = next_event(listener);
	ASSERT_TRUE(!!event);
	EXPECT_LE(before, (long long)urbus_event_timestamp_ns(event));
	EXPECT_GE(now_ns(), (long long)urbus_event_timestamp_ns(event));
	urbus_listener_close(listener);
}

TEST_F(buses, device_up_down_and_errors)
{
	struct urbus_listener *listener = start_listener(_metadata);

	EXPECT_EQ(URBUS_STATUS_OK, status_of(self->modbus, READ_TWO, 0));
	EXPECT_EQ(URBUS_STATUS_OK, status_of(self->modbus, READ_TWO, 0));
	EXPECT_STREQ("device-up modbus0 ok 01:03 -", next_text(listener));

	for (int i = 0; i < 3; i++) {
		EXPECT_STREQ("none", next_text(listener));
		EXPECT_EQ(URBUS_STATUS_TIMEOUT, status_of(self->modbus, "01:0400000001", 0));
		EXPECT_STREQ("error modbus0 timeout 01:04 -", next_text(listener));
	}
	EXPECT_STREQ("device-down modbus0 timeout 01:04 -", next_text(listener));

	EXPECT_EQ(URBUS_STATUS_OK, status_of(self->modbus, READ_TWO, 0));
	EXPECT_STREQ("device-up modbus0 ok 01:03 -", next_text(listener));
	sim_wire_set(0, "inject", "a5");
	EXPECT_STREQ("error modbus0 noise - -", next_text(listener));
	urbus_listener_close(listener);
}

TEST_F(buses, errors_are_rate_limited_and_counted)
{
	struct urbus_listener *listener = start_listener(_metadata);
	unsigned int failures = 0, events = 0, suppressed = 0;
	long long deadline = now_ns() + 800 * NS_PER_MS;
	const struct urbus_event *event;

	while (now_ns() < deadline)
		ASSERT_EQ(URBUS_STATUS_TIMEOUT,
			  status_of(self->cpxb, text("%04x:10", 0x2000 + failures++), 5000));
	ASSERT_LT(20, failures);

	sleep_us(2000000);
	ASSERT_EQ(URBUS_STATUS_TIMEOUT, status_of(self->cpxb, "3000:10", 5000));
	while ((event = next_event(listener))) {
		ASSERT_EQ(URBUS_CMD_ERROR, urbus_event_type(event));
		events++;
		suppressed += urbus_event_suppressed(event);
	}
	EXPECT_GE(10 + 1, events);
	EXPECT_EQ(failures + 1, events + suppressed);
	urbus_listener_close(listener);
}

TEST_F(buses, values_need_privilege)
{
	struct urbus_poll entry = { .period_ms = 20, .request = request_of(READ_TWO) };
	struct urbus_listener *privileged, *plain;

	EXPECT_EQ(URBUS_STATUS_OK, status_of(self->modbus, READ_TWO, 0));
	privileged = start_listener(_metadata);
	ASSERT_EQ(0, urbus_listener_add_values(privileged));
	ASSERT_EQ(0, seteuid(NOBODY));
	plain = start_listener(_metadata);
	EXPECT_EQ(-EPERM, urbus_listener_add_values(plain));
	ASSERT_EQ(0, seteuid(0));

	ASSERT_EQ(0, urbus_bus_set_polls(self->modbus, &entry, 1, NULL));
	EXPECT_STREQ("value-changed modbus0 ok 01:0300000002 01:030400000001",
		     next_text(privileged));
	EXPECT_STREQ("none", next_text(privileged));
	sim_respond(0, "010300000002c40b", "018302c0f1", REPLY_DELAY_US);
	EXPECT_STREQ("value-changed modbus0 exception 01:0300000002 01:8302",
		     next_text(privileged));

	EXPECT_EQ(URBUS_STATUS_OK, status_of(self->cpxb, BAY_STATE, 0));
	EXPECT_STREQ("device-up cpxb0 ok 1c27:10 -", next_text(plain));
	EXPECT_STREQ("none", next_text(plain));
	urbus_listener_close(privileged);
	urbus_listener_close(plain);
}

TEST_F(buses, overrun_is_reported_and_survived)
{
	struct urbus_listener *listener = start_listener(_metadata);
	const struct urbus_event *event;
	int size = 0, result;

	ASSERT_EQ(0, setsockopt(urbus_listener_fd(listener), SOL_SOCKET, SO_RCVBUF, &size,
				sizeof(size)));
	for (int i = 0; i < 20; i++) {
		bus_detach(&self->cpxb_port);
		bus_attach(&self->cpxb_port, "ttyRS1a", URBUS_LDISC_CPXB);
	}
	sleep_us(100000);

	EXPECT_EQ(-ENOBUFS, urbus_listener_read(listener, &event));
	do {
		result = urbus_listener_read(listener, &event);
	} while (!result);
	EXPECT_EQ(-EAGAIN, result);

	bus_detach(&self->modbus_port);
	EXPECT_STREQ("bus-removed modbus0 modbus ttyRS0a 19200", next_text(listener));
	urbus_listener_close(listener);
}

TEST_HARNESS_MAIN
