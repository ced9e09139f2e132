/* SPDX-License-Identifier: GPL-2.0-only */
/* What urbus-gtfs can be told to do. */
#ifndef GTFS_COMMANDS_H
#define GTFS_COMMANDS_H

#include "cli/subcommand.h"
#include "config.h"
#include "realtime/feed.h"

extern const struct subcommand preview_subcommand, stops_subcommand, forget_subcommand;

/* sources.c. The commands' options; each is NULL unless it was given. */
extern const char *config_option, *timetable_option;

#define CONFIG_OPTION { .name = "config", .letter = 'c', .value_name = "FILE", \
	.text = &config_option, .help = "the configuration (default " DEFAULT_CONFIG ")" }
#define TIMETABLE_OPTION { .name = "timetable", .value_name = "ZIP", .text = &timetable_option, \
	.help = "a path or an address, in place of the configuration" }

/* These give NULL or -1 after reporting a failure. With only --timetable, this has the defaults. */
struct config *config_of_options(void);
int open_timetable(const struct config *config);
struct timetable *load_timetable(int fd, const struct pool *watched);
/* Both of those. */
struct timetable *get_timetable(const struct config *config, const struct pool *watched);
/* This one leaves the reporting to its caller. */
struct feed *get_feed(const struct config *config, const char *location, struct fault *fault);

/* check.c */
int check_config(void);

/* service/service.c */
int serve(const struct config *config);

#endif /* GTFS_COMMANDS_H */
