/* SPDX-License-Identifier: GPL-2.0-only */
/* A kind of Modbus device: its points, and how much it will give in one request. */
#ifndef COMMON_MODBUS_PROFILE_H
#define COMMON_MODBUS_PROFILE_H

#include <limits.h>

#include "devices/modbus_point.h"
#include "text/ini_file.h"

#define MAX_POINTS	512
#define PROFILE_SUFFIX	".conf"
#define PROFILE_DIRECTORYS	3

struct modbus_profile {
	char description[128];
	unsigned int order;
	/* In one request: all the registers, and those in a row that belong to no point. */
	int64_t max_registers, max_gap;
	size_t count;
	struct modbus_point *points;
};

#define EMPTY_PROFILE \
	((struct modbus_profile){ .max_registers = URBUS_MODBUS_MAX_READ_REGISTERS })

/*
 * The directories that are searched, in order: "profiles" beside the file @beside, which may be
 * NULL; the site's own; and that of the installation. Returns false if there is no such directory.
 */
bool profile_directory(unsigned int number, const char *beside, char path[PATH_MAX]);

/*
 * Reads the profile that the line @at names, into an EMPTY_PROFILE. A @name with a "/" or the
 * suffix is a path, from that line's file if it has one. Call profile_set_order() afterwards.
 */
bool profile_load(const struct file_line *at, const char *name, struct modbus_profile *profile);
/* Likewise for a name on the command line, with the byte order set. */
bool profile_open(const char *name, struct modbus_profile *profile);
/* Takes the value of a key "point". It replaces a point of that name from profile_load(). */
void profile_add_point(const struct file_line *at, const struct ini_setting *setting,
		       struct modbus_profile *profile);
/* Gives the profile's byte order to the points that have none of their own. */
void profile_set_order(struct modbus_profile *profile);
/*
 * Sets @matched for each point whose name fits one of the shell @patterns, which have blanks or
 * commas between them. Returns NULL, or the first pattern that fits none, to be freed.
 */
char *profile_match(const struct modbus_profile *profile, const char *patterns, bool *matched);

#endif /* COMMON_MODBUS_PROFILE_H */
