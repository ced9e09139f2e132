// SPDX-License-Identifier: LGPL-2.1-or-later
/* Access to sysfs. */
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <linux/urbus.h>
#include <urbus/settings.h>

#include "internal.h"

/* Files vanish only with their bus. */
static int open_error(void)
{
	return errno == ENOENT ? -ENODEV : -errno;
}

/* Holding the directory keeps a later bus of the same name from being read in its place. */
int sysfs_open_bus(const char *bus, const char *subdirectory)
{
	char path[PATH_MAX];
	int directory;

	if (!isalpha((unsigned char)bus[0]) || strchr(bus, '/') || strlen(bus) >= URBUS_NAME_SIZE)
		return -ENODEV;

	snprintf(path, sizeof(path), URBUS_SYSFS_DIRECTORY "/%s/%s", bus, subdirectory);
	directory = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
	return directory < 0 ? open_error() : directory;
}

int sysfs_read(int directory, const char *file, char value[SYSFS_VALUE_SIZE])
{
	int fd = openat(directory, file, O_RDONLY | O_CLOEXEC);
	ssize_t length;
	int error;

	if (fd < 0)
		return open_error();

	length = read(fd, value, SYSFS_VALUE_SIZE - 1);
	error = errno;
	close(fd);
	if (length < 0)
		return -error;

	value[length] = '\0';
	value[strcspn(value, "\n")] = '\0';
	return 0;
}

int sysfs_read_number(int directory, const char *file, uint64_t *number)
{
	char value[SYSFS_VALUE_SIZE] = "";
	char *end;
	int error;

	error = sysfs_read(directory, file, value);
	if (error)
		return error;

	errno = 0;
	*number = strtoull(value, &end, 10);
	return errno || end == value || *end ? -EPROTO : 0;
}

int sysfs_write(int directory, const char *file, const char *value)
{
	int fd = openat(directory, file, O_WRONLY | O_CLOEXEC);
	int error;

	if (fd < 0)
		return open_error();

	error = write(fd, value, strlen(value)) < 0 ? -errno : 0;
	close(fd);
	return error;
}

/* Refuses what is certainly not a bus. Where sysfs is not mounted, any character device passes. */
int sysfs_check_node(const char *path)
{
	struct stat node, class, ours;
	char subsystem[64];

	if (stat(path, &node))
		return -errno;
	if (!S_ISCHR(node.st_mode))
		return -ENOTTY;
	if (access("/sys/dev/char", F_OK))
		return 0;

	snprintf(subsystem, sizeof(subsystem), "/sys/dev/char/%u:%u/subsystem",
		 major(node.st_rdev), minor(node.st_rdev));
	if (stat(subsystem, &class) || stat(URBUS_SYSFS_DIRECTORY, &ours))
		return -ENOTTY;
	return class.st_ino == ours.st_ino ? 0 : -ENOTTY;
}
