/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The generic netlink family, and the objects that its messages become. */
#ifndef LIBURBUS_GENL_H
#define LIBURBUS_GENL_H

#include <stdbool.h>

#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>

#include <urbus/events.h>

struct urbus_summary {
	char name[URBUS_NAME_SIZE];
	char tty[URBUS_NAME_SIZE];
	uint32_t protocol;
	uint32_t baud;
};

struct urbus_event {
	uint8_t type;
	struct urbus_summary bus;
	uint64_t timestamp_ns;
	int status;
	uint32_t suppressed;
	uint32_t lost;
	bool has_request;
	bool has_reply;
	struct urbus_frame request;
	struct urbus_frame reply;
};

int family_connect(struct nl_sock **socket);
int family_parse(struct nlmsghdr *message, struct nlattr *attributes[__URBUS_ATTR_COUNT]);
int family_error(int libnl_error);

int summary_decode(struct nlattr **attributes, struct urbus_summary *summary);
int event_decode(struct nlmsghdr *message, struct urbus_event *event);

#endif /* LIBURBUS_GENL_H */
