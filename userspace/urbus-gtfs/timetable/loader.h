/* SPDX-License-Identifier: GPL-2.0-only */
/* What the readers of a timetable's files share. */
#ifndef GTFS_LOADER_H
#define GTFS_LOADER_H

#include <zip.h>

#include "timetable/timetable.h"

#define MAX_COLUMNS	12

struct loader {
	struct timetable *timetable;
	struct fault *fault;
	zip_t *archive;
	/* The directory of the files, within the archive. */
	const char *directory;
	size_t directory_length;
	int64_t deadline_ns;

	/* Where it is reading. The header is row 1. */
	const char *file;
	unsigned long row, bad_rows;
	struct fault first_bad_row;
	/* For a file's own reader. */
	void *state;
};

/**
 * struct csv_file - a file of the archive, and how to read it
 * @name: such as "stops.txt"
 * @is_optional: the archive may lack it
 * @columns: those that are read, in the order of the cells that @take gets
 * @required: how many of the first @columns the file must have
 * @take: gets each row, with "" for a missing cell. Returns false after fail_row().
 */
struct csv_file {
	const char *name;
	bool is_optional;
	const char *columns[MAX_COLUMNS];
	size_t required;
	bool (*take)(struct loader *loader, char **cells);
};

/* archive.c */
bool archive_open(struct loader *loader, int fd);
bool archive_read(struct loader *loader, const struct csv_file *file);
/* Refuses the timetable, and returns false. */
bool fail_row(struct loader *loader, const char *format, ...) PRINTF_LIKE(2, 3);
/* Leaves the row out, and returns true. A file with many such rows is refused. */
bool skip_row(struct loader *loader, const char *format, ...) PRINTF_LIKE(2, 3);

/* load.c */
uint32_t add_name(struct timetable *timetable, const char *raw);
/* Makes a stop if it is new. */
uint32_t add_stop(struct timetable *timetable, const char *id);
/* A whole number, not negative. */
bool parse_count(const char *text, uint32_t *value);
size_t timetable_bytes(struct timetable *timetable);

/* calendar.c */
bool load_calendars(struct loader *loader);
/* Once the trips are known. */
bool load_validity(struct loader *loader);

/* stop_times.c */
bool load_stop_times(struct loader *loader);

#endif /* GTFS_LOADER_H */
