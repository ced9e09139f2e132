// SPDX-License-Identifier: GPL-2.0-only
#include <stdarg.h>
#include <unistd.h>

#include "progress.h"
#include "system/clock.h"

#define REDRAW_NS	(100 * NS_PER_MS)
#define LOG_LINE_NS	(5 * NS_PER_SECOND)
/* A longer line could wrap, and could then not be redrawn. */
#define LABEL_SIZE	56

static int64_t shown_ns;
static bool on_screen;

void progress(unsigned long done, unsigned long total, const char *format, ...)
{
	int64_t now = now_ns(CLOCK_MONOTONIC);
	bool terminal = isatty(STDERR_FILENO);
	char label[LABEL_SIZE], share[64] = "";
	va_list arguments;

	if (shown_ns && now - shown_ns < (terminal ? REDRAW_NS : LOG_LINE_NS))
		return;
	shown_ns = now;

	va_start(arguments, format);
	vsnprintf(label, sizeof(label), format, arguments);
	va_end(arguments);
	if (total)
		snprintf(share, sizeof(share), ": %lu of %lu (%lu%%)", done, total,
			 done * 100 / total);

	if (!terminal) {
		report("%s%s", label, share);
		return;
	}
	fputs("\r", stderr);
	put_escaped(label, stderr);
	fprintf(stderr, "%s\033[K", share);
	fflush(stderr);
	on_screen = true;
}

void progress_clear(void)
{
	if (on_screen) {
		fputs("\r\033[K", stderr);
		fflush(stderr);
	}
	on_screen = false;
}
