// SPDX-License-Identifier: GPL-2.0-only
#include <stdarg.h>

#include "clock.h"
#include "log.h"

#define WINDOW_NS		(10 * NS_PER_SECOND)
#define LINES_PER_WINDOW	100UL

void log_limited(const char *format, ...)
{
	static unsigned long lines;
	static int64_t window_ns;
	int64_t now = now_ns(CLOCK_MONOTONIC);
	char message[MESSAGE_SIZE];
	va_list arguments;

	if (now - window_ns >= WINDOW_NS) {
		if (lines > LINES_PER_WINDOW)
			report("%lu messages were left out", lines - LINES_PER_WINDOW);
		window_ns = now;
		lines = 0;
	}
	if (++lines > LINES_PER_WINDOW)
		return;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	report("%s", message);
}
