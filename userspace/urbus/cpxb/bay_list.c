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
#include "text/sheet.h"
#include "text/text_file.h"

#define HEADINGS	"bay,address,zone,bus\n"

enum column { BAY, ADDRESS, ZONE, BUS, COLUMNS };

static const char *const headings[COLUMNS + 1] = { "bay", "address", "zone", "bus" };

struct reader {
	const char *path;
	struct bay_list *list;
};

static void on_fault(struct sheet *sheet, const char *message)
{
	const struct reader *reader = sheet->context;

	report("%s: row %d: %s", reader->path, sheet->line, message);
}

static char *copy_cell(const struct sheet *sheet, enum column column)
{
	return must_have(strdup(sheet_cell(sheet, column)));
}

static void on_row(struct sheet *sheet)
{
	struct bay_list *list = ((struct reader *)sheet->context)->list;
	const char *cell = sheet_cell(sheet, ADDRESS);
	unsigned int address, last;

	if (strncasecmp(cell, "0x", 2) != 0 ||
	    urbus_cpxb_address_parse(cell, &address, &last, NULL) || address != last) {
		sheet_fault(sheet, "'%.40s' is no sensor's address; write it as in 0x1c27", cell);
		return;
	}

	/* It doubles at each power of two. */
	if (!(list->count & (list->count - 1)))
		list->bays = must_have(reallocarray(list->bays, 2 * list->count + 1,
						    sizeof(*list->bays)));
	list->bays[list->count++] = (struct listed_bay){
		copy_cell(sheet, BAY), copy_cell(sheet, ZONE), copy_cell(sheet, BUS),
		address | URBUS_CPXB_SENSOR,
	};
}

bool bay_list_read(const char *path, struct bay_list *list)
{
	struct reader reader = { .path = path, .list = list };
	struct sheet sheet = {
		.headings = headings, .key = ADDRESS, .context = &reader,
		.on_row = on_row, .on_fault = on_fault,
	};

	*list = (struct bay_list){};
	if (!sheet_read(&sheet, path))
		return false;
	if (!sheet.has_headings)
		report("%s has no column headed 'address'; the headings are %s", path,
		       "bay, address, zone and bus");
	return sheet.has_headings && !sheet.failed;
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
	if (text && strpbrk(text, SHEET_SEPARATORS "\""))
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
