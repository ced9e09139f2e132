// SPDX-License-Identifier: GPL-2.0-only
/* The generic netlink family, through libnl alone. */

#include <err.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>
#include <sched.h>

#include "../roles/fixture.h"

WITH_PROTOCOL(modbus);
WITH_PROTOCOL(cpxb);

struct listener {
	struct nl_sock *socket;
	char heard[8192];
	unsigned long long timestamp_ns;	/* of the last message */
	unsigned int suppressed, lost;		/* in all messages */
};

static const char *number_field(const char *name, struct nlattr *attribute)
{
	if (!attribute)
		return "";
	return text(" %s=%x", name,
		    nla_len(attribute) == 1 ? nla_get_u8(attribute) : nla_get_u16(attribute));
}

/* Appends a line such as "down cpxb0/1 address=1c27 wide function=10 status=3". */
static int note_message(struct nl_msg *message, void *argument)
{
	static const char *const commands[] = {
		"?", "bus", "added", "removed", "up", "down", "changed", "error",
	};
	struct nlattr *fields[URBUS_ATTR_MAX + 1];
	struct nlmsghdr *header = nlmsg_hdr(message);
	struct listener *listener = argument;
	size_t used = strlen(listener->heard);
	const char *port = "";

	if (genlmsg_parse(header, 0, fields, URBUS_ATTR_MAX, NULL) ||
	    genlmsg_hdr(header)->cmd >= ARRAY_SIZE(commands) ||
	    !fields[URBUS_ATTR_BUS_NAME] || !fields[URBUS_ATTR_PROTOCOL])
		errx(1, "a malformed message came");

	if (fields[URBUS_ATTR_TTY] && fields[URBUS_ATTR_BAUD])
		port = text(" %s %u", nla_get_string(fields[URBUS_ATTR_TTY]),
			    nla_get_u32(fields[URBUS_ATTR_BAUD]));
	snprintf(listener->heard + used, sizeof(listener->heard) - used, "%s %s/%u%s%s%s%s%s\n",
		 commands[genlmsg_hdr(header)->cmd], nla_get_string(fields[URBUS_ATTR_BUS_NAME]),
		 nla_get_u32(fields[URBUS_ATTR_PROTOCOL]), port,
		 number_field("address", fields[URBUS_ATTR_ADDRESS]),
		 fields[URBUS_ATTR_WIDE] ? " wide" : "",
		 number_field("function", fields[URBUS_ATTR_FUNCTION]),
		 number_field("status", fields[URBUS_ATTR_STATUS]));

	if (fields[URBUS_ATTR_TIMESTAMP])
		listener->timestamp_ns = nla_get_u64(fields[URBUS_ATTR_TIMESTAMP]);
	if (fields[URBUS_ATTR_SUPPRESSED])
		listener->suppressed += nla_get_u32(fields[URBUS_ATTR_SUPPRESSED]);
	if (fields[URBUS_ATTR_LOST])
		listener->lost += nla_get_u32(fields[URBUS_ATTR_LOST]);
	return NL_OK;
}

/* Returns 0 or a libnl error. */
static int join(struct listener *listener, const char *group)
{
	int id;

	*listener = (struct listener){ .socket = nl_socket_alloc() };
	if (!listener->socket || genl_connect(listener->socket))
		errx(1, "no netlink socket");
	id = genl_ctrl_resolve_grp(listener->socket, "urbus", group);
	if (id < 0)
		errx(1, "no netlink group %s", group);

	nl_socket_disable_seq_check(listener->socket);
	nl_socket_disable_auto_ack(listener->socket);
	nl_socket_modify_cb(listener->socket, NL_CB_VALID, NL_CB_CUSTOM, note_message, listener);
	return -nl_socket_add_membership(listener->socket, id);
}

/* All that comes until it is quiet, a line each. */
static const char *heard(struct listener *listener)
{
	listener->heard[0] = 0;
	while (poll_one(nl_socket_get_fd(listener->socket), POLLIN, 50)) {
		int error = nl_recvmsgs_default(listener->socket);

		if (error)
			return nl_geterror(error);
	}
	return listener->heard;
}

/* Ask for the named bus, or for all. */
static const char *get_bus(const char *name)
{
	struct nl_msg *message = nlmsg_alloc();
	struct listener listener;
	const char *answer;

	join(&listener, "events");
	genlmsg_put(message, NL_AUTO_PORT, NL_AUTO_SEQ, genl_ctrl_resolve(listener.socket, "urbus"),
		    0, name ? 0 : NLM_F_DUMP, URBUS_CMD_GET_BUS, URBUS_GENL_VERSION);
	if (name)
		nla_put_string(message, URBUS_ATTR_BUS_NAME, name);
	if (nl_send_auto(listener.socket, message) < 0)
		errx(1, "cannot send to netlink");

	answer = text("%s", heard(&listener));
	nlmsg_free(message);
	nl_socket_free(listener.socket);
	return answer;
}

static const char *about_bus(const char *command, const struct protocol *protocol, int number)
{
	return text("%s %s%d/%d ttyRS%da 19200\n", command, protocol->name, number, protocol->id,
		    number);
}

static const char *about_device(const char *command, const struct protocol *protocol, int status)
{
	return text("%s %s0/%d %s status=%x\n", command, protocol->name, protocol->id,
		    protocol == &cpxb ? "address=1c27 wide function=10" : "address=1 function=3",
		    status);
}

TEST_F(bus, anyone_can_list_buses)
{
	const struct protocol *protocol = variant->protocol;
	struct test_bus second;

	bus_attach(&second, "ttyRS1a", protocol->ldisc);
	ASSERT_EQ(0, seteuid(NOBODY));
	EXPECT_STREQ(text("%s%s", about_bus("bus", protocol, 0), about_bus("bus", protocol, 1)),
		     get_bus(NULL));
	EXPECT_STREQ(about_bus("bus", protocol, 1), get_bus(second.name));

	bus_detach(&self->bus);
	EXPECT_STREQ(about_bus("bus", protocol, 1), get_bus(NULL));
	EXPECT_STREQ(nl_geterror(NLE_NODEV), get_bus(self->bus.name));
}

TEST_F(bus, a_list_too_long_for_one_message_has_each_bus_once)
{
	const struct protocol *protocol = variant->protocol;
	char list[8192];
	int ttys[70];

	for (int i = 0; i < 70; i++) {
		char port[URBUS_NAME_SIZE];

		pty_open(port);
		ttys[i] = port_open(port);
		ASSERT_EQ(0, try_set_ldisc(ttys[i], protocol->ldisc));
	}

	snprintf(list, sizeof(list), "%s", get_bus(NULL));
	for (int i = 0; i <= 70; i++) {
		const char *line = text("bus %s%d/", protocol->name, i), *at = strstr(list, line);

		ASSERT_NE(NULL, at);
		EXPECT_EQ(NULL, strstr(at + 1, line));
	}
	for (int i = 0; i < 70; i++)
		try_set_ldisc(ttys[i], 0);
}

/* Have a child attach a second bus, and get ahead of it the moment that udev would hear of it. */
static pid_t overtake_an_attach(int tty, int ldisc)
{
	struct sockaddr_nl uevents = { .nl_family = AF_NETLINK, .nl_groups = 1 };
	int watch = socket(AF_NETLINK, SOCK_RAW, NETLINK_KOBJECT_UEVENT);
	pid_t attacher;

	if (bind(watch, (struct sockaddr *)&uevents, sizeof(uevents)))
		err(1, "listening for uevents");
	attacher = fork();
	if (attacher < 0)
		err(1, "fork");
	if (!attacher) {
		sleep_us(SETTLE_US);
		_exit(try_set_ldisc(tty, ldisc));
	}

	starve_workers(true);
	if (!poll_one(watch, POLLIN, 5000))
		errx(1, "attaching made no uevent");
	return attacher;
}

TEST_F(bus, is_listed_as_soon_as_its_node_exists)
{
	const struct protocol *protocol = variant->protocol;
	int tty = port_open("ttyRS1a");
	pid_t attacher = overtake_an_attach(tty, protocol->ldisc);
	const char *answer = get_bus(text("%s1", protocol->name));

	EXPECT_NE(NULL, strstr(answer, about_bus("bus", protocol, 1)))
		TH_LOG("the answer: %s", answer);
	EXPECT_EQ(0, reap(attacher));
	close(tty);
}

TEST_F(bus, is_announced_before_it_takes_a_request)
{
	const struct protocol *protocol = variant->protocol;
	struct urbus_request request = request_of(protocol->frame);
	int tty = port_open("ttyRS1a");
	struct listener listener;
	pid_t attacher;

	ASSERT_EQ(0, join(&listener, "events"));
	attacher = overtake_an_attach(tty, protocol->ldisc);
	submit(open(text("/dev/%s1", protocol->name), O_RDWR), &request);
	EXPECT_EQ(POLLIN, poll_one(nl_socket_get_fd(listener.socket), POLLIN, 0));
	EXPECT_STREQ(about_bus("added", protocol, 1), heard(&listener));
	EXPECT_EQ(0, reap(attacher));
	close(tty);
}

TEST_F(bus, announces_its_coming_and_going)
{
	long long start = now_ns();
	struct listener listener;
	struct test_bus second;

	ASSERT_EQ(0, join(&listener, "events"));
	bus_attach(&second, "ttyRS1a", variant->protocol->ldisc);
	EXPECT_STREQ(about_bus("added", variant->protocol, 1), heard(&listener));
	EXPECT_BETWEEN(start, listener.timestamp_ns, now_ns());

	sim_port_set("ttyRS1a", "hangup", 1);
	EXPECT_STREQ(about_bus("removed", variant->protocol, 1), heard(&listener));
	bus_detach(&second);
	EXPECT_STREQ("", heard(&listener));
}

TEST_F(bus, a_device_goes_down_after_three_failures_and_comes_up_again)
{
	const struct protocol *protocol = variant->protocol;
	struct listener listener;

	ASSERT_EQ(0, join(&listener, "events"));
	for (int round = 0; round < 2; round++) {
		respond(protocol);
		transfer(self->fd, protocol->frame);
		transfer(self->fd, protocol->frame);
		EXPECT_STREQ(about_device("up", protocol, URBUS_STATUS_OK), heard(&listener));

		sim_wire_set(0, "responder/clear", "1");
		for (int failure = 1; failure <= 4; failure++) {
			const char *error = about_device("error", protocol, URBUS_STATUS_TIMEOUT);
			const char *down = about_device("down", protocol, URBUS_STATUS_TIMEOUT);

			transfer(self->fd, protocol->frame);
			EXPECT_STREQ(failure == 3 ? text("%s%s", error, down) : error,
				     heard(&listener));
		}
	}
}

static int count_of(const char *word, const char *lines)
{
	int count = 0;

	for (const char *at = lines; (at = strstr(at, word)); at++)
		count++;
	return count;
}

TEST_F(bus, errors_are_limited_to_ten_a_second)
{
	struct urbus_request request = request_of(variant->protocol->absent);
	struct listener listener;

	ASSERT_EQ(0, join(&listener, "events"));
	request.timeout_us = 2000;
	for (int i = 0; i < 40; i++)
		exchange(self->fd, &request);
	EXPECT_EQ(10, count_of("error", heard(&listener)));

	sleep_us(1100000);
	exchange(self->fd, &request);
	heard(&listener);
	EXPECT_EQ(30, listener.suppressed);
}

#define ABSENT_DEVICES	100
#define EVENT_QUEUE	64

static void starve_the_worker_while_all_go_down(int fd)
{
	static struct urbus_poll entries[ABSENT_DEVICES];
	struct urbus_record record;

	for (int i = 0; i < ABSENT_DEVICES; i++) {
		entries[i] = poll_of(point_frame(&cpxb, i + 1, 0), 0, i);
		entries[i].request.timeout_us = 100;
	}
	starve_workers(true);
	if (try_polls(fd, entries, ABSENT_DEVICES, NULL))
		err(1, "starting the polls");
	for (int down = 0; down < ABSENT_DEVICES; sched_yield())
		down += read(fd, &record, sizeof(record)) > 0;
	if (try_polls(fd, NULL, 0, NULL))
		err(1, "ending the polls");
	starve_workers(false);
}

TEST(events_that_find_the_queue_full_are_counted_in_the_next)
{
	struct listener listener;
	struct test_bus bus;
	int fd, downs;

	sim_reset(0);
	bus_attach(&bus, BUS_PORT, cpxb.ldisc);
	port_configure(bus.tty, 1000000, "8N1");
	fd = bus_open(&bus, O_RDWR | O_NONBLOCK);
	sleep_us(SETTLE_US);
	ASSERT_EQ(0, join(&listener, "events"));
	ASSERT_EQ(0, nl_socket_set_buffer_size(listener.socket, 1 << 20, 0));

	starve_the_worker_while_all_go_down(fd);
	downs = count_of("down", heard(&listener));
	EXPECT_EQ(EVENT_QUEUE, count_of("\n", listener.heard));
	EXPECT_EQ(ABSENT_DEVICES - downs, bus_counter(&bus, "lost_events"));
	EXPECT_EQ(0, listener.lost);

	respond(&cpxb);
	EXPECT_STREQ(cpxb.result, transfer(bus_open(&bus, O_RDWR), cpxb.frame));
	EXPECT_STREQ(about_device("up", &cpxb, URBUS_STATUS_OK), heard(&listener));
	EXPECT_EQ(ABSENT_DEVICES - downs, listener.lost);
	bus_detach(&bus);
}

TEST_F(bus, only_privileged_listeners_may_hear_values)
{
	struct listener listener;

	EXPECT_EQ(0, join(&listener, "values"));
	ASSERT_EQ(0, seteuid(NOBODY));
	EXPECT_EQ(NLE_PERM, join(&listener, "values"));
	EXPECT_EQ(0, join(&listener, "events"));
}

TEST_HARNESS_MAIN
