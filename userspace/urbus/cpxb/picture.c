// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <errno.h>
#include <string.h>

#include "picture.h"
#include "text/lines.h"
#include "text/text_file.h"

#define MAX_FILE_SIZE	65536
#define SAMPLES		sizeof(struct picture)

/* Bits 2, 1 and 0 of a letter's position are its red, green and blue. */
static const char letters[] = ".BGCRMYW";

struct source {
	const char *name;
	unsigned char *next;
	unsigned char *end;
};

static bool starts_with(const struct source *source, const char *text)
{
	return (size_t)(source->end - source->next) >= strlen(text) &&
	       !memcmp(source->next, text, strlen(text));
}

/* Nothing but ASCII has a meaning here, so UTF-16 needs no real conversion. */
static void drop_encoding(struct source *source)
{
	bool big_endian = starts_with(source, "\xfe\xff");
	unsigned char *out = source->next;

	if (big_endian || starts_with(source, "\xff\xfe")) {
		for (const unsigned char *in = out + 2; in + 1 < source->end; in += 2)
			*out++ = in[!big_endian] ? UINT8_MAX : in[big_endian];
		source->end = out;
	}
	while (starts_with(source, UTF8_MARK))
		source->next += strlen(UTF8_MARK);
}

static void skip_comment(struct source *source)
{
	if (starts_with(source, "#"))
		while (source->next < source->end && *source->next != '\n' && *source->next != '\r')
			source->next++;
}

static void skip_blanks(struct source *source)
{
	for (skip_comment(source); source->next < source->end && isspace(*source->next);) {
		source->next++;
		skip_comment(source);
	}
}

/* Up to 65535, or -1. */
static int next_decimal(struct source *source)
{
	int number = -1;

	skip_blanks(source);
	while (source->next < source->end && isdigit(*source->next)) {
		number = (number < 0 ? 0 : number * 10) + *source->next++ - '0';
		if (number > UINT16_MAX)
			return -1;
	}
	return number;
}

static int next_binary(struct source *source, int maximum)
{
	int size = maximum > UINT8_MAX ? 2 : 1, number = 0;

	if (source->end - source->next < size)
		return -1;
	while (size--)
		number = number << 8 | *source->next++;
	return number;
}

static bool read_ppm(struct source *source, struct picture *picture)
{
	bool binary = starts_with(source, "P6");
	int width, height, maximum;

	source->next += 2;
	width = next_decimal(source);
	height = next_decimal(source);
	maximum = next_decimal(source);
	skip_comment(source);
	if (width < 0 || height < 0 || maximum < 1 || source->next == source->end ||
	    !isspace(*source->next++)) {
		report("%s: the PPM header is damaged; export the picture again", source->name);
		return false;
	}
	if (width != CPXB_PICTURE_WIDTH || height != CPXB_PICTURE_HEIGHT) {
		report("%s: the picture is %dx%d; scale it to %dx%d", source->name, width, height,
		       CPXB_PICTURE_WIDTH, CPXB_PICTURE_HEIGHT);
		return false;
	}

	for (size_t i = 0; i < SAMPLES; i++) {
		int sample = binary ? next_binary(source, maximum) : next_decimal(source);

		if (sample < 0 || sample > maximum) {
			report("%s: sample %zu of %zu is missing, or is not from 0 to %d",
			       source->name, i + 1, SAMPLES, maximum);
			return false;
		}
		((uint8_t *)picture)[i] = (sample * UINT8_MAX + maximum / 2) / maximum;
	}

	/* Binary samples that a change of line ends has shifted leave a rest. */
	if (!binary)
		skip_blanks(source);
	if (source->next < source->end)
		report("%s: more follows the picture; export it again, alone", source->name);
	return source->next == source->end;
}

static bool read_row(const struct line_reader *reader, uint8_t row[][3])
{
	int count = 0;

	for (const char *next = reader->text; *next; next++) {
		const char *letter = strchr(letters, toupper((unsigned char)*next));

		if (*next == ' ' || *next == '\t' || strchr(NO_BREAK_SPACE, *next))
			continue;
		if (!letter) {
			report("%s, line %lu, column %td: no colour; use the letters %s",
			       reader->name, reader->number, next - reader->text + 1, letters);
			return false;
		}
		for (int i = 0; i < 3 && count < CPXB_PICTURE_WIDTH; i++)
			row[count][i] = (letter - letters) >> (2 - i) & 1 ? UINT8_MAX : 0;
		count++;
	}

	if (count != CPXB_PICTURE_WIDTH)
		report("%s, line %lu: %d LEDs where %d are due; write a dot for a dark one",
		       reader->name, reader->number, count, CPXB_PICTURE_WIDTH);
	return count == CPXB_PICTURE_WIDTH;
}

static bool read_letters(const struct source *source, struct picture *picture)
{
	struct line_reader reader = {
		.stream = must_have(fmemopen(source->next, source->end - source->next, "r")),
		.name = source->name,
	};
	uint8_t spare[CPXB_PICTURE_WIDTH][3];
	enum line_result result;
	int rows = 0;

	while ((result = read_line(&reader)) == LINE_READ &&
	       read_row(&reader, rows < CPXB_PICTURE_HEIGHT ? picture->pixels[rows] : spare))
		rows++;
	fclose(reader.stream);

	if (result == LINE_END && rows != CPXB_PICTURE_HEIGHT)
		report("%s: %d rows where %d are due", source->name, rows, CPXB_PICTURE_HEIGHT);
	return result == LINE_END && rows == CPXB_PICTURE_HEIGHT;
}

static bool is_other_image(const struct source *source)
{
	static const char *const marks[] = {
		"\x89PNG", "\xff\xd8", "GIF8", "RIFF", "BM6", "P1", "P2", "P4", "P5", "P7", NULL
	};

	for (size_t i = 0; marks[i]; i++)
		if (starts_with(source, marks[i]))
			return true;
	return false;
}

bool read_picture(const char *path, struct picture *picture)
{
	static unsigned char bytes[MAX_FILE_SIZE + 1];
	FILE *stream = strcmp(path, "-") ? fopen(path, "re") : stdin;
	size_t size = stream ? fread(bytes, 1, sizeof(bytes), stream) : 0;
	int error = !stream || ferror(stream) ? errno : 0;
	struct source source = { path, bytes, bytes + size }, header;

	if (stream && stream != stdin)
		fclose(stream);
	drop_encoding(&source);
	header = source;
	skip_blanks(&header);

	if (error)
		report("cannot read %s: %s", path, strerror(error));
	else if (size > MAX_FILE_SIZE)
		report("%s: over %d bytes; scale the picture to %dx%d", path, MAX_FILE_SIZE,
		       CPXB_PICTURE_WIDTH, CPXB_PICTURE_HEIGHT);
	else if (header.next == header.end)
		report("%s: there is no picture in it", path);
	else if (is_other_image(&source))
		report("%s: not a PPM picture; export it as PPM, or use anytopnm", path);
	else if (starts_with(&header, "P3") || starts_with(&header, "P6"))
		return read_ppm(&header, picture);
	else
		return read_letters(&source, picture);
	return false;
}

void print_picture(const struct picture *picture)
{
	for (int y = 0; y < CPXB_PICTURE_HEIGHT; y++) {
		for (int x = 0; x < CPXB_PICTURE_WIDTH; x++) {
			const uint8_t *colour = picture->pixels[y][x];

			putchar(letters[(colour[0] >> 7) << 2 | (colour[1] >> 7) << 1 |
					colour[2] >> 7]);
		}
		putchar('\n');
	}
}
