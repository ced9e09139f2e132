// SPDX-License-Identifier: GPL-2.0-only
/* The files of page/, which the assembler puts into the program. */
#include <string.h>

#include "web.h"

#define SCRIPT_TYPE	"text/javascript; charset=utf-8"

asm(".macro embed name, file\n"
	".pushsection .rodata\n"
	"\\name\\()_start: .incbin \"userspace/urbus-web/page/\\file\"\n"
	"\\name\\()_end:\n"
	".popsection\n"
	".endm\n"
	"embed index, index.html\n"
	"embed style, style.css\n"
	"embed icon, icon.svg\n"
	"embed app, app.js\n"
	"embed dom, dom.js\n"
	"embed parking, parking.js\n"
	"embed floors, floors.js\n"
	"embed usage, usage.js\n"
	"embed devices, devices.js\n"
	"embed charts, charts.js\n");

extern const char index_start[], index_end[], style_start[], style_end[], icon_start[], icon_end[],
	app_start[], app_end[], dom_start[], dom_end[], parking_start[], parking_end[],
	devices_start[], devices_end[], charts_start[], charts_end[], floors_start[], floors_end[],
	usage_start[], usage_end[];

static const struct asset assets[] = {
	{ "/", "text/html; charset=utf-8", index_start, index_end },
	{ "/style.css", "text/css; charset=utf-8", style_start, style_end },
	{ "/icon.svg", "image/svg+xml", icon_start, icon_end },
	{ "/app.js", SCRIPT_TYPE, app_start, app_end },
	{ "/dom.js", SCRIPT_TYPE, dom_start, dom_end },
	{ "/parking.js", SCRIPT_TYPE, parking_start, parking_end },
	{ "/floors.js", SCRIPT_TYPE, floors_start, floors_end },
	{ "/usage.js", SCRIPT_TYPE, usage_start, usage_end },
	{ "/devices.js", SCRIPT_TYPE, devices_start, devices_end },
	{ "/charts.js", SCRIPT_TYPE, charts_start, charts_end },
};

const struct asset *find_asset(const char *path)
{
	for (size_t i = 0; i < COUNT_OF(assets); i++)
		if (!strcmp(assets[i].path, path))
			return &assets[i];
	return NULL;
}
