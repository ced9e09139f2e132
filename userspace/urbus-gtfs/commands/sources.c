// SPDX-License-Identifier: GPL-2.0-only
/* The timetable and feeds of a command that looks at them once. */
#include <unistd.h>

#include "commands/commands.h"
#include "fetch.h"
#include "system/log.h"

const char *config_option, *timetable_option;

struct config *config_of_options(void)
{
	struct config *config = timetable_option && !config_option ?
					config_without_file() :
					config_load(config_option ?: DEFAULT_CONFIG);

	if (config && !config_read_key(config)) {
		config_free(config);
		return NULL;
	}
	if (config && timetable_option)
		config->timetable = timetable_option;
	return config;
}

int open_timetable(const struct config *config)
{
	struct fault fault;
	int fd = fetch_once(config, config->timetable, true, &fault);

	if (fd < 0)
		report("timetable: %s", fault.text);
	return fd;
}

struct timetable *load_timetable(int fd, const struct pool *watched)
{
	struct fault fault;
	struct timetable *timetable = timetable_load(fd, watched, &fault);

	if (!timetable)
		report("timetable: %s", fault.text);
	else if (*timetable->warning.text)
		log_at(LEVEL_WARNING, "timetable: %s", timetable->warning.text);
	return timetable;
}

struct timetable *get_timetable(const struct config *config, const struct pool *watched)
{
	struct timetable *timetable;
	int fd = open_timetable(config);

	if (fd < 0)
		return NULL;
	timetable = load_timetable(fd, watched);
	close(fd);
	return timetable;
}

struct feed *get_feed(const struct config *config, const char *location, struct fault *fault)
{
	int fd = fetch_once(config, location, false, fault);
	struct feed *feed = fd < 0 ? NULL : feed_read(fd, fault);

	if (fd >= 0)
		close(fd);
	return feed;
}
