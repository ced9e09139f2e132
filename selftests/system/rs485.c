// SPDX-License-Identifier: GPL-2.0-only
/* Usage: rs485 TTY [FLAGS BEFORE_MS AFTER_MS]. Prints a port's RS-485 mode, after setting it. */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#include <linux/serial.h>

int main(int argc, char **argv)
{
	struct serial_rs485 mode = {};
	int fd;

	if (argc != 2 && argc != 5)
		errx(2, "usage: rs485 TTY [FLAGS BEFORE_MS AFTER_MS]");
	fd = open(argv[1], O_RDWR | O_NOCTTY | O_NONBLOCK);
	if (argc == 5) {
		mode.flags = strtoul(argv[2], NULL, 0);
		mode.delay_rts_before_send = strtoul(argv[3], NULL, 0);
		mode.delay_rts_after_send = strtoul(argv[4], NULL, 0);
	}
	if (fd < 0 || ioctl(fd, argc == 5 ? TIOCSRS485 : TIOCGRS485, &mode))
		err(1, "%s", argv[1]);
	printf("0x%02x %u %u\n", mode.flags, mode.delay_rts_before_send, mode.delay_rts_after_send);
	return 0;
}
