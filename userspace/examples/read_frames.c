// SPDX-License-Identifier: GPL-2.0-only
/* Prints every frame on a bus, with nothing but the kernel's header: read_frames /dev/cpxb0 */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/urbus.h>

int main(int argc, char **argv)
{
	struct urbus_record record;
	int bus;

	if (argc != 2)
		errx(2, "usage: read_frames NODE");

	bus = open(argv[1], O_RDONLY);
	if (bus < 0 || ioctl(bus, URBUS_IOC_MONITOR))
		err(1, "%s", argv[1]);

	while (read(bus, &record, sizeof(record)) == sizeof(record)) {
		if (record.flags & URBUS_RECORD_F_UNDECODED)
			printf("not a frame:");
		else
			printf("%s address %x function %02x data:",
			       record.flags & URBUS_RECORD_F_REPLY ? "reply" : "request",
			       record.frame.address, record.frame.function);
		for (int i = 0; i < record.frame.length; i++)
			printf(" %02x", record.frame.data[i]);
		putchar('\n');
		fflush(stdout);
	}
	err(1, "%s", argv[1]);
}
