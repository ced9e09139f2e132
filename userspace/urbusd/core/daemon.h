/* SPDX-License-Identifier: GPL-2.0-only */
/* The [daemon] section. */
#ifndef URBUSD_DAEMON_H
#define URBUSD_DAEMON_H

#include <stdint.h>

#include "config/config.h"

enum when_full { WHEN_FULL_STOP, WHEN_FULL_DROP_OLDEST };

struct daemon_settings {
	const char *state;
	const char *socket;
	int64_t retention;
	int64_t event_retention;
	int64_t max_store_mib;
	int64_t disk_reserve_mib;
	int when_full;
	int64_t commit_interval;
	int64_t expected_detectors;
	int log_level;
};

const struct daemon_settings *daemon_settings_of(const struct config *config);

/* Those in force. */
extern const struct daemon_settings *daemon_settings;

/* For the status: set while the file on disk is not the configuration in force. */
extern const char *reload_problem;

#endif /* URBUSD_DAEMON_H */
