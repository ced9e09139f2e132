// SPDX-License-Identifier: GPL-2.0-only
/*
 * Has the kernel poll a device ten times a second, and prints each change and
 * each netlink event from one poll() loop: watch_value cpxb0 1c27:10
 */
#include <err.h>
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>

#include <urbus/urbus.h>

/* Returns false when there is nothing more to read for now. */
static bool check(int result, const char *what)
{
	if (result < 0 && result != -EAGAIN)
		errx(1, "%s: %s", what, strerror(-result));
	return result >= 0;
}

static void print_changes(struct urbus_bus *bus)
{
	struct urbus_record record;

	while (check(urbus_bus_read(bus, &record, 1), urbus_bus_name(bus))) {
		char text[URBUS_FRAME_TEXT_SIZE] = "-";

		urbus_record_format(&record, urbus_bus_protocol(bus), text, sizeof(text));
		printf("%s %s\n", urbus_status_name(record.status), text);
	}
}

static void print_events(struct urbus_listener *listener)
{
	const struct urbus_event *event;

	while (check(urbus_listener_read(listener, &event), "events"))
		printf("event %s %s\n", urbus_summary_name(urbus_event_bus(event)),
		       urbus_event_type_name(urbus_event_type(event)));
}

int main(int argc, char **argv)
{
	struct urbus_poll entry = { .period_ms = 100 };
	struct urbus_listener *listener;
	struct urbus_bus *bus;

	if (argc != 3 || urbus_frame_parse(argv[2], &entry.request.frame, NULL))
		errx(2, "usage: watch_value NODE ADDRESS:BYTES");

	check(urbus_bus_open(argv[1], URBUS_OPEN_NONBLOCK, &bus), argv[1]);
	check(urbus_listener_open(&listener), "events");
	check(urbus_bus_set_polls(bus, &entry, 1, NULL), argv[2]);

	for (;;) {
		struct pollfd watched[] = {
			{ .fd = urbus_bus_fd(bus), .events = POLLIN },
			{ .fd = urbus_listener_fd(listener), .events = POLLIN },
		};

		if (poll(watched, 2, -1) < 0 && errno != EINTR)
			err(1, "poll");
		if (watched[0].revents)
			print_changes(bus);
		if (watched[1].revents)
			print_events(listener);
		fflush(stdout);
	}
}
