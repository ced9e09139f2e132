/* SPDX-License-Identifier: GPL-2.0-only */
/* Bays files: the CSV that urbusd reads, with the columns bay, address, zone and bus. */
#ifndef COMMAND_CPXB_BAY_LIST_H
#define COMMAND_CPXB_BAY_LIST_H

#include <stdbool.h>
#include <sys/types.h>

/* With its NUL, as in the daemon's configuration. */
#define BAY_NAME_SIZE	64

/* A cell that the file lacks is "". */
struct listed_bay {
	char *name;
	char *zone;
	char *bus;
	unsigned int address;
};

struct bay_list {
	struct listed_bay *bays;
	size_t count;
};

/* Whatever fails here has said why. The list must be freed even then. */
bool bay_list_read(const char *path, struct bay_list *list);
void bay_list_free(struct bay_list *list);
/* Whether the bay is on the bus that --bus names, or either names none. */
bool bay_is_on_given_bus(const struct listed_bay *bay);

/* Why @text cannot name a bay, a zone or a bus, or NULL if it can. */
const char *bay_name_fault(const char *text);

/* A file that is written row by row, so that an interrupted job loses nothing. */
struct bay_file {
	const char *path;
	int fd;
	bool is_new;
};

/* Creates the file or, with @may_exist, opens it to add to. Close it even if this fails. */
bool bay_file_open(struct bay_file *file, const char *path, bool may_exist);
/* Adds a row, with the zone and bus of the options. Returns where it begins, or -1. */
off_t bay_file_add(struct bay_file *file, const char *name, unsigned int address);
/* Removes the row at @start, and all after it. */
bool bay_file_cut(struct bay_file *file, off_t start);
/* A new file that has got no bay is removed. */
void bay_file_close(struct bay_file *file);

#endif /* COMMAND_CPXB_BAY_LIST_H */
