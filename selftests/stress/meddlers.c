// SPDX-License-Identifier: GPL-2.0-only
/* All that an administrator can do to a bus while it is in use. Most of it is meant to fail. */

#include <err.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/genetlink.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <termios.h>
#include <unistd.h>

#include "stress.h"

#define ATTACHES_PER_UNLOAD	100
#define ATTACHES_PER_UNPLUG	50
#define ANY_INDEX(array)	chance(sizeof(array) / sizeof(*(array)))

void change_ports(void)
{
	static const speed_t speeds[] = { B9600, B19200, B115200, B115200, B230400 };

	for (;; sleep_us(chance(100000))) {
		int fd = open(text("/dev/ttyRS%ua", chance(2)), O_RDWR | O_NOCTTY | O_NONBLOCK);
		struct termios termios;

		if (fd < 0)
			continue;
		if (!tcgetattr(fd, &termios)) {
			cfsetspeed(&termios, speeds[ANY_INDEX(speeds)]);
			termios.c_cflag ^= chance(2) ? CSTOPB : 0;
			tcsetattr(fd, TCSANOW, &termios);
		}
		close(fd);
	}
}

void change_settings(void)
{
	static const char *const settings[][2] = {
		{ "echo", "auto" },	  { "echo", "off" },	       { "listen_only", "0" },
		{ "listen_only", "0" },	  { "listen_only", "1" },      { "slack_us", "1000" },
		{ "slack_us", "0" },	  { "silence_us", "3000" },    { "guard_us", "1000" },
		{ "timeout_us", "9000" }, { "turnaround_us", "1000" },
	};

	for (;; sleep_us(chance(30000))) {
		const char *bus = text("/sys/class/urbus/%s%u", chance(2) ? "cpxb" : "modbus",
				       chance(2));
		const char *const *setting = settings[ANY_INDEX(settings)];
		const char *port = text("/sys/class/tty/ttyRS%ua", chance(2));

		try_sysfs_set(text("%s/%s", bus, setting[0]), setting[1]);
		try_sysfs_get(text("%s/statistics/requests", bus));
		try_sysfs_set(text("%s/echo", port), chance(4) ? "0" : "1");
		try_sysfs_set(text("%s/tx_stall", port), chance(10) ? "0" : "1");
		try_sysfs_set(sim_wire_path(chance(2), "inject"),
			      chance(4) ? "" :
			      chance(2) ? "00 !55 ff 01" :
					  "0203000000018439 05 42 47");
	}
}

struct message {
	struct nlmsghdr header;
	struct genlmsghdr generic;
	struct nlattr attribute;
	char value[256];
};

/* Returns the length of the answer's first datagram, which replaces @message. */
static long ask(int fd, struct message *message, const char *name)
{
	message->attribute.nla_len += NLA_HDRLEN + strlen(name) + 1;
	message->header.nlmsg_len = offsetof(struct message, value) + NLA_ALIGN(strlen(name) + 1);
	message->header.nlmsg_flags |= NLM_F_REQUEST;
	memcpy(message->value, name, strlen(name) + 1);

	if (send(fd, message, message->header.nlmsg_len, 0) < 0)
		return -1;
	return recv(fd, message, sizeof(*message), MSG_DONTWAIT);
}

static int family_id(int fd)
{
	struct message message = {
		.header.nlmsg_type = GENL_ID_CTRL,
		.generic = { .cmd = CTRL_CMD_GETFAMILY, .version = 1 },
		.attribute.nla_type = CTRL_ATTR_FAMILY_NAME,
	};
	/* The answer has the name, and then the id. */
	size_t at = NLA_ALIGN(sizeof(URBUS_GENL_NAME)) + NLA_HDRLEN;
	uint16_t id;

	if (ask(fd, &message, URBUS_GENL_NAME) < 0 || message.header.nlmsg_type != GENL_ID_CTRL)
		return -1;
	memcpy(&id, message.value + at, sizeof(id));
	return id;
}

void pester_netlink(void)
{
	static const char *const names[] = {
		"modbus0", "cpxb1", "", "a name that is far too long to be that of any bus",
	};

	for (;; sleep_us(chance(20000))) {
		int fd = socket(AF_NETLINK, SOCK_RAW, NETLINK_GENERIC), family = family_id(fd);

		for (int i = 0; family > 0 && i < 8; i++) {
			struct message message = {
				.header = { .nlmsg_type = family,
					    .nlmsg_flags = chance(3) ? 0 : NLM_F_DUMP },
				.generic.cmd = chance(3) ? URBUS_CMD_GET_BUS : chance(10),
				.attribute = { chance(4) ? 0 : chance(9),
					       chance(3) ? URBUS_ATTR_BUS_NAME : chance(20) },
			};

			if (ask(fd, &message, names[ANY_INDEX(names)]) > 0 &&
			    message.header.nlmsg_type == family)
				tally->netlink_answers++;
		}

		/* Events are made only for listeners. The groups' numbers are small. */
		for (int group = 1; group < 32; group++)
			setsockopt(fd, SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, &group, sizeof(group));
		sleep_us(chance(100000));
		close(fd);
	}
}

/* Whatever it is that makes slow work for the others, they get to make progress in between. */
static void await_attaches(long count)
{
	long enough = tally->attaches + count;

	while (tally->attaches < enough)
		sleep_us(chance(100000));
}

/* It can succeed only in a moment when no port has the protocol. The next attach loads it again. */
void unload_modules(void)
{
	static const char *const modules[] = { "n_cpxb", "n_modbus", "urbus" };

	for (;; sleep_us(chance(20000))) {
		long before = tally->unloads;

		for (size_t i = 0; i < 3; i++)
			tally->unloads += !syscall(SYS_delete_module, modules[i], O_NONBLOCK);
		if (tally->unloads > before)
			await_attaches(ATTACHES_PER_UNLOAD);
	}
}

void unplug_adapter(void)
{
	char authorized[PATH_MAX];

	if (!realpath("/sys/class/tty/" USB_PORT "/device/../../authorized", authorized))
		err(1, USB_PORT);

	for (;;) {
		await_attaches(1 + chance(ATTACHES_PER_UNPLUG));
		tally->unplugs += !try_sysfs_set(authorized, "0");
		/* While its old tty is open, the adapter would come back under another name. */
		sleep_us(500000);
		while (try_sysfs_set(authorized, "1") || access("/dev/" USB_PORT, F_OK)) {
			try_sysfs_set(authorized, "0");
			sleep_us(500000);
		}
	}
}

void echo_to_adapter(void)
{
	int fd = port_open(USB_FAR_END);

	for (;;)
		port_write(fd, port_read(fd, 1 + chance(16), 1000));
}
