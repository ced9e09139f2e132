// SPDX-License-Identifier: LGPL-2.1-or-later
/* A subscription to netlink events. */
#include <errno.h>
#include <linux/filter.h>
#include <stddef.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "genl.h"

/* Room for the first answers of a full poll list. Without privilege, rmem_max caps it. */
#define RECEIVE_BUFFER_SIZE	(URBUS_MAX_POLLS * 1024)

struct urbus_listener {
	struct nl_sock *socket;
	int family;
	int values_group;
	bool unloaded;

	unsigned char *datagram;
	struct nlmsghdr *next;	/* in @datagram */
	int remaining;

	struct urbus_event event;
};

static void enlarge_buffer(int fd)
{
	int size = RECEIVE_BUFFER_SIZE;

	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)))
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));
}

static int subscribe(struct urbus_listener *listener)
{
	struct nl_sock *socket = listener->socket;
	int events, values, families, error;

	/* All lookups come first: once joined, events would mix with their answers. */
	events = genl_ctrl_resolve_grp(socket, URBUS_GENL_NAME, URBUS_GENL_GROUP_EVENTS);
	if (events < 0)
		return family_error(events);
	values = genl_ctrl_resolve_grp(socket, URBUS_GENL_NAME, URBUS_GENL_GROUP_VALUES);
	if (values < 0)
		return family_error(values);
	/* The controller tells when the module goes, which would leave us deaf unawares. */
	families = genl_ctrl_resolve_grp(socket, "nlctrl", "notify");
	if (families < 0)
		return family_error(families);

	listener->values_group = values;
	enlarge_buffer(nl_socket_get_fd(socket));
	error = nl_socket_add_memberships(socket, families, events, 0);
	if (!error)
		error = nl_socket_set_nonblocking(socket);
	return family_error(error);
}

int urbus_listener_open(struct urbus_listener **listener)
{
	struct urbus_listener *opened = calloc(1, sizeof(*opened));
	int error;

	*listener = NULL;
	if (!opened)
		return -ENOMEM;

	opened->family = family_connect(&opened->socket);
	error = opened->family < 0 ? opened->family : subscribe(opened);
	if (error)
		urbus_listener_close(opened);
	else
		*listener = opened;
	return error;
}

int urbus_listener_add_values(struct urbus_listener *listener)
{
	return family_error(nl_socket_add_membership(listener->socket, listener->values_group));
}

int urbus_listener_only_buses(struct urbus_listener *listener)
{
	/* The controller's notice of an unload has a number below these, and so passes. */
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_B | BPF_ABS, NLMSG_HDRLEN + offsetof(struct genlmsghdr, cmd)),
		BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, URBUS_CMD_BUS_REMOVED, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, 0),
		BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
	};
	struct sock_fprog program = { .len = sizeof(code) / sizeof(code[0]), .filter = code };

	if (setsockopt(urbus_listener_fd(listener), SOL_SOCKET, SO_ATTACH_FILTER, &program,
		       sizeof(program)))
		return -errno;
	return 0;
}

void urbus_listener_close(struct urbus_listener *listener)
{
	if (!listener)
		return;

	nl_socket_free(listener->socket);
	free(listener->datagram);
	free(listener);
}

int urbus_listener_fd(const struct urbus_listener *listener)
{
	return nl_socket_get_fd(listener->socket);
}

static int receive(struct urbus_listener *listener)
{
	struct sockaddr_nl sender;
	int length;

	free(listener->datagram);
	listener->datagram = NULL;
	listener->remaining = 0;

	/* libnl gives an overrun the code of a failed allocation. */
	errno = 0;
	length = nl_recv(listener->socket, &sender, &listener->datagram, NULL);
	if (length == -NLE_NOMEM && errno == ENOBUFS)
		return -ENOBUFS;
	if (length <= 0)
		return length ? family_error(length) : -EAGAIN;

	/* Only the kernel's word counts. */
	if (!sender.nl_pid) {
		listener->next = (struct nlmsghdr *)listener->datagram;
		listener->remaining = length;
	}
	return 0;
}

static bool announces_unload(struct nlmsghdr *message, int family)
{
	struct nlattr *id;

	if (message->nlmsg_type != GENL_ID_CTRL || genlmsg_hdr(message)->cmd != CTRL_CMD_DELFAMILY)
		return false;

	id = nlmsg_find_attr(message, GENL_HDRLEN, CTRL_ATTR_FAMILY_ID);
	return id && nla_get_u16(id) == family;
}

int urbus_listener_read(struct urbus_listener *listener, const struct urbus_event **event)
{
	*event = NULL;
	while (!listener->unloaded) {
		struct nlmsghdr *message = listener->next;
		int error;

		if (!nlmsg_ok(message, listener->remaining)) {
			error = receive(listener);
			if (error)
				return error;
			continue;
		}

		listener->next = nlmsg_next(message, &listener->remaining);
		if (message->nlmsg_type == listener->family) {
			error = event_decode(message, &listener->event);
			*event = error ? NULL : &listener->event;
			return error;
		}
		listener->unloaded = announces_unload(message, listener->family);
	}
	return -ENOPKG;
}
