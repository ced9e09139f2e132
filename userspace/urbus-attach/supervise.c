// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeps a port attached. ldattach outlives a hangup and tells nobody, so we watch
 * the bus's node, and start another ldattach when the port is back.
 */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#include <linux/tty.h>
#include <systemd/sd-daemon.h>

#include "attach.h"
#include "system/clock.h"
#include "system/log.h"
#include "system/process.h"

/* A busy boot can keep udev for this long. */
#define UDEV_TIMEOUT_US		60000000
#define LOOK_FOR_BUS_MS		50
#define LOOK_FOR_PORT_MS	1000

struct attachment {
	const struct port *port;
	char tty[PATH_MAX];
	char name[URBUS_NAME_SIZE];
	int fd;
	/* How the port was before, once it is ours. */
	struct tty_state *found;
	pid_t ldattach;
	struct urbus_bus *bus;
};

static int signals;
static bool stopping;

static void take_signals(void)
{
	struct signalfd_siginfo info;

	while (read(signals, &info, sizeof(info)) > 0)
		stopping |= info.ssi_signo != SIGCHLD;
}

/* Until a signal, a hangup of @fd or the timeout. Returns whether @fd has hung up. */
static bool wait_for(int fd, int timeout_ms)
{
	struct pollfd files[] = { { .fd = signals, .events = POLLIN }, { .fd = fd } };

	poll(files, 2, timeout_ms);
	take_signals();
	return files[1].revents;
}

static bool ldattach_is_alive(struct attachment *attachment)
{
	pid_t ended;

	/* The other children connect to a converter. */
	while ((ended = waitpid(-1, NULL, WNOHANG)) > 0)
		if (ended == attachment->ldattach)
			attachment->ldattach = 0;
	return attachment->ldattach > 0;
}

static pid_t start_ldattach(const struct attachment *attachment, int discipline)
{
	static const char *const parities[] = {
		[PARITY_NONE] = "--noparity",
		[PARITY_EVEN] = "--evenparity",
		[PARITY_ODD] = "--oddparity",
	};
	const uint32_t *values = attachment->port->values;
	char speed[32], number[16], path[sizeof(DEV) + PATH_MAX];
	pid_t parent = getpid(), child = fork();
	sigset_t none;

	if (child)
		return child;

	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	signal(SIGPIPE, SIG_DFL);
	if (prctl(PR_SET_PDEATHSIG, SIGTERM) || getppid() != parent)
		_exit(EXIT_FAILURE);

	/* The port has its speed. A standard one is set again, in the form that stty shows. */
	if (cfsetspeed(&(struct termios){}, values[KEY_BAUD]))
		snprintf(speed, sizeof(speed), "--debug");
	else
		snprintf(speed, sizeof(speed), "--speed=%u", values[KEY_BAUD]);
	snprintf(number, sizeof(number), "%d", discipline);
	snprintf(path, sizeof(path), DEV "%s", attachment->tty);
	/* Nothing but --debug keeps it in the foreground. */
	execlp("ldattach", "ldattach", "--debug", speed, "--eightbits",
	       parities[values[KEY_PARITY]],
	       values[KEY_STOP_BITS] == 2 ? "--twostopbits" : "--onestopbit", number, path, NULL);
	report("cannot run ldattach: %m; install util-linux, and have its sbin in PATH");
	_exit(EXIT_FAILURE);
}

static int open_tty(struct attachment *attachment)
{
	const struct port *port = attachment->port;
	char link[PATH_MAX];
	int discipline;

	attachment->fd = open(port->transport ? converter_link(port, link) : port->tty,
			      O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	if (attachment->fd < 0) {
		port_report(port, KEY_TTY, "cannot open %s: %m%s", port->tty,
			    errno == EACCES ? "; give it to the group dialout" : "");
		return EXIT_FAILURE;
	}

	if (ioctl(attachment->fd, TIOCGETD, &discipline) ||
	    (discipline == N_TTY && !isatty(attachment->fd))) {
		port_report(port, KEY_TTY, "%s is not a working serial port; name another",
			    port->tty);
		return EXIT_REFUSED;
	}
	if (discipline != N_TTY || flock(attachment->fd, LOCK_EX | LOCK_NB)) {
		port_report(port, KEY_TTY, "%s is in use; end the ldattach or other program that "
			    "holds it, and see that only one file names it", port->tty);
		return EXIT_REFUSED;
	}
	attachment->found = tty_save(attachment->fd);
	return tty_prepare(port, attachment->tty, attachment->fd, attachment->found) ?
	       EXIT_SUCCESS : EXIT_REFUSED;
}

static bool link_is_made(const struct attachment *attachment)
{
	char link[PATH_MAX], node[PATH_MAX];

	snprintf(link, sizeof(link), DEV LINKS_DIRECTORY "%s", attachment->port->name);
	return realpath(link, node) && !strcmp(basename(node), attachment->name);
}

/* Returns what is still lacking, or NULL once the node is open. */
static const char *open_node(struct attachment *attachment)
{
	if (!bus_on_tty(attachment->tty, attachment->name))
		return "ldattach made no bus; attaching takes CAP_NET_ADMIN";
	if (udev_is_running() && !link_is_made(attachment))
		return "udev made no link to the bus; install 70-urbus.rules";
	if (urbus_bus_open(attachment->name, URBUS_OPEN_READ_ONLY, &attachment->bus))
		return "the bus's node cannot be opened; udev should give it to the group urbus";
	return NULL;
}

static int attach(struct attachment *attachment)
{
	const struct port *port = attachment->port;
	int discipline = discipline_number(port->values[KEY_PROTOCOL]);
	int64_t deadline = deadline_after(UDEV_TIMEOUT_US);
	const char *lacking;
	int status;

	if (discipline < 0)
		return EXIT_REFUSED;
	while (!udev_has_finished(attachment->tty) && milliseconds_until(deadline) && !stopping)
		wait_for(-1, LOOK_FOR_BUS_MS);
	status = open_tty(attachment);
	if (status)
		return status;

	attachment->ldattach = start_ldattach(attachment, discipline);
	deadline = deadline_after(UDEV_TIMEOUT_US);
	while ((lacking = open_node(attachment))) {
		wait_for(-1, LOOK_FOR_BUS_MS);
		if (stopping)
			return EXIT_FAILURE;
		if (!ldattach_is_alive(attachment) || !milliseconds_until(deadline)) {
			port_report(port, KEY_TTY, "%s: %s", port->tty, lacking);
			return EXIT_FAILURE;
		}
	}

	return bus_apply_settings(port, attachment->name, attachment->tty) ? EXIT_SUCCESS :
									     EXIT_REFUSED;
}

/* A port that never served goes back to how it was found. */
static void detach(struct attachment *attachment, bool has_served)
{
	const int ordinary = N_TTY;

	if (attachment->ldattach > 0) {
		kill(attachment->ldattach, SIGKILL);
		waitpid(attachment->ldattach, NULL, 0);
	}
	if (attachment->bus)
		urbus_bus_close(attachment->bus);
	/* Or else the bus would last for as long as any other program has the port open. */
	if (attachment->found)
		ioctl(attachment->fd, TIOCSETD, &ordinary);
	if (attachment->found && !has_served)
		tty_restore(attachment->fd, attachment->found);
	free(attachment->found);
	if (attachment->fd >= 0)
		close(attachment->fd);
	*attachment = (struct attachment){ .port = attachment->port, .fd = -1 };
}

static void hold(struct attachment *attachment, struct deafness *deafness)
{
	int look_ms = deafness_start(deafness, attachment->port, attachment->tty);

	log_at(LEVEL_NOTICE, "%s is " DEV "%s, on " DEV "%s", attachment->port->name,
	       attachment->name, attachment->tty);
	if (deafness->after_s && !deafness->used_to_answer)
		log_at(LEVEL_INFO, "%s is reopened if it falls deaf for %u s",
		       attachment->port->tty, deafness->after_s);
	sd_notifyf(false, "READY=1\nSTATUS=" DEV "%s is on " DEV "%s", attachment->name,
		   attachment->tty);

	while (!stopping && ldattach_is_alive(attachment) &&
	       !wait_for(urbus_bus_fd(attachment->bus), look_ms)) {
		int64_t deaf_ms = look_ms < 0 ? 0 : deafness_look(deafness, attachment->name);

		if (deaf_ms) {
			log_at(LEVEL_WARNING,
			       "%s: requests leave, but no byte has come for %lld s; reopening %s",
			       attachment->port->name, deaf_ms / MS_PER_SECOND,
			       attachment->port->tty);
			return;
		}
	}
}

static void relay(struct attachment *attachment, struct converter *converter)
{
	struct pollfd files[2 + CONVERTER_FILES] = {
		{ .fd = signals, .events = POLLIN }, { .fd = urbus_bus_fd(attachment->bus) },
	};

	while (!stopping && !files[1].revents && ldattach_is_alive(attachment)) {
		poll(files, 2 + CONVERTER_FILES, converter_prepare_poll(converter, files + 2));
		if (files[0].revents)
			take_signals();
		converter_serve(converter, files + 2);
	}
	if (!stopping)
		report("%s was detached from its pty", attachment->port->name);
}

static int keep_converter(struct attachment *attachment)
{
	struct converter converter;
	int status = EXIT_FAILURE;

	if (!converter_open(&converter, attachment->port))
		return EXIT_REFUSED;
	if (tty_of_port(attachment->port, attachment->tty))
		status = attach(attachment);
	if (!status && converter_start(&converter, attachment->name))
		relay(attachment, &converter);
	detach(attachment, true);
	converter_close(&converter);
	return stopping ? EXIT_SUCCESS : status ?: EXIT_FAILURE;
}

static void await_port(struct attachment *attachment)
{
	const struct port *port = attachment->port;

	log_at(LEVEL_WARNING, "%s was detached; waiting for %s", port->name, port->tty);
	sd_notifyf(false, "STATUS=Waiting for %s", port->tty);
	/* Until udev has caught up, the port's link may lead to nothing, or to another adapter. */
	do
		wait_for(-1, LOOK_FOR_PORT_MS);
	while (!stopping && (udev_is_busy() || !tty_of_port(port, attachment->tty)));
}

static bool catch_signals(void)
{
	sigset_t caught = block_stop_signals();

	sigaddset(&caught, SIGCHLD);
	signals = signalfd(-1, &caught, SFD_CLOEXEC | SFD_NONBLOCK);
	if (signals >= 0 && !sigprocmask(SIG_BLOCK, &caught, NULL))
		return true;
	report("cannot wait for signals: %m");
	return false;
}

int keep_attached(const struct port *port)
{
	struct attachment attachment = { .port = port, .fd = -1 };
	struct deafness deafness = {};

	if (!catch_signals())
		return EXIT_FAILURE;
	if (port->transport)
		return keep_converter(&attachment);
	if (!tty_of_port(port, attachment.tty)) {
		port_report(port, KEY_TTY, "%s: %m; plug its adapter in, or correct the path",
			    port->tty);
		return EXIT_REFUSED;
	}

	for (bool first = true; !stopping; first = false) {
		int status = attach(&attachment);

		if (!status)
			hold(&attachment, &deafness);
		detach(&attachment, !status);
		/* What once worked is worth a fresh start, which loads the module again too. */
		if (status && !stopping)
			return first ? status : EXIT_FAILURE;
		if (!stopping)
			await_port(&attachment);
	}
	return EXIT_SUCCESS;
}
