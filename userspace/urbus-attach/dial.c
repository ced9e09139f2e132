// SPDX-License-Identifier: GPL-2.0-only
/*
 * Connects to a converter. A port's unit has no network, so another process does it and
 * hands the socket over: urbus-dial@.service, or without systemd a child. The request is
 * the port's name. The answer is one message, with the socket or else the cause of failure.
 */
#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "attach.h"

#define DIAL_SOCKET		"/run/urbus-dial"
#define CONNECT_TIMEOUT_S	5
/* A request that the network holds for longer than this must not arrive at all. */
#define SEND_TIMEOUT_MS		5000
#define KEEPALIVE_S		5

union socket_space {
	struct cmsghdr header;
	char bytes[CMSG_SPACE(sizeof(int))];
};

static void set_option(int fd, int level, int option, int value)
{
	setsockopt(fd, level, option, &value, sizeof(value));
}

static int connect_to(const struct addrinfo *address)
{
	const struct timeval timeout = { .tv_sec = CONNECT_TIMEOUT_S };
	/* Closing discards what has not been sent. */
	const struct linger at_once = { .l_onoff = true };
	int fd = socket(address->ai_family, address->ai_socktype | SOCK_CLOEXEC, 0), error;

	if (fd < 0)
		return -errno;
	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout));
	if (connect(fd, address->ai_addr, address->ai_addrlen)) {
		error = errno == EINPROGRESS ? ETIMEDOUT : errno;
		close(fd);
		return -error;
	}

	if (address->ai_socktype == SOCK_STREAM) {
		setsockopt(fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof(at_once));
		set_option(fd, SOL_SOCKET, SO_KEEPALIVE, true);
		set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, KEEPALIVE_S);
		set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, KEEPALIVE_S);
		set_option(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, SEND_TIMEOUT_MS);
		set_option(fd, IPPROTO_TCP, TCP_NODELAY, true);
	}
	return fd;
}

/* Tries each of the host's addresses. Returns the socket, or -1 and the @cause. */
static int connect_to_converter(const struct port *port, const char **cause)
{
	struct addrinfo *found, hints = { .ai_socktype = port->transport };
	int fd = -ENOENT, error;

	/* UDP connects to any address, so the next would never be tried. Prefer IPv4. */
	hints.ai_family = port->transport == SOCK_DGRAM ? AF_INET : AF_UNSPEC;
	error = getaddrinfo(port->host, port->service, &hints, &found);
	if (error && hints.ai_family) {
		hints.ai_family = AF_UNSPEC;
		error = getaddrinfo(port->host, port->service, &hints, &found);
	}
	if (error) {
		*cause = gai_strerror(error);
		return -1;
	}

	for (const struct addrinfo *address = found; address && fd < 0; address = address->ai_next)
		fd = connect_to(address);
	freeaddrinfo(found);
	*cause = fd < 0 ? strerror(-fd) : "connected";
	return fd < 0 ? -1 : fd;
}

static bool answer(int asker, int fd, const char *text)
{
	struct iovec part = { (void *)text, strlen(text) };
	struct msghdr message = { .msg_iov = &part, .msg_iovlen = 1 };
	union socket_space space = {
		.header = {
			.cmsg_len = CMSG_LEN(sizeof(fd)),
			.cmsg_level = SOL_SOCKET,
			.cmsg_type = SCM_RIGHTS,
		},
	};

	if (fd >= 0) {
		memcpy(CMSG_DATA(&space.header), &fd, sizeof(fd));
		message.msg_control = &space;
		message.msg_controllen = sizeof(space);
	}
	return sendmsg(asker, &message, MSG_NOSIGNAL) > 0;
}

static bool connect_for(int asker, const struct port *port)
{
	const char *cause;
	int fd = connect_to_converter(port, &cause);

	return answer(asker, fd, cause);
}

bool dial_serve(int asker)
{
	char name[MAX_PORT_NAME + 2] = "";
	struct port port;

	if (recv(asker, name, sizeof(name) - 1, 0) <= 0) {
		report("no port was named; this subcommand is for urbus-dial.socket");
		return false;
	}
	if (!port_read_named(&port, name) || !port.transport)
		return answer(asker, -1, "its file has changed; check it, and restart the unit");
	return connect_for(asker, &port);
}

static int ask_child(const struct port *port)
{
	int pair[2];

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair))
		return -1;
	if (!fork()) {
		/* Or else a slow lookup would keep the port open. */
		dup2(pair[1], STDIN_FILENO);
		closefrom(STDERR_FILENO + 1);
		_exit(connect_for(STDIN_FILENO, port) ? EXIT_SUCCESS : EXIT_FAILURE);
	}
	close(pair[1]);
	return pair[0];
}

int dial_begin(const struct port *port)
{
	const struct sockaddr_un address = { AF_UNIX, DIAL_SOCKET };
	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (fd >= 0 && !connect(fd, (const struct sockaddr *)&address, sizeof(address)) &&
	    send(fd, port->name, strlen(port->name), MSG_NOSIGNAL) > 0)
		return fd;
	if (fd >= 0)
		close(fd);
	return ask_child(port);
}

int dial_finish(int dialer, char cause[CAUSE_SIZE])
{
	struct iovec part = { cause, CAUSE_SIZE - 1 };
	union socket_space space = {};
	struct msghdr message = {
		.msg_iov = &part, .msg_iovlen = 1,
		.msg_control = &space, .msg_controllen = sizeof(space),
	};
	ssize_t length = recvmsg(dialer, &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
	int fd = -1;

	if (length <= 0)
		snprintf(cause, CAUSE_SIZE, "urbus-dial gave no answer");
	else
		cause[length] = '\0';
	if (length > 0 && message.msg_controllen && space.header.cmsg_type == SCM_RIGHTS)
		memcpy(&fd, CMSG_DATA(&space.header), sizeof(fd));
	return fd;
}
