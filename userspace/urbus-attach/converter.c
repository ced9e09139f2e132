// SPDX-License-Identifier: GPL-2.0-only
/*
 * Carries a bus's bytes between a pty and a serial-to-Ethernet converter. The bus stays
 * while the converter is away. Its requests are then dropped, and so time out.
 *
 *   From       Event                                     To
 *   WAITING    the pause has passed                      DIALING
 *   DIALING    a connection                              SETTLING
 *   SETTLING   what the converter had kept is discarded  RELAYING
 *   any other  a failure, or a minute without a reply    WAITING
 */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/capability.h>
#include <systemd/sd-daemon.h>

#include "attach.h"
#include "system/backoff.h"
#include "system/clock.h"
#include "system/log.h"

#define RUNTIME_DIRECTORY		"/run/urbus-attach"
#define FIRST_PAUSE_US		500000
#define LONGEST_PAUSE_US	8000000
#define DIAL_LIMIT_US		60000000
/* A converter may keep what came from the wire while nobody was connected, and send it first. */
#define SETTLING_US		300000
#define SILENCE_LIMIT_US	60000000
/* So many may well go to an absent device, on a bus that is otherwise idle. */
#define FEW_REQUESTS		10
#define CHUNK_SIZE		4096

const char *converter_link(const struct port *port, char link[PATH_MAX])
{
	snprintf(link, PATH_MAX, RUNTIME_DIRECTORY "/%s/tty", port->name);
	return link;
}

/* The link lets udev's rule tell which port a new bus belongs to. */
static bool make_link(const struct port *port, const char *pty)
{
	char link[PATH_MAX];

	mkdir(RUNTIME_DIRECTORY, 0755);
	snprintf(link, sizeof(link), RUNTIME_DIRECTORY "/%s", port->name);
	mkdir(link, 0755);
	unlink(converter_link(port, link));
	return !symlink(pty, link);
}

bool converter_open(struct converter *converter, const struct port *port)
{
	char tty[PATH_MAX], bus[URBUS_NAME_SIZE];
	int pty;

	if (tty_of_port(port, tty) && bus_on_tty(tty, bus)) {
		port_report(port, KEY_TTY, "%s is attached already, as " DEV "%s", port->tty, bus);
		return false;
	}

	pty = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	*converter = (struct converter){ .port = port, .pty = pty, .fd = -1 };
	if (pty >= 0 && !unlockpt(pty) && make_link(port, ptsname(pty)))
		return true;
	port_report(port, KEY_TTY, "cannot make a pty, with a link in " RUNTIME_DIRECTORY ": %m");
	return false;
}

void converter_close(struct converter *converter)
{
	char link[PATH_MAX];

	unlink(converter_link(converter->port, link));
	if (converter->fd >= 0)
		close(converter->fd);
	close(converter->pty);
}

/* With a socket of the host's network, CAP_NET_ADMIN could change that network. */
static bool drop_capabilities(void)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {};

	return !syscall(SYS_capset, &header, none);
}

bool converter_start(struct converter *converter, const char *bus)
{
	converter->bus = bus;
	converter->due_ns = deadline_after(1);
	if (drop_capabilities())
		return true;
	report("cannot drop the capabilities: %m");
	return false;
}

/* The unit is ready after the first try, however that went. @cause is NULL if all is well. */
static void tell(struct converter *converter, const char *cause)
{
	const struct port *port = converter->port;
	char status[sizeof(converter->status)];

	if (cause)
		snprintf(status, sizeof(status), "the converter at %.300s is away: %s", port->tty,
			 cause);
	else
		snprintf(status, sizeof(status), DEV "%s is on %.300s", converter->bus, port->tty);
	if (!strcmp(status, converter->status))
		return;
	memcpy(converter->status, status, sizeof(status));
	log_at(cause ? LEVEL_WARNING : LEVEL_NOTICE, "%s: %s", port->name, status);
	sd_notifyf(false, "READY=1\nSTATUS=%s", status);
}

static void enter(struct converter *converter, enum converter_state state, uint64_t for_us)
{
	converter->state = state;
	converter->due_ns = deadline_after(for_us);
	converter->unanswered = 0;
}

static void hang_up(struct converter *converter, const char *cause)
{
	if (converter->fd >= 0)
		close(converter->fd);
	converter->fd = -1;
	/* Only a reply shows that a converter is there without a connection. */
	converter->needs_proof |= converter->port->transport == SOCK_DGRAM;
	tell(converter, cause);
	enter(converter, CONVERTER_WAITING,
	      backoff(converter->retries++, FIRST_PAUSE_US, LONGEST_PAUSE_US));
}

static void on_dialed(struct converter *converter)
{
	char cause[CAUSE_SIZE];
	int fd = dial_finish(converter->fd, cause);

	close(converter->fd);
	converter->fd = fd;
	if (fd < 0)
		hang_up(converter, cause);
	else
		enter(converter, CONVERTER_SETTLING,
		      converter->port->transport == SOCK_STREAM ? SETTLING_US : 1);
}

static void from_converter(struct converter *converter)
{
	char bytes[CHUNK_SIZE];
	ssize_t length = recv(converter->fd, bytes, sizeof(bytes), MSG_DONTWAIT);

	if (length < 0 && errno != EAGAIN)
		hang_up(converter, strerror(errno));
	else if (!length && converter->port->transport == SOCK_STREAM)
		hang_up(converter, "it closed the connection; it may have another client");
	if (length <= 0 || converter->state != CONVERTER_RELAYING)
		return;

	/* Of a flood, what the bus cannot take is lost, as in a UART. */
	if (write(converter->pty, bytes, length) < 0 && errno != EAGAIN)
		return;
	converter->retries = 0;
	converter->needs_proof = false;
	enter(converter, CONVERTER_RELAYING, 0);
	tell(converter, NULL);
}

/* The bus writes a frame whole, so it leaves in one packet. */
static void from_bus(struct converter *converter)
{
	char bytes[CHUNK_SIZE];
	ssize_t length = read(converter->pty, bytes, sizeof(bytes)), sent;

	if (length <= 0 || converter->state != CONVERTER_RELAYING)
		return;
	sent = send(converter->fd, bytes, length, MSG_DONTWAIT | MSG_NOSIGNAL);
	if (sent != length) {
		hang_up(converter,
			sent < 0 && errno != EAGAIN ? strerror(errno) : "it takes no more data");
	} else if (!converter->unanswered++) {
		converter->silent_ns = deadline_after(SILENCE_LIMIT_US);
	} else if (converter->unanswered > FEW_REQUESTS &&
		   !milliseconds_until(converter->silent_ns)) {
		converter->needs_proof = true;
		hang_up(converter, "nothing has answered for a minute; or its devices are off");
	}
}

static void on_time(struct converter *converter)
{
	switch (converter->state) {
	case CONVERTER_WAITING:
		converter->fd = dial_begin(converter->port);
		if (converter->fd < 0)
			hang_up(converter, strerror(errno));
		else
			enter(converter, CONVERTER_DIALING, DIAL_LIMIT_US);
		break;
	case CONVERTER_DIALING:
		hang_up(converter, strerror(ETIMEDOUT));
		break;
	case CONVERTER_SETTLING:
		enter(converter, CONVERTER_RELAYING, 0);
		if (!converter->needs_proof)
			tell(converter, NULL);
		break;
	case CONVERTER_RELAYING:
		break;
	}
}

int converter_prepare_poll(const struct converter *converter, struct pollfd files[CONVERTER_FILES])
{
	files[0] = (struct pollfd){ .fd = converter->pty, .events = POLLIN };
	files[1] = (struct pollfd){ .fd = converter->fd, .events = POLLIN };
	return milliseconds_until(converter->due_ns);
}

void converter_serve(struct converter *converter, const struct pollfd files[CONVERTER_FILES])
{
	if (files[1].revents && converter->state == CONVERTER_DIALING)
		on_dialed(converter);
	else if (files[1].revents)
		from_converter(converter);
	if (files[0].revents)
		from_bus(converter);
	if (!milliseconds_until(converter->due_ns))
		on_time(converter);
}
