/* SPDX-License-Identifier: GPL-2.0-only */
/* Messages on standard error. Under systemd, each line carries its priority for the journal. */
#ifndef COMMON_LOG_H
#define COMMON_LOG_H

#include <stdarg.h>

#include "cli/output.h"

/* In the order of syslog's priorities. */
enum log_level {
	LEVEL_ERROR,	/* something has failed, or data is at risk */
	LEVEL_WARNING,	/* a device or a setting needs attention */
	LEVEL_NOTICE,	/* a normal change that matters: ready, reloaded, back again */
	LEVEL_INFO,	/* routine events, such as a connection that ended */
	LEVEL_DEBUG,
};

/* Ends in NULL. */
extern const char *const log_level_names[];
/* The most detailed level that is shown. */
extern int log_level;
/* Write each message as a JSON object. */
extern bool log_as_json;

bool log_shows(enum log_level level);
/* From now on, SIGUSR1 switches debug messages on and off. */
void log_toggle_debug_on_signal(void);

/* A warning's text is prefixed with "warning: ". report() is this at LEVEL_ERROR. */
void log_at(enum log_level level, const char *format, ...) PRINTF_LIKE(2, 3);
/* Likewise, for what peers can cause: 100 lines in 10 s, and then a count of the rest. */
void log_limited(enum log_level level, const char *format, ...) PRINTF_LIKE(2, 3);
/* Likewise, after "PATH:LINE: ". A @line of 0 stands for the whole file. */
void log_about_file(enum log_level level, const char *path, int line, const char *format,
		    va_list arguments) PRINTF_LIKE(4, 0);

/*
 * Adds the arrays "errors" and "warnings" to @object, and copies later messages into them as
 * {file, line, message}. NULL ends that.
 */
void log_collect(json_t *object);

#endif /* COMMON_LOG_H */
