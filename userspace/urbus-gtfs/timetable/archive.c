// SPDX-License-Identifier: GPL-2.0-only
/* The rows of the CSV files in a ZIP archive, read as a stream. */
#include <csv.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "system/clock.h"
#include "text/text_file.h"
#include "timetable/loader.h"

#define MAX_ENTRIES		1000
#define MAX_UNPACKED_BYTES	(2ULL << 30)
#define MAX_MEMORY_BYTES	(256UL << 20)
#define MAX_LOAD_MINUTES	10
/* Of the columns that are read, and of any. */
#define MAX_CELL		1024
#define MAX_OTHER_CELL		(256UL << 10)
#define MAX_FILE_COLUMNS	256
#define READ_SIZE		(64UL << 10)
/* A file is refused if more than one row in so many is bad. */
#define ROWS_FOR_A_BAD_ONE	10
#define DOS_END_OF_FILE		0x1a
#define MAIN_FILE		"stop_times.txt"

struct reader {
	struct loader *loader;
	const struct csv_file *file;
	struct csv_parser parser;
	bool has_header, has_failed, row_has_text;
	size_t column;
	/* For each column of the file, its place among the cells plus one, or 0. */
	uint8_t places[MAX_FILE_COLUMNS];
	char cells[MAX_COLUMNS][MAX_CELL + 1];
	char buffer[READ_SIZE + 1];
};

static PRINTF_LIKE(3, 0) void describe_row(const struct loader *loader, struct fault *fault,
					   const char *format, va_list arguments)
{
	vsnprintf(fault->text, sizeof(fault->text), format, arguments);
	fail(fault, "%s, row %lu: %s", loader->file, loader->row, fault->text);
}

bool fail_row(struct loader *loader, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	describe_row(loader, loader->fault, format, arguments);
	va_end(arguments);
	return false;
}

bool skip_row(struct loader *loader, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	if (!loader->bad_rows++)
		describe_row(loader, &loader->first_bad_row, format, arguments);
	va_end(arguments);
	return true;
}

/* It is the shallowest one that has a stop_times.txt. */
static bool find_directory(struct loader *loader)
{
	int least_depth = INT32_MAX, rivals = 0;

	for (zip_int64_t i = 0; i < zip_get_num_entries(loader->archive, 0); i++) {
		const char *path = zip_get_name(loader->archive, i, 0) ?: "", *name = path;
		int depth = 0;

		for (; strpbrk(name, "/\\"); depth++)
			name = strpbrk(name, "/\\") + 1;
		if (strcasecmp(name, MAIN_FILE) != 0 || depth > least_depth)
			continue;
		rivals = depth == least_depth;
		least_depth = depth;
		loader->directory = path;
		loader->directory_length = name - path;
	}
	if (rivals)
		return fail(loader->fault,
			    "the archive holds several timetables; it must hold one");
	return loader->directory ||
	       fail(loader->fault, "the archive has no " MAIN_FILE "; is it a GTFS timetable?");
}

bool archive_open(struct loader *loader, int fd)
{
	int copy = fcntl(fd, F_DUPFD_CLOEXEC, 0);
	char start[256];
	ssize_t length = pread(fd, start, sizeof(start), 0);

	loader->deadline_ns = now_ns(CLOCK_MONOTONIC) + MAX_LOAD_MINUTES * MINUTE * NS_PER_SECOND;
	loader->archive = length > 0 ? zip_fdopen(copy, 0, NULL) : NULL;
	if (!loader->archive) {
		close(copy);
		return fail_as_other_format(loader->fault, start, length > 0 ? length : 0,
					    "a ZIP archive");
	}
	if (zip_get_num_entries(loader->archive, 0) > MAX_ENTRIES)
		return fail(loader->fault, "the archive has more than %d files", MAX_ENTRIES);
	return find_directory(loader);
}

static void take_heading(struct reader *reader, const char *text, size_t length)
{
	for (size_t i = 0; i < MAX_COLUMNS && reader->file->columns[i]; i++)
		if (strlen(reader->file->columns[i]) == length &&
		    !strncasecmp(reader->file->columns[i], text, length))
			reader->places[reader->column] = i + 1;
}

static bool is_padding(char byte)
{
	return byte == ' ' || byte == '\t' || byte == DOS_END_OF_FILE || !byte;
}

static void on_cell(void *bytes, size_t length, void *context)
{
	struct reader *reader = context;
	const char *text = bytes;
	size_t place;

	if (reader->column == MAX_FILE_COLUMNS || reader->has_failed)
		return;
	/* libcsv leaves the blanks that are within quotes. */
	for (; length && is_padding(*text); length--)
		text++;
	while (length && is_padding(text[length - 1]))
		length--;
	reader->row_has_text |= length > 0;

	place = reader->places[reader->column];
	if (length && !reader->has_header)
		take_heading(reader, text, length);
	else if (place && length > MAX_CELL)
		reader->has_failed = !fail_row(reader->loader,
					       "%s is over %d bytes long; is a quote left open?",
					       reader->file->columns[place - 1], MAX_CELL);
	else if (place && length)
		*(char *)mempcpy(reader->cells[place - 1], text, length) = '\0';
	reader->column++;
}

static bool has_columns(const struct reader *reader)
{
	for (size_t i = 0; i < reader->file->required; i++)
		if (!memchr(reader->places, (int)i + 1, sizeof(reader->places)))
			return fail(reader->loader->fault, "%s has no column %s in its first row",
				    reader->file->name, reader->file->columns[i]);
	return true;
}

static void on_row(int ending, void *context)
{
	struct reader *reader = context;
	char *cells[MAX_COLUMNS];

	(void)ending;
	for (size_t i = 0; i < MAX_COLUMNS; i++)
		cells[i] = reader->cells[i];
	if (reader->row_has_text && !reader->has_failed) {
		reader->has_failed = reader->has_header ?
				     !reader->file->take(reader->loader, cells) :
				     !has_columns(reader);
		reader->has_header = true;
	}

	for (size_t i = 0; i < MAX_COLUMNS; i++)
		*cells[i] = '\0';
	reader->loader->row++;
	reader->column = 0;
	reader->row_has_text = false;
}

/* Returns the length of its byte-order mark. */
static size_t inspect_start(struct reader *reader, size_t length)
{
	const char *text = reader->buffer;
	char separator;

	reader->buffer[length] = '\0';
	if (strlen(text) < length && strlen(text) < 4)
		reader->has_failed = !fail(reader->loader->fault,
					   "%s is not in UTF-8, as GTFS requires; is it UTF-16?",
					   reader->file->name);

	/* Spreadsheets in much of Europe write semicolons. */
	separator = text[strcspn(text, ",;\t")];
	if (separator == ';' || (separator == '\t' && !memchr(text, ',', strcspn(text, "\r\n"))))
		csv_set_delim(&reader->parser, separator);
	return strncmp(text, UTF8_MARK, strlen(UTF8_MARK)) ? 0 : strlen(UTF8_MARK);
}

static bool is_within_limits(struct reader *reader, uint64_t unpacked)
{
	struct loader *loader = reader->loader;

	if (unpacked > MAX_UNPACKED_BYTES)
		return fail(loader->fault, "%s unpacks to more than %llu GiB", loader->file,
			    MAX_UNPACKED_BYTES >> 30);
	if (csv_get_buffer_size(&reader->parser) > MAX_OTHER_CELL)
		return fail_row(loader, "a cell is over %lu KiB long; is a quote left open?",
				MAX_OTHER_CELL >> 10);
	if (timetable_bytes(loader->timetable) > MAX_MEMORY_BYTES)
		return fail(loader->fault,
			    "it needs more than %lu MiB of memory; use a regional one",
			    MAX_MEMORY_BYTES >> 20);
	if (is_stopping || now_ns(CLOCK_MONOTONIC) > loader->deadline_ns)
		return fail(loader->fault, "it was not read within %d minutes", MAX_LOAD_MINUTES);
	return true;
}

static bool parse_stream(struct reader *reader, zip_file_t *stream)
{
	uint64_t unpacked = 0;
	zip_int64_t length;

	while ((length = zip_fread(stream, reader->buffer, READ_SIZE)) > 0) {
		size_t mark = unpacked ? 0 : inspect_start(reader, length);

		unpacked += length;
		if (csv_parse(&reader->parser, reader->buffer + mark, length - mark, on_cell,
			      on_row, reader) != length - mark)
			return fail_row(reader->loader, "%s",
					csv_strerror(csv_error(&reader->parser)));
		if (reader->has_failed || !is_within_limits(reader, unpacked))
			return false;
	}
	if (length < 0)
		return fail(reader->loader->fault, "%s is damaged in the archive: %s",
			    reader->file->name, zip_file_strerror(stream));

	/* A stray quote within a name is common and harmless, unlike one that never closes. */
	csv_set_opts(&reader->parser, CSV_STRICT | CSV_STRICT_FINI);
	if (csv_fini(&reader->parser, on_cell, on_row, reader))
		return fail_row(reader->loader, "a quote is left open");
	return !reader->has_failed;
}

static bool judge_bad_rows(struct loader *loader)
{
	struct fault *warning = &loader->timetable->warning;

	if (loader->bad_rows * ROWS_FOR_A_BAD_ONE > loader->row)
		return fail(loader->fault, "%s; too many rows are bad (%lu)",
			    loader->first_bad_row.text, loader->bad_rows);
	if (loader->bad_rows && !*warning->text)
		fail(warning, "%s; bad rows are left out (%lu)", loader->first_bad_row.text,
		     loader->bad_rows);
	return true;
}

static bool read_entry(struct loader *loader, const struct csv_file *file, zip_uint64_t entry)
{
	struct reader *reader = must_have(calloc(1, sizeof(*reader)));
	zip_file_t *stream = zip_fopen_index(loader->archive, entry, 0);
	zip_stat_t facts = {};
	bool good;

	reader->loader = loader;
	reader->file = file;
	csv_init(&reader->parser, 0);
	zip_stat_index(loader->archive, entry, 0, &facts);
	if (stream) {
		good = is_within_limits(reader, facts.size) && parse_stream(reader, stream);
		zip_fclose(stream);
	} else {
		good = fail(loader->fault, "%s cannot be unpacked: %s", file->name,
			    zip_strerror(loader->archive));
	}
	csv_free(&reader->parser);
	free(reader);
	return good && judge_bad_rows(loader);
}

bool archive_read(struct loader *loader, const struct csv_file *file)
{
	char path[MAX_CELL];
	zip_int64_t entry;

	snprintf(path, sizeof(path), "%.*s%s", (int)loader->directory_length, loader->directory,
		 file->name);
	entry = zip_name_locate(loader->archive, path, ZIP_FL_NOCASE);
	if (entry < 0)
		return file->is_optional ||
		       fail(loader->fault, "the archive has no %s", file->name);
	loader->file = file->name;
	loader->row = 1;
	loader->bad_rows = 0;
	return read_entry(loader, file, entry);
}
