// SPDX-License-Identifier: GPL-2.0-only
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include "system/clock.h"
#include "system/log.h"

#define WINDOW_NS		(10 * NS_PER_SECOND)
#define LINES_PER_WINDOW	100UL

const char *const log_level_names[] = { "error", "warning", "notice", "info", "debug", NULL };
int log_level = LEVEL_INFO;
bool log_as_json;

static sig_atomic_t debug_is_toggled;
static json_t *collection;

bool log_shows(enum log_level level)
{
	if (level == LEVEL_DEBUG)
		return (log_level == LEVEL_DEBUG) != debug_is_toggled;
	return (int)level <= log_level || (debug_is_toggled && log_level != LEVEL_DEBUG);
}

static void toggle_debug(int number)
{
	(void)number;
	debug_is_toggled = !debug_is_toggled;
}

void log_toggle_debug_on_signal(void)
{
	const struct sigaction action = { .sa_handler = toggle_debug, .sa_flags = SA_RESTART };

	sigaction(SIGUSR1, &action, NULL);
}

/* A child inherits the variable even if its output goes elsewhere, so the file is compared. */
static bool goes_to_journal(void)
{
	const char *stream = getenv("JOURNAL_STREAM");
	char own[2 * sizeof("18446744073709551615")];
	struct stat file;

	if (!stream || fstat(STDERR_FILENO, &file))
		return false;
	snprintf(own, sizeof(own), "%llu:%llu", (unsigned long long)file.st_dev,
		 (unsigned long long)file.st_ino);
	return !strcmp(stream, own);
}

static json_t *message_json(const char *path, int line, const char *text)
{
	return json_pack("{s:o?, s:o?, s:o}", "file", path ? json_text(path) : NULL, "line",
			 line ? json_integer(line) : NULL, "message", json_text(text));
}

static void write_json(enum log_level level, const char *path, int line, const char *text)
{
	json_t *object = json_pack("{s:o, s:s, s:s}", "time", json_time(wall_ms()), "program",
				   program_name, "level", log_level_names[level]);

	json_object_update_new(object, message_json(path, line, text));
	json_dumpf(object, stderr, JSON_COMPACT | JSON_ENSURE_ASCII);
	json_decref(object);
}

static void write_text(enum log_level level, const char *path, int line, const char *text)
{
	fprintf(stderr, "%s: ", program_name);
	if (path) {
		put_escaped(path, stderr);
		if (line)
			fprintf(stderr, ":%d", line);
		fputs(": ", stderr);
	}
	if (level == LEVEL_WARNING)
		fputs("warning: ", stderr);
	put_escaped(text, stderr);
}

void log_about_file(enum log_level level, const char *path, int line, const char *format,
		    va_list arguments)
{
	char text[MESSAGE_SIZE];

	vsnprintf(text, sizeof(text), format, arguments);
	if (collection && level <= LEVEL_WARNING)
		json_array_append_new(json_object_get(collection, level ? "warnings" : "errors"),
				      message_json(path, line, text));
	if (!log_shows(level))
		return;

	flockfile(stderr);
	if (goes_to_journal())
		fprintf(stderr, "<%d>", LOG_ERR + level);
	(log_as_json ? write_json : write_text)(level, path, line, text);
	fputc('\n', stderr);
	funlockfile(stderr);
}

void log_at(enum log_level level, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	log_about_file(level, NULL, 0, format, arguments);
	va_end(arguments);
}

void report(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	log_about_file(LEVEL_ERROR, NULL, 0, format, arguments);
	va_end(arguments);
}

/* Each level has its own count, so that a flood of routine lines cannot hide an error. */
void log_limited(enum log_level level, const char *format, ...)
{
	static struct window {
		unsigned long lines;
		int64_t began_ns;
	} windows[LEVEL_DEBUG + 1];
	struct window *window = &windows[level];
	va_list arguments;
	int64_t now;

	if (!log_shows(level))
		return;
	now = now_ns(CLOCK_MONOTONIC);
	if (now - window->began_ns >= WINDOW_NS) {
		if (window->lines > LINES_PER_WINDOW)
			log_at(level, "%lu messages were left out",
			       window->lines - LINES_PER_WINDOW);
		*window = (struct window){ .began_ns = now };
	}
	if (++window->lines > LINES_PER_WINDOW)
		return;

	va_start(arguments, format);
	log_about_file(level, NULL, 0, format, arguments);
	va_end(arguments);
}

void log_collect(json_t *object)
{
	collection = object;
	if (object)
		json_object_update_new(object, json_pack("{s[], s[]}", "errors", "warnings"));
}
