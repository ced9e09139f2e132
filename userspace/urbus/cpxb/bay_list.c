// SPDX-License-Identifier: GPL-2.0-only
#include <csv.h>
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "actions.h"
#include "bay_list.h"
#include "progress.h"
#include "text/text_file.h"

#define MAX_FILE_SIZE	(16 << 20)
#define SEPARATORS	",;\t|"
#define HEADINGS	"bay,address,zone,bus\n"

enum column { BAY, ADDRESS, ZONE, BUS, COLUMNS };

static const char *const headings[COLUMNS] = { "bay", "address", "zone", "bus" };

struct reader {
	const char *path;
	struct bay_list *list;
	/* From 1, or 0 for a column that is missing. They hold once has_headings is set. */
	unsigned int places[COLUMNS];
	bool has_headings;
	unsigned int row;
	unsigned int place;
	bool is_blank;
	char *cells[COLUMNS];
	bool failed;
};

static void on_cell(void *text, size_t length, void *context)
{
	char *copy = must_have(strndup(length ? text : "", length)), *cell = trim(copy);
	struct reader *reader = context;

	reader->is_blank = !*cell && (reader->is_blank || !reader->place);
	reader->place++;
	for (enum column column = 0; column < COLUMNS; column++) {
		if (!reader->has_headings && !strcasecmp(cell, headings[column]))
			reader->places[column] = reader->place;
		else if (reader->has_headings && reader->places[column] == reader->place)
			reader->cells[column] = must_have(strdup(cell));
	}
	free(copy);
}

static char *copy_cell(const struct reader *reader, enum column column)
{
	return must_have(strdup(reader->cells[column] ?: ""));
}

static void take_bay(struct reader *reader)
{
	const char *cell = reader->cells[ADDRESS] ?: "";
	struct bay_list *list = reader->list;
	unsigned int address, last;

	/* Printed lists repeat their headings. */
	if (!strcasecmp(cell, headings[ADDRESS]))
		return;
	if (strncasecmp(cell, "0x", 2) != 0 ||
	    urbus_cpxb_address_parse(cell, &address, &last, NULL) || address != last) {
		report("%s: row %u: '%.40s' is no sensor's address; write it as in 0x1c27",
		       reader->path, reader->row, cell);
		reader->failed = true;
		return;
	}

	/* It doubles at each power of two. */
	if (!(list->count & (list->count - 1)))
		list->bays = must_have(reallocarray(list->bays, 2 * list->count + 1,
						    sizeof(*list->bays)));
	list->bays[list->count++] = (struct listed_bay){
		copy_cell(reader, BAY), copy_cell(reader, ZONE), copy_cell(reader, BUS),
		address | URBUS_CPXB_SENSOR,
	};
}

static void forget_cells(struct reader *reader)
{
	for (enum column column = 0; column < COLUMNS; column++) {
		free(reader->cells[column]);
		reader->cells[column] = NULL;
	}
	reader->place = 0;
}

static void on_row(int ending, void *context)
{
	struct reader *reader = context;

	(void)ending;
	reader->row++;
	if (reader->has_headings && reader->place && !reader->is_blank && !reader->failed)
		take_bay(reader);
	reader->has_headings = reader->places[ADDRESS];
	if (!reader->has_headings)
		memset(reader->places, 0, sizeof(reader->places));
	forget_cells(reader);
}

/* Reports nothing unless @separator brings the headings to light. */
static void parse(struct reader *reader, const char *text, char separator)
{
	struct csv_parser parser;
	bool good = true;

	csv_init(&parser, CSV_REPALL_NL);
	csv_set_delim(&parser, separator);
	reader->row = 0;
	while (*text && good) {
		size_t length = strchrnul(text, '\n') - text;

		length += !!text[length];
		good = csv_parse(&parser, text, length, on_cell, on_row, reader) == length;
		text += length;
		/* A stray quote in a title is harmless, but from here on it would swallow bays. */
		if (reader->has_headings)
			csv_set_opts(&parser, CSV_REPALL_NL | CSV_STRICT | CSV_STRICT_FINI);
	}
	if ((!good || csv_fini(&parser, on_cell, on_row, reader)) && !reader->failed) {
		report("%s: row %u: a quote is not closed, or stands inside a cell", reader->path,
		       reader->row + 1);
		reader->failed = true;
	}
	forget_cells(reader);
	csv_free(&parser);
}

bool bay_list_read(const char *path, struct bay_list *list)
{
	struct reader reader = { .path = path, .list = list };
	char *text = read_text_file(path, MAX_FILE_SIZE);

	*list = (struct bay_list){};
	if (!text)
		return false;
	for (const char *next = SEPARATORS; *next && !reader.has_headings; next++)
		parse(&reader, text, *next);
	free(text);

	if (!reader.has_headings)
		report("%s has no column headed 'address'; the headings are %s", path,
		       "bay, address, zone and bus");
	return reader.has_headings && !reader.failed;
}

void bay_list_free(struct bay_list *list)
{
	for (size_t i = 0; i < list->count; i++) {
		free(list->bays[i].name);
		free(list->bays[i].zone);
		free(list->bays[i].bus);
	}
	free(list->bays);
}

bool bay_is_on_given_bus(const struct listed_bay *bay)
{
	return !cpxb_given.bus || !*bay->bus || !strcasecmp(bay->bus, cpxb_given.bus);
}

const char *bay_name_fault(const char *text)
{
	size_t length = strlen(text);
	json_t *string = json_string(text);

	json_decref(string);
	if (!length || length >= BAY_NAME_SIZE)
		return "must have from 1 to 63 bytes";
	if (!string)
		return "must be UTF-8";
	for (const char *at = text; *at; at++)
		if (iscntrl((unsigned char)*at))
			return "must be one line, without control characters";
	if (*text == ' ' || text[length - 1] == ' ')
		return "cannot begin or end with a blank";
	return strchr("=+-@", *text) ? "would be a formula to a spreadsheet" : NULL;
}

static bool fail(const struct bay_file *file)
{
	progress_clear();
	report("cannot write %s: %s", file->path, strerror(errno));
	return false;
}

/* A power cut while the installer walks is as likely as any other. */
static bool append(struct bay_file *file, const char *text)
{
	off_t start = lseek(file->fd, 0, SEEK_END);

	if (dprintf(file->fd, "%s", text) >= 0 && !fdatasync(file->fd))
		return true;
	fail(file);
	/* Half a row would make the whole file unreadable. */
	bay_file_cut(file, start);
	return false;
}

/* Rows can be added only to a file that is still laid out as it was written. */
static bool prepare_old(struct bay_file *file)
{
	char start[sizeof(UTF8_MARK HEADINGS)] = "", last = '\n', *first = start;
	const size_t length = strlen(HEADINGS) - 1;

	if (pread(file->fd, start, sizeof(start) - 1, 0) < 0 ||
	    pread(file->fd, &last, 1, lseek(file->fd, 0, SEEK_END) - 1) < 0)
		return fail(file);
	if (!strncmp(first, UTF8_MARK, strlen(UTF8_MARK)))
		first += strlen(UTF8_MARK);
	if (!strncasecmp(first, HEADINGS, length) && strchr("\r\n", first[length]))
		return last == '\n' || append(file, "\n");

	report("%s does not begin with the line '%.*s', so no bay can be added to it; %s",
	       file->path, (int)length, HEADINGS, "give another --output");
	return false;
}

bool bay_file_open(struct bay_file *file, const char *path, bool may_exist)
{
	const int flags = O_RDWR | O_APPEND | O_CLOEXEC;
	off_t size;

	*file = (struct bay_file){ .path = path, .fd = open(path, flags | O_CREAT | O_EXCL, 0666) };
	file->is_new = file->fd >= 0;
	if (!file->is_new && errno == EEXIST)
		file->fd = open(path, flags);
	size = file->fd < 0 ? -1 : lseek(file->fd, 0, SEEK_END);
	if (size <= 0)
		return size < 0 ? fail(file) : append(file, HEADINGS);

	/* A job that was killed before its first bay leaves the headings. */
	if (may_exist || size == (off_t)strlen(HEADINGS))
		return prepare_old(file);
	report("%s exists; remove it, or give another --output", path);
	return false;
}

static void put_cell(FILE *row, const char *text, char end)
{
	if (text && strpbrk(text, SEPARATORS "\""))
		csv_fwrite(row, text, strlen(text));
	else if (text)
		fputs(text, row);
	fputc(end, row);
}

off_t bay_file_add(struct bay_file *file, const char *name, unsigned int address)
{
	off_t start = lseek(file->fd, 0, SEEK_END);
	char *text = NULL;
	size_t length;
	FILE *row = must_have(open_memstream(&text, &length));

	put_cell(row, name, ',');
	put_cell(row, CPXB_ADDRESS(address), ',');
	put_cell(row, cpxb_given.zone, ',');
	put_cell(row, cpxb_given.bus, '\n');
	fclose(row);

	if (!append(file, must_have(text)))
		start = -1;
	free(text);
	return start;
}

bool bay_file_cut(struct bay_file *file, off_t start)
{
	return !ftruncate(file->fd, start) || fail(file);
}

void bay_file_close(struct bay_file *file)
{
	if (!file->path || file->fd < 0)
		return;
	if (file->is_new && lseek(file->fd, 0, SEEK_END) <= (off_t)strlen(HEADINGS))
		unlink(file->path);
	close(file->fd);
}
