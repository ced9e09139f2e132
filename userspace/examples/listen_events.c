// SPDX-License-Identifier: GPL-2.0-only
/* Prints the netlink events of all buses. It needs no privilege: listen_events */
#include <err.h>
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>

#include <urbus/urbus.h>

int main(void)
{
	struct urbus_listener *listener;
	const struct urbus_event *event;
	int error = urbus_listener_open(&listener);

	setvbuf(stdout, NULL, _IOLBF, 0);
	if (!error)
		puts("listening");

	while (!error || error == -EAGAIN || error == -ENOBUFS) {
		error = urbus_listener_read(listener, &event);
		if (!error)
			printf("%s %s\n", urbus_summary_name(urbus_event_bus(event)),
			       urbus_event_type_name(urbus_event_type(event)));
		else if (error == -ENOBUFS)
			puts("some events were lost");
		else if (error == -EAGAIN)
			poll(&(struct pollfd){ urbus_listener_fd(listener), POLLIN, 0 }, 1, -1);
	}
	errx(1, "%s", strerror(-error));
}
