/* SPDX-License-Identifier: GPL-2.0-only */
/* The configuration file: a [gtfs] section, and a [panel CODE] section for each panel. */
#ifndef GTFS_CONFIG_H
#define GTFS_CONFIG_H

#include <stdbool.h>

#include "base/pool.h"
#include "cli/output.h"

#define DEFAULT_CONFIG	"/etc/urbus/gtfs.conf"
#define KEY_PLACEHOLDER	"{key}"
#define MAX_FEEDS	16
#define MAX_ROWS	50

struct list {
	size_t count;
	struct list_item {
		const char *text;
		/* What follows the arrow of a renaming. */
		const char *replacement;
		int line;
	} *items;
};

enum { SHOW_TIMETABLE, SHOW_NOTHING };
enum { ALERTS_AUTO, ALERTS_AS_INCIDENTS, ALERTS_AS_MESSAGES, ALERTS_OFF };

/* How departures are shown. A panel's lists add to those of [gtfs], and its other keys replace. */
struct display {
	struct list lines, exclude_lines, destinations, exclude_destinations;
	struct list rename_line, rename_destination, abbreviate;
	int64_t max_length, max_rows;
	int without_prediction, alerts_as;
};

struct panel_config {
	/* NULL if the daemon has only one. */
	const char *group;
	int code;
	/* As "7" or "city/7". */
	const char *name;
	int line;
	struct list stops;
	struct display display;
};

/* Durations are in milliseconds. A location is an absolute path, or a URL. */
struct config {
	const char *path;
	const char *name, *timetable;
	struct list trip_updates, alerts, ignore_effects;
	const char *api_key_file, *api_key_header, *ca_file, *language, *socket, *state;
	int64_t poll_period, alerts_period, timetable_period, download_timeout;
	int64_t max_age, alerts_max_age, horizon, max_unmatched;
	struct display display;

	struct panel_config *panels;
	size_t panel_count;
	/* The ids of all panels' stops. */
	struct pool stop_ids;
	uint32_t ignored_effects;
	/* NULL until config_read_key() has read it. */
	const char *api_key;
	struct pool texts;
	unsigned int errors;
};

/* Returns NULL after reporting every fault. */
struct config *config_load(const char *path);
/* The defaults, for a command that is given no file. */
struct config *config_without_file(void);
/* Reads any API key. Returns false after reporting a failure. */
bool config_read_key(struct config *config);
void config_free(struct config *config);
void config_error(struct config *config, int line, const char *format, ...) PRINTF_LIKE(3, 4);

bool is_url(const char *location);

#endif /* GTFS_CONFIG_H */
