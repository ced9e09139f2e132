// SPDX-License-Identifier: GPL-2.0-only
/* What a panel shows, and its picture in a terminal. The codec lets no control character in. */
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "panels.h"

#define WIDTH		40
#define REDRAW_MS	250
/* Of a picture with one row; and those kept free below the pictures, for typing. */
#define LEAST_LINES	3
#define SPARE_LINES	4

static void add_row(json_t *rows, json_t *left, json_t *right)
{
	json_array_append_new(rows, json_pack("[O, s]", left, json_string_value(right) ?: ""));
}

json_t *panel_rows(const struct panel *panel)
{
	json_t *content = panel->memory.content, *rows = json_array(), *entry;
	int mode = panel->memory.mode;
	const char *key;

	if (mode == URBUS_INDRA_MODE_PRESENTATION) {
		json_object_foreach(json_object_get(content, "predefined"), key, entry)
			if (json_is_true(json_object_get(entry, "visible")))
				add_row(rows, json_object_get(entry, "text"), NULL);
	} else if (mode == URBUS_INDRA_MODE_INFORMATION) {
		json_object_foreach(json_object_get(content, "itineraries"), key, entry) {
			json_t *incident = json_object_get(entry, "incident");

			if (json_is_false(json_object_get(entry, "hidden")))
				add_row(rows, json_object_get(entry, "text"),
					json_is_null(incident) ?
					json_object_get(entry, "estimate") : incident);
		}
	} else {
		entry = json_object_get(content, urbus_indra_mode_name(mode));
		if (json_string_length(entry))
			add_row(rows, entry, NULL);
	}
	return rows;
}

static bool continues(char byte)
{
	return (byte & 0xc0) == 0x80;
}

/* A long row goes on below, where a real panel would scroll. Returns the lines used. */
static int draw_row(FILE *screen, const char *left, const char *right)
{
	int gap = WIDTH - (int)(text_width(left) + text_width(right)), lines = 0;
	char row[5 * URBUS_INDRA_TEXT_SIZE];
	const char *at = row;

	snprintf(row, sizeof(row), "%s%*s%s", left, gap > 0 ? gap : *right != 0, "", right);
	do {
		fputs("| ", screen);
		for (int column = 0; column < WIDTH; column++) {
			fputc(*at ? *at++ : ' ', screen);
			while (continues(*at))
				fputc(*at++, screen);
		}
		fputs(" |\n", screen);
		lines++;
	} while (*at);
	return lines;
}

static void draw_edge(FILE *screen, const char *title)
{
	fprintf(screen, "+-%s", title);
	for (size_t column = strlen(title); column < WIDTH; column++)
		fputc('-', screen);
	fputs("-+\n", screen);
}

static int draw_on(FILE *screen, const struct panel *panel)
{
	json_t *rows = panel_rows(panel);
	char title[WIDTH + 1];
	int lines = 2;

	snprintf(title, sizeof(title), " panel %d: %s%s ", panel_code(panel),
		 panel->off ? "off" : urbus_indra_mode_name(panel->memory.mode),
		 panel->connected || panel->off ? "" : ", no link");
	draw_edge(screen, title);
	if (!json_array_size(rows))
		lines += draw_row(screen, "", "");
	for (size_t i = 0; i < json_array_size(rows); i++) {
		json_t *row = json_array_get(rows, i);

		lines += draw_row(screen, json_string_value(json_array_get(row, 0)),
				  json_string_value(json_array_get(row, 1)));
	}
	draw_edge(screen, "");
	json_decref(rows);
	return lines;
}

void panel_draw(const struct panel *panel)
{
	draw_on(stdout, panel);
}

/* Only on a change, so as to leave what is being typed alone. */
static void redraw(uv_timer_t *timer)
{
	static char *before;
	struct winsize size = {};
	char *picture = NULL;
	size_t length, drawn = 0;
	FILE *screen = must_have(open_memstream(&picture, &length));
	int room = !ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) && size.ws_row ? size.ws_row : 24;

	(void)timer;
	do {
		room -= draw_on(screen, &panels[drawn++]);
	} while (drawn < panel_count && room >= LEAST_LINES + SPARE_LINES);
	if (drawn < panel_count)
		fprintf(screen, "and %zu more\n", panel_count - drawn);
	fclose(screen);

	if (!before || strcmp(before, picture) != 0)
		printf("\033[H\033[J%s", picture);
	free(before);
	before = picture;
}

void draw_continually(void)
{
	static uv_timer_t timer;

	uv_timer_init(uv_default_loop(), &timer);
	uv_timer_start(&timer, redraw, REDRAW_MS, REDRAW_MS);
}
